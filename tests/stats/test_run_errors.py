"""The uncertainty of continuous runs whose errors are not AR(1)."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter1d
from simulated_runs import design, recorded, response, with_values

import neurovascular as nv
from neurovascular.stats.run_errors import SharedSeries

TIMES = np.arange(300.0)
EVENTS = [(onset, 4) for onset in (10, 37, 71, 98, 140, 166, 203, 231, 270)]


def fitted(study, folder):
    return nv.fit(study, out=folder, start="nominal", workers=1)


def width(run):
    return float(np.ptp(run.intervals.loc[0, ["lower", "upper"]]))


def smoothed_noise(rng):
    return gaussian_filter1d(rng.normal(size=400), 2)[50:350] + 0.01 * rng.normal(size=300)


def test_the_multitaper_covariance_is_that_of_a_known_process():
    rng, places = np.random.default_rng(0), np.arange(600)[None]
    covariance = toeplitz(np.exp(-((np.arange(600) / 4) ** 2)) + 0.1 * (np.arange(600) == 0))
    directions = gaussian_filter1d(rng.normal(size=(600, 2)), 3, axis=0)
    errors = rng.multivariate_normal(np.zeros(600), covariance, 100)
    found = np.mean([SharedSeries(places, z[None]).along(directions) for z in errors], axis=0)
    expected = directions.T @ covariance @ directions
    assert found == pytest.approx(expected, abs=0.06 * expected.max())


def test_ar1_noise_is_left_alone_and_a_copy_of_a_run_adds_no_certainty(tmp_path):
    once = recorded(design(TIMES, EVENTS, estimate=["a_CBF"]), 0)
    echoes = design(TIMES, EVENTS, runs=["a", "b", "c"], estimate=["a_CBF"])
    echoes = with_values(echoes, np.tile(once.measurements["measurement"], 3))
    single, shared = fitted(once, tmp_path / "once"), fitted(echoes, tmp_path / "echoes")
    assert (single.summary["adjusted"], shared.summary["adjusted"]) == (False, True)
    assert 0.8 < width(shared) / width(single) < 1.4  # as independent runs, they would give 0.58
    profiled = nv.profile(nv.open_run(shared.folder), workers=1).intervals
    assert profiled.at[0, "upper"] - profiled.at[0, "lower"] == pytest.approx(width(shared), 0.02)


@pytest.mark.slow
def test_intervals_cover_on_filtered_noise(tmp_path):
    study, rng = design(TIMES, EVENTS, estimate=["a_CBF", "kappa_f"]), np.random.default_rng(1)
    held = []
    for seed in range(30):
        noisy = with_values(study, response(study) + smoothed_noise(rng))
        table = fitted(noisy, tmp_path / str(seed)).intervals.set_index("parameter")
        truth = pd.Series(study.nominal)[table.index]
        held.append(truth.between(table["lower"], table["upper"]))
    print(pd.DataFrame(held).sum())
    # At 95 %, fewer than 25 of 30 have a chance of 0.3 %.
    assert (pd.DataFrame(held).sum() >= 25).all()


@pytest.mark.parametrize(
    ("tr", "onsets", "most"),
    [(2, (10, 40, 70), (np.pi / 2) ** 2), (2, (10, 40.7, 71.3), 10), (4, (8, 40, 72), 1.66)],
)
def test_flow_cannot_oscillate_between_the_samples(tmp_path, tr, onsets, most):
    pd.DataFrame({"onset": onsets, "duration": 4}).to_csv(tmp_path / "events.csv", index=False)
    np.save(tmp_path / "run.npy", np.random.default_rng(0).normal(size=100 // tr))
    files = {"data": tmp_path / "run.npy", "protocols": tmp_path / "events.csv"}
    made = nv.new(tmp_path / "study", like="balloon_rn", **files, tr=tr, observable="bold")
    table = pd.read_csv(made.folder / "parameters.tsv", sep="\t", index_col=0)
    assert table.at["gamma_f", "upperBound"] == pytest.approx(most, abs=0.01)
