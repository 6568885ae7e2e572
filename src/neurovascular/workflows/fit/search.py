"""Fitting a study: its settings, the search and its journal."""

import json
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count, repeat
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, SimulationError
from ...model.model import Model
from ...options.base import takes
from ...options.models import FitOptions
from ...solver.build_cache import seconds_compiling
from ...solver.simulator import simulator
from ...stats.cautions import outside_physiology
from ...stats.objective import Objective
from ...studies import learned
from ...studies.folder import load_study
from ...studies.noise import CORRELATED, with_noise
from ...studies.priors import PHYSIOLOGICAL, with_prior
from ...studies.study import Study
from ...support.deadline import NEVER, Deadline
from ...support.files import writing
from ...support.progress import ProgressBar
from ...support.records import parse_json, restore
from ..runs.run import Run, is_run, open_run, writing_run
from ..runs.settings import RACING, Settings
from .engine_check import trusted_engine
from .multistart import STAGES, StageEnd, SuccessiveHalving
from .outcome import save_learned, save_outcome
from .parts import parts_of

_BATCH = 24
_REFINEMENT = 0.15  # of the time limit, kept for the leaders in case the first batch cannot finish
_STARTS_EACH = 6  # by default, for each estimated parameter
_JACOBIANS_EACH = 100  # about what one start takes
_START_UP = 8.0  # s of a search, below which further processes gain nothing
_AFTER_SEARCH = 0.25  # of the time limit, kept for fitting again under correlated noise
_FEWEST_TO_BREED = 16  # starts
_GAIN = 0.01  # of the cost: after block restarts that gain less, the search begins afresh


@contextmanager
def _journal(folder: Path) -> Iterator[tuple[list[StageEnd], Any]]:
    """The stages so far, and a function that adds one. A line torn by a kill is dropped."""
    path = folder / "legs.jsonl"
    data = path.read_bytes() if path.exists() else b""
    whole_lines = data[: data.rfind(b"\n") + 1]
    remedy = "delete it to search again"
    stage_ends = [
        restore(StageEnd, parse_json(line, path, remedy), path, remedy)
        for line in whole_lines.splitlines()
    ]
    with writing(path), path.open("ab", buffering=0) as file:
        file.truncate(len(whole_lines))
        yield stage_ends, lambda each: file.write(json.dumps(each._asdict()).encode() + b"\n")


def compile_solvers(model: Model, engines: Iterable[str]) -> float:
    """Compile here and once, not in every worker. Returns the seconds, which no limit counts."""
    before = seconds_compiling()
    for name in engines:
        simulator(model, name).engine  # noqa: B018
    return seconds_compiling() - before


def _require_searchable(objective: Objective, settings: Settings) -> None:
    study = objective.study
    if not objective.ids:
        raise InputError(f"{study.id} has no parameter to estimate.")
    bounded = np.isfinite(objective.lower) & np.isfinite(objective.upper)
    if not bounded.all() and (settings.start == "scratch" or settings.starts != 1):
        name = objective.ids[int(np.argmin(bounded))]
        raise InputError(f"{study.id}: starts cannot be drawn, as {name} has no finite bounds.")
    if settings.optimizer not in (RACING, "scatter-search"):
        from .pypesto_optimizers import local_optimizer

        local_optimizer(settings.optimizer)


def _require_nominal_run(objective: Objective, settings: Settings) -> None:
    if settings.start == "nominal":
        try:
            objective.residuals(np.clip(objective.nominal, *objective.bounds))
        except SimulationError as error:
            raise SimulationError(
                f"{objective.study.id} fails at its nominal values: {error}. "
                "Try a fit from scratch."
            ) from None


def _confirmation_seconds(stage_ends: list[StageEnd], settings: Settings) -> float:
    """One check by AMICI costs about as much as 12 iterations with the fast engine."""
    paces = [each.seconds / each.iterations for each in stage_ends if each.iterations > 5]
    return (12 if settings.engine == "fast" else 1) * float(np.median(paces)) if paces else 0.0


