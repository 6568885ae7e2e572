"""The sampler's emulator: its derivatives, its lessons, and that it cannot bias a chain."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from known_posterior import line_study
from stand_in import StandIn, assert_mean, confer

from neurovascular import fit, sample
from neurovascular.mcmc import jumps, schedule
from neurovascular.mcmc.atlas import Atlas
from neurovascular.mcmc.hamiltonian import Hamiltonian
from neurovascular.mcmc.sampler import Piece
from neurovascular.mcmc.surrogate import drags, flights, network, rounds, training
from neurovascular.mcmc.surrogate.drag_trials import chosen_drags
from neurovascular.mcmc.surrogate.emulator import Emulator
from neurovascular.mcmc.surrogate.glides import Glider
from neurovascular.mcmc.surrogate.lessons import STEEPNESS, lesson_at, linearised
from neurovascular.stats.objective import Objective
from neurovascular.stats.posterior import Posterior
from neurovascular.studies.folder import load_study
from neurovascular.support.deadline import NEVER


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


def untrained(count, width=37):
    """With a term of each kind, and sizes that fill no vector register."""
    random = np.random.default_rng(1)
    first, *middle = network.hidden_layers(count, width, 3, random)
    last = random.standard_normal((width + count + 1, 21), network.REAL) / 10
    lowest = np.array([-np.inf] * 12 + [1] + [0] * 8, network.REAL)
    highest = np.array([np.inf] * 12 + [1] + [np.inf] * 4 + [0.25] * 4, network.REAL)
    prior = np.vstack([np.eye(count) / 2 + 0.1, np.full(count, 0.2)])
    axes = np.tril(np.ones((count, count))) / 12
    inputs = np.full(count, 0.5), np.full(count, 0.06)
    terms = np.arange(21), np.ones(21), lowest, highest
    flight = axes, np.array(2.0), np.array(0.2)
    return Emulator(*inputs, first, np.array(middle), last, *terms, prior, *flight)


@pytest.mark.parametrize("width", [37, 70])
def test_leaps_feel_the_potential_s_force_and_lead_back(width):
    emulator, random = untrained(5, width), np.random.default_rng(2)
    glider = Glider(emulator)
    for y in random.standard_normal((10, 5)) / 8:
        push = glider.leaped(y, np.zeros(5), 1e-4, 1)[1] / 1e-4
        shifts = emulator.axes.T * 2e-3
        slopes = [emulator.potential(y + d) - emulator.potential(y - d) for d in shifts]
        assert -push == pytest.approx(np.array(slopes) / 4e-3, abs=0.01 * np.linalg.norm(push))
        velocity = random.standard_normal(5)
        end, after = glider.leaped(y, velocity, 0.05, 30)
        assert np.linalg.norm(end - y) > 0.01
        back, before = glider.leaped(end, -after, 0.05, 30)
        assert np.append(back, -before) == pytest.approx(np.append(y, velocity), abs=1e-4)


def test_rounding_does_not_shake_a_glide_on_a_thin_sheet():
    """On the sheet x₀ = x₁, first weights of ±3000 cancel. The force must stay as it is without."""
    plain, random = untrained(5), np.random.default_rng(9)
    steep = plain.first.copy()
    steep[:2] += [[3000], [-3000]]
    gliders, along = (Glider(plain), Glider(plain._replace(first=steep))), np.eye(5)[2:]
    for y in random.standard_normal((10, 5)) / 8:
        y[1] = y[0]
        pushes = [glider.leaped(y, np.zeros(5), 1e-9, 1)[1] / 1e-9 for glider in gliders]
        wanted, found = (along @ np.linalg.solve(plain.axes.T, push) for push in pushes)
        assert found == pytest.approx(wanted, abs=0.01 * np.linalg.norm(wanted))


@pytest.mark.parametrize("first_leap", [0.05, 5])
def test_tuned_glides_pass_most_of_their_tests(first_leap):
    emulator = untrained(5)._replace(leap=np.array(first_leap), reach=np.array(8.0))
    glider, random, y, draws = Glider(emulator), np.random.default_rng(5), np.zeros(5), []
    for _ in range(100):
        draws.append(y := Glider(untrained(5)).glided(y, 2, random)[0])
    glider.tune(np.array(draws), random)
    assert glider.glided(y, 500, random)[1] == pytest.approx(0.7, abs=0.12)


@pytest.mark.parametrize("guide_centre", [0.5, 0.2])
def test_flights_on_a_wrong_emulator_and_guide_give_the_right_posterior(guide_centre):
    centre = np.array([0.5, 0.9])
    posterior, glider = Posterior(StandIn(lambda x: (x - centre) / 0.6, 2)), Glider(untrained(2))
    guide = Posterior(StandIn(lambda x: (x - guide_centre - [0, 0.4]) / 0.6, 2))
    guide.costs = posterior.costs
    random, y, alone, draws, unchecked = np.random.default_rng(3), np.zeros(2), np.zeros(2), [], []
    exchange = partial(jumps.exchanged, posterior, exchange=jumps.Exchange(0, 1, 1))
    both = drags.Drags(np.array([[0, 1, -1, 0], [1, 1, -1, 2.5]]), np.array([0.1, 0.2]))
    moves = glider, both, exchange
    for _ in range(1000):
        y = flights.fly(guide, *moves, y, posterior.costs(y), flights.Pace(8, 2, 1), random).y
        alone = glider.glided(alone, 1, random)[0]
        draws.append(posterior.x(y) - centre)
        unchecked.append(posterior.x(alone) - centre)
    assert np.abs(np.mean(unchecked, axis=0)).max() > 0.3
    for values in np.transpose(draws):
        assert_mean(values, 0)
        assert_mean(values**2, 0.36)


@pytest.mark.real_data
def test_a_lesson_s_terms_add_up_to_the_cost_with_demands_and_preferences():
    study = load_study("sten2023_shmuel")
    demands = study.demands.copy()
    demands.loc[demands["cost"] == "preference", "greater"] = "0.8"  # which is met at some times
    objective = Objective(replace(study, demands=demands))
    posterior, random = Posterior(objective), np.random.default_rng(4)
    y, is_wall = posterior.y(objective.nominal), objective.demands.is_wall
    directions = np.linalg.qr(random.standard_normal((objective.points, 9)))[0]
    blocks, root = linearised(posterior, y)
    lesson = lesson_at(posterior, y, blocks, root, directions, np.full(len(y), 0.01), random)
    main, rest, demands = np.split(lesson.terms[0].astype(float), [9, 10])
    walls, preferences = demands[is_wall], demands[~is_wall] / STEEPNESS
    assert preferences.min() < 0 < preferences.max()
    cost = main @ main + 2 * rest[0] + np.sum(walls.clip(0) ** 2) + preferences.clip(0).sum()
    assert cost == pytest.approx(posterior.costs(y).likelihood, rel=1e-4)


@pytest.fixture
def small(monkeypatch):
    """Emulation of any number of parameters, with little work."""
    plan = {step: schedule.Round(150, 0.01) for step in (60, 70, 80, 90)}
    quick = schedule.Schedule(50, 140, (140,), plan, 600, 4)
    monkeypatch.setattr(schedule.Schedule, "of", lambda dimensions: quick)
    monkeypatch.setattr(rounds, "_SCOUTS", 200)
    monkeypatch.setattr(training, "_WIDTH", 32)
    monkeypatch.setattr(training, "_BATCH", 64)
    return quick


@pytest.mark.slow
def test_a_learned_emulator_carries_a_chain_along_a_bent_ridge_with_a_wall(small, tmp_path):
    """x₀ is half-normal, by the wall; x₁ follows x₀²/4 within 0.05; x₂ is standard normal."""
    objective = StandIn(
        lambda x: np.array([20 * (x[1] - x[0] ** 2 / 4), x[2]]), 3, [0], walls=[-1000, 0, 0]
    )
    sampler, shared, pieces = Hamiltonian(), {}, []
    state = sampler.first_state(objective, np.array([[1, 0.25, 0]]), 1, (0,))
    for end in (*small.rounds, small.tuned_at, 1140):
        pieces.append(sampler.advance(objective, state | shared, end - int(state["steps"]), NEVER))
        state = pieces[-1].state
        if end in small.rounds:
            _, *arrays = zip(*pieces, strict=True)
            whole = Piece(state, *map(np.concatenate, arrays))
            shared = confer(objective, [whole], end, shared, tmp_path)
    assert state["landings"] - pieces[-2].state["landings"] > 3500  # of some 7000 flights
    along, across, free = pieces[-1].draws.T
    across = 20 * (across - along**2 / 4)
    assert_mean(along, np.sqrt(2 / np.pi))
    for values in (along, across, free):
        assert_mean(values**2, 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not converged")
def test_training_does_not_depend_on_stops_or_workers(small, tmp_path):
    runs = [fit(line_study(), out=tmp_path / name) for name in ("whole", "cut")]
    whole = sample(runs[0], sampler="hmc", chains=2, samples=150, workers=1)
    for steps in (60, 75):
        sample(runs[1], sampler="hmc", chains=2, samples=steps, workers=1)
    assert len(list((runs[1].folder / "sample" / "orders").iterdir())) == 2
    assert not (runs[1].folder / "sample" / "cache").exists()  # so the lessons are made again
    cut = sample(runs[1], samples=150, workers=1)
    assert cut.draws.equals(whole.draws)
    assert not (cut.folder / "cache").exists()


def test_an_optional_round_is_held_only_if_the_chains_went_where_no_flight_goes(small, tmp_path):
    small.rounds[70] = schedule.Round(1, 0.01, is_optional=True)
    objective, sampler = StandIn(lambda x: x, 2), Hamiltonian()
    state = sampler.first_state(objective, np.zeros((1, 2)), 1, (0,))
    chain = sampler.advance(objective, state, 70, NEVER)
    shared = confer(objective, [chain], 60, {}, tmp_path)
    known = confer(objective, [chain], 70, shared, tmp_path)
    assert np.array_equal(known["emulator_last"], shared["emulator_last"])
    chain.draw_costs[-2:] -= 20
    taught = confer(objective, [chain], 70, shared, tmp_path)
    assert not np.array_equal(taught["emulator_last"], shared["emulator_last"])


def uneven(count):
    """Each input has a centre and a scale of its own, as after training."""
    steps = np.arange(count)
    return untrained(count)._replace(centre=0.5 + 0.01 * steps, scale=0.06 + 0.02 * steps)


@pytest.mark.parametrize("exchange", [(3, 1, 1, 0), (3, 1, -1, 0), (2, 2, -1, 0.7)])
def test_a_drag_leads_back_and_ends_in_the_force_of_the_exchanged_place(exchange):
    posterior, glider = Posterior(StandIn(lambda x: x, 5)), Glider(uneven(5))
    exchange, random = jumps.Exchange(*exchange), np.random.default_rng(7)
    onward, backward = (drags.path_of(posterior, glider, exchange, way) for way in (False, True))
    y, velocity = random.standard_normal(5) / 8, random.standard_normal(5)
    end, after = glider.leaped(y, velocity, 0.02, 50, onward)
    back, before = glider.leaped(end, -after, 0.02, 50, backward)
    assert np.append(back, -before) == pytest.approx(np.append(y, velocity), abs=1e-4)

    def mean_potential(place):
        there = jumps.exchanged(posterior, place, exchange)
        return (sum(map(glider.emulator.potential, (place, there.y))) - there.log_factor) / 2

    push = glider.leaped(y, np.zeros(5), 1e-4, 1, onward)[1] / 1e-4
    shifts = glider.emulator.axes.T * 2e-3
    slopes = np.array([mean_potential(y + d) - mean_potential(y - d) for d in shifts]) / 4e-3
    assert -push == pytest.approx(slopes, abs=0.01 * np.linalg.norm(push))


def two_sheets():
    """x₀ − x₁ is near ±2, and x₂ follows it within 0.02: an exchange alone misses by 100 widths.

    Its network gives |x₀ − x₁| and x₀ − x₁. The prior gives the positive side e times the mass.
    """
    first = np.zeros((5, 2), network.REAL)
    first[:2] = [[10, -10], [-10, 10]]
    last = np.zeros((7, 2), network.REAL)
    last[[0, 1, 6], 0] = 0.5, 0.5, -20
    last[2:5, 1] = -25, 25, 50
    prior = np.vstack([np.diag([0, 0, 0, 1.0]), [-0.25, 0.25, 0, 0]])
    prior[:2, :2] = 1
    middle = np.empty((0, 3, 2), network.REAL)
    terms = np.arange(2), np.ones(2), *np.outer([-np.inf, np.inf], [1, 1]).astype(network.REAL)
    flight = np.eye(4) / 8, np.array(2.0), np.array(0.012)
    return Emulator(np.full(4, 0.5), np.full(4, 0.05), first, middle, last, *terms, prior, *flight)


def test_the_drag_that_joins_two_sheets_is_chosen_and_gives_them_their_weights():
    objective = StandIn(lambda x: x, 4, [0] * 4, scale="log")
    posterior, glider, random = Posterior(objective), Glider(two_sheets()), np.random.default_rng(6)
    apart = [[posterior.y(side * np.array([1.0, -1, 1, 0]))] for side in (1, -1)]
    for chain in apart * 200:
        chain.append(glider.glided(chain[-1], 1, random)[0])
    assert all(len({y[0] > y[1] for y in chain}) == 1 for chain in apart)
    found = chosen_drags(posterior, glider, np.array(apart), drags.Drags.within({}), [0], 1)
    assert [0, 1, 1, 0] in found.exchanges.tolist()
    only = drags.Drags(np.array([[0, 1, 1, 0]]), np.ones(1))
    y, sides = apart[0][0], []
    for _ in range(3000):
        y = only.tried(posterior, glider, glider.glided(y, 1, random)[0], random)
        sides.append(float(y[0] > y[1]))
    assert_mean(sides, np.e / (1 + np.e))


def test_a_sparing_chain_is_exact_and_does_not_depend_on_its_pieces(small):
    objective, sampler = StandIn(lambda x: (x - 0.5) / 0.6, 2), Hamiltonian()
    state = sampler.first_state(objective, np.zeros((1, 2)), 1, (0,))
    emulator = untrained(2).arrays()
    state |= emulator | {"loose": np.array(False), "loose_flights": np.array(True)}
    whole = sampler.advance(objective, state, 600, NEVER)
    assert np.isfinite(whole.gradients[60:]).mean() == pytest.approx(1 / 3)
    for values in whole.draws[60:].T - 0.5:
        assert_mean(values, 0)
        assert_mean(values**2, 0.36)
    cut = sampler.advance(objective, state, 62, NEVER).state
    assert len(cut["aloft"])
    assert np.array_equal(sampler.advance(objective, cut, 9, NEVER).draws, whole.draws[62:71])


@pytest.mark.parametrize(("loose", "pause"), [(False, 2), (True, 32)])
def test_crossings_are_judged_by_the_tries_that_a_chain_s_pace_allowed(loose, pause, tmp_path):
    """4 crossings in 600 steps are 4 % of a sparing chain's tries, and 1.3 % of another's."""
    state = {"loose": np.array(loose), "loose_flights": np.array(True), "crossings": np.array(4)}
    chain = Piece(state, np.zeros((1401, 20)), *np.zeros((4, 1401)))
    before = dict.fromkeys(Atlas._fields, np.empty(0)) | {"charted_at": np.array(801)}
    assert confer(StandIn(lambda x: x, 20), [chain], 1401, before, tmp_path)["pause"] == pause
