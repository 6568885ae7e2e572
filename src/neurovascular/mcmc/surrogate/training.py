"""Fitting the emulator to lessons: to their terms, and to the terms' slopes."""

from __future__ import annotations

from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from ...support.deadline import Deadline
from ...support.progress import progress_bar
from ..schedule import Round
from . import network
from .descent import Soap
from .emulator import Emulator, input_slopes
from .lessons import STEEPNESS, Lessons
from .network import REAL

_WIDTH, _DEPTH, _BATCH = 192, 4, 192
_PARTS = 2  # of a batch, for as many threads; their number must not change the sums
_SLOPES = 8.0  # the weight of the slopes' errors against the terms'
_ENERGY = 0.05  # that of the error in the potential
_SMALL = 0.05  # a squared error; larger ones count by their root, so that outliers do not rule
_SOFTNESS = 0.1  # of the usual distance from a wall
_FAR = 300.0  # in energy above the median; a lesson there has half the weight
_RIDGE = 0.01


class _Terms(NamedTuple):
    """Those that the emulator has; see `Emulator`."""

    sources: np.ndarray
    softness: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def trained(
    lessons: Lessons,
    is_wall: np.ndarray,
    flight: tuple[np.ndarray, np.ndarray, np.ndarray],
    before: Emulator | None,
    plan: Round,
    random: np.random.Generator,
    cores: int,
    deadline: Deadline,
) -> Emulator | None:
    """It goes on from `before`, and gets the axes, reach and leap in `flight`. None if the
    deadline passed.
    """
    terms, shares = _chosen_terms(lessons.terms, is_wall), ndtr(lessons.y)
    if before is None:
        centre, scale = shares.mean(axis=0), shares.std(axis=0)
        hidden = network.hidden_layers(len(centre), _WIDTH, _DEPTH, random)
    else:
        centre, scale, hidden = before.centre, before.scale, before.layers[:-1]
    inputs, stretch = (shares - centre) / scale, input_slopes(lessons.y, scale)
    course = _Course(lessons, terms, inputs, stretch)
    last = course.last_layer(hidden)
    if before is not None:
        _, new, old = np.intersect1d(terms.sources, before.sources, return_indices=True)
        last[:, new] = before.last[:, old] * before.softness[old] / terms.softness[new]
    with ThreadPoolExecutor(min(cores, _PARTS), "training", threadpool_limits, (1,)) as threads:
        layers = course.taken([*hidden, last], plan, random, threads, deadline)
    if layers is None:
        return None
    prior = np.linalg.lstsq(_with_ones(inputs), lessons.prior_gradient / stretch, None)[0]
    prior[:-1] = (prior[:-1] + prior[:-1].T) / 2
    first, *middle, last = layers
    return Emulator(centre, scale, first, np.array(middle), last, *terms, prior, *flight)


def _chosen_terms(terms: np.ndarray, is_wall: np.ndarray) -> _Terms:
    """Walls at neighbouring times are much alike, so only those count that some lesson misses most.

    A wall is made about as thick as the emulator's error in its place. Otherwise flights would shun
    what it wrongly cuts off.
    """
    free = terms.shape[1] - len(is_wall)
    demands = terms[:, free:]
    worst = (demands * is_wall).max(axis=1, initial=0, keepdims=True)
    needed = ((demands > 0) & (~is_wall | (demands == worst))).any(axis=0)
    softness = 1 + is_wall * _SOFTNESS * np.median(np.abs(demands), axis=0)
    steepest = np.where(is_wall, np.inf, 1 / (2 * STEEPNESS))
    columns = (
        np.append(np.ones(free), softness),
        np.concatenate([np.full(free - 1, -np.inf), [1], np.zeros(len(is_wall))]),
        np.concatenate([np.full(free - 1, np.inf), [1], steepest]),
    )
    sources = np.flatnonzero(np.append(np.ones(free), needed))
    return _Terms(sources, *(column[sources].astype(REAL) for column in columns))


