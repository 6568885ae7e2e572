"""Sampling the posterior of a run: its settings, and its chains on the workers."""

from __future__ import annotations

import math
import shutil
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...mcmc.chain import Hmc, Piece
from ...mcmc.options import Options
from ...mcmc.surrogate.examples import Examples
from ...mcmc.tuning import Tuning
from ...mcmc.warmup.schedule import Schedule, Window, checks
from ...mcmc.warmup.windows import Adaptation, first_tuning
from ...options.base import takes
from ...options.models import SampleOptions
from ...stats.objective import Objective
from ...studies import learned
from ...support.deadline import NEVER, Deadline
from ...support.files import write_table
from ...support.notices import quietly, warn
from ...support.progress import ProgressBar, log
from ...support.records import read_arrays, write_arrays
from ...support.store import Arrays, OutOfTime, Store
from ...support.workers import Workers
from ..runs import checkpoints
from ..runs.run import Run, as_run
from .optima import of_the_fit, search_modes
from .pieces import last_state, read_chains, write_piece
from .samples import FOLDER, HMC, OPTIMA, TEMPERING, Samples, options_of, read_samples

if TYPE_CHECKING:
    from .tempering import Tempering

TUNING = "tuning"
_DEFAULTS = {"chains": 4, "seed": 0, "level": 0.95, "tuning": None}
_SAMPLERS: dict[str, dict[str, Any]] = {
    HMC: {"samples": 0, "temperatures": 1},  # 0 goes on until the chains have converged
    TEMPERING: {"samples": 10_000, "temperatures": 4},
}
_ADJUSTABLE = ("samples", "level")
_PIECE_SECONDS = 5.0  # the most work that a kill can cost, for each chain


class TimeUp(InputError):
    """The time limit passed before there was anything to show."""


@takes(SampleOptions)
def sample(options: SampleOptions) -> Samples:
    """Sample the posterior of a fitted run, and store the draws in its `sample` folder.

    The sampler "hmc" is Hamiltonian Monte Carlo, and goes on until its chains have converged;
    "tempering" is pyPESTO's parallel tempering. Chains that have not converged give no intervals.

    Calling it again continues, also to a larger number of samples. Options that are left out keep
    their earlier values.
    """
    deadline = Deadline.within(options.time_limit)
    names = ("samples", "chains", "temperatures", "seed", "level")
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    run = as_run(options.run)
    objective = checkpoints.objective_of(run)
    for name in {"chain", "draw", "cost"} & set(objective.ids):
        raise InputError(f"the table of draws has its own column {name}; rename that parameter.")
    given = _with_sampler(run, options.sampler, given)
    with (
        options.pool() as pool,
        checkpoints.working_in(run, FOLDER, given, _DEFAULTS, _ADJUSTABLE) as place,
    ):
        seconds = min(_PIECE_SECONDS, (options.time_limit or math.inf) / (5 * place[1]["chains"]))
        with suppress(OutOfTime):
            _Chains(run, objective, *place, pool, seconds, deadline).sample()
        if (found := read_samples(run)) is None:
            raise TimeUp(
                "the time limit passed before every chain had started. "
                "Run the command again, or allow more time."
            )
        _save(found)
    warn(*found.notes)
    return found


def _with_sampler(run: Run, name: str | None, given: dict[str, Any]) -> dict[str, Any]:
    """The settings with the sampler's name. Another sampler than before brings its defaults."""
    before = checkpoints.stored_settings(run, FOLDER) or {}
    name = name or before.get("sampler") or HMC
    own = _SAMPLERS[name] if name != before.get("sampler") else {}
    if name == HMC and (own or not (before["tuning"] or _is_done(run, before, given))):
        if not own:
            log.info("These chains were tuned while they drew, so they cannot be continued.")
        own = own | {"tuning": asdict(Options())}
    return {"sampler": name} | own | given


def _is_done(run: Run, before: dict[str, Any], given: dict[str, Any]) -> bool:
    """Whether the stored samples are finished, and nothing but another level is asked of them."""
    with quietly():
        found = read_samples(run)
    is_same = all(given[key] == before[key] for key in given if key != "level")
    return is_same and found is not None and found.finished


def _save(samples: Samples) -> None:
    run, x = samples.run, samples.x
    write_table(samples.folder / "summary.tsv", samples.summary)
    if samples.converged:
        moments = x.mean(axis=0), np.atleast_2d(np.cov(x.T))
        learned.GaussianPosterior.of(run.study, run.parameters, *moments, True).write(run.folder)
    else:
        (run.folder / learned.SAMPLED).unlink(missing_ok=True)


