"""Runs with a series for each region: the study measures their mean, and keeps each beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.units import baseline, require_conversion
from ...errors import InputError
from ...studies.subjects import REGION_KEYS
from ...support.notices import quietly
from .sources import Source

MAX_REGIONAL_VALUES = 20_000_000
_DIGITS = 6  # decimals of a change in % or µM


def merged(sources: Sequence[Source]) -> Source:
    """One run from those of its regions."""
    own, ((observable, column), *others) = sources[0], sources[0].columns.items()
    if others or own.measured is None:
        raise InputError(f"{own.file}: each region must have one series.")
    values = np.column_stack(
        [s.measured.column(s.columns[observable]) for s in sources if s.measured is not None]
    )
    names = [source.levels["region"] for source in sources]
    names = [f"region_{name}" if name in REGION_KEYS else name for name in names]
    mean = replace(own.measured, values=values.mean(axis=1, keepdims=True), names=[column])
    levels = {name: level for name, level in own.levels.items() if name != "region"}
    regions = pd.DataFrame(values, own.measured.clock, names)
    return replace(own, measured=mean, levels=levels, regions=regions)


def regional_values(
    source: Source, points: pd.DataFrame, unit: str, is_raw: bool, spans: np.ndarray | None
) -> pd.DataFrame:
    """The rows of regions.tsv for a run's `points`, in the model's `unit`."""
    assert source.regions is not None and source.measured is not None
    ((observable, column),), facts = source.columns.items(), source.measured.facts
    points = points.dropna(subset="mean")
    table = source.regions.loc[points["time"]].copy()
    if is_raw:
        times, signed = table.index.to_numpy(), "signed" in facts
        for name in table:
            where = f"{source.file}, region {name},"
            table[name] /= baseline(times, table[name].to_numpy(), spans, where, signed).value
        table = facts.get("percent_factor", 1.0) * (table - 1)
        table = 100 * table if unit == "%" else 1 + table
    elif unit:
        with quietly():  # it has been said of their mean
            stated = source.measured.units.get(column, "")
            table *= require_conversion(stated, unit, observable, source.file)
    keys = points[REGION_KEYS].reset_index(drop=True)
    return keys.join(table.round(_DIGITS).reset_index(drop=True))[keys["time"] >= 0]