def _with_ones(columns: np.ndarray) -> np.ndarray:
    return np.column_stack([columns, np.ones(len(columns))])


class _Course:
    """The lessons as the network takes them."""

    def __init__(
        self, lessons: Lessons, terms: _Terms, inputs: np.ndarray, stretch: np.ndarray
    ) -> None:
        self.inputs = inputs.astype(REAL)
        self.moves = lessons.moves * stretch.astype(REAL)[..., None]
        self.values = lessons.terms[:, terms.sources] / terms.softness
        self.slopes = lessons.slopes.take(terms.sources, axis=1)
        self.slopes /= terms.softness[:, None]
        is_demand, pulls = terms.lowest == 0, self.values.clip(terms.lowest, terms.highest)
        self.pulls = pulls * ~(is_demand & np.isinf(terms.highest))  # walls aside
        energies = (self.pulls * (self.values - self.pulls / 2)).sum(axis=1)
        self.weights = 1 / (1 + np.maximum(energies - np.median(energies), 0) / _FAR)
        # Far from its corner, a demand needs only be known roughly.
        self.precisions = (1 + np.abs(self.values) * is_demand / 2) ** -2
        steepness = np.median(np.linalg.norm(self.slopes[-1000:], axis=2), axis=0)
        self.scales = np.maximum(steepness, 0.01) ** 0.6

    def last_layer(self, hidden: network.Layers) -> np.ndarray:
        """By least squares, from the newest lessons."""
        newest = slice(-3000, None)
        weights = self.weights[newest, None] ** 2
        seen = _with_ones(network.features(hidden, self.inputs[newest])) * weights
        normal = seen.T @ seen + _RIDGE * len(seen) * np.eye(seen.shape[1])
        return np.linalg.solve(normal, seen.T @ (self.values[newest] * weights)).astype(REAL)

    def taken(
        self,
        start: network.Layers,
        plan: Round,
        random: np.random.Generator,
        threads: Executor,
        deadline: Deadline,
    ) -> network.Layers | None:
        layers = [*(layer.copy() for layer in start[:-1]), start[-1] / self.scales]
        descents, count = [Soap(layer) for layer in layers], self.moves.shape[2]

        def descend(rate: float, layer: np.ndarray, descent: Soap, *parts: np.ndarray) -> None:
            layer -= rate * descent.direction(np.add.reduce(parts))

        for step in progress_bar("training", range(plan.steps)):
            if deadline.passed:
                return None
            rows = random.integers(len(self.inputs), size=(_PARTS, _BATCH // _PARTS))
            turns = random.standard_normal((*rows.shape, count, 1), REAL) / count**0.5
            found = list(threads.map(partial(self._gradients, layers), rows, turns))
            rate = plan.rate * min(step / 50, 1, (1 - step / plan.steps) / 0.8)
            list(threads.map(partial(descend, rate), layers, descents, *found))
        return [*layers[:-1], layers[-1] * self.scales]

    def _gradients(
        self, layers: network.Layers, rows: np.ndarray, turns: np.ndarray
    ) -> list[np.ndarray]:
        """Of the loss on these lessons, each along one mixture of its moves."""
        moves, slopes = ((each[rows] @ turns)[..., 0] for each in (self.moves, self.slopes))
        loss = partial(self._loss_slopes, rows, np.array([self.values[rows], slopes]))
        return network.gradients(layers, self.inputs[rows], moves, loss)

    def _loss_slopes(self, rows: np.ndarray, wanted: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        errors, pulls = outputs * self.scales - wanted, self.pulls[rows]
        in_energy = (errors * pulls).sum(axis=2, keepdims=True)
        slopes = errors * self.precisions[rows] + _ENERGY * in_energy * pulls
        sizes = np.sqrt(np.maximum((slopes * errors).sum(axis=2), 0) + _SMALL)
        weights = np.array([[1], [_SLOPES]], REAL) * self.weights[rows] / sizes
        return slopes * weights[..., None] * self.scales  # type: ignore[no-any-return]
