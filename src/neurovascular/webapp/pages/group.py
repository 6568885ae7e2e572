"""Group: from many subjects' files to what a factor changed, a report and the next experiment."""

from __future__ import annotations

from functools import cache
from typing import Any

import neurovascular as nv

from ...options.recordings import GroupOptions
from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, fields_of
from ..task import Task
from ..views import View
from . import examples, following, study
from .file_table import FileTable

TITLE = "Group"


@cache
def fields() -> dict[str, Field]:
    return study.fields() | following.FIELDS | fields_of(GroupOptions)


def _table(title: str, frame: Any) -> View:
    """A label that every row has goes into the title, to leave room for the numbers."""
    labels = [name for name in ("term", "level", "experiment", "observable") if name in frame]
    same = [name for name in labels if len(frame) > 1 and frame[name].nunique() == 1]
    said = ", ".join(dict.fromkeys(frame[name].iloc[0] for name in same))
    return views.table(f"{title} ({said})" if same else title, frame.drop(columns=same))


def group(task: Task) -> View:
    form, out = task.form, Made(f"groups/{task.name}")
    formula = form.required("formula", "Say which effects to test, such as drug*phase.")
    folder, new = study.new_study(task, with_factors=True)
    options = form.of(GroupOptions, ["formula"])
    result = (call := Call("group", folder, formula=formula, **options, out=out)).run()
    summary, calls = result.summary(), [new, call]
    tables = {
        "1. Did the response change?": result.terms,
        "Effects on the response": result.in_region(result.features),
        "2. Through what?": result.in_region(result.candidates),
        "3. By how much?": result.in_region(result.effects),
    }
    view = {
        "answer": result.verdict,
        "warnings": summary["warnings"],
        "notes": summary["notes"],
        "pictures": [views.picture(summary["picture"], "The conditions, their fits and effects")],
        "tables": [_table(title, own) for title, own in tables.items() if len(own)],
        "downloads": [views.link("Download the result", out, "archives")],
    }
    if not summary["finished"]:
        return view | {"go_on": "Search for longer", "repeat": repeat(*calls)}
    task.publish(view | {"repeat": repeat(*calls)})
    task.announce("writing the report")
    view["downloads"][:0] = study.report_links((report := Call("report", out)).run(), task.name)
    offers = [following.offer("Plan the next experiment", "design", out)]
    return view | {"next": offers, "repeat": repeat(*calls, report)}


def understand(task: Task) -> View:
    view = study.understood(study.keywords(task.form, with_factors=True))
    if not view["factors"]:
        raise nv.InputError(
            "There are no subjects with a factor yet. Name them in the table of recordings, or "
            "give --axes or --factor."
        )
    return view


ANSWERS = study.ANSWERS | {
    "table": lambda task: FileTable(task.form, with_factors=True).view(),
    "understand": understand,
    "example": examples.subjects,
}
JOBS = {"group": group, "design": following.design}
SUBJECT = {"group": ("like", "formula"), "design": ("of",)}
