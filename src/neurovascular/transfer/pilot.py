"""Pilot fits, which settle the kernel's length and the signals' levels before the real fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import convolve1d

from ..errors import InputError
from ..support.progress import log
from .autocorrelation import deviance
from .convolution import residuals_of, response, score
from .drift import Drift
from .input_levels import resting_level
from .methods import ShapeFit
from .optimisers import polish, search_roughly
from .preprocessing import Pair, binned
from .results import Kernel
from .shapes import DURATION, Shape
from .signals import Signal, regular_times
from .smooth_deconvolution import PenalisedRegression

T = TypeVar("T")

_REJECTED = 3.84  # a deviance; χ² with 1 degree of freedom exceeds it in 5 % of cases
_MOST_CUT_OFF = 0.005  # of a shape's area
_CLEARLY_BETTER = 12.0  # a deviance; high, because a longer kernel has many delays to choose from
_NEEDED = 16.3  # a deviance; χ² with 3 degrees of freedom exceeds it in 0.1 % of cases
_OTHER_GAIN = 0.05  # of the gain
_NEARLY_WHOLE = 0.05  # of a shape's area, cut off
_LEAST_EXPONENT = 1.1
_PILOT_LAGS = 150
_MOST_ROUNDS = 6
_SETTLED = 1e-3  # of the input's range


def _lengths(pair: Pair, factor: float, share: float) -> Iterator[float]:
    """Rising lengths in s, up to a `share` of the record; a far longer kernel is like drift."""
    record = float(pair.grid[-1] - pair.grid[0])
    longest = min(share * record, 2 * (pair.high_pass or np.inf))
    length = min(max(DURATION, 5 * pair.dt), record)
    yield length
    while length * 1.1 < longest:
        length = min(length * factor, longest)
        yield length


def _with_level(
    pair: Pair, fit: Callable[[Pair], tuple[np.ndarray, T]], is_known: bool
) -> tuple[Pair, T]:
    """Fit the input's level before the record, by Gauss-Newton steps around the kernel's `fit`.

    The guess at it stays unless the data reject it, and the level stays within the input's range.
    """
    guessed, (kernel, first) = pair, fit(pair)
    if is_known or not (np.isfinite(kernel).all() and kernel.any()):
        return guessed, first
    residuals, span = residuals_of(pair, kernel), np.ptp(pair.x)
    for _ in range(_MOST_ROUNDS):
        pair = replace(pair, pilot=kernel)
        change = Drift(pair).level_change((pair.y - response(pair, kernel))[pair.scored])
        if not change:
            return guessed, first
        free = pair.level + change
        level = float(np.clip(free, min(pair.x.min(), 0), max(pair.x.max(), 0)))
        is_settled = abs(level - pair.level) < _SETTLED * span
        pair = replace(pair, level=level, pilot=kernel if level == free else None)
        kernel, found = fit(pair)
        if is_settled:
            break
    if deviance(residuals @ residuals, residuals_of(pair, kernel), pair.y) > _REJECTED:
        return pair, found
    return guessed, first


def _coarser(pair: Pair, factor: int) -> Pair:
    """The pair of signals with `factor` steps in one.

    The input is summed, so a kernel keeps its values.
    """
    if factor == 1:
        return pair
    weights = np.ones(factor) if factor % 2 else np.convolve(np.ones(factor), [0.5, 0.5])
    summed = convolve1d(np.append(pair.before, pair.x), weights, mode="nearest")
    first = len(pair.before)
    return replace(
        pair,
        grid=pair.grid[::factor],
        x=summed[first::factor],
        dt=pair.dt * factor,
        before=summed[first % factor : first : factor],
        level=pair.level * factor,
    )


def _without_jump(shape: Shape) -> Shape:
    """A gamma that starts with a jump has a heavy tail, which would ask for any length."""
    raised = {
        name: replace(each, start=max(each.start, _LEAST_EXPONENT), lower=_LEAST_EXPONENT)
        for name, each in shape.parameters.items()
        if name in shape.exponents and each.lower < _LEAST_EXPONENT < each.upper
    }
    return replace(shape, parameters=shape.parameters | raised)


class _ShapePilot(NamedTuple):
    fit: ShapeFit  # at the pair's own step, with the pilot's values as its hint
    level: float
    level_is_free: bool
    residuals: np.ndarray
    cut_off: float


def _fit_roughly(
    fit: ShapeFit, pair: Pair, is_known: bool, rng: np.random.Generator
) -> _ShapePilot:
    factor = max(1, round(len(fit.lags) / _PILOT_LAGS))
    coarse, latest = replace(fit, shape=_without_jump(fit.shape), lags=fit.lags[::factor]), None

    def fitted(pair: Pair) -> tuple[np.ndarray, tuple[Kernel, float]]:
        nonlocal latest
        landscape = coarse.landscape(pair)
        if latest is None or not landscape.searched:
            latest = search_roughly(landscape, landscape.start, rng)
        else:
            latest = polish(landscape, latest, 20)
        run = coarse.kernel(landscape, latest)
        return run.values, (run, float(landscape.cut_off(run.parameters)))

    pair, (run, cut_off) = _with_level(_coarser(pair, factor), fitted, is_known)
    return _ShapePilot(
        replace(fit, hint=run.parameters),
        pair.level / factor,
        pair.pilot is not None,
        residuals_of(pair, np.nan_to_num(run.values)),
        cut_off,
    )


def _thinned(pair: Pair, length: float) -> Pair:
    """With no more samples of the output than a pilot fit of this `length` has steps."""
    time, y = binned(pair.time[pair.scored], pair.y[pair.scored], length / _PILOT_LAGS)
    return replace(pair, time=time, y=y, scored=np.ones(len(y), bool), interpolation="linear")


def _kernel_of(fit: ShapeFit) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.nan_to_num(fit.shape.function(fit.lags, fit.hint or {}), posinf=0, neginf=0)


def pilot_shape(
    pair: Pair,
    lasting: Callable[[float], ShapeFit],
    duration: float | None,
    level_is_known: bool,
    rng: np.random.Generator,
) -> tuple[Pair, ShapeFit, np.ndarray]:
    """The pair with its level, the fit of the right length, and the pilot's kernel.

    The length is doubled if a longer shape fits clearly better. Where the fitted shape is cut off,
    less will do: a significant gain, or that twice the length holds nearly all of it.
    """
    lengths = iter([duration]) if duration else _lengths(pair, 2, 1)
    first = lasting(next(lengths))
    quick = _thinned(pair, first.lags[-1])
    best = _fit_roughly(first, quick, level_is_known, rng)
    for length in lengths:
        is_cut_off = best.cut_off > _MOST_CUT_OFF
        if not is_cut_off and length > 4.1 * best.fit.lags[-1]:
            break
        longer = _fit_roughly(lasting(length), quick, level_is_known, rng)
        gain = deviance(best.residuals @ best.residuals, longer.residuals, quick.y)
        completes = length < 2.1 * best.fit.lags[-1] and longer.cut_off < _NEARLY_WHOLE
        if gain > _CLEARLY_BETTER or (is_cut_off and (completes or gain > _REJECTED)):
            best = longer
    kernel = _kernel_of(best.fit)
    pilot = kernel if best.level_is_free else None
    return replace(pair, level=best.level, pilot=pilot), best.fit, kernel


def misses_a_part(
    pair: Pair, fit: ShapeFit, richer: ShapeFit, level_is_known: bool, rng: np.random.Generator
) -> bool:
    """Whether the `richer` shape fits clearly better than the pilot `fit`, with another gain."""
    quick, kernel = _thinned(pair, min(fit.lags[-1], DURATION)), _kernel_of(fit)
    other = _fit_roughly(richer, replace(quick, pilot=None), level_is_known, rng)
    residuals = residuals_of(quick, kernel)
    is_better = deviance(residuals @ residuals, other.residuals, quick.y) > _NEEDED
    change = abs(_kernel_of(other.fit).sum() - kernel.sum())
    return bool(is_better and change > _OTHER_GAIN * abs(kernel.sum()))


def pilot_deconvolution(
    pair: Pair, lags: int | None, level_is_known: bool
) -> tuple[Pair, np.ndarray]:
    """The pair with its level, and a smooth kernel of the length with the best evidence."""

    def settled(count: int) -> PenalisedRegression:
        def fitted(pair: Pair) -> tuple[np.ndarray, PenalisedRegression]:
            regression = PenalisedRegression(pair, count)
            return regression.kernel(regression.weight()), regression

        return _with_level(pair, fitted, level_is_known)[1]

    lengths = _lengths(pair, 1.5, 0.5)
    counts = [lags] if lags else [len(regular_times(length, pair.dt)) for length in lengths]
    best, passed_over = settled(counts[0]), 0
    for count in counts[1:]:
        longer = settled(count)
        shorter = PenalisedRegression(longer.pair, best.lags)  # with the same baseline
        if longer.criteria(longer.samples).min() < shorter.criteria(longer.samples).min():
            best, passed_over = longer, 0
        elif (passed_over := passed_over + 1) == 2:
            break
    return best.pair, best.kernel(best.weight())


def with_fitted_level(pair: Pair, kernel: np.ndarray, level_is_known: bool) -> Pair:
    """The pair with its level, for a kernel that is given."""
    return _with_level(pair, lambda _: (kernel, None), level_is_known)[0]


def in_percent_of_rest(
    source: Signal, target: Signal, pair: Pair, kernel: np.ndarray, is_fixed: bool = False
) -> tuple[Signal, Pair]:
    """An output in % is referred anew to its fitted level while the input rests.

    A fitted kernel changes its size with the output. One that `is_fixed` does not.
    """
    if not target.percent_factor:
        return target, pair
    whole = 100 * target.percent_factor  # what a raw value of 0 lies below the baseline
    rest = 0.0 if source.is_boxcar else resting_level(pair.x)
    level = score(pair, kernel).offset + rest * kernel.sum()
    if is_fixed:
        evoked = np.mean(response(pair, kernel)[pair.scored]) - rest * kernel.sum()
        level /= 1 + evoked / whole
    if not level / whole > -1:
        raise InputError(
            f"{target.source} would not be above 0 while the input rests at {rest:g}, so it has no "
            "baseline to take a change in % from. Subtract its resting value from the input."
        )
    log.info(
        f"{target.source}: its fitted baseline, for an input of {rest:g}, lies "
        f"{100 * level / whole:+.3g} % from that. Changes are in % of this baseline."
    )
    scale = whole / (whole + level)
    target = replace(target, value=scale * (target.value - level))
    return target, replace(pair, y=scale * (pair.y - level))
