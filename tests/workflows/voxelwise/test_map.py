"""`map` against the truth of synthetic voxels, and against `new` and `fit` on single series."""

import shutil
import subprocess
import sys
from pathlib import Path

import map_null
import numpy as np
import pandas as pd
import pytest
from benchmarks.simulated_image import AFFINE, TR, simulated
from clusters import loopback_cluster, wait_for

import neurovascular as nv
from neurovascular.stats.sandwich import Sandwich
from neurovascular.workflows.voxelwise.flags import Flag

nibabel = pytest.importorskip("nibabel")

SHAPE = (4, 3, 2)
TINY = np.finfo(np.float32).tiny  # an image holds no smaller p
ODD = {1: "constant", 3: "missing", 5: "constant", 7: "no_baseline", 9: "missing"}
OPTIONS = {"like": "balloon_rn", "hold_out": "300:"}


@pytest.fixture(scope="module")
def run():
    made = simulated(24, 200, noise=0.2)
    made.raw[:, 1], made.raw[:, 3], made.raw[:, 5] = 700, np.nan, 0
    made.raw[:, 7] -= made.raw[:, 7].mean()
    made.raw[50, 9] = np.inf
    return made


@pytest.fixture(scope="module")
def files(run, tmp_path_factory):
    return run.write(tmp_path_factory.mktemp("run"), SHAPE)


@pytest.fixture(scope="module")
def made(files, tmp_path_factory):
    return nv.map(**files, **OPTIONS, out=tmp_path_factory.mktemp("map"), workers=1)


def save(path, volume, affine=AFFINE):
    nibabel.Nifti1Image(np.asarray(volume, np.float32), affine).to_filename(path)
    return path


def as_columns(run, path, voxels, names=None):
    table = pd.DataFrame(
        run.raw[:, voxels].astype(float), columns=names or [*"abcd"[: len(voxels)]]
    )
    table.insert(0, "time", TR * table.index)
    table.to_csv(path, index=False)
    return {"data": path, "observable": "bold", "percent": True}


@pytest.mark.slow
def test_the_truth_lies_within_the_standard_errors(made, run):
    responding = run.truth["responds"]
    found, truth = made.table[responding], run.truth[responding]
    assert (found["flag"] == "ok").all()
    for name in ("time_to_peak", "peak", "kappa_f", "gamma_f"):
        distances = (found[name] - truth[name]) / found[f"{name}_se"]
        assert distances.abs().max() < 3.5
        assert distances.std() > 0.4
    assert (np.abs(found["noise_bold"] - 0.2) < 3.5 * found["noise_bold_se"]).all()
    assert found["validation_r2"].mean() > found["canonical_validation_r2"].mean()
    silent = made.table[~responding].drop(index=list(ODD))
    assert (silent["flag"] == "no_response").sum() >= len(silent) - 1


def test_data_that_say_nothing_are_not_taken_for_a_response(run, files, tmp_path, undrawn):
    np.save(tmp_path / "noise.npy", 30 * np.random.default_rng(0).standard_normal((200, 40)))
    options = {"observable": "bold", "tr": TR, "out": tmp_path / "map", "workers": 1}
    table = nv.map(**files | {"data": tmp_path / "noise.npy"}, like="balloon_rn", **options).table
    assert table["log_bayes_factor"].abs().median() < 0.5
    assert (table["flag"] == "no_response").mean() >= 0.9


def test_odd_voxels_are_marked_and_have_no_estimates(made):
    odd = made.table.loc[list(ODD)]
    assert dict(odd["flag"]) == ODD
    assert odd.loc[:, "r2":"on_bounds"].isna().all(axis=None)


def test_each_column_is_an_image_on_the_grid_of_the_data(made):
    table = pd.read_csv(made.folder / "map.tsv", sep="\t")
    voxels = table[[*"ijk"]].to_numpy()
    assert nibabel.affines.apply_affine(AFFINE, voxels) == pytest.approx(table[[*"xyz"]].to_numpy())
    table["flag"] = [Flag[name] for name in table["flag"]]
    for name in table.columns[6:]:
        image = nibabel.load(made.folder / f"{name}.nii.gz")
        assert image.shape == SHAPE
        assert np.array_equal(image.affine, AFFINE)
        np.testing.assert_allclose(image.get_fdata()[*voxels.T], table[name], 2e-6, TINY)
    assert (made.folder / "map.png").stat().st_size > 10_000


