"""What is known before the next experiment: rivals with their draws, and the study's noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...stats.least_squares import Bounds, LeastSquares, minimise
from ...stats.simulations import WithJacobian
from ...studies.study import Study
from .noise import Noise

_FEW = 12  # parameters
_ITERATIONS = 15


class Done(NamedTuple):
    """An experiment of the study. `times` has those of each measured output."""

    experiment: str
    label: str
    times: dict[str, np.ndarray]
    length: float  # s, from the first stimulus to the last sample


@dataclass(frozen=True, eq=False)
class Rival:
    """One account of the data, as draws `points` [draw, element] with local covariances.

    Each cell of a group has the parameters `ids`, which are `cells[cell] @ point`. What is measured
    are the `contrasts` [contrast, cell] of their curves. A run has one cell and one contrast.
    """

    name: str
    weight: float
    study: Study
    ids: list[str]
    points: np.ndarray
    roots: np.ndarray  # [draw, element, direction]; the covariance is root·rootᵀ
    cells: np.ndarray
    contrasts: np.ndarray
    asked: dict[str, list[int]]  # by parameter, the elements that the question is about

    @classmethod
    def joined(cls, rivals: list[Rival]) -> Rival:
        """The rivals of one study as one. It has the name of the first."""
        return replace(
            rivals[0],
            weight=sum(each.weight for each in rivals),
            points=np.concatenate([each.points for each in rivals]),
            roots=np.concatenate([each.roots for each in rivals]),
        )


@dataclass(frozen=True, eq=False)
class Knowledge:
    """`noises` has, for each output, that of each contrast; the last `tested` are the term's."""

    rivals: list[Rival]
    done: list[Done]
    noises: dict[str, list[Noise]]
    replicates: float
    basis: str  # of the draws, in words
    tested: int = 0
    to_effect: float = 1.0  # takes the last contrast to the term's coefficient
    notes: list[str] = field(default_factory=list)

    @property
    def study(self) -> Study:
        return self.rivals[0].study

    @property
    def recorded(self) -> float:
        """The study's own recording time, in s."""
        return self.replicates * sum(each.length for each in self.done)


def draws_for(parameters: int) -> int:
    """Around each optimum, where there are no posterior samples. A small model's are quick."""
    return 48 if parameters <= _FEW else 12


def stacked_draws(draws: Sequence[Mapping[str, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """The points and the roots."""
    return np.array([each["point"] for each in draws]), np.array([each["root"] for each in draws])


def root_of(covariance: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(variances.clip(0))  # type: ignore[no-any-return]


def perturbed_optimum(
    residuals: LeastSquares, x: np.ndarray, bounds: Bounds, free: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """A draw near the optimum x, by randomised maximum likelihood (Oliver, He and Reynolds 1996).

    `noise` is added to the residuals. For a linear model the draw is exact; for a bent posterior it
    stays on the bend, which a normal draw would leave.
    """

    def shifted(point: np.ndarray, with_jacobian: bool) -> WithJacobian:
        values, slopes = residuals(point, with_jacobian)
        return WithJacobian(values + noise, slopes)

    return minimise(
        shifted, x, bounds, iterations=_ITERATIONS, free=free, tolerance=0.1, left=0.1
    ).x
