"""The picture of a map."""

from __future__ import annotations

import warnings
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support.progress import log
from .style import BLUE, GREY, axis_label, literal, styled

if TYPE_CHECKING:
    from ..workflows.voxelwise.folder import Map

_MOST_NAMED = 48
_CUTS = 6
_RESPONDING = {"ok": 1, "on_bound": 2}  # the flags, with their numbers in an image


class _Shown(NamedTuple):
    column: str
    label: str
    colours: str


def _shown(made: Map) -> list[_Shown]:
    name, unit = next(iter(made.record["observables"].items()))
    held_out = made.table["validation_r2"].notna().any()
    return [
        _Shown(*(("validation_r2", "Held-out R²") if held_out else ("r2", "R²")), "inferno"),
        _Shown("peak", f"Peak of {axis_label(name, unit)} after a stimulus of 1 s", "RdBu_r"),
        _Shown("time_to_peak", "Time to peak (s)", "viridis"),
    ]


@styled()
def draw_map(made: Map) -> Figure:
    """Slices of an image, or a row for each of a few series; below, all series at a glance."""
    table, shown = made.table, _shown(made)
    responding = table["flag"].isin(list(_RESPONDING))
    kind = made.record["kind"]
    has_volumes = made.record["images"] and made.image_suffix == ".nii.gz"
    sliced = bool(has_volumes) and find_spec("nilearn") is not None
    if has_volumes and not sliced:
        log.info("The picture has no slices, as nilearn is not installed.")
    named = not sliced and len(table) <= _MOST_NAMED and table.columns[0] in ("name", "label")
    thin = sliced and min(made.image("flag").shape) == 1
    upper = (3.0 if thin else 6.0) if sliced else 0.9 + 0.17 * len(table) if named else 0.01
    heights = [upper, 2.4, *[1.3] * len(made.curves.get("rows", ()))]
    figure = Figure(figsize=(10, sum(heights) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    _examples([figure.add_subplot(grid[at]) for at in range(2, len(heights))], made)
    if sliced or named:
        cells = grid[0].subgridspec(*((1, 3) if thin or named else (3, 1)))
        panels = [figure.add_subplot(cells[at]) for at in range(3)]
    below = grid[1].subgridspec(1, 3)
    _overview([figure.add_subplot(below[at]) for at in range(3)], table, responding, shown)
    series = f"{len(table):,} {'vertices' if kind == 'vertex' else kind + 's'}"
    figure.suptitle(
        f"{literal(made.record['model'])} in {series}, of which {responding.sum():,} respond"
    )
    if named:
        _rows(panels, table, responding, shown)
    elif sliced:
        _slices(figure, panels, made, shown)
    return figure


def _examples(panels: list[Axes], made: Map) -> None:
    curves, (name, unit) = made.curves, next(iter(made.record["observables"].items()))
    for at, (axes, kind) in enumerate(zip(panels, ("The best", "A typical one"), strict=False)):
        row = made.table.iloc[curves["rows"][at]]
        keys = [*"ijk"] if made.table.columns[0] == "i" else made.table.columns[:1]
        place = literal(", ".join(str(row[key]) for key in keys))
        axes.plot(curves["times"], curves["data"][at], color=GREY, linewidth=0.6)
        axes.plot(curves["times"], curves["model"][at], color=BLUE)
        title = f"{kind} ({place}), less drift: R² {row['r2']:.2f}, q {row['q']:.2g}, {row['flag']}"
        axes.set(
            title=title, ylabel=axis_label(name, unit), xlabel="Time (s)" * (axes is panels[-1])
        )


def _overview(
    panels: list[Axes], table: pd.DataFrame, responding: pd.Series, shown: list[_Shown]
) -> None:
    ours, label = shown[0].column, shown[0].label
    size = 14 if len(table) < 200 else 3
    for rows, colour, name in ((~responding, GREY, "no response"), (responding, BLUE, "response")):
        x, y = table.loc[rows, [f"canonical_{ours}", ours]].to_numpy().T
        panels[0].scatter(x, y, size, colour, linewidths=0, label=name, rasterized=True)
    panels[0].axline((0, 0), slope=1, color="black", linewidth=0.6)
    panels[0].set(xlabel=f"{label}, canonical response", ylabel=f"{label}, model")
    panels[0].legend(markerscale=(20 / size) ** 0.5, handletextpad=0.1)
    for axes, each in zip(panels[1:], shown[1:], strict=True):
        if not responding.any():
            axes.set_axis_off()
            continue
        axes.hist(table.loc[responding, each.column].dropna(), 30, color=BLUE)
        axes.locator_params("y", integer=True)
        axes.set(xlabel=each.label, ylabel="Count of those that respond")


def _rows(
    panels: list[Axes], table: pd.DataFrame, responding: pd.Series, shown: list[_Shown]
) -> None:
    names = [literal(str(name)) for name in table.iloc[:, 0]]
    for axes, each in zip(panels, shown, strict=True):
        for rows, colour in ((table[~responding], GREY), (table[responding], BLUE)):
            if each is shown[2] and colour == GREY:
                continue  # without a response, that is only the prior's
            errors = rows.get(f"{each.column}_se")
            axes.errorbar(rows[each.column], rows.index, None, errors, "o", color=colour, ms=3)
        axes.set_yticks(table.index, names if axes is panels[0] else [""] * len(names))
        axes.set(xlabel=each.label, ylim=(len(table) - 0.5, -0.5))
        axes.grid(axis="y", linewidth=0.3)
    panels[2].set_visible(bool(responding.any()))
    panels[1].set_title("Bars: one standard error")


def _limits(column: str, values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.0, 1.0
    if column == "time_to_peak":
        low, high = np.percentile(values, [2, 98])
        return low - 0.05, high + 0.05
    top = max(np.percentile(np.abs(values), 99.5), 1e-9)
    return (-top, top) if column == "peak" else (0.0, max(values.max(), 0.05))


def _slices(figure: Figure, panels: list[Axes], made: Map, shown: list[_Shown]) -> None:
    """R² wherever there was a fit; the peak and its time only where there is a response."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from nibabel import Nifti1Image, as_closest_canonical
    from nilearn.plotting import plot_img

    def volume(column: str) -> Any:
        return as_closest_canonical(made.image(column))

    flags = np.asarray((image := volume("flag")).dataobj)
    # The voxels are shown as they lie, since a tilted grid would have to be resampled.
    affine = np.diag([*np.linalg.norm(image.affine[:3, :3], axis=0), 1])
    axis = int(np.argmin(flags.shape)) if min(flags.shape) < _CUTS else 2
    filled = np.unique(np.nonzero(flags)[axis])
    layers = np.unique(filled[((np.arange(_CUTS) + 0.5) * len(filled) / _CUTS).astype(int)])
    has_baseline = "baseline" in made.record["images"]  # an image in % has none
    anatomy = volume("baseline").get_fdata() if has_baseline else 1.0 * (flags > 0)
    anatomy = np.nan_to_num(anatomy, posinf=0, neginf=0)
    brightest = np.percentile(anatomy[flags > 0], 99) or 1
    drawn = []
    for axes, each in zip(panels, shown, strict=True):
        values = volume(each.column).get_fdata()
        if each is not shown[0]:
            values[~np.isin(flags, list(_RESPONDING.values()))] = np.nan
        low, high = _limits(each.column, values[np.isfinite(values)])
        axes.set_title(each.label)
        axes.set_axis_off()
        figure.colorbar(ScalarMappable(Normalize(low, high), each.colours), ax=axes, shrink=0.8)
        drawn.append(((np.clip(values, low, high) - low) / (high - low) + 1, each.colours))
    # nilearn puts axes of its own where ours are, so the layout has to be final first.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    with warnings.catch_warnings(action="ignore"):  # of empty layers and thin volumes
        for axes, (levels, colours) in zip(panels, drawn, strict=True):
            display = plot_img(
                Nifti1Image(anatomy, affine),
                cut_coords=(layers * affine[axis, axis]).tolist(),
                display_mode="xyz"[axis],
                figure=figure,
                axes=axes.get_position().bounds,
                annotate=False,
                colorbar=False,
                cmap="gray",
                vmin=-0.6 * brightest,
                vmax=1.3 * brightest,
                threshold=1e-30,
                resampling_interpolation="nearest",
            )
            overlay = Nifti1Image(np.nan_to_num(levels), affine)
            display.add_overlay(overlay, threshold=0.5, cmap=colours, vmin=1, vmax=2)
            display.annotate(positions=False, size=7)
