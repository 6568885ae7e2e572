"""Events as experiment programs keep them: PsychoPy's and E-Prime's logs, and SPM's conditions."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..support.notices import warn
from ..support.progress import log
from ..tables.layout import MISSING
from ..tables.selection import RowFilter
from ..tables.table import Table
from .mat_files import mat_variables
from .timing_files import MAX_EVENTS, Event, events_table, with_further_columns

# The endings of a stimulus's onset, of its end and of its length.
_PROGRAMS = {
    "PsychoPy": (".started", ".stopped", None),
    "E-Prime": (".onsettime", ".offsettime", ".duration"),
}
_E_PRIME_TIME = re.compile(r"\.((onset|offset|rt|start|finish|action)time|duration)$", re.I)
SPM_UNITS = ("seconds", "scans")


def log_columns(table: Table, part: str) -> tuple[str, str | None] | None:
    """The column of onsets in ONSETS or ONSETS-ORIGIN, and the column of the time origin."""
    if column := table.find(part):
        return column, None
    for at in (at for at, mark in enumerate(part) if mark == "-" and 0 < at < len(part) - 1):
        if (onsets := table.find(part[:at])) and (origin := table.find(part[at + 1 :])):
            return onsets, origin
    return None


def program_of(column: str) -> str | None:
    return next(
        (name for name, ends in _PROGRAMS.items() if column.lower().endswith(ends[0])), None
    )


def log_events(
    whole: Table, onsets: str, origin: str | None, shift: float, rows: RowFilter
) -> Table:
    """A log's rows that have an onset. Its columns stay, for --where and --weight."""
    program, zero = program_of(onsets), 0.0
    if program == "E-Prime":
        whole = _in_milliseconds(whole, onsets)
    table = rows(whole)
    if origin is not None:
        # The chosen rows may be a run with an origin of its own, or only some of its trials.
        own, every = (_seconds(each, origin) for each in (table, whole))
        own, every = own[~np.isnan(own)], every[~np.isnan(every)]
        if not len(every):
            raise InputError(f"{table.source}: the column {origin} has no time.")
        if not len(own) and np.ptp(every):
            raise InputError(f"{table.source}: --where has to keep the row of the run's {origin}.")
        zero = own[0] if len(own) and not np.ptp(own) else every[0]
        log.info(f"{table.source}: onsets count from {origin}, {zero:g} s on the log's clock.")
    elif program and not shift:
        _warn_of_the_clock(table, onsets, program)
    table = replace(table, cells=table.cells[~table.cells[onsets].str.casefold().isin(MISSING)])
    starts, lengths = _seconds(table, onsets), np.full(len(table.cells), np.nan)
    begins, ends, lasts = _PROGRAMS.get(program or "", ("", None, None))
    stem = onsets.lower().removesuffix(begins)
    if column := table.find(*(["duration"] if lasts is None else [stem + lasts])):
        lengths = _seconds(table, column)
    if ends and (column := table.find(stem + ends)):
        measured = _seconds(table, column) - starts
        # E-Prime's OffsetTime comes early by its PreRelease, so its Duration is preferred.
        lengths = np.where(lengths > 0, lengths, measured)
    lengths = np.where(lengths > 0, lengths, np.nan)  # E-Prime's -1 is "until a response"
    log.info(f"{table.source}: {onsets} is taken as the onsets.")
    return with_further_columns(table.source, starts - zero, lengths, table.cells)


def _in_milliseconds(table: Table, onsets: str) -> Table:
    """E-Prime's times are whole ms, so a point in one is a thousands separator or a conversion."""
    if (odd := table.cells[onsets][table.numbers(onsets, empty=True) % 1 > 0]).size:
        cause = f"E-Prime counts whole ms, not {odd.iloc[0]}. Export the log again, as it was."
        raise table.error(odd.index[0], cause, onsets)
    units = {name: "ms" for name in table.columns if _E_PRIME_TIME.search(name)}
    return replace(table, units={**table.units, **units})


def _seconds(table: Table, column: str) -> np.ndarray:
    return table.seconds(column, empty=True)


def _warn_of_the_clock(table: Table, onsets: str, program: str) -> None:
    once = [
        name
        for name in table.columns
        if re.search(r"\.(stopped|RTTime|OffsetTime)$", name, re.I)
        and len({*table.cells[name].str.casefold()} - {*MISSING}) == 1
    ]
    warn(
        f"{table.source}: {program} counts from its own start, which is rarely the recording's. "
        f"Name the column with the recording's start, as in FILE:{onsets}-"
        f"{once[0] if once else 'COLUMN'}, or give --shift."
    )


def spm_conditions(file: Path, unit: str, volumes: np.ndarray | None) -> Table | None:
    """SPM's `names`, `onsets` and `durations`, if the MAT file has them.

    `unit` is one of SPM_UNITS or '', and `volumes` are the times at which the run's volumes begin.
    """
    stored = mat_variables(file, ("names", "onsets", "durations", "pmod"))
    if not {"names", "onsets", "durations"} <= stored.keys():
        return None
    names, onsets, durations = (stored[key] for key in ("names", "onsets", "durations"))
    if len(names := np.ravel(names).tolist()) == 1:
        onsets, durations = [onsets], [durations]
    rows: list[Event] = []
    try:
        for name, starts, lengths in zip(names, onsets, durations, strict=True):
            starts, lengths = (np.ravel(np.asarray(each, float)) for each in (starts, lengths))
            if len(rows) + len(starts) > MAX_EVENTS:
                raise InputError(f"{file} has more events than the limit of {MAX_EVENTS:,}.")
            if len(starts):
                pairs = zip(starts, np.broadcast_to(lengths, starts.shape), strict=True)
                rows += [(start, length, 1, str(name)) for start, length in pairs]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{file}: SPM's conditions need onsets for each name, with one duration for all of "
            "them or one for each."
        ) from None
    if "pmod" in stored:
        warn(f"{file}: SPM's parametric modulators (pmod) are not used; all events count alike.")
    step = _spm_step(file, unit, np.nanmax([row[0] for row in rows] or 0), volumes)
    return events_table(str(file), [(step * a, step * b, *rest) for a, b, *rest in rows])  # type: ignore[misc]


def _spm_step(file: Path, unit: str, last: float, volumes: np.ndarray | None) -> float:
    """Seconds in SPM's unit of time, which the file does not state."""
    tr = None if volumes is None else float(np.median(np.diff(volumes)))
    if unit == "scans":
        if tr is None:
            raise InputError(f"{file} counts scans, so it needs a run with a TR.")
        return tr
    # Onsets in scans are all below the number of volumes, and fill a run better than seconds.
    could_be_scans = tr and volumes is not None and last < len(volumes) and abs(tr - 1) > 1e-3
    if not unit and could_be_scans and (tr > 1 or last > np.ptp(volumes)):  # type: ignore[operator,arg-type]
        raise InputError(
            f"{file}: SPM's conditions do not say whether they count seconds or scans, and these, "
            f"up to {last:g}, could be scans. Write {file}:seconds or {file}:scans."
        )
    if not unit:
        log.info(f"{file}: SPM's conditions are taken to be in seconds; FILE:scans says otherwise.")
    return 1.0
