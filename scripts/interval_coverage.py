"""How often 95 % profile intervals cover the truth, in synthetic runs with drift and AR(1) noise.

python scripts/interval_coverage.py [RUNS]
"""

import logging
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import neurovascular as nv
from neurovascular.stats.compared import compared_points
from neurovascular.studies.folder import load_study

TIMES = np.arange(0, 600, 2.0)
EVENTS = pd.DataFrame({"onset": 12 + 41 * np.arange(14), "duration": 4 + 5 * (np.arange(14) % 4)})
SIGMA, RHO = 0.3, 0.6  # % BOLD, beside a response of about 1.3 %; from one volume to the next
ESTIMATED, PROFILED = ["a_CBF", "kappa_f", "gamma_f", "tau"], ["a_CBF", "tau"]


def disturbance(seed: int) -> np.ndarray:
    """An offset, a drift that is no sum of the fit's cosines, and noise."""
    rng = np.random.default_rng(seed)
    drift = rng.normal() * TIMES / 600 + 0.5 * np.sin(TIMES / 90 + rng.uniform(0, 2 * np.pi))
    shocks = rng.normal(size=len(TIMES))
    shocks[1:] *= np.sqrt(1 - RHO**2)
    return 3 * rng.normal() + drift + SIGMA * lfilter([1], [1, -RHO], shocks)


def main(runs: int, folder: Path) -> None:
    data, events = folder / "run.csv", folder / "run_events.tsv"
    pd.DataFrame({"time": TIMES, "bold": disturbance(0)}).to_csv(data, index=False)
    EVENTS.to_csv(events, sep="\t", index=False)
    nv.new(folder / "study", like="balloon_rn", data=data, protocols=events, estimate=ESTIMATED)
    study = load_study(folder / "study")
    truth, response = study.nominal, compared_points(study, study.nominal)["simulated"]
    rows = []
    for seed in range(runs):
        points = study.measurements.assign(measurement=response + disturbance(seed))
        for noise in ("ar1", "white"):
            out = folder / f"{noise}{seed}"
            run = nv.fit(replace(study, measurements=points), noise=noise, out=out)
            for row in nv.profile(run, parameters=PROFILED, workers=1).intervals.itertuples():
                # An open end reaches its bound, so it excludes nothing on that side.
                covers = not (truth[row.name] < row.lower or truth[row.name] > row.upper)
                rows.append((noise, row.name, covers, np.isnan([row.lower, row.upper]).any()))
    table = pd.DataFrame(rows, columns=["noise", "parameter", "covered", "with an open end"])
    print(f"Of {runs} runs:\n{table.groupby(['noise', 'parameter']).sum()}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", nv.NvcWarning)
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 50, Path(scratch))
