"""The picture of an estimated neural input."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .style import BLUE, GREY, VERMILION, axis_label, literal, styled

if TYPE_CHECKING:
    from ..workflows.deconvolve.result import Deconvolution

_MOST_SHOWN, _MOST_STEPS = 3, 1000


@styled()
def draw_input(result: Deconvolution) -> Figure:
    """The first runs of one series, or the first run of the series that are explained best."""
    inputs, fits, record = result.input, result.fit, result.record
    shown = [(None, name) for name in inputs["experiment"].unique()]
    if "region" in inputs:
        shown = [
            (name, shown[0][1]) for name in result.series.nlargest(_MOST_SHOWN, "r2")["region"]
        ]
    shown, units = shown[:_MOST_SHOWN], record["units"]
    figure = Figure(figsize=(10, 0.6 + 1.5 * len(shown) * (len(units) + 1)), layout="constrained")
    panels = figure.subplots(len(shown) * (len(units) + 1)).reshape(len(shown), -1)
    for (*above, below), (region, name) in zip(panels, shown, strict=True):
        band, fit = (
            t[(t["experiment"] == name) & (t.get("region") == region)] for t in (inputs, fits)
        )
        band = band.head(_MOST_STEPS)
        for axes, (output, unit) in zip(above, units.items(), strict=True):
            own = fit[fit["observable"] == output].head(_MOST_STEPS)
            axes.plot(own["time"], own["data"], color=GREY, linewidth=0.7, label="Data, less drift")
            axes.plot(own["time"], own["model"], color=BLUE, linewidth=1, label="Model")
            axes.set_ylabel(axis_label(output, unit))
            axes.sharex(below)
        above[0].set_title(literal(", ".join(filter(None, (region, name)))))
        below.fill_between(
            band["time"], band["lower"], band["upper"], color=VERMILION, alpha=0.2, linewidth=0
        )
        below.plot(
            band["time"],
            band["input"],
            color=VERMILION,
            linewidth=1,
            label="Input, with its 95 % band",
        )
        for at, span in enumerate(record["stimuli"][name]):
            below.axvspan(
                *span, color=GREY, alpha=0.2, linewidth=0, label=None if at else "Stimulus"
            )
        below.set(ylabel="Input", xlim=band["time"].iloc[[0, -1]].tolist())
    panels[-1, -1].set_xlabel("Time (s)")
    entries = [axes.get_legend_handles_labels() for axes in panels[0, [0, -1]]]
    figure.legend(
        *(a + b for a, b in zip(*entries, strict=True)), loc="outside lower center", ncols=4
    )
    figure.suptitle(
        f"The input of {literal(record['model'])}, resolved to {record['resolution']:.2g} s"
    )
    return figure