def _search(halving: SuccessiveHalving, batch: int, end: Deadline, limit: float | None) -> bool:
    """Whether the search did all that was asked of it."""
    settings = halving.settings
    study = halving.tight.study
    is_halving = settings.start != "nominal" and settings.optimizer == RACING
    perturbs = is_halving and study.info.prior == PHYSIOLOGICAL
    parts = parts_of(study) if is_halving else []
    fresh = 0  # the first start of the last batch that was drawn afresh

    def repairs_help(first: int) -> bool:
        before = halving.lowest(range(fresh, first - batch))
        now = halving.lowest(range(fresh, first))
        return now < before * (1 - math.copysign(_GAIN, before))

    def run_batch(first: int, stop: Deadline) -> bool:
        """Under a prior, half of the starts, or every second batch, are perturbed restarts."""
        nonlocal fresh
        starts = range(first, first + (settings.starts or batch))
        if perturbs and settings.starts and settings.starts >= _FEWEST_TO_BREED:
            half = (len(starts) + 1) // 2
            return halving.batch(starts[:half], stop) and halving.batch(
                starts[half:], stop, perturbed=True
            )
        if parts and repairs_help(first):
            size = math.ceil(batch / len(parts))
            groups = [starts[at : at + size] for at in range(0, batch, size)]
            return all(map(halving.block_restart, groups, repeat(stop), parts, repeat(fresh)))
        fresh = first
        return halving.batch(starts, stop, perturbed=perturbs and first // batch % 2 == 1)

    if limit is None:
        return run_batch(0, end)
    for first in count(0, batch):
        can_refine = first == 0 and settings.optimizer == RACING
        stop = end.shifted(
            -_confirmation_seconds(halving.stage_ends, settings) - can_refine * _REFINEMENT * limit
        )
        if not run_batch(first, stop):
            if can_refine:
                halving.refine_leaders(
                    end.shifted(-_confirmation_seconds(halving.stage_ends, settings))
                )
            break
        if settings.starts:
            return True
    return settings.starts is None


def _default_start(study: Study) -> str:
    """A paper's problem starts from its values. Of a user's study those are only a guess."""
    if study.info.prior == PHYSIOLOGICAL and outside_physiology(study, study.nominal):
        return "scratch"
    return "nominal" if study.info.prior is None and study.info.like is None else "both"


def enough_starts(study: Study) -> int:
    return int(np.clip(_STARTS_EACH * len(study.space.ids), _BATCH // 2, 2 * _BATCH))


def _settings(study: Study, options: FitOptions) -> Settings:
    """Where `start` and `starts` are both left out, a run that is resumed keeps its own."""
    start, starts = options.start or _default_start(study), options.starts
    if options.start is None and starts is None and is_run(options.out):
        stored = open_run(options.out).settings
        start, starts = stored["start"], stored["starts"]
    elif start == "nominal":
        starts = starts or 1
    elif starts is None and (options.time_limit is None or start != "scratch"):
        starts = enough_starts(study) if options.optimizer == RACING else 4
    return Settings(start, starts, options.seed, options.optimizer, options.engine)


def _is_quick(objective: Objective, starts: int | None) -> bool:
    """Whether the search would be over before other processes had started."""
    if starts is None or starts == 1:
        return starts == 1
    with suppress(SimulationError):
        for _ in range(2):  # the first call prepares the solver
            began = time.process_time()
            objective(objective.nominal, True)
        return starts * _JACOBIANS_EACH * (time.process_time() - began) < _START_UP
    return False


def _stages_in(starts: int, settings: Settings) -> int:
    stages = STAGES if settings.optimizer == RACING else STAGES[:1]
    return sum(min(starts, max(2, math.ceil(stage.share * starts))) for stage in stages)


@takes(FitOptions)
def fit(options: FitOptions) -> Run:
    """Fit a problem, and write the run folder `out`. The same call resumes an unfinished run.

    From "nominal" there is one start, and any further `starts` are scattered around it. From
    "scratch" the nominal values are never used; there are 12 to 48 starts, by the number of
    parameters, or as many as fit into `time_limit` seconds. With "both", the first start is at the
    nominal values and the others are from scratch.

    `start` defaults to "both" for a study that `new` made or that has a prior, to "scratch" if the
    nominal values lie far outside that prior, and otherwise to "nominal".

    >>> fit("sten2023_drew", start="scratch", time_limit=60, out="drew").summary["chi2"]
    """
    began = time.time()
    time_limit = options.time_limit
    study = with_prior(
        with_noise(load_study(options.problem, options.data), options.noise), options.prior
    )
    study = replace(study, adjustment=None)  # each fit makes its own
    settings = _settings(study, options)
    starts = settings.starts
    began += compile_solvers(study.model, {options.engine, "amici"})
    asked = Objective(study, options.engine)
    _require_searchable(asked, settings)
    used = trusted_engine(asked, settings)
    tight = asked if used == options.engine else Objective(study, used)
    loose = Objective(study, "search") if used == "fast" else tight
    _require_nominal_run(tight, settings)
    with options.pool(_is_quick(loose, starts)) as pool:
        batch = max(_BATCH, 3 * pool.count) if options.optimizer == RACING else pool.count
        extras = {"time_limit": time_limit, "heat": batch}
        with writing_run(options.out, study, settings, extras) as run:
            if run.finished:
                if not (run.folder / learned.FILE).exists():
                    save_learned(run, Objective(run.study, used), run.parameters)
                return run
            total = None if starts is None else _stages_in(starts, settings)
            with (
                _journal(run.folder) as (stage_ends, append),
                ProgressBar("fit", total=total) as bar,
            ):

                def record(stage_end: StageEnd) -> None:
                    append(stage_end)
                    lowest = min(each.cost for each in stage_ends)
                    bar.update(note=f"best cost {lowest:.2f}")

                bar.update(len(stage_ends))
                halving = SuccessiveHalving(loose, tight, settings, pool, stage_ends, record)
                end = NEVER if time_limit is None else Deadline(began + time_limit)
                kept = _AFTER_SEARCH * (time_limit or 0) * (study.info.noise == CORRELATED)
                done = _search(halving, run.settings["heat"], end.shifted(-kept), time_limit)
            save_outcome(run, tight, stage_ends, settings, done, pool, end)
    return open_run(options.out)
