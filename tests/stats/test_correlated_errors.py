"""The uncertainty of trial averages whose errors correlate."""

from dataclasses import replace

import average_coverage
import numpy as np
import pandas as pd
import pytest
from known_posterior import line_study
from scipy import stats

import neurovascular as nv
from neurovascular.stats.autocorrelation import autocorrelation
from neurovascular.stats.curvature import fit_covariance
from neurovascular.stats.objective import Objective
from neurovascular.stats.sandwich import Sandwich
from neurovascular.studies.noise import with_noise
from neurovascular.studies.noise_models import smoothed

TIMES = np.arange(1, 101) / 4


@pytest.fixture(scope="module")
def response():
    """BOLD for V0 = 1, to which it is proportional."""
    return nv.simulate("balloon_rn", duration=4, until=25, step=0.25)["bold"].to_numpy()[1:] / 0.02


def study_of(trials, source, outputs=("bold",)):
    """V0 alone is estimated, so the model is linear."""
    base = line_study()
    series = pd.DataFrame({"experiment": "block", "time": TIMES, "mean": trials.mean(axis=0)})
    series["sem"] = np.nan if source == "nothing" else stats.sem(trials)
    series = pd.concat([series.assign(observable=name) for name in outputs], ignore_index=True)
    singles = pd.DataFrame(trials, columns=TIMES).rename_axis(index="trial", columns="time").stack()
    singles = singles.reset_index(name="value").assign(experiment="block", observable="bold")
    formulas = pd.DataFrame({"observableFormula": "bold", "noiseFormula": "1"}, list(outputs))
    formulas = formulas.rename_axis("observableId")
    base = replace(base, parameters=base.parameters.loc[["V0"]], observables=formulas.drop("bold"))
    kept = singles.assign(subject="") if source == "replicates" else None
    return with_noise(base.with_series(series, "made up", kept), "correlated")


def least_squares(study, response):
    """V0 by weighted least squares, with the deviation and the test that the product gives it."""
    series = study.series().head(len(TIMES))
    weights = response / smoothed(TIMES, series["sem"].fillna(1).to_numpy() ** 2)
    values = study.nominal | {"V0": weights @ series["mean"] / (weights @ response)}
    if "noise_bold" in values:
        values["noise_bold"] = np.std(series["mean"] - values["V0"] * response)
    objective = Objective(study.adjusted(Sandwich.at(study, values).adjustment_at(values)))
    x = objective.scaled(values)
    passes = objective.evaluate(np.array([0.02])).chi2 <= objective.cutoff
    return values["V0"], fit_covariance(objective, x)[0, 0] ** 0.5, passes


def pink(rng, count):
    spectrum = np.fft.rfft(rng.standard_normal((count, 1000))) / np.sqrt(np.arange(1, 502))
    return 3 * np.fft.irfft(spectrum)[:, : len(TIMES)]


def heavy_tailed_walk(rng, count):
    return 0.03 * rng.standard_t(3, (count, len(TIMES))).cumsum(axis=1)


def test_with_many_replicates_the_interval_is_that_of_their_own_estimates(tmp_path, response):
    trials = 0.02 * response + heavy_tailed_walk(np.random.default_rng(0), 150)
    run = nv.fit(study_of(trials, "replicates"), out=tmp_path / "run")
    weights = response / smoothed(TIMES, stats.sem(trials) ** 2)
    own = trials @ weights / (weights @ response)
    expected = stats.t.interval(0.95, len(own) - 1, own.mean(), stats.sem(own))
    for table in (run.intervals, nv.profile(run, workers=1).intervals):
        found = table.loc[0, ["lower", "upper"]].to_numpy(float)
        assert found == pytest.approx(expected, abs=0.05 * stats.sem(own))
    assert run.parameters["V0"] == pytest.approx(own.mean(), abs=0.01 * stats.sem(own))


