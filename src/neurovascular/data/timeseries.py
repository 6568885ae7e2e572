"""The one reader of time series, for `new`, `tf` and `bold`. docs/recordings.md has its rules."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..support.checks import first, require_number
from ..support.files import PathLike
from ..support.notices import quietly, warn
from ..support.progress import log
from ..tables.layout import column_key
from ..tables.table import in_seconds, is_time_unit
from .axes import from_array, name_and_index
from .containers import open_npy, read_variable, variables
from .edf import edf_labels, read_edf
from .imaging.formats import FNIRS, IMAGES, imaging_format
from .imaging.readers import read_imaging
from .nwb import read_nwb
from .sampled import Reading, TimeSeries, file_and_part, real_numbers, uneven_steps
from .text_series import read_text_series

GIVEN_INTERVAL = "--tr"  # the `timing` of a series that had no times of its own
_BY_SUFFIX = {
    **dict.fromkeys((".h5", ".hdf5"), "HDF5"),
    **dict.fromkeys((".edf", ".bdf"), "EDF"),
    **{".nwb": "NWB", ".mat": "MAT", ".npy": ".npy", ".npz": ".npz"},
}
COUNTERS = {"frame", "frames", "framenumber", "index", "sample", "volume", "scan", "slice", "tr"}
_SAME_INTERVAL = 0.01


def file_format(file: Path) -> str:
    """An image's or fNIRS format; or NWB, MAT, HDF5, EDF, .npy, .npz or table."""
    if format := imaging_format(file):
        return format
    suffix = first(each for each in _BY_SUFFIX if file.name.lower().endswith(each))
    if suffix and suffix != ".mat":
        return _BY_SUFFIX[suffix]
    if not file.is_file():
        return "table"
    with file.open("rb") as stream:
        head = stream.read(128)
    if head.startswith(b"\x89HDF"):
        return "HDF5"
    # Version 4 has no signature. FSL's design.mat and Octave's default format are text.
    is_mat = b"MAT-file" in head[:24] or (suffix == ".mat" and b"\0" in head[:20])
    return "MAT" if is_mat else "table"


def names_in(file: PathLike) -> list[str]:
    """The columns or variables that FILE:NAME can choose in a recording."""
    format = file_format(Path(file))
    if format in ("MAT", "HDF5", "NWB", ".npz"):
        return [path[format in ("MAT", ".npz") :] for path in variables(Path(file), format)]
    if format == "EDF":
        return edf_labels(Path(file))
    if format != "table":
        return []
    with quietly():
        return load_series(file, Reading()).names


def read_series(given: Any, reading: Reading) -> TimeSeries:
    """FILE, FILE:NAME, a data frame or an array, with rising times in s."""
    return with_times(load_series(given, reading), reading)


def load_series(
    given: Any, reading: Reading, *, look_for_times: bool = True, label: str = "the array"
) -> TimeSeries:
    """The signals as they are stored, which may be without times. `label` names an array."""
    part = ""
    if isinstance(given, str | os.PathLike):
        series, part = _from_file(*file_and_part(given), reading)
    else:
        series = _from_memory(given, label, "array", reading)
    chosen = series.matching(part) if part else []
    is_known = series.format in (*IMAGES, *FNIRS, "EDF") or series.facts.get("has_axes")
    if look_for_times and len(series.names) > 1 and not is_known:
        series = _without_counter(series, chosen)
        if series.times is None and series.frames is None and series.names[0] not in chosen:
            series = _with_first_column(series, reading)
        if len(series.values) < len(series.names) and not series.named and series.times is None:
            warn(
                f"{series.source} is read as {len(series.values)} times of {len(series.names)} "
                "columns. If each row is a region, use --axes region,time or --transpose."
            )
    if not series.labels and reading.axes[:1] == ("time",) and len(reading.axes) == 2:
        series = replace(series, labels={reading.axes[1]: series.names})
    if reading.in_percent and series.format not in IMAGES:
        series = replace(
            series, units={name: series.units.get(name) or "%" for name in series.names}
        )
    if not series.names:
        raise InputError(f"{series.source} has no column of activity or other values.")
    return replace(series.only(chosen), source=os.fspath(given)) if chosen else series


