"""One step of Hamiltonian dynamics along the surface that the residuals trace.

These posteriors are thin, bent sheets, which a straight step soon leaves. But as the parameters
move, the residuals e(y) of data and prior move along a nearly flat surface, on which the posterior
is about one unit wide in every direction. So a particle moves on that surface, whose metric is the
Gauss-Newton matrix G = JᵀJ. The step is RATTLE, the variational integrator of the kinetic energy
|e(y′) − e(y)|²/2h². It is reversible, keeps volume, and needs no second derivatives.

Only the force of ½ log det G would need them. Its part from the `walls` is known, and a constant
`tilt` stands in for the rest. The energy has the true term, so the Metropolis test makes up for the
difference.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..stats.objective import Residuals
from ..stats.posterior import Costs, Posterior, unsigned
from ..stats.simulations import Values, stacked
from . import walls

_NEAR, _THERE = 0.5, 0.1  # of the step size: the root is within reach; one more iteration will do
_ITERATIONS, _POLISHES = 10, 6
_PATIENCE = 4  # iterations in which the miss may still grow, as corrections pass down the scales


class Point:
    """A place with its derivatives. Raises SimulationError where there are none."""

    def __init__(
        self,
        posterior: Posterior,
        y: np.ndarray,
        plain: Residuals | None = None,
        costs: Costs | None = None,
    ) -> None:
        self.y, self.plain = y, posterior.signed_blocks(y) if plain is None else plain
        self.linearised = posterior.signed_blocks(y, with_jacobian=True)
        self.is_wall = posterior.objective.demands.is_wall
        self.costs: Costs = costs or posterior.costs(y)

    @cached_property
    def gradient(self) -> np.ndarray:
        return sum(block.jacobian.T @ block.values for block in unsigned(self.linearised))  # type: ignore[return-value]


def embedded(blocks: Residuals, is_wall: np.ndarray, beta: float = 1) -> Values:
    """The place on the surface that these signed residuals mark. The walls come last."""
    weight, (data, _, priors, demands) = math.sqrt(beta), blocks
    parts = [Values(weight * data.values, weight * data.jacobian), priors]
    if len(is_wall):
        heights, slopes = walls.coordinates(weight * demands.values[is_wall])
        parts.append(Values(heights, weight * slopes[:, None] * demands.jacobian[is_wall]))
    return stacked(parts, data.jacobian.shape[1])


class Frame:
    """The surface at a point, with the likelihood to the power `beta`.

    A move u in the frame's own coordinates, in which G is 1, changes y by `axes @ u`.
    """

    def __init__(self, point: Point, beta: float) -> None:
        self.point, self.beta = point, beta
        data, noise, priors, demands = point.linearised
        jacobian = embedded(point.linearised, point.is_wall, beta).jacobian
        smooth = len(data.values) + len(priors.values)
        root = np.asarray(np.linalg.qr(jacobian, mode="r"))
        self.root = root * np.sign(root.diagonal())[:, None]
        self.axes = solve_triangular(self.root, np.eye(len(root)), check_finite=False)
        self.tangents = jacobian @ self.axes
        self.residuals = self.embedded(point.plain)
        log_volume = float(np.log(self.root.diagonal()).sum())
        self.unguided_volume = log_volume - walls.log_volume(self.tangents[smooth:])
        costs = point.costs
        self.energy = (beta * costs.likelihood + costs.prior + point.y @ point.y) / 2
        self.energy += log_volume
        others = noise.values @ noise.jacobian + np.maximum(demands.values, 0) @ demands.jacobian
        self.slope = self.residuals[:smooth] @ self.tangents[:smooth] + beta * others @ self.axes
        slopes = walls.coordinates(math.sqrt(beta) * demands.values[point.is_wall])[1]
        self.slope += walls.volume_force(self.tangents[smooth:], slopes)

    def embedded(self, blocks: Residuals) -> np.ndarray:
        return embedded(blocks, self.point.is_wall, self.beta).values


class Step(NamedTuple):
    frame: Frame
    velocity: np.ndarray
    back: np.ndarray  # the move that should lead from here to the start


def leap(
    posterior: Posterior,
    start: Frame,
    velocity: np.ndarray,
    size: float,
    tilt: Callable[[Frame], np.ndarray],
) -> Step | None:
    """None if the step's equation could not be solved."""
    move = size * (velocity - size / 2 * (start.slope + tilt(start) @ start.axes))
    if (found := _solve(posterior, start, move, size, polish=True)) is None:
        return None
    end = Frame(Point(posterior, *found), start.beta)
    back = end.tangents.T @ (start.residuals - end.residuals)
    return Step(end, -back / size - size / 2 * (end.slope + tilt(end) @ end.axes), back)


def leads_back(posterior: Posterior, start: Frame, step: Step, size: float) -> bool:
    """The equation may have other roots, or none that is found. Then the step must not be taken."""
    found = _solve(posterior, step.frame, step.back, size, polish=False)
    if found is None:
        return False
    apart = np.linalg.norm(start.embedded(found[1]) - start.residuals)
    return bool(apart < 4 * _NEAR * size)


def _solve(
    posterior: Posterior, frame: Frame, move: np.ndarray, size: float, polish: bool
) -> tuple[np.ndarray, Residuals] | None:
    """Where the residuals have made this move along the frame's tangents, by Broyden's method."""
    u, inverse = move, np.eye(len(move))
    change, before = move, None
    near = there = False
    for iteration in range(_ITERATIONS + _POLISHES):
        y = frame.point.y + frame.axes @ u
        blocks = posterior.signed_blocks(y)
        miss = frame.tangents.T @ (frame.embedded(blocks) - frame.residuals) - move
        distance = float(np.linalg.norm(miss)) / size
        near |= distance < _NEAR
        if (there and distance < _THERE) or distance < 1e-3 or (distance < _NEAR and not polish):
            return y, blocks
        there = distance < _THERE
        if not near and iteration + 1 == _ITERATIONS:
            return None
        if before is not None:
            if iteration >= _PATIENCE and distance * size > max(float(np.linalg.norm(before)), 1):
                return None
            answer = inverse @ (miss - before)
            if not abs(overlap := change @ answer) > 0:
                return None
            inverse += np.outer(change - answer, change @ inverse) / overlap
        change = -inverse @ miss
        u, before = u + change, miss
    return None
