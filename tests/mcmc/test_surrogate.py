"""The sampler's surrogate: its derivatives, its examples, and that it cannot bias a chain."""

from dataclasses import replace

import numpy as np
import pytest
from known_posterior import line_study
from stand_in import SMALL, USUAL, StandIn, assert_mean, untrained, warmed_up

from neurovascular import fit, sample
from neurovascular.mcmc.chain import tally_of
from neurovascular.mcmc.kernels.hmc import hmc
from neurovascular.mcmc.state import Point, State, new_tally
from neurovascular.mcmc.surrogate import network
from neurovascular.mcmc.surrogate.active_learning import tuned_step_size
from neurovascular.mcmc.surrogate.examples import STEEPNESS, example_at
from neurovascular.mcmc.surrogate.leapfrog import Leapfrog
from neurovascular.mcmc.target import Target
from neurovascular.mcmc.warmup.schedule import Window
from neurovascular.mcmc.warmup.windows import Adaptation, first_tuning
from neurovascular.stats.objective import Objective
from neurovascular.stats.posterior import Posterior
from neurovascular.studies.folder import load_study
from neurovascular.support.deadline import NEVER
from neurovascular.support.store import Store
from neurovascular.support.workers import Workers
from neurovascular.workflows.sample import chains


def visited(kernel, y, steps, random, tally=None):
    state, points = State.at(y, random), []
    for _ in range(steps):
        state = kernel.step(random, state, new_tally() if tally is None else tally)
        points.append(state.point.y)
    return np.array(points)


