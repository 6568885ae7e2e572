"""The knowledge in fitted runs: their posterior's modes, or else their plausible optima."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ...errors import InputError
from ...model.setup import stimulus_spans
from ...stats.compared import points_of
from ...stats.curvature import fit_covariance
from ...stats.explained import lag_one
from ...stats.forward import without_data
from ...stats.objective import Objective
from ...stats.posterior import Posterior
from ...stats.run_errors import beyond_chance
from ...stats.sandwich import Sandwich
from ...studies.noise import CORRELATED
from ...studies.replicates import deviations
from ...studies.study import correlation_time_id
from ...support.store import Arrays, Store
from ..runs.run import Run
from ..sample.pieces import read_chain
from ..sample.samples import read_samples
from .knowledge import Done, Knowledge, Rival, draws_for, perturbed_optimum, root_of, stacked_draws
from .noise import Exponential, Noise

POSTERIOR_DRAWS = 100
_FEWEST_IN_A_MODE = 4  # draws
_PLAUSIBLE, _SAME_COST, _MOST_OPTIMA = 10.0, 0.1, 6  # the first two of the cost
_USUAL_REPLICATES = 20


def _draw(objective: Objective, x: np.ndarray, ids: list[str], seed: list[int] | None) -> Arrays:
    """A draw of the parameters `ids`. Without a seed, x is a draw already."""
    own = [objective.ids.index(name) for name in ids]
    if seed is not None:
        rng, blocks = np.random.default_rng([26, *seed]), objective.blocks(x)
        sizes = [len(block.values) for block in blocks]
        noise = rng.standard_normal(sum(sizes)) * np.repeat([1, 0, 1, 0], sizes)
        x = perturbed_optimum(objective, x, objective.bounds, np.array(own), noise)
    return {"point": x[own], "root": root_of(fit_covariance(objective, x)[np.ix_(own, own)])}


def _modes(run: Run, objective: Objective) -> tuple[list[np.ndarray], list[float], bool]:
    """The points of each mode, the modes' weights, and whether the points are posterior draws."""
    if (samples := read_samples(run)) is not None and samples.converged:
        x = samples.x[np.linspace(0, len(samples.x) - 1, POSTERIOR_DRAWS).astype(int)]
        chain, y = read_chain(samples.folder, 0), Posterior(objective).y(x)
        distances = cdist(y, chain.state.get("optima", y[:1]) if chain else y[:1])
        while (counts := np.bincount(labels := distances.argmin(axis=1)))[
            labels
        ].min() < _FEWEST_IN_A_MODE:
            distances[:, np.where(counts, counts, len(x)).argmin()] = np.inf
        order = [at for at in np.argsort(-counts, kind="stable") if counts[at]]
        return [x[labels == at] for at in order], [counts[at] / len(x) for at in order], True
    starts = run.starts[np.isfinite(run.starts["cost"])]
    starts = starts[
        (starts["cost"] <= starts["cost"].min() + _PLAUSIBLE)
        & ~(starts["cost"].diff() < _SAME_COST)
    ]
    others = [*run.rivals] if run.summary.get("adjusted") else starts.to_dict("records")[1:]
    optima = [objective.scaled(each) for each in (run.parameters, *others)][:_MOST_OPTIMA]
    return (
        [np.tile(x, (draws_for(len(x)), 1)) for x in optima],
        [1 / len(optima)] * len(optima),
        False,
    )


def rivals_of(name: str, run: Run, seed: int, store: Store) -> tuple[list[Rival], bool]:
    """One for each mode, and whether their draws are the posterior's."""
    objective, study = Objective(run.study, run.engine, guarded=False), without_data(run.problem)
    if not (ids := study.space.ids):
        raise InputError(f"{run.folder} estimates nothing but its noise.")
    modes, weights, is_sampled = _modes(run, objective)
    guarded = objective if is_sampled else Objective(run.study, run.engine)
    calls = {
        (name, mode, at): (guarded, x, ids, None if is_sampled else [seed, mode, at])
        for mode, own in enumerate(modes)
        for at, x in enumerate(own)
    }
    found, rivals = store.map("draws", _draw, calls), []
    alone = np.eye(len(ids))[None], np.ones((1, 1)), {each: [at] for at, each in enumerate(ids)}
    for mode, weight in enumerate(weights):
        points, roots = stacked_draws([own for key, own in found.items() if key[1] == mode])
        rivals.append(Rival(name, weight, study, ids, points, roots, *alone))
    return rivals, is_sampled


