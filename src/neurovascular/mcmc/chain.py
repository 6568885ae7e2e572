"""One chain of the sampler `hmc`, in pieces that can be stored and continued.

Each step has random numbers of its own, so a chain does not depend on where it is cut. After the
warm-up nothing changes but the states, and the chains are independent given the tuning.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import SimulationError
from ..stats.objective import Objective
from ..support.deadline import Deadline
from ..support.store import Arrays
from .compose import exchange_levels, inverse_temperatures
from .kernels import manifold_ghmc
from .options import Options
from .state import Point, State, Tally, new_tally
from .target import Target
from .tuning import Kernels, Tuning
from .warmup.schedule import Schedule
from .warmup.steps import StepTuning, scattered

HOT_THINNING = 20  # hot levels serve only as candidates for accepted sets


class Piece(NamedTuple):
    """Some steps of one chain. These names are the keys of its file, beside those of the state."""

    state: Arrays  # all that the next piece needs, with the counts `steps` and `failures`
    draws: np.ndarray  # [step, parameter] of the cold level, on the parameters' scales
    draw_costs: np.ndarray
    hot_draws: np.ndarray  # [every HOT_THINNING-th step, level, parameter]
    gradients: np.ndarray  # of the potential at each draw; NaN where it was not taken
    diverged: np.ndarray  # for each step


def tally_of(state: Arrays) -> Tally:
    """What the kernels of the cold level have done: in the warm-up, or else since it ended."""
    tally = new_tally()
    for (kernel, event), total in zip(
        state.get("events", ()), state.get("totals", ()), strict=True
    ):
        tally[str(kernel), str(event)] = float(total)
    return tally


@dataclass(frozen=True)
class Hmc:
    """The sampler `hmc` with one tuning."""

    objective: Objective
    tuning: Tuning
    options: Options

    def start(self, number: int, temperatures: int, seed: int) -> Arrays:
        """The first state of a chain. Each begins near another mode, as far as there are any."""
        rng, modes = np.random.default_rng([seed, number]), self.tuning.modes
        target = Target(Kernels(self.objective, self.tuning, self.options).posterior)
        y = scattered(target, Point(modes.y[number % len(modes.y)]), rng)
        states = [State.at(y, rng) for _ in range(temperatures)]
        counts = {"steps": np.array(0), "failures": np.array(0)}
        fixed = {"random_key": rng.integers(2**63, size=2), "optima": modes.y}
        fixed |= {"energies": modes.energies, "betas": inverse_temperatures(temperatures, len(y))}
        steps = StepTuning.first(temperatures, len(y), self.options)
        return counts | fixed | vars(steps) | _stored(states, new_tally())

    def advance(self, stored: Arrays, steps: int, stop: Deadline) -> Piece:
        """Take `steps` steps, or as many as there is time for, but at least one."""
        kernels = Kernels(self.objective, self.tuning, self.options)
        schedule = Schedule.of(len(self.objective.ids), self.options)
        targets = [Target(kernels.posterior, float(beta)) for beta in stored["betas"]]
        levels = zip(map(Point, stored["y"]), stored["momentum"], stored["slice"], strict=True)
        states, jumps = [State(*level) for level in levels], [*map(kernels.jumps, targets)]
        own, tally, first = StepTuning.within(stored), tally_of(stored), int(stored["steps"])
        cold, hot, failures = [], [], int(stored["failures"])
        for step in range(first, first + steps):
            rng = np.random.default_rng([*stored["random_key"].tolist(), step])
            exchange_levels(rng, targets, states)
            tallies = [new_tally() for _ in targets]
            for level, (target, now) in enumerate(zip(targets, tallies, strict=True)):
                before = jumps[level].step(rng, states[level], now)
                local = kernels.local(target, math.exp(own.log_size[level]), own.gradient[level])
                states[level] = local.step(rng, before, now)
                if step < schedule.warm_up:
                    points = before.point, states[level].point
                    own.adapt(step, level, target, *points, now, self.options)
            if step < schedule.restart_at:
                modes, options = self.tuning.modes, self.options
                states[0] = own.restart(step, schedule, targets[0], states[0], modes, options)
            if step == schedule.warm_up:
                tally.clear()
            for key, count in tallies[0].items():
                tally[key] += count
                failures += int(count) * (key[1] == "failed")
            diverged = bool(tallies[0][manifold_ghmc.NAME, "diverged"])
            cold.append((*_record(targets[0], states[0].point), diverged))
            if (step + 1) % HOT_THINNING == 0:
                hot.append([kernels.posterior.x(state.point.y) for state in states[1:]])
            if stop.passed:
                break
        counts = {"steps": np.array(first + len(cold)), "failures": np.array(failures)}
        draws, costs, gradients, lost = map(np.array, zip(*cold, strict=True))
        hot_draws = np.reshape(hot, (len(hot), len(states) - 1, draws.shape[1]))
        state = stored | counts | vars(own) | _stored(states, tally)
        return Piece(state, draws, costs, hot_draws, gradients, lost)


def _record(target: Target, point: Point) -> tuple[np.ndarray, float, np.ndarray]:
    gradient = np.full(len(point.y), np.nan)
    with suppress(SimulationError):  # the surrogate can lead to a point without derivatives
        gradient = target.gradient(point)
    return target.posterior.x(point.y), target.costs(point).total, gradient


def _stored(states: list[State], tally: Tally) -> Arrays:
    return {
        "y": np.array([state.point.y for state in states]),
        "momentum": np.array([state.momentum for state in states]),
        "slice": np.array([state.slice for state in states]),
        "events": np.array([*tally], str).reshape(-1, 2),
        "totals": np.array([*tally.values()]),
    }
