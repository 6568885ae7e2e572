"""One chain of pyPESTO's adaptive parallel tempering, in pieces that can be saved and continued.

The state that passes from piece to piece is complete, random numbers included, so the chain does
not depend on where it was cut. Only the likelihood is tempered, so hot levels keep to the prior.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pypesto
from pypesto.sample import AdaptiveMetropolisSampler, AdaptiveParallelTemperingSampler

from ...errors import SimulationError
from ...mcmc.chain import HOT_THINNING, Piece
from ...mcmc.compose import inverse_temperatures
from ...stats.curvature import local_covariance
from ...stats.least_squares import cost_at
from ...stats.posterior import Posterior
from ...support.deadline import Deadline
from ...support.store import Arrays

if TYPE_CHECKING:
    from ...stats.objective import Objective

_FIRST_SPREAD = 0.05  # of a parameter's range: first steps where the data set no limit
_TRUST_IN_START = 10  # the first covariance counts as this many draws for each parameter
_ACCEPTANCE = 0.234
_BETWEEN_GRADIENTS = 20  # steps; they serve only to test the chain's spread


class _Metropolis(AdaptiveMetropolisSampler):
    """pyPESTO's adaptive Metropolis step with a longer memory.

    The stock proposal remembers about √n draws, too few for a covariance of dozens of parameters,
    and fails once that is singular. This one remembers all, starting from the fit's curvature.
    """

    steps: int
    mean: np.ndarray
    covariance: np.ndarray
    log_scale: float

    def _propose_parameter(self, x: np.ndarray) -> np.ndarray:
        deviations = np.sqrt(self.covariance.diagonal())
        correlation = self.covariance / np.outer(deviations, deviations)
        root = np.linalg.cholesky(correlation + 1e-12 * np.eye(len(x)))
        normal = np.random.standard_normal(len(x))  # noqa: NPY002  (pyPESTO's generator)
        return x + np.exp(self.log_scale) * deviations * (root @ normal)

    def _update_proposal(
        self, x: np.ndarray, lpost: float, log_p_acc: float, n_sample_cur: int
    ) -> None:
        self.steps += 1
        rate = 1 / (self.steps + _TRUST_IN_START * len(x))
        shift = x - self.mean
        self.mean = self.mean + rate * shift
        self.covariance = (1 - rate) * (self.covariance + rate * np.outer(shift, shift))
        self.log_scale += (np.exp(log_p_acc) - _ACCEPTANCE) / self.steps**0.6


class _Levels(AdaptiveParallelTemperingSampler):
    steps: int
    betas: np.ndarray

    def adjust_betas(self, i_sample: int, swapped: Sequence[bool]) -> None:
        """pyPESTO counts from 0 in each call, so its adaptation would never die down."""
        before = self.betas.copy()
        super().adjust_betas(self.steps, swapped)
        if np.any(np.diff(self.betas) >= 0):  # nothing there keeps a level below the hottest
            self.betas = before
        self.steps += 1


@dataclass(frozen=True)
class Tempering:
    """The sampler `tempering`. Its chains start at the `optima`, on the parameters' scales."""

    objective: Objective
    optima: np.ndarray

    def start(self, number: int, temperatures: int, seed: int) -> Arrays:
        x = self.optima[number % len(self.optima)]
        state = _first_state(self.objective, x, temperatures, (seed, number))
        return state | {"optima": self.optima}

    def advance(self, stored: Arrays, steps: int, stop: Deadline) -> Piece:
        return _advance(self.objective, stored, steps, stop)


