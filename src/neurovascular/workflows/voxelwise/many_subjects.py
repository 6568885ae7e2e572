"""A map for each subject and session, and the group's map from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...data.imaging.regions import Parcels
from ...data.placeholders import filled, matches
from ...data.sampled import file_and_part
from ...errors import InputError
from ...studies.subjects import read_subjects
from ...support.files import PathLike, digest, write_json
from ...support.notices import kept, warn
from ...support.progress import log
from ...support.workers import Workers
from ...tables.names import identifier
from ..group.cohort import Cohort, cohort_of
from ..group.responses import subject_groups
from ..new.sources import Request
from .flags import Flag
from .folder import Map, write_image
from .group_folder import MEAN, GroupMap, image_name
from .group_statistics import STATISTICS, effect_map
from .one_map import ModelChoice, write_map

_WITHIN_A_MAP = ("run", "echo", "dir", "experiment", "trial")
_FEWEST_SUBJECTS = 3
_MEASURES = ("canonical_amplitude", "peak", "time_to_peak")
_RESPONDING = (Flag.ok.name, Flag.on_bound.name)


def sessions_of(request: Request) -> tuple[pd.DataFrame, dict[str, Request]]:
    """The levels and the files of each map, by the name of its folder."""
    stated = request.levels or [{}] * len(request.data)
    runs = [
        (argument, given, {**stated[argument], **levels})
        for argument, pattern in enumerate(request.data)
        for given, levels in matches(pattern, request.reading.rows)
    ]
    if not runs:
        raise InputError("No data file was given; use --data or --bids.")
    labels = pd.DataFrame([levels for *_, levels in runs], dtype=object).fillna("")
    if "observable" in labels:
        raise InputError("`map` takes no {observable}. Name the one output with --observable.")
    labels = labels.drop(columns=[*_WITHIN_A_MAP], errors="ignore")
    if "subject" not in labels and len(labels.drop_duplicates().dropna(how="all")) > 1:
        raise InputError(f"--data has {{{labels.columns[0]}}}, so it needs a {{subject}} too.")
    names = pd.Series("", labels.index)
    if "subject" in labels:
        within = labels.groupby("subject").nunique().max() > 1
        for name in ("subject", *within.index[within]):
            names += labels[name].map(lambda level, name=name: "_" + identifier(f"{name} {level}"))
        if len(labels.drop_duplicates()) > names.str.casefold().nunique():
            raise InputError("Two subjects or levels differ only in case or punctuation.")

    def companions(files: Sequence[PathLike], rows: pd.Index) -> list[PathLike]:
        is_each = len(files) == len(request.data)
        each = [
            filled(f, runs[at][2])
            for at in rows
            for f in ([files[runs[at][0]]] if is_each else files)
        ]
        return [*dict.fromkeys(each)] if len({*each}) == 1 or not is_each else [*each]

    requests = {
        str(name)[1:]: replace(
            request,
            data=[runs[at][1] for at in rows],
            levels=(),
            names=(),
            **{
                key: companions(getattr(request, key), rows)
                for key in ("protocols", "drive", "confounds")
            },  # type: ignore[arg-type]
        )
        for name, rows in names.groupby(names, sort=False).groups.items()
    }
    if "subject" not in labels and len(runs) == len(request.data):
        requests = {"": replace(request, data=[given for _, given, _ in runs])}
    return labels.set_index(names.str[1:]).pipe(lambda t: t[~t.index.duplicated()]), requests


def write_group_map(
    levels: pd.DataFrame,
    requests: Mapping[str, Request],
    choice: ModelChoice,
    formula: str | None,
    seed: int,
    folder: Path,
    pool: Workers,
) -> GroupMap:
    leader, cohort, units = next(iter(requests.values())), None, None
    with kept() as said:
        if formula is not None:
            table = leader.subjects and read_subjects(leader.subjects, levels["subject"])
            subjects = table if isinstance(table, pd.DataFrame) else pd.DataFrame()
            cohort, units = cohort_of(levels, subjects, formula, "the data")
            warn(*cohort.warnings)
    GroupMap.require_free(folder)
    with GroupMap.writing(folder, digest(*requests)) as record:
        measures, first = {}, None
        for at, (name, request) in enumerate(requests.items(), 1):
            log.info(f"Map {at} of {len(requests)}: {name}")
            made = write_map(replace(request, subjects=None), choice, folder / name, pool)
            measures[name] = _measures(made, first := first or made)
            said.warnings.extend(f"{name}: {each}" for each in made.record["warnings"])
        assert first is not None
        effects = [*_effects(measures, levels, cohort, units, seed)]
        index, parcels = first.table.loc[:, :"flag"].drop(columns="flag"), None
        if first.record["images"]:
            parcels = Parcels.of(*file_and_part(leader.data[0]), leader.reading, choice.atlas)
        # Until the new record is written, the folder must not pass for the earlier result.
        write_json(GroupMap.record_in(folder), record | {"finished": False})
        for name in record.get("images", ()):
            (folder / f"{Path(name).name}{first.image_suffix}").unlink(missing_ok=True)
        images = []
        for key, found in effects if parcels else ():
            for statistic in STATISTICS[:-1]:
                images.append(image_name(*key, statistic))
                write_image(folder, images[-1], found[statistic].to_numpy(), parcels)  # type: ignore[arg-type]
        keys = ["measure", "term", "level"]
        parts = [index.assign(**dict(zip(keys, key, strict=True))).join(f) for key, f in effects]
        table = pd.concat(parts or [pd.DataFrame(columns=[*index, *keys, *STATISTICS])])
        record |= {key: first.record[key] for key in ("model", "kind", "series", "observables")}
        record |= {"understood": first.record["understood"], "warnings": said.warnings}
        record |= {"finished": True, "formula": formula, "seed": seed, "images": images}
        record |= {"maps": levels.to_dict("index"), "effects": [key for key, _ in effects]}
        return GroupMap.finish(folder, record, {"group_map": table})


def _measures(made: Map, first: Map) -> np.ndarray:
    """[measure, series]. Without a response, the time to peak is only the prior's."""
    table, places = made.table, first.table.loc[:, :"flag"].columns.drop("flag")
    if "name" in places and {*table.get("name", ())} == {*first.table["name"]}:
        table = table.set_index("name", drop=False).loc[first.table["name"]]
    if not np.array_equal(table.reindex(columns=places), first.table[places]):
        raise InputError(
            f"{made.folder.name} and {first.folder.name} do not have the same "
            f"{made.record['kind']}s. A group map needs all subjects in one space."
        )
    timed = table["time_to_peak"].where(table["flag"].isin(_RESPONDING))
    return table.assign(time_to_peak=timed)[[*_MEASURES]].to_numpy(float).T  # type: ignore[no-any-return]


