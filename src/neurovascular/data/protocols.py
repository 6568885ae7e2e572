"""What was done in each experiment, from a protocol table or from events."""

from __future__ import annotations

import difflib
import math
import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..model.stimulus import SAME_TIME, Stimulus
from ..support.files import PathLike
from ..support.notices import warn
from ..support.progress import log
from ..tables.layout import MISSING, column_key
from ..tables.names import Names, name_key
from ..tables.reader import read_table
from ..tables.table import Table
from . import event_columns, events
from .events import COLUMNS, HEADER_NAMES, EventOptions


@dataclass(frozen=True)
class Protocol:
    """One experiment. Its stimuli are in time order and do not overlap; none means a control.

    `events` and a `drive` take the place of the stimuli, and add up. An experiment with a
    `high_pass` is a continuous run, in which changes slower than that period in s are drift.
    """

    name: str
    stimuli: tuple[Stimulus, ...]
    cells: tuple[str, ...] | None = None  # None: the model's usual stimulus
    group: str | None = None
    values: dict[str, float] = field(default_factory=dict)  # model constants set by the table
    where: str = ""  # file and row, for messages
    events: pd.DataFrame | None = None  # events.EVENT_COLUMNS
    drive: pd.DataFrame | None = None  # time and value
    confounds: pd.DataFrame | None = None  # time, and a column for each
    high_pass: float | None = None

    @property
    def pulses(self) -> pd.DataFrame:
        """The events, or else each pulse of the stimuli as one."""
        if self.events is not None:
            return self.events
        return events.as_events([(each, 1.0, "") for each in self.stimuli], self.where)

    @property
    def spans(self) -> list[tuple[float, float]]:
        """The start and end of each event or stimulus."""
        if self.events is not None:
            return [(start, end) for start, end in events.spans_of(self.events).tolist()]
        return [(each.onset, each.end) for each in self.stimuli]


def lists_events(table: Table) -> bool:
    """An events file has onsets and no experiments. Its `condition` is a label like any other."""
    column = table.find("experiment") or table.find(*COLUMNS["experiment"])
    named_so = table.source.lower().endswith("events.tsv")
    return column is None or (named_so and column_key(column) != "experiment")


def read_protocols(
    sources: PathLike | Sequence[PathLike | Table],
    *,
    constants: Collection[str] = (),
    measured: Collection[str] = (),
    options: EventOptions | None = None,
    continuous: bool = False,
) -> list[Protocol]:
    """The experiments of one or more protocol tables or events files, in their order.

    A protocol table's column named like one of the model's `constants` sets it. An events file has
    no column `experiment`, so the data table's experiments, `measured`, decide what it stands for:
    one experiment for each trial type if the data use those names, otherwise one for the file.
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not given:
        raise InputError("No protocol table was given.")
    protocols: dict[str, Protocol] = {}
    for source in given:
        table = source if isinstance(source, Table) else read_table(source, HEADER_NAMES)
        if table.cells.empty:
            raise InputError(f"{table.source} has a header but no rows.")
        run = run_name(table.source, measured, alone=len(given) == 1)
        for protocol in protocols_in(table, run, constants, measured, options, continuous):
            if (earlier := protocols.setdefault(name_key(protocol.name), protocol)) is not protocol:
                raise InputError(
                    f"{protocol.where}: experiment {protocol.name!r} is already in {earlier.where}."
                )
    return list(protocols.values())


def protocols_in(
    table: Table,
    run: str,
    constants: Collection[str] = (),
    measured: Collection[str] = (),
    options: EventOptions | None = None,
    continuous: bool = False,
) -> list[Protocol]:
    """The protocols of one table. The events of an events file are the experiment `run`."""
    options = options or EventOptions()
    columns, is_events = event_columns.column_roles(table, options), lists_events(table)
    table = options.rows(table)
    if is_events:
        if "onset" not in columns:
            table.require("experiment")
        table = event_columns.that_happened(table, columns)
        columns = _of_events(table, columns)
        kinds = event_columns.trial_types(table, columns, options.trial_types)
        names = dict.fromkeys(kinds, run)
        if named_after(kinds.values(), measured):
            names, kinds = _by_type(table, kinds, measured), dict.fromkeys(kinds, "")
    else:
        spellings = Names("experiment", None)
        cells = table.cells[columns["experiment"]].items()
        names = {row: spellings.match(cell, table.where(row)) for row, cell in cells}
        kinds = dict.fromkeys(names, "")
    settings = _setting_columns(table, columns, constants, is_events, options)
    table = replace(table, cells=table.cells.loc[list(names)])
    stimuli = event_columns.stimuli(table, columns, is_events, options)
    weights = event_columns.weights(table, columns)
    protocols = []
    for protocol, rows in _experiments(table, columns, settings, names):
        entries = [(stimuli[row], weights[row], kinds[row]) for row in rows]
        is_plain = all(s.onset >= 0 and w == 1 and k == kinds[rows[0]] for s, w, k in entries)
        as_trains = is_plain and not continuous
        if as_trains or not is_events:  # which also refuses a protocol table's overlaps
            ordered = _in_order(table, {row: stimuli[row] for row in rows}, is_events)
        protocols.append(
            replace(protocol, stimuli=ordered)
            if as_trains
            else replace(protocol, events=events.as_events(entries, table.source))
        )
    return protocols or [Protocol(run, (), where=table.source)]


def _of_events(table: Table, columns: dict[str, str]) -> dict[str, str]:
    """BIDS allows any further column, so one counts as a protocol's only if it fits that role."""
    unfit = {"frequency", "width"}  # a tone's pitch, or a picture's size
    if unfit <= columns.keys():
        try:
            rates = table.numbers(columns["frequency"], empty=True)
            too_wide = (rates * table.seconds(columns["width"], empty=True) > 1 + SAME_TIME).any()
        except InputError:
            too_wide = True
        if not (too_wide and table.source.endswith("events.tsv")):
            log.info(f"{table.source}: frequency and width make each event a train of pulses.")
            unfit = set()
    for role in {"cells", "group"} & columns.keys():
        if table.cells[columns[role]].nunique() > 1 or column_key(columns[role]) != role:
            unfit.add(role)
    return {role: column for role, column in columns.items() if role not in unfit}


