"""Active learning: the surrogate gets its next examples where its own trajectories end.

That is so whether the model would accept them or not. So it learns of the basins that it has
imagined, and of what lies just beyond what it knows. The design points are no draws, and their
Metropolis test is lenient.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Objective
from ...stats.posterior import Posterior
from ...support.store import Arrays, Store
from ..compose import Cycle
from ..kernels.hmc import hmc
from ..kernels.metropolis import accepts
from ..options import Options
from ..state import Point, State, new_tally
from ..target import Target
from ..tuning import Design, Kernels, Tuning
from .examples import Examples, example_at, principal_directions
from .leapfrog import Leapfrog
from .model import Surrogate
from .training import trained

_CHUNK = 100  # design points in one call on a worker
_TRAJECTORIES = 3  # from each; they are a quarter as long as a chain's
_TEMPERATURES = (1.0, 1.0, 1.3, 1.7)  # hot ones teach the tails, and the passes between modes
_LENIENCE = 2.0  # in potential
_SCATTER = 0.2  # of the local width, for an example near a point that the surrogate misses
_RENEWED = 0.25  # the share of design points that each window replaces with its draws
_FAVOUR = 6.0  # for draws that the surrogate misses
_FIRST_STEP_SIZE, _GROWTH = 0.05, 1.4  # the second multiplies the trajectories' reach each window
_TUNING = 300  # trajectories


def is_missed(
    surrogate: Surrogate, y: np.ndarray, potentials: np.ndarray, options: Options
) -> np.ndarray:
    """Whether the surrogate puts each point too high. None of its proposals leaves such a one."""
    errors = potentials - [surrogate.potential(each) for each in y]
    return errors < np.median(errors) - options.missed_by  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Learner:
    objective: Objective
    options: Options
    seed: list[int]
    store: Store

    def improved(
        self,
        tuning: Tuning,
        y: np.ndarray,
        missed: np.ndarray,
        known: list[Examples],
        number: int,
        effort: float,
    ) -> tuple[Tuning, Examples]:
        """The tuning with a surrogate that has learned from the draws `y` of window `number`."""
        rng, options, old = np.random.default_rng(self.seed), self.options, tuning.surrogate
        tuning = replace(tuning, design=self._renewed(tuning, y, missed, rng))
        calls = {
            chunk: (self.objective, tuning, options, [*self.seed, chunk + 1], chunk)
            for chunk in range(math.ceil(options.design_points / _CHUNK))
        }
        chunks = [*self.store.map("examples", _explore, calls).values()]
        found = {key: np.concatenate([c[key] for c in chunks if key in c]) for key in chunks[0]}
        news = Examples(*(found[name] for name in Examples._fields))
        axes, extent = _mass_matrix(found["metrics"], found["design"])
        examples = Examples.joined([*known, news])
        known.clear()  # they are large
        is_hard, store = self.objective.demands.is_hard, self.store
        new = trained(
            examples, is_hard, old, effort, options, rng, store.pool.count, store.deadline
        )
        new = new._replace(axes=axes, reach=np.minimum(2 * extent, _GROWTH**number))
        size = tuned_step_size(
            new, float(old.step_size) if old else _FIRST_STEP_SIZE, y, options, rng
        )
        assert tuning.design is not None
        design = tuning.design._replace(y=found["design"], potentials=found["potentials"])
        return replace(
            tuning, surrogate=new._replace(step_size=np.array(size)), design=design
        ), news

    def _renewed(
        self, tuning: Tuning, y: np.ndarray, missed: np.ndarray, rng: np.random.Generator
    ) -> Design:
        weights, count = np.where(missed, _FAVOUR, 1), self.options.design_points
        points, potentials = rng.choice(y, count, p=weights / weights.sum()), np.full(count, np.nan)
        if (old := tuning.design) is None:
            target = Target(Posterior(self.objective, tuning.loose_screening))
            return Design(points, potentials, principal_directions(target, points[:_CHUNK]))
        stay = rng.random(count) > _RENEWED
        points[stay], potentials[stay] = old.y[stay], old.potentials[stay]
        # A chain may reach a light mode only after the warm-up, and must then be able to leave it.
        modes, options = tuning.modes, self.options
        heavy = modes.y[modes.energies < modes.energies.min() + options.hopeless]
        anew = rng.random(count) < options.at_the_modes
        points[anew], potentials[anew] = rng.choice(heavy, anew.sum()), np.nan
        return Design(points, potentials, old.directions)


def tuned_step_size(
    surrogate: Surrogate, size: float, y: np.ndarray, options: Options, rng: np.random.Generator
) -> float:
    """The leapfrog's step size by Robbins-Monro, with trajectories from the draws `y`."""
    leapfrog = Leapfrog(surrogate)
    for number, start in enumerate(rng.choice(y, _TUNING)):
        tally = new_tally()
        hmc(leapfrog, size, options.leapfrog_steps).step(rng, State.at(start, rng), tally)
        excess = tally["hmc", "probability"] - options.leapfrog_acceptance
        size *= math.exp(excess * 4 / (number + 10))
    return size


