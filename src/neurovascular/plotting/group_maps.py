"""The picture of a group's maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import BLUE, GREY, literal, styled

if TYPE_CHECKING:
    from ..workflows.voxelwise.group_folder import GroupMap

_MOST_NAMED, _MOST_EFFECTS, _CUTS = 48, 6, 4
_TITLES = {
    "canonical_amplitude": "Canonical amplitude",
    "peak": "The model's peak",
    "time_to_peak": "Time to peak (s)",
}


@styled()
def draw_group_map(made: GroupMap) -> Figure:
    """A row for each effect and a column for each measure."""
    table = made.table
    effects = [*table.groupby(["term", "level"], sort=False)][:_MOST_EFFECTS]
    is_volume = made.record["kind"] == "voxel"
    height = (
        2.6
        if is_volume or made.record["series"] > _MOST_NAMED
        else 0.9 + 0.16 * made.record["series"]
    )
    figure = Figure(figsize=(10, 0.5 + height * len(effects)), layout="constrained")
    shown = "Colour: q < 0.05" if is_volume else "Bars: 95 % intervals. Blue: q < 0.05"
    figure.suptitle(
        f"{len(made.maps)} maps by {literal(made.record['model'])}. {shown}, or not tested"
    )
    if not effects:
        return figure
    for panels, ((term, level), own) in zip(
        figure.subplots(len(effects), 3, squeeze=False), effects, strict=True
    ):
        for axes, (measure, rows) in zip(panels, own.groupby("measure", sort=False), strict=True):
            rows = rows.reset_index(drop=True)
            (_slices if is_volume else _rows)(axes, rows, ~(rows["q"] >= made.FDR))
            axes.set_title(literal(f"{_TITLES[measure]}: {term} {level}"))
            if axes is not panels[0]:
                axes.tick_params(labelleft=False)
    return figure


def _rows(axes: Axes, rows: pd.DataFrame, marked: pd.Series) -> None:
    for own, colour in ((rows[~marked], GREY), (rows[marked], BLUE)):
        axes.hlines(own.index, own["lower"], own["upper"], colour, linewidth=0.8)
        axes.plot(own["estimate"], own.index, "o", color=colour, ms=3)
    axes.axvline(0, color="black", linewidth=0.5)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    if len(rows) <= _MOST_NAMED:
        axes.set_yticks(rows.index, [literal(str(name)) for name in rows.iloc[:, 0]])


def _slices(axes: Axes, rows: pd.DataFrame, marked: pd.Series) -> None:
    """Draw up to four slices in a square, as the voxels lie in the file."""
    places = rows[[*"ijk"]].to_numpy() - rows[[*"ijk"]].min().to_numpy()
    volumes = np.full((2, *places.max(axis=0) + 1), np.nan)
    volumes[:, *places.T] = np.ones(len(rows)), rows["estimate"].where(marked)
    layers = np.unique(((np.arange(_CUTS) + 0.5) * volumes.shape[3] / _CUTS).astype(int))
    cuts = [volumes[..., at].swapaxes(1, 2) for at in layers]
    inside, values = np.block([cuts[:2], cuts[2:]] if len(cuts) == _CUTS else cuts)
    axes.imshow(inside, "gray", vmin=0, vmax=1.2, origin="lower")
    axes.set_axis_off()
    if np.isfinite(values).any():
        top = np.nanmax(np.abs(values))
        is_time = (rows.loc[0, "measure"], rows.loc[0, "level"]) == ("time_to_peak", "")
        scale = {} if is_time else {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
        axes.figure.colorbar(axes.imshow(values, origin="lower", **scale), ax=axes, shrink=0.8)  # type: ignore[arg-type]
