"""`map` finds each series' optimum, and with it the sign of its response."""

import numpy as np
import pytest
from map_optima import (
    DESIGNS,
    SLACK,
    against_truth,
    beside_fits,
    recorded_runs,
    with_block_means,
)
from simulated_runs import autocorrelated

from neurovascular.studies.nuisance import Part
from neurovascular.workflows.voxelwise.noise import Noise

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.mark.parametrize(
    ("design", "count"),
    [("events of 1 s", 24), *(pytest.param(d, 100, marks=pytest.mark.slow) for d in DESIGNS)],
)
def test_no_clear_response_ends_above_the_cost_of_its_truth(design, count, tmp_path):
    table = against_truth(design, count, tmp_path, seed=7)
    assert (table["excess"] <= SLACK).all()
    assert "no_response" not in {*table["flag"]}
    assert table["noise_excess"].median() == 1  # an unusual response is not taken for noise
    assert table["a_CBF"].min() < 0 < table["a_CBF"].max()


@pytest.mark.parametrize("start", [0.0, 1.0, 1.64, 3.6])
def test_the_correlation_of_the_noise_is_found_from_any_start(start):
    rng, count = np.random.default_rng(0), 680
    offset = Part(slice(0, count), np.full((count, 1), count**-0.5))
    noise = Noise(slice(0, count), np.arange(float(count)), [offset], (0.1, 680))
    errors = np.array([autocorrelated(rng, count, 1, rho) for rho in np.linspace(0.1, 0.9, 33)])
    fisher_z = noise.tuned(
        errors, np.full(len(errors), start + noise.lowest), np.zeros(len(errors))
    )
    assert np.tanh(fisher_z) == pytest.approx(np.tanh(noise.first_fisher_z(errors)), abs=0.02)


@pytest.fixture(scope="module")
def mouse():
    return recorded_runs("session1/TPH2_*")["session1 TPH2 blue"]


@pytest.mark.real_data("hamada2024")
def test_positive_blocks_are_not_explained_by_clamped_flow(mouse, tmp_path):
    table = with_block_means({"mouse": mouse}, tmp_path)
    assert table["clear"].sum() > 14
    assert not table["opposite"].any()
    assert table.at[8, "peak"] > 0
    assert table.at[8, "cost"] == pytest.approx(11.05, abs=0.05)  # as `new` and `fit` give it


@pytest.mark.slow
@pytest.mark.real_data("hamada2024")
def test_map_and_fit_agree_on_a_mouse(mouse, tmp_path):
    table = beside_fits(mouse[:, 3::4], tmp_path)
    assert table["cost"].to_numpy() == pytest.approx(table["fit_cost"], abs=0.1)
    assert ((table["a_CBF"] - table["fit_a_CBF"]).abs() < 0.3 * table["a_CBF_se"]).all()
