"""What kernels pass to each other: a chain's state, and the interface of a kernel."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

T = TypeVar("T")


class Point:
    """A position y in the unbounded coordinates of `Posterior`, with what was computed there."""

    def __init__(self, y: np.ndarray) -> None:
        self.y = y
        self.known: dict[object, Any] = {}

    def cached(self, function: Callable[[np.ndarray], T]) -> T:
        """The function's value at y, computed at most once."""
        if function not in self.known:
            self.known[function] = function(self.y)
        return self.known[function]  # type: ignore[no-any-return]


class State(NamedTuple):
    """A point, and the auxiliary variables that generalised HMC carries from step to step.

    Those are independent of the point, so other kernels leave them as they are.
    """

    point: Point
    momentum: np.ndarray  # standard normal
    slice: float  # uniform between −1 and 1

    @classmethod
    def at(cls, y: np.ndarray, rng: np.random.Generator) -> State:
        return cls(Point(y), rng.standard_normal(len(y)), rng.uniform(-1, 1))


# A negative log density, up to a constant. It raises SimulationError where the density is 0.
Potential = Callable[[Point], float]
# Sums by the name of a kernel and an event, such as ("swap", "accepted").
Tally = defaultdict[tuple[str, str], float]


def new_tally() -> Tally:
    return defaultdict(float)


class Kernel(Protocol):
    """A Markov transition. It knows no step number and never changes; it only adds to `tally`."""

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State: ...
