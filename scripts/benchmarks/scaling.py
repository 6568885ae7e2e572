"""How the meta-analysis' Jacobian grows with ten times the pulses, or the experiments."""

from dataclasses import replace

import pandas as pd

from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.study import Study

from .jacobian import cpu_seconds, peak_megabytes


def _more_pulses(study: Study, factor: int) -> Study:
    """Trains of the same length and duty cycle, at a higher frequency."""
    table = study.conditions
    faster = {name: table[name] / factor for name in ("pulse_period", "pulse_width")}
    return replace(
        study, conditions=table.assign(pulse_count=table["pulse_count"] * factor, **faster)
    )


def _more_experiments(study: Study, factor: int) -> Study:
    names = study.measurements["simulationConditionId"]
    copies = [f"_copy{number}" for number in range(factor)]
    conditions = [study.conditions.loc[names.unique()].add_suffix(c, axis=0) for c in copies]
    measurements = [study.measurements.assign(simulationConditionId=names + c) for c in copies]
    return replace(
        study,
        conditions=pd.concat([study.conditions, *conditions]),
        measurements=pd.concat(measurements, ignore_index=True),
    )


def run() -> dict[str, float]:
    from threadpoolctl import threadpool_limits

    study = load_study("sundqvist2024_meta")
    with threadpool_limits(1):
        figures = {"published_size_seconds": cpu_seconds(Objective(study, "search"))}
        for label, grow in (("pulses", _more_pulses), ("experiments", _more_experiments)):
            for factor in (3, 10):
                objective = Objective(grow(study, factor), "search")
                figures[f"{factor}_times_the_{label}_seconds"] = cpu_seconds(objective)
    return figures | {"peak_megabytes": peak_megabytes()}
