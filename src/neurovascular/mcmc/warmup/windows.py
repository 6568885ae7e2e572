"""The tuning from the modes, and its update from the draws of all chains after each window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...stats.objective import Objective
from ...stats.posterior import Posterior, potential_of
from ...support.store import Store
from ..chain import Piece, tally_of
from ..kernels import transport_jump
from ..kernels.affine_jump import Modes
from ..kernels.swap import possible_swaps
from ..options import Options
from ..state import Point
from ..surrogate import active_learning
from ..surrogate.examples import Examples
from ..target import Target
from ..tuning import Tuning
from .charts import first_charts, redrawn
from .schedule import Schedule, Window
from .swaps import swap_scores


def first_tuning(objective: Objective, optima: np.ndarray, options: Options) -> Tuning:
    """The tuning with which chains begin, from modes on the parameters' scales."""
    exact, loose = Target(Posterior(objective)), Posterior(objective, loose=True)
    points, errors = [Point(y) for y in exact.posterior.y(optima)], []
    for point in points:
        rough, fine = loose.signed_blocks(point.y), point.cached(exact.posterior.signed_blocks)
        basis = exact.tangent(point).basis[: len(fine.data.values)]
        along = np.linalg.norm((rough.data.values - fine.data.values) @ basis)
        errors.append((along, abs(potential_of(rough) - potential_of(fine))))
    is_loose = np.median(np.array(errors), axis=0) < (
        options.loose_residuals,
        options.loose_potential,
    )
    rows = [(point.y, exact.tangent(point).root, exact.energy(point)) for point in points]
    modes = Modes(*map(np.array, zip(*rows, strict=True)))
    scores = np.zeros(len(possible_swaps(objective.space.scales)))
    return Tuning(modes, bool(is_loose[0]), bool(is_loose[1]), scores)


@dataclass(frozen=True)
class Adaptation:
    """The update after one `window`, which the `chains` have just ended."""

    objective: Objective
    options: Options
    window: Window
    chains: Sequence[Piece]
    store: Store

    def tuned(self, tuning: Tuning, known: list[Examples]) -> tuple[Tuning, Examples | None]:
        """The next tuning, and the surrogate's new examples. Raises OutOfTime at the deadline."""
        schedule, window = Schedule.of(len(self.objective.ids), self.options), self.window
        examples = None
        with threadpool_limits(1):  # threads would sum in another order
            if window.end >= schedule.restart_at:
                # From a scattered start a jump can be one-way, and the chains would not lie apart.
                tuning = replace(tuning, jump_rate=self.options.jump_rate)
            if window.swaps:
                tuning = self._with_swaps(tuning)
            if window.training:
                tuning, examples = self._with_surrogate(tuning, known, schedule)
            if window.charts:
                tuning = self._with_charts(tuning, self._draws(schedule.restart_at))
        return tuning, examples

    def _draws(self, first: int) -> np.ndarray:
        """y as [chain, step, parameter]."""
        x = np.array([chain.draws[first : self.window.end] for chain in self.chains])
        return Posterior(self.objective).y(x)

    def _with_swaps(self, tuning: Tuning) -> Tuning:
        if not len(tuning.swap_scores):
            return tuning
        y = np.concatenate(self._draws(self.window.end // 2))
        calls = {
            at: (self.objective, tuning.loose_screening, y[at], self.options)
            for at in np.linspace(0, len(y) - 1, self.options.swap_trials).astype(int)
        }
        found = self.store.map("swaps", swap_scores, calls).values()
        return replace(tuning, swap_scores=tuning.swap_scores + sum(f["scores"] for f in found))

    def _with_surrogate(
        self, tuning: Tuning, known: list[Examples], schedule: Schedule
    ) -> tuple[Tuning, Examples | None]:
        window, options, number = self.window, self.options, schedule.windows.index(self.window)
        first = schedule.windows[number - 1].end if number else window.end // 4
        y = np.concatenate(self._draws(first))
        missed = np.zeros(len(y), bool)
        if tuning.surrogate is not None:
            costs = np.concatenate([chain.draw_costs[first : window.end] for chain in self.chains])
            costs += [self.objective.scale_cost(x) for x in Posterior(self.objective).x(y)]
            potentials = (costs + (y * y).sum(axis=1)) / 2
            missed = active_learning.is_missed(tuning.surrogate, y, potentials, options)
        if window.is_optional and missed.mean() < options.missed_share:
            return tuning, None
        seed = [*self.chains[0].state["random_key"].tolist(), window.end, 1]
        learner = active_learning.Learner(self.objective, options, seed, self.store)
        return learner.improved(tuning, y, missed, known, number, window.training)

    def _with_charts(self, tuning: Tuning, y: np.ndarray) -> Tuning:
        options, target = self.options, Target(Posterior(self.objective, tuning.loose_steps))
        factor = 1 if tuning.surrogate is None else 2
        rate = factor * options.transport_rate
        if tuning.charts is None:
            gradients = np.array([chain.state["gradient"][0] for chain in self.chains])
            charts = first_charts(target, y, gradients, options)
            return replace(tuning, charts=charts, transport_rate=rate)
        tallies = [tally_of(chain.state) for chain in self.chains]
        accepted, proposed = (
            sum(tally[transport_jump.NAME, event] for tally in tallies)
            for event in ("accepted", "proposed")
        )
        if accepted < factor**2 * options.transport_acceptance * proposed:
            rate = options.low_transport_rate
        charts = redrawn(target, y, tuning.charts, options)
        return replace(tuning, charts=charts, transport_rate=rate)