def test_the_loss_s_gradient_agrees_with_finite_differences():
    random = np.random.default_rng(0)
    layers = [random.standard_normal(shape) / 2 for shape in ((4, 5), (6, 5), (9, 2))]
    inputs, moves = random.standard_normal((2, 7, 3))
    weights = random.standard_normal((2, 7, 2))

    def loss(layers):
        def outputs(at):
            return network.features(layers[:-1], at) @ layers[-1][:-1] + layers[-1][-1]

        slopes = outputs(inputs + 1e-30j * moves).imag / 1e-30
        return np.sum(weights * np.array([outputs(inputs), slopes]) ** 2) / 2

    found = network.gradients(layers, inputs, moves, lambda outputs: weights * outputs)
    for at, gradient in enumerate(found):
        change = random.standard_normal(gradient.shape)
        above, below = (
            loss([*layers[:at], layers[at] + step * change, *layers[at + 1 :]])
            for step in (1e-6, -1e-6)
        )
        assert np.sum(gradient * change) == pytest.approx((above - below) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("width", [37, 70])
def test_steps_feel_the_potential_s_force_and_lead_back(width):
    surrogate, random = untrained(5, width), np.random.default_rng(2)
    leapfrog = Leapfrog(surrogate)
    for y in random.standard_normal((10, 5)) / 8:
        push = leapfrog.integrate(y, np.zeros(5), 1e-4, 1)[1] / 1e-4
        shifts = surrogate.axes.T * 2e-3
        slopes = [surrogate.potential(y + d) - surrogate.potential(y - d) for d in shifts]
        assert -push == pytest.approx(np.array(slopes) / 4e-3, abs=0.01 * np.linalg.norm(push))
        velocity = random.standard_normal(5)
        end, after = leapfrog.integrate(y, velocity, 0.05, 30)
        assert np.linalg.norm(end - y) > 0.01
        back, before = leapfrog.integrate(end, -after, 0.05, 30)
        assert np.append(back, -before) == pytest.approx(np.append(y, velocity), abs=1e-4)


def test_rounding_does_not_shake_a_trajectory_on_a_thin_sheet():
    """On the sheet x₀ = x₁, first weights of ±3000 cancel. The force must stay as it is without."""
    plain, random = untrained(5), np.random.default_rng(9)
    steep = plain.first.copy()
    steep[:2] += [[3000], [-3000]]
    leapfrogs, along = (Leapfrog(plain), Leapfrog(plain._replace(first=steep))), np.eye(5)[2:]
    for y in random.standard_normal((10, 5)) / 8:
        y[1] = y[0]
        pushes = [leapfrog.integrate(y, np.zeros(5), 1e-9, 1)[1] / 1e-9 for leapfrog in leapfrogs]
        wanted, found = (along @ np.linalg.solve(plain.axes.T, push) for push in pushes)
        assert found == pytest.approx(wanted, abs=0.01 * np.linalg.norm(wanted))


@pytest.mark.parametrize("first_size", [0.05, 5])
def test_trajectories_with_a_tuned_step_size_pass_most_of_their_tests(first_size):
    surrogate, random = untrained(5)._replace(reach=np.array(8.0)), np.random.default_rng(5)
    draws = visited(hmc(Leapfrog(surrogate), 0.2, 800), np.zeros(5), 200, random)
    size, tally = tuned_step_size(surrogate, first_size, draws, USUAL, random), new_tally()
    visited(hmc(Leapfrog(surrogate), size, 800), draws[-1], 500, random, tally)
    assert tally["hmc", "probability"] / 500 == pytest.approx(0.7, abs=0.12)


@pytest.mark.real_data
def test_an_example_s_terms_add_up_to_the_cost_with_demands_and_preferences():
    study = load_study("sten2023_shmuel")
    demands = study.demands.copy()
    demands.loc[demands["cost"] == "preference", "greater"] = "0.8"  # which is met at some times
    objective = Objective(replace(study, demands=demands))
    posterior, random = Posterior(objective), np.random.default_rng(4)
    y, is_hard = posterior.y(objective.nominal), objective.demands.is_hard
    directions = np.linalg.qr(random.standard_normal((objective.points, 9)))[0]
    example = example_at(Target(posterior), Point(y), directions, np.full(len(y), 0.01), random)
    main, rest, demands = np.split(example.terms[0].astype(float), [9, 10])
    walls, preferences = demands[is_hard], demands[~is_hard] / STEEPNESS
    assert preferences.min() < 0 < preferences.max()
    cost = main @ main + 2 * rest[0] + np.sum(walls.clip(0) ** 2) + preferences.clip(0).sum()
    assert cost == pytest.approx(posterior.costs(y).likelihood, rel=1e-4)


@pytest.mark.slow
def test_a_learned_surrogate_carries_a_chain_along_a_bent_ridge_with_a_constraint():
    """x₀ is half-normal, by the constraint; x₁ follows x₀²/4 within 0.05; x₂ is standard normal."""
    objective = StandIn(
        lambda x: np.array([20 * (x[1] - x[0] ** 2 / 4), x[2]]), 3, [0], walls=[-1000, 0, 0]
    )
    sampler, (chain,) = warmed_up(objective, [[1, 0.25, 0]], options=SMALL)
    piece = sampler.advance(chain.state, 1000, NEVER)
    assert tally_of(piece.state)["screened", "accepted"] > 5000  # of 10 000 trajectories
    along, across, free = piece.draws.T
    across = 20 * (across - along**2 / 4)
    assert_mean(along, np.sqrt(2 / np.pi))
    for values in (along, across, free):
        assert_mean(values**2, 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not converged")
def test_training_does_not_depend_on_stops_or_workers(tmp_path, monkeypatch):
    options = replace(SMALL, surrogate_warm_up=120, training_steps=10, leapfrog_steps=40)
    monkeypatch.setattr(chains, "Options", lambda: options)
    runs = [fit(line_study(), out=tmp_path / name) for name in ("whole", "cut")]
    whole = sample(runs[0], chains=2, samples=150, workers=1)
    for steps in (22, 75):
        assert sample(runs[1], chains=2, samples=steps, workers=1).draws.empty
    cut = sample(runs[1], samples=150, workers=2)
    assert len(cut.draws) == 2 * 30
    assert cut.draws.equals(whole.draws)
    assert not (cut.folder / "tuning" / "examples").exists()


def test_optional_training_happens_only_if_the_surrogate_misses_some_draws():
    objective, options = StandIn(lambda x: x, 2), replace(SMALL, surrogate_warm_up=1200)
    _, (chain,) = warmed_up(objective, [[0, 0]], options=replace(USUAL, fewest_steps=1100))

    def after(window, tuning):
        return Adaptation(objective, options, window, [chain], Store(Workers(1))).tuned(tuning, [])

    tuning, _ = after(Window(300, 1.5), first_tuning(objective, np.zeros((1, 2)), options))
    assert after(optional := Window(1100, 2, True), tuning)[1] is None
    chain.draw_costs[-20:] -= 20
    assert len(after(optional, tuning)[1].y) > 90


def test_the_surrogate_gets_examples_at_a_light_mode_that_no_chain_visits():
    objective = StandIn(lambda x: np.array([(x[0] ** 2 - 4) / 0.2, x[1]]), 2, [2])
    options = replace(SMALL, jump_rate=0, surrogate_warm_up=120, training_steps=10)
    sampler, (chain,) = warmed_up(objective, [[2, 0], [-2, 0]], options=options)
    assert (chain.draws[:, 0] > 0).all()
    assert (sampler.tuning.design.y[:, 0] < 0).any()
