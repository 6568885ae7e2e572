"""A swap during which the other parameters adapt: dragging (Neal 2004), with Hamiltonian steps as
in non-equilibrium candidate Monte Carlo (Nilmeier, Crooks, Minh and Chodera 2011).

Most swaps miss the thin sheet on which the posterior lies. So the surrogate's terms change slowly
from those at y to those at the swapped point, while y moves by leapfrog steps.
"""

from __future__ import annotations

import numpy as np

from ...stats.posterior import Posterior
from ..state import Point
from ..surrogate.leapfrog import Blend, Leapfrog
from .manifold_ghmc import jittered
from .metropolis import Metropolis, Proposal
from .swap import Swap


def blend_of(posterior: Posterior, leapfrog: Leapfrog, swap: Swap, is_backward: bool) -> Blend:
    """The swap in the network's inputs, of which x is zero + unit·input."""
    unit = (posterior.width * leapfrog.surrogate.scale)[swap.pair]
    zero = (posterior.objective.lower + posterior.width * leapfrog.surrogate.centre)[swap.pair]
    gain, offset = (
        swap.sign * unit[::-1] / unit,
        (swap.sign * zero[::-1] + swap.total - zero) / unit,
    )
    return Blend(tuple(swap.pair), is_backward, tuple(gain), tuple(offset))


def drag(posterior: Posterior, leapfrog: Leapfrog, swap: Swap, steps: int) -> Metropolis:
    """Dragging on the surrogate. The swap comes last, or first with the blend backward: each of
    the two undoes the other.
    """

    def propose(rng: np.random.Generator, point: Point) -> Proposal | None:
        is_backward, before = rng.random() < 0.5, rng.standard_normal(len(point.y))
        first = swap.applied(posterior, point.y) if is_backward else Proposal(point, 0)
        if first is None:
            return None
        size = jittered(rng, float(leapfrog.surrogate.step_size))
        blend = blend_of(posterior, leapfrog, swap, is_backward)
        if (end := leapfrog.integrate(first.point.y, before, size, steps, blend)) is None:
            return None
        y, after = end
        last = Proposal(Point(y), 0) if is_backward else swap.applied(posterior, y)
        kinetic = (before @ before - after @ after) / 2
        return last and Proposal(last.point, kinetic + first.log_factor + last.log_factor)

    return Metropolis("drag", leapfrog.surrogate.at, propose)
