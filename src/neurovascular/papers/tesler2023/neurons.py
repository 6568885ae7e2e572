"""The neurons: the spiking network beside its mean field, and their activity inferred from BOLD."""

import itertools

import numpy as np
import pandas as pd

from ...astrocyte.experiments import protocol, respond, resting
from ...plotting.style import BLACK, INDIGO, OLIVE, WINE
from ..claims import SIMILAR, are_similar, holds, untestable
from ..shared import annarchy
from . import adex_network
from .shared import AXES, FIT, Items, new_plate

_SETTLING, _HELD = 2.0, 3.0  # s; the network's adaptation has a time constant of 1 s
_LEVELS = (2, 3, 4, 6)  # Hz
_CELLS = {"nu_e": "excitatory", "nu_i": "inhibitory"}
_DRIVES = 3.0, 6.0  # Hz, as in figure 4
_SHARES = 0.1, 0.86  # of resting glutamate that is incoming; the second is that of figure 7d
_TESTS = 30


def spiking_network() -> Items:
    where = "Text"
    if not annarchy.is_installed():
        yield untestable(where, "The spiking network", f"Not drawn. {annarchy.MISSING}")
        return
    rest, width = _LEVELS[0], protocol("short")["pulse_width"]
    pulse = [(rest, _SETTLING + 1), (4, width), (rest, 3)]
    sweep = [(level, _SETTLING + _HELD) for level in _LEVELS]
    spiking = adex_network.rates(pulse + sweep)
    spiking["time"] -= pulse[0][1]
    since = spiking["time"] - width - pulse[-1][1]
    level, within = np.divmod(since, _SETTLING + _HELD)
    steady = spiking[(since > 0) & (within > _SETTLING)].groupby(level).mean()
    mean_field = pd.DataFrame([resting({"nu_0": level, "g_r": 0.0}) for level in _LEVELS])
    shown, course = spiking[(spiking["time"] > -1) & (since < 0)], respond(protocol("short"), 7)
    course = course.query("time > -1")

    note = (
        "Ours: 10,000 cells with the mean field's values, in bins of 50 ms. The threshold, "
        "sharpness, reset and refractory time of a spike are assumed."
    )
    plate = new_plate("network", "the spiking network and its mean field", 2, 2, note)
    for name, cells in _CELLS.items():
        panel = plate.panel(f"4 Hz for {width:g} s", y=AXES[name])
        panel.line(shown["time"], shown[name], "spiking network", INDIGO, linewidth=1)
        panel.line(course["time"], course[name], "mean field", **FIT)
        panel.stimulus([(0, width)])
        panel = plate.panel(f"Steady {cells} rate", x=AXES["drive"], y=AXES[name])
        panel.line(_LEVELS, steady[name], "spiking network", INDIGO, marker="o", markersize=3)
        panel.line(_LEVELS, mean_field[name], "mean field", **FIT)
    yield plate

    reason = "The mean field's thresholds were fitted to other cells than the assumed ones."
    for name, cells in _CELLS.items():
        ratios = steady[name].to_numpy() / mean_field[name].to_numpy()
        yield holds(
            where,
            f"The mean field gives the network's steady {cells} rate ({SIMILAR})",
            all(are_similar(ratio, 1) for ratio in ratios),
            f"a ratio of {ratios.min():.2f} to {ratios.max():.2f}, at drives of 2 to 6 Hz",
            reason=reason,
        )
    rate = shown.set_index("time")["nu_e"]
    first, after = rate.loc[0:0.25].mean(), rate.loc[width : width + 0.25].mean()
    resting_rate, adapted = steady["nu_e"].iloc[[0, _LEVELS.index(4)]]
    yield holds(
        "Figure 3",
        "In the spiking network too, the rate overshoots at the onset and undershoots at the end",
        first > adapted and after < resting_rate,
        f"{first:.2f} against {adapted:.2f} Hz, and {after:.2f} against {resting_rate:.2f} Hz",
    )


def _observed(drive: float, share: float) -> dict[str, float]:
    """BOLD's extremes, and the glutamate that each source adds, in % of all at rest."""
    values = protocol("adaptation", nu_stim=drive)
    rate, resting_drive = resting(values)["nu_e"], _LEVELS[0]
    whole = values["g_r"] * rate
    weights = {"g_r": (1 - share) * whole / rate, "g_ext": share * whole / resting_drive}
    course = respond(values | weights, 70)
    during = course["nu_e"][course["time"].between(0, values["pulse_width"])]
    return {
        "drive": drive,
        "incoming": 100 * share * (drive / resting_drive - 1),
        "recurrent": 100 * (1 - share) * (during.mean() / rate - 1),
        "amplitude": course["bold"].max(),
        "undershoot": -course["bold"].min(),
    }


def _inferred(known: pd.DataFrame, cases: pd.DataFrame, features: list[str]) -> pd.DataFrame:
    """Both activities from the features, by a quadratic regression between logarithms."""

    def terms(table: pd.DataFrame) -> np.ndarray:
        columns = [np.ones(len(table)), *np.log(table[features].to_numpy().T)]
        pairs = itertools.combinations_with_replacement(columns, 2)
        return np.column_stack([first * second for first, second in pairs])

    targets = ["incoming", "recurrent"]
    weights = np.linalg.lstsq(terms(known), np.log(known[targets]), rcond=None)[0]
    return pd.DataFrame(np.exp(terms(cases) @ weights), columns=targets)


def inference() -> Items:
    grid = itertools.product(np.linspace(*_DRIVES, 7), np.linspace(*_SHARES, 7))
    known = pd.DataFrame([_observed(*each) for each in grid])
    low, high = np.transpose([_DRIVES, _SHARES])
    drawn = np.random.default_rng(0).uniform(low, high, (_TESTS, 2))
    cases = pd.DataFrame([_observed(*each) for each in drawn])
    both = _inferred(known, cases, ["amplitude", "undershoot"])
    alone = _inferred(known, cases, ["amplitude"])

    note = (
        "Our own test: figure 7's protocol at 3 to 6 Hz, with 10 to 86 % of resting glutamate "
        "from incoming synapses. An activity is the glutamate that it adds, in % of all at rest. "
        f"A regression on {len(known)} simulations is tried on {_TESTS} others, without noise."
    )
    plate = new_plate("inference", "activity from amplitude and undershoot", 1, 3, note)
    panel = plate.panel("Lines of one drive", x="BOLD amplitude (%)", y="BOLD undershoot (%)")
    for drive, own in known.groupby("drive"):
        panel.line(own["amplitude"], own["undershoot"], "", OLIVE, f"{drive:g} Hz", marker=".")
    for name in both:
        panel = plate.panel(f"{name.title()} activity", x="True (%)", y="Inferred (%)")
        panel.line(ends := known[name].agg(["min", "max"]), ends, "equal", BLACK, linewidth=0.6)
        panel.points(cases[name], alone[name], None, "from the amplitude", OLIVE, markersize=3)
        panel.points(cases[name], both[name], None, "with the undershoot", WINE, markersize=3)
    yield plate

    for name in both:
        right, without = (sum(map(are_similar, each[name], cases[name])) for each in (both, alone))
        yield holds(
            "Text",
            f"Amplitude and undershoot give the {name} activity ({SIMILAR}, in 9 cases of 10)",
            right >= 0.9 * _TESTS,
            f"in {right} of {_TESTS} cases; from the amplitude alone in {without}",
            reason="The undershoot adds much, but it also depends on when the last calcium spike "
            "comes, and the regression is only quadratic.",
        )
