"""What the chains of `hmc` do at which step. It depends on the number of parameters alone."""

from __future__ import annotations

import math
from typing import NamedTuple

MOST_STEPS = 50_000  # of a chain that goes on until it has converged
_FEWEST_EMULATED = 20  # parameters; with fewer, chains converge before an emulator is trained


class Round(NamedTuple):
    """One round of training the emulator."""

    steps: int  # of its descent
    rate: float
    is_optional: bool = False  # then it is held only if the chains went where no flight goes


# The steps between the rounds tune the chains' flights, and find what the emulator does not know.
_ROUNDS = {step: Round(600, 0.003) for step in range(200, 280, 10)}
_ROUNDS |= {step: Round(900, 0.002) for step in range(280, 700, 50)}
# Chains can find new parts of the posterior at any time.
_LATER = [*range(900, 1600, 100), *(100 * round(19 * 1.15**n) for n in range(23))]
_ROUNDS |= {step: Round(1200 if step < 1600 else 2000, 0.0015, True) for step in _LATER}
_ROUNDS |= {750: Round(2500, 0.002), 1600: Round(3000, 0.0015)}


class Schedule(NamedTuple):
    restart_at: int  # a chain that is stuck where no mass is
    tuned_at: int
    charted_at: tuple[int, ...]
    rounds: dict[int, Round]  # by step
    first_check: int
    parts: int  # the first of so many parts of a long chain is warm-up

    @classmethod
    def of(cls, dimensions: int) -> Schedule:
        if dimensions >= _FEWEST_EMULATED:
            return cls(300, 800, (800, 900, 1900), _ROUNDS, 2500, 4)
        tuned_at = max(200, 40 * dimensions)
        charted_at = 2 * tuned_at, 5 * tuned_at
        return cls(tuned_at // 2, tuned_at, charted_at, {}, max(600, 100 * dimensions), 8)

    @property
    def meetings(self) -> list[int]:
        return sorted({*self.charted_at, *self.rounds})

    @property
    def drags_chosen_at(self) -> list[int]:
        return [step for step in sorted(self.rounds) if step > self.restart_at][::3]

    @property
    def checks(self) -> list[int]:
        """Where chains that go on until they have converged are looked at."""
        lengths = [self.first_check]
        while lengths[-1] < MOST_STEPS:
            lengths.append(100 * math.ceil(1.2 * lengths[-1] / 100))
        return [*lengths[:-1], MOST_STEPS]
