"""What each chain tunes by itself at every step of the warm-up."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, fields

import numpy as np

from ...errors import SimulationError
from ...support.store import Arrays
from ..kernels import manifold_ghmc
from ..kernels.affine_jump import Modes
from ..options import Options
from ..state import Point, State, Tally
from ..target import Target
from .schedule import Schedule


def scattered(target: Target, mode: Point, rng: np.random.Generator) -> np.ndarray:
    """A start twice as far from the mode as a draw, or nearer where the posterior bends away."""
    shift = target.tangent(mode).axes @ rng.standard_normal(len(mode.y))
    for reach in 2.0 ** -np.arange(-1, 8):
        with suppress(SimulationError):
            start = Point(mode.y + reach * shift)
            if target.energy(start) - target.energy(mode) < 2 * len(shift) + 5:
                return start.y
    return mode.y


@dataclass
class StepTuning:
    """The settings of `ManifoldGhmc`. The first three arrays have a row for each temperature."""

    log_size: np.ndarray
    gradient: np.ndarray  # of the log volume
    moments: np.ndarray  # for the regression that gives it
    mean_energy: np.ndarray
    restarts: np.ndarray

    @classmethod
    def first(cls, levels: int, count: int, options: Options) -> StepTuning:
        sizes = np.full(levels, math.log(options.first_step_size))
        moments = np.zeros((levels, count, count + 1))
        return cls(sizes, np.zeros((levels, count)), moments, np.array(0.0), np.array(0))

    @classmethod
    def within(cls, arrays: Arrays) -> StepTuning:
        return cls(*(arrays[each.name].copy() for each in fields(cls)))

    def adapt(
        self,
        step: int,
        level: int,
        target: Target,
        before: Point,
        after: Point,
        tally: Tally,
        options: Options,
    ) -> None:
        """Robbins-Monro for the step size, and ridge regression for the log volume's gradient."""
        excess = tally[manifold_ghmc.NAME, "loss"] - options.integration_loss
        log_size = self.log_size[level] - excess * 4 / (step + 20) ** 0.7
        self.log_size[level] = min(log_size, math.log(options.largest_step_size))
        with suppress(SimulationError):
            start, end, moments = target.tangent(before), target.tangent(after), self.moments[level]
            change = np.append(after.y - before.y, end.smooth_log_volume - start.smooth_log_volume)
            if np.isfinite(change).all():
                moments += np.outer(change[:-1], change)
                ridge = 2 * end.axes @ end.axes.T
                self.gradient[level] = np.linalg.solve(moments[:, :-1] + ridge, moments[:, -1])

    def restart(
        self,
        step: int,
        schedule: Schedule,
        target: Target,
        state: State,
        modes: Modes,
        options: Options,
    ) -> State:
        """The state, or one at the best mode if the chain has been stuck where no mass is."""
        half = schedule.restart_at // 2
        if step >= schedule.restart_at - half:
            with suppress(SimulationError):
                self.mean_energy += target.energy(state.point) / half
        usual = modes.energies.min() + len(state.momentum) / 2
        if step + 1 < schedule.restart_at or self.mean_energy <= usual + options.hopeless:
            return state
        self.moments[0], self.restarts = 0, np.array(1)
        return state._replace(point=Point(modes.y[modes.energies.argmin()]))
