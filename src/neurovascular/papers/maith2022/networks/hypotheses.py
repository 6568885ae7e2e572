"""Six hypotheses on what drives BOLD, each as a monitor on the same microcircuit."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....monitor.online import BoldMonitor
from ....support.progress import ProgressBar
from .microcircuit import CELLS, PROTOCOLS, SAMPLING, run_circuit

BASELINE = 5.0  # s
PLATEAU = (15.0, 25.0)  # s
STEP = 0.02  # s


def currents(cells: Mapping[str, np.ndarray]) -> np.ndarray:
    return cells["excitation"] + 1.5 * cells["inhibition"]


class Hypothesis(NamedTuple):
    summary: str
    mapping: dict[str, Any]
    baseline: float = BASELINE


HYPOTHESES = {
    "A": Hypothesis("CBF from all synaptic activity", {"I_CBF": "syn"}),
    "B": Hypothesis("CBF from excitatory input", {"I_CBF": "g_ampa"}),
    "C": Hypothesis("CBF from firing rate", {"I_CBF": "rate"}),
    "D": Hypothesis("CMRO2 from excitation", {"I_CBF": currents, "I_CMRO2": "excitation"}),
    "E": Hypothesis(
        "CMRO2 of interneurons from rate",
        {"I_CBF": currents, "I_CMRO2": {"corE": "excitation", "corI": "rate"}},
    ),
    "F": Hypothesis("CMRO2 from ∛excitation", {"I_CBF": currents, "I_CMRO2": "excitation_root"}),
}


class Responses(NamedTuple):
    """`courses` is {hypothesis: {variable: [circuit, time]}}; `rest` has a row for each circuit."""

    time: np.ndarray
    courses: dict[str, dict[str, np.ndarray]]
    rest: pd.DataFrame

    def mean(self, hypothesis: str, variable: str) -> np.ndarray:
        return self.courses[hypothesis][variable].mean(axis=0)  # type: ignore[no-any-return]


def monitor_for(hypothesis: Hypothesis) -> BoldMonitor:
    return BoldMonitor(
        "balloon_two_input" if "I_CMRO2" in hypothesis.mapping else "balloon_rn",
        dt=SAMPLING,
        populations=CELLS,
        mapping=hypothesis.mapping,
        baseline=hypothesis.baseline,
        record=["I_CBF", "f", "r"],
        step=STEP,
    )


def responses(
    protocol: str, seeds: Iterable[int], hypotheses: Mapping[str, Hypothesis] = HYPOTHESES
) -> Responses:
    """Run one circuit for each seed, with every hypothesis' monitor attached."""
    circuits, rest = [], []
    for seed in ProgressBar(f"microcircuits, {protocol}", seeds):
        monitors = {name: monitor_for(each) for name, each in hypotheses.items()}
        chunks: dict[str, list[dict[str, np.ndarray]]] = {name: [] for name in monitors}
        for second, activity in enumerate(run_circuit(seed, PROTOCOLS[protocol])):
            for name, monitor in monitors.items():
                chunks[name].append(monitor.update(activity))
            if second < BASELINE:
                means = {f"{p} {s}": v.mean() for p in activity for s, v in activity[p].items()}
                rest.append({"seed": seed} | means)
        circuits.append(chunks)
    courses = {
        name: {
            variable: np.array([np.hstack([c[variable] for c in each[name]]) for each in circuits])
            for variable in circuits[0][name][0]
        }
        for name in hypotheses
    }
    times = [variables.pop("time")[0] for variables in courses.values()]
    return Responses(times[0], courses, pd.DataFrame(rest).groupby("seed").mean())


def summary(pulse: Responses, sustained: Responses) -> pd.DataFrame:
    """Features of the mean responses, with a column for each hypothesis."""
    after = pulse.time >= PROTOCOLS["pulse"].start
    plateau = (sustained.time >= PLATEAU[0]) & (sustained.time <= PLATEAU[1])
    table = {}
    for name in sustained.courses:
        bold = pulse.mean(name, "bold")[after]
        table[name] = {
            "pulse: peak f": pulse.mean(name, "f")[after].max(),
            "pulse: peak r": pulse.mean(name, "r")[after].max(),
            "pulse: dip of BOLD (%)": bold[: bold.argmax() + 1].min(),
            "pulse: peak of BOLD (%)": bold.max(),
            "sustained: f": sustained.mean(name, "f")[plateau].mean(),
            "sustained: r": sustained.mean(name, "r")[plateau].mean(),
            "sustained: BOLD (%)": sustained.mean(name, "bold")[plateau].mean(),
        }
    return pd.DataFrame(table)
