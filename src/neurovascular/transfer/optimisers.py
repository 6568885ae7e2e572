"""The searches. Each works on a Landscape, where the bounds are the unit cube."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..support.progress import ProgressBar
from .shape_cost import Landscape

USES_GRADIENTS = ("quasi-newton", "gradient", "annealing-newton")

_MOST_EVALUATIONS = 10_000
_TOLERANCE = 1e-8
_UNDEFINED = 1e6  # the cost shown to optimisers that cannot cope with infinity; h = 0 costs 1
_ANNEALING_STEPS = 500  # for each searched parameter


class Found(NamedTuple):
    point: np.ndarray
    stop: str


def search(
    landscape: Landscape, optimiser: str, start: np.ndarray, runs: int, rng: np.random.Generator
) -> list[Found]:
    """Make `runs` independent runs from `start`."""
    if not landscape.searched:
        return [Found(start, "nothing to search")]
    if optimiser == "global":
        return [search_globally(landscape, start, rng) for _ in ProgressBar("runs", range(runs))]
    if optimiser.startswith("annealing"):
        annealed = _anneal(landscape, start, runs, rng)
        if optimiser == "annealing":
            return [Found(point, "cooled") for point in annealed]
        return [_descend(landscape, point, "quasi-newton") for point in annealed]
    # Repeating a deterministic run would only repeat its result.
    starts = [start, *rng.random((runs - 1, len(start)))]
    return [_descend(landscape, point, optimiser) for point in ProgressBar("runs", starts)]


def _descend(landscape: Landscape, start: np.ndarray, optimiser: str) -> Found:
    def cost(point: np.ndarray) -> float:
        return min(landscape.costs(point[None])[0], _UNDEFINED)

    def cost_and_slope(point: np.ndarray) -> tuple[float, np.ndarray]:
        steps = 1e-7 * np.eye(len(point))
        points = np.vstack([point, point + steps, point - steps])
        costs = np.minimum(landscape.costs(points), _UNDEFINED)
        ahead, behind = costs[1:].reshape(2, -1)
        return costs[0], (ahead - behind) / 2e-7

    def in_tenths(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = cost_and_slope(point / 10)
        return value, slope / 10

    most_steps = _MOST_EVALUATIONS // (2 * len(start) + 1)
    if optimiser == "simplex":
        # Mirrored at the bounds, where a simplex that was clipped to them would collapse.
        inside = np.asarray if landscape.iliski else _reflect
        corners = np.vstack([start, start + 0.02 * np.eye(len(start))])
        options = {"maxfev": _MOST_EVALUATIONS, "xatol": _TOLERANCE, "fatol": _TOLERANCE}
        result = optimize.minimize(
            lambda point: cost(inside(point)),
            start,
            method="Nelder-Mead",
            options={**options, "initial_simplex": corners},
        )
        result.x = inside(result.x)
    elif optimiser == "quasi-newton" and not landscape.iliski:
        # The unit makes the first step as short as that of BFGS below.
        result = optimize.minimize(
            in_tenths,
            10 * start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 10)] * len(start),
            options={"maxiter": most_steps, "gtol": _TOLERANCE / 10, "ftol": _TOLERANCE**1.5},
        )
        result.x /= 10
    elif optimiser == "quasi-newton":
        # A first step across the whole cube would land where the kernel has left its window.
        options = {"maxiter": most_steps, "gtol": _TOLERANCE}
        result = optimize.minimize(
            cost_and_slope,
            start,
            jac=True,
            method="BFGS",
            options={**options, "hess_inv0": 0.01 * np.eye(len(start))},
        )
    else:
        result = optimize.minimize(
            cost_and_slope,
            np.clip(start, 0, 1),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            options={"maxiter": most_steps, "ftol": _TOLERANCE**1.5},
        )
    return Found(result.x, "converged" if result.success else str(result.message).rstrip("."))


def _anneal(
    landscape: Landscape, start: np.ndarray, runs: int, rng: np.random.Generator
) -> np.ndarray:
    """Simulated annealing. The runs step side by side, so each step is one matrix product."""
    points = np.tile(np.clip(start, 0, 1), (runs, 1))
    costs = np.minimum(landscape.costs(points), _UNDEFINED)
    best_points, best_costs = points.copy(), costs.copy()
    schedule = np.geomspace(1, 1e-5, _ANNEALING_STEPS * len(start))
    for temperature in ProgressBar("annealing", schedule):
        reach = np.sqrt(temperature) * 10 ** rng.uniform(-1.5, 0, (runs, 1))
        trials = _reflect(points + reach * rng.standard_normal(points.shape))
        trial_costs = np.minimum(landscape.costs(trials), _UNDEFINED)
        # Metropolis' rule on the logarithm of the cost, which has no scale of its own.
        accepted = trial_costs <= costs * np.exp(temperature * rng.exponential(size=runs))
        points[accepted], costs[accepted] = trials[accepted], trial_costs[accepted]
        better = costs < best_costs
        best_points[better], best_costs[better] = points[better], costs[better]
    return best_points


def _reflect(points: np.ndarray) -> np.ndarray:
    return 1 - np.abs(points % 2 - 1)


def search_globally(
    landscape: Landscape, start: np.ndarray, rng: np.random.Generator, plausible_only: bool = False
) -> Found:
    """Screen the whole cube, descend from its best points, evolve them, and descend again.

    Descents follow narrow valleys to the end. Evolution steps over the ridges that a sampled
    kernel has wherever its onset crosses a lag.
    """

    def costs(points: np.ndarray) -> np.ndarray:
        return np.minimum(landscape.costs(points, plausible_only), _UNDEFINED)

    count = len(start)
    points = np.vstack([np.clip(start, 0, 1), rng.random((500 * count, count))])
    points = points[np.argsort(costs(points), kind="stable")[: 15 * count]]
    for point in points[: 2 * count]:
        point[:] = _lowest(costs, point, polish(landscape, point, 30))
    evolved = optimize.differential_evolution(
        lambda columns: costs(columns.T),
        [(0, 1)] * count,
        init=points,
        strategy="randtobest1bin",
        recombination=0.9,
        maxiter=40 * count,
        tol=1e-4,
        atol=1e-14,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=rng,
    )
    best = _lowest(costs, evolved.x, polish(landscape, evolved.x, 200))
    stop = "converged" if evolved.success else "reached its limit of generations"
    return Found(best, stop + (", among plausible kernels" if plausible_only else ""))


def search_roughly(landscape: Landscape, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Screen the whole cube, and descend from its best few points."""
    if not landscape.searched:
        return start
    points = np.vstack([np.clip(start, 0, 1), rng.random((200 * len(start), len(start)))])
    best = points[np.argsort(landscape.costs(points), kind="stable")[: len(start)]]
    return _lowest(landscape.costs, *(polish(landscape, point, 20) for point in best))


