"""What happens to a signal on its way into the model: baseline normalisation and delay.

Signals are steps × regions. Both classes give the same numbers however the signal is cut up.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..support.notices import warn

_SILENT = 1e-9  # a mean this small beside the signal's magnitude is rounding error
_NEAR_ZERO = 0.1  # mean over magnitude
_DRIFT = 0.2  # difference between the halves of the window, over the mean
_IMPLAUSIBLE = 1e4  # a change of this many baselines


def in_regions(regions: Sequence[str], affected: np.ndarray) -> str:
    """' in region V1 and 2 more', or nothing when the only region has no name."""
    first, others = regions[int(np.argmax(affected))], int(np.count_nonzero(affected)) - 1
    return (f" in region {first}" if first else "") + (f" and {others} more" if others else "")


def first_not_finite(signal: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The first step with a NaN or an infinity, and the regions that have one there."""
    with np.errstate(all="ignore"):
        if np.isfinite(signal.sum()):  # the usual case, in one pass without a temporary array
            return None
    bad = ~np.isfinite(signal)
    step = int(bad.any(axis=1).argmax())
    return (step, bad[step]) if bad[step].any() else None


def _added_in_order(total: np.ndarray, rows: np.ndarray) -> np.ndarray:
    # numpy's sum adds in pairs, so its rounding would depend on where the chunks end.
    return np.cumsum(np.vstack([total, rows]), axis=0)[-1].copy()


class Baseline:
    """0 for the first `steps` steps; after them, the change from their mean, over its magnitude."""

    def __init__(self, steps: int, label: str, regions: Sequence[str]) -> None:
        self._steps, self._label, self._regions = steps, label, regions
        self._seen = 0
        self._sum = self._early_sum = self._magnitude = np.zeros(len(regions))
        self._warned = False

    def apply(self, signal: np.ndarray) -> np.ndarray:
        window = signal[: self._steps - self._seen]
        if len(window):
            self._collect(window)
        normalised = np.zeros_like(signal)
        if len(window) < len(signal):
            mean = self._sum / self._steps
            normalised[len(window) :] = (signal[len(window) :] - mean) / np.abs(mean)
            if not self._warned:
                huge = np.abs(normalised).max(axis=0) > _IMPLAUSIBLE
                self._warn(
                    huge, f"is nearly silent: the activity is over {_IMPLAUSIBLE:g} times it"
                )
        return normalised

    def _collect(self, window: np.ndarray) -> None:
        early_steps = self._steps // 2
        early = window[: max(early_steps - self._seen, 0)]
        self._early_sum = _added_in_order(self._early_sum, early)
        self._sum = _added_in_order(self._sum, window)
        self._magnitude = _added_in_order(self._magnitude, np.abs(window))
        self._seen += len(window)
        if self._seen < self._steps:
            return
        size = np.abs(self._sum)
        if (silent := size <= _SILENT * self._magnitude).any():
            raise InputError(
                f"The baseline of {self._label}{in_regions(self._regions, silent)} is silent: its "
                "mean is 0, so there is no relative change from it. Use a window in which there "
                "is activity, or no baseline."
            )
        self._warn(
            size < _NEAR_ZERO * self._magnitude,
            "is close to 0 because its values cancel, so relative changes from it are inflated",
        )
        if early_steps:
            late_mean = (self._sum - self._early_sum) / (self._steps - early_steps)
            self._warn(
                np.abs(late_mean - self._early_sum / early_steps) > _DRIFT * size / self._steps,
                f"is unsteady: the halves of its window differ by over {100 * _DRIFT:g} %, which "
                "leaves a lasting offset. Start after the warm-up, or use a longer window",
            )

    def _warn(self, affected: np.ndarray, complaint: str) -> None:
        if affected.any() and not self._warned:
            self._warned = True
            where = in_regions(self._regions, affected)
            warn(f"The baseline of {self._label}{where} {complaint}.")


class Delay:
    """The signal `steps` steps later, with the value `before` until it arrives."""

    def __init__(self, steps: int, regions: int, before: float) -> None:
        self._ring = np.full((steps, regions), before)
        self._oldest = 0

    def apply(self, signal: np.ndarray) -> np.ndarray:
        swapped = min(len(signal), len(self._ring))
        direct = len(signal) - swapped
        slots = self._oldest + np.arange(swapped)
        delayed = np.concatenate([self._ring[slots % len(self._ring)], signal[:direct]])
        self._ring[(slots + direct) % len(self._ring)] = signal[direct:]
        self._oldest = (self._oldest + len(signal)) % len(self._ring)
        return delayed
