"""Explore: a model's response, as its stimulus and its parameters are moved."""

from __future__ import annotations

import math
import warnings
from functools import cache
from typing import Any

import neurovascular as nv

from ...options.models import SimulateOptions
from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, FieldError, Form, by_name, fields_of
from ..task import Task
from ..views import View

TITLE = "Explore"
_STIMULUS = ("onset", "duration", "frequency", "width")
_FIRST_STIMULUS = {"onset": 2, "duration": 10}  # s; for a model, which has none of its own
_AFTERMATH = 28  # s shown after the stimulus
_SAMPLES = 400
_REACH = 10  # a slider spans this factor to either side, within the parameter's bounds
_SWITCH = "include_"
# From cells to BOLD. A chart has those of its outputs that the model has.
_CHARTS = {
    "Cell activity": {
        "N_NO": "NO",
        "N_NPY": "NPY",
        "N_Pyr": "pyramidal",
        "N_Astro": "astrocytes",
        "N_SOM": "SOM",
        "nu_e": "excitatory",
        "nu_i": "inhibitory",
    },
    "Messengers' effect": {"effect_NO": "NO", "effect_NPY": "NPY", "effect_PGE2": "PGE₂"},
    "Messengers": {"Ca": "astrocyte calcium", "PGE2": "PGE₂", "cAMP": "cAMP"},
    "Vessel diameter": {"arteriole_diameter": "arteriole", "venule_diameter": "venule"},
    "Blood": {"cbf": "flow", "cbv": "volume", "cmro2": "oxygen use"},
    "Haemoglobin": {"hbo": "oxy", "hbr": "deoxy", "hbt": "total"},
    "BOLD": {"bold": "BOLD"},
}
# Positions in the palette, so that a cell and its messenger have the colour of the diagram.
_COLOURS = {"N_NPY": 4, "effect_NPY": 4, "N_Pyr": 2, "effect_PGE2": 2, "N_Astro": 3, "N_SOM": 1}
_COLOURS |= {"nu_e": 5, "nu_i": 6}
_CELLS = {"Pyr": "Pyramidal cells", "Astro": "Astrocytes"}


@cache
def fields() -> dict[str, Field]:
    entries = nv.list()
    names = {
        f"{kind} {entry['id']}": f"{entry['id']}: {entry['title']}"
        for kind in ("model", "problem")
        for entry in entries[f"{kind}s"]
    }
    sets = {"": "Published", "best": "Our best fit"}
    return fields_of(SimulateOptions) | by_name(
        Field("name", "Model or published fit", "choice", options=names, default="model sten2023"),
        Field("experiment", "Experiment", "choice"),
        Field("parameters", "Parameter values", "choice", options=sets),
    )


@cache
def _described(name: str, model: bool) -> dict[str, Any]:
    return nv.show(name, model=model)


class _Choice:
    """The model or the problem's experiment that the form names."""

    def __init__(self, form: Form) -> None:
        kind, self.name = form.required("name", "Choose a model.").split()
        self.model = _described(self.name, True)
        self.experiments = ["", *self.model["experiments"]]
        self.parameters, self.sets = None, []
        if kind == "problem":
            self.experiments = list(_described(self.name, False)["experiments"]["id"])
            self.sets = _described(self.name, False)["sets"]
            self.parameters = form["parameters"] if form["parameters"] in self.sets else None
        chosen = form["experiment"]
        self.experiment = chosen if chosen in self.experiments else self.experiments[0] or None

    def call(self, function: str, **keywords: Any) -> Call:
        own = {"experiment": self.experiment, "parameters": self.parameters}
        first = {} if self.experiment else _FIRST_STIMULUS
        return Call(function, self.name, **own | first | keywords)


def _slider(name: str, label: str, unit: str, value: float, low: float, high: float) -> View:
    scale = "log" if low > 0 and name.startswith("set:") else "linear"
    view = {"name": name, "label": label, "unit": unit, "value": value, "scale": scale}
    return view | {"low": min(low, value), "high": max(high, value)}


def _stimulus_sliders(stimulus: dict[str, Any], until: float) -> list[View]:
    values = stimulus | {"until": until, "frequency": stimulus["frequency"] or 0}
    values["width"] = stimulus["width"] or 0.02
    highest = {"onset": 20, "duration": 60, "frequency": 40, "width": 0.2, "until": 120}
    steps = {"onset": 0.5, "duration": 0.5, "frequency": 0.5, "width": 0.001, "until": 5}
    sliders = []
    for name, step in steps.items():
        field, low = fields()[name], step if name in ("width", "until") else 0
        slider = _slider(name, field.label, field.unit, values[name], low, highest[name])
        sliders.append(slider | {"step": step, "help": field.help})
    return sliders


def _parameter_sliders(model: dict[str, Any], constants: dict[str, float]) -> list[View]:
    """Sliders for what a fit may move, and for the stimulus amplitudes."""
    sliders = []
    for row in model["parameters"].itertuples():
        value, low, high = float(constants[row.id]), row.lower, row.upper
        if math.isnan(low):
            if not row.id.startswith("a_"):
                continue
            low, high = 0, 2 * max(value, row.value, 0.1)
        elif low > 0 and value > 0:
            low, high = max(low, value / _REACH), min(high, value * _REACH)
        elif low > 0:
            low, high = 0, min(high, row.value * _REACH)
        label = row.name[:1].upper() + row.name[1:]
        sliders.append(_slider(f"set:{row.id}", label, row.unit, value, low, high))
        sliders[-1]["help"] = row.id
    return sliders


