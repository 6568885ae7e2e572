"""Transfer function: two signals, their treatment, and the kernel between them."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import neurovascular as nv

from ...options.signals import Preprocessing, ShapeSearch, SignalReading, TfOptions
from ...support.files import to_json_types
from .. import views
from ..calls import Call, repeat
from ..forms import Field, Form, by_name, fields_of, without
from ..task import Task
from ..views import View
from . import examples, reading, transfer_runs

TITLE = "Transfer function"
_FORMULA = "formula"
_DECONVOLUTIONS = ("fourier", "toeplitz")
_AUTOMATIC = "automatic"
_METHODS = {
    _AUTOMATIC: "One gamma, or two if needed",
    "gamma": "One gamma",
    "gamma2": "Two gammas",
    "logit": "Two inverse logits",
    _FORMULA: "A shape that I type",
    "fourier": "Fourier deconvolution",
    "toeplitz": "Toeplitz deconvolution",
}
_PAIRS = {"cut": "cut_end", "median": "median_target", "savgol": "savgol_target"}
_FOLDER = "transfer_functions"


@cache
def fields() -> dict[str, Field]:
    models = {"": "None"} | {entry["id"]: entry["id"] for entry in nv.list()["models"]}
    kinds = {"file": "A recording or events", "boxcar": "A boxcar"}
    purposes = {"predict": "Interpret it, or predict other data", "fit": "Only fit these data"}
    responses = {"flow": "Blood flow", "oxygenation": "Oxygenation", "unknown": "Of unknown shape"}
    window: dict[str, Any] = {"kind": "whole", "unit": "samples", "empty": "off"}
    own = by_name(
        Field("input_kind", "The input is", "choice", options=kinds, default="file"),
        Field("source", "Input", "file"),
        reading.part_field("source", "Input's column or data set"),
        Field("baseline", "Before", unit="s", default="10"),
        Field("on", "On", unit="s", default="5"),
        Field("total", "In all", unit="s", default="30"),
        Field("target", "Output", "file"),
        reading.part_field("target", "Output's column or data set"),
        Field("saved", "Saved result", "file", help="A .json file from here or from nvc tf."),
        Field("cut", "Cut from", unit="s", empty="the start"),
        Field("cut_end", "Cut to", unit="s", empty="the end"),
        Field("median", "Input median", **window),
        Field("median_target", "Output median", **window),
        Field("savgol", "Input Savitzky-Golay", **window),
        Field("savgol_target", "Output Savitzky-Golay", **window),
        Field(
            "purpose", "With the kernel I want to", "choice", options=purposes, default="predict"
        ),
        Field("response", "The output is", "choice", options=responses, default="flow"),
        Field("has_starts", "I have good start values and little time", "switch"),
        Field("method", "Kernel", "choice", options=_METHODS, default=_AUTOMATIC, open_ended=True),
        Field(_FORMULA, "Shape, in the lag t", "text", unit="s", default="a*t*exp(-t/tau)"),
        Field("model", "Compare with a model's kernel", "choice", options=models),
    )
    return (
        without(fields_of(TfOptions), "first_sample") | own | reading.FIELDS | transfer_runs.FIELDS
    )


def _plain() -> set[str]:
    """The options of `tf` that are one field each, and say nothing of its files."""
    apart = {"source", "target", "kernel", "rank", *_PAIRS, *SignalReading.declared()}
    return (TfOptions.declared().keys() & fields().keys()) - apart


def _signals(form: Form) -> tuple[str, str]:
    if form["input_kind"] == "boxcar":
        times = (
            form.required(name, "A boxcar needs this.") for name in ("baseline", "on", "total")
        )
        source = f"boxcar:{','.join(map(str, times))}"
    else:
        source = reading.signal(form, "source", "Add the input, or choose a boxcar.")
    return source, reading.signal(form, "target", "Add the output.")


def _treatment(form: Form) -> dict[str, Any]:
    given = form.of(Preprocessing, _PAIRS) | reading.options(form)
    cut = [form["cut"], form["cut_end"]]
    if cut.count(None) == 1:
        overlap = nv.preview_tf(*_signals(form), **given).cut
        cut = [whole if end is None else end for end, whole in zip(cut, overlap, strict=True)]
    if None not in cut:
        given["cut"] = cut
    for name in ("median", "savgol"):
        if any(windows := [form[name] or 0, form[_PAIRS[name]] or 0]):
            given[name] = windows
    return given


def _method(form: Form) -> dict[str, Any]:
    method = form.required("method", "Choose a kernel.")
    if method == _FORMULA:
        method = form.required(_FORMULA, "Type a shape, such as a*t*exp(-t/tau).")
    named = {} if method == _AUTOMATIC else {"method": method}
    return named | form.given(("duration", "functions"))


def _search(form: Form) -> dict[str, Any]:
    if form["method"] in _DECONVOLUTIONS:
        return form.given(["ridge"])
    lower, upper = form.group("lower"), form.group("upper")
    bounds = {name: [lower.get(name), upper.get(name)] for name in lower | upper}
    given = {"start": form.group("start"), "bounds": bounds, "fix": form.group("fix")}
    return form.of(ShapeSearch) | given


def _as_entered(settings: dict[str, Any]) -> dict[str, Any]:
    """The fields' texts for keywords of `tf`."""
    entered: dict[str, Any] = {}
    for name, value in settings.items():
        if name in _PAIRS:
            entered |= dict(zip((name, _PAIRS[name]), value, strict=True))
        elif name in ("start", "fix"):
            entered |= {f"{name}:{key}": each for key, each in (value or {}).items()}
        elif name == "bounds":
            for key, limits in (value or {}).items():
                entered |= dict(zip((f"lower:{key}", f"upper:{key}"), limits, strict=True))
        elif name in _plain() and fields()[name].kind not in ("file", "switch"):
            entered[name] = None if value in ("spline", "global") else value
    return {
        name: "" if value is None else str(value).removesuffix(".0")
        for name, value in entered.items()
    }


