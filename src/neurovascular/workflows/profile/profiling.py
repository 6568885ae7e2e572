"""`profile`: walking along each profile of a run, and storing the walks as they go."""

from __future__ import annotations

import dataclasses
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ...errors import InputError, unknown_name
from ...options.base import takes
from ...options.models import ProfileOptions
from ...stats.curvature import flat_groups
from ...stats.least_squares import cost_at, minimise
from ...stats.objective import Objective
from ...studies.folder import save_study
from ...studies.scenario import Scenario
from ...support.checks import listed
from ...support.deadline import Deadline
from ...support.files import write_json, write_table
from ...support.notices import warn
from ...support.progress import ProgressBar
from ...support.records import read_json
from ...support.workers import Workers
from ..fit.profile_walk import Parameter, Quantity, Walk, extend, start_walk
from ..runs import checkpoints
from ..runs.run import Run, as_run
from . import share_curve
from .intervals import BETTER, CENTRE, FOLDER, SIDES, Profiles, read_profiles, read_walks
from .predicted_value import Predicted
from .share import Share

_MOST_MOVES = 3  # to a better optimum


@takes(ProfileOptions)
def profile(options: ProfileOptions) -> Profiles:
    """Profile the likelihood of a fitted run, and store the profiles in its `profile` folder.

    Calling it again continues unfinished profiles and adds new ones. The result has all that the
    run now has. The stimulus is that of a profiled `output`.
    """
    deadline = Deadline.within(options.time_limit)
    run = as_run(options.run)
    objective = checkpoints.objective_of(run)
    scenario = Scenario.of(options)
    quantities, of_cell = {}, None
    if options.share is None:
        quantities = _quantities(
            run, objective, options.parameters, options.output, options.at, scenario
        )
    elif options.parameters is not None or options.at is not None or scenario != Scenario():
        raise InputError("the profile of a share takes an output, but no parameter or protocol.")
    else:
        of_cell = Share.of(objective, options.share, options.output, run.parameters)
    with (
        options.pool() as pool,
        checkpoints.working_in(run, FOLDER, {"level": options.level}, {"level": 0.95}) as (
            folder,
            settings,
        ),
    ):
        if not (folder / CENTRE).exists():
            _write_centre(objective, run.parameters, folder, pool, deadline)
        if not (folder / CENTRE).exists():
            raise InputError("the time limit passed before a profile had begun; allow more time.")
        threshold = float(stats.chi2.ppf(settings["level"], 1))
        # A cluster may grow. Here, few walks at a time leave whole profiles when time runs out.
        at_once = 2 * len(quantities) if options.scheduler else pool.count
        _walk(objective, quantities, run, threshold, folder, pool, at_once, deadline)
        for _ in range(_MOST_MOVES * bool(quantities)):
            if not _move_centre(run, objective, quantities, folder, pool, deadline):
                break
            _walk(objective, quantities, run, threshold, folder, pool, at_once, deadline)
        if of_cell is not None:
            x = np.array(read_json(folder / CENTRE)["x"])
            share_curve.trace(objective, of_cell, x, folder, pool, deadline)
        found = read_profiles(run)
        assert found is not None
        _save(found)
    warn(*found.notes)
    return found


def _quantities(
    run: Run,
    objective: Objective,
    parameters: Iterable[str] | None,
    output: str | None,
    at: float | None,
    scenario: Scenario,
) -> dict[str, Quantity]:
    if (output is None) != (at is None) or (output is None and scenario != Scenario()):
        raise InputError("the profile of a prediction needs both an output and a time (`at`).")
    if parameters is None:
        parameters = objective.ids if output is None else []
    quantities: dict[str, Quantity] = {}
    for name in listed(parameters):
        if name not in objective.ids:
            raise unknown_name("estimated parameter", name, objective.ids)
        quantities[name] = Parameter(list(objective.ids).index(name))
    if output is not None and at is not None:
        predicted = Predicted.of(objective, scenario, output, at, run.parameters)
        quantities[predicted.name] = predicted
    if not quantities:
        raise InputError("there is nothing to profile: no estimated parameter was named.")
    return quantities


