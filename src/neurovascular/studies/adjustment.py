"""The adjustment of a likelihood for correlated errors, as a run stores it.

stats/sandwich.py makes it, and docs/correlated-errors.md has the method.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..support.files import digest
from ..support.records import damaged, read_arrays, write_arrays

ADJUSTMENT_FILE = "adjustment.npz"


def rows_digest(measurements: pd.DataFrame) -> str:
    numbers = measurements[["time", "measurement"]].to_numpy(float)
    return digest(*(f"{value:.9g}" for value in numbers.ravel()))


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A linear map of the standardised residuals, after which their squares are a valid cost.

    Each is divided by the root of its series' `inflation`. Their coordinates in the orthonormal
    `basis`, which spans what the parameters can change, are then multiplied by `whitening`.
    At the true curve, χ² is about `expected_chi2` times an F variable with the `test_freedom`.
    """

    rows: str  # a digest of the measurements that it is for
    inflation: np.ndarray  # for each measurement
    basis: np.ndarray  # [measurement, direction]
    whitening: np.ndarray  # [direction, direction]
    expected_chi2: float
    test_freedom: tuple[float, float]
    widening: float  # of every variance, which is above 1 if the fit fails its test
    noise_levels: Mapping[str, float]  # held, for the series that have no errors

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """For residuals, or for their Jacobian."""
        scaled = (z.T / np.sqrt(self.inflation)).T
        along = self.basis.T @ scaled
        return scaled + self.basis @ (self.whitening @ along - along)  # type: ignore[no-any-return]

    @property
    def cutoff(self) -> float:
        """The 95 % quantile of χ² at the true curve."""
        return self.expected_chi2 * float(scipy.special.fdtri(*self.test_freedom, 0.95))

    def p_value(self, chi2: float) -> float:
        return float(scipy.special.fdtrc(*self.test_freedom, chi2 / self.expected_chi2))

    def write(self, path: Path) -> None:
        levels = self.noise_levels
        names = {"noise_ids": np.array([*levels], str), "noise_levels": [*levels.values()]}
        write_arrays(path, vars(self) | names)

    @classmethod
    def read(cls, path: Path) -> Adjustment:
        stored = read_arrays(path)
        try:
            arrays = {key: stored[key] for key in ("inflation", "basis", "whitening")}
            numbers = {key: stored[key].tolist() for key in stored.keys() - arrays.keys()}
            levels = dict(zip(numbers.pop("noise_ids"), numbers["noise_levels"], strict=True))
            fields: dict[str, Any] = arrays | numbers | {"noise_levels": levels}
            return cls(**fields)
        except (KeyError, TypeError) as error:
            raise damaged(path, error, "fit again into another folder") from None
