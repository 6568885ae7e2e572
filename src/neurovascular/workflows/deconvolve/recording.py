"""One run's samples on the steps of the input that is sought."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import orth

from ...errors import InputError
from ...studies.nuisance import drift_basis

FINEST_STEP = 0.5  # s; no vessel follows a faster input
_FEWEST_SAMPLES, _MOST_STEPS = 20, 2_000_000


class Samples(NamedTuple):
    """The samples of one output. Those that fall into one step are averaged."""

    times: np.ndarray
    values: np.ndarray
    confounds: np.ndarray  # [sample, confound]

    def part(self, start: float, end: float) -> Samples:
        own = slice(*self.times.searchsorted([start, end]))
        return Samples(*(each[own] for each in self))

    def nuisance(self, high_pass: float) -> np.ndarray:
        """An orthonormal basis of offset, drift and confounds."""
        own = self.confounds[:, np.ptp(self.confounds, axis=0) > 0]
        terms = np.hstack([drift_basis(self.times, high_pass), own - own.mean(axis=0)])
        return orth(terms / np.linalg.norm(terms, axis=0), 1e-7)  # type: ignore[no-any-return]


class Recording(NamedTuple):
    """The input has a level around each of `count` times, which are `step` apart from `first`."""

    name: str
    first: float
    step: float
    count: int  # type: ignore[assignment]
    high_pass: float
    outputs: dict[str, Samples]

    @classmethod
    def of(
        cls,
        name: str,
        series: Mapping[str, pd.Series],
        confounds: pd.DataFrame | None,
        high_pass: float,
    ) -> Recording:
        """`series` and `confounds` have times as their index."""
        if min(map(len, series.values())) < _FEWEST_SAMPLES:
            raise InputError(f"{name} has fewer than {_FEWEST_SAMPLES} samples.")
        if any(each.index.has_duplicates for each in series.values()):
            raise InputError(f"{name} has a time twice, so it is no run.")
        interval = min(float(np.median(np.diff(each.index))) for each in series.values())
        step = interval * max(int(np.ceil(FINEST_STEP / interval - 0.02)), 1)
        edge, outputs = min(each.index[0] for each in series.values()) - interval / 2, {}
        for output, own in series.items():
            table = pd.DataFrame({"time": own.index, "value": own.to_numpy()})
            if confounds is not None:
                known = confounds.set_axis(confounds.index.round(6)).reindex(own.index.round(6))
                table = pd.concat([table, known.fillna(0).reset_index(drop=True)], axis=1)
            means = table.groupby((own.index.to_numpy() - edge) // step).mean().to_numpy(float)
            outputs[output] = Samples(means[:, 0], means[:, 1], means[:, 2:])
        count = int((max(each.times[-1] for each in outputs.values()) - edge) // step) + 1
        if count > min(_MOST_STEPS, 20 * max(len(each.times) for each in outputs.values())):
            raise InputError(
                f"{name} spans {count:,} steps of {step:g} s, most of them without data."
            )
        return cls(name, edge + step / 2, step, count, high_pass, outputs)

    @property
    def times(self) -> np.ndarray:
        return self.first + self.step * np.arange(self.count)

    def steps_of(self, times: np.ndarray) -> np.ndarray:
        return np.floor((times - self.first) / self.step + 0.5).astype(int)  # type: ignore[no-any-return]

    def cleaned(self, output: str, values: np.ndarray) -> np.ndarray:
        """Less offset, drift and confounds, which a long run has for each of its parts."""
        own, parts = self.outputs[output], []
        for rows in np.array_split(np.arange(len(values)), 1 + len(values) // 1000):
            basis = Samples(*(each[rows] for each in own)).nuisance(self.high_pass)
            parts.append(values[rows] - basis @ (basis.T @ values[rows]))
        return np.concatenate(parts)
