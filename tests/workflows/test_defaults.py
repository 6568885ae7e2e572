"""What a new study gives with every default. The files in `cases` are invented."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_posterior import SIGMA, Z, line_study

import neurovascular as nv
from neurovascular.studies.priors import quantities
from neurovascular.workflows.compare.scores import differences
from neurovascular.workflows.predict.prediction import _credible

CASES = Path(__file__).parent / "cases"
TRUTH = {
    "a_CBF": 0.2,
    "kappa_f": 1 / 1.54,
    "gamma_f": 1 / 2.46,
    "tau": 0.98,
    "V0": 0.02,
    "E0": 0.34,
}


def study(folder, case, data="data.csv", protocols="protocols.csv", **options):
    files = {"data": CASES / case / data, "protocols": CASES / case / protocols}
    return nv.new(folder, like="balloon_rn", **files, **options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("defaults")
    made = study(folder / "study", "compare-correlated", estimate=["a_CBF", "kappa_f"])
    return nv.fit(made, out=folder / "run", workers=1)


def test_fit_prints_intervals_with_units_that_hold_the_truth(run, nvc):
    assert (run.summary["passed"], run.state, run.settings["starts"]) == (True, [], 12)
    for row in run.intervals.itertuples():
        assert row.lower < TRUTH[row.parameter] < row.upper
    printed = nvc("fit", run.folder / "problem", "--out", run.folder).out
    assert all(f"{row.lower:.3g}" in printed for row in run.intervals.itertuples())
    assert "1/s²" in printed


@pytest.mark.parametrize("name", ["a", pytest.param("b", marks=pytest.mark.slow)])
def test_the_prior_keeps_a_runs_flow_physiological(tmp_path, name):
    made = study(tmp_path / "study", "flat-prior", f"run_{name}.csv", "events.tsv")
    table = nv.fit(made, out=tmp_path / "run", starts=6, workers=1).intervals.set_index("parameter")
    assert 0.1 < table.at["a_CBF", "estimate"] < 0.4
    for parameter, value in TRUTH.items():
        assert table.at[parameter, "lower"] < value < table.at[parameter, "upper"]
    assert not table.loc[["V0", "E0", "alpha"], "determined"].any()


@pytest.mark.slow
def test_predict_samples_a_whole_balloon_model_until_it_converges(tmp_path):
    run = nv.fit(study(tmp_path / "study", "default-sampler"), out=tmp_path / "run", workers=1)
    prediction, samples = nv.predict(run, step=1, workers=1), nv.sample(run, workers=1)
    assert (samples.sampler, samples.converged, prediction.notes) == ("hmc", True, [])
    assert list(prediction.labels) == ["credible"]


def test_chains_that_have_not_converged_give_no_interval(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    with pytest.warns(nv.NvcWarning, match="no credible interval"):
        samples = nv.sample(folder, samples=330, workers=1)
    assert samples.summary[["lower", "upper"]].isna().all(axis=None)
    with pytest.warns(nv.NvcWarning, match="not converged"):
        prediction = nv.predict(folder, step=5, explore=0, workers=1)
    assert prediction.bands["credible_lower"].isna().all()


def test_a_draw_that_fails_counts_as_beyond_both_ends():
    draws = np.tile(np.linspace(0, 1, 1001)[:, None], 3)
    draws[500:510, 1], draws[500:530, 2] = np.nan, np.nan
    notes = []
    lower, _, upper = _credible(pd.DataFrame({"experiment": [*"abc"]}), draws, 0.95, notes)
    assert lower == pytest.approx([0.025, 0.015, np.nan], abs=1e-3, nan_ok=True)
    assert upper == pytest.approx([0.975, 0.985, np.nan], abs=1e-3, nan_ok=True)
    assert "for c: 3 % of the draws fail" in notes[0]


@pytest.mark.slow
def test_an_output_that_was_not_measured_gets_the_priors_uncertainty(tmp_path):
    flow = nv.simulate("balloon_rn", duration=4, until=20, step=1, outputs=["cbf"])
    flow.assign(cbf_sem=0.01).to_csv(tmp_path / "data.csv", index=False)
    made = study(tmp_path / "study", "compare-correlated", tmp_path / "data.csv")
    run = nv.fit(made, out=tmp_path / "run", workers=1)
    with pytest.warns(nv.NvcWarning, match="say nothing of tau, alpha, E0, V0"):
        bands = nv.predict(run, outputs=["bold", "cbf"], until=5, step=5, workers=1).bands
    bold, cbf = (bands["credible_upper"] / bands["credible_lower"])[[1, 3]]
    assert cbf < 1.01
    assert bold > 6  # V0 alone spans 0.008 to 0.05
    with pytest.raises(nv.InputError, match="bold depends on tau"):
        nv.profile(run, output="bold", at=5, workers=1)


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("problem/measurements.tsv", lambda text: b"".join(text.splitlines(True)[:5])),
        ("problem/measurements.tsv", lambda text: text.replace(b"0.1021", b"0.2021")),
        ("problem/parameters.tsv", lambda text: text.replace(b"-0.4", b"0.1")),
        ("problem/study.yaml", lambda text: text.replace(b"correlated\n", b"white\n")),
        ("adjustment.npz", lambda text: text[:100]),
    ],
)
def test_a_run_whose_files_have_changed_is_refused(run, tmp_path, file, change):
    path = shutil.copytree(run.folder, tmp_path / "run") / file
    path.write_bytes(change(path.read_bytes()))
    for command in (nv.profile, nv.sample, nv.predict, nv.report):
        with pytest.raises(nv.InputError, match=r"not the problem that was fitted|is damaged"):
            command(tmp_path / "run")


def test_a_run_can_be_pickled_once_its_result_was_read(run):
    assert len(run.result.optimize_result) == 12
    assert pickle.loads(pickle.dumps(run)).parameters == run.parameters
    assert len(pickle.loads(pickle.dumps(run.result)).optimize_result) == 12


def test_the_error_of_a_difference_is_its_spread_over_new_noise():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 30))
    noise = rng.normal(size=(20_000, 30))
    spread = np.std(((a + noise) ** 2 - (b + noise) ** 2).sum(axis=1))
    table = differences(
        pd.Series({"a": 0, "b": 1.9 * spread, "c": 2.1 * spread}), {"a": a, "b": b, "c": b}
    )
    assert table["difference_se"].to_numpy() == pytest.approx([0, spread, spread], rel=0.02)
    assert table["tied"].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("first", "second", "tied"),
    [((0, 99), (0, 0), True), ((0, 0), (-99, 0), True), ((-99, 48), (-48, 99), False)],
)
def test_models_tie_if_the_predictions_of_their_equal_fits_overlap(first, second, tied):
    same = dict.fromkeys("ab", np.zeros(3))
    table = differences(pd.Series({"a": 0, "b": 100}), same, {"a": first, "b": second})
    assert table["tied"].tolist() == [True, tied]


@pytest.mark.slow
def test_a_needless_model_does_not_win_and_a_needed_one_does(tmp_path):
    estimates = {
        "simple": ["a_CBF", "kappa_f"],
        "larger": ["a_CBF", "kappa_f", "gamma_f", "tau"],
    }
    models = [study(tmp_path / n, "compare-correlated", estimate=e) for n, e in estimates.items()]
    options = {"starts": 4, "workers": 1}
    found = nv.compare(models[0], models, out=tmp_path / "needless", **options)
    assert found.ranking["model"].tolist() == ["simple", "larger"]
    assert found.winner != "larger"
    slow = {"estimate": estimates["simple"], "set": {"tau": 4}}
    models[0] = study(tmp_path / "slow", "compare-correlated", **slow)
    with pytest.warns(nv.NvcWarning, match="slow: The fit fails"):
        assert nv.compare(models[1], models, out=tmp_path / "needed", **options).winner == "larger"


@pytest.mark.parametrize("stimulus", ["duration,frequency,width\n4,5,0.002", "duration\n0.01"])
def test_brief_stimuli_get_a_gain_and_a_prior_to_match(tmp_path, stimulus):
    header, row = stimulus.split("\n")
    (tmp_path / "protocols.csv").write_text(f"experiment,{header}\nbrief,{row}\n")
    protocol = dict(zip(header.split(","), map(float, row.split(",")), strict=True))
    curve = nv.simulate("balloon_rn", **protocol, until=20, step=1, set={"a_CBF": 30})
    curve[["time", "cbf"]].assign(cbf_sem=2).to_csv(tmp_path / "data.csv", index=False)
    files = tmp_path / "data.csv", tmp_path / "protocols.csv"
    made = study(tmp_path / "study", "", *files, estimate=["a_CBF"])
    run = nv.fit(made, out=tmp_path / "run", starts=2, workers=1)
    assert run.parameters["a_CBF"] == pytest.approx(30, rel=0.01)
    assert made.understood["warnings"] == run.state == []


def test_intervals_span_a_rival_optimum_that_no_path_leads_to(tmp_path):
    # Two wells of equal depth at ±1, with a ridge of 100 between them.
    both = line_study({"w^2": 1}, {"w": ("lin", -2, 2, -1)})
    run = nv.fit(both, out=tmp_path / "run", start="scratch", workers=1)
    assert "1 rival(s), which fit as well with other values of w" in run.state[0]
    with pytest.warns(nv.NvcWarning, match="rival"):
        profiled = nv.profile(run, parameters="w", workers=1).intervals
    for table in (run.intervals, profiled):
        ends = table[["lower", "upper"]].iloc[-1].to_numpy(float)
        assert ends == pytest.approx(np.sqrt(1 + Z * SIGMA) * np.array([-1, 1]), abs=2e-3)


def test_a_run_that_cannot_be_written_to_gets_a_report_elsewhere(run, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_, **__: False)  # root may write anywhere
    before = {path: path.stat().st_mtime_ns for path in run.folder.rglob("*")}
    page = nv.report(run, out=tmp_path / "report.html").read_text(encoding="utf-8")
    assert "folder cannot be written to" in page
    assert {path: path.stat().st_mtime_ns for path in run.folder.rglob("*")} == before


def test_petab_2_gets_the_same_prior(run, tmp_path):
    with pytest.warns(nv.NvcWarning):
        folder = nv.export(run.folder / "problem", format="petab2", out=tmp_path / "exported")
    row = pd.read_csv(folder / "parameters.tsv", sep="\t", index_col=0).loc["kappa_f"]
    centre, deviation = map(float, row["priorParameters"].split(";"))
    (expected,) = (q.entry.range for q in quantities(run.study.model) if "kappa_f" in str(q.solved))
    assert row["priorDistribution"] == "log-normal"
    assert np.exp([centre - 2 * deviation, centre + 2 * deviation]) == pytest.approx(expected)
