"""The rule for convergence: R-hat, effective sample sizes, and a check of the chains' width."""

import numpy as np
import pandas as pd
from scipy import stats

MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
FEWEST_DRAWS = 8  # for each chain; fewer leave no lags to correlate
MIN_SPREAD = 0.9
_BATCHES = 8  # for each chain


def diagnose(draws: np.ndarray) -> pd.DataFrame:
    """Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), by ArviZ.

    `draws` is [chain, step, quantity]. Each quantity gets a row of `r_hat`, `ess_bulk` and
    `ess_tail`, which is NaN if no chain moved.
    """
    from arviz_stats.base import array_stats

    table = np.full((draws.shape[2], 3), np.nan)
    if draws.shape[1] >= FEWEST_DRAWS and (moved := np.ptp(draws, axis=1).any(axis=0)).any():
        series = np.moveaxis(draws[..., moved], -1, 0)
        tail = array_stats.ess(series, method="tail", prob=(0.05, 0.95))
        table[moved] = np.transpose([array_stats.rhat(series), array_stats.ess(series), tail])
    return pd.DataFrame(table, columns=["r_hat", "ess_bulk", "ess_tail"])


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
    """Stein's identity as a check of the chains' width, with its standard error.

    For exact draws from exp(−U), the mean of (y − ȳ)·∇U over the number of coordinates is 1.
    Chains that all miss the tails pass R-hat, but fall short here. That holds for any centre ȳ, so
    with enough draws it is the one that leaves the least noise. Both arrays are [chain, step,
    coordinate]; steps whose gradient is NaN are left out.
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
    """Whether the spread falls short by more than a tenth, and by more than chance explains."""
    return bool(value < MIN_SPREAD and value + 3 * error < 1)