def _first_state(
    objective: Objective, x: np.ndarray, temperatures: int, seed: Sequence[int]
) -> Arrays:
    """Every level at `x`, with proposals shaped by the curvature there."""
    _, jacobian = objective(x, True)
    spread = _FIRST_SPREAD * objective.width
    betas = inverse_temperatures(temperatures, len(x))
    generator = np.random.MT19937(np.random.SeedSequence(list(seed))).state["state"]
    return {
        "steps": np.array(0),
        "failures": np.array(0),
        "betas": betas,
        "x": np.tile(x, (temperatures, 1)),
        "cost": np.full(temperatures, cost_at(objective, x)),
        "mean": np.tile(x, (temperatures, 1)),
        "covariance": np.array([local_covariance(jacobian * b**0.5, spread) for b in betas]),
        "log_scale": np.full(temperatures, np.log(2.38 / np.sqrt(len(x)))),
        "random_key": generator["key"],
        "random_rest": np.array([generator["pos"], 0, 0.0]),
    }


def _advance(
    objective: Objective, state: Mapping[str, np.ndarray], steps: int, stop: Deadline
) -> Piece:
    known = {x.tobytes(): cost for x, cost in zip(state["x"], state["cost"], strict=True)}
    failures = int(state["failures"])

    def negative_log_posterior(x: np.ndarray) -> float:
        nonlocal failures
        cost = known[x.tobytes()] if x.tobytes() in known else cost_at(objective, x)
        failures += cost == np.inf
        return (cost + objective.scale_cost(x)) / 2

    def negative_log_prior(x: np.ndarray) -> float:
        return float(np.sum(objective.prior_residuals(x).values ** 2) + objective.scale_cost(x)) / 2

    problem = pypesto.Problem(
        pypesto.Objective(fun=negative_log_posterior), objective.lower, objective.upper
    )
    problem.x_priors = negative_log_prior
    sampler = _Levels(_Metropolis(), betas=state["betas"], options={"show_progress": False})
    # Given one point and not a list, pyPESTO would move every level towards a random one.
    sampler.initialize(problem, list(state["x"]))
    sampler.steps = first = int(state["steps"])
    levels = sampler.samplers
    for index, level in enumerate(levels):
        level.steps, level.log_scale = first, float(state["log_scale"][index])
        level.mean, level.covariance = state["mean"][index], state["covariance"][index]
    with _global_generator(state) as after:
        for _ in range(steps):
            sampler.sample(1)
            if stop.passed:
                break
    traces = np.array([level.trace_x[1:] for level in levels])
    costs = 2 * np.array([level.trace_neglogpost[1:] for level in levels])
    if objective.has_scale_terms:
        costs -= np.apply_along_axis(objective.scale_cost, 2, traces)
    numbers = np.arange(first + 1, sampler.steps + 1)
    changed = after | {
        "steps": np.array(sampler.steps),
        "failures": np.array(failures),
        "betas": sampler.betas,
        "x": traces[:, -1],
        "cost": costs[:, -1],
        "mean": np.array([level.mean for level in levels]),
        "covariance": np.array([level.covariance for level in levels]),
        "log_scale": np.array([level.log_scale for level in levels]),
    }
    posterior, gradients = Posterior(objective), np.full(traces[0].shape, np.nan)
    for at in np.flatnonzero(numbers % _BETWEEN_GRADIENTS == 0):
        with suppress(SimulationError):
            gradients[at] = posterior.gradient(posterior.y(traces[0, at]))
    hot = traces[1:, numbers % HOT_THINNING == 0].swapaxes(0, 1)
    return Piece(
        {**state, **changed}, traces[0], costs[0], hot, gradients, np.zeros(len(numbers), bool)
    )


@contextmanager
def _global_generator(state: Mapping[str, np.ndarray]) -> Iterator[Arrays]:
    """pyPESTO draws from NumPy's global generator: lend it ours, then give the user's back."""
    users = np.random.get_state()  # noqa: NPY002
    position, has_spare, spare = state["random_rest"]
    ours: Any = ("MT19937", state["random_key"], int(position), int(has_spare), spare)
    np.random.set_state(ours)  # noqa: NPY002
    after: Arrays = {}
    try:
        yield after
        ours = np.random.get_state()  # noqa: NPY002
        after.update(random_key=ours[1], random_rest=np.array(ours[2:], dtype=float))
    finally:
        np.random.set_state(users)  # noqa: NPY002
