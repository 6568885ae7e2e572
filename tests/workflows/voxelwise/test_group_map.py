"""Maps of many subjects, against Student's tests and nilearn's permutations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from benchmarks.simulated_image import TR, simulated
from matplotlib.figure import Figure
from scipy import stats

import neurovascular as nv
from neurovascular.workflows.voxelwise.group_statistics import effect_map


def one_sample(values, seed=0):
    count = len(values)
    return effect_map(np.ones((count, 1)), 0, np.arange(count), np.zeros(count, int), values, seed)


def test_the_family_wise_p_is_that_of_nilearn():
    permuted_ols = pytest.importorskip("nilearn.mass_univariate").permuted_ols
    values = np.random.default_rng(0).normal(np.linspace(0, 1.5, 40), 1, (16, 40))
    found = one_sample(values * np.geomspace(1e-3, 1e3, 40))
    theirs = permuted_ols(
        np.ones((16, 1)), values, model_intercept=False, random_state=0, n_perm=4000
    )
    assert found["p_fwe"].to_numpy() == pytest.approx(10 ** -theirs["logp_max_t"][0], abs=0.03)
    assert (found["p_fwe"] < 0.05).sum() > 5


def test_a_series_that_some_subjects_lack_is_tested_on_the_others():
    values = np.random.default_rng(1).normal(1, 1, (12, 4))
    values[:2, 1], values[:6, 2], values[:, 3] = np.nan, np.nan, 7
    found, plain = one_sample(values), stats.ttest_1samp(values[2:, 1], 0)
    assert found.loc[1, ["lower", "upper"]].to_numpy() == pytest.approx(plain.confidence_interval())
    assert found["subjects"].fillna(0).tolist() == [12, 10, 0, 0]


def test_skewed_noise_of_unequal_groups_rarely_gives_an_effect_anywhere():
    rng, groups = np.random.default_rng(2), np.repeat([0, 1], [8, 5])
    design, errors = np.c_[np.ones(13), groups], 0
    for seed in range(100):
        values = (rng.gamma(4, size=(13, 20)) - 4) * (1 + groups[:, None])
        errors += effect_map(design, 1, np.arange(13), groups, values, seed)["p_fwe"].min() < 0.05
    assert errors <= 11  # 5 are expected, with a deviation of 2.2


def write_dataset(root, subjects=8):
    """Voxels 0 and 2 respond. In the second session, voxel 0 does so half as much."""
    root.mkdir()
    (root / "dataset_description.json").write_text(json.dumps({"Name": "a", "BIDSVersion": "1.9"}))
    clean, rng = simulated(4, 100, noise=0), np.random.default_rng(0)
    for subject in range(subjects):
        for session, gain in (("a", 1), ("b", 0.5)):
            folder = root / f"sub-{subject}" / f"ses-{session}" / "func"
            folder.mkdir(parents=True)
            change = (clean.raw / clean.raw[0] - 1) * [gain, 0, 1, 0] * (1 + subject / 20)
            raw = 1000 * (1 + change + rng.normal(0, 0.001, change.shape))
            files = clean._replace(raw=raw.astype(np.float32)).write(folder, (2, 2, 1))
            for file in files.values():
                file.rename(folder / f"sub-{subject}_ses-{session}_task-t_{file.name}")
    return root


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(nv.Map, "plot", lambda _: Figure())


@pytest.mark.slow
def test_a_data_set_gives_each_session_its_map_and_the_group_its_effect(nvc, tmp_path, undrawn):
    pytest.importorskip("nibabel")
    words = ["map", "--like", "balloon_rn", "--bids", write_dataset(tmp_path / "ds")]
    words += ["--estimate", "a_CBF", "kappa_f", "--out", tmp_path / "m", "--workers", 1, "--json"]
    assert len(nvc(*words, "--formula", "session").json["maps"]) == 16
    made = nv.open_map(tmp_path / "m")
    found = made.table.query("measure == 'peak' and term == 'session'")
    peaks = np.array([made.map(name).table["peak"] for name in made.maps])
    plain = stats.ttest_rel(peaks[1::2], peaks[::2]).confidence_interval()
    np.testing.assert_allclose(found[["lower", "upper"]].T, plain, rtol=1e-5)
    assert (found["p_fwe"] < 0.05).tolist() == [True, False, False, False]
    image = made.image("canonical_amplitude-mean-q").get_fdata().ravel("F")
    assert (image < 0.05).tolist() == [True, False, True, False]


def test_tables_of_subjects_are_matched_by_their_columns_names(tmp_path, undrawn):
    run = simulated(2, 100, noise=0.1)
    run.events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    for at, order in enumerate([["=a", "b"], ["b", "=a"], ["=a", "b"]]):
        table = pd.DataFrame(
            run.raw * [1, 1] + np.arange(100)[:, None] % (2 + at), columns=["=a", "b"]
        )
        table[order].to_csv(tmp_path / f"rat{at}.csv", index=False)
    options = {"like": "balloon_rn", "protocols": tmp_path / "events.tsv", "observable": "bold"}
    options |= {"percent": True, "tr": TR, "estimate": "a_CBF", "workers": 1, "out": tmp_path / "m"}
    for more, cause in [
        ({"data": tmp_path / "rat0.csv", "formula": "age"}, "need several subjects"),
        ({"data": tmp_path / "rat{drug}.csv"}, "needs a {subject}"),
        ({"data": tmp_path / "rat{subject}.csv", "formula": "age"}, "has no factors"),
    ]:
        with pytest.raises(nv.InputError, match=cause):
            nv.map(**options, **more)
    assert not (tmp_path / "m").exists()
    table = nv.map(**options, data=tmp_path / "rat{subject}.csv").table.query("measure == 'peak'")
    assert table["name"].tolist() == ["=a", "b"]
    assert table["lower"].iloc[0] > 0.8 * run.truth.at[0, "peak"] > 5 * table["estimate"].iloc[1]


def test_a_stored_group_map_opens_whole():
    stored = nv.open_map(Path(__file__).parents[2] / "stored" / "group_map_1")
    means = np.mean([stored.map(name).table["peak"] for name in stored.maps], axis=0)
    assert stored.table.query("measure == 'peak'")["estimate"].to_numpy() == pytest.approx(means)
    assert stored.plot().axes
