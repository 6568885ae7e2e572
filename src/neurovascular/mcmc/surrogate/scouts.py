"""Scouts fly on the emulator, and bring back a lesson from where each flight ends.

That is so whether it passes its test or not. So the emulator learns of the hollows that it has
imagined, and of what lies just beyond what it knows. Scouts are no draws; their test is lenient.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Objective
from ...stats.posterior import Posterior, potential_of
from ...support.deadline import Deadline
from ...support.workers import Workers
from ..sampler import Arrays
from .drags import Drags
from .emulator import Emulator
from .glides import Glider
from .lessons import Lessons, lesson_at, linearised

_PARCEL = 100  # scouts in one call on a worker
_GLIDES, _LEAPS = 3, 200  # shorter than a chain's, as there are so many scouts
_HEATS = (1.0, 1.0, 1.3, 1.7)  # hot scouts teach the tails, and the passes between modes
_KEENNESS = 2.0  # for drags, against a chain's turn
_LENIENCE, _SHUNNED = 2.0, 3.0  # in energy
_SCATTER = 0.2  # of the local width, for a lesson near a scout that does not fly


class Orders(NamedTuple):
    """All that decides what the scouts report."""

    scouts: np.ndarray
    potentials: np.ndarray  # NaN where unknown
    directions: np.ndarray
    seed: np.ndarray
    emulator: Emulator | None
    drags: Drags

    @classmethod
    def within(cls, arrays: Arrays) -> Orders:
        own = {name: arrays[name] for name in cls._fields[:-2]}
        return cls(**own, emulator=Emulator.within(arrays), drags=Drags.within(arrays))

    def arrays(self) -> Arrays:
        own = self._asdict()
        del own["emulator"], own["drags"]
        return own | self.drags.arrays() | (self.emulator.arrays() if self.emulator else {})


class Report(NamedTuple):
    scouts: np.ndarray
    potentials: np.ndarray
    metrics: list[np.ndarray]  # where they landed
    lessons: list[Lessons]


def is_shunned(errors: np.ndarray) -> np.ndarray:
    """No flight leaves or reaches a place that the emulator puts too high."""
    return errors < np.median(errors) - _SHUNNED  # type: ignore[no-any-return]


def sent_out(guide: Posterior, orders: Orders, pool: Workers, deadline: Deadline) -> Report | None:
    """None if the deadline passed."""
    parcels = math.ceil(len(orders.scouts) / _PARCEL)
    calls = [(guide.objective, guide.is_loose, orders, parcel) for parcel in range(parcels)]
    if len(found := dict(pool.run(_scout, calls, deadline))) < parcels:
        return None
    reports = [found[parcel] for parcel in range(parcels)]
    return Report(
        np.vstack([report.scouts for report in reports]),
        np.concatenate([report.potentials for report in reports]),
        [metric for report in reports for metric in report.metrics],
        [lesson for report in reports for lesson in report.lessons],
    )


def _scout(objective: Objective, loose: bool, orders: Orders, parcel: int) -> Report:
    posterior, emulator = Posterior(objective, loose), orders.emulator
    random = np.random.default_rng([*orders.seed.tolist(), parcel + 1])
    rows = slice(parcel * _PARCEL, (parcel + 1) * _PARCEL)
    scouts, widths = orders.scouts[rows], np.maximum(orders.scouts.std(axis=0), 1e-9)
    report = Report(scouts.copy(), orders.potentials[rows].copy(), [], [])
    for number in np.flatnonzero(np.isnan(report.potentials)).tolist():
        report.potentials[number] = posterior.potential(scouts[number])
    errors = report.potentials - [emulator.potential(y) if emulator else 0 for y in scouts]
    shunned, glider = is_shunned(errors), Glider(emulator, _LEAPS) if emulator else None
    for number, y in enumerate(scouts):
        heat = _HEATS[number % len(_HEATS)]
        with suppress(SimulationError):
            if glider is None or shunned[number]:
                root = linearised(posterior, y)[1]
                end = y + _SCATTER * np.linalg.solve(root, random.standard_normal(len(y)))
                report.metrics.append(root.T @ root)
            else:
                end = glider.glided(y, _GLIDES, random, heat)[0]
                if random.random() < _KEENNESS * orders.drags.shares.sum():
                    end = orders.drags.tried(posterior, glider, end, random)
            blocks, root = linearised(posterior, end)
            scales = orders.directions, widths
            report.lessons.append(lesson_at(posterior, end, blocks, root, *scales, random))
            if emulator is None or shunned[number]:
                continue
            rise = (reached := potential_of(blocks)) - emulator.potential(end) - errors[number]
            if rise / heat < random.exponential() + _LENIENCE:
                report.scouts[number], report.potentials[number] = end, reached
                report.metrics.append(root.T @ root)
    return report
