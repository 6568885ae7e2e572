"""The offset, drift and confounds of a continuous run, as regressors."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import InputError
from ..support.checks import first
from .recordings import CONFOUND_KEYS
from .study import Study

# Solving for p terms on n points takes n·p² operations, and p grows with n. So a run that needs
# more cosines than this is cut into equal parts, each with terms of its own.
MOST_COSINES = 128
_DEPENDENT = 1e-7  # a singular value of unit regressors, below which one adds nothing
_TIME_DIGITS = 6  # with which a confound's time matches a measurement's


class Part(NamedTuple):
    """Consecutive points of one series, and an orthonormal basis of their nuisance terms."""

    points: slice
    basis: np.ndarray  # [point, term]

    def cleaned(self, values: np.ndarray) -> np.ndarray:
        """What least squares leaves of `values`, which are those of the whole series."""
        own = values[self.points]
        return own - self.basis @ (self.basis.T @ own)  # type: ignore[no-any-return]


def drift_basis(times: np.ndarray, period: float) -> np.ndarray:
    """An offset, and the cosines that are slower than `period`. `times` ascend, and may have gaps.

    For n even times these are cos(πk(i + ½)/n) up to k = 2·n·interval/period, as in SPM.
    """
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    length = times[-1] - times[0] + interval
    highest = min(math.floor(2 * length / period + 1e-9), len(times)) if period > 0 else 0
    phase = np.pi * (times - times[0] + interval / 2) / length
    return np.cos(np.outer(phase, np.arange(highest + 1)))


def _cuts(times: np.ndarray, period: float) -> list[slice]:
    """Across a gap of half a period the cosines tie nothing together, and become dependent."""
    if period <= 0:
        return [slice(0, len(times))]
    edges = [0]
    for stop in (*(np.flatnonzero(np.diff(times) > period / 2) + 1), len(times)):
        start = edges[-1]
        count = max(1, math.ceil(2 * (times[stop - 1] - times[start]) / period / MOST_COSINES))
        edges += np.linspace(start, stop, count + 1)[1:].round().astype(int).tolist()
    return [slice(a, b) for a, b in itertools.pairwise(edges) if b > a]


def _confounds(study: Study, experiment: str, times: np.ndarray) -> np.ndarray:
    table = study.confounds
    if table.empty or (own := table[table["experiment"] == experiment]).empty:
        return np.empty((len(times), 0))
    values = own.drop(columns=CONFOUND_KEYS).set_index(own["time"].round(_TIME_DIGITS))
    found = values.dropna(axis=1, how="all").reindex(times.round(_TIME_DIGITS))
    if (time := first(found.index[found.isna().any(axis=1)])) is not None:
        raise InputError(f"{study.id}: a confound of {experiment} has no value at {time:g} s.")
    return found.to_numpy(float)


def nuisance_parts(
    study: Study, experiment: str, times: np.ndarray, sigma: np.ndarray | None = None
) -> list[Part]:
    """For a series at the ascending `times`, whose values are divided by `sigma`.

    An experiment that is no continuous run is one part without terms.
    """
    if experiment not in study.info.continuous:
        return [Part(slice(0, len(times)), np.empty((len(times), 0)))]
    period, confounds = study.info.continuous[experiment], _confounds(study, experiment, times)
    if not np.isfinite(times).all():
        raise InputError(f"{study.id}: {experiment} is a continuous run; it has no steady state.")
    parts = []
    for points in _cuts(times, period):
        own = confounds[points]
        own = own[:, np.ptp(own, axis=0) > 0]
        terms = np.hstack([drift_basis(times[points], period), own - own.mean(axis=0)])
        if sigma is not None:
            terms /= sigma[points, None]
        parts.append(
            Part(points, scipy.linalg.orth(terms / np.linalg.norm(terms, axis=0), _DEPENDENT))
        )
    if (taken := sum(part.basis.shape[1] for part in parts)) >= len(times):
        raise InputError(
            f"{study.id}: the {len(times)} points of {experiment} are used up by {taken} terms for "
            "offset, drift and confounds. Choose a longer --high-pass, or fewer confounds."
            + " If the times are in ms, say so in their heading."
            * bool(np.ptp(times) > 50 * taken)
        )
    return parts
