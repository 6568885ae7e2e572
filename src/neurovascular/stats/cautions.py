"""Reasons not to trust a fit, in words."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ..studies.noise import CORRELATED
from ..studies.priors import PHYSIOLOGICAL, deviations, quantities
from ..studies.study import Study
from .explained import Explained, lag_one
from .objective import Objective
from .run_errors import beyond_chance

AT_BOUND = 1e-3  # of the range between the bounds, on the parameter's scale
_LITTLE = 0.05  # R²
_FAR_BETTER = 1.2  # times the R², and _LITTLE / 2 more
_FAR = 4  # deviations of a prior: as far beyond its range as that is from the centre
_MOST_NAMED = 6


def listing(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def on_bounds(objective: Objective, values: Mapping[str, float]) -> list[str]:
    """A correlation time on its lower bound only says that the noise is white."""
    study, space = objective.study, objective.space
    places = space.place(objective.scaled(values))
    return [
        name
        for name, place in zip(space.ids, places, strict=True)
        if place > 1 - AT_BOUND or (place < AT_BOUND and name not in study.correlation_times)
    ]


def outside_physiology(study: Study, values: Mapping[str, float]) -> list[str]:
    table = deviations(study, values)
    far = table[table["z"].abs() > _FAR].sort_values("z", key=abs, ascending=False)
    named = [
        f"{row.Index} = {row.value:.2g}{'' if row.unit in ('1', '') else ' ' + row.unit} "
        f"({row.low:.2g} to {row.high:.2g})"
        for row in far.itertuples()
    ]
    if not named:
        return []
    if study.info.prior == PHYSIOLOGICAL:
        return [f"Far outside the prior, which these data contradict: {listing(named)}."]
    return [f"Outside physiology: {listing(named)}. A fit with --prior physiological avoids that."]


def assumptions(study: Study) -> list[str]:
    """What a study states that a new one would not, and that its intervals rest on."""
    found = []
    if study.info.noise in (None, "white"):
        remedy = "ar1" if study.info.continuous else CORRELATED
        found.append(
            f"{study.id} states independent errors. If neighbouring points err together, its "
            f"intervals are too narrow; --noise {remedy} allows for that."
        )
    if study.info.prior is None and quantities(study.model):
        found.append(f"{study.id} states no physiological prior; --prior physiological adds it.")
    if (own := study.own_adjustment) and own.noise_levels and study.info.noise == CORRELATED:
        found.append(
            "Without error bars, the intervals are about these curves alone. They cannot show how "
            "the response differs between trials or animals."
        )
    return found


def past_old_bounds(study: Study, values: Mapping[str, float]) -> list[str]:
    """The ranges of a prior take the place of the bounds of the parameters that it derives."""
    table = study.parameters.loc[study.coordinates.derived if study.coordinates else []]
    past = [n for n, row in table.iterrows() if not row.lowerBound <= values[n] <= row.upperBound]
    return [f"The prior replaces the table's bounds, which {listing(past)} pass."] if past else []


def better_shift(study: Study, share: Explained, points: pd.DataFrame) -> float | None:
    """The `--shift` to give in all, if another lag explains the fitted runs far better."""
    if not share.best_shift:
        return None
    errors = (points["simulated"] + points["nuisance"] - points["mean"]) / points["sigma"]
    return shift_beyond_chance(study, share, lag_one(points.assign(residual=errors)) or 0)


def shift_beyond_chance(study: Study, share: Explained, autocorrelation: float) -> float | None:
    """The best of many lags explains some noise too, the more so with few independent points."""
    if not share.best_shift or share.shifted_r2 is None or share.r2 is None:
        return None
    rho = max(autocorrelation, 0)
    independent = len(study.measurements) * (1 - rho) / (1 + rho)
    margin = max(_LITTLE / 2, 20 * (1 - share.shifted_r2) / max(independent, 1))
    if share.shifted_r2 < _FAR_BETTER * max(share.r2, 0) + margin:
        return None
    return share.best_shift + float(study.info.understood.get("shift") or 0)


def cautions(
    study: Study,
    share: Explained,
    shift: float | None,
    bounded: list[str],
    autocorrelation: float | None,
) -> list[str]:
    found = []
    if shift is not None:
        found.append(
            f"Another lag explains the runs far better (R² {share.shifted_r2:.3f}). If the clocks "
            f"of stimulus and data can differ, make the study again with --shift {shift:g}."
        )
    if bounded:
        found.append(
            f"On a bound: {listing(bounded)}. There the bound decides the value, not the data, and "
            "other estimates make up for it."
        )
    if share.r2 is not None and share.r2 < _LITTLE:
        found.append(f"The model explains next to nothing of the data (R² {share.r2:.3f}).")
    held_out, canonical = share.validation_r2, share.canonical_validation_r2
    if held_out is not None and held_out <= 0:
        found.append("The model predicts held-out data no better than a flat line.")
    if held_out is not None and canonical is not None and canonical > max(held_out, 0) + 0.01:
        found.append("The canonical response predicts the held-out data better than the model.")
    kind = "ar1" if study.info.continuous else CORRELATED
    if study.info.noise != kind and (autocorrelation or 0) > beyond_chance(len(study.measurements)):
        found.append(
            f"Neighbouring residuals correlate by {autocorrelation:.2f}, which --noise {kind} "
            "allows for. Intervals from this fit are too narrow."
        )
    return found