def _noises(run: Run) -> tuple[dict[str, list[Noise]], float, list[str]]:
    """The run's noise, its number of replicates, and what was assumed."""
    study, values, adjustment = run.problem, run.parameters, run.study.own_adjustment
    objective = Objective(study, run.engine, guarded=False)
    points = points_of(study, "fit", objective.evaluate(objective.scaled(values)))
    parts = deviations(points, study.replicates, study.id)
    counts = (parts != 0).sum(axis=1)
    has_errors, notes = points["sem"].notna().any() and not study.info.continuous, []
    replicates = float(np.median(counts[counts > 0])) if counts.any() else 1.0
    if has_errors and not counts.any():
        replicates = _USUAL_REPLICATES
        notes.append(f"The means are taken to be of {replicates} trials, for the recording time.")
    is_smooth = (lag_one(points) or 0) > beyond_chance(len(points))
    is_white = study.info.noise != CORRELATED and not is_smooth
    is_plain = is_white or study.info.noise == "ar1" or bool(study.info.continuous)
    fitted = [] if is_plain else Sandwich.at(study, values, run.engine).covariance.series
    found: dict[str, list[tuple[Noise, float]]] = {}
    for (experiment, name), own in points.sort_values("time").groupby(
        ["experiment", "observable"], sort=False
    ):
        rows, (times, sigma, curve) = own.index, own[["time", "sigma", "simulated"]].to_numpy().T
        interval = float(np.median(np.diff(times))) if len(own) > 1 else 1.0
        response = curve - curve[0]
        if is_plain:
            variance = replicates * np.mean(
                sigma**2 * (adjustment.inflation[rows] if adjustment else 1)
            )
            memory = Exponential(values.get(correlation_time_id(name), 0.0))
            noise = Noise(variance, 0.0, memory, interval, study.info.continuous.get(experiment))
        elif counts[rows].all():
            errors = parts[rows][:, parts[rows].any(axis=0)].T
            noise = Noise.of_replicates(times, errors * np.sqrt(replicates * len(errors)), response)
        else:
            series = next(each for each in fitted if each.rows[0] == rows[0])
            gain = np.linalg.norm(series.gain * sigma) / (np.linalg.norm(response) or 1)  # type: ignore[union-attr]
            variance = replicates * np.mean((series.scale * sigma) ** 2)  # type: ignore[union-attr]
            noise = Noise(variance, gain * np.sqrt(replicates), series.correlation, interval)  # type: ignore[union-attr]
        factor = adjustment.widening if adjustment else 1.0
        noise = replace(noise, variance=noise.variance * factor, gain=noise.gain * factor**0.5)
        found.setdefault(name, []).append((noise, len(own) * interval))
    return (
        {name: [Noise.pooled(*zip(*own, strict=True))] for name, own in found.items()},
        replicates,
        notes,
    )


def _done(run: Run, series: pd.DataFrame) -> list[Done]:
    study, found = run.problem, []
    for name, own in series.sort_values("time").groupby("experiment", sort=False):
        spans = stimulus_spans(study.model, study.setup(name, run.parameters))
        begin = (
            own["time"].min()
            if name in study.info.continuous
            else min((s for s, _ in spans), default=0)
        )
        times = {
            output: each.to_numpy()
            for output, each in own.groupby("observable", sort=False)["time"]
        }
        found.append(Done(name, name, times, own["time"].max() - begin))
    return sorted(found, key=lambda each: study.experiments.index(each.experiment))


def from_runs(runs: Mapping[str, Run], seed: int, store: Store) -> Knowledge:
    """Several runs are rival models of the same data; the first gives the noise."""
    leader = next(iter(runs.values()))
    if len(leader.problem.drive):
        raise InputError(
            f"{leader.folder} is driven by a measured signal, which cannot be designed."
        )
    if not np.isfinite((series := leader.problem.series())["time"]).all():
        raise InputError(f"{leader.folder} has steady states, whose recording time is unknown.")
    each = [rivals_of(name, run, seed, store) for name, run in runs.items()]
    rivals = each[0][0]
    if len(runs) > 1:
        rivals = [replace(Rival.joined(own), weight=1 / len(runs)) for own, _ in each]
    basis = "the posterior" if all(s for _, s in each) else "draws around the plausible optima"
    noises, replicates, notes = _noises(leader)
    return Knowledge(rivals, _done(leader, series), noises, replicates, basis, notes=notes)
