"""Levenberg-Marquardt for many series in step, so that numpy is called once for all of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...stats.least_squares import bounded_step
from .design import FINE, FITTED, ROUGH, VoxelModel
from .shapes import ShapeDictionary
from .starts import StartTable
from .tabulation import Table

Engine = str | Table
Rows = np.ndarray | slice
_ALL = slice(None)

_CLOSE = 0.01  # of the cost: within a tenth of a standard error
_NEAR = 0.5  # if no step helps any more and more than this is promised, the fit has not converged
_ON_TABLE = 0.05  # of the cost; if more is promised there, the descent goes on exactly
_SILENT = 3.0  # times the noise: a response that chance gives
_MOST_ROUNDS, _TABLE_ROUNDS = 60, 6
_FIRST_ROUNDS = 2  # before which a step says too little of where a descent will end
_LONGEST_STEP = 2.0  # spreads
_CLEAR = 100.0  # a response of this many times the noise, over all points, needs the finer engine
# Matches are tried if the best explains this R², or costs this much less than no response.
_MATCH_R2, _MATCH_GAIN = 0.1, 10.0
_WEAKENINGS = 4  # of a start's gains, until the model stays in its valid range
_BACK_FROM_LIMIT = 0.7, 0.9, 0.97  # factors on the gains
_SAME_OPTIMUM = 1.0  # spreads
_SMALLEST_NOISE = 1e-10  # of the data's own squares, which is the bound of a study's noise


@dataclass
class Estimates:
    """A point for each series. `curvature` and `gradient` are half those of the cost."""

    x: np.ndarray
    cost: np.ndarray  # infinite where the model fails
    curvature: np.ndarray
    gradient: np.ndarray
    fisher_z: np.ndarray  # [series, observable], as is the next
    variance: np.ndarray
    simulated: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Estimates:
        return Estimates(*(array[rows] for array in vars(self).values()))

    def __setitem__(self, rows: np.ndarray, other: Estimates) -> None:
        for array, new in zip(vars(self).values(), vars(other).values(), strict=True):
            array[rows] = new


class Optima(NamedTuple):
    points: Estimates
    converged: np.ndarray
    at_limit: np.ndarray  # of the model's valid range, which the data would have it pass
    exact: np.ndarray  # whether a series had simulations of its own, or only the shared table


class Batch:
    """Some series' fitted values [series, point], each of which has more than drift in it."""

    def __init__(self, design: VoxelModel, values: np.ndarray) -> None:
        self.design, self.noises = design, list(design.fitted.noises.values())
        cleaned = [noise.cleaned(values) for noise in self.noises]
        self.data = np.hstack(cleaned)
        self.floors = [_SMALLEST_NOISE * (own**2).sum(axis=1) for own in cleaned]
        fisher_z = np.column_stack([*map(lambda n, c: n.first_fisher_z(c), self.noises, cleaned)])
        nothing = np.zeros((len(values), 1, values.shape[1]))
        self.silent = self._judged(
            np.arange(len(values)), np.empty((len(values), 0)), nothing, fisher_z
        )

    def _judged(
        self,
        rows: np.ndarray,
        x: np.ndarray,
        curves: np.ndarray,
        fisher_z: np.ndarray,
        tuned: Rows = _ALL,
    ) -> Estimates:
        """The cost and its derivatives, without the prior.

        `curves` [series, 1 + parameter, point]: a response, its slopes.
        """
        simulated, count = curves[:, 0].copy(), x.shape[1]
        curves[:, 0] -= self.data[rows]
        cost, products = np.zeros(len(rows)), np.zeros((len(rows), count + 1, count + 1))
        fisher_z, variance = fisher_z.copy(), np.empty(fisher_z.shape)
        for at, (noise, floor) in enumerate(zip(self.noises, self.floors, strict=True)):
            own = curves[:, :, noise.rows]
            fisher_z[tuned, at] = noise.tuned(
                own[tuned, 0], fisher_z[tuned, at], floor[rows][tuned]
            )
            gram, logs = noise.products(own, fisher_z[:, at])
            squares = np.maximum(gram[:, 0, 0], floor[rows])
            variance[:, at] = squares / noise.freedom
            cost += noise.cost(squares, logs)
            products += gram / variance[:, at, None, None]
        return Estimates(
            x, cost, products[:, 1:, 1:], products[:, 1:, 0], fisher_z, variance, simulated
        )

    def at(
        self,
        rows: np.ndarray,
        x: np.ndarray,
        fisher_z: np.ndarray,
        engine: Engine,
        tuned: Rows = _ALL,
    ) -> Estimates:
        """Evaluate each of these series at its own point.

        The noise of the `tuned` ones starts from `fisher_z`.
        """
        design = self.design
        curves = design.curves(FITTED, x, engine) if isinstance(engine, str) else engine(FITTED, x)
        curves[failed := np.isnan(curves[:, 0, 0])] = 0
        points = self._judged(rows, x.copy(), curves, fisher_z, tuned)
        values, slopes = design.priors(x)
        points.cost += np.where(failed, np.inf, (values**2).sum(axis=1))
        points.gradient += (values[:, None] @ slopes)[:, 0]
        points.curvature += slopes.transpose(0, 2, 1) @ slopes + design.bounds_precision
        return points

    def _step(
        self, points: Estimates, damping: np.ndarray, with_gains: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The step, and by how much it promises to lower the cost."""
        design, (x, gradient) = self.design, (points.x, points.gradient)
        identity = np.eye(x.shape[1])
        matrix = points.curvature + damping[:, None, None] * identity / design.spread**2
        held = ((x <= design.lower) & (gradient > 0)) | ((x >= design.upper) & (gradient < 0))
        held[:, design.gains] |= not with_gains
        steps, _ = bounded_step(matrix, gradient, design.lower - x, design.upper - x, held)
        bent = (points.curvature @ steps[..., None])[..., 0]
        return steps, -(steps * (2 * gradient + bent)).sum(axis=1)

    def _moved(self, points: Estimates, steps: np.ndarray) -> np.ndarray:
        """A step along the curved valley in which one gain makes up for the other parameters.

        The response is about the gain times an exponential of the others. The gain is chosen to
        give it the size that the linear step predicts.
        """
        design, x = self.design, points.x + steps
        if len(design.gains) == 1:
            (gain,) = design.gains
            row = points.curvature[:, gain] - design.precision[gain]
            others = (row * steps).sum(axis=1) / row[:, gain].clip(1e-300) - steps[:, gain]
            growth = np.divide(
                others, points.x[:, gain], where=points.x[:, gain] != 0, out=0 * others
            )
            is_small = np.abs(growth) < 1
            x[is_small, gain] = (x[:, gain] + others)[is_small] * np.exp(-growth[is_small])
        return np.clip(x, design.lower, design.upper)  # type: ignore[no-any-return]

    def _promise(self, points: Estimates) -> np.ndarray:
        return np.abs(self._step(points, np.zeros(len(points.x)))[1])

    def _may_beat(self, points: Estimates, rival: Estimates) -> np.ndarray:
        """Whether a descent leads its rival, or heads for another optimum that may be better."""
        steps, promised = self._step(points, np.zeros(len(points.x)))
        gap = np.abs(points.x + steps - rival.x) / self.design.spread
        is_other = gap.max(axis=1) > _SAME_OPTIMUM
        return (points.cost < rival.cost) | (
            is_other & (points.cost - 2 * np.abs(promised) < rival.cost)
        )

    def _descend(
        self,
        best: Estimates,
        busy: np.ndarray,
        engine: Engine,
        rival: Estimates | None = None,
        with_gains: bool = True,
    ) -> None:
        """In a curved valley a good step often raises the cost, and the next one comes back to the
        floor. So a step may go on once from a worse point, if that promises enough.

        A descent that cannot beat its `rival` is given up.
        """
        design, now = self.design, best[np.arange(len(best.x))]
        damping, astray = np.zeros(len(best.x)), np.zeros(len(best.x), bool)
        for done in range(_MOST_ROUNDS if isinstance(engine, str) else _TABLE_ROUNDS):
            busy = busy[astray[busy] | (self._promise(now[busy]) > _CLOSE)]
            if rival is not None and done >= _FIRST_ROUNDS:
                busy = busy[astray[busy] | self._may_beat(now[busy], rival[busy])]
            steps, promised = self._step(now[busy], damping[busy], with_gains)
            while (far := (np.abs(steps) > _LONGEST_STEP * design.spread).any(axis=1)).any():
                damping[busy[far]] = 2 * damping[busy[far]] + 0.5
                steps, promised = self._step(now[busy], damping[busy], with_gains)
            going = astray[busy] | (np.abs(promised) > _CLOSE / 10)
            if not len(busy := busy[going]):
                return
            x = self._moved(now[busy], steps[going])
            # On the table, a step that gains so little keeps the residuals' correlation.
            tuned = (np.abs(promised[going]) > _NEAR) | isinstance(engine, str)
            trial = self.at(busy, x, now.fisher_z[busy], engine, tuned)
            gain = (now.cost[busy] - trial.cost) / np.abs(promised[going]).clip(1e-12)
            better = trial.cost < best.cost[busy]
            hopeful = (
                ~better & ~astray[busy] & (trial.cost - self._promise(trial) < best.cost[busy])
            )
            best[busy[better]] = trial[better]
            now[busy] = best[busy]
            now[busy[hopeful]], astray[busy] = trial[hopeful], hopeful
            old = damping[busy]
            damping[busy] = np.select(
                [hopeful, ~better, gain < 0.3, gain > 0.7],
                [old, 4 * old + 1, 2 * old + 0.5, old / 3],
                old,
            )

    def _try(self, best: Estimates, rows: np.ndarray, starts: np.ndarray) -> None:
        """Descend from the `starts` of these rows, and keep whatever ends lower."""
        everyone, waiting, x = np.arange(len(self.data)), rows, starts.copy()
        other = best[everyone]
        for _ in range(_WEAKENINGS):
            if len(waiting):
                other[waiting] = self.at(waiting, x[waiting], best.fisher_z[waiting], ROUGH)
                waiting = waiting[~np.isfinite(other.cost[waiting])]
                x[np.ix_(waiting, self.design.gains)] *= 0.7
        self._descend(other, rows := rows[np.isfinite(other.cost[rows])], ROUGH, rival=best)
        behind = rows[other.cost[rows] > best.cost[rows]]
        self._follow_limit(other, behind[self._may_beat(other[behind], best[behind])])
        better = everyone[other.cost < best.cost]
        best[better] = other[better]

    def _try_matches(self, best: Estimates, shapes: ShapeDictionary) -> None:
        everyone, matches = np.arange(len(self.data)), shapes.matches(self.data)
        nothing = np.empty((len(everyone), 0))
        first = self._judged(everyone, nothing, matches.curves[:, None], self.silent.fisher_z)
        responds = (first.cost < self.silent.cost - _MATCH_GAIN) | (matches.r2[:, 0] > _MATCH_R2)
        responds |= self._is_worse_than_none(best)
        for x, r2 in zip(matches.x.transpose(1, 0, 2), matches.r2.T, strict=True):
            self._try(best, everyone[responds & (r2 > matches.r2[:, 0] / 2)], x)

    def _is_worse_than_none(self, best: Estimates) -> np.ndarray:
        """A series' optimum cannot cost more than no response at the centre of the prior."""
        return ~(best.cost < self.silent.cost + self.design.least_prior_cost + _NEAR)

    def _scaled(self, best: Estimates, rows: np.ndarray, factor: float) -> Estimates:
        """These series' points, with their gains multiplied by `factor`."""
        design, x = self.design, best.x[rows]
        x[:, design.gains] *= factor
        return self.at(rows, np.clip(x, design.lower, design.upper), best.fisher_z[rows], ROUGH)

    def _follow_limit(self, best: Estimates, rows: np.ndarray) -> np.ndarray:
        """Go on where a descent has stopped at a limit of the valid range; true for those series.

        Steps there point across the limit. With weaker gains held, the other parameters can move.
        """
        everyone, at_limit = np.arange(len(self.data)), np.zeros(len(self.data), bool)
        rows = rows[np.isfinite(best.cost[rows]) & (self._promise(best[rows]) > _NEAR)]
        if len(rows) and len(self.design.gains):
            at_limit[rows] = ~np.isfinite(self._scaled(best, rows, 1.05).cost)
        for factor in _BACK_FROM_LIMIT if at_limit.any() else ():
            rows, other = everyone[at_limit], best[everyone]
            other[rows] = self._scaled(best, rows, factor)
            for with_gains in (False, True):
                self._descend(other, rows[np.isfinite(other.cost[rows])], ROUGH, None, with_gains)
            better = everyone[other.cost < best.cost]
            best[better] = other[better]
        return at_limit

    def fitted(self, table: StartTable, shapes: ShapeDictionary) -> Optima:
        rows, (starts, safe) = np.arange(len(self.data)), table.starts(self.data)
        best = self.at(rows, starts, self.silent.fisher_z, ROUGH)
        if len(failed := rows[~np.isfinite(best.cost)]):
            best[failed] = self.at(failed, safe[failed], self.silent.fisher_z[failed], ROUGH)
        self._descend(best, rows[np.isfinite(best.cost)], ROUGH)
        if len(shapes.x):
            self._try_matches(best, shapes)
        quiet = np.tile(self.design.centre, (len(rows), 1))
        quiet[:, self.design.gains] = 0
        self._try(best, rows[self._is_worse_than_none(best)], quiet)
        return self._finished(best, rows)

    def strength(self, points: Estimates) -> np.ndarray:
        """The size of each response, in units of its noise."""
        pairs = zip(self.noises, points.variance.T, strict=True)
        return np.sqrt(sum((n.cleaned(points.simulated) ** 2).sum(axis=1) / v for n, v in pairs))  # type: ignore[no-any-return]

    def _finished(self, best: Estimates, rows: np.ndarray) -> Optima:
        """The `rows` have been simulated exactly."""
        at_limit, is_exact = self._follow_limit(best, rows), np.isin(range(len(best.x)), rows)
        needs_care = (self.strength(best) > _CLEAR) | (self._promise(best) > _NEAR)
        if len(fine := np.flatnonzero(is_exact & np.isfinite(best.cost) & needs_care & ~at_limit)):
            best[fine] = self.at(fine, best.x[fine], best.fisher_z[fine], FINE)
            self._descend(best, fine[np.isfinite(best.cost[fine])], FINE)
        reached = self._promise(best) < _NEAR
        return Optima(best, reached | at_limit, at_limit & ~reached, is_exact)

    def _settled_on(self, table: Table, best: Estimates, rows: np.ndarray) -> np.ndarray:
        """Take a last step for these rows; true where the optimum is near enough to an entry.

        The cost jumps a little from entry to entry, so that step is judged by its gradient.
        """
        steps, promised = self._step(best[rows], np.zeros(len(rows)))
        if (going := (promised > _CLOSE / 2) & (promised < _NEAR)).any():
            own = rows[going]
            last = self.at(
                own, self._moved(best[own], 0.8 * steps[going]), best.fisher_z[own], table, own[:0]
            )
            is_closer = self._promise(last) < promised[going]
            best[own[is_closer]] = last[is_closer]
        strength = self.strength(found := best[rows])
        is_settled = self._promise(found) < np.where(strength < _SILENT, _NEAR, _ON_TABLE)
        return table.holds(found.x, strength) & is_settled  # type: ignore[no-any-return]

    def on_table(self, table: Table) -> tuple[Estimates, np.ndarray]:
        """The optima on the table, and whether each stands."""
        everyone, (first, second, is_rival) = np.arange(len(self.data)), table.starts(self.data)
        best = self.at(everyone, first, self.silent.fisher_z, table)
        self._descend(best, everyone, table)
        if len(rows := everyone[is_rival]):
            other = best[everyone]
            other[rows] = self.at(rows, second[rows], best.fisher_z[rows], table)
            self._descend(other, rows, table, rival=best)
            best[other.cost < best.cost] = other[other.cost < best.cost]
        return best, self._settled_on(table, best, everyone)

    def tabulated(self, table: Table) -> Optima:
        """An optimum that does not stand gets an entry of its own, or else an exact descent."""
        best, stands = self.on_table(table)
        rows = np.flatnonzero(is_apart := ~stands)
        if len(rows) and len((own := Table(self.design, table.usual, best.x[rows], [FITTED])).x):
            best[rows] = self.at(rows, best.x[rows], best.fisher_z[rows], own)
            self._descend(best, rows, own)
            rows = rows[~self._settled_on(own, best, rows)]
        if len(rows):
            best.cost[rows] = np.inf
            self._try(best, rows, best.x)
        _, converged, at_limit, _ = self._finished(best, rows)
        return Optima(best, converged & ~self._is_worse_than_none(best), at_limit, is_apart)
