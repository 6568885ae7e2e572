"""What profiles, samples and predictions share: a subfolder of a run, and their common options.

Only the process that the user started writes there, and always whole files, so a kill at any
moment loses no more than the calls that were running.
"""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, SimulationError
from ...stats.objective import Objective
from ...support import __version__, files
from ...support.checks import first
from ...support.files import to_json_types, write_json
from ...support.notices import warn
from ...support.progress import log
from ...support.records import Format, Record
from ...support.store import locked, remove_partial_files
from .run import Run

_SETTINGS = "settings.json"


def _with_sampler(record: Record) -> Record:
    """Format 2 names the sampler, and has the tuning values with which `hmc` was frozen."""
    if "chains" not in (settings := record.get("settings", {})):
        return record
    return record | {"settings": {"sampler": "tempering", "tuning": None} | settings}


FORMAT = Format(2, ("fit", "settings"), {1: _with_sampler})


def objective_of(run: Run) -> Objective:
    """The run's objective, with the engine of its fit. Steps are sized by the bounds."""
    objective = Objective(run.study, run.engine)
    width = objective.width
    if (index := first(np.flatnonzero(~(np.isfinite(width) & (width > 0))))) is not None:
        raise InputError(
            f"{run.study.id}: {objective.ids[index]} needs finite bounds, the lower one below the "
            "upper. Change them, or fix the parameter, and fit again."
        )
    try:
        objective.residuals(objective.scaled(run.parameters))
    except SimulationError as error:
        raise InputError(f"the fit in {run.folder} is of no use: {error}. Fit again.") from None
    return objective


def digest(value: Any) -> str:
    """A short name for a value that JSON can hold."""
    return files.digest(json.dumps(to_json_types(value), sort_keys=True))[:12]


def _stored(folder: Path) -> dict[str, Any] | None:
    return FORMAT.read(folder / _SETTINGS) if (folder / _SETTINGS).exists() else None


def stored_settings(run: Run, name: str) -> dict[str, Any] | None:
    """The settings of the subfolder `name`, whichever fit they were for."""
    stored = _stored(run.folder / name)
    return stored and stored["settings"]


def read_settings(run: Run, name: str) -> dict[str, Any] | None:
    """The settings of the subfolder `name`, or None if it holds nothing about the present fit."""
    stored = _stored(run.folder / name)
    if stored is None:
        return None
    if stored["fit"] != digest(run.parameters):
        warn(f"{run.folder / name} is left out, because the fit has changed since.")
        return None
    return stored["settings"]  # type: ignore[no-any-return]


@contextmanager
def working_in(
    run: Run,
    name: str,
    given: Mapping[str, Any],
    defaults: Mapping[str, Any],
    adjustable: tuple[str, ...] = (),
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Lock the subfolder `name` and yield it with its settings.

    A setting that is given as None keeps its stored value, or else gets its default. Work that was
    done for another fit, or with other settings than the `adjustable` ones, is moved aside.
    """
    folder = run.folder / name
    folder.parent.mkdir(exist_ok=True)
    refusal = f"another process is working in {folder}; wait for it to end."
    with locked(folder.with_name(f".{folder.name}.lock"), refusal):
        stored, fit = _stored(folder), digest(run.parameters)
        before = stored["settings"] if stored else {}
        chosen = {key: value for key, value in to_json_types(given).items() if value is not None}
        settings = {**defaults, **before, **chosen}
        changed = [key for key in before if key not in adjustable and before[key] != settings[key]]
        if stored and (changed or stored["fit"] != fit):
            _move_aside(folder, f"other {' and '.join(changed)}" if changed else "an earlier fit")
        remove_partial_files(folder)
        record = {
            "format": FORMAT.current,
            "version": __version__,
            "fit": fit,
            "settings": settings,
        }
        write_json(folder / _SETTINGS, record)
        yield folder, settings


def _move_aside(folder: Path, reason: str) -> None:
    names = (folder.with_name(f"{folder.name}.earlier-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    folder.rename(aside)
    log.info(f"Starting afresh. The results for {reason} are now in {aside}.")
