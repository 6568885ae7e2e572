"""What can follow a result: the next experiment, the cells' shares and the neural input."""

from __future__ import annotations

from pathlib import Path

from ...options.recordings import DesignOptions
from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, by_name, fields_of
from ..task import Task
from ..views import View
from . import reading
from .file_table import FileTable

_LAB = {"light": "Light on each cell type", "block": "A blocker of each pathway"}
FIELDS = fields_of(DesignOptions) | by_name(Field("lab", "The lab has", "choices", options=_LAB))
_DESIGNS_SHOWN = 10


def offer(label: str, action: str, folder: str) -> View:
    """A button that starts `action` on the result in `folder`."""
    return {"label": label, "action": action, "form": {"of": str(folder)}}


def design(task: Task) -> View:
    form, out = task.form, Made(f"designs/{task.name}")
    options = {"allow": [*(form["lab"] or ()), *(form["allow"] or ())] or None}
    options |= form.of(DesignOptions, ["allow", "seed"])
    call = Call("design", form.required("of", "Fit first."), **options, out=out)
    result = call.run()
    ranked, summary = result.designs, result.summary()
    tables = [views.table("Subjects that are needed", result.subjects)] * bool(len(result.subjects))
    if len(ranked):
        shown = ranked[(ranked.index < _DESIGNS_SHOWN) | (ranked["design"] == "repeat")]
        tables.insert(0, views.table("Designs, best first", shown.dropna(axis=1, how="all")))
    pictures = [summary["picture"]] * Path(summary["picture"]).is_file()
    return {
        "answer": result.verdict,
        "notes": summary["notes"],
        "pictures": [views.picture(path, "What the designs would show") for path in pictures],
        "tables": tables,
        "downloads": [views.link("Download the designs", out, "archives")],
        "next": [offer("Plan again with these settings", "design", form["of"])],
        "repeat": repeat(call),
    }


def shares(task: Task) -> View:
    result = (call := Call("contributions", task.form.required("of", "Fit first."))).run()
    row = result.rows.dropna(subset=result.cells).iloc[0]
    cell = max(result.cells, key=row.get)
    picture = f"exports/{task.name}/shares.png"
    return {
        "answer": f"At the best fit, {cell} makes the largest share of {row['quantity']} in "
        f"{row['experiment']}: {row[cell]:.0f} %.",
        "warnings": result.warnings,
        "notes": result.notes,
        "pictures": [views.saved_figure(result.plot(), picture, "The cells' shares")],
        "tables": [views.table("Shares in %", result.rows)],
        "repeat": repeat(call),
    }


def neural(task: Task) -> View:
    """By a fit if the job follows one, and otherwise by the model's prior."""
    form, out = task.form, Made(f"deconvolutions/{task.name}")
    given = {"like": form["of"]}
    if not form["of"]:
        data = form.required("data", "Add a recording.")
        confounds = FileTable(form, with_factors=False).companions("confounds")
        given = {"data": [form.with_part(path, "data_part") for path in data]}
        given |= form.given(("like", "observable", "high_pass", "echo_time", "field_strength"))
        given |= form.given(("tr", "percent", "in_percent", "axes", "pairs", "channel"))
        given |= reading.mask(form) | {"confounds": confounds or None, "start": form["first_time"]}
    summary = (call := Call("deconvolve", **given, out=out)).run().summary()
    return {
        "answer": f"The neural input is resolved to about {summary['resolution']:.2g} s.",
        "warnings": summary["warnings"],
        "notes": summary["notes"],
        "pictures": [views.picture(summary["picture"], "The data, the fit and the input")],
        "tables": [views.table("Each series", summary["series"])],
        "downloads": [views.link("Download the input", f"{out}/input.tsv")],
        "repeat": repeat(call),
    }
