"""Exported files are valid, and other tools get our numbers from them."""

import zipfile
from xml.etree import ElementTree

import libsbml
import numpy as np
import pandas as pd
import pytest
from other_tools import STEPS, TIMES, UNTIL, run_in
from petab import v1, v2

import neurovascular
from neurovascular import catalog
from neurovascular.model.model import load_model
from neurovascular.solver.simulator import simulate_setup
from neurovascular.studies.folder import load_study
from neurovascular.studies.scenario import Scenario, resolve

pytestmark = pytest.mark.filterwarnings("ignore:PEtab 2 has no parameter scales")

MODELS = catalog.model_ids()
TRAIN = {"onset": 0, "duration": 4, "frequency": 3, "width": 0.1}  # the first pulse is at t = 0
GRID = {"until": UNTIL, "step": UNTIL / STEPS}
SIGNALS = ("bold", "cbf", "cbv", "hbo", "hbr", "arteriole_diameter")


def signals(model):
    return [name for name in SIGNALS if name in load_model(model).outputs]


def worst_error(theirs, ours):
    """The largest difference in any signal, as a fraction of that signal's peak."""
    assert all(ours[name].abs().max() > 1e-3 for name in theirs)
    return max(np.abs(ours[name] - theirs[name]).max() / ours[name].abs().max() for name in theirs)


def sbml_errors(text):
    document = libsbml.readSBMLFromString(text)
    # libsbml reports on units with warnings only, and that check takes most of the time.
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return [each.getMessage() for each in errors if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


@pytest.fixture(scope="module")
def trains(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trains")
    return {
        model: neurovascular.export(model, format="sbml", out=folder / f"{model}.xml", **TRAIN)
        for model in MODELS
    }


@pytest.fixture(scope="module")
def irregular(tmp_path_factory):
    """A study whose one experiment is three unevenly spaced stimuli, one of them a train."""
    folder = tmp_path_factory.mktemp("irregular")
    protocols, data = folder / "protocols.csv", folder / "data.csv"
    protocols.write_text(
        "experiment,onset,duration,frequency,width\n<b>&,0,1\n<b>&,3.3,2,4,0.1\n<b>&,11.15,0.5"
    )
    data.write_text("time,bold,bold_sem\n" + "".join(f"{t},0.3,0.1\n" for t in range(1, UNTIL + 1)))
    plain = {"noise": "white", "prior": "flat"}  # so that other tools have the same likelihood
    return neurovascular.new(
        folder / "study", like="balloon_rn", data=data, protocols=protocols, **plain
    )


@pytest.mark.parametrize("model", MODELS)
def test_both_forms_of_every_model_are_valid_sbml(trains, model, tmp_path):
    dae = neurovascular.export(model, format="sbml-dae", out=tmp_path / "dae.xml", **TRAIN)
    ode, dae = (path.read_text(encoding="utf-8") for path in (trains[model], dae))
    assert sbml_errors(ode) == sbml_errors(dae) == []
    assert dae.count("<algebraicRule") == (3 if 'id="compliance"' in ode else 0)
    assert 'id="compliance"' not in dae


# AMICI, the reference engine, has to compile every model for this.
@pytest.mark.parametrize("engine", ["fast", pytest.param("amici", marks=pytest.mark.slow)])
@pytest.mark.parametrize("tool", ["roadrunner", "copasi"])
def test_other_simulators_reproduce_a_pulse_train_of_every_model(trains, tool, engine):
    courses = run_in(tool, [(trains[model], signals(model)) for model in MODELS])
    errors = {
        model: worst_error(
            course, simulate_setup(*resolve(model, Scenario(**TRAIN)), TIMES, None, engine)
        )
        for model, course in zip(MODELS, courses, strict=True)
    }
    print(tool, engine, max(errors.values()))
    assert max(errors.values()) < 1e-3, errors


@pytest.mark.parametrize("tool", ["roadrunner", "copasi"])
def test_other_simulators_reproduce_experiments(irregular, tool, tmp_path):
    experiments = [
        (irregular, None),
        ("sten2023_drew_time_variant", "sensory_30s"),
        ("sten2023_shmuel", "negative"),
        ("sundqvist2024_meta", "moon_inhibitory_20hz_5s"),  # its rest takes 1e5 s to settle
    ]
    paths = [
        neurovascular.export(name, experiment=which, format="sbml", out=tmp_path / f"{which}.xml")
        for name, which in experiments
    ]
    courses = run_in(tool, [(path, ["bold", "cbf"]) for path in paths])
    for (name, which), path, course in zip(experiments, paths, courses, strict=True):
        assert sbml_errors(path.read_text(encoding="utf-8")) == []
        error = worst_error(course, neurovascular.simulate(name, experiment=which, **GRID))
        print(which, error)
        assert error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sten2023", TRAIN | {"set": {"time_variant": 1, "switch_time": 2.5}}),
        ("sundqvist2024_meta", {"experiment": "moon_inhibitory_1hz_5s"}),
        ("sundqvist2024_som", TRAIN),
    ],
)
def test_idas_gives_the_ode_form_s_result_for_the_dae_form(name, options, tmp_path):
    path = neurovascular.export(name, format="sbml-dae", out=tmp_path / "dae.xml", **options)
    ours = neurovascular.simulate(name, **options, until=UNTIL, step=0.01)
    (course,) = run_in("idas", [(path, SIGNALS, ours["time"].tolist())])
    print(worst_error(course, ours))
    assert worst_error(course, ours) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sten2023_drew", "sundqvist2024_som", "irregular"])
