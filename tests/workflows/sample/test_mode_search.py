"""The search for modes before sampling, on posteriors whose modes are known."""

from types import SimpleNamespace

import numpy as np
import pytest
from stand_in import StandIn

from neurovascular.support.deadline import NEVER
from neurovascular.support.workers import Workers
from neurovascular.workflows.sample import optima


def searched(objective, fit, seed, folder, monkeypatch):
    uniform = SimpleNamespace(draw=lambda rng: rng.uniform(objective.lower, objective.upper))
    monkeypatch.setattr(optima, "Starts", lambda _: uniform)
    monkeypatch.setattr(optima, "_ends", lambda *_: [(0.0, np.array(fit))])
    with Workers(1) as pool:
        return optima.search_modes(None, objective, seed, folder, pool, NEVER)


@pytest.mark.parametrize("seed", range(4))
def test_a_mode_that_the_fit_missed_and_few_starts_reach_is_found(seed, tmp_path, monkeypatch):
    # Of about twenty minima only those at −3 and 4 fit the data, and they are equally heavy.
    rugged = StandIn(lambda x: np.r_[20 * np.sin(np.pi * x), (x + 3) * (x - 4)])
    found = searched(rugged, [4.0], seed, tmp_path, monkeypatch)
    assert sorted(found[:2, 0]) == pytest.approx([-3, 4], abs=0.01)
    assert not optima.doubt_of_the_search(tmp_path)


def test_a_search_that_keeps_finding_modes_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(optima, "_MOST_DESCENTS", 32)
    searched(StandIn(lambda x: 20 * np.sin(np.pi * x), 2), [0.0, 0.0], 0, tmp_path, monkeypatch)
    assert "still finds new modes" in optima.doubt_of_the_search(tmp_path)


def test_the_mass_of_an_optimum_without_draws_is_counted():
    state = {"optima": np.array([[-1.0], [1.0]]), "energies": -np.log([2.0, 1.0])}
    draws = np.random.default_rng(0).normal(-1, 0.1, (4, 50, 1))
    assert optima.unvisited_mass(state, draws) == pytest.approx(1 / 3)
    draws[2, 7] = 0.9
    assert optima.unvisited_mass(state, draws) == 0
