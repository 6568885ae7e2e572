"""The picture of a next experiment."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import BLACK, PALETTE, axis_label, literal, styled

if TYPE_CHECKING:
    from ..workflows.design.result import Designs


@styled()
def draw_designs(result: Designs) -> Figure:
    """A row of panels for the best design, and one for the old experiments."""
    panels = result.record["panels"]
    rows = [
        own
        for new in (True, False)
        if (own := [at for at, p in enumerate(panels) if p["is_new"] == new])
    ]
    figure = Figure(figsize=(10, 1 + 2.7 * len(rows)), layout="constrained")
    figure.suptitle(literal(textwrap.fill(result.verdict, 140)), fontsize=9, x=0.01, ha="left")
    grid, first = figure.add_gridspec(max(len(rows), 1), 1), None
    for row, numbers in enumerate(rows):
        cells = grid[row].subgridspec(1, len(numbers))
        for column, at in enumerate(numbers):
            _panel(axes := figure.add_subplot(cells[column]), result, at)
            first = first or axes
    if first is not None:
        figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _panel(axes: Axes, result: Designs, at: int) -> None:
    panel, curves, term = result.record["panels"][at], result.curves, result.record["term"]
    times, rivals = curves[f"times_{at}"], result.record["rivals"]
    for number, rival in enumerate(rivals):
        low, middle, high = curves[f"values_{number}_{at}"]
        colour, name = PALETTE[number % len(PALETTE)], rival["name"] if len(rivals) > 1 else "Model"
        axes.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(times, middle, color=colour, label=literal(f"{name}, with 80 % of its draws"))
    noise = "Standard error of a new sample"
    axes.errorbar(times[-1], middle[-1], curves[f"noise_{at}"], color=BLACK, capsize=3, label=noise)
    for start, end in panel["stimulus"]:
        axes.axvspan(start, end, 0, 0.03, color=BLACK, linewidth=0)
    label = axis_label(panel["output"], panel["unit"])
    title = "The best design" if panel["is_new"] else f"Again {panel['experiment']}"
    axes.set(
        title=literal(title),
        xlabel="Time (s)",
        ylabel=literal(f"{term} in {label}" if term else label),
    )
