"""`group` on populations from a Balloon model that is written out apart, and on real mice."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from benchmarks.simulated_image import AFFINE, STEP, TR, balloon
from group_studies import hamada2024, lee2025, psilocybin2025
from scipy import stats
from simulated_runs import autocorrelated

import neurovascular as nv
from neurovascular.studies.folder import load_study
from neurovascular.workflows.group.analysis import Analysis
from neurovascular.workflows.group.cohort import read_cohort
from neurovascular.workflows.group.responses import feature_effects

CLOCK = np.arange(0, 24, STEP)
STORED = Path(__file__).parents[2] / "stored" / "group_1"


def vessels(rng, count):
    spread = np.exp(0.12 * rng.standard_normal((count, 4)))
    return pd.DataFrame(
        spread * [0.2, 0.65, 0.41, 1], columns=["a_CBF", "kappa_f", "gamma_f", "tau"]
    )


def population(count=10, factors=None, seed=0, noise=0.04):
    """Each subject's BOLD after a block of 4 s, before and after its parameters change."""
    rng, parts = np.random.default_rng(seed), []
    before = vessels(rng, count)
    after = before * pd.Series(factors or {}, before.columns, float).fillna(1)
    for phase, truth in (("pre", before), ("post", after)):
        for at, curve in enumerate(balloon(CLOCK < 4, truth)[::4].T):
            bold = curve + autocorrelated(rng, len(curve), noise, 0.6)
            labels = {"subject": f"m{at}", "phase": phase, "time": CLOCK[::4], "bold": bold}
            parts.append(pd.DataFrame(labels))
    return pd.concat(parts, ignore_index=True)


def study_of(table, folder, factor="phase", **options):
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "data.csv", index=False)
    (folder / "protocols.csv").write_text("experiment,duration\nblock,4\n")
    files = {"data": folder / "data.csv", "protocols": folder / "protocols.csv"}
    return nv.new(folder / "study", like="balloon_rn", **files, factor=factor, **options)


@pytest.fixture(scope="module")
def table():
    return population(factors={"kappa_f": 1.8}).replace({"phase": {"post": "<b>$post"}})


@pytest.fixture(scope="module")
def study(table, tmp_path_factory):
    return study_of(table, tmp_path_factory.mktemp("mice"))


@pytest.fixture(scope="module")
def result(study):
    return nv.group(study, formula="phase", window="2:6", out=study.folder.parent / "group")


def test_a_change_of_flow_is_found_named_and_measured(result, table):
    assert result.terms.at[0, "p"] < 0.01
    assert {*result.record["mechanisms"]} - {"all"} == {"flow"}
    effects = result.effects.query("candidate == 'flow'").set_index("parameter")
    assert 1.2 < effects.at["kappa_f", "lower"] < 1.8 < effects.at["kappa_f", "upper"]
    assert effects.at["gamma_f", "lower"] < 1 < effects.at["gamma_f", "upper"]
    means = table.query("2 <= time <= 6").groupby(["phase", "subject"])["bold"].mean()
    plain = stats.ttest_rel(means["<b>$post"], means["pre"])
    row = result.features.set_index("feature").loc["mean_2_6"]
    assert [row["lower"], row["upper"]] == pytest.approx([*plain.confidence_interval()], rel=1e-4)
    assert row["lower"] < row["model"] < row["upper"]


def test_each_subjects_estimates_follow_its_truth(result):
    own = result.subjects.query("phase == 'pre' and parameter == 'gamma_f'")["estimate"]
    assert np.corrcoef(own, vessels(np.random.default_rng(0), 10)["gamma_f"])[0, 1] > 0.7


def test_the_report_has_methods_vector_figures_and_the_users_text_as_text(result, nvc):
    assert nvc("report", result.folder).code == 0
    page = (result.folder / "report.html").read_text()
    assert "<b>" not in page
    assert "&lt;b&gt;$post" in page
    assert f"neurovascular {nv.__version__}" in page.partition('id="methods"')[2]
    written = {path.name for path in (result.folder / "report_figures").iterdir()}
    assert {"conditions.pdf", "features.svg", "effects.pdf"} <= written


def test_a_cancelled_analysis_resumes_to_the_same_tables(study, result, tmp_path, nvc, undrawn):
    def watch(progress):
        if progress.step.startswith("candidates") and progress.done > 2:
            job.cancel()

    with pytest.raises(nv.CancelledError), nv.Job(watch) as job:
        nv.group(study, formula="phase", out=tmp_path)
    assert any((tmp_path / "pieces").iterdir())
    with pytest.raises(nv.InputError, match="other options"):
        nv.group(study, formula="phase", seed=1, out=tmp_path)
    words = "group", study.folder, "--formula", "phase", "--window", "2:6", "--out", tmp_path
    assert nvc(*words, "--json").json["candidates"][0]["score"] == 0
    for name in ("terms", "features", "candidates", "effects", "subjects"):
        assert (tmp_path / f"{name}.tsv").read_text() == (result.folder / f"{name}.tsv").read_text()


