"""Each parameter's prior on its own, within its bounds: what a posterior is held against."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .objective import Objective
from .priors import Priors

_POINTS = 401
_ZOOMS = 6
_NEGLIGIBLE = 40.0  # in cost


class Marginals(NamedTuple):
    """Both are [point, parameter], on the parameters' scales."""

    x: np.ndarray
    density: np.ndarray

    def quantiles(self, shares: list[float]) -> np.ndarray:
        """[share, parameter]"""
        below = np.cumsum(self.density, axis=0) - self.density / 2 - self.density[0] / 2
        pairs = zip((below / below[-1]).T, self.x.T, strict=True)
        return np.transpose([np.interp(shares, *pair) for pair in pairs])


def _residuals(priors: Priors, linear: np.ndarray) -> np.ndarray:
    return np.append(priors.residuals(linear, False)[0], priors.scale_residuals(linear, False)[0])


def prior_marginals(objective: Objective) -> Marginals:
    """A learned prior's correlations change no marginal, so the table's own priors suffice."""
    priors = Priors(objective.study.parameters.loc[objective.ids])
    space, count = objective.space, len(objective.ids)
    with np.errstate(all="ignore"):  # a log-normal prior at a bound of 0
        x = np.linspace(space.lower, space.upper, _POINTS)
        costs, owners = np.zeros(x.shape), np.append(priors.index, priors.index[priors.is_log])
        owners = np.append(owners, priors.stretched)
        for zoom in range(_ZOOMS * bool(len(owners))):
            squares = (_residuals(priors, space.linear(row)) ** 2 for row in x)
            costs = np.nan_to_num([np.bincount(owners, row, count) for row in squares], nan=np.inf)
            inside = costs <= costs.min(axis=0) + _NEGLIGIBLE
            first = np.maximum(inside.argmax(axis=0) - 1, 0)
            last = np.minimum(_POINTS - inside[::-1].argmax(axis=0), _POINTS - 1)
            if (last - first > _POINTS / 2).all() or zoom == _ZOOMS - 1:
                break
            x = np.linspace(x[first, np.arange(count)], x[last, np.arange(count)], _POINTS)
    density = np.exp((costs.min(axis=0) - costs) / 2)
    return Marginals(x, density / density.sum(axis=0) / (x[1] - x[0]))
