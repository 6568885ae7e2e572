"""The figure of a comparison: every model on every series, and the criteria that rank them."""

from __future__ import annotations

import contextlib
import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..errors import SimulationError
from ..solver.simulator import simulate_setup
from ..stats.compared import compared_points
from .fits import plain_output
from .panels import Panel, Plate
from .runs import LESS_NUISANCE, draw_stimulus
from .style import BLACK, GREY, PALETTE, axis_label, literal, styled

if TYPE_CHECKING:
    from ..workflows.compare.ranking import Comparison

_COLOURS = [colour for colour in PALETTE if colour not in (BLACK, GREY)]
_CRITERIA = {
    "chi2": "χ²",
    "bic": "BIC − lowest",
    "held_out_chi2": "Held-out χ²",
    "difference": "Behind the first, ± SE",
}


@styled()
def draw_comparison(comparison: Comparison) -> Figure:
    groups = comparison.series.groupby(["experiment", "observable", "role"], sort=False)
    criteria = [name for name in _CRITERIA if comparison.ranking[name].notna().any()]
    across = min(len(groups), 3)
    rows, columns = math.ceil(len(groups) / across), across * len(criteria)
    notes = [comparison.verdict, f"Data: {comparison.data}.", *comparison.notes]
    for label, run in comparison.runs.items():
        notes += [f"{label} is a reconstruction."] * bool(run.study.model.info.reconstruction)
    notes += [LESS_NUISANCE] * bool(run.study.info.continuous)
    title = literal(f"Models compared on {comparison.problem}")
    plate = Plate("comparison", title, rows + 1, columns, map(literal, notes), (10 / columns, 2.4))
    colours = {label: _COLOURS[n % len(_COLOURS)] for n, label in enumerate(comparison.runs)}
    best_first = [comparison.runs[label] for label in comparison.ranking["model"]]
    compared = {
        label: compared_points(run.study, run.parameters)
        for label, run in zip(comparison.ranking["model"], best_first, strict=True)
    }
    for number, ((experiment, output, role), points) in enumerate(groups):
        row, column = divmod(number, across)
        unit = next(iter(comparison.runs.values())).study.model.outputs.get(output)
        panel = plate.panel(
            literal(experiment + ("" if role == "fit" else ", held out")),
            y=literal(axis_label(output, unit)),
            at=(row, slice(column * len(criteria), (column + 1) * len(criteria))),
        )
        _draw_series(panel, comparison, experiment, output, points, colours, compared)
    for number, name in enumerate(criteria):
        at = (rows, slice(number * across, (number + 1) * across))
        panel = plate.panel(_CRITERIA[name], x="lower is better", at=at)
        _draw_criterion(panel, comparison.ranking, name, colours, labelled=number == 0)
    return plate.figure()


def _draw_series(
    panel: Panel,
    comparison: Comparison,
    experiment: str,
    output: str,
    points: pd.DataFrame,
    colours: dict[str, str],
    compared: dict[str, pd.DataFrame],
) -> None:
    keys = points[["experiment", "observable", "time", "role"]].drop_duplicates()
    own = {label: keys.merge(table).sort_values("time") for label, table in compared.items()}
    best = next(iter(own.values()))
    errors = best["sem"] if best["sem"].notna().any() else None
    name = "data" if errors is None else "data ± SEM"
    panel.points(best["time"], best["mean"] - best["nuisance"], errors, name)
    times = np.linspace(0, points["time"].max(), 400)
    for number, (label, run) in enumerate(comparison.runs.items()):
        study, dashes = run.study, ("-", "--", ":")[number // len(_COLOURS) % 3]
        x, curve = own[label]["time"], own[label].get("simulated", np.nan * own[label]["time"])
        if experiment in study.info.continuous:  # each model has its own drift; one is taken away
            curve = curve + own[label]["nuisance"].to_numpy() - best["nuisance"].to_numpy()
        elif plain_output(study, output) == output:
            with contextlib.suppress(SimulationError):  # a held-out series; the notes say so
                setup = study.setup(experiment, run.parameters)
                x = times
                curve = simulate_setup(study.model, setup, times, [output], "fast")[output]
        panel.line(x, curve, literal(label), colours[label], linestyle=dashes)
    draw_stimulus(panel, study, experiment, times[-1])


def _draw_criterion(
    panel: Panel, ranking: pd.DataFrame, name: str, colours: dict[str, str], labelled: bool
) -> None:
    values = ranking[name] - (ranking[name].min() if name == "bic" else 0)
    places = -np.arange(len(ranking))
    errors = ranking.get(f"{name}_se")
    bars = panel.axes.barh(
        places, values.fillna(0), xerr=errors, color=ranking["model"].map(colours)
    )
    texts = ["undefined" if math.isnan(value) else f"{value:,.1f}" for value in values]
    panel.axes.bar_label(bars, texts, padding=3)
    panel.axes.set_yticks(places, [literal(m) if labelled else "" for m in ranking["model"]])
    panel.axes.set_xlim(0, 1.35 * (values + ranking.get(f"{name}_se", 0)).max() or 1)
    panel.record("bar", name, x=ranking["model"], y=values)
