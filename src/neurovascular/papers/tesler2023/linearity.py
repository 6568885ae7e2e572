"""Figure 5: the response to an event, and how far convolving with it predicts BOLD."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ...astrocyte.experiments import linear_prediction, protocol, respond
from ...plotting.panels import Plate
from ...plotting.style import GREY, ORANGE, PURPLE, SKY
from ..claims import SIMILAR, are_similar, calibrated, holds, number
from .shared import AXES, DRIVES, FIT, Items, Trace, at_drive, courses, new_plate

# The paper's fit: each gamma's time of peak (s) and its width (s), then the second one's weight.
_PRINTED = {"d₁": "6", "b₁": "1", "d₂": "18", "b₂": "1.5", "c": "0.07"}
_PREDICTORS = {"nu_e": ("rate", ORANGE), "Ca": ("calcium", SKY)}
_SWEPT = (2.6, 3, 4, 5, 6)  # Hz
_SHORT = (1, 2, 3, 3.9)  # s


def _double_gamma(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    first, first_width, second, second_width, weight = values

    def gamma(peak: float, width: float) -> np.ndarray:
        return (time / peak) ** (peak / width) * np.exp((peak - time) / width)

    return gamma(first, first_width) - weight * gamma(second, second_width)


def _scaled(curve: np.ndarray, target: np.ndarray) -> np.ndarray:
    return curve * (curve @ target) / (curve @ curve)


def _event(plate: Plate, event: pd.DataFrame) -> Items:
    early = event.query("0 <= time <= 30").set_index("time")["bold"]
    time, bold = early.index.to_numpy(), early.to_numpy()
    start = np.array(list(_PRINTED.values()), float)
    fitted = least_squares(
        lambda values: _scaled(_double_gamma(time, values), bold) - bold, start, bounds=(0.01, 30)
    ).x
    traces, window = [at_drive(event)], (-np.inf, 30)
    panel = courses(plate, "a", "Event", "bold", traces, protocol("event"), window, at=(0, 0))
    curve, printed = (_scaled(_double_gamma(time, values), bold) for values in (fitted, start))
    panel.line(time, curve, "double gamma, fitted here", **FIT)
    panel.line(time, printed, "the paper's double gamma", GREY, linestyle=":")

    timing, height = "We chose nu_0 for this.", "We chose alpha_A for this."
    onset, top, low = float((early > 0.1 * early.max()).idxmax()), early.max(), early.min()
    yield calibrated(number("Figure 5a", "Onset of the response", "2", onset, "s"), timing)
    peak = float(early.idxmax())
    yield calibrated(number("Figure 5a", "Time of its peak", "5", peak, "s"), timing)
    claim = holds("Figure 5a", "Its height", 1 <= top <= 2, f"{top:.2f} %", "1 to 2 %")
    yield calibrated(claim, height)
    yield holds("Figure 5a", "It has an undershoot", low < 0, f"{low:.3f} %")
    pairs = list(zip(_PRINTED.items(), fitted, strict=True))
    yield holds(
        "Figure 5a",
        "The coefficients of the double gamma that fits it",
        all(number("", "", text, value).verdict == "reproduced" for (_, text), value in pairs),
        ", ".join(f"{name} {value:.2f}" for (name, _), value in pairs)
        + f"; r = {np.corrcoef(curve, bold)[0, 1]:.3f}",
        ", ".join(f"{name} {text}" for name, text in _PRINTED.items()),
        f"The printed curve peaks at {time[printed.argmax()]:.0f} s, where the text says 5 s.",
    )
    peaks = [respond(protocol("event", pulse_width=width), 15)["bold"].max() for width in _SHORT]
    yield holds(
        "Figure 5a",
        f"Any stimulus under 4 s gives the same response ({SIMILAR})",
        are_similar(min(peaks), max(peaks)),
        ", ".join(f"{peak:.2f} % for {s:g} s" for peak, s in zip(peaks, _SHORT, strict=True)),
        reason="The longest of them already brings a second calcium spike.",
    )


def figure_5(event: pd.DataFrame) -> Items:
    note = (
        "Dashed in b–e: the event's response convolved with the rate or with calcium, each with "
        "one gain, taken at 3 Hz. The panel of gains is not in the paper."
    )
    plate = new_plate("5", "the response function, and two linear predictors", 2, 3, note)
    event_claims = list(_event(plate, event))
    sweep = {hz: respond(protocol("long", nu_stim=hz), 64) for hz in _SWEPT}
    sinusoid = protocol("sinusoid")
    wave = Trace(respond(sinusoid, sinusoid["pulse_width"] + 40), "sinusoidal drive", PURPLE)
    designs = {
        "24 s pulses": ([at_drive(sweep[hz], hz) for hz in (3, 4)], protocol("long")),
        "Sinusoid": ([wave], sinusoid),
    }
    gains, predicted = {}, {}
    for row, (predictor, (name, colour)) in enumerate(_PREDICTORS.items()):
        gains[name] = pd.Series(
            {z: linear_prediction(event, sweep[z], predictor)[1] for z in sweep}
        )
        for column, (title, (traces, values)) in enumerate(designs.items()):
            letter, at = "bcde"[2 * row + column], (row, column + 1)
            panel = courses(plate, letter, f"{title}, from {name}", "bold", traces, values, at=at)
            for trace in traces:
                own, gain = linear_prediction(event, trace.course, predictor)
                predicted[name, trace.colour] = line = own * gains[name][3] / gain
                label, series = f"predicted from {name}", f"{trace.label}, from {name}"
                panel.line(trace.course["time"], line, label, colour, series, ls="--", lw=1.1)
    panel = plate.panel(
        "Gain that fits best", x=AXES["drive"], y="Gain / gain at 3 Hz", at=(1, 0), letter=""
    )
    for name, colour in _PREDICTORS.values():
        panel.line(_SWEPT, gains[name] / gains[name][3], "", colour, name, marker="o", markersize=3)
    yield plate
    yield from event_claims

    reason = "BOLD is concave in the rate throughout; see figure 4f."
    linear, simulated = predicted["rate", DRIVES[4]].max(), sweep[4]["bold"].max()
    yield holds(
        "Figure 5b",
        f"The rate's convolution agrees with BOLD at 4 Hz too ({SIMILAR})",
        are_similar(linear, simulated),
        f"peaks of {linear:.2f} against {simulated:.2f} %",
        reason=reason,
    )
    kept = {name: each[6] / each[3] for name, each in gains.items()}
    yield holds(
        "Figure 5b",
        f"BOLD is linear in the rate over a twofold range of drive ({SIMILAR})",
        are_similar(kept["rate"], 1),
        f"the gain at 6 Hz is {kept['rate']:.2f} of that at 3 Hz",
        reason=reason,
    )
    yield holds(
        "Figure 5d, e",
        "Calcium predicts BOLD over a wider range than the rate does",
        abs(1 - kept["calcium"]) < abs(1 - kept["rate"]),
        f"its gain at 6 Hz is {kept['calcium']:.2f} of that at 3 Hz",
    )
