"""What the series of a map share, and the choice between the table and exact simulations."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...stats.spectrum import SpectrumPrior
from .descent import Batch, Optima
from .design import VoxelModel
from .detection import ResponseTest
from .shapes import ShapeDictionary, wide_draws
from .starts import StartTable, UsualNoise
from .tabulation import Table

FEWEST_FOR_A_TABLE = 500  # series with the same times
_MOST_PARAMETERS = 16  # beyond these, optima are too far apart
_FIRST_ENTRIES = 8  # a power of 2
_FOR_THE_NOISE, _AT_ONCE = 32, 256  # series
_CLOSER = 0.6  # of a table's reach: an optimum this near to an entry gets none of its own


class Shared(NamedTuple):
    """What the pieces of a map share. It depends on the data alone.

    `entries` are the points of the table, if there is one.
    """

    usual: dict[str, UsualNoise]
    spectra: dict[str, SpectrumPrior]
    entries: np.ndarray | None

    @classmethod
    def of(cls, design: VoxelModel, sample: np.ndarray, with_table: bool) -> Shared:
        """Compute it from a `sample` [series, point] of the map's series."""
        data = sample[:, design.fitted.columns].astype(float)
        silent = Batch(design, data[:: max(len(data) // _FOR_THE_NOISE, 1)]).silent
        medians = np.median(silent.fisher_z, axis=0), np.sqrt(np.median(silent.variance, axis=0))
        pairs = zip(design.fitted.noises, *medians, strict=True)
        usual = {name: UsualNoise(*pair) for name, *pair in pairs}
        spectra = ResponseTest(design).priors(data)
        has_room = Table.room(design) > 2**_FIRST_ENTRIES and len(design.ids) <= _MOST_PARAMETERS
        return cls(
            usual, spectra, _entries(design, usual, data) if with_table and has_room else None
        )


def _entries(
    design: VoxelModel, usual: dict[str, UsualNoise], data: np.ndarray
) -> np.ndarray | None:
    """Draws from the prior, and then the optima for which there was no entry near enough."""
    table = Table(design, usual, np.vstack([design.centre, wide_draws(design, _FIRST_ENTRIES)]))
    if not len(table.x):
        return None
    edges = [0, _AT_ONCE // 4, *range(_AT_ONCE, len(data), _AT_ONCE), len(data)]
    for begin, end in itertools.pairwise(np.unique(np.minimum(edges, len(data)))):
        batch = Batch(design, data[begin:end])
        best = batch.on_table(table)[0]
        places, reach, new = table.places(best.x), table.reach(batch.strength(best)), list[int]()
        for row in np.flatnonzero(~table.holds(best.x, batch.strength(best), _CLOSER)).tolist():
            if (np.linalg.norm(places[new] - places[row], axis=1) > _CLOSER * reach[row]).all():
                new.append(row)
        if new := new[: Table.room(design) - len(table.x)]:
            table.add(best.x[new])
    return table.x


class Fitter:
    def __init__(self, design: VoxelModel, shared: Shared) -> None:
        self.design, self.shared, self.test = design, shared, ResponseTest(design)
        self.table = None
        if shared.entries is not None:
            self.table = Table(design, shared.usual, shared.entries)

    @cached_property
    def _starts(self) -> tuple[StartTable, ShapeDictionary]:
        design, usual = self.design, self.shared.usual
        levels = {name: noise.level for name, noise in usual.items()}
        return StartTable(design, usual), ShapeDictionary(design, levels)

    def optima(self, data: np.ndarray) -> tuple[np.ndarray, Optima]:
        """The cost of no response, and the optima. What fails from the table gets all starts."""
        batch = Batch(self.design, data)
        if self.table is None:
            return batch.silent.cost, batch.fitted(*self._starts)
        found = batch.tabulated(self.table)
        if len(rows := np.flatnonzero(~found.converged)):
            again = Batch(self.design, data[rows]).fitted(*self._starts)
            for whole, part in zip(found, again, strict=True):
                whole[rows] = part  # type: ignore[index]
        return batch.silent.cost, found
