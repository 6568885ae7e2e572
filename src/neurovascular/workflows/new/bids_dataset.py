"""The runs of one task in a BIDS data set or its fMRIPrep derivatives, with their companions."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...data.imaging.bids import applicable, events_file, name_parts
from ...errors import InputError, unknown_name
from ...support.files import PathLike
from ...support.progress import log
from ...tables.reader import read_table
from ...tables.table import Table
from .sources import Request

_RUN = re.compile(r".*_(bold|cbv|asl)(\.nii(\.gz)?|\.[dp]tseries\.nii|\.func\.gii)")
_FACTORS = {"sub": "subject", "ses": "session"}
# Versions of one acquisition, of which only one can be meant.
_VERSIONS = ("space", "res", "den", "desc", "hemi", "part", "rec")
_OF_DERIVATIVES = ("space", "res", "den", "desc", "hemi")


def with_dataset(request: Request, folder: PathLike | None, task: str | None) -> Request:
    """The request with the data set's runs, events, confounds and participants.

    fMRIPrep's runs are preferred to the raw ones. What the request states already is kept.
    """
    if folder is None:
        if task is not None:
            raise InputError("--task chooses among the runs of --bids, which is missing.")
        return request
    if request.data:
        raise InputError("Give --bids or --data, not both.")
    root, raw = _roots(Path(folder))
    runs = _chosen(_runs_in(root), task, request, root)
    files = [Path(name) for name in runs.pop("file")]
    runs = runs.drop(columns=[c for c in runs if c != "subject" and runs[c].nunique() == 1])
    levels = [
        {name: level or "none" for name, level in row.items()} | _of_session(raw, file)
        for row, file in zip(runs.to_dict("records"), files, strict=True)
    ]
    log.info(f"{root}: {len(files)} run(s) of {runs['subject'].nunique()} subject(s).")
    originals = [raw / file.parent.relative_to(root) / _original_name(file) for file in files]
    protocols, confounds = list(request.protocols), list(request.confounds)
    if not (protocols or request.drive):
        protocols = [_events(file, own) for file, own in zip(files, originals, strict=True)]
    if root != raw and not confounds:
        found = [_confounds(file) for file in files]
        confounds = [*filter(None, found)]
        if confounds and None in found:
            raise InputError(f"{files[found.index(None)]} has no confounds, but other runs have.")
    participants = raw / "participants.tsv"
    return replace(
        request,
        data=[*map(os.fspath, files)],
        levels=levels,
        protocols=protocols,
        confounds=confounds,
        subjects=request.subjects or (participants if participants.is_file() else None),
    )


def _roots(folder: Path) -> tuple[Path, Path]:
    """The folder with the runs to read, and that of the raw data set."""
    if not (folder / "dataset_description.json").is_file():
        raise InputError(f"{folder} is no BIDS data set: it has no dataset_description.json.")
    for derived in (folder / "derivatives" / "fmriprep", folder / "derivatives"):
        if any(derived.glob("sub-*/**/*_desc-confounds_*.tsv")):
            log.info(f"The runs are fMRIPrep's, in {derived}.")
            return derived, folder
    if any(folder.glob("sub-*/**/*_desc-*")):
        up = folder.resolve()
        for raw in (folder / "sourcedata" / "raw", folder / "sourcedata", *up.parents[:2]):
            if (raw / "dataset_description.json").is_file():
                return folder, raw
        return folder, up
    return folder, folder


def _entities(file: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in name_parts(file)[:-1])
    return {_FACTORS.get(key, key): value for key, _, value in pairs}


def _runs_in(root: Path) -> pd.DataFrame:
    patterns = [
        f"sub-*/{session}{kind}/sub-*" for session in ("", "ses-*/") for kind in ("func", "perf")
    ]
    files = sorted(f for each in patterns for f in root.glob(each) if _RUN.fullmatch(f.name))
    if not files:
        raise InputError(f"{root} has no run, such as sub-01/func/sub-01_task-a_bold.nii.gz.")
    rows = [_entities(f) | {"suffix": name_parts(f)[-1], "file": os.fspath(f)} for f in files]
    return pd.DataFrame(rows, dtype=object).fillna("")


def _chosen(runs: pd.DataFrame, task: str | None, request: Request, root: Path) -> pd.DataFrame:
    tasks = sorted({*runs.get("task", [""])})
    if task is None and len(tasks) > 1:
        raise InputError(f"{root} has the tasks {', '.join(tasks)}. Choose one with --task.")
    if task is not None:
        if (task := task.removeprefix("task-")) not in tasks:
            raise unknown_name("task", task, tasks, str(root))
        runs = runs[runs["task"] == task]
    runs = request.reading.rows(Table(f"the runs of {root}", runs, {})).cells
    for name in (name for name in (*_VERSIONS, "suffix") if name in runs):
        if len(versions := runs[name].unique()) > 1:
            example = next(filter(None, versions))
            raise InputError(
                f"{root} has its runs with several values of {name} "
                f"({', '.join(each or 'none' for each in versions)}). Choose one, as with "
                f"--where {name}={example}."
            )
    return runs.copy()


def _original_name(file: Path) -> str:
    parts = [part for part in name_parts(file) if part.partition("-")[0] not in _OF_DERIVATIVES]
    return "_".join(parts) + ".nii"


def _events(file: Path, original: Path) -> Path:
    if (found := events_file(file) or events_file(original)) is None:
        raise InputError(f"{file} has no events.tsv in the data set. Give them with --protocols.")
    return found


def _confounds(file: Path) -> Path | None:
    tagged = file.with_name("desc-confounds_" + file.name)
    found = applicable(tagged, "timeseries", ".tsv") or applicable(tagged, "regressors", ".tsv")
    return found[-1] if found else None


def _of_session(raw: Path, file: Path) -> dict[str, str]:
    """What a subject's sessions.tsv says of the run's session, such as the drug."""
    entities = _entities(file)
    path = raw / f"sub-{entities['subject']}" / f"sub-{entities['subject']}_sessions.tsv"
    if "session" not in entities or not path.is_file():
        return {}
    table = read_table(path, ["session_id"])
    rows = table.cells.set_index(table.require("session_id"))
    if (session := f"ses-{entities['session']}") not in rows.index:
        raise unknown_name("session", session, rows.index, str(path))
    row = rows.loc[[session]].iloc[0].drop("acq_time", errors="ignore")
    return {str(name): cell or "n/a" for name, cell in row.items()}
