import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import neurovascular
from neurovascular import catalog
from neurovascular.errors import InputError, SimulationError
from neurovascular.stats.least_squares import minimise
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.workflows.fit.starts import Starts


def drew_with(*estimated):
    study = load_study("sten2023_drew", "synthetic")
    estimate = study.parameters.index.isin(estimated).astype(int)
    return replace(study, parameters=study.parameters.assign(estimate=estimate))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_least_squares_finds_the_bounded_optimum(seed):
    rng = np.random.default_rng(seed)
    a, b, ends = rng.normal(size=(12, 6)), 5 * rng.normal(size=12), (-np.ones(6), np.ones(6))
    descent = minimise(lambda x, _: (a @ x - b, a), np.zeros(6), ends, iterations=200)
    assert descent.converged
    assert descent.cost == pytest.approx(2 * lsq_linear(a, b, ends, "bvls").cost, abs=1e-3)


def test_least_squares_follows_a_curved_valley_past_failures():
    def residuals(x):
        if x[1] < -0.05:
            raise SimulationError("outside")
        return np.array([100 * (x[1] - x[0] ** 2), 10 * (1 - x[0])])

    def both(x, _):
        return residuals(x), np.array([[-200 * x[0], 100], [-10, 0]])

    ends = np.full(2, -5.0), np.full(2, 5.0)
    descent = minimise(both, np.array([-1.2, 1]), ends, iterations=100)
    np.testing.assert_allclose(descent.x, 1, atol=1e-4)


@pytest.mark.parametrize("problem", catalog.problem_ids())
def test_starts_are_often_feasible_and_ignore_the_nominal_values(problem):
    study = load_study(problem, "synthetic")
    blind = replace(study, parameters=study.parameters.assign(nominalValue=np.nan))
    objective, feasible = Objective(blind, "search"), 0
    for seed in range(20):
        x = Starts(objective).draw(np.random.default_rng(seed))
        assert ((objective.lower <= x) & (x <= objective.upper)).all()
        try:
            feasible += np.isfinite(objective.residuals(x)).all()
        except SimulationError:
            continue
    assert feasible >= 4
    assert np.array_equal(x, Starts(Objective(study)).draw(np.random.default_rng(19)))


@pytest.mark.real_data
def test_drew_from_nominal_beats_the_paper(nvc, tmp_path):
    result = nvc("fit", "sten2023_drew", "--from", "nominal", "--out", tmp_path, "--json").json
    assert result["chi2"] < 292.59
    assert (result["passed"], result["penalty"], len(result["parameters"])) == (True, 0, 37)
    again = nvc("check", "sten2023_drew", "--parameters", tmp_path, "--json").json
    assert again["chi2"] == pytest.approx(result["chi2"], abs=1e-6)


@pytest.mark.real_data
def test_drew_passes_from_scratch_and_pypesto_plots_the_result(tmp_path):
    import pypesto.visualize

    run = neurovascular.fit("sten2023_drew", start="scratch", starts=24, out=tmp_path)
    assert run.summary["passed"]
    assert len(run.result.optimize_result) == 24
    best = run.result.optimize_result[0]
    assert run.result.problem.objective(best.x) == pytest.approx(run.summary["chi2"] / 2, rel=1e-3)
    assert pypesto.visualize.waterfall(run.result).lines


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "amici"},
        {"optimizer": "ls_trf"},
        {"optimizer": "L-BFGS-B"},
        {"optimizer": "Nelder-Mead"},
        {"optimizer": "scatter-search", "start": "scratch", "starts": 1},
    ],
    ids=str,
)
def test_other_optimisers_and_engines_reach_the_same_optimum(tmp_path, options):
    study = drew_with("gain_PGE2", "viscosity_v")
    default = neurovascular.fit(study, out=tmp_path / "default").summary["chi2"]
    assert default < neurovascular.check(study).chi2 - 0.05
    other = neurovascular.fit(study, out=tmp_path / "other", **options).summary["chi2"]
    assert other == pytest.approx(default, abs=0.01)


def test_starts_turn_uniform_where_the_recipe_does_not_suit_the_fixed_values(tmp_path):
    # Drew's fixed NPY arm collapses the arteriole at every gain that the recipe draws.
    study = drew_with("gain_PGE2", "viscosity_v")
    run = neurovascular.fit(study, start="scratch", starts=2, workers=1, out=tmp_path)
    assert run.summary["chi2"] < neurovascular.check(study).chi2


def test_a_torn_journal_resumes_to_the_same_result(tmp_path):
    study = drew_with("gain_PGE2", "gain_NO", "k_NO", "viscosity_v")
    options = {"start": "scratch", "starts": 6, "seed": 3, "workers": 1, "out": tmp_path}
    whole = neurovascular.fit(study, **options)
    lines = (tmp_path / "legs.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "legs.jsonl").write_text("".join(lines[:4]) + lines[4][:30])
    record = {key: value for key, value in whole.record.items() if key != "summary"}
    (tmp_path / "run.json").write_text(json.dumps(record | {"finished": False}))
    with pytest.raises(InputError, match="resume"):
        _ = neurovascular.open_run(tmp_path).summary
    assert neurovascular.fit(study, **options).parameters == whole.parameters
    assert (tmp_path / "legs.jsonl").read_text().startswith("".join(lines[:4]))


def test_a_folder_is_never_overwritten_by_another_fit(tmp_path):
    study = drew_with("gain_PGE2")
    stored = neurovascular.fit(study, out=tmp_path / "run").parameters
    with pytest.raises(InputError, match="seed is 0"):
        neurovascular.fit(study, out=tmp_path / "run", seed=1)
    with pytest.raises(InputError, match="problem or data are different"):
        neurovascular.fit(drew_with("gain_NO"), out=tmp_path / "run")
    with pytest.raises(InputError, match="not an empty folder"):
        neurovascular.fit(study, out=tmp_path)
    assert neurovascular.open_run(tmp_path / "run").parameters == stored


def test_a_newer_run_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="Update neurovascular"):
        neurovascular.open_run(tmp_path)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--from scrach", "Did you mean scratch"),
        ("--starts 0", "starts must be"),
        ("--seed -1", "seed must be"),
        ("--time-limit nan", "time_limit must be"),
        ("--optimizer scatter", "scatter-search"),
        ("--workers 0", "workers must be"),
    ],
)
def test_bad_settings_leave_no_folder(nvc, tmp_path, words, cause):
    out = tmp_path / "run"
    result = nvc("fit", "sten2023_drew", "--data", "synthetic", "--out", out, *words.split())
    assert (result.code, out.exists()) == (2, False)
    assert cause in result.err


@pytest.mark.slow
def test_the_demo_says_when_its_data_are_synthetic(nvc, tmp_path, monkeypatch):
    monkeypatch.setenv("NVC_DATA_DIR", str(tmp_path))
    result = nvc("demo", "--out", tmp_path / "demo")
    assert "data: synthetic" in result.out
    assert (tmp_path / "demo" / "fit.png").read_bytes().startswith(b"\x89PNG")
