"""Studies made from users' tables."""

import numpy as np
import pandas as pd
import pytest
from petab import v1

import neurovascular
from neurovascular import InputError, NvcWarning, catalog
from neurovascular.data.protocols import Protocol
from neurovascular.model.model import load_model
from neurovascular.model.sbml_trains import add_trains, strip_trains
from neurovascular.model.stimulus import Stimulus
from neurovascular.solver.simulator import simulate_setup
from neurovascular.studies.builder.conditions import build_study, merge_into_trains, protocols_of
from neurovascular.studies.builder.inheritance import load_template
from neurovascular.studies.folder import load_study, load_without_recordings

PROTOCOLS = "experiment,duration,group\nshort,2,young\nlong,10,young\nlater,10,old\n"


@pytest.fixture
def make(tmp_path):
    """Write the two tables and return the study that `new` makes of them."""

    def run(like="sten2023_drew", protocols=PROTOCOLS, data=None, **options):
        names = dict.fromkeys(line.split(",")[0] for line in protocols.splitlines()[1:])
        rows = "".join(f"{name},{time},1,0.5\n" for name in names for time in (5, 50))
        (tmp_path / "data.csv").write_text(data or "experiment,time,bold,bold_sem\n" + rows)
        (tmp_path / "protocols.csv").write_text(protocols)
        files = {name: tmp_path / f"{name}.csv" for name in ("data", "protocols")}
        made = neurovascular.new(tmp_path / "study", like=like, **files, **options)
        assert not v1.lint_problem(v1.Problem.from_yaml(made.folder / "problem.yaml"))
        return load_study(made)

    return run


def estimated(study):
    return study.parameters.index[study.parameters["estimate"] == 1].tolist()


def course(study, experiment, output="bold"):
    times = np.linspace(0, 30, 61)
    return simulate_setup(study.model, study.setup(experiment), times, [output], "fast")[output]


@pytest.mark.parametrize("problem", catalog.problem_ids())
def test_a_study_like_a_problem_repeats_its_first_experiment(make, problem):
    template = load_without_recordings(problem)
    first, output = protocols_of(template)[0], template.series()["observable"][0]
    onset, duration, frequency, width = (value or "" for value in first.stimuli[0])
    study = make(
        problem,
        "experiment,onset,duration,frequency,width,cells\n"
        f"mine,{onset},{duration},{frequency},{width},{' '.join(first.cells or ())}",
        f"time,{output},{output}_sem\n5,1,1\n",
    )
    assert study.model is template.model  # so its solver is too
    expected = course(template, template.experiments[0], output)
    np.testing.assert_allclose(course(study, "mine", output), expected, atol=1e-5 * expected.max())


def test_gains_that_the_first_experiment_leaves_off_come_from_a_later_one():
    assert (
        load_template("sten2023_uhlirova").value("k_stim_NO")
        == load_without_recordings("sten2023_uhlirova").nominal["k_stim_NO_og_anaesthetised"]
    )


@pytest.mark.parametrize("model", catalog.model_ids())
def test_every_model_can_be_given_a_study(model):
    loaded = load_model(model)
    series = pd.DataFrame({"experiment": "a", "time": [1.0, 2.0], "mean": 1.0, "sem": 0.1})
    series["observable"] = next(iter(loaded.outputs))
    study = build_study(loaded, series, [Protocol("a", (Stimulus(0, 2),))])
    assert not v1.lint_problem(study.petab_problem())
    unseen = study.info.understood.get("unseen", [])
    assert estimated(study) == [name for name in loaded.info.bounds if name not in unseen]
    assert (study.setup("a").rest is not None) == bool(loaded.info.rest)


