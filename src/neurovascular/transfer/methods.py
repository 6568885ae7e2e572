"""From a treated pair to ranked kernels, by deconvolution or by fitting a shape."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from . import optimisers
from .autocorrelation import deviance
from .convolution import residuals_of
from .deconvolution import UNFINISHED, deconvolve
from .drift import Drift
from .plausibility import ONSET_FLAGS, doubts, flags
from .preprocessing import Pair
from .results import Kernel, scored_kernel
from .shape_cost import ON_BOUND, Landscape
from .shapes import Parameter, Shape
from .smooth_deconvolution import PenalisedRegression

_CLEAR_GAIN = 1e-3  # of the RSS; an iteration that gains less is the last
_REJECTED = 6.0  # a deviance; χ² with 2 degrees of freedom exceeds it in 5 % of cases
_CLEAR_RESPONSE = 18.5  # a deviance; χ² with 4 degrees of freedom exceeds it in 0.1 % of cases
_MOST_LOST = 0.1  # of the variance that a gamma with too sudden an onset explains


@dataclass(frozen=True)
class Deconvolution:
    """A deconvolution. Without a `ridge`, the data choose how smooth it is."""

    method: str
    lags: int
    ridge: float | None

    def estimate(self, pair: Pair, rng: np.random.Generator) -> list[Kernel]:
        regression = PenalisedRegression(pair, self.lags)
        if self.method == "fourier":
            values = regression.by_division(self.ridge)
        elif self.ridge is None:
            values = regression.kernel(regression.weight())
        else:
            values = regression.with_ridge(self.ridge)
        reasons = flags(doubts(values[None], pair.dt))
        return [scored_kernel(pair, values, flags=reasons, stop="solved")]


@dataclass(frozen=True)
class IliskiDeconvolution:
    method: str
    lags: int | None
    ridge: float

    def estimate(self, pair: Pair, rng: np.random.Generator) -> list[Kernel]:
        kept = None if pair.scored.all() else pair.scored
        values, offset, stop = deconvolve(self.method, pair.x, pair.y, self.lags, self.ridge, kept)
        reasons = flags(doubts(values[None], pair.dt, iliski=True))
        if stop == UNFINISHED:
            reasons += ("the input does not determine it: set a ridge",)
        return [scored_kernel(pair, values, offset, flags=reasons, stop=stop)]


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """`hint` is a pilot fit's values, which the global search tries instead of the start."""

    shape: Shape
    lags: np.ndarray
    optimiser: str = "global"
    runs: int = 1
    iterations: int = 1
    fixed: Mapping[str, float] = field(default_factory=dict)
    hint: Mapping[str, float] | None = None

    def landscape(self, pair: Pair) -> Landscape:
        return Landscape(pair, self.lags, self.shape, self.fixed)

    def estimate(self, pair: Pair, rng: np.random.Generator) -> list[Kernel]:
        return self.search(self.landscape(pair), rng)

    def search(self, landscape: Landscape, rng: np.random.Generator) -> list[Kernel]:
        """Every run of every iteration, by rising RSS, but a plausible one first."""
        ranked: list[Kernel] = []
        start = landscape.start
        if self.hint and self.optimiser == "global":
            start = landscape.point(self.hint)
        for iteration in range(1, self.iterations + 1):
            before = _records(ranked)
            found = optimisers.search(landscape, self.optimiser, start, self.runs, rng)
            ranked = _ranked([*ranked, *(self.kernel(landscape, *f, iteration) for f in found)])
            if self.optimiser == "global" and landscape.searched and _is_misshapen(ranked[0]):
                restricted = optimisers.search_globally(landscape, start, rng, plausible_only=True)
                if not _is_misshapen(kernel := self.kernel(landscape, *restricted, iteration)):
                    ranked = _ranked([*ranked, kernel])
            if not landscape.searched or not any(_records(ranked) < (1 - _CLEAR_GAIN) * before):
                break
            leader = next((run for run in ranked if not run.flags), ranked[0])
            start = landscape.point(leader.parameters)
        if math.isnan(ranked[0].rss):
            raise InputError(
                "the kernel is infinite or undefined for every set of values that was tried. "
                "Check the formula at t = 0, the start values and the bounds."
            )
        return ranked if landscape.iliski else _plausible_first(ranked, landscape)

    def kernel(
        self, landscape: Landscape, point: np.ndarray, stop: str = "", iteration: int = 0
    ) -> Kernel:
        values, kernels, _ = landscape.solve(point[None])
        names = [*self.shape.parameters, *self.shape.tied]
        parameters = {name: float(values[name][0]) for name in names}
        wants_hessian = iteration and self.optimiser in optimisers.USES_GRADIENTS
        return scored_kernel(
            landscape.pair,
            kernels[0],
            flags=flags(landscape.doubts(point[None], values, kernels)),
            parameters=parameters,
            stop=stop,
            iteration=iteration,
            hessian=landscape.hessian(parameters) if wants_hessian else None,
        )


