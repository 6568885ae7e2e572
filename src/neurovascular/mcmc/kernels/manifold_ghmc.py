"""Generalised Hamiltonian Monte Carlo on the manifold of the residuals.

A step is one of RATTLE, with a check that it can be reversed (Lelièvre, Rousset and Stoltz 2019).
It needs no second derivatives, but for the force of ½ log det G. The barriers' part of that is
known, and a `volume_gradient` that is constant in each mode stands in for the rest. The Metropolis
test has the true term, and makes up for the difference.

The momentum is renewed only in part, and reversed by a rejection (Horowitz 1991). The test's
uniform number drifts, so that rejections come in bunches and leave long runs between them
(Neal 2020).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import SimulationError
from ..options import Options
from ..state import Point, State, Tally
from ..target import Target

NAME = "manifold_ghmc"
# Misses of the projection, in step sizes: the root is within reach; one more iteration will do.
_NEAR, _THERE = 0.5, 0.1
_ITERATIONS, _POLISHES = 10, 6
_PATIENCE = 4  # iterations in which the miss may still grow, as corrections pass down the scales
_DIVERGENT = 1000  # an error in the energy


def jittered(rng: np.random.Generator, step_size: float) -> float:
    """A random step size. Some are much shorter, and get through where the density bends."""
    return step_size * math.exp(0.3 - rng.exponential(0.4))


@dataclass(frozen=True)
class ManifoldGhmc:
    """Generalised HMC in the Gauss-Newton metric. It keeps the target, but is not reversible.

    It tallies as `loss` the probability that the integrator's error alone would reject a step, and
    as `diverged` the steps whose projection failed.
    """

    target: Target
    step_size: float
    volume_gradient: Callable[[np.ndarray], np.ndarray]
    options: Options

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State:
        size = jittered(rng, self.step_size)
        kept = math.exp(-size / self.options.momentum_time)
        fresh = rng.standard_normal(len(state.momentum))
        momentum = kept * state.momentum + math.sqrt(1 - kept**2) * fresh
        uniform = (state.slice + 1 + self.options.slice_drift * size) % 2 - 1
        tally[NAME, "proposed"] += 1
        try:
            end, error = self._tried(State(state.point, momentum, uniform), size)
        except SimulationError:
            tally[NAME, "failed"] += 1
            tally[NAME, "loss"] += 0.5  # as likely an edge, which no step size helps with
            return State(state.point, -momentum, uniform)
        tally[NAME, "diverged"] += error > _DIVERGENT
        tally[NAME, "loss"] += 1 if error > _DIVERGENT else -math.expm1(-error) / 2
        tally[NAME, "accepted"] += end is not None
        return end or State(state.point, -momentum, uniform)

    def _tried(self, state: State, size: float) -> tuple[State | None, float]:
        """The state after a step that is accepted, and the integrator's error in the energy."""
        target, start = self.target, state.point
        move = size * (state.momentum - size / 2 * self._gradient(start))
        if (end := self._project(start, move, size, polish=True)) is None:
            return None, math.inf
        here, there = target.tangent(start), target.tangent(end)
        back = there.basis.T @ (here.origin - there.origin)
        momentum = -back / size - size / 2 * self._gradient(end)
        rise = target.energy(end) - target.energy(start)
        rise += (momentum @ momentum - state.momentum @ state.momentum) / 2
        unguided = there.smooth_log_volume - here.smooth_log_volume
        error = abs(rise - unguided + self.volume_gradient(start.y) @ (end.y - start.y))
        if not rise < -math.log(abs(state.slice) or 1e-300):
            return None, error if math.isfinite(error) else math.inf
        # The projection may have other roots, or none that is found. Then there is no way back.
        again = self._project(end, back, size, polish=False)
        if again is None or np.linalg.norm(target.embedding(again) - here.origin) > 2 * size:
            return None, math.inf
        # A number that underflows would stay at 0, and accept anything, until the next drift.
        return State(end, momentum, state.slice * math.exp(max(rise, -700))), error

    def _gradient(self, point: Point) -> np.ndarray:
        tangent = self.target.tangent(point)
        return tangent.gradient + self.volume_gradient(point.y) @ tangent.axes  # type: ignore[no-any-return]

    def _project(self, start: Point, move: np.ndarray, size: float, polish: bool) -> Point | None:
        """Broyden's method for the point whose residuals have made this move along the tangents."""
        tangent, u, inverse = self.target.tangent(start), move, np.eye(len(move))
        change, before = move, None
        near = there = False
        for iteration in range(_ITERATIONS + _POLISHES):
            point = Point(start.y + tangent.axes @ u)
            miss = tangent.basis.T @ (self.target.embedding(point) - tangent.origin) - move
            distance = float(np.linalg.norm(miss)) / size
            near |= distance < _NEAR
            if (there and distance < _THERE) or distance < (1e-3 if polish else _NEAR):
                return point
            there = distance < _THERE
            if not near and iteration + 1 == _ITERATIONS:
                return None
            if before is not None:
                grows = distance * size > max(float(np.linalg.norm(before)), 1)
                answer = inverse @ (miss - before)
                if (grows and iteration >= _PATIENCE) or not abs(overlap := change @ answer) > 0:
                    return None
                inverse += np.outer(change - answer, change @ inverse) / overlap
            change = -inverse @ miss
            u, before = u + change, miss
        return None
