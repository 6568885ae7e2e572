"""Events from any file that has them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.stimulus import Stimulus
from ..options.groups import FileReading
from ..support.checks import first, listed, require_number
from ..support.files import PathLike
from ..support.notices import quietly
from ..support.progress import log
from ..tables.layout import HEAD_ROWS, column_key, hits
from ..tables.reader import TIME_NAMES, peek_table, read_table
from ..tables.rows import check_rows, is_workbook, read_head
from ..tables.selection import RowFilter
from ..tables.table import Table
from .imaging.bids import sidecar
from .imaging.formats import FNIRS
from .imaging.readers import read_marks
from .mat_files import mat_variables
from .nwb import read_intervals
from .sampled import Reading, TimeSeries, file_and_part, uneven_steps
from .stimulus_logs import SPM_UNITS, log_columns, log_events, program_of, spm_conditions
from .timeseries import file_format, load_series, read_beside
from .timing_files import MAX_EVENTS, events_table, read_timing_file, trigger_events

COLUMNS = {
    "experiment": ("experiment", "condition", "conditionId"),
    "duration": ("duration", "duration_s", "duration_ms"),
    "onset": ("onset", "onset_s", "onset_ms", "start"),
    "frequency": ("frequency", "frequency_hz", "freq"),
    "width": ("width", "width_s", "width_ms", "pulse_width"),
    "cells": ("cells", "cell"),
    "group": ("group",),
    "trial_type": ("trial_type",),
}
HEADER_NAMES = [name for names in COLUMNS.values() for name in names]
_HEADER_KEYS = {*map(column_key, HEADER_NAMES)}
EVENT_COLUMNS = ["onset", "duration", "weight", "kind"]  # `kind` is the trial type, or ''
EVERY_TYPE = "all"
MAX_PULSES = 200_000  # of one run
_FEWEST_LEVELS = 10  # rows of a file that has a level for each sample


@dataclass(frozen=True)
class EventOptions:
    """`duration` is for events without one; the `trial_types`, if any, are one stimulus."""

    rows: RowFilter = field(default_factory=RowFilter)
    trial_types: Sequence[str] = ()
    weight: str | None = None
    duration: float | None = None
    shift: float = 0.0

    @classmethod
    def of(cls, options: FileReading, rows: RowFilter) -> EventOptions:
        types = listed(options.trial_types)
        return cls(rows, types, options.weight, options.event_duration, options.shift)

    def __post_init__(self) -> None:
        if self.duration is not None and not 0 < self.duration < math.inf:
            raise InputError(f"The event duration is {self.duration:g} s, but must be above 0.")
        object.__setattr__(self, "shift", require_number("shift", self.shift, signed=True))


def is_timing_file(given: PathLike) -> bool:
    """Whether it is a text file of bare numbers, as FSL's and AFNI's are."""
    file, part = file_and_part(given)
    if part or file_format(file) != "table" or not file.is_file():
        return False
    if (head := peek_table(file, HEADER_NAMES)) is not None:
        if not head.has_header:
            return not _has_levels(head, file)
        if hits(head.columns, {*_HEADER_KEYS, "time"}):
            return False
    # AFNI's rows differ in length and may follow comments, so they need not look like a table.
    with quietly():
        lines = [] if is_workbook(file) else read_head(file, HEAD_ROWS)
    words = first(filter(None, (line.partition("#")[0].split() for line in lines)))
    if words is None:  # the file of a condition without events
        return not is_workbook(file) and len(lines) < HEAD_ROWS
    return all(re.fullmatch(r"[-+*:.,\deE]+", word) for word in words)


def _has_levels(head: Table, file: Path) -> bool:
    """Whether bare numbers are the stimulus at each sample. Onsets do not repeat as levels do."""
    if "SamplingFrequency" in sidecar(file):
        return True
    try:
        columns = [head.numbers(column, empty=True) for column in head.columns]
    except InputError:
        return False
    if len(columns) == 1 and len(head.cells) > 2 and {*columns[0]} <= {0, 1}:
        return True
    if len(head.cells) < _FEWEST_LEVELS:
        return False
    if len(columns) == 2 and np.ptp(columns[0]) > 0 and not uneven_steps(columns[0]).any():
        return 0 in columns[1] and not columns[0][0] > np.ptp(columns[0][:2])  # times, and levels
    repeat = all(2 * len(np.unique(column)) < len(column) for column in columns)
    return repeat and (len(columns) == 1 or all(0 in column for column in columns))


def holds_events(given: PathLike) -> bool:
    """Whether its format, or the name of its column, shows that it is no sampled signal."""
    file, part = file_and_part(given)
    if (format := file_format(file)) == "table":
        return bool(part) and _is_log(file, part, by_name=True)
    if format == "MAT" and part in ("", *SPM_UNITS):
        return len(mat_variables(file, ("names", "onsets", "durations"))) == 3
    if format == "NWB":
        return read_intervals(file, part) is not None
    return format in FNIRS and not part


def _log_names(part: str) -> list[str]:
    return [part, part.partition("-")[0], *TIME_NAMES]


def _is_log(file: Path, part: str, by_name: bool = False) -> bool:
    """Whether a table's column has onsets: by its name, or as it rises and is not sampled."""
    head = peek_table(file, _log_names(part))
    if head is None or not head.has_header or not (found := log_columns(head, part)):
        return False
    if by_name or found[1] or program_of(found[0]):
        return bool(found[1] or program_of(found[0]))
    if (head.find("time") or head.find(*TIME_NAMES)) not in (None, found[0]):
        return False
    try:
        values = head.seconds(found[0], empty=True)
    except InputError:
        return False
    known = values[~np.isnan(values)]
    are_codes = len(known) < len(values) / 2 and bool((known % 1 == 0).all())
    return len(known) > 0 and not are_codes and bool((np.diff(known) > 0).all())


