"""A map's series in pieces, which are fitted anywhere and kept until the map is whole."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ...studies.study import Study
from ...support.store import Store
from .design import VoxelModel
from .estimates import Columns, estimates, is_constant
from .fitter import FEWEST_FOR_A_TABLE, Shared
from .flags import FDR, Flag

_FEWEST_PIECES, _LARGEST_PIECE = 16, 512  # series
_NUMBERS_IN_A_PIECE = 2e6
_SAMPLE = 1000, 4000  # series that stand for all; between these, an eighth of them
_AT_ONCE = 4e6  # numbers


def some_of(rows: np.ndarray, count: int) -> np.ndarray:
    """At random, as every n-th voxel could lie on one side of the image."""
    return np.random.default_rng(0).permutation(rows)[:count]


def with_constants(design: VoxelModel, series: np.ndarray, flags: np.ndarray) -> np.ndarray:
    flags, usable = flags.copy(), np.flatnonzero(flags == Flag.ok)
    for rows in np.array_split(usable, math.ceil(len(usable) * series.shape[1] / _AT_ONCE)):
        flags[rows[is_constant(design, series[rows])]] = Flag.constant
    return flags


def acquired_later(study: Study, delays: Mapping[str, float]) -> Study:
    """For series that are sampled later than the study's times, the stimulus comes earlier."""
    moved = {}
    for name, column in (("events", "onset"), ("drive", "time")):
        if len(table := getattr(study, name)) and any(delays.values()):
            times = table[column] - table["experiment"].map(delays).fillna(0.0)
            moved[name] = table.assign(**{column: times})
    return replace(study, **moved) if moved else study


def fitted_columns(
    design: VoxelModel, series: np.ndarray, delays: pd.DataFrame, token: str, store: Store
) -> Columns:
    """Fit the series that `delays` has a row for, in pieces whose series share their times.

    The pieces depend on the data alone, so no result depends on who computed it, or when.
    """
    usable = delays.index.to_numpy()
    affordable = _NUMBERS_IN_A_PIECE / series.shape[1] / (1 + len(design.ids))
    size = math.ceil(min(_LARGEST_PIECE, affordable, len(usable) / _FEWEST_PIECES))
    distinct, groups = np.unique(delays.to_numpy(), axis=0, return_inverse=True)
    count = min(np.clip(len(usable) / 8, *_SAMPLE), _AT_ONCE / series.shape[1])
    sample = series[some_of(usable, math.ceil(count))]
    shared = Shared.of(design, sample, len(usable) >= FEWEST_FOR_A_TABLE * len(distinct))
    pieces, calls = {}, {}
    for group, own in enumerate(distinct):
        study = acquired_later(design.study, dict(zip(delays.columns, own, strict=True)))
        members = usable[groups.ravel() == group]
        for start in range(0, len(members), size):
            pieces[group, start, size] = rows = members[start : start + size]
            calls[group, start, size] = f"{token}-{group}", study, shared, series[rows]
    columns: Columns = {}
    for key, found in store.map("map", estimates, calls).items():
        for name, values in found.items():
            if name not in columns:
                columns[name] = np.full(len(series), np.nan)
            columns[name][pieces[key]] = values
    return columns


def with_false_discovery_rate(columns: Columns, flags: np.ndarray) -> Columns:
    """Adds q (Benjamini and Hochberg), and the flags that follow from it or from the data."""
    p, q = columns["p"], np.full(len(flags), np.nan)
    q[np.isfinite(p)] = false_discovery_control(p[np.isfinite(p)].clip(0, 1))
    own = np.where((q >= FDR) & (columns["flag"] != Flag.failed), Flag.no_response, columns["flag"])
    first = {"flag": np.where(flags == Flag.ok, own, flags).astype(int), "p": p, "q": q}
    return first | {name: column for name, column in columns.items() if name not in first}
