"""A search begins only with an engine whose derivatives agree with finite differences."""

import numpy as np
import pytest
from simulated_runs import design, response, with_values
from small_models import measurement_table, parameter_table, problem_of

import neurovascular as nv
from neurovascular import catalog
from neurovascular.errors import NvcWarning
from neurovascular.solver.amici_engine import AmiciEngine
from neurovascular.solver.fast_engine import FastEngine
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.noise import with_noise
from neurovascular.studies.priors import with_prior
from neurovascular.workflows.fit.engine_check import trusted_engine
from neurovascular.workflows.runs import checkpoints
from neurovascular.workflows.runs.settings import Settings

pytestmark = pytest.mark.usefixtures("quick_amici")
TIMES = np.array([0.5, 1, 2, 3, 5])


def losing_a_column(engine):
    advance = engine.advance

    def faulty(*arguments):
        course = advance(*arguments)
        course.sensitivities[:, 1:] = 0
        return course

    return faulty


@pytest.mark.parametrize(
    ("faulty", "used"), [([FastEngine], "amici"), ([FastEngine, AmiciEngine], "differences")]
)
def test_wrong_derivatives_change_the_engine_for_the_whole_run(tmp_path, monkeypatch, faulty, used):
    for engine in faulty:
        monkeypatch.setattr(engine, "advance", losing_a_column(engine))
    problem = problem_of(
        tmp_path / "problem",
        "x = 0; k = 1; a = 1; x' = a - k*x",
        observables="observableId,observableFormula,noiseFormula|y,x,0.01",
        parameters=parameter_table(k=1, a=1),
        measurements=measurement_table(TIMES, 6 * (1 - np.exp(-0.5 * TIMES))),
    )
    with pytest.warns(NvcWarning, match="derivatives that are not right, so this run uses AMICI"):
        run = nv.fit(problem, out=tmp_path / "run", workers=1)
    assert run.parameters == pytest.approx({"k": 0.5, "a": 3}, rel=1e-4)
    assert checkpoints.objective_of(run).engine == used
    assert nv.profile(run.folder, workers=1).flat_groups == []


@pytest.mark.parametrize(
    "switch",
    [
        "u = 0; at (time > k): u = 1",
        "u := piecewise(1, time > k, 0)",
        pytest.param("u := min(floor(time/k), 1)", marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("error::neurovascular.errors.NvcWarning")
def test_the_time_of_a_switch_is_fitted(tmp_path, switch):
    problem = problem_of(
        tmp_path / "problem",
        f"x = 0; k = 1; x' = u - x; {switch}",
        observables="observableId,observableFormula,noiseFormula|y,x,0.01",
        measurements=measurement_table(TIMES, 1 - np.exp(-np.maximum(TIMES - 1.4, 0))),
    )
    run = nv.fit(problem, out=tmp_path / "run", workers=1)
    assert run.parameters["k"] == pytest.approx(1.4, rel=1e-4)


@pytest.mark.filterwarnings("error::neurovascular.errors.NvcWarning")
@pytest.mark.parametrize(
    "problem",
    [
        name if name == "sten2023_drew" else pytest.param(name, marks=pytest.mark.slow)
        for name in catalog.problem_ids()
    ],
)
def test_there_is_no_false_alarm_in_the_catalogue(problem):
    objective = Objective(load_study(problem, "synthetic"))
    for seed, start in enumerate(["nominal", *["scratch"] * 6]):
        assert trusted_engine(objective, Settings(start, 1, seed, "racing", "fast")) == "fast"


@pytest.mark.filterwarnings("error::neurovascular.errors.NvcWarning")
@pytest.mark.parametrize(("noise", "prior"), [("white", "flat"), ("ar1", "physiological")])
def test_there_is_none_with_estimated_noise_and_drift_either(noise, prior):
    study = design(2.0 * np.arange(150), [(10 + 30 * block, 8) for block in range(9)])
    study = with_values(study, response(study) + np.random.default_rng(0).normal(0, 0.3, 150))
    objective = Objective(with_prior(with_noise(study, noise), prior))
    for seed, start in enumerate(["nominal", *["scratch"] * 8]):
        assert trusted_engine(objective, Settings(start, 1, seed, "racing", "fast")) == "fast"
