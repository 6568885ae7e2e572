"""PEtab's priors, as residuals whose squares sum to −2 log density."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..studies.parameter_space import LOG_BASES, transformed
from .likelihood import deviance, listed_cells, log_terms, text_column
from .simulations import WithJacobian, stacked

_DEFAULT = "parameterScaleUniform"


class Prior(NamedTuple):
    """A distribution of a parameter's value, or of its logarithm if `base` is not 0."""

    position: int  # the parameter's row in the table
    shape: str  # uniform, normal or laplace
    numbers: tuple[float, float]  # the two ends, or the centre and the width
    base: float
    on_scale: bool  # whether the density is that of the scaled value, and not of the linear one

    def linear(self, value: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(value * self.base)) if self.base else value

    def draw(self, rng: np.random.Generator) -> float:
        return self.linear(getattr(rng, self.shape)(*self.numbers))


def stated_priors(
    table: pd.DataFrame, purpose: Literal["objective", "initialization"]
) -> Iterator[Prior]:
    """The priors that the table gives with numbers.

    PEtab's default for the rest is uniform on the scale, within bounds.
    """
    kinds = text_column(table, f"{purpose}PriorType", _DEFAULT)
    cells = table.get(f"{purpose}PriorParameters", pd.Series(np.nan, table.index))
    for position, (name, kind, cell) in enumerate(zip(table.index, kinds, cells, strict=True)):
        if not (numbers := [float(each) for each in listed_cells(cell)]):
            continue
        shape = kind.removeprefix("parameterScale").removeprefix("log").lower()
        if not (numbers[0] <= numbers[1] if shape == "uniform" else numbers[1] > 0):
            raise InputError(f"the {purpose} prior of {name}, {kind} with {cell}, has no width.")
        on_scale = kind.startswith("parameterScale")
        base = LOG_BASES[table.at[name, "parameterScale"]] if on_scale else kind.startswith("log")
        yield Prior(position, shape, (numbers[0], numbers[1]), float(base), on_scale)


class Priors:
    """The objective priors of a parameter table. Uniform ones narrow the bounds.

    `stretched` has the parameters with a logarithmic scale and a density of their linear value.
    A fit maximises that density as it is. A sampler moves on the scale, where the density is
    larger by the derivative of the linear value, which is proportional to that value.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.lower = table["lowerBound"].to_numpy(float).copy()
        self.upper = table["upperBound"].to_numpy(float).copy()
        stated, rows = list(stated_priors(table, "objective")), []
        for prior in stated:
            at = prior.position
            if prior.shape != "uniform":
                is_log = bool(prior.base) and not prior.on_scale
                rows.append((at, prior.base, *prior.numbers, prior.shape == "laplace", is_log))
                continue
            low, high = map(prior.linear, prior.numbers)
            self.lower[at], self.upper[at] = max(self.lower[at], low), min(self.upper[at], high)
            if self.lower[at] > self.upper[at]:
                raise InputError(f"the prior of {table.index[at]} lies outside its bounds.")
        columns = np.array(rows, float).reshape(-1, 6).T
        self.index, self.bases, self.centre, self.width = columns[0].astype(int), *columns[1:4]
        self.laplace, self.is_log = columns[4:].astype(bool)
        logarithmic = (table["parameterScale"] != "lin").to_numpy()
        stretched = [p.position for p in stated if logarithmic[p.position] and not p.on_scale]
        self.stretched = np.array(stretched, int)

    def residuals(self, linear: np.ndarray, with_jacobian: bool) -> WithJacobian:
        columns = len(linear) if with_jacobian else 0
        if not len(self.index):
            return stacked([], columns)
        values, stretch = transformed(linear[self.index], self.bases)
        slopes = np.eye(len(linear), columns)[self.index] * stretch[:, None]
        z = WithJacobian((values - self.centre) / self.width, slopes / self.width[:, None])
        logs = WithJacobian(values[self.is_log], slopes[self.is_log])
        parts = [deviance(z, self.laplace), log_terms(logs)]
        return stacked(parts, columns)

    def scale_residuals(self, linear: np.ndarray, with_jacobian: bool) -> WithJacobian:
        """One for each of `stretched`: what a sampler adds to `residuals`."""
        values = linear[self.stretched]
        rows = np.eye(len(linear), len(linear) if with_jacobian else 0)[self.stretched]
        return log_terms(WithJacobian(-np.log(values), -rows / values[:, None]))
