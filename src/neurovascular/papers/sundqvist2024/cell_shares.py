"""Figures 2, S1 and S2: which cells make BOLD, CBV, CMRO2 and HbR; and Shapley values beside them.

published_shares.tsv has the authors' own shares at their best fit, in %.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import NvcWarning
from ...plotting.panels import Plate
from ...plotting.style import BLACK, CELL_COLOURS, output_name
from ...studies.cell_shares.tasks import STEP
from ...workflows.contributions.shares import Contributions, contributions
from .. import claims
from ..claims import Claim
from ..shared.fit_claims import NEEDS_RECORDINGS
from ..shared.problem_curves import PUBLISHED, Curves
from .figures import STIMULI, cell_label

_SHARE = "Share (%)"


def published_shares() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published_shares.tsv"), sep="\t")


def _shares(result: Contributions, quantity: str) -> pd.DataFrame:
    return result.rows[result.rows["quantity"] == quantity].set_index("experiment")[result.cells]


def _name(experiment: str) -> str:
    study, stimulus, *detail = experiment.split("_")
    details = ", ".join(detail).replace("hz", " Hz").replace("thy", "Thy").replace("vgat", "VGAT")
    details = details.replace("0s", "0 s").replace("5s", "5 s").replace("ms", " ms")
    return f"{study.title()}\n{stimulus}\n{details}"


def _shade(experiment: str) -> dict[str, Any]:
    kind = experiment.split("_")[1]
    label, colour = STIMULI[kind]
    return {"color": colour, "alpha": 0.13, "linewidth": 0, "zorder": 0, "label": label}


def _spider(plate: Plate, result: Contributions, quantity: str, at: Any) -> None:
    shares = _shares(result, quantity)
    heading = f"Shares of {output_name(quantity)} (%)"
    panel = plate.panel(heading, x="", y=_SHARE, at=at, projection="polar")
    angles = np.linspace(0, 2 * np.pi, len(shares) + 1)
    for cell, values in shares.items():
        style = {"markersize": 3, "color": CELL_COLOURS[cell], "label": cell_label(cell)}
        panel.axes.plot(angles, [*values, values.iloc[0]], "o-", **style)
        panel.record("line", cell, x=shares.index, y=values)
    for angle, experiment in zip(angles, shares.index, strict=False):
        wedge = angle + angles[1] * np.linspace(-0.5, 0.5, 9)
        panel.axes.fill_between(wedge, -15, 112, **_shade(experiment))
    panel.axes.set(
        theta_offset=np.pi / 2, theta_direction=-1, ylim=(-15, 112), xlabel="", ylabel=""
    )
    panel.axes.set_xticks(angles[:-1], map(_name, shares.index), fontsize=7)
    panel.axes.set_yticks([0, 25, 50, 75, 100], [])
    panel.axes.tick_params(axis="x", pad=16)


def _boxes(plate: Plate, result: Contributions, quantity: str, at: Any) -> None:
    panel = plate.panel(f"{output_name(quantity)}, over the sets", x="", y=_SHARE, at=at)
    experiments = _shares(result, quantity).index
    by_set = result.by_set[result.by_set["quantity"] == quantity].dropna()
    for place, experiment in enumerate(experiments):
        panel.axes.axvspan(place - 0.47, place + 0.47, **_shade(experiment))
    for index, cell in enumerate(result.cells):
        panel.axes.plot(
            [], [], "o-", markersize=3, color=CELL_COLOURS[cell], label=cell_label(cell)
        )
        groups = [by_set.loc[by_set["experiment"] == name, cell] for name in experiments]
        panel.axes.boxplot(
            groups,
            positions=np.arange(len(groups)) + 0.2 * (index - 1.5),
            widths=0.17,
            whis=(0, 100),
            patch_artist=True,
            boxprops={"facecolor": CELL_COLOURS[cell], "linewidth": 0.5},
            whiskerprops={"linewidth": 0.6},
            medianprops={"color": BLACK},
            manage_ticks=False,
        )
        low, first, median, third, high = np.array(
            [np.percentile(g, [0, 25, 50, 75, 100]) for g in groups]
        ).T
        panel.record(
            "box",
            cell,
            x=experiments,
            y=median,
            lower=low,
            upper=high,
            first_quartile=first,
            third_quartile=third,
        )
    panel.axes.set_xticks(range(len(experiments)), map(_name, experiments))
    panel.axes.set(xlim=(-0.6, len(experiments) - 0.4), ylim=(-2, 102))


def _plates(curves: Curves, result: Contributions) -> Iterator[Plate]:
    boxes = f"Boxes: median, quartiles and range over {result.ensemble}."
    notes = [boxes if result.ensemble else "Boxes need the authors' sets.", *result.warnings]
    if not curves.recorded:
        notes.append("Shares are integrals over time here, not sums over the measurement times.")
    rings = "The rings mark 0, 25, 50, 75 and 100 %."
    top, bottom, size = slice(0, 3), (slice(3, 5), slice(None)), (4.1, 1.45)
    title = "Sundqvist 2024, figure 2: the cell types' shares, by the paper's method"
    optical = "BOLD is the optical signal, as in the paper."
    plate = curves.plate("figure_2", title, 5, 3, optical, rings, *notes, panel_size=size)
    for column, quantity in enumerate(("bold", "cbv", "cmro2")):
        _spider(plate, result, quantity, (top, column))
    _boxes(plate, result, "bold", bottom)
    yield plate
    title = "Sundqvist 2024, figure S1: shares of blood volume and oxygen use"
    plate = Plate("figure_s1", title, 2, 1, notes, (12.3, 2.9))
    for row, quantity in enumerate(("cbv", "cmro2")):
        _boxes(plate, result, quantity, row)
    yield plate
    title = "Sundqvist 2024, figure S2: shares of deoxyhaemoglobin"
    plate = curves.plate("figure_s2", title, 5, 3, rings, *notes, panel_size=size)
    _spider(plate, result, "hbr", (top, slice(None)))
    _boxes(plate, result, "hbr", bottom)
    yield plate


def _comparison(bold: dict[str, pd.DataFrame], notes: list[str]) -> Plate:
    title = "Beside Sundqvist 2024: its shares of BOLD, and Shapley values"
    for experiment in next(iter(bold.values())).index:
        spoken = "“" + _name(experiment).replace("\n", " ").strip() + "”"
        notes = [note.replace(experiment, spoken) for note in notes]
    notes = ["At the published parameters. The dashed line is 20 %.", *notes]
    plate = Plate("figure_2_shapley", title, len(bold), 1, notes, (11.0, 2.3))
    for heading, shares in bold.items():
        panel = plate.panel(heading, x="", y=_SHARE)
        panel.bars(
            list(shares.index),
            {cell_label(c): v for c, v in shares.items()},
            [CELL_COLOURS[cell] for cell in shares],
        )
        panel.axes.set_xticks(range(len(shares)), map(_name, shares.index))
        panel.axes.set_ylim(0, 102)
        panel.axes.axhline(20, color=BLACK, linewidth=0.6, linestyle="--", zorder=0)
    return plate


def _headline(shares: pd.DataFrame) -> Iterator[Claim]:
    theirs = published_shares().query("quantity == 'bold'")
    tests = {
        "Pyramidal cells make under 20 % of BOLD": (["Pyr"], 0, 20),
        "Interneurons make 50 to 80 % of BOLD": (["NO", "NPY"], 50, 80),
    }

    def tally(values: pd.Series, low: float, high: float) -> str:
        return (
            f"{values.min():.0f} to {values.max():.0f} %, mean {values.mean():.0f} %; true in "
            f"{values.between(low, high).sum()} of {len(values)} experiments, "
            f"{(values < low).sum()} are lower and {(values > high).sum()} higher"
        )

    for statement, (cells, *limits) in tests.items():
        ours = shares[cells].sum(axis=1)
        published = f"the authors' table: {tally(theirs[cells].sum(axis=1), *limits)}"
        true = ours.between(*limits).all()
        reason = (
            "The summary describes the average, not each experiment, in the authors' table too."
        )
        yield claims.holds("Summary", statement, true, tally(ours, *limits), published, reason)


def _against_the_paper(result: Contributions) -> Iterator[Claim]:
    for cell, quantity, count in (("NO", "bold", "8"), ("NO", "cbv", "11"), ("Pyr", "cmro2", "7")):
        leads = int((_shares(result, quantity).idxmax(axis=1) == cell).sum())
        statement = f"Experiments, of 11, in which {cell} cells lead {output_name(quantity)}"
        yield claims.number("Figure 2", statement, count, leads)
    vascular = _shares(result, "cbv").eval("NO + NPY")
    yield claims.holds(
        "Figure 2B",
        "Interneurons make over 75 % of the vascular response in all 11 experiments",
        (vascular > 75).all(),
        f"{vascular.min():.1f} to {vascular.max():.1f} %",
    )
    lead = _shares(result, "bold").eval("NO + NPY - Pyr")
    yield claims.holds(
        "Figure 2A",
        "Interneurons add more to BOLD than pyramidal cells in all 11 experiments",
        (lead > 0).all(),
        f"by {lead.min():.0f} to {lead.max():.0f} points",
    )
    theirs = published_shares().set_index(["quantity", "experiment"])
    for quantity, where in (("bold", "2A"), ("cbv", "2B"), ("cmro2", "2C"), ("hbr", "S2")):
        gaps = (_shares(result, quantity) - theirs.loc[quantity]).abs().max(axis=1).sort_values()
        yield claims.holds(
            f"Figure {where}",
            f"The authors' shares of {output_name(quantity)}",
            gaps.iloc[-1] <= claims.margin("1"),
            f"differs by {gaps.iloc[-1]:.1f} points in {gaps.index[-1]}, "
            f"elsewhere by up to {gaps.iloc[-2]:.1f}",
            "their stored table (± 0.5: the text has whole per cents)",
            "Calcium follows each pulse, and the method samples it at the measurement times alone, "
            "so small differences in timing probably move the share.",
        )
    yield from _headline(_shares(result, "bold"))


def reproduce(curves: Curves) -> Iterator[Plate | Claim]:
    step = None if curves.recorded else STEP
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NvcWarning)  # they are printed on the figures
        sets = PUBLISHED if curves.source == PUBLISHED else None
        paper = contributions(curves.study, method="paper", ensemble=sets, step=step, workers=1)
        shapley = contributions(curves.study, method="shapley", outputs=["bold_ois", "bold"])
    yield from _plates(curves, paper)
    bold = {
        "The paper's method, optical BOLD": _shares(paper, "bold"),
        "Shapley values, optical BOLD": _shares(shapley, "bold_ois"),
        "Shapley values, fMRI BOLD": _shares(shapley, "bold"),
    }
    yield _comparison(bold, shapley.warnings)
    if curves.recorded:
        yield from _against_the_paper(paper)
    else:
        yield claims.untestable("Figure 2", "The shares by the paper's method", NEEDS_RECORDINGS)
