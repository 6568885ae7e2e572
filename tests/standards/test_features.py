"""docs/standards.md, row by row: what is supported has its value, and the rest is named."""

import math

import numpy as np
import pytest
from scipy import stats
from small_models import model_of, parameter_table, problem_of

import neurovascular as nv
from neurovascular.errors import InputError, NvcWarning
from neurovascular.model.model import model_from_sbml
from neurovascular.model.setup import Setup
from neurovascular.solver.simulator import simulate_setup
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.workflows.fit.starts import Starts

DECAY = "x = 1; k = 1; x' = -k*x"
OBSERVABLE = "observableId,observableFormula,noiseFormula|"
PARAMETERS = "parameterId,parameterScale,lowerBound,upperBound,nominalValue,estimate"
WITH_PRIOR = f"{PARAMETERS},objectivePriorType,objectivePriorParameters"
MEASURED = "observableId,simulationConditionId,time,measurement"
AFTER_REST = "observableId,preequilibrationConditionId,simulationConditionId,time,measurement|"


def simulated(folder):
    objective = Objective(load_study(folder), "scipy")
    return objective.evaluate(objective.nominal).simulated


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1; x' = -delay(x, 1)", "the rule for x uses delay"),
        ("x = 1; e: at 2 after time > 1: x = 0", "event e has a delay"),
        ("x = 1; e: at time > 1, priority = 2: x = 0", "event e has a priority"),
        ("x = 1; y = 1; x' = -x; var y; 0 = x - y", "algebraic rules"),
        ("x = 1; x' = -1; y = 0; at (x == 0.5): y = 1", "tests a changing quantity for equality"),
        ("species A = 1; r: A -> ;", "r has no kinetic law"),
        ("x = 1; x' = -k*x", "gives no value for k"),
        ("x = normal(0, 1); x' = -x", "package distrib"),
    ],
)
def test_what_is_not_supported_is_named_before_any_compile(nvc, tmp_path, monkeypatch, text, cause):
    monkeypatch.setenv("NVC_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "own.ant").write_text(text + "\n")
    result = nvc("simulate", tmp_path / "own.ant", "--until", 1, "--step", 1)
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert cause in result.err
    assert not (tmp_path / "cache").exists()


def test_an_unknown_package_is_refused_only_if_the_model_needs_it(tmp_path):
    def with_package(required):
        uri = "http://www.sbml.org/sbml/level3/version1/arrays/version1"
        attributes = f'<sbml xmlns:arrays="{uri}" arrays:required="{required}" '
        return model_from_sbml(model_of(tmp_path, DECAY).sbml.replace("<sbml ", attributes))

    assert with_package("false").equations.states == ["x"]
    with pytest.raises(InputError, match="arrays"):
        with_package("true").equations  # noqa: B018


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("species A; -> A; 1", "Assumed: A = 0"),
        ("x = 0; x' = 1; constraint low: x < 1.5", "breaks its constraint (low|1) at t = 2 s"),
    ],
)
def test_what_a_user_has_to_know_is_said(tmp_path, text, notice):
    with pytest.warns(NvcWarning, match=notice):
        simulate_setup(model_of(tmp_path, text), Setup(), [1, 2], engine="scipy")


@pytest.mark.parametrize(
    ("model", "tables", "right"),
    [
        # A constant that follows an initial value, which a condition sets.
        (
            "x = 1; k = 1; x' = -k*x; x0 = 2*x",
            {"conditions": "conditionId,x|c,3", "formula": "x0"},
            6,
        ),
        # The tables win over an initial assignment.
        ("x = 1; a = 5; k = 2*a; x' = -k*x", {}, math.exp(-1)),
        # A parameter that an event changes starts from the table's value.
        ("x = 0; k = 9; x' = k; at (time > 0.5): k = 0", {}, 0.5),
        (DECAY, {"conditions": "conditionId,gain|c,3", "formula": "gain*x"}, 3 * math.exp(-1)),
        (DECAY, {"conditions": "conditionId,x|c,NA"}, math.exp(-1)),
        (DECAY, {"conditions": "conditionId,x|c,1.000"}, math.exp(-1)),
        (DECAY, {"formula": "time + sec(x) + sign(-x)"}, 1 / math.cos(math.exp(-1))),
        (
            DECAY + "; conditionname = 1",
            {"conditions": "conditionId,conditionname|c,4", "formula": "conditionname"},
            4,
        ),
        (
            DECAY,
            {"measurements": f"{MEASURED},Time|y,c,1,0,noon"},
            math.exp(-1),
        ),
        # A concentration in a compartment that grows, set at the start and after a rest.
        (
            "compartment V = 2; V' = k; k = 1; species x in V = 1",
            {"conditions": "conditionId,x|c,3"},
            2,
        ),
        (
            "compartment V = 1; V' = k*(goal - V); k = 1; goal = 1; species x in V = 1",
            {
                "conditions": "conditionId,x,goal|r,,2|c,3,4",
                "measurements": AFTER_REST + "y,r,c,inf,0",
            },
            1.5,
        ),
    ],
)
def test_valid_petab_means_what_it_says(tmp_path, model, tables, right):
    tables = dict(tables)
    observables = f"{OBSERVABLE}y,{tables.pop('formula', 'x')},1"
    found = simulated(problem_of(tmp_path, model, observables=observables, **tables))
    assert found == pytest.approx([right], rel=1e-6)