def volume_times(run: TimeSeries) -> np.ndarray:
    """When each of an image's volumes begins; for any other run, the times of its samples."""
    if "volumes" not in run.facts:
        return run.clock
    if (times := run.facts["volume_times"]) is None:
        steps = len(run.clock) - 1 if run.frames is None else np.ptp(run.frames)
        times = (np.arange(run.facts["volumes"]) * np.ptp(run.clock) / steps).round(9)
    return run.facts["origin"] + times  # type: ignore[no-any-return]


def event_tables(
    given: PathLike,
    options: EventOptions,
    run: TimeSeries | None = None,
    runs: Sequence[TimeSeries | None] = (),
    own: int | None = 0,
) -> list[Table]:
    """One table, or one for each of the `runs` if the file tells them apart.

    The file was given for `run`, which is `runs[own]`, or with `own` None for all. A trigger
    channel without times of its own takes those of `run`.
    """
    (file, part), runs = file_and_part(given), runs or [run]
    format, times = file_format(file), None if run is None else volume_times(run)
    if is_timing_file(given):
        tables = read_timing_file(file, [_length(each) for each in runs], own)
        onsets = tables[0].cells["onset"].astype(float)
        is_sampled = times is not None and len(onsets) == len(times) >= _FEWEST_LEVELS
        if not is_sampled or onsets.is_monotonic_increasing or tables[0].cells.iat[0, 1] != "nan":
            return tables
    elif format == "table" and not part:
        head = peek_table(file, HEADER_NAMES)
        if head is None or head.has_header:
            return _events_files(file, head, runs if own is None else [run])
    elif format == "table" and _is_log(file, part):
        check_rows(file, MAX_EVENTS)
        whole = read_table(file, _log_names(part))
        onsets, origin = log_columns(whole, part) or (part, None)
        return [log_events(whole, onsets, origin, options.shift, options.rows)]
    elif format in FNIRS and (not part or (format, part) == ("Homer", "s")):
        return [read_marks(file)]
    elif (
        format == "MAT"
        and part in ("", *SPM_UNITS)
        and (found := spm_conditions(file, part, times))
    ) or (format == "NWB" and (found := read_intervals(file, part))):
        return [found]
    loaded = load_series(given, Reading(rows=options.rows))
    if not part and loaded.events is not None:  # such as EDF's annotations
        return [loaded.events]
    if format != "table" and len(loaded.names) == 1:
        onsets = loaded.column(loaded.names[0])
        if (np.diff(onsets) > 0).all() and len(onsets) <= MAX_EVENTS:
            log.info(f"{loaded.source}: its values only rise, so they are taken as onsets in s.")
            return [events_table(loaded.source, ((onset, math.nan, 1, "") for onset in onsets))]
    per_sample = not part and loaded.times is None and loaded.interval is None
    if run is not None and times is not None:
        run = replace(run, times=times, values=np.empty((len(times), 0)))
    return [trigger_table(read_beside(loaded, run), options, per_sample)]


def _length(run: TimeSeries | None) -> float:
    times = np.zeros(0) if run is None else volume_times(run)
    return float(np.ptp(times) + np.median(np.diff(times))) if len(times) > 1 else math.inf