def test_no_mechanism_is_named_where_nothing_changes(tmp_path, undrawn):
    table = population()
    before, after = table["phase"] == "pre", table["phase"] == "post"
    table.loc[after, "bold"] = np.roll(table["bold"][before], 48)  # the next mouse's curve
    result = nv.group(study_of(table, tmp_path), formula="phase", out=tmp_path / "group")
    assert "no effect to explain" in result.verdict
    assert result.record["mechanisms"] == []


def test_a_gain_may_change_its_sign_and_a_subject_may_lack_a_phase(tmp_path, undrawn):
    table = population(8, {"a_CBF": -0.5}).query("not (subject == 'm3' and phase == 'post')")
    result = nv.group(study_of(table, tmp_path), formula="phase", on="gain", out=tmp_path / "g")
    (row,) = result.effects.itertuples()
    assert row.reference > 0 > row.reference + row.estimate
    assert row.estimate / row.reference == pytest.approx(-1.5, abs=0.2)


def test_a_covariate_from_a_table_of_subjects(tmp_path, undrawn):
    rng, ages = np.random.default_rng(3), np.linspace(20, 80, 16)
    truth = vessels(rng, 16)
    truth["kappa_f"] *= 1.015 ** (ages - 50)
    curves = pd.DataFrame(balloon(CLOCK < 4, truth)[::4], pd.Index(CLOCK[::4], name="time"))
    table = (curves + 0.03 * rng.normal(size=curves.shape)).reset_index()
    table = table.melt("time", var_name="subject", value_name="bold")
    people = pd.DataFrame({"participant_id": [f"sub-{at:02}" for at in range(16)], "age": ages})
    people[::-1].to_csv(tmp_path / "participants.tsv", sep="\t", index=False)
    study = study_of(table, tmp_path, (), subjects=tmp_path / "participants.tsv")
    result = nv.group(study, formula="age", on="flow", out=tmp_path / "group")
    row = result.effects.set_index("parameter").loc["kappa_f"]
    assert 1 < row["lower"] < 1.015 < row["upper"]


@pytest.mark.parametrize(
    ("drugs", "formula", "cause"),
    [
        ("aaaabbbb", "drug + cage", "drug is confounded with cage"),
        ("aaaaaaab", "drug*phase", "only subject m7 has drug = b"),
        ("aaaabbbX", "drug*phase", "Subject m7 is in two groups of drug"),
        ("aaaabbbb", "drugg*phase", "drug"),
    ],
)
def test_a_design_that_cannot_answer_gets_one_line(drugs, formula, cause, tmp_path, nvc):
    table = population(8)
    table["drug"] = [drugs[int(name[1])] for name in table["subject"]]
    table.loc[table["drug"] == "X", "drug"] = table["phase"].map({"pre": "a", "post": "b"})
    study = study_of(table.assign(cage=table["drug"] + "1"), tmp_path, ["drug", "phase", "cage"])
    refused = nvc("group", study.folder, "--formula", formula, "--out", tmp_path / "group")
    assert refused.code != 0
    assert cause in refused.err.strip().splitlines()[-1]
    assert not (tmp_path / "group").exists()


def bids_dataset(root, count=8):
    """Two regions of four voxels. In patients, the first has half the gain."""
    nibabel = pytest.importorskip("nibabel")
    rng, clock = np.random.default_rng(5), np.arange(0, 150 * TR, STEP)
    root.mkdir()
    (root / "dataset_description.json").write_text('{"Name": "made up", "BIDSVersion": "1.9.0"}')
    (root / "task-tap_bold.json").write_text(json.dumps({"RepetitionTime": TR}))
    people = pd.DataFrame({"participant_id": [f"sub-{at:02}" for at in range(2 * count)]})
    people["group"] = np.repeat(["control", "patient"], count)
    people.to_csv(root / "participants.tsv", sep="\t", index=False)
    for name, group in people.itertuples(index=False):
        (folder := root / name / "func").mkdir(parents=True)
        onsets, truth = 10 + np.cumsum(rng.integers(20, 40, 18)) / 2, vessels(rng, 2)
        truth.loc[0, "a_CBF"] *= 0.5 if group == "patient" else 1
        since = clock[:, None] - onsets
        percent = balloon(((since >= 0) & (since < 2)).sum(axis=1), truth)[:: round(TR / STEP)]
        raw = 900 + 9 * (percent.T[:, None, None] + 0.2 * rng.normal(size=(2, 2, 2, 150)))
        image = nibabel.Nifti1Image(raw.astype(np.float32), AFFINE)
        image.header.set_xyzt_units("mm", "sec")
        image.header["pixdim"][4] = TR
        image.to_filename(folder / f"{name}_task-tap_bold.nii.gz")
        events = pd.DataFrame({"onset": onsets, "duration": 2})
        events.to_csv(folder / f"{name}_task-tap_events.tsv", sep="\t", index=False)
    labels = np.repeat([1, 2], 4).reshape(2, 2, 2).astype(np.int16)
    nibabel.Nifti1Image(labels, AFFINE).to_filename(root.parent / "atlas.nii.gz")
    return {"bids": root, "task": "tap", "atlas": root.parent / "atlas.nii.gz"}


