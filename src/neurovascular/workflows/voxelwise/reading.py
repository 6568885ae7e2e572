"""From files with many series to the study that they share, and each one's values."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.binning import binned
from ...data.imaging.formats import FNIRS, IMAGES
from ...data.imaging.readers import read_imaging
from ...data.imaging.regions import NOT_RAW, Parcels
from ...data.sampled import TimeSeries, file_and_part
from ...data.timeseries import file_format, read_series, with_times
from ...data.units import FEWEST_AT_REST, at_rest, require_conversion
from ...errors import InputError, unknown_name
from ...studies.builder.conditions import observable_names
from ...studies.builder.inheritance import Template
from ...support.checks import first
from ...support.files import PathLike
from ...tables.names import Names, identifier
from ...tables.table import Table
from ..new.assembly import Assembled
from ..new.sources import Request, Source, signals_and_events
from .flags import Flag

_LARGEST = 1e30  # beyond this a value is a placeholder for a missing one
_AT_ONCE = 4096  # series
_REGION_STEP = 0.05  # s
_NOT_POSITIVE = 0.05  # the share of such values from which there is no baseline, as for `new`


class _Run(NamedTuple):
    """`values` has an array [time, series] for each observable. Those of `clock` are unused."""

    file: str
    clock: TimeSeries
    names: list[str]
    values: dict[str, np.ndarray]
    events: Table | None = None


@dataclass(frozen=True, eq=False)
class Recordings:
    """`index` has a row for each series, and `flags` says which of them cannot be fitted."""

    kind: str  # voxel, vertex, grayordinate, parcel, region, channel or column
    index: pd.DataFrame
    parcels: Parcels | None
    runs: list[_Run]
    is_raw: bool
    flags: np.ndarray

    def means(self) -> list[Source]:
        """Each run's mean over the usable series, as the data of a study."""
        sources, usable = [], self.flags == Flag.ok
        for run in self.runs:
            means = [np.mean(v, axis=1, dtype=float, where=usable) for v in run.values.values()]
            columns = {name: name for name in run.values}
            units = dict.fromkeys(columns, "%") if self.parcels and not self.is_raw else {}
            series = replace(
                run.clock, values=np.column_stack(means), names=[*columns], units=units, faults={}
            )
            sources.append(Source(run.file, None, series, columns, run.events))
        return sources

    def delays(self) -> np.ndarray:
        """[series, run]: how much later than the run's times each slice was acquired, in s."""
        each = [run.clock.facts.get("delays", 0.0) for run in self.runs]
        delays = np.column_stack([np.broadcast_to(own, len(self.index)) for own in each])
        # The means of regions all differ a little, and each distinct time costs a design.
        return (
            (delays / _REGION_STEP).round() * _REGION_STEP if self.kind == "region" else delays
        ).round(6)

    def values(
        self, points: pd.DataFrame, read: Assembled, units: dict[str, str], driven: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """[series, point] in the model's units, and the mean baseline of each raw series."""
        protocols = {identifier(protocol.name): protocol for protocol in read.protocols}
        experiments = [each["name"] for each in read.understood["experiments"]]
        runs = dict(zip(experiments, self.runs, strict=True))
        kind = np.result_type(*(v.dtype for run in self.runs for v in run.values.values()))
        result, baselines = np.empty((len(self.index), len(points)), kind), []
        for (experiment, name), own in points.groupby(["experiment", "observable"]):
            times, stored = runs[experiment].clock.clock, runs[experiment].values[name]
            rows, resting = times.searchsorted(own["time"]), ~_absent(stored)
            resting &= (times < 0) | np.isin(times, own["time"])  # not those that are censored
            factor = runs[experiment].clock.facts.get("percent_factor", 1.0)
            if self.is_raw and not driven:
                calm = resting & at_rest(times, np.reshape(protocols[experiment].spans, (-1, 2)))
                resting = calm if calm.sum() >= FEWEST_AT_REST else resting
            baselines.append(np.full(len(result), np.nan))
            for start in range(0, len(result), _AT_ONCE):
                some = slice(start, start + _AT_ONCE)
                block = stored[:, some].astype(float)
                if self.is_raw:
                    with np.errstate(all="ignore"):
                        baselines[-1][some] = rest = np.median(block[resting], axis=0)
                        block = factor * (block / rest - 1)
                        block = block + 1 if units.get(name) == "1" else 100 * block
                with np.errstate(over="ignore"):
                    result[some, own.index] = block[rows].T
        return result, np.mean(baselines, axis=0)


def _absent(values: np.ndarray) -> np.ndarray:
    return np.isnan(values).all(axis=1)  # type: ignore[no-any-return]


def read_recordings(request: Request, template: Template, atlas: PathLike | None) -> Recordings:
    if not request.data:
        raise InputError("No data file was given.")
    formats = [file_format(file_and_part(given)[0]) for given in request.data]
    if len({each if each in IMAGES else each in FNIRS for each in formats}) > 1:
        raise InputError(
            f"The runs have to be of one kind, not {' and '.join(sorted({*formats}))}."
        )
    if atlas is not None and request.reading.mask is not None:
        raise InputError("Give --mask for voxels or --atlas for regions, not both.")
    if atlas is not None and formats[0] not in IMAGES:
        raise InputError("--atlas applies only to NIfTI, CIFTI and GIFTI data.")
    parcels, runs = None, []
    if formats[0] in IMAGES:
        parcels = Parcels.of(*file_and_part(request.data[0]), request.reading, atlas)
        runs = _images(request, parcels, template)
        kind, index = parcels.image.place if atlas is None else "region", parcels.index()
    else:
        kind, read = ("channel", _channels) if formats[0] in FNIRS else ("column", _columns)
        runs = [read(given, request, template) for given in request.data]
        runs = [_in_order_of(runs[0], run, kind) for run in runs]
        index = pd.DataFrame({"name": runs[0].names})
    if len({run.clock.is_raw for run in runs}) > 1:
        raise InputError("Some of the runs are raw and others in %. Map each kind on its own.")
    is_raw = request.percent or runs[0].clock.is_raw
    signed = "signed" in runs[0].clock.facts
    flags = np.max([_flags(v, is_raw, signed) for run in runs for v in run.values.values()], axis=0)
    if not (flags == Flag.ok).any():
        raise InputError(
            f"No {kind} of {runs[0].file} can be fitted: "
            + (
                "they are taken for raw values, but are not above 0. Were they centred already? "
                + (NOT_RAW if parcels else "Then leave out --percent.")
                if (flags == Flag.no_baseline).any()
                else "each has missing values."
            )
        )
    return Recordings(kind, index, parcels, runs, is_raw, flags)


def _images(request: Request, parcels: Parcels, template: Template) -> list[_Run]:
    runs, numbers, known = [], 0, Names("observable", observable_names(template))
    for given in request.data:
        file, part = file_and_part(given)
        if part != file_and_part(request.data[0])[1]:
            raise InputError(f"{given}: all runs need the same parcels or structures.")
        series = with_times(parcels.read(file, request.reading, numbers), request.reading)
        name = known.match(
            request.observable or series.observable or _ask(series, template), series.source
        )
        runs.append(_Run(os.fspath(given), series, series.names, {name: series.values}))
        numbers += series.values.size
    return runs


def _ask(series: TimeSeries, template: Template) -> str:
    raise InputError(
        f"{series.source}: which of the model's outputs do these series measure? Say so with "
        f"--observable, one of {', '.join(observable_names(template))}."
    )


def _channels(given: PathLike, request: Request, template: Template) -> _Run:
    series = read_imaging(*file_and_part(given), request.reading, apart=True)
    series = with_times(series, request.reading)
    if "channels" not in series.facts:
        raise InputError(f"{given} is an auxiliary signal, not the channels of the recording.")
    channels, species = (
        [*dict.fromkeys(c)] for c in zip(*map(str.split, series.names), strict=True)
    )
    if request.observable and request.observable not in species:
        raise unknown_name("observable", request.observable, species, series.source)
    known, values = Names("observable", observable_names(template)), {}
    # As for `new`, the total adds nothing to its two parts.
    for kind in [request.observable] if request.observable else species[:2]:
        names = series.matching(",".join(f"{channel} {kind}" for channel in channels))
        values[known.match(kind, series.source)] = _converted(series, names, kind, template)
    return _Run(os.fspath(given), series, channels, values, series.events)


def _columns(given: PathLike, request: Request, template: Template) -> _Run:
    series = read_series(given, replace(request.reading, each_pixel=True))
    names, events = signals_and_events(series, given, request)
    observable = request.observable or _ask(series, template)
    series = binned(series, [observable])
    values = _converted(series, names, None if request.percent else observable, template)
    return _Run(os.fspath(given), series, names, {observable: values}, events)


def _converted(
    series: TimeSeries, names: Sequence[str], observable: str | None, template: Template
) -> np.ndarray:
    if (name := first(name for name in names if name in series.faults)) is not None:
        raise series.faults[name]
    values = np.array(series.only(names).values, float)
    if observable is not None and (unit := template.model.outputs.get(observable)):
        stated = np.array([series.units.get(name, "") for name in names])
        for own in dict.fromkeys(stated.tolist()):
            where = f"{series.source}, {names[int((stated == own).argmax())]}"
            values *= np.where(stated == own, require_conversion(own, unit, observable, where), 1)
    return values


def _in_order_of(leader: _Run, run: _Run, kind: str) -> _Run:
    if run.values.keys() != leader.values.keys():
        raise InputError(f"{run.file} and {leader.file} must measure the same outputs.")
    if run.names == leader.names:
        return run
    if odd := sorted({*run.names} ^ {*leader.names}):
        raise InputError(
            f"{run.file} and {leader.file} must have the same {kind}s, but only one of them has "
            f"{', '.join(odd[:5])}."
        )
    order = pd.Index(run.names).get_indexer(leader.names)
    return run._replace(names=leader.names, values={k: v[:, order] for k, v in run.values.items()})


def _flags(values: np.ndarray, is_raw: bool, signed: bool) -> np.ndarray:
    """A time that most series lack is made absent from all, and is then left out as by `new`."""
    lacking = ~((values < _LARGEST) & (values > -_LARGEST))
    present = ~lacking.all(axis=0)
    dropped = np.count_nonzero(lacking, axis=1) - (~present).sum() > present.sum() / 2
    values[dropped], lacking[dropped] = np.nan, False
    flags = np.full(values.shape[1], Flag.ok)
    if is_raw:
        count = (~dropped).sum()
        # ASL's differences are often below 0, so a sign test asks whether their median is.
        most = count / 2 - 1.5 * np.sqrt(count) if signed else _NOT_POSITIVE * count
        flags[(values <= 0).sum(axis=0) >= max(most, 0.5)] = Flag.no_baseline
        flags[(values == 0).sum(axis=0) == count] = Flag.constant
    flags[lacking.any(axis=0)] = Flag.missing
    return flags
