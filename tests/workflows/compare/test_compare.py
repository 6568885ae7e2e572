import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from neurovascular import InputError, NvcWarning, compare
from neurovascular.data.protocols import Protocol
from neurovascular.model.stimulus import Stimulus
from neurovascular.studies.builder.conditions import build_study
from neurovascular.studies.builder.inheritance import Choices
from neurovascular.studies.folder import load_study, save_study
from neurovascular.studies.simulation import simulate
from neurovascular.workflows.compare import same_series
from neurovascular.workflows.compare.ranking import information_criteria

MODEL, SEM = "balloon_rn", 0.05
DURATIONS = {"short": 2, "long": 8}
TRUTH = {"V0": 0.03, "tau": 3.0}


def bold(experiment, **values):
    return simulate(MODEL, duration=DURATIONS[experiment], until=15, step=1, set=values)["bold"][1:]


@pytest.fixture(scope="module")
def series():
    random = np.random.default_rng(0)
    parts = [
        pd.DataFrame({"experiment": name, "observable": "bold", "time": np.arange(1.0, 16)}).assign(
            mean=bold(name, **TRUTH).to_numpy() + SEM * random.normal(size=15), sem=SEM
        )
        for name in DURATIONS
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def rivals(series, tmp_path_factory):
    """Two problems with the same data: `gain` cannot reach the truth, and `both` can."""
    folder = tmp_path_factory.mktemp("compare")
    protocols = [Protocol(name, (Stimulus(0, length),)) for name, length in DURATIONS.items()]
    for name, estimated in {"gain": ["V0"], "both": ["V0", "tau"]}.items():
        study = build_study(MODEL, series, protocols, Choices(estimate=estimated), name=name)
        save_study(study, folder / name)
    return [folder / "gain", folder / "both"]


def gain_only(series, fitted, judged):
    """χ² on `judged` of the best V0 for `fitted`, in closed form: BOLD is proportional to V0."""
    shapes = {name: bold(name, V0=0.02).to_numpy() for name in DURATIONS}
    data = {name: rows["mean"].to_numpy() for name, rows in series.groupby("experiment")}
    gain = sum(shapes[n] @ data[n] for n in fitted) / sum(shapes[n] @ shapes[n] for n in fitted)
    return sum(np.sum((gain * shapes[n] - data[n]) ** 2) for n in judged) / SEM**2


def test_the_true_model_wins_and_the_figures_have_their_closed_form(rivals, series, nvc, tmp_path):
    words = ("compare", rivals[0], "--models", *rivals, "--starts", 2, "--out", tmp_path / "out")
    result = nvc(*words, "--workers", 1, "--json").json
    best, other = result["ranking"]
    assert (best["model"], best["parameters"], other["parameters"]) == ("both", 2, 1)
    for criterion in ("chi2", "aicc", "bic", "held_out"):
        assert (best[f"rank_{criterion}"], other[f"rank_{criterion}"]) == (1, 2)
    assert best["passed"]
    assert (result["ranked_by"], best["log_evidence"]) == ("held_out", None)
    chi2 = gain_only(series, DURATIONS, DURATIONS)
    deviance = chi2 + 30 * math.log(2 * math.pi * SEM**2)
    assert other["chi2"] == pytest.approx(chi2, rel=1e-5)
    assert other["aicc"] == pytest.approx(deviance + 2 + 4 / 28, abs=0.02)
    assert other["bic"] == pytest.approx(deviance + math.log(30), abs=0.02)
    in_turn = gain_only(series, ["short"], ["long"]) + gain_only(series, ["long"], ["short"])
    assert other["held_out_chi2"] == pytest.approx(in_turn, rel=1e-3)
    assert (tmp_path / "out" / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "out" / "comparison.json").read_text())["format"] == 1


def test_a_held_out_experiment_is_not_fitted(rivals, series, tmp_path):
    comparison = compare(rivals[0], rivals, hold_out="long", starts=2, workers=1, out=tmp_path)
    row = comparison.ranking.set_index("model").loc["gain"]
    assert (row.points, row.held_out_points, comparison.held_out) == (15, 15, "long:bold")
    assert row.chi2 == pytest.approx(gain_only(series, ["short"], ["short"]), rel=1e-5)
    assert row.held_out_chi2 == pytest.approx(gain_only(series, ["short"], ["long"]), rel=1e-3)


