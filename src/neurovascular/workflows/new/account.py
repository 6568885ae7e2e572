"""What `new` took the files for, in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

NO_FACTORS = ("subject", "trial", "experiment", "observable", "region")
_MOST_LISTED = 24  # experiments
_MOST_LEVELS = 6


def _distinct(texts: Iterable[str]) -> str:
    found = list(dict.fromkeys(texts))
    return "; ".join(found[:4]) + (f"; and {len(found) - 4} more" if len(found) > 4 else "")


def counted(count: int, kind: str) -> str:
    """A number of voxels, vertices or other series."""
    return f"{count:,} vertices" if kind == "vertex" else f"{count:,} {kind}(s)"


def subjects_of(understood: Mapping[str, Any]) -> list[str]:
    """All that the experiments name."""
    found: list[str] = []
    for run in understood["experiments"]:
        found += [*run.get("subjects", ()), *filter(None, [run.get("factors", {}).get("subject")])]
    return list(dict.fromkeys(found))


def factors_of(understood: Mapping[str, Any], subjects: pd.DataFrame) -> dict[str, list[str]]:
    """The levels of each factor that varies, in a study of several subjects."""
    stated = [run.get("factors", {}) for run in understood["experiments"]]
    levels = {
        str(name): [level for level in column.dropna().unique() if level]
        for table in (pd.DataFrame(stated), subjects)
        for name, column in table.items()
        if name not in NO_FACTORS
    }
    is_group = len(subjects_of(understood)) > 1
    return {name: own for name, own in levels.items() if is_group and len(own) > 1}


def _origin(run: Mapping[str, Any]) -> str:
    text = run["format"]
    if "voxels" in run:
        text += f", the mean of {counted(run['voxels'], run.get('place', 'voxel'))}"
    return text + (f", channel {', '.join(run['channels'])}" if "channels" in run else "")


def _experiment(run: Mapping[str, Any]) -> str:
    parts = [f"{run['samples']} samples from {run['start']:.5g} to {run['end']:.5g} s"]
    if run.get("events") or ("events" in run and "drive" not in run):
        parts.append(f"{run['events']} event(s), {run['stimulus_seconds']:g} s of stimulus")
    if "confounds" in run:
        parts.append(f"{len(run['confounds'])} confound(s), {run['censored']} sample(s) censored")
    if held := run["held_out"]:
        is_whole = held >= run["samples"] - run.get("censored", 0)
        parts.append("held out" if is_whole else f"{held} samples held out")
    return f"  {run['name']}: {'; '.join(parts)}"


def describe(understood: Mapping[str, Any]) -> list[str]:
    runs, period = understood["experiments"], understood.get("high_pass")
    kind = "trial averages, which start at rest"
    if period is not None:
        kind = (
            "continuous runs, each with an offset"
            + f" and drift slower than {period:g} s" * bool(period)
        )
    sampled = [run for run in runs if run["interval"]]
    lines = {
        "Data": f"{kind} ({_distinct(map(_origin, runs))})",
        "Sampling": _distinct(f"every {r['interval']:g} s, by {r['times_from']}" for r in sampled),
        "Units": _distinct(f"{name} in {unit}" for r in runs for name, unit in r["units"].items()),
        "Baseline": _distinct(
            text for run in runs[:1] for text in run.get("baseline", {}).values()
        ),
        "Drive": _distinct(run["drive"] for run in runs if "drive" in run),
    }
    if lines["Baseline"] and len(runs) > 1:
        lines["Baseline"] += f", in {runs[0]['name']}; each has its own"
    if events := sum(run.get("events", 0) for run in runs):
        seconds = sum(run.get("stimulus_seconds", 0) for run in runs)
        types = sorted({kind for run in runs for kind in run.get("trial_types", ())})
        lines["Stimulus"] = f"{events} event(s), {seconds:g} s in all"
        lines["Stimulus"] += f", of the types {', '.join(types)}" * bool(types)
    if factors := understood.get("factors"):
        lines["Subjects"] = str(len(subjects_of(understood)))
        lines["Factors"] = "; ".join(
            f"{name} ({', '.join(own) if len(own) <= _MOST_LEVELS else f'{len(own)} values'})"
            for name, own in factors.items()
        )
    if regions := max(run.get("regions", 0) for run in runs):
        lines["Regions"] = f"{regions}. `nvc group` takes each; other commands take their mean"
    if understood["shift"]:
        lines["Shift"] = f"{understood['shift']:g} s was added to the times of the stimulus"
    listed = [*map(_experiment, runs[:_MOST_LISTED])]
    if len(runs) > _MOST_LISTED:
        listed.append(f"  and {len(runs) - _MOST_LISTED} more, which study.yaml lists")
    return [f"{label + ':':10}{text}" for label, text in lines.items() if text] + listed
