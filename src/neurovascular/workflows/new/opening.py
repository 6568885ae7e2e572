"""Opening a data file: as a table of measurements, or as series with the outputs they measure."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data import events
from ...data.binning import FAST, binned
from ...data.factors import pooled, refuse_mixing, split, with_column
from ...data.imaging.formats import FNIRS
from ...data.measurement_columns import HEADER_NAMES, STATISTIC, column_roles, replicate_role
from ...data.measurements import MAX_POINTS
from ...data.sampled import TimeSeries, file_and_part
from ...data.timeseries import COUNTERS, file_format, read_series
from ...data.units import relative_output
from ...errors import InputError, unknown_name
from ...support.files import PathLike
from ...support.notices import quietly
from ...support.progress import log
from ...tables.layout import column_key, looks_numeric, split_unit
from ...tables.names import Names, name_key
from ...tables.reader import peek_table, read_table
from ...tables.rows import check_rows
from ...tables.table import Table
from .sources import Request, Source, companions, error_column, signals_and_events

_AVERAGING = {"observable", "sem", "sd", "subject", "trial"}
_TO_CHOOSE_FROM = {"region", "channel", "column"}  # axes whose series are not of one study
_FEWEST_COUNTED = 5  # samples of a trial, for a column to be taken as their number


def open_sources(
    given: PathLike, request: Request, observables: Sequence[str], of_subject: bool = False
) -> list[Source]:
    """One source, or one for each subject or level that the file's columns or axes stand for.

    Regions count as levels where there are subjects, as in a file that is `of_subject`.
    """
    file, part = file_and_part(given)
    if file_format(file) == "table":
        head = peek_table(file, HEADER_NAMES)
        step = None if head is None else _step(head) or request.reading.tr
        is_table = head is None and not (part or request.reading.tr)
        if head is not None and not (of_subject and "region" in request.reading.axes):
            is_table |= _names_its_series(head, given, request)
        if head is not None and step and step <= FAST:
            is_table &= not _is_plain_recording(head, given, request, observables)
        if not request.reading.rows.wanted and (is_table or (step and step > FAST)):
            check_rows(file, MAX_POINTS)
        if is_table:
            return _tables(read_table(file, HEADER_NAMES), given, request)
    series = read_series(given, request.reading)
    candidates, own_events = signals_and_events(series, given, request)
    sources = []
    for levels, names in _by_levels(series, candidates, request, of_subject):
        columns = _measured_columns(series, names, bool(part), request.observable, observables)
        is_relative = request.percent and series.format not in FNIRS
        columns = {
            relative_output(name, series.units.get(column, ""), is_relative, observables): column
            for name, column in columns.items()
        }
        errors = filter(None, (error_column(series, column) for column in columns.values()))
        measured = binned(series.only([*columns.values(), *errors]), columns)
        own = Source(os.fspath(given), None, series, columns, own_events, measured, levels=levels)
        sources.append(own)
    return sources


def _step(head: Table) -> float | None:
    """The usual interval in s between a table's first rows."""
    try:
        with quietly():
            steps = np.diff(head.seconds(column_roles(head)["time"], empty=True))
    except (InputError, KeyError):
        return None
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else None


def _is_plain_recording(
    head: Table, given: PathLike, request: Request, observables: Sequence[str]
) -> bool:
    """Whether it has only a time and columns that are named after outputs."""
    values, known = _value_columns(head, given, request), Names("observable", observables)
    is_named = all(known.get(split_unit(column)[0]) for column in values)
    roles = column_roles(head).keys() - ({"mean"} if request.observable else set())
    return roles == {"time"} and is_named and not request.factors


def _by_levels(
    series: TimeSeries, candidates: list[str], request: Request, of_subject: bool
) -> list[tuple[dict[str, str], list[str]]]:
    """The columns one by one with their levels, if they are subjects, trials or conditions."""
    labels = series.labels if request.reading.axes or request.reading.atlas else {}
    to_choose_from = _TO_CHOOSE_FROM
    if len({*labels.get("region", ())}) > 1 and (of_subject or "subject" in labels):
        to_choose_from = to_choose_from - {"region"}
    if len(candidates) > 1 and not labels and (role := _role_of_all(candidates)):
        labels = {role: series.names}
    if not labels or (labels.keys() & to_choose_from and len(candidates) > 1):
        return [({}, candidates)]
    places = {name: at for at, name in enumerate(series.names)}
    found = [
        (
            {a: split_unit(labels[a][places[name]])[0] for a in labels if a not in to_choose_from},
            [name],
        )
        for name in candidates
        if not np.isnan(series.column(name)).all()  # arrays are often padded with NaN
    ]
    if not found:
        raise InputError(f"{series.source} has only missing values.")
    return found


