"""Data of many subjects and conditions: which series are averaged, and which stay apart.

A series has a level of each factor, from a {name} in its file's name, an axis of its array, or a
column of its table. Each combination of levels is paired with the protocols on its own.
"""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.factors import with_column
from ...data.imaging.formats import FNIRS, IMAGES
from ...data.measurement_columns import column_roles
from ...data.measurements import MAX_POINTS, SOLE_EXPERIMENT
from ...data.placeholders import filled, has_placeholders, matches
from ...data.protocols import Protocol
from ...errors import InputError, unknown_name
from ...studies.builder.conditions import require_few_experiments
from ...support.checks import first
from ...support.files import PathLike
from ...support.notices import quietly
from ...support.progress import log
from ...tables.names import Names, identifier
from ...tables.table import Table
from .opening import open_sources
from .pairing import Pairing, pair
from .regions import MAX_REGIONAL_VALUES, merged
from .sources import Request, Source, first_look, measured_values, run_names

_WITHIN_AN_AVERAGE = ("subject", "trial", "experiment", "observable")
_RESERVED = ("time", "value", "mean", "sem")


class _Piece(NamedTuple):
    argument: int  # its place in --data
    source: Source


class _Group(NamedTuple):
    """Sources that have the same levels, and the request for their protocols."""

    sources: list[Source]
    request: Request
    suffix: str  # of their experiments' names


def open_and_pair(
    request: Request, observables: Sequence[str], constants: Sequence[str]
) -> tuple[Request, Sequence[Source], Pairing]:
    """The sources and their protocols, and the request with a drive and confounds for each."""
    if request.opened:
        return request, request.opened, pair(request.opened, request, observables, constants)
    pieces = [*_pieces(request, observables)]
    sources = [piece.source for piece in pieces]
    factors = {name: None for source in sources for name in source.levels}
    if (
        name := first(
            name for name in request.factors if name not in (*factors, *_WITHIN_AN_AVERAGE)
        )
    ) is not None:
        columns = [column for s in sources if s.table is not None for column in s.table.columns]
        raise unknown_name("column", name, [*factors, *columns], "--factor")
    if (name := first(name for name in factors if name in _RESERVED)) is not None:
        raise InputError(f"A factor cannot be called {name}.")
    if not factors:
        pairing = pair(sources, request, observables, constants)
        return request, _with_onsets(sources, pairing, request), pairing
    is_run = _are_runs(pieces[0].source, request, observables, constants)
    request = replace(request, kind="run" if is_run else "average")
    groups = _runs(pieces, request) if is_run else _averages(pieces, request)
    require_few_experiments(len(groups))
    sources, pairing = _paired(groups, observables, constants)
    for option in ("drive", "confounds"):
        if any(map(has_placeholders, given := getattr(request, option))):
            if not is_run or len(given) > 1:
                raise InputError(f"--{option} takes one pattern with {{names}}, and only for runs.")
            each = [filled(given[0], source.levels) for source in sources]
            request = replace(request, **{option: each})  # type: ignore[arg-type]
    return request, _with_onsets(sources, pairing, request), pairing


def _pieces(request: Request, observables: Sequence[str]) -> Iterator[_Piece]:
    known, points = Names("observable", observables), 0
    opened, arguments = list[list[Source]](), []
    for argument, pattern in enumerate(request.data):
        for given, levels in matches(pattern, request.reading.rows):
            levels = {**request.levels[argument], **levels} if request.levels else levels
            if request.reading.atlas and "subject" not in levels:
                raise InputError(
                    "--atlas needs subjects, from --bids or a {subject} in --data. For one region "
                    "use --mask FILE:LABEL, and for each region of one subject `nvc map`."
                )
            own = _filled_request(request, levels)
            if "observable" in levels:
                own = replace(own, observable=known.match(levels["observable"], given))
            sources = open_sources(given, own, observables, "subject" in levels)
            arguments.append(argument)
            opened.append([replace(s, levels=levels | dict(s.levels)) for s in sources])
            limit = MAX_REGIONAL_VALUES if "region" in sources[0].levels else MAX_POINTS
            if (points := points + sum(map(_count, sources))) > limit:
                raise InputError(f"{given} takes the data past the limit of {limit:,} points.")
        if request.levels and argument < len(request.data) - 1:
            continue  # files with stated levels belong together, as the matches of one pattern do
        if "subject" in request.reading.axes and not any(map(_has_names, opened[0])):
            opened = _with_subjects_named(opened, pattern)
        for at, sources in zip(arguments, opened, strict=True):
            yield from (_Piece(at, source) for source in sources)
        opened, arguments = [], []


