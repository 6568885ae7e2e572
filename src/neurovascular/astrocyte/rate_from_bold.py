"""The inverse problem of tesler2023: from the ripple in BOLD to the neurons' firing rate.

Each calcium spike leaves a ripple, and the spikes come faster as the neurons fire more.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..errors import InputError
from ..support.notices import warn
from .experiments import steady

_TRANSIENT = 12.0  # s after the onset that are left out
_LOWEST = 0.08  # Hz; below this lie drift and the response itself
_SHORTEST = 20.0  # s; three cycles of the slowest sustained spiking
_FALSE_ALARMS = 0.01  # the chance that noise passes for a ripple
_BISECTIONS = 5
_DRIVES = (2.1, 2.3, 2.5, 2.6, 2.8, 3, 3.5, 4, 5, 6, 8, 10, 14, 20)  # Hz


@dataclass(frozen=True, eq=False)
class RateEstimate:
    """All in Hz, but `amplitude`, which has BOLD's unit. What the data do not give is NaN.

    `rate` is that of the excitatory neurons, and `drive` their input. `lower` and `upper` are the
    rates half a spectral bin away: the resolution, which leaves out the model's own uncertainty.
    """

    spectrum: pd.DataFrame = field(repr=False)
    frequency: float = np.nan
    amplitude: float = np.nan
    rate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    drive: float = np.nan


def firing_rate(
    time: ArrayLike,
    bold: ArrayLike,
    *,
    onset: float | None = None,
    duration: float | None = None,
    set: Mapping[str, float] | None = None,
) -> RateEstimate:
    """Estimate the firing rate behind BOLD that was recorded during a long, steady stimulus.

    `time` is evenly spaced, in s. The stimulus starts at `onset` (default: the first sample) and
    lasts `duration` (default: to the last). `set` changes parameters of tesler2023, whose steady
    spike frequency is inverted. That model is calibrated, so the estimate is only as good as it.
    """
    spectrum, length = steady_spectrum(time, bold, onset, duration)
    frequency, amplitude = spectral_peak(spectrum, length)
    if np.isnan(frequency):
        warn(f"no ripple stands out above {_LOWEST} Hz: no calcium spikes, or too much noise.")
        return RateEstimate(spectrum)
    curve = _calibration(tuple(sorted((set or {}).items())))
    slowest, fastest = curve["frequency"].iloc[[0, -1]]
    if (nyquist := spectrum["frequency"].iloc[-1]) < fastest:
        warn(
            f"samples {0.5 / nyquist:g} s apart fold frequencies above {nyquist:.2f} Hz down, "
            f"and the model spikes at up to {fastest:.2f} Hz. The true rate may be higher."
        )
    if not slowest <= frequency <= fastest:
        warn(
            f"the ripple at {frequency:.3f} Hz lies outside the model's steady spiking, "
            f"{slowest:.3f} to {fastest:.3f} Hz."
        )
    inverse = PchipInterpolator(curve["frequency"], curve[["rate", "drive"]], extrapolate=False)
    (rate, drive), (lower, _), (upper, _) = inverse(frequency + np.array([0, -0.5, 0.5]) / length)
    return RateEstimate(spectrum, *map(float, (frequency, amplitude, rate, lower, upper, drive)))


def steady_spectrum(
    time: ArrayLike, bold: ArrayLike, onset: float | None = None, duration: float | None = None
) -> tuple[pd.DataFrame, float]:
    """`amplitude` by `frequency`, without a cubic trend and under a Hann window; and its length."""
    time, bold = _steady_part(time, bold, onset, duration)
    length = float(time[-1] - time[0])
    index = np.arange(len(bold))
    ripple = bold - np.polynomial.Polynomial.fit(index, bold, 3)(index)
    window = np.hanning(len(bold))
    size = 16 * len(bold)  # padding locates a peak between the bins
    amplitude = 2 * np.abs(np.fft.rfft(ripple * window, size)) / window.sum()
    floor = 1e-6 * np.abs(bold).max()  # what is smaller is the error of a solver or of rounding
    frequency = np.fft.rfftfreq(size, length / (len(time) - 1))
    return pd.DataFrame({"frequency": frequency, "amplitude": np.maximum(amplitude, floor)}), length


def spectral_peak(spectrum: pd.DataFrame, length: float) -> tuple[float, float]:
    """The frequency and amplitude of the highest peak, or NaN if none stands out."""
    frequency, amplitude = spectrum.query(f"{_LOWEST} < frequency <= 2").to_numpy().T
    peaks = 1 + np.flatnonzero(
        (amplitude[1:-1] > amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:])
    )
    if not len(peaks):
        return np.nan, np.nan
    top = peaks[amplitude[peaks].argmax()]
    if amplitude[top] < amplitude.max():
        return np.nan, np.nan
    # The power of noise is exponentially distributed; the 2 allows for the median's own scatter.
    threshold = 2 * np.log2((frequency[-1] - frequency[0]) * length / _FALSE_ALARMS)
    nearby = np.abs(frequency - frequency[top]) * length < 12  # bins
    # The noise of fMRI lies between white and a random walk; the peak has to stand out from both.
    for flattened in (amplitude, amplitude * frequency):
        if flattened[top] ** 2 <= threshold * np.median(flattened[nearby]) ** 2:
            return np.nan, np.nan
    return float(frequency[top]), float(amplitude[top])


def _steady_part(
    time: ArrayLike, bold: ArrayLike, onset: float | None, duration: float | None
) -> tuple[np.ndarray, np.ndarray]:
    try:
        times, values = np.asarray(time, float), np.asarray(bold, float)
    except (TypeError, ValueError):
        raise InputError("time and bold must be lists of numbers.") from None
    if times.ndim != 1 or times.shape != values.shape or len(times) < 2:
        raise InputError("time and bold must be two lists of the same length.")
    steps = np.diff(times)
    if not (np.abs(steps - steps.mean()) < 0.02 * steps.mean()).all():
        raise InputError("time must rise in even steps.")
    start = times[0] if onset is None else onset
    end = np.inf if duration is None else start + duration
    chosen = (times >= start + _TRANSIENT) & (times <= end)
    if chosen.sum() < 16 or np.ptp(times[chosen]) < _SHORTEST:
        raise InputError(
            f"the first {_TRANSIENT:g} s of the stimulus are left out, and {_SHORTEST:g} s more, "
            "with at least 16 samples, are needed."
        )
    if (missing := chosen & ~np.isfinite(values)).any():
        raise InputError(f"bold is not a finite number at {times[missing][0]:g} s.")
    return times[chosen], values[chosen]


@cache
def _calibration(changes: tuple[tuple[str, float], ...]) -> pd.DataFrame:
    points = [steady(drive, dict(changes)) for drive in _DRIVES]
    # The frequency rises most steeply just above the threshold, so that is closed in on.
    for _ in range(_BISECTIONS):
        first = next((index for index, point in enumerate(points) if point.frequency), 0)
        if first:
            middle = (points[first - 1].drive + points[first].drive) / 2
            points.insert(first, steady(middle, dict(changes)))
    curve = pd.DataFrame(points).query(f"frequency > {_LOWEST}")
    if len(curve) < 2 or not (curve["frequency"].diff().iloc[1:] > 0).all():
        raise InputError(
            "with these values the model's spike frequency does not rise with the drive, "
            "so it cannot be inverted."
        )
    return curve
