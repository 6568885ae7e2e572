"""What has to be said of a fit wherever something is made from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...stats.cautions import assumptions, listing
from ...studies.study import Study


def rejection(study: Study, summary: Mapping[str, Any]) -> list[str]:
    if summary["passed"] is not False:
        return []
    text = (
        f"The fit fails the χ² test ({summary['chi2']:.1f}, with a cut-off of "
        f"{summary['cutoff']:.1f}), so the model does not describe these data."
    )
    if study.adjustment is not None and study.adjustment.widening > 1:
        factor = study.adjustment.widening**0.5
        text += f" The errors are taken {factor:.1f} times as large, to hold that misfit."
    return [text]


def rivalry(summary: Mapping[str, Any]) -> list[str]:
    if not (rivals := summary.get("rivals")):
        return []
    names = list(dict.fromkeys(name for rival in rivals for name in rival["differs_in"]))
    return [
        f"The fit has {len(rivals)} rival(s), which fit as well with other values of "
        f"{listing(names)}. Its intervals span them."
    ]


def fit_state(study: Study, summary: Mapping[str, Any], finished: bool) -> list[str]:
    """Runs of earlier releases lack some of the summary's keys."""
    unfinished = [] if finished else ["The fit's search is unfinished."]
    doubts = [*rejection(study, summary), *summary.get("warnings", []), *unfinished]
    return [*doubts, *rivalry(summary), *assumptions(study)]
