"""Sobolev training (Czarnecki et al. 2017): on the examples' terms, and on their derivatives."""

from __future__ import annotations

from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from ...support.deadline import Deadline
from ...support.progress import ProgressBar
from ...support.store import OutOfTime
from ..options import Options
from . import network
from .examples import STEEPNESS, Examples
from .model import Surrogate, input_slopes
from .network import REAL
from .soap import Soap

_PARTS = 2  # of a batch, for as many threads; their number must not change the sums
_ENERGY = 0.05  # the weight of the error in the potential, against those in the terms
_SMALL = 0.05  # a squared error; larger ones count by their root, so that outliers do not rule
_SOFTNESS = 0.1  # of the usual distance from a hard constraint
_FAR = 300.0  # in energy above the median; an example there has half the weight
_RIDGE = 0.01


class _Terms(NamedTuple):
    """The terms that the surrogate has; see `Surrogate`."""

    sources: np.ndarray
    softness: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def trained(
    examples: Examples,
    is_hard: np.ndarray,
    before: Surrogate | None,
    effort: float,
    options: Options,
    rng: np.random.Generator,
    cores: int,
    deadline: Deadline,
) -> Surrogate:
    """A surrogate that goes on from `before`. Raises OutOfTime at the deadline.

    `effort` multiplies the number of steps; a longer descent has a lower learning rate.
    """
    terms, shares = _chosen_terms(examples.terms, is_hard), ndtr(examples.y)
    if before is None:
        centre, scale = shares.mean(axis=0), shares.std(axis=0)
        hidden = network.hidden_layers(len(centre), options.width, options.depth, rng)
    else:
        centre, scale, hidden = before.centre, before.scale, before.layers[:-1]
    inputs, stretch = (shares - centre) / scale, input_slopes(examples.y, scale)
    loss = _Loss(examples, terms, inputs, stretch, options)
    last = loss.last_layer(hidden)
    if before is not None:
        _, new, old = np.intersect1d(terms.sources, before.sources, return_indices=True)
        last[:, new] = before.last[:, old] * before.softness[old] / terms.softness[new]
    with ThreadPoolExecutor(min(cores, _PARTS), "training", threadpool_limits, (1,)) as threads:
        layers = loss.descended([*hidden, last], effort, rng, threads, deadline)
    prior = np.linalg.lstsq(_with_ones(inputs), examples.prior_gradient / stretch, None)[0]
    prior[:-1] = (prior[:-1] + prior[:-1].T) / 2
    first, *middle, last = layers
    return Surrogate(centre, scale, first, np.array(middle), last, *terms, prior)


def _chosen_terms(terms: np.ndarray, is_hard: np.ndarray) -> _Terms:
    """The terms to learn. Of the hard constraints, only those that some example violates most.

    Those at neighbouring times are much alike. Each is softened by about the surrogate's error in
    its place, or trajectories would never reach what it wrongly cuts off.
    """
    free = terms.shape[1] - len(is_hard)
    constraints = terms[:, free:]
    worst = (constraints * is_hard).max(axis=1, initial=0, keepdims=True)
    needed = ((constraints > 0) & (~is_hard | (constraints == worst))).any(axis=0)
    softness = 1 + is_hard * _SOFTNESS * np.median(np.abs(constraints), axis=0)
    steepest = np.where(is_hard, np.inf, 1 / (2 * STEEPNESS))
    columns = (
        np.append(np.ones(free), softness),
        np.concatenate([np.full(free - 1, -np.inf), [1], np.zeros(len(is_hard))]),
        np.concatenate([np.full(free - 1, np.inf), [1], steepest]),
    )
    sources = np.flatnonzero(np.append(np.ones(free), needed))
    return _Terms(sources, *(column[sources].astype(REAL) for column in columns))


def _with_ones(columns: np.ndarray) -> np.ndarray:
    return np.column_stack([columns, np.ones(len(columns))])


