"""Charts of the modes that the chains have visited, learned from all their draws together.

A mode is bent in the parameters, but nearly flat on the surface of the residuals e. So its chart
projects that surface on a plane: u = projection·e − centre, with u about standard normal. The same
u then names corresponding places in all modes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import orthogonal_procrustes

from ..errors import SimulationError
from ..stats.posterior import Posterior
from .manifold import Frame, Point

_STRETCHES = 4  # of each chain; long enough to average over what a chain crosses by itself
_APART = 2.0  # deviations in some parameter, from which two stretches lie in different modes
_MOST_MODES = 6
_LANDMARKS = 300  # draws of each mode
_TRUST_IN_METRIC = 40  # it counts as this many steps for each parameter, against the draws
_RIDGE = 10.0  # in draws
_LEAST_APPEAL = 0.05


class Atlas(NamedTuple):
    """Each array has a row for each mode. All are in the coordinates y of `Posterior`."""

    means: np.ndarray
    deviations: np.ndarray
    projections: np.ndarray
    centres: np.ndarray
    guesses: np.ndarray  # y is roughly mean + guess·u
    landmarks: np.ndarray  # [mode, draw, parameter]
    landmark_places: np.ndarray  # their u
    appeals: np.ndarray  # how often to aim at the mode; it grows with the estimated mass
    tilts: np.ndarray

    @classmethod
    def within(cls, arrays: Mapping[str, np.ndarray]) -> Atlas | None:
        return cls(*(arrays[name] for name in cls._fields)) if "projections" in arrays else None

    def mode_of(self, y: np.ndarray) -> int:
        distances = ((y - self.means) / self.deviations) ** 2 / 2 + np.log(self.deviations)
        return int(distances.sum(axis=1).argmin())

    def place(self, mode: int, residuals: np.ndarray) -> np.ndarray:
        return self.projections[mode] @ residuals - self.centres[mode]  # type: ignore[no-any-return]


def learn_atlas(posterior: Posterior, y: np.ndarray, tilts: np.ndarray) -> Atlas | None:
    """From draws [chain, step, parameter] and each chain's tilt. None if there is only one mode."""
    stretches = y[:, y.shape[1] % _STRETCHES :].reshape(len(y) * _STRETCHES, -1, y.shape[2])
    moving = np.flatnonzero(np.ptp(stretches, axis=1).all(axis=1))
    modes = [moving[members] for members in _grouped(stretches[moving])]
    if len(modes) < 2:
        return None
    draws = [np.vstack(stretches[members]) for members in modes]
    return _charted(posterior, draws, [tilts[each // _STRETCHES].mean(axis=0) for each in modes])


def redraw_atlas(posterior: Posterior, y: np.ndarray, atlas: Atlas) -> Atlas:
    """The same modes from more draws. Stretches no longer tell them apart, as the chains cross."""
    y = y.reshape(-1, y.shape[2])
    labels = np.array([atlas.mode_of(each) for each in y])
    draws = [
        np.vstack([landmarks, y[labels == mode]]) for mode, landmarks in enumerate(atlas.landmarks)
    ]
    return _charted(posterior, draws, list(atlas.tilts))


def _charted(posterior: Posterior, modes: list[np.ndarray], tilts: list[np.ndarray]) -> Atlas:
    charts: list[Atlas] = []
    for draws, tilt in zip(modes, tilts, strict=True):
        charts.append(_chart(posterior, draws, tilt, charts[0].projections if charts else None))
    atlas = Atlas(*map(np.array, zip(*charts, strict=True)))
    roots_of_masses = np.exp((atlas.appeals - atlas.appeals.max()) / 2)
    return atlas._replace(appeals=np.maximum(roots_of_masses, _LEAST_APPEAL))


def _grouped(stretches: np.ndarray) -> Sequence[np.ndarray]:
    """The stretches of each mode, the most visited first."""
    if len(stretches) < 2:
        return []
    means, variances = stretches.mean(axis=1), stretches.var(axis=1)
    first, second = np.triu_indices(len(stretches), 1)
    gaps = np.abs(means[first] - means[second]) / np.sqrt(
        (variances[first] + variances[second]) / 2
    )
    labels = fcluster(linkage(gaps.max(axis=1), "average"), _APART, "distance")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return sorted(groups, key=len, reverse=True)[:_MOST_MODES]


def _chart(
    posterior: Posterior, draws: np.ndarray, tilt: np.ndarray, first: np.ndarray | None
) -> Atlas:
    """One mode's rows, with its log mass for an appeal. `first` is the first mode's projection."""
    frames = []
    for y in draws[np.linspace(0, len(draws) - 1, _LANDMARKS).round().astype(int)]:
        with suppress(SimulationError):  # a flight can land where there are no derivatives
            frames.append(Frame(Point(posterior, y), 1))
    frames = list(islice(cycle(frames), _LANDMARKS))
    landmarks = np.array([frame.point.y for frame in frames])
    count, jacobian, residuals, energy = draws.shape[1], np.zeros(1), [], 0.0
    for frame in frames:
        jacobian = jacobian + frame.tangents @ frame.root / _LANDMARKS
        residuals.append(frame.residuals)
        energy += frame.energy / _LANDMARKS
    plane = np.linalg.qr(jacobian)[0]
    trust = _TRUST_IN_METRIC * count / (_TRUST_IN_METRIC * count + len(draws))
    covariance = (1 - trust) * np.cov((residuals @ plane).T) + trust * np.eye(count)
    variances, directions = np.linalg.eigh(covariance)
    projection = (plane @ directions / np.sqrt(variances)).T
    if first is not None:  # so that a jump changes as little as it can
        projection = orthogonal_procrustes(projection.T, first.T)[0].T @ projection
    centre, mean = projection @ np.mean(residuals, axis=0), landmarks.mean(axis=0)
    places = residuals @ projection.T - centre
    guess = np.linalg.solve(
        places.T @ places + _RIDGE * np.eye(count),
        places.T @ (landmarks - mean) + _RIDGE * np.linalg.inv(projection @ jacobian).T,
    ).T
    log_mass = np.log(variances).sum() / 2 - energy
    return Atlas(
        mean, draws.std(axis=0), projection, centre, guess, landmarks, places, log_mass, tilt
    )
