"""The columns of a table of events or of a protocol, as stimuli with weights and trial types."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, unknown_name
from ..model.stimulus import SAME_TIME, Stimulus
from ..support.checks import first
from ..support.notices import warn
from ..support.progress import log
from ..tables.layout import MISSING, looks_numeric
from ..tables.names import Names
from ..tables.selection import groupings, how_to_choose
from ..tables.table import Table
from .events import COLUMNS, EVERY_TYPE, EventOptions
from .timing_files import MAX_EVENTS


def column_roles(table: Table, options: EventOptions) -> dict[str, str]:
    """{role: the table's column}, for the roles in COLUMNS and `weight`."""
    if len(table.cells) > MAX_EVENTS:
        raise InputError(
            f"{table.source} has {len(table.cells):,} rows; a protocol has 1 to {MAX_EVENTS:,}."
        )
    found = {role: table.find(names[0]) or table.find(*names) for role, names in COLUMNS.items()}
    found["weight"] = table.require(options.weight) if options.weight else table.find("modulation")
    if found["duration"] is None and not (found["onset"] and options.duration):
        hint = " Or give --event-duration." if found["onset"] else ""
        raise InputError(
            f"{table.source} has no column 'duration'. Its columns are "
            f"{', '.join(table.columns[:20])}.{hint}"
        )
    return {role: column for role, column in found.items() if column is not None}


def that_happened(table: Table, columns: dict[str, str]) -> Table:
    """Without rows whose onset is n/a, and those of weight 0, such as FSL's 0 0 0."""
    if "weight" in columns:
        table = replace(table, cells=table.cells[table.numbers(columns["weight"], empty=True) != 0])
    missing = table.cells[columns["onset"]].str.casefold().isin(MISSING)
    if missing.any():
        warn(
            f"{table.source}: left out {missing.sum()} event(s) without an onset, the first in "
            f"row {missing.idxmax()}."
        )
    return replace(table, cells=table.cells[~missing])


def trial_types(table: Table, columns: dict[str, str], chosen: Sequence[str]) -> dict[int, str]:
    """The trial type of each row that is a stimulus; '' if they are all one."""
    if "trial_type" not in columns:
        if set(chosen) - {EVERY_TYPE}:
            table.require("trial_type")
        return dict.fromkeys(table.cells.index, "")
    spellings = Names("trial type", None)
    cells = table.cells[columns["trial_type"]].items()
    kinds = {row: spellings.match(cell or "n/a", "") for row, cell in cells}
    if not chosen or not kinds:
        return kinds
    if EVERY_TYPE in chosen and spellings.get(EVERY_TYPE) is None:
        return dict.fromkeys(kinds, "")
    wanted = {spellings.get(name) for name in chosen}
    if wanted == {None}:
        raise unknown_name("trial type", chosen[0], spellings.labels, table.source)
    for name in (name for name in chosen if spellings.get(name) is None):
        warn(f"{table.source} has no trial type {name!r}.")
    return {row: "" for row, kind in kinds.items() if kind in wanted}


def point_out_unused(table: Table, unused: Sequence[str], has_types: bool) -> None:
    """Columns of an events file that probably were meant to count."""
    for column in groupings(table, unused):
        cells = table.cells[column]
        blank = cells.str.casefold().isin(MISSING)
        is_label = not any(map(looks_numeric, cells)) or (blank.any() and cells.nunique() <= 4)
        if column.casefold() in ("weight", "amplitude"):
            warn(f"{table.source}: the events are not scaled by {column}; --weight {column} would.")
        elif is_label and not has_types:
            counts = ", ".join(f"{n} {cell or 'blank'}" for cell, n in cells.value_counts().items())
            named = replace(table, cells=table.cells[~blank])
            warn(
                f"{table.source}: every row is taken as a stimulus, although {column} tells them "
                f"apart ({counts}). If some are rest, choose the others, as with "
                f"{how_to_choose(named if len(named.cells) else table, column)}."
            )


def stimuli(
    table: Table, columns: dict[str, str], is_events: bool, options: EventOptions
) -> dict[int, Stimulus]:
    """The shifted stimulus of each row. Only an events file may have negative onsets."""

    def seconds(role: str, empty: bool) -> np.ndarray:
        if role not in columns:
            return np.full(len(table.cells), np.nan)
        return table.seconds(columns[role], empty=empty)

    onsets, widths = np.nan_to_num(seconds("onset", not is_events)), seconds("width", True)
    durations = np.nan_to_num(seconds("duration", is_events))
    rates = np.zeros(len(table.cells))
    if column := columns.get("frequency"):
        if table.units[column].casefold() not in ("", "-", "hz", "1/s"):
            raise InputError(f"{table.source}, column {column}: give the frequency in Hz.")
        rates = np.nan_to_num(table.numbers(column, empty=True))
    found = {}
    for row, *numbers in zip(table.cells.index, onsets, durations, rates, widths, strict=True):
        onset, duration, rate, width = map(float, numbers)
        if is_events and duration == 0:
            if options.duration is None:
                cause = "the event has no duration; give its length with --event-duration."
                raise table.error(row, cause)
            duration = options.duration
        checked = {"onset": 0 if is_events else onset, "duration": duration, "frequency": rate}
        if (role := first(role for role, value in checked.items() if value < 0)) is not None:
            raise table.error(row, f"the {role} is {checked[role]:g}, but cannot be negative.")
        if rate > 0 and not 0 < width <= 1 / rate + SAME_TIME:
            stated = "is missing" if math.isnan(width) else f"is {width:g} s"
            cause = (
                f"the width {stated}; pulses at {rate:g} Hz last above 0 and up to {1 / rate:g} s."
            )
            raise table.error(row, cause)
        if rate == 0 and not (math.isnan(width) or width in (0, duration)):
            cause = (
                "a width needs a frequency. For a single pulse, give its length as the duration."
            )
            raise table.error(row, cause)
        found[row] = Stimulus(onset + options.shift, duration, *((rate, width) if rate else ()))
    return found


def weights(table: Table, columns: dict[str, str]) -> dict[int, float]:
    given = table.numbers(columns["weight"]) if "weight" in columns else np.ones(len(table.cells))
    if (given != 1).any():
        log.info(f"{table.source}: the events are scaled by their {columns['weight']}.")
    return dict(zip(table.cells.index, given.tolist(), strict=True))