def _role_of_all(columns: Sequence[str]) -> str | None:
    """'subject' for names such as Mouse 1 and Mouse 2, and 'trial' for Trial 1 and Trial 2."""
    roles = {replicate_role(split_unit(column)[0]) for column in columns}
    return roles.pop() if len(roles) == 1 else None


def _tables(whole: Table, given: PathLike, request: Request) -> list[Source]:
    table = request.reading.rows(_with_times(whole, given, request))
    factors = [name for name in request.factors if name not in ("subject", "experiment")]
    subject = column_roles(table).get("subject") if request.kind == "run" else None
    sources = []
    for levels, own in split(table, [*filter(None, [subject]), *factors]):
        levels = {"subject" if name == subject else name: level for name, level in levels.items()}
        own = _as_measurements(pooled(own, request.pool), given, request)
        sources.append(Source(os.fspath(given), own, levels=levels))
    return sources


def _with_times(table: Table, given: PathLike, request: Request) -> Table:
    """Times from --tr and a column that numbers each trial's samples; and from --start."""
    tr, start, roles = request.reading.tr, request.reading.start, column_roles(table)
    if "time" in roles and start is not None and len(table.cells):
        times = table.seconds(roles["time"], empty=True)
        log.info(
            f"{table.source}: its first time, {np.nanmin(times):g} s, is moved to {start:g} s."
        )
        table = replace(table, cells=table.cells.drop(columns=roles["time"]))
    elif "time" not in roles and tr:
        counter = _counter(table, given, request)
        log.info(f"{table.source}: {counter} is taken to number the samples, {tr:g} s apart.")
        times = tr * table.numbers(counter)
        table = replace(table, cells=table.cells.drop(columns=counter))
    else:
        return table
    times = (times - np.nanmin(times) + (start or 0)).round(9)
    table = replace(table, units=table.units | {"time": ""})
    return with_column(
        table, "time", pd.Series(map(repr, times.tolist()), table.cells.index, object)
    )


def _counter(table: Table, given: PathLike, request: Request) -> str:
    found = []
    for column in _value_columns(table, given, request):
        distinct = table.cells[column].drop_duplicates()
        if distinct.str.fullmatch(r"-?\d+(\.0)?").all() and column != file_and_part(given)[1]:
            numbers = np.unique(distinct.astype(float))
            found += [column] * bool(
                len(numbers) >= _FEWEST_COUNTED and np.diff(numbers).max() == 1
            )
    found = [column for column in found if column_key(column) in COUNTERS] or found
    if len(found) != 1:
        raise InputError(
            f"{table.source} has no column 'time', nor exactly one that numbers the samples "
            f"({', '.join(found) or 'none does'}). Call that column 'sample'."
        )
    return found[0]


def _spoken_for(table: Table, given: PathLike, request: Request) -> set[str]:
    """The columns that --where or another file's option takes."""
    words = [word for part in companions(given, request) for word in part.split(",")]
    chosen_by = {*request.reading.rows.columns_in(table)} - {*column_roles(table).values()}
    return chosen_by | {*filter(None, map(table.find, words))}


def _value_columns(table: Table, given: PathLike, request: Request) -> list[str]:
    taken = {*column_roles(table).values(), *_spoken_for(table, given, request)}
    taken |= set(filter(None, map(table.find, [*request.factors, *request.pool])))
    return [c for c in table.columns if c not in taken and any(map(looks_numeric, table.cells[c]))]


def _base(column: str) -> str:
    """'roi_sem (%)' and 'roi_trial2' belong to 'roi'."""
    name = split_unit(column)[0]
    match = re.fullmatch(
        r"(.+?)[\W_]+(?:([a-z]+)|(?:trial|rep|subject)[ _-]?\d+|(?:subject|trial) .+)", name, re.I
    )
    return match[1] if match and (not match[2] or match[2].casefold() in STATISTIC) else name


def _names_its_series(head: Table, given: PathLike, request: Request) -> bool:
    """Whether the table has one of the layouts for measurements, and is not a plain recording."""
    roles, part = column_roles(head), file_and_part(given)[1]
    if not head.has_header:
        return False
    if "time" not in roles:  # its samples may be numbered within each subject or trial
        return bool(request.reading.tr and "subject" in roles) or _has_trials_in_turn(head, request)
    if any(map(head.find, [*request.factors, *request.pool])):
        return True
    values = _value_columns(head, given, request)
    has_errors = any(_base(column) != split_unit(column)[0] for column in values)
    if head.find("experiment") or has_errors or roles.keys() & (_AVERAGING - {"trial"}):
        return True
    if "trial" in roles and head.cells[roles["time"]].duplicated().any():
        return True
    if part or companions(given, request) or not (request.protocols or request.drive):
        return False
    return not request.observable or "mean" in roles or _are_experiments(values, request)


