"""`deconvolve` on inputs that are known, behind a Balloon model that is written out apart."""

from pathlib import Path

import deconvolution_checks
import numpy as np
import pandas as pd
import pytest
from benchmarks.simulated_image import STEP, balloon
from scipy.signal import lfilter
from scipy.stats import norm

import neurovascular as nv
from neurovascular.studies.builder.inheritance import load_template
from neurovascular.workflows.deconvolve import estimation, input_priors
from neurovascular.workflows.deconvolve.recording import Recording
from neurovascular.workflows.deconvolve.smoothness import Process
from neurovascular.workflows.deconvolve.vessels import of_the_prior

TRUE = {"a_CBF": 0.2, "kappa_f": 0.65, "gamma_f": 0.41, "tau": 1.0}
KNOWN = TRUE | {"alpha": 0.33, "E0": 0.34, "V0": 0.02}


def bold_of(levels, noise, seed=0):
    """At the middle of each second, for which the input has one level."""
    fine = round(1 / STEP)
    clean = balloon(np.repeat(levels, fine), pd.DataFrame([TRUE]))[fine // 2 :: fine, 0]
    return clean + noise * np.random.default_rng(seed).standard_t(6, len(clean)) / 1.22


def smooth_input(count, seed=0):
    return 0.6 + lfilter([0.25], [1, -0.8], np.random.default_rng(seed).normal(size=count))


def deconvolved(columns, folder, **options):
    pd.DataFrame(columns).to_csv(folder / "data.csv", index=False)
    options = {"like": "balloon_rn", "observable": "bold", "tr": 1, "out": folder / "out"} | options
    return nv.deconvolve(data=folder / "data.csv", **options)


def holds(band, truth):
    return np.mean((band["lower"] <= truth) & (truth <= band["upper"]))


@pytest.fixture(scope="module")
def vessels():
    return of_the_prior(load_template("balloon_rn"), ["bold"], KNOWN, 0)


def test_one_run_gives_the_slopes_by_every_step(vessels):
    levels, edges, times = smooth_input(100), np.arange(100.0), {"bold": np.arange(100) + 0.5}
    found = vessels.best.response(edges, levels, times, 32)["bold"]
    assert found[:, 0] == pytest.approx(bold_of(levels, 0), abs=2e-3)
    for at in (5, 60):
        up, down = (bold_of(levels + side * (edges == at), 0) for side in (0.01, -0.01))
        assert found[at : at + 32, 1 + at % 32] == pytest.approx(
            (up - down)[at : at + 32] / 0.02, abs=3e-3
        )


def test_windows_give_what_one_solve_of_the_whole_run_gives(vessels, monkeypatch):
    run = Recording.of("a", {"bold": pd.Series(bold_of(smooth_input(900), 0.1))}, None, 128)
    parts = estimation.estimated_input([run], vessels, "smooth", {})["band_0"]
    monkeypatch.setattr(estimation, "_CORE", 900)
    whole = estimation.estimated_input([run], vessels, "smooth", {})["band_0"]
    assert np.sqrt(np.mean((parts[0] - whole[0]) ** 2)) < 0.15 * np.mean(whole[2] - whole[0])


def test_each_column_gets_its_input_and_pure_noise_gets_none(nvc, tmp_path):
    truth, noise = (
        smooth_input(400),
        lfilter([0.2], [1, -0.5], np.random.default_rng(1).normal(size=400)),
    )
    pd.DataFrame({"=v1": bold_of(truth, 0.08), "NA": noise, "flat": 3.0}).to_csv(
        tmp_path / "d.csv", index=False
    )
    words = [word for name, value in KNOWN.items() for word in ("--set", f"{name}={value}")]
    said = nvc(
        "deconvolve",
        "--like",
        "balloon_rn",
        "--data",
        tmp_path / "d.csv",
        "--observable",
        "bold",
        "--tr",
        1,
        *words,
        "--out",
        tmp_path / "out",
        "--json",
    ).json
    assert "flat" in said["warnings"][0]
    bands = dict([*nv.open_deconvolution(tmp_path / "out").input.groupby("region")])
    assert np.corrcoef(bands["=v1"]["input"], truth)[0, 1] > 0.8
    assert 0.88 <= holds(bands["=v1"], truth - truth.mean()) <= 0.99
    assert bands["=v1"]["input"].mean() == pytest.approx(0, abs=1e-6)
    assert holds(bands["NA"], 0) > 0.95
    assert 1 < said["series"][0]["resolution"] < 5
    assert (tmp_path / "out" / "input.png").stat().st_size > 10_000


def test_unknown_vessels_widen_the_band_and_a_confound_is_not_taken_for_input(tmp_path, undrawn):
    bold, motion = bold_of(smooth_input(200), 0.08), smooth_input(200, 5)
    pd.DataFrame({"trans_x": motion}).to_csv(tmp_path / "motion.tsv", sep="\t", index=False)
    cases = [(0, {"set": KNOWN}), (0, {}), (5, {})]
    known, clean, moved = (
        deconvolved(
            {"v": bold + size * motion},
            tmp_path,
            confounds=tmp_path / "motion.tsv",
            out=tmp_path / f"{at}",
            **more,
        ).input
        for at, (size, more) in enumerate(cases)
    )
    assert (clean["upper"] - clean["lower"]).mean() > 1.5 * (known["upper"] - known["lower"]).mean()
    pd.testing.assert_frame_equal(moved, clean, atol=1e-3)


@pytest.mark.parametrize("kind", ["nonnegative", "sparse"])
def test_brief_events_are_found_more_sharply_by_a_prior_that_expects_them(kind, tmp_path, undrawn):
    truth = 2.0 * np.isin(range(200), np.cumsum(np.random.default_rng(0).integers(8, 25, 20)))
    plain, found = (
        deconvolved(
            {"v": bold_of(truth, 0.04)}, tmp_path, set=KNOWN, input=each, out=tmp_path / each
        ).input
        for each in ("smooth", kind)
    )
    assert (
        np.corrcoef(found["input"], truth)[0, 1] > np.corrcoef(plain["input"], truth)[0, 1] + 0.03
    )
    assert holds(found[truth == 0], 0) > 0.8
    assert kind == "sparse" or found["lower"].min() == 0


def test_expectation_propagation_is_exact_for_steps_that_are_independent():
    values, grid = np.array([-1.0, 0.2, 3.0]), np.linspace(0, 8, 8001)
    found = input_priors.posterior(
        "nonnegative", 4 * np.eye(3), 4 * values, Process(1.2, 1e-3), 1.0
    )
    for at, value in enumerate(values):
        density = norm.pdf(grid, 0, 2) * norm.pdf(value, grid, 0.5)
        inside = (found.lower[at] <= grid) & (grid <= found.upper[at])
        assert found.mean[at] == pytest.approx(np.average(grid, weights=density), abs=2e-3)
        assert np.average(inside, weights=density) == pytest.approx(0.95, abs=2e-3)


def test_a_run_with_two_outputs_gives_back_its_drive_in_its_unit(tmp_path, undrawn):
    truth, times = smooth_input(240), np.arange(240) + 0.5
    curves = of_the_prior(load_template("balloon_rn"), ["bold", "cbf"], KNOWN, 0).best.response(
        times - 0.5, 0.5 * truth, {"bold": times, "cbf": times}
    )
    noise = np.random.default_rng(0).normal(size=(2, 240))
    table = pd.DataFrame(
        {
            "time": times,
            "bold": curves["bold"][:, 0] + 0.1 * noise[0],
            "cbf": curves["cbf"][:, 0] + noise[1],
        }
    )
    table.to_csv(tmp_path / "data.csv", index=False)
    pd.DataFrame({"time": times - 0.5, "calcium": truth}).to_csv(
        tmp_path / "drive.csv", index=False
    )
    study = nv.new(
        tmp_path / "s", like="balloon_rn", data=tmp_path / "data.csv", drive=tmp_path / "drive.csv"
    )
    band = nv.deconvolve(
        like=nv.fit(study, out=tmp_path / "r", starts=2, workers=1), out=tmp_path / "o"
    ).input
    assert band["time"].to_numpy() == pytest.approx(times)
    assert np.polyfit(band["input"], truth, 1)[0] == pytest.approx(1, abs=0.15)
    assert holds(band, truth - truth.mean()) >= 0.88


def test_what_cannot_be_deconvolved_is_refused_before_anything_is_written(tmp_path):
    bold = bold_of(smooth_input(60), 0.1)
    for columns, options, cause in [
        ({"v": bold[:12]}, {}, "fewer than 20 samples"),
        ({"v": np.arange(60) * 0 + 2.0}, {}, "Nothing is left"),
        ({"v": bold}, {"input": "spares"}, "sparse"),
        ({"v": bold}, {"set": {"tua": 1}}, "tau"),
        ({"v": bold}, {"like": "tesler2023"}, "does not forget its input"),
        ({"v": bold}, {"out": tmp_path}, "is not a deconvolution"),
    ]:
        with pytest.raises(nv.InputError, match=cause):
            deconvolved(columns, tmp_path, **options)
        assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sten2023", "balloon_two_input", "davis"])
def test_other_models_follow_the_input_too(model, tmp_path, undrawn):
    truth = np.repeat(np.arange(12) % 2, 12)
    found = deconvolved({"v": bold_of(0.5 * truth, 0.05)}, tmp_path, like=model)
    assert found.series.at[0, "r2"] > 0.8
    assert (
        max(np.corrcoef(np.roll(found.input["input"], lag), truth)[0, 1] for lag in range(-3, 4))
        > 0.6
    )


@pytest.mark.real_data("rshrf")
def test_the_input_behind_real_bold_follows_the_measured_calcium(tmp_path, undrawn):
    (times, _, calcium), (file,) = (
        deconvolution_checks.pair(),
        deconvolution_checks.files("rshrf", "*.mat"),
    )
    found = nv.deconvolve(
        like="balloon_rn", data=f"{file}:BOLD_calcium", observable="bold", out=tmp_path
    )
    assert deconvolution_checks.correlation(times, found.input["input"], calcium) >= 0.8


def test_a_stored_result_opens_whole():
    stored = nv.open_deconvolution(Path(__file__).parents[2] / "stored" / "deconvolution_1")
    assert stored.series["region"].tolist() == ["left", "right"]
    assert len(stored.input) == len(stored.fit) == 80
    assert (stored.input["lower"] < stored.input["upper"]).all()
    assert stored.plot().axes
