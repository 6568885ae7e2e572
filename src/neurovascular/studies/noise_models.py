"""The noise models: how the errors of one series depend on each other.

Each is a class in `NOISE_MODELS`. It may change the series' standard deviations, and may give a
filter that makes its errors independent. `stats/likelihood.py` does the rest.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

_SMOOTHING = 2.0  # s; the deviation of the Gaussian by which squared standard errors are smoothed
_BINS = 20  # in that time


class Filter(Protocol):
    """The inverse of the Cholesky factor L of a correlation matrix. It acts on columns.

    `scale` is the diagonal of L, as a column. A slope is a derivative by the correlation time.
    """

    scale: np.ndarray
    log_scale_slope: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray: ...

    def slope(self, values: np.ndarray, filtered: np.ndarray) -> np.ndarray: ...


class NoiseModel:
    """Independent errors, whose standard deviations are as the study states them."""

    # Whether each observable has a correlation time to estimate, and so a `filter`.
    has_correlation_time = False
    # Whether it is only for averages over time, with normal errors on a linear scale.
    is_for_averages = False

    def deviations(self, times: np.ndarray, stated: np.ndarray) -> np.ndarray:
        return stated

    def filter(self, times: np.ndarray, correlation_time: float) -> Filter:
        raise NotImplementedError


class Correlated(NoiseModel):
    """Errors of a trial average. They are fitted as independent, and `stats/sandwich.py` then
    allows for their correlation.
    """

    is_for_averages = True

    def deviations(self, times: np.ndarray, stated: np.ndarray) -> np.ndarray:
        return np.sqrt(smoothed(times, stated**2))  # type: ignore[no-any-return]


def smoothed(times: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Variances smoothed in time. Those of few trials are rough, and a small one would rule."""
    from scipy.ndimage import gaussian_filter1d

    bins = np.round((times - times.min()) * _BINS / _SMOOTHING).astype(int)
    sums, counts = (
        gaussian_filter1d(np.bincount(bins, each), _BINS, mode="constant")[bins]
        for each in (variances, np.ones(len(times)))
    )
    return sums / counts  # type: ignore[no-any-return]


class Ar1(NoiseModel):
    """Autoregressive errors of order one: two that are Δt apart correlate by exp(−Δt/τ)."""

    has_correlation_time = True

    def filter(self, times: np.ndarray, correlation_time: float) -> Filter:
        return _Ar1Filter(times, correlation_time)


class _Ar1Filter:
    """w = (z − ρ·z_before)/√(1 − ρ²), with ρ the correlation over each point's own gap."""

    def __init__(self, times: np.ndarray, correlation_time: float) -> None:
        # Beyond 700 correlation times nothing is left, as before a steady state.
        gaps = np.minimum(np.append(np.inf, np.diff(times)) / correlation_time, 700)[:, None]
        self.rho, self.scale = np.exp(-gaps), np.sqrt(-np.expm1(-2 * gaps))
        self.rho_slope = self.rho * gaps / correlation_time
        self.log_scale_slope = -self.rho * self.rho_slope / self.scale**2

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.rho * _before(values)) / self.scale  # type: ignore[no-any-return]

    def slope(self, values: np.ndarray, filtered: np.ndarray) -> np.ndarray:
        moved = self.rho_slope * _before(values) / self.scale
        return -moved - filtered * self.log_scale_slope  # type: ignore[no-any-return]


def _before(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:1], values[:-1]])


NOISE_MODELS = {"correlated": Correlated(), "white": NoiseModel(), "ar1": Ar1()}
