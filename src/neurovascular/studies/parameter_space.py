"""The estimated parameters of a study: their ids, scales and bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

LOG_BASES = {"lin": 0.0, "log": 1.0, "log10": math.log(10)}  # 0 stands for no logarithm


def transformed(values: np.ndarray, bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on their scales, and the derivatives of that. A base of 0 means linear."""
    with np.errstate(all="ignore"):
        logs = bases > 0
        return np.where(logs, np.log(values) / bases, values), np.where(logs, 1 / values / bases, 1)


def on_scale(values: ArrayLike, scale: str) -> np.ndarray:
    return transformed(np.asarray(values, float), np.array(LOG_BASES[scale]))[0]


def _linear(x: ArrayLike, bases: np.ndarray | float) -> np.ndarray:
    with np.errstate(over="ignore"):  # infinity is refused by name further on
        return np.where(bases > 0, np.exp(np.asarray(x, float) * bases), x)


def off_scale(x: ArrayLike, scale: str) -> np.ndarray:
    return _linear(x, LOG_BASES[scale])


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """A point x has the parameters `ids`, each on its PEtab scale, as have `lower` and `upper`.

    The methods take one point or many; the last axis runs over the parameters.
    """

    ids: list[str]
    scales: list[str]
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, parameters: pd.DataFrame) -> ParameterSpace:
        """The space of a PEtab parameter table."""
        table = parameters[parameters["estimate"] == 1]
        bases = table["parameterScale"].map(LOG_BASES).to_numpy(float)
        ends = (
            transformed(table[e].to_numpy(float), bases)[0] for e in ("lowerBound", "upperBound")
        )
        return cls(list(table.index), list(table["parameterScale"]), *ends)

    @cached_property
    def _bases(self) -> np.ndarray:
        return np.array([LOG_BASES[scale] for scale in self.scales])

    def scaled(self, linear: ArrayLike) -> np.ndarray:
        return transformed(np.asarray(linear, float), self._bases)[0]

    def linear(self, x: ArrayLike) -> np.ndarray:
        return _linear(x, self._bases)

    def stretch(self, x: ArrayLike, linear: np.ndarray | None = None) -> np.ndarray:
        """The derivative of each linear value by its scaled one. `linear` saves computing those."""
        linear = self.linear(x) if linear is None else linear
        return np.where(self._bases > 0, linear * self._bases, 1)

    def place(self, x: ArrayLike) -> np.ndarray:
        """0 at the lower bound and 1 at the upper; NaN where a bound is infinite."""
        width = self.upper - self.lower
        return (np.asarray(x) - self.lower) / np.where(
            np.isfinite(width) & (width > 0), width, np.nan
        )
