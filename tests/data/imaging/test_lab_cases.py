"""Each file in `cases` gives the value that its format's specification calls for."""

from pathlib import Path

import nibabel
import numpy as np
import pytest

import neurovascular as nv
from neurovascular import InputError, NvcWarning
from neurovascular.data.sampled import Reading
from neurovascular.data.timeseries import read_series

BLOCKS = [[20, 10], [60, 10], [100, 10], [140, 10]]
TAPS = [[15, 10], [55, 10], [98, 10], [137, 10]]
LONG_BLOCKS = [[20, 20], [80, 20], [140, 20], [200, 20]]
RUNS = ["run1.nii.gz", "run2.nii.gz"]
GAIN = {"estimate": "a_CBF", "prior": "flat"}
WHOLE_VOLUME = {"set": {"partial_volume": 1}, "fix": "partial_volume"}


def events(study, *further):
    return study.events[[*further, "onset", "duration"]].to_numpy().tolist()


def span(study, observable=None):
    series = study.series()
    return np.ptp(series["mean"][series["observable"] == (observable or series["observable"][0])])


def hbo_span(given, **reading):
    return np.ptp(read_series(given, Reading(**reading)).column("hbo"))


def notes(study):
    return " ".join(study.info.understood["notes"])


def fitted():
    return nv.fit("study", out="run", workers=1).parameters


@pytest.mark.parametrize(
    ("name", "file", "mask", "start"),
    [
        ("volume-timing-start", "sub-01_task-a_bold.nii.gz", None, 0.9),
        ("slice-timing", "sub-01_task-a_bold.nii.gz", "top.nii.gz", 1.8),
        ("slice-timing", "sub-01_task-a_bold.nii.gz", None, 0.9),
        ("nifti-toffset", "run.nii.gz", None, 1),
        ("nifti-unit-code", "run.nii.gz", None, 0),
        ("nifti-pair-gz", "run.hdr.gz", None, 0),
        ("nifti-pair-gz", "run.img.gz", None, 0),
    ],
)
def test_the_times_of_an_image(case, name, file, mask, start):
    case(name)
    assert read_series(file, Reading(mask=mask)).times == pytest.approx(start + 2 * np.arange(80))


def test_each_slice_of_a_map_has_its_own_times(case, mapped):
    case("slice-timing")
    table = mapped("sub-01_task-a_bold.nii.gz").table
    assert table["time_to_peak"].tolist() == pytest.approx([5.7] * 4, abs=0.15)


def test_a_map_counts_from_toffset(case, mapped):
    case("nifti-toffset-map")
    table = mapped("shifted.nii.gz", "events.tsv").table
    assert table["time_to_peak"].mean() == pytest.approx(3.53, abs=0.05)


def test_unsettled_volumes_are_no_part_of_the_baseline(case, new, mapped):
    case("non-steady-baseline")
    files = {"data": "run.nii.gz", "protocols": "events.tsv", "confounds": "confounds.tsv"}
    assert span(new(**files)) == pytest.approx(2.09, abs=0.03)
    assert mapped(**files).table.at[0, "baseline"] == pytest.approx(1000, rel=0.01)


def test_units_of_space(case, new, mapped):
    case("nifti-space-units")
    made = mapped("micron.nii.gz", "events.tsv")
    assert made.table["x"].tolist() == pytest.approx([0, 0.1, 0.2])
    assert made.image("r2").header.get_xyzt_units()[0] == "micron"
    with pytest.raises(InputError, match="another grid"):
        new("metre.nii.gz", "events.tsv", mask="flipped.nii.gz")


def test_labels_that_were_saved_with_a_slope(case, mapped):
    case("scaled-atlas")
    assert read_series("run.nii.gz", Reading(mask="few.nii.gz:2")).facts["voxels"] == 1
    table = mapped("run.nii.gz", "events.tsv", atlas="many.nii.gz").table
    assert table["label"].tolist() == [3, 17, 2035]


def test_a_plane_over_time(case, new):
    case("ultrasound")
    study = new("slice.nii.gz", "events.tsv", tr=2, observable="cbv")
    assert study.series()["time"].tolist() == [*range(0, 260, 2)]


def test_asl_is_control_less_label(case, new):
    case("asl-and-cbv")
    series = new("sub-01_task-a_asl.nii.gz").series()
    assert {*series["observable"]} == {"cbf"}
    assert series["mean"].max() == pytest.approx(56, abs=1)
    with pytest.raises(InputError, match="--observable"):
        new("sub-01_task-a_cbv.nii.gz")


