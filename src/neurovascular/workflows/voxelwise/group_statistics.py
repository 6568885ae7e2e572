"""The factors' effects on the subjects' maps, tested by flipping the subjects' signs.

The tests are those of `group`. The family-wise p compares each t² with the largest over the map
(Nichols and Holmes 2002).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ...errors import InputError
from ..group.linear_model import LinearModel, sign_patterns, variance_ratio

STATISTICS = ("estimate", "lower", "upper", "p", "q", "p_fwe", "subjects")
_PRESENT = 0.75  # of the maps: a series that fewer have is not tested
_AT_ONCE = 256  # series


def _models(
    design: np.ndarray, subjects: np.ndarray, values: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, LinearModel]]:
    """Series that the same maps have, those maps, and their regression."""
    patterns, which = np.unique(np.isfinite(values), axis=1, return_inverse=True)
    for at, rows in enumerate(patterns.T):
        if rows.mean() < _PRESENT or np.linalg.matrix_rank(design[rows]) < design.shape[1]:
            continue
        series = np.flatnonzero(which.ravel() == at)
        ratio = variance_ratio(design[rows], subjects[rows], values[rows][:, series])
        try:
            model = LinearModel(design[rows], subjects[rows], subjects.max() + 1, ratio)
        except InputError:  # without the missing maps, an effect rests on one subject
            continue
        yield from (
            (series[b : b + _AT_ONCE], rows, model) for b in range(0, len(series), _AT_ONCE)
        )


def effect_map(
    design: np.ndarray,
    coefficient: int,
    subjects: np.ndarray,
    groups: np.ndarray,
    values: np.ndarray,
    seed: int,
) -> pd.DataFrame:
    """`STATISTICS` for each series of `values` [row of the design, series].

    `subjects` numbers each row's subject, and `groups` each subject's set of equal variance.
    """
    found = {name: np.full(values.shape[1], np.nan) for name in (*STATISTICS, "size")}
    spread = pd.DataFrame(values).std().to_numpy()
    scaled = values / np.where(spread > 0, spread, np.nan)  # so that each series counts alike
    term = np.arange(design.shape[1]) == coefficient
    involved = LinearModel(design, subjects, subjects.max() + 1, 0).involved(term)
    signs = [*sign_patterns(involved, seed)]
    largest = [np.zeros(len(block)) for block in signs]
    for series, rows, model in _models(design, subjects, scaled):
        own = scaled[:, series][rows]
        estimates = model.estimates(own, groups)
        for name, each in zip(STATISTICS[:3], estimates, strict=False):
            found[name][series] = each[coefficient] * spread[series]
        scores, beyond = model.scores_without(term, own, groups), 0
        observed = model.resampled(scores, term, signs[0][:1])[0] * (1 - 1e-9)
        for block, top in zip(signs, largest, strict=True):
            sizes = model.resampled(scores, term, block)
            beyond += (sizes >= observed).sum(axis=0)
            np.maximum(top, sizes.max(axis=1), out=top)
        found["p"][series], found["size"][series] = beyond / sum(map(len, signs)), observed
        found["subjects"][series] = np.count_nonzero(model.involved(term))
    tested, tops = np.isfinite(found["p"]), np.sort(np.concatenate(largest))
    found["p_fwe"][tested] = 1 - tops.searchsorted(found["size"][tested]) / len(tops)
    found["q"][tested] = false_discovery_control(found["p"][tested])
    return pd.DataFrame(found)[[*STATISTICS]]
