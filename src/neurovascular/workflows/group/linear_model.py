"""Linear regression on the design, with errors that take the subject as the unit.

The estimate is generalised least squares with a random intercept for each subject. Its error is
the bias-reduced sandwich CR2 (Bell and McCaffrey 2002), which does not rest on that model. In a
paired design this is Student's paired test, and between groups Welch's.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from ...errors import InputError

_LARGEST_RATIO = 100.0  # of the variance between subjects to that within
_FLIPS, _AT_ONCE = 9999, 500
_ENUMERATED = 13  # subjects, up to which every pattern of signs is taken
_FEWEST_TO_FLIP = 7  # subjects; with fewer, signs alone could not give a p below 0.03
_REWEIGHTINGS = 5
_WEBB = np.sqrt([0.5, 1, 1.5])


class Estimates(NamedTuple):
    """Each is [coefficient, outcome]."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    p: np.ndarray
    error: np.ndarray
    freedom: np.ndarray


def by_subject(values: np.ndarray, subjects: np.ndarray, count: int) -> np.ndarray:
    """The sums over each subject's rows."""
    sums = np.zeros((count, *values.shape[1:]))
    np.add.at(sums, subjects, values)
    return sums


def variance_ratio(design: np.ndarray, subjects: np.ndarray, values: np.ndarray) -> float:
    """The variance between subjects over that within, by moments and for all columns together."""
    sizes = np.bincount(subjects)
    spreads = []
    for weight in (0, 1):
        x, y = (
            a - weight * (by_subject(a, subjects, len(sizes)) / sizes.clip(1)[:, None])[subjects]
            for a in (design, values)
        )
        freedom = len(x) - np.linalg.matrix_rank(x, 1e-8) - weight * np.count_nonzero(sizes)
        if freedom < 1:
            return 0.0
        spreads.append(np.sum((y - x @ np.linalg.lstsq(x, y, rcond=1e-8)[0]) ** 2) / freedom)
    return float(np.clip(spreads[0] / max(spreads[1], 1e-300) - 1, 0, _LARGEST_RATIO))


