"""PEtab problems from elsewhere."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import neurovascular
from neurovascular import catalog
from neurovascular.errors import InputError
from neurovascular.model.antimony_import import sbml_from_antimony
from neurovascular.model.petab_math import parse_formula
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.petab_reader import PROBLEM_YAML

TIMES = np.array([0.5, 1, 2, np.inf])
MEASURED = np.array([2.9, 2.2, 2.0, 1.4])
TABLES = {
    "conditions": "conditionId,inflow,cell\nbefore,high,2\nafter,1.5,2",
    "observables": "observableId,observableFormula,noiseFormula,observableTransformation,"
    "noiseDistribution\n"
    "plain,observableParameter1_plain*A + exp(shift),noiseParameter1_plain*A,lin,normal\n"
    "logged,A,0.2,log10,laplace",
    "parameters": "parameterId,parameterScale,lowerBound,upperBound,nominalValue,estimate,"
    "objectivePriorType,objectivePriorParameters\n"
    "k,log10,0.01,10,0.6,1,logNormal,0;0.5\nhigh,log,0.1,10,4,1,parameterScaleNormal,1;2\n"
    "gain,lin,0,5,0.9,1,laplace,1;0.3\nshift,lin,-9,1,-2,1,,\nsd,log10,0.001,1,0.1,1,,",
    "measurements": "observableId,preequilibrationConditionId,simulationConditionId,time,"
    "measurement,observableParameters,noiseParameters\n"
    + "".join(
        f"plain,before,after,{t},{y},gain,sd\nlogged,before,after,{t},{y},,\n"
        for t, y in zip(TIMES, MEASURED, strict=True)
    ),
}


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    """A species with inflow and decay, which has a closed form."""
    folder = tmp_path_factory.mktemp("foreign")
    source = "compartment cell = 1; species A in cell = 0; -> A; inflow; A -> ; k*A*cell; "
    (folder / "tank.ant").write_text(source + "inflow = 1; k = 1")
    (folder / "model.xml").write_text(sbml_from_antimony(folder / "tank.ant"))
    (folder / "problem.yaml").write_text(PROBLEM_YAML)
    for name, text in TABLES.items():
        (folder / f"{name}.tsv").write_text(text.replace(",", "\t"))
    return folder


def closed_form(k, high, gain, shift, sd):
    """The log likelihood and the log prior."""
    a = (1.5 + (high - 1.5) * np.exp(-k * TIMES)) / (2 * k)
    likelihood = stats.norm.logpdf(MEASURED, gain * a + np.exp(shift), sd * a).sum()
    logged = stats.laplace.logpdf(np.log10(MEASURED), np.log10(a), 0.2)
    prior = stats.lognorm.logpdf(k, 0.5) + stats.norm.logpdf(np.log(high), 1, 2)
    likelihood += (logged - np.log(MEASURED * np.log(10))).sum()
    return likelihood, prior + stats.laplace.logpdf(gain, 1, 0.3)


@pytest.mark.parametrize("engine", ["amici", "fast"])
def test_likelihood_priors_and_gradient_match_the_closed_form(foreign, engine):
    objective = Objective(load_study(foreign), engine)
    x = objective.nominal
    assert objective.evaluate(x).llh == pytest.approx(
        closed_form(0.6, 4, 0.9, -2, 0.1)[0], abs=1e-4
    )

    def deviance(point):
        return -2 * sum(closed_form(**objective.linear(point)))

    residuals, jacobian = objective(x, True)
    assert len(residuals) == objective.residual_count
    exact = [(deviance(x + h) - deviance(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(2 * jacobian.T @ residuals, exact, rtol=1e-4)
    change = objective.evaluate(x + 0.1).cost - objective.evaluate(x).cost
    assert change == pytest.approx(deviance(x + 0.1) - deviance(x), rel=1e-4)


def test_a_foreign_problem_is_fitted_profiled_and_sampled(nvc, foreign, tmp_path):
    before = nvc("check", foreign / "problem.yaml", "--json").json
    options = ["--from", "scratch", "--starts", 6, "--workers", 1, "--json"]
    assert nvc("fit", foreign, "--out", tmp_path, *options).json["cost"] < before["cost"]
    assert nvc("profile", tmp_path, "--workers", 1).code == 0
    assert nvc("sample", tmp_path, "--samples", 200, "--workers", 1).code == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("measurements.tsv", "2.9", "high", "measurements.tsv, row 2, column measurement"),
        ("measurements.tsv", "0.5", "-0.5", "row 2, column time: a time cannot be negative"),
        ("measurements.tsv", "after", "afer", "row 2: unknown simulationConditionId 'afer'"),
        ("measurements.tsv", "before", "earlier", "row 2: unknown preequilibrationConditionId"),
        ("measurements.tsv", "logged", "Logged", "row 3: unknown observableId 'Logged'"),
        ("parameters.tsv", "gain", "high", "row 4: high is there twice"),
        ("observables.tsv", "exp(shift)", "__import__('os').getcwd()", "not valid PEtab"),
        ("model.xml", "<listOfSpecies>", "<listOfSpecies", "model.xml, line"),
        ("problem.yaml", "format_version: 1", "format_version: 2.0.0", "only PEtab 1"),
    ],
)
def test_a_broken_problem_names_the_cause(foreign, tmp_path, file, old, new, cause):
    folder = shutil.copytree(foreign, tmp_path / "copy")
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        neurovascular.check(folder)


def test_tables_saved_by_a_german_spreadsheet_give_the_same_result(tmp_path):
    folder = shutil.copytree(catalog.problem_folder("sten2023_shmuel"), tmp_path / "copy")
    for name in ("conditions", "parameters", "measurements"):
        table = pd.read_csv(folder / f"{name}.tsv", sep="\t")
        options = {"sep": ";", "decimal": ",", "encoding": "utf-16", "lineterminator": "\r\n"}
        table.to_csv(folder / f"{name}.tsv", index=False, **options)
    clean = neurovascular.check("sten2023_shmuel", "synthetic")
    assert neurovascular.check(folder).cost == pytest.approx(clean.cost, rel=1e-6)


@pytest.mark.parametrize("text", ["-a^2", "a^b^c", "a/b/c - 1e-3", "2*abs(a - b)^-1", "2^a", "7"])
def test_plain_arithmetic_means_what_it_means_in_petab(text):
    from petab.v1.math import sympify_petab

    def value(formula):
        numbers = {"a": 1.3, "b": 0.7, "c": 2.1}
        return float(formula.subs({each: numbers[each.name] for each in formula.free_symbols}))

    assert value(parse_formula(text)) == pytest.approx(value(sympify_petab(text)))
