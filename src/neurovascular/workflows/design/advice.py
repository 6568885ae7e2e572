"""The best design in words, and as the files that `new` and `simulate` read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.special import ndtr

from ...studies.builder.conditions import protocols_of
from ...studies.further_experiments import apart_from_timing
from ...support.files import write_table, write_text
from ..group.verdict import listing
from .experiments import REPEAT, Design
from .goals import Goal
from .knowledge import Knowledge

_SURE = 0.8  # the chance of picking the true rival, from which an experiment tells them apart
_CLEAR = 0.9  # a factor on a width that is worth an experiment


def in_words(row: Mapping[str, Any]) -> str:
    if row["design"] == REPEAT:
        return "to repeat the old experiments"
    what = f"{row['count']:g} stimuli" if row["count"] > 1 else "one stimulus"
    words = [f"{what} of {row['duration']:g} s"]
    if pd.notna(row.get("frequency")):
        words[0] += f" at {row['frequency']:g} Hz"
    if row["count"] > 1:
        words.append(f"{row['spacing']:g} s apart" + " on average" * bool(row.get("jitter")))
    words += [f"on {row['cells']} cells alone"] * (row["cells"] != "all")
    words += [f"with {row['blocked']} blocked"] * bool(row["blocked"])
    after = f" until {row['after']:g} s after" if pd.notna(row.get("after")) else ""
    return f"{', '.join(words)}, measuring {listing(row['outputs'].split('+'))}{after}"


def verdict(
    table: pd.DataFrame, rivals: Sequence[str] | None, goals: Sequence[Goal], now: float
) -> str:
    """`rivals` are given if the goal is to tell them apart. `now` is the present width."""
    best, again = table.iloc[0], table[table["design"] == REPEAT].iloc[0]
    choice = in_words(best.to_dict())
    if rivals is not None:
        ours, old = (f"{min(100 * ndtr(row['separation'] / 2), 99):.0f} %" for row in (best, again))
        chances = f"The chance of picking the true one of two is {ours}"
        chances += (
            "." if best["design"] == REPEAT else f"; by repeating the old experiments, {old}."
        )
        if ndtr(best["separation"] / 2) < _SURE:
            return (
                f"Nothing that is allowed would tell {listing(rivals)} apart in this time. The "
                f"best is {choice}. {chances} Allow light, a block, another output or more time."
            )
        return f"To tell {listing(rivals)} apart, the best is {choice}. {chances}"
    ours, old = best["expected_width"], again["expected_width"]
    if len(goals) == 1:
        unit = f" {goals[0].unit}" * (goals[0].unit not in ("", "1"))
        change = (
            f"The 95 % interval of {goals[0].name} would narrow from {now:.3g} to {ours:.3g}{unit}"
        )
        change += f"; by repeating the old experiments, to {old:.3g}."
    else:
        change = (
            f"Intervals would narrow to {100 * ours:.0f} % of their width, in the geometric mean"
        )
        change += f"; by repeating the old experiments, to {100 * old:.0f} %."
    if not goals:
        change += f" That is {best['information']:.3g} bits against {again['information']:.3g}."
    elif ours > _CLEAR * now:
        return f"Nothing that is allowed would help much. The best is {choice}. {change}"
    is_alike = ours > _CLEAR * old if goals else _CLEAR * best["information"] < again["information"]
    lead = "Nothing that is allowed does clearly better than repeating the old experiments. "
    return f"{lead * bool(is_alike)}The best is {choice}. {change}"


def write_protocols(folder: Path, design: Design, knowledge: Knowledge) -> None:
    """protocols.csv, and for one continuous run events.tsv too."""
    study, rows = knowledge.study, []
    old = {each.name: each for each in protocols_of(study)}
    apart = {*study.model.info.cells.values(), *study.model.info.rest, *study.model.info.after_rest}
    for each in design.experiments:
        protocol, name = each.protocol or old[each.like.experiment], each.like.label
        settings = apart_from_timing(study, each.like.experiment).items()
        values = {
            k: v
            for k, v in settings
            if not isinstance(v, str) and k not in apart and v != study.model.defaults.get(k)
        }
        shared = {"cells": "+".join(protocol.cells or ["all"])} if study.model.info.cells else {}
        stimuli = [own._asdict() for own in protocol.stimuli]
        if protocol.events is not None:
            stimuli = protocol.events[["onset", "duration"]].to_dict("records")  # type: ignore[assignment]
        for stimulus in stimuli or [{"onset": 0, "duration": 0}]:
            rows.append(
                {
                    "experiment": "next" if each.protocol else name,
                    **stimulus,
                    **shared,
                    **values,
                    **protocol.values,
                }
            )
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    write_text(folder / "protocols.csv", table.to_csv(index=False))
    if next(iter(knowledge.noises.values()))[0].high_pass is not None:
        own = table[table["experiment"] == table["experiment"].iloc[0]]
        write_table(folder / "events.tsv", own[["onset", "duration"]].assign(trial_type="stimulus"))
