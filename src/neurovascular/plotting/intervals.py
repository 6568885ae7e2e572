"""Figures of a run's profiles and prediction bands."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..studies.parameter_space import on_scale
from ..studies.series import OBSERVABLE_PREFIX
from .panels import Panel, Plate
from .style import BLACK, BLUE, GREY, ORANGE, VERMILION, axis_label, literal, styled

if TYPE_CHECKING:
    from ..studies.study import Study
    from ..workflows.predict.prediction import Prediction
    from ..workflows.profile.intervals import Profiles

_SMALL = (2.2, 1.6)  # inches: there is a panel for each of dozens of parameters


def plate_for(name: str, title: str, panels: int, notes: list[str], small: bool = True) -> Plate:
    columns = min(panels, 5 if small else 3)
    size = _SMALL if small and panels > 4 else (3.2, 2.3)
    return Plate(
        name, literal(title), math.ceil(panels / columns), columns, map(literal, notes), size
    )


def _on_scale(values: np.ndarray, scale: str) -> tuple[np.ndarray, str]:
    return on_scale(values, scale), {"lin": "value", "log": "ln value", "log10": "log₁₀ value"}[
        scale
    ]


@styled()
def draw_profiles(profiles: Profiles) -> Figure:
    """Each profile against the threshold of its interval, coloured by its verdict."""
    study = profiles.run.study
    notes = [f"Data: {study.data}.", *study.notes, *profiles.notes]
    plate = plate_for("profiles", f"Profiles of {study.id}", len(profiles.intervals), notes)
    colours = {"identifiable": BLUE, "practically": ORANGE, "structurally": VERMILION}
    for row in profiles.intervals.itertuples():
        points = profiles.points[profiles.points["name"] == row.name]
        scale = next(iter(points["scale"]), "lin")
        values, label = _on_scale(points["value"].to_numpy(), scale)
        panel = plate.panel(literal(row.name), x=label, y="Rise in cost", letter="")
        colour = colours.get(row.verdict.split()[0], GREY)
        is_share = row.name in {*profiles.shares.get("name", ())}
        if not is_share:
            panel.line(values, points["rise"], row.verdict, colour, marker=".", markersize=3)
        threshold = f"{100 * profiles.level:g} % threshold"
        panel.axes.axhline(profiles.threshold, color=BLACK, lw=0.7, ls="--", label=threshold)
        panel.axes.set_ylim(min(0, *points["rise"], 0) - 0.3, 1.5 * profiles.threshold)
        panel.axes.xaxis.set_major_locator(MaxNLocator(4))
        if is_share:
            _draw_share(panel, profiles.shares[profiles.shares["name"] == row.name])
    return plate.figure()


def _draw_share(panel: Panel, curve: pd.DataFrame) -> None:
    panel.line(curve["share"], curve["rise"], "best cost found", BLUE, marker=".")
    if len(own := curve[~curve["converged"]]):
        panel.points(
            own["share"], own["rise"], None, "not converged", BLUE, markersize=6, mfc="white"
        )
    if len(own := curve[curve["passed"].eq(False)]):
        panel.points(
            own["share"], own["rise"], None, "fails the χ² test", VERMILION, fmt="x", markersize=6
        )
    panel.axes.set_yscale("symlog", linthresh=10)
    lowest, highest = min(curve["rise"].min(), 0), max(curve["rise"].max(), 5)
    panel.axes.set(xlabel="Share (%)", xlim=(0, 100), ylim=(1.5 * lowest - 1, 2 * highest))


@styled()
def draw_prediction(prediction: Prediction, study: Study | None = None) -> Figure:
    """The fit and its bands for each experiment and output, with the study's data if given."""
    series = prediction.bands.groupby(["experiment", "observable"], sort=False)
    notes = [f"Data: {prediction.data}.", *(study.notes if study else []), *prediction.notes]
    notes += [prediction.against["verdict"]] if prediction.against else []
    plate = plate_for(
        "prediction", f"Prediction of {prediction.problem}", len(series), notes, False
    )
    for (experiment, output), rows in series:
        label = literal(axis_label(output, prediction.units.get(output)))
        panel = plate.panel(literal(experiment), y=label, letter="")
        for band, colour in (("envelope", GREY), ("credible", BLUE)):
            if band in prediction.labels:
                lower, upper = rows[f"{band}_lower"], rows[f"{band}_upper"]
                panel.band(rows["time"], lower, upper, prediction.labels[band], colour)
        panel.line(rows["time"], rows["fit"], "fit", BLUE)
        end = rows["time"].max()
        if prediction.against:
            measured = pd.DataFrame(prediction.against["points"])
            own = measured.query("experiment == @experiment and observable == @output")
            panel.line(own["time"], own["unchanged"], "nothing changes", GREY, linestyle="--")
            panel.points(own["time"], own["mean"], own["sem"], "measured (mean ± SEM)", VERMILION)
        if study is not None:
            _draw_data(panel, study, experiment, output, end)
        panel.stimulus((a, min(b, end)) for a, b in prediction.stimuli[experiment] if a <= end)
    return plate.figure()


def _draw_data(panel: Panel, study: Study, experiment: str, output: str, end: float) -> None:
    """The measurements of just this output; a scaled or shifted one would not be comparable."""
    formulas = study.observables["observableFormula"]
    names = formulas.index[formulas == output].str.removeprefix(OBSERVABLE_PREFIX)
    series = study.series(None)
    chosen = (series["experiment"] == experiment) & series["observable"].isin(names)
    for role, data in series[chosen & (series["time"] <= end)].groupby("role"):
        label, colour = ("data", BLACK) if role == "fit" else ("data, not fitted", VERMILION)
        if data["sem"].notna().any():
            panel.points(data["time"], data["mean"], data["sem"], f"{label} (mean ± SEM)", colour)
        else:
            panel.points(data["time"], data["mean"], None, label, colour)
