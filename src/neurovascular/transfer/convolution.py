"""What a kernel predicts, and how well. The sum over lags has no factor Δt."""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.interpolate import PchipInterpolator

from ..support.progress import ProgressBar, log
from .drift import Drift
from .preprocessing import Pair, interpolate
from .signals import regular_times

_LARGEST_MATRIX = 100_000_000  # entries (800 MB)
_SLOW = 50_000  # samples
_BATCH = 1_000_000  # samples transformed at once


class Convolution:
    """Causal convolution with a pair's input, on its grid, for kernels along the last axis."""

    def __init__(self, pair: Pair, lags: int) -> None:
        self.length = len(pair.x)
        self.size = fft.next_fast_len(self.length + lags - 1, real=True)
        wrapped = np.zeros(self.size)  # the transform is circular, so the past goes at the end
        wrapped[: self.length], wrapped[self.size - lags + 1 :] = pair.x, pair.past(lags)
        self.spectrum = fft.rfft(wrapped)

    def __call__(self, kernels: np.ndarray) -> np.ndarray:
        return fft.irfft(fft.rfft(kernels, self.size) * self.spectrum, self.size)[
            ..., : self.length
        ]


class Score(NamedTuple):
    """`offset` is the fitted baseline's mean, and `drift` its range."""

    offset: float
    rss: float
    r: float
    r2: float
    drift: float = 0.0


def response(pair: Pair, kernel: np.ndarray, interpolation: str | None = None) -> np.ndarray:
    """The convolution alone, at the times of the output."""
    on_grid = Convolution(pair, kernel.shape[-1])(kernel)
    return interpolate(pair.grid, on_grid, pair.time, interpolation or pair.interpolation)


def residuals_of(pair: Pair, kernel: np.ndarray, offset: float = 0.0) -> np.ndarray:
    """A kernel's residuals at the scored samples.

    `offset` matters only if the pair's baseline is not fitted.
    """
    return Drift(pair).removed((pair.y - offset - response(pair, kernel))[pair.scored])


def baseline(pair: Pair, kernel: np.ndarray, offset: float) -> np.ndarray:
    """What the prediction has besides the convolution, at the times of the output."""
    return offset + Drift(pair).fitted((pair.y - offset - response(pair, kernel))[pair.scored])


def predict(pair: Pair, kernel: np.ndarray, offset: float, interpolation: str) -> np.ndarray:
    """The prediction at the times of the output."""
    if not np.isfinite(kernel).all():
        return np.full(len(pair.time), np.nan)
    return baseline(pair, kernel, offset) + response(pair, kernel, interpolation)


def score(pair: Pair, kernel: np.ndarray, offset: float = 0.0) -> Score:
    """RSS, R² and Pearson's r; NaN if undefined. A fitted baseline does not count as explained."""
    if not np.isfinite(kernel).all():
        return Score(offset, np.nan, np.nan, np.nan)
    drift, y = Drift(pair), pair.y[pair.scored]
    predicted = response(pair, kernel)[pair.scored]
    residuals = drift.removed(y - offset - predicted)
    rss = float(residuals @ residuals)
    if not drift.count:  # as Iliski has it
        r = correlation(pair.y, response(pair, kernel, "linear"))
        return Score(offset, rss, r, explained(rss, y))
    slow, y = drift.slow_part(y - predicted), drift.removed(y)
    r = correlation(y, drift.removed(predicted))
    return Score(float(slow.mean()), rss, r, explained(rss, y), float(np.ptp(slow)))


def explained(rss: float, y: np.ndarray) -> float:
    total = float(np.sum((y - y.mean()) ** 2))
    return 1 - rss / total if total else np.nan


def correlation(y: np.ndarray, prediction: np.ndarray) -> float:
    if not np.ptp(prediction) > 1e-12 * np.abs(prediction).max():
        return np.nan
    return float(np.corrcoef(y, prediction / np.ptp(prediction))[0, 1])


def rebin(kernel: np.ndarray, dt: float, new_dt: float) -> np.ndarray:
    """The kernel for another step. Its sum, the gain for a steady input, stays the same."""
    if np.isclose(dt, new_dt, rtol=1e-9, atol=0):
        return kernel
    edges = dt * (np.arange(len(kernel) + 1) - 0.5)
    running_sum = PchipInterpolator(edges, np.concatenate([[0.0], np.cumsum(kernel)]))
    inner_edges = regular_times(dt * (len(kernel) - 1), new_dt)[1:] - new_dt / 2
    return np.diff(running_sum(np.concatenate([edges[:1], inner_edges, edges[-1:]])))


class Projection:
    """Maps kernels to vectors whose squared distance from `target(y)` is the RSS.

    The prediction is linear in the kernel, so the recording is boiled down once to a square
    matrix with a row for each lag. After that a trial kernel costs the same for a recording of any
    length. Where that matrix would be slower than convolving, it convolves.
    """

    def __init__(self, pair: Pair, lags: int) -> None:
        self._pair = pair
        self._times = pair.time[pair.scored]
        self._convolve, self._drift = Convolution(pair, lags), Drift(pair)
        self._matrix: np.ndarray | None = None
        self._basis: np.ndarray | None = None
        rows = len(self._times)
        is_linear = pair.interpolation != "pchip"
        is_quicker = min(rows, lags) * lags < 300 * (self._convolve.size + rows)
        if is_linear and is_quicker and max(rows, len(pair.x) // 10) * lags <= _LARGEST_MATRIX:
            self._matrix = self._delayed_inputs(lags).T
            if rows > lags:
                self._basis, square = linalg.qr(self._matrix, mode="economic", overwrite_a=True)
                # The row of zeros faces the part of y that no kernel can reach.
                self._matrix = np.vstack([square, np.zeros(lags)])
        elif self._convolve.size > _SLOW:
            log.info(
                f"Each trial kernel takes a convolution of {len(pair.x):,} samples. A search may "
                "take minutes; a larger dt or a shorter duration is quicker."
            )

    def _delayed_inputs(self, lags: int) -> np.ndarray:
        padded = np.concatenate([self._pair.past(lags), self._pair.x])
        delayed = np.lib.stride_tricks.sliding_window_view(padded, len(self._pair.x))[::-1]
        rows, count = np.empty((lags, len(self._times))), max(1, _BATCH // self._convolve.size)
        for first in ProgressBar("preparing", range(0, lags, count)):
            rows[first : first + count] = self._at_output(delayed[first : first + count])
        return rows

    def _at_output(self, on_grid: np.ndarray) -> np.ndarray:
        pair = self._pair
        return self._drift.removed(interpolate(pair.grid, on_grid, self._times, pair.interpolation))

    @property
    def width(self) -> int:
        """About how many numbers one kernel takes on its way through."""
        if self._matrix is None:
            return self._convolve.size + len(self._times)
        return sum(self._matrix.shape)

    def target(self, y: np.ndarray) -> np.ndarray:
        scored = self._drift.removed(y[self._pair.scored])
        if self._basis is None:
            return scored
        reachable = scored @ self._basis
        return np.append(reachable, np.linalg.norm(scored - self._basis @ reachable))

    def __call__(self, kernels: np.ndarray) -> np.ndarray:
        """`kernels` has one finite kernel in each row."""
        if self._matrix is None:
            return self._at_output(self._convolve(kernels))
        return kernels @ self._matrix.T
