"""Jumps between bent modes by transport maps (Davies, Salomone, Sutton and Drovandi 2023).

A mode is bent in the parameters, but nearly flat on the manifold of the residuals e. So its chart
projects that manifold on a plane: u = projection·e − centre, with u about standard normal. A jump
goes to the point that has the same u in another mode's chart.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import SimulationError
from ..state import Point
from ..target import Target
from .metropolis import Metropolis, Proposal

if TYPE_CHECKING:
    from ..tuning import Kernels

PLACE = 1
NAME = "transport_jump"
_ITERATIONS, _TRIES = 12, 4
_THERE, _SAME = 0.05, 0.3  # in posterior standard deviations
_DAMPING, _FAR = 1.5, 30.0  # the first multiplies the prior's precision, and the miss up to _FAR


class Charts(NamedTuple):
    """A chart of each mode that the chains visited. Every array has a row for each mode."""

    means: np.ndarray
    deviations: np.ndarray
    projections: np.ndarray
    centres: np.ndarray
    guesses: np.ndarray  # y is roughly mean + guess·u
    draws: np.ndarray  # [mode, draw, parameter]
    draw_coordinates: np.ndarray  # their u
    weights: np.ndarray  # how often to aim at the mode; they grow with its estimated mass
    volume_gradients: np.ndarray  # for `ManifoldGhmc`

    def mode_of(self, y: np.ndarray) -> int:
        distances = ((y - self.means) / self.deviations) ** 2 / 2 + np.log(self.deviations)
        return int(distances.sum(axis=1).argmin())

    def coordinates(self, mode: int, embedding: np.ndarray) -> np.ndarray:
        return self.projections[mode] @ embedding - self.centres[mode]  # type: ignore[no-any-return]


def transport_jump(target: Target, charts: Charts) -> Metropolis:
    """Proposes the point with the same coordinates in the chart of another mode."""

    def log_factor(mode: int, other: int, point: Point) -> float:
        """The logarithm of |du/dy| over the probability of aiming at the other mode."""
        tangent, weights = target.tangent(point), charts.weights
        volume = np.linalg.slogdet(charts.projections[mode] @ tangent.basis)[1] + tangent.log_volume
        return float(volume - math.log(weights[other] / (weights.sum() - weights[mode])))

    def propose(rng: np.random.Generator, start: Point) -> Proposal | None:
        here = charts.mode_of(start.y)
        weights = charts.weights * (np.arange(len(charts.weights)) != here)
        there = int(rng.choice(len(weights), p=weights / weights.sum()))
        u = charts.coordinates(here, target.embedding(start))
        if (y := _inverse(target, charts, there, u)) is None or charts.mode_of(y) != there:
            return None

        def is_reversible() -> bool:
            """A chart can fold, and the search can fail. Then the way back leads elsewhere."""
            back, root = _inverse(target, charts, here, u), target.tangent(start).root
            return back is not None and bool(np.linalg.norm(root @ (back - start.y)) < _SAME)

        end = Point(y)
        factor = log_factor(here, there, start) - log_factor(there, here, end)
        return Proposal(end, factor, is_reversible)

    return Metropolis(NAME, target.potential, propose)


def _inverse(target: Target, charts: Charts, mode: int, u: np.ndarray) -> np.ndarray | None:
    """The y that has these coordinates in the mode's chart. It depends on nothing else.

    This is Newton's method, damped by the prior, with a second correction for the curvature.
    """

    def miss_at(y: np.ndarray) -> np.ndarray:
        return charts.coordinates(mode, target.embedding(Point(y))) - u

    y, damping = charts.means[mode] + charts.guesses[mode] @ u, _DAMPING
    try:
        miss = miss_at(y)
    except SimulationError:  # off the thin sheet, a vessel often collapses
        nearest = np.linalg.norm(charts.draw_coordinates[mode] - u, axis=1).argmin()
        miss = miss_at(y := charts.draws[mode, nearest])
    with suppress(np.linalg.LinAlgError):
        for _ in range(_ITERATIONS):
            blocks, size = target.posterior.linearised(y), np.linalg.norm(miss)
            slopes = charts.projections[mode] @ target.embedded(blocks).jacobian
            if size < _THERE:
                return y - np.linalg.solve(slopes, miss)  # type: ignore[no-any-return]
            precision = min(size, _FAR) * blocks.priors.jacobian.T @ blocks.priors.jacobian
            for _ in range(_TRIES):
                inverse = np.linalg.solve(slopes.T @ slopes + damping * precision, slopes.T)
                step, trials = -inverse @ miss, [(y, miss)]
                with suppress(SimulationError):
                    trials.append((y + step, reached := miss_at(y + step)))
                    bent = y + step - inverse @ (reached - miss - slopes @ step)
                    trials.append((bent, miss_at(bent)))
                y, miss = min(trials, key=lambda trial: float(np.linalg.norm(trial[1])))
                if np.linalg.norm(miss) < size:
                    damping /= 2
                    break
                damping *= 5
            else:
                break
    return None


def in_chain(kernels: Kernels, target: Target) -> tuple[float, Metropolis] | None:
    if (charts := kernels.tuning.charts) is None or target.beta != 1:
        return None
    return kernels.tuning.transport_rate, transport_jump(target, charts)
