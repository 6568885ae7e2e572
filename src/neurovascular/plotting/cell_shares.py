"""The figure of the cell types' shares."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .panels import Plate
from .style import BLACK, GREY, PALETTE, literal, output_name, styled

if TYPE_CHECKING:
    from ..workflows.contributions.shares import Contributions

_COLOURS = [colour for colour in PALETTE if colour not in (BLACK, GREY)]


@styled()
def draw_contributions(result: Contributions) -> Figure:
    """A panel for each quantity, in which each experiment's bar is divided among the cells."""
    quantities = result.rows.groupby("quantity", sort=False)
    columns, bars = min(len(quantities), 2), result.rows["experiment"].nunique()
    notes = [f"Medians over {result.ensemble}."] if result.ensemble else []
    plate = Plate(
        "contributions",
        f"Shares of the response, method {result.method}",
        math.ceil(len(quantities) / columns),
        columns,
        map(literal, [*notes, *result.notes, *result.warnings]),
        (5, 1 + 0.22 * bars),
    )
    for quantity, rows in quantities:
        panel = plate.panel(literal(output_name(quantity)), x="Share (%)", letter="")
        places, left = -np.arange(len(rows)), np.zeros(len(rows))
        for cell, colour in zip(result.cells, _COLOURS, strict=False):
            shares = rows[f"median_{cell}"].fillna(0).to_numpy()
            panel.axes.barh(places, shares, left=left, color=colour, label=literal(cell))
            left = left + shares
        panel.axes.set_yticks(places, map(literal, rows["experiment"]))
    return plate.figure()
