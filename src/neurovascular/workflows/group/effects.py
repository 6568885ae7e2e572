"""How the design moves the parameters, and the priors of those effects."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...stats.curvature import prior_root
from ...stats.forward import ForwardModel
from .responses import LEVEL, Regression, term_test

LARGEST_EFFECT = 0.5  # decades: the deviation of an effect's prior, or else twice the parameter's


@dataclass(frozen=True, eq=False)
class Effects:
    """A point x has the mean parameters μ, and then the effects of each column of `design`.

    The asked term's columns come last, and their effects are its coefficients in the formula.
    """

    design: np.ndarray  # [unit, column], without the intercept
    contrasts: np.ndarray  # the formula's own design, in the same order
    levels: list[str]  # of the term's columns
    span: float  # by which those were divided
    moved: np.ndarray  # the positions in μ of the parameters that have effects
    deviations: np.ndarray  # of their priors
    alike: str = ""  # the condition in which the groups are taken to be the same

    @classmethod
    def of(
        cls, regressions: Sequence[Regression], term: str, model: ForwardModel, moved: Sequence[str]
    ) -> Effects:
        coding, matrix = regressions[0].cohort.coding, regressions[0].design
        terms = matrix.columns.get_level_values(0)
        order, count = np.argsort(terms == term, kind="stable"), int((terms != term).sum())
        spans = [coding.span(each) for each in terms[order]]
        contrasts = matrix.to_numpy()[:, order] / spans
        alike, recoded = _where_alike(regressions, term)
        if recoded is None:  # orthogonal columns make the priors independent of the reference
            columns = contrasts.copy()
            for at in range(1, columns.shape[1]):
                earlier = columns[:, : min(at, count)]
                columns[:, at] -= earlier @ np.linalg.lstsq(earlier, columns[:, at], rcond=None)[0]
        else:
            columns = recoded.to_numpy()[:, order] / spans
            coefficients = np.linalg.lstsq(contrasts, columns[:, count:], rcond=None)[0][count:]
            columns[:, count:] = columns[:, count:] @ np.linalg.inv(coefficients)
            columns -= columns.mean(axis=0)
        prior, space = model.prior, model.study.space
        places = np.array([space.ids.index(name) for name in moved], int)
        own = np.linalg.norm(prior_root(prior, (prior.lower + prior.upper) / 2), axis=1)
        most = {"log10": LARGEST_EFFECT, "log": LARGEST_EFFECT * np.log(10), "lin": np.inf}
        deviations = np.minimum(2 * own, [most[scale] for scale in space.scales])[places]
        levels = [*matrix.columns.get_level_values(1)[terms == term]]
        design = columns[:, 1:].round(12)
        return cls(design, contrasts, levels, coding.span(term), places, deviations, alike)

    def of_term(self, size: int) -> np.ndarray:
        """[level, moved parameter]: positions in x, where μ has this size."""
        every = size + np.arange(self.design.shape[1] * len(self.moved))
        return every.reshape(-1, len(self.moved))[-len(self.levels) :]


def _where_alike(regressions: Sequence[Regression], term: str) -> tuple[str, pd.DataFrame | None]:
    """A condition in which the term's groups do not differ, and the design without a difference.

    Groups that were alike before a drug would otherwise be free to differ in any way that their
    curves do not show, and a common change could then pass for the drug's.
    """
    cohort, design = regressions[0].cohort, regressions[0].design
    coding = cohort.coding
    (factors,) = (each for each in coding.formula.terms if ":".join(each) == term)
    within = [name for name in factors if name in cohort.within]
    groups = ":".join(name for name in factors if name not in within)
    if (
        not within
        or groups not in design.columns.levels[0].drop("")
        or {*factors} & {*coding.centres}
    ):
        return "", None
    found = []
    for references in itertools.product(*(coding.levels[name] for name in within)):
        firsts = dict(zip(within, references, strict=True))
        levels = {
            n: sorted(own, key=lambda e: e != firsts.get(n)) for n, own in coding.levels.items()
        }
        matrix = replace(coding, levels=levels).matrix(cohort.units)
        p = term_test([replace(each, design=matrix) for each in regressions], groups, 0)[0]
        found.append((p, ", ".join(references), matrix))
    p, name, matrix = max(found, key=lambda each: each[0])
    if p < LEVEL:
        return "", None
    return name, matrix * (matrix.columns.get_level_values(0) != groups)
