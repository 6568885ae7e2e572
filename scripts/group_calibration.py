"""How often `group` errs: on real mice with false labels, and on simulated populations.

    python scripts/group_calibration.py results.jsonl CASE… [--sets N] [--first SEED]

shuffled  lee2025's 20 mice, dealt at random to groups of 12 and 8; the term is drug:phase
swapped   psilocybin2025's treated mice, each with before and after swapped at random
balloon   12 simulated subjects who differ, before and after a change of gain, flow or vein
sten2023  the same, with a change of NO, PGE2 or NPY

The first two need `nvc data fetch lee2025 psilocybin2025`. A mechanism is only named where p is
below 0.05, so only those sets are fitted. Results are added to the file; a second call goes on.
"""

import argparse
import json
import logging
import tempfile
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from group_studies import lee2025, psilocybin2025
from scipy.signal import lfilter

import neurovascular as nv
from neurovascular.stats.forward import ForwardModel, Readout, without_data
from neurovascular.studies.folder import read_study
from neurovascular.support.store import Store
from neurovascular.support.workers import Workers
from neurovascular.workflows.group.analysis import Analysis
from neurovascular.workflows.group.cohort import read_cohort
from neurovascular.workflows.group.verdict import mechanisms

SCRATCH = tempfile.TemporaryDirectory()
TIMES = np.arange(1, 49) / 2
NOISE, MEMORY = 0.1, 1.0  # of each curve, as a share of the peak; its correlation time in s
# Standard deviations, in decades or in the parameter's own unit: between subjects, and between
# one subject's sessions. Then the change of each set.
POPULATIONS = {
    "balloon": {
        "like": "balloon_rn",
        "protocols": "experiment,duration\nblock,4\n",
        "observable": "bold",
        "mean": {"a_CBF": 0.2},
        "spread": {"a_CBF": 0.05, "kappa_f": 0.07, "gamma_f": 0.07, "tau": 0.07},
        "sessions": {"a_CBF": 0.015},
        "changes": {"gain": {"a_CBF": -0.06}, "flow": {"kappa_f": 0.2}, "vein": {"tau": 0.3}},
    },
    "sten2023": {
        "like": "sten2023",
        "protocols": "experiment,duration,cells\nwhisk,2,all\nopto,2,NO\n",
        "observable": "cbv_arterial",
        "mean": {"lifetime_NO": 0.3, "lifetime_NPY": 3, "delay_NPY": 2, "strength_NPY": 0.4},
        "spread": dict.fromkeys(
            ["strength_NO", "strength_PGE2", "strength_NPY", "wall_time_a"], 0.07
        ),
        "sessions": {"activity_Pyr": 0.03, "activity_NO_only_NO": 0.03},
        "changes": {name: {f"strength_{name}": -0.4} for name in ("NO", "PGE2", "NPY")},
    },
}


def study_of(table, like, protocols, **options):
    folder = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    table.to_csv(folder / "data.csv", index=False)
    (folder / "protocols.csv").write_text(protocols)
    files = {"data": folder / "data.csv", "protocols": folder / "protocols.csv"}
    made = nv.new(folder / "study", like=like, **files, **options)
    return read_study(made.folder / "problem.yaml")


@cache
def template(case, subjects=12):
    """A study of this size, and the model of its curves."""
    about = POPULATIONS[case]
    experiments = [line.split(",")[0] for line in about["protocols"].splitlines()[1:]]
    levels = [[f"s{at}" for at in range(subjects)], ["pre", "post"], experiments, TIMES]
    table = pd.MultiIndex.from_product(levels, names=["subject", "phase", "experiment", "time"])
    table = table.to_frame(index=False)
    table[about["observable"]] = np.random.default_rng(0).normal(size=len(table))
    study = study_of(table, about["like"], about["protocols"], factor="phase")
    readouts = [Readout(f"{name}_pre", about["observable"], TIMES) for name in experiments]
    return study, ForwardModel(without_data(study), readouts), table


