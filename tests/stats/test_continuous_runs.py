"""Nuisance terms and autocorrelated noise, against dense matrices and finite differences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space
from scipy.stats import gamma, multivariate_normal
from simulated_runs import autocorrelated, design, recorded, response, with_values

import neurovascular as nv
from neurovascular.errors import InputError
from neurovascular.model.canonical import canonical_response
from neurovascular.model.steps import Steps
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study, read_study, save_study
from neurovascular.studies.noise import with_noise
from neurovascular.studies.nuisance import MOST_COSINES, drift_basis, nuisance_parts

BLOCKS = [(12 + 41 * k, 4 + 5 * (k % 4)) for k in range(14)]
TIMES = np.arange(0, 600, 2.0)


def uneven_study(seed, noise, sem):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.choice(np.arange(0, 200, 1.5), 90, replace=False))
    study = design(times, BLOCKS[:5], sem=rng.uniform(0.2, 0.5, 90) if sem else np.nan)
    motion = pd.DataFrame({"experiment": "run", "time": times, "x": rng.normal(size=90)})
    study = with_noise(replace(recorded(study, seed), confounds=motion), noise)
    shuffled = study.measurements.sample(frac=1, random_state=seed).reset_index(drop=True)
    return replace(study, measurements=shuffled), rng


@pytest.mark.parametrize("sem", [False, True])
@pytest.mark.parametrize("noise", ["white", "ar1"])
def test_cost_is_the_density_of_what_nuisance_terms_cannot_explain(noise, sem):
    study, rng = uneven_study(1, noise, sem)
    objective, table = Objective(study), study.measurements
    times, order = table["time"].to_numpy(), np.argsort(table["time"].to_numpy())
    terms = np.empty((90, 5))
    terms[order] = np.column_stack([drift_basis(times[order], 128), study.confounds["x"]])
    contrasts, gaps = null_space(terms.T), []
    for _ in range(3):
        x = objective.nominal + 0.1 * rng.normal(size=len(objective.ids))
        found, tau = objective.evaluate(x), objective.linear(x).get("noise_time_bold", 1e-9)
        covariance = np.exp(-abs(times - times[:, None]) / tau) * np.outer(*[found.sigma] * 2)
        errors = table["measurement"].to_numpy() - found.simulated
        dense = multivariate_normal(cov=contrasts.T @ covariance @ contrasts)
        density = dense.logpdf(contrasts.T @ errors)
        gaps.append((found.llh - density, found.cost + 2 * density))
        weighted = np.linalg.solve(covariance, terms)
        expected = terms @ np.linalg.solve(weighted.T @ terms, weighted.T @ errors)
        assert found.nuisance == pytest.approx(expected, abs=1e-8)
    assert np.ptp(gaps, axis=0) == pytest.approx(0, abs=1e-7)
    assert sem or gaps[0][0] == pytest.approx(0, abs=1e-7)
    assert objective.degrees_of_freedom == 85


@pytest.mark.parametrize("sem", [False, True])
@pytest.mark.parametrize("noise", ["white", "ar1"])
def test_jacobian_against_finite_differences(noise, sem):
    objective = Objective(uneven_study(2, noise, sem)[0])
    x, step = objective.nominal + 0.05, 1e-3
    values, jacobian = objective(x, True)
    assert len(values) == objective.residual_count
    moves = step * np.eye(len(x))
    exact = Objective(objective.study, "amici").residuals  # tight enough to take differences of
    slopes = [(exact(x + m) - exact(x - m)) / 2 / step for m in moves]
    real = values != 0  # the other rows only add curvature
    assert jacobian[real] == pytest.approx(np.transpose(slopes)[real], rel=2e-3, abs=2e-3)


def test_offset_and_slow_drift_change_nothing():
    study = recorded(design(TIMES, BLOCKS), 3)
    slow = 700 + 40 * np.cos(np.pi * 9 * (np.arange(300) + 0.5) / 300)
    moved = with_values(study, study.measurements["measurement"] + slow)
    x = Objective(study).nominal
    assert Objective(moved).residuals(x) == pytest.approx(Objective(study).residuals(x), abs=1e-8)


def test_drift_spans_what_nilearn_takes_away():
    first_level = pytest.importorskip("nilearn.glm.first_level")
    theirs = first_level.make_first_level_design_matrix(TIMES, high_pass=1 / 128).to_numpy()
    ours = drift_basis(TIMES, 128)
    assert ours.shape == theirs.shape
    assert ours @ np.linalg.lstsq(ours, theirs, rcond=None)[0] == pytest.approx(theirs, abs=1e-9)


def test_long_runs_and_gaps_are_cut_into_parts():
    study = design(TIMES, BLOCKS)
    long = nuisance_parts(study, "run", np.arange(0, 30_000, 2.0))
    assert max(part.basis.shape[1] for part in long) <= MOST_COSINES + 1
    assert sum(len(part.basis) for part in long) == 15_000
    gapped = nuisance_parts(study, "run", TIMES[(TIMES < 200) | (TIMES >= 400)])
    assert [part.points for part in gapped] == [slice(0, 100), slice(100, 200)]


def test_canonical_response_against_a_sum_on_a_fine_grid():
    fine = np.arange(0, 32, 0.001) + 0.0005
    kernel = gamma.pdf(fine, 6) - gamma.pdf(fine, 16) / 6
    steps = Steps.adding(np.array([-3, 2, 20, 20.01]), np.array([1, -1, 50, -50]), [1.0] * 4)
    times = np.arange(0, 60, 1.3)
    when = times[:, None] - fine
    stimulus = ((when > -3) & (when < 2)) + 50 * ((when > 20) & (when < 20.01))
    expected = stimulus @ kernel / kernel.sum()
    assert canonical_response(steps, times)[:, 0] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observables": {"noiseDistribution": "laplace"}}, "Laplace noise"),
        ({"observables": {"observableTransformation": "log"}}, "scale must be linear"),
        ({"observables": {"noiseFormula": "0.1 + abs(bold)"}}, "one level for all"),
        ({"measurements": {"time": 4.0}}, "two points at 4 s"),
    ],
)
def test_what_a_run_cannot_have_is_refused(change, message):
    study = design(TIMES, BLOCKS)
    tables = {name: getattr(study, name).assign(**columns) for name, columns in change.items()}
    with pytest.raises(InputError, match=message):
        Objective(replace(study, **tables))


def test_too_many_terms_and_missing_confounds_are_refused():
    with pytest.raises(InputError, match="longer --high-pass"):
        Objective(design(TIMES[:20], BLOCKS, period=4.0))
    motion = pd.DataFrame({"experiment": "run", "time": TIMES[1:], "x": TIMES[1:]})
    with pytest.raises(InputError, match="no value at 0 s"):
        Objective(replace(design(TIMES, BLOCKS), confounds=motion))


def test_a_saved_run_has_the_same_cost_and_can_go_back_to_white_noise(tmp_path):
    study, _ = uneven_study(4, "ar1", False)
    save_study(study, tmp_path)
    again = load_study(tmp_path)
    x = Objective(study).nominal
    assert Objective(again).residuals(x) == pytest.approx(Objective(study).residuals(x))
    save_study(with_noise(again, "white"), tmp_path / "white")
    assert read_study(tmp_path / "white" / "problem.yaml").space.ids == study.space.ids[:-1]


def test_fit_recovers_the_truth_and_never_says_that_it_passes(tmp_path, nvc):
    study = recorded(design(TIMES, BLOCKS, ("one", "two")), 5, sigma=0.05)
    held = study.measurements["simulationConditionId"] == "two"
    study = replace(
        study, validation=study.measurements[held], measurements=study.measurements[~held]
    )
    save_study(study, tmp_path / "study")
    command = ("fit", tmp_path / "study", "--out", tmp_path / "run")
    found = nvc(*command, "--json").json
    truth = {"a_CBF": 0.2, "kappa_f": 0.65, "gamma_f": 0.407, "tau": 0.98, "noise_bold": 0.05}
    assert {name: found["parameters"][name] for name in truth} == pytest.approx(truth, rel=0.15)
    assert np.exp(-2 / found["parameters"]["noise_time_bold"]) == pytest.approx(0.6, abs=0.12)
    assert found["validation_r2"] > 0.98 > found["canonical_validation_r2"] > 0.5
    assert (found["passed"], found["warnings"], found["on_bounds"]) == (None, [], [])
    assert "pass" not in nvc(*command).out
    white = nvc("check", tmp_path / "study", "--parameters", tmp_path / "run", "--noise", "white")
    assert "which --noise ar1 allows for" in white.out


@pytest.mark.parametrize("late", [-6.0, 4.0])
def test_events_on_another_clock_get_their_shift(late):
    truth = recorded(design(TIMES, BLOCKS), 6, sigma=0.2).measurements["measurement"]
    study = with_values(design(TIMES, [(onset + late, length) for onset, length in BLOCKS]), truth)
    study = replace(study, info=replace(study.info, understood={"shift": 1.0}))
    result = nv.check(study)
    assert result.suggested_shift == pytest.approx(1 - late, abs=0.5)
    assert f"--shift {result.suggested_shift:g}" in result.warnings[0]


def test_noise_alone_gets_a_warning_and_no_shift():
    study = design(TIMES, BLOCKS)
    noise = recorded(study, 7).measurements["measurement"] - response(study)
    result = nv.check(with_values(study, noise), parameters={"a_CBF": 3.0})
    assert result.suggested_shift is None
    assert result.on_bounds == ["a_CBF"]
    assert any("next to nothing" in text for text in result.warnings)


@pytest.mark.filterwarnings("ignore:Noise is estimated")
@pytest.mark.slow
def test_later_commands_keep_the_runs_noise_and_prior(tmp_path, nvc):
    study = recorded(design(TIMES[:100], BLOCKS[:5], ("one", "two"), estimate=("a_CBF", "tau")), 8)
    run = nv.fit(study, prior="physiological", out=tmp_path / "run")
    peak = nv.profile(run, output="bold", at=20, experiment="one", workers=1).intervals.iloc[0]
    truth = response(study)[10]
    assert peak["lower"] < truth < peak["upper"] < 2 * truth
    page = nv.report(run, bands=False).read_text(encoding="utf-8")
    assert "Autocorrelated" in page and "95 % of the prior" in page and "passes" not in page
    models = ["balloon_rn", "balloon_two_input"]
    ranked = nv.compare(
        run.study, models, hold_out=["two"], starts=2, workers=1, out=tmp_path / "c"
    )
    for each in ranked.runs.values():
        assert (each.summary["noise"], each.summary["prior"]) == ("ar1", "physiological")
        assert each.summary["degrees_of_freedom"] == 96
        assert each.summary["validation_r2"] > 0.5


def test_slow_noise_that_a_lag_happens_to_fit_gets_no_shift():
    study = design(np.arange(0, 300, 0.2), BLOCKS[:7])
    for seed in range(5):
        noise = autocorrelated(np.random.default_rng(seed), 1500, sigma=3, rho=0.98)
        assert nv.check(with_values(study, noise)).suggested_shift is None
