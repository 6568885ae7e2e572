"""The autocorrelation of a trial average's errors, by restricted likelihood.

The standard errors fix the errors' variance. So where the residuals are smaller than the error
bars, the rest of the error must be slow enough for the fit to have taken it up. Candidates are sums
of white noise, a stationary process and a constant, and the result is their posterior mean. One
short series cannot tell them apart, and the best alone would give narrow intervals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import softmax

_MOST_POINTS = 160  # of a series; a random choice keeps both near and far neighbours
_TIME_SCALES = 14  # from half the sampling interval to twice the series' length
_VASOMOTION = 0.1  # Hz
# The correlation at a lag, for a time scale; both are in s.
_SHAPES: tuple[Callable[..., np.ndarray], ...] = (
    lambda lag, scale: np.exp(-lag / scale),  # Matérn 1/2, which is AR(1)
    lambda lag, scale: (1 + lag / scale) * np.exp(-lag / scale),  # Matérn 3/2
    lambda lag, scale: np.exp(-((lag / scale) ** 2) / 2),
    lambda lag, scale: np.exp(-lag / scale) * np.cos(2 * np.pi * _VASOMOTION * lag),
)
# Shares of the variance, each with its prior odds. The white one is of what is not constant.
_WHITE = {0: 2, 0.03: 1, 0.1: 1, 0.3: 1, 0.6: 1, 0.85: 1, 1: 8}
_CONSTANT = {0: 16, 0.15: 1, 0.4: 1, 0.7: 1, 0.9: 1}
# White variance added to the errors and the candidates alike. Without it the likelihood is ruled
# by the fastest, weakest fluctuations, on which no estimate depends.
_NUGGET = 0.03


@dataclass(frozen=True)
class Autocorrelation:
    """`weights` are the shares of the variance, as [shape, time scale]. The rest is white."""

    time_scales: np.ndarray  # s
    weights: np.ndarray
    constant: float
    variance: float = 1.0

    @property
    def white(self) -> float:
        return max(1 - self.constant - float(self.weights.sum()), 0)

    def __call__(self, lags: np.ndarray) -> np.ndarray:
        """The correlation of two different points that lie `lags` seconds apart."""
        pairs = zip(_SHAPES, self.weights, strict=True)
        parts = (shape(lags[:, None], self.time_scales) @ own for shape, own in pairs)
        return sum(parts, np.full(len(lags), self.constant))  # type: ignore[no-any-return]


@lru_cache(maxsize=8)
def _spectra(times: tuple[float, ...], scales: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    lags = np.abs(np.subtract.outer(times, times))
    values, vectors = np.linalg.eigh([shape(lags, s) for shape, s in product(_SHAPES, scales)])
    return values.clip(0), vectors


def autocorrelation(
    times: np.ndarray, z: np.ndarray, absorbed: np.ndarray, *, variance_known: bool = True
) -> Autocorrelation:
    """Estimate it from errors `z`, as [time, independent series], whose variance is 1 if known.

    `absorbed` is their Jacobian by standard normal parameters: what a fit can have taken up.
    """
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        return Autocorrelation(np.ones(1), np.zeros((len(_SHAPES), 1)), 0.0)
    scales = np.geomspace(np.median(gaps) / 2, 2 * gaps.sum(), _TIME_SCALES)
    chosen = np.sort(np.random.default_rng(0).permutation(len(times))[:_MOST_POINTS])
    left, strengths, _ = np.linalg.svd(absorbed[chosen], full_matrices=False)
    terms = np.c_[(left * strengths)[:, strengths > 0.1], np.ones(len(chosen))]
    constant, white = np.array([*product(_CONSTANT, _WHITE)]).T
    found = []
    for values, vectors in zip(*_spectra(tuple(times[chosen]), tuple(scales)), strict=True):
        variances = (1 - constant[:, None]) * (np.outer(1 - white, values) + white[:, None])
        low_rank = np.repeat([vectors.T @ terms], len(white), axis=0)
        low_rank[..., -1] *= np.sqrt(constant)[:, None]
        found.append(_normal_terms(vectors.T @ z[chosen], variances + _NUGGET, low_rank))
    squares, determinants = np.stack(found, axis=1)
    size = z[chosen].size
    variance = np.ones(squares.shape) if variance_known else squares / size
    scores = -(squares / variance + size * np.log(variance) + determinants) / 2
    odds = np.outer([*_CONSTANT.values()], [*_WHITE.values()]).ravel()
    weights = softmax(scores + np.log(odds)) * variance
    weights /= (total := float(weights.sum()))
    shares = (weights @ ((1 - constant) * (1 - white))).reshape(len(_SHAPES), -1)
    return Autocorrelation(scales, shares, float(weights.sum(axis=0) @ constant), total)


def _normal_terms(z: np.ndarray, variances: np.ndarray, low_rank: np.ndarray) -> np.ndarray:
    """The quadratic form, averaged over the nugget, and the log determinant of a normal density.

    There is one of each for every covariance diag(variances) + low_rank·low_rankᵀ.
    """
    count = z.shape[1]
    scaled = (low_rank / variances[..., None]).swapaxes(1, 2)
    root = np.linalg.cholesky(scaled @ low_rank + np.eye(low_rank.shape[2]))
    taken = np.linalg.inv(root) @ scaled  # by Woodbury's identity
    squares = (1 / variances) @ (z**2 + _NUGGET).sum(axis=1) - ((taken @ z) ** 2).sum(axis=(1, 2))
    squares -= count * _NUGGET * (taken**2).sum(axis=(1, 2))
    determinant = np.log(variances).sum(axis=1) + 2 * np.log(root.diagonal(0, 1, 2)).sum(axis=1)
    return np.array([squares, count * determinant])
