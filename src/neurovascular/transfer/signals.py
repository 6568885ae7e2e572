"""Where a signal comes from: a file of samples or of events, a boxcar, or arrays."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data import events
from ..data.imaging.formats import FNIRS, IMAGES
from ..data.protocols import protocols_in
from ..data.sampled import Reading, TimeSeries, file_and_part, real_numbers, uneven_steps
from ..data.text_series import is_events_table
from ..data.timeseries import GIVEN_INTERVAL, file_format, load_series, say_interval, with_times
from ..data.units import baseline
from ..errors import InputError
from ..options.signals import SignalReading
from ..support.checks import require_number
from ..support.files import PathLike
from ..support.notices import quietly, warn
from ..support.progress import log
from ..tables.reader import peek_table
from ..tables.selection import RowFilter
from ..tables.table import Table

MOST_SAMPLES = 20_000_000  # beyond this the step is a slip of the hand
ROUNDING = 1e-6  # of a step: times that are this close count as equal
LONGEST_HISTORY = 300.0  # s before the output for which the input is kept
_DEFAULT_BOXCAR = "10,5,30"
_AFTER_EVENTS = 30.0  # s for which events are followed, where no output says how long


@dataclass(frozen=True)
class Signal:
    """Values at rising times in s; a missing value is NaN. `source` says where they came from.

    Raw values that were turned into a change in % have a `percent_factor`: 1, or what the change
    was multiplied by, as for VASO.
    """

    time: np.ndarray
    value: np.ndarray
    source: str
    is_boxcar: bool = False
    percent_factor: float = 0.0


class FileOptions(SignalReading):
    """How `tf` reads its files, with one filter of rows for both."""

    as_iliski: bool = False  # which guesses at a missing clock and among several columns

    @cached_property
    def rows(self) -> RowFilter:
        return RowFilter(self.where)

    @property
    def events(self) -> events.EventOptions:
        return events.EventOptions.of(self, self.rows)

    def reading(self, role: str, insist: bool = False) -> Reading:
        """One interval is for whichever signal has no times; two are for one signal each."""
        given = [] if self.tr is None else np.ravel(self.tr).tolist()
        if len(given) > 2:
            raise InputError("tr takes one interval, or one for the input and one for the output.")
        tr = require_number("tr", given[-(role == "output")], positive=True) if given else None
        reading = Reading.of(self, tr, self.first_sample)
        return replace(reading, tr_wins=insist or len(given) == 2, rows=self.rows)


def regular_times(length: float, dt: float) -> np.ndarray:
    """0, dt, … up to `length` inclusive."""
    if length / dt > MOST_SAMPLES:
        raise InputError(f"a step of {dt:g} s over {length:g} s gives too many samples; raise dt.")
    return dt * np.arange(int(length / dt + ROUNDING) + 1)


def read_pair(source: Any, target: Any, dt: float, options: FileOptions) -> tuple[Signal, Signal]:
    """The input and the output. `dt` is the step of a boxcar."""
    if _is_boxcar(target):
        raise InputError("a boxcar can be the input only.")
    # An interval that the input has no use for is the output's, whatever its header says.
    insist = options.tr is not None and not _lacks_times(source, options)
    output = _sampled(target, "output", options, insist)
    signal = read_input(source, dt, options, output)
    for option, formats in (("mask", IMAGES), ("channel", FNIRS)):
        if getattr(options, option) and not {*formats} & {*map(_format, (source, target))}:
            raise InputError(f"{option} applies only to a {' or '.join(sorted(formats))} file.")
    options.rows.require_used()
    starts = signal.time[0] - options.shift, output.clock[0]
    if options.first_sample is not None and not np.isclose(starts, options.first_sample).any():
        raise InputError("a time for start applies only to a signal without times of its own.")
    if isinstance(target, Signal) and target.percent_factor:
        return signal, target
    return signal, _as_signal(output, options.percent, signal)


def read_input(
    given: Any, dt: float, options: FileOptions | None = None, output: TimeSeries | None = None
) -> Signal:
    """Events become a boxcar that covers the `output`."""
    options = options or FileOptions()
    if _is_events(given, options):
        return _from_events(given, dt, options.events, output)
    if options.weight:
        raise InputError("weight applies only to an input of events.")
    if _is_boxcar(given):
        signal = _boxcar(file_and_part(given)[1] or _DEFAULT_BOXCAR, dt)
    elif isinstance(given, Signal):
        signal = given
    else:
        signal = _as_signal(_sampled(given, "input", options))
    return replace(signal, time=signal.time + options.events.shift) if options.shift else signal


def _format(given: Any) -> str | None:
    return file_format(file_and_part(given)[0]) if isinstance(given, str | os.PathLike) else None


def _is_boxcar(given: Any) -> bool:
    file = file_and_part(given)[0] if _format(given) else None
    return file is not None and str(file) == "boxcar" and not file.is_file()


def _is_events(given: Any, options: FileOptions) -> bool:
    if _format(given) is None or _is_boxcar(given):
        return False
    file, part = file_and_part(given)
    if options.event_duration is not None or options.trial_types:
        return True
    if events.holds_events(given):
        return True
    if part or _format(given) != "table":
        return False
    head = peek_table(file, events.HEADER_NAMES)
    if head is None or head.has_header or len(head.columns) != 3:
        return is_events_table(head)
    return _is_fsl_timing(head)


def _is_fsl_timing(head: Table) -> bool:
    """Onset, duration and weight, as against times and two signals."""
    try:
        onsets, durations, weights = map(head.numbers, head.columns)
    except InputError:
        return False
    gaps = np.diff(np.sort(onsets))
    if (durations <= 0).any() or (len(gaps) > 100 and not uneven_steps(np.sort(onsets)).any()):
        return False
    fit_between = np.mean(durations[np.argsort(onsets)][:-1] <= gaps) > 0.8 if len(gaps) else True
    is_irregular = len(gaps) > 1 and uneven_steps(np.sort(onsets)).any()
    return bool((weights == 1).all() or np.ptp(durations) == 0 or (fit_between and is_irregular))


def _lacks_times(given: Any, options: FileOptions) -> bool:
    if isinstance(given, Signal) or _is_boxcar(given) or _is_events(given, options):
        return False
    with quietly():
        return _sampled(given, "input", options).timing == GIVEN_INTERVAL


def _boxcar(timing: str, dt: float) -> Signal:
    name = f"boxcar:{timing}"
    try:
        before, on, total = seconds = np.array([float(word) for word in timing.split(",")])
    except ValueError:
        raise InputError(f"{name}: write boxcar:BASELINE,ON,TOTAL in s.") from None
    if not (before >= 0 and on > 0 and before + on - ROUNDING * dt <= total < np.inf):
        raise InputError(f"{name}: it needs BASELINE ≥ 0, ON > 0 and TOTAL ≥ BASELINE + ON.")
    steps = np.round(seconds / dt)
    if np.abs(seconds / dt - steps).max() > ROUNDING:
        raise InputError(f"{name}: all three times must be multiples of the step, {dt:g} s.")
    time = regular_times(total, dt)
    value = np.zeros(len(time))
    value[int(steps[0]) : int(steps[0] + steps[1]) + 1] = 1.0
    return Signal(time, value, name, is_boxcar=True)


def _from_events(
    given: PathLike, dt: float, options: events.EventOptions, output: TimeSeries | None
) -> Signal:
    """Each sample is the mean stimulus until the next, so that no short event is missed."""
    source, tables = os.fspath(given), events.event_tables(given, options, output)
    protocols = [p for t in tables for p in protocols_in(t, "", options=options, continuous=True)]
    if len(protocols) > 1:
        raise InputError(f"{source} has {len(protocols)} runs or experiments; tf takes one.")
    pulses = protocols[0].pulses
    if pulses.empty:
        raise InputError(f"{source} has no events.")
    spans = events.spans_of(pulses)
    start, end = (0.0, spans.max() + _AFTER_EVENTS) if output is None else output.clock[[0, -1]]
    inside = (spans[:, 1] > start) & (spans[:, 0] < end)
    if not inside.any():
        raise InputError(
            f"{source}: all events, from {spans.min():g} to {spans.max():g} s, lie outside the "
            f"output's {start:g} to {end:g} s. Both need the same clock, in seconds."
        )
    if output is not None:
        events.refuse_milliseconds(pulses, start, end, source)
    # The response to an event before the output begins may last into it.
    inside = (spans[:, 1] > start - LONGEST_HISTORY) & (spans[:, 0] < end)
    start -= dt * np.ceil(np.clip(start - spans[inside].min(), 0, LONGEST_HISTORY) / dt)
    if not inside.all():
        warn(f"{source}: {(~inside).sum()} event(s) lie outside the output, and are left out.")
    kinds = pulses["kind"].nunique()
    pooled = f" Its {kinds} trial types count alike; --trial-type chooses." * (kinds > 1)
    log.info(
        f"{source}: read as a boxcar of {inside.sum()} event(s), with "
        f"{pulses['duration'][inside].sum():g} s of stimulus.{pooled}"
    )
    time = start + regular_times(end - start + dt * (1 - 2 * ROUNDING), dt)
    value = np.diff(events.stimulus_until(pulses, np.append(time, time[-1] + dt))) / dt
    return Signal(time, value.round(9), source, is_boxcar=True)


def _sampled(given: Any, role: str, options: FileOptions, insist: bool = False) -> TimeSeries:
    """A signal as a series with one column, and times."""
    reading = options.reading(role, insist)
    if isinstance(given, Signal):
        return TimeSeries(given.source, "array", given.value[:, None], ["0"], times=given.time)
    if _format(given):
        series = replace(load_series(given, reading), source=os.fspath(given))
    else:
        series = _from_arrays(given, f"the {role}", reading)
    names, source = series.names, series.source
    if len(names) > 1 and series.format not in ("table", "array", *FNIRS):
        raise InputError(
            f"{source} must be one row or column of numbers, but has the shape "
            f"{series.facts.get('shape', series.values.shape)}. Choose one with an index "
            "such as [:,0]."
        )
    if len(names) > 1:
        several = f"{source} has {len(names)} signals"
        if not (options.as_iliski or series.format in FNIRS):
            raise InputError(
                f"{several}: {', '.join(names[:8])}{', …' * (len(names) > 8)}. Pass only one; in a "
                "file, choose it with FILE:COLUMN."
            )
        warn(f"{several}, and {names[0]!r} is taken. In a file, choose another with FILE:COLUMN.")
    has_none = series.times is None and series.interval is None and reading.tr is None
    if has_none and options.as_iliski and _is_bare(given, series):
        warn(f"{source} has no times, so its samples are taken to be 1 s apart; --tr sets that.")
        reading = replace(reading, tr=1.0)
    if series.times is not None or series.start:  # its own clock stands
        reading = replace(reading, start=None)
    return say_interval(with_times(series.only(names[:1]), reading))


def _is_bare(given: Any, series: TimeSeries) -> bool:
    """A single column, as Iliski reads it."""
    if series.format != "table":
        return series.format == "array" and len(series.names) == 1
    head = peek_table(file_and_part(given)[0])
    return head is None or len(head.columns) == 1


def _from_arrays(given: Any, source: str, reading: Reading) -> TimeSeries:
    times = None
    if isinstance(given, pd.DataFrame):
        if "time" not in given and len(given.columns) > 1 and reading.tr is None:
            warn(f"{source} has no column 'time'; {given.columns[0]!r} is taken as the time.")
            given = given.rename(columns={given.columns[0]: "time"})
        return load_series(given, reading, label=source)
    if isinstance(given, pd.Series):
        is_counted = isinstance(given.index, pd.RangeIndex) and reading.tr is not None
        times = None if is_counted else given.index
    elif isinstance(given, tuple | list) and len(given) == 2:
        times, given = given
    values = real_numbers(given, source).squeeze()
    if times is None and values.ndim == 2 and values.shape[1] == 2:
        times, values = values.T
    if values.ndim != 1:
        raise InputError(f"{source} must be a series of values, or of times and values.")
    clock = None if times is None else real_numbers(times, source).squeeze()
    return TimeSeries(source, "array", values[:, None], ["0"], named=False, times=clock)


def _as_signal(series: TimeSeries, percent: bool = False, cause: Signal | None = None) -> Signal:
    """Raw values become a change in % from where their `cause`, if it is a boxcar, is off."""
    values, factor = series.column(series.names[0]), 0.0
    if percent or series.is_raw:
        on = cause.time[cause.value != 0] if cause is not None and cause.is_boxcar else None
        spans = None if on is None else np.column_stack([on, on])
        rest = baseline(series.clock, values, spans, series.source, signed="signed" in series.facts)
        log.info(f"{series.source}: read in % of {rest.value:.6g}, {rest.how}.")
        factor = float(series.facts.get("percent_factor", 1))
        values = 100 * factor * (values / rest.value - 1)
    return Signal(series.clock, values, series.source, percent_factor=factor)