def test_choosing_what_is_estimated_and_what_differs(make):
    study = make(
        estimate=["gain_*"],
        fix=["gain_NPY"],
        per_experiment=["k_stim_Pyr"],
        per_group=["viscosity_a"],
        set={"gain_NO": 400, "gain_NPY": 0},
        bounds={"gain_NO": (100, 1000)},
        field_strength=3,
        echo_time=0.03,
        prior="flat",
    )
    assert set(estimated(study)) == {
        *("gain_NO", "gain_PGE2", "viscosity_a_young", "viscosity_a_old"),
        *("k_stim_Pyr_short", "k_stim_Pyr_long", "k_stim_Pyr_later"),
    }
    assert study.parameters.loc["gain_NO", ["lowerBound", "upperBound"]].tolist() == [100, 1000]
    changed = {"viscosity_a_young": 5, "viscosity_a_old": 7, "k_stim_Pyr_long": 9}
    expected = {
        "B0": 3,
        "TE": 0.03,
        "gain_NO": 400,
        "gain_NPY": 0,
        "viscosity_a": 5,
        "k_stim_Pyr": 9,
    }
    assert study.setup("long", changed).values.items() >= expected.items()
    assert study.setup("later", changed).values["viscosity_a"] == 7


def test_each_kind_of_stimulus_has_a_strength_of_its_own(make):
    protocols = "experiment,duration,cells\nlight,2,NO\nwhisker,2,\nlong,20,\n"
    study = make(protocols=protocols, prior="flat")
    assert {name for name in estimated(study) if "stim" in name} == {
        *("k_stim_NO_only_NO", "k_stim_NO_all", "k_stim_NPY", "k_stim_Pyr")
    }
    changed = {"k_stim_NO_only_NO": 3, "k_stim_NO_all": 5}
    strengths = [study.setup(name, changed).values["k_stim_NO"] for name in study.experiments]
    assert strengths == [3, 5, 5]


def test_a_drug_changes_the_rest_but_the_stimulated_cells_do_not(make):
    protocols = "experiment,duration,cells,k_NOS\nlight,2,no+npy,\nwhisker,2,,\nblocked,2,,1e-8\n"
    study = make("sundqvist2024_meta", protocols, fix=["k_stim_*"])
    assert study.rests["light"] == study.rests["whisker"] != study.rests["blocked"]
    light, blocked = study.setup("light", {"k_NOS_shared": 3}), study.setup("blocked")
    assert [light.values[f"a_{cell}"] for cell in ("NO", "NPY", "Pyr")] == [1, 1, 0]
    assert (light.rest["k_NOS"], blocked.rest["k_NOS"], blocked.values["k_NOS"]) == (3, 1e-8, 1e-8)


def test_irregular_events_give_the_right_stimulus_with_the_same_model(nvc, tmp_path):
    events = [(0, 1), (3, 1), (6, 1), (10.25, 0.5), (17, 3)]
    (tmp_path / "events.tsv").write_text(
        "onset\tduration\ttrial_type\n" + "".join(f"{a}\t{b}\tflash\n" for a, b in events[::-1])
    )
    (tmp_path / "bold.csv").write_text("time,bold\n5,1\n25,2\n")
    files = ["--data", tmp_path / "bold.csv", "--protocols", tmp_path / "events.tsv"]
    made = nvc("new", tmp_path / "study", "--like", "balloon_rn", *files, "--json").json
    assert made["noise_estimated"] == ["bold"]
    assert "noise_bold" in made["estimated"]
    study = load_study(made["folder"])
    assert study.model is load_model("balloon_rn")
    assert study.later_trains == 2  # the first three events are one regular train
    times = np.arange(0.125, 25, 0.25)
    result = simulate_setup(study.model, study.setup("events"), times, ["stimulus"], "fast")
    assert result["stimulus"].tolist() == [sum(a < t < a + b for a, b in events) for t in times]


def test_trains_have_exactly_the_given_pulses():
    generator = np.random.default_rng(0)
    for _ in range(100):
        onsets = np.cumsum(generator.choice([1.1, 1.1, 1.1, 2.7], 12))
        blocks = list(zip(onsets, generator.choice([0.3, 0.3, 0.3, 1.0], 12), strict=True))
        trains = merge_into_trains(Protocol("a", tuple(Stimulus(*block) for block in blocks)))
        pulses = [
            (train.onset + at * train.period, train.width)
            for train in trains
            for at in range(int(train.pulses))
        ]
        np.testing.assert_allclose(pulses, blocks, atol=1e-9)


