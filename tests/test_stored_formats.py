"""What a release has stored opens in every later one. The numbers in it are made up.

Never regenerate a folder of tests/stored; a new format version gets a new one.
"""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import neurovascular
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.priors import with_prior
from neurovascular.workflows.fit import search
from neurovascular.workflows.predict.prediction import read_predictions
from neurovascular.workflows.profile.intervals import read_profiles
from neurovascular.workflows.runs import run as runs
from neurovascular.workflows.runs.settings import Settings
from neurovascular.workflows.sample.samples import read_samples

pytestmark = pytest.mark.filterwarnings("ignore:The chains")


@pytest.fixture(
    params=sorted((Path(__file__).parent / "stored").glob("format_*")), ids=lambda p: p.name
)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_run_and_its_study_give_the_stored_chi2(stored):
    run = neurovascular.open_run(stored / "run")
    result = neurovascular.check(stored / "run" / "problem", parameters=run)
    assert result.chi2 == pytest.approx(run.summary["chi2"], rel=1e-6)
    assert len(run.result.optimize_result) == run.summary["starts"]


def with_quantiles(samples):
    """These short chains give no interval, where earlier releases wrote that of their draws."""
    assert samples.summary["lower"].isna().all()
    lower, upper = samples.draws[samples.summary["parameter"]].quantile([0.025, 0.975]).to_numpy()
    return samples.summary.assign(lower=lower, upper=upper)


def test_what_was_added_to_a_run_is_read_whole_and_can_be_continued(stored):
    run = stored / "run"
    (prediction,) = read_predictions(run)
    for table, file in [
        (read_profiles(run).intervals, "profile/intervals.tsv"),
        (with_quantiles(read_samples(run)), "sample/summary.tsv"),
        (prediction.bands, f"predict/{prediction.name}/bands.tsv"),
    ]:
        written = pd.read_csv(run / file, sep="\t").dropna(axis=1).select_dtypes("number")
        # Effective sizes are computed afresh, by ArviZ, which ends their sum at another lag.
        written = written.drop(columns=["width_ratio", "ess_bulk", "ess_tail"], errors="ignore")
        pd.testing.assert_frame_equal(table[written.columns], written, check_dtype=False)
    before = read_samples(run)
    assert neurovascular.sample(run, workers=1).draws.equals(before.draws)
    assert not list(run.glob("*.earlier-*"))
    assert neurovascular.sample(run, samples=450, workers=1).samples == 450
    # Chains of hmc that adapted among their draws are moved aside, and start again.
    assert any(run.glob("*.earlier-*")) == (before.sampler == "hmc")
    assert "Profile likelihoods" in neurovascular.report(run, bands=False).read_text(
        encoding="utf-8"
    )


@dataclass(frozen=True)
class LaterSettings(Settings):
    invented: str = "as before"


def test_a_fit_resumes_although_a_setting_has_been_added(stored, monkeypatch):
    for module in (runs, search):
        monkeypatch.setattr(module, "Settings", LaterSettings)
    folder = stored / "run"
    record = json.loads((folder / "run.json").read_text())
    assert runs.fingerprint_of(runs.open_run(folder).study) == record["fingerprint"]
    (folder / "run.json").write_text(json.dumps(record | {"finished": False}))
    legs = (folder / "legs.jsonl").read_text().splitlines(keepends=True)
    (folder / "legs.jsonl").write_text(legs[0])
    run = neurovascular.fit(folder / "problem", out=folder)
    assert run.finished
    assert run.settings["invented"] == "as before"
    assert run.summary["chi2"] == pytest.approx(record["summary"]["chi2"], rel=1e-5)
    assert (folder / "legs.jsonl").read_text().startswith(legs[0])


def test_profile_and_predict_go_on_where_they_were(stored):
    run = stored / "run"
    before, (bands,) = read_profiles(run).intervals, read_predictions(run)
    after = neurovascular.profile(run, workers=1).intervals
    assert len(after) > len(before)
    pd.testing.assert_frame_equal(before, after.merge(before[["name"]]))
    again = neurovascular.predict(run, outputs="bold", until=20, step=5, envelope=True, workers=1)
    assert again.name == bands.name
    assert again.bands["fit"].to_numpy() == pytest.approx(bands.bands["fit"], abs=1e-5)
    assert not list(run.rglob("*.earlier-*"))


def test_a_study_keeps_its_replicates_and_a_run_its_adjustment():
    run = neurovascular.open_run(Path(__file__).parent / "stored" / "format_3" / "run")
    assert run.problem.replicates["trial"].nunique() == 6
    objective = Objective(run.study)
    cost = objective.evaluate(objective.scaled(run.parameters)).cost
    assert cost == pytest.approx(run.summary["cost"], abs=1e-3)
    assert run.intervals["parameter"].tolist() == ["a_CBF", "kappa_f"]


def test_a_transfer_function_opens_with_all_its_runs():
    stored = Path(__file__).parent / "stored" / "format_1"
    result = neurovascular.open_tf(stored / "tf.json")
    assert len(result.runs) == len(json.loads((stored / "tf.json").read_text())["runs"])
    # The output was made with t·exp(−t).
    expected = {"shape": 2, "rate": 1, "delay": 0, "amplitude": 1}
    assert result.best.parameters == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "parameters", "cost"), [("run", 4, 234.8713), ("quantities", 43, 1283.1226)]
)
def test_studies_with_runs_and_priors_keep_their_cost(name, parameters, cost):
    objective = Objective(load_study(Path(__file__).parent / "stored" / "study_2" / name))
    assert len(objective.ids) == parameters
    assert objective.evaluate(objective.nominal).cost == pytest.approx(cost, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*no converged samples")
def test_a_stored_run_is_still_the_same_prior():
    stored = Path(__file__).parent / "stored" / "study_2"
    study = load_study(stored / "run")
    again = Objective(with_prior(with_prior(study, "flat"), stored / "learned"))
    expected = Objective(study).prior_residuals(again.nominal).values
    assert again.prior_residuals(again.nominal).values == pytest.approx(expected)


def test_chains_with_a_stored_tuning_open_and_are_continued(tmp_path):
    stored = Path(__file__).parent / "stored"
    run = shutil.copytree(stored / "format_3/run", tmp_path / "run", ignore=lambda *_: ["sample"])
    shutil.copytree(stored / "sample_2", run / "sample")
    before, written = read_samples(run), pd.read_csv(run / "sample/summary.tsv", sep="\t")
    assert before.summary["median"].to_numpy() == pytest.approx(written["median"])
    after = neurovascular.sample(run, samples=340, workers=1).draws
    assert (len(before.draws), len(after)) == (2 * 20, 2 * 40)
    assert after[after["draw"] < 320].reset_index(drop=True).equals(before.draws)
