"""Studies made from continuous runs: their events, drives, confounds and held-out parts."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neurovascular
from neurovascular import InputError, NvcWarning
from neurovascular.model.model import load_model
from neurovascular.solver.simulator import simulate_setup
from neurovascular.studies.builder.conditions import build_study, protocols_of
from neurovascular.studies.folder import load_study, read_study

TIMES = 2.0 * np.arange(60)
NOISE = np.random.default_rng(0).normal(0, 0.02, 60).round(4)
TYPED = "onset\tduration\ttrial_type\n10\t8\tface\n14\t8\tHouse\n70\t4\tface\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for run in (1, 2, 10):
        pd.DataFrame({"time": TIMES, "bold": NOISE + run}).to_csv(f"sub_run-{run}.csv", index=False)
    Path("events.tsv").write_text("onset\tduration\n10\t8\n70\t4\n")
    Path("typed.tsv").write_text(TYPED)


def make(data="sub_run-1.csv", protocols="events.tsv", like="balloon_rn", **options):
    shutil.rmtree("study", ignore_errors=True)
    made = neurovascular.new("study", like=like, data=data, protocols=protocols, **options)
    return read_study(made.folder / "problem.yaml")


def saved(name, text):
    Path(name).write_text(text)
    return name


def rows(study, *columns):
    return study.events[[*columns]].to_numpy().tolist()


def test_what_was_understood_is_printed_and_kept(nvc):
    saved("late.tsv", "onset\tduration\tnote\n10\t8\t1\n500\t4\t1\n")
    words = "new study --like balloon_rn --data sub_run-1.csv --protocols late.tsv --shift -1"
    made = nvc(*words.split())
    for said in ("continuous runs", "every 2 s", "bold in %", "1 event(s), 8 s", "-1 s was added"):
        assert said in made.out
    study = load_study("study")
    understood, (run,) = study.info.understood, study.info.understood["experiments"]
    assert (understood["shift"], run["interval"], run["stimulus_seconds"]) == (-1, 2, 8)
    assert "1 of 2 event(s)" in understood["warnings"][0] in made.err
    assert "late.tsv: ignored the column(s) note." in understood["notes"]
    assert (study.info.continuous, study.info.noise) == ({"late": 128}, "ar1")
    assert Path("study/data.png").read_bytes().startswith(b"\x89PNG")


def test_trial_types_add_up_and_have_amplitudes_in_place_of_the_gain():
    study = make(protocols="typed.tsv", set={"amplitude_face": 3})
    assert {"amplitude_face", "amplitude_House"} <= study.varying
    assert "a_CBF" not in study.varying
    course = simulate_setup(
        study.model, study.setup("typed"), [9, 12, 16, 20], ["stimulus"], "fast"
    )
    assert course["stimulus"].tolist() == pytest.approx([0, 3, 4, 1])
    rival = build_study("davis", study.series(None), protocols_of(study))
    pd.testing.assert_frame_equal(rival.events, study.events, check_dtype=False)
    assert rival.info.continuous == study.info.continuous
    shutil.move("study", "earlier")
    assert "a_CBF" in make(like="earlier").varying
    assert "a_CBF" in make(protocols="typed.tsv", fix=["amplitude_face"]).varying


@pytest.mark.parametrize(
    ("options", "onsets"),
    [
        ({"trial_types": ["all"]}, [10, 14, 70]),
        ({"trial_types": ["face", "house"]}, [10, 14, 70]),
        ({"trial_types": "house"}, [14]),
        ({"where": {"duration": 8, "trial_type": "face"}, "shift": 1.5}, [11.5]),
    ],
)
def test_chosen_events_are_one_stimulus(options, onsets):
    study = make(protocols="typed.tsv", **options)
    assert rows(study, "onset", "amplitude") == [[onset, ""] for onset in onsets]
    assert "a_CBF" in study.varying


def test_other_programs_columns_in_an_events_file():
    study = make(protocols=saved("log.csv", TYPED.replace("trial_type", "Condition")))
    assert {*study.events["amplitude"]} == {"amplitude_face", "amplitude_House"}
    tones = saved("tones.tsv", "onset\tduration\tfrequency\n10\t2\t440\n20\t20\tn/a\n50\t2\t440\n")
    with pytest.warns(NvcWarning, match="--where frequency=440"):
        make(protocols=tones)
    assert rows(make(protocols=tones, where="frequency=440"), "onset") == [[10], [50]]


def test_a_type_that_is_only_held_out_is_not_estimated():
    saved("late.tsv", TYPED + "100\t2\tcat\n")
    with pytest.warns(NvcWarning, match="No event of amplitude_cat"):
        assert "amplitude_cat" not in make(protocols="late.tsv", hold_out="90:").varying


def test_afni_rows_are_runs_and_its_files_trial_types():
    timing = [saved("a.1D", "10*2:5 50:3\n*\n"), saved("b.1D", "# tones\n30 *\n7.5\n")]
    study = make(["sub_run-1.csv", "sub_run-2.csv"], timing, event_duration=1)
    assert study.events.to_numpy().tolist() == [
        ["run_1", 10, 5, 2, "amplitude_a"],
        ["run_1", 30, 1, 1, "amplitude_b"],
        ["run_1", 50, 3, 1, "amplitude_a"],
        ["run_2", 7.5, 1, 1, "amplitude_b"],
    ]
    three = make(protocols=saved("three.txt", "10 40 70\n"), event_duration=2)
    assert rows(three, "onset", "duration") == [[10, 2], [40, 2], [70, 2]]


def test_fsl_files_are_runs_or_trial_types():
    timing = [saved("go.txt", "10 5 1\n50 5 0.5\n"), saved("stop.txt", "30 2 1\n")]
    assert rows(make(protocols=timing), "weight", "amplitude") == [
        [1, "amplitude_go"],
        [1, "amplitude_stop"],
        [0.5, "amplitude_go"],
    ]
    paired = make(["sub_run-2.csv", "sub_run-1.csv"], timing)
    assert rows(paired, "experiment", "onset") == [["run_2", 10], ["run_2", 50], ["run_1", 30]]


def test_trigger_channels():
    on = ((TIMES >= 10) & (TIMES < 18)) | ((TIMES >= 70) & (TIMES < 74))
    pd.DataFrame({"roi": NOISE, "ttl": 5 * on + NOISE, "stim": on * 1}).to_csv("a.csv", index=False)
    pd.DataFrame({"time": TIMES, "bold": NOISE, "events": on * 3}).to_csv("b.csv", index=False)
    np.savetxt("on.txt", on, "%d")
    np.savez("a.npz", roi=NOISE, onsets=[10, 70])
    unnamed = {"tr": 2, "observable": "bold"}
    for study in (
        make("a.csv:roi", "a.csv:ttl", **unnamed),
        make("a.csv:roi", "on.txt", **unnamed),
        make("b.csv", "b.csv:events"),
        make("b.csv", ()),
    ):
        assert rows(study, "onset", "duration", "weight") == [[10, 8, 1], [70, 4, 1]]
        np.testing.assert_allclose(study.series()["mean"], NOISE)
    marked = make("a.npz:roi", "a.npz:onsets", event_duration=1, **unnamed)
    assert rows(marked, "onset", "duration") == [[10, 1], [70, 1]]
    with pytest.raises(InputError, match=r"no trigger channel.*--drive"):
        make("b.csv:bold", "a.csv:roi")


def test_a_drive_gives_back_the_gain_that_made_the_data():
    fine = np.arange(0, 120, 0.01)
    calcium = np.exp(-(fine % 23) / 3) * (fine > 20)
    made = neurovascular.bold(0.3 * calcium, dt=0.01, step=2)["0"]
    np.savez("rat.npz", calcium=calcium, raw=900 + 1000 * calcium, dt=0.01)
    np.save("fmri.npy", made + NOISE / 10 + 4)
    for name in ("raw", "calcium"):
        options = {"drive": f"rat.npz:{name}", "tr": 2, "observable": "bold", "estimate": "a_CBF"}
        study = make("fmri.npy", (), **options)
        assert np.diff(study.drive["time"])[:-1] == pytest.approx(0.1)
        assert study.drive["value"][230] == pytest.approx(calcium[2300:2310].mean(), abs=1e-3)
    assert any("averaged over 0.1 s" in note for note in study.info.understood["notes"])
    run = neurovascular.fit("study", out="run", workers=1)
    assert study.parameter_set(run)["a_CBF"] == pytest.approx(0.3, rel=0.01)


def test_fmriprep_confounds_are_chosen_and_outliers_censored():
    rng = np.random.default_rng(0)
    motion = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    names = [*motion, "csf", *(f"a_comp_cor_{number:02}" for number in range(80))]
    table = pd.DataFrame(rng.normal(size=(60, len(names))), columns=names)
    table["framewise_displacement"] = table["trans_x"].diff().abs()
    table["non_steady_state_outlier00"] = 1.0 * (TIMES == 0)
    table.to_csv("confounds.tsv", sep="\t", index=False, na_rep="n/a")
    study = make(confounds="confounds.tsv")
    assert [*study.confounds] == ["experiment", "time", *motion, "csf"]
    assert study.series()["time"].tolist() == study.confounds["time"].tolist() == [*TIMES[1:]]
    np.testing.assert_allclose(study.confounds["csf"], table["csf"][1:])
    chosen = make(confounds="confounds.tsv:rot_*,framewise_displacement").confounds
    assert [*chosen][2:] == [*motion[3:], "framewise_displacement"]
    with pytest.raises(InputError, match="used up"):
        make(confounds="confounds.tsv:a_comp*")


def test_confounds_keep_their_rows_beside_a_missing_sample():
    data = pd.DataFrame({"time": TIMES, "bold": np.where(TIMES == 4, np.nan, NOISE)})
    data.to_csv("gap.csv", index=False)
    np.savetxt("motion.par", np.column_stack([np.arange(60), NOISE]))
    with pytest.warns(NvcWarning, match="left out 1"):
        study = make("gap.csv", confounds="motion.par")
    assert study.confounds["confound_1"].tolist() == [*(study.confounds["time"] / 2)]
    assert 4 not in {*study.series()["time"]}


@pytest.mark.parametrize(
    ("words", "held"),
    [
        ("run-1", {"run_1"}),
        ([3], {"run_10"}),
        ("2-3", {"run_2", "run_10"}),
        (["sub_run-10", "n-2"], {"run_2", "run_10"}),
    ],
)
def test_runs_are_held_out_by_name_number_or_path(words, held):
    study = make([f"sub_run-{run}.csv" for run in (1, 2, 10)], hold_out=words)
    assert {*study.series("validation")["experiment"]} == held
    assert {*study.series()["experiment"]} == {"run_1", "run_2", "run_10"} - held


def test_a_span_of_every_run_is_held_out():
    study = make(["sub_run-1.csv", "sub_run-2.csv"], hold_out="60:100")
    assert study.series("validation")["time"].tolist() == [*range(60, 101, 2)] * 2


def test_one_table_of_several_runs_goes_with_events_by_name_or_order():
    both = [pd.read_csv(f"sub_run-{n}.csv").assign(experiment=f"run-{n}") for n in (2, 1)]
    pd.concat(both).to_csv("both.csv", index=False)
    first, second = (saved(f"x_run-{n}_events.tsv", f"onset\tduration\n{n}0\t5\n") for n in (1, 2))
    assert sorted(rows(make("both.csv", [first, second]), "experiment", "onset")) == [
        ["run_1", 10],
        ["run_2", 20],
    ]
    by_order = make("both.csv", saved("a.1D", "20:5\n10:5\n"))
    assert rows(by_order, "experiment", "onset") == [["run_2", 20], ["run_1", 10]]


def test_error_bars_keep_a_series_a_trial_average_unless_drift_is_asked_for():
    pd.DataFrame({"time": TIMES, "v1": NOISE, "v1_sem": 0.1, "m1": 7}).to_csv("a.csv", index=False)
    study = make("a.csv:v1", observable="bold")
    assert not study.info.continuous and study.events.empty
    assert study.series()[["mean", "sem"]].to_numpy().tolist() == [[y, 0.1] for y in NOISE]
    protocol = saved("p.csv", "experiment,onset,duration,frequency,width\npaw,10,2,1,0.5\n")
    study = make("a.csv:v1", protocol, observable="bold", high_pass=0, noise="white")
    assert (study.info.continuous, study.info.noise) == ({"paw": 0}, "white")
    assert rows(study, "onset", "duration") == [[10, 0.5], [11, 0.5]]


def test_haemoglobin_is_converted_and_has_a_partial_volume():
    table = pd.DataFrame({"time": TIMES, "HbO (mM)": NOISE / 1e3, "HbR [M]": NOISE / 1e6})
    table.to_csv("nirs.csv", index=False)
    study = make("nirs.csv", prior="physiological")
    np.testing.assert_allclose(study.series()["mean"], [*NOISE, *NOISE])
    assert study.observables.at["obs_hbr", "observableFormula"] == "partial_volume * hbr"
    assert "partial_volume" in study.varying and "partial_volume" in study.prior.index
    assert "V0" not in study.varying
    assert "partial_volume" not in make().parameters.index
    assert study.model is load_model("balloon_rn")


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("onset\tduration\n60\t58\n", "takes away .* of the response"),
        ("onset\tduration\n-30\t80\n50\t80\n", "on nearly all the time"),
        ("onset\tduration\tweight\n10\t2\t1\n30\t2\t2\n50\t2\t2\n", "--weight weight"),
    ],
)
def test_doubtful_designs_are_warned_of(events, message):
    with pytest.warns(NvcWarning, match=message):
        make(protocols=saved("odd.tsv", events))


def test_data_that_do_not_start_near_rest_are_warned_of():
    with pytest.warns(NvcWarning, match="does not start near rest.*--high-pass"):
        make(protocols=saved("p.csv", "experiment,onset,duration\na,10,8\n"))
    pd.DataFrame({"time": TIMES, "bold": NOISE + 9 * (TIMES == 0)}).to_csv("a.csv", index=False)
    with pytest.warns(NvcWarning, match="its first sample, 9"):
        make("a.csv")
    with warnings.catch_warnings(action="error", category=NvcWarning):
        make()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--protocols ms.tsv", "all 2 event(s), from 10000 to 74000 s, lie outside"),
        ("--protocols events.tsv --confounds short.txt", "59 rows, but sub_run-1.csv has 60"),
        ("--protocols events.tsv --confounds short.txt short.txt", "2 file(s) for 1 run(s)"),
        ("sub_run-2.csv sub_run-10.csv --protocols events.tsv typed.tsv", "protocols for 2"),
        ("--protocols events.tsv --hold-out 1", "leaves nothing of bold to fit"),
        ("--protocols events.tsv --hold-out 500:600", "has no sample in it"),
        ("sub_run-2.csv --protocols events.tsv --hold-out run-3", "unknown run 'run-3'"),
        ("--protocols events.tsv --where kind=a", "--where: unknown column 'kind'"),
        ("--protocols typed.tsv --where trial_type=fase", "Did you mean face"),
        ("--protocols events.tsv --weight rt", "has no column 'rt'"),
        ("--protocols events.tsv --high-pass 0.008", "0.008 Hz is 125"),
        ("--protocols events.tsv --mask events.tsv", "only to NIfTI"),
        ("--protocols events.tsv --tr 1", "times 2 s apart, but --tr is 1"),
        ("--protocols events.tsv --noise pink", "unknown noise model"),
        ("--protocols sub_run-2.csv", "For a trigger channel, write FILE:COLUMN"),
        ("--drive short.txt", "has no times"),
        ("", "no events of its own"),
    ],
)
def test_a_refusal_is_one_line_and_leaves_no_folder(nvc, tmp_path, options, message):
    saved("ms.tsv", "onset\tduration\n10000\t8000\n70000\t4000\n")
    np.savetxt("short.txt", NOISE[1:])
    refused = nvc(*f"new study --like balloon_rn --data sub_run-1.csv {options}".split())
    assert refused.code == 2
    assert message in refused.err.splitlines()[-1]
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_a_long_table_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("neurovascular.workflows.new.opening.MAX_POINTS", 100)
    with pytest.raises(InputError, match="more rows than the limit of 100"):
        make(saved("long.csv", 'time,bold\n"' + "0,1\n" * 1000))