def assert_agrees(row, fitted):
    summary = fitted.summary
    assert row["cost"] == pytest.approx(summary["cost"], abs=0.1)
    for name in ("r2", "validation_r2", "canonical_r2", "canonical_validation_r2"):
        assert row[name] == pytest.approx(summary[name], abs=0.005)
    for name, value in fitted.parameters.items():
        if f"{name}_se" in row:
            assert abs(row[name] - value) < 0.3 * row[f"{name}_se"], name


@pytest.mark.parametrize("voxels", [[0, 11], pytest.param(range(10, 30), marks=pytest.mark.slow)])
def test_a_voxel_gets_what_new_and_fit_give_it(voxels, tmp_path, undrawn):
    files, count = simulated(30, 200).write(tmp_path, (30, 1, 1)), np.arange(30)[:, None, None]
    mask = save(tmp_path / "mask.nii", np.isin(count, voxels))
    table = nv.map(**files, **OPTIONS, mask=mask, out=tmp_path / "map", workers=1).table
    for voxel, row in table.set_index("i").iterrows():
        one = save(tmp_path / "one.nii", count == voxel)
        study = nv.new(tmp_path / f"{voxel}", **files, **OPTIONS, mask=one, prior="physiological")
        assert_agrees(row, nv.fit(study, out=tmp_path / f"fit{voxel}", starts=4, workers=1))


def test_a_region_of_two_runs_with_all_options_gets_what_new_and_fit_give_it(
    run, tmp_path, undrawn
):
    files, random = run.write(tmp_path, SHAPE), np.random.default_rng(1)
    kinds = np.resize(["faces", "houses"], len(run.events))
    run.events.assign(trial_type=kinds).to_csv(files["protocols"], sep="\t", index=False)
    confounds = pd.DataFrame({"trans_x": random.normal(size=200), "motion_outlier00": 0})
    confounds.loc[40, "motion_outlier00"] = 1
    confounds.to_csv(tmp_path / "motion.tsv", sep="\t", index=False)
    labels = np.zeros(24)
    labels[[0, 3, 11]], labels[[2, 4]] = 7, 30  # voxel 3 is NaN
    atlas = save(tmp_path / "atlas.nii.gz", labels.reshape(SHAPE, order="F"))
    files["data"] = [files["data"], shutil.copy(files["data"], tmp_path / "again.nii")]
    options = files | OPTIONS | {"confounds": [tmp_path / "motion.tsv"] * 2, "shift": 0.5}
    options |= {"high_pass": 90, "fix": "E0", "set": {"E0": 0.4}, "noise": "white"}
    regions = nv.map(**options, atlas=atlas, out=tmp_path / "map", workers=1)
    assert regions.table[["label", "voxels"]].to_numpy().tolist() == [[7, 3], [30, 2]]
    assert {"amplitude_faces", "amplitude_houses_se"} <= {*regions.table}
    painted = regions.image("r2").get_fdata().ravel("F")
    assert painted[labels == 30] == pytest.approx(regions.table.at[1, "r2"])
    assert np.isnan(painted[labels == 0]).all()
    study = nv.new(tmp_path / "one", **options, mask=f"{atlas}:7", prior="physiological")
    assert_agrees(regions.table.iloc[0], nv.fit(study, out=tmp_path / "fit", starts=4, workers=1))


def test_columns_keep_their_names_and_give_what_voxels_give(made, run, files, nvc, tmp_path):
    names = ["=SUM(A1)", "NA", "$V1$"]
    as_columns(run, tmp_path / "rois.csv", [0, 2, 3], names)
    result = nvc(
        *("map", "--like", "balloon_rn", "--data", tmp_path / "rois.csv", "--percent"),
        *("--observable", "bold", "--protocols", files["protocols"], "--hold-out", "300:"),
        *("--out", tmp_path / "map", "--workers", 1, "--json"),
    )
    assert result.json["flags"]["ok"] == 2
    assert "\n=" not in (tmp_path / "map" / "map.tsv").read_text()
    table = nv.open_map(tmp_path / "map").table
    assert list(table["name"]) == names
    voxels = made.table.loc[[0, 2, 3]]
    np.testing.assert_allclose(table["cost"], voxels["cost"], atol=0.05)
    np.testing.assert_allclose(table["time_to_peak"], voxels["time_to_peak"], atol=0.03)


