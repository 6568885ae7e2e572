"""How far a kernel can be trusted: cross-validation and the bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..support.progress import ProgressBar
from .autocorrelation import autoregression
from .convolution import correlation, explained, residuals_of, response
from .deconvolution import deconvolve
from .drift import Drift
from .methods import Deconvolution, Estimator, IliskiDeconvolution, ShapeFit
from .optimisers import search_nearby
from .plausibility import peak_index
from .preprocessing import Pair
from .results import Bands, CrossValidation, Kernel
from .smooth_deconvolution import PenalisedRegression

_BLOCKS_IN_FOLD = 4
_OVERFITTED = 2.0  # held-out over fitted mean squared error
_LIMITS = (2.5, 97.5)  # %
_UNDERSMOOTHING = 10  # of the penalty; the best weight for a kernel leaves too much bias for a band


def cross_validate(
    method: Estimator, pair: Pair, folds: int, rng: np.random.Generator
) -> CrossValidation:
    """Hold out each fold of the output in turn, estimate anew, and predict what was held out.

    Folds consist of blocks, because single samples could be guessed from their neighbours.
    The blocks are spread over the record, so that no fold takes a whole response with it.
    Drift cannot be predicted, so it is taken out of the output and of each fold's prediction.
    """
    usable = np.flatnonzero(pair.scored)
    if not 2 <= folds <= len(usable) // _BLOCKS_IN_FOLD:
        raise InputError(
            f"folds must be at least 2, and {len(usable)} samples of the output allow at most "
            f"{len(usable) // _BLOCKS_IN_FOLD}."
        )
    blocks = np.array_split(usable, folds * _BLOCKS_IN_FOLD)
    errors, fitted_rss = np.zeros(len(usable)), 0.0
    for fold in ProgressBar("cross-validation", range(folds)):
        hidden = np.concatenate(blocks[fold::folds])
        kept = pair.scored.copy()
        kept[hidden] = False
        best = method.estimate(replace(pair, scored=kept), rng)[0]
        errors[~kept[usable]] = residuals_of(pair, best.values, best.offset)[~kept[usable]]
        fitted_rss += best.rss
    y = Drift(pair).removed(pair.y[usable])
    held_out, rss = y - errors, float(errors @ errors)
    held_out_mse, fitted_mse = rss / len(y), fitted_rss / (len(y) * (folds - 1))
    # Without noise both errors are rounding, and their ratio means nothing.
    overfitted = bool(held_out_mse > _OVERFITTED * fitted_mse + 1e-6 * y.var())
    return CrossValidation(
        folds, held_out_mse, fitted_mse, correlation(y, held_out), explained(rss, y), overfitted
    )


def bootstrap_bands(
    method: Estimator, pair: Pair, best: Kernel, replicates: int, rng: np.random.Generator
) -> Bands:
    """Refit to the prediction plus new noise that is autocorrelated like the residuals."""
    drawn: dict[str, np.ndarray] = {}
    if isinstance(method, ShapeFit):
        kernels, drawn = _refitted_shapes(method, pair, best, replicates, rng)
    elif isinstance(method, Deconvolution):
        kernels = _smooth_kernels(method, pair, replicates, rng)
    else:
        kernels = _plain_kernels(method, pair, best, replicates, rng)
    summary = {"time_to_peak": pair.dt * peak_index(kernels), "gain": kernels.sum(axis=1)}
    summary |= {f"parameter {name}" if name in summary else name: drawn[name] for name in drawn}
    intervals = {name: tuple(_limits(summary[name]).tolist()) for name in summary}
    # The peak is known only to the nearest lag.
    earliest, latest = intervals["time_to_peak"]
    intervals["time_to_peak"] = (max(earliest - pair.dt / 2, 0.0), latest + pair.dt / 2)
    lower, upper = _limits(kernels)
    return Bands(replicates, lower, upper, intervals)


def _limits(draws: np.ndarray) -> np.ndarray:
    """These percentiles hold a further draw in 95 % of cases, also where the draws are few."""
    return np.percentile(draws, _LIMITS, axis=0, method="weibull")


def _refitted_shapes(
    method: ShapeFit, pair: Pair, best: Kernel, replicates: int, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    free = [name for name in best.parameters if name not in method.fixed]
    _require_residuals(len(free), pair)
    landscape, drift = method.landscape(pair), Drift(pair)
    start = landscape.point(best.parameters)
    nearby = landscape.solve(np.vstack([start, start + 1e-4 * np.eye(len(start))]))[1]
    tangents = drift.removed(response(pair, np.nan_to_num(nearby))[:, pair.scored])
    absorbed = linalg.orth(tangents.T, rcond=1e-9)

    def residuals(noise: np.ndarray) -> np.ndarray:
        return drift.removed(noise) - absorbed @ (noise @ absorbed)

    output, refits = response(pair, best.values), []
    for noise in _noises(pair, best.values, 0.0, residuals, replicates, rng):
        noisy = output.copy()
        noisy[pair.scored] += noise
        other = landscape.for_output(noisy)
        refits.append(other.solve(search_nearby(other, start, rng)[None])[:2])
    kernels = np.concatenate([kernel for _, kernel in refits])
    return kernels, {name: np.concatenate([values[name] for values, _ in refits]) for name in free}


def _smooth_kernels(
    method: Deconvolution, pair: Pair, replicates: int, rng: np.random.Generator
) -> np.ndarray:
    """Around the penalised regression, whose bias can be allowed for. That of a ridge cannot."""
    regression = PenalisedRegression(pair, method.lags)
    weight = regression.weight() / _UNDERSMOOTHING
    _require_residuals(round(regression.unknowns(weight)), pair)
    centre = regression.kernel(weight)

    def residuals(noise: np.ndarray) -> np.ndarray:
        fitted = response(pair, regression.kernel(weight, noise))[pair.scored]
        return regression.drift.removed(noise - fitted)

    return centre + [
        regression.kernel(weight, noise) + regression.smoothing_error(weight, rng)
        for noise in _noises(pair, centre, 0.0, residuals, replicates, rng)
    ]


def _plain_kernels(
    method: IliskiDeconvolution, pair: Pair, best: Kernel, replicates: int, rng: np.random.Generator
) -> np.ndarray:
    """Around the least-squares kernel, which has no bias from a ridge or from wrapping around."""
    _require_residuals(len(best.values), pair)
    centre, offset, _ = deconvolve("toeplitz", pair.x, pair.y, method.lags, 0.0)

    def residuals(noise: np.ndarray) -> np.ndarray:
        kernel, constant, _ = deconvolve("toeplitz", pair.x, noise, method.lags, 0.0)
        return noise - constant - response(pair, kernel)

    return centre + [
        deconvolve("toeplitz", pair.x, noise, method.lags, 0.0).kernel
        for noise in _noises(pair, centre, offset, residuals, replicates, rng)
    ]


def _require_residuals(unknowns: int, pair: Pair) -> None:
    if unknowns > (count := int(pair.scored.sum())) / 2:
        raise InputError(
            f"with {unknowns} unknowns for {count} samples the residuals do not show the noise, "
            "so there can be no bootstrap. Limit the kernel's duration, or fit a shape."
        )


def _noises(
    pair: Pair,
    kernel: np.ndarray,
    offset: float,
    residuals: Callable[[np.ndarray], np.ndarray],
    replicates: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """A studentised sieve bootstrap: an autoregression driven by its resampled innovations.

    A fit absorbs some of the slow noise, and a short record shows the rest poorly. So each draw is
    scaled by how far the `residuals` that a fit would leave of it misjudge the noise.
    """
    from scipy.signal import lfilter  # a slow import that plain fits do not need

    observed = residuals_of(pair, kernel, offset)
    model, count = autoregression(observed), len(observed)
    innovations = np.convolve(observed, model.whitening, "valid")
    innovations -= innovations.mean()
    innovations *= np.sqrt(model.variance) / (innovations.std() or 1)
    signal = Drift(pair).removed(response(pair, kernel)[pair.scored])
    spread, run_in = model.spread_along(signal), max(count, 200)
    for _ in ProgressBar("bootstrap", range(replicates)):
        noise = lfilter([1.0], model.whitening, rng.choice(innovations, run_in + count))[run_in:]
        judged = autoregression(residuals(noise)).spread_along(signal)
        yield noise * (spread / judged if judged else 1.0)
