"""A jump between bent modes: to the point that has the same place u in another mode's chart."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ..errors import SimulationError
from ..stats.posterior import Posterior
from .atlas import Atlas
from .manifold import Frame, Point, embedded

_ITERATIONS, _TRIES = 12, 4
_THERE, _SAME = 0.05, 0.3  # in posterior deviations
_DAMPING = 1.5  # times the prior's precision, and the miss up to `_FAR`
_FAR = 30.0


def cross(
    posterior: Posterior, atlas: Atlas, start: Frame, random: np.random.Generator
) -> Frame | None:
    """Where the jump lands, if it passes its Metropolis test."""
    here = atlas.mode_of(start.point.y)
    appeals = atlas.appeals * (np.arange(len(atlas.appeals)) != here)
    there = int(random.choice(len(appeals), p=appeals / appeals.sum()))
    place = atlas.place(here, start.residuals)

    def log_density(mode: int, frame: Frame) -> float:
        """Of u, times the chance of aiming from that mode at the other."""
        stretch = np.linalg.slogdet(atlas.projections[mode] @ frame.tangents)[1]
        aim = atlas.appeals[here + there - mode] / (atlas.appeals.sum() - atlas.appeals[mode])
        return float(math.log(aim) - frame.energy - stretch)

    with suppress(SimulationError, np.linalg.LinAlgError):
        if (y := _locate(posterior, atlas, there, place)) is None or atlas.mode_of(y) != there:
            return None
        end = Frame(Point(posterior, y), 1)
        if random.exponential() < log_density(here, start) - log_density(there, end):
            return None
        # A chart can fold, and the search can fail. Then the way back would not lead here.
        if (back := _locate(posterior, atlas, here, place)) is not None:
            return end if np.linalg.norm(start.root @ (back - start.point.y)) < _SAME else None
    return None


def _locate(posterior: Posterior, atlas: Atlas, mode: int, place: np.ndarray) -> np.ndarray | None:
    """The y at that place of the mode, by Levenberg-Marquardt. It depends on nothing else."""
    is_wall = posterior.objective.demands.is_wall

    def miss_at(y: np.ndarray) -> np.ndarray:
        return atlas.place(mode, embedded(posterior.signed_blocks(y), is_wall).values) - place

    y, damping = atlas.means[mode] + atlas.guesses[mode] @ place, _DAMPING
    try:
        miss = miss_at(y)
    except SimulationError:  # off the thin sheet, a vessel often collapses
        nearest = np.linalg.norm(atlas.landmark_places[mode] - place, axis=1).argmin()
        miss = miss_at(y := atlas.landmarks[mode, nearest])
    for _ in range(_ITERATIONS):
        blocks, size = posterior.signed_blocks(y, with_jacobian=True), np.linalg.norm(miss)
        slopes = atlas.projections[mode] @ embedded(blocks, is_wall).jacobian
        if size < _THERE:
            return y - np.linalg.solve(slopes, miss)  # type: ignore[no-any-return]
        precision = min(size, _FAR) * blocks.priors.jacobian.T @ blocks.priors.jacobian
        for _ in range(_TRIES):
            inverse = np.linalg.solve(slopes.T @ slopes + damping * precision, slopes.T)
            step, trials = -inverse @ miss, [(y, miss)]
            with suppress(SimulationError):
                trials.append((y + step, reached := miss_at(y + step)))
                bent = y + step - inverse @ (reached - miss - slopes @ step)
                trials.append((bent, miss_at(bent)))
            y, miss = min(trials, key=lambda trial: float(np.linalg.norm(trial[1])))
            if np.linalg.norm(miss) < size:
                damping /= 2
                break
            damping *= 5
        else:
            return None
    return None