def run_name(source: str, measured: Collection[str], alone: bool) -> str:
    """The data's name for an events file: its stem, or a part of it such as 'run-1'."""
    stem = re.sub(r"[_-]?events$", "", Path(source).stem, flags=re.IGNORECASE) or "events"
    if alone and len(measured) == 1:
        return next(iter(measured))
    if known := Names("experiment", measured).get(stem):
        return known
    within = [name for name in measured if f"_{name_key(name)}_" in f"_{name_key(stem)}_"]
    return within[0] if len(within) == 1 else stem


def named_after(kinds: Iterable[str], measured: Collection[str]) -> bool:
    """Whether the data are averages over the events of each trial type."""
    keys = {name_key(kind) for kind in set(kinds)}
    return bool(measured) and all(name_key(name) in keys for name in measured)


def _by_type(table: Table, kinds: dict[int, str], measured: Collection[str]) -> dict[int, str]:
    wanted = {name_key(name) for name in measured}
    if unused := [kind for kind in dict.fromkeys(kinds.values()) if name_key(kind) not in wanted]:
        log.info(f"{table.source}: no data are named after the events {', '.join(unused)}.")
    return {row: kind for row, kind in kinds.items() if kind not in unused}


def _setting_columns(
    table: Table,
    columns: dict[str, str],
    constants: Collection[str],
    is_events: bool,
    options: EventOptions,
) -> dict[str, str]:
    """{column: the model constant that it sets}. A misspelt column must not pass as a remark."""
    known, chosen_by = Names("parameter", constants), options.rows.columns_in(table)
    settings, unused = {}, []
    for column in (name for name in table.columns if name not in columns.values()):
        if (constant := known.get(column)) and is_events:
            log.info(f"{table.source}: its column {column} does not set the model's; --set does.")
        elif constant:
            settings[column] = constant
        elif column in chosen_by:
            continue
        elif not is_events and (
            near := difflib.get_close_matches(column, [*COLUMNS, *constants], 1, 0.8)
        ):
            raise InputError(f"{table.source}: unknown column {column!r}. Did you mean {near[0]}?")
        else:
            unused.append(column)
    if unused:
        log.info(f"{table.source}: ignored the column(s) {', '.join(unused)}.")
    if is_events:
        labels = [*unused, *[columns[role] for role in ("experiment",) if role in columns]]
        event_columns.point_out_unused(table, labels, "trial_type" in columns or bool(chosen_by))
    return settings


def _experiments(
    table: Table, columns: dict[str, str], settings: dict[str, str], names: dict[int, str]
) -> Iterable[tuple[Protocol, list[int]]]:
    """Each experiment without its stimuli, and its rows."""
    given: dict[str, dict[int, object]] = {}
    for column in settings:
        numbers = zip(table.cells.index, table.numbers(column, empty=True), strict=True)
        given[column] = {row: float(value) for row, value in numbers if not math.isnan(value)}
    for role in ("cells", "group"):
        if role in columns:
            # 'none' is an answer here, not a gap.
            texts = table.cells[columns[role]].items()
            given[role] = {
                row: text for row, text in texts if text.casefold() not in MISSING - {"none"}
            }
    rows_of: dict[str, list[int]] = {}
    for row, name in names.items():
        rows_of.setdefault(name, []).append(row)
    for name, rows in rows_of.items():
        own: dict = {}
        for column, by_row in given.items():
            for row in (row for row in rows if row in by_row):
                if str(own.setdefault(column, by_row[row])).lower() != str(by_row[row]).lower():
                    cause = f"{name!r} already has {column} {own[column]}; an experiment has one."
                    raise table.error(row, cause)
        cells = tuple(re.findall(r"[^\s,;+/&|]+", own["cells"])) if "cells" in own else None
        values = {constant: own[column] for column, constant in settings.items() if column in own}
        yield Protocol(name, (), cells, own.get("group"), values, table.where(rows[0])), rows


def _in_order(table: Table, stimuli: dict[int, Stimulus], is_events: bool) -> tuple[Stimulus, ...]:
    """Blocks that touch become one, as do events that overlap: the stimulus is on or off."""
    ordered: list[Stimulus] = []
    previous_row = joined = 0
    for row, stimulus in sorted(stimuli.items(), key=lambda item: item[1].onset):
        if stimulus.duration == 0:
            continue
        gap = stimulus.onset - ordered[-1].end if ordered else math.inf
        blocks = bool(ordered) and stimulus.frequency is ordered[-1].frequency is None
        if gap < -SAME_TIME and not (blocks and is_events):
            cause = (
                f"this stimulus starts at {stimulus.onset:g} s, before that of row {previous_row} "
                f"ends at {ordered[-1].end:g} s. Rows with one name are one experiment."
            )
            raise table.error(row, cause)
        if blocks and gap <= SAME_TIME:
            onset = ordered[-1].onset
            ordered[-1] = Stimulus(onset, max(ordered[-1].end, stimulus.end) - onset)
            joined += gap < -SAME_TIME
        else:
            ordered.append(stimulus)
        previous_row = row
    if joined:
        warn(f"{table.source}: {joined} event(s) overlap an earlier one and were joined to it.")
    return tuple(ordered)
