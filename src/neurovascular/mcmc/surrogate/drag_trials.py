"""Which drags are worth making: a race on the emulator, judged by the slowest directions."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...stats.posterior import Posterior
from ..diagnostics import diagnose
from ..jumps import Exchange, exchanged, possible_exchanges
from .drags import LEAPS, Drags, dragged
from .glides import Glider


class _Heat(NamedTuple):
    trials: int
    leaps: int
    lenience: float  # divides the rise in energy, which a short drag overstates
    places: int = 0  # in the next heat


_HEATS, _FINAL = (_Heat(8, 60, 30.0, 30), _Heat(20, 150, 5.0, 6)), _Heat(80, LEAPS, 1.0)
_GLIDES = 200  # which a drag has to beat
_SLOWEST = 6  # parameters, one of which a candidate must move
_DIRECTIONS, _LAG = 3, 10  # the second in steps
_TAILS = np.array([0.01, 0.04, 0.15])  # shares of the draws
_IMPLAUSIBLE = 8.0  # a rise in the prior's energy
_LEAST_USE, _LARGEST_SHARE, _ALL_SHARES = 0.03, 0.15, 0.4
_FADING = 0.6  # of a drag's share, at each choice that finds no use for it
_LEAST_SHARE = 0.015


def chosen_drags(
    posterior: Posterior, glider: Glider, y: np.ndarray, before: Drags, seed: list[int], cores: int
) -> Drags:
    """From draws [chain, step, parameter]. The drags from `before` enter the final.

    They fade only slowly, as a direction along which a drag works is no longer slow.
    """
    race = _Race(posterior, glider, y, seed, cores)
    slowest = np.argsort(-_steps_per_draw(y), kind="stable")[:_SLOWEST]
    exchanges = _exchanges(posterior, race.random.choice(race.draws, 12), slowest)
    runners = np.array([*exchanges, *_mirrors(posterior.x(race.draws), slowest)])
    for heat in _HEATS:
        runners = runners[np.argsort(-race.uses(heat, runners), kind="stable")[: heat.places]]
    runners = np.unique(np.vstack([runners, *before.exchanges]), axis=0)
    last = race.uses(_FINAL, runners)
    shares = _LARGEST_SHARE * np.sqrt(last / last.max(initial=1)) * (last > _LEAST_USE)
    for exchange, share in zip(*before, strict=True):
        shares = np.maximum(shares, _FADING * share * (runners == exchange).all(axis=1))
    kept = shares > _LEAST_SHARE
    return Drags(runners[kept], shares[kept] / max(shares[kept].sum() / _ALL_SHARES, 1))


class _Race:
    def __init__(
        self, posterior: Posterior, glider: Glider, y: np.ndarray, seed: list[int], cores: int
    ) -> None:
        self.posterior, self.glider, self.seed, self.cores = posterior, glider, seed, cores
        self.draws, self.random = y.reshape(-1, y.shape[2]), np.random.default_rng(seed)
        self.directions = _slow_directions(y)
        self.times = _steps_per_draw(y @ self.directions)
        # A rare mode lies far out, and would otherwise be in too few trials.
        favour = 1 + (((self.draws - self.draws.mean(axis=0)) @ self.directions) ** 2).max(axis=1)
        self.favour = favour / favour.mean()
        starts = self._some_starts(_GLIDES)
        ends = [glider.glided(at, 1, self.random)[0] for at in self.draws[starts]]
        self.glides_gain = self._gains(starts, np.array(ends)).mean(axis=0)

    def uses(self, heat: _Heat, runners: np.ndarray) -> np.ndarray:
        """By what share each drag, once in a step for a glide, adds to the slowest mixing."""
        use = partial(self._use, heat, self._some_starts(heat.trials))
        with ThreadPoolExecutor(self.cores, "drags") as threads:
            return np.array(list(threads.map(use, map(Exchange.of, runners))))

    def _use(self, heat: _Heat, starts: np.ndarray, exchange: Exchange) -> float:
        own = np.random.default_rng([*self.seed, heat.leaps, *(int(n) + 1 for n in exchange[:3])])
        drag = partial(dragged, self.posterior, self.glider, exchange)
        trials = [drag(at, heat.leaps, own) for at in self.draws[starts]]
        ends, rises = map(np.array, zip(*trials, strict=True))
        found = np.exp(-rises.clip(0) / heat.lenience)[:, None] * self._gains(starts, ends)
        gain = found.mean(axis=0)
        if heat is _FINAL:  # one lucky trial is not enough
            gain -= self.glides_gain + found.std(axis=0) / math.sqrt(len(found))
        return float(np.max(gain / 4 * self.times**2 / self.times.max()).clip(0))

    def _some_starts(self, count: int) -> np.ndarray:
        return self.random.choice(len(self.draws), count, p=self.favour / len(self.draws))

    def _gains(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Only a jump of over one deviation can be one between modes."""
        squares = ((ends - self.draws[starts]) @ self.directions) ** 2
        return (squares - 1).clip(0) / self.favour[starts, None]  # type: ignore[no-any-return]


def _steps_per_draw(series: np.ndarray) -> np.ndarray:
    """For each quantity of [chain, step, quantity]."""
    diagnoses = [diagnose(each) for each in np.moveaxis(series, -1, 0)]
    sizes = np.nan_to_num([min(each["ess_bulk"], each["ess_tail"]) for each in diagnoses], nan=1)
    return series[..., 0].size / sizes  # type: ignore[no-any-return]


def _slow_directions(y: np.ndarray) -> np.ndarray:
    """Columns along which y has a variance of 1, and changes least within some steps."""
    changes = (y[:, _LAG:] - y[:, :-_LAG]).reshape(-1, y.shape[2])
    covariance = np.cov(y.reshape(-1, y.shape[2]).T) + 1e-12 * np.eye(y.shape[2])
    return eigh(changes.T @ changes, covariance)[1][:, :_DIRECTIONS]  # type: ignore[no-any-return]


def _mirrors(x: np.ndarray, slowest: np.ndarray) -> list[Exchange]:
    """They take the median of each of those parameters to some places in its tails."""
    sums = np.median(x, axis=0) + np.quantile(x, [*_TAILS, *(1 - _TAILS)], axis=0)
    return [Exchange(at, at, -1, total) for at in slowest for total in sums[:, at]]


def _exchanges(posterior: Posterior, draws: np.ndarray, slowest: np.ndarray) -> list[Exchange]:
    """The exchanges of those parameters that the prior allows for some of the draws."""

    def energy(y: np.ndarray) -> float:
        return float(np.sum(posterior.prior(y).values ** 2) / 2)

    ceilings = [energy(y) + _IMPLAUSIBLE for y in draws]

    def is_plausible(exchange: Exchange) -> bool:
        ends = zip((exchanged(posterior, y, exchange) for y in draws), ceilings, strict=True)
        return any(end and energy(end.y) - end.log_factor < ceiling for end, ceiling in ends)

    exchanges = possible_exchanges(posterior.objective.space.scales)
    return [each for each in exchanges if np.isin(each.pair, slowest).any() and is_plausible(each)]
