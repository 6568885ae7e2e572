"""The fields of NIfTI, CIFTI, GIFTI and BIDS, on images whose right values are known."""

import gzip
import json
import sys
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from nibabel import cifti2, gifti

import neurovascular as nv
from neurovascular import InputError, NvcWarning
from neurovascular.data.imaging import bids, nifti
from neurovascular.data.imaging.confounds import read_confounds
from neurovascular.data.sampled import Reading
from neurovascular.data.timeseries import read_series

TIMES = 0.5 * np.arange(24)
VALUES = np.random.default_rng(0).normal(600, 5, 24).round(2)
BOLD = "sub-1_task-a_bold.nii"


def read(file, **reading):
    return read_series(file, Reading(**reading))


def save(name, data, tr=0.5, unit="sec", sidecar=None, kind=np.float32, **fields):
    made = nibabel.Nifti1Image(np.asarray(data, float), np.diag([2, 2, 2, 1]), dtype=kind)
    made.header.set_xyzt_units("mm", unit)
    made.header["pixdim"][4] = tr
    for key, value in fields.items():
        made.header[key] = value
    nibabel.save(made, name)
    if sidecar is not None:
        Path(name.partition(".")[0] + ".json").write_text(json.dumps(sidecar))
    return name


def image(name="run.nii.gz", **options):
    """Only the voxels [0, 1, 2] and [1, 0, 0] have the series as their mean."""
    data = np.random.default_rng(1).uniform(0, 900, (2, 3, 4, 24))
    data[0, 1, 2], data[1, 0, 0] = VALUES - 50, VALUES + 50
    labels = np.zeros((2, 3, 4), np.int16)
    labels[0, 1, 2] = labels[1, 0, 0] = 7
    save("mask.nii", labels), save("small.nii", labels[:, :2]), save("atlas.nii", labels + 1)
    nibabel.save(nibabel.Nifti1Image(labels, np.diag([-2, 2, 2, 1])), "flipped.nii")
    return save(name, data, **options)


def assert_is_the_series(series, values=VALUES, start=0):
    np.testing.assert_allclose(series.times, start + TIMES)
    np.testing.assert_allclose(series.values, values[:, None], atol=0.01)


@pytest.mark.parametrize(
    "stored",
    [{}, {"tr": 500, "unit": "msec"}, {"name": "a.nii", "kind": np.int16}, {"name": "a.img"}],
    ids=str,
)
def test_the_mean_of_a_mask_is_read_in_blocks(stored, monkeypatch):
    monkeypatch.setattr(nifti, "CHUNK", 5 * 24)
    name = image(**stored)
    for mask in ("mask.nii", "atlas.nii:8"):
        assert_is_the_series(read(name, mask=mask))


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"tr": 0}, "states no TR"),
        ({"tr": 1, "unit": "unknown"}, "states no TR"),
        ({"tr": 500}, r"500 s; was 0\.5 s meant"),
        ({"tr": 0.5, "unit": "msec"}, r"was 0\.5 s meant"),
        ({"unit": "ppm"}, "spectrum"),
    ],
)
def test_a_header_without_a_usable_tr(stored, message):
    name = image(BOLD, **stored)
    with pytest.raises(InputError, match=f"{message}.*--tr"):
        read(name, mask="mask.nii")
    assert_is_the_series(read(name, tr=0.5, mask="mask.nii"))


def test_sidecars_are_inherited_as_pybids_has_it_and_win_over_the_header():
    Path("sub-1/func").mkdir(parents=True)
    for name, stated in {
        "dataset_description": {"Name": "a", "BIDSVersion": "1.9.0"},
        "task-a_bold": {"RepetitionTime": 3, "EchoTime": 0.03},
        "task-b_bold": {"RepetitionTime": 4, "StartTime": 1},
        "sub-1/sub-1_task-a_bold": {"RepetitionTime": 0.5},
        "sub-1/func/sub-1_task-a_run-2_bold": {"EchoTime": 0.02},
    }.items():
        Path(f"{name}.json").write_text(json.dumps(stated))
    runs = [image(f"sub-1/func/sub-1_task-a_run-{run}_bold.nii", tr=2) for run in (1, 2)]
    with pytest.warns(NvcWarning, match="0.5 s in its JSON sidecar but 2 s"):
        assert_is_the_series(read(runs[0], mask="mask.nii"))
    layout = pytest.importorskip("bids").BIDSLayout(".")
    for run in map(Path, runs):
        assert bids.sidecar(run) == dict(layout.get_metadata(str(run.absolute())))