def _has_trials_in_turn(head: Table, request: Request) -> bool:
    """Whether a table without times holds single trials, and not a run that numbers them."""
    has_trials = request.reading.tr and "trial" in column_roles(head)
    return bool(has_trials and (request.kind == "average" or (request.reading.start or 0) < 0))


def _are_experiments(columns: Sequence[str], request: Request) -> bool:
    """Whether the columns are named after the protocols' experiments or trial types."""
    labels = set()
    for path in request.protocols:
        if (head := peek_table(path, events.HEADER_NAMES)) is not None:
            for column in filter(None, map(head.find, ("experiment", "trial_type"))):
                labels |= set(map(name_key, head.cells[column]))
    return bool(columns) and all(name_key(_base(column)) in labels for column in columns)


def _as_measurements(table: Table, given: PathLike, request: Request) -> Table:
    """With the chosen columns under their observable's name, and without those of other options."""
    observable, roles = request.observable, column_roles(table)
    values = _value_columns(table, given, request)
    names = {column: column for column in values}
    if "mean" not in roles:
        names = _renamed(table, values, file_and_part(given)[1], request)
    dropped = {*values} - {*names} | _spoken_for(table, given, request)
    if "time" in roles:
        refuse_mixing(table, [column for column in table.columns if column in dropped])
    cells = table.cells.drop(columns=list(dropped)).rename(columns=names)
    if observable and "mean" in roles and "observable" not in roles:
        cells = cells.assign(observable=observable)
    units = {names.get(column, column): unit for column, unit in table.units.items()}
    if request.reading.in_percent:
        units |= {
            name: "%" for name in (*names.values(), roles.get("mean")) if name and not units[name]
        }
    return replace(table, cells=cells, units=units)


def _renamed(table: Table, values: list[str], part: str, request: Request) -> dict[str, str]:
    """The columns of a wide table that FILE:PART and --observable leave, with their new names."""
    observable, bases = request.observable, {column: _base(column) for column in values}
    if observable and not part and _are_experiments(values, request):
        return {c: c.replace(base, f"{base}:{observable}", 1) for c, base in bases.items()}
    picked = fnmatch.filter(values, part) if "*" in part else [] if part else values
    role = (
        request.reading.axes[-1] if request.reading.axes[:1] == ("time",) else _role_of_all(picked)
    )
    if observable and picked and role in ("subject", "trial"):
        return {column: f"{observable}_{role} {column}" for column in picked}
    wanted = column_key(part or observable or "")
    if own := {c: base for c, base in bases.items() if column_key(base) == wanted}:
        bases = own
    elif part:
        raise unknown_name("column", part, bases.values(), table.source)
    elif len({*bases.values()}) > 1:
        observable = None
    return {c: c.replace(base, observable or base, 1) for c, base in bases.items()}


def _measured_columns(
    series: TimeSeries,
    candidates: list[str],
    picked: bool,
    observable: str | None,
    observables: Sequence[str],
) -> dict[str, str]:
    known = Names("observable", observables)
    if series.observable and not observable:
        observable = known.match(series.observable, series.source)
    if series.format in FNIRS and not (picked or observable) and len(candidates) == 3:
        candidates = candidates[:2]  # the total adds nothing to its two parts
    candidates = [name for name in candidates if not _is_error(series, name)]
    named = {found: name for name in candidates if (found := known.get(split_unit(name)[0]))}
    if observable in named:
        return {observable: named[observable]}
    if observable and len(candidates) == 1 and series.format not in FNIRS:
        return {observable: candidates[0]}
    if not observable and len(named) == len(candidates):
        return named
    if observable or len(candidates) > 1:
        index = series.format in ("MAT", "HDF5", "NWB", ".npz")
        raise InputError(
            f"{series.source} has the signals {', '.join(candidates[:20])}. Choose one with "
            f"{'an index such as [:,0]' if index else 'FILE:NAME'}, and say with --observable "
            "which of the model's outputs it measures. If each is an animal or a trial, say so "
            "with --axes, as in --axes time,subject."
        )
    raise InputError(
        f"{series.source}: which of the model's outputs does this measure? Say so with "
        f"--observable, one of {', '.join(observables)}."
    )


def _is_error(series: TimeSeries, name: str) -> bool:
    return "sem" in column_key(name) and any(name == error_column(series, o) for o in series.names)
