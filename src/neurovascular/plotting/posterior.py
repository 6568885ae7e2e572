"""Figures of a posterior: against the prior, and against the data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..stats.objective import Objective
from ..stats.prior_marginals import prior_marginals
from ..studies.parameter_space import LOG_BASES
from .intervals import plate_for
from .style import BLACK, BLUE, GREY, PALETTE, axis_label, literal, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..stats.predictive import PredictiveCheck
    from ..studies.study import Study
    from ..workflows.sample.samples import Samples

_COLOURS = [colour for colour in PALETTE if colour not in (BLACK, GREY)]


@styled()
def draw_samples(samples: Samples) -> Figure:
    """Each parameter's posterior over its prior. Chains that have converged look alike."""
    study, x = samples.run.study, samples.x
    prior = prior_marginals(Objective(study))
    ends = prior.quantiles([0.002, 0.998])
    notes = [f"Data: {study.data}.", *study.notes, *samples.notes]
    notes.append("Width is that of the posterior's interval, in % of the prior's.")
    plate = plate_for("samples", f"Prior and posterior of {study.id}", len(samples.summary), notes)
    units = {name: unit for name, unit in study.prior.get("unit", {}).items() if unit != "1"}
    for at, row in enumerate(samples.summary.itertuples()):
        width = f"width {row.width_ratio:.0%}, " if samples.converged else ""
        title = literal(row.parameter) + (f"\n{width}R-hat {row.r_hat:.3f}" if len(x) else "")
        axes = plate.panel(title, x=literal(units.get(row.parameter, "")), letter="").axes
        axes.fill_between(
            prior.x[:, at], prior.density[:, at], color=GREY, alpha=0.35, lw=0, label="prior"
        )
        edges = np.histogram_bin_edges(x[:, at] if len(x) else ends[:, at], 25)
        for chain in samples.draws["chain"].unique():
            density, _ = np.histogram(x[samples.draws["chain"] == chain, at], edges, density=True)
            colour = _COLOURS[chain % len(_COLOURS)]
            axes.stairs(density, edges, color=colour, label=f"posterior, chain {chain}")
        axes.set(yticks=[], xlim=(min(ends[0, at], edges[0]), max(ends[1, at], edges[-1])))
        _linear_ticks(axes, LOG_BASES[study.space.scales[at]])
    return plate.figure()


def _linear_ticks(axes: Axes, base: float) -> None:
    """The axis runs on the parameter's scale, but is labelled with its own values."""
    axes.xaxis.set_major_locator(MaxNLocator(4))
    if not base:
        return
    low, high = np.multiply(axes.get_xlim(), base / np.log(10))
    decades = np.arange(np.floor(low), np.ceil(high) + 1)
    ticks = decades
    for factors in ([1], [1, 3], [1, 2, 5]):
        ticks = np.add.outer(decades, np.log10(factors)).ravel()
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]) >= 2:
            axes.set_xticks(ticks[:: -(-len(ticks) // 4)] * np.log(10) / base)
            break
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{np.exp(at * base):.3g}"))


@styled()
def draw_predictive_check(check: PredictiveCheck, study: Study) -> Figure:
    """The data over the range of new measurements, noise included, that the posterior expects."""
    series = check.points.groupby(["experiment", "observable"], sort=False)
    level = f"{100 * check.level:g} %"
    verdict = f"{100 * check.covered:.0f} % of the data lie in the {level} range."
    if check.p_value is not None:
        verdict += f" New data have a larger χ² with probability {check.p_value:.2f}."
    notes = [f"Data: {study.data}.", *study.notes, verdict]
    plate = plate_for("predictive", "Posterior predictive check", len(series), notes, small=False)
    for (experiment, observable), rows in series:
        label = axis_label(observable, study.model.outputs.get(observable))
        panel = plate.panel(literal(experiment), y=literal(label), letter="")
        rows = rows.sort_values("time")
        panel.band(rows["time"], rows["lower"], rows["upper"], f"{level} of new data", BLUE)
        panel.line(rows["time"], rows["median"], "median", BLUE)
        panel.points(rows["time"], rows["mean"], None, "data")
    return plate.figure()
