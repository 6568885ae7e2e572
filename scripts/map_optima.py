"""Whether `nvc map` finds each series' optimum, and so the sign of its response.

    python scripts/map_optima.py [simulated] [signs] [agreement] [voxels]

`signs` and `agreement` need `nvc data fetch hamada2024`. docs/maps.md has the results.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks import simulated_image
from scipy.io import loadmat
from scipy.signal import lfilter

import neurovascular as nv
from neurovascular.data.published.download import data_dir
from neurovascular.studies.folder import load_study
from neurovascular.workflows.voxelwise.descent import Batch
from neurovascular.workflows.voxelwise.design import FINE, VoxelModel

# For each design: the time between volumes, their number, and the stimuli's onsets and length.
DESIGNS = {
    "blocks of 20 s": (1.0, 680, 80 + 120 * np.arange(5), 20.0),
    "blocks of 40 s": (2.0, 240, 30 + 90 * np.arange(5), 40.0),
    "events of 2 s": (2.0, 300, np.cumsum(np.resize([14, 9, 19, 12, 16.5], 40)), 2.0),
    "events of 1 s": (0.5, 600, np.cumsum(np.resize([21, 13, 30, 17], 13)), 1.0),
}
# Drawn log-uniformly. The first three reach well past the prior's ranges, to both sides.
VESSELS = {
    "kappa_f": (0.15, 3),
    "gamma_f": (0.04, 2.5),
    "tau": (0.25, 6),
    "alpha": (0.25, 0.42),
    "E0": (0.25, 0.5),
    "V0": (0.01, 0.05),
}
SLACK = 2.0  # of the cost


def _arguments(design: str, folder: Path) -> dict:
    tr, _, onsets, duration = DESIGNS[design]
    events = folder / "events.tsv"
    pd.DataFrame({"onset": onsets, "duration": duration}).to_csv(events, sep="\t", index=False)
    return {"like": "balloon_rn", "protocols": events, "observable": "bold", "tr": tr}


def _mapped(values: np.ndarray, design: str, folder: Path, **options: object) -> nv.Map:
    """`values` is [volume, series]."""
    folder.mkdir()
    np.save(data := folder / "series.npy", values)
    return nv.map(data=data, out=folder / "map", workers=1, **_arguments(design, folder), **options)


def _truth(model: VoxelModel, rng: np.random.Generator, duration: float) -> np.ndarray:
    """A third of the responses are negative. The gain is set by the change of flow."""
    values = {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in VESSELS.items()}
    change = rng.uniform(-0.6, -0.1) if rng.random() < 1 / 3 else rng.uniform(0.1, 1.5)
    gain = change * max(values["gamma_f"], 2 * values["gamma_f"] ** 0.5 / duration)
    values |= {"a_CBF": min(max(gain, -0.39), 2.9)}
    study = model.study
    linear = np.array([(study.nominal | values)[name] for name in study.space.ids])
    return study.space.scaled(linear)[model.free]


def against_truth(design: str, count: int, folder: Path, seed: int = 0) -> pd.DataFrame:
    """The map of series whose true curve has an R² above 0.5, with the cost of the truth."""
    rng, (_, volumes, _, duration) = np.random.default_rng(seed), DESIGNS[design]
    first = _mapped(rng.normal(size=(volumes, 1)), design, folder / "template")
    model = VoxelModel(load_study(first.folder / "problem"))
    (noise,) = model.fitted.noises.values()
    truths, series = [], []
    while len(series) < count:
        x = _truth(model, rng, duration)
        if not (curve := model.fitted.response[FINE](model.whole(x), False)):
            continue  # outside the model's valid range
        errors = lfilter([1], [1, -rng.uniform(0, 0.7)], rng.normal(size=volumes))
        sizes = np.linalg.norm(noise.cleaned(np.array([curve.values, errors])), axis=1)
        r2 = rng.uniform(0.5, 0.98)
        errors *= sizes[0] / sizes[1] * np.sqrt(1 / r2 - 1)
        left, total = (noise.cleaned(np.array([errors, curve.values + errors])) ** 2).sum(axis=1)
        if left < total / 2:
            truths.append(x)
            series.append(curve.values + errors + rng.normal() * np.linspace(0, 1, volumes) / 10)
    batch = Batch(model, np.array(series))
    true = batch.at(np.arange(count), np.array(truths), batch.silent.fisher_z, FINE)
    table = _mapped(np.transpose(series), design, folder / "all").table
    return table.assign(excess=table["cost"] - (true.cost - model.prior_offset))


def simulated(folder: Path, count: int = 2000, seed: int = 0) -> dict:
    tables = []
    for number, design in enumerate(DESIGNS):
        (own := folder / design).mkdir()
        tables.append(against_truth(design, count // len(DESIGNS), own, 4 * seed + number))
    table = pd.concat(tables)
    return {
        "series": len(table),
        "above_the_truth": int((~(table["excess"] <= SLACK)).sum()),
        "largest_excess": table["excess"].max(),
        "flags": table["flag"].value_counts().to_dict(),
    }


def recorded_runs(pattern: str = "*/*.mat") -> dict[str, np.ndarray]:
    """Hamada's raw runs [volume, region], with yellow and with blue light."""
    runs = {}
    for path in sorted((data_dir() / "hamada2024" / "data").glob(pattern)):
        (cell,) = (v for k, v in loadmat(path).items() if k.startswith("timeseries"))
        for light, run in zip(("yellow", "blue"), cell.ravel(), strict=True):
            runs[f"{path.parent.name} {path.name.partition('_')[0]} {light}"] = run
    return runs