def test_stock_pypesto_gets_our_chi2(name, irregular, tmp_path):
    problem, data = (irregular, None) if name == "irregular" else (name, "synthetic")
    folder = neurovascular.export(problem, data=data, format="petab", out=tmp_path / name)
    (theirs,) = run_in("pypesto", [[folder / "problem.yaml"]])
    ours = neurovascular.check(problem, data)
    print(theirs, ours.chi2)
    assert theirs == pytest.approx({"chi2": ours.chi2, "llh": ours.llh}, abs=0.01)


@pytest.mark.parametrize("problem", ["sten2023_uhlirova", "sundqvist2024_som", "irregular"])
def test_petab_exports_pass_the_library_s_linters(problem, irregular, tmp_path):
    problem, data = (irregular, None) if problem == "irregular" else (problem, "synthetic")
    first, second = (
        neurovascular.export(problem, data=data, format=kind, out=tmp_path / kind) / "problem.yaml"
        for kind in ("petab", "petab2")
    )
    assert not v1.lint_problem(v1.Problem.from_yaml(first))
    assert list(v2.lint_problem(second)) == []
    measured = pd.read_csv(second.parent / "measurements.tsv", sep="\t")["measurement"]
    np.testing.assert_allclose(measured, load_study(problem, data).measurements["measurement"])
    assert sbml_errors((second.parent / "model.xml").read_text(encoding="utf-8")) == []


def test_exported_rests_suit_amici_and_change_no_experiment(tmp_path):
    folder = neurovascular.export(
        "sundqvist2024_meta", data="synthetic", format="petab", out=tmp_path
    )
    before, after = load_study("sundqvist2024_meta", "synthetic"), load_study(folder)
    assert after.experiments == before.experiments
    for experiment, rest in after.rests.items():
        pairs = after.conditions.loc[[experiment, rest]].to_numpy().T
        assert all(a == b for a, b in pairs if isinstance(a, str) or isinstance(b, str))
        old, new = before.setup(experiment), after.setup(experiment)
        assert old.values == new.values
        assert all(new.rest[key] == value for key, value in old.rest.items() if "k_stim" not in key)


def test_a_petab_export_has_the_chosen_measurements_and_values(nvc, tmp_path):
    data, out = tmp_path / "mine.csv", tmp_path / "out"
    data.write_text("experiment,time,bold,bold_sem\nsensory_10s,5,1,0.1\nsensory_30s,5,2,0.1\n")
    words = ["--data", data, "--experiment", "sensory_10s", "--set", "k_NO=0.5"]
    assert nvc("export", "sten2023_drew", "--format", "petab", "--out", out, *words).code == 0
    problem = v1.Problem.from_yaml(out / "problem.yaml")
    assert problem.measurement_df["measurement"].tolist() == [1]
    assert problem.parameter_df.at["k_NO", "nominalValue"] == 0.5


def test_an_archive_is_valid_and_has_every_experiment(tmp_path):
    path = neurovascular.export("sten2023_drew", format="omex", out=tmp_path / "drew.omex")
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path)
    (manifest,) = run_in("libcombine", [[path]])
    (sedml,) = run_in("libsedml", [[tmp_path / manifest["master"]]])
    assert (manifest["errors"], sedml["errors"]) == (0, [])
    assert len(manifest["sbml"]) == 3
    assert sedml["sources"] == manifest["sbml"]
    model = ElementTree.parse(tmp_path / manifest["sbml"][0])
    variables = ElementTree.parse(tmp_path / manifest["master"]).iterfind(".//{*}variable[@target]")
    found = {
        model.find(each.get("target").replace("/sbml:sbml", ".").replace("sbml:", "{*}")).get("id")
        for each in variables
    }
    assert found == {"arteriole_diameter", "venule_diameter"}


def test_copasi_runs_an_archive_s_sedml(irregular, tmp_path):
    path = neurovascular.export(irregular, format="omex", out=tmp_path / "own.omex", **GRID)
    (course,) = run_in("copasi_sedml", [(path, ["bold"])])
    np.testing.assert_allclose(course.pop("time"), TIMES, atol=1e-9)
    assert worst_error(course, neurovascular.simulate(irregular, **GRID)) < 1e-3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sten2023 --format smbl", "unknown format 'smbl'. Did you mean sbml"),
        ("sten2023 --format petab", "sten2023 is a model, not a problem"),
        ("sten2023_drew --format sbml", "choose an experiment"),
        ("sten2023_drew --format petab --duration 3", "--duration cannot be used"),
        ("sten2023 --format sbml --set k_PL=1e4", "there is no rest state"),
    ],
)
def test_a_refused_export_writes_nothing(nvc, tmp_path, words, message):
    result = nvc("export", *words.split(), "--out", tmp_path / "out")
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err