@pytest.mark.parametrize("separator", ["\t", ";"])
def test_a_last_parameter_called_total_is_kept_however_the_table_was_saved(tmp_path, separator):
    folder = problem_of(tmp_path, "total = 1; k = 1; x = total; x' = -k*x")
    table = parameter_table(k=1, total=5).replace(",", separator).replace("|", "\n")
    (folder / "parameters.tsv").write_text(table)
    assert simulated(folder) == pytest.approx([5 * math.exp(-1)])


@pytest.mark.parametrize(
    ("model", "tables", "cause"),
    [
        (
            DECAY + "; a = 2*k",
            {"conditions": "conditionId,a|c,3|d,"},
            "in every condition or in none",
        ),
        (
            DECAY + "; a = 1; b = 1",
            {"conditions": "conditionId,a,b|c,b,2"},
            "itself set by conditions",
        ),
        (
            DECAY,
            {"parameters": f"{WITH_PRIOR}|k,lin,0,2,1,1,normal,1;0"},
            "no width",
        ),
        (
            DECAY,
            {"parameters": f"{WITH_PRIOR}|k,lin,0,2,1,1,uniform,3;4"},
            "outside its bounds",
        ),
        (
            DECAY,
            {
                "observables": OBSERVABLE + "y,x,noiseParameter1_y",
                "measurements": f"{MEASURED},noiseParameters|y,c,1,0,0",
            },
            "row 2, column noiseParameters: the noise must be above 0",
        ),
    ],
)
def test_what_petab_leaves_open_is_refused(tmp_path, model, tables, cause):
    with pytest.raises(InputError, match=cause):
        simulated(problem_of(tmp_path, model, **tables))


def test_a_value_that_petab_2_would_carry_over_from_the_rest_is_refused(tmp_path):
    tables = {"conditions": "conditionId,a,x|r,2,|c,,1", "measurements": AFTER_REST + "y,r,c,1,0"}
    folder = problem_of(tmp_path / "problem", "x = 1; k = 1; a = 1; x' = a - k*x", **tables)
    with pytest.raises(InputError, match="a would keep its value from r in c"):
        nv.export(folder, format="petab2", out=tmp_path / "out")


@pytest.mark.parametrize("scale", ["lin", "log", "log10"])
@pytest.mark.parametrize(
    "kind",
    ["", "uniform", "normal", "laplace", "logNormal", "logLaplace"]
    + [f"parameterScale{shape}" for shape in ("Uniform", "Normal", "Laplace")],
)
def test_both_kinds_of_prior_are_those_of_the_petab_library(tmp_path, kind, scale):
    from petab.v1.priors import Prior

    is_uniform = not kind or kind.lower().endswith("uniform")
    numbers = (1, 2) if is_uniform else (2, 0.1)
    cells = f"{kind},{numbers[0]};{numbers[1]}"
    columns = ",".join(f"{p}PriorType,{p}PriorParameters" for p in ("objective", "initialization"))
    table = f"{PARAMETERS},{columns}|k,{scale},1e-3,1e5,2,1,{cells},{cells}"
    objective = Objective(load_study(problem_of(tmp_path, DECAY, parameters=table)), "scipy")
    theirs = Prior(kind or "parameterScaleUniform", numbers, (1e-3, 1e5), scale).distribution
    starts, rng = Starts(objective), np.random.default_rng(0)
    x = np.array([starts.draw(rng) for _ in range(300)])
    linear = objective.space.linear(x)[:, 0]
    assert stats.kstest(linear, theirs.cdf).pvalue > 0.001
    # What a sampler sees is the density of x.
    costs = [np.sum(objective.prior_residuals(p).values ** 2) + objective.scale_cost(p) for p in x]
    right = -2 * np.log(theirs.pdf(linear) * objective.space.stretch(x)[:, 0])
    assert np.ptp(costs - right) < 1e-3
    if is_uniform:
        ends = objective.space.linear([objective.lower, objective.upper])[:, 0]
        assert theirs.cdf(ends) == pytest.approx([0, 1], abs=1e-9)
        assert (theirs.pdf(ends * [1.001, 0.999]) > 0).all()
