"""Sampling the posterior of a run: its settings, and its chains on the workers."""

from __future__ import annotations

import math
import shutil
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...errors import InputError
from ...mcmc import diagnostics as convergence
from ...mcmc.sampler import CACHE, Arrays, Piece
from ...mcmc.schedule import Schedule
from ...stats.objective import Objective
from ...studies import learned
from ...support.checks import require_fraction, require_whole
from ...support.deadline import NEVER, Deadline
from ...support.files import PathLike, write_table
from ...support.progress import progress_bar
from ...support.records import read_arrays, write_arrays
from ...support.workers import Workers
from ..runs import checkpoints
from ..runs.run import Run
from . import optima
from .pieces import last_state, read_chains, write_piece
from .samplers import HMC, sampler_named
from .samples import ADDED_SETTINGS, FOLDER, OPTIMA, Samples, read_samples

_DEFAULTS = {"chains": 4, "seed": 0, "level": 0.95}
_ADJUSTABLE = ("samples", "level")
_PIECE_SECONDS = 5.0  # the most work that a kill can cost, for each chain


class TimeUp(InputError):
    """The time limit passed before there was anything to show."""


def sample(
    run: Run | PathLike,
    *,
    sampler: Literal["hmc", "tempering"] | None = None,
    samples: int | None = None,
    chains: int | None = None,
    temperatures: int | None = None,
    level: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Samples:
    """Sample the posterior of a fitted run, and store the draws in its `sample` folder.

    Each of `chains` (4) independent chains has `temperatures` levels and takes `samples` steps,
    warm-up included. The `sampler` "hmc" uses Jacobians, has one level and goes on until the chains
    have converged; it is the default. "tempering" is pyPESTO's random walk, with 10 000 steps on
    four levels.

    Calling it again continues, also to a larger number of samples; options that are left out keep
    their earlier values. `time_limit` is in seconds. Unconverged chains give no intervals.
    """
    deadline = Deadline.within(time_limit)
    counts = {
        "samples": (samples, 2 * convergence.FEWEST_DRAWS),
        "chains": (chains, 2),
        "temperatures": (temperatures, 1),
        "seed": (seed, 0),
    }
    given: dict[str, Any] = {
        name: require_whole(name, value, least)
        for name, (value, least) in counts.items()
        if value is not None
    }
    given["level"] = None if level is None else require_fraction("the level", level)
    run = checkpoints.as_run(run)
    objective = checkpoints.objective_of(run)
    for name in {"chain", "draw", "cost"} & set(objective.ids):
        raise InputError(f"the table of draws has its own column {name}; rename that parameter.")
    given = _with_sampler(run, sampler, given)
    with (
        Workers(workers, scheduler) as pool,
        checkpoints.working_in(run, FOLDER, given, _DEFAULTS, _ADJUSTABLE, ADDED_SETTINGS) as place,
    ):
        seconds = min(_PIECE_SECONDS, (time_limit or math.inf) / (5 * place[1]["chains"]))
        found = _Chains(run, objective, *place, pool, seconds, deadline).sample()
        if found is None:
            raise TimeUp(
                "the time limit passed before every chain had started. "
                "Run the command again, or allow more time."
            )
        _save(found)
        if found.finished:
            shutil.rmtree(found.folder / CACHE, ignore_errors=True)
    checkpoints.warn_of(found.notes)
    return found


def _with_sampler(run: Run, name: str | None, given: dict[str, Any]) -> dict[str, Any]:
    """Another sampler than before brings its own defaults."""
    before = (checkpoints.stored_settings(run, FOLDER, ADDED_SETTINGS) or {}).get("sampler")
    name = name or before or HMC
    chosen = sampler_named(name)
    own = {"samples": chosen.samples, "temperatures": chosen.temperatures}
    return {"sampler": name} | (own if name != before else {}) | given


def _save(samples: Samples) -> None:
    run, x = samples.run, samples.x
    write_table(samples.folder / "summary.tsv", samples.summary)
    if samples.converged:
        moments = x.mean(axis=0), np.atleast_2d(np.cov(x.T))
        learned.Learned.of(run.study, run.parameters, *moments, True).write(run.folder)
    else:
        (run.folder / learned.SAMPLED).unlink(missing_ok=True)


def _next_piece(
    objective: Objective,
    settings: dict[str, Any],
    chain: int,
    state: Arrays | np.ndarray,
    shared: Arrays,
    length: int,
    seconds: float,
    deadline: Deadline,
) -> Piece:
    """`state` is that of the chain, or the optima if it has not begun."""
    sampler = sampler_named(settings["sampler"])
    if not isinstance(state, dict):
        own_first, seed = np.roll(state, -chain, axis=0), (settings["seed"], chain)
        state = sampler.first_state(objective, own_first, settings["temperatures"], seed)
    done = int(state["steps"])
    # Short pieces at first give every chain a turn early. A piece has to be back by the deadline.
    stop = deadline.shifted(-seconds / 5).at_most(seconds)
    piece = sampler.advance(objective, state | shared, min(length - done, done + 50), stop)
    # What is shared is large, and has a file of its own.
    return piece._replace(state={k: v for k, v in piece.state.items() if k not in shared})


class _Chains:
    def __init__(
        self,
        run: Run,
        objective: Objective,
        folder: Path,
        settings: dict[str, Any],
        pool: Workers,
        seconds: float,
        deadline: Deadline,
    ) -> None:
        self.run, self.objective, self.folder, self.settings = run, objective, folder, settings
        self.pool, self.seconds, self.deadline = pool, seconds, deadline
        self.states: list[Any] = [last_state(folder, chain) for chain in range(settings["chains"])]
        self.steps = [int(state["steps"]) if state else 0 for state in self.states]
        self.first_steps = list(self.steps)

    def sample(self) -> Samples | None:
        if min(self.steps) == 0:
            if (starts := self._optima()) is None:
                return None
            self.states = [state or starts for state in self.states]
        lengths = [self.settings["samples"]]
        if not self.settings["samples"]:
            checks = Schedule.of(len(self.objective.ids)).checks
            lengths = [n for n in checks if n >= max(self.steps)]
        for length in lengths:
            self._extend_by_stages(length)
            found = read_samples(self.run)
            if found is None or found.finished or found.samples < length or self.deadline.passed:
                break
        return found

    def _optima(self) -> np.ndarray | None:
        if not sampler_named(self.settings["sampler"]).seeks_optima:
            return optima.of_the_fit(self.run, self.objective)
        place = self.folder / OPTIMA, self.pool, self.deadline
        return optima.surveyed(self.run, self.objective, self.settings["seed"], *place)

    def _extend_by_stages(self, length: int) -> None:
        sampler = sampler_named(self.settings["sampler"])
        shared: Arrays = {}
        for meeting in (n for n in sampler.meetings(len(self.objective.ids)) if n < length):
            self._extend(meeting, shared)
            if min(self.steps) < meeting or self.deadline.passed:
                return
            if not (path := self.folder / f"shared-{meeting}.npz").exists():
                chains = read_chains(self.folder, len(self.steps))
                # Or a time limit that is shorter than the meeting would never let it end.
                deadline = NEVER if self.steps == self.first_steps else self.deadline
                place = self.folder, self.pool, deadline
                found = sampler.confer(self.objective, chains, meeting, shared, *place)
                if found is None:
                    return
                write_arrays(path, found)
            shared = read_arrays(path)
        self._extend(length, shared)

    def _extend(self, length: int, shared: Arrays) -> None:
        if min(self.steps) >= length:
            return
        queue = self.pool.queue(_next_piece, self.deadline)

        def go_on(chain: int) -> None:
            if self.steps[chain] < length:
                limits = length, self.seconds, self.deadline
                queue.submit(
                    chain, self.objective, self.settings, chain, self.states[chain], shared, *limits
                )

        for chain in np.argsort(self.steps, kind="stable").tolist():
            go_on(chain)
        with progress_bar("sampling", total=sum(max(length - n, 0) for n in self.steps)) as bar:
            for chain, piece in queue:
                write_piece(self.folder, chain, piece)
                self.states[chain], self.steps[chain] = piece.state, int(piece.state["steps"])
                bar.update(len(piece.draws), f"to step {length}")
                go_on(chain)
