"""Reading recordings: the memory for a large image, growth with a run's length, and refusals.

Times are processor time. The image of 2 GB is written to the temporary folder, and removed.
"""

import logging
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from neurovascular import InputError, NvcWarning, fit, new
from neurovascular.data import status
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import read_study

from .jacobian import cpu_seconds

GRID, VOLUMES = (100, 100, 100), 500  # of float32: 2 GB


def _seconds(call: Callable[[], Any]) -> float:
    started = time.process_time()
    call()
    return time.process_time() - started


def _write_events(path: Path, onsets: np.ndarray) -> Path:
    path.write_text("onset\tduration\n" + "".join(f"{onset:.2f}\t1\n" for onset in onsets))
    return path


def _write_image(path: Path, grid: tuple[int, ...], volumes: int) -> Path:
    """A volume at a time, so that writing needs no memory either."""
    header = nibabel.Nifti2Image(np.zeros((1, 1, 1, 1), np.float32), np.eye(4)).header
    header.set_data_shape((*grid, volumes))
    header.set_zooms((1, 1, 1, 2))
    header.set_xyzt_units("mm", "sec")
    header.set_data_offset(544)
    with path.open("wb") as stream:
        header.write_to(stream)
        for level in np.random.default_rng(0).normal(600, 1, volumes):
            stream.write(np.full(grid, level, np.float32).tobytes())
    return path


def _large_image(folder: Path) -> dict[str, float]:
    """The whole command, in a process of its own."""
    image = _write_image(folder / "large.nii", GRID, VOLUMES)
    mask = np.zeros(GRID, np.uint8)
    mask[10:90, 10:90, 10:90] = 1
    nibabel.save(nibabel.Nifti1Image(mask, np.eye(4)), folder / "mask.nii.gz")
    events = _write_events(folder / "events.tsv", np.arange(10, 2 * VOLUMES - 20, 30))
    files = ["--data", image, "--mask", folder / "mask.nii.gz", "--protocols", events]
    command = [sys.executable, "-m", "neurovascular", "new", folder / "large", *files]
    subprocess.run([*command, "--like", "balloon_rn"], check=True, capture_output=True)
    used, size = resource.getrusage(resource.RUSAGE_CHILDREN), image.stat().st_size
    image.unlink()
    return {
        "image_gigabytes": size / 1e9,
        "image_peak_gigabytes": used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
        "image_seconds": used.ru_utime + used.ru_stime,
    }


def _growth(folder: Path) -> dict[str, float]:
    figures = {}
    for volumes, events in (
        (100, 10),
        (2000, 200),
        (20_000, 2000),
        (20_000, 20_000),
        (200_000, 20_000),
    ):
        name = f"{volumes}_volumes_{events}_events"
        image = _write_image(folder / f"{name}.nii", (10, 10, 10), volumes)
        onsets = _write_events(folder / "events.tsv", np.linspace(10, 2 * volumes - 20, events))
        call = partial(new, folder / name, like="balloon_rn", data=image, protocols=onsets)
        figures[f"new_{name}_seconds"] = _seconds(call)
        image.unlink()
        objective = Objective(read_study(folder / name / "problem.yaml"), "fast")
        figures[f"jacobian_{name}_seconds"] = cpu_seconds(objective)
    # The first size only takes the imports and the solver's loading out.
    return {key: value for key, value in figures.items() if "_100_volumes" not in key}


def _refusals(folder: Path) -> dict[str, float]:
    (folder / "short.csv").write_text("time,bold\n" + "0,1\n" * 20)
    (folder / "long.csv").write_text("time,bold\n" + "0,1\n" * 10_000_000)
    few = _write_events(folder / "few.tsv", np.arange(3))
    many = _write_events(folder / "many.tsv", np.arange(200_000))

    def refused(data: str, events: Path) -> None:
        try:
            new(folder / "refused", like="balloon_rn", data=folder / data, protocols=events)
        except InputError as error:
            if "limit" in str(error):
                return
        raise AssertionError(f"{data} with {events.name} was not refused for its size")

    return {
        "refusing_10_times_the_points_seconds": _seconds(partial(refused, "long.csv", few)),
        "refusing_10_times_the_events_seconds": _seconds(partial(refused, "short.csv", many)),
    }


def _haxby(folder: Path) -> dict[str, float]:
    files = status(["haxby2001"])
    if not files["present"].all():
        return {}

    def named(ending: str) -> list[str]:
        return sorted(path for path in files["path"] if path.endswith(ending))

    read = {"data": named("bold_25mm.nii.gz"), "protocols": named("bold_events.tsv")}
    options = {"trial_types": ["all"], "shift": -5, "hold_out": "7-12", "prior": "physiological"}
    make = partial(new, folder / "haxby", like="balloon_rn", mask=named("vt.nii.gz")[0])
    figures = {"haxby_new_seconds": _seconds(partial(make, **read, **options))}
    for out in ("compiles", "run"):
        call = partial(fit, folder / "haxby", out=folder / out, workers=1)
        figures["haxby_fit_seconds"] = _seconds(call)
    return figures


def run() -> dict[str, float]:
    logging.getLogger("neurovascular").setLevel(logging.WARNING)
    warnings.simplefilter("ignore", NvcWarning)
    with tempfile.TemporaryDirectory() as name:
        parts = (_large_image, _growth, _refusals, _haxby)
        return {key: value for part in parts for key, value in part(Path(name)).items()}
