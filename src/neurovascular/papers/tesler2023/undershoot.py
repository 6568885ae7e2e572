"""Figures 6 and 7: what calcium, and what neuronal adaptation, add to the undershoot."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...astrocyte.experiments import (
    adaptation_controls,
    protocol,
    respond,
    resting,
    spikes,
    undershoot_share,
    with_adaptation,
)
from ...plotting.panels import Plate
from ...plotting.style import BROWN, GREY, MAGENTA
from ..claims import holds, number, untestable
from .shared import DRIVES, Items, Trace, at_drive, courses, new_plate

_STRENGTHS = (10, 20, 40, 60, 80)  # pA


def _dips(rest: float) -> pd.DataFrame:
    rows = []
    for drive, width in itertools.product(DRIVES, np.arange(22, 26.1, 0.5)):
        values = protocol("long", nu_stim=drive, pulse_width=width)
        intact = respond(values, 70)
        after = intact.query(f"time > {width}")
        share = undershoot_share(intact, respond(values, 70, Ca_floor=rest))
        dips = 1000 * (rest - after["Ca"].min()), 100 * (1 - after["cbf_ratio"].min())
        rows.append((drive, width, *dips, -intact["bold"].min(), 100 * share))
    return pd.DataFrame(rows, columns=["drive", "width", "dip", "flow", "undershoot", "share"])


def figure_6() -> Items:
    rest = resting({})["Ca"]
    table = _dips(rest)
    at_4 = table.query("drive == 4").set_index("width")
    deepest = at_4["dip"].idxmax()
    note = (
        "The dip depends on when the last spike comes. Shown are the usual 24 s, and the deepest "
        "of nine lengths from 22 to 26 s; below, the same after the stimulus, magnified."
    )
    plate = new_plate("6", "the undershoot after the stimulus", 2, 3, note)
    runs = [
        at_drive(respond(protocol("long", pulse_width=width), 50))._replace(
            label=f"4 Hz for {width:g} s", dashes=dashes
        )
        for width, dashes in ((24, "-"), (deepest, ":"))
    ]
    for column, (output, title) in enumerate((("Ca", "Calcium"), ("cbf_ratio", "Blood flow"))):
        level, letter = runs[0].course[output].iloc[0], "" if column else "a"
        whole = courses(plate, letter, title, output, runs, protocol("long"), at=(0, column))
        near = plate.panel(
            f"{title} near rest", y=whole.axes.get_ylabel(), letter="", at=(1, column)
        )
        ceiling = level + 2 * (level - min(run.course[output].min() for run in runs))
        for course, label, colour, dashes in runs:
            tail = course.loc[course.index[course[output] > ceiling][-1] :].iloc[1:]
            near.line(tail["time"], tail[output], label, colour, linestyle=dashes, linewidth=1.1)
        for panel in (whole, near):
            panel.zero_line(level)
    axes = "Calcium below rest (nM)", "BOLD undershoot (%)"
    panel = plate.panel("22 to 26 s", x=axes[0], y=axes[1], letter="b", at=(slice(None), 2))
    for drive, colour in DRIVES.items():
        own = table[table["drive"] == drive]
        label = f"drive of {drive} Hz"
        panel.points(own["dip"], own["undershoot"], None, label, colour, markersize=4)
    yield plate
    both = (at_4["dip"] > 0.1) & (at_4["flow"] > 0.1)
    yield holds(
        "Figure 6a",
        "Calcium and inflow dip below rest after the stimulus (tested as: by 0.1 nM and 0.1 %)",
        both[24],
        f"by {at_4['dip'][24]:z.1f} nM and {at_4['flow'][24]:z.1f} % after 24 s; true of "
        f"{both.sum()} of {len(both)} lengths from 22 to 26 s",
        reason="It depends on when the last spike comes, and our spikes are timed by calibration.",
    )
    reason = "The rest of the undershoot comes from the venous wall, whose a_out is assumed."
    statement = "Largest share of the BOLD undershoot that the calcium dip causes"
    yield number("Figure 6b", statement, "5e1", table["share"].max(), "%", reason)


def _neuronal_share(values: Mapping[str, float]) -> float:
    runs = adaptation_controls(values, 70)
    return 100 * undershoot_share(runs["intact"], runs["floored"])


def _plate_7(
    usual: Mapping[str, pd.DataFrame],
    without: pd.DataFrame,
    equal: Mapping[str, pd.DataFrame],
    shares: list[float],
) -> Plate:
    note = (
        "4 Hz and τ_w = 5 s, with g_r rescaled by our own rule to keep resting glutamate. The "
        "square control is ours: the adapted rates, without their overshoot and undershoot."
    )
    plate = new_plate("7", "neuronal adaptation", 2, 3, note)

    def both(runs: Mapping[str, pd.DataFrame]) -> list[Trace]:
        square = Trace(runs["square"], "square control", GREY, "--")
        return [Trace(runs["intact"], "with adaptation", MAGENTA), square]

    values, until = protocol("adaptation"), (-np.inf, 50)
    three = [*both(usual), Trace(without.assign(nu_release=without["nu_e"]), "b = 0", BROWN)]
    courses(plate, "a", "Neurons", "nu_release", three, values, until)
    courses(plate, "", "BOLD", "bold", three, values)
    courses(plate, "b", "Calcium", "Ca", both(usual), values, (-np.inf, 40))
    axes = "Adaptation b (pA)", "ΔU/U (%)"
    panel = plate.panel("Neuronal share of the undershoot", x=axes[0], y=axes[1], letter="c")
    panel.line(_STRENGTHS, shares, "", MAGENTA, "share", marker="o", markersize=3)
    courses(plate, "d", "BOLD with g_ext = g_r", "bold", both(equal), values)
    courses(plate, "", "Glutamate with g_ext = g_r", "Glu", both(equal), values, until)
    return plate


def figure_7() -> Items:
    usual, equal = (
        adaptation_controls(protocol(name), 70)
        for name in ("adaptation", "adaptation_equal_weights")
    )
    without = respond(with_adaptation(0), 70)
    shares = [_neuronal_share(with_adaptation(b)) for b in _STRENGTHS]
    yield _plate_7(usual, without, equal, shares)

    intact, plain = (course.set_index("time")["bold"] for course in (usual["intact"], without))
    yield holds(
        "Figure 7a",
        "Against b = 0, adaptation gives a higher and earlier peak, and a deeper undershoot",
        intact.max() > plain.max()
        and intact.idxmax() < plain.idxmax()
        and intact.min() < plain.min(),
        " against ".join(
            f"{b.max():.2f} % at {b.idxmax():.1f} s, {b.min():.2f} %" for b in (intact, plain)
        ),
        reason="g_r is rescaled by our own rule.",
    )
    gaps = spikes(usual["intact"])["time"].diff().dropna().to_numpy()
    settled = 1 + int(np.argmax(np.abs(gaps / gaps[-1] - 1) < 0.05))
    statement = "Spike from which the interval is steady (tested as: within 5 %)"
    reason = "The pace of the astrocyte is calibrated, and g_r is rescaled by our own rule."
    yield number("Figure 7b", statement, "3", settled, reason=reason)
    varied = [_neuronal_share(with_adaptation(60) | {"a_out": time}) for time in (10, 30)]
    yield untestable(
        "Figure 7c",
        "Largest neuronal share of the undershoot",
        "It depends on the assumed a_out of 20 s: {:.0f} % at 10 s, {:.0f} % at 30 s.".format(
            *varied
        ),
        "about 70 %",
        f"{max(shares):.0f} %",
    )
    effects = [(r["intact"]["bold"] - r["square"]["bold"]).abs().max() for r in (equal, usual)]
    yield holds(
        "Figure 7d",
        "With equal weights adaptation has a negligible effect (tested as: under 5 % of the peak)",
        effects[0] < 0.05 * equal["intact"]["bold"].max(),
        "BOLD changes by at most {:.2f} points, against {:.2f} without them".format(*effects),
        reason="The effect shrinks, but does not vanish in the reconstruction.",
    )
