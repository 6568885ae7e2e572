"""A prediction beside a measured response, scored against "nothing changes"."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.objective import Objective
from ...studies.study import Study
from ..runs.run import Run
from .curves import Request


def _protocols(study: Study) -> dict[str, str]:
    """Each experiment's name without the levels of its factors."""
    accounts = study.info.understood.get("experiments", ())
    plain = {each["name"]: each.get("protocol", each["name"]) for each in accounts}
    return {name: plain.get(name, name) for name in study.experiments}


def measured_beside(
    run: Run, objective: Objective, request: Request, measured: Study
) -> pd.DataFrame:
    """The `measured` points, with the fit as it is `predicted`, and `unchanged` by what was set."""
    if measured.info.continuous:
        raise InputError(f"--against needs trial averages, and {measured.id} has continuous runs.")
    ours = _protocols(run.study)
    theirs = _protocols(measured)
    series = measured.series(None)
    parts = []
    for scenario in request.scenarios:
        own = str(scenario.experiment)
        names = [own] if own in theirs else [n for n, p in theirs.items() if p == ours[own]]
        if len(names) > 1:
            raise InputError(
                f"{' and '.join(names)} of {measured.id} all go with {own}. Make a study of one of "
                "them, with --where."
            )
        chosen = series["experiment"].isin(names) & series["observable"].isin(request.outputs)
        for output, rows in series[chosen & np.isfinite(series["time"])].groupby("observable"):
            rows = rows.sort_values("time")[["observable", "time", "mean", "sem"]]
            times, places = np.unique(rows["time"], return_inverse=True)
            both = Request([scenario, replace(scenario, set={})], [times] * 2, [output], None)
            predicted, unchanged = both.simulate(objective, run.parameters).reshape(2, -1)[
                :, places
            ]
            parts.append(
                rows.assign(experiment=scenario.label, predicted=predicted, unchanged=unchanged)
            )
    if not parts:
        raise InputError(
            f"{measured.id} has no {' or '.join(request.outputs)} in an experiment named "
            f"{' or '.join(dict.fromkeys(ours.values()))}, so there is nothing to compare."
        )
    table = pd.concat(parts, ignore_index=True)
    if table["sem"].isna().any():
        raise InputError(f"--against needs standard errors, and {measured.id} lacks some.")
    return table


def scores(table: pd.DataFrame) -> dict[str, Any]:
    """The χ² of both curves. The errors of a curve correlate, so these are scores and no tests."""
    predicted, unchanged = (
        float((((table[name] - table["mean"]) / table["sem"]) ** 2).sum())
        for name in ("predicted", "unchanged")
    )
    word = "closer to" if predicted < unchanged else "no closer to"
    verdict = (
        f'The prediction is {word} the measured response than "nothing changes": χ² is '
        f"{predicted:.0f} against {unchanged:.0f}, for {len(table)} points."
    )
    return {
        "chi2": predicted,
        "unchanged_chi2": unchanged,
        "verdict": verdict,
        "points": table.to_dict("list"),
    }