@pytest.mark.slow
@pytest.mark.parametrize("source", ["replicates", "sem"])
@pytest.mark.parametrize("noise", [pink, heavy_tailed_walk])
def test_intervals_cover_and_the_truth_passes_on_noise_that_is_not_assumed(response, noise, source):
    rng = np.random.default_rng(1)
    found = [
        least_squares(study_of(0.02 * response + noise(rng, 12), source), response)
        for _ in range(30)
    ]
    estimates, deviations, passes = np.array(found).T
    errors = (estimates - 0.02) / deviations
    # At 95 %, fewer than 25 of 30 have a chance of 0.3 %. Independent errors would give about 10.
    assert np.sum(np.abs(errors) < 1.96) >= 25
    assert passes.sum() >= 25
    assert errors.std() > 0.5  # and not by being far too wide


def test_a_copy_of_a_series_adds_no_certainty(response):
    trials = 0.02 * response + pink(np.random.default_rng(2), 12)
    once, twice = (
        least_squares(study_of(trials, "sem", outputs), response)[1]
        for outputs in (["bold"], ["bold", "again"])
    )
    assert twice == pytest.approx(once, rel=0.05)


def test_a_curve_without_errors_gets_the_deviation_of_its_process(response):
    rho, rng = np.exp(-0.25), np.random.default_rng(3)
    covariance = 0.1**2 * rho ** np.abs(np.subtract.outer(*[np.arange(len(TIMES))] * 2))
    exact = np.sqrt(response @ covariance @ response) / (response @ response)
    curves = rng.multivariate_normal(0.02 * response, covariance, (12, 1))
    with np.errstate(all="ignore"):
        found = [least_squares(study_of(curve, "nothing"), response)[1] for curve in curves]
    assert 0.75 < np.median(found) / exact < 1.5


@pytest.mark.parametrize("seconds", [0.01, 0.5, 3])
def test_the_autocorrelation_of_many_series_is_found_at_uneven_times(seconds):
    rng = np.random.default_rng(4)
    times = np.sort(rng.uniform(0, 30, 400))
    truth = np.exp(-np.abs(np.subtract.outer(times, times)) / seconds)
    z = np.linalg.cholesky(truth) @ rng.standard_normal((400, 40))
    lags = np.array([0.3, 1, 3, 10])
    found = autocorrelation(times, z, np.empty((400, 0)))(lags)
    assert found == pytest.approx(np.exp(-lags / seconds), abs=0.15)


def test_a_rejected_fit_is_widened_and_says_so_in_all_that_is_made_of_it(tmp_path, response):
    noise = 0.05 * np.random.default_rng(5).standard_normal((20, len(TIMES)))
    trials = 0.02 * response + 0.3 * np.sin(TIMES) + noise
    run = nv.fit(study_of(trials, "replicates"), out=tmp_path / "run")
    assert run.summary["passed"] is False
    assert run.intervals.at[0, "lower"] < 0.02 < run.intervals.at[0, "upper"]
    for command, options in [
        (nv.profile, {}),
        (nv.sample, {"samples": 16}),
        (nv.predict, {"explore": 0}),
    ]:
        with pytest.warns(nv.NvcWarning) as said:
            result = command(run, workers=1, **options)
        assert "fails the χ² test" in result.notes[0]
        assert "times as large" in str(said[0].message)


def _covers(tmp_path, name, sets):
    found = [
        average_coverage.trial(tmp_path / f"{source}{seed}", name, source, seed, sampled=seed < 2)
        for seed in range(sets)
        for source in average_coverage.SOURCES
    ]
    shares = pd.DataFrame(found).astype(float).mean()
    # At 95 %, 8 or fewer of 12 have a chance of 0.2 %. Independent errors would give about 3.
    assert shares[["passes", "profile a_CBF", "profile kappa_f"]].min() >= 0.75
    assert shares[["credible a_CBF", "credible kappa_f", "band"]].min() >= 0.5


@pytest.mark.slow
def test_the_commands_cover_under_autoregressive_noise(tmp_path):
    _covers(tmp_path, "ar1", 12)


@pytest.mark.slow
@pytest.mark.real_data("lee2025")
def test_the_commands_cover_under_the_noise_of_real_mice(tmp_path):
    _covers(tmp_path, "lee2025", 12)
