"""Parameter sets that the data accept, as Sten et al. (2023) define it, and a search for them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import SimulationError
from ...stats.demands import FIRM, GENTLE, STRICT, PenaltyScale
from ...stats.least_squares import minimise
from ...stats.objective import Objective, Residuals, chi2_cutoff
from ...stats.simulations import WithJacobian, stacked
from ...support.deadline import NEVER, Deadline

_ITERATIONS = 8
_STAGES = (GENTLE, PenaltyScale(0.02, 0.005), FIRM, STRICT)
_REACH = (0.02, 0.15)  # of each parameter's range: how far one hop aims


@dataclass(frozen=True)
class Acceptance:
    """A set passes the χ² test, and its cost is within a χ² quantile of the best; both at 95 %."""

    highest_chi2: float
    highest_cost: float

    @classmethod
    def around(cls, objective: Objective, best_cost: float) -> Acceptance:
        allowance = chi2_cutoff(len(objective.ids))
        return cls(objective.cutoff, best_cost + allowance)

    def room(self, chi2: np.ndarray | float, cost: np.ndarray | float) -> np.ndarray:
        """By how much the nearer limit is kept; negative for a set that is not accepted."""
        return np.minimum(self.highest_chi2 - chi2, self.highest_cost - cost)


def scores(objective: Objective, x: np.ndarray) -> tuple[float, float]:
    """χ², and the cost with demands counted as the paper does; infinite if the run fails."""
    try:
        evaluation = objective.evaluate(x)
    except SimulationError:
        return np.inf, np.inf
    return evaluation.chi2, evaluation.cost


@dataclass(frozen=True)
class Explorer:
    """Finds accepted sets. `loose` searches, `objective` judges, and `room` is the best set's."""

    objective: Objective
    loose: Objective
    acceptance: Acceptance
    room: float

    @classmethod
    def around(cls, objective: Objective, best: np.ndarray) -> Explorer:
        chi2, cost = scores(objective, best)
        acceptance = Acceptance.around(objective, cost)
        loose = Objective(objective.study, "search") if objective.engine == "fast" else objective
        return cls(objective, loose, acceptance, float(acceptance.room(chi2, cost)))

    def hop(
        self, x: np.ndarray, seed: Sequence[int], deadline: Deadline = NEVER
    ) -> np.ndarray | None:
        """An accepted set some way from `x`; `x` if none was found, None if the time ran out.

        Accepted sets lie in thin, curved valleys, which a random walk follows only slowly. So this
        fits data with noise added, which moves across a valley, while drawn to a random point,
        which moves along it. If that goes too far, it retreats to less noise and firmer demands.
        """
        random, loose = np.random.default_rng(list(seed)), self.loose
        reach = loose.width * np.exp(random.uniform(*np.log(_REACH)))
        aim = np.clip(x + reach * random.standard_normal(len(x)), *loose.bounds)
        result = found = x
        with contextlib.suppress(SimulationError):
            noise = _noise(loose, x, reach, self.room * random.uniform(0.2, 0.9), random)
            for penalty_scale in _STAGES:
                pulled = partial(_pulled, loose, penalty_scale, noise, aim, reach)
                found = minimise(
                    pulled, found, loose.bounds, iterations=_ITERATIONS, deadline=deadline
                ).x
                is_near = self.acceptance.room(*scores(self.objective, found)) >= 0
                if is_near and not self.objective.unstable_rest(found):
                    result = found
                    break
                noise, aim = noise / 2, found
        return None if deadline.passed else result


def _noise(
    objective: Objective, x: np.ndarray, reach: np.ndarray, rise: float, random: np.random.Generator
) -> np.ndarray:
    """A shift of the data that the model can follow, and that raises χ² by about `rise`."""
    blocks = objective.blocks(x, with_jacobian=True)
    shapes, strengths, _ = np.linalg.svd(blocks.data.jacobian * reach, full_matrices=False)
    followed = strengths**2 / (1 + strengths**2)
    weights = followed * random.standard_normal(len(strengths))
    shift = shapes @ weights * np.sqrt(rise / max(weights @ weights, 1e-12))
    still = Residuals(*(block._replace(values=0 * block.values) for block in blocks))
    return still._replace(data=blocks.data._replace(values=shift)).joined().values


def _pulled(
    objective: Objective,
    penalty_scale: PenaltyScale,
    noise: np.ndarray,
    aim: np.ndarray,
    reach: np.ndarray,
    x: np.ndarray,
    with_jacobian: bool,
) -> WithJacobian:
    """The residuals from data with `noise` added, and the distances from the `aim`."""
    own, jacobian = objective(x, with_jacobian, penalty_scale)
    pull = WithJacobian((x - aim) / reach, np.diag(1 / reach)[:, : jacobian.shape[1]])
    return stacked([WithJacobian(own - noise, jacobian), pull], jacobian.shape[1])