def _next_piece(
    sampler: Hmc | Tempering,
    settings: dict[str, Any],
    chain: int,
    state: Arrays | None,
    length: int,
    seconds: float,
    deadline: Deadline,
) -> Piece:
    state = state or sampler.start(chain, settings["temperatures"], settings["seed"])
    done = int(state["steps"])
    # Short pieces at first give every chain a turn early. A piece has to be back by the deadline.
    stop = deadline.shifted(-seconds / 5).at_most(seconds)
    return sampler.advance(state, min(length - done, done + 50), stop)


class _Chains:
    """The chains of one run. `seconds` is how long a piece may take."""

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
        self.states = [last_state(folder, chain) for chain in range(settings["chains"])]
        self.steps = [int(state["steps"]) if state else 0 for state in self.states]
        self.first_steps = list(self.steps)

    def sample(self) -> None:
        """Lengthen the chains until they are finished. Raises OutOfTime at the deadline."""
        wanted = self.settings["samples"]
        if self.settings["sampler"] == TEMPERING:
            from .tempering import Tempering  # pyPESTO takes seconds to load

            self._extend(Tempering(self.objective, of_the_fit(self.run, self.objective)), wanted)
        elif self.settings["tuning"]:
            options = options_of(self.settings, self.folder)
            schedule = Schedule.of(len(self.objective.ids), options)
            sampler = self._warmed_up(
                options, [w for w in schedule.windows if not 0 < wanted <= w.end]
            )
            further = [
                length for length in checks(schedule.first_check) if length >= max(self.steps)
            ]
            for length in [wanted] if wanted else further:
                self._extend(sampler, length)
                if wanted or getattr(read_samples(self.run), "finished", False):
                    break

    def _warmed_up(self, options: Options, windows: list[Window]) -> Hmc:
        """The sampler after these windows. The tuning after each is kept in a file."""
        path, cache = self.folder / TUNING / "0.npz", self.folder / TUNING / "examples"
        if not path.exists():
            seed, place = self.settings["seed"], self.folder / OPTIMA
            modes = search_modes(self.run, self.objective, seed, place, self.pool, self.deadline)
            write_arrays(path, first_tuning(self.objective, modes, options).arrays())
        for window in windows:
            before, path = path, path.with_stem(str(window.end))
            if min(self.steps) >= window.end and path.exists():
                continue
            tuning = Tuning.from_arrays(read_arrays(before))
            self._extend(Hmc(self.objective, tuning, options), window.end)
            if path.exists():
                continue
            # Or a time limit that is shorter than one adaptation would never let it end.
            store = Store(
                self.pool, None, NEVER if self.steps == self.first_steps else self.deadline
            )
            chains = read_chains(self.folder, len(self.steps))
            known = _examples(cache, window, options)
            adaptation = Adaptation(self.objective, options, window, chains, store)
            tuning, examples = adaptation.tuned(tuning, known)
            if examples is not None:
                write_arrays(cache / path.name, examples._asdict())
            write_arrays(path, tuning.arrays())
        if windows == Schedule.of(len(self.objective.ids), options).windows:
            shutil.rmtree(cache, ignore_errors=True)
        return Hmc(self.objective, Tuning.from_arrays(read_arrays(path)), options)

    def _extend(self, sampler: Hmc | Tempering, length: int) -> None:
        if min(self.steps) >= length:
            return
        queue = self.pool.queue(_next_piece, self.deadline)

        def go_on(chain: int) -> None:
            if self.steps[chain] < length:
                limits = length, self.seconds, self.deadline
                queue.submit(chain, sampler, self.settings, chain, self.states[chain], *limits)

        for chain in np.argsort(self.steps, kind="stable").tolist():
            go_on(chain)
        with ProgressBar("sampling", total=sum(max(length - n, 0) for n in self.steps)) as bar:
            for chain, piece in queue:
                write_piece(self.folder, chain, piece)
                self.states[chain], self.steps[chain] = piece.state, int(piece.state["steps"])
                bar.update(len(piece.draws), f"to step {length}")
                go_on(chain)
        if min(self.steps) < length:
            raise OutOfTime


def _examples(folder: Path, window: Window, options: Options) -> list[Examples]:
    """The surrogate's examples from the last windows before this one. Older ones are deleted."""
    ends = sorted(int(path.stem) for path in folder.glob("[0-9]*.npz"))
    paths = [folder / f"{end}.npz" for end in ends if end < window.end]
    for path in paths[: 1 - options.remembered]:
        path.unlink()
    return [Examples(**read_arrays(path)) for path in paths[1 - options.remembered :]]
