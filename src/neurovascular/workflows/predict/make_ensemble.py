"""The ensembles that come with the catalogue's problems."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.objective import Objective
from ...studies.study import Study
from ...support.progress import ProgressBar
from ...support.workers import Workers
from .accepted_sets import Acceptance, Explorer, far_apart, scores

MOST_SETS = 200
_WALKERS = 8
_DIGITS = 8


def make_ensemble(
    study: Study, hops: int, seed: int = 0, workers: int | None = None
) -> pd.DataFrame:
    """The nominal values, then accepted sets that lie far apart; AMICI confirms each as written.

    The nominal values stand for the best fit, as they do in the papers.
    """
    objective, reference = Objective(study), Objective(study, "amici")
    explorer = Explorer.around(objective, objective.nominal)
    if not explorer.room >= 0:
        raise InputError(f"the nominal values of {study.id} do not pass the χ² test.")
    acceptance = Acceptance.around(reference, scores(reference, reference.nominal)[1])
    calls = [(explorer, reference, acceptance, hops // _WALKERS, seed, n) for n in range(_WALKERS)]
    with Workers(workers) as pool:
        trails = dict(ProgressBar(study.id, pool.run(_trail, calls), len(calls)))
    nominal = [study.nominal[name] for name in objective.ids]
    sets = np.array([nominal, *(values for n in sorted(trails) for values in trails[n])])
    places = objective.space.scaled(sets) / objective.width
    return pd.DataFrame(sets[far_apart(places, MOST_SETS)], columns=objective.ids)


def _trail(
    explorer: Explorer,
    reference: Objective,
    acceptance: Acceptance,
    hops: int,
    seed: int,
    walker: int,
) -> list[np.ndarray]:
    x, confirmed = reference.nominal, []
    table = reference.study.parameters.loc[reference.ids]
    for hop in range(hops):
        found = explorer.hop(x, (seed, walker, hop))
        if found is None or np.array_equal(found, x):
            continue
        rounded = [float(f"{value:.{_DIGITS}g}") for value in reference.space.linear(found)]
        values = np.clip(rounded, table["lowerBound"].to_numpy(), table["upperBound"].to_numpy())
        written = reference.space.scaled(values)
        is_near = acceptance.room(*scores(reference, written)) >= 0
        if is_near and not explorer.objective.unstable_rest(written):
            x = found
            confirmed.append(values)
    return confirmed
