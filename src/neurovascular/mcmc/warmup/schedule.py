"""The windows of the warm-up, and the steps at which convergence is tested."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..options import Options

MOST_STEPS = 50_000  # of a chain that goes on until it has converged


class Window(NamedTuple):
    """What is tuned from the draws of all chains once they have reached the step `end`."""

    end: int
    training: float = 0  # the surrogate's steps of descent, against those of an early window
    is_optional: bool = False  # then it is trained only if it misses some of the draws
    swaps: bool = False
    charts: bool = False


class Schedule(NamedTuple):
    windows: list[Window]
    restart_at: int  # a chain that is stuck where no mass is; jumps between modes begin then
    first_check: int

    @classmethod
    def of(cls, dimensions: int, options: Options) -> Schedule:
        if dimensions < options.surrogate_from:
            length = max(options.fewest_steps, options.steps_per_parameter * dimensions)
            windows = [
                Window(length // 3, swaps=True),
                Window(4 * length // 5, swaps=True, charts=True),
                Window(length, swaps=True, charts=True),
            ]
            return cls(windows, length // 3, 2 * length)
        # In 120ths of the warm-up. The early windows are short, as the design points explore.
        windows = [
            *(Window(end, 1, swaps=end == 20) for end in range(20, 28)),
            *(Window(end, 1.5, swaps=end == 45) for end in range(30, 75, 5)),
            Window(80, 4, swaps=True, charts=True),
            *(Window(end, 2, True, charts=end == 90) for end in (90, 100, 110)),
            Window(120, 5, charts=True),
        ]
        length = options.surrogate_warm_up
        windows = [window._replace(end=window.end * length // 120) for window in windows]
        return cls(windows, length // 4, length + options.surrogate_draws)

    @property
    def warm_up(self) -> int:
        return self.windows[-1].end


def checks(first: int) -> list[int]:
    """The lengths at which chains are tested for convergence; each is a fifth beyond the last."""
    lengths = [first]
    while lengths[-1] < MOST_STEPS:
        lengths.append(100 * math.ceil(1.2 * lengths[-1] / 100))
    return [*lengths[:-1], MOST_STEPS]
