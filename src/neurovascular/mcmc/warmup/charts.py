"""Charts of the modes that the chains have visited, for `transport_jump`."""

from __future__ import annotations

from contextlib import suppress
from itertools import cycle, islice

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import orthogonal_procrustes

from ...errors import SimulationError
from ..kernels.transport_jump import Charts
from ..options import Options
from ..state import Point
from ..target import Target

_SEGMENTS = 4  # of each chain; long enough to average over what a chain crosses by itself
_TRUST_IN_METRIC = 40  # it counts as this many steps for each parameter, against the draws
_RIDGE = 10.0  # in draws
_LEAST_WEIGHT = 0.05


def first_charts(
    target: Target, y: np.ndarray, volume_gradients: np.ndarray, options: Options
) -> Charts | None:
    """Charts by average-linkage clustering of the chains' segments; None if they form one mode.

    `y` is [chain, step, parameter], and each chain has one of the `volume_gradients`.
    """
    segments = y[:, y.shape[1] % _SEGMENTS :].reshape(len(y) * _SEGMENTS, -1, y.shape[2])
    if len(moving := np.flatnonzero(np.ptp(segments, axis=1).all(axis=1))) < 2:
        return None
    means, variances = segments[moving].mean(axis=1), segments[moving].var(axis=1)
    first, second = np.triu_indices(len(moving), 1)
    pooled = np.sqrt((variances[first] + variances[second]) / 2)
    gaps = (np.abs(means[first] - means[second]) / pooled).max(axis=1)
    labels = fcluster(linkage(gaps, "average"), options.mode_distance, "distance")
    modes = sorted((moving[labels == label] for label in np.unique(labels)), key=len, reverse=True)
    if len(modes := modes[: options.most_charts]) < 2:
        return None
    gradients = [volume_gradients[members // _SEGMENTS].mean(axis=0) for members in modes]
    return _charts(target, [np.vstack(segments[each]) for each in modes], gradients, options)


def redrawn(target: Target, y: np.ndarray, charts: Charts, options: Options) -> Charts:
    """Charts of the same modes from more draws. Segments no longer tell them apart."""
    y = y.reshape(-1, y.shape[2])
    labels = np.array([charts.mode_of(each) for each in y])
    draws = [np.vstack([known, y[labels == mode]]) for mode, known in enumerate(charts.draws)]
    return _charts(target, draws, list(charts.volume_gradients), options)


def _charts(
    target: Target, modes: list[np.ndarray], gradients: list[np.ndarray], options: Options
) -> Charts:
    rows: list[Charts] = []
    for draws, gradient in zip(modes, gradients, strict=True):
        first = rows[0].projections if rows else None
        rows.append(_chart(target, draws, gradient, first, options.chart_draws))
    charts = Charts(*map(np.array, zip(*rows, strict=True)))
    roots_of_masses = np.exp((charts.weights - charts.weights.max()) / 2)
    return charts._replace(weights=np.maximum(roots_of_masses, _LEAST_WEIGHT))


def _chart(
    target: Target, draws: np.ndarray, gradient: np.ndarray, first: np.ndarray | None, size: int
) -> Charts:
    """One mode's rows, with its log mass for a weight. `first` is the first mode's projection."""
    found, count = [], draws.shape[1]
    for point in map(Point, draws[np.linspace(0, len(draws) - 1, size).round().astype(int)]):
        with suppress(SimulationError):  # the surrogate can lead to a point without derivatives
            found.append((point.y, target.tangent(point), target.energy(point)))
    y, tangents, energies = zip(*islice(cycle(found), size), strict=True)
    jacobian = sum(tangent.basis @ tangent.root for tangent in tangents) / size
    residuals, plane = np.array([each.origin for each in tangents]), np.linalg.qr(jacobian)[0]
    trust = _TRUST_IN_METRIC * count / (_TRUST_IN_METRIC * count + len(draws))
    covariance = (1 - trust) * np.cov((residuals @ plane).T) + trust * np.eye(count)
    variances, directions = np.linalg.eigh(covariance)
    projection = (plane @ directions / np.sqrt(variances)).T
    if first is not None:  # so that a jump changes as little as it can
        projection = orthogonal_procrustes(projection.T, first.T)[0].T @ projection
    centre, mean = projection @ residuals.mean(axis=0), np.mean(y, axis=0)
    u = residuals @ projection.T - centre
    guess = np.linalg.solve(
        u.T @ u + _RIDGE * np.eye(count),
        u.T @ (y - mean) + _RIDGE * np.linalg.inv(projection @ jacobian).T,
    ).T
    log_mass = np.log(variances).sum() / 2 - np.mean(energies)
    deviations = draws.std(axis=0)
    return Charts(mean, deviations, projection, centre, guess, np.array(y), u, log_mass, gradient)