def block_means(raw: np.ndarray) -> pd.DataFrame:
    """The mean during each stimulus less that of the 20 s before it, in %; and its error."""
    percent, onsets = 100 * raw / raw.mean(axis=0), DESIGNS["blocks of 20 s"][2]
    blocks = pd.DataFrame(
        [percent[at : at + 20].mean(axis=0) - percent[at - 20 : at].mean(axis=0) for at in onsets]
    )
    return pd.DataFrame({"block_mean": blocks.mean(), "block_error": blocks.sem()})


def with_block_means(runs: dict[str, np.ndarray], folder: Path) -> pd.DataFrame:
    """The map of each run, in which `opposite` marks a peak against a clear block mean."""
    tables = []
    for name, raw in runs.items():
        table = _mapped(raw, "blocks of 20 s", folder / name, percent=True).table
        tables.append(table.join(block_means(raw)).assign(run=name, region=table.index + 1))
    table = pd.concat(tables, ignore_index=True)
    clear = table["block_mean"].abs() > 2 * table["block_error"]
    return table.assign(clear=clear, opposite=clear & (table["peak"] * table["block_mean"] < 0))


def _cost_of_sign(values: np.ndarray, sign: float, folder: Path) -> float:
    """The lowest cost of a series, if its gain has to have this sign."""
    held = {"bounds": {"a_CBF": (0, 3) if sign > 0 else (-0.4, 0)}, "set": {"a_CBF": sign / 10}}
    made = _mapped(values[:, None], "blocks of 20 s", folder, percent=True, **held)
    return made.table.at[0, "cost"]


def signs(folder: Path) -> dict:
    """A peak against a block mean is right if that mean's sign fits no better."""
    table = with_block_means(runs := recorded_runs(), folder)
    for row in table[table["opposite"]].itertuples():
        values, sign = runs[row.run][:, row.region - 1], np.sign(row.block_mean)
        other = _cost_of_sign(values, sign, folder / str(row.Index))
        table.loc[row.Index, "other_sign_costs_more"] = other - row.cost
    shown = ["run", "region", "block_mean", "block_error", "peak", "peak_se", "flag"]
    shown += ["other_sign_costs_more"] * bool(table["opposite"].any())
    return {
        "series": len(table),
        "clear_block_means": int(table["clear"].sum()),
        "flags": table["flag"].value_counts().to_dict(),
        "opposite": table.loc[table["opposite"], shown].round(3).to_dict("records"),
    }


def beside_fits(raw: np.ndarray, folder: Path) -> pd.DataFrame:
    """The map of one run, with the cost and the gain that `new` and `fit` give each region."""
    table, fits = _mapped(raw, "blocks of 20 s", folder / "all", percent=True).table, []
    arguments = _arguments("blocks of 20 s", folder)
    for region, values in enumerate(raw.T):
        np.save(data := folder / f"{region}.npy", values)
        study = nv.new(folder / f"study{region}", data=data, percent=True, **arguments)
        run = nv.fit(study, out=folder / f"fit{region}", workers=1)
        fits.append({"fit_cost": run.summary["cost"], "fit_a_CBF": run.parameters["a_CBF"]})
    return table.join(pd.DataFrame(fits))


def agreement(folder: Path) -> dict:
    table = beside_fits(recorded_runs("session1/TPH2_*")["session1 TPH2 blue"], folder)
    gains = (table["a_CBF"] - table["fit_a_CBF"]) / table["a_CBF_se"]
    return {
        "regions": len(table),
        "largest_difference_of_costs": (table["cost"] - table["fit_cost"]).abs().max(),
        "largest_difference_of_gains_in_errors": gains.abs().max(),
    }


def voxels(folder: Path, count: int = 200) -> dict:
    """Responding voxels beside `new` and `fit`: in a map of their own, and among 5,000."""
    run, picked = simulated_image.simulated(5000), np.arange(0, 2 * count, 2)
    run.events.to_csv(events := folder / "events.tsv", sep="\t", index=False)
    given = {"like": "balloon_rn", "protocols": events, "observable": "bold", "percent": True}

    def read(name, values):
        np.save(data := folder / f"{name}.npy", values)
        return given | {"data": data, "tr": simulated_image.TR}

    maps = {
        "alone": nv.map(**read("few", run.raw[:, picked]), out=folder / "few").table,
        "among 5,000": nv.map(**read("all", run.raw), out=folder / "all").table.iloc[picked],
    }
    names, fits = ["a_CBF", "kappa_f", "gamma_f", "tau", "alpha", "E0", "V0"], []
    for at in picked:
        study = nv.new(folder / f"study{at}", **read(at, run.raw[:, at]))
        fitted = nv.fit(study, out=folder / f"fit{at}", workers=1).parameters
        fits.append([fitted[name] for name in names])
    found = {}
    for label, table in maps.items():
        errors = table[[f"{name}_se" for name in names]].to_numpy()
        worst = (np.abs(table[names].to_numpy() - fits) / errors).max(axis=1)
        found[label] = {
            "within_a_fifth": int((worst < 0.2).sum()),
            "largest": np.sort(worst)[-5:].tolist(),
        }
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", nv.NvcWarning)
    for part in (simulated, signs, agreement, voxels):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                print(json.dumps({part.__name__: part(Path(scratch))}, indent=1), flush=True)
