"""Which drags are worth making: successive halving on the surrogate, by expected squared jump."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...stats.posterior import Posterior
from ..diagnostics import diagnose
from ..kernels.drag import drag
from ..kernels.hmc import hmc
from ..kernels.swap import Swap, possible_swaps
from ..state import Point, State, new_tally
from ..tuning import Drags, Kernels
from .swaps import IMPLAUSIBLE, prior_potential


class _Stage(NamedTuple):
    trials: int
    length: float  # of its drags, against the chains'
    lenience: float  # divides the rise in energy, which a short drag overstates
    survivors: int = 0


_STAGES, _FINAL = (_Stage(8, 0.2, 30.0, 30), _Stage(20, 0.5, 5.0, 6)), _Stage(80, 1.0, 1.0)
_PLAIN_TRIALS = 200  # of HMC, which a drag has to beat
_SLOWEST = 6  # parameters, one of which a candidate must move
_DIRECTIONS, _LAG = 3, 10  # the second in steps
_TAILS = np.array([0.01, 0.04, 0.15])  # shares of the draws
_LEAST_GAIN, _LEAST_SHARE, _LARGEST_SHARE = 0.03, 0.015, 0.15
_FADING = 0.6  # of a drag's share, at each choice that finds no use for it


def chosen_drags(kernels: Kernels, y: np.ndarray, seed: list[int], cores: int) -> Drags:
    """The drags that speed up the slowest directions of the draws [chain, step, parameter].

    Earlier ones fade only slowly, as a direction along which a drag works is no longer slow.
    """
    trials, posterior = _Trials(kernels, y, seed, cores), kernels.posterior
    slowest = np.argsort(-_steps_per_draw(y), kind="stable")[:_SLOWEST]
    swaps = _plausible_swaps(posterior, trials.rng.choice(trials.draws, 12), slowest)
    rows = np.array([*swaps, *_reflections(posterior.x(trials.draws), slowest)])
    for stage in _STAGES:
        rows = rows[np.argsort(-trials.gains(stage, rows), kind="stable")[: stage.survivors]]
    rows = np.unique(np.vstack([rows, kernels.tuning.drags.swaps]), axis=0)
    gains = trials.gains(_FINAL, rows)
    shares = _LARGEST_SHARE * np.sqrt(gains / gains.max(initial=1)) * (gains > _LEAST_GAIN)
    for row, share in zip(*kernels.tuning.drags, strict=True):
        shares = np.maximum(shares, _FADING * share * (rows == row).all(axis=1))
    kept = shares > _LEAST_SHARE
    return Drags(rows[kept], shares[kept] / max(shares[kept].sum() / kernels.options.drag_share, 1))


class _Trials:
    def __init__(self, kernels: Kernels, y: np.ndarray, seed: list[int], cores: int) -> None:
        self.kernels, self.seed, self.cores = kernels, seed, cores
        self.draws, self.rng = y.reshape(-1, y.shape[2]), np.random.default_rng(seed)
        self.directions = _slow_directions(y)
        self.times = _steps_per_draw(y @ self.directions)
        # Importance weights: a rare mode lies far out, and would otherwise be in too few trials.
        favour = 1 + (((self.draws - self.draws.mean(axis=0)) @ self.directions) ** 2).max(axis=1)
        self.favour, leapfrog = favour / favour.mean(), kernels.leapfrog
        plain = hmc(leapfrog, float(leapfrog.surrogate.step_size), kernels.options.leapfrog_steps)
        starts = self._some_starts(_PLAIN_TRIALS)
        ends = [
            plain.step(self.rng, State.at(at, self.rng), new_tally()) for at in self.draws[starts]
        ]
        self.plain_jumps = self._jumps(starts, np.array([end.point.y for end in ends])).mean(axis=0)

    def gains(self, stage: _Stage, rows: np.ndarray) -> np.ndarray:
        """By what share each drag, made once in each step, speeds up the slowest direction."""
        gain = partial(self._gain, stage, self._some_starts(stage.trials))
        with ThreadPoolExecutor(self.cores, "drags") as threads:
            return np.array(list(threads.map(gain, map(Swap.of, rows))))

    def _gain(self, stage: _Stage, starts: np.ndarray, swap: Swap) -> float:
        rng = np.random.default_rng([*self.seed, stage.trials, *(int(n) + 1 for n in swap[:3])])
        steps = round(stage.length * self.kernels.options.drag_steps)
        kernel = drag(self.kernels.posterior, self.kernels.leapfrog, swap, steps)
        ends, chances = self.draws[starts], np.zeros(len(starts))
        for at, start in enumerate(map(Point, self.draws[starts])):
            if (proposal := kernel.propose(rng, start)) is not None:
                ends[at] = proposal.point.y
                chances[at] = math.exp(min(kernel.log_ratio(start, proposal), 0) / stage.lenience)
        jumps = chances[:, None] * self._jumps(starts, ends)
        gain = jumps.mean(axis=0)
        if stage is _FINAL:  # one lucky trial is not enough
            gain -= self.plain_jumps + jumps.std(axis=0) / math.sqrt(len(jumps))
        return float(np.max(gain / 4 * self.times**2 / self.times.max()).clip(0))

    def _some_starts(self, count: int) -> np.ndarray:
        return self.rng.choice(len(self.draws), count, p=self.favour / len(self.draws))

    def _jumps(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Squared jumps less 1, as only one of over a standard deviation can be between modes."""
        squares = ((ends - self.draws[starts]) @ self.directions) ** 2
        return (squares - 1).clip(0) / self.favour[starts, None]  # type: ignore[no-any-return]


def _steps_per_draw(series: np.ndarray) -> np.ndarray:
    """The autocorrelation time of each quantity of [chain, step, quantity]."""
    sizes = diagnose(series)[["ess_bulk", "ess_tail"]].min(axis=1).fillna(1)
    return series[..., 0].size / sizes.to_numpy()  # type: ignore[no-any-return]


def _slow_directions(y: np.ndarray) -> np.ndarray:
    """Time-lagged independent components: y has a variance of 1 along each, and changes least."""
    lag = min(_LAG, y.shape[1] // 2)
    changes = (y[:, lag:] - y[:, :-lag]).reshape(-1, y.shape[2])
    covariance = np.cov(y.reshape(-1, y.shape[2]).T) + 1e-12 * np.eye(y.shape[2])
    return eigh(changes.T @ changes, covariance)[1][:, :_DIRECTIONS]  # type: ignore[no-any-return]


def _reflections(x: np.ndarray, slowest: np.ndarray) -> list[Swap]:
    """Reflections that take the median of each of those parameters to some places in its tails."""
    sums = np.median(x, axis=0) + np.quantile(x, [*_TAILS, *(1 - _TAILS)], axis=0)
    return [Swap(at, at, -1, total) for at in slowest for total in sums[:, at]]


def _plausible_swaps(posterior: Posterior, draws: np.ndarray, slowest: np.ndarray) -> list[Swap]:
    """The swaps of those parameters that the prior allows at some of the draws."""
    ceilings = [prior_potential(posterior, y) + IMPLAUSIBLE for y in draws]

    def is_plausible(swap: Swap) -> bool:
        ends = zip((swap.applied(posterior, y) for y in draws), ceilings, strict=True)
        return any(end and prior_potential(posterior, end.point.y) < top for end, top in ends)

    swaps = possible_swaps(posterior.objective.space.scales)
    return [each for each in swaps if np.isin(each.pair, slowest).any() and is_plausible(each)]
