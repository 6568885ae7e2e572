"""Each subject's own parameters, by empirical Bayes around the population's.

How far subjects differ, and the noise of one curve, come from the model made linear at the
population's values. Each unit is then fitted with the model itself, and that spread as its prior.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...stats.forward import ForwardModel
from ...stats.least_squares import minimise
from ...stats.simulations import WithJacobian
from ...support.store import Arrays
from .contrasts import whitening
from .population import Population, simulate_each
from .responses import Regression

_ROUNDS = 30  # of expectation-maximisation
_ITERATIONS = 12


class Unit(NamedTuple):
    """Its whitened curves are the sum of `matrices` times the values of the `readouts`."""

    centre: np.ndarray
    target: np.ndarray
    readouts: list[int]
    matrices: list[np.ndarray]


def _curves(unit: Unit, simulated: Sequence[WithJacobian], moved: np.ndarray) -> WithJacobian:
    pairs = [*zip(unit.matrices, simulated, strict=True)]
    chosen = moved if simulated[0].jacobian.size else moved[:0]
    return WithJacobian(
        sum(matrix @ each.values for matrix, each in pairs),  # type: ignore[arg-type]
        sum(matrix @ each.jacobian[:, chosen] for matrix, each in pairs),  # type: ignore[arg-type]
    )


def prepared(
    population: Population, x: np.ndarray, regressions: Sequence[Regression]
) -> tuple[list[Unit], np.ndarray]:
    """Every unit of the cohort, and the standard deviations of the moved parameters among them.

    What the model misses of the mean curves is taken from each unit's, as it is not the unit's own.
    """
    cohort, prior, moved = regressions[0].cohort, population.model.prior, population.effects.moved
    centres = np.clip(population.parameters(x, population.effects.design), prior.lower, prior.upper)
    edges = np.cumsum([0, *(len(each.bins) for each in regressions)])
    units = [Unit(centre, np.zeros(edges[-1]), [], []) for centre in centres]
    errors, measured = np.zeros((2, len(units), edges[-1]))
    for each, begin, end in zip(regressions, edges, edges[1:], strict=False):
        rows, placed = each.series.units, {}
        design = each.design.to_numpy()[rows]
        errors[rows, begin:end] = each.binned - design @ each.model.coefficients(each.binned)
        measured[rows, begin:end] = 1
        for at, views in zip(rows, each.series.views, strict=True):
            for view in views:
                if (key := (view, len(views))) not in placed:
                    own = each.bins @ cohort.views[view].matrix / len(views)
                    placed[key] = np.pad(own, ((begin, edges[-1] - end), (0, 0)))
                units[at].readouts.append(cohort.views[view].readout)
                units[at].matrices.append(placed[key])
    points = np.repeat(centres, [len(unit.readouts) for unit in units], axis=0)
    readouts = [readout for unit in units for readout in unit.readouts]
    simulated = iter(simulate_each(population.model, points, readouts, True))
    curves, slopes = np.zeros(errors.shape), np.zeros((*errors.shape, len(moved)))
    for at, unit in enumerate(units):
        if unit.readouts:
            curves[at], slopes[at] = _curves(unit, [next(simulated) for _ in unit.readouts], moved)
    variance, left = population.effects.deviations**2 / 4, errors
    whiten, used = np.zeros((edges[-1],) * 2), measured.any(axis=1)
    for _ in range(_ROUNDS):
        for each, begin, end in zip(regressions, edges, edges[1:], strict=False):
            own = left[each.series.units, begin:end] / np.sqrt(len(each.series.units))
            whiten[begin:end, begin:end] = whitening(
                own, each.smoothing, each.bins @ each.series.times
            )
        white = whiten @ slopes
        covariance = np.linalg.inv(white.transpose(0, 2, 1) @ white + np.diag(1 / variance))
        shifts = covariance @ white.transpose(0, 2, 1) @ (errors @ whiten.T)[..., None]
        variance = (shifts[..., 0] ** 2 + covariance.diagonal(0, 1, 2))[used].mean(axis=0)
        left = errors - (slopes @ shifts)[..., 0]
    whitened: dict[int, np.ndarray] = {}
    for unit, target in zip(units, (curves + errors) @ whiten.T, strict=True):
        unit.target[:] = target
        for at, matrix in enumerate(unit.matrices):
            if id(matrix) not in whitened:
                whitened[id(matrix)] = matrix, whiten @ matrix  # type: ignore[assignment]
            unit.matrices[at] = whitened[id(matrix)][1]
    return units, np.sqrt(variance)


def _fit(model: ForwardModel, unit: Unit, moved: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """[2, moved parameter]: the estimate and its standard error; NaN if the model fails."""
    last: dict[bytes, WithJacobian] = {}

    def evaluated(own: np.ndarray, _: bool = True) -> WithJacobian:
        if own.tobytes() not in last:  # few steps are refused, so each gets its derivatives at once
            point = unit.centre.copy()
            point[moved] = own
            values, slopes = _curves(unit, model(point, True, unit.readouts), moved)
            residuals = np.append(values - unit.target, (own - unit.centre[moved]) / spread)
            last[own.tobytes()] = WithJacobian(residuals, np.vstack([slopes, np.diag(1 / spread)]))
        return last[own.tobytes()]

    start, bounds = unit.centre[moved], (model.prior.lower[moved], model.prior.upper[moved])
    is_gain = (np.array(model.prior.space.scales)[moved] == "lin") & (bounds[0] < 0)
    # A population can lie at a limit of the valid range, which this engine puts a little nearer.
    for gain in (1, 0.9, 0.5):
        own = np.where(is_gain, gain, 1) * start
        found = minimise(evaluated, own, bounds, iterations=_ITERATIONS, left=0.02)
        if np.isfinite(found.cost):
            slopes = evaluated(found.x).jacobian
            return np.array([found.x, np.sqrt(np.linalg.inv(slopes.T @ slopes).diagonal())])
    return np.full((2, len(moved)), np.nan)


def own_estimates(
    model: ForwardModel, units: Sequence[Unit], moved: np.ndarray, spread: np.ndarray
) -> Arrays:
    absent = np.full((2, len(moved)), np.nan)
    return {
        "found": np.array([_fit(model, u, moved, spread) if u.readouts else absent for u in units])
    }
