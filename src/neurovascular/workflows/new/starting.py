"""Starting values at which a new study can be simulated."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...errors import BuildError, SimulationError
from ...solver.simulator import simulate_setup
from ...solver.validity import range_violation
from ...studies.builder.scales import stimulus_gains
from ...studies.study import Study
from ...support.progress import log

_FACTORS = 10 ** -np.arange(0.5, 4.1, 0.5)
_MOST_TRIED = 4  # experiments
_LONGEST = 300.0  # s of each


def runnable(study: Study, chosen: Collection[str] = ()) -> Study:
    """With weaker gains for the stimulus, if those that were fitted to another protocol fail.

    Gains of the cell-type models are often for brief pulses, and far too strong for a block.
    Those that the user has `chosen` stay.
    """
    gains = stimulus_gains(study.model)
    ids = {
        cell
        for experiment in study.experiments
        for name, cell in study.assignments(experiment)[0].items()
        if name in gains and name not in chosen and cell in study.varying
    }
    if not study.model.info.cells or not ids or (failure := _failure(study)) is None:
        return study
    names = [name for name in study.parameters.index if name in ids]
    for factor in _FACTORS:
        table = study.parameters.copy()
        weaker = table.loc[names, "nominalValue"] * factor
        table.loc[names, "nominalValue"] = np.maximum(weaker, table.loc[names, "lowerBound"])
        if _failure(candidate := replace(study, parameters=table)) is None:
            log.info(
                f"The values of {study.info.like} fail under this stimulus, so {', '.join(names)} "
                f"start at {factor:.2g} times theirs."
            )
            return candidate
    log.info(f"{failure} So `fit` will start from scratch.")
    return study


def _failure(study: Study) -> SimulationError | None:
    ends = study.series(None).groupby("experiment")["time"].max().nlargest(_MOST_TRIED)
    measured = {*study.series(None)["observable"]} & {*study.model.outputs}
    try:
        for experiment, end in ends.items():
            times = np.linspace(0, min(end, _LONGEST), 50)
            setup = study.setup(str(experiment))
            simulate_setup(study.model, setup, times, sorted(measured) or None, "fast")
            if violation := range_violation(study.model, setup, times[-1], measured):
                return SimulationError(f"{study.model.id} leaves its valid range: {violation}.")
    except SimulationError as error:
        return error
    except BuildError:
        pass  # the study is of use without a compiler, and `fit` will say what is missing
    return None
