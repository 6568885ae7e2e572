"""Each folder of tests/array_cases gives its right value, and so do studies of many subjects."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import loadmat, savemat

from neurovascular.data.published.download import data_dir

CASES = Path(__file__).parents[1] / "array_cases"
EVENTS = "--protocols events.tsv"
FLOW = "--observable cbf --percent"
BLOCKS = [[onset, 10] for onset in (15, 55, 98, 137)]


class Made:
    """What `nvc new` wrote and said."""

    def __init__(self, result):
        assert result.code == 0, result.err
        self.said = result.out + result.err
        self.points = self.table("measurements")
        self.times, self.values = self.points["time"], self.points["measurement"]
        self.understood = yaml.safe_load(Path("study/study.yaml").read_text("utf-8"))["understood"]
        self.runs = {run["name"]: run for run in self.understood["experiments"]}

    def table(self, name):
        return pd.read_csv(f"study/{name}.tsv", sep="\t", dtype={"subject": str})

    def of(self, experiment):
        own = self.points[self.points["simulationConditionId"] == experiment]
        return own["measurement"].to_numpy(), own["noiseParameters"].to_numpy()

    @property
    def baseline(self):
        (run,) = self.runs.values()
        return float(run["baseline"]["cbf"].partition(",")[0])

    @property
    def events(self):
        return self.table("events")[["onset", "duration"]].to_numpy().tolist()

    @property
    def span(self):
        return len(self.times), self.times.min(), self.times.max()


class Lab:
    def __init__(self, nvc):
        self.nvc = nvc

    def __call__(self, command):
        return self.nvc(*shlex.split(command))

    def new(self, options):
        shutil.rmtree("study", ignore_errors=True)
        return Made(self(f"new study --like balloon_rn --prior flat {options}"))

    def refusal(self, options):
        shutil.rmtree("study", ignore_errors=True)
        result = self(f"new study --like balloon_rn {options}")
        assert result.code == 2 and not Path("study").exists()
        return result.err


@pytest.fixture
def lab(request, nvc, tmp_path, monkeypatch, undrawn):
    """In a copy of the folder that the test is named after, if there is one. Nothing is drawn."""
    case = CASES / request.node.originalname.removeprefix("test_").replace("_", "-")
    monkeypatch.chdir(shutil.copytree(case, tmp_path / "case") if case.is_dir() else tmp_path)
    return Lab(nvc)


def test_every_folder_has_a_test():
    folders = [path.name for path in CASES.iterdir() if path.is_dir()]
    assert not [name for name in folders if f"test_{name.replace('-', '_')}" not in globals()]


def test_nwb_conversion(lab):
    made = lab.new(f"--data rat.nwb:/acquisition/flow --observable cbf {EVENTS}")
    assert made.values.max() == pytest.approx(34.07, abs=0.005)
    made = lab.new(f"--data rat.nwb:/acquisition/ldf {FLOW} {EVENTS}")
    assert (made.baseline, made.values.max()) == pytest.approx((1000, 34.1))


def test_nwb_session(lab):
    change = lab.new(f"--data session.nwb:/acquisition/flow_change --observable cbf {EVENTS}")
    raw = lab.new(f"--data session.nwb:ldf {FLOW} {EVENTS}")
    assert raw.baseline == pytest.approx(200, rel=0.005)
    np.testing.assert_allclose(change.values, raw.values, atol=5)  # of a peak of 87, with noise


def test_nwb_linked_times(lab):
    made = lab.new(f"--data rat.nwb:/acquisition/second --observable cbf {EVENTS}")
    assert made.span == (160, 0, 159)


def test_nwb_trials(lab):
    data = "--data session.nwb:/acquisition/flow_change --observable cbf"
    assert lab.new(data).events == BLOCKS
    assert lab.new(f"{data} --protocols session.nwb:/intervals/trials").events == BLOCKS


def test_mat73_cell(lab):
    old, new = (lab.new(f"--data {v}.mat:runs.2 --observable bold {EVENTS}") for v in ("v5", "v73"))
    assert new.span == (160, 0, 159) and np.ptp(new.values) == pytest.approx(2.53, abs=0.005)
    assert new.values.tolist() == old.values.tolist()


def test_labchart_empty_channel(lab):
    made = lab.new(f"--data chart.txt:LDF {FLOW} {EVENTS}")
    assert (made.baseline, made.values.max()) == pytest.approx((100, 34.1), abs=0.05)


def test_labchart_clocks(lab):
    assert "--where block=" in lab.refusal(f"--data blocks.txt:LDF {FLOW} {EVENTS}")
    assert lab.new(f"--data blocks.txt:LDF --where block=2 {FLOW} {EVENTS}").span == (160, 0, 159)
    assert lab.new(f"--data minutes.txt:LDF {FLOW} {EVENTS}").span == (160, 0, 159)


def test_labchart_mat(lab):
    made = lab.new(f"--data export.mat:LDF {FLOW} {EVENTS}")
    assert made.span == (360, 0, 179.5) and made.baseline == pytest.approx(200, rel=0.005)
    assert "LDF, BP" in lab.refusal(f"--data export.mat:data --tr 0.5 {FLOW} {EVENTS}")


def test_spike2_mat(lab):
    stimuli = "--protocols export.mat:rat_Ch2.times --event-duration 10"
    control = lab.new(f"--data control.mat:rat_Ch1.values {FLOW} {stimuli}")
    for name in ("rat_Ch1.values", "LDF"):
        made = lab.new(f"--data export.mat:{name} {FLOW} {stimuli}")
        assert made.span == (360, 3, 182.5) and made.events == BLOCKS
        assert made.values.tolist() == control.values.tolist()


def test_biopac_mat(lab):
    for data, trigger in (("data[:,0]", "data[:,1]"), ("LDF", "Stim")):
        made = lab.new(f"--data export.mat:{data} {FLOW} --protocols export.mat:{trigger}")
        assert made.span == (360, 0, 179.5) and made.events == BLOCKS
        assert made.baseline == pytest.approx(200, rel=0.005)


def test_edf(lab):
    made = lab.new(f"--data run.edf:LDF {FLOW} {EVENTS}")
    assert made.span == (360, 0, 179.5) and made.baseline == pytest.approx(200, rel=0.005)


def test_clock_times(lab):
    assert lab.new(f"--data 'clock.csv:ROI 1' {FLOW} {EVENTS}").span == (360, 0, 179.5)


def test_ultrasound(lab):
    h5py = pytest.importorskip("h5py")
    with h5py.File("run.scan") as file:
        movie = file["Data"][()].astype(float)
    for index, raw in (("", movie.mean(axis=(1, 2, 3))), ("[:,1,0,1]", movie[:, 1, 0, 1])):
        made = lab.new(f"--data run.scan:/Data{index} {FLOW} {EVENTS}")
        assert made.span == (130, 0, 258)
        np.testing.assert_allclose(made.values, 100 * raw / made.baseline - 100, atol=1e-3)


def test_suite2p_rows(lab):
    np.save("rows.npy", rows := np.load("F.npy"))
    for data in ("F.npy:3 --tr 0.2", "Fall.mat:F[3,:]", "rows.npy:3 --tr 0.2 --axes region,time"):
        made = lab.new(f"--data {data} {FLOW} {EVENTS}")
        assert made.span == pytest.approx((300, 0, 59.8))
        np.testing.assert_allclose(made.values, 100 * rows[3] / made.baseline - 100, atol=1e-3)
    options = "--baseline 2 --step 20 --json"
    for data in ("F.npy --tr 0.2", "Fall.mat:F", "rows.npy --tr 0.2 --transpose"):
        assert len(lab(f"bold {data} {options}").json["regions"]) == 30
    assert "30 times of 300 columns" in lab(f"bold rows.npy --tr 1 {options}").err


def test_prism(lab):
    animals = pd.read_csv("animals.csv", index_col=0)
    layouts = ["animals.csv --observable cbf", "animals.csv:Mouse* --observable cbf"]
    layouts += ["same_title.csv", "blank_title.csv", "mean_sem_n.csv"]
    for data in layouts:
        mean, sem = lab.new(f"--data {data} --protocols protocols.csv").of("whisker")
        np.testing.assert_allclose(mean, animals.mean(axis=1), atol=0.01)
        np.testing.assert_allclose(sem, animals.sem(axis=1), atol=0.01)
    made = lab.new(f"--data {layouts[0]} --protocols protocols.csv")
    assert made.table("replicates")["subject"].unique().tolist() == list(animals)


def test_stray_cell(lab):
    assert "row 1,048,576 and column 16,384" in lab.refusal(f"--data stray.xlsx {EVENTS}")


def test_an_hour_at_1_khz_is_averaged_in_bins(lab):
    times = np.arange(3_600_000) / 1000
    stimulus = (times % 600 >= 100) & (times % 600 < 110)
    np.savez(
        "a.npz", flow=np.sin(times / 50) + 9 * np.sin(100 * np.pi * times), on=stimulus, fs=1e3
    )
    made = lab.new("--data a.npz:flow --observable cbf --protocols a.npz:on")
    assert made.span == pytest.approx((36_000, 0.0495, 3599.9495)) and "in bins" in made.said
    np.testing.assert_allclose(made.values, np.sin(made.times / 50), atol=1e-6)
    assert made.events == [[onset, 10] for onset in range(100, 3600, 600)]


def test_a_fast_table_is_binned_with_its_confounds(lab):
    times = np.arange(6000) / 100
    pd.DataFrame({"time": times, "cbf": np.sin(times / 5)}).to_csv("a.csv", index=False)
    np.savetxt("motion.txt", times**2)
    Path("events.tsv").write_text("onset\tduration\n10\t5\n")
    made = lab.new(f"--data a.csv {EVENTS} --confounds motion.txt")
    np.testing.assert_allclose(made.values, np.sin(made.times / 5), atol=1e-4)
    np.testing.assert_allclose(made.table("confounds").iloc[:, -1], made.times**2, atol=0.01)


RNG = np.random.default_rng(0)
TRIAL = "--axes subject,time --tr 1 --start -2 --protocols protocols.csv"


def write_mice(counts):
    """Arrays of mice × 2 regions × 12 times, by (drug, phase, experiment)."""
    arrays = {}
    for drug, count in counts.items():
        for phase in ("pre", "post"):
            own = {name: RNG.normal(size=(count, 2, 12)) for name in ("puff", "light")}
            savemat(f"{drug}_{phase}.mat", {f"hbt_{name}": array for name, array in own.items()})
            arrays |= {(drug, phase, name): array for name, array in own.items()}
    Path("protocols.csv").write_text("experiment,duration\nlight,1\npuff,2\n")
    return arrays


def test_placeholders_keep_factors_apart_and_subjects_as_replicates(lab):
    arrays = write_mice({"block": 4, "sham": 3})
    data = "'{drug}_{phase}.mat:hbt_{experiment}[:,1,:]'"
    made = lab.new(f"--data {data} {TRIAL} --observable hbt --in-percent")
    assert set(made.points["observableId"]) == {"obs_hbt_percent"} and len(made.runs) == 8
    singles, widths = made.table("replicates"), made.table("conditions").set_index("conditionId")
    for (drug, phase, experiment), array in arrays.items():
        name, own = f"{experiment}_{drug}_{phase}", pd.DataFrame(array[:, 1, 2:])
        np.testing.assert_allclose(made.of(name), [own.mean(), own.sem()])
        assert made.runs[name]["factors"] == {
            "experiment": experiment,
            "drug": drug,
            "phase": phase,
        }
        assert widths.at[name, "pulse_width"] == {"light": 1, "puff": 2}[experiment]
        second = singles.query(f"experiment == '{name}' and subject == '{drug}_2'")
        np.testing.assert_allclose(second["value"], own.loc[1])
        assert {*second["drug"], *second["phase"]} == {drug, phase}
    made = lab.new(
        f"--data {data} {TRIAL} --observable cbv --where phase=pre,post --where drug=sham"
    )
    assert [run["factors"]["phase"] for run in made.runs.values()] == ["pre", "pre", "post", "post"]


def test_a_group_has_its_own_subjects(lab):
    write_mice({"block": 2, "sham": 2})
    for name, subjects in (("drug", 2), ("group", 4)):
        data = f"'{{{name}}}_pre.mat:hbt_{{experiment}}[:,0,:]' --observable cbv"
        assert (
            lab.new(f"--data {data} {TRIAL}").table("replicates")["subject"].nunique() == subjects
        )


def test_patterns_that_do_not_fit(lab):
    write_mice({"high_dose": 2})
    for data, message in (
        ("{drug}_{phase}.mat:hbt_puff[:,0,:]", "fits {drug}_{phase}.mat in two ways"),
        ("{drug}.npy", "no file matches"),
        ("{drug}.mat:cbf_{experiment}", "has nothing like cbf_{experiment}"),
        ("{drug}.mat:hbt_puff", "(2, 2, 12) does not fit --axes subject,time"),
    ):
        assert message in lab.refusal(f"--data '{data}' {TRIAL} --observable cbv")


def test_each_subject_of_a_long_recording_is_a_run_with_its_own_events(lab):
    for number in (1, 2, 10):
        np.savetxt(f"rat{number}.txt", number + np.sin(np.arange(60.0)))
        Path(f"rat{number}.tsv").write_text(f"onset\tduration\n{10 + number}\t5\n")
    options = "--tr 1 --observable bold --protocols '{subject}.tsv'"
    made = lab.new(f"--data '{{subject}}.txt' {options}")
    assert made.understood["kind"] == "continuous runs"
    assert made.events == [[11, 5], [12, 5], [20, 5]]
    assert made.runs["rat10"]["factors"] == {"subject": "rat10"}
    np.testing.assert_allclose(made.of("rat10")[0], 10 + np.sin(np.arange(60.0)))


def long_table():
    levels = {
        "drug": ["sham", "block"],
        "rat": [1, 2],
        "run": [1, 2],
        "trial": [1, 2],
        "x": range(8),
    }
    frame = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    frame["subject"] = frame["drug"].str[0] + frame.pop("rat").astype(str)
    Path("protocols.csv").write_text("experiment,duration\npuff,2\n")
    return frame.assign(bold=RNG.normal(size=len(frame)))


@pytest.mark.parametrize("as_number", [False, True])
def test_a_column_that_tells_subjects_apart_is_never_averaged_in_silence(lab, as_number):
    frame = long_table()
    frame = frame.assign(drug=5 * (frame["drug"] == "block")) if as_number else frame
    frame.to_csv("a.csv", index=False)
    options = "--data a.csv:bold --observable bold --tr 2 --start -4 --protocols protocols.csv"
    assert "--factor drug" in lab.refusal(options)
    late = frame[frame["x"] >= 2]
    subjects = late.groupby(["drug", "subject", "x"], sort=False)["bold"].mean().unstack()
    made = lab.new(f"{options} --factor drug")
    assert made.times.unique().tolist() == [0, 2, 4, 6, 8, 10]
    for name, (_, own) in zip(made.runs, subjects.groupby("drug", sort=False), strict=True):
        np.testing.assert_allclose(made.of(name), [own.mean(), own.sem()])
    made = lab.new(f"{options} --pool drug")
    np.testing.assert_allclose(made.of("puff"), [subjects.mean(), subjects.sem()])


def test_each_raw_subject_has_its_own_baseline(lab):
    change = np.column_stack([np.zeros((3, 3)), RNG.uniform(5, 20, (3, 6))])
    change[:, :3] = [[1, 0, -1], [-2, 0, 2], [0, 3, -3]]
    np.save("a.npy", np.array([[100], [300], [900]]) * (1 + change / 100))
    Path("protocols.csv").write_text("experiment,duration\npuff,2\n")
    made = lab.new(f"--data a.npy {TRIAL} --observable hbt --percent")
    own = pd.DataFrame(change[:, 2:])
    np.testing.assert_allclose(made.of("puff"), [own.mean(), own.sem()], atol=1e-9)
    assert set(made.points["observableId"]) == {"obs_hbt_percent"}


def test_haemoglobin_in_percent_by_its_header(lab):
    Path("a.csv").write_text("time,hbo (%),hbr (µM)\n1,2,-1\n2,4,-2\n", encoding="utf-8")
    Path("protocols.csv").write_text("experiment,duration\npuff,2\n")
    made = lab.new("--data a.csv --protocols protocols.csv")
    peaks = made.points.groupby("observableId")["measurement"].last().to_dict()
    assert peaks == {"obs_hbo_percent": 4, "obs_hbr": -2}


@pytest.mark.real_data("lee2025")
def test_the_artery_of_all_of_lee2025(lab):
    folder = data_dir() / "lee2025/raw_model_codes/mat_files"
    Path("protocols.csv").write_text("experiment,duration\nwhisk,2\nopto,2\n")
    data = shlex.quote(f"{folder}{os.sep}tots_{{drug}}_{{phase}}.mat:hbt_{{experiment}}[:,1,:]")
    options = "--axes subject,time --tr 0.125628 --start -5 --observable hbt_percent"
    made = lab.new(f"--data {data} {options} --protocols protocols.csv")
    assert len(made.runs) == 8 and made.table("replicates")["subject"].nunique() == 20
    mice = pd.DataFrame(loadmat(folder / "tots_LNAME_post.mat")["hbt_opto"][:, 1, 40:], dtype=float)
    np.testing.assert_allclose(made.of("opto_LNAME_post"), [mice.mean(), mice.sem()])


@pytest.mark.real_data("hamada2024")
def test_one_region_of_all_mice_of_hamada2024(lab):
    folder = data_dir() / "hamada2024/data"
    Path("events.tsv").write_text(
        "onset\tduration\n" + "".join(f"{t}\t20\n" for t in range(80, 600, 120))
    )
    data = "session{session}/{subject}_main_preprocessed.mat:timeseries*/{light}[:,27]"
    options = f"--tr 1 --percent --observable bold {EVENTS}"
    made = lab.new(f"--data {shlex.quote(f'{folder}/{data}')} {options}")
    assert len(made.runs) == 54 and len({r["factors"]["subject"] for r in made.runs.values()}) == 14
    raw = loadmat(folder / "session3/WT7_main_preprocessed.mat")["timeseries2"][0, 1][:, 27]
    assert np.corrcoef(made.of("session3_WT7_light2")[0], raw)[0, 1] == pytest.approx(1)


@pytest.mark.real_data("dresbach2023")
def test_the_blocks_of_dresbach2023(lab):
    file = data_dir() / "dresbach2023/results/backupOld/blockTimecourses.csv"
    Path("protocols.csv").write_text("experiment,duration\nblock,30\n")
    options = "--where modality=BOLD --factor focus --tr 1.3 --start -5.2 --observable bold"
    made = lab.new(f"--data {shlex.quote(str(file))} {options} --protocols protocols.csv")
    trials = pd.read_csv(file).query("modality == 'BOLD' and focus == 'v1' and x >= 4")
    people = trials.groupby(["subject", "x"])["data"].mean().unstack()
    np.testing.assert_allclose(made.of("block_v1"), [people.mean(), people.sem()])