def _count(source: Source) -> int:
    return 0 if source.measured is None else len(source.measured.values) * len(source.columns)


def _has_names(source: Source) -> bool:
    return source.series is None or (source.series.named and source.series.format == "table")


def _filled_request(request: Request, levels: Mapping[str, str]) -> Request:
    def own(files: Sequence[PathLike]) -> list[PathLike]:
        return [filled(file, levels) for file in files]

    return replace(
        request,
        protocols=own(request.protocols),
        drive=own(request.drive),
        confounds=own(request.confounds),
    )


def _with_subjects_named(arrays: list[list[Source]], pattern: PathLike) -> list[list[Source]]:
    """Equal positions are one subject, but not in arrays of unequal size or of another {group}."""
    levels = pd.DataFrame([sources[0].levels for sources in arrays])
    counts = pd.Series([len({s.levels.get("subject") for s in sources}) for sources in arrays])
    factors = [name for name in levels if name not in ("subject", "trial", "observable")]
    if len(arrays) == 1 or "subject" not in levels:
        return arrays
    between = [name for name in factors if name == "group"]
    if (
        counts.groupby([levels[name] for name in between] or np.zeros(len(counts))).nunique().max()
        > 1
    ):
        decisive = [name for name in factors if counts.groupby(levels[name]).nunique().max() == 1]
        between = list(dict.fromkeys(between + (decisive or factors)))
    said = f"{pattern}: the same position in each array is taken as the same subject"
    said += f", within each {' and '.join(between)}" * bool(between)
    log.info(f"{said}. A placeholder that is called {{group}} has other subjects in each level.")
    named = []
    for sources in arrays:
        names = [
            "_".join(s.levels.get(name, "1") for name in (*between, "subject")) for s in sources
        ]
        pairs = zip(sources, names, strict=True)
        named.append([replace(s, levels={**s.levels, "subject": name}) for s, name in pairs])
    return named


def _are_runs(
    source: Source, request: Request, observables: Sequence[str], constants: Sequence[str]
) -> bool:
    """As for the first series alone, but trials and series that begin before 0 are averaged."""
    if request.kind is not None:
        return request.kind == "run"
    if source.format in IMAGES + FNIRS or request.high_pass is not None or request.confounds:
        return True
    if "trial" in source.levels or (source.series is not None and source.series.clock[0] < 0):
        return False
    if not (request.protocols or request.drive):
        return True
    with quietly():
        alone = Source(source.file, _as_table(source))
        own = _filled_request(request, source.levels)
        one = replace(own, protocols=own.protocols[:1])
        try:
            return pair([alone], one, observables, constants).continuous
        except InputError:  # the pairing of all the data will name the cause
            return False


def _suffix(levels: Mapping[str, str]) -> str:
    """The levels in a row. A number gets its factor's name, as in session1."""
    own = {
        name: level for name, level in levels.items() if name not in ("experiment", "observable")
    }
    return "_".join(level if level[0].isalpha() else name + level for name, level in own.items())


def _with_regions_merged(pieces: Sequence[_Piece]) -> list[_Piece]:
    runs: dict[object, list[_Piece]] = {}
    for at, (_, source) in enumerate(pieces):
        others = [each for each in source.levels.items() if each[0] != "region"]
        is_column = source.series is not None and "region" in source.series.labels
        runs.setdefault((source.file, *others) if is_column else at, []).append(pieces[at])
    return [
        own[0]._replace(source=merged([piece.source for piece in own])) if len(own) > 1 else own[0]
        for own in runs.values()
    ]


def _runs(pieces: Sequence[_Piece], request: Request) -> list[_Group]:
    paths = [os.fspath(each).replace("{", "").replace("}", "") for each in request.data]
    stems = run_names(paths, request.names)
    groups, pieces = [], _with_regions_merged(pieces)
    for at, (argument, source) in enumerate(pieces):
        if "observable" in source.levels:
            raise InputError("{observable} is for trial averages; a run's signals share one file.")
        own = _filled_request(request, source.levels)
        for count, place in ((len(pieces), at), (len(request.data), argument)):
            if len(own.protocols) == count > 1:
                own = replace(own, protocols=[own.protocols[place]])
        if experiment := source.levels.get("experiment"):
            rows = copy.copy(own.events.rows)
            rows.wanted = rows.wanted | {"experiment": [experiment]}
            own = replace(own, events=replace(own.events, rows=rows))
        is_named = len(stems) > 1 and bool(request.names or not request.levels)
        words = [stems[argument] * is_named, _suffix(source.levels)]
        groups.append(_Group([source], replace(own, names=()), "_".join(filter(None, words))))
    return groups


