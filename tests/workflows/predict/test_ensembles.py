import numpy as np
import pytest
from known_posterior import exact, line_study
from make_ensembles import far_apart, make_ensemble
from scipy import stats

from neurovascular import catalog, check
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study

PROBLEMS = [name for name in catalog.problem_ids() if name.startswith("sten20")]


def test_an_ensemble_fills_the_accepted_ellipse_and_stays_inside():
    mean, covariance = exact()
    study = line_study()
    study.parameters["nominalValue"] = mean
    shifts = make_ensemble(study, 48, workers=1).to_numpy() - mean
    rises = np.einsum("si,ij,sj->s", shifts, np.linalg.inv(covariance), shifts)
    limit = min(stats.chi2.ppf(0.95, 2), stats.chi2.ppf(0.95, 8) - check(study).chi2)
    assert rises[0] == 0
    assert len(rises) > 40
    assert 0.7 * limit < rises.max() <= limit


def test_the_most_distant_points_are_chosen_and_none_twice():
    points = np.array([[0.0], [1], [10], [10], [4]])
    assert far_apart(points, 3) == [0, 2, 4]
    assert far_apart(points, 9) == [0, 2, 4, 1]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_committed_ensemble_starts_with_the_nominal_set_and_keeps_the_bounds(problem):
    study = load_study(problem, "synthetic")
    sets, table = study.ensemble(), study.parameters.query("estimate == 1")
    assert list(sets.columns) == list(table.index)
    assert 100 <= len(sets.drop_duplicates()) == len(sets) <= 200
    assert sets.iloc[0].to_numpy() == pytest.approx(table["nominalValue"].to_numpy(), rel=1e-12)
    assert (sets.min() >= table["lowerBound"] * (1 - 1e-9 * np.sign(table["lowerBound"]))).all()
    assert (sets.max() <= table["upperBound"] * (1 + 1e-9)).all()


@pytest.mark.real_data
@pytest.mark.parametrize("every", [50, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_committed_sets_are_accepted(problem, every):
    study = load_study(problem)
    objective, quick = Objective(study, "amici"), Objective(study)
    allowed = objective.evaluate(objective.nominal).cost + stats.chi2.ppf(0.95, len(objective.ids))
    for values in study.ensemble().iloc[::-every].to_dict("records"):
        evaluation = objective.evaluate(objective.scaled(values))
        assert not quick.unstable_rest(quick.scaled(values))
        assert evaluation.chi2 <= stats.chi2.ppf(0.95, objective.points)
        assert evaluation.cost <= allowed
