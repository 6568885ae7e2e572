"""The samplers, on posteriors that are known by closed form or by quadrature."""

from dataclasses import replace

import calibration
import numpy as np
import pytest
from known_posterior import SIGMA, exact, line_study, shape
from scipy import stats
from stand_in import USUAL, StandIn, assert_mean, walk, warmed_up

from neurovascular import SimulationError, fit, sample
from neurovascular.mcmc import diagnostics
from neurovascular.mcmc.chain import Hmc
from neurovascular.mcmc.tuning import Tuning
from neurovascular.stats.laplace import log_evidence
from neurovascular.stats.objective import Objective
from neurovascular.stats.posterior import Posterior
from neurovascular.stats.prior_marginals import prior_marginals
from neurovascular.studies import learned
from neurovascular.support.deadline import NEVER
from neurovascular.support.records import read_arrays
from neurovascular.workflows.sample import chains

each_sampler = pytest.mark.parametrize("name", ["hmc", "tempering"])


# Modes at ±2, each 0.05 wide. The prior N(c, 1) gives them the odds exp(4c), which are 3 to 1.
TWO_MODES = StandIn(lambda x: (x**2 - 4) / 0.2, centre=[np.log(3) / 4])


@pytest.mark.parametrize(
    ("name", "optima", "temperatures", "steps"),
    [
        pytest.param("hmc", [[-2], [2]], 1, 4000, id="jumps"),
        pytest.param("hmc", [[-2]], 6, 2000, id="hot levels", marks=pytest.mark.slow),
        pytest.param("tempering", [[-2]], 6, 4000, id="tempering", marks=pytest.mark.slow),
    ],
)
def test_two_modes_get_their_weights(name, optima, temperatures, steps):
    draws = walk(name, TWO_MODES, optima, temperatures, steps).draws[200:]
    assert np.mean(draws > 0) == pytest.approx(0.75, abs=0.05)
    assert np.abs(draws).std() == pytest.approx(0.05, rel=0.1)


@pytest.mark.slow
def test_bent_modes_get_their_weights_by_their_charts():
    """Two thin parabolas that open in opposite directions. Their widths are as 1 to e, and change
    along them; that moves x₁ from the prior's 0 to ∓½, and leaves the odds at 3 to 1.
    """

    def parabolas(x):
        across = 300 * (x[2] - x[0] * x[1] ** 2 / 8) * np.exp(x[0] * (1 + x[1]) / 4)
        return np.array([(x[0] ** 2 - 4) / 0.2, across])

    objective = StandIn(parabolas, 3, [(np.log(3) + 1) / 4, 0])
    options = replace(USUAL, jump_rate=0, fewest_steps=900)
    sampler, (chain, _) = warmed_up(objective, [[-2, 0, 0], [2, 0, 0]], chains=2, options=options)
    assert sorted(np.sign(sampler.tuning.charts.means[:, 0])) == [-1, 1]
    draws = sampler.advance(chain.state, 6000, NEVER).draws
    assert np.mean(draws[:, 0] > 0) == pytest.approx(0.75, abs=0.05)
    assert_mean(draws[:, 1] * np.sign(draws[:, 0]), -0.5)


def test_one_mode_needs_no_charts():
    sampler, _ = warmed_up(StandIn(lambda x: x, 2), [[-1, 0], [1, 0]], chains=2)
    assert sampler.tuning.charts is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not converged")
def test_charts_do_not_depend_on_stops_or_workers(tmp_path, monkeypatch):
    # So that the one mode gets two charts.
    options = replace(USUAL, mode_distance=0, most_charts=2, chart_draws=30)
    monkeypatch.setattr(chains, "Options", lambda: options)
    runs = [fit(line_study(), out=tmp_path / name) for name in ("whole", "cut")]
    whole = sample(runs[0], chains=2, samples=380, workers=1)
    for steps, workers in ((240, 1), (270, 1), (380, 2)):
        cut = sample(runs[1], chains=2, samples=steps, workers=workers)
    assert len(cut.draws) == 2 * 80
    assert cut.draws.equals(whole.draws)
    assert len(Tuning.from_arrays(read_arrays(whole.folder / "tuning/300.npz")).charts.means) == 2


