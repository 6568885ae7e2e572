"""Figures 2, 3, S1 and S2: the time courses, from the drive to BOLD."""

import numpy as np
import pandas as pd

from ...astrocyte.experiments import STEP, protocol, respond, spikes
from ..claims import holds, untestable
from .shared import Items, at_drive, courses, new_plate

_TITLES = {
    "nu_e": "Excitatory neurons",
    "nu_i": "Inhibitory neurons",
    "Glu": "Glutamate",
    "Ca": "Astrocytes",
    "AA": "Arachidonic acid",
    "PGE2": "Prostaglandin E₂",
    "R_PGE2": "Its receptors",
    "cAMP": "Smooth muscle",
    "cbf_ratio": "Blood flow",
    "cbv_arterial": "Arterioles",
    "cbv": "Veins",
    "bold": "BOLD",
}


def figure_2(event: pd.DataFrame) -> Items:
    block = respond(protocol("block"), 60)
    note = "The block's drive is assumed. The paper's b shows other authors' recordings."
    plate = new_plate("2", "event and block designs", 2, 2, note)
    for output, what in (("nu_ext", "drive"), ("bold", "BOLD")):
        for name, course in (("event", event), ("block", block)):
            letter, title = "" if plate.panels else "a", f"{name.capitalize()} design: {what}"
            courses(plate, letter, title, output, [at_drive(course)], protocol(name))
    yield plate
    single, summed = event["bold"].max(), block["bold"].max()
    statement = "The responses to successive pulses add up to more than one response"
    yield holds("Figure 2a", statement, summed > single, f"{summed:.2f} against {single:.2f} %")
    yield untestable("Figure 2b", "Measured responses look alike", "They are other authors' data.")


def figure_3(long: pd.DataFrame) -> Items:
    short = respond(protocol("short"), 30)
    plate = new_plate("3", "from neurons to blood flow, at a drive of 4 Hz", 2, 4)
    for length, name, course in (("4 s", "short", short), ("24 s", "long", long)):
        for output in ("nu_e", "Glu", "Ca", "cbf_ratio"):
            title = f"{_TITLES[output]}, {length}"
            courses(plate, "", title, output, [at_drive(course)], protocol(name), (-np.inf, 45))
    yield plate
    rate = long.set_index("time")["nu_e"]
    top, plateau, low, rest = rate.max(), rate.loc[:23.9].iloc[-1], rate.min(), rate.iloc[0]
    yield holds(
        "Figure 3",
        "The rate overshoots at the onset and undershoots at the offset (tested as: by over 5 %)",
        top > 1.05 * plateau and low < 0.95 * rest,
        f"{top:.2f} over a plateau of {plateau:.2f} Hz; {low:.2f} under a rest of {rest:.2f} Hz",
    )
    width = STEP * (long["Ca"] > long["Ca"].max() / 2).sum() / len(spikes(long))
    statement = "Calcium comes in brief spikes (tested as: under 1 s wide)"
    yield holds("Figure 3", statement, width < 1, f"{width:.2f} s wide")


def figures_s1_and_s2(long: pd.DataFrame) -> Items:
    contents = {
        "S1": ("neurons and vessels", ("nu_e", "nu_i", "Ca", "cbv_arterial", "cbv", "bold")),
        "S2": ("the messengers", ("AA", "PGE2", "R_PGE2", "cAMP")),
    }
    for figure, (title, outputs) in contents.items():
        note = "The veins swell more than the arterioles here, unlike those of mice."
        plate = new_plate(
            figure, f"{title}, 4 Hz for 24 s", 2, len(outputs) // 2, note * (figure == "S1")
        )
        for output in outputs:
            courses(plate, "", _TITLES[output], output, [at_drive(long)], protocol("long"))
        yield plate
    volumes = long.set_index("time")[["cbv_arterial", "cbv"]]
    height, halfway = volumes.max(), (volumes > volumes.max() / 2).idxmax()
    yield holds(
        "Figure S1",
        "Arteriole and venous volumes differ in size and timing (tested as in the recordings of "
        "Drew et al. 2011: arterioles change more, and sooner)",
        height["cbv_arterial"] > height["cbv"] and halfway["cbv_arterial"] < halfway["cbv"],
        "{:.1f} and {:.1f} %, half reached at {:.1f} and {:.1f} s".format(*height, *halfway),
        reason="Their sizes follow from the calibrated alpha_A and the assumed alpha.",
    )
