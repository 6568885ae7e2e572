"""A likelihood for correlated errors that has the sandwich covariance (Chandler and Bate 2007).

Whitening all of a series magnifies every fault of the assumed covariance, and of the model. So only
the few directions in which the parameters move the curve are whitened. The least-squares estimate
then stays where it was, and its curvature is the inverse of the sandwich covariance. In all other
directions the cost is divided by one factor for each series (Ribatet, Cooley and Davison 2012).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..studies.adjustment import Adjustment, rows_digest
from ..studies.noise import CORRELATED
from ..studies.replicates import deviations
from ..studies.study import Study
from .compared import points_of
from .curvature import prior_root
from .error_covariance import ErrorCovariance, Series
from .objective import Objective
from .run_errors import RunErrors, SharedSeries

_INFORMED = 0.2  # change of the residuals over one deviation of the prior
_LEAST_VARIANCE = 0.25  # of that of independent errors, in any direction


def needs_adjustment(study: Study) -> bool:
    return study.info.noise == CORRELATED and study.own_adjustment is None


def noise_levels(study: Study, values: Mapping[str, float]) -> dict[str, float]:
    """The estimated noise of the series that have no errors."""
    cells = study.measurements.get("noiseParameters", ())
    return {name: values[name] for name in dict.fromkeys(cells) if name in study.varying}


def sensitivities(objective: Objective, x: np.ndarray) -> np.ndarray:
    """The Jacobian of the data's residuals by parameters that are standard normal in the prior."""
    jacobian = objective.blocks(x, with_jacobian=True).data.jacobian
    return jacobian @ prior_root(objective, x)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Sandwich:
    """The errors as one fit shows them. `objective` is not adjusted, and holds the noise levels."""

    objective: Objective
    covariance: ErrorCovariance | RunErrors
    chi2: float
    levels: dict[str, float]

    @classmethod
    def if_needed(cls, study: Study, values: Mapping[str, float], engine: str) -> Sandwich | None:
        """Trial averages always need one, and runs do if their residuals contradict AR(1)."""
        if study.info.noise == CORRELATED:
            return cls.at(study, values, engine)
        if study.info.noise != "ar1" or not study.info.continuous:
            return None
        times = {name: values[name] for name in study.correlation_times if name in study.varying}
        levels = noise_levels(study, values) | times
        objective = Objective(study.holding(levels), engine, guarded=False)
        evaluation = objective.evaluate(objective.scaled(values))
        errors = RunErrors.estimate(points_of(study, "fit", evaluation), study)
        is_needed = errors.contradict_ar1 and objective.ids and levels
        return cls(objective, errors, evaluation.chi2, levels) if is_needed else None

    @classmethod
    def at(cls, study: Study, values: Mapping[str, float], engine: str = "fast") -> Sandwich:
        levels = noise_levels(study, values)
        objective = Objective(study.holding(levels), engine, guarded=False)
        if objective.noise_is_estimated:
            raise InputError(
                f"{study.id}: correlated noise needs a standard error for each point, or one "
                "level of noise for each series."
            )
        x = objective.scaled(values)
        points = points_of(study, "fit", evaluation := objective.evaluate(x))
        is_ratio = points["observable"].map(study.model.outputs) == "1"  # then it is 1 at rest
        points["response"] = points["simulated"] - is_ratio
        parts = deviations(points, study.replicates, study.id)
        covariance = ErrorCovariance.estimate(points, sensitivities(objective, x), parts)
        return cls(objective, covariance, evaluation.chi2, levels)

    def adjustment_at(self, values: Mapping[str, float]) -> Adjustment:
        return self.adjustment(sensitivities(self.objective, self.objective.scaled(values)))

    def adjustment(self, directions: np.ndarray) -> Adjustment:
        """For these `sensitivities`, which may be those of several models side by side."""
        inflation, allowance = np.ones((2, len(directions)))
        for series in self.covariance.series:
            inflation[series.rows] = factor = _inflation(series, directions)
            allowance[series.rows] = series.allowance(factor)
        left, strengths, _ = np.linalg.svd(directions / np.sqrt(inflation)[:, None], False)
        basis = left[:, strengths > _INFORMED]
        # The allowance is in the inflation and in the covariance, so it cancels here.
        covariance = self.covariance.along(basis / np.sqrt(inflation)[:, None])
        variances, vectors = np.linalg.eigh(covariance)
        least = _LEAST_VARIANCE * ((basis @ vectors) ** 2).T @ (1 / inflation)
        plain = Adjustment(
            rows_digest(self.objective.study.measurements),
            inflation * allowance,
            basis,
            vectors / np.sqrt(np.maximum(variances, least)) @ vectors.T,
            *self.covariance.chi2_distribution(),
            1.0,
            self.levels,
        )
        if self.levels or self.chi2 <= plain.cutoff:
            return plain
        # The model's own error is larger than the noise, and counts as such (quasi-likelihood).
        widening = self.chi2 / plain.expected_chi2
        return replace(plain, inflation=widening * plain.inflation, widening=widening)


def _inflation(series: Series | SharedSeries, directions: np.ndarray) -> float:
    """The errors' mean variance along the directions that this series informs; at least 1."""
    left, strengths, _ = np.linalg.svd(directions[series.rows], full_matrices=False)
    if not strengths.any():
        return 1.0
    basis = np.zeros((len(directions), len(strengths)))
    basis[series.rows] = left
    variances = series.along(basis).diagonal()
    informed = strengths**2 / (strengths**2 + np.maximum(variances, 1))
    return max(float(np.average(variances, weights=informed)), 1.0)
