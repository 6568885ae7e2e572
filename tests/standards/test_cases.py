"""Small files that each gave a wrong number or a traceback once. All their values are invented."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import neurovascular as nv
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.workflows.fit.starts import Starts

pytestmark = pytest.mark.usefixtures("quick_amici")

CASES = Path(__file__).parent / "cases"
GAUSSIAN, TRIANGLE = 0.1 * math.sqrt(math.pi), 0.2


@pytest.mark.parametrize("engine", ["amici", "fast"])
@pytest.mark.parametrize(
    ("case", "until", "step", "output", "right"),
    [
        ("comp_stale_cache/model.xml", 1, 1, "s", math.exp(-1)),
        ("comp_stale_cache/edited.xml", 1, 1, "s", math.exp(-2)),
        ("modulo_train/model.xml", 9, 1, "x", 2.5),
        ("modulo_train/model.xml", 9, 9, "x", 2.5),
        ("parameter_named_time/model.xml", 2, 1, "v", 20),
        ("pulse_stepped_over/model.xml", 10, 2, "x", GAUSSIAN),
        ("pulse_stepped_over/model.xml", 10, 10, "z", TRIANGLE),
        ("pulse_stepped_over/model.xml", 1e5, 1e5, "x", GAUSSIAN),
        ("rateof_initial/model.xml", 1, 1, "r", 3),
        ("rateof_initial/in_rule.xml", 1, 1, "r", 3),
        ("reserved_ids/model.xml", 1, 1, "v", 2 * math.exp(-2)),
        ("total_row_dropped", 1, 1, "A", 6.96417),
        ("valid_petab_refused/condition_names_model_parameter", 1, 1, "A", 8.88878),
    ],
)
def test_the_last_value(nvc, engine, case, until, step, output, right):
    options = ["--until", until, "--step", step, "--output", output, "--engine", engine, "--json"]
    result = nvc("simulate", CASES / case, *options)
    assert result.json["columns"][output][-1] == pytest.approx(right, rel=2e-5)


def test_an_initial_assignment_follows_the_condition():
    case = CASES / "initial_assignment_after_override"
    assert nv.simulate(case, until=1, step=1, outputs=["A", "B"]).iloc[0].tolist() == [0, 2, 8]
    assert nv.check(case).chi2 == 0


def test_valid_petab_is_checked():
    folder = CASES / "valid_petab_refused"
    assert nv.check(folder / "noise_parameter_zero").llh == pytest.approx(-0.506453, abs=1e-6)
    named = nv.check(folder / "condition_names_model_parameter")
    assert named.chi2 == pytest.approx(((8.88878 - 4) / 0.5) ** 2, rel=1e-5)


def test_a_constant_species_is_fitted_and_identifiable(tmp_path):
    run = nv.fit(CASES / "constant_species_gradient", out=tmp_path, workers=1)
    assert (run.engine, run.parameters["Enz0"]) == ("fast", pytest.approx(3, rel=1e-4))
    assert nv.profile(tmp_path, workers=1).flat_groups == []


def test_a_model_of_one_state_is_fitted(tmp_path):
    """tests/solver/test_compilers.py does this with each compiler."""
    run = nv.fit(CASES / "one_state_gcc14", out=tmp_path, workers=1)
    assert run.summary["chi2"] < nv.check(CASES / "one_state_gcc14").chi2 / 10


def test_starts_follow_the_initialization_prior():
    starts = Starts(Objective(load_study(CASES / "initialization_prior_ignored")))
    rng = np.random.default_rng(0)
    draws = [starts.draw(rng)[0] for _ in range(200)]
    assert stats.kstest(draws, stats.uniform(1, 1).cdf).pvalue > 0.01


def test_a_list_that_begins_with_a_minus_is_exported_as_it_is(tmp_path):
    from petab import v1

    nv.export(CASES / "negative_list_quoted", format="petab", out=tmp_path)
    problem = v1.Problem.from_yaml(tmp_path / "problem.yaml")
    assert not v1.lint_problem(problem)
    assert problem.parameter_df.at["kf", "objectivePriorParameters"] == "-1;0.5"


def test_a_rest_that_petab_2_would_lose_is_refused(nvc, tmp_path):
    case = CASES / "petab2_drops_preequilibration"
    result = nvc("export", case, "--format", "petab2", "--out", tmp_path / "out")
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "pre-equilibration of c0 would be lost" in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("sampler", "samples"), [("tempering", 2000), pytest.param("hmc", 800, marks=pytest.mark.slow)]
)
def test_without_data_the_posterior_is_the_prior_of_the_linear_value(tmp_path, sampler, samples):
    run = nv.fit(CASES / "prior_jacobian", out=tmp_path, workers=1)
    assert run.parameters["kf"] == pytest.approx(math.exp(-1), rel=1e-2)  # the density's mode
    result = nv.sample(tmp_path, sampler=sampler, samples=samples, temperatures=1, workers=1)
    logs, row = result.x[:, 0] * math.log(10), result.summary.iloc[0]
    error = 1 / math.sqrt(row["ess_bulk"])
    assert error < 0.1  # without the term for the scale, the mean is −1
    assert logs.mean() == pytest.approx(0, abs=4 * error)
    assert logs.std() == pytest.approx(1, abs=4 * error)
    assert np.log([row["prior_lower"], row["prior_upper"]]) == pytest.approx(
        [-1.96, 1.96], abs=0.02
    )
    objective = Objective(run.study)
    cost = objective.evaluate(result.x[-1]).cost
    assert result.draws["cost"].iloc[-1] - objective.offset == pytest.approx(cost, abs=1e-5)


def test_a_submodel_in_another_file_is_read_anew_and_travels_with_the_model(tmp_path):
    source = (CASES / "comp_stale_cache" / "model.xml").read_text()
    begin, end = (source.index(f"<{mark}comp:listOfModelDefinitions>") for mark in ("", "/"))
    name = source[begin:end].split(' id="')[1].split('"')[0]
    link = f'<comp:externalModelDefinition comp:id="{name}" comp:source="inner.xml" '
    link += f'comp:modelRef="{name}"/>'
    tag = "comp:listOfExternalModelDefinitions"
    outer = source[:begin] + f"<{tag}>{link}</{tag}>" + source[end:].partition(">")[2]
    (folder := tmp_path / "two words").mkdir()
    (folder / "outer.xml").write_text(outer)
    for inner, rate in (("model.xml", 1), ("edited.xml", 2)):
        shutil.copy(CASES / "comp_stale_cache" / inner, folder / "inner.xml")
        table = nv.simulate(folder / "outer.xml", until=1, step=1, engine="fast")
        assert table["s"].iloc[-1] == pytest.approx(math.exp(-rate), rel=1e-5)
    nv.export(folder / "outer.xml", format="sbml", out=tmp_path / "alone.xml")
    (folder / "inner.xml").unlink()
    assert nv.simulate(tmp_path / "alone.xml", until=1, step=1, engine="fast").equals(table)
    with pytest.raises(nv.InputError, match=r"outer\.xml: its submodels cannot be flattened"):
        nv.simulate(folder / "outer.xml", until=1, step=1)
