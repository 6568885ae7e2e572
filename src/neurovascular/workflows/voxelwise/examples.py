"""The data and fitted curves of a few series, for a map's picture."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...support.store import Arrays
from .design import FITTED, VoxelModel
from .estimates import Columns, column_of
from .flags import FDR
from .pieces import acquired_later


def example_curves(
    design: VoxelModel, series: np.ndarray, columns: Columns, delays: pd.DataFrame
) -> Arrays:
    """The first run of the series with the best R², and of the median one among those that respond.

    `data` and `model` are [series, time], less nuisance terms. `rows` are those of the table.
    """
    fitted = np.flatnonzero(np.isfinite(columns["r2"]))
    ranked = fitted[np.argsort(-columns["r2"][fitted], kind="stable")]
    responding = ranked[columns["q"][ranked] < FDR]
    among = responding if len(responding) > 1 else ranked
    rows = np.array([*dict.fromkeys([*ranked[:1], *among[len(among) // 2 :][:1]])], int)
    points, space = design.fitted.points, design.study.space
    keys = points[["observable", "experiment"]]
    shown, models = (keys == keys.iloc[0]).all(axis=1).to_numpy(), []
    for row in rows:
        linear = space.linear(design.whole(design.centre))
        linear[design.free] = [columns[column_of(name)][row] for name in design.ids]
        own = VoxelModel(acquired_later(design.study, delays.iloc[row].to_dict()))
        models.append(own.curves(FITTED, space.scaled(linear)[None, design.free])[0, 0])
    both = np.array([series[rows][:, design.fitted.columns], np.reshape(models, (-1, len(points)))])
    data, model = design.less_rest(FITTED, both)[..., shown]
    return {
        "rows": rows,
        "times": points["time"].to_numpy(float)[shown],
        "data": data,
        "model": model,
    }
