"""Rests that do not hold, against the closed form for a loop of Sten's three cell types."""

import numpy as np
import pytest
from scipy.linalg import expm

from neurovascular import NvcWarning, check, simulate
from neurovascular.errors import SimulationError
from neurovascular.solver.stability import fastest_growth
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study

CELLS = ("NO", "NPY", "Pyr")


def disinhibited(growth):
    """Pyramidal cells excite NO cells, which silence NPY cells, which frees pyramidal cells.

    With sinks of 2 and links of k, the loop grows at the rate k − 2, and only from one side of the
    rest. The stimulus pushes it to the other.
    """
    values = {f"sink_N_{cell}": 2 for cell in CELLS} | {f"k_stim_{cell}": 1e-4 for cell in CELLS}
    values |= dict.fromkeys(["k_Pyr_to_NPY", "k_NPY_to_NO", "k_NO_to_Pyr"], 1e-4)
    values |= dict.fromkeys(["k_Pyr_to_NO", "k_NO_to_NPY", "k_NPY_to_Pyr"], 2 + growth)
    return values | {"k_stim_NPY": 0.01}


@pytest.fixture(scope="module")
def drew():
    return load_study("sten2023_drew", "synthetic")


@pytest.mark.parametrize("engine", ["fast", "amici"])
@pytest.mark.parametrize("growth", [-1, -0.01, 0.1, 3, 300])
def test_a_loop_is_unstable_where_its_rate_of_growth_is_positive(drew, engine, growth):
    objective = Objective(drew, engine)
    found = objective.unstable_rest(objective.scaled(drew.nominal | disinhibited(growth)))
    assert (found and found[0]) == ("N_NO" if growth > 0 else None)


@pytest.mark.parametrize("growth", [-1, -0.001, 0.001, 300])
def test_an_unstable_rest_has_no_cost(drew, growth):
    objective = Objective(drew, "search")
    x = objective.scaled(drew.nominal | disinhibited(growth))
    if growth < 0:
        assert np.isfinite(objective.evaluate(x).cost)
    else:
        with pytest.raises(SimulationError, match="sensory_125ms, the rest is unstable"):
            objective.residuals(x)


def test_modes_within_orthants_tell_which_random_networks_grow():
    """Against exact steps within each orthant, from 26 directions."""
    rng, count = np.random.default_rng(0), 200
    links = 10 ** rng.uniform(-0.7, 1, (count, 3, 3)) * [[0, -1, 1], [-1, 0, 1], [-1, -1, 0]]
    above = links - np.eye(3) * 10 ** rng.uniform(-0.2, 0.5, (count, 1, 3))
    below = above * [[1, 0, 0], [0, 1, 0], [1, 1, 1]]
    negative = np.array([*np.ndindex(2, 2, 2)], bool)
    steps = expm(0.02 * np.where(negative[:, None], below[:, None], above[:, None]))
    x, sizes = np.tile(np.delete([*np.ndindex(3, 3, 3)], 13, axis=0) - 1.0, (count, 1, 1)), []
    for _ in range(2):
        for _ in range(600):
            own = steps[np.arange(count)[:, None], (x < 0) @ [4, 2, 1]]
            x = np.einsum("nsij,nsj->nsi", own, x)
        sizes.append(np.abs(x).max(axis=(1, 2)))
    observed = np.log(sizes[1] / sizes[0]) / 12
    rates = np.array([fastest_growth(*pair).rate for pair in zip(above, below, strict=True)])
    assert 20 < np.sum(observed > 0.1) < count - 20
    assert rates == pytest.approx(np.maximum(observed, 0), abs=0.05)


def test_a_nudge_that_closes_a_vessel_is_no_instability(drew):
    objective = Objective(drew)
    touchy = {"Vmax_COX": 3e4, "Km_COX": 3e4, "gain_PGE2": 3e4, "sink_PGE2": 1}
    assert objective.unstable_rest(objective.scaled(drew.nominal | touchy)) is None


def test_check_and_simulate_warn(drew):
    assert not any("unstable" in text for text in check(drew).warnings)
    warning = check(drew, parameters=disinhibited(0.1)).warnings[0]
    assert warning.startswith("The rest is unstable in sensory_125ms: the least change of N_NO")
    with pytest.warns(NvcWarning, match="rest is unstable in sten2023"):
        simulate("sten2023", duration=1, until=5, step=1, set=disinhibited(0.1))
