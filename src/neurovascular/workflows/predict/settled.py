"""Whether predicted curves have converged. They often have long before every parameter has."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...mcmc.diagnostics import diagnose, shortcomings

_STILL = 1e-4  # of a curve's largest spread: less is the integrator's noise, as at rest
_ROUNDING = 1e-6  # of its size


def doubt_about_curves(rows: pd.DataFrame, values: np.ndarray, chains: np.ndarray) -> str:
    """Why not, or nothing. The rule is that for parameters, at every time of every curve.

    `values` has a column for each of `rows`, and a row for each draw. `chains` says whose each
    draw is; a chain's draws are in their order.
    """
    numbers, counts = np.unique(chains, return_counts=True)
    if len(numbers) < 2:
        return "only one chain's draws could be simulated"
    by_chain = np.array([values[chains == number][: counts.min()] for number in numbers])
    sizes = rows.assign(spread=values.std(axis=0), size=np.abs(values).mean(axis=0))
    largest = sizes.groupby(["experiment", "observable"])[["spread", "size"]].transform("max")
    moves = sizes["spread"] > np.maximum(_STILL * largest["spread"], _ROUNDING * largest["size"])
    failing, statistics = shortcomings(diagnose(by_chain[..., moves.to_numpy()]))
    return f"at {failing} of {len(rows)} points, {statistics}" if failing else ""