def _write_centre(
    objective: Objective, start: Mapping[str, float], folder: Path, pool: Workers, end: Deadline
) -> bool:
    """Polish `start` and profile from there; false if the time ran out."""
    for _, centre in pool.run(_centre, [(objective, objective.scaled(start), end)], end):
        if centre is not None:
            if (folder / CENTRE).exists():
                centre["cost_of_fit"] = read_json(folder / CENTRE)["cost_of_fit"]
                for name in read_walks(folder):
                    _write_walks(folder, name, {})
            write_json(folder / CENTRE, centre)
            return True
    return False


def _move_centre(
    run: Run,
    objective: Objective,
    quantities: dict[str, Quantity],
    folder: Path,
    pool: Workers,
    deadline: Deadline,
) -> bool:
    """Begin again from a better optimum, if the walks have found one.

    The parameters that were profiled before join the `quantities`.
    """
    found = read_profiles(run)
    if found is None or found.better is None or len(found.shares):
        return False
    centre = read_json(folder / CENTRE)["cost"]
    if cost_at(objective, objective.scaled(found.better)) > centre - BETTER:
        return False
    for name in (name for name in found.paths if name in objective.ids):
        quantities[name] = Parameter(objective.ids.index(name))
    return _write_centre(objective, found.better, folder, pool, deadline)


def _centre(objective: Objective, x: np.ndarray, deadline: Deadline) -> dict[str, Any] | None:
    """The optimum that profiles start from: a fit that ran out of time has not quite reached it."""
    descent = minimise(objective, x, objective.bounds, iterations=300, deadline=deadline)
    if deadline.passed:
        return None
    return {
        "x": descent.x,
        "cost": cost_at(objective, descent.x),
        # A fit ends closer to its demands than the smooth cost likes; that is not held against it.
        "cost_of_fit": min(cost_at(objective, x), objective.evaluate(x).cost + objective.offset),
        "flat_groups": flat_groups(objective, descent.x),
    }


def _next_try(
    objective: Objective,
    quantity: Quantity,
    walk: Walk | tuple[list[np.ndarray], int, float],
    deadline: Deadline,
) -> Walk:
    if not isinstance(walk, Walk):
        return start_walk(objective, quantity, *walk)
    return extend(objective, quantity, walk, deadline)


def _walk(
    objective: Objective,
    quantities: Mapping[str, Quantity],
    run: Run,
    threshold: float,
    folder: Path,
    pool: Workers,
    at_once: int,
    deadline: Deadline,
) -> None:
    centre = read_json(folder / CENTRE)
    has_moved = centre["cost"] < centre["cost_of_fit"] - BETTER  # the fit is then a rival too
    rivals = [run.parameters] * has_moved + run.rivals
    optima = [np.array(centre["x"]), *map(objective.scaled, rivals)]
    walks = read_walks(folder)
    todo = [
        (name, side)
        for name in quantities
        for side in SIDES
        if (walk := walks.get(name, {}).get(side)) is None or walk.end == "unfinished"
    ]
    for name in quantities.keys() - walks.keys():  # so that a reader knows what is still to come
        _write_walks(folder, name, walks.setdefault(name, {}))
    queue = pool.queue(_next_try, deadline)

    def go_on(name: str, side: str) -> None:
        walk = walks[name].get(side, (optima, SIDES[side], threshold))
        queue.submit((name, side), objective, quantities[name], walk, deadline)

    for name, side in todo[:at_once]:
        go_on(name, side)
    waiting = todo[at_once:]
    with ProgressBar("ends of intervals", total=len(todo)) as bar:
        for (name, side), walk in queue:
            walks[name][side] = walk
            _write_walks(folder, name, walks[name])
            if walk.end == "unfinished":
                go_on(name, side)
                continue
            bar.update()
            if waiting:
                go_on(*waiting.pop(0))


def _write_walks(folder: Path, name: str, sides: Mapping[str, Walk]) -> None:
    stored = {side: dataclasses.asdict(sides[side]) for side in SIDES if side in sides}
    write_json(
        folder / "walks" / f"{checkpoints.digest(name)}.json", {"name": name, "sides": stored}
    )


def _save(profiles: Profiles) -> None:
    write_table(profiles.folder / "intervals.tsv", profiles.intervals)
    write_table(profiles.folder / "points.tsv", profiles.points)
    if len(profiles.shares):
        write_table(profiles.folder / "shares.tsv", profiles.shares)
    if profiles.better is not None:
        shutil.rmtree(profiles.folder / "better", ignore_errors=True)
        save_study(profiles.run.study.at(profiles.better), profiles.folder / "better")
