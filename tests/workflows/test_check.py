"""The published figures, and the derivatives behind a fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neurovascular
from neurovascular import catalog
from neurovascular.model.setup import Setup
from neurovascular.model.stimulus import PulseTrain
from neurovascular.solver.simulator import simulate_setup
from neurovascular.stats.compared import held_out
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study, load_without_recordings

# From an independent implementation of the papers' models.
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "chi2_by_series.tsv", sep="\t")
PUBLISHED = {
    "sten2023_drew": (282, 292.60, 0),
    "sten2023_drew_time_variant": (282, 199.69, 0),
    "sten2023_uhlirova": (190, 49.06, 0),
    "sten2023_desjardins": (354, 355.13, 0),
    "sten2023_shmuel": (160, 124.79, 51.34),
    "sten2023_huber": (122, 33.09, 21.55),
    "sundqvist2024_meta": (3347, 2033.43, 0),
    "sundqvist2024_som": (1548, 1027.61, 0),
}


@pytest.mark.real_data
@pytest.mark.parametrize("problem", PUBLISHED)
def test_published_chi2_by_series(nvc, problem):
    result = nvc("check", problem, "--json").json
    figures = result["points"], round(result["chi2"], 2), round(result["penalty"], 2)
    assert figures == PUBLISHED[problem]
    assert (result["data"], result["passed"], result["demands_met"]) == ("published", True, True)
    ours = pd.DataFrame(result["series"]).set_index(["role", "experiment", "observable"])
    for row in REFERENCE[REFERENCE["problem"] == problem].itertuples():
        points, chi2 = ours.loc[(row.role, row.experiment, row.observable)]
        assert (points, chi2) == (row.points, pytest.approx(row.chi2, rel=1e-3, abs=0.02))


@pytest.mark.real_data
@pytest.mark.parametrize("problem", PUBLISHED)
def test_the_best_set_costs_less_than_the_published_one(problem):
    best = neurovascular.check(problem, parameters="best")
    _, chi2, penalty = PUBLISHED[problem]
    assert best.cost < chi2 + penalty - 0.01
    assert best.passed
    assert best.demands_met
    study = load_study(problem)
    values = pd.Series(study.parameter_set("best"))
    assert values.between(study.parameters["lowerBound"], study.parameters["upperBound"]).all()


@pytest.mark.real_data
def test_the_best_set_of_the_meta_analysis_predicts_no_worse_than_the_published_one():
    study = held_out(load_study("sundqvist2024_meta"))
    objective = Objective(study)
    best, published = (objective.scaled(study.parameter_set(n)) for n in ("best", "published"))
    assert objective.evaluate(best).chi2 < objective.evaluate(published).chi2


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_a_value_on_its_bound_is_not_reported_beyond_it(end):
    objective = Objective(load_without_recordings("sundqvist2024_meta"))
    table = objective.study.parameters.loc[objective.ids]
    values = pd.Series(objective.linear(getattr(objective, end)))[objective.ids]
    assert values.between(table["lowerBound"], table["upperBound"]).all()
    np.testing.assert_allclose(values, table[f"{end}Bound"], rtol=1e-12)


@pytest.mark.real_data
def test_the_reconstruction_passes_and_says_what_it_is(nvc):
    result = nvc("check", "sten2020_uhlirova", "--json").json
    assert result["chi2"] < result["cutoff"] == pytest.approx(223.16, abs=0.01)
    assert "reconstruction" in result["notes"][0]


@pytest.mark.real_data
def test_a_missed_demand_costs_its_weight_at_each_time():
    # With no NPY arm, −NPY ≥ 0.1·NO fails wherever NO is above rest.
    result = neurovascular.check("sten2023_desjardins", parameters={"gain_NPY": 0})
    missed = result.demands.set_index("lesser")["missed"]
    assert missed["0.1*effect_NO + effect_NPY"] > 0
    assert result.penalty == 5 * missed.sum()
    assert not result.demands_met


LARGE = ("sten2023_desjardins", "sundqvist2024_meta", "sundqvist2024_som")


@pytest.mark.parametrize(
    "problem",
    [pytest.param(p, marks=[pytest.mark.slow] * (p in LARGE)) for p in catalog.problem_ids()],
)
def test_jacobians_agree_with_finite_differences_of_amici(problem):
    study = load_study(problem, "synthetic")
    if problem == "sundqvist2024_meta":  # both rests, and 800 pulse edges
        series = study.series()
        chosen = series["experiment"].isin(["moon_inhibitory_20hz_20s", "vazquez_sensory_vgat"])
        study = study.with_series(series[chosen], "synthetic")
    reference, fast = Objective(study, "amici"), Objective(study, "fast")
    x, points = reference.nominal, reference.points
    jacobians = [each(x, True)[1][:points] for each in (reference, fast)]
    scale = np.abs(jacobians[0]).max()
    np.testing.assert_allclose(jacobians[1], jacobians[0], atol=2e-3 * scale)
    for direction in np.random.default_rng(1).normal(size=(2, len(x))):
        ahead, behind = (reference.residuals(x + h * direction)[:points] for h in (1e-4, -1e-4))
        difference = (ahead - behind) / 2e-4
        for jacobian in jacobians:
            error = np.linalg.norm(jacobian @ direction - difference)
            assert error < 2e-3 * np.linalg.norm(difference)


@pytest.mark.parametrize("engine", ["amici", "fast"])
def test_an_evaluation_leaves_nothing_behind(engine):
    objective = Objective(load_study("sundqvist2024_som", "synthetic"), engine)
    a = objective.nominal
    first, other, again = (objective.residuals(x) for x in (a, a + 0.01, a))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("problem", [p for p in catalog.problem_ids() if p.startswith("sten")])
def test_without_a_stimulus_nothing_moves(problem):
    study = load_study(problem, "synthetic")
    for experiment in study.experiments:
        quiet = Setup({**study.setup(experiment).values, **PulseTrain().constants()})
        table = simulate_setup(study.model, quiet, [0, 1, 10, 300]).drop(columns="time")
        rest = [float(name.endswith("_ratio")) for name in table]
        assert np.abs(table - rest).to_numpy().max() < 1e-6, experiment


def test_missing_recordings_are_not_replaced_silently(nvc, tmp_path, monkeypatch):
    monkeypatch.setenv("NVC_DATA_DIR", str(tmp_path))
    result = nvc("check", "sten2023_drew")
    assert (result.code, result.out) == (2, "")
    assert "nvc data fetch" in result.err


def test_own_table_without_errors_gets_an_estimated_noise(tmp_path):
    series = load_study("sten2023_drew", "synthetic").series()
    series[["experiment", "observable", "time", "mean"]].to_csv(tmp_path / "own.csv", index=False)
    run = neurovascular.fit("sten2023_drew", data=tmp_path / "own.csv", out=tmp_path / "run")
    for name, sem in series.groupby("observable")["sem"].first().items():
        assert run.parameters[f"noise_{name}"] == pytest.approx(sem, rel=0.3)
    # At the likelihood's optimum each noise level is the root mean square of its residuals.
    assert run.summary["chi2"] == pytest.approx(len(series), rel=0.01)
