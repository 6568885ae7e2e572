"""Which of a run's modes are different accounts of its data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from .experiments import Allowed, blockable, designs
from .knowledge import Knowledge, Rival
from .scores import Scorer, scores

_DISTINCT = 3.0  # a separation, which some experiment has to reach between two rivals


def told_apart(knowledge: Knowledge) -> Knowledge:
    """Modes that no light, block or duration would tell apart are one rival, such as two that have
    only traded the time constants of a cascade.
    """
    rivals, study = knowledge.rivals, knowledge.study
    if len(rivals) > 1:
        cells = [(cell,) for cell in study.model.info.cells]
        probes = Allowed({"duration": [1, 10], "after": [30]}, cells, blockable(study), {})
        probes.numbers.update(
            {"spacing": [32]}
            if next(iter(knowledge.noises.values()))[0].high_pass is not None
            else {}
        )
        some = designs(knowledge, probes, max(knowledge.recorded, 60), 0)
        found = scores(Scorer(knowledge, some, [], knowledge.recorded), range(len(some)))
        labels = fcluster(
            linkage(found["separations"].max(axis=0), "average"), _DISTINCT, "distance"
        )
        rivals = [
            Rival.joined([r for r, own in zip(rivals, labels, strict=True) if own == label])
            for label in np.unique(labels)
        ]
    rivals = sorted(rivals, key=lambda rival: -rival.weight)
    return replace(
        knowledge, rivals=[replace(r, name=f"account {at}") for at, r in enumerate(rivals, 1)]
    )


def described(rivals: Sequence[Rival]) -> list[dict[str, Any]]:
    """Accounts of one run also get the medians of the three parameters that differ most."""
    found: list[dict[str, Any]] = [
        {"name": r.name, "weight": r.weight, "draws": len(r.points)} for r in rivals
    ]
    if len(rivals) > 1 and rivals[0].name == "account 1":
        medians = np.array([np.median(rival.points, axis=0) for rival in rivals])
        within = np.mean([rival.points.std(axis=0) for rival in rivals], axis=0).clip(1e-9)
        telling = np.argsort(-medians.std(axis=0) / within)[:3]
        for own, values in zip(found, rivals[0].study.space.linear(medians), strict=True):
            own["parameters"] = {rivals[0].ids[at]: values[at] for at in telling}
    return found
