"""`tf`: check the settings, treat the signals, estimate, and add what was asked for."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..errors import InputError, unknown_name
from ..options.base import takes
from ..options.signals import (
    OPTIMISERS,
    Preprocessing,
    PreviewOptions,
    ShapeSearch,
    SignalReading,
    TfOptions,
)
from ..support.checks import require_whole
from ..support.files import now, to_json_types
from ..support.notices import warn
from ..support.progress import log
from .convolution import rebin
from .deconvolution import DECONVOLUTIONS
from .drift import Drift
from .methods import (
    Deconvolution,
    Estimator,
    IliskiDeconvolution,
    ShapeFit,
    adjusted_shape,
    flagged_if_unclear,
)
from .pilot import (
    in_percent_of_rest,
    misses_a_part,
    pilot_deconvolution,
    pilot_shape,
    with_fitted_level,
)
from .preprocessing import HIGH_PASS, Pair, Treatment, common_span, treat
from .results import TransferFunction, scored_kernel
from .shape_formulas import Formula
from .shapes import DURATION, Shape, find_shape, read_functions, returning_to_zero
from .signals import FileOptions, Signal, read_pair, regular_times
from .storage import open_tf
from .validation import bootstrap_bands, cross_validate

_TREATMENT = {"dt": 0.1, "median": 0, "savgol": 0, "interpolation": "spline"}
_TREATMENT |= {"high_pass": None, "iliski": False}
_FEWEST_REPLICATES = 40  # with fewer, no replicate lies outside a 95 % band
_FEWEST_FOR_TWO_GAMMAS = 30  # samples of the output
# The defaults of the options that apply to only one kind of method.
_SHAPE_OPTIONS = {"optimiser": "global", "runs": 1, "iterations": 1} | dict.fromkeys(
    ("start", "bounds", "fix")
)
_DECONVOLUTION_OPTIONS = {"ridge": None}


@takes(TfOptions)
def tf(options: TfOptions) -> TransferFunction:
    """Find the kernel whose convolution with `source` best predicts `target`. Times are in s.

    A signal is any recording that `new` reads ('ca.txt', 'both.csv:column', 'mouse.h5:/group/avg'),
    a pair (times, values), or a pandas Series or DataFrame. The source may also be an events file
    or 'boxcar:BASELINE,ON,TOTAL'. `percent` is about the target. A faster input is averaged over
    each step. `start`, `bounds` and `fix` are mappings by parameter.

    With `kernel`, nothing is estimated: that result's run `rank` is scored on these signals, which
    are by default treated like its own.

    >>> time = np.arange(0, 60, 0.1)
    >>> pulses = 1.0 * (np.arange(600) % 200 == 20)
    >>> response = np.convolve(pulses, time * np.exp(-time / 1.5))[:600]
    >>> tf((time, pulses), (time, response)).time_to_peak
    1.5
    """
    if isinstance(options.start, int | float):
        options = replace(options, first_sample=float(options.start), start=None)
    search = options.of(ShapeSearch) | {
        "optimiser": options.optimizer or options.optimiser,
        "start": _numbers("start", options.start),
        "bounds": dict(options.bounds) if options.bounds else None,
        "fix": _numbers("fix", options.fix),
        "ridge": options.ridge,
    }
    tests = {"seed": options.seed, "folds": options.folds, "bootstrap": options.bootstrap}
    if options.bootstrap:
        require_whole("bootstrap", options.bootstrap, _FEWEST_REPLICATES)
    if options.model is None:
        _refuse(vars(options), dict.fromkeys(("model_output", "model_pulse")), "without a model")
    if options.kernel is None:
        _refuse(vars(options), {"rank": 1}, "without a saved kernel")
        signals, treatment = read_signals(options)
        # The matrices are small: threads would only wait for each other.
        with threadpool_limits(1):
            result = _estimate(signals, treatment, options, search, tests)
    else:
        unset = dict.fromkeys(("method", "duration", "functions")) | {"folds": 0, "bootstrap": 0}
        unset |= _SHAPE_OPTIONS | _DECONVOLUTION_OPTIONS
        _refuse(vars(options) | search, unset, "to a saved kernel")
        if not isinstance(saved := options.kernel, TransferFunction):
            saved = open_tf(saved)
        inherited = {name: saved.settings[name] for name in _TREATMENT}
        if options.iliski:
            inherited["high_pass"] = None
        result = _apply(*read_signals(options, inherited), saved, options.rank)
    stated = {name: value for name, value in options.of(SignalReading).items() if value}
    result = replace(result, settings=result.settings | to_json_types(stated))
    if options.model is None:
        return result
    from .model_response import implied_kernel

    lags, probe = result.kernel()["lag"].to_numpy(), (options.model_output, options.model_pulse)
    implied, used = implied_kernel(result.pair, lags, options.model, *probe)
    return replace(result, implied=implied, settings=result.settings | used)


def read_signals(
    options: PreviewOptions, defaults: Mapping[str, Any] = _TREATMENT
) -> tuple[tuple[Signal, Signal], Treatment]:
    """The two signals, and how they are to be treated."""
    own = {**defaults} | {k: v for k, v in options.of(Preprocessing).items() if v is not None}
    own |= {name: _windows(name, own[name]) for name in ("median", "savgol")}
    if own["iliski"]:
        _refuse(own, {"high_pass": None}, "with iliski")
    elif own["high_pass"] is None:
        own["high_pass"] = HIGH_PASS
    files = FileOptions(bool(own["iliski"]), **options.of(SignalReading))
    signals = read_pair(options.source, options.target, own["dt"], files)
    own.setdefault("cut", common_span(*signals))
    return signals, Treatment(**own)


def _estimate(
    signals: tuple[Signal, Signal],
    treatment: Treatment,
    given: TfOptions,
    options: dict[str, Any],
    extras: dict[str, int],
) -> TransferFunction:
    method, functions, duration = given.method, given.functions, given.duration
    registered = {} if functions is None else read_functions(functions)
    search_rng, folds_rng, bootstrap_rng, pilot_rng = np.random.default_rng(extras["seed"]).spawn(4)
    source, target = signals
    estimator: Estimator
    formula = first = None
    may_add_gamma = method is None and not any(options[n] for n in ("start", "bounds", "fix"))
    method = "gamma" if method is None else method
    if method in DECONVOLUTIONS:
        _refuse(options, _SHAPE_OPTIONS, "to deconvolution")
        used = {"ridge": options["ridge"]}
        pair = treat(source, target, treatment, deconvolving=True)
        lags = None if duration is None else min(len(_lags(duration, pair)), len(pair.x))
        if treatment.iliski:
            estimator = IliskiDeconvolution(method, lags, options["ridge"] or 0.0)
        else:
            pair, kernel = pilot_deconvolution(pair, lags, source.is_boxcar)
            target, pair = in_percent_of_rest(source, target, pair, kernel)
            estimator = Deconvolution(method, len(kernel), options["ridge"])
        ranked = estimator.estimate(pair, search_rng)
    else:
        find_shape(method, registered, treatment.dt, DURATION)  # a wrong name is said first
        _refuse(options | {"ridge": options["ridge"] or None}, _DECONVOLUTION_OPTIONS, "to a shape")
        used = {name: options[name] for name in _SHAPE_OPTIONS}
        pair = treated = treat(source, target, treatment, deconvolving=False)

        def lasting(name: str, length: float) -> ShapeFit:
            shape = find_shape(name, registered, treatment.dt, length)
            return _shape_fit(shape, treated, length, **used)

        def piloted(name: str) -> tuple[Pair, ShapeFit, np.ndarray]:
            rng = np.random.default_rng(extras["seed"])  # the same however the name was come by
            return pilot_shape(treated, partial(lasting, name), duration, source.is_boxcar, rng)

        if treatment.iliski:
            duration = duration or DURATION
            estimator = lasting(method, duration)
        else:
            pair, estimator, kernel = piloted(method)
            if may_add_gamma and pair.scored.sum() >= _FEWEST_FOR_TWO_GAMMAS:
                longer = min(max(estimator.lags[-1], 2 * DURATION), np.ptp(pair.grid))
                richer = lasting("gamma2", duration or longer)
                if misses_a_part(pair, estimator, richer, source.is_boxcar, pilot_rng):
                    log.info("One gamma misses a part of the response, so two are fitted.")
                    method = "gamma2"
                    pair, estimator, kernel = piloted(method)
            target, pair = in_percent_of_rest(source, target, pair, kernel)
        landscape = estimator.landscape(pair)
        ranked = estimator.search(landscape, search_rng)
        first = estimator.kernel(landscape, landscape.start)
        if treatment.iliski and landscape.searched and ranked[0].r2 < 0:
            warn(
                "the best kernel predicts worse than the output's mean does. Iliski fits no "
                "baseline: both signals should be 0 at rest."
            )
        function = estimator.shape.function
        formula = function.text if isinstance(function, Formula) else None
        if method in registered:  # its file may be gone when the result is opened
            own = registered[method].parameters
            free = {name: each for name, each in own.items() if np.isfinite(each.upper)}
            used["shape"] = {
                "start": {name: each.start for name, each in free.items()},
                "bounds": {name: [each.lower, each.upper] for name, each in free.items()},
            }
    if not treatment.iliski:
        ranked = flagged_if_unclear(ranked, pair)
    bands = validation = None
    if extras["bootstrap"]:
        bands = bootstrap_bands(estimator, pair, ranked[0], extras["bootstrap"], bootstrap_rng)
    if extras["folds"]:
        validation = cross_validate(estimator, pair, extras["folds"], folds_rng)
    settings = {"method": method, **asdict(treatment), "duration": duration, **used, **extras}
    if functions is not None:
        settings["functions"] = os.fspath(functions)
    return TransferFunction(
        to_json_types(settings),
        source,
        target,
        pair,
        tuple(ranked),
        now(),
        formula,
        first,
        validation,
        bands,
    )


def _shape_fit(
    shape: Shape,
    pair: Pair,
    duration: float,
    optimiser: str,
    runs: int,
    iterations: int,
    start: dict[str, float] | None,
    bounds: dict[str, Any] | None,
    fix: dict[str, float] | None,
) -> ShapeFit:
    if optimiser not in OPTIMISERS:
        raise unknown_name("optimiser", optimiser, OPTIMISERS)
    may_tie = pair.high_pass is not None and "amplitude2" not in {**(bounds or {}), **(fix or {})}
    if may_tie and (tied := returning_to_zero(shape)) is not shape:
        shape, start = tied, {k: v for k, v in (start or {}).items() if k != "amplitude2"}
    shape = adjusted_shape(shape, start or {}, bounds or {}, fix or {})
    free = len(shape.parameters) - len(fix or {}) + Drift(pair).count
    if pair.scored.sum() <= free:
        raise InputError(f"{pair.scored.sum()} samples of the output cannot fix {free} parameters.")
    return ShapeFit(shape, _lags(duration, pair), optimiser, runs, iterations, fix or {})


def _lags(duration: float, pair: Pair) -> np.ndarray:
    lags = regular_times(duration, pair.dt)
    if len(lags) < 2:
        raise InputError(f"the kernel's duration, {duration:g} s, is shorter than one step.")
    return lags


def _apply(
    signals: tuple[Signal, Signal], treatment: Treatment, saved: TransferFunction, rank: int | str
) -> TransferFunction:
    run, method = saved.run(rank), saved.settings["method"]
    if not math.isfinite(run.gain):
        raise InputError(f"run {rank} of the saved result is not finite; choose another rank.")
    if signals[0].is_boxcar != saved.source.is_boxcar:
        warn("only one of the two inputs is a boxcar, so the kernel's size may not carry over.")
    source, target = signals
    pair = treat(source, target, treatment, deconvolving=method in DECONVOLUTIONS)
    kernel = rebin(run.values, saved.pair.dt, pair.dt)
    if not treatment.iliski:
        pair = with_fitted_level(pair, kernel, source.is_boxcar)
        target, pair = in_percent_of_rest(source, target, pair, kernel, is_fixed=True)
    applied = scored_kernel(
        pair,
        kernel,
        run.offset,
        flags=run.flags,
        # An amplitude holds for its own step only.
        parameters=run.parameters if pair.dt == saved.pair.dt else {},
        stop=f"not fitted; found on {saved.target.source} at {saved.date}",
    )
    settings = to_json_types({"method": method, **asdict(treatment)})
    return TransferFunction(settings, source, target, pair, (applied,), now(), saved.formula)


def _refuse(given: Mapping[str, Any], defaults: Mapping[str, Any], where: str) -> None:
    """An option that would have no effect is a misunderstanding, and is not passed over."""
    for name, default in defaults.items():
        if given[name] != default:
            raise InputError(f"{name} does not apply {where}.")


def _windows(name: str, given: Any) -> tuple[int, int]:
    both = [given, given] if np.ndim(given) == 0 else list(given)
    if len(both) != 2:
        raise InputError(f"{name} takes one window, or one for the input and one for the output.")
    return require_whole(name, both[0], 0), require_whole(name, both[1], 0)


def _numbers(name: str, given: Any) -> dict[str, float] | None:
    try:
        return None if given is None else {key: float(given[key]) for key in dict(given)} or None
    except (TypeError, ValueError):
        raise InputError(f"{name} must map parameter names to numbers, not {given!r}.") from None
