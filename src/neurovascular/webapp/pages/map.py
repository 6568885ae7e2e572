"""Map: a fit for every voxel, region or column, and a viewer of its slices."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

import neurovascular as nv

from ...options.recordings import MapOptions, NewOptions
from ...support.files import to_json_types
from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, by_name, fields_of, without
from ..task import Task
from ..views import View
from . import examples, study
from .file_table import FileTable

TITLE = "Map"
_IMAGES = (".nii", ".nii.gz", ".hdr")
_COLUMNS = {
    "r2": "R²",
    "validation_r2": "R² when held out",
    "peak": "Peak (%)",
    "time_to_peak": "Time to peak (s)",
    "canonical_amplitude": "Canonical amplitude",
    "q": "False discovery rate",
}
_OF_RESPONSES = ("peak", "time_to_peak")  # elsewhere these are the prior's
_RESPONDING = ("ok", "on_bound")
_BEST_SHOWN = 20


@cache
def fields() -> dict[str, Field]:
    return without(fields_of(MapOptions) | study.fields(), "start kind factor subjects") | by_name(
        Field("column", "Show", "choice", options=_COLUMNS, default="r2"),
        Field("axis", "Across", "choice", options={a: a for a in "kji"}, default="k"),
        Field("position", "Slice", "whole"),
    )


def understand(task: Task) -> View:
    """What the files were taken for; an image is shown by its mean.

    Columns and channels have no single series to show.
    """
    given = study.keywords(task.form)
    if not all(path.endswith(_IMAGES) for path in task.form["data"] or ()):
        return {}
    return study.understood(given | {"atlas": None})


def every_series(task: Task) -> View:
    form, out = task.form, Made(f"maps/{task.name}")
    call = Call(
        "map", **study.keywords(form), **form.of(MapOptions, NewOptions.declared()), out=out
    )
    made = call.run()
    summary = made.summary()
    view = {
        "warnings": summary["warnings"],
        "pictures": [views.picture(summary["picture"], "The map")],
        "downloads": [views.link("Download the map", out, "archives")],
        "repeat": repeat(call),
    }
    if isinstance(made, nv.GroupMap):
        first, *rest = made.describe().splitlines()
        return view | {"answer": first, "notes": rest}
    responding, good = sum(map(summary["flags"].get, _RESPONDING)), summary["above_good_r2"]
    numbers = {
        "Responding": responding,
        "Median time to peak (s)": summary["median_time_to_peak"],
        f"R² above {summary['good_r2']:g}": good.get("r2"),
        "The same when held out": good.get("validation_r2"),
    }
    shown = ["name", "label", *"ijk", "flag", "q", "r2", "validation_r2", *_OF_RESPONSES]
    shown = [n for name in shown for n in (name, f"{name}_se") if n in made.table]
    best = made.table.nlargest(_BEST_SHOWN, "r2")[shown].dropna(axis=1, how="all")
    return view | {
        "answer": f"{responding:,} of {summary['series']:,} series respond, at a false discovery "
        "rate of 5 %.",
        "statistics": views.statistics(numbers),
        "tables": [
            views.table("The series that are explained best", best, folded="x" in made.table)
        ],
        "slices": out if "x" in made.table else None,
    }


@lru_cache(maxsize=1)
def _voxels(folder: str) -> Any:
    return nv.open_map(folder).table


def _direction(table: Any, index: str) -> tuple[bool, str]:
    """Whether the index has to be drawn backwards, and the side of the head to which it is drawn.

    As in the map's picture, the subject's right is on the right.
    """
    import numpy as np

    centred = table[[*"ijkxyz"]] - table[[*"ijkxyz"]].mean()
    steps = np.linalg.lstsq(centred[[*"ijk"]], centred[[*"xyz"]], rcond=None)[0]["ijk".index(index)]
    along = int(np.abs(steps).argmax())
    return bool(steps[along] < 0), ("right", "front", "top")[along] if steps.any() else ""


def one_slice(task: Task) -> View:
    """One slice of a map. `cells` are [index across, index up, value, whether it responds]."""
    form = task.form
    table = _voxels(form.required("of", "Make a map first."))
    column, axis = form["column"], form["axis"]
    across, up = (name for name in "ijk" if name != axis)
    responds = table["flag"].isin(_RESPONDING)
    values = table[column].where(responds) if column in _OF_RESPONSES else table[column]
    low, high = table[[*"ijk"]].min(), table[[*"ijk"]].max()
    if (position := form["position"]) is None:
        position = table.loc[table["r2"].fillna(0).idxmax(), axis]
    rows = table[axis] == (position := int(min(max(position, low[axis]), high[axis])))
    cells = zip(*(own[rows] for own in (table[across], table[up], values, responds)), strict=True)
    return {
        "position": position,
        "positions": [int(low[axis]), int(high[axis])],
        "axes": [
            [name, int(low[name]), int(high[name] - low[name] + 1), *_direction(table, name)]
            for name in (across, up)
        ],
        "limits": to_json_types(values.quantile([0.01, 0.99])),
        "cells": to_json_types([*cells]),
    }


ANSWERS = study.ANSWERS | {
    "table": lambda task: FileTable(task.form, with_factors=False).view(),
    "understand": understand,
    "slice": one_slice,
    "example": examples.image,
}
JOBS = {"map": every_series}
SUBJECT = {"map": ("like", "bids", "data")}
