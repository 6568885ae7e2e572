"""Through what, and by how much? Left-out scores and intervals, by a linearised jackknife."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ...stats.curvature import local_covariance
from ...stats.least_squares import cost_at
from ...studies.parameter_space import off_scale
from ...support.store import Arrays
from ..fit.estimates import units_of
from .contrasts import Deviations
from .linear_model import p_value, sign_patterns
from .population import Population
from .responses import LEVEL
from .search import Optimum, descend

_FURTHEST = 16  # times as far as the linear interval reaches, a profile is followed
_ITERATIONS = 25


@dataclass(frozen=True, eq=False)
class Linearised:
    """A candidate near one optimum. `pull` takes a change of the data's contrasts to that of x."""

    x: np.ndarray
    misfit: np.ndarray  # data less model, whitened
    jacobian: np.ndarray
    pull: np.ndarray
    nominal: np.ndarray  # the covariance of x, if the whitening were right

    @classmethod
    def at(cls, population: Population, free: np.ndarray, x: np.ndarray) -> Linearised:
        values, slopes = population(x, True)
        lower, upper = population.bounds
        covariance = np.zeros((len(x), len(x)))
        covariance[np.ix_(free, free)] = local_covariance(slopes[:, free], (upper - lower)[free])
        data = slopes[: population.points]
        return cls(x, -values[: population.points], data, covariance @ data.T, covariance)

    def explained(self, changes: np.ndarray) -> np.ndarray:
        """What the fit would take up of each row."""
        return changes @ self.pull.T @ self.jacobian.T  # type: ignore[no-any-return]

    def covariances(self, subjects: Deviations) -> tuple[np.ndarray, np.ndarray]:
        """Of x: the part that differences between subjects give, and what the prior leaves."""
        influence = subjects.adjusted @ self.pull.T
        return influence.T @ influence, self.nominal - self.pull @ self.pull.T

    def scores(self, subjects: Deviations) -> tuple[np.ndarray, np.ndarray]:
        """Each subject's squared error when it is left out, less what is alike for all models; and
        the part of that which is the subject's own.
        """
        misfit = self.misfit + self.explained(subjects.left_out)
        own = 2 * (subjects.plain * misfit).sum(axis=1)
        spread = own + 2 * (subjects.adjusted - subjects.plain) @ self.misfit
        return own + (subjects.weights * misfit**2).sum(axis=1), spread

    def p_unexplained(self, subjects: Deviations, seed: int) -> float:
        """That the term's contrasts have no more misfit than flips of the subjects' signs give."""
        is_term = subjects.of_term.any(axis=0)
        own = subjects.plain + subjects.weights * self.misfit * is_term
        left = (own - self.explained(own)) @ subjects.of_term.T
        observed = subjects.of_term @ self.misfit
        involved = subjects.weights[:, is_term].max(axis=1) > 1e-12
        sizes = [((signs @ left) ** 2).sum(axis=1) for signs in sign_patterns(involved, seed)]
        return p_value(np.append(observed @ observed, np.concatenate(sizes)[1:]))


def linearised(
    population: Population, members: Mapping[str, np.ndarray], optima: Mapping[str, list[Optimum]]
) -> dict[str, list[Linearised]]:
    return {
        name: [Linearised.at(population, population.free(members[name]), o.x) for o in own]
        for name, own in optima.items()
        if own
    }


def ranking(
    fits: Mapping[str, Sequence[Linearised]], subjects: Deviations, seed: int
) -> pd.DataFrame:
    """The table `candidates`, best first. A candidate is judged at its lowest cost."""
    scores = {name: own[0].scores(subjects) for name, own in fits.items()}
    best, rows = min(scores.values(), key=lambda pair: pair[0].sum()), []
    for name, (total, own) in scores.items():
        differences = own - best[1]
        differences -= subjects.weights.mean(axis=1) * differences.sum()
        behind, error = (total - best[0]).sum(), np.linalg.norm(differences)
        p = max(fit.p_unexplained(subjects, seed) for fit in fits[name])
        is_plausible = behind <= stdtrit(subjects.freedom, 1 - LEVEL / 2) * error
        rows.append((name, behind, error, bool(is_plausible), p >= LEVEL, p))
    columns = ["candidate", "score", "score_se", "plausible", "adequate", "p_unexplained"]
    return pd.DataFrame(rows, columns=columns).sort_values(
        "score", kind="stable", ignore_index=True
    )


