"""The PEtab test suite, and a sample of the SBML Test Suite. scripts/sbml_suite.py runs all."""

import os
import random
from pathlib import Path

import pytest
import yaml
from suites.sbml_cases import FAULTS, case_folders, judge

import neurovascular as nv
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study

pytestmark = pytest.mark.usefixtures("quick_amici")


def folder_in(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name the suite's folder")
    return Path(os.environ[variable])


@pytest.mark.parametrize("case", [f"{number:04}" for number in range(1, 21)])
def test_the_petab_test_suite(case):
    folder = folder_in("NVC_PETAB_SUITE") / case
    solution = yaml.safe_load((folder / f"_{case}_solution.yaml").read_text())
    result = nv.check(folder / f"_{case}.yaml")
    assert result.chi2 == pytest.approx(solution["chi2"], abs=solution["tol_chi2"])
    assert result.llh == pytest.approx(solution["llh"], abs=solution["tol_llh"])
    fast = Objective(load_study(folder / f"_{case}.yaml"))
    assert fast.evaluate(fast.nominal).llh == pytest.approx(
        solution["llh"], abs=solution["tol_llh"]
    )


@pytest.fixture(scope="module")
def sbml_cases(tmp_path_factory):
    return case_folders(folder_in("NVC_SBML_SUITE"), tmp_path_factory.mktemp("suite"))


@pytest.mark.parametrize(("engine", "count"), [("scipy", 150), ("fast", 20), ("amici", 20)])
def test_a_sample_of_the_sbml_test_suite(sbml_cases, engine, count):
    sample = random.Random(engine).sample(sbml_cases, count)
    verdicts = {folder.name: judge(folder, engine) for folder in sample}
    assert not {name: each for name, each in verdicts.items() if each.outcome in FAULTS}
    assert sum(each[:2] == ("right", engine) for each in verdicts.values()) >= count / 3
