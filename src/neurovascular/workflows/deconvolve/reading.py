"""From the user's files, or a run's own data, to the recordings of each series."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.imaging.formats import FNIRS, IMAGES
from ...data.protocols import Protocol
from ...data.sampled import file_and_part
from ...data.timeseries import file_format
from ...errors import InputError
from ...studies.builder.conditions import protocols_of
from ...studies.builder.inheritance import Template
from ...studies.study import Study
from ...support.files import PathLike
from ...support.notices import warn
from ...tables.names import identifier
from ..new.assembly import HIGH_PASS, assemble
from ..new.sources import Request
from ..voxelwise.flags import MEANINGS, Flag
from ..voxelwise.reading import read_recordings
from .recording import Recording

WHOLE = ""  # the name of the one series of data that have no regions
MOST_VALUES = 10_000_000


class Read(NamedTuple):
    series: dict[str, list[Recording]]  # by region
    protocols: dict[str, Protocol]  # by experiment
    understood: dict[str, Any]


def _recordings(points: pd.DataFrame, protocols: dict[str, Protocol]) -> list[Recording]:
    found, outputs = [], sorted({*points["observable"]})
    for name, own in points.sort_values("time").groupby("experiment", sort=False):
        series = {
            output: each.set_index("time")["mean"] for output, each in own.groupby("observable")
        }
        if [*series] != outputs:
            raise InputError(
                f"All runs need the same outputs, but {name} has only {', '.join(series)}."
            )
        protocol = protocols[name]
        confounds = None if protocol.confounds is None else protocol.confounds.set_index("time")
        period = HIGH_PASS if protocol.high_pass is None else protocol.high_pass
        found.append(Recording.of(name, series, confounds, period))
    return sorted(found, key=lambda each: [*protocols].index(each.name))


def _usable(series: dict[str, list[Recording]]) -> dict[str, list[Recording]]:
    def varies(run: Recording) -> bool:
        pairs = ((run.cleaned(n, own.values), own.values) for n, own in run.outputs.items())
        return all(np.linalg.norm(left) > 1e-6 * np.linalg.norm(whole) for left, whole in pairs)

    kept = {name: runs for name, runs in series.items() if all(map(varies, runs))}
    if not kept:
        raise InputError("Nothing is left of the data beside offset, drift and confounds.")
    if flat := [name for name in series if name not in kept]:
        warn(f"{len(flat)} series are left out, such as {flat[0]}: {MEANINGS[Flag.constant]}.")
    return kept


def of_a_study(study: Study) -> Read:
    protocols = {each.name: each for each in protocols_of(study)}
    if not study.info.continuous:
        raise InputError(f"{study.id} has trial averages. Give a continuous run with --data.")
    series = {WHOLE: _recordings(study.series(None), protocols)}
    return Read(_usable(series), protocols, dict(study.info.understood))


def _has_many(request: Request, atlas: PathLike | None) -> bool:
    """Whether columns, channels or regions are series of their own, and not outputs of one."""
    kind = file_format(file_and_part(os.fspath(request.data[0]))[0])
    return atlas is not None or kind in FNIRS or (kind not in IMAGES and bool(request.observable))


def _names(index: pd.DataFrame) -> Sequence[str]:
    return [*map(str, index["name"] if "name" in index else index.iloc[:, 0])]


def of_files(request: Request, template: Template, atlas: PathLike | None) -> Read:
    if not request.data:
        raise InputError("No data file was given; use --data.")
    many = read_recordings(request, template, atlas) if _has_many(request, atlas) else None
    read = assemble(request if many is None else replace(request, opened=many.means()), template)
    protocols = {identifier(each.name): each for each in read.protocols}
    points = read.series.sort_values(["observable", "experiment", "time"], ignore_index=True)
    if many is None:
        return Read(_usable({WHOLE: _recordings(points, protocols)}), protocols, read.understood)
    if len(points) * len(many.index) > MOST_VALUES:
        raise InputError(f"The data have more values than the limit of {MOST_VALUES:,}.")
    values, names = many.values(points, read, template.model.outputs, True)[0], _names(many.index)
    runs, series = [each["name"] for each in read.understood["experiments"]], {}
    for name, flag, own, delays in zip(names, many.flags, values, many.delays(), strict=True):
        if flag != Flag.ok:
            warn(f"{name} is left out: {MEANINGS[Flag(flag)]}.")
            continue
        later = dict(zip(runs, delays, strict=True))
        series[name if len(names) > 1 else WHOLE] = [
            run._replace(
                first=run.first + later[run.name],
                outputs={
                    n: s._replace(times=s.times + later[run.name]) for n, s in run.outputs.items()
                },
            )
            for run in _recordings(points.assign(mean=own.astype(float)), protocols)
        ]
    return Read(_usable(series), protocols, read.understood)
