"""The χ² test of a study at one parameter set."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import SimulationError
from ..options.base import takes
from ..options.models import CheckOptions
from ..stats import cautions
from ..stats.compared import held_out, points_of
from ..stats.explained import explained, lag_one
from ..stats.objective import Objective
from ..stats.sandwich import Sandwich, needs_adjustment
from ..studies.folder import load_study
from ..studies.noise import with_noise
from ..studies.study import Study
from ..support.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Check(Result):
    """`passed` is the papers' test: χ² at most its 95 % quantile, with a degree of freedom for
    each point; under correlated noise the `cutoff` allows for the correlation.

    `series` has χ² by series, `residuals` a row for each point, and `demands` one for each demand.
    Validation series count only in what is named after them.

    Estimated noise makes χ² as small as the test wants, so `passed` is then None. Nuisance terms
    lower the `degrees_of_freedom`. `r2` is that of the data less those terms, and `canonical_r2`
    that of SPM's response function. `suggested_shift` is in s, `autocorrelation` is that of
    neighbouring residuals, and `warnings` are the reasons not to trust these values.
    """

    problem: str
    data: str
    points: int
    chi2: float
    llh: float
    cutoff: float
    passed: bool | None
    penalty: float
    cost: float
    demands_met: bool
    validation_chi2: float | None
    notes: list[str]
    series: pd.DataFrame
    demands: pd.DataFrame
    residuals: pd.DataFrame
    degrees_of_freedom: int
    noise: str
    prior: str
    r2: float | None
    validation_r2: float | None
    canonical_r2: float | None
    canonical_validation_r2: float | None
    autocorrelation: float | None
    suggested_shift: float | None
    on_bounds: list[str]
    warnings: list[str]
    study: Study = field(repr=False)  # with the checked values as its nominal ones

    def summary(self) -> dict[str, Any]:
        return {k: value for k, value in vars(self).items() if k not in ("residuals", "study")}

    def plot(self) -> Figure:
        from ..plotting.fits import draw_fit

        return draw_fit(self.study)


@takes(CheckOptions)
def check(options: CheckOptions) -> Check:
    """Compare a problem with its data by the χ² test, with AMICI at tight tolerances.

    `parameters` may also be linear values by id.

    >>> check("sten2023_drew").chi2
    """
    study = with_noise(load_study(options.problem, options.data), options.noise)
    values = study.parameter_set(options.parameters)
    at_values = study.at(values)
    notes = list(study.notes)
    try:
        if needs_adjustment(at_values):
            at_values = at_values.adjusted(Sandwich.at(at_values, values).adjustment_at(values))
        objective = Objective(at_values, "amici", guarded=False)
        evaluation = objective.evaluate(objective.nominal)
    except SimulationError as error:
        raise SimulationError(f"{study.id} failed with these values: {error}.") from None
    points, validation_chi2 = points_of(study, "fit", evaluation), None
    if len(study.validation):
        try:
            unseen = Objective(held_out(at_values), "amici", guarded=False)
            predicted = unseen.evaluate(objective.nominal)
        except SimulationError as error:
            notes.append(f"The validation series could not be simulated: {error}.")
        else:
            points = pd.concat(
                [points, points_of(study, "validation", predicted)], ignore_index=True
            )
            validation_chi2 = predicted.chi2
    if objective.noise_is_estimated:
        notes.append("The noise is estimated from the residuals, so there is no χ² test.")
    notes += cautions.assumptions(at_values)
    notes += cautions.past_old_bounds(study, values)
    series = points.groupby(["role", "experiment", "observable"], sort=False)["residual"].agg(
        points="size", chi2=lambda z: float(z @ z)
    )
    share, autocorrelation = explained(at_values, points), lag_one(points)
    shift = cautions.better_shift(study, share, points)
    bounded = cautions.on_bounds(objective, values)
    warnings = cautions.cautions(study, share, shift, bounded, autocorrelation)
    warnings[:0] = objective.outside_meaning(objective.nominal)
    return Check(
        problem=study.id,
        data=study.data,
        points=objective.points,
        chi2=evaluation.chi2,
        llh=evaluation.llh,
        cutoff=objective.cutoff,
        passed=None if objective.noise_is_estimated else evaluation.chi2 <= objective.cutoff,
        penalty=evaluation.penalty,
        cost=evaluation.cost,
        demands_met=evaluation.demands_met,
        validation_chi2=validation_chi2,
        notes=notes,
        series=series.reset_index(),
        demands=objective.demands.report(evaluation.shortfalls),
        residuals=points,
        degrees_of_freedom=objective.degrees_of_freedom,
        noise=study.info.noise or "white",
        prior=study.info.prior_run or study.info.prior or "flat",
        r2=share.r2,
        validation_r2=share.validation_r2,
        canonical_r2=share.canonical_r2,
        canonical_validation_r2=share.canonical_validation_r2,
        autocorrelation=autocorrelation,
        suggested_shift=shift,
        on_bounds=bounded,
        warnings=warnings + cautions.outside_physiology(study, values),
        study=at_values,
    )
