"""Sampling, and the bands that are made from it."""

import shutil

import numpy as np
import pandas as pd
import pytest
from known_posterior import Z, exact, line_study, shape
from scipy import signal, stats

from neurovascular import InputError, NvcWarning, fit, predict, sample
from neurovascular.mcmc.diagnostics import diagnose, is_too_narrow, spread
from neurovascular.workflows.predict.prediction import read_predictions
from neurovascular.workflows.predict.settled import doubt_about_curves

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # ArviZ announces its version 1


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit(line_study(), out=tmp_path_factory.mktemp("sample") / "run")


@pytest.fixture(scope="module")
def samples(fitted):
    return sample(fitted, sampler="tempering", samples=4000, temperatures=1, workers=1)


@pytest.fixture
def folder(fitted, tmp_path):
    ignore = shutil.ignore_patterns("sample", "predict", "accepted")
    return shutil.copytree(fitted.folder, tmp_path / "run", ignore=ignore)


def quantile_error(effective_size):
    """The standard error of a normal sample's 97.5 % quantile, in deviations."""
    return np.sqrt(0.025 * 0.975 / effective_size) / stats.norm.pdf(Z)


def test_credible_intervals_of_a_straight_line(samples, fitted):
    mean, covariance = exact()
    assert samples.converged
    assert samples.notes == fitted.state
    for row, centre, variance in zip(
        samples.summary.itertuples(), mean, covariance.diagonal(), strict=True
    ):
        found = (np.array([row.lower, row.median, row.upper]) - centre) / variance**0.5
        assert found == pytest.approx([-Z, 0, Z], abs=3 * quantile_error(row.ess_tail))
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert samples.draws["V0"].corr(samples.draws["offset"]) == pytest.approx(correlation, abs=0.04)


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_effective_size_is_that_of_an_autoregressive_series(memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(2, 4, 100_000)))
    draws[1, 0] += 2 * draws.std()  # a chain that lies apart
    found = diagnose(np.moveaxis(draws, 0, -1))
    assert found.at[0, "ess_bulk"] == pytest.approx(4e5 * (1 - memory) / (1 + memory), rel=0.1)
    assert found.at[0, "r_hat"] < 1.01 < found.at[1, "r_hat"]


def test_chains_that_never_moved_have_no_diagnostics():
    assert diagnose(np.ones((4, 100, 1))).isna().all(axis=None)


@pytest.mark.parametrize("deviation", [1, 0.85])
def test_chains_that_agree_but_are_too_narrow_are_noticed(deviation):
    points = deviation * np.random.default_rng(0).normal(size=(4, 500, 10))
    assert diagnose(points)["r_hat"].max() < 1.01
    value, error = spread(points, points)  # the gradient of a standard normal's potential
    assert value == pytest.approx(deviation**2, abs=3 * error)
    assert is_too_narrow(value, error) == (deviation < 1)


def test_curves_are_judged_by_themselves():
    rows = pd.DataFrame({"experiment": "a", "observable": "b", "time": range(3)})
    chains = np.repeat(range(4), 300)
    values = np.random.default_rng(0).normal(size=(1200, 3)) * [0, 1, 1]
    assert doubt_about_curves(rows, values, chains) == ""
    values[chains == 0, 2] += 1
    assert "at 1 of 3 points" in doubt_about_curves(rows, values, chains)


def test_short_chains_get_a_warning_and_can_be_continued(folder, nvc, tmp_path):
    arviz = pytest.importorskip("arviz")
    files = ("--arviz", tmp_path / "draws.nc", "--plot", tmp_path / "draws.pdf")
    words = ("--seed", 3, "--temperatures", 2, "--chains", 2, "--workers", 1)
    assert "no draws yet" in nvc("sample", folder, "--samples", 20, *words, *files).err
    assert nvc("report", folder, "--no-bands").code == 0
    assert nvc("predict", folder, "--envelope", "--explore", 0, "--workers", 1).code == 0
    longer = nvc("sample", folder, "--samples", 330, "--workers", 1, *files, "--json")
    assert "have not converged" in longer.err
    assert (longer.json["converged"], longer.json["samples"]) == (False, 330)
    shutil.rmtree(folder / "sample")
    with pytest.warns(NvcWarning, match="not converged"):
        at_once = sample(folder, samples=330, seed=3, chains=2, temperatures=2, workers=1)
    exported = arviz.from_netcdf(tmp_path / "draws.nc").posterior["V0"].to_numpy()
    assert np.array_equal(exported, at_once.draws["V0"].to_numpy().reshape(2, 30))