def reach(fit: Linearised, subjects: Deviations) -> np.ndarray:
    """Half the width of each element's 95 % interval."""
    sampling, unknown = (each.diagonal().clip(0) for each in fit.covariances(subjects))
    t, z = stdtrit(subjects.freedom, 1 - LEVEL / 2), ndtri(1 - LEVEL / 2)
    return np.sqrt(t**2 * sampling + z**2 * unknown)  # type: ignore[no-any-return]


def profile_end(
    population: Population, free: np.ndarray, fit: Linearised, at: int, step: float
) -> Arrays:
    """How many `step`s from the optimum an effect's profile rises as much as the linear model's
    does at one. It is further where a valley bends, as between two pathways that nearly cancel.
    """
    held, direction = free.copy(), fit.nominal[at] / fit.nominal[at, at]
    held[at], wanted = False, abs(step) / np.sqrt(fit.nominal[at, at])
    lowest, (lower, upper) = descend(population, held, fit.x, _ITERATIONS), population.bounds
    x, before, height = lowest["x"], 0.0, 0.0
    for steps in 2.0 ** np.arange(np.log2(_FURTHEST) + 1):
        value = np.clip(fit.x[at] + steps * step, lower[at], upper[at])
        starts = [
            np.clip(x + share * (value - x[at]) * direction, lower, upper) for share in (1, 0)
        ]
        for start in starts:
            start[at] = value
        start = min(starts, key=lambda each: cost_at(population, each))
        found = descend(population, held, start, _ITERATIONS)
        if (rise := np.sqrt(max(float(found["cost"] - lowest["cost"]), 0))) >= 0.95 * wanted:
            return {
                "steps": np.array(before + (steps - before) * (wanted - height) / (rise - height))
            }
        if value in (lower[at], upper[at]):
            break
        direction = (found["x"] - x) / (value - x[at])
        x, before, height = found["x"], steps, rise
    return {"steps": np.array((value - fit.x[at]) / step)}


def effect_table(
    population: Population,
    members: Mapping[str, np.ndarray],
    fits: Mapping[str, Sequence[Linearised]],
    subjects: Deviations,
    reference: np.ndarray,
    stretches: Mapping[tuple[str, int, int], float],
) -> pd.DataFrame:
    """The term's effects under each candidate. `reference` is that cell's row of the design.

    `stretches` has the results of `profile_end`, by candidate, position in x, and side.
    """
    effects, study, rows = population.effects, population.model.study, []
    places, space, units = effects.of_term(population.size), study.space, units_of(study)
    for name, own in fits.items():
        x, widths = np.array([fit.x for fit in own]), np.array([reach(f, subjects) for f in own])
        before = space.linear(population.parameters(x[0], reference[None])[0])
        for level, positions in zip(effects.levels, places, strict=True):
            for parameter, at in zip(effects.moved, positions, strict=True):
                if parameter not in members[name]:
                    continue
                ends = [*(x[:, at] - widths[:, at]), *(x[:, at] + widths[:, at])]
                ends += [
                    x[0, at] + s * widths[0, at] * stretches.get((name, at, s), 1) for s in (-1, 1)
                ]
                scale, label = space.scales[parameter], space.ids[parameter]
                numbers = off_scale(
                    np.array([x[0, at], min(ends), max(ends)]) / effects.span, scale
                )
                unit = units.get(label, "") if scale == "lin" else "ratio"
                rows.append((level, name, label, *numbers, unit, before[parameter]))
    columns = ["level", "candidate", "parameter", "estimate", "lower", "upper", "unit", "reference"]
    return pd.DataFrame(rows, columns=columns)


def influence(population: Population, fit: Linearised, subjects: Deviations) -> np.ndarray:
    """By how many standard errors leaving out each subject moves the term's most moved effect."""
    places = population.effects.of_term(population.size).ravel()
    errors = np.sqrt(sum(fit.covariances(subjects)).diagonal().clip(1e-300))  # type: ignore[union-attr]
    return np.abs(subjects.left_out @ fit.pull[places].T / errors[places]).max(axis=1)  # type: ignore[no-any-return]