def test_a_sidecar_belongs_to_its_own_animal():
    for mouse in (1, 2):
        save(f"mouse{mouse}_bold.nii", [[[VALUES]]], 0, sidecar={"RepetitionTime": mouse})
    assert [read(f"mouse{mouse}_bold.nii").times[1] for mouse in (1, 2)] == [1, 2]


def test_bad_images_and_masks():
    name = image()
    for mask, message in (("flipped.nii", "another grid.*affines"), ("small.nii", "another grid")):
        with pytest.raises(InputError, match=message):
            read(name, mask=mask)
    with pytest.warns(NvcWarning, match="FILE:LABEL"):
        read(name, mask="atlas.nii")
    with pytest.raises(InputError, match=r"run is \(x, y, z, time\)"):
        read("mask.nii")
    for file in map(Path, (name, image("run.nii"), dense("a.dtseries.nii"), hemisphere("a.gii"))):
        whole = file.read_bytes()
        for length in (0, 100, len(whole) // 2, len(whole) - 4):
            file.write_bytes(whole[:length])
            with pytest.raises(InputError, match=rf"\A{file} cannot be read as .I[fF]TI[^\n]*\Z"):
                read(file)


def test_a_missing_library_is_named_with_its_install_command(monkeypatch):
    for library, file in (("nibabel", "nifti-run/bold.nii.gz"), ("mne", "snirf-file/tiny.snirf")):
        monkeypatch.setitem(sys.modules, library, None)
        with pytest.raises(InputError, match=rf"{library}.*pip install '\.\[imaging\]'"):
            read(Path(__file__).parents[2] / "recordings" / file)


SLICES = [0, 0.1, 0.2, 0.3]  # the mask has a voxel in the first slice, and one in the third


@pytest.mark.parametrize(
    ("stored", "start"),
    [
        ({"sidecar": {"SliceTiming": SLICES}}, 0.1),
        ({"sidecar": {"SliceTiming": SLICES, "SliceEncodingDirection": "k-"}}, 0.2),
        ({"sidecar": {"SliceTiming": [0, 0.3, 0.1], "SliceEncodingDirection": "j"}}, 0.15),
        ({"sidecar": {"SliceTiming": [0, 0.4]}, "dim_info": 16}, 0.2),
        (
            {"sidecar": {"SliceTiming": SLICES, "SliceTimingCorrected": True, "StartTime": 0.25}},
            0.25,
        ),
        ({"sidecar": {"StartTime": 0.25}, "toffset": 0.25}, 0.25),
        ({"dim_info": 48, "slice_code": 2, "slice_duration": 0.1}, 0.2),
        ({"tr": 500, "unit": "msec", "toffset": 250}, 0.25),
    ],
    ids=str,
)
def test_when_the_first_volume_is(stored, start):
    name = image(BOLD, **stored)
    assert_is_the_series(read(name, mask="mask.nii"), start=start)
    assert_is_the_series(read(name, mask="mask.nii", start=0.05), start=0.05)


def test_slices_that_were_resampled_get_their_mean_time():
    name = image("sub-1_task-a_space-MNI_bold.nii", sidecar={"SliceTiming": SLICES})
    with pytest.warns(NvcWarning, match="no longer has the slices"):
        assert_is_the_series(read(name, mask="mask.nii"), start=0.15)


@pytest.mark.parametrize(
    ("name", "stored", "message"),
    [
        (BOLD, {"sidecar": {"SliceTiming": [0, 100, 200, 300]}}, "not within the TR"),
        (BOLD, {"sidecar": {"VolumeTiming": [0, 1]}}, "24 volumes.*2 values of VolumeTiming"),
        (BOLD, {"sidecar": 5}, "not valid JSON"),
        (BOLD, {"intent_code": 3}, "intent_code"),
        ("sub-1_task-a_part-phase_bold.nii", {}, "part-phase"),
    ],
)
def test_a_field_that_cannot_be_used_is_refused_by_name(name, stored, message):
    with pytest.raises(InputError, match=message):
        read(image(name, **stored))


def test_other_axes_of_time():
    assert_is_the_series(read(save("afni.nii", [[[[VALUES]]]])))
    assert_is_the_series(read(save("plane.nii", [[VALUES - 1, VALUES + 1]]), tr=0.5))
    head = np.exp(-(np.linspace(-2, 2, 24) ** 2))
    with pytest.raises(InputError, match="single volume"):
        read(save("volume.nii", [[head, head]]), tr=0.5)


def test_the_shape_is_refused_before_a_voxel_is_read(mapped):
    Path("events.tsv").write_text("onset\tduration\n2\t2\n")
    for shape, message in (((400, 400, 400, 9), "limit"), ((300, 300, 300, 99), "a part of")):
        header = nibabel.load(image()).header
        header.set_data_shape(shape)
        Path("huge.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(99)))
        with pytest.raises(InputError, match=message):
            mapped("huge.nii.gz", "events.tsv")
    text = Path(hemisphere("huge.func.gii")).read_text()
    Path("huge.func.gii").write_text(text.replace('Dim0="3"', 'Dim0="300000000"'))
    with pytest.raises(InputError, match="the limit is"):
        read("huge.func.gii")


def test_slices_that_are_sampled_late_give_what_their_own_times_give(mapped):
    """Each of two runs has its own order of slices, and a region the mean time of its voxels."""
    step, delays = 0.1, np.array([[0, 1.5], [1.5, 0]])
    fine = step * np.arange(1300)
    course = nv.bold(0.3 * (fine % 30 < 2) * (fine > 5), dt=step, step=step)["0"].to_numpy()
    Path("events.tsv").write_text("onset\tduration\n" + "".join(f"{t}\t2\n" for t in (30, 60, 90)))
    noise, runs = np.random.default_rng(0).normal(0, 0.002, (2, 60)), []
    for run, own in enumerate(delays):
        slices = 100 + noise + [np.interp(2 * np.arange(60) + d, fine, course) for d in own]
        runs.append(save(f"run{run}_bold.nii", [[slices]], 2, sidecar={"SliceTiming": [*own]}))
    options = {"estimate": "a_CBF", "prior": "flat"}
    for atlas in (None, save("atlas.nii", [[[4, 9]]])):
        table = mapped(runs, "events.tsv", atlas=atlas, **options).table
        assert table["a_CBF"].tolist() == pytest.approx([0.3, 0.3], abs=0.003)
        assert table["r2"].min() > 0.999


def asl(types, values, **stated):
    Path("sub-1_aslcontext.tsv").write_text("\n".join(["volume_type", *types]))
    return save("sub-1_asl.nii", [[[values]]], sidecar={"RepetitionTimePreparation": 0.5} | stated)


def test_asl_leaves_out_m0_and_cancels_a_trend_in_the_tissue():
    types, flow = ["m0scan", *["control", "label"] * 11, "control"], VALUES / 60
    values = 1000 + 7 * TIMES - flow * (np.array(types) == "label")
    values[0] = 5000
    series = read(asl(types, values, RepetitionTimePreparation=[6] + [0.5] * 23))
    np.testing.assert_allclose(series.values[:, 0], flow[2::2], atol=1e-3)
    np.testing.assert_allclose(series.times, 5.5 + TIMES[2::2])
    marks = pd.DataFrame({"x": TIMES, "motion_outlier": 1 * (TIMES == 1.5)})
    marks.to_csv("confounds.csv", index=False)
    regressors, censored = read_confounds("confounds.csv", series.times, series, "run")
    assert (regressors["x"].tolist(), np.flatnonzero(censored).tolist()) == ([*TIMES[2::2]], [0, 1])
    with pytest.raises(InputError, match="PostLabelingDelay differs"):
        read(asl(types, values, PostLabelingDelay=[0] + [1] * 12 + [2] * 11))
    with pytest.raises(InputError, match="no brighter"):
        read(asl(["label", "control"] * 12, 1000 - flow * (np.arange(24) % 2)))
    with pytest.raises(InputError, match=r"made from an ASL pair.*--tr"):
        read(asl(["deltam"] * 24, flow))
    assert_is_the_series(read("sub-1_asl.nii", tr=0.5), flow)


def test_noisy_asl_has_a_baseline_though_some_differences_are_negative(new, mapped):
    values = 1000 - 10 * (np.arange(400) % 2) + np.random.default_rng(0).normal(0, 8, 400)
    Path("events.tsv").write_text("onset\tduration\n170\t10\n")
    name = asl(["control", "label"] * 200, values)
    assert abs(new(name, "events.tsv").series()["mean"].median()) < 10
    assert mapped(name, "events.tsv").table.at[0, "baseline"] == pytest.approx(10, abs=2)


@pytest.mark.parametrize("first", [0, 1])
def test_vaso_gives_the_blood_volume_whatever_the_bold_signal_does(new, first):
    times, blood = np.arange(120.0), 0.04
    change = 0.25 * ((times > 40) & (times < 60))
    nulled = np.where(times % 2 == first, 0.6 * (1 - blood * (1 + change)), 1)
    name = save("vaso.nii", [[[(900 + times) * nulled]]], 1)
    Path("events.tsv").write_text("onset\tduration\n40\t20\n")
    series = new(name, "events.tsv", pairs="vaso:4").series()[1:-1]
    np.testing.assert_allclose(series["mean"], 100 * change[first::2][1:-1], atol=0.01)
    ratio = new(name, "events.tsv", pairs="vaso:4", observable="cbf_ratio").series()[1:-1]
    np.testing.assert_allclose(ratio["mean"], 1 + change[first::2][1:-1], atol=1e-4)


def test_noise_is_not_taken_for_alternating_volumes():
    rng = np.random.default_rng(0)
    for count in rng.integers(8, 300, 60):
        assert len(read(save("a.nii", [[[rng.normal(600, 5, count)]]])).values) == count


LEFT = cifti2.BrainModelAxis.from_surface([0, 2, 3], 5, "CortexLeft")
DEEP = cifti2.BrainModelAxis.from_mask(np.ones((1, 1, 2)), "ThalamusLeft", np.eye(4))


def dense(name, start=0.0):
    values = VALUES[:, None] + [-9, 9, 70, -1, 1]
    cifti2.Cifti2Image(values, (cifti2.SeriesAxis(start, 0.5, 24), LEFT + DEEP)).to_filename(name)
    return name


def hemisphere(name, **stated):
    arrays = [
        gifti.GiftiDataArray(np.float32(v + np.array([-9, 9, 70])), meta=stated) for v in VALUES
    ]
    gifti.GiftiImage(darrays=arrays).to_filename(name)
    return name


def test_cifti_regions_by_structure_or_by_an_atlas_with_other_vertices(mapped):
    name = dense("a.dtseries.nii", start=0.25)
    assert_is_the_series(read(f"{name}:thalamus_left"), start=0.25)
    table = {key: (label, (0, 0, 0, 0)) for key, label in enumerate(["???", "M1", "V1"])}
    for file, size in (("a.dlabel.nii", 5), ("other.dlabel.nii", 6)):
        whole = cifti2.BrainModelAxis.from_surface(range(5), size, "CortexLeft")
        axes = cifti2.LabelAxis(["atlas"], [table]), whole
        cifti2.Cifti2Image(np.array([[1.0, 2, 1, 2, 0]]), axes).to_filename(file)
    assert_is_the_series(read(name, mask="a.dlabel.nii:M1"), start=0.25)
    with pytest.raises(InputError, match="another mesh"):
        read(name, mask="other.dlabel.nii:1")
    with pytest.raises(InputError, match=r"no series in seconds.*dtseries"):
        read("a.dlabel.nii")
    Path("events.tsv").write_text("onset\tduration\n2\t2\n")
    made = mapped(name, "events.tsv", atlas="a.dlabel.nii")
    assert made.table[["name", "voxels"]].to_numpy().tolist() == [["M1", 2], ["V1", 1]]
    painted = made.image("baseline").get_fdata()[0]
    assert painted[2] - painted[0] == pytest.approx(70, abs=0.01)
    assert painted[0] == painted[1] and np.isnan(painted[3:]).all()


def test_gifti_with_freesurfers_time_step_and_a_mask():
    name = hemisphere("a.func.gii", TimeStep="500", AnatomicalStructurePrimary="CortexLeft")
    for side in ("Left", "Right"):
        stated = {"AnatomicalStructurePrimary": f"Cortex{side}"}
        array = gifti.GiftiDataArray(np.int32([1, 1, 0]), "label", meta=stated)
        gifti.GiftiImage(darrays=[array]).to_filename(f"{side}.label.gii")
    assert_is_the_series(read(name, mask="Left.label.gii"))
    with pytest.raises(InputError, match="different hemispheres"):
        read(name, mask="Right.label.gii")
    with pytest.raises(InputError, match="holds a mesh, labels"):
        read("Left.label.gii")
