"""The model that stands between the input and the data, and others that are as plausible."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.protocols import Protocol
from ...errors import SimulationError
from ...model.equations import names_in
from ...model.evaluator import Evaluator
from ...model.model import Model
from ...model.petab_math import parse_formula
from ...model.setup import Setup
from ...model.steps import Steps
from ...model.stimulus import Stimulus
from ...solver.simulator import State, simulator
from ...solver.validity import first_violation
from ...stats.objective import Objective
from ...stats.prior_draws import draw_from_prior
from ...studies.builder.conditions import build_study
from ...studies.builder.inheritance import Choices, Template
from ...studies.builder.scales import stimulus_gains
from ...studies.priors import PHYSIOLOGICAL, default_prior, with_prior
from ...studies.recordings import PARTIAL_VOLUME
from ...studies.series import OBSERVABLE_PREFIX
from ...studies.study import Study
from ...support.notices import quietly
from ...support.store import Store
from ..design.from_runs import rivals_of
from ..runs.run import Run

ENGINE = "search"
_DRAWS = 64
_TRIED_LEVELS, _LASTING = -(1.15 ** np.arange(20, -30, -1)), 30.0  # the second in s


@lru_cache(maxsize=16)
def _readout(model: Model, text: str) -> Evaluator:
    formula, equations = parse_formula(text), model.equations
    own = {*equations.states, *equations.constants, *equations.rules}
    return Evaluator(equations, [formula], sorted(names_in(formula) - own))


class Vessels(NamedTuple):
    """One parameter set. `formulas` has that of each output, and `values` what they need.

    `size` multiplies every output, as a greater density of vessels would.
    """

    model: Model
    setup: Setup
    formulas: dict[str, str]
    values: Mapping[str, float]
    size: float = 1.0

    def response(
        self,
        edges: np.ndarray,
        levels: np.ndarray,
        times: Mapping[str, np.ndarray],
        memory: int = 0,
    ) -> dict[str, np.ndarray]:
        """For each output, [time, 1 + memory]: its values, and their slopes by the levels.

        The input is levels[j] from edges[j] on, and rest before. Column 1 + p has the sum of the
        slopes by all levels whose j is p modulo `memory`; only the last of them is not forgotten.
        So one run gives the whole banded Jacobian (Curtis, Powell and Reid 1974).
        """
        readouts = {name: _readout(self.model, self.formulas[name]) for name in times}
        read = frozenset(state for each in readouts.values() for state in each.states)
        machine = simulator(self.model, ENGINE)
        constants, start = machine.begin(self.setup)
        parts = np.c_[np.arange(len(levels))[:, None] % max(memory, 1) == np.arange(memory), levels]
        steps = Steps(edges - edges[0], parts, (*[0.0] * memory, 1.0))
        every = np.unique(np.concatenate([*times.values()]))
        begin = State(start.state, np.zeros((memory, len(start.state))))
        course = machine.reading(read).run(
            constants, begin, every - edges[0], [*range(memory)], (), steps
        )
        found = {}
        for name, readout in readouts.items():
            rows = every.searchsorted(times[name])
            at = (
                times[name],
                course.states[rows],
                constants,
                [self.values[n] for n in readout.extras],
            )
            found[name] = np.zeros((len(rows), 1 + memory))
            found[name][:, 0] = readout.values(*at)[0]
            for _, state, slope in readout.slopes((), *at) if memory else ():
                moved = course.sensitivities[:, :, readout.states[state]][rows]
                found[name][:, 1:] += np.asarray(slope)[..., None] * moved
            if not np.isfinite(found[name]).all():
                raise SimulationError(f"{name} is not a number under this input")
        return {name: self.size * own for name, own in found.items()}

    def lowest_input(self) -> float:
        """Down to which a lasting input stays in the valid range. Below, BOLD can rise again."""
        machine = simulator(self.model, ENGINE)
        constants, start = machine.begin(self.setup)
        for level in _TRIED_LEVELS:
            steps = Steps(np.zeros(1), np.array([[level]]), (1.0,))
            with suppress(SimulationError):
                if not first_violation(machine, constants, start, _LASTING, (), steps, None):
                    return float(level)
        return 0.0


class Plausible(NamedTuple):
    """`level` is the mean of the drive that they were fitted with, if any."""

    best: Vessels
    others: list[Vessels]
    basis: str
    level: float | None = None
    is_fitted: bool = False

    def enlarged(self, size: float) -> Plausible:
        best, *others = (each._replace(size=size) for each in (self.best, *self.others))
        return self._replace(best=best, others=others)


def _vessels(
    study: Study, experiment: str, values: Mapping[str, float], outputs: Sequence[str]
) -> Vessels:
    known = study.observables["observableFormula"]
    formulas = {
        name: str(known.get(name, known.get(OBSERVABLE_PREFIX + name, name))) for name in outputs
    }
    setup = replace(study.setup(experiment, values), steps=None, trains=())
    return Vessels(study.model, setup, formulas, study.nominal | dict(values))


def of_the_prior(
    template: Template, outputs: Sequence[str], values: Mapping[str, float], seed: int
) -> Plausible:
    """The gain of a model without cell types is held, as it only sets the input's unit."""
    model = template.model
    gains = [] if model.info.cells else [*stimulus_gains(model)]
    held = [name for name in (*gains, *values) if name in template.parameters]
    series = pd.DataFrame(
        {"experiment": "block", "observable": outputs, "time": 1.0, "mean": 1.0, "sem": 1.0}
    )
    with quietly():
        study = build_study(
            template,
            series,
            [Protocol("block", (Stimulus(0, 10),))],
            Choices(fix=held, values=values),
        )
    if PARTIAL_VOLUME in study.varying:
        study = study.holding({PARTIAL_VOLUME: study.nominal[PARTIAL_VOLUME]})
    if default_prior(study) != PHYSIOLOGICAL or not study.varying:
        return Plausible(_vessels(study, "block", {}, outputs), [], "")
    nominal, objective = study.nominal, Objective(study := with_prior(study, PHYSIOLOGICAL), ENGINE)
    middle, rng = (objective.lower + objective.upper) / 2, np.random.default_rng([28, seed])
    residuals, slopes = objective.prior_residuals(middle, with_jacobian=True)
    centre = objective.linear(middle - np.linalg.lstsq(slopes, residuals, rcond=None)[0])
    draws = [objective.linear(draw_from_prior(objective, rng)) for _ in range(_DRAWS)]
    best, *others = (
        _vessels(study, "block", each, outputs)
        for each in (nominal if template.study else centre, *draws)
    )
    return Plausible(best, others, "the prior of the model's parameters")


def of_a_run(run: Run, outputs: Sequence[str], seed: int, store: Store) -> Plausible:
    study, objective = run.problem, Objective(run.problem, run.engine)
    experiment, x = study.series()["experiment"].iloc[0], objective.scaled(run.parameters)
    rivals = rivals_of("", run, seed, store)[0]
    points = np.vstack([rival.points for rival in rivals])
    points = points[np.linspace(0, len(points) - 1, min(len(points), _DRAWS)).astype(int)]
    draws = np.tile(x, (len(points), 1))
    draws[:, [objective.ids.index(name) for name in rivals[0].ids]] = points
    best, *others = (
        _vessels(study, experiment, objective.linear(each), outputs) for each in (x, *draws)
    )
    level, steps = None, study.setup(experiment, run.parameters).steps
    if steps is not None and len(study.drive):
        level = float(np.average(steps.levels[:-1], weights=np.diff(steps.times)))
    return Plausible(best, others, "the run's uncertainty", level, True)
