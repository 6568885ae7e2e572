"""The spectrum of a run's noise in bands of frequency, for one series or for many together.

Stationary noise has nearly independent coefficients in a cosine transform. Their log variance in
each band gets a normal prior, which the series of a map estimate together (empirical Bayes).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.linalg import block_diag
from scipy.special import digamma, polygamma

from ..studies.nuisance import Part

VASCULAR = 0.25  # Hz; faster noise hardly enters an estimate of a haemodynamic response
_MOST_BANDS, _LEAST_FREEDOM = 32, 5
_KNEE = 0.05  # Hz; bands are even in log(frequency + this)
_FEWEST_COEFFICIENTS = 40
# The prior of a log spectrum: deviations and lengths on that axis, of its trend and of its peaks.
_TREND, _PEAKS = (2.0, 1.0), (0.6, 0.15)
_PRIOR_SERIES = 5  # as many independent series as that prior counts for


class Bands:
    """The cosine coefficients of a series' `parts`, up to `highest` Hz. Gaps are closed up.

    `terms` [coefficient, term] is what remains there of the nuisance terms.
    """

    def __init__(self, times: np.ndarray, parts: Sequence[Part], highest: float = VASCULAR) -> None:
        self.parts, self._kept, terms, frequencies = parts, [], [], []
        for points, basis in parts:
            count = len(own := times[points])
            frequency = np.arange(count) * (count - 1) / (2 * count * (np.ptp(own) or 1))
            spread = dct(basis, axis=0, norm="ortho") if basis.size else basis
            is_slow = (frequency <= highest) | (np.arange(count) < _FEWEST_COEFFICIENTS)
            self._kept.append(kept := is_slow & ((spread**2).sum(axis=1) < 0.99))
            left, strengths, _ = np.linalg.svd(spread[kept], full_matrices=False)
            terms.append(left[:, strengths > 1e-6])
            frequencies.append(frequency[kept])
        self.terms, self.frequencies = block_diag(*terms), np.concatenate(frequencies)
        place = np.log(self.frequencies + _KNEE)
        fine = ((place - place.min()) / (np.ptp(place) + 1e-9) * _MOST_BANDS).astype(int)
        freedom = np.bincount(fine, 1 - (self.terms**2).sum(axis=1))
        joined, band, filled = np.zeros(len(freedom), int), 0, 0.0
        for at, own_freedom in enumerate(freedom):
            joined[at], filled = band, filled + own_freedom
            if min(filled, freedom[at + 1 :].sum()) >= _LEAST_FREEDOM - 1e-9:
                band, filled = band + 1, 0.0
        self.band = joined[fine]
        self.members = (self.band[:, None] == np.arange(band + 1)).astype(float)
        self.places = place @ self.members / self.members.sum(axis=0)

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """[series, coefficient] from [series, point]."""
        pairs = zip(self.parts, self._kept, strict=True)
        return np.hstack([dct(values[:, part.points], norm="ortho")[:, k] for part, k in pairs])

    def residuals(
        self, coefficients: np.ndarray, design: np.ndarray, logs: np.ndarray | float = 0.0
    ) -> Residuals:
        """After a regression on `design`, weighted by the bands' log variances."""
        spread = np.broadcast_to(np.exp(np.divide(logs, 2)), len(self.places))[self.band]
        basis = np.linalg.qr(design / spread[:, None])[0]
        z = coefficients / spread
        z -= z @ basis @ basis.T
        freedom = ((1 - (basis**2).sum(axis=1)) @ self.members).clip(0.1)
        powers = (z * spread) ** 2 @ self.members / freedom
        powers = np.maximum(powers, 1e-14 * (coefficients**2).mean(axis=1, keepdims=True) + 1e-300)
        bias = digamma(freedom / 2) - np.log(freedom / 2)
        return Residuals(z, np.log(powers) - bias, polygamma(1, freedom / 2))


class Residuals(NamedTuple):
    z: np.ndarray  # [series, coefficient], whitened
    logs: np.ndarray  # [series, band]: unbiased estimates of the log variance
    variances: np.ndarray  # of those estimates


class SpectrumPrior(NamedTuple):
    """A normal prior of the log variances in the bands."""

    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, bands: Bands, coefficients: np.ndarray, design: np.ndarray) -> SpectrumPrior:
        """Estimate the prior from the series themselves.

        Those that share their noise count as fewer.
        """
        apart = bands.places[:, None] - bands.places
        wide = sum(size**2 * np.exp(-((apart / far) ** 2) / 2) for size, far in (_TREND, _PEAKS))
        mean = np.zeros(len(apart))
        for _ in range(2):
            z, logs, variances = bands.residuals(coefficients, design, mean)
            logs = logs - np.average(logs, 1, 1 / variances)[:, None]
            mean = logs.mean(axis=0)
        z /= np.linalg.norm(z, axis=1, keepdims=True).clip(1e-300)
        count, freedom = len(z), max(z.shape[1] - design.shape[1], 1)
        squares = np.sum((z @ z.T if count < z.shape[1] else z.T @ z) ** 2)
        shared = max((squares - count) / max(count * (count - 1), 1) - 1 / freedom, 0)
        independent = count / (1 + (count - 1) * shared)
        scatter = (logs - mean).T @ (logs - mean) / max(count - 1, 1)
        strengths, axes = np.linalg.eigh(scatter - (1 - shared) * np.diag(variances))
        own = axes * strengths.clip(0) @ axes.T + np.diag(variances) / independent
        doubt = _PRIOR_SERIES / (_PRIOR_SERIES + independent - 1)
        return cls((1 - doubt) * mean, doubt * wide + (1 - doubt) * own + 100)  # any level

    def posterior(self, residuals: Residuals) -> tuple[np.ndarray, np.ndarray]:
        """Each series' log variances, and the covariance that they all have."""
        _, logs, variances = residuals
        gain = np.linalg.solve(self.covariance + np.diag(variances), self.covariance)
        centre = self.mean + np.average(logs - self.mean, 1, 1 / variances)[:, None]
        return centre + (logs - centre) @ gain, variances[:, None] * gain


def colour(times: np.ndarray, z: np.ndarray, parts: Sequence[Part]) -> tuple[int, float]:
    """Degrees of freedom and χ² of a test that `z` is white, of variance 1, below `VASCULAR`."""
    bands = Bands(times, parts)
    coefficients = bands.coefficients(z[None])[0]
    coefficients -= bands.terms @ (bands.terms.T @ coefficients)
    freedom = (1 - (bands.terms**2).sum(axis=1)) @ bands.members
    powers = (coefficients**2 @ bands.members / freedom).clip(1e-300)
    ratio = freedom * (powers - 1 - np.log(powers)) / (1 + 1 / (3 * freedom))  # Bartlett's
    return len(freedom), float(ratio.sum())
