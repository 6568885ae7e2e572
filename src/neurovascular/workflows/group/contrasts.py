"""What a population is fitted to: contrasts of the curves, such as a mean and a difference.

Each has its own smoothed variance and AR(1) correlation, as the subjects show them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ...stats.forward import ForwardModel
from ...studies.noise_models import Ar1
from .cohort import Cohort
from .effects import Effects
from .formula import as_numbers
from .population import Block, Population
from .responses import Regression

_LEAST_VARIANCE = 0.01  # of the mean over time; curves that were set to 0 at the onset have none
_MOST_CORRELATION = 0.95
_GROUPS_BY_COVARIATE = 3


def _spread(deviations: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
    variance = smoothing @ (deviations**2).sum(axis=0)
    return np.sqrt(np.maximum(variance, _LEAST_VARIANCE * variance.mean() + 1e-300))  # type: ignore[no-any-return]


def whitening(deviations: np.ndarray, smoothing: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The matrix that whitens a sum of `deviations` [unit, time], by an AR(1) process."""
    spread = _spread(deviations, smoothing)
    z, gaps = deviations / spread, np.diff(times)
    rho = 2 * np.sum(z[:, 1:] * z[:, :-1]) / (np.sum(z[:, 1:] ** 2 + z[:, :-1] ** 2) + 1e-300)
    interval = np.median(gaps) if len(gaps) else 1.0
    correlation_time = -interval / np.log(np.clip(rho, 1e-300, _MOST_CORRELATION))
    return Ar1().filter(times, correlation_time)(np.diag(1 / spread))


class Deviations(NamedTuple):
    """Each subject's part in the whitened contrasts, as [subject, residual]."""

    plain: np.ndarray
    adjusted: np.ndarray  # their squares sum to the variance
    left_out: np.ndarray  # by this much the contrasts fall without the subject
    weights: np.ndarray  # they sum to 1 over the subjects
    of_term: np.ndarray  # [value, residual]: to the term's contrasts, in their standard errors
    freedom: float


class Fitting(NamedTuple):
    """`coarse` is for the search: one curve stands for all of a cell, whatever their timing."""

    exact: Population
    coarse: Population
    deviations: Deviations


def fitting(
    regressions: Sequence[Regression], effects: Effects, models: Mapping[str, ForwardModel]
) -> Fitting:
    count, cells = len(effects.levels), _cells(regressions[0].cohort)
    exact, coarse, parts, of_term, freedoms = [], [], [], [], []
    for each in regressions:
        model, series = each.model_of(effects.contrasts), each.series
        plain, centres = model.scores(each.binned), each.bins @ series.times
        adjusted = model.adjustment @ plain
        by_contrast = adjusted.swapaxes(0, 1)
        whiten = np.array([whitening(own, each.smoothing, centres) for own in by_contrast])
        shares = np.broadcast_to(model.leverage.diagonal(0, 1, 2)[..., None], plain.shape)
        whitened = (
            np.einsum("cab,scb->sca", whiten, own, optimize=True)
            for own in (plain, adjusted, model.adjustment @ adjusted)
        )
        parts.append([array.reshape(len(plain), -1) for array in (*whitened, shares)])
        spreads = np.array([_spread(own, each.smoothing) for own in by_contrast])
        of_term.append(
            block_diag(*np.linalg.inv(whiten) / spreads[..., None])[-count * len(centres) :]
        )
        freedoms += [model.freedom(-at) for at in range(1, count + 1)]
        data = np.einsum("cab,cb->ca", whiten, model.weights @ each.binned)
        owners = np.repeat(np.arange(len(series.views)), sizes := [*map(len, series.views)])
        views, units = np.concatenate(series.views), series.units[owners]
        shared = (
            whiten,
            data,
            each,
            (model.weights / sizes)[:, owners],
            views,
            effects.design[units],
        )
        exact.append(_block(*shared, np.c_[views, effects.design[units]]))
        coarse.append(_block(*shared, cells[units, None]))
    plain, adjusted, left_out, weights = (np.hstack(own) for own in zip(*parts, strict=True))
    return Fitting(
        Population(models["exact"], effects, exact),
        Population(models["coarse"], effects, coarse),
        Deviations(plain, adjusted, left_out, weights, block_diag(*of_term), min(freedoms)),
    )


def _block(
    whiten: np.ndarray,
    data: np.ndarray,
    each: Regression,
    weights: np.ndarray,
    views: np.ndarray,
    rows: np.ndarray,
    keys: np.ndarray,
) -> Block:
    """One curve for the recordings that have the same `keys`, at the mean of their `rows`."""
    _, leaders, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    own = [each.cohort.views[view] for view in views[leaders]]
    return Block(
        whiten,
        data,
        pd.DataFrame(weights.T).groupby(groups.ravel()).sum().to_numpy().T,
        pd.DataFrame(rows).groupby(groups.ravel()).mean().to_numpy().round(12),
        [view.readout for view in own],
        [each.bins @ view.matrix for view in own],
    )


def _cells(cohort: Cohort) -> np.ndarray:
    """Numbers the units that have the same levels, and about the same covariates."""
    keys = cohort.units[[*cohort.coding.levels]].copy()
    for name in cohort.coding.centres:
        numbers = as_numbers(cohort.units[name])
        ranks = numbers.rank(method="dense") - 1
        keys[name] = ranks * _GROUPS_BY_COVARIATE // numbers.nunique()
    return keys.groupby([*keys], sort=False).ngroup().to_numpy()  # type: ignore[no-any-return]