def _events_files(file: Path, head: Table | None, runs: Sequence[TimeSeries | None]) -> list[Table]:
    """A table with a header. BIDS's onsets count from each run's first sample."""
    if head is not None and not hits(head.columns, {*_HEADER_KEYS} - {"condition", "group"}):
        logged = [column for column in head.columns if program_of(column)]
        if logged or (head.find("time") and not hits(head.columns, _HEADER_KEYS)):
            raise InputError(
                f"{file} has neither 'onset' nor 'duration', only "
                f"{', '.join((logged or head.columns)[:20])}. For "
                f"{'the onsets in a stimulus log' if logged else 'a trigger channel'}, write "
                "FILE:COLUMN."
            )
    check_rows(file, MAX_EVENTS)
    table = read_table(file, HEADER_NAMES)
    if not (file.name.endswith("_events.tsv") and "onset" in table.columns):
        return [table]
    stated = {name: about for name, about in sidecar(file).items() if isinstance(about, dict)}
    units = {name: stated.get(name, {}).get("Units") for name in ("onset", "duration")}
    table = replace(table, units={**table.units, **{n: str(u) for n, u in units.items() if u}})
    origins = [_origin(run) if "task-" in file.name else 0.0 for run in runs]
    if not any(origins):
        return [table]
    log.info(f"{file}: BIDS's onsets count from the first sample, which is at {origins[0]:g} s.")
    onsets = table.seconds("onset", empty=True)
    in_seconds = {**table.units, "onset": ""}
    cells = [table.cells.assign(onset=[f"{x:.9f}" for x in onsets + at]) for at in origins]
    return [replace(table, cells=each.astype(object), units=in_seconds) for each in cells]


def _origin(run: TimeSeries | None) -> float:
    if run is None:
        return 0.0
    return float(run.clock[0] if run.format in FNIRS else run.facts.get("origin", 0.0))


def trigger_table(channel: TimeSeries, options: EventOptions, keep_blocks: bool = False) -> Table:
    values, marks = channel.column(channel.names[0]), options.duration is not None
    return trigger_events(channel.clock, values, channel.source, marks, keep_blocks)


def as_trial_types(tables: Sequence[Table], files: Sequence[PathLike]) -> Table:
    """Timing files for one run, each of which has one kind of event, as one table."""
    names = [part or Path(file).stem for file, part in map(file_and_part, files)]
    if len(set(names)) < len(names):
        names = [f"{name}_{number}" for number, name in enumerate(names, start=1)]
    parts = [
        table.cells.assign(trial_type=name).rename(index=lambda row, of=name: f"{row} of {of}")
        for table, name in zip(tables, names, strict=True)
    ]
    cells = pd.concat(parts).astype(object).fillna("")
    source = " and ".join(dict.fromkeys(table.source for table in tables))
    return Table(source, cells, dict.fromkeys(cells.columns, ""))


def as_events(entries: Sequence[tuple[Stimulus, float, str]], source: str) -> pd.DataFrame:
    """EVENT_COLUMNS in time order, from stimuli with weights and types. A pulse is an event."""
    acting = [entry for entry in entries if entry[0].duration and entry[1]]
    if sum(each.duration * (each.frequency or 0) for each, _, _ in acting) > MAX_PULSES:
        raise InputError(f"{source} has more pulses than the limit of {MAX_PULSES:,} for a run.")
    rows = []
    for stimulus, weight, kind in acting:
        _, period, width, count = stimulus._replace(onset=0).train()
        rows += [(stimulus.onset + at * period, width, weight, kind) for at in range(int(count))]
    events = pd.DataFrame(rows, columns=EVENT_COLUMNS).astype(
        dict.fromkeys(EVENT_COLUMNS[:3], float)
    )
    return events.sort_values("onset", kind="stable", ignore_index=True)


def spans_of(events: pd.DataFrame) -> np.ndarray:
    """A row of start and end for each event."""
    return np.column_stack([events["onset"], events["onset"] + events["duration"]])


def refuse_milliseconds(events: pd.DataFrame, start: float, end: float, source: str) -> None:
    """Refuse events whose times only make sense in ms, for data from `start` to `end` in s."""
    onsets, durations, span = events["onset"], events["duration"], end - start
    stacked = durations.groupby(events["kind"]).sum().max()
    if (onsets > end + 4 * span).mean() >= 0.5 and onsets.max() / 1e3 <= end:
        name, cause = "onset", f"begin as late as {onsets.max():g} s"
    elif durations.median() >= 50 and (durations.median() > 2 * span or stacked > 4 * span):
        name, cause = "duration", f"last {durations.sum():g} s in all"
    else:
        return
    raise InputError(
        f"{source}: the events {cause}, far beyond the data's {start:g} to {end:g} s. Are their "
        f"{name}s in ms? Then convert them, or head their column {name}_ms."
    )


def stimulus_until(events: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """The integral of the events' sum, from before the first up to each time."""
    edges, weight = spans_of(events).ravel("F"), events["weight"].to_numpy()
    if not len(edges):
        return np.zeros(len(times))
    order = np.argsort(edges)
    levels = np.cumsum(np.concatenate([weight, -weight])[order])
    return np.interp(
        times, edges[order], np.append(0, np.cumsum(levels[:-1] * np.diff(edges[order])))
    )
