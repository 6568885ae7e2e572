"""What a sampler has to offer. `chains.py` does the rest: workers, files and resuming."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from ..stats.objective import Objective
from ..support.deadline import Deadline
from ..support.workers import Workers

Arrays = dict[str, np.ndarray]

HOT_THINNING = 20  # hot levels serve only as candidates for accepted sets
# The folder of what a sampler can make again. It goes when the sampling has finished.
CACHE = "cache"


class Piece(NamedTuple):
    """Some steps of one chain. These names are the keys of its file, beside those of the state."""

    state: Arrays  # all that the next piece needs, with the counts `steps` and `failures`
    draws: np.ndarray  # [step, parameter] of the cold level, on the parameters' scales
    draw_costs: np.ndarray
    hot_draws: np.ndarray  # [every HOT_THINNING-th step, level, parameter]
    gradients: np.ndarray  # of `Posterior`'s potential at each draw; NaN where it was not taken
    diverged: np.ndarray  # for each step


class Sampler(Protocol):
    """Chains must depend on their seeds alone, and not on where they are cut into pieces."""

    samples: int  # the default number of steps; 0 goes on until the chains have converged
    temperatures: int  # the default
    seeks_optima: bool  # whether it needs them polished, and more of them than the fit has

    def warm_up(self, steps: int, dimensions: int) -> int:
        """How many of a chain's first steps are no draws."""

    def meetings(self, dimensions: int) -> list[int]:
        """The steps at which the chains wait for each other, to `confer`."""

    def confer(
        self,
        objective: Objective,
        chains: Sequence[Piece],
        steps: int,
        before: Arrays,
        folder: Path,
        pool: Workers,
        deadline: Deadline,
    ) -> Arrays | None:
        """What the first `steps` teach, or None if the deadline passed. It joins each state, in
        place of `before`. Notes for later meetings go into `folder`.
        """

    def first_state(
        self, objective: Objective, optima: np.ndarray, temperatures: int, seed: Sequence[int]
    ) -> Arrays:
        """The chain starts at or near the first of the `optima`."""

    def advance(
        self, objective: Objective, state: Mapping[str, np.ndarray], steps: int, stop: Deadline
    ) -> Piece:
        """Take `steps` steps, or as many as there is time for, but at least one."""


def inverse_temperatures(count: int, dimensions: int) -> np.ndarray:
    """For a normal posterior, neighbours at this ratio swap about a third of the time."""
    return (1 + 2.4 / np.sqrt(dimensions)) ** -np.arange(count, dtype=float)  # type: ignore[no-any-return]