def _from_file(file: Path, part: str, reading: Reading) -> tuple[TimeSeries, str]:
    """The series, and what is left of `part` to choose among its columns."""
    format = file_format(file)
    if format == "table":
        series = read_text_series(file, reading.rows)
        _refuse_transposing(series.named and reading.transpose, series.source)
        if series.named or not (reading.transpose or reading.axes[:1] not in ((), ("time",))):
            return series, part
        for name in series.faults:
            raise series.faults[name]
        return from_array(series.values, series.source, format, reading), part
    if not file.is_file():
        raise InputError(f"{file}: there is no such file.")
    if format in IMAGES + FNIRS:
        return read_imaging(file, part, reading), ""
    if format == ".npy":
        (array, axes), (name, index) = open_npy(file), name_and_index(part)
        if array.dtype.names:
            return _from_memory(array, str(file), format, reading), part
        return from_array(array, str(file), format, reading, index, axes=axes), name
    if format == "EDF":
        return read_edf(file, part), ""
    if format == "NWB":
        return read_nwb(file, part, reading), ""
    return read_variable(file, format, part, reading), ""


def _refuse_transposing(named: bool, source: str) -> None:
    if named:
        raise InputError(f"{source} has named columns, so it cannot be transposed.")


def _from_memory(given: Any, source: str, format: str, reading: Reading) -> TimeSeries:
    if isinstance(given, dict) or (isinstance(given, np.ndarray) and given.dtype.names):
        given = pd.DataFrame(given)
    elif isinstance(given, pd.Series):
        given = given.to_frame()
    if not isinstance(given, pd.DataFrame):
        array = given if isinstance(given, np.ndarray) else real_numbers(given, source)
        return from_array(np.atleast_1d(array), source, format, reading)
    _refuse_transposing(reading.transpose, source)
    frame = given.rename(columns=lambda name: "time" if str(name).lower() == "time" else str(name))
    if frame.index.name == "time" and "time" not in frame:
        frame = frame.reset_index()
    if (twice := first(frame.columns[frame.columns.duplicated()])) is not None:
        raise InputError(f"{source} has two columns {twice}.")
    names = [name for name in frame.columns if name != "time"]
    series = TimeSeries(source, format, frame[names].to_numpy(), names, rows=list(frame.index))
    if "time" not in frame:
        return series
    times = real_numbers(frame["time"], f"{source}, column time,")
    return replace(series, times=times, timing="its column of times")


def _without_counter(series: TimeSeries, chosen: list[str]) -> TimeSeries:
    """A column of frame numbers is neither a signal nor seconds, but it shows dropped frames."""
    for name in series.names:
        if column_key(name) in COUNTERS and name not in (*chosen, *series.faults):
            frames = real_numbers(series.values[:, series.names.index(name)], series.source)
            if (frames % 1 == 0).all() and (np.diff(frames) > 0).all():
                advice = series.advice or f"Its column {name!r} only counts the samples."
                return replace(series.without(name), frames=frames - frames[:1], advice=advice)
    return series


def _with_first_column(series: TimeSeries, reading: Reading) -> TimeSeries:
    """A first column that is not called time may still be the times, or count the rows."""
    name, source = series.names[0], series.source
    if name in series.faults and not series.named:
        raise series.faults[name]
    column = real_numbers(series.values[:, 0], source)
    if len(column) < 2 or not np.isfinite(column).all():
        return series
    as_times = replace(series.without(name), times=column, timing="its first column")
    if is_time_unit(series.units.get(name, "")):
        return replace(as_times, times=in_seconds(column, name, series.units, source))
    distinct, rising = np.unique(column), bool((np.diff(column) > 0).all())
    is_even = len(distinct) >= 5 and uneven_steps(distinct).mean() < 0.2
    is_even &= rising or len(distinct) > len(column) / 2
    counts = column[0] in (0, 1) and bool((np.diff(column) == 1).all())
    interval = series.interval or reading.tr
    if series.format == "array" and (interval or series.named):
        return series
    if counts and (series.named or (interval and is_even)):
        log.info(f"{source}: the first column only counts the rows.")
        return series.without(name)
    if interval and (series.interval or reading.tr_wins):
        fits = is_even and abs(np.median(np.diff(distinct)) / interval - 1) < _SAME_INTERVAL
    else:
        fits = is_even or (rising and not series.named)
    if not fits:
        return series
    message = f"{source}: the first column is taken as the time in seconds."
    if series.named:
        warn(f"{message} Call it time in place of {name!r}, with its unit, to confirm that.")
    elif counts and is_even:
        warn(f"{message} If it only counts the samples, give their interval with --tr.")
    else:
        log.info(message)
    return as_times


