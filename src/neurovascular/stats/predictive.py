"""The posterior predictive check: do data that the fitted model makes look like the real ones?"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import SimulationError
from ..studies.parameter_space import LOG_BASES
from .likelihood import text_column
from .objective import Objective

_DRAWS = 200
_REPLICATES = 10  # of the noise, for each draw


class PredictiveCheck(NamedTuple):
    """`points` has the fitted series with `lower`, `median` and `upper` of new measurements.

    `covered` is the share of the real ones in that range. `p_value` is the chance that new data
    have a larger χ² than the real ones; None if the noise is estimated, which holds it near ½.
    """

    points: pd.DataFrame
    level: float
    covered: float
    p_value: float | None


def predictive_check(objective: Objective, x: np.ndarray, level: float) -> PredictiveCheck:
    study, random = objective.study, np.random.default_rng(0)
    ids = study.measurements["observableId"]
    scales = ids.map(text_column(study.observables, "observableTransformation", "lin"))
    bases = scales.map(LOG_BASES).to_numpy(float)
    laplace = ids.map(text_column(study.observables, "noiseDistribution", "normal")) != "normal"
    shape, made, larger = (_REPLICATES, len(ids)), [], []
    for point in x[np.linspace(0, len(x) - 1, min(_DRAWS, len(x))).astype(int)]:
        with suppress(SimulationError):
            found = objective.evaluate(point)
            z = np.where(laplace, random.laplace(size=shape), random.standard_normal(shape))
            mean, noise = found.simulated + found.nuisance, found.sigma * z
            made.append(np.where(bases > 0, mean * np.exp(bases * noise), mean + noise))
            if objective.adjustment is None:
                chi2 = (z[:, : objective.degrees_of_freedom] ** 2).sum(axis=1)
                larger.append(float(np.mean(chi2 > found.chi2)))
            else:
                larger.append(objective.adjustment.p_value(found.chi2))
    lower, median, upper = np.quantile(np.vstack(made), [(1 - level) / 2, 0.5, (1 + level) / 2], 0)
    points = study.series().assign(lower=lower, median=median, upper=upper)
    covered = float(points["mean"].between(points["lower"], points["upper"]).mean())
    p_value = None if objective.noise_is_estimated else float(np.mean(larger))
    return PredictiveCheck(points, level, covered, p_value)