def test_pypesto_reads_and_plots_the_samples(samples):
    import matplotlib.pyplot as plt
    from pypesto import visualize
    from pypesto.sample import calculate_ci_mcmc_sample

    result = samples.result
    lower, upper = calculate_ci_mcmc_sample(result, 0.95)
    assert lower == pytest.approx(samples.summary["lower"].to_numpy())
    assert upper == pytest.approx(samples.summary["upper"].to_numpy())
    chain = result.sample_result
    assert chain.trace_neglogpost[0, 5] == pytest.approx(
        result.problem.objective(chain.trace_x[0, 5])
    )
    assert visualize.sampling_parameter_traces(result) is not None
    plt.close("all")


def reach_of_accepted_sets(run):
    """How many deviations an accepted set can lie from the fit: 8 points, 2 parameters."""
    return np.sqrt(min(stats.chi2.ppf(0.95, 2), stats.chi2.ppf(0.95, 8) - run.summary["chi2"]))


def in_deviations(prediction, duration):
    """The bands of BOLD from 1 s on, as distances from the exact mean."""
    mean, covariance = exact()
    values = prediction.bands.iloc[1:].select_dtypes("number").drop(columns="time")
    return (values.div(shape(duration)[1:], axis=0) - mean[0]) / covariance[0, 0] ** 0.5


@pytest.mark.slow
def test_both_bands_under_another_protocol(fitted, samples):
    options = {"outputs": "bold", "duration": 6, "until": 8, "step": 1, "draws": 1000}
    prediction = predict(fitted, name="longer", envelope=True, workers=1, **options)
    found, reach = in_deviations(prediction, 6), reach_of_accepted_sets(fitted)
    assert np.abs(found["fit"]).max() < 0.01
    for column, end in (("credible_lower", -Z), ("credible_median", 0), ("credible_upper", Z)):
        assert found[column].to_numpy() == pytest.approx(
            end, abs=3 * quantile_error(min(samples.summary["ess_tail"].min(), 1000))
        )
    assert found["envelope_upper"].between(0.85 * reach, reach + 0.01).all()
    assert found["envelope_lower"].between(-reach - 0.01, -0.85 * reach).all()
    assert "not a credible interval" in prediction.labels["envelope"]
    assert prediction.converged
    assert prediction.labels["credible"] == "95 % credible interval from 1000 draws"
    (stored,) = read_predictions(fitted)
    pd.testing.assert_frame_equal(stored.bands, prediction.bands, check_exact=True)
    assert stored.labels == prediction.labels


def test_without_samples_there_is_an_envelope_and_no_credible_interval(folder, fitted, nvc):
    words = ("--output", "bold", "--step", 1, "--workers", 1, "--plot", folder / "bands.png")
    result = nvc("predict", folder, *words, "--envelope", "--json")
    assert "has not been sampled" in result.err
    assert list(result.json["labels"]) == ["envelope"]
    found, reach = in_deviations(read_predictions(folder)[0], 4), reach_of_accepted_sets(fitted)
    assert found["credible_lower"].isna().all()
    assert found["envelope_upper"].between(0.7 * reach, reach + 0.01).all()
    assert found["envelope_lower"].between(-reach - 0.01, -0.7 * reach).all()


def test_a_fit_that_fails_the_test_has_no_envelope(tmp_path):
    run = fit(line_study({"0 * offset": 1}), out=tmp_path / "run")
    with pytest.warns(NvcWarning) as caught:
        prediction = predict(run, envelope=True, workers=1)
    assert any("no set passes the χ² test" in str(each.message) for each in caught)
    assert prediction.labels == {}
    assert prediction.bands["fit"].notna().all()


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        (sample, {"chains": 1}, "chains must be a whole number of at least 2"),
        (sample, {"samples": 100.5}, "whole number"),
        (sample, {"seed": -1}, "seed"),
        (sample, {"sampler": "nuts"}, "Valid: hmc, tempering"),
        (sample, {"time_limit": float("nan")}, "finite"),
        (predict, {"outputs": ["blod"]}, "unknown output"),
        (predict, {"experiment": "blok"}, "Did you mean block"),
        (predict, {"set": {"V1": 1}}, "unknown parameter"),
        (predict, {"name": "../sample"}, "letters, digits"),
        (predict, {"until": -1}, "until"),
    ],
)
def test_bad_input_is_refused_before_any_work(folder, command, options, cause):
    with pytest.raises(InputError, match=cause):
        command(folder, **options)
    assert not (folder / command.__name__).exists()
