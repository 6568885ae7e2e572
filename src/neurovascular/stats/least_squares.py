"""Bounded least squares: Levenberg-Marquardt with geodesic acceleration.

These models' optima lie in long, curved valleys that end on bounds. SciPy's reflective trust region
only creeps up to a bound, and stalls there; this method lands on it and moves along it. The
second-order correction is that of Transtrum and Sethna (2012).
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import SimulationError
from ..support.deadline import NEVER, Deadline

# From a point, and whether the Jacobian is wanted, to the residuals and that Jacobian.
LeastSquares = Callable[[np.ndarray, bool], tuple[np.ndarray, np.ndarray]]
Bounds = tuple[np.ndarray, np.ndarray]
Found = TypeVar("Found", bound=Any)  # has a `cost` and a point `x`

_LONGEST_STEP = 0.15  # of a parameter's range
_NEGLIGIBLE = 1e-3  # of the tolerance
_NEARLY = 0.1  # a step that gains less may have been the last
_PATIENCE = 8  # iterations over which progress is judged


class Descent(NamedTuple):
    x: np.ndarray
    cost: float  # the sum of squares; infinite if the start could not be evaluated
    converged: bool
    iterations: int = 0


def cost_at(residuals: LeastSquares, x: np.ndarray) -> float:
    """The sum of squares; infinite where the model cannot be simulated."""
    try:
        values = residuals(x, False)[0]
    except SimulationError:
        return math.inf
    return cost if math.isfinite(cost := float(values @ values)) else math.inf


def distinct(optima: Iterable[Found], near: np.ndarray, same_cost: float) -> list[Found]:
    """The optima, best first, without those that have the cost or the place of a better one."""
    kept: list[Found] = []
    for each in sorted((o for o in optima if math.isfinite(o.cost)), key=lambda o: o.cost):
        is_known = any(
            each.cost < other.cost + same_cost or (abs(np.subtract(each.x, other.x)) < near).all()
            for other in kept
        )
        kept += [] if is_known else [each]
    return kept


def bounded_step(
    matrix: np.ndarray, gradient: np.ndarray, low: np.ndarray, high: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The minimum of a quadratic model within bounds, by an active set; and that set.

    The `held` elements do not move, and one that would pass its bound stays on it. Any leading
    axes are those of independent problems.
    """
    identity, step = np.eye(gradient.shape[-1]), np.zeros(gradient.shape)
    while True:
        moving = ~held[..., None, :] & ~held[..., None]
        right = np.where(held, step, -gradient - (matrix @ (step * held)[..., None])[..., 0])
        wanted = np.linalg.solve(np.where(moving, matrix, identity), right[..., None])[..., 0]
        step = np.clip(wanted, low, high)
        if not (beyond := (step != wanted) & ~held).any():
            return step, held
        held = held | beyond


def _promise(jacobian: np.ndarray, r: np.ndarray) -> float:
    """By how much an undamped and unbounded step would lower the cost of the linear model."""
    return float(np.sum((jacobian @ np.linalg.lstsq(jacobian, r, rcond=None)[0]) ** 2))


def minimise(
    residuals: LeastSquares,
    x0: np.ndarray,
    bounds: Bounds,
    *,
    iterations: int,
    deadline: Deadline = NEVER,
    free: np.ndarray | None = None,
    tolerance: float = 1e-3,
    left: float = 1e-5,
) -> Descent:
    """Descend from x0, moving only the `free` elements (a mask or indices; default all).

    It has converged when several iterations together lower the cost by less than `tolerance`, or
    when the whole Gauss-Newton step promises less than `left`.
    A point that raises SimulationError is stepped back from.
    """
    x, (lower, upper) = np.clip(np.asarray(x0, float), *bounds), bounds
    may_move = np.zeros(len(x), bool)
    may_move[slice(None) if free is None else free] = True
    span = np.where(np.isfinite(upper - lower), upper - lower, 10 * np.maximum(np.abs(x), 1))
    may_move &= span > 0
    span = np.where(span > 0, span, 1)

    def trial(step: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        point = np.clip(x + step * span, lower, upper)
        try:
            values = residuals(point, False)[0]
        except SimulationError:
            return math.inf, point, None
        return float(values @ values), point, values

    try:
        r, jacobian = residuals(x, True)
    except SimulationError:
        return Descent(x, math.inf, False)
    costs, damping = [float(r @ r)], math.nan
    for done in range(iterations):
        cost, scaled = costs[-1], jacobian * span
        gradient, curvature = scaled.T @ r, scaled.T @ scaled
        low, high = (lower - x) / span, (upper - x) / span
        movable = may_move & ~((low >= 0) & (gradient > 0)) & ~((high <= 0) & (gradient < 0))
        if not gradient[movable].any():
            return Descent(x, cost, True, done)
        if done and costs[-2] - cost < _NEARLY and _promise(scaled[:, movable], r) < left:
            return Descent(x, cost, True, done)
        if math.isnan(damping):
            damping = 1e-5 * float(curvature.diagonal()[movable].max())
        for _ in range(25):
            if deadline.passed:
                return Descent(x, cost, False, done)
            try:
                matrix = curvature + damping * np.eye(len(x))
                step, held = bounded_step(matrix, gradient, low, high, ~movable)
            except np.linalg.LinAlgError:
                step = np.full(len(x), np.inf)
            if not np.abs(step).max() <= _LONGEST_STEP:
                damping *= 4
                continue
            expected = r + scaled @ step
            promised = cost - float(expected @ expected)
            reached, point, values = trial(step)
            if values is not None and cost - reached < 0.7 * promised:
                # What the linear model missed is half the second derivative along the step.
                pull, anywhere = scaled.T @ (values - expected), np.full(len(x), np.inf)
                correction = bounded_step(matrix, pull, -anywhere, anywhere, held)[0]
                if np.linalg.norm(correction) < 0.75 * np.linalg.norm(step):
                    bent = trial(step + correction)
                    reached, point = min((reached, point), bent[:2], key=lambda pair: pair[0])
            if reached < cost:
                try:
                    r, jacobian = residuals(point, True)
                except SimulationError:
                    damping *= 4
                    continue
                gain = (cost - reached) / promised if promised > 0 else 0
                damping *= 0.25 if gain > 0.6 else 1 if gain > 0.2 else 2
                x = point
                costs.append(reached)
                break
            if abs(promised) < _NEGLIGIBLE * tolerance:  # more damping would promise still less
                return Descent(x, cost, True, done)
            damping *= 4
        else:
            return Descent(x, cost, True, done)
        if len(costs) > _PATIENCE and costs[-1 - _PATIENCE] - costs[-1] < tolerance:
            return Descent(x, costs[-1], True, done + 1)
    return Descent(x, costs[-1], False, iterations)
