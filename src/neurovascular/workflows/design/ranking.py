"""`design`: from a run, a comparison or a group result to the next experiment and its folder."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...options.base import takes
from ...options.recordings import DesignOptions
from ...support.checks import listed
from ...support.files import digest, write_table
from ...support.progress import log
from ...support.records import write_arrays
from ...support.store import Arrays, Store
from ..compare.ranking import tied_runs
from ..fit.search import compile_solvers
from ..group.result import Group, open_group
from ..runs.run import Run, open_run
from ..sample.samples import read_samples
from ..stored import CURVES, PIECES
from . import advice
from .accounts import described, told_apart
from .experiments import Allowed, designs, read_allowed
from .from_groups import from_group
from .from_runs import from_runs
from .goals import OVERALL, RIVALS, read_goal
from .knowledge import Knowledge
from .power import subjects_needed
from .result import Designs, open_design
from .scores import Scorer, scores

_IN_A_CALL = 400  # simulations, about
_FEW = 12  # parameters, below which further processes gain nothing
_MOST_PANELS = 4


def _with_outputs(knowledge: Knowledge, allowed: Allowed) -> Knowledge:
    """A new output's noise is like that of the first old one, and as large beside its response."""
    (old, like), done = next(iter(knowledge.noises.items())), knowledge.done
    if not (new := {n: level for n, level in allowed.outputs.items() if n not in knowledge.noises}):
        return knowledge
    noises, notes = knowledge.noises | dict.fromkeys(new, like), [*knowledge.notes]
    own = next(each for each in done if old in each.times)
    own = own._replace(times=dict.fromkeys([old, *new], own.times[old]))
    probe = replace(knowledge, done=[own], noises=dict(noises))
    again = designs(probe, Allowed({}, [], {}, {}), np.inf, 0)[:1]
    sizes = [np.linalg.norm(c.response) for c in Scorer(probe, again, [], 1).predicted(0)[0].curves]
    for (name, level), size in zip(new.items(), sizes[1:], strict=True):
        factor = level**2 / like[0].variance if level else (size / sizes[0]) ** 2
        if not factor > 0:
            raise InputError(
                f"{name} does not respond, so give its noise: --allow output={name}:SD."
            )
        noises[name] = [replace(each, variance=each.variance * factor) for each in like]
        notes += [f"{name} is taken to be as noisy, for its response, as {old} is."] * (not level)
    return replace(knowledge, noises=noises, notes=notes)