def _effects(
    measures: Mapping[str, np.ndarray],
    levels: pd.DataFrame,
    cohort: Cohort | None,
    units: pd.DataFrame | None,
    seed: int,
) -> Iterator[tuple[tuple[str, str, str], pd.DataFrame]]:
    def means(at: int, keys: pd.Series) -> np.ndarray:
        values = pd.DataFrame([measures[name][at] for name in keys.index])
        return values.groupby(keys.to_numpy(), sort=False).mean().to_numpy()  # type: ignore[no-any-return]

    if (count := levels["subject"].nunique()) < _FEWEST_SUBJECTS:
        return
    for at, measure in enumerate(_MEASURES):
        log.info(f"Testing {measure} over {count} subjects.")
        values, alike = means(at, levels["subject"]), np.zeros(count, int)
        found = effect_map(np.ones((count, 1)), 0, np.arange(count), alike, values, seed)
        if measure != _MEASURES[0]:  # a time is never 0, and the prior favours a positive peak
            found[["p", "q", "p_fwe"]] = np.nan
        yield (measure, MEAN, ""), found
        if cohort is not None and units is not None:
            design, values = cohort.coding.matrix(cohort.units), means(at, units["unit"])
            for column, (term, level) in [*enumerate(design.columns)][1:]:
                groups = subject_groups(cohort, term)
                found = effect_map(design.to_numpy(), column, cohort.subjects, groups, values, seed)
                yield (measure, term, level), found
