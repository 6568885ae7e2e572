"""The covariance that AR(1) leaves in the residuals of continuous runs, by multitaper spectra.

A recording that was filtered is smoother than AR(1), and echoes or haemoglobin signals share their
noise. The tapers are sines (Riedel and Sidorenko 1995).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from ..studies.nuisance import nuisance_parts
from ..studies.study import Study
from .error_covariance import student_allowance
from .explained import lag_one
from .spectrum import colour

_FLAT = 0.001  # p, below which the residuals' spectrum is not flat
_TAPERS = 8  # each gives two degrees of freedom at any frequency
_CORRELATED = 0.2  # this much widens an interval by a fifth


def beyond_chance(points: int, errors: float = 3) -> float:
    """The least correlation that matters, and that so many standard errors do not explain."""
    return max(_CORRELATED, errors / math.sqrt(points))


@dataclass(frozen=True)
class SharedSeries:
    """Series with the same times whose errors correlate. Both arrays are [series, time]."""

    places: np.ndarray
    z: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        return self.places.ravel()

    def along(self, directions: np.ndarray) -> np.ndarray:
        """Dᵀ·Σ·D, for directions D that have a row for each of the study's points."""
        count = self.z.shape[1]
        size, tapers = fft.next_fast_len(2 * count), min(_TAPERS, count)
        angles = np.outer(np.arange(1, tapers + 1), np.arange(1, count + 1)) * np.pi / (count + 1)
        spectra = fft.fft(np.sqrt(2 / (count + 1)) * np.sin(angles)[:, None] * self.z, size)
        moved = fft.fft(directions[self.places], size, axis=1).conj()
        products = np.einsum("jsf,sfd->jfd", spectra, moved).reshape(tapers * size, -1)
        return (products.conj().T @ products).real / (tapers * size)  # type: ignore[no-any-return]

    def allowance(self, inflation: float) -> float:
        return student_allowance(2 * _TAPERS)


@dataclass(frozen=True)
class RunErrors:
    series: list[SharedSeries]
    contradict_ar1: bool

    @classmethod
    def estimate(cls, points: pd.DataFrame, study: Study) -> RunErrors:
        """`points` is as `Check.residuals`, whose residuals are whitened."""
        alike: dict[bytes, list[np.ndarray]] = {}
        runs = points.sort_values("time").groupby(["experiment", "observable"], sort=False)
        colours = []
        for (experiment, _), own in runs:
            times = own["time"].to_numpy()
            alike.setdefault(times.tobytes(), []).append(own.index.to_numpy())
            parts = nuisance_parts(study, experiment, times)
            colours.append(colour(times, own["residual"].to_numpy(), parts))
        freedom, statistic = np.sum(colours, axis=0)
        z, found = points["residual"].to_numpy(), []
        for places in map(np.array, alike.values()):
            unit = z[places] / np.linalg.norm(z[places], axis=1, keepdims=True).clip(1e-300)
            # Four errors, as there can be many pairs.
            linked = np.abs(unit @ unit.T) > beyond_chance(places.shape[1], 4)
            count, labels = connected_components(linked)
            found += [SharedSeries(p := places[labels == at], z[p]) for at in range(count)]
        is_smooth = (lag_one(points) or 0) > beyond_chance(len(points))
        is_coloured = bool(chdtrc(freedom, statistic) < _FLAT)
        return cls(found, is_smooth or is_coloured or any(len(each.z) > 1 for each in found))

    def along(self, directions: np.ndarray) -> np.ndarray:
        return np.sum([each.along(directions) for each in self.series], axis=0)  # type: ignore[no-any-return]

    def chi2_distribution(self) -> tuple[float, tuple[float, float]]:
        """The distribution of χ² for independent errors.

        The noise was estimated, so no test rests on it.
        """
        count = sum(each.z.size for each in self.series)
        return count, (count, count**2)