def population(case, change, seed, subjects=12):
    """The table of a population whose mean parameters are those at the centre of the prior."""
    about, (_, model, table) = POPULATIONS[case], template(case, subjects)
    rng, prior, ids = np.random.default_rng([25, seed]), model.prior, model.study.space.ids
    centre = (prior.lower + prior.upper) / 2
    residuals, slopes = prior.prior_residuals(centre, with_jacobian=True)
    centre = prior.linear(centre - np.linalg.lstsq(slopes, residuals, rcond=None)[0])
    mean = prior.scaled(centre | about["mean"])

    def moved(sizes):
        return np.array([sizes.get(name, 0.0) for name in ids])

    curves = []
    for _ in range(subjects):
        own = mean + moved(about["spread"]) * rng.standard_normal(len(ids))
        for phase in (0, 1):
            x = (
                own
                + phase * moved(change)
                + moved(about["sessions"]) * rng.standard_normal(len(ids))
            )
            curves += [each.values for each in model(x)]
    rho, size = np.exp(-0.5 / MEMORY), NOISE * max(abs(each.values).max() for each in model(mean))
    shocks = rng.standard_t(5, (len(curves), 2 * len(TIMES))) * np.sqrt(3 / 5)
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, len(TIMES) :]
    return table.assign(**{about["observable"]: (curves + size * noise).ravel()})


def with_values(study, table, column):
    """The study with other curves; only its replicates and their times enter an analysis."""
    names = table["experiment"] + "_" + table["phase"]
    keys = ["experiment", "subject", "time"]
    new = table.assign(experiment=names, value=table[column])[[*keys, "value"]]
    return replace(study, replicates=study.replicates.drop(columns="value").merge(new, on=keys))


def analysed(study, cohort, always=True):
    analysis = Analysis(study, cohort, cohort.coding.formula.term(None))
    found = {"p": analysis.test("")["p"], "named": []}
    if always or found["p"] < 0.05:
        with Workers(1) as pool:
            analysis.explain(Store(pool))
        found["named"] = mechanisms(found["p"], analysis.tables["candidates"][""])
    return analysis, found


def simulated(case, seed):
    about = POPULATIONS[case]
    truth, change = [*about["changes"].items()][seed % len(about["changes"])]
    study = with_values(template(case)[0], population(case, change, seed), about["observable"])
    analysis, found = analysed(study, read_cohort(study, "phase"))
    ranking, effects = (analysis.tables[name][""] for name in ("candidates", "effects"))
    plausible = {*ranking["candidate"][ranking["plausible"]]} - {"all"}
    ((parameter, size),) = change.items()
    row = effects.set_index(["candidate", "parameter"]).loc[truth, parameter]
    size = 10**size if row["unit"] == "ratio" else size
    return {
        "truth": truth,
        "found": found["p"] < 0.05,
        "plausible": truth in plausible,
        "alone": plausible == {truth},
        "adequate": ranking.set_index("candidate").at[truth, "adequate"],
        "covered": row["lower"] <= size <= row["upper"],
        "width": np.log10(row["upper"] / row["lower"]) if size > 0 else row["upper"] - row["lower"],
    }


@cache
def real(case):
    folder = Path(SCRATCH.name) / case
    made = lee2025(folder) if case == "shuffled" else psilocybin2025(folder, ["psilocybin"])
    return read_study(made.folder / "problem.yaml")


def relabelled(case, seed):
    rng, study = np.random.default_rng([25, seed]), real(case)
    cohort = read_cohort(study, "drug*phase" if case == "shuffled" else "phase")
    units, subjects = cohort.units, cohort.subjects
    if case == "shuffled":
        units["drug"] = rng.permutation(units.drop_duplicates("subject")["drug"].to_numpy())[
            subjects
        ]
    else:
        is_swapped = (rng.random(subjects.max() + 1) < 0.5)[subjects]
        units["phase"] = np.where(is_swapped == (units["phase"] == "pre"), "post", "pre")
    found = analysed(study, cohort, always=False)[1]
    return {"truth": "none", "found": found["p"] < 0.05, "named": bool(found["named"])}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("cases", nargs="+", choices=["shuffled", "swapped", *POPULATIONS])
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    args = parser.parse_args()
    args.results.touch()
    rows = [json.loads(line) for line in args.results.read_text().splitlines()]
    done = {(row["case"], row["seed"]) for row in rows}
    for case in args.cases:
        for seed in range(args.first, args.first + args.sets):
            if (case, seed) not in done:
                found = (simulated if case in POPULATIONS else relabelled)(case, seed)
                rows.append({"case": case, "seed": seed} | found)
                with args.results.open("a") as file:
                    print(json.dumps(rows[-1], default=np.generic.item), file=file)
    table = pd.DataFrame(rows).drop(columns="seed").set_index(["case", "truth"]).astype(float)
    for levels in ([0, 1], [0]):
        cells = table.groupby(level=levels)
        print(cells.mean().round(3).assign(sets=cells.size()).to_string(na_rep=""))


if __name__ == "__main__":
    warnings.simplefilter("ignore", nv.NvcWarning)
    logging.disable(logging.INFO)
    main()
