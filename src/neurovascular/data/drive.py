"""A measured neural signal as a model's input."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError
from ..support.notices import warn
from ..support.progress import log
from .sampled import TimeSeries

BIN = 0.1  # s. The solver stops at every step of its input, and no vessel follows faster ones.
MAX_STEPS = 1_000_000
LEAD_IN = 60.0  # s before the first sample, from when a stimulus is simulated
_SHORT = 2000  # samples, which are not worth binning
_USUAL_SIZE = 3.0  # the most that a model's default gain is meant for


def as_drive(signal: TimeSeries, shift: float, start: float, end: float) -> pd.DataFrame:
    """`time` and `value` for data from `start` to `end`. Each value holds until the next time."""
    source, values = signal.source, signal.column(signal.names[0])
    times, known = signal.clock + shift, ~np.isnan(values)
    interval = float(np.median(np.diff(times)))
    span = f"{times[0]:g} to {times[-1]:g} s"
    wanted = known & (times <= end) & (times >= start - LEAD_IN)
    if wanted.sum() < 2 or times[wanted][-1] < start:
        raise InputError(
            f"{source} runs from {span}, which lies outside the data's {start:g} to {end:g} s. "
            "Both need the same clock, in seconds."
        )
    slack = max(2 * interval, 1.0) + abs(shift)
    if times[0] > start + slack or times[-1] < end - slack:
        warn(
            f"{source} covers only {span} of the data's {start:g} to {end:g} s; it is 0 elsewhere."
        )
    if not known.all():
        warn(f"{source}: {(~known).sum()} value(s) are missing; the one before each is held.")
    times, values = times[wanted], values[wanted]
    if np.ptp(values) == 0:
        raise InputError(f"{source} is {values[0]:g} throughout, so it drives nothing.")
    stop = times[-1] + interval
    if interval <= BIN / 1.5 and len(times) > _SHORT:
        width = interval * round(BIN / interval)
        bins, members = np.unique((times - times[0] + interval / 2) // width, return_inverse=True)
        times, values = times[0] + width * bins, np.bincount(members, values) / np.bincount(members)
        log.info(
            f"{source}: its samples, {interval:.3g} s apart, were averaged over {width:.3g} s."
        )
    if len(times) > MAX_STEPS:
        raise InputError(f"{source} has more steps than the limit of {MAX_STEPS:,}.")
    return pd.DataFrame({"time": np.append(times, stop).round(9), "value": np.append(values, 0)})


def in_usual_size(drives: Sequence[pd.DataFrame], sources: Sequence[str]) -> list[pd.DataFrame]:
    """The drives, scaled to rest near 0 and to a size near 1, as a stimulus is.

    Drives that are so already stay.
    """
    centred = []
    for drive, source in zip(drives, sources, strict=True):
        values = drive["value"].to_numpy(copy=True)
        low, high = np.percentile(values[:-1], [10, 99])
        if low > (high - low) / 2:  # such as raw fluorescence
            values[:-1] -= low
            log.info(
                f"{source} never comes near 0, so {low:.4g}, its 10th percentile, is its rest."
            )
        centred.append(drive.assign(value=values))
    sizes = np.abs(np.concatenate([drive["value"] for drive in centred]))
    size = np.percentile(sizes[sizes > 0], 99)
    if 0.1 <= size <= _USUAL_SIZE:
        return centred
    unit = 10.0 ** math.ceil(math.log10(size / _USUAL_SIZE))
    log.info(f"The drive is divided by {unit:g}, so the model's gain is for {unit:g} of its units.")
    return [drive.assign(value=drive["value"] / unit) for drive in centred]
