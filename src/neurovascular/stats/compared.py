"""A study's points beside the model, for the fitted and the held-out series alike."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..errors import SimulationError
from ..studies.study import Study
from .objective import Evaluation, Objective


def held_out(study: Study) -> Study:
    """The study of the validation series alone."""
    nothing = pd.DataFrame()
    return replace(study, measurements=study.validation, validation=nothing, demands=nothing)


def points_of(study: Study, role: str, evaluation: Evaluation) -> pd.DataFrame:
    return study.series(role).assign(
        simulated=evaluation.simulated,
        sigma=evaluation.sigma,
        residual=evaluation.z,
        nuisance=evaluation.nuisance,
    )


def compared_points(study: Study, values: Mapping[str, float]) -> pd.DataFrame:
    """The table `Check.residuals`, computed by the fast engine.

    Held-out series that fail have no model values.
    """
    objective = Objective(study := study.at(values), guarded=False)
    parts = [points_of(study, "fit", objective.evaluate(objective.nominal))]
    if len(study.validation):
        parts.append(study.series("validation"))
        with suppress(SimulationError):
            unseen = Objective(held_out(study), guarded=False).evaluate(objective.nominal)
            parts[-1] = points_of(study, "validation", unseen)
    return pd.concat(parts, ignore_index=True).fillna({"nuisance": 0.0})