def test_nothing_is_tuned_after_the_warm_up():
    sampler, (chain,) = warmed_up(TWO_MODES, [[-2], [2]])
    after = sampler.advance(chain.state, 200, NEVER).state
    changed = {key for key in after if not np.array_equal(after[key], chain.state[key])}
    assert changed <= {"steps", "y", "momentum", "slice", "events", "totals"}
    stored = Hmc(TWO_MODES, Tuning.from_arrays(sampler.tuning.arrays()), USUAL)
    assert np.array_equal(stored.advance(chain.state, 200, NEVER).state["y"], after["y"])


def test_gradients_alone_stay_in_one_mode():
    assert (walk("hmc", TWO_MODES, [[-2]], 1, 300).draws < 0).all()


def test_chains_jump_only_once_they_have_settled_where_they_began():
    draws = warmed_up(TWO_MODES, [[-2], [2]])[1][0].draws
    assert (draws[:100] < 0).all()
    assert (draws[100:] > 0).any()


def test_two_stages_trade_their_time_constants():
    def cascade(x):  # symmetric, with modes at (1, −1) and (−1, 1)
        return np.array([x[0] + x[1], x[0] * x[1] + 1]) / 0.02

    objective = StandIn(cascade, 2, [np.log(3) / 2, 0], "log")
    draws = walk("hmc", objective, [[-1, 1]], 1, 3000).draws
    assert np.mean(draws[:, 0] > 0) == pytest.approx(0.75, abs=0.05)


def test_a_chain_leaves_a_mode_that_holds_nothing():
    objective = StandIn(lambda x: np.array([(x[0] ** 2 - 4) / 0.2, 2 * (x[0] - 2)]))
    _, (piece,) = warmed_up(objective, [[-2.0], [2.0]])
    assert piece.state["restarts"] == 1
    assert (piece.draws[:99] < 0).all()
    assert (piece.draws[99:] > 0).all()


def test_a_thin_bent_posterior_of_changing_width():
    """x₀ is standard normal; x₁ follows x₀² within 0.01·exp(x₀), which also weights x₀."""
    objective = StandIn(lambda x: 100 * (x[1] - x[0] ** 2 / 4) * np.exp(-x[0]), 2, [-1])
    piece = walk("hmc", objective, [[0, 0]], 1, 4000)
    along, draws = piece.draws[:, 0], piece.draws
    across = objective.data(draws.T)
    for values, expected in ((along, 0), (along**2, 1), (across, 0), (across**2, 1)):
        assert_mean(values, expected)
    y = Posterior(objective).y(draws)
    value, error = diagnostics.spread(y[None], piece.gradients[None])
    assert value == pytest.approx(1, abs=4 * error)


def test_demands_that_cut_the_posterior_do_not_shorten_the_steps():
    """Two steep walls leave a quadrant of a standard normal, whose sides are half-normal."""
    objective = StandIn(lambda x: x, 2, walls=-1000 * np.eye(2))
    piece = walk("hmc", objective, [[0.5, 0.5]], 1, 4000)
    for side in piece.draws.T:
        assert_mean(side, np.sqrt(2 / np.pi))
        assert_mean(side**2, 1)
    assert np.exp(piece.state["log_size"]) > 0.1  # the walls are 0.001 thick


@each_sampler
def test_hot_levels_keep_to_the_prior(name):
    piece = walk(name, StandIn(lambda x: 0 * x, centre=[0]), [[0]], 3, 1000)
    assert piece.hot_draws.std() == pytest.approx(1, abs=0.25)  # tempered, it would be 2.7


@each_sampler
def test_a_chain_does_not_depend_on_where_it_is_cut(name):
    objective = StandIn(lambda x: 100 * (x - 5))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    whole = walk(name, objective, [[5]], 3, 260)
    assert np.abs(whole.draws - 5).max() < 0.05
    cut = walk(name, objective, [[5]], 3, 7, 1, 252)
    assert np.array_equal(whole.draws, cut.draws)
    assert np.array_equal(whole.state["betas"], cut.state["betas"])
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