def test_further_trains_are_stripped_unless_they_were_edited():
    sbml = load_model("balloon_rn").sbml
    longer = add_trains(sbml, 11)
    assert strip_trains(longer) == sbml
    edited = longer.replace("<ci> pulse_width_3 </ci>", "<ci> tau </ci>")
    used = longer.replace("<ci> kappa_f </ci>", "<ci> pulse_count_2 </ci>")
    assert longer not in (edited, used)
    assert (strip_trains(edited), strip_trains(used)) == (edited, used)


def test_awkward_names_stay_text_and_are_found_again(make, tmp_path):
    names = ["=1+1", "<script>", "NA", "rest", "10 Hz"]
    study = make("tesler2023", "experiment,duration\n" + "".join(f"{name},2\n" for name in names))
    assert study.conditions.loc[study.experiments, "conditionName"].tolist() == names
    assert "\t'=1+1\t" in (study.folder / "conditions.tsv").read_text()
    swapped = load_study(study.folder, tmp_path / "data.csv")
    pd.testing.assert_frame_equal(swapped.series(), study.series(), check_dtype=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimate": ["gain_N0"]}, "unknown parameter 'gain_N0'. Did you mean gain_NO"),
        ({"estimate": ["TE"]}, "TE has no bounds"),
        ({"set": {"viscosity_a": 1e6}}, "viscosity_a starts at 1e.06, outside its bounds"),
        ({"bounds": {"k_NO": (2, 1)}}, "the lower one first"),
        ({"fix": ["k_NO"], "per_group": ["k_NO"]}, "k_NO cannot be fixed and also differ"),
        ({"echo_time": 30}, "30 ms is 0.03"),
        ({"like": "balloon_rn", "field_strength": 3}, "balloon_rn has no field strength"),
        ({"protocols": "experiment,duration,cells\na,1,SOM"}, "row 2: unknown cell type 'SOM'"),
        ({"protocols": "experiment,duration\na,1", "per_group": "k_NO"}, "row 2.*group is missing"),
        ({"data": "experiment,time,bold\nshrot,1,1"}, "row 2.*unknown experiment 'shrot'"),
    ],
)
def test_a_refused_study_leaves_nothing_behind(make, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        make(**options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data.csv", "protocols.csv"]


def test_an_empty_file_is_no_protocol(tmp_path):
    (tmp_path / "data.csv").write_text("time,bold,bold_sem\n1,0.1,0.1\n2,0.5,0.1\n")
    (tmp_path / "protocols.csv").touch()
    files = {"data": tmp_path / "data.csv", "protocols": tmp_path / "protocols.csv"}
    with pytest.raises(InputError, match=r"protocols\.csv has no rows"):
        neurovascular.new(tmp_path / "study", like="balloon_rn", **files)


def test_an_existing_study_is_not_overwritten(make):
    first = make()
    with pytest.raises(InputError, match="already exists"):
        make(estimate=["k_NO"])
    assert estimated(load_study(first.folder)) == estimated(first)


@pytest.mark.parametrize(
    ("protocols", "data", "message"),
    [
        (
            "experiment,onset,duration\na,500,2",
            "time,bold\n1,1",
            "starts at 500 s, but its data end",
        ),
        ("experiment,duration\na,2\nb,2", "experiment,time,bold\na,1,1", "'b' has no data"),
        ("experiment,duration\na,2", "time,bold_ratio\n1,0.02", "is a ratio that is 1 at rest"),
        ("experiment,duration\na,2", "time,cbf\n1,104", "is a change in %"),
    ],
)
def test_likely_slips_are_pointed_out(make, protocols, data, message):
    with pytest.warns(NvcWarning, match=message):
        make(protocols=protocols, data=data)
