"""Figures 4 and S3: the frequency of calcium spikes carries the signal."""

import numpy as np
import pandas as pd

from ...astrocyte.experiments import protocol, respond, spikes, steady
from ...astrocyte.rate_from_bold import firing_rate, spectral_peak, steady_spectrum
from ...plotting.panels import Panel, Plate
from ...plotting.style import INDIGO, OLIVE, WINE
from ..claims import are_similar, calibrated, holds, margin, number
from .shared import AXES, DRIVES, FIT, Items, Trace, at_drive, courses, new_plate

_SWEPT = [2, 2.2, 2.4, 2.42, 2.45, 2.5, 2.6, 2.8, 3, 3.5, 4, 5, 6, 7, 8, 10, 14, 20]  # Hz
_LINEAR = (1, 3)  # % of BOLD, which the paper calls linear


def _linearity(x: pd.Series, y: pd.Series) -> float:
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def _widest_linear_range(table: pd.DataFrame) -> float:
    """The largest rise of BOLD over which its slopes against the rate stay similar."""
    rises = table["bold"].diff().dropna().to_numpy()
    slopes = rises / table["rate"].diff().dropna().to_numpy()
    return max(
        rises[i:][[are_similar(s, slopes[i]) for s in slopes[i:]]].sum() for i in range(len(slopes))
    )


def _plate_4(sweep: pd.DataFrame) -> Plate:
    spiking, long = sweep.query("frequency > 0"), protocol("long")
    runs = {hz: at_drive(respond(long | {"nu_stim": hz}, 50), hz) for hz in DRIVES}
    capped = respond(protocol("healthy"), 50, Ca_cap=0.65)
    plate = new_plate("4", "the frequency of calcium spikes carries the signal", 2, 4)

    def curve(letter: str, title: str, table: pd.DataFrame, x: str, y: str) -> Panel:
        panel = plate.panel(title, x=AXES[x], y=AXES[y], letter=letter)
        panel.line(table[x], table[y], "steady state", INDIGO, marker="o", markersize=3, lw=0.8)
        panel.axes.locator_params("x", nbins=5)
        return panel

    curve("a", "Neurons", sweep, "drive", "rate")
    courses(plate, "b", "Calcium", "Ca", [runs[3], runs[6]], long, (-np.inf, 30))
    curve("c", "Height of the spikes", spiking, "rate", "height")
    curve("d", "Their frequency", spiking, "rate", "frequency")
    limited = Trace(capped, "6 Hz, calcium capped at 0.65 µM", DRIVES[6], ":")
    courses(plate, "e", "BOLD", "bold", [*runs.values(), limited], long)
    panel = curve("f", "BOLD by rate", sweep, "rate", "bold")
    straight = sweep[sweep["bold"].between(*_LINEAR)]
    fitted = np.polyval(np.polyfit(straight["rate"], straight["bold"], 1), straight["rate"])
    panel.line(straight["rate"], fitted, "line fitted from 1 to 3 %", **FIT)
    curve("g", "BOLD by height", spiking, "height", "bold")
    curve("h", "BOLD by frequency", spiking, "frequency", "bold")
    return plate


