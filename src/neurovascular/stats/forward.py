"""A study's observables as a function of its estimated parameters, without data or noise."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import SimulationError
from ..model.petab_math import parse_formula
from ..studies.builder.unseen import UNSEEN
from ..studies.series import OBSERVABLE_PREFIX
from ..studies.study import Study
from .derivation import Derivation
from .objective import Objective, rebuilt
from .simulations import Observation, Plan, WithJacobian


class Readout(NamedTuple):
    """One observable, or any output of the model, at some times of one experiment."""

    experiment: str
    observable: str
    times: np.ndarray


def without_data(study: Study) -> Study:
    """The study's experiments, parameters and prior. Its one measurement is a placeholder."""
    cells = pd.concat([study.measurements, study.validation]).get("noiseParameters", ())
    noise = {cell for cell in cells if isinstance(cell, str)} | {*study.correlation_times}
    understood = {UNSEEN: study.info.understood.get(UNSEEN, [])}
    nothing: dict[str, Any] = dict.fromkeys(
        ("validation", "demands", "confounds", "replicates", "subjects", "regions"), pd.DataFrame()
    )
    return replace(
        study,
        measurements=study.measurements.head(1).assign(noiseParameters=1.0),
        parameters=study.parameters.drop(index=[n for n in study.parameters.index if n in noise]),
        info=replace(study.info, noise="white", continuous={}, understood=understood),
        adjustment=None,
        **nothing,
    )


class ForwardModel:
    """A point x has the parameters of `study.space`, each on its scale.

    A simulation that fails raises SimulationError, and so does one outside the model's meaning
    unless `guarded` is false.
    """

    def __init__(
        self, study: Study, readouts: Sequence[Readout], engine: str = "fast", guarded: bool = True
    ) -> None:
        self.study, self.readouts, self.engine, self.guarded = study, readouts, engine, guarded
        self._token, self._plan = uuid.uuid4().hex, Plan(study, engine, guarded)
        self._derivation = Derivation(study, self._plan.estimated)
        self._probes: dict[int, Observation] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.study, self.readouts, self.engine
        return rebuilt, (self._token, ForwardModel, arguments, self.guarded)

    @cached_property
    def prior(self) -> Objective:
        """An objective of the study, for its bounds and `prior_residuals`."""
        return Objective(self.study, self.engine)

    def _probe(self, at: int) -> Observation:
        if at not in self._probes:
            experiment, name, times = self.readouts[at]
            formulas = self.study.observables["observableFormula"]
            formula = parse_formula(
                formulas.get(name, formulas.get(OBSERVABLE_PREFIX + name, name))
            )
            rest = self.study.rests.get(experiment)
            self._probes[at] = self._plan.probe(experiment, rest, [formula], times)
        return self._probes[at]

    def __call__(
        self, x: np.ndarray, with_jacobian: bool = False, which: Iterable[int] | None = None
    ) -> list[WithJacobian]:
        """The values of each readout, or of those in `which`, with their derivatives by x."""
        probes = [*map(self._probe, range(len(self.readouts)) if which is None else which)]
        space = self.study.space
        linear = space.linear(x)
        runs = self._plan.run(self._derivation.values(linear), with_jacobian)
        found = [runs.read(probe) for probe in probes]
        if not all(np.isfinite(array).all() for each in found for array in each):
            raise SimulationError("an observable or its derivatives are not finite")
        if not with_jacobian:
            return found
        chain = self._derivation.chain(linear, space.stretch(x, linear))
        return [WithJacobian(values, chain(slopes)) for values, slopes in found]
