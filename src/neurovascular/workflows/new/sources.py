"""The data files of a new study: what each holds, and its values as points of named runs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...data import events
from ...data.measurement_columns import column_roles
from ...data.measurements import SOLE_EXPERIMENT, read_measurements
from ...data.sampled import Reading, TimeSeries, file_and_part
from ...data.units import require_conversion
from ...errors import InputError
from ...support.checks import first
from ...support.files import PathLike
from ...support.notices import quietly, warn
from ...support.progress import log
from ...tables.layout import column_key
from ...tables.names import identifier, name_key
from ...tables.table import Table

_TRIGGER_NAMES = ("events", "event", "trigger", "triggers", "stim", "stimulus")


@dataclass(frozen=True)
class Request:
    """The files that `new` was given, and how to read them."""

    data: Sequence[PathLike]
    protocols: Sequence[PathLike]
    confounds: Sequence[PathLike]
    observable: str | None
    percent: bool
    high_pass: float | None
    reading: Reading
    events: events.EventOptions
    drive: Sequence[PathLike] = ()
    hold_out: Sequence[str] = ()
    opened: Sequence[Source] = ()  # the data, if they have been read already
    kind: str | None = None  # "average" or "run"; None is guessed
    values: Mapping[str, float] = field(default_factory=dict)  # the parameters that the user set
    factors: Sequence[str] = ()  # columns whose levels stay apart
    pool: Sequence[str] = ()  # columns whose levels are averaged
    levels: Sequence[Mapping[str, str]] = ()  # of each file in `data`, if a data set states them
    names: Sequence[str] = ()  # of each file's run, if a table of files states them
    subjects: PathLike | None = None  # a table with further factors
    needs_stimulus: bool = True  # false where the input is what is sought


@dataclass(frozen=True)
class Source:
    """A data file: a `table` that names its own series, or one run of `series`."""

    file: str
    table: Table | None = None
    series: TimeSeries | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # of the series, by observable
    own_events: Table | None = None
    measured: TimeSeries | None = None  # the part of `series` that is fitted, perhaps in bins
    more: Sequence[Table] = ()  # further subjects or trials, which are averaged with `table`
    levels: Mapping[str, str] = field(default_factory=dict)  # by factor
    bases: Mapping[str, str] = field(default_factory=dict)  # each experiment's name without levels
    regions: pd.DataFrame | None = None  # by time, the series of which `measured` is the mean
    onsets: Mapping[str, float] | None = None  # where each experiment's raw baseline ends, in s

    @property
    def tables(self) -> list[Table]:
        return [] if self.table is None else [self.table, *self.more]

    @property
    def format(self) -> str:
        return series.format if (series := self.series or self.measured) else "table"

    def account(self, experiment: str) -> dict[str, Any]:
        """Where its times are from, and the experiment's factors and subjects if it has any."""
        series, found = self.measured or self.series, dict[str, Any]()
        found["times_from"] = "its column of times" if series is None else series.timing
        if self.levels:
            base = first(b for name, b in self.bases.items() if identifier(name) == experiment)
            is_named = self.table is not None and "experiment" in column_roles(self.table)
            found["factors"] = {"experiment": base} if is_named else {}
            found["factors"] |= self.levels
            found |= {"protocol": base} if base else {}
        if self.regions is not None:
            found["regions"] = len(self.regions.columns)
        subjects = [t.cells[c] for t in self.tables if (c := column_roles(t).get("subject"))]
        return found | ({"subjects": [*pd.concat(subjects).unique()]} if subjects else {})


def signals_and_events(
    series: TimeSeries, given: PathLike, request: Request
) -> tuple[list[str], Table | None]:
    """The columns that no other option takes, and the file's own events."""
    others = [name for word in companions(given, request) for name in _columns_of(series, word)]
    own_events, part = series.events, file_and_part(given)[1]
    trigger = first(name for name in series.names if column_key(name) in _TRIGGER_NAMES)
    if trigger and not (request.protocols or request.drive or own_events or part):
        log.info(f"{series.source}: the column {trigger} is taken as the events.")
        own_events = events.trigger_table(series.only([trigger]), request.events)
        others.append(trigger)
    return [name for name in series.names if name not in others] or series.names, own_events


def companions(given: PathLike, request: Request) -> list[str]:
    """The columns of this file that other options take."""
    file = file_and_part(given)[0]
    named = map(file_and_part, (*request.protocols, *request.drive, *request.confounds))
    return [part for other, part in named if part and other == file]


