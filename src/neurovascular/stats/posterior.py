"""The posterior in coordinates y that have no bounds: x = lower + width·Φ(y).

Φ is the normal distribution function. So a parameter that is uniform between its bounds has a
standard normal y, and the bounds become one more residual for each parameter: y itself.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..errors import SimulationError
from .demands import FIRM
from .objective import Objective, Residuals
from .simulations import WithJacobian, stacked

REACH = 7.0  # of y; the uniform distribution has 3e-12 of its mass beyond it
_SIGNED = FIRM._replace(signed=True)


class Costs(NamedTuple):
    """Each is −2 log density, up to a constant. `likelihood` includes the `demands`, and
    `prior` the `scale` term of priors on linear values, which the objective's cost does not have.
    """

    likelihood: float
    prior: float
    demands: float
    scale: float

    @property
    def total(self) -> float:
        """The objective's cost."""
        return self.likelihood + self.prior - self.scale


class Posterior:
    """`costs` are always the objective's own. Residuals only guide a sampler, so if `loose` they
    come from a quicker integration, wherever that succeeds.
    """

    def __init__(self, objective: Objective, loose: bool = False) -> None:
        self.objective, self.width = objective, objective.width
        self.bounds = np.full(len(self.width), -REACH), np.full(len(self.width), REACH)
        self._guides = [_loosened(objective)] if loose and objective.engine == "fast" else []

    def x(self, y: np.ndarray) -> np.ndarray:
        tail = self.width * ndtr(-np.abs(y))
        return np.where(y < 0, self.objective.lower + tail, self.objective.upper - tail)

    def y(self, x: np.ndarray) -> np.ndarray:
        below, above = x - self.objective.lower, self.objective.upper - x
        tail = np.maximum(np.minimum(below, above) / self.width, ndtr(0.01 - REACH))
        return np.where(below < above, 1, -1) * ndtri(tail)  # type: ignore[no-any-return]

    def costs(self, y: np.ndarray) -> Costs:
        """The costs as densities of x. That of y has y·y more."""
        data, noise, prior, demands = (
            float(block.values @ block.values) for block in self.objective.blocks(self.x(y))
        )
        scale = self.objective.scale_cost(self.x(y))
        return Costs(data + noise + demands, prior + scale, demands, scale)

    def blocks(self, y: np.ndarray, with_jacobian: bool = False) -> Residuals:
        """The residuals with derivatives by y, and with y among those of the prior."""
        return unsigned(self.signed_blocks(y, with_jacobian))

    def __call__(self, y: np.ndarray, with_jacobian: bool = False) -> WithJacobian:
        return self.blocks(y, with_jacobian).joined()

    def signed_blocks(self, y: np.ndarray, with_jacobian: bool = False) -> Residuals:
        """The residuals of `blocks`, but constraints that are met say by how much."""
        if not np.abs(y).max() <= REACH:
            raise SimulationError("a parameter is on its bound")
        x = self.x(y)
        blocks = self._guided(lambda each: each.blocks(x, _SIGNED, with_jacobian=with_jacobian))
        data, noise, priors, demands = (self._by_y(y, block) for block in blocks)
        return Residuals(data, noise, self._whole_prior(y, priors), demands)

    def linearised(self, y: np.ndarray) -> Residuals:
        """The signed residuals with their Jacobians."""
        return self.signed_blocks(y, with_jacobian=True)

    def prior(self, y: np.ndarray, with_jacobian: bool = False) -> WithJacobian:
        """The residuals of the prior alone, which need no simulation."""
        priors = self.objective.prior_residuals(self.x(y), with_jacobian=with_jacobian)
        return self._whole_prior(y, self._by_y(y, priors))

    def _whole_prior(self, y: np.ndarray, priors: WithJacobian) -> WithJacobian:
        columns = priors.jacobian.shape[1]
        if self.objective.has_scale_terms:
            scale = self.objective.scale_residuals(self.x(y), with_jacobian=columns > 0)
            priors = stacked([priors, self._by_y(y, scale)], columns)
        return _with_bounds(y, priors)

    def _by_y(self, y: np.ndarray, block: WithJacobian) -> WithJacobian:
        if not block.jacobian.size:
            return block
        stretch = self.width * np.exp(-y * y / 2) / np.sqrt(2 * np.pi)
        return WithJacobian(block.values, block.jacobian * stretch)

    def potential(self, y: np.ndarray) -> float:
        """−log density of y, as the residuals give it."""
        return potential_of(self.signed_blocks(y))

    def gradient(self, y: np.ndarray) -> np.ndarray:
        """The gradient of the potential."""
        residuals, jacobian = self.blocks(y, with_jacobian=True).joined()
        return jacobian.T @ residuals  # type: ignore[no-any-return]

    def _guided(self, evaluate: Callable[[Objective], Residuals]) -> Residuals:
        for guide in self._guides:
            with suppress(SimulationError):
                return evaluate(guide)
        return evaluate(self.objective)


def unsigned(blocks: Residuals) -> Residuals:
    values, jacobian = blocks.demands
    missed = values > 0
    return blocks._replace(demands=WithJacobian(values * missed, jacobian * missed[:, None]))


def potential_of(blocks: Residuals) -> float:
    return float(sum(part.values @ part.values for part in unsigned(blocks))) / 2


def _with_bounds(y: np.ndarray, priors: WithJacobian) -> WithJacobian:
    columns = priors.jacobian.shape[1]
    return stacked([priors, WithJacobian(y, np.eye(len(y), columns))], columns)


@lru_cache(maxsize=4)
def _loosened(objective: Objective) -> Objective:
    return Objective(objective.study, "search")