@pytest.mark.parametrize(
    ("name", "data", "options"),
    [
        ("asl-pairs", "sub-01_task-tap_asl.nii.gz", {}),
        ("vaso-pairs", "vaso.nii.gz", {"protocols": "events.tsv", "pairs": "vaso"}),
        ("cbv-image-taken-for-bold", "sub-01_task-tap_cbv.nii.gz", {"observable": "cbv"}),
        ("nifti-in-percent", "psc.nii.gz", {"protocols": "events.tsv", "in_percent": True}),
        ("snirf-bids-events-ignored", "sub-01_task-tap_nirs.snirf", WHOLE_VOLUME),
    ],
)
def test_the_gain_that_made_the_data_comes_back(case, new, mapped, name, data, options):
    case(name)
    new(data, **GAIN, **options)
    assert fitted()["a_CBF"] == pytest.approx(0.3, abs=0.02)
    assert mapped(data, **GAIN, **options).table["a_CBF"].mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("vaso-pairs", "vaso.nii.gz", "alternate.*--pairs vaso"),
        ("nifti-in-percent", "psc.nii.gz", "--in-percent"),
    ],
)
def test_a_refusal_names_the_option_that_is_needed(case, new, mapped, name, data, advice):
    case(name)
    for command in (new, mapped):
        with pytest.raises(InputError, match=advice):
            command(data, "events.tsv")


def test_each_echo_has_its_own_echo_time(case, new):
    case("multi-echo")
    echoes = sorted(Path().glob("*_bold.nii.gz"))
    assert new(echoes, **GAIN).conditions["TE"].tolist() == [0.014, 0.03, 0.046]
    found = fitted()
    assert found["a_CBF"] == pytest.approx(0.3, abs=0.01)
    assert found["noise_bold"] == pytest.approx(0.04, abs=0.015)
    with pytest.raises(InputError, match=r"0\.014, 0\.03, 0\.046 s.*Leave out --echo-time"):
        new(echoes, echo_time=0.03)
    assert new(echoes[0], echo_time=0.02).setup("sub_01_task_tap_echo_1_bold").values["TE"] == 0.02


@pytest.mark.parametrize(
    ("file", "options", "suffix", "index"),
    [
        ("run.dtseries.nii", {}, ".dscalar.nii", {"vertex": [*range(6)]}),
        ("run.ptseries.nii", {}, ".pscalar.nii", {"name": ["M1", "S1"]}),
        ("run.func.gii", {"tr": 2, "percent": True}, ".func.gii", {"vertex": [*range(6)]}),
    ],
)
def test_surfaces_are_mapped_in_their_own_format(case, new, mapped, file, options, suffix, index):
    case("surfaces")
    made = mapped(file, "events.tsv", **GAIN, **options)
    assert made.table[[*index]].to_dict("list") == index
    assert made.table["a_CBF"].mean() == pytest.approx(0.3, abs=0.02)
    image = nibabel.load(f"map/a_CBF{suffix}")
    assert type(made.image("a_CBF")) is type(image) is type(nibabel.load(file))
    if "gii" not in file:
        assert image.header.get_axis(1) == nibabel.load(file).header.get_axis(1)
    values = image.agg_data() if "gii" in file else image.get_fdata()[0]
    assert values == pytest.approx(made.table["a_CBF"].to_numpy())
    assert new(file, "events.tsv", **options).series()["time"].diff().max() == 2


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        *(("snirf-units", f"{each}.snirf", 1.265) for each in ("watt", "au", "us", "um", "si")),
        ("snirf-data-offset", "tap.snirf", 1.265),
        ("snirf-data-offset-control", "run.snirf", 3.77),
        ("snirf-three-wavelengths", "tap.snirf", 1.265),
        ("snirf-source-labels", "tap.snirf:S2_D1", 1.265),
        ("snirf-source-labels", "tap.snirf:S3_D1", 2.53),
        ("homer-nirs", "run.nirs", 3.77),
    ],
)
def test_the_size_of_hbo(case, name, file, expected):
    case(name)
    assert hbo_span(file) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "file", "options", "expected"),
    [
        ("snirf-stim-seconds", "tap.snirf", {}, BLOCKS),
        ("snirf-times-in-ms", "run.snirf", {}, TAPS),
        ("snirf-stim-twice", "run.snirf", {}, TAPS),
        ("snirf-measurement-lists", "run.snirf", {}, TAPS),
        ("snirf-aux-columns", "tap.snirf", {"protocols": "tap.snirf:trig_1"}, BLOCKS),
        ("homer-nirs", "run.nirs", {"event_duration": 10}, TAPS),
        ("homer-nirs", "run.nirs", {"event_duration": 10, "protocols": "run.nirs:s"}, TAPS),
        ("fsl-empty-ev", "run.nii.gz", {"protocols": ["hits.txt", "misses.txt"]}, BLOCKS),
        ("fsl-empty-file", "roi.csv", {"protocols": ["tap.txt", "error.txt"]}, LONG_BLOCKS),
        ("events-extra-columns", "run.nii.gz", {"protocols": "alpha_events.tsv"}, BLOCKS),
        ("spm-conditions", "roi.csv", {"protocols": "one.mat"}, LONG_BLOCKS),
        *(
            ("levels-taken-for-onsets", "run.nii.gz", options, BLOCKS)
            for options in (
                {"protocols": "task-a_stim.tsv.gz", "event_duration": 10},
                {"protocols": "task-a_stim.tsv.gz"},
                {"protocols": "per_volume.txt"},
            )
        ),
        *(
            ("stimulus-logs", "roi.csv", options, LONG_BLOCKS)
            for options in (
                {"protocols": "psychopy.csv:checker.started", "event_duration": 20, "shift": -7.3},
                {"protocols": "psychopy.csv:checker.started-wait.stopped"},
                {"protocols": "eprime.txt:Checker.OnsetTime", "shift": -41.25},
                {"protocols": "eprime.txt:Checker.OnsetTime-Wait.RTTime"},
            )
        ),
    ],
)
@pytest.mark.filterwarnings("error::neurovascular.NvcWarning")
def test_the_events(case, new, name, file, options, expected):
    case(name)
    study = new(file, **options)
    np.testing.assert_allclose(events(study), expected)
    assert "alpha" not in study.conditions