def _columns_of(series: TimeSeries, part: str) -> list[str]:
    try:
        return series.matching(part)
    except InputError:
        return []  # another variable of the file, or one that FILE:NAME has left out


def error_column(series: TimeSeries, name: str) -> str | None:
    keys = (column_key(name) + "sem", "sem")
    others = (other for other in series.names if other != name) if series.named else ()
    return first(other for other in others if column_key(other) in keys)


def measured_values(series: TimeSeries, column: str) -> tuple[np.ndarray, np.ndarray | None]:
    """A column, and its SEM if the series has one."""
    mean = series.column(column)
    if (error := error_column(series, column)) is None:
        return mean, None
    sem = series.column(error)
    if (wrong := ~(sem > 0) & ~np.isnan(mean) & (series.clock >= 0)).any():
        place = series.where(int(wrong.argmax()))
        raise InputError(f"{series.source}, {place}: the SEM must be a number above 0.")
    return mean, sem


def first_look(source: Source, observables: Sequence[str]) -> tuple[list[str], pd.DataFrame | None]:
    """The experiments that the file names, and its points if they can be read without protocols."""
    try:
        with quietly():
            if source.table is None:
                return [], points_of(source, {"": ""}, observables, {})
            points = read_measurements(source.tables, None, observables)
    except InputError:
        return [], None  # its columns may be named after the experiments, which are not known yet
    named = [name for name in points["experiment"].unique() if name != SOLE_EXPERIMENT]
    if column := column_roles(source.table).get("experiment"):  # in the file's order
        cells = (
            cell
            for table in source.tables
            for cell in table.cells.get(column, pd.Series()).unique()
        )
        order = list(dict.fromkeys(map(name_key, cells)))
        named.sort(key=lambda name: order.index(name_key(name)) if name_key(name) in order else 0)
    return named, points


def points_of(
    source: Source,
    experiments: Mapping[str, str],
    observables: Sequence[str],
    units: Mapping[str, str],
) -> pd.DataFrame:
    """As `read_measurements` gives them whole: with the points before 0, and the empty ones."""
    if source.table is not None:
        known = {key: source.bases.get(name, name) for key, name in experiments.items()}
        own: dict[str, Any] = {"whole": True, "onsets": source.onsets, "is_raw": not units}
        points = read_measurements(source.tables, known, observables, units, **own)
        points.attrs["replicates"] = points.attrs["replicates"].assign(**source.levels)
        return points
    series, (experiment,), parts, stated = source.measured or source.series, experiments, [], {}
    assert series is not None
    for observable, column in source.columns.items():
        factor, stated[observable] = 1.0, series.units.get(column, "")
        if observable in units:
            where = f"{series.source}, {column}"
            factor = require_conversion(stated[observable], units[observable], observable, where)
        mean, sem = measured_values(series, column)
        own = {
            "time": series.clock,
            "mean": factor * mean,
            "sem": np.nan if sem is None else factor * sem,
        }
        parts.append(pd.DataFrame({"experiment": experiment, "observable": observable} | own))
    points = pd.concat(parts, ignore_index=True)
    empty = points["mean"].isna()
    early = (points["time"] < 0) & ~empty
    if (early | empty).all():
        raise InputError(f"{series.source} has no measurement at or after t = 0.")
    for dropped, what in ((early, "sample(s) before t = 0"), (empty, "missing value(s)")):
        if dropped.any():
            warn(f"{series.source}: left out {dropped.sum()} {what}.")
    left_out = {"before_zero": int(early.sum()), "empty": int(empty.sum())}
    points.attrs |= {"left_out": left_out, "units": stated}
    return points


def run_names(files: Sequence[str], stated: Sequence[str] = ()) -> list[str]:
    """For each file its stated name, or the parts of its path that tell it from the others."""
    if len(stated) == len(files):
        return [name if name[0].isalpha() else f"run_{name}" for name in stated]
    words = []
    for given in files:
        file, part = file_and_part(given)
        stem = file.name.removesuffix(".gz").rsplit(".", 1)[0] or file.name
        folders = file.parts[:-1] if len(files) > 1 else ()
        words.append([w for w in re.split(r"[_/\\ ]+", "/".join([*folders, stem, part])) if w])
    common = set(words[0]).intersection(*words) if len(files) > 1 else set()
    names = ["_".join(dict.fromkeys(w for w in own if w not in common)) for own in words]
    names = [name if name[:1].isalpha() else f"run_{name}" for name in names]
    if len({name_key(name) for name in names}) < len(names) or "run_" in names:
        return [f"run_{number}" for number in range(1, len(files) + 1)]
    return names