def _ranked(scorer: Scorer, by_rivals: bool, store: Store) -> tuple[pd.DataFrame, list[int]]:
    """The table, and the number of each row's design."""
    count, goals = len(scorer.designs), scorer.goals
    size = max(_IN_A_CALL // sum(len(r.points) * len(r.cells) for r in scorer.knowledge.rivals), 1)
    calls = {at: (scorer, range(at, min(at + size, count))) for at in range(0, count, size)}
    parts = [each for each in store.map("designs", scores, calls).values() if len(each["kept"])]
    found = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
    table = pd.DataFrame([scorer.designs[at].about for at in found["kept"]], found["kept"])
    table["repeats"] = [*map(scorer.repeats, table.index)]
    table["information"], table["expected_width"] = found["information"], found["narrowing"]
    if len(goals) == 1:
        table["expected_width"] = found["widths"][:, 0]
    elif goals:
        table["expected_width"] = np.exp(
            np.log(found["widths"] / scorer.present_widths).mean(axis=1)
        )
        table[[f"width_{goal.name}" for goal in goals]] = found["widths"]
    if scorer.pairs:
        table["separation"] = found["separation"]
    key = "separation" if by_rivals else "expected_width" if goals else "information"
    table = table.sort_values(key, ascending=key == "expected_width", kind="stable")
    return table.reset_index(drop=True), table.index.tolist()


def _curves(scorer: Scorer, best: int) -> tuple[list[dict[str, Any]], Arrays]:
    """For the picture: the last contrast, for the best design and then for the old experiments."""
    panels, arrays, knowledge = list[dict[str, Any]](), Arrays(), scorer.knowledge
    for at in dict.fromkeys([best, 0]):
        predicted = scorer.predicted(at)
        owners = [each for each in scorer.designs[at].experiments for _ in each.outputs]
        for number, (owner, curves) in enumerate(
            zip(owners[:_MOST_PANELS], predicted[0].curves, strict=False)
        ):
            noise, key = knowledge.noises[curves.output][-1], len(panels)
            scale = knowledge.to_effect
            arrays[f"times_{key}"] = curves.times
            arrays[f"noise_{key}"] = abs(scale) * np.sqrt(noise.variance / scorer.repeats(at))
            for rival, own in enumerate(predicted):
                arrays[f"values_{rival}_{key}"] = scale * np.quantile(
                    own.curves[number].values[:, -1], [0.1, 0.5, 0.9], axis=0
                )
            unit = knowledge.study.model.outputs.get(curves.output)
            spans = owner.protocol.spans if owner.protocol else []
            panels.append(
                {
                    "is_new": at > 0,
                    "experiment": owner.like.label,
                    "output": curves.output,
                    "unit": unit,
                    "stimulus": spans,
                }
            )
    return panels, arrays


def _source(given: Any) -> tuple[Group | None, dict[str, Run]]:
    folder = Path(getattr(given, "folder", given))
    if Group.record_in(folder).is_file():
        return open_group(folder), {}
    return None, tied_runs(folder) or {"": open_run(folder)}


def _knowledge(
    group: Group | None, runs: dict[str, Run], candidates: list[str], seed: int, store: Store
) -> Knowledge:
    for study in [group.study] if group else [run.problem for run in runs.values()]:
        compile_solvers(study.model, ["search", "fast"])
    if group:
        return from_group(group, candidates, seed, store)
    knowledge = from_runs(runs, seed, store)
    return told_apart(knowledge) if len(runs) == 1 else knowledge


@takes(DesignOptions)
def design(options: DesignOptions) -> Designs:
    """Rank the experiments that could follow a study, and write the folder `out`.

    The same call resumes work that was interrupted.

    >>> design("lname", goal=["NO", "PGE2"], allow=["light", "block"], out="next").verdict
    """
    folder, seed = Path(options.out), options.seed
    names = [*dict.fromkeys(listed(options.goal))]
    budget, power = options.budget, options.power
    Designs.require_free(folder)
    group, runs = _source(options.source)
    study = group.study if group else next(iter(runs.values())).problem
    allowed = read_allowed(options.allow, study)
    if power is not None and group is None:
        raise InputError("--power needs a result of `nvc group`, which shows how subjects differ.")
    if group and study.info.continuous and not power:
        raise InputError("A group of runs takes only --power. Design a run from one subject's fit.")
    subjects = subjects_needed(group, power) if group and power else pd.DataFrame()
    if features := [name for name in names if name in {*subjects.get("feature", ())}]:
        subjects = subjects[subjects["feature"].isin(features)]
        names = [n for n in names if n not in features]
    candidates = [
        name for name in names if group and name in group.record["sets"] and name != OVERALL
    ]
    by_rivals = bool(candidates) or RIVALS in names
    narrowed = [n for n in names if n not in (*candidates, RIVALS, OVERALL)]
    if sum(map(bool, (by_rivals, narrowed, OVERALL in names))) > 1 or len(candidates) == 1:
        raise InputError("--goal takes `all`, `rivals`, two or more candidates, or what to narrow.")
    states = (
        [group.record["fingerprint"]]
        if group
        else [
            (run.record["fingerprint"], run.parameters, getattr(read_samples(run), "samples", 0))
            for run in runs.values()
        ]
    )
    fingerprint = digest(repr((states, names, features, allowed, budget, power, seed)))
    with (
        options.pool(len(study.space.ids) < _FEW) as pool,
        Designs.writing(folder, fingerprint) as record,
    ):
        if record["finished"]:
            log.info(f"The designs in {folder} are finished already.")
            return open_design(folder)
        record |= {"goal": names or [OVERALL], "power": power, "term": group and group.term}
        record |= {"subjects": subjects, "widths_now": {}, "left_out": 0}
        record |= {key: [] for key in ("designs", "panels", "rivals", "notes")}
        store = Store(pool, folder / PIECES)
        try:
            if group and study.info.continuous:
                record |= {"budget": None, "verdict": "For runs, only the subjects are counted."}
            else:
                knowledge = _with_outputs(_knowledge(group, runs, candidates, seed, store), allowed)
                own = [runs.get(r.name) or runs[""] for r in knowledge.rivals] if runs else []
                goals = [read_goal(name, knowledge, own) for name in narrowed]
                if by_rivals and len(knowledge.rivals) < 2:
                    raise InputError("There are no rivals to tell apart: the data leave only one.")
                budget = budget or knowledge.recorded
                scorer = Scorer(knowledge, designs(knowledge, allowed, budget, seed), goals, budget)
                record |= _write_designs(scorer, by_rivals, store, folder)
        except InputError:  # the wish was impossible, so the folder is free for another
            Designs.give_up(folder)
            raise
        tables = {"subjects": subjects} if len(subjects) else {}
        return Designs.finish(folder, record | {"finished": True}, tables)


def _write_designs(scorer: Scorer, by_rivals: bool, store: Store, folder: Path) -> dict[str, Any]:
    knowledge, goals = scorer.knowledge, scorer.goals
    table, numbers = _ranked(scorer, by_rivals, store)
    write_table(folder / "designs.tsv", table)
    advice.write_protocols(folder, scorer.designs[numbers[0]], knowledge)
    panels, arrays = _curves(scorer, numbers[0])
    write_arrays(folder / CURVES, arrays)
    rivals, left_out = described(knowledge.rivals), len(scorer.designs) - len(table)
    notes = [
        f"{len(table)} designs were ranked over {knowledge.basis}, each for {scorer.budget:,.0f} s "
        f"of recording; the study took {knowledge.recorded:,.0f} s."
    ]
    notes += [f"{left_out} more would take the model outside its meaning."] * bool(left_out)
    for each in (each for each in rivals if "parameters" in each):
        values = ", ".join(f"{name} {value:.3g}" for name, value in each["parameters"].items())
        notes.append(
            f"{each['name'].capitalize()} has {100 * each['weight']:.0f} % of the weight: {values}."
        )
    now = scorer.present_widths[0] if len(goals) == 1 else 1.0
    return {
        "verdict": advice.verdict(
            table, [r.name for r in knowledge.rivals] if by_rivals else None, goals, now
        ),
        "budget": scorer.budget,
        "designs": table,
        "panels": panels,
        "rivals": rivals,
        "left_out": left_out,
        "widths_now": {goal.name: w for goal, w in zip(goals, scorer.present_widths, strict=True)},
        "notes": notes + knowledge.notes,
    }