def figure_4() -> Items:
    sweep = pd.DataFrame(map(steady, _SWEPT)).set_index("drive", drop=False)
    spiking, bold, middle = sweep.query("frequency > 0"), sweep["bold"], sweep.loc[2.5:10]
    yield _plate_4(sweep)
    slopes = sweep["rate"].diff() / sweep["drive"].diff()
    yield holds(
        "Figure 4a",
        "The rate saturates (tested as: its slope falls tenfold)",
        slopes.iloc[-1] < 0.1 * slopes.iloc[1],
        f"the slope falls from {slopes.iloc[1]:.2f} to {slopes.iloc[-1]:.3f}",
    )
    first = spiking.iloc[0]
    threshold = number("Figure 4", "Drive at which spikes begin", "2.4", first["drive"], "Hz")
    yield calibrated(threshold, "We chose g_r for this.")
    reason = (
        "The astrocyte's values come from another paper, as this one's table was not available."
    )
    statement = "Spike height at the threshold"
    yield number("Figure 4c", statement, "0.65", first["height"], "µM", reason)
    ends = spiking.iloc[[0, -1]]
    yield holds(
        "Figure 4c, d",
        "Spike height and frequency both rise with the rate",
        all(spiking[name].is_monotonic_increasing for name in ("height", "frequency")),
        "{:.2f} to {:.2f} µM; {:.2f} to {:.2f} Hz".format(*ends["height"], *ends["frequency"]),
    )
    share = (steady(6, {"Ca_cap": 0.65}).bold - bold[2.45]) / (bold[6] - bold[2.45])
    statement = "Share of the BOLD change that spike frequency explains"
    yield holds("Figure 4e", statement, share > 0.95, f"{100 * share:.0f} %", "over 95 %")
    linear = 100 * _widest_linear_range(middle) / np.ptp(spiking["bold"])
    yield holds(
        "Figure 4f",
        "Share of the BOLD range that is linear in the rate (tested as: slopes of 0.8 to 1.25 "
        "times the first)",
        linear >= 75 - margin("75"),
        f"{linear:.0f} %",
        "about 75 %",
        f"Our curve is smoothly concave (R² {_linearity(middle['rate'], middle['bold']):.2f}).",
    )
    yield holds(
        "Figure 4f",
        "BOLD appears only with the calcium spikes (tested as: it rounds to 0 % below them)",
        bold[2.4] < margin("0"),
        f"{bold[2.4]:.2f} % at 2.4 Hz",
        reason="In the reconstruction calcium already rises before it spikes.",
    )
    r2 = _linearity(middle["frequency"], middle["bold"])
    statement = "BOLD is nearly linear in spike frequency (tested as: R² over 0.99)"
    yield holds("Figure 4h", statement, r2 > 0.99, f"R² {r2:.3f}")


def figure_s3() -> Items:
    designs = [protocol(name) for name in ("healthy", "dysfunction", "severe_dysfunction")]
    runs = [
        Trace(respond(values, 60), f"6 Hz, Ω_C = {values.get('Omega_C', 6):g} /s", colour)
        for values, colour in zip(designs, (DRIVES[6], OLIVE, WINE), strict=True)
    ]
    held = [respond(values | {"pulse_width": 48}, 48) for values in designs]
    note = "6 Hz for 24 s, or 48 s for the spectrum. The two lower values of Ω_C are ours."
    plate = new_plate("S3", "weaker calcium release", 1, 3, note)
    courses(plate, "a", "Calcium", "Ca", runs, designs[0], (-np.inf, 30))
    courses(plate, "b", "BOLD", "bold", runs, designs[0])
    axes = {"x": "Frequency (Hz)", "y": "BOLD amplitude (%)"}
    panel = plate.panel("Spectrum", letter="c", yscale="log", **axes)  # type: ignore[arg-type]
    peaks = []
    for run, course in zip(runs, held, strict=True):
        spectrum, length = steady_spectrum(course["time"], course["bold"], onset=0)
        shown = spectrum.query("0.08 < frequency < 0.7")
        panel.line(shown["frequency"], shown["amplitude"], run.label, run.colour, linewidth=1)
        peaks.append(spectral_peak(spectrum, length)[0])
    yield plate

    yield number("Figure S3", "Rate at a drive of 6 Hz", "2", held[0]["nu_e"].iloc[-2], "Hz")
    rate = firing_rate(held[0]["time"], held[0]["bold"], onset=0).rate
    yield calibrated(
        number("Figure S3", "That rate, estimated from the BOLD spectrum", "2", rate, "Hz"),
        "The estimate inverts the model's own calibrated curve.",
    )
    healthy = number("Figure S3c", "Spectral peak", "0.4", peaks[0], "Hz")
    yield calibrated(healthy, "We chose k_astro for this.")
    chosen = "We chose Ω_C for this."
    weaker = number(
        "Figure S3c", "Spectral peak with weaker release", "0.15", peaks[1], "Hz", chosen
    )
    yield calibrated(weaker, chosen)
    count = len(spikes(held[2]))
    statement = "With still weaker release spiking stops"
    yield calibrated(holds("Figure S3a", statement, not count, f"{count} spikes"), chosen)
    tops = [run.course["bold"].max() for run in runs]
    shrinks = holds(
        "Figure S3b",
        "BOLD shrinks at each step (tested as: by over 10 %)",
        tops[1] < 0.9 * tops[0] and tops[2] < 0.9 * tops[1],
        "peaks of {:.2f}, {:.2f} and {:.2f} %".format(*tops),
        reason="Each run starts from its own rest, and calcium still rises between the spikes.",
    )
    yield shrinks
