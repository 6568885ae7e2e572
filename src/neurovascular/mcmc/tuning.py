"""What the warm-up hands over, and the kernel that is composed from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..stats.objective import Objective
from ..stats.posterior import Posterior
from ..support.store import Arrays
from .compose import Cycle, DelayedAcceptance, Mixture
from .kernels import in_chains
from .kernels.affine_jump import Modes
from .kernels.hmc import hmc
from .kernels.manifold_ghmc import ManifoldGhmc
from .kernels.swap import possible_swaps, swap
from .kernels.transport_jump import Charts
from .options import Options
from .state import Kernel
from .surrogate.leapfrog import Leapfrog
from .surrogate.model import Surrogate
from .target import Target


class Design(NamedTuple):
    """The points near which the surrogate gets its next examples."""

    y: np.ndarray
    potentials: np.ndarray  # NaN where unknown
    directions: np.ndarray  # the principal directions of the data's residuals


_PARTS = {"modes": Modes, "surrogate": Surrogate, "charts": Charts, "design": Design}


@dataclass(frozen=True)
class Tuning:
    """All that the chains learn together in the warm-up."""

    modes: Modes
    loose_steps: bool  # whether integration at 1e-4 guides the steps on the manifold
    loose_screening: bool  # and whether it screens the surrogate's proposals
    swap_scores: np.ndarray  # for each of the `possible_swaps`
    jump_rate: float = 0.0
    transport_rate: float = 0.0
    charts: Charts | None = None
    surrogate: Surrogate | None = None
    design: Design | None = None

    def arrays(self) -> Arrays:
        """The tuning as plain arrays, which `from_arrays` reads."""
        own = {name: value for name, value in vars(self).items() if value is not None}
        for name in _PARTS.keys() & own.keys():
            own |= {f"{name}.{key}": array for key, array in own.pop(name)._asdict().items()}
        return {name: np.asarray(value) for name, value in own.items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Tuning:
        own: dict[str, Any] = {f.name: arrays[f.name][()] for f in fields(cls) if f.name in arrays}
        for name, part in _PARTS.items():
            if any(key.startswith(f"{name}.") for key in arrays):
                own[name] = part(*(arrays[f"{name}.{key}"] for key in part._fields))  # type: ignore[attr-defined]
        return cls(**own)


class Kernels:
    """The kernels for one tuning. A chain's step is its `jumps`, and then its `local` moves."""

    def __init__(self, objective: Objective, tuning: Tuning, options: Options) -> None:
        self.tuning, self.options = tuning, options
        self.posterior = screening = Posterior(objective, tuning.loose_steps)
        if tuning.loose_screening != tuning.loose_steps:  # else the two share their simulations
            screening = Posterior(objective, tuning.loose_screening)
        self.screening = Target(screening)
        best = np.argsort(-tuning.swap_scores, kind="stable")[: options.most_swaps]
        possible = possible_swaps(objective.space.scales)
        self.swaps = [possible[at] for at in best if tuning.swap_scores[at] > options.swap_score]

    def jumps(self, target: Target) -> Kernel:
        """Moves from one mode to another, to which no gradient leads."""
        choices = (module.in_chain(self, target) for module in in_chains())
        return Cycle([Mixture([choice]) for choice in choices if choice])

    def local(self, target: Target, step_size: float, volume_gradient: np.ndarray) -> Kernel:
        """Transitions on the surrogate, and a step on the manifold.

        Only that step reaches the places that the surrogate misses.
        """
        charts = self.tuning.charts if target.beta == 1 else None
        gradient: Callable[[np.ndarray], np.ndarray] = lambda y: (  # noqa: E731
            charts.volume_gradients[charts.mode_of(y)] if charts else volume_gradient
        )
        step = ManifoldGhmc(target, step_size, gradient, self.options)
        if self.tuning.surrogate is None or target.beta != 1:
            return step
        loose = self.screening.loose_potential
        return Cycle([DelayedAcceptance("exact", self._screened, loose, target.potential), step])

    @cached_property
    def leapfrog(self) -> Leapfrog:
        assert self.tuning.surrogate is not None
        return Leapfrog(self.tuning.surrogate)

    @cached_property
    def _screened(self) -> Kernel:
        """Moves on the surrogate and swaps, each tested against the loosely integrated model."""
        options, surrogate = self.options, self.leapfrog.surrogate
        loose = self.screening.loose_potential
        trajectory = hmc(self.leapfrog, float(surrogate.step_size), options.leapfrog_steps)
        move: Kernel = DelayedAcceptance("screened", trajectory, surrogate.at, loose)
        if self.swaps:
            move = Mixture(
                [(options.swap_share, swap(loose, self.posterior, self.swaps)), (1, move)]
            )
        return Cycle([move] * options.surrogate_moves)
