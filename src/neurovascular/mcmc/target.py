"""The density that kernels sample, and the manifold of its residuals.

The posteriors of the cell-type models are thin, bent sheets. But as the parameters move, the
residuals e(y) of data and prior move on a nearly flat manifold, on which the posterior is about
one unit wide in every direction. Its metric is the Gauss-Newton matrix G = JᵀJ.

A hard constraint's residual z is 0 wherever it is met, so a trajectory would learn of it only by
hitting it. The manifold gets the barrier coordinate φ instead, with z = φ + c − c·exp(−φ/c). Where
the constraint is violated φ grows as z does, and elsewhere φ is the logarithm of the distance to
it. This shapes the steps alone, and leaves the posterior as it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import wrightomega

from ..stats.objective import Residuals
from ..stats.posterior import REACH, Costs, Posterior, potential_of, unsigned
from ..stats.simulations import WithJacobian, stacked
from .state import Point

_BARRIER = 0.5  # c; a larger one slows a trajectory from further away, a smaller one more sharply


@dataclass(frozen=True)
class Target:
    """A posterior whose likelihood is raised to the power `beta`."""

    posterior: Posterior
    beta: float = 1.0

    def costs(self, point: Point) -> Costs:
        return point.cached(self.posterior.costs)

    def potential(self, point: Point) -> float:
        """The negative log density of y, from the fit's own solver."""
        if not np.abs(point.y).max() <= REACH:
            return math.inf
        costs = self.costs(point)
        return float(self.beta * costs.likelihood + costs.prior + point.y @ point.y) / 2

    def loose_potential(self, point: Point) -> float:
        """The potential at `beta` = 1 from the residuals, which may come from a quicker solver."""
        return potential_of(point.cached(self.posterior.signed_blocks))

    def embedding(self, point: Point) -> np.ndarray:
        """The point's place e(y) on the manifold."""
        return self.embedded(point.cached(self.posterior.signed_blocks)).values

    def embedded(self, blocks: Residuals) -> WithJacobian:
        """The coordinates of the manifold from signed residuals, with the barriers last."""
        weight, (data, _, priors, demands) = math.sqrt(self.beta), blocks
        parts = [WithJacobian(weight * data.values, weight * data.jacobian), priors]
        if len(is_hard := self.posterior.objective.demands.is_hard):
            heights, slopes = _barriers(weight * demands.values[is_hard])
            parts.append(
                WithJacobian(heights, weight * slopes[:, None] * demands.jacobian[is_hard])
            )
        return stacked(parts, data.jacobian.shape[1])

    def gradient(self, point: Point) -> np.ndarray:
        """The gradient of the potential at `beta` = 1."""
        residuals, jacobian = unsigned(point.cached(self.posterior.linearised)).joined()
        return jacobian.T @ residuals  # type: ignore[no-any-return]

    def tangent(self, point: Point) -> TangentSpace:
        """The manifold at that point. Raises SimulationError where there are no derivatives."""
        if self not in point.known:
            point.known[self] = TangentSpace(self, point)
        return point.known[self]  # type: ignore[no-any-return]

    def energy(self, point: Point) -> float:
        """The potential on the manifold. At a mode, it is Laplace's −log of the mode's mass."""
        return self.potential(point) + self.tangent(point).log_volume


class TangentSpace:
    """An orthonormal basis of the manifold at a point. A move u in it changes y by `axes @ u`."""

    def __init__(self, target: Target, point: Point) -> None:
        data, noise, priors, demands = blocks = point.cached(target.posterior.linearised)
        jacobian, smooth = target.embedded(blocks).jacobian, len(data.values) + len(priors.values)
        root = np.asarray(np.linalg.qr(jacobian, mode="r"))
        self.root = root * np.sign(root.diagonal())[:, None]  # G = rootᵀ·root
        self.axes = solve_triangular(self.root, np.eye(len(root)), check_finite=False)
        self.basis = jacobian @ self.axes
        self.origin = target.embedding(point)
        self.log_volume = float(np.log(self.root.diagonal()).sum())  # ½ log det G
        barriers, beta = self.basis[smooth:], target.beta
        # The part of the log volume whose gradient would need second derivatives.
        self.smooth_log_volume = self.log_volume
        if len(barriers):
            remainder = np.eye(len(root)) - barriers.T @ barriers
            self.smooth_log_volume += float(np.linalg.slogdet(remainder)[1]) / 2
        others = noise.values @ noise.jacobian + np.maximum(demands.values, 0) @ demands.jacobian
        # The gradient of the energy without that part.
        self.gradient = self.origin[:smooth] @ self.basis[:smooth] + beta * others @ self.axes
        hard = demands.values[target.posterior.objective.demands.is_hard]
        leverage, slopes = (barriers**2).sum(axis=1), _barriers(math.sqrt(beta) * hard)[1]
        self.gradient += (leverage * (1 - slopes) / _BARRIER) @ barriers


def _barriers(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """φ and its derivative by z, which is negative where the constraint is met."""
    decay = wrightomega(1 - z / _BARRIER)  # exp(−φ/c)
    return z - _BARRIER + _BARRIER * decay, 1 / (1 + decay)
