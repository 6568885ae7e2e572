"""The noise that a study showed, carried over to an experiment with another timing.

A replicate's errors are a stationary process, and an error in the size of its response.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import orth

from ...stats.autocorrelation import autocorrelation
from ...studies.nuisance import drift_basis

_BIN = 0.5  # s; finer samples are averaged, as no vessel is that quick
_LEAST_VARIANCE = 0.25  # of that of independent errors, in any direction, as for a fit
_ANY_SIZE = 30.0  # times the noise


@dataclass(frozen=True)
class Exponential:
    time: float  # s; 0 is white noise

    def __call__(self, lags: np.ndarray) -> np.ndarray:
        return np.exp(-lags / self.time) if self.time else 0 * lags


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of one replicate, for one output.

    `gain` is the deviation of the response's relative size.

    A continuous run has a `high_pass`, and then its correlation is taken as exact.
    """

    variance: float
    gain: float
    correlation: Callable[[np.ndarray], np.ndarray]
    interval: float  # s
    high_pass: float | None = None
    _whitenings: dict[bytes, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_replicates(cls, times: np.ndarray, errors: np.ndarray, response: np.ndarray) -> Noise:
        """`errors` is [replicate, time], with a mean square that is their variance."""
        size, scale = np.linalg.norm(response), np.sqrt(np.mean(errors**2))
        direction = response / (size or 1)
        along = errors @ direction
        scale = np.sqrt(np.mean((errors - np.outer(along, direction)) ** 2)) or scale or 1
        absorbed = _ANY_SIZE * np.sqrt(len(times)) * direction[:, None]
        found = autocorrelation(times, errors.T / scale, absorbed, variance_known=False)
        plain = cls(found.variance * scale**2, 0.0, found, float(np.median(np.diff(times))))
        expected = plain.variance * direction @ plain._correlations(times, 1) @ direction
        return replace(plain, gain=np.sqrt(max(np.mean(along**2) - expected, 0)) / (size or 1))

    @classmethod
    def pooled(cls, noises: Sequence[Noise], lengths: Sequence[float]) -> Noise:
        """One noise for several series, with the correlation of the longest.

        Variances count by the series' lengths.
        """
        longest = noises[int(np.argmax(lengths))]
        variance, gain = np.average([(n.variance, n.gain**2) for n in noises], 0, lengths)
        return replace(longest, variance=variance, gain=np.sqrt(gain))

    @property
    def samples_in_a_bin(self) -> int:
        return max(round(_BIN / self.interval), 1)

    def times(self, until: float) -> np.ndarray:
        """The centres of the bins after time 0."""
        count = self.samples_in_a_bin
        bins = max(int(until / (count * self.interval) + 1e-6), 1)
        return self.interval * (count * np.arange(bins) + (count + 1) / 2)

    def _correlations(self, times: np.ndarray, count: int) -> np.ndarray:
        """The correlations between the means of `count` samples around each time."""
        lags, where = np.unique(np.abs(times[:, None] - times).round(6), return_inverse=True)
        total = np.zeros(len(lags))
        for offset in range(1 - count, count):
            apart = np.abs(lags + offset * self.interval)
            own = np.where(apart < self.interval / 100, 1, self.correlation(apart))
            total += (count - abs(offset)) / count**2 * own
        return total[where].reshape(len(times), -1)

    def whitening(self, times: np.ndarray) -> np.ndarray:
        """The matrix that gives the stationary errors at these bins a variance of 1, less drift."""
        if (key := times.tobytes()) not in self._whitenings:
            count = self.samples_in_a_bin
            variances, axes = np.linalg.eigh(self._correlations(times, count))
            least = _LEAST_VARIANCE / count if self.high_pass is None else 1e-6
            matrix = (axes / np.sqrt(self.variance * np.maximum(variances, least))).T
            if self.high_pass is not None:
                drift = orth(matrix @ drift_basis(times, self.high_pass))
                matrix -= drift @ (drift.T @ matrix)
            self._whitenings[key] = matrix
        return self._whitenings[key]