def test_bids_onsets_count_from_the_first_sample(case, new):
    case("snirf-bids-onsets")
    for protocols in ((), "sub-01_task-a_events.tsv"):
        study = new("sub-01_task-a_nirs.snirf", protocols)
        assert study.events["onset"].tolist() == [32, 72, 112, 152]


def test_a_missing_sample_of_light_is_left_out(case, new):
    case("snirf-missing-sample")
    with pytest.warns(NvcWarning, match="left out 2 missing"):
        assert len(new("tap.snirf").series()) == 2 * 159


def test_auxiliary_signals_as_confounds(case, new):
    case("snirf-aux-confounds")
    fast = read_series("run.snirf:accel_x", Reading())
    means = [fast.values[(fast.times >= t - 0.25) & (fast.times < t + 0.25)].mean() for t in (1, 9)]
    confounds = new("run.snirf", confounds="run.snirf:accel_x").confounds.set_index("time")
    assert confounds["accel_x"][[1, 9]].tolist() == pytest.approx(means)
    both = new("run.snirf", confounds="run.snirf:temperature").confounds
    assert [*both][2:] == ["temperature_1", "temperature_2"]
    assert both["temperature_2"][0] == pytest.approx(30.0782, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "data", "protocols", "message"),
    [
        ("snirf-time-domain", "run.snirf", (), "time-domain moments.*Export the haemoglobin"),
        ("snirf-aux-columns", "tap.snirf", "tap.snirf:trig", "trig_1, trig_2. Choose one"),
        ("homer-nirs", "run.nirs:d[:,0]", (), "Homer's format.*Give the file alone"),
        ("durations-in-ms", "roi.csv", "events.tsv", "80000 s in all.*in ms.*duration_ms"),
        ("stimulus-logs", "roi.csv", "psychopy.csv", "checker.started.*stimulus log"),
    ],
)
def test_refusals(case, new, name, data, protocols, message):
    case(name)
    with pytest.raises(InputError, match=message):
        new(data, protocols)


def test_the_way_out_for_durations_in_ms_is_right(case, new):
    case("durations-in-ms")
    Path("ms.tsv").write_text(Path("events.tsv").read_text().replace("duration", "duration_ms"))
    assert events(new("roi.csv", "ms.tsv")) == LONG_BLOCKS


def test_events_that_need_a_word_of_caution(case, new):
    for name, data, protocols, options, caution, expected in [
        ("events-extra-columns", "run.nii.gz", "group_events.tsv", {}, "--where group=in", BLOCKS),
        (
            "levels-taken-for-onsets",
            "run.nii.gz",
            "per_volume.txt",
            {"event_duration": 2},
            "keep their own",
            BLOCKS,
        ),
    ]:
        case(name)
        with pytest.warns(NvcWarning, match=caution):
            assert events(new(data, protocols, **options)) == expected
    case("stimulus-logs")
    with pytest.warns(NvcWarning, match="FILE:Checker.OnsetTime-Wait.RTTime"):
        new("roi.csv", "eprime.txt:Checker.OnsetTime")


def test_afni_global_and_unsorted_times(case, new):
    case("afni-taken-for-fsl")
    for file, later in (("global.1D", [30, 90]), ("unsorted.1D", [30, 90, 130])):
        study = new(RUNS, file, event_duration=10)
        onsets = study.events.groupby("experiment")["onset"].agg(list)
        assert onsets.tolist() == [[20, 60, 100], later]


def test_spm_conditions_are_trial_types(case, new):
    case("spm-conditions")
    study = new("roi.csv", "conditions.mat")
    kinds = ["amplitude_left", "amplitude_right"] * 2
    assert events(study, "amplitude") == [[k, *e] for k, e in zip(kinds, LONG_BLOCKS, strict=True)]
    assert "taken to be in seconds" in notes(study)


@pytest.mark.parametrize("protocols", [(), "session.nwb", "session.nwb:/intervals/trials"])
def test_nwb_trials_are_the_events(case, new, protocols):
    case("nwb-trials")
    study = new("session.nwb:/acquisition/flow_change", protocols, observable="cbf")
    assert events(study) == TAPS