def with_times(series: TimeSeries, reading: Reading, option: str = "--tr") -> TimeSeries:
    """The series in order of time, by the file or by `reading.tr`. `option` is for messages."""
    source, tr = series.source, reading.tr
    if len(series.values) < 2:
        raise InputError(f"{source} has {len(series.values)} row(s); at least two are needed.")
    if series.times is not None:
        series = in_time_order(series)
        usual = float(np.median(np.diff(series.clock)))
        mean = float(np.ptp(series.clock)) / (len(series.clock) - 1)
        if tr and reading.tr_wins and min(abs(usual - tr), abs(mean - tr)) > _SAME_INTERVAL * tr:
            raise InputError(f"{source} has times {usual:g} s apart, but {option} is {tr:g} s.")
        return _started(series, reading, reading.tr_wins)
    interval, timing = series.interval, series.timing
    if tr and (interval is None or reading.tr_wins):
        if interval and abs(interval - tr) > 1e-3 * tr:
            warn(f"{source}: {option} {tr:g} replaces the {interval:g} s of {timing}.")
        interval, timing = tr, GIVEN_INTERVAL
    if interval is None:
        raise InputError(f"{_why_no_times(series)} Give the sampling interval with {option}.")
    _point_out_blank_rows(series)
    numbers = np.arange(len(series.values)) if series.frames is None else series.frames
    series = replace(series, times=series.start + numbers * interval, timing=timing)
    return _started(series, reading, reading.tr_wins or not series.start)


def _started(series: TimeSeries, reading: Reading, applies: bool) -> TimeSeries:
    """Move the clock so that the first sample is at `reading.start`."""
    if reading.start is None or not applies:
        return series
    start, own = require_number("start", reading.start, signed=True), series.clock[0]
    if own and abs(own - start) > 1e-9:
        warn(f"{series.source}: --start moves its first sample from {own:g} to {start:g} s.")
    return replace(series, times=(series.clock - own + start).round(12))


def say_interval(series: TimeSeries) -> TimeSeries:
    """For commands that give no account of their files: an interval that the user did not give."""
    if series.interval is not None and series.timing != GIVEN_INTERVAL:
        log.info(f"{series.source}: a sample every {series.interval:g} s, by {series.timing}.")
    return series


def read_beside(series: TimeSeries, run: TimeSeries | None) -> TimeSeries:
    """One signal that was recorded with `run`, whose times it takes if it has none."""
    if len(series.names) > 1:
        raise InputError(
            f"{series.source} has the columns {', '.join(series.names[:20])}. Choose one with "
            "FILE:NAME."
        )
    if series.times is not None or series.interval is not None:
        return with_times(series, Reading())
    if run is None or len(stored_times(run)) != len(series.values):
        unlike = "" if run is None else f" Nor has it the data's {len(stored_times(run))} samples."
        raise InputError(f"{_why_no_times(series)}{unlike} Save its times, or its dt, with it.")
    return replace(series, times=stored_times(run), timing=run.timing)


def stored_times(run: TimeSeries) -> np.ndarray:
    """The times of the samples in the file, also where they have been averaged in bins since."""
    return np.asarray(run.facts.get("unbinned", run.clock))


def _why_no_times(series: TimeSeries) -> str:
    lack = "has no times"
    if series.named and series.format in ("table", "array"):
        lack = "has no column 'time'"
    return f"{series.source} {lack}. {series.advice}".strip()


def _point_out_blank_rows(series: TimeSeries) -> None:
    """Without times, a missing value that was saved as a blank row moves all later samples."""
    if series.format != "table" or series.rows is None or series.frames is not None:
        return
    steps = np.diff(series.rows)
    if steps.max() > steps.min() and "rows_chosen" not in series.facts:
        warn(
            f"{series.source}: a row without numbers before {series.where(int(steps.argmax()) + 1)}"
            " does not count as a sample. Write NaN where one is missing."
        )


def in_time_order(series: TimeSeries) -> TimeSeries:
    source, times = series.source, series.clock
    if times.shape != (len(series.values),):
        raise InputError(f"{source} has {times.size} times but {len(series.values)} values.")
    if (at := first(np.flatnonzero(~np.isfinite(times)).tolist())) is not None:
        raise InputError(f"{source}, {series.where(at)}: the time is not finite.")
    if (np.diff(times) > 0).all():
        return series
    order = np.argsort(times, kind="stable")
    if (at := first(np.flatnonzero(np.diff(times[order]) == 0).tolist())) is not None:
        advice = series.advice or "Average repeated trials, or give them consecutive times."
        raise InputError(
            f"{source}, {series.where(order[at + 1])}: the time {times[order[at]]:g} s is also in "
            f"{series.where(order[at])}, so it occurs twice. {advice}"
        )
    fall = int((np.diff(times) < 0).argmax()) + 1
    warn(f"{source}, {series.where(fall)}: time runs backwards; the rows were sorted.")
    rows = None if series.rows is None else [series.rows[at] for at in order]
    return replace(series, times=times[order], values=series.values[order], rows=rows)
