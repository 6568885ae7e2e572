"""Claims about how well a catalogue problem is fitted, and about what it predicts."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from ...plotting.style import output_name
from ...stats.objective import chi2_cutoff
from ...workflows.check import Check, check
from .. import claims
from ..claims import Claim
from .problem_curves import Curves

NEEDS_RECORDINGS = "It needs the recordings (`nvc data fetch`)."
_MOST_POINTS = 0.9  # of a prediction's error bars have to meet the band
_LAST_DIGITS = (
    "It is within {:.2g} % of the printed value; the last digits depend on the solver and on how "
    "the flow constraints are solved."
)

_checked = lru_cache(maxsize=2)(check)


class Verdicts:
    """Tests of one problem at its nominal values; `where` is the place in the paper."""

    def __init__(self, curves: Curves, where: str) -> None:
        self.curves, self.where = curves, where

    @property
    def check(self) -> Check:
        return _checked(self.curves.study)

    def number(self, statement: str, field: str, printed: str, reason: str = "") -> Claim:
        """`field` names a number of `Check`."""
        if not self.curves.recorded:
            return claims.untestable(self.where, statement, NEEDS_RECORDINGS, printed)
        computed = getattr(self.check, field)
        if (gap := 100 * abs(computed / float(printed) - 1)) < 0.1:
            reason = reason or _LAST_DIGITS.format(gap)
        return claims.number(self.where, statement, printed, computed, reason=reason)

    def passes(self, statement: str) -> Claim:
        if not self.curves.recorded:
            return claims.untestable(self.where, statement, NEEDS_RECORDINGS)
        result = self.check
        computed = f"χ² {result.chi2:.2f} on {result.points} points, cut-off {result.cutoff:.2f}"
        return claims.holds(
            self.where, statement, bool(result.passed), computed, "passes the χ² test"
        )

    def meets_demands(self, statement: str) -> Claim:
        """Demands that the paper adds to the cost without requiring them are left out."""
        if not self.curves.recorded:
            return claims.untestable(self.where, statement, NEEDS_RECORDINGS)
        demands = self.check.demands
        required = demands[demands["cost"] != "preference"]
        met = int((required["missed"] == 0).sum())
        computed = f"{met} of {len(required)} demands are met"
        claim = claims.holds(self.where, statement, met == len(required), computed)
        return claims.calibrated(claim, "These demands were constraints of the fit.")

    def predicts(self, what: str, experiment: str, *outputs: str, reason: str = "") -> Claim:
        """The line has to pass a χ² test. The papers judge by eye, against their own band."""
        statement, curves = f"The model predicts {what}", self.curves
        if not curves.recorded:
            return claims.untestable(self.where, statement, NEEDS_RECORDINGS)
        series = self.check.series
        own = series[(series["experiment"] == experiment) & series["observable"].isin(outputs)]
        chi2, points = own["chi2"].sum(), int(own["points"].sum())
        cutoff = chi2_cutoff(points)
        computed = f"χ² {chi2:.1f} on {points} points, cut-off {cutoff:.1f}"
        theirs, ours = (
            self._gaps(band, experiment, outputs) for band in (curves.authors_band, curves.band)
        )
        for gaps, name in ((theirs, "the authors' band"), (ours, f"that of {curves.sets_name}")):
            if len(gaps):
                computed += f"; {(gaps['gap'] <= 1).sum()} error bars meet {name}"
        if not len(theirs):
            computed = computed.replace("that of", "the band of")
        if chi2 <= cutoff:
            return claims.holds(self.where, statement, True, computed)
        judged = ours if not len(theirs) and curves.source == "published" else theirs
        if not len(judged):
            cause = "The line fails, but the paper judges by its band (`nvc data fetch` gets it)."
            return claims.untestable(self.where, statement, cause, computed=computed)
        if (judged["gap"] <= 1).mean() >= _MOST_POINTS:
            cause = f"The line fails the χ² test. {reason}".strip()
            return Claim(self.where, statement, "", computed, claims.WITHIN_BAND, cause)
        worst = judged.loc[judged["gap"].idxmax()]
        cause = (
            "The line fails the χ² test, and under 90 % of the error bars meet the band. "
            f"Furthest out, by {worst['gap']:.1f} SEM: {output_name(worst['observable'])} at "
            f"{worst['time']:.1f} s. {reason}"
        )
        return claims.holds(self.where, statement, False, computed, reason=cause.strip())

    def _gaps(
        self, band_of: Callable[[str, str], pd.DataFrame], experiment: str, outputs: tuple[str, ...]
    ) -> pd.DataFrame:
        """The points, with how many SEMs each lies outside the band; empty without a band."""
        tables = []
        for output in outputs:
            points, band = self.curves.points(experiment, output), band_of(experiment, output)
            if not len(band):
                return pd.DataFrame()
            edges = (np.interp(points["time"], band["time"], band[e]) for e in ("lower", "upper"))
            outside = points["mean"] - points["mean"].clip(*edges)
            tables.append(points.assign(gap=outside.abs() / points["sem"]))
        return pd.concat(tables, ignore_index=True)


def in_how_many_sets(true: np.ndarray) -> str:
    """For a test of each set in a `EnsembleCurves`, of which the first is the nominal one."""
    return f"; true of {true[1:].sum()} of {len(true) - 1} other sets" if len(true) > 1 else ""
