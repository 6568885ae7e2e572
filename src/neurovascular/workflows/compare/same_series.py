"""The same series as a study of each of several models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...errors import InputError, unknown_name
from ...model.stimulus import PULSE_CONSTANTS
from ...studies.builder.conditions import build_study, observable_names, protocols_of
from ...studies.builder.inheritance import Template, load_template
from ...studies.folder import model_or_study
from ...studies.noise import with_noise
from ...studies.study import Study
from ...support.checks import listed
from ...support.files import PathLike
from ...support.progress import log

Names = Iterable[str] | None


def _keep(series: pd.DataFrame, column: str, names: Names) -> pd.DataFrame:
    if names is None:
        return series
    present = series[column].unique()
    for name in (names := listed(names)):
        if name not in present:
            raise unknown_name(f"measured {column}", name, present)
    return series[series[column].isin(names)]


def templates(study: Study, models: Iterable[PathLike], first: str) -> dict[str, Template]:
    """The template of each model, by its label.

    The study's own model keeps the bounds and constants of the experiment `first`.
    """
    found: dict[str, Template] = {}
    for name in listed(models):
        label = Path(name).stem
        if label in found:
            raise InputError(f"the model {label} is there twice.")
        source = model_or_study(name)
        if source is study.model or name == study.model.id:
            order = [first, *study.conditions.index.drop(first)]
            source = replace(study, conditions=study.conditions.loc[order])
        found[label] = load_template(source)
        if not any(row["estimate"] for row in found[label].parameters.values()):
            raise InputError(
                f"{name} has no bounds, so nothing of it can be fitted. Make a problem from it "
                "with `nvc new`, and give that in its place."
            )
    if len(found) < 2:
        raise InputError("a comparison needs at least two models.")
    return found


def fitted_series(study: Study, experiments: Names, observables: Names) -> pd.DataFrame:
    series = _keep(_keep(study.series(), "experiment", experiments), "observable", observables)
    if series.empty:
        raise InputError("no series is left to fit.")
    return series


def with_held_out(
    study: Study, series: pd.DataFrame, hold_out: Iterable[str], observables: Names
) -> pd.DataFrame:
    """`series`, with each EXPERIMENT or EXPERIMENT:OBSERVABLE of `hold_out` as validation."""
    everything, keys = study.series(None), ["experiment", "observable"]
    parts = []
    for name in listed(hold_out):
        experiment, _, observable = name.partition(":")
        part = _keep(everything, "experiment", [experiment])
        parts.append(_keep(part, "observable", [observable] if observable else None))
        if not observable and observables is not None:
            parts[-1] = part[part["observable"].isin(listed(observables))]
            if parts[-1].empty:
                raise InputError(f"{experiment} has none of the chosen observables to hold out.")
    held = everything.loc[sorted({row for part in parts for row in part.index})]
    fitted = series[~series.set_index(keys).index.isin(held.set_index(keys).index)]
    return pd.concat([fitted, held.assign(role="validation")], ignore_index=True)


def common_series(
    series: pd.DataFrame, rivals: dict[str, Template], required: Iterable[str]
) -> pd.DataFrame:
    """Without the observables that a model lacks, unless they were asked for by name."""
    for label, template in rivals.items():
        known = observable_names(template)
        for name in (name for name in series["observable"].unique() if name not in known):
            if name in required:
                raise unknown_name("output", name, known, label)
            log.info(f"{name} is left out for all models, because {label} does not have it.")
            series = series[series["observable"] != name]
    if not (series["role"] == "fit").any():
        raise InputError("no series is left to fit that all the models have as an output.")
    return series.reset_index(drop=True)


def unequal_conditions(study: Study, experiments: Sequence[str]) -> list[str]:
    """A warning if the experiments have drugs, signs or values that a protocol cannot carry."""
    amplitudes = study.model.info.cells.values()
    others = {}
    for name in experiments:
        values = {**study.model.defaults, **study.assignments(name)[0]}
        others[name] = {
            key: value
            for key, value in values.items()
            if key not in PULSE_CONSTANTS and not (key in amplitudes and value in (0, 1))
        }
    odd = [
        name
        for name, values in others.items()
        if values != others[experiments[0]] or values.keys() & set(amplitudes)
    ]
    if not odd:
        return []
    return [
        f"In {study.id}, more than the stimulus sets {', '.join(odd)} apart (parameters, a drug or "
        "the sign of the drive). Here each model has one parameter set for all experiments."
    ]


def rival_study(study: Study, template: Template, series: pd.DataFrame) -> Study:
    unseen = series[series["sem"].isna()].groupby("observable")["role"].agg(set)
    for name in unseen.index[[("fit" not in roles) for roles in unseen]]:
        raise InputError(f"{name} has no errors and is only held out, so its noise is unknown.")
    used = set(series["experiment"])
    protocols = [protocol for protocol in protocols_of(study) if protocol.name in used]
    rival = build_study(template, series, protocols, data=study.data, replicates=study.replicates)
    return with_noise(rival, study.info.noise)
