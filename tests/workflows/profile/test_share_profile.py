"""The profile of a cell type's share, against `contributions` and finite differences."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neurovascular as nv
from neurovascular.stats.least_squares import Descent
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_without_recordings
from neurovascular.support.deadline import NEVER
from neurovascular.workflows.profile import share_curve
from neurovascular.workflows.profile.share import Share

pytestmark = pytest.mark.filterwarnings("ignore:In .*, leaving some cells out")


def few_parameters(problem, estimated, experiments):
    study = load_without_recordings(problem)
    kept = study.measurements[study.measurements["simulationConditionId"].isin(experiments)]
    table = study.parameters.assign(estimate=study.parameters.index.isin(estimated).astype(int))
    nothing = {"validation": study.validation[:0], "demands": study.demands[:0]}
    return replace(study, parameters=table, measurements=kept.reset_index(drop=True), **nothing)


GAINS = ["gain_NO", "gain_PGE2", "gain_NPY"]


@pytest.mark.parametrize("problem", ["sten2023_drew", "sundqvist2024_meta"])
def test_value_and_gradient(problem):
    experiments = load_without_recordings(problem).series()["experiment"].unique()[:2]
    study = few_parameters(problem, GAINS, experiments)
    objective = Objective(study)
    share, x = Share.of(objective, "Pyr", None, study.nominal), objective.nominal

    def by_contributions(x):
        rows = nv.contributions(study, parameters=objective.linear(x), workers=1).rows
        return rows.loc[rows["quantity"] == rows["quantity"].iloc[0], "Pyr"].mean()

    value, gradient = share.value_and_gradient(x)
    assert value == pytest.approx(by_contributions(x), abs=0.01)
    move = 0.01 * np.array([1, -1, 0.5])
    change = (by_contributions(x + move) - by_contributions(x - move)) / 2
    assert gradient @ move == pytest.approx(change, rel=0.02)


def test_the_gradient_holds_where_the_parameters_effects_cancel():
    problem = "sundqvist2024_meta"
    estimated = load_without_recordings(problem).space.ids
    study = few_parameters(problem, estimated, ["vazquez_sensory_vgat"])
    # An optimum of a search from scratch, far outside physiology.
    stored = pd.read_csv(Path(__file__).parent / "cases" / "cancelling_set.tsv", sep="\t")
    objective, best = Objective(study), study.parameter_set(dict(stored.to_numpy()))
    share, x = Share.of(objective, "Pyr", None, best), objective.scaled(best)
    (value, gradient), jacobian = (
        share.value_and_gradient(x),
        objective(x, True)[1],
    )
    cheapest = np.linalg.solve(jacobian.T @ jacobian + 0.01 * np.eye(len(x)), gradient)
    move = 0.01 * cheapest / (gradient @ cheapest)
    assert np.abs(gradient * move).sum() > 100 * 0.01  # so they do cancel in this set
    assert share.value(x + move) - value == pytest.approx(0.01, rel=0.1)


def test_a_fit_that_stalls_short_of_its_share_has_not_converged(monkeypatch):
    objective = Objective(few_parameters("sten2023_drew", ["gain_PGE2"], ["sensory_10s"]))
    share, x = Share.of(objective, "Pyr", None, objective.study.nominal), objective.nominal
    first, reached = share_curve._held(objective, share, x, True), share.value(x + 0.05)
    monkeypatch.setattr(share_curve, "pull", lambda *_, **__: Descent(x + 0.05, 0.0, True))
    for miss, converged in ((0.1, True), (1, False)):
        side = share_curve.Side([first], [reached + miss * np.sign(reached - first.share)])
        assert share_curve._further(objective, share, side, NEVER).points[1].converged == converged


def test_a_share_that_cannot_move_is_not_called_determined(tmp_path):
    study = few_parameters("sten2023_drew", ["k_CMRO2"], ["sensory_125ms"])  # no effect on vessels
    with pytest.warns(nv.NvcWarning, match="stopped it, not the data"):
        found = nv.profile(nv.fit(study, out=tmp_path / "run"), share="Pyr", workers=1)
    assert found.intervals["verdict"].tolist() == ["undecided"]
    assert len(found.shares) == 1


@pytest.mark.slow
def test_the_curve_and_its_interval(tmp_path, nvc):
    study = few_parameters("sten2023_drew", ["gain_PGE2"], ["sensory_10s"])
    run = nv.fit(study, out=tmp_path / "run")
    found = nvc("profile", run.folder, "--share", "Pyr", "--workers", 1, "--json").json
    # With one parameter, each share belongs to one value of it, so the intervals must match.
    ends = nv.profile(run, parameters=["gain_PGE2"], workers=1).intervals.iloc[0]
    expected = [
        nv.contributions(study, parameters={"gain_PGE2": ends[side]}).rows["Pyr"][0]
        for side in ("lower", "upper")
    ]
    (row,) = found["intervals"]
    width = expected[1] - expected[0]
    assert [row["lower"], row["upper"]] == pytest.approx(expected, abs=0.1 * width)
    curve = found["shares"]
    assert [point["share"] for point in curve] == sorted(point["share"] for point in curve)
    assert [curve[0]["passed"], curve[-1]["passed"]] == [False, False]
    assert nvc("profile", run.folder, "--share", "Glia").code == 2
