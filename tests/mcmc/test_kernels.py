"""Every kernel leaves a known density as it is.

Exact draws of a posterior in two dimensions take some steps. If the kernel is right, they are
still exact draws, so no statistic of them has changed by more than chance.
"""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from stand_in import USUAL, StandIn, untrained

from neurovascular.mcmc import kernels as kernel_files
from neurovascular.mcmc.compose import Cycle, DelayedAcceptance, Mixture
from neurovascular.mcmc.kernels.affine_jump import affine_jump
from neurovascular.mcmc.kernels.hmc import hmc
from neurovascular.mcmc.kernels.manifold_ghmc import ManifoldGhmc
from neurovascular.mcmc.kernels.metropolis import Metropolis, Proposal
from neurovascular.mcmc.kernels.swap import Swap, swap
from neurovascular.mcmc.kernels.transport_jump import transport_jump
from neurovascular.mcmc.state import Point, State, new_tally
from neurovascular.mcmc.surrogate.leapfrog import Leapfrog
from neurovascular.mcmc.target import Target
from neurovascular.mcmc.tuning import Kernels
from neurovascular.mcmc.warmup.charts import first_charts
from neurovascular.mcmc.warmup.windows import first_tuning
from neurovascular.stats.posterior import Posterior

DRAWS = 2000


def two_bent_modes(x):
    """Near x₀ = 0.5 ± 1.5, of different widths. Each is a parabola whose thickness changes."""
    across = 2 * (x[1] - x[0] ** 2 / 4) * np.exp((x[0] - 0.5) / 4)
    return np.array([((x[0] - 0.5) ** 2 - 2.25) / 1.2, across])


OBJECTIVE = StandIn(two_bent_modes, 2, [0.2], "log")
# Bounds so near that the change of coordinates matters.
OBJECTIVE.lower, OBJECTIVE.upper = np.array([-2.5, -4]), np.array([5.0, 4])
POSTERIOR = Posterior(OBJECTIVE)
TARGET = Target(POSTERIOR)


@cache
def exact_draws():
    """y by rejection sampling, which uses nothing of the sampler."""
    random = np.random.default_rng(0)
    x = random.uniform(OBJECTIVE.lower, OBJECTIVE.upper, (400 * DRAWS, 2)).T
    costs = (two_bent_modes(x) ** 2).sum(axis=0) + (x[0] - 0.2) ** 2
    return POSTERIOR.y(x.T[random.exponential(size=len(costs)) > costs / 2][:DRAWS])


def tuning():
    y = exact_draws()
    sides = [y[side * (POSTERIOR.x(y)[:, 0] - 0.5) > 0][:200] for side in (1, -1)]
    return replace(
        first_tuning(OBJECTIVE, np.array([[-1, 0.25], [1.9, 0.9]]), USUAL),
        charts=first_charts(TARGET, np.array(sides), np.ones((2, 2)), USUAL),
        surrogate=untrained(2)._replace(centre=np.array([0.4, 0.55]), scale=np.full(2, 0.4)),
        swap_scores=np.ones(2),
        jump_rate=0.3,
        transport_rate=0.3,
    )


def corrected(kernel_on):
    """A kernel on a surrogate that is wrong, with delayed acceptance."""
    leapfrog = Leapfrog(surrogate := tuning().surrogate._replace(axes=np.eye(2) / 3))
    return DelayedAcceptance("exact", kernel_on(leapfrog), surrogate.at, TARGET.potential)


def whole_step():
    kernels = Kernels(OBJECTIVE, tuning(), replace(USUAL, surrogate_moves=3))
    # Screening by another density than the target must not matter either.
    kernels.screening = Target(Posterior(StandIn(lambda x: x / 4, 2)))
    target = Target(kernels.posterior)
    return Cycle([kernels.jumps(target), kernels.local(target, 0.6, np.zeros(2))])


def random_walk(rng, point):
    return Proposal(Point(point.y + 0.3 * rng.standard_normal(2)), 0)


KERNELS = {
    "metropolis": lambda: Metropolis("walk", TARGET.potential, random_walk),
    "manifold_ghmc": lambda: Cycle([ManifoldGhmc(TARGET, 0.8, lambda y: np.ones(2), USUAL)] * 2),
    "affine_jump": lambda: affine_jump(TARGET.potential, tuning().modes),
    "transport_jump": lambda: transport_jump(TARGET, tuning().charts),
    "swap": lambda: swap(TARGET.potential, POSTERIOR, [Swap(0, 1, 1), Swap(0, 1, -1)]),
    "hmc": lambda: Cycle([corrected(lambda leapfrog: hmc(leapfrog, 0.3, 10))] * 2),
    "mixture": lambda: Mixture([(0.3, KERNELS["swap"]()), (0.5, KERNELS["metropolis"]())]),
    "whole step": whole_step,
}


def largest_change(kernel):
    """In standard errors, among some statistics; and the share of draws that moved."""
    random, before = np.random.default_rng(1), exact_draws()
    after = np.array(
        [kernel.step(random, State.at(y, random), new_tally()).point.y for y in before]
    )

    def statistics(y):
        x = POSTERIOR.x(y).T
        return np.array([*x, *x**2, x[0] > 0.5, *two_bent_modes(x), *two_bent_modes(x) ** 2])

    changes = statistics(after) - statistics(before)
    errors = changes.std(axis=1).clip(1e-9) / np.sqrt(len(before))
    return np.abs(changes.mean(axis=1) / errors).max(), (after != before).any(axis=1).mean()


@pytest.mark.parametrize("name", KERNELS)
def test_exact_draws_stay_exact(name):
    change, moved = largest_change(KERNELS[name]())
    assert moved > 0.1
    assert change < 4


@pytest.mark.parametrize("name", ["affine_jump", "transport_jump", "hmc"])
def test_a_ratio_without_its_further_factor_is_noticed(name, monkeypatch):
    plain = Metropolis.log_ratio

    def wrong(kernel, start, proposal):
        return plain(kernel, start, proposal._replace(log_factor=0))

    monkeypatch.setattr(Metropolis, "log_ratio", wrong)
    assert largest_change(KERNELS[name]())[0] > 4


def test_the_contributors_example_joins_the_chains_as_one_new_file(tmp_path, monkeypatch):
    guide = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(def random_walk.*?)```", guide, re.DOTALL)[1]
    imports = "from __future__ import annotations\nfrom .metropolis import *\n"
    (tmp_path / "added.py").write_text(imports + example)
    monkeypatch.setattr(kernel_files, "__path__", [*kernel_files.__path__, str(tmp_path)])
    monkeypatch.setattr("neurovascular.mcmc.tuning.in_chains", kernel_files.in_chains.__wrapped__)
    jumps = Kernels(OBJECTIVE, tuning(), USUAL).jumps(TARGET)
    names = [mixture.choices[0][1].name for mixture in jumps.kernels]
    assert names == ["transport_jump", "affine_jump", "swap", "random_walk"]
    assert largest_change(jumps)[0] < 4
