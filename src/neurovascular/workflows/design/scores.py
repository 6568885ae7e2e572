"""A design's worth: the information that it gives, the widths that it leaves, the separation.

The model is made linear at each draw, and the results are averaged over the draws and rivals
(pseudo-Bayesian design, as in Chaloner and Verdinelli 1995).
"""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import entr, log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from ...errors import SimulationError
from ...support.store import Arrays
from .experiments import Design
from .goals import Goal
from .knowledge import Knowledge, Rival
from .predictions import Predicted, Simulator, whitened

_WIDTH = 2 * ndtri(0.975)
_PREPARED: dict[str, Scorer] = {}


def _distance(apart: np.ndarray, spread: np.ndarray) -> float:
    """The squared Mahalanobis distance under the covariance I + spread·spreadᵀ."""
    if spread.shape[0] < spread.shape[1]:
        return float(apart @ np.linalg.solve(np.eye(len(apart)) + spread @ spread.T, apart))
    along = apart @ spread
    return float(
        apart @ apart - along @ np.linalg.solve(np.eye(len(along)) + spread.T @ spread, along)
    )


def _spread(z: np.ndarray) -> np.ndarray:
    """A root [contrast, point, column] of a rival's predictive covariance, without the noise.

    It is the mean of two estimates: few draws miss directions, and the linear model misses bends.
    """
    scatter = (z[..., 0] - z[..., 0].mean(axis=0)) / np.sqrt(max(len(z) - 1, 1))
    some = z[:: max(len(z) // 4, 1), ..., 1:]
    linear = np.concatenate(some / np.sqrt(len(some)), axis=-1)
    return np.concatenate([np.moveaxis(scatter, 0, -1), linear], axis=-1) / np.sqrt(2)  # type: ignore[no-any-return]


@dataclass(eq=False)
class Scorer:
    knowledge: Knowledge
    designs: Sequence[Design]
    goals: Sequence[Goal]
    budget: float  # s
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_simulators"}

    @cached_property
    def _simulators(self) -> dict[int, Simulator]:
        studies = {id(rival.study): rival.study for rival in self.knowledge.rivals}
        return {k: Simulator(s, self.designs, self.knowledge.noises) for k, s in studies.items()}

    @cached_property
    def pairs(self) -> dict[tuple[int, int], float]:
        """Each two rivals, with the product of their weights."""
        weights = [rival.weight for rival in self.knowledge.rivals]
        return {
            (a, b): weights[a] * weights[b]
            for a, b in itertools.combinations(range(len(weights)), 2)
        }

    def predicted(self, at: int) -> list[Predicted]:
        return [self._simulators[id(rival.study)](rival, at) for rival in self.knowledge.rivals]

    def repeats(self, at: int) -> float:
        return self.budget / sum(each.length for each in self.designs[at].experiments)

    def _whitened(self, at: int, predicted: Sequence[Predicted]) -> list[np.ndarray]:
        knowledge, weights = self.knowledge, [rival.weight for rival in self.knowledge.rivals]
        responses = [
            np.average([curves.response for curves in own], 0, weights)
            for own in zip(*(each.curves for each in predicted), strict=True)
        ]
        counts = self.repeats(at), knowledge.replicates * self.budget / knowledge.recorded
        return [whitened(each, responses, knowledge.noises, *counts) for each in predicted]

    def _separations(self, every: Sequence[np.ndarray]) -> np.ndarray:
        """The separation of each pair of rivals.

        In a group, only what the term's contrasts add to the others counts.
        """
        spreads, found = [*map(_spread, every)] if self.pairs else [], []
        for a, b in self.pairs:
            apart = every[a][..., 0].mean(axis=0) - every[b][..., 0].mean(axis=0)
            spread = np.concatenate([spreads[a], spreads[b]], axis=-1) / np.sqrt(2)
            squares = [
                _distance(apart[:end].ravel(), spread[:end].reshape(-1, spread.shape[-1]))
                for end in (len(apart), len(apart) - self.knowledge.tested)[
                    : 1 + bool(self.knowledge.tested)
                ]
            ]
            found.append(np.sqrt(max(squares[0] - sum(squares[1:]), 0)))
        return np.array(found)

    def _widths(
        self, draws: Sequence[np.ndarray], roots: Sequence[np.ndarray], separations: np.ndarray
    ) -> np.ndarray:
        """The width of each goal's 95 % interval.

        Rivals that stay together add their difference.
        """
        weights, found = [rival.weight for rival in self.knowledge.rivals], []
        for goal in self.goals:
            each = zip(goal.slopes, draws, roots, strict=True)
            own = [
                np.nanmean(np.sqrt(((s[d] @ r) ** 2).sum(axis=2).mean(axis=1))) for s, d, r in each
            ]
            means = [np.nanmean(values, axis=0) for values in goal.values]
            between = sum(
                weight * np.mean((means[a] - means[b]) ** 2) * np.exp(-(apart**2) / 8)
                for ((a, b), weight), apart in zip(self.pairs.items(), separations, strict=True)
            )
            found.append(_WIDTH * np.sqrt(np.dot(weights, np.square(own)) + between))
        return np.array(found)

    @cached_property
    def present_widths(self) -> np.ndarray:
        rivals = self.knowledge.rivals
        draws = [np.arange(len(rival.points)) for rival in rivals]
        return self._widths(draws, [rival.roots for rival in rivals], np.zeros(len(self.pairs)))

    def score(self, at: int) -> Arrays:
        """`information` is in bits, and `narrowing` the mean factor on the directions' widths."""
        rivals, predicted = self.knowledge.rivals, self.predicted(at)
        every = self._whitened(at, predicted)
        roots, gains = zip(*map(_updated, rivals, predicted, every), strict=True)
        gain, narrowing = np.average(gains, 0, weights := [rival.weight for rival in rivals])
        separations, separation = self._separations(every), np.nan
        if self.pairs:
            shares = np.array([*self.pairs.values()]) / sum(self.pairs.values())
            separation = -2 * ndtri_exp(logsumexp(log_ndtr(-separations / 2), b=shares))
            doubt = entr(ndtr([separation / 2, -separation / 2])).sum() / np.log(2)
            gain += entr(weights).sum() * (1 - doubt)
        return {
            "information": np.array(gain / np.log(2)),
            "narrowing": np.exp(-narrowing),
            "separation": np.array(separation),
            "separations": separations,
            "widths": self._widths([each.draws for each in predicted], roots, separations),
        }


def _updated(
    rival: Rival, predicted: Predicted, z: np.ndarray
) -> tuple[np.ndarray, tuple[float, float]]:
    """The roots of the covariances after the experiment; and the gain in nats, whole and for each
    element that is asked about.
    """
    before, slopes = rival.roots[predicted.draws], z[..., 1:].reshape(len(z), -1, z.shape[-1] - 1)
    precision = np.eye(slopes.shape[2]) + slopes.transpose(0, 2, 1) @ slopes
    after = (
        before
        @ np.linalg.inv(np.linalg.cholesky(precision)).transpose(0, 2, 1)[:, : before.shape[2]]
    )
    sizes = np.linalg.norm(before, axis=2).min(axis=0)
    if not (
        asked := [
            at for own in rival.asked.values() for at in own if sizes[at] > 1e-6 * sizes.max()
        ]
    ):
        return after, (0.0, 0.0)
    volumes = [
        np.log(np.linalg.svd(each[:, asked], compute_uv=False)).sum(axis=1)
        for each in (before, after)
    ]
    gain = float(np.mean(volumes[0] - volumes[1]))
    return after, (gain, gain / len(asked))


def scores(scorer: Scorer, numbers: Sequence[int]) -> Arrays:
    """For those of the designs that keep the model within its meaning, which `kept` lists."""
    if scorer.token not in _PREPARED:
        _PREPARED.clear()
        _PREPARED[scorer.token] = scorer
    found = {}
    for at in numbers:
        try:
            found[at] = _PREPARED[scorer.token].score(at)
        except SimulationError:
            if not at:
                raise
    names = next(iter(found.values()), ())
    return {"kept": np.array([*found], int)} | {
        n: np.array([own[n] for own in found.values()]) for n in names
    }
