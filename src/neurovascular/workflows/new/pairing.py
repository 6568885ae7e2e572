"""Which stimuli belong to which data, and whether the data are continuous runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import events
from ...data.imaging.bids import events_file
from ...data.imaging.formats import FNIRS, IMAGES
from ...data.measurement_columns import column_roles
from ...data.protocols import (
    Protocol,
    lists_events,
    named_after,
    protocols_in,
    read_protocols,
    run_name,
)
from ...data.sampled import TimeSeries, file_and_part
from ...errors import InputError
from ...studies.builder.conditions import require_few_experiments
from ...support.checks import first
from ...support.progress import log
from ...tables.names import Names, name_key
from ...tables.table import Table
from .sources import Request, Source, first_look, run_names

_FEWEST_SAMPLES = 10  # of a continuous run
_LONGEST_AVERAGE = 60.0  # s


class Pairing(NamedTuple):
    protocols: list[Protocol]
    experiments: list[list[str]]  # for each source, those that its points may belong to
    continuous: bool


def pair(
    sources: Sequence[Source],
    request: Request,
    observables: Sequence[str],
    constants: Sequence[str],
) -> Pairing:
    for table in (source.table for source in sources if source.table is not None):
        if column := column_roles(table).get("experiment"):
            require_few_experiments(len({*map(name_key, table.cells[column].unique())}))
    looks = [first_look(source, observables) for source in sources]
    by_file = run_names([source.file for source in sources], request.names)
    names = [named or [name] for (named, _), name in zip(looks, by_file, strict=True)]
    runs = [name for own in names for name in own]
    measured = [name for named, _ in looks for name in named]
    if len({*map(name_key, runs)}) < len(runs):
        raise InputError("Two data files name the same experiment. Give each its own name.")
    require_few_experiments(len(runs))
    clocks = [clock for s, look in zip(sources, looks, strict=True) for clock in _clocks(s, *look)]
    tables = _stimulus_tables(sources, request, clocks)
    if tables and not request.drive and all(table.cells.empty for table in tables):
        raise InputError(f"{tables[0].source} has no rows. No run has an event, or a stimulus.")
    if not measured and len(tables) == len(runs) and all(p is not None for _, p in looks):
        tables = [_conditions_as_types(table) for table in tables]
    continuous = _is_continuous(sources, [points for _, points in looks], measured, tables, request)
    if not tables:
        return Pairing([Protocol(name, ()) for name in runs], names, continuous)
    # Tables of measurements say by name what belongs together. Recordings go by their order.
    by_name = all(source.table is not None for source in sources)
    by_name &= len(sources) == 1 or all(named for named, _ in looks)
    if by_name and (not all(map(lists_events, tables)) or _go_by_name(tables, measured)):
        protocols = read_protocols(
            tables,
            constants=constants,
            measured=measured,
            options=request.events,
            continuous=continuous,
        )
        return Pairing(protocols, [[each.name for each in protocols]] * len(sources), continuous)
    found = [
        p for t in tables for p in protocols_in(t, "", constants, (), request.events, continuous)
    ]
    if len(runs) == 1 < len(found):
        raise InputError(
            f"{sources[0].file} is one run, but the protocols have {len(found)} experiments. Give "
            "a data file for each, or choose one with --where experiment=NAME."
        )
    if len(runs) == len(found) == 1 and not measured and found[0].name:
        return Pairing(found, [[found[0].name]], continuous)
    return Pairing(_one_for_each(found, runs), names, continuous)


def _clocks(
    source: Source, named: list[str], points: pd.DataFrame | None
) -> list[TimeSeries | None]:
    """The times of each of a file's runs, where they are known."""
    if source.series is not None or points is None:
        return [source.series] * max(len(named), 1)
    times = points.groupby("experiment")["time"].unique().to_dict()
    each = [np.sort(times[name]) for name in named or list(times)[:1]]
    return [TimeSeries(source.file, "table", np.empty((len(t), 0)), [], times=t) for t in each]


def _conditions_as_types(table: Table) -> Table:
    """Several conditions with onsets, for data that are one run, are that run's trial types."""
    column = table.find("condition")
    if column is None or lists_events(table) or table.find("experiment", "trial_type"):
        return table
    if not table.find("onset") or table.cells[column].nunique() < 2:
        return table
    log.info(f"{table.source}: {column} is taken as the trial type.")
    cells = table.cells.rename(columns={column: "trial_type"})
    return replace(table, cells=cells, units={**table.units, "trial_type": ""})


def _go_by_name(tables: Sequence[Table], measured: Sequence[str]) -> bool:
    """Whether events files are told apart by their names, or their trial types by the data's."""
    if len(tables) == 1:
        return len(measured) < 2 or _are_trial_types(tables, measured)
    own = {run_name(table.source, measured, alone=False) for table in tables}
    return len(tables) != len(measured) or own == set(measured)


