"""R-hat and effective sample size of Markov chains.

These are the rank-normalised forms of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021),
Bayesian Analysis 16: 667. ArviZ has them too, but it is optional and they are not; the tests
compare the two. `draws` has one row for each chain. A quantity that never moved gets NaN.
"""

import numpy as np
import pandas as pd
from scipy import fft, special, stats

MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
FEWEST_DRAWS = 8  # for each chain; fewer leave no lags to correlate
MIN_SPREAD = 0.9
_BATCHES = 8  # for each chain


def diagnose(draws: np.ndarray) -> dict[str, float]:
    """`r_hat`, and the effective sizes for the centre (`ess_bulk`) and the tails (`ess_tail`)."""
    if draws.shape[1] < FEWEST_DRAWS:
        return dict.fromkeys(("r_hat", "ess_bulk", "ess_tail"), np.nan)
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])  # a drift makes them differ
    scores = _normal_scores(halves)
    spreads = _normal_scores(np.abs(halves - np.median(halves)))
    tails = [_effective_size(halves <= edge) for edge in np.quantile(draws, [0.05, 0.95])]
    return {
        "r_hat": float(np.fmax(_r_hat(scores), _r_hat(spreads))),
        "ess_bulk": _effective_size(scores),
        "ess_tail": float(np.min(tails)),
    }


def shortcomings(diagnoses: pd.DataFrame) -> tuple[int, str]:
    """How many rows of `diagnose` fail the rule for convergence, and by what figures."""
    r_hat, sizes = diagnoses["r_hat"], diagnoses[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False)
    failing = int((~((r_hat <= MAX_R_HAT) & (sizes >= MIN_EFFECTIVE_SIZE))).sum())
    if r_hat.isna().any() or sizes.isna().any():
        return failing, "some have not moved yet"
    return failing, (
        f"R-hat is up to {r_hat.max():.3f} and should be at most {MAX_R_HAT}; the effective sample "
        f"size is down to {sizes.min():.0f} and should be at least {MIN_EFFECTIVE_SIZE}"
    )


def spread(points: np.ndarray, gradients: np.ndarray) -> tuple[float, float]:
    """The mean of (y − ȳ)·∇U over the number of coordinates, and its standard error.

    For exact draws from exp(−U) it is 1, as integration by parts shows. Chains that all miss the
    tails pass R-hat, but fall short here. That holds for any centre ȳ, so with enough draws it is
    the one that leaves the least noise. Both arrays are [chain, step, coordinate]; steps whose
    gradient is NaN are left out.
    """
    taken = np.isfinite(gradients).all(axis=2)
    if taken.sum(axis=1).min() < _BATCHES:
        return np.nan, np.nan
    terms = ((points - points.mean(axis=(0, 1))) * gradients).mean(axis=2)
    if taken.sum() > 20 * points.shape[2]:
        slopes = gradients[taken]
        terms -= gradients @ np.linalg.lstsq(slopes - slopes.mean(axis=0), terms[taken], None)[0]
    known = [chain[steps] for chain, steps in zip(terms, taken, strict=True)]
    means = [batch.mean() for chain in known for batch in np.array_split(chain, _BATCHES)]
    return float(np.mean(means)), float(stats.sem(means))


def is_too_narrow(value: float, error: float) -> bool:
    """Short by more than a tenth, and by more than chance explains."""
    return bool(value < MIN_SPREAD and value + 3 * error < 1)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    ranks = stats.rankdata(draws).reshape(draws.shape)
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _variances(draws: np.ndarray) -> tuple[float, float]:
    """The variance within chains, and the estimate of the whole that includes their differences."""
    length = draws.shape[1]
    within = draws.var(axis=1, ddof=1).mean()
    return within, within * (length - 1) / length + draws.mean(axis=1).var(ddof=1)


def _r_hat(draws: np.ndarray) -> float:
    if not np.ptp(draws, axis=1).any():
        return np.nan
    within, whole = _variances(draws)
    return float(np.sqrt(whole / within))


def _effective_size(draws: np.ndarray) -> float:
    draws = draws.astype(float)
    if not np.ptp(draws, axis=1).any():
        return np.nan
    length = draws.shape[1]
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded)) ** 2
    covariance = fft.irfft(power.mean(axis=0), padded)[:length] / length
    within, whole = _variances(draws)
    correlation = 1 - (within - covariance) / whole
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring lags are positive and fall; the rest is noise.
    pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
    steps_per_draw = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(draws.size / max(steps_per_draw, 1 / np.log10(draws.size)))
