"""Which swaps are worth proposing: each is tried at some draws of the warm-up."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Objective
from ...stats.posterior import Posterior
from ...support.store import Arrays
from ..kernels.swap import possible_swaps
from ..options import Options
from ..state import Point
from ..target import Target

_IMPLAUSIBLE = 10.0  # a rise in the prior's potential for which no simulation is spent


def _prior_potential(posterior: Posterior, y: np.ndarray) -> float:
    """The prior's negative log density of x."""
    return float(np.sum(posterior.prior(y).values ** 2) - y @ y) / 2


def swap_scores(objective: Objective, is_loose: bool, y: np.ndarray, options: Options) -> Arrays:
    """The acceptance probability at y of each of the `possible_swaps` that goes far enough."""
    posterior, swaps = Posterior(objective, is_loose), possible_swaps(objective.space.scales)
    target, start, scores = Target(posterior), Point(y), np.zeros(len(swaps))
    ceiling = _prior_potential(posterior, y) + _IMPLAUSIBLE
    with suppress(SimulationError):
        root = target.tangent(start).root
        for at, swap in enumerate(swaps):
            end = swap.applied(posterior, y)
            if end is None or np.linalg.norm(root @ (end.point.y - y)) < options.swap_distance:
                continue
            if _prior_potential(posterior, end.point.y) < ceiling:
                with suppress(SimulationError):
                    gain = target.loose_potential(start) - target.loose_potential(end.point)
                    scores[at] = math.exp(min(gain + end.log_factor, 0))
    return {"scores": scores}
