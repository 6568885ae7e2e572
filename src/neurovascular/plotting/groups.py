"""The figures of `group`: conditions with their fits, candidates, and forest plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .panels import Panel, Plate
from .style import BLACK, BLUE, GREY, PALETTE, axis_label, literal, styled

if TYPE_CHECKING:
    from ..workflows.group.result import Group

_MOST_SINGLE = 30  # curves of one condition
_MOST_PANELS = 12


def _conditions(result: Group) -> tuple[pd.Series, pd.Series]:
    """Each unit's panel and colour. The colour is the term's last factor, and the panel its others.

    A covariate is cut at its mean.
    """
    units, record = pd.DataFrame(result.record["units"]), result.record
    factors = [name for name in units.columns[1:] if name in result.term.split(":")]
    factors = sorted(factors or [*units.columns[1:]], key=lambda name: name in record["within"])
    labels = {}
    for name in factors:
        if name in record["covariates"]:
            centre = record["covariates"][name]
            is_above = pd.to_numeric(units[name].str.replace(",", ".")) > centre
            order = [f"{name} up to {centre:.3g}", f"{name} above {centre:.3g}"]
            labels[name] = pd.Categorical.from_codes(is_above.astype(int), order)
        else:
            order = [f"{name} {own}" if own[0].isdigit() else own for own in record["levels"][name]]
            labels[name] = pd.Categorical.from_codes(
                units[name].map(record["levels"][name].index), order
            )
    table = pd.DataFrame(labels)
    panels = table[factors[:-1]].astype(str).agg(", ".join, axis=1) if factors[:-1] else ""
    return pd.Series(panels, table.index), table[factors[-1]]


def _series(result: Group, region: str | None) -> list[tuple[int, dict[str, Any]]]:
    region = region or result.leading_region or ""
    return [each for each in enumerate(result.record["series"]) if each[1]["region"] == region]


def _grid(result: Group, region: str | None) -> tuple[int, int]:
    groups = _conditions(result)[0].nunique()
    count = min(len(_series(result, region)) * groups, _MOST_PANELS)
    columns = count if count < 4 else groups if 1 < groups <= 4 else 3
    return math.ceil(count / columns), columns


def _add_conditions(plate: Plate, result: Group, region: str | None, places: list[Any]) -> None:
    (panels, colours), waiting = _conditions(result), iter(places)
    for at, about in _series(result, region):
        times, units, data, model = (
            result.curves[f"{n}_{at}"] for n in ("times", "units", "data", "model")
        )
        unit, leader = result.study.model.outputs.get(about["observable"]), None
        for name in panels.unique():
            if (place := next(waiting, None)) is None:
                return
            title = literal(", ".join(filter(None, (about["experiment"], name))))
            panel = plate.panel(
                title, y=axis_label(about["observable"], unit), at=place, sharey=leader
            )
            leader = leader or panel.axes
            for number, level in enumerate(colours.cat.categories):
                if (rows := ((panels == name) & (colours == level)).to_numpy()[units]).any():
                    _add_condition(panel, times, data[rows], model[rows], literal(level), number)
            panel.zero_line(1 if about["observable"].endswith("_ratio") else 0)
            panel.stimulus(about["stimulus"])
            panel.explain("mean ± SEM", linewidth=5, alpha=0.35)
            panel.explain("one subject", linewidth=0.4)
            if np.isfinite(model).any():
                panel.explain("fit", linewidth=1.6, color=BLACK)


def _add_condition(
    panel: Panel, times: np.ndarray, data: np.ndarray, model: np.ndarray, label: str, number: int
) -> None:
    colour, mean = PALETTE[number % len(PALETTE)], data.mean(axis=0)
    singles = data[:: math.ceil(len(data) / _MOST_SINGLE)]
    panel.axes.plot(times, singles.T, color=colour, linewidth=0.35, alpha=0.3, zorder=1)
    error = data.std(axis=0, ddof=min(len(data) - 1, 1)) / np.sqrt(len(data))
    panel.axes.fill_between(
        times, mean - error, mean + error, color=colour, alpha=0.35, linewidth=0
    )
    panel.line(times, model.mean(axis=0), label, colour, linewidth=1.6)


def _forest(panel: Panel, table: pd.DataFrame, labels: pd.Series, null: float, strong: Any) -> None:
    places = -np.arange(len(table))
    colours = np.where(strong, BLUE, GREY)
    panel.axes.hlines(places, table["lower"], table["upper"], colours, linewidth=1.2)
    panel.axes.scatter(table["estimate"], places, 14, colours, zorder=3)
    panel.axes.axvline(null, color=GREY, linewidth=0.5, zorder=0)
    panel.axes.set_yticks(places, [*map(literal, labels)])
    panel.axes.set_ylim(0.4 - len(table), 0.6)


def _add_candidates(panel: Panel, table: pd.DataFrame) -> None:
    ends = {
        "lower": table["score"] - table["score_se"],
        "upper": table["score"] + table["score_se"],
    }
    labels = table["candidate"] + np.where(table["adequate"], " ✓", "")
    _forest(panel, table.assign(estimate=table["score"], **ends), labels, 0, table["plausible"])


def _effect_parts(result: Group, region: str | None) -> list[pd.DataFrame]:
    """Ratios and differences apart, of the plausible candidates and the best with effects."""
    effects = result.in_region(result.effects, region)
    ranking = result.in_region(result.candidates, region)
    shown = effects["candidate"].isin(ranking["candidate"][ranking["plausible"].astype(bool)])
    effects = effects[shown | effects["candidate"].isin(effects["candidate"][:1])]
    return [own for _, own in effects.groupby(effects["unit"] != "ratio")]


def _add_effects(plate: Plate, table: pd.DataFrame, place: Any) -> None:
    is_ratio = table["unit"].iloc[0] == "ratio"
    units = ", ".join(unit for unit in table["unit"].unique() if unit not in ("", "1"))
    x = "Ratio" if is_ratio else "Difference" + f" ({units})" * bool(units)
    panel = plate.panel("Effects, with 95 % intervals", x=x, at=place)
    labels = table["candidate"] + ": " + table["parameter"]
    if table["level"].nunique() > 1:
        labels += " (" + table["level"] + ")"
    null = float(is_ratio)
    _forest(panel, table, labels, null, (table["lower"] > null) | (table["upper"] < null))
    if is_ratio and table["upper"].max() > 3 * table["lower"].min():
        panel.axes.set_xscale("log")
        decades = np.log10(table["upper"].max() / table["lower"].min())
        panel.axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
        panel.axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.axes.xaxis.set_minor_formatter(NullFormatter())


def _add_mechanism(plate: Plate, result: Group, region: str | None, places: list[Any]) -> None:
    panel = plate.panel("Candidates", x="Left-out score ± its error", at=places[0])
    _add_candidates(panel, result.in_region(result.candidates, region))
    for table, place in zip(_effect_parts(result, region), places[1:], strict=True):
        _add_effects(plate, table, place)


_LEGEND = "Blue candidates are plausible, and ✓ marks those that leave no effect unexplained."


def _title(result: Group, region: str | None) -> str:
    region = region or result.leading_region
    return literal(f"{result.term} in {result.study.id}" + f", region {region}" * bool(region))


@styled()
def draw_group(result: Group, region: str | None = None) -> Figure:
    """The conditions above the candidates and effects; of the leading region by default."""
    (rows, columns), region = _grid(result, region), region or result.leading_region
    below = 1 + len(_effect_parts(result, region)) if len(result.candidates) else 0
    width = math.lcm(columns, max(below, 1))
    said = result.record["verdicts"][region] if region else result.verdict
    notes = [literal(said), *[_LEGEND] * bool(below)]
    size = 3.6 * max(columns, below) / width, 2.4
    plate = Plate("group", _title(result, region), rows + bool(below), width, notes, size)

    def places(row: int, count: int) -> list[Any]:
        return [(row, slice(at * width // count, (at + 1) * width // count)) for at in range(count)]

    _add_conditions(plate, result, region, [p for row in range(rows) for p in places(row, columns)])
    if below:
        _add_mechanism(plate, result, region, places(rows, below))
    return plate.figure()


@styled()
def draw_conditions(result: Group, region: str | None = None) -> Figure:
    rows, columns = _grid(result, region)
    plate = Plate("conditions", _title(result, region), rows, columns, panel_size=(3.6, 2.6))
    _add_conditions(plate, result, region, [*range(rows * columns)])
    return plate.figure()


@styled()
def draw_mechanism(result: Group, region: str | None = None) -> Figure:
    parts = _effect_parts(result, region)
    height = 1.0 + 0.22 * max(len(result.in_region(result.candidates, region)), *map(len, parts))
    plate = Plate("effects", _title(result, region), 1, 1 + len(parts), [_LEGEND], (3.7, height))
    _add_mechanism(plate, result, region, [*range(1 + len(parts))])
    return plate.figure()


@styled()
def draw_features(result: Group) -> Figure:
    """A forest plot for each feature, with a row for each series, level and region."""
    table = result.features.query("term == @result.term")
    keys = [key for key in ("region", "experiment", "observable", "level") if key in table]
    labels = table[[k for k in keys if table[k].nunique() > 1] or ["experiment"]].agg(
        ", ".join, axis=1
    )
    features = [*table.groupby("feature", sort=False)]
    columns = min(len(features), 3) if len(features) != 4 else 2
    size = 3.2, min(0.9 + 0.2 * len(features[0][1]), 24)
    title = literal(f"The effect of {result.term} on features, with 95 % intervals")
    plate = Plate("features", title, math.ceil(len(features) / columns), columns, panel_size=size)
    for name, own in features:
        units = ", ".join({result.study.model.outputs.get(o, ""): None for o in own["observable"]})
        unit = "s" if name == "time_to_peak" else f"{units}·s" if name == "area" else units
        panel = plate.panel(str(name), x=f"Difference ({unit})")
        _forest(panel, own, labels[own.index], 0, own["p"] < 0.05)
        if own["model"].notna().any():
            panel.axes.plot(
                own["model"], -np.arange(len(own)), "x", color=BLACK, label="model", ms=5
            )
    return plate.figure()