def _averages(pieces: Sequence[_Piece], request: Request) -> list[_Group]:
    """A source for each combination of factors, with a table for each subject, trial or file."""
    members: dict[tuple[tuple[str, str], ...], dict[int, list[Source]]] = {}
    for argument, source in pieces:
        key = tuple(each for each in source.levels.items() if each[0] not in _WITHIN_AN_AVERAGE)
        members.setdefault(key, {}).setdefault(argument, []).append(source)
    groups = []
    for key, by_argument in members.items():
        sources, levels, given = [], dict(key), request.protocols
        if request.levels:
            if len(given) == len(request.data):
                given = [*dict.fromkeys(given[argument] for argument in by_argument)]
            by_argument = {min(by_argument): [s for own in by_argument.values() for s in own]}
        for argument, own in by_argument.items():
            table, *more = map(_as_table, own)
            file = filled(request.data[argument], levels)
            sources.append(Source(file, table, measured=own[0].measured, more=more, levels=levels))
        every = [source.levels for own in by_argument.values() for source in own]
        files = [f for p in given for f in dict.fromkeys(filled(p, e) for e in every)]
        groups.append(_Group(sources, replace(request, protocols=files, names=()), _suffix(levels)))
    return groups


def _as_table(source: Source) -> Table:
    """A table of measurements, in which the subject, trial and experiment are columns."""
    if (table := source.table) is None:
        series = source.measured
        assert series is not None
        if series.is_raw:
            raise InputError(f"{source.file}: raw images are runs. Leave out --kind average.")
        numbers, units = {"time": series.clock}, {"time": ""}
        for observable, column in source.columns.items():
            mean, sem = measured_values(series, column)
            numbers |= {observable: mean} | ({} if sem is None else {f"{observable}_sem": sem})
            units[observable] = series.units.get(column, "")
        texts = {name: [*map(repr, values.tolist())] for name, values in numbers.items()}
        rows = range(len(series.values)) if series.rows is None else series.rows
        table = Table(series.source, pd.DataFrame(texts, pd.Index(rows), dtype=object), units)
    for role in ("experiment", "subject", "trial"):
        if role in source.levels:
            if role in column_roles(table):
                raise InputError(f"{table.source} has a column {role}, so it takes no {{{role}}}.")
            table = with_column(table, role, source.levels[role])
    return table


def _paired(
    groups: Sequence[_Group], observables: Sequence[str], constants: Sequence[str]
) -> tuple[list[Source], Pairing]:
    """Every group's pairing in one, with the group's suffix on each experiment's name."""
    sources, experiments = [], []
    protocols: dict[str, Protocol] = {}
    for own, request, suffix in groups:
        pairing = pair(own, request, observables, constants)
        by_name = {protocol.name: protocol for protocol in pairing.protocols}
        by_file = run_names([source.file for source in own]) if len(own) == 1 else []
        for source, names in zip(own, pairing.experiments, strict=True):
            known = Names("experiment", names)
            named = first_look(source, observables)[0] if len(names) > 1 else []
            bases = {}
            for base in [known.match(name, source.file) for name in named] or names:
                stem = source.levels.get("experiment") or base * (base not in by_file)
                name = "_".join(filter(None, (stem, suffix))) or SOLE_EXPERIMENT
                if identifier(name) in protocols:
                    raise InputError(
                        f"{source.file}: two series would both be the experiment {name}. Tell "
                        "them apart with a further {name} in --data."
                    )
                protocols[identifier(name)], bases[name] = replace(by_name[base], name=name), base
            sources.append(replace(source, bases=bases))
            experiments.append([*bases])
    return sources, Pairing([*protocols.values()], experiments, groups[0].request.kind == "run")


def _with_onsets(sources: Sequence[Source], pairing: Pairing, request: Request) -> Sequence[Source]:
    """Raw trials and subjects are each taken relative to their own baseline, before the onset."""
    if pairing.continuous or not request.percent:
        return sources
    onsets = {
        identifier(protocol.name): min((start for start, _ in protocol.spans), default=0.0)
        for protocol in pairing.protocols
    }
    return [replace(source, onsets=onsets) for source in sources]