class _Loss:
    """The examples as the network takes them."""

    def __init__(
        self,
        examples: Examples,
        terms: _Terms,
        inputs: np.ndarray,
        stretch: np.ndarray,
        options: Options,
    ) -> None:
        self.inputs, self.options = inputs.astype(REAL), options
        self.moves = examples.moves * stretch.astype(REAL)[..., None]
        self.values = examples.terms[:, terms.sources] / terms.softness
        self.slopes = examples.slopes.take(terms.sources, axis=1)
        self.slopes /= terms.softness[:, None]
        is_constraint, clipped = terms.lowest == 0, self.values.clip(terms.lowest, terms.highest)
        self.clipped = clipped * ~(
            is_constraint & np.isinf(terms.highest)
        )  # but for hard constraints
        energies = (self.clipped * (self.values - self.clipped / 2)).sum(axis=1)
        self.weights = 1 / (1 + np.maximum(energies - np.median(energies), 0) / _FAR)
        # Far from its corner, a constraint needs only be known roughly.
        self.precisions = (1 + np.abs(self.values) * is_constraint / 2) ** -2
        steepness = np.median(np.linalg.norm(self.slopes[-1000:], axis=2), axis=0)
        self.scales = np.maximum(steepness, 0.01) ** 0.6

    def last_layer(self, hidden: network.Layers) -> np.ndarray:
        """The last layer by ridge regression on the newest examples."""
        newest = slice(-3000, None)
        weights = self.weights[newest, None] ** 2
        seen = _with_ones(network.features(hidden, self.inputs[newest])) * weights
        normal = seen.T @ seen + _RIDGE * len(seen) * np.eye(seen.shape[1])
        return np.linalg.solve(normal, seen.T @ (self.values[newest] * weights)).astype(REAL)

    def descended(
        self,
        start: network.Layers,
        effort: float,
        rng: np.random.Generator,
        threads: Executor,
        deadline: Deadline,
    ) -> network.Layers:
        """The layers after stochastic descent, with a learning rate that rises and then falls."""
        steps = round(effort * self.options.training_steps)
        highest = self.options.learning_rate * max(0.5, effort**-0.5)
        layers = [*(layer.copy() for layer in start[:-1]), start[-1] / self.scales]
        descents, count = [Soap(layer) for layer in layers], self.moves.shape[2]

        def descend(rate: float, layer: np.ndarray, descent: Soap, *parts: np.ndarray) -> None:
            layer -= rate * descent.direction(np.add.reduce(parts))

        for step in ProgressBar("training", range(steps)):
            if deadline.passed:
                raise OutOfTime
            rows = rng.integers(len(self.inputs), size=(_PARTS, self.options.batch // _PARTS))
            turns = rng.standard_normal((*rows.shape, count, 1), REAL) / count**0.5
            found = list(threads.map(partial(self._gradients, layers), rows, turns))
            rate = highest * min(step / 50, 1, (1 - step / steps) / 0.8)
            list(threads.map(partial(descend, rate), layers, descents, *found))
        return [*layers[:-1], layers[-1] * self.scales]

    def _gradients(
        self, layers: network.Layers, rows: np.ndarray, turns: np.ndarray
    ) -> list[np.ndarray]:
        """The gradients of the loss on these examples, each along one mixture of its moves."""
        moves, slopes = ((each[rows] @ turns)[..., 0] for each in (self.moves, self.slopes))
        loss = partial(self._loss_slopes, rows, np.array([self.values[rows], slopes]))
        return network.gradients(layers, self.inputs[rows], moves, loss)

    def _loss_slopes(self, rows: np.ndarray, wanted: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        errors, clipped = outputs * self.scales - wanted, self.clipped[rows]
        in_energy = (errors * clipped).sum(axis=2, keepdims=True)
        slopes = errors * self.precisions[rows] + _ENERGY * in_energy * clipped
        sizes = np.sqrt(np.maximum((slopes * errors).sum(axis=2), 0) + _SMALL)
        weights = np.array([[1], [self.options.slope_weight]], REAL) * self.weights[rows] / sizes
        return slopes * weights[..., None] * self.scales  # type: ignore[no-any-return]
