"""The map of one subject's runs, from its files to its folder."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...studies.builder.inheritance import Choices, Template
from ...studies.folder import study_files
from ...studies.noise import Noise, with_noise
from ...studies.priors import with_prior
from ...studies.study import Study
from ...support.files import PathLike, digest
from ...support.notices import kept, warn
from ...support.progress import log
from ...support.records import write_arrays
from ...support.store import Store
from ...support.workers import Workers
from ..fit.search import compile_solvers
from ..new.creation import study_from
from ..new.sources import Request
from ..stored import CURVES, PIECES
from .design import ROUGH, VoxelModel, ordered_points
from .examples import example_curves
from .flags import Flag
from .folder import Map, as_table, write_image
from .lag import suggested_shift
from .pieces import fitted_columns, some_of, with_constants, with_false_discovery_rate
from .reading import read_recordings

_FOR_THE_LAG = 2000  # series that stand for all


class ModelChoice(NamedTuple):
    """What is fitted, and to which regions."""

    template: Template
    parameters: Choices
    noise: Noise | None
    prior: PathLike
    atlas: PathLike | None


def write_map(request: Request, choice: ModelChoice, folder: Path, pool: Workers) -> Map:
    template = choice.template
    with kept() as said:
        recordings = read_recordings(request, template, choice.atlas)
    request = replace(request, opened=recordings.means())
    study, read = study_from(request, template, choice.parameters, folder.resolve().name)
    study = with_prior(with_noise(study, choice.noise), choice.prior)
    units, driven = template.model.outputs, bool(request.drive)
    series, baseline = recordings.values(ordered_points(study), read, units, driven)
    experiments = [each["name"] for each in read.understood["experiments"]]
    delays = pd.DataFrame(recordings.delays(), columns=experiments)
    recordings = replace(recordings, runs=[])
    del request  # with it go the raw values
    timing = hashlib.sha256(delays.to_numpy().tobytes()).hexdigest() * delays.any(axis=None).item()
    fingerprint = _fingerprint(study, series, recordings.index.to_csv() + timing)
    compile_solvers(study.model, [ROUGH])
    design = VoxelModel(study)
    flags = with_constants(design, series, recordings.flags)
    if not len(usable := np.flatnonzero(flags == Flag.ok)):
        raise InputError(f"Every {recordings.kind} is constant, or has missing values.")
    with Map.writing(folder, fingerprint, study) as record:
        if record["finished"]:
            log.info(f"The map in {folder} is finished already.")
            return Map.open(folder)
        lag = suggested_shift(design, series[some_of(usable, _FOR_THE_LAG)])
        cautions = [] if lag is None else [_late(lag)]
        warn(*cautions)
        store = Store(pool, folder / PIECES / f"format_{Map.FORMAT.current}")
        columns = fitted_columns(design, series, delays.iloc[usable], fingerprint, store)
        columns = with_false_discovery_rate(columns, flags)
        write_arrays(folder / CURVES, example_curves(design, series, columns, delays))
        if recordings.is_raw:
            columns["baseline"] = baseline
        table, images = as_table(recordings.index, columns), []
        if recordings.parcels:
            for name in (images := [*columns]):
                write_image(folder, name, columns[name], recordings.parcels)
        understood = study.info.understood
        record |= {
            "format": Map.FORMAT.current,
            "finished": True,
            "model": study.model.id,
            "kind": recordings.kind,
            "series": len(table),
            "observables": {name: units.get(name) for name in design.fitted.noises},
            "points": len(design.fitted.points),
            "noise": study.info.noise,
            "prior": study.info.prior_run or study.info.prior or "flat",
            "estimated": design.ids,
            "images": images,
            **({"image_suffix": recordings.parcels.image.map_suffix} if recordings.parcels else {}),
            **({"names": table["name"]} if "name" in recordings.index else {}),
            "suggested_shift": lag,
            "understood": {**understood, "notes": said.notes + understood["notes"]},
            "warnings": [*said.warnings, *understood["warnings"], *cautions],
        }
        return Map.finish(folder, record, {"map": table})


def _late(shift: float) -> str:
    return (
        f"The events seem to be at the wrong times: with --shift {shift:g} in all, the canonical "
        "response explains far more. As they are, the fitted shapes make up for that."
    )


def _fingerprint(study: Study, series: np.ndarray, index: str) -> str:
    """Of all that the results depend on; where the files lay is not part of it."""
    files = [each for name, each in study_files(study).items() if name != "study.yaml"]
    texts = [each if isinstance(each, str) else each.to_csv() for each in files]
    periods = repr(sorted(study.info.continuous.items()))
    return digest(*texts, periods, index, hashlib.sha256(series.data).hexdigest())
