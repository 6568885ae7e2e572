"""From two raw signals to the pair that is fitted: cut, filter, resample."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

from ..errors import InputError
from ..support.notices import warn
from .input_levels import earlier_level
from .signals import LONGEST_HISTORY, ROUNDING, Signal, regular_times

HIGH_PASS = 128.0  # s, as for a study of continuous runs
_FEWEST_SAMPLES = 5
_LONGEST_GAP, _AFTER_GAP = 1.0, 15.0  # s; most responses have faded after the latter
_FASTER = 1.05  # samples in a step, from which a signal is averaged


@dataclass(frozen=True)
class Treatment:
    """Times are in s. `median` and `savgol` are windows in raw samples, for input and output.

    Drift slower than the period `high_pass` is fitted. With `iliski` no baseline is, the input is
    0 before the cut, and it is resampled without averaging.
    """

    cut: tuple[float, float]
    dt: float
    median: tuple[int, int] = (0, 0)
    savgol: tuple[int, int] = (0, 0)
    interpolation: str = "spline"
    high_pass: float | None = HIGH_PASS
    iliski: bool = False

    def __post_init__(self) -> None:
        try:
            start, end = (float(limit) for limit in self.cut)
        except (TypeError, ValueError):
            raise InputError(f"cut must be two times in s, not {self.cut!r}.") from None
        if not start < end:
            raise InputError(f"cut: the start, {start:g} s, must lie before the end, {end:g} s.")
        object.__setattr__(self, "cut", (start, end))


@dataclass(frozen=True)
class Pair:
    """The input `x` on the regular `grid`, and the output `y` at `time`.

    `scored` marks the samples of `y` that enter the residual sum of squares, for which the
    prediction is carried to `time` by `interpolation`. `before` is the input on the steps before
    the grid, as far as it was recorded, and `level` stands for it before that. `pilot` is a first
    estimate of the kernel, with which that level is fitted along with the drift; None if the level
    is known. `high_pass` is None if neither offset nor drift is fitted.
    """

    grid: np.ndarray
    x: np.ndarray
    time: np.ndarray
    y: np.ndarray
    scored: np.ndarray
    dt: float
    interpolation: str
    high_pass: float | None = None
    before: np.ndarray = field(default_factory=lambda: np.zeros(0))
    level: float = 0.0
    pilot: np.ndarray | None = None

    def past(self, lags: int) -> np.ndarray:
        """The input on the `lags` − 1 steps before the grid."""
        return np.concatenate([np.full(lags - 1, self.level), self.before])[len(self.before) :]


def interpolate(time: np.ndarray, values: np.ndarray, at: np.ndarray, method: str) -> np.ndarray:
    """Interpolate along the last axis, and extrapolate beyond the ends."""
    if method != "linear":
        kind = CubicSpline if method == "spline" else PchipInterpolator
        return kind(time, values, axis=-1)(at)
    left = np.clip(np.searchsorted(time, at) - 1, 0, len(time) - 2)
    share = (at - time[left]) / (time[left + 1] - time[left])
    return values[..., left] * (1 - share) + values[..., left + 1] * share


def common_span(source: Signal, target: Signal) -> tuple[float, float]:
    start, end = max(source.time[0], target.time[0]), min(source.time[-1], target.time[-1])
    if start >= end:
        raise InputError(
            f"the signals do not overlap in time: {_span(source)} and {_span(target)}. "
            "Both need the same clock, in seconds."
        )
    return float(start), float(end)


def treat(source: Signal, target: Signal, treatment: Treatment, deconvolving: bool) -> Pair:
    """For deconvolution, Iliski resamples the output too; we average one that is faster."""
    pair = treat_input(source, treatment)
    time, y, recorded = _cut_and_filter(target, treatment, 1)
    if deconvolving and treatment.iliski:
        y = interpolate(time, y, pair.grid, treatment.interpolation)
        return replace(pair, y=y)
    if not treatment.iliski:
        recorded &= ~_after_gaps(source, time)
        if recorded.sum() < _FEWEST_SAMPLES:
            raise InputError(f"{source.source} has gaps throughout the output; fill or cut them.")
    time, y = time[recorded], y[recorded]
    if deconvolving:
        time, y = binned(time, y, treatment.dt)
    # The last sample lies at or past the end of the grid, where a cubic is not to be trusted.
    scored = np.arange(len(y)) < len(y) - 1
    interpolation = "linear" if source.is_boxcar or deconvolving else treatment.interpolation
    return replace(pair, time=time, y=y, scored=scored, interpolation=interpolation)


def _after_gaps(source: Signal, time: np.ndarray) -> np.ndarray:
    """Which of the output's times answer an input that is missing for too long to be bridged."""
    missing = np.diff(np.isnan(source.value), prepend=False, append=False)
    first, beyond = np.flatnonzero(missing).reshape(-1, 2).T
    starts, ends = source.time[first], source.time[beyond - 1]
    is_long = ends - starts > _LONGEST_GAP
    until = np.append(-np.inf, ends[is_long] + _AFTER_GAP)
    return time <= until[np.searchsorted(starts[is_long], time, "right")]


