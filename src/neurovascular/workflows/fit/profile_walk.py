"""Walking along a profile, one point at a time, from the optimum to one end of its interval.

The square root of the rise in cost is a straight line where the cost is quadratic, so steps are
sized, and the end of an interval is interpolated, in that root.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ...errors import SimulationError
from ...stats.curvature import local_covariance
from ...stats.least_squares import cost_at, minimise
from ...support.deadline import Deadline

if TYPE_CHECKING:
    from ...stats.objective import Objective

_STRIDE = 0.4  # aimed-at rise of the root in one step: five points to the 95 % level
_LEAP = 3 * _STRIDE
_MOST_TRIES = 80
_DETOURS = 10
_BLINDNESS = 1e4  # a detour is this many times shorter than the data would allow
_REFINEMENTS = 4
_CLOSE = 0.01  # of the root: a point this near the threshold ends the search for it
_ITERATIONS = 25
_ITERATIONS_TO_CONFIRM = 150


class ProfilePoint(NamedTuple):
    value: float  # of the profiled quantity; a parameter is on its scale
    cost: float
    x: list[float]


@dataclass(frozen=True)
class Walk:
    """One side of a profile. `points` go outwards from the optimum, which is the first."""

    direction: int
    threshold: float  # the rise in cost at which the interval ends
    points: list[ProfilePoint]
    step: float = 0.0
    smallest_step: float = 0.0
    heading: list[float] = field(default_factory=list)  # dx/dvalue at the optimum
    tries: int = 0
    refinements: int = 0
    end: str = "unfinished"  # or: threshold, bound, failure

    def root(self, point: ProfilePoint) -> float:
        return math.sqrt(max(point.cost - self.points[0].cost, 0))

    def is_outside(self, point: ProfilePoint) -> bool:
        return point.cost - self.points[0].cost > self.threshold

    def crossing(self) -> float:
        """Where the line between the last two points meets the threshold."""
        inner, outer = self.points[-2:]
        share = (math.sqrt(self.threshold) - self.root(inner)) / (
            self.root(outer) - self.root(inner)
        )
        return inner.value + share * (outer.value - inner.value)


class Quantity(Protocol):
    """What is profiled: a function of the parameters that the optimiser can hold at a value."""

    def limits(self, objective: Objective) -> tuple[float, float]: ...

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]: ...

    def hold(
        self,
        objective: Objective,
        value: float,
        slack: float,
        start: np.ndarray,
        iterations: int,
        deadline: Deadline,
    ) -> tuple[ProfilePoint, bool]:
        """The best point with the quantity at or near `value`, and whether the search converged."""


@dataclass(frozen=True)
class Parameter:
    index: int

    def limits(self, objective: Objective) -> tuple[float, float]:
        return objective.lower[self.index], objective.upper[self.index]

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return float(x[self.index]), np.eye(len(x))[self.index]

    def hold(
        self,
        objective: Objective,
        value: float,
        slack: float,
        start: np.ndarray,
        iterations: int,
        deadline: Deadline,
    ) -> tuple[ProfilePoint, bool]:
        free = np.arange(len(start)) != self.index
        start = np.where(free, start, value)
        descent = minimise(
            objective,
            start,
            objective.bounds,
            iterations=iterations,
            deadline=deadline,
            free=free,
            left=_CLOSE / 10,
        )
        return ProfilePoint(value, float(descent.cost), descent.x.tolist()), descent.converged


def start_walk(
    objective: Objective,
    quantity: Quantity,
    optima: Sequence[np.ndarray],
    direction: int,
    threshold: float,
) -> Walk:
    """A walk from the first of the `optima`, with a step and heading from the curvature there.

    The others are its rivals. No path may lead to them, so the walk goes on from the furthest.
    """
    walk = _first_step(objective, quantity, optima[0], direction, threshold)
    for x in optima[1:]:
        with suppress(SimulationError):
            other = _first_step(objective, quantity, x, direction, threshold)
            point = other.points[0]
            is_further = direction * (point.value - walk.points[-1].value) > walk.step
            if is_further and not walk.is_outside(point):
                walk = replace(other, points=[*walk.points, point])
    return walk


def _first_step(
    objective: Objective, quantity: Quantity, x: np.ndarray, direction: int, threshold: float
) -> Walk:
    _, jacobian = objective(x, True)
    value, gradient = quantity.value_and_gradient(x)
    width = objective.width
    # A parameter that lies on a bound cannot be counted on to make up for others.
    spread = width * np.where(on_bound(objective, x) & (gradient != 1), 1e-6, 0.05)
    response = local_covariance(jacobian, spread) @ gradient
    variance = float(gradient @ response)
    walk = Walk(direction, threshold, [ProfilePoint(value, cost_at(objective, x), x.tolist())])
    if variance <= 0:  # no parameter moves the quantity
        return replace(walk, end="bound")
    step = _STRIDE * math.sqrt(variance)
    return replace(
        walk, step=step, smallest_step=step / 1000, heading=(response / variance).tolist()
    )


def on_bound(objective: Objective, x: np.ndarray) -> np.ndarray:
    return np.minimum(x - objective.lower, objective.upper - x) <= 1e-4 * objective.width


def extend(objective: Objective, quantity: Quantity, walk: Walk, deadline: Deadline) -> Walk:
    """The walk after one more try. A try that the deadline cut short leaves it as it was."""
    if walk.is_outside(walk.points[-1]):
        longer = _refine(objective, quantity, walk, deadline)
    else:
        longer = _step_out(objective, quantity, walk, deadline)
    if deadline.passed:
        return walk
    if longer.end == "unfinished" and walk.tries >= _MOST_TRIES:
        longer = replace(
            longer, end="threshold" if walk.is_outside(longer.points[-1]) else "failure"
        )
    return replace(longer, tries=walk.tries + 1)


def _step_out(objective: Objective, quantity: Quantity, walk: Walk, deadline: Deadline) -> Walk:
    last = walk.points[-1]
    lowest, highest = quantity.limits(objective)
    step = min(walk.step, (highest - lowest) / 8)
    value = float(np.clip(last.value + walk.direction * step, lowest, highest))
    if value == last.value:
        return replace(walk, end="bound")
    step = abs(value - last.value)
    may_shorten = step > walk.smallest_step
    point = _solve(objective, quantity, walk, last, value, deadline)
    if point is None:
        return replace(walk, step=step / 4) if may_shorten else replace(walk, end="failure")
    rise = walk.root(point) - walk.root(last)
    if rise > _LEAP and may_shorten:  # the optimiser may have lost the valley
        return replace(walk, step=step * max(0.2, _STRIDE / rise))
    progress = walk.direction * (point.value - last.value)
    if progress < step / 100:  # only a prediction can stay behind: the bounds allow no more
        return replace(walk, step=step / 4) if may_shorten else replace(walk, end="bound")
    growth = float(np.clip(_STRIDE / max(rise, 1e-9), 0.5, 2.5))
    return replace(walk, points=[*walk.points, point], step=progress * growth)


def _refine(objective: Objective, quantity: Quantity, walk: Walk, deadline: Deadline) -> Walk:
    *inner, outer = walk.points
    misses = [abs(walk.root(point) - math.sqrt(walk.threshold)) for point in (inner[-1], outer)]
    if min(misses) < _CLOSE or walk.refinements >= _REFINEMENTS:
        return replace(walk, end="threshold")
    point = _solve(objective, quantity, walk, inner[-1], walk.crossing(), deadline)
    if point is None or (point.value - inner[-1].value) * (outer.value - point.value) <= 0:
        return replace(walk, end="threshold")
    refined = replace(walk, refinements=walk.refinements + 1)
    if walk.is_outside(point):
        return replace(refined, points=[*inner, point])
    # The outer point may be high only because it was started from too far away.
    again = _solve(objective, quantity, refined, point, outer.value, deadline, inner[-1])
    if (
        again is not None
        and again.cost < outer.cost
        and walk.direction * (again.value - point.value) > 0
    ):
        outer = again
    return replace(refined, points=[*inner, point, outer])


def _solve(
    objective: Objective,
    quantity: Quantity,
    walk: Walk,
    near: ProfilePoint,
    value: float,
    deadline: Deadline,
    before: ProfilePoint | None = None,
) -> ProfilePoint | None:
    """The profile at `value`, sought from the point `near`; None if nothing can be simulated."""
    if before is None and (position := walk.points.index(near)) > 0:
        before = walk.points[position - 1]
    x, heading = np.array(near.x), np.array(walk.heading)
    if before is not None:
        heading = (x - before.x) / (near.value - before.value)
    distance = value - near.value
    ahead = np.clip(x + distance * heading, *objective.bounds)
    slack = abs(distance) / 10
    best = None
    for start in itertools.chain([ahead, x], _detours(objective, quantity, walk, x, ahead)):
        try:
            point, converged = quantity.hold(objective, value, slack, start, _ITERATIONS, deadline)
            # A search that stops early makes an interval too narrow, so its end gets more care.
            ends_here = walk.is_outside(point) and walk.root(point) - walk.root(near) <= _LEAP
            if ends_here and not converged:
                point, _ = quantity.hold(
                    objective, value, slack, np.array(point.x), _ITERATIONS_TO_CONFIRM, deadline
                )
        except SimulationError:
            continue
        if math.isfinite(point.cost) and (best is None or point.cost < best.cost):
            best = point
        if best is not None and (start is not ahead or not walk.is_outside(best)):
            break
    return best


def _detours(
    objective: Objective, quantity: Quantity, walk: Walk, x: np.ndarray, ahead: np.ndarray
) -> Iterator[np.ndarray]:
    """Starts beside the path, for where the model cannot be simulated on it.

    Often a parameter that the data do not see is to blame, and no gradient leads away from there.
    So these move only those that the cost is nearly blind to, and not the profiled quantity.
    """
    try:
        _, jacobian = objective(x, True)
        _, gradient = quantity.value_and_gradient(x)
    except SimulationError:
        return
    spread = 0.1 * objective.width
    firm = np.vstack([jacobian, gradient / walk.step]) * _BLINDNESS
    covariance, random = local_covariance(firm, spread), np.random.default_rng(walk.tries)
    for shift in random.multivariate_normal(0 * x, covariance, _DETOURS, check_valid="ignore"):
        for share in (1, 0.1):
            start = np.clip(ahead + share * shift, *objective.bounds)
            if cost_at(objective, start) < walk.points[0].cost + 100 * walk.threshold:
                yield start
