"""The optima of each candidate, by many starts that are passed from one candidate to the others."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.least_squares import cost_at, distinct, minimise
from ...stats.prior_draws import draw_from_prior
from ...support.store import Arrays, Store
from .contrasts import Fitting
from .population import Population

RIVAL = 10.0  # an optimum within this much of a candidate's lowest cost is plausible
_SAME_COST, _SAME_PLACE = 0.1, 0.02  # the second of each parameter's range
_FEW = 12  # parameters, up to which a model has few optima
_TRIES = 20  # to draw a start that can be simulated


class Effort(NamedTuple):
    starts: int  # of the model without effects
    followed: int  # of its optima, which then get all effects
    shared: int  # optima of the other candidates, from which each starts in a round
    rounds: int
    iterations: int


_SMALL, _LARGE = Effort(6, 3, 2, 1, 60), Effort(32, 8, 3, 3, 80)


class Optimum(NamedTuple):
    cost: float
    x: np.ndarray


Optima = dict[str, list[Optimum]]  # by candidate, the best first


def descend(population: Population, free: np.ndarray, start: np.ndarray, iterations: int) -> Arrays:
    found = minimise(
        population,
        start,
        population.bounds,
        iterations=iterations,
        free=free,
        tolerance=0.05,
        left=1e-3,
    )
    return {"x": found.x, "cost": np.array(found.cost)}


def _from_the_prior(population: Population, seed: int, number: int, iterations: int) -> Arrays:
    """Every second start has the other sign of each gain that may have either."""
    prior, rng = population.model.prior, np.random.default_rng([25, seed, number])
    is_signed = (prior.lower < 0) & (np.array(prior.space.scales) == "lin")
    free = population.free(None)
    x = np.zeros(len(free))
    for attempt in range(_TRIES):
        x[: population.size] = mean = draw_from_prior(prior, rng)
        x[: population.size][is_signed] = (-1) ** number * abs(mean[is_signed]) / (2 + attempt)
        if np.isfinite(cost_at(population, x := np.clip(x, *population.bounds))):
            break
    return descend(population, free, x, iterations)


def _towards(
    population: Population, free: np.ndarray, start: np.ndarray, iterations: int
) -> Arrays:
    """Descend from another candidate's optimum, with weaker effects if it cannot be simulated."""
    x = np.where(free, start, 0)
    for _ in range(4):
        if np.isfinite((found := descend(population, free, x, iterations))["cost"]):
            break
        x[population.size :] /= 2
    return found


def _optimum(arrays: Arrays) -> Optimum:
    return Optimum(float(arrays["cost"]), arrays["x"])


def search(
    regions: Mapping[str, Fitting], members: Mapping[str, np.ndarray], seed: int, store: Store
) -> dict[str, Optima]:
    """The plausible optima of each candidate in each region. `members` are positions in μ."""
    coarse = {region: fitting.coarse for region, fitting in regions.items()}
    some = next(iter(coarse.values()))
    effort = _SMALL if some.size <= _FEW else _LARGE
    frees = {c: some.free(m) for c, m in members.items()}
    widest = max(frees, key=lambda name: frees[name].sum())
    calls = {
        (region, number): (population, seed, number, effort.iterations)
        for region, population in coarse.items()
        for number in range(effort.starts)
    }
    plain = store.map("mean response", _from_the_prior, calls)
    found: dict[str, Optima] = {region: {name: [] for name in frees} for region in regions}
    tried: set[Hashable] = set()
    same = _SAME_PLACE * np.ptp(some.bounds, axis=0), _SAME_COST

    def improve(
        step: str, starts: Mapping[tuple[str, str], list[Optimum]], exact: bool = False
    ) -> None:
        calls = {}
        for (region, name), own in starts.items():
            population = regions[region].exact if exact else coarse[region]
            for at, each in enumerate(own):
                tried.add((region, name, each.cost))
                calls[region, name, at] = population, frees[name], each.x, effort.iterations
            found[region][name] = [] if exact else found[region][name]
        for (region, name, _), arrays in store.map(step, _towards, calls).items():
            found[region][name] = distinct([*found[region][name], _optimum(arrays)], *same)

    leaders = {
        region: distinct([_optimum(plain[region, n]) for n in range(effort.starts)], *same)
        for region in regions
    }
    if not all(leaders.values()):
        raise SimulationError(
            f"{some.model.study.model.id} fails under these stimuli at every start."
        )
    improve("all effects", {(r, widest): own[: effort.followed] for r, own in leaders.items()})
    for number in range(effort.rounds + 1):
        starts = {}
        for region, optima in found.items():
            for name in frees:
                rivals = [own for other, own in optima.items() if other != name]
                new = [o for own in rivals for o in own[: 1 if number else effort.shared]]
                new = [o for o in new if (region, name, o.cost) not in tried]
                starts[region, name] = sorted(new, key=lambda o: o.cost)[: effort.shared]
        improve(f"candidates, round {number + 1}", starts)
    plausible = {(r, name): _rivals(own) for r in found for name, own in found[r].items()}
    improve("every subject's timing", plausible, exact=True)
    return {r: {name: _rivals(own) for name, own in found[r].items()} for r in found}


def _rivals(optima: list[Optimum]) -> list[Optimum]:
    return [each for each in optima if each.cost <= optima[0].cost + RIVAL]
