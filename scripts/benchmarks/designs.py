"""`design` for `sten2023` on Drew's posterior draws, at three sizes; with all cores."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from neurovascular import catalog
from neurovascular.stats.curvature import fit_covariance
from neurovascular.stats.forward import without_data
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.priors import with_prior
from neurovascular.support.store import Store
from neurovascular.support.workers import Workers
from neurovascular.workflows.design.experiments import designs, read_allowed
from neurovascular.workflows.design.knowledge import Done, Knowledge, Rival, root_of
from neurovascular.workflows.design.noise import Exponential, Noise
from neurovascular.workflows.design.scores import Scorer, scores
from neurovascular.workflows.fit.search import compile_solvers


def _knowledge(draws: int) -> Knowledge:
    study = with_prior(load_study("sten2023_drew"), "physiological")
    table = pd.read_csv(
        catalog.problem_folder("sten2023_drew") / "posterior.tsv", sep="\t", comment="#"
    )
    objective, ids = Objective(study, guarded=False), study.space.ids
    points = np.array(
        [
            objective.scaled(study.parameter_set({n: row[n] for n in row if n in study.nominal}))
            for row in table[:draws].to_dict("records")
        ]
    )
    roots = np.array([root_of(fit_covariance(objective, x)) for x in points])
    alone = np.eye(len(ids))[None], np.ones((1, 1)), {name: [at] for at, name in enumerate(ids)}
    outputs = dict.fromkeys(["arteriole_diameter", "venule_diameter"], np.arange(1.0, 41))
    noises = {name: [Noise(16.0, 0.2, Exponential(2.0), 1.0)] for name in outputs}
    rival = Rival("", 1.0, without_data(study), ids, points, roots, *alone)
    return Knowledge([rival], [Done("sensory_10s", "", outputs, 40.0)], noises, 20, "")


def run() -> dict[str, dict[str, float]]:
    whole, figures = _knowledge(100), {}
    compile_solvers(whole.study.model, ["search"])
    allowed = read_allowed(
        {"duration": np.linspace(0.5, 10, 100), "after": [20, 25, 30, 35, 40]}, whole.study
    )
    for count, draws in ((500, 100), (125, 100), (125, 25)):
        rival = whole.rivals[0]
        knowledge = replace(
            whole, rivals=[replace(rival, points=rival.points[:draws], roots=rival.roots[:draws])]
        )
        scorer = Scorer(
            knowledge, designs(knowledge, allowed, 3600, 0)[:: 500 // count][:count], [], 3600
        )
        began = time.time()
        with Workers(None) as pool:
            calls = {at: (scorer, range(at, min(at + 4, count))) for at in range(0, count, 4)}
            kept = sum(
                len(each["kept"]) for each in Store(pool).map("designs", scores, calls).values()
            )
        figures[f"{count} designs, {draws} draws"] = {"seconds": time.time() - began, "kept": kept}
    return figures