def preview(task: Task) -> View:
    form = task.form
    treatment = _treatment(form)
    seen = nv.preview_tf(*_signals(form), **treatment)
    pair = seen.pair
    sides = (("Input", seen.source, pair.grid, pair.x), ("Output", seen.target, pair.time, pair.y))
    charts = [
        views.chart(
            f"{title} (unit of its file)",
            [views.line("raw", raw.time, raw.value, "faint"), views.line("treated", time, values)],
            spans=[seen.cut] * ("cut" in treatment),
        )
        for title, raw, time, values in sides
    ]
    advice = seen.advice(form["purpose"], form["response"], bool(form["has_starts"]))
    view: View = {
        "charts": charts,
        "advice": {"steps": advice.steps, "form": _as_entered(advice.settings)},
    }
    try:
        registered = [name for name in seen.methods(form["functions"]) if name not in _METHODS]
        shape: dict[str, Any] = {"method": "gamma"} | _method(form)
        rows = to_json_types(seen.parameters(**shape))
    except nv.InputError as error:
        own = _FORMULA if form["method"] == _FORMULA else "method"
        found = form.explained(error)
        return view | {"method_error": found | {"field": found["field"] or own}}
    return view | {"methods": _METHODS | {name: name for name in registered}, "parameters": rows}


def _saved(result: Any, name: str) -> View:
    kinds = {"json": "Save all (JSON)", "xlsx": "Workbook of the best run"}
    downloads = []
    for suffix, label in kinds.items():
        nv.save_tf(result, path := f"{_FOLDER}/{name}.{suffix}")
        downloads.append(views.link(label, path))
    nv.save_figure(result.plot(), path := f"{_FOLDER}/{name}.pdf")
    downloads.append(views.link("Figure of the best run", path))
    return {"kernel": f"{_FOLDER}/{name}.json", "downloads": downloads}


def tf(task: Task) -> View:
    form = task.form
    options = (
        _method(form)
        | _treatment(form)
        | _search(form)
        | form.given(sorted(_plain() - {"method", "ridge", *ShapeSearch.declared()}))
    )
    call = Call("tf", *_signals(form), **options)
    task.announce("estimating")
    return _saved(call.run(), task.name) | {"repeat": repeat(call)}


def reopen(task: Task) -> View:
    """The signals are taken from the saved result, as its files may be anywhere or gone."""
    import pandas as pd

    result = nv.open_tf(task.form.required("saved", "Add a saved result."))
    view = _saved(result, task.name)
    empty = {"file": [], "switch": False}
    entered: View = {name: empty.get(f.kind, f.default) for name, f in fields().items()}
    entered |= {k: v for k, v in _as_entered(result.settings).items() if v or k in entered}
    entered |= {"iliski": result.settings["iliski"]}
    for name, signal in (("source", result.source), ("target", result.target)):
        path = Path(_FOLDER, f"{task.name}.{name}.tsv")
        samples = pd.DataFrame({"time": signal.time, "value": signal.value})
        samples.to_csv(path, sep="\t", index=False, na_rep="NaN")
        entered[name] = [path.as_posix()]
    if result.source.is_boxcar:  # which is never filtered, and always interpolated linearly
        entered |= {"interpolation": "linear", "median": "", "savgol": ""}
    if result.formula:
        entered = _as_entered(result.settings.get("shape", {})) | entered
        entered |= {"method": _FORMULA, _FORMULA: result.formula}
    opened = task.form["saved"]
    again = Call(
        "tf", *entered["source"], *entered["target"], kernel=opened, cut=[*result.settings["cut"]]
    )
    return view | {"form": entered, "repeat": repeat(again)}


ANSWERS = reading.ANSWERS | {
    "preview": preview,
    "example": examples.signals,
    "browse": transfer_runs.browse,
    "predict": transfer_runs.predict,
}
JOBS = {"tf": tf, "reopen": reopen}
SUBJECT = {"tf": ("method", "target"), "reopen": ("saved",)}