def _explore(
    objective: Objective, tuning: Tuning, options: Options, seed: list[int], chunk: int
) -> Arrays:
    """Move one chunk of the design points, and take an example where each move ends."""
    kernels, rng = Kernels(objective, tuning, options), np.random.default_rng(seed)
    target, surrogate, design = kernels.screening, tuning.surrogate, tuning.design
    assert design is not None
    rows, widths = slice(chunk * _CHUNK, (chunk + 1) * _CHUNK), design.y.std(axis=0).clip(1e-9)
    points, potentials = design.y[rows].copy(), design.potentials[rows].copy()
    for at in np.flatnonzero(np.isnan(potentials)).tolist():
        potentials[at] = target.loose_potential(Point(points[at]))
    missed, movers = np.ones(len(points), bool), []
    if surrogate is not None:
        missed, size = is_missed(surrogate, points, potentials, options), float(surrogate.step_size)
        for temperature in _TEMPERATURES:
            plain = hmc(kernels.leapfrog, size, options.leapfrog_steps // 4, temperature)
            movers.append((Cycle([plain] * _TRAJECTORIES), temperature))
    examples, roots = [], []
    for at, state in enumerate(State.at(y.copy(), rng) for y in points):
        with suppress(SimulationError):
            if surrogate is None or missed[at]:
                tangent = target.tangent(state.point)
                end = Point(state.point.y + _SCATTER * tangent.axes @ state.momentum)
                roots.append(tangent.root)
                examples.append(example_at(target, end, design.directions, widths, rng))
                continue
            mover, temperature = movers[at % len(movers)]
            end = mover.step(rng, state, new_tally()).point
            examples.append(example_at(target, end, design.directions, widths, rng))
            reached = target.loose_potential(end)
            rise = reached - surrogate.at(end) - potentials[at] + surrogate.at(state.point)
            if accepts(rng, _LENIENCE - rise / temperature):
                points[at], potentials[at] = end.y, reached
                roots.append(target.tangent(end).root)
    metrics = np.reshape([root.T @ root for root in roots], (-1, len(widths), len(widths)))
    ends = {"design": points, "potentials": potentials, "metrics": metrics}
    return ends | Examples.joined(examples)._asdict()


def _mass_matrix(metrics: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A root of the inverse mass matrix, and the largest standard deviation along its columns.

    A bent sheet is far wider than it is thick at any place, so this is the two's geometric mean.
    """
    sizes = np.trace(metrics, axis1=1, axis2=2)
    mean = np.average(metrics, axis=0, weights=np.minimum(1, np.quantile(sizes, 0.9) / sizes))
    thin = np.linalg.inv(np.linalg.cholesky(mean)).T
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(np.linalg.solve(thin, points.T))))
    widths = np.maximum(variances, 1) ** 0.25
    return thin @ directions * widths, widths.max()
