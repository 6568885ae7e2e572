"""Kernels made of kernels (Tierney 1994)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .kernels.metropolis import Metropolis, Proposal, accepts
from .state import Kernel, Point, Potential, State, Tally
from .target import Target


@dataclass(frozen=True)
class Cycle:
    """The kernels one after the other. It is reversible if they are all the same reversible one."""

    kernels: Sequence[Kernel]

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State:
        for kernel in self.kernels:
            state = kernel.step(rng, state, tally)
        return state


@dataclass(frozen=True)
class Mixture:
    """One of the kernels by its probability; none, with the probability that is left over."""

    choices: Sequence[tuple[float, Kernel]]

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State:
        draw = rng.random()
        for probability, kernel in self.choices:
            if (draw := draw - probability) < 0:
                return kernel.step(rng, state, tally)
        return state


@dataclass(frozen=True)
class DelayedAcceptance:
    """Delayed acceptance (Christen and Fox 2005), or a surrogate transition (Liu 2001).

    The `inner` kernel must be reversible for the potential `approximate`. Where it ends is then a
    proposal, and its test needs only the change in the approximation's error. So the kernel is
    reversible for `exact`, however poor the approximation is.
    """

    name: str
    inner: Kernel
    approximate: Potential
    exact: Potential

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State:
        def propose(rng: np.random.Generator, start: Point) -> Proposal | None:
            if (end := self.inner.step(rng, state, tally).point) is start:
                return None
            return Proposal(end, self.approximate(end) - self.approximate(start))

        return Metropolis(self.name, self.exact, propose).step(rng, state, tally)


def exchange_levels(
    rng: np.random.Generator, targets: Sequence[Target], states: list[State]
) -> None:
    """The exchanges of parallel tempering (Geyer 1991), in place: even pairs, then odd ones."""
    for cold in (*range(0, len(states) - 1, 2), *range(1, len(states) - 1, 2)):
        pair = slice(cold, cold + 2)
        here, there = (targets[0].costs(state.point).likelihood for state in states[pair])
        if accepts(rng, (targets[cold].beta - targets[cold + 1].beta) * (here - there) / 2):
            states[pair] = states[pair][::-1]


def inverse_temperatures(count: int, dimensions: int) -> np.ndarray:
    """A geometric ladder. For a normal posterior, neighbours exchange a third of the time."""
    return (1 + 2.4 / np.sqrt(dimensions)) ** -np.arange(count, dtype=float)  # type: ignore[no-any-return]
