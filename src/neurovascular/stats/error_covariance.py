"""The covariance of trial averages' errors: from their replicates, or else from the residuals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ..studies.noise_models import smoothed
from .autocorrelation import Autocorrelation, autocorrelation

# Error bars are estimates too. Where their number is unknown, that of a study of animals is taken.
_USUAL_FREEDOM = 10
_LAGS = 4000  # at which an autocorrelation is tabulated
_CELLS = 2_000_000  # of a correlation matrix that are held at once


def student_allowance(freedom: int) -> float:
    """The factor on a variance that turns a normal 95 % interval into Student's."""
    return float(stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2


@dataclass(frozen=True)
class Series:
    """One series' errors, in units of σ: a stationary process times `scale`, and an error in the
    response's size, whose standard deviation is the curve `gain`.
    """

    rows: np.ndarray
    times: np.ndarray
    scale: np.ndarray
    gain: np.ndarray
    correlation: Autocorrelation
    replicates: int  # or 0
    copies: float = 1.0  # how many series of its experiment have these same errors

    def _stationary(self, values: np.ndarray, power: int = 1) -> np.ndarray:
        """The product of `values` and the matrix of correlations, each raised to `power`."""
        times = self.times
        lags = np.ptp(times) * np.linspace(0, 1, _LAGS) ** 2
        table, result = self.correlation(lags), np.empty(values.shape)
        for part in np.array_split(np.arange(len(times)), 1 + len(times) ** 2 // _CELLS):
            matrix = np.interp(np.abs(times[part, None] - times), lags, table)
            matrix[np.arange(len(part)), part] += self.correlation.white
            result[part] = matrix**power @ values
        return result

    def along(self, directions: np.ndarray) -> np.ndarray:
        """Dᵀ·Σ·D, for directions D that have a row for each of the study's points."""
        own = directions[self.rows]
        scaled, size = own * self.scale[:, None], self.gain @ own
        return self.copies * (scaled.T @ self._stationary(scaled) + np.outer(size, size))

    def moments(self) -> tuple[float, float]:
        """The traces of Σ and Σ²."""
        variances, gain, size = self.scale**2, self.scale * self.gain, self.gain @ self.gain
        squares = variances @ self._stationary(variances, 2) + 2 * gain @ self._stationary(gain)
        return variances.sum() + size, self.copies * (squares + size**2)

    @property
    def freedom(self) -> int:
        return self.replicates - 1 if self.replicates else _USUAL_FREEDOM

    def allowance(self, inflation: float) -> float:
        factor = student_allowance(self.freedom)
        # Smoothing makes the error bars exact where the errors are independent.
        return factor if self.replicates else 1 + (factor - 1) * (1 - 1 / inflation)


@dataclass(frozen=True)
class ErrorCovariance:
    """The covariance of a study's errors, in units of σ.

    `deviations` is [point, replicate], as in studies/replicates.py.
    """

    series: list[Series]
    deviations: np.ndarray

    @classmethod
    def estimate(
        cls, points: pd.DataFrame, absorbed: np.ndarray, deviations: np.ndarray
    ) -> ErrorCovariance:
        """`points` is as `Check.residuals`, with the model's change from rest as `response`.

        `absorbed` is the residuals' Jacobian by standard normal parameters.
        """
        deviations = deviations / points[["sigma"]].to_numpy()
        found: list[Series] = []
        for _, experiment in points.sort_values("time").groupby("experiment", sort=False):
            groups = experiment.groupby("observable", sort=False)
            own = [_series(each, absorbed, deviations) for _, each in groups]
            found += _with_copies(own, points["residual"].to_numpy())
        for series in (series for series in found if not series.replicates):
            deviations[series.rows] = 0
        return cls(found, deviations)

    def along(self, directions: np.ndarray) -> np.ndarray:
        """Dᵀ·Σ·D. With few replicates for so many directions, it leans on each series' process."""
        count, total = directions.shape[1], np.zeros((directions.shape[1],) * 2)
        trust = np.zeros(len(directions))
        for series in self.series:
            share = series.freedom / (series.freedom + count) if series.replicates else 0
            trust[series.rows] = share
            total += (1 - share) * series.along(directions)
        sampled = directions.T @ (np.sqrt(trust)[:, None] * self.deviations)
        return total + sampled @ sampled.T  # type: ignore[no-any-return]

    def chi2_distribution(self) -> tuple[float, tuple[float, float]]:
        """The mean of χ², and the degrees of freedom of its F distribution, by Satterthwaite."""
        traces, squares = np.array([series.moments() for series in self.series]).T
        kept = np.array([series.replicates > 2 for series in self.series])
        square = squares.sum()
        if kept.any():  # only the replicates show how series correlate
            own = [series for series, is_kept in zip(self.series, kept, strict=True) if is_kept]
            parts = self.deviations[np.concatenate([series.rows for series in own])]
            n, products = min(series.freedom for series in own), parts.T @ parts
            unbiased = (np.sum(products**2) - products.trace() ** 2 / n) * n**2 / (n + 2) / (n - 1)
            square = max(square, unbiased + squares[~kept].sum())
        freedom = float(traces.sum() ** 2 / square)
        trials = min(series.freedom for series in self.series)
        return float(traces.sum()), (freedom, freedom * trials)


def _series(points: pd.DataFrame, absorbed: np.ndarray, deviations: np.ndarray) -> Series:
    rows, nothing = points.index.to_numpy(), np.zeros(len(points))
    times, z, sem, sigma, response = (
        points[["time", "residual", "sem", "sigma", "response"]].to_numpy(float).T
    )
    parts = deviations[rows][:, deviations[rows].any(axis=0)]
    if (count := parts.shape[1]) and parts.any(axis=1).all():
        errors = parts * np.sqrt(count)
        correlation = autocorrelation(times, errors, np.empty((len(rows), 0)))
        return Series(rows, times, nothing + 1, nothing, correlation, count)
    if np.isnan(sem).any():
        correlation = autocorrelation(times, z[:, None], absorbed[rows], variance_known=False)
        return Series(rows, times, nothing + np.sqrt(correlation.variance), nothing, correlation, 0)
    gain = _gain_error((sem / sigma) ** 2, 1 / sigma, response / sigma)
    left = smoothed(times, np.maximum(sem**2 - (gain * sigma) ** 2, 0))
    scale = np.maximum(np.sqrt(left) / sigma, 0.1)
    correlation = autocorrelation(times, (z / scale)[:, None], absorbed[rows] / scale[:, None])
    return Series(rows, times, scale, gain, correlation, 0)


def _gain_error(variances: np.ndarray, level: np.ndarray, response: np.ndarray) -> np.ndarray:
    """The part of the error bars that grows with the response, by regression on its square.

    Trials and animals differ in the size of their response. A fit takes that error up whole, so
    only the error bars show it. What lies within two standard errors of 0 is left to chance.
    """
    design = np.c_[level**2, response**2]
    if len(design) < 4 or np.linalg.matrix_rank(design) < 2:
        return 0 * response
    inverse = np.linalg.pinv(design)
    slopes = inverse @ variances
    error = np.linalg.norm(inverse[1]) * np.std(variances - design @ slopes)
    return np.sqrt(max(slopes[1] - 2 * error, 0)) * response  # type: ignore[no-any-return]


def _with_copies(series: list[Series], z: np.ndarray) -> list[Series]:
    """Outputs of one experiment can share their errors, as HbO and HbT do.

    Without replicates, each counts 1 + Σr² times, over the correlations r of its residuals with
    those of the others, less what chance gives.
    """
    copies = np.ones(len(series))
    unknown = [at for at, each in enumerate(series) if not each.replicates]
    if len(unknown) > 1:
        moments = {at: series[at].moments() for at in unknown}
        for at, other in permutations(unknown, 2):
            own = z[series[at].rows]
            theirs = np.interp(series[at].times, series[other].times, z[series[other].rows])
            chance = min(moments[each][1] / moments[each][0] ** 2 for each in (at, other))
            if (size := (own @ own) * (theirs @ theirs)) > 0 and chance < 1:
                copies[at] += max((own @ theirs) ** 2 / size - chance, 0) / (1 - chance)
    return [replace(each, copies=float(n)) for each, n in zip(series, copies, strict=True)]