def test_a_bound_and_late_events_are_pointed_out(run, files, tmp_path, undrawn):
    options = as_columns(run, tmp_path / "rois.csv", [0, 2]) | {"protocols": files["protocols"]}
    options |= {"like": "balloon_rn", "workers": 1}
    narrow = nv.map(
        **options,
        estimate="a_CBF",
        bounds={"a_CBF": (0, 0.1)},
        set={"a_CBF": 0.05},
        out=tmp_path / "a",
    )
    assert list(narrow.table["flag"]) == ["on_bound"] * 2
    assert narrow.summary()["suggested_shift"] is None
    with pytest.warns(nv.NvcWarning, match="--shift"):
        late = nv.map(**options, shift=6, out=tmp_path / "b")
    assert late.summary()["suggested_shift"] == pytest.approx(-1.5, abs=1.6)


def test_a_cancelled_map_resumes_and_no_other_takes_its_folder(made, files, tmp_path, undrawn):
    call = files | OPTIONS | {"out": tmp_path, "workers": 1}

    def watch(progress):
        if progress.step == "map" and progress.done > 5:
            job.cancel()

    with pytest.raises(nv.CancelledError), nv.Job(watch) as job:
        nv.map(**call)
    with pytest.raises(nv.InputError, match="not finished"):
        nv.open_map(tmp_path)
    with pytest.raises(nv.InputError, match="other options"):
        nv.map(**call, high_pass=100)
    seen = []
    with nv.Job(seen.append):
        resumed = nv.map(**call)
    assert next(p.done for p in seen if p.step == "map" and p.done) > 5
    pd.testing.assert_frame_equal(resumed.table, made.table, check_exact=True)
    pd.testing.assert_frame_equal(nv.map(**call).table, made.table, check_exact=True)


@pytest.mark.slow
def test_two_workers_a_cluster_and_a_kill_give_the_same_table(made, files, tmp_path, undrawn):
    nv.map(**files, **OPTIONS, out=tmp_path / "two", workers=2)
    with loopback_cluster() as cluster:
        nv.map(**files, **OPTIONS, out=tmp_path / "dask", scheduler=cluster.scheduler_address)
    call = {key: str(value) for key, value in (files | OPTIONS).items()}
    call |= {"out": str(tmp_path / "killed"), "workers": 1}
    with subprocess.Popen(
        [sys.executable, "-c", f"import neurovascular as n; n.map(**{call})"]
    ) as p:
        wait_for(lambda: any((tmp_path / "killed" / "pieces").rglob("[0-9]*.npz")))
        p.kill()
    assert not (tmp_path / "killed" / "map.tsv").exists()
    nv.map(**call)
    for name in ("two", "dask", "killed"):
        assert (tmp_path / name / "map.tsv").read_text() == (made.folder / "map.tsv").read_text()


def test_what_cannot_be_mapped_is_refused_before_anything_is_written(run, files, tmp_path):
    other = save(tmp_path / "other.nii", np.ones((*SHAPE, 200)), np.eye(4))
    blurred = save(tmp_path / "blurred.nii", np.full(SHAPE, 1.5))
    centred = save(tmp_path / "centred.nii", np.random.default_rng(0).normal(size=(*SHAPE, 200)))
    table = as_columns(run, tmp_path / "two.csv", [0, 2])
    as_columns(run, tmp_path / "three.csv", [0, 2, 4])
    for options, cause in [
        ({"data": [files["data"], other]}, "another grid"),
        ({"data": [files["data"], table["data"]]}, "of one kind"),
        ({"data": centred, "tr": 2}, "centred already"),
        ({"atlas": blurred}, "whole numbers"),
        ({"atlas": blurred, "mask": blurred}, "not both"),
        (table | {"atlas": blurred}, "only to NIfTI"),
        (table | {"observable": None}, "--observable"),
        (table | {"data": [table["data"], tmp_path / "three.csv"]}, "only one of them has c"),
        ({"fix": "*"}, "estimate"),
        ({"out": tmp_path}, "is not a map"),
    ]:
        with pytest.raises(nv.InputError, match=cause):
            nv.map(**files | OPTIONS | {"out": tmp_path / "map", "workers": 1} | options)
        assert not (tmp_path / "map").exists()


