"""What a prior predicts before any data."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..data.protocols import Protocol
from ..errors import InputError, SimulationError
from ..model.model import Model
from ..model.stimulus import Stimulus
from ..stats.objective import Objective
from ..stats.prior_draws import draw_from_prior
from ..studies.builder.conditions import build_study
from ..studies.describe import under_prior
from ..studies.folder import model_or_study
from ..studies.priors import quantities
from ..studies.study import Study
from ..support.files import PathLike
from .panels import Plate
from .runs import draw_stimulus
from .style import BLUE, axis_label, literal, styled

_DRAWS = 300
_SHOWN = 12  # single draws


def _block_study(model: Model) -> Study:
    """BOLD, or the model's first output, after a 5 s block."""
    times = np.arange(0, 30.1, 0.25)
    output = "bold" if "bold" in model.outputs else next(iter(model.outputs))
    series = {"experiment": "block", "observable": output, "time": times, "mean": 0.0, "sem": 1.0}
    return build_study(model, pd.DataFrame(series), [Protocol("block", (Stimulus(0, 5),))])


@styled()
def draw_prior(name: PathLike | Study) -> Figure:
    """The curves of parameter sets from the prior: a problem's series, or a model's response."""
    source = model_or_study(name, prefer_problem=True)
    if not quantities(source if isinstance(source, Model) else source.model):
        raise InputError(f"{source.id} has no physiological prior to draw from.")
    study = under_prior(_block_study(source) if isinstance(source, Model) else source)
    objective, rng, curves = Objective(study, "search"), np.random.default_rng(0), []
    for _ in range(_DRAWS):
        with suppress(SimulationError):
            curves.append(objective.evaluate(draw_from_prior(objective, rng)).simulated)
    if len(curves) < _SHOWN:
        raise InputError(f"only {len(curves)} of {_DRAWS} draws from the prior can be simulated.")
    drawn = np.array(curves)
    groups = study.series().groupby(["experiment", "observable"], sort=False)
    notes = [f"{len(curves)} of {_DRAWS} draws can be simulated. No data and no demands were used."]
    columns = min(len(groups), 3)
    title = literal(f"What the prior of {study.id} predicts")
    plate = Plate("prior", title, math.ceil(len(groups) / columns), columns, notes)
    for (experiment, observable), own in groups:
        times = own["time"].sort_values()
        label = literal(axis_label(observable, study.model.outputs.get(observable)))
        panel = plate.panel(literal(experiment), y=label, letter="")
        low, median, high = np.quantile(drawn[:, times.index], [0.05, 0.5, 0.95], axis=0)
        panel.band(times, low, high, "90 % of the draws", BLUE)
        panel.line(times, median, "median", BLUE)
        limits = panel.axes.get_ylim()
        for curve in drawn[:_SHOWN, times.index]:
            panel.line(times, curve, "single draws", "0.4", linewidth=0.4)
        panel.axes.set_ylim(limits)
        draw_stimulus(panel, study, experiment, times.max())
    return plate.figure()
