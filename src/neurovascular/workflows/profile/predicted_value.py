"""What is predicted: a study's experiment, perhaps changed, and one output of it at one time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError
from ...solver.simulator import simulate_setup
from ...stats.least_squares import cost_at
from ...stats.objective import Objective
from ...stats.prior_draws import Unseen
from ...studies.scenario import Scenario
from ...studies.series import REST
from ...studies.study import Study
from ...support.checks import require_number
from ...support.deadline import Deadline
from ..fit.profile_walk import ProfilePoint
from .pull import pull


@dataclass(frozen=True)
class Predicted:
    """A quantity to profile: the first residual of `reader`, which is a study of it alone.

    It is held by a made-up measurement (Kreutz, Raue and Timmer 2012, BMC Systems Biology 6: 120).
    The value that is reached lies a little off the one asked for, but exactly on the profile.
    """

    name: str
    reader: Objective

    @classmethod
    def of(
        cls,
        objective: Objective,
        scenario: Scenario,
        output: str,
        at: float,
        fit: Mapping[str, float],
    ) -> Predicted:
        study, engine = objective.study, objective.engine
        scenario, *others = scenario.within(study)
        if others:
            raise InputError(f"choose an experiment of {study.id}: {', '.join(study.experiments)}.")
        at = require_number("the time", at)
        if unseen := Unseen.behind(study, [scenario], [output]):
            raise InputError(
                f"{output} depends on {', '.join(unseen.names)}, of which the data say nothing, so "
                "it has no profile. `nvc predict` gives its band, with the prior's uncertainty."
            )
        # This says plainly what is wrong with an output or a protocol.
        simulate_setup(study.model, scenario.setup(study, fit), [at], [output], engine)
        setup = scenario.symbolic_setup(study)
        cells = {"run": dict(setup.values)}
        for number, train in enumerate(setup.trains, start=2):
            cells["run"] |= train.constants(number)
        row = {"observableId": "_", "simulationConditionId": "run", "time": at, "measurement": 0.0}
        if setup.rest is not None:
            cells["rest"], row[REST] = dict(setup.rest), "rest"
        stimulus = {
            name: table[table["experiment"] == scenario.experiment].assign(experiment="run")
            for name, table in (("events", study.events), ("drive", study.drive))
            if len(table)
        }
        alone = Study(
            study.id,
            study.model,
            study.data,
            pd.DataFrame.from_dict(cells, orient="index", dtype=object),
            pd.DataFrame({"observableFormula": output, "noiseFormula": "1"}, ["_"]),
            study.parameters,
            pd.DataFrame([row]),
            prior=study.prior,
            **(stimulus if setup.steps is not None else {}),
        )
        return cls(f"{output} at {at:.10g} s in {scenario.label}", Objective(alone, engine))

    def limits(self, objective: Objective) -> tuple[float, float]:
        return -np.inf, np.inf

    def value(self, x: np.ndarray) -> float:
        return float(self.reader.residuals(x)[0])

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        residuals, jacobian = self.reader(x, True)
        return float(residuals[0]), jacobian[0]

    def hold(
        self,
        objective: Objective,
        value: float,
        slack: float,
        start: np.ndarray,
        iterations: int,
        deadline: Deadline,
    ) -> tuple[ProfilePoint, bool]:
        end = pull(objective, self, value, slack, start, iterations=iterations, deadline=deadline)
        point = ProfilePoint(self.value(end.x), cost_at(objective, end.x), end.x.tolist())
        return point, end.converged
