"""The parts of a study: groups of experiments that have many parameters to themselves.

A meta-analysis gives each laboratory its own neurons, and shares the rest. A descent from a random
start seldom gets all parts right at once, so one part of a good optimum is searched again alone.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ...studies.study import Study

_SMALLEST = 0.1  # of the estimated parameters; fewer are refitted by any descent


class Part(NamedTuple):
    experiments: frozenset[str]
    parameters: list[str]  # the estimated ones that no other experiment uses

    def alone(self, study: Study, values: Mapping[str, float]) -> Study:
        """The study of these experiments, with all other parameters fixed at `values`."""
        table = study.parameters
        parameters = table.assign(
            nominalValue=[values[name] for name in table.index],
            estimate=table.index.isin(self.parameters).astype(int),
        )
        measured = study.measurements["simulationConditionId"].isin(self.experiments)
        demands = study.demands
        if len(demands):
            demands = demands[demands["experiment"].isin(self.experiments)]
        return replace(
            study,
            parameters=parameters,
            measurements=study.measurements[measured].reset_index(drop=True),
            demands=demands.reset_index(drop=True),
        )


def parts_of(study: Study) -> list[Part]:
    """None under a prior, whose quantities tie the parameters together."""
    if study.info.prior is not None:
        return []
    experiments = frozenset(study.measurements["simulationConditionId"])
    named = {name: {*study.assignments(name)[0].values()} for name in experiments}
    users = {
        parameter: frozenset(name for name in experiments if parameter in named[name])
        for parameter in study.space.ids
    }
    return [
        Part(group, [parameter for parameter, own in users.items() if own and own <= group])
        for group, count in Counter(users.values()).items()
        if group and group < experiments and count >= max(2, _SMALLEST * len(users))
    ]
