"""`group` on Balloon populations beside pynlme, after `pip install pynlme`; on one core.

Half of the subjects have a `kappa_f` that is 1.5 times as large. pynlme gets our compiled solver.
NVC_GROUP_SIZES has the sizes, by default 10,100,1000; pynlme skips those above 100.
"""

import os
import sys
import tempfile
import time
import tracemalloc
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import neurovascular as nv
from neurovascular.stats.forward import ForwardModel, Readout, without_data
from neurovascular.studies.folder import load_study
from neurovascular.studies.priors import with_prior

from .simulated_image import STEP, TR, balloon, simulated

TYPICAL = {"a_CBF": 0.2, "kappa_f": 0.65, "gamma_f": 0.41, "tau": 1.0}
RATIO, SPREAD, NOISE = 1.5, 0.15, 0.05
CLOCK = np.arange(0, 24, STEP)


def _vessels(count: int, rng: np.random.Generator) -> pd.DataFrame:
    truth = pd.DataFrame(np.exp(SPREAD * rng.normal(size=(count, 4))), columns=[*TYPICAL]) * TYPICAL
    truth.loc[1::2, "kappa_f"] *= RATIO
    return truth


def _population(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(count)
    curves = balloon(CLOCK < 4, _vessels(count, rng))[4::4].T
    table = pd.MultiIndex.from_product([range(count), CLOCK[4::4]], names=["subject", "time"])
    table = table.to_frame(index=False).assign(
        bold=(curves + NOISE * rng.normal(size=curves.shape)).ravel()
    )
    return table.assign(treated=table["subject"] % 2)


def _ours(study: nv.NewStudy, out: Path) -> dict[str, float]:
    began = time.process_time()
    result = nv.group(study, formula="treated", on="kappa=kappa_f", out=out, workers=1)
    seconds, row = time.process_time() - began, result.effects.iloc[0]
    tracemalloc.start()
    nv.group(study, formula="treated", on="kappa=kappa_f", out=f"{out}_again", workers=1)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {"seconds": seconds, "peak_megabytes": peak, **row[["estimate", "lower", "upper"]]}


def _theirs(study: nv.NewStudy, table: pd.DataFrame, method: str) -> dict[str, float]:
    import pynlme

    flat = without_data(with_prior(load_study(study.folder), "flat"))
    model = ForwardModel(flat, [Readout(flat.experiments[0], "bold", CLOCK[4::4])], "search", False)

    def curve(linear: np.ndarray) -> np.ndarray:
        try:
            return model(flat.space.scaled(linear))[0].values
        except nv.SimulationError:
            return np.full(points, np.nan)

    def curves(p: dict, _: dict) -> np.ndarray:
        """pynlme gives a row for each observation, subject by subject."""
        rows = np.column_stack([np.ravel(p[name])[::points] for name in flat.space.ids])
        return np.concatenate([*map(curve, rows)])

    points = len(CLOCK[4::4])
    began, options = (
        time.process_time(),
        {"transform": dict.fromkeys(TYPICAL, "log"), "method": method, "compute_std_errors": True},
    )
    found = pynlme.fit(
        curves,
        table,
        "bold",
        "subject",
        TYPICAL,
        ["time"],
        covariates={"kappa_f": ["treated"]},
        **options,
    )
    value, error = (found[key]["kappa_f.treated"] for key in ("fixed", "se"))
    ends = np.exp(value + np.array([0, -1.96, 1.96]) * error)
    return {
        "seconds": time.process_time() - began,
        **dict(zip(["estimate", "lower", "upper"], ends, strict=True)),
    }


def _of_runs(folder: Path, count: int = 100) -> dict[str, float]:
    """`new` and `group` by the clock, for runs of 300 volumes that each have their own timing."""
    rng = np.random.default_rng(0)
    for at, truth in _vessels(count, rng).iterrows():
        events, clock = simulated(1, seed=at).events, np.arange(0, 300 * TR, STEP)
        since = clock[:, None] - events["onset"].to_numpy()
        bold = balloon(((since >= 0) & (since < 2)).sum(axis=1), truth.to_frame().T)[
            :: round(TR / STEP), 0
        ]
        np.save(folder / f"{at % 2}_{at}.npy", bold + rng.normal(0, 0.3, 300))
        events.to_csv(folder / f"{at}.tsv", sep="\t", index=False)
    began = time.time()
    files = {"data": folder / "{treated}_{subject}.npy", "protocols": folder / "{subject}.tsv"}
    study = nv.new(folder / "runs", like="balloon_rn", **files, observable="bold", tr=TR)
    result = nv.group(study, formula="treated", out=folder / "runs_group")
    return {"seconds": time.time() - began, "verdict": result.verdict}


def run() -> dict[str, dict]:
    figures = {}
    with tempfile.TemporaryDirectory() as name:
        (protocols := (folder := Path(name)) / "protocols.csv").write_text(
            "experiment,duration\nblock,4\n"
        )
        for at, count in enumerate(
            [6, *map(int, os.environ.get("NVC_GROUP_SIZES", "10,100,1000").split(","))]
        ):
            (table := _population(count)).to_csv(data := folder / "data.csv", index=False)
            options = {
                "data": data,
                "protocols": protocols,
                "factor": "treated",
                "estimate": [*TYPICAL],
            }
            study = nv.new(folder / f"study{at}", like="balloon_rn", **options)
            own = {"ours": _ours(study, folder / f"group{at}")}
            if at:  # the first only loads what the others need
                methods = ("FOCE", "SAEM") if find_spec("pynlme") and count <= 100 else ()
                figures[f"{count} subjects"] = own | {m: _theirs(study, table, m) for m in methods}
                print(count, figures[f"{count} subjects"], file=sys.stderr, flush=True)
        return figures | {"100 runs": _of_runs(folder)}
