"""How well `deconvolve` finds an input that is known.

    python scripts/deconvolution_checks.py [calcium] [blocks] [coverage]

calcium   the rsHRF pair, against the measured calcium; needs `nvc data fetch rshrf`
blocks    Haxby's `vt`, against its blocks; needs `nvc data fetch haxby2001`
coverage  simulated runs whose vessels are drawn from the prior, and pure noise
"""

import logging
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from public_recordings import LAST_FITTED, files
from scipy.io import loadmat
from scipy.signal import lfilter
from scipy.stats import mannwhitneyu

import neurovascular as nv
from neurovascular.studies.builder.inheritance import load_template
from neurovascular.studies.nuisance import drift_basis
from neurovascular.workflows.deconvolve.vessels import of_the_prior

LAGS = range(8)  # volumes


def less_drift(times, values):
    basis = drift_basis(np.asarray(times), 128)
    return values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0]


def pair():
    """The times, BOLD, and the calcium's mean within half a TR of each time."""
    file = loadmat(files("rshrf", "*.mat")[0], squeeze_me=True)
    times, calcium = file["BOLD_time"].astype(float), file["calcium_raw"]
    volumes = np.floor(
        (file["dt"] * np.arange(len(calcium)) - times[0]) / np.diff(times).mean() + 0.5
    )
    binned = pd.Series(calcium).groupby(volumes).mean().reindex(range(len(times)))
    return times, file["BOLD_calcium"], binned.ffill().bfill().to_numpy()


def correlation(times, estimate, truth):
    return np.corrcoef(less_drift(times, estimate), less_drift(times, truth))[0, 1]


def calcium(folder, kind="smooth"):
    (times, bold, truth), source = pair(), files("rshrf", "*.mat")[0]
    last, options = times > LAST_FITTED, {"observable": "bold", "input": kind}
    whole = nv.deconvolve(
        like="balloon_rn", data=f"{source}:BOLD_calcium", out=folder / "all", **options
    )
    signals = {"data": f"{source}:BOLD_calcium", "drive": f"{source}:calcium_raw"}
    study = nv.new(
        folder / "study", like="balloon_rn", **signals, observable="bold", hold_out="491:"
    )
    pd.DataFrame({"time": times, "bold": bold})[last].to_csv(folder / "last.csv", index=False)
    run = nv.fit(study, out=folder / "run", workers=1)
    third = nv.deconvolve(like=run, data=folder / "last.csv", out=folder / "last", **options)
    lagged = [correlation(times[lag:], bold[lag:], truth[: len(times) - lag]) for lag in LAGS]
    return {
        "no calcium, whole run": correlation(times, whole.input["input"], truth),
        "fitted, last third": correlation(times[last], third.input["input"], truth[last]),
        "BOLD at its best lag": max(lagged),
        "resolution": [whole.record["resolution"], third.record["resolution"]],
    }


def area_under_roc(values, is_on):
    return mannwhitneyu(values[is_on], values[~is_on]).statistic / is_on.sum() / (~is_on).sum()


def haxby(folder, kind="smooth"):
    """The result, and for each shift of the events in s, whether a block is on at each time."""
    options = {
        "data": files("haxby2001", "bold_25mm.nii.gz"),
        "mask": files("haxby2001", "vt.nii.gz")[0],
    }
    result = nv.deconvolve(like="balloon_rn", **options, input=kind, out=folder / "haxby")
    runs = zip(
        result.input.groupby("experiment", sort=False)["time"],
        files("haxby2001", "bold_events.tsv"),
        strict=True,
    )
    pairs = [(times.to_numpy()[:, None], pd.read_csv(path, sep="\t")) for (_, times), path in runs]

    def is_on(shift):
        since = [(t - e["onset"].to_numpy() - shift, e["duration"].to_numpy()) for t, e in pairs]
        return np.concatenate([((s >= 0) & (s < length)).any(axis=1) for s, length in since])

    return result, {shift: is_on(shift) for shift in 2.5 * np.arange(-4, 5)}


def blocks(folder):
    result, on = haxby(folder)
    curves = {"input": result.input["input"], "BOLD": result.fit["data"]}
    areas = {
        name: {float(s): area_under_roc(v.to_numpy(), on[s]) for s in on}
        for name, v in curves.items()
    }
    return pd.DataFrame(areas).round(3).to_dict()


def simulated_run(rng, vessels, volumes=300, tr=1.0, size=0.5, noise=0.15):
    """An input that is smooth or has blocks, and BOLD with drift and heavy-tailed AR(1) noise."""
    if rng.random() < 0.5:
        truth = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], rng.normal(size=volumes + 40)) / 2 + 0.7
    else:
        truth = np.repeat(np.arange(80) % 2, rng.integers(4, 20, 80))[: volumes + 40] * 1.0
    bold = vessels.response(
        tr * (np.arange(-40, volumes) - 0.5), size * truth, {"bold": tr * np.arange(volumes)}
    )["bold"][:, 0]
    errors = lfilter([1], [1, -0.3], rng.standard_t(5, volumes)) * noise / 1.35
    return size * truth[40:], bold + errors + rng.normal() * np.linspace(0, 0.5, volumes), errors


def coverage(folder, runs=50):
    """The share of times at which the band holds the input about its mean, or 0 for noise."""
    rng, template, rows, seed = np.random.default_rng(28), load_template("balloon_rn"), [], 100
    while len(rows) < runs:
        try:
            truth, bold, errors = simulated_run(
                rng, of_the_prior(template, ["bold"], {}, seed := seed + 1).others[0]
            )
        except nv.SimulationError:
            continue
        np.save(data := folder / f"{seed}.npy", np.c_[bold, errors])
        options = {"observable": "bold", "tr": 1, "axes": "time,region", "out": folder / f"{seed}"}
        result = nv.deconvolve(like="balloon_rn", data=data, **options)
        (_, band), (_, null) = result.input.groupby("region", sort=False)
        truth -= truth.mean()
        weights = np.exp(
            -4 * np.log(2) * (np.arange(-10, 11) / result.series.at[0, "resolution"]) ** 2
        )
        smoothed = np.convolve(truth, weights / weights.sum(), "same")
        pairs = (band, truth), (band, smoothed), (null, 0)
        rows.append([np.mean((b["lower"] <= v) & (v <= b["upper"])) for b, v in pairs])
    return dict(
        zip(
            ["each step", "at the resolution", "noise"], np.mean(rows, axis=0).round(3), strict=True
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nv.NvcWarning)
    logging.disable(logging.INFO)
    for name in sys.argv[1:] or ("calcium", "blocks", "coverage"):
        with tempfile.TemporaryDirectory() as scratch:
            print(
                name,
                {"calcium": calcium, "blocks": blocks, "coverage": coverage}[name](Path(scratch)),
            )