def _are_trial_types(tables: Sequence[Table], measured: Sequence[str]) -> bool:
    return any(named_after(t.cells[c], measured) for t in tables if (c := t.find("trial_type")))


def _one_for_each(protocols: Sequence[Protocol], runs: Sequence[str]) -> list[Protocol]:
    known = Names("experiment", [protocol.name for protocol in protocols if protocol.name])
    by_name = {protocol.name: protocol for protocol in protocols}
    if all(known.get(run) for run in runs):
        protocols = [by_name[known.match(run, "")] for run in runs]
    elif len(protocols) == 1 < len(runs):
        log.info(f"All {len(runs)} runs get the same stimuli, those of {protocols[0].where}.")
        protocols = [protocols[0]] * len(runs)
    elif len(protocols) != len(runs):
        raise InputError(
            f"There are {len(runs)} runs of data, but protocols for {len(protocols)}. They are "
            "paired in order, so give one for each, or one for all."
        )
    return [replace(each, name=run) for each, run in zip(protocols, runs, strict=True)]


def _stimulus_tables(
    sources: Sequence[Source], request: Request, clocks: Sequence[TimeSeries | None]
) -> list[Table]:
    """Timing files that each have one kind of event are joined into one table for each run."""
    given, runs = request.protocols, len(clocks)
    if not given:
        known = (s.own_events is not None or events_file(file_and_part(s.file)[0]) for s in sources)
        is_without = request.drive or not (request.needs_stimulus or all(known))
        return [] if is_without else [_own_events(source, request) for source in sources]
    owners = range(runs) if len(given) == runs else [None] * len(given)
    groups = [
        events.event_tables(path, request.events, clocks[own or 0], clocks, own)
        for path, own in zip(given, owners, strict=True)
    ]
    bare = all(events.is_timing_file(path) or file_and_part(path)[1] for path in given)
    if max(map(len, groups)) == 1 and not (bare and runs == 1 < len(given)):
        return [table for (table,) in groups]
    # A condition without any event has an empty file, whatever the number of runs.
    groups = [each * runs if len(each) == 1 and each[0].cells.empty else each for each in groups]
    if (odd := first(at for at, group in enumerate(groups) if len(group) != runs)) is not None:
        raise InputError(
            f"{given[odd]} has onsets for {len(groups[odd])} run(s), but the data have {runs}."
        )
    if len(groups) == 1:
        return groups[0]
    log.info("Each timing file is a trial type, named after it.")
    return [events.as_trial_types(tables, given) for tables in zip(*groups, strict=True)]


def _own_events(source: Source, request: Request) -> Table:
    """A recording's events.tsv wins over the marks in an fNIRS file, which it often corrects."""
    path = events_file(file_and_part(source.file)[0])
    if source.own_events is not None and (path is None or source.format not in FNIRS):
        return source.own_events
    if path is None:
        raise InputError(
            f"{source.file} has no events of its own. Give them with --protocols, or a measured "
            "input with --drive."
        )
    instead = ", not the marks in the file itself" * (source.own_events is not None)
    log.info(f"{source.file}: its events are those of {path.name}{instead}.")
    return events.event_tables(path, request.events, source.series)[0]


def _is_continuous(
    sources: Sequence[Source],
    looks: Sequence[pd.DataFrame | None],
    measured: Sequence[str],
    tables: Sequence[Table],
    request: Request,
) -> bool:
    has_nuisance = request.high_pass is not None or bool(request.confounds)
    if request.kind == "average" and has_nuisance:
        raise InputError("--high-pass and --confounds are for runs, not for --kind average.")
    if request.kind is not None:
        return request.kind == "run"
    if has_nuisance or any(source.format in IMAGES + FNIRS for source in sources):
        return True
    if not (request.drive or all(map(lists_events, tables))) or _are_trial_types(tables, measured):
        return False
    known = [points for points in looks if points is not None]
    keys = ["experiment", "observable", "time"]
    if len(known) < len(looks) or any(
        points["sem"].notna().any() or points.duplicated(keys).any() for points in known
    ):
        return False
    if request.drive and all(map(_is_a_trial, known)):
        log.info("The data are short and begin before 0, so they are taken for trial averages.")
        return False
    longest = max(points.groupby(keys[:2]).size().max() for points in known)
    if longest < _FEWEST_SAMPLES:
        log.info(f"{longest} samples are too few for a continuous run, with its offset and drift.")
    return bool(longest >= _FEWEST_SAMPLES)


def _is_a_trial(points: pd.DataFrame) -> bool:
    early = points["time"].min() < 0 or points.attrs.get("left_out", {}).get("before_zero")
    return bool(early) and points["time"].max() <= _LONGEST_AVERAGE
