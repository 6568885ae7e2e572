"""What an export does with events, continuous runs and priors."""

from dataclasses import replace

import numpy as np
import pytest
from other_tools import STEPS, UNTIL, run_in
from simulated_runs import design, recorded

import neurovascular as nv
from neurovascular.errors import NvcWarning
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study, load_without_recordings
from neurovascular.studies.priors import with_prior

TIMES = np.arange(0, 100, 2.0)


def test_weighted_events_that_overlap_and_begin_early_reach_another_simulator(tmp_path):
    pytest.importorskip("roadrunner")
    study = design(TIMES, [(-4, 6), (0, 3), (10, 8), (14, 2)])
    study = replace(study, events=study.events.assign(weight=[1, 0.5, 2, -3]))
    path = nv.export(study, format="sbml", experiment="run", out=tmp_path / "run.xml")
    (theirs,) = run_in("roadrunner", [[str(path), ["bold"]]])
    ours = nv.simulate(study, experiment="run", until=UNTIL, step=UNTIL / STEPS, engine="fast")
    assert ours["bold"].abs().max() > 1
    assert theirs["bold"] == pytest.approx(ours["bold"].to_numpy(), abs=1e-3)


def test_plain_blocks_go_into_petab_and_the_rest_is_named(tmp_path):
    study = recorded(design(TIMES, [(4, 6), (30, 3), (60, 8)]), 0)
    with pytest.warns(NvcWarning, match="offset, drift and confounds.*autocorrelation") as caught:
        folder = nv.export(study, format="petab", out=tmp_path / "blocks")
    assert "stimulus" not in str(caught[0].message)
    assert not (folder / "events.tsv").exists()
    costs = [(o := Objective(s)).evaluate(o.nominal).cost for s in (study, load_study(folder))]
    assert costs[1] == pytest.approx(costs[0], abs=1e-2)
    weighted = replace(study, events=study.events.assign(weight=2.0))
    with pytest.warns(NvcWarning, match="the stimulus of run"):
        nv.export(weighted, format="petab", out=tmp_path / "weighted")


def test_a_priors_quantities_become_the_models_parameters(tmp_path):
    study = with_prior(load_without_recordings("sten2023_drew"), "physiological")
    with pytest.warns(NvcWarning, match="prior on physical quantities"):
        nv.export(study, format="petab", parameters={"lifetime_NO": 4}, out=tmp_path / "drew")
    plain = load_study(tmp_path / "drew")
    assert (len(plain.space.ids), plain.nominal["sink_NO"]) == (37, pytest.approx(0.25))