class LinearModel:
    """`design` is [unit, coefficient], and `subjects` numbers each unit's, below `count`.

    A contrast is a coefficient of the design after its columns were made orthonormal, in order.
    """

    def __init__(self, design: np.ndarray, subjects: np.ndarray, count: int, ratio: float) -> None:
        self.design, self.subjects, self.count = design, subjects, count
        sizes = np.bincount(subjects, minlength=count).clip(1)
        self._shrink = ((1 - (1 + ratio * sizes) ** -0.5) / sizes)[subjects, None]
        self._q, r = np.linalg.qr(self._whitened(design))
        self._to_coefficients = np.linalg.inv(r)
        self.leverage = by_subject(self._q[:, :, None] * self._q[:, None], subjects, count)
        strengths, axes = np.linalg.eigh(self.leverage)
        if strengths.max() > 1 - 1e-8:
            raise InputError(
                "An effect of the formula rests on one subject alone, so it has no error. Use a "
                "simpler formula."
            )
        self.adjustment = axes / np.sqrt(1 - strengths)[:, None] @ axes.transpose(0, 2, 1)

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        return values - self._shrink * by_subject(values, self.subjects, self.count)[self.subjects]  # type: ignore[no-any-return]

    @property
    def weights(self) -> np.ndarray:
        """[contrast, unit]: the contrasts of values [unit, outcome] are `weights @ values`."""
        return self._whitened(self._q).T

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        return self._to_coefficients @ self.weights @ values  # type: ignore[no-any-return]

    def scores(self, values: np.ndarray) -> np.ndarray:
        """[subject, contrast, outcome]: what each subject's residuals add to the contrasts."""
        whitened = self._whitened(values)
        return self._scores(whitened - self._q @ (self._q.T @ whitened))

    def _scores(self, residuals: np.ndarray) -> np.ndarray:
        return by_subject(self._q[:, :, None] * residuals[:, None], self.subjects, self.count)

    def scores_without(
        self, term: np.ndarray, values: np.ndarray, groups: np.ndarray
    ) -> np.ndarray:
        """The scores with the coefficients that `term` marks held at 0.

        Each of the `groups` of subjects is weighted by its variance. A few subjects who vary much
        would otherwise pull the fit, and the residuals of all others would take up their error.
        """
        design, whitened = self._whitened(self.design[:, ~term]), self._whitened(values)
        along, moved = map(
            np.array, zip(*map(self._influence, np.flatnonzero(term).tolist()), strict=True)
        )
        expected = np.bincount(groups, (along * moved).sum(axis=(0, 2)))
        roots = np.ones((len(design), 1))
        for _ in range(_REWEIGHTINGS if groups.any() else 1):
            fitted = design @ np.linalg.lstsq(roots * design, roots * whitened, rcond=None)[0]
            scores = self._scores(whitened - fitted)
            squares = (np.einsum("tsc,sco->tso", along, scores) ** 2).sum(axis=(0, 2))
            variances = np.bincount(groups, squares) / expected.clip(1e-300)
            roots = (variances / variances.max()).clip(1e-3)[groups[self.subjects], None] ** -0.5
        return scores

    def _influence(self, coefficient: int) -> tuple[np.ndarray, np.ndarray]:
        """[subject, contrast]: from scores to a part of the error, and that times the leverage."""
        along = self.adjustment @ self._to_coefficients[coefficient]
        return along, (self.leverage @ along[..., None])[..., 0]

    def freedom(self, coefficient: int, chosen: np.ndarray | slice = slice(None)) -> float:
        """Bell and McCaffrey's degrees of freedom, for the error that these subjects give."""
        along, moved = (each[chosen] for each in self._influence(coefficient))
        own, shared = (along * moved).sum(axis=1), (moved**2).sum(axis=1)
        square = own @ own - 2 * own @ shared + np.sum((moved.T @ moved) ** 2)
        return float((own.sum() - shared.sum()) ** 2 / square) if square > 1e-200 else np.inf

    def estimates(self, values: np.ndarray, groups: np.ndarray) -> Estimates:
        """The effects with their 95 % intervals.

        `groups` numbers sets of subjects whose variances may differ.
        """
        value, scores = self.coefficients(values), self.scores(values)
        error, freedom = np.empty((2, *value.shape))
        for at in range(len(value)):
            squares = np.einsum("sc,sco->so", self._influence(at)[0], scores) ** 2
            parts = by_subject(squares, groups, groups.max() + 1)
            each = np.array([self.freedom(at, groups == group) for group in range(len(parts))])
            error[at] = np.sqrt(parts.sum(axis=0))
            with np.errstate(invalid="ignore"):  # Welch and Satterthwaite
                freedom[at] = parts.sum(axis=0) ** 2 / (parts**2 / each[:, None]).sum(axis=0)
        # A feature can be the same in every subject, as a time to peak on a coarse grid.
        error[error <= 1e-12 * np.abs(values).max(axis=0)] = np.nan
        reach = stdtrit(freedom, 0.975) * error
        p = 2 * stdtr(freedom, -abs(value) / error)
        return Estimates(value, value - reach, value + reach, p, error, freedom)

    def involved(self, term: np.ndarray) -> np.ndarray:
        """Whether each subject's data enter the coefficients that `term` marks."""
        sizes = sum(
            (a * m).sum(axis=1) for a, m in map(self._influence, np.flatnonzero(term).tolist())
        )
        return sizes > 1e-12 * np.max(sizes)  # type: ignore[no-any-return]

    def resampled(
        self,
        scores: np.ndarray,
        term: np.ndarray,
        signs: np.ndarray,
        smoothing: np.ndarray | None = None,
    ) -> np.ndarray:
        """[row of `signs`, outcome]: the sum of t² over the term's coefficients.

        This is the restricted wild cluster bootstrap (Cameron, Gelbach and Miller 2008): `scores`
        are those without the term. The variances are multiplied by `smoothing`.
        """
        contrasts = (signs @ scores.reshape(self.count, -1)).reshape(-1, *scores.shape[1:])
        total = np.zeros((len(signs), scores.shape[2]))
        for at in np.flatnonzero(term).tolist():
            along, moved = self._influence(at)
            parts = np.einsum("sc,sco->so", along, scores)
            crossed = signs @ (moved[:, :, None] * parts[:, None]).reshape(self.count, -1)
            pulled = moved.T @ moved @ contrasts - 2 * crossed.reshape(contrasts.shape)
            variance = signs**2 @ parts**2 + (contrasts * pulled).sum(axis=1)
            variance = variance if smoothing is None else variance @ smoothing.T
            floor = 1e-12 * (parts**2).sum(axis=0).max() + 1e-300
            total += (self._to_coefficients[at] @ contrasts) ** 2 / variance.clip(floor)
        return total


def sign_patterns(involved: np.ndarray, seed: int) -> Iterator[np.ndarray]:
    """Blocks [pattern, subject] of a wild bootstrap's weights. The very first is all 1.

    Few subjects get Webb's six values in place of two signs.
    """
    rng, count = np.random.default_rng([25, seed]), int(involved.sum())
    if is_whole := _FEWEST_TO_FLIP <= count <= _ENUMERATED:
        every = 1.0 - 2 * (np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1)
    total = len(every) if is_whole else _FLIPS + 1
    for begin in range(0, total, _AT_ONCE):
        signs = rng.choice([-1.0, 1.0], (min(_AT_ONCE, total - begin), len(involved)))
        if is_whole:
            signs[:, involved] = every[begin : begin + _AT_ONCE]
        elif count < _FEWEST_TO_FLIP:
            signs *= rng.choice(_WEBB, signs.shape)
        if not begin:
            signs[0] = 1
        yield signs


def p_value(statistics: np.ndarray) -> float:
    """The share of them that is as large as the first."""
    return float(np.mean(statistics >= statistics[0] * (1 - 1e-9)))