@pytest.mark.parametrize(("hold_out", "criterion"), [([], "evidence"), (["long"], "held_out")])
def test_under_a_prior_held_out_data_or_the_evidence_rank(
    hold_out, criterion, rivals, series, tmp_path
):
    options = {"prior": "physiological", "starts": 2, "workers": 1, "out": tmp_path}
    comparison = compare(rivals[0], rivals, hold_out=hold_out, **options)
    assert (comparison.ranked_by, comparison.winner) == (criterion, "both")
    assert comparison.notes[0].startswith("gain: The fit fails the χ² test")
    assert comparison.ranking["model"].tolist() == ["both", "gain"]
    # By quadrature over V0, whose range of 0.008 to 0.05 is ±2 deviations of its logarithm.
    fitted = series[~series["experiment"].isin(hold_out)]
    shape = np.concatenate([bold(name, V0=0.02) for name in fitted["experiment"].unique()]) / 0.02
    bounds = comparison.runs["gain"].study.parameters.loc["V0", ["lowerBound", "upperBound"]]
    logs = np.linspace(*np.log(bounds.to_numpy(float)), 20_000)
    weights = stats.norm.pdf(logs, math.log(0.02), math.log(0.05 / 0.008) / 4)
    llh = stats.norm.logpdf(fitted["mean"], np.outer(np.exp(logs), shape), SEM).sum(axis=1)
    expected = special.logsumexp(llh, b=weights / weights.sum())
    assert comparison.ranking["log_evidence"][1] == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
def test_an_order_by_a_cell_type_models_evidence_comes_with_a_warning(rivals, tmp_path):
    options = {"prior": "physiological", "starts": 2, "workers": 1, "out": tmp_path}
    with pytest.warns(NvcWarning, match="evidence of sten2023 is only a guide"):
        compare(rivals[0], [rivals[1], "sten2023"], experiments="short", **options)


@pytest.mark.slow
@pytest.mark.real_data
@pytest.mark.parametrize("seed", [0, 2])
def test_the_luck_of_the_starts_makes_no_winner(seed, tmp_path):
    """By their best starts alone, sten2023 wins with seed 0 and ties with seed 2."""
    series = {"experiments": "positive", "observables": "bold_ratio"}
    series["hold_out"] = ["positive:cbf_ratio", "excitatory:cbv"]
    with pytest.warns(NvcWarning):
        found = compare("sten2023_huber", [MODEL, "sten2023"], **series, seed=seed, out=tmp_path)
    assert (found.ranked_by, found.winner) == ("held_out", None)


def test_without_errors_the_likelihood_ranks(rivals, series, tmp_path):
    study = load_study(rivals[0]).with_series(series.assign(sem=np.nan), "own")
    with pytest.warns(NvcWarning, match="Noise is estimated"):
        ranking = compare(study, rivals, hold_out=[], starts=2, workers=1, out=tmp_path).ranking
    assert ranking["chi2"].to_numpy() == pytest.approx(30, rel=0.01)  # for any model
    assert ranking[["model", "parameters", "rank_chi2"]].to_numpy().tolist() == [
        ["both", 3, 1],
        ["gain", 2, 2],
    ]
    assert ranking["held_out_chi2"].isna().all()


def test_aicc_is_undefined_without_spare_points():
    assert information_criteria(-5, 2, 4) == pytest.approx({"aicc": 26, "bic": 10 + math.log(16)})
    assert math.isnan(information_criteria(-5, 3, 4)["aicc"])


def test_what_a_protocol_cannot_carry_is_named():
    shmuel = load_study("sten2023_shmuel", "synthetic")
    assert same_series.unequal_conditions(shmuel, ["positive"]) == []
    assert "negative" in same_series.unequal_conditions(shmuel, ["negative"])[0]
    drew = load_study("sten2023_drew", "synthetic")
    assert same_series.unequal_conditions(drew, drew.experiments) == []


def test_the_problems_own_model_keeps_its_field_strength():
    shmuel = load_study("sten2023_shmuel", "synthetic")
    found = same_series.templates(shmuel, ["sten2023", MODEL], "positive")
    assert found["sten2023"].value("B0") == 4.7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": [MODEL]}, "at least two"),
        ({"models": [MODEL, MODEL]}, "twice"),
        ({"models": [MODEL, "baloon_cn"]}, "Did you mean balloon_cn"),
        ({"observables": ["lfp"]}, "balloon_rn: unknown output 'lfp'"),
        ({"experiments": ["positiv"]}, "Did you mean positive"),
        ({"hold_out": ["negative:cbv"]}, "unknown measured observable 'cbv'"),
        ({"hold_out": ["positive", "negative"]}, "no series is left"),
        ({"starts": 0}, "starts"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, options, cause):
    options = {"models": [MODEL, "sten2023"], "data": "synthetic"} | options
    with pytest.raises(InputError, match=cause):
        compare("sten2023_shmuel", out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_folder_with_other_files_is_left_alone(rivals, tmp_path):
    (tmp_path / "ranking.tsv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        compare(rivals[0], rivals, out=tmp_path)
    assert (tmp_path / "ranking.tsv").read_text() == "mine"
