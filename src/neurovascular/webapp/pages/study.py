"""From files to a study: the fields, calls and answers that Fit, Map and Group share."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import neurovascular as nv

from ...options.recordings import NewOptions
from .. import views
from ..calls import Call, Made
from ..forms import Field, FieldError, Form, by_name, fields_of
from ..task import Task
from ..views import View
from ..workspace import OWN
from . import reading
from .file_table import FileTable, written

# These options come from several fields, or from one of another name.
_COMPOSED = ("data", "protocols", "drive", "confounds", "mask", "bids", "task", "start")
_STIMULI = {
    "experiment": "Name",
    "onset": "Onset (s)",
    "duration": "Length (s)",
    "frequency": "Rate (Hz)",
    "width": "Pulse (s)",
    "cells": "Cells",
}


@cache
def models() -> dict[str, str]:
    return {entry["id"]: entry["title"] for entry in nv.list()["models"]}


@cache
def fields() -> dict[str, Field]:
    titles = models() | {entry["id"]: f"like {entry['title']}" for entry in nv.list()["problems"]}
    typed = "A row for each experiment. Cells are those that light drives, such as NO, or all."
    own = fields_of(NewOptions)
    first_time = replace(own.pop("start"), name="first_time")  # a fit has a start too
    like = {name: f"{name}: {title}" for name, title in titles.items()}
    priors = NewOptions.declared()["prior"].choices
    return (
        reading.FIELDS
        | own
        | by_name(
            first_time,
            replace(own["prior"], options=priors, default="physiological"),
            Field("like", "Model", "choice", options=like, default="balloon_rn", flag="--like"),
            reading.part_field("data"),
            reading.part_field("protocols", "The events' sheet or variable"),
            reading.part_field("drive", "The drive's column or variable"),
            reading.part_field("confounds", "The confounds' columns"),
            Field("stimuli", "Or type the stimuli", "grid", help=typed, options=_STIMULI),
            Field(
                "trigger", "Or a trigger channel", "text", help="A column or variable of the data."
            ),
            Field("of", "Earlier result", "folder"),
        )
    )


def keywords(form: Form, with_factors: bool = False) -> dict[str, Any]:
    """The form as keywords of `new` and `map`."""
    if len(sources := [*form.given(("protocols", "stimuli", "trigger"))]) > 1:
        raise FieldError(sources[1], "Give one of events, typed stimuli and a trigger channel.")
    if form["bids"] and form["data"]:
        raise FieldError("bids", "Give a BIDS data set or single recordings, not both.")
    found = {"like": form.required("like", "Choose a model.")}
    if form["bids"]:
        found |= form.given(("bids", "task", "protocols"))
    else:
        found |= FileTable(form, with_factors).keywords()
    if rows := form["stimuli"]:
        columns = [name for name in _STIMULI if any(row[name] for row in rows)]
        found["protocols"] = written("stimuli", [{c: row[c] for c in columns} for row in rows])
    found |= {"start": form["first_time"]} | form.of(NewOptions, _COMPOSED)
    return found | reading.mask(form)


def understood(given: dict[str, Any]) -> View:
    """The study is made only to be looked at. A job makes it again, and keeps it."""
    with tempfile.TemporaryDirectory(dir=OWN) as folder:
        study = Call("new", f"{folder}/recording", **given).run()
        picture = views.embedded(study.summary()["picture"], "image/png")
        # The first and the last line are about the folder.
        said = [line.strip() for line in study.describe().splitlines()[1:-1]]
    counts = {"Runs or experiments": len(study.experiments), "Points": study.points}
    counts |= {"Measured": ", ".join(study.observables), "Parameters": len(study.estimated)}
    return {
        "statistics": views.statistics(counts | {"Factors": ", ".join(study.factors) or None}),
        "pictures": [{"src": picture, "alt": "The data over the stimulus"}],
        "notes": said,
        "notes_title": "What was understood",
        "factors": study.factors,
    }


def new_study(task: Task, with_factors: bool = False) -> tuple[Made, Call]:
    """A job that continues finds its study whole, or not at all."""
    folder = Made(f"studies/{task.name}")
    call = Call("new", folder, **keywords(task.form, with_factors))
    if not Path(folder).is_dir():
        task.announce("reading the files")
        call.run()
    return folder, call


def report_links(page: Path, name: str) -> list[View]:
    saved = views.link("Download the report", page) | {"save_as": f"{name}.html"}
    return [views.link("Open the report", page), saved]


def outputs(task: Task) -> View:
    model = nv.show(task.form.required("like", "Choose a model."), model=True)
    return {"names": list(model["outputs"]["id"])}


ANSWERS = reading.ANSWERS | {"outputs": outputs}
