from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_posterior import line_study

from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.priors import with_prior
from neurovascular.support.deadline import NEVER
from neurovascular.support.workers import Workers
from neurovascular.workflows.fit.multistart import LAST, StageEnd, SuccessiveHalving, run_stage
from neurovascular.workflows.fit.parts import parts_of
from neurovascular.workflows.fit.search import _search
from neurovascular.workflows.runs.settings import RACING, Settings


def two_laboratories():
    """Each reads its own tau and kappa_f: the cost is 0 at 2, with a local minimum near 1."""
    labs, constants = ["north", "south"], ["tau", "kappa_f"]
    own = {f"{name}_{lab}": ("lin", 0.5, 2.5, 1.0) for lab in labs for name in constants}
    readings = {f"({name} - 1) * ({name} - 2) * 10": 0.0 for name in constants}
    study = line_study(readings | dict.fromkeys(constants, 2.0), own)
    block = study.conditions.loc["block"].to_dict()
    rows = {lab: block | {name: f"{name}_{lab}" for name in constants} for lab in labs}
    read = study.measurements[study.measurements["observableId"] != "shifted"]
    return replace(
        study,
        conditions=pd.DataFrame.from_dict(rows, orient="index").rename_axis("conditionId"),
        parameters=study.parameters.loc[list(own)],
        observables=study.observables.drop(index="shifted"),
        measurements=pd.concat([read.assign(simulationConditionId=lab) for lab in labs]),
    )


def test_the_meta_analysis_has_a_part_for_each_laboratory():
    study = load_study("sundqvist2024_meta", "synthetic")
    for part, lab in zip(parts_of(study), ["vazquez", "moon"], strict=True):
        assert part.parameters == [name for name in study.space.ids if lab in name]
        measured = set(study.measurements["simulationConditionId"])
        assert part.experiments == {name for name in measured if name.startswith(lab)}
    assert parts_of(with_prior(study, "physiological")) == []
    assert parts_of(load_study("sten2023_drew", "synthetic")) == []


def test_a_part_alone_has_the_residuals_that_it_has_in_the_whole():
    study = load_study("sundqvist2024_meta", "synthetic")
    values, whole = study.parameter_set("best"), Objective(study)
    z = whole.evaluate(whole.scaled(values)).z
    for part in parts_of(study):
        alone = Objective(part.alone(study, values))
        own = study.measurements["simulationConditionId"].isin(part.experiments)
        assert alone.ids == part.parameters
        assert alone.evaluate(alone.scaled(values)).z == pytest.approx(z[own], abs=1e-6)


def test_repairs_free_one_part_after_the_other_and_replay():
    study, settings = two_laboratories(), Settings("scratch", None, 0, RACING, "fast")
    objective = Objective(study)
    stuck = run_stage(objective, settings, 0, LAST, objective.nominal.tolist(), NEVER)
    assert stuck.converged
    assert stuck.x == pytest.approx(np.ones(4), abs=0.02)

    def repaired(stage_ends):
        new, best = [], []
        with Workers(1) as workers:
            halving = SuccessiveHalving(
                objective, objective, settings, workers, stage_ends, new.append
            )
            for starts, part in zip([range(1, 7), range(7, 13)], parts_of(study), strict=True):
                assert halving.block_restart(starts, NEVER, part, since=0)
                so_far = [stage_end for stage_end in stage_ends if stage_end.start < starts.stop]
                best.append(min(so_far, key=lambda stage_end: stage_end.cost).x)
        return new, best

    stage_ends = [stuck]
    _, (first, second) = repaired(stage_ends)
    assert first == pytest.approx([2, 2, 1, 1], abs=0.02)
    assert second == pytest.approx([2, 2, 2, 2], abs=1e-4)
    assert repaired(stage_ends) == ([], [first, second])


def test_repairs_go_on_while_they_help_and_then_turn_to_a_fresh_optimum():
    costs = [100, 90, 89.5, 200, 150, 300, 50]  # the best of each heat
    objective, heats = Objective(two_laboratories()), {}

    class Scripted(SuccessiveHalving):
        def _halve(self, survivors, end, part=None, ceiling=None):
            number, parent = min(survivors) // 4, survivors[min(survivors)]
            if number == len(costs):
                return False
            heats.setdefault(number, parent and parent.cost)
            cost = costs[number]
            self.stage_ends.append(
                StageEnd(min(survivors), LAST, [], cost, cost, cost, 0, 1, True, True, 0)
            )
            return True

    settings = Settings("scratch", None, 0, RACING, "fast")
    _search(Scripted(objective, objective, settings, None, [], None), 4, NEVER, 1)
    assert list(heats.values()) == [None, 100, 90, None, 200, 150, None]
