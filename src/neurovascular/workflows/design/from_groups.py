"""The knowledge in a group result: its plausible candidates, and how its subjects differ."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...support.store import Arrays, Store
from ..group.analysis import Analysis
from ..group.candidates import ALL, NONE
from ..group.cohort import WHOLE, read_cohort
from ..group.contrasts import Deviations
from ..group.evidence import Linearised
from ..group.population import Population
from ..group.result import Group
from .knowledge import Done, Knowledge, Rival, draws_for, perturbed_optimum, root_of, stacked_draws
from .noise import Noise


def analysis_of(result: Group) -> tuple[Analysis, str]:
    """The group's analysis as it was made, and the region in question."""
    record = result.record
    if not record["finished"]:
        raise InputError(f"{result.folder} is not finished. Repeat its `nvc group` command.")
    sets = {name: own for name, own in record["sets"].items() if name not in (NONE, ALL)}
    cohort, region = read_cohort(result.study, record["formula"]), result.leading_region or WHOLE
    cohort.series = {region: cohort.series[region]}
    return Analysis(result.study, cohort, result.term, sets, record["seed"]), region


def _draw(
    population: Population, subjects: Deviations, free: np.ndarray, x: np.ndarray, seed: list[int]
) -> Arrays:
    """The data are perturbed as the subjects differ, and the prior as it is wide."""
    rng, count = np.random.default_rng([26, *seed]), len(population(x).values)
    noise = rng.standard_normal(count)
    noise[: population.points] = rng.standard_normal(len(subjects.adjusted)) @ subjects.adjusted
    noise[count - len(population.effects.moved) :] = 0  # the walls of the bounds
    x = perturbed_optimum(population, x, population.bounds, free, noise)
    return {
        "point": x,
        "root": root_of(np.add(*Linearised.at(population, free, x).covariances(subjects))),
    }


def _rivals(
    result: Group, analysis: Analysis, region: str, wanted: list[str], seed: int, store: Store
) -> list[Rival]:
    population, coarse, subjects = analysis.fittings[region]
    optima, effects, size = result.record["optima"][region], population.effects, population.size
    ranking = result.in_region(result.candidates)
    names = wanted or [*ranking["candidate"][ranking["plausible"].astype(bool)]]
    if not wanted and len(names) > 1:  # all sets together can do whatever one of them does
        names = [name for name in names if name != ALL]
    calls = {
        (name, at): (
            population,
            subjects,
            population.free(analysis.members[name]),
            np.array(own[at % len(own)]["x"]),
            [seed, at],
        )
        for name, own in optima.items()
        if name in names
        for at in range(draws_for(size))
    }
    found = store.map("draws", _draw, calls)
    block = max(coarse.blocks, key=lambda each: len(each.rows))
    cells = np.array(
        [population.parameters(unit, block.rows) for unit in np.eye(len(population.bounds[0]))]
    )
    study = population.model.study
    asked = {
        study.space.ids[at]: [*own]
        for at, own in zip(effects.moved, effects.of_term(size).T, strict=True)
    }
    shared = cells.transpose(1, 2, 0), block.weights, asked
    rivals = []
    for name in names:
        points, roots = stacked_draws([found[name, at] for at in range(draws_for(size))])
        rivals.append(Rival(name, 1 / len(names), study, study.space.ids, points, roots, *shared))
    return rivals


def from_group(result: Group, wanted: list[str], seed: int, store: Store) -> Knowledge:
    """The rivals are the `wanted` candidates, or else the plausible ones."""
    analysis, region = analysis_of(result)
    cohort, (population, coarse, _) = analysis.cohort, analysis.fittings[region]
    fullest = max(coarse.blocks, key=lambda each: len(each.rows))
    noises: dict[str, list[tuple[list[Noise], float]]] = {}
    done: dict[str, Done] = {}
    for each in analysis.regressions[region]:
        series, model = each.series, each.model_of(population.effects.contrasts)
        # A contrast's weights have unit length, so its error is that of one curve.
        scores = (
            model.adjustment
            @ model.scores(series.values)
            * np.sqrt(len(series.units) * model.count)
        )
        response = series.values.mean(axis=0) - each.rest
        own = [
            Noise.of_replicates(series.times, errors, response) for errors in scores.swapaxes(0, 1)
        ]
        noises.setdefault(series.observable, []).append((own, np.ptp(series.times)))
        source = cohort.readouts[cohort.views[series.views[0][0]].readout].experiment
        length = series.times[-1] - min((start for start, _ in series.stimulus), default=0)
        done.setdefault(series.experiment, Done(source, series.experiment, {}, length))
        done[series.experiment].times[series.observable] = series.times
    pooled = {
        name: [
            Noise.pooled([n[at] for n, _ in own], [length for _, length in own])
            for at in range(len(fullest.weights))
        ]
        for name, own in noises.items()
    }
    return Knowledge(
        _rivals(result, analysis, region, wanted, seed, store),
        [*done.values()],
        pooled,
        len(cohort.units),
        "draws around the optima of the candidates",
        len(population.effects.levels),
        1 / (fullest.weights[-1] @ fullest.rows[:, -1]) / population.effects.span,
        notes=[f"The designs are for region {region}, which has the clearest effect."]
        * bool(region),
    )