@each_sampler
def test_failed_simulations_are_rejected_and_counted(name):
    def half(x):
        if x[0].real < 0:
            raise SimulationError("no rest")
        return x

    draws = (piece := walk(name, StandIn(half), [[0.5]], 1, 2000)).draws
    assert draws.min() >= 0
    assert piece.state["failures"] > 30
    assert_mean(draws[200:], np.sqrt(2 / np.pi))


def with_priors(study, **priors):
    table = study.parameters.assign(objectivePriorType=None, objectivePriorParameters=None)
    for name, cells in priors.items():
        table.loc[name, ["objectivePriorType", "objectivePriorParameters"]] = cells
    return replace(study, parameters=table)


PRIOR_MEAN, PRIOR_DEVIATION = np.array([0.05, 0.1]), np.array([0.005, 0.2])


@pytest.fixture(scope="module")
def informed():
    return with_priors(line_study(), V0=("normal", "0.05;0.005"), offset=("normal", "0.1;0.2"))


@pytest.mark.slow
def test_the_default_call_converges_to_the_conjugate_posterior(informed, tmp_path):
    run = fit(informed, out=tmp_path / "run")
    samples = sample(run, sampler="hmc", workers=1)
    assert (samples.converged, samples.finished, samples.notes) == (True, True, run.state)
    mean, covariance = exact()
    precision = np.linalg.inv(covariance)
    after = np.linalg.inv(precision + np.diag(PRIOR_DEVIATION**-2))
    centre = after @ (precision @ mean + PRIOR_MEAN / PRIOR_DEVIATION**2)
    for values, middle, variance in zip(samples.x.T, centre, after.diagonal(), strict=True):
        assert_mean(values, middle)
        assert_mean((values - middle) ** 2, variance)
    ratios = after.diagonal() ** 0.5 / PRIOR_DEVIATION
    assert samples.summary["width_ratio"].to_numpy() == pytest.approx(ratios, rel=0.1)
    chain = samples.result.sample_result
    prior = (((chain.trace_x[0] - PRIOR_MEAN) / PRIOR_DEVIATION) ** 2).sum(axis=1) / 2
    assert chain.trace_neglogprior[0] == pytest.approx(prior)
    assert learned.GaussianPosterior.read(run.folder).sampled

    check, design = samples.predictive_check(), np.column_stack([shape(4)[1:], np.ones(8)])
    deviation = np.sqrt((design @ after @ design.T).diagonal() + SIGMA**2)
    reach = (check.points["upper"] - design @ centre) / deviation
    assert reach.to_numpy() == pytest.approx(1.96, abs=0.3)

    assert sample(run, workers=1).draws.equals(samples.draws)
    with pytest.warns(match="not converged"):
        assert sample(run, sampler="tempering", samples=16, workers=1).sampler == "tempering"
    assert not learned.GaussianPosterior.read(run.folder).sampled


def test_the_evidence_of_a_straight_line(informed):
    design = np.column_stack([shape(4)[1:], np.ones(8)])
    covariance = design @ np.diag(PRIOR_DEVIATION**2) @ design.T + SIGMA**2 * np.eye(8)
    data = informed.measurements["measurement"]
    expected = stats.multivariate_normal(design @ PRIOR_MEAN, covariance).logpdf(data)
    assert log_evidence(Objective(informed), exact()[0]) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ((None, None), stats.uniform(-2, 4)),
        (("normal", "1;0.0001"), stats.norm(1, 0.0001)),
        (("normal", "2;1"), stats.truncnorm(-4, 0, 2, 1)),
        (("laplace", "0;0.1"), stats.laplace(0, 0.1)),
    ],
)
def test_the_prior_s_own_interval(prior, law):
    marginals = prior_marginals(Objective(with_priors(line_study(), offset=prior)))
    found = marginals.quantiles([0.025, 0.975])[:, 1]
    assert found == pytest.approx(law.ppf([0.025, 0.975]), abs=0.02 * law.std())


@pytest.mark.slow
def test_the_truth_has_a_uniform_rank_among_the_draws_but_not_among_narrower_ones():
    found = calibration.posteriors(40)
    ranks = calibration.ranks(found)
    assert calibration.uniformity(ranks)["p"].min() > 0.01 / len(ranks.columns)
    assert calibration.width_p(ranks) > 0.01
    assert calibration.width_p(calibration.ranks(found, width=0.7)) < 0.01