Estimator = Deconvolution | IliskiDeconvolution | ShapeFit


def _is_misshapen(run: Kernel) -> bool:
    return any(not flag.endswith(ON_BOUND) for flag in run.flags)


def _plausible_first(ranked: list[Kernel], landscape: Landscape) -> list[Kernel]:
    """The best run of a plausible form leads, unless a likelihood-ratio test rejects it.

    A gamma imitates fast and slow parts at once by starting with a jump, and long records make that
    significant. As no vessel jumps, the plausible one has to be far worse as well.
    """
    closest, pair = ranked[0], landscape.pair
    chosen = next((run for run in ranked if not _is_misshapen(run)), closest)
    is_sudden = landscape.shape.onset and set(closest.flags) & set(ONSET_FLAGS)
    is_near = is_sudden and chosen.r2 >= (1 - _MOST_LOST) * closest.r2
    if not is_near and deviance(chosen.rss, residuals_of(pair, closest.values), pair.y) > _REJECTED:
        return ranked
    return [chosen, *(run for run in ranked if run is not chosen)]


def flagged_if_unclear(ranked: list[Kernel], pair: Pair) -> list[Kernel]:
    """A search finds some kernel in noise too, so the fit is tested against the baseline alone."""
    closest, output = _ranked(ranked)[0], Drift(pair).removed(pair.y[pair.scored])
    evidence = deviance(output @ output, residuals_of(pair, closest.values), pair.y)
    if evidence > _CLEAR_RESPONSE or not closest.values.any():
        return ranked
    return [replace(run, flags=(*run.flags, "fits no better than noise would")) for run in ranked]


def _ranked(runs: list[Kernel]) -> list[Kernel]:
    return sorted(runs, key=lambda run: math.inf if math.isnan(run.rss) else run.rss)


def _records(ranked: list[Kernel]) -> np.ndarray:
    """The lowest RSS of all runs, and of the plausible ones."""
    plausible = [run for run in ranked if not run.flags]
    return np.array([runs[0].rss if runs else np.inf for runs in (ranked, plausible)])


def adjusted_shape(
    shape: Shape,
    start: Mapping[str, float],
    bounds: Mapping[str, Any],
    fixed: Mapping[str, float],
) -> Shape:
    """The shape with the user's start values and bounds, all checked."""
    for option, given in (("start", start), ("bounds", bounds), ("fix", fixed)):
        for name, value in given.items():
            if name not in shape.parameters:
                raise unknown_name("parameter", name, shape.parameters, option)
            if option != "bounds" and not math.isfinite(value):
                raise InputError(f"{option}: {name} must be a finite number, not {value}.")
    parameters = {}
    for name, default in shape.parameters.items():
        is_searched = name not in shape.amplitudes and name not in fixed
        lower, upper = _bounds(name, bounds.get(name, (None, None)), default, is_searched)
        first = start.get(name, min(max(default.start, lower), upper))
        if is_searched and not lower <= first <= upper:
            raise InputError(
                f"{name} starts at {first:g}, outside its bounds of {lower:g} to {upper:g}. "
                "Change the start value or the bounds."
            )
        parameters[name] = Parameter(first, lower, upper)
    return replace(shape, parameters=parameters)


def _bounds(name: str, given: Any, default: Parameter, is_searched: bool) -> tuple[float, float]:
    try:
        lower, upper = (
            usual if limit is None else float(limit)
            for limit, usual in zip(given, (default.lower, default.upper), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(f"bounds: {name} needs two numbers, not {given!r}.") from None
    if not lower < upper:
        raise InputError(f"bounds: for {name}, {lower:g} must be below {upper:g}; or use fix.")
    if is_searched and not math.isfinite(upper - lower):
        raise InputError(f"bounds: those of {name} must be finite, because it is searched for.")
    return lower, upper