def test_runs_with_their_own_timing_in_the_regions_of_an_atlas(tmp_path):
    study = nv.new(tmp_path / "study", like="balloon_rn", **bids_dataset(tmp_path / "bids"))
    result = nv.group(study, formula="group", on="gain", out=tmp_path / "group", workers=1)
    terms = result.terms.set_index("region")
    assert terms.at["1", "q"] == pytest.approx(2 * terms.at["1", "p"])
    assert terms.at["1", "q"] < 0.05 < terms.at["2", "q"]
    assert result.record["mechanisms"] == {"1": ["gain"], "2": []}
    row = result.effects.set_index("region").loc["1"]
    assert row["estimate"] / row["reference"] == pytest.approx(-0.5, abs=0.12)
    assert "1 of 2 regions" in nv.report(result).read_text()


def test_a_prediction_is_scored_beside_no_change(tmp_path):
    table = population(factors={"kappa_f": 1.8})
    pre, post = (study_of(table, tmp_path / p, where={"phase": p}) for p in ("pre", "post"))
    run = nv.fit(pre, out=tmp_path / "run", starts=2, workers=1)
    options = {"against": post, "envelope": True, "explore": 0, "workers": 1}
    with pytest.warns(nv.NvcWarning):
        made = nv.predict(run, set={"kappa_f": 1.8 * run.parameters["kappa_f"]}, **options)
    points = table.query("phase == 'post'").groupby("time")["bold"].agg(["mean", "sem"])
    unchanged = nv.simulate(pre, parameters=run, until=23.5, step=0.5)["bold"].to_numpy()
    assert made.against["points"]["unchanged"] == pytest.approx(unchanged, abs=1e-3)
    assert made.against["points"]["mean"] == pytest.approx(points["mean"].to_numpy(), abs=1e-4)
    assert made.against["chi2"] < made.against["unchanged_chi2"] / 5
    assert "nothing changes" in [text.get_text() for text in made.plot().legends[0].texts]
    with pytest.raises(nv.InputError, match="--set"):
        nv.predict(run, **options)


def test_a_stored_result_opens_whole(tmp_path):
    stored = nv.open_group(shutil.copytree(STORED, tmp_path / "group"))
    for name in ("terms", "features", "candidates", "effects", "subjects"):
        written = pd.read_csv(STORED / f"{name}.tsv", sep="\t", dtype={"unit": str})
        numbers = written.select_dtypes("float")
        pd.testing.assert_frame_equal(getattr(stored, name)[numbers.columns], numbers)
    assert stored.study.subjects["sex"].nunique() == 2
    assert stored.verdict in nv.report(stored).read_text()


def from_the_data(made, formula, windows):
    study = load_study(made.folder)
    cohort = read_cohort(study, formula)
    analysis = Analysis(study, cohort, cohort.coding.formula.term(None))
    features = {r: feature_effects(own, windows) for r, own in analysis.regressions.items()}
    return analysis, {r: own[own["term"] == analysis.term] for r, own in features.items()}


@pytest.mark.real_data("lee2025")
def test_the_features_of_lname_are_welchs(tmp_path):
    analysis, features = from_the_data(lee2025(tmp_path), "drug*phase", [(0, 3), (6, 10)])
    rows = features[""].set_index(["experiment", "feature"])[["estimate", "lower", "upper"]]
    for key, expected in {
        ("opto", "mean_0_3"): [-1.950, -2.62, -1.28],
        ("whisk", "mean_0_3"): [-0.303, -1.15, 0.54],
        ("whisk", "mean_6_10"): [-0.949, -1.73, -0.17],
    }.items():
        assert rows.loc[key].tolist() == pytest.approx(expected, abs=0.01)
    assert analysis.test("")["p"] < 0.001


@pytest.mark.real_data("psilocybin2025")
@pytest.mark.parametrize(("treatment", "mean"), [("psilocybin", 2.683), ("control", 0.190)])
def test_psilocybin_changes_the_response_and_the_control_does_not(treatment, mean, tmp_path):
    analysis, features = from_the_data(psilocybin2025(tmp_path, [treatment]), "phase", [(2.5, 12)])
    assert features[""]["estimate"].iloc[-1] == pytest.approx(mean, abs=0.002)
    p = analysis.test("")["p"]
    assert p < 0.01 if treatment == "psilocybin" else p > 0.05


@pytest.mark.slow
@pytest.mark.real_data("hamada2024")
def test_isoflurane_reverses_the_response_of_mpfc(tmp_path):
    result = nv.group(hamada2024(tmp_path, "[:,2]"), formula="session", out=tmp_path / "group")
    assert result.terms.at[0, "p"] < 0.05
    curves, units = result.curves, pd.DataFrame(result.record["units"])
    light = curves["data_0"][:, curves["times_0"] <= 20].mean(axis=1)
    means = pd.Series(light).groupby(units["session"][curves["units_0"]].to_numpy()).mean()
    assert means["1"] > 0 > means["3"]
    # The fit of `all` keeps a small positive response, as docs/groups.md says.
    (gain,) = result.effects.query("candidate == 'gain'").itertuples()
    assert gain.reference > 0 > gain.reference + gain.estimate and gain.upper < 0