def describe(task: Task) -> View:
    """The controls for what was chosen, at the values that it has."""
    choice = _Choice(task.form)
    model = choice.model
    attrs = choice.call("simulate", until=0.01, step=0.01, engine="fast").run().attrs
    stimulus, constants = attrs["stimulus"], attrs["constants"]
    until = 5 * math.ceil((stimulus["onset"] + stimulus["duration"] + _AFTERMATH) / 5)
    cells = [name.removeprefix(_SWITCH) for name in constants if name.startswith(_SWITCH)]
    return {
        **{key: model[key] for key in ("id", "reference")},
        "title": model["title"] + " (a reconstruction)" * bool(model["reconstruction"]),
        "diagram": model["diagram"] and views.embedded(model["diagram"], "image/svg+xml"),
        "experiments": choice.experiments,
        "experiment": choice.experiment or "",
        "has_sets": "best" in choice.sets,
        "stimulus": _stimulus_sliders(stimulus, until),
        "parameters": _parameter_sliders(model, constants),
        "cells": [
            {"name": f"set:{_SWITCH}{cell}", "label": _CELLS.get(cell, f"{cell} interneurons")}
            for cell in cells
            if constants[_SWITCH + cell]
        ],
    }


def _changes(form: Form) -> dict[str, Any]:
    """The page sends only what has been moved, so the rest stays exactly as published."""
    changes: dict[str, Any] = form.given(_STIMULUS) | {"set": form.group("set")}
    if changes.get("frequency") == 0:
        if form["experiment"] and "duration" in changes:
            # The experiment's own train cannot be taken away; pulses that touch are one block.
            if not changes["duration"] > 0:
                raise FieldError("duration", "A block needs a duration above 0.")
            return changes | {"frequency": 1 / changes["duration"], "width": changes["duration"]}
        return {k: value for k, value in changes.items() if k not in ("frequency", "width")}
    return changes


def _simulation(form: Form) -> Call:
    until = form.required("until", "Give the time to show.")
    # 1, 2 or 5 times a power of ten.
    power = 10 ** math.floor(math.log10(until / _SAMPLES)) if until > 0 else 1
    step = next((k * power for k in (1, 2, 5) if k * power * _SAMPLES * 1.6 >= until), 10 * power)
    return _Choice(form).call("simulate", **_changes(form), until=until, step=step, engine="fast")


def _beyond_bounds(form: Form) -> dict[str, str]:
    """By field, a sentence on each value that a fit could not take."""
    given = form.group("set")
    return {
        f"set:{row.id}": f"{row.id} = {given[row.id]:g} lies outside the model's range for it, "
        f"{row.lower:g} to {row.upper:g}."
        for row in _Choice(form).model["parameters"].itertuples()
        if row.id in given and (given[row.id] < row.lower or given[row.id] > row.upper)
    }


def _as_far_as_it_goes(form: Form) -> tuple[Call, Any, list[str]]:
    """The call, its table and warnings. A run that fails ends just before that."""
    call, beyond = _simulation(form), _beyond_bounds(form)
    try:
        return call, call.run(), [*beyond.values()]
    except nv.SimulationError as error:
        step = call.keywords["step"]
        if (steps := int(0.99 * (error.reached or 0) / step)) < 2:
            for field, sentence in beyond.items():
                raise FieldError(field, f"{sentence} {error}") from None
            raise
        call.keywords["until"] = until = round(steps * step, 9)
        ending = f"The curves end at {until:g} s. {error}"
    with warnings.catch_warnings(action="ignore"):  # the error has said the same
        return call, call.run(), [ending, *beyond.values()]


def simulate(task: Task) -> View:
    call, table, cautions = _as_far_as_it_goes(task.form)
    units, spans = table.attrs["units"], table.attrs["stimuli"]
    columns = dict(zip(table.columns, table.to_numpy().T.tolist(), strict=True))
    charts = []
    for title, labels in _CHARTS.items():
        if shown := [output for output in labels if output in units]:
            lines = [
                {"label": labels[name], "y": columns[name], "style": "line"}
                | {"colour": _COLOURS.get(name, [*labels].index(name))}
                for name in shown
            ]
            unit = {"1": "no unit", "%": "% change"}.get(units[shown[0]], units[shown[0]])
            charts.append(views.chart(f"{title} ({unit})", lines, spans=spans))
    # The times are sent once, and not with each line, as writing numbers is the slow part.
    return {"time": columns["time"], "charts": charts, "warnings": cautions, "repeat": repeat(call)}


def table(task: Task) -> View:
    text = _as_far_as_it_goes(task.form)[1].to_csv(sep="\t", index=False, lineterminator="\n")
    return {"name": f"{_Choice(task.form).name}.tsv", "text": text}


def sbml(task: Task) -> View:
    """A job, as finding the model's rest may need a long compile."""
    choice = _Choice(task.form)
    out = Made(
        f"exports/{task.name}/{'_'.join(filter(None, [choice.name, choice.experiment]))}.xml"
    )
    call = choice.call("export", **_changes(task.form), format="sbml", out=out)
    call.run()
    return {"downloads": [views.link("SBML", out)], "repeat": repeat(call)}


ANSWERS = {"describe": describe, "simulate": simulate, "table": table}
JOBS = {"sbml": sbml}
SUBJECT = {"sbml": ("name", "experiment")}
