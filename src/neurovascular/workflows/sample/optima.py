"""The optima at which chains start. Chains that start together agree even if they are all stuck."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ...errors import SimulationError
from ...mcmc.state import Point
from ...mcmc.target import Target
from ...stats.least_squares import minimise
from ...stats.objective import Objective
from ...stats.posterior import Posterior
from ...support.checks import first
from ...support.deadline import Deadline
from ...support.files import write_json
from ...support.records import read_json
from ...support.store import Arrays, Store
from ...support.workers import Workers
from ..fit.starts import Starts
from ..runs.run import Run

_GAP = 20.0  # in cost: an optimum that is worse holds less than e⁻¹⁰ of what the best does
_WIDE_GAP = 50.0  # for a sampler that can fetch a chain back from one that holds nothing
_SAME_COST = 0.1
_SAME_PLACE = 2.0  # posterior deviations, in every parameter
HEAVY, _LIGHT = 0.05, 0.005  # shares of the mass; Laplace's approximation can be off threefold
_OF_THE_FIT = 8
_FIRST_DESCENTS, _MANY_DESCENTS, _MOST_DESCENTS = 16, 256, 1024
# Ends in modes that matter. One that draws a fifth as many starts as they do is then seldom missed.
_HITS = 16
_RECORD = "search.json"
_ITERATIONS, _PROMISING = 60, 5.0  # a descent goes on if it is then this near, for each parameter
_MOST = 8


def _ends(run: Run, objective: Objective) -> list[tuple[float, np.ndarray]]:
    """The ends of the fit's starts, with their costs. The first is the fit."""
    rows = run.starts[np.isfinite(run.starts["cost"])].to_dict("records")
    points = [run.parameters, *rows[1:]]
    return [(row["cost"], objective.scaled(p)) for row, p in zip(rows, points, strict=True)]


def of_the_fit(run: Run, objective: Objective) -> np.ndarray:
    """The fit, and the other ends of its starts that differ in cost and are nearly as good."""
    (best, fit), *others = _ends(run, objective)
    chosen, last = [fit], best
    for cost, x in others:
        if last + _SAME_COST < cost <= best + _GAP:
            chosen, last = [*chosen, x], cost
    return np.array(chosen[:_MOST])


def search_modes(
    run: Run, objective: Objective, seed: int, folder: Path, pool: Workers, deadline: Deadline
) -> np.ndarray:
    """The modes that hold most, by multistart. Raises OutOfTime at the deadline.

    Beside the fit's best ends, the number of random starts is doubled until the newer half finds
    no new mass. So the result hardly depends on the fit, or on the seed.
    """
    ends, posterior = _ends(run, objective)[:_OF_THE_FIT], Posterior(objective)
    promising = 2 * posterior.potential(posterior.y(ends[0][1])) + _PROMISING * len(objective.ids)
    of_fit, count, store = len(ends), _FIRST_DESCENTS, Store(pool, folder, deadline)
    while True:
        starts = [
            *((x, at) for at, (_, x) in enumerate(ends)),
            *((None, at) for at in range(count)),
        ]
        calls = {
            number: (objective, x, (seed, at), promising, deadline)
            for number, (x, at) in enumerate(starts)
        }
        modes = modes_of(objective, [*store.map("optima", _descend, calls).values()])
        new_mass = sum(mode.share for mode in modes if min(mode.descents) >= of_fit + count // 2)
        hits = sum(at >= of_fit for mode in modes if mode.share > _LIGHT for at in mode.descents)
        is_enough = hits >= _HITS or count >= _MANY_DESCENTS
        if (is_enough and new_mass < HEAVY) or count >= _MOST_DESCENTS:
            write_json(folder / _RECORD, {"descents": count, "new_mass": new_mass})
            return _far_apart_first(modes)
        count *= 2


def doubt_of_the_search(folder: Path) -> str:
    """Why there may be further modes, or nothing."""
    record = read_json(folder / _RECORD) if (folder / _RECORD).is_file() else {"new_mass": 0}
    if record["new_mass"] < HEAVY:
        return ""
    return (
        f"After {record['descents']} starts, the search still finds new modes: the later half "
        f"added {100 * record['new_mass']:.0f} % of the mass. Fix some parameters."
    )


def unvisited_mass(state: Arrays, y: np.ndarray) -> float:
    """The largest share that one of a chain's optima holds, of those nearest to no draw `y`."""
    if "energies" not in state:
        return 0.0
    shares = softmax(-state["energies"])
    visited = np.unique(cdist(y.reshape(-1, y.shape[-1]), state["optima"]).argmin(axis=1))
    return float(np.delete(shares, visited).max(initial=0))


def _descend(
    objective: Objective,
    x: np.ndarray | None,
    seed: tuple[int, int],
    promising: float,
    deadline: Deadline,
) -> Arrays | None:
    """`weight` is −2 log of the mass around the mode `x`, by Laplace's approximation."""
    posterior = Posterior(objective, loose=True)
    if x is None:
        x = Starts(objective).draw(np.random.default_rng([*seed, 1]))
    y = posterior.y(x)
    for iterations in (_ITERATIONS, 3 * _ITERATIONS):
        descent = minimise(
            posterior, y, posterior.bounds, iterations=iterations, deadline=deadline, tolerance=0.02
        )
        y = descent.x
        if descent.converged or descent.cost > promising:
            break
    if deadline.passed:
        return None
    x, weight = posterior.x(y), math.inf
    with suppress(SimulationError):
        weight = 2 * Target(Posterior(objective)).energy(Point(posterior.y(x)))
    return {"x": x, "weight": np.array(weight)}


@dataclass
class Mode:
    """`y` and its `deviations` are in the coordinates of `Posterior`."""

    x: np.ndarray
    y: np.ndarray
    deviations: np.ndarray
    share: float  # of the mass, by Laplace's approximation
    descents: list[int]  # those that ended in it


def modes_of(objective: Objective, found: list[Arrays]) -> list[Mode]:
    """The distinct ends of descents, the heaviest first.

    Ends in one bent valley are far apart in its metric, so each parameter is compared alone.
    """
    ranked = sorted((float(f["weight"]), at) for at, f in enumerate(found) if f["weight"] < np.inf)
    if not ranked:
        raise SimulationError("the model has no derivatives at the fit; use the sampler tempering.")
    posterior, modes, least = Posterior(objective), list[Mode](), ranked[0][0]
    for weight, at in (pair for pair in ranked if pair[0] <= least + _WIDE_GAP):
        y = posterior.y(x := found[at]["x"])
        own = first(m for m in modes if (np.abs(y - m.y) < _SAME_PLACE * m.deviations).all())
        if own is not None:
            own.descents.append(at)
        else:
            deviations = np.linalg.norm(Target(posterior).tangent(Point(y)).axes, axis=1)
            modes.append(Mode(x, y, deviations, math.exp((least - weight) / 2), [at]))
    total = sum(mode.share for mode in modes)
    return [replace(mode, share=mode.share / total) for mode in modes]


def _far_apart_first(modes: list[Mode]) -> np.ndarray:
    """The heaviest, then each time the one furthest from those before; the light ones last."""
    chosen, waiting = modes[:1], [mode for mode in modes[1:] if mode.share > _LIGHT]

    def distance(mode: Mode) -> float:
        return min(float(np.linalg.norm((mode.y - c.y) / c.deviations)) for c in chosen)

    while waiting:
        chosen.append(waiting.pop(int(np.argmax([*map(distance, waiting)]))))
    return np.array([mode.x for mode in [*chosen, *modes[len(chosen) :]][:_MOST]])
