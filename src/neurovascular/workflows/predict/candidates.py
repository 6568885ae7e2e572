"""The parameter sets from which a run's bands are made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...stats.objective import Objective
from ...support.deadline import Deadline
from ...support.files import write_json
from ...support.progress import ProgressBar
from ...support.records import read_json
from ...support.workers import Workers
from ..profile.intervals import read_profiles
from ..runs import checkpoints
from ..runs.run import Run
from ..sample.samples import Samples, hot_draws, read_samples
from .accepted_sets import Explorer

FOLDER = "accepted"
_WALKERS = 8
# Among thousands of points of curves, even 1000 exact draws often give one an R-hat above 1.01.
_USUAL_DRAWS, _FEWEST_IF_LARGE = 4000, 1000
_MOST_HOT = 300


class Candidates(NamedTuple):
    """Points on the parameters' scales. Whether each is accepted is still to be seen."""

    x: np.ndarray
    chain: np.ndarray  # of a draw from the posterior, and otherwise −1
    samples: Samples | None
    finished: bool

    @property
    def is_draw(self) -> np.ndarray:
        return self.chain >= 0


def candidates(
    run: Run,
    objective: Objective,
    settings: Mapping[str, Any],
    room: int,
    pool: Workers,
    deadline: Deadline,
) -> Candidates:
    """The fit and its samples; for an envelope also its rivals, profiles and a search from it.

    Memory has `room` for so many sets.
    """
    fit = objective.scaled(run.parameters)
    others, finished, for_envelope = [fit], True, settings["envelope"]
    if for_envelope:
        explored, finished = _explore(run, objective, fit, settings, pool, deadline)
        others += [*map(objective.scaled, run.rivals), *explored]
    if for_envelope and (profiles := read_profiles(run)) is not None:
        for path in profiles.paths.values():
            others += [np.array(p.x) for p in (path[0], path[-1], min(path, key=lambda p: p.cost))]
    draws, chains = np.empty((0, len(fit))), np.empty(0, int)
    if (samples := read_samples(run)) is not None:
        others += list(_evenly(hot_draws(samples), _MOST_HOT)) if for_envelope else []
        usual = max(_FEWEST_IF_LARGE, min(_USUAL_DRAWS, room - len(others)))
        draws = _evenly(samples.x, settings["draws"] or usual)
        chains = _evenly(samples.draws["chain"].to_numpy(), settings["draws"] or usual)
    distinct = list({point.tobytes(): point for point in others}.values())
    x = np.vstack([distinct, draws])
    return Candidates(x, np.append(np.full(len(distinct), -1), chains), samples, finished)


def _evenly(rows: np.ndarray, most: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def _explore(
    run: Run,
    objective: Objective,
    fit: np.ndarray,
    settings: Mapping[str, Any],
    pool: Workers,
    deadline: Deadline,
) -> tuple[list[np.ndarray], bool]:
    """Where `explore` hops from the fit lead, and whether all were made. Predictions share them."""
    explorer = Explorer.around(objective, fit)
    if not explorer.room >= 0 or not settings["explore"]:
        return [], True
    given = {"seed": settings["seed"]}
    wanted = [len(range(walker, settings["explore"], _WALKERS)) for walker in range(_WALKERS)]
    with checkpoints.working_in(run, f"{FOLDER}/seed-{given['seed']}", given, {}) as (folder, _):
        paths = [folder / f"walker-{walker}.json" for walker in range(_WALKERS)]
        trails: list[Any] = [read_json(path) if path.exists() else [] for path in paths]
        queue = pool.queue(Explorer.hop, deadline)

        def go_on(walker: int) -> None:
            trail = trails[walker]
            if len(trail) < wanted[walker]:
                start = np.array(trail[-1]) if trail else fit
                seed = (settings["seed"], walker, len(trail))
                queue.submit(walker, explorer, start, seed, deadline)

        def missing() -> int:
            return sum(max(n - len(trail), 0) for n, trail in zip(wanted, trails, strict=True))

        for walker in range(_WALKERS):
            go_on(walker)
        with ProgressBar("accepted sets", total=missing()) as bar:
            for walker, found in queue:
                if found is not None:
                    trails[walker].append(found.tolist())
                    write_json(paths[walker], trails[walker])
                    bar.update()
                    go_on(walker)
    found_sets = [np.array(x) for n, trail in zip(wanted, trails, strict=True) for x in trail[:n]]
    return found_sets, not missing()
