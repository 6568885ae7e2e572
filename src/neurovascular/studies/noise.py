"""Giving a study one of the noise models, with the parameters that it needs."""

from __future__ import annotations

from dataclasses import replace
from typing import Final, Literal

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from .noise_models import NOISE_MODELS
from .study import Study, correlation_time_id

Noise = Literal["correlated", "white", "ar1"]
CORRELATED: Final = "correlated"
_SHORTEST = 0.1  # of the sampling interval: neighbours then correlate by 5e-5


def default_noise(study: Study) -> Noise:
    """The noise model of a new study."""
    return "ar1" if study.info.continuous else CORRELATED


def with_noise(study: Study, noise: Noise | str | None = None) -> Study:
    """Under `ar1`, each observable has a correlation time to estimate, in s.

    The default is what the study says, else `ar1` if it has continuous runs, else `white`.
    """
    kind = noise or study.info.noise or ("ar1" if study.info.continuous else "white")
    if kind not in [*NOISE_MODELS]:
        raise unknown_name("noise model", str(kind), NOISE_MODELS)
    if (model := NOISE_MODELS[kind]).is_for_averages and study.info.continuous:
        raise InputError(f"{study.id} has continuous runs, whose correlated noise is ar1.")
    if kind == "white" and study.info.noise in (None, "white") and not study.info.continuous:
        return study
    both = pd.concat([study.measurements, *[study.validation] * (len(study.validation) > 0)])
    fitted = set(study.measurements["observableId"])
    rows = {
        correlation_time_id(str(name)): _correlation_time(points, name in fitted)
        for name, points in (
            both.groupby("observableId", sort=False) if model.has_correlation_time else ()
        )
    }
    table = study.parameters.drop(index=[n for n in study.correlation_times if n not in rows])
    if new := {name: row for name, row in rows.items() if name not in table.index}:
        table = pd.concat([table, pd.DataFrame(new.values(), list(new))]).rename_axis("parameterId")
    return replace(study, parameters=table, info=replace(study.info, noise=kind))


def _correlation_time(points: pd.DataFrame, estimated: bool) -> dict[str, str | float]:
    """A row of the parameter table. At the nominal value, neighbours correlate by a half."""
    times = points[np.isfinite(points["time"])].groupby("simulationConditionId")["time"]
    gaps = np.concatenate([[], *(np.diff(np.unique(own)) for _, own in times)])
    interval = float(np.median(gaps)) if len(gaps) else 1.0
    longest = float(np.max((times.max() - times.min()).to_numpy(), initial=10 * interval))
    return {
        "parameterScale": "log10",
        "lowerBound": _SHORTEST * interval,
        "upperBound": longest,
        "nominalValue": interval / np.log(2),
        "estimate": int(estimated),
    }
