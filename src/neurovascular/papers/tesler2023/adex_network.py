"""The spiking network of AdEx cells that the mean field stands for, simulated by ANNarchy.

Units inside the network are ms, mV, pA, nS and pF. The function takes and gives s and Hz.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...astrocyte.experiments import MODEL
from ...model.model import load_model
from ..shared.annarchy import compile_network, import_annarchy

BIN = 0.05  # s
_DT = 0.1  # ms
# The mean field has no spike, so these are assumed: customary for regular and fast spiking.
_THRESHOLD, _REFRACTORY = -50.0, 5.0
_SHARPNESS = {"e": 2.0, "i": 0.5}  # mV


def _cell(ann: Any, kind: str) -> Any:
    p, delta = load_model(MODEL).defaults, _SHARPNESS[kind]
    currents = (
        f"{p['g_L']}*({p['E_L']} - v + {delta}*exp((v - ({_THRESHOLD}))/{delta}))"
        f" + g_exc*({p['E_e']} - v) + g_inh*({p['E_i']} - v) - u"
    )
    return ann.Neuron(
        equations=f"""
            {1000 * p["C_m"]}*dv/dt = {currents} : init = {p["E_L"]}
            dg_exc/dt = -g_exc/{1000 * p["tau_syn"]}
            dg_inh/dt = -g_inh/{1000 * p["tau_syn"]}
            du/dt = -u/{1000 * p["tau_w"]}
        """,
        spike=f"v >= {_THRESHOLD + 5 * delta}",
        reset=f"v = {p['E_L']}; u += {p['b'] * (kind == 'e')}",
        refractory=_REFRACTORY,
    )


@cache
def _build() -> tuple[Any, Any, dict[str, Any]]:
    ann, p = import_annarchy(), load_model(MODEL).defaults
    network = ann.Network(dt=_DT, seed=0)
    drive = network.create(ann.PoissonPopulation(int(p["N_e"]), rates=0.0))
    cells = {kind: network.create(int(p[f"N_{kind}"]), _cell(ann, kind)) for kind in "ei"}
    senders = (drive, "exc", "Q_e"), (cells["e"], "exc", "Q_e"), (cells["i"], "inh", "Q_i")
    for receiver in cells.values():
        for sender, receptor, weight in senders:
            # Every cell gets the number of synapses that the mean field gives it.
            count = round(p["p_connect"] * sender.size)
            network.connect(sender, receiver, receptor).fixed_number_pre(count, float(p[weight]))
    counters = {kind: network.monitor(each, "spike") for kind, each in cells.items()}
    compile_network(network, "adex_network")
    return network, drive, counters


def rates(stretches: Iterable[tuple[float, float]]) -> pd.DataFrame:
    """Mean rates `nu_e` and `nu_i` in bins, under each (drive, duration) in turn, from silence."""
    network, drive, counters = _build()
    network.reset()
    for level, seconds in stretches:
        drive.rates = float(level)
        network.simulate(1000.0 * seconds)
    edges = BIN * np.arange(round(network.time / 1000 / BIN) + 1)
    table = {"time": edges[1:] - BIN / 2}
    for kind, counter in counters.items():
        trains = counter.get("spike")  # in steps, by cell
        times = np.concatenate([*trains.values()]) * _DT / 1000
        table[f"nu_{kind}"] = np.histogram(times, edges)[0] / len(trains) / BIN
    return pd.DataFrame(table)
