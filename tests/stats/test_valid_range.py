"""No cost exists outside a model's valid range, and `simulate` says when a run leaves it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from simulated_runs import design, with_values

from neurovascular import NvcWarning, catalog, check, simulate
from neurovascular.errors import SimulationError
from neurovascular.model.equations import symbol
from neurovascular.model.model import load_model, model_from_sbml
from neurovascular.model.valid_range import limits_behind, limits_of
from neurovascular.stats.objective import Objective
from neurovascular.stats.simulations import Plan
from neurovascular.studies.folder import load_study
from neurovascular.support.deadline import NEVER
from neurovascular.workflows.fit.multistart import _first_point
from neurovascular.workflows.runs.settings import RACING, Settings

KAPPA, GAMMA = 1 / 1.54, 1 / 2.46
FREQUENCY = np.sqrt(GAMMA - KAPPA**2 / 4)
# Flow is a damped oscillator, so under a block it overshoots its steady change a_CBF/gamma_f.
OVERSHOOT = 1 + np.exp(-KAPPA / 2 * np.pi / FREQUENCY)


def gain_for(lowest_flow):
    return (lowest_flow - 1) * GAMMA / OVERSHOOT


@pytest.fixture(scope="module")
def sparse():
    """A block from 10 to 30 s, and no measurement until flow has recovered."""
    return design(np.r_[0:10, 60:70].astype(float), [(10, 20)])


def run_at(study, engine, gain):
    plan = Plan(study, engine, guarded=True)
    probe = plan.probe(study.experiments[0], None, [symbol("bold")], [0, 60])
    values = study.nominal | {"a_CBF": gain}
    return plan.run(np.array([values[name] for name in plan.estimated]), False).read(probe)


@pytest.mark.parametrize("engine", ["search", "fast", "amici"])
def test_the_limit_of_flow_holds_between_the_measured_times(sparse, engine):
    assert np.isfinite(run_at(sparse, engine, gain_for(0.225)).values).all()
    for flow in (0.199, 0.1, -0.5):
        with pytest.raises(SimulationError, match=r"f falls to its limit of 0\.2 at t = 1\d"):
            run_at(sparse, engine, gain_for(flow))


def test_what_a_coarser_engine_accepts_a_finer_one_accepts_too(sparse):
    """Or a search that ends at the limit would lose its result."""

    def accepts(engine, flow):
        try:
            run_at(sparse, engine, gain_for(flow))
        except SimulationError:
            return False
        return True

    flows = np.linspace(0.196, 0.224, 8)
    lowest = [next(f for f in flows if accepts(e, f)) for e in ("search", "fast", "amici")]
    assert lowest[0] > lowest[1] > lowest[2]


def test_a_cost_is_refused_but_check_gives_it_with_a_warning(sparse):
    objective, clamped = Objective(sparse), {"a_CBF": -0.4}
    with pytest.raises(SimulationError, match="ischaemia"):
        objective.residuals(objective.scaled(sparse.nominal | clamped))
    assert "outside its valid range" in check(sparse, parameters=clamped).warnings[0]


def test_simulate_names_the_time_at_which_flow_passes_its_limit():
    options = {"duration": 20, "until": 60, "step": 60, "engine": "fast"}
    assert not simulate("balloon_rn", set={"a_CBF": gain_for(0.21)}, **options).attrs["warnings"]
    with pytest.warns(NvcWarning, match="outside its valid range in balloon_rn: f falls"):
        table = simulate("balloon_rn", set={"a_CBF": -0.4}, **options)
    t = np.arange(0, 5, 0.001)
    swing = np.cos(FREQUENCY * t) + KAPPA / 2 / FREQUENCY * np.sin(FREQUENCY * t)
    flow = 1 - 0.4 / GAMMA * (1 - np.exp(-KAPPA * t / 2) * swing)
    said = float(re.search(r"t = (\S+) s", table.attrs["warnings"][0])[1])
    assert said == pytest.approx(t[np.argmax(flow < 0.2)], abs=0.05)


def test_oxygen_limits_a_fit_of_bold_but_not_one_of_diameters():
    for problem, rests_on_oxygen in (("sten2023_uhlirova", False), ("sten2023_huber", True)):
        study = load_study(problem, "synthetic")
        objective = Objective(study)
        if rests_on_oxygen:
            greedy = study.nominal | {"k_CMRO2": 0.03}
            with pytest.raises(SimulationError, match="pO2_t falls to its limit of 0"):
                objective.evaluate(objective.scaled(greedy))
        else:  # the published values take the tissue just below 0 mmHg
            assert np.isfinite(objective.evaluate(objective.nominal).cost)
    behind = limits_behind(study.model, frozenset(["arteriole_diameter"]))
    assert {limit.quantity for limit in behind} == {"cbf_ratio", "f_0", "f_1", "f_2"}


def test_a_constraint_in_the_sbml_is_a_limit_too(sparse):
    constraint = """<listOfConstraints><constraint metaid="narrow">
    <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><lt/><ci>v</ci><cn>1.1</cn></apply></math>
    </constraint></listOfConstraints><listOfEvents>"""
    study = replace(
        sparse, model=model_from_sbml(sparse.model.sbml.replace("<listOfEvents>", constraint))
    )
    assert np.isfinite(run_at(study, "fast", 0.05).values).all()
    with pytest.raises(SimulationError, match=r"the constraint .* is broken at t = 1\d"):
        run_at(study, "fast", 0.3)


@pytest.mark.parametrize("name", catalog.model_ids())
def test_each_clamp_of_the_catalogue_has_a_limit_before_it(name):
    model = load_model(name)
    limits = {limit.quantity: limit.limit for limit in limits_of(model)}
    assert limits.keys() == model.info.valid.keys() != set()
    assert {*model.info.feedback} <= {*model.equations.moving}
    for rule in model.equations.rules:
        if rule.startswith("clamp_"):
            assert limits[rule.removeprefix("clamp_")] > model.defaults["lowest_ratio"]


@pytest.mark.parametrize("start", ["nominal", "both", "scratch"])
def test_starts_try_both_signs_of_a_response(start):
    study = design(np.arange(0, 80, 2.0), [(10, 20)], sem=0.05)
    truth = Objective(study)
    negative = truth.evaluate(truth.scaled(study.nominal | {"a_CBF": -0.15})).simulated
    objective = Objective(with_values(study, negative), "search")
    settings, at = Settings(start, 3, 0, RACING, "fast"), objective.ids.index("a_CBF")
    gains = [_first_point(objective, settings, number, NEVER)[0][at] for number in (0, 3, 4)]
    if start != "scratch":  # the nominal gain is positive
        assert gains[0] == pytest.approx(-0.15, abs=0.01)
    if start != "nominal":
        assert gains[1] > 0 > gains[2]


def test_check_says_when_values_lie_at_a_limit(sparse):
    assert "at the edge" in check(sparse, parameters={"a_CBF": gain_for(0.21)}).warnings[0]
    assert "valid range" not in str(check(sparse, parameters={"a_CBF": gain_for(0.23)}).warnings)


@pytest.mark.parametrize("draws", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("problem", catalog.problem_ids())
def test_committed_sets_lie_within_the_meaning_of_their_model(problem, draws):
    study, folder = load_study(problem, "synthetic"), catalog.problem_folder(problem)
    sets = [{}, study.parameter_set("best")] if (folder / "best.tsv").exists() else [{}]
    for path in [*folder.glob("ensemble.tsv"), *folder.glob("posterior.tsv")] if draws else []:
        sets += pd.read_csv(path, sep="\t").to_dict("records")
    objective = Objective(study)
    for values in sets:
        assert np.isfinite(objective.evaluate(objective.scaled(study.nominal | values)).cost)