@pytest.mark.parametrize("name", ["map_1", "map_2"])
def test_a_stored_map_opens_whole(name):
    stored = nv.open_map(Path(__file__).parents[2] / "stored" / name)
    assert stored.summary()["flags"] == dict.fromkeys(Flag.__members__, 0) | {
        "ok": 1,
        "constant": 1,
    }
    assert stored.image("r2").get_fdata()[0, 0, 0] == pytest.approx(stored.table.at[0, "r2"])
    assert stored.image("flag").get_fdata().ravel().tolist() == [Flag.ok, Flag.constant]
    assert nv.show(stored.folder / "problem")
    assert "2 voxel(s)" in stored.describe()
    assert len(stored.plot().axes) > 3


def test_the_shared_table_gives_what_each_series_own_simulations_give(tmp_path, undrawn):
    run = simulated(600, 150)
    files = run.write(tmp_path, (600, 1, 1)) | {"like": "balloon_rn", "workers": 1}
    whole = nv.map(**files, out=tmp_path / "all").table[:120:2].reset_index()
    mask = save(tmp_path / "mask.nii", np.isin(np.arange(600), whole["i"])[:, None, None])
    exact = nv.map(**files, mask=mask, out=tmp_path / "some").table
    for name in ("peak", "time_to_peak", "kappa_f", "gamma_f"):
        assert ((whole[name] - exact[name]).abs() < 0.2 * exact[f"{name}_se"]).mean() >= 0.9


@pytest.mark.parametrize(
    ("kind", "tr", "timing"),
    [("physiology", 0.5, "blocks"), pytest.param("wave", 1.0, "events", marks=pytest.mark.slow)],
)
def test_noise_that_is_not_ar1_is_not_taken_for_responses(kind, tr, timing, undrawn):
    rng = np.random.default_rng(5)
    found = map_null.errors(
        0.3 * map_null.noise(kind, 600, tr, rng), map_null.design(timing, rng), tr
    )
    assert 12 <= found["p < 0.05"] <= 46  # 30 are expected, with a deviation of 5.3
    assert found["flagged"] <= 2
    assert found["true of a tenth"] >= 57
    assert found["false"] <= 9  # 2.7 are expected


def recordings(dataset, name):
    from neurovascular.data.published.download import data_dir

    return sorted((data_dir() / dataset).rglob(name))


@pytest.mark.real_data("snirf_samples")
def test_a_channel_gets_what_new_and_fit_give_it_under_ar1(tmp_path, undrawn, monkeypatch):
    # These residuals contradict AR(1), for which only `fit` goes on to adjust.
    monkeypatch.setattr(Sandwich, "if_needed", lambda *_: None)
    options = {"like": "balloon_rn", "data": recordings("snirf_samples", "neuro_run01.snirf")}
    options |= {"trial_types": "all", "hold_out": "300:"}
    made = nv.map(**options, channel=["S1_D1", "S3_D6"], out=tmp_path / "map", workers=1)
    study = nv.new(tmp_path / "one", **options, channel="S3_D6", prior="physiological")
    fitted = nv.fit(study, out=tmp_path / "fit", starts=4, workers=1)
    assert_agrees(made.table.set_index("name").loc["S3_D6"], fitted)


@pytest.mark.slow
@pytest.mark.real_data("haxby2001")
def test_more_of_haxbys_voxels_are_predicted_than_by_the_canonical_function(tmp_path):
    made = nv.map(
        like="balloon_rn",
        data=recordings("haxby2001", "bold_1slice.nii.gz"),
        protocols=recordings("haxby2001", "bold_events.tsv"),
        mask=recordings("haxby2001", "mask.nii.gz")[0],
        **{"trial_types": "all", "shift": -5, "hold_out": "7-12", "out": tmp_path},
    )
    counts = made.summary()["above_good_r2"]
    assert counts["canonical_validation_r2"] == 97  # as a prototype that was written apart has it
    assert counts["validation_r2"] > 97
