"""From the parameters that a search chooses to those that the simulations take."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..studies.study import Study


class Derivation:
    """Both are linear values. Without a prior's quantities, they are the same parameters."""

    def __init__(self, study: Study, simulated: Sequence[str]) -> None:
        position, coordinates = study.parameters.index.get_indexer, study.coordinates
        self._formulas = coordinates.formulas if coordinates else None
        self._nominal = study.parameters["nominalValue"].to_numpy(float)
        self._chosen, self._simulated = position(study.space.ids), position(simulated)
        self._derived = position(coordinates.derived if coordinates else [])
        self._identity = np.eye(len(self._nominal))

    def _all(self, chosen: np.ndarray) -> np.ndarray:
        values = self._nominal.copy()
        values[self._chosen] = chosen
        return values

    def values(self, chosen: np.ndarray) -> np.ndarray:
        if self._formulas is None:
            return chosen
        values = self._all(chosen)
        values[self._derived] = self._formulas.values(values)
        return values[self._simulated]

    def jacobian(self, chosen: np.ndarray) -> np.ndarray:
        """[simulated, chosen]"""
        slopes = self._identity.copy()
        if self._formulas is not None:
            slopes[self._derived] = self._formulas.jacobian(self._all(chosen))
        return slopes[self._simulated][:, self._chosen]

    def chain(self, chosen: np.ndarray, stretch: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From derivatives by the simulated values to those by the chosen ones, times `stretch`."""
        if self._formulas is None:
            return lambda slopes: slopes * stretch
        matrix = self.jacobian(chosen) * stretch
        return lambda slopes: slopes @ matrix