def binned(time: np.ndarray, values: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean time and value of the samples in each step, if there are several to a step."""
    if np.median(np.diff(time)) * _FASTER > dt:
        return time, values
    steps = np.unique(np.floor((time - time[0]) / dt + ROUNDING), return_inverse=True)[1]
    counts = np.bincount(steps)
    return np.bincount(steps, time) / counts, np.bincount(steps, values) / counts


def treat_input(source: Signal, treatment: Treatment) -> Pair:
    """The input on its regular grid, with an output of zeros at the same times."""
    grid, x = _resampled(source, treatment)
    pair = Pair(grid, x, grid, np.zeros(len(x)), np.ones(len(x), bool), treatment.dt, "linear")
    if treatment.iliski:
        return pair
    pair = replace(pair, high_pass=treatment.high_pass)
    if source.is_boxcar:
        return replace(pair, before=source.value[source.time < grid[0]])
    before = _before_the_cut(source, treatment)
    # A cut is often made to lose an artefact, which must not come back as a large input.
    return replace(pair, before=before.clip(x.min(), x.max()), level=earlier_level(x))


def _before_the_cut(source: Signal, treatment: Treatment) -> np.ndarray:
    start, dt = treatment.cut[0], treatment.dt
    known = (
        ~np.isnan(source.value) & (source.time > start - LONGEST_HISTORY) & (source.time < start)
    )
    if known.sum() < 2:
        return np.zeros(0)
    time, value = source.time[known], source.value[known]
    grid = start - regular_times(start - time[0], dt)[:0:-1]
    if _is_faster(time, dt):
        return _step_means(time, value, grid, dt)
    return np.interp(grid, time, value)


def _resampled(source: Signal, treatment: Treatment) -> tuple[np.ndarray, np.ndarray]:
    time, value, _ = _cut_and_filter(source, treatment, 0)
    if source.is_boxcar:
        return time, value
    start, end = treatment.cut
    grid = start + regular_times(end - start, treatment.dt)
    if len(grid) < _FEWEST_SAMPLES:
        raise InputError(
            f"a step of {treatment.dt:g} s leaves only {len(grid)} samples between {start:g} and "
            f"{end:g} s; lower dt."
        )
    if _is_faster(time, treatment.dt) and not treatment.iliski:
        x = _step_means(time, value, grid, treatment.dt)
    else:
        x = interpolate(time, value, grid, treatment.interpolation)
    _require_variation(x, f"{source.source}, resampled every {treatment.dt:g} s,", treatment)
    if treatment.iliski and _is_aliased(time, value, grid, x):
        warn(
            f"{source.source} changes too quickly for a step of {treatment.dt:g} s, which misses "
            "much of it. Without iliski, it is averaged over each step."
        )
    return grid, x


def _is_faster(time: np.ndarray, dt: float) -> bool:
    steps = np.diff(time)
    return bool(min(np.median(steps), steps.mean()) * _FASTER < dt)


def _step_means(time: np.ndarray, value: np.ndarray, grid: np.ndarray, dt: float) -> np.ndarray:
    """The mean of the line through the samples, over the step around each time of `grid`."""
    area = make_interp_spline(time, value - value[0], k=1).antiderivative()
    starts = np.clip(grid - dt / 2, time[0], time[-1] - ROUNDING * dt)
    ends = np.clip(grid + dt / 2, starts + ROUNDING * dt, time[-1])
    return value[0] + (area(ends) - area(starts)) / (ends - starts)


def _is_aliased(time: np.ndarray, value: np.ndarray, grid: np.ndarray, x: np.ndarray) -> bool:
    """Whether the resampled input is a poor stand-in for the mean over each step."""
    if len(time) < 2 * len(grid):
        return False
    means = _step_means(time, value, grid, grid[1] - grid[0])[1:-1]
    return bool(np.std(x[1:-1] - means) > 0.5 * np.std(means))


def _span(signal: Signal) -> str:
    return f"{signal.source} runs from {signal.time[0]:g} to {signal.time[-1]:g} s"


def _require_variation(value: np.ndarray, name: str, treatment: Treatment) -> None:
    if np.ptp(value) <= 1e-12 * np.abs(value).max():
        raise InputError(
            f"{name} is constant ({value[0]:g}) from {treatment.cut[0]:g} to "
            f"{treatment.cut[1]:g} s, so it says nothing about a transfer function."
        )


def _cut_and_filter(
    signal: Signal, treatment: Treatment, side: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, values with their gaps bridged, and which of the values were really recorded."""
    start, end = treatment.cut
    margin = ROUNDING * np.median(np.diff(signal.time))
    if start < signal.time[0] - margin or end > signal.time[-1] + margin:
        raise InputError(f"the cut {start:g} to {end:g} s is not covered: {_span(signal)}.")
    first, last = np.searchsorted(signal.time, [start - margin, end - margin])
    time, value = signal.time[first : last + 1], signal.value[first : last + 1]
    recorded = ~np.isnan(value)
    if recorded.sum() < _FEWEST_SAMPLES:
        raise InputError(
            f"{signal.source} has only {recorded.sum()} values from {start:g} to {end:g} s; "
            f"at least {_FEWEST_SAMPLES} are needed."
        )
    if not recorded.all():
        warn(
            f"{signal.source}: {(~recorded).sum()} of {len(value)} values are missing (NaN), the "
            f"first at {time[~recorded][0]:g} s. Where one is needed, a straight line fills it in."
        )
        value = np.interp(time, time[recorded], value[recorded])
    _require_variation(value, signal.source, treatment)
    if signal.is_boxcar:
        return time, value, recorded
    value = _filter(value, treatment.median[side], treatment.savgol[side], signal.source)
    _require_variation(value, f"{signal.source}, once filtered,", treatment)
    return time, value, recorded


def _filter(value: np.ndarray, median: int, savgol: int, name: str) -> Any:
    if savgol and savgol % 2 == 0:
        savgol += 1
        warn(f"{name}: the Savitzky-Golay window must be odd, so {savgol} samples are used.")
    if 0 < savgol < 5:
        raise InputError(f"{name}: a cubic Savitzky-Golay filter needs at least 5 samples.")
    if max(median, savgol) > len(value):
        raise InputError(
            f"{name}: a filter over {max(median, savgol)} samples is longer than the "
            f"{len(value)} that the cut keeps."
        )
    if median:
        value = pd.Series(value).rolling(median, center=True, min_periods=1).median().to_numpy()
    if savgol:
        from scipy.signal import savgol_filter  # a slow import, and most fits do not filter

        value = savgol_filter(value, savgol, 3, mode="interp")
    return value