def search_nearby(landscape: Landscape, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A quick search for data that differ only in their noise from those that gave `start`."""
    if not landscape.searched:
        return start
    best = polish(landscape, start, 20)
    reach = 10 ** rng.uniform(-2.5, -1, (100 * len(start), 1))
    cloud = _reflect(best + reach * rng.standard_normal((len(reach), len(start))))
    other = polish(landscape, _lowest(landscape.costs, *cloud), 20)
    return _lowest(landscape.costs, start, best, other)


def _lowest(costs: Callable[[np.ndarray], np.ndarray], *points: np.ndarray) -> np.ndarray:
    return points[int(np.argmin(costs(np.array(points))))]


def polish(landscape: Landscape, start: np.ndarray, steps: int) -> np.ndarray:
    """Bounded Gauss-Newton descent."""

    def residuals(points: np.ndarray) -> np.ndarray:
        return np.clip(np.nan_to_num(landscape.solve(points)[2], nan=1e3), -1e3, 1e3)

    def jacobian(point: np.ndarray) -> np.ndarray:
        moved = residuals(np.vstack([point, point + 1e-7 * np.eye(len(point))]))
        return (moved[1:] - moved[0]).T / 1e-7

    with np.errstate(all="ignore"):
        return optimize.least_squares(
            lambda point: residuals(point[None])[0],
            np.clip(start, 0, 1),
            jacobian,
            bounds=(0, 1),
            max_nfev=steps,
            ftol=_TOLERANCE,
            gtol=1e-14,
        ).x
