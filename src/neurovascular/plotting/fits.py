"""The everyday figures: a fit beside its data, and a simulation."""

import math
import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..model.setup import stimulus_spans
from ..solver.simulator import simulate_setup
from ..studies.series import OBSERVABLE_PREFIX
from ..studies.study import Study
from .panels import Plate
from .runs import draw_runs
from .style import BLACK, BLUE, VERMILION, axis_label, literal, styled

_CURVE_POINTS = 500


def _grid(panels: int) -> tuple[int, int]:
    columns = panels if panels <= 3 else 2 if panels == 4 else 3 if panels <= 18 else 5
    return math.ceil(panels / columns), columns


def _up_to(end: float, spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(start, min(stop, end)) for start, stop in spans if start <= end]


@styled()
def draw_simulation(table: pd.DataFrame) -> Figure:
    """A panel for each output of a table that `simulate` returned, with bars for its stimuli."""
    outputs = [column for column in table if column != "time"]
    units, notes = table.attrs.get("units", {}), table.attrs.get("notes", ())
    title = table.attrs.get("title", "Simulation")
    shown = _up_to(table["time"].max(), table.attrs.get("stimuli", ()))
    plate = Plate("simulation", literal(title), *_grid(len(outputs)), notes=map(literal, notes))
    for output in outputs:
        label = literal(axis_label(output, units.get(output)))
        panel = plate.panel(literal(output), y=label, letter="")
        panel.line(table["time"], table[output], "model", BLUE)
        panel.stimulus(shown)
    return plate.figure()


def plain_output(study: Study, observable: str) -> str | None:
    """The model's quantity, if the observable is just that."""
    table, equations = study.observables, study.model.equations
    name = observable if observable in table.index else OBSERVABLE_PREFIX + observable
    formula = str(table.at[name, "observableFormula"])
    return formula if formula in [*equations.states, *equations.rules] else None


def _one_series(table: pd.DataFrame, experiment: str, observable: str) -> pd.DataFrame:
    own = (table["experiment"] == experiment) & (table["observable"] == observable)
    return table[own].sort_values("time")


def _compared(study: Study, values: Mapping[str, float]) -> pd.DataFrame:
    from ..stats.compared import compared_points

    return compared_points(study, values)


@styled()
def draw_fit(
    study: Study,
    parameters: Mapping[str, float] | None = None,
    bands: pd.DataFrame | None = None,
    band_label: str = "band",
    notes: Iterable[str] = (),
) -> Figure:
    """A panel for each series: the data, and the model at the linear `parameters`.

    `bands` has the columns experiment, observable, time, lower and upper.
    """
    values = study.nominal | dict(parameters or {})
    series = study.series(None)
    groups = series.groupby(["experiment", "observable", "role"], sort=False)
    lines = [f"Data: {study.data}.", *study.notes, *notes]
    outputs = {name: plain_output(study, name) for name in series["observable"].unique()}
    shaded = {}
    if bands is not None:  # they are of the model's outputs, so they do not fit a scaled one
        own = bands[bands["observable"] == bands["observable"].map(outputs)]
        known = own.dropna(subset=["lower", "upper"]).sort_values("time")
        shaded = dict(list(known.groupby(["experiment", "observable"])))
    if study.info.continuous:
        return draw_runs(study, _compared(study, values), shaded, band_label, lines)
    plate = Plate("fit", literal(study.id), *_grid(len(groups)), notes=map(literal, lines))
    sampled = None if all(outputs.values()) else _compared(study, values)
    titles = study.conditions.get("conditionName", pd.Series()).dropna()
    for experiment, measured in series.groupby("experiment", sort=False):
        setup = study.setup(experiment, values)
        end = measured["time"][np.isfinite(measured["time"])].to_numpy().max(initial=0)
        plain = sorted({outputs[name] or "" for name in measured["observable"]} - {""})
        times = np.linspace(0, end, _CURVE_POINTS)
        curves = simulate_setup(study.model, setup, times, plain, "fast") if plain else None
        for (observable, role), points in measured.groupby(["observable", "role"], sort=False):
            output, fitted = outputs[observable], role == "fit"
            label = axis_label(observable, study.model.outputs.get(output or ""))
            title = textwrap.fill(str(titles.get(experiment, experiment)), 40, max_lines=2)
            panel = plate.panel(literal(title), y=literal(label), letter="")
            errors = points["sem"] if points["sem"].notna().any() else None
            name = "data" if fitted else "data, not fitted"
            name += "" if errors is None else " (mean ± SEM)"
            panel.points(
                points["time"], points["mean"], errors, name, BLACK if fitted else VERMILION
            )
            if (band := shaded.get((experiment, observable))) is not None:
                panel.band(band["time"], band["lower"], band["upper"], band_label)
            if curves is not None and output:
                panel.line(times, curves[output], "model", BLUE)
            elif sampled is not None:
                own = _one_series(sampled, experiment, observable)
                panel.line(own["time"], own["simulated"], "model", BLUE, marker=".")
            panel.stimulus(_up_to(end, stimulus_spans(study.model, setup)))
    return plate.figure()
