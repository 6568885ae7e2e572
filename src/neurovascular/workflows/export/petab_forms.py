"""A study as a PEtab 1 or PEtab 2 folder."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

import pandas as pd

from ...errors import InputError, unknown_name
from ...studies.builder.scales import stimulus_gains
from ...studies.folder import save_study
from ...studies.petab_reader import lint
from ...studies.series import REST
from ...studies.study import Study
from ...support.files import write_table
from ...support.notices import warn
from ...support.progress import log


def with_nominal(study: Study, values: Mapping[str, float]) -> Study:
    table = study.parameters.assign(nominalValue=pd.Series(values))
    lower, upper, value = table["lowerBound"], table["upperBound"], table["nominalValue"]
    # An estimate at a bound comes back from the log scale a rounding error beyond it.
    within = value.clip(lower, upper)
    table["nominalValue"] = within.where((within - value).abs() <= 1e-9 * value.abs(), value)
    return replace(study, parameters=table)


def only_experiment(study: Study, experiment: str) -> Study:
    """The study with the measurements of one experiment; the other conditions stay defined."""
    if experiment not in study.experiments:
        raise unknown_name("experiment", experiment, study.experiments, study.id)

    def own(table: pd.DataFrame, column: str = "simulationConditionId") -> pd.DataFrame:
        return table[table[column] == experiment].reset_index(drop=True) if len(table) else table

    measurements = own(study.measurements)
    if measurements.empty:
        raise InputError(f"{experiment} has no fitted measurements, which PEtab needs.")

    def named(table: pd.DataFrame) -> set[str]:
        cells = table.filter(regex="^(noise|observable)Parameters$").to_numpy().ravel()
        return {name for cell in cells if isinstance(cell, str) for name in cell.split(";")}

    unused = named(study.measurements) - named(measurements)
    return replace(
        study,
        measurements=measurements,
        validation=own(study.validation),
        demands=own(study.demands, "experiment"),
        parameters=study.parameters.drop(index=list(unused), errors="ignore"),
        info=replace(study.info, rests=study.rests),
    )


def _with_portable_rests(study: Study) -> Study:
    """A rest of its own for each set of estimated stimulus gains.

    Experiments can share a rest that their gains do not move, but pyPESTO and AMICI refuse an
    estimated parameter that has another value during pre-equilibration.
    """
    if not study.rests or "stimulus" not in study.model.equations.rules:
        return study
    table, gains = study.conditions, stimulus_gains(study.model)
    named = [c for c in table if c in gains and any(isinstance(cell, str) for cell in table[c])]
    rows, rests = {name: dict(table.loc[name]) for name in study.experiments}, {}
    for experiment, rest in study.rests.items():
        row = dict(table.loc[rest]) | dict(table.loc[experiment, named])
        same = (name for name, other in rows.items() if pd.Series(other).equals(pd.Series(row)))
        free = (name for n in count(1) if (name := rest if n == 1 else f"{rest}_{n}") not in rows)
        rests[experiment] = next(same, None) or next(free)
        rows[rests[experiment]] = row

    def repointed(points: pd.DataFrame) -> pd.DataFrame:
        if REST not in points:
            return points
        return points.assign(**{REST: points["simulationConditionId"].map(rests)})

    return replace(
        study,
        conditions=pd.DataFrame.from_dict(rows, orient="index").rename_axis("conditionId"),
        measurements=repointed(study.measurements),
        validation=repointed(study.validation),
        info=replace(study.info, rests=rests),
    )


def _lint_as_written(folder: Path, name: str) -> None:
    """Other tools read the files, in which an id such as NA would be an empty cell."""
    from petab.v1 import Problem

    try:
        problem = Problem.from_yaml(folder / "problem.yaml")
    except (ValueError, KeyError) as error:
        raise InputError(f"{name} cannot be written as PEtab: {error}") from None
    lint(problem, f"the export of {name}")


def write_petab1(study: Study, folder: Path) -> None:
    study = study if study.info.from_elsewhere else _with_portable_rests(study)
    lint(study.petab_problem(), study.id)
    save_study(study, folder)
    _lint_as_written(folder, study.id)
    if len(study.demands):
        log.info("PEtab has no qualitative demands: other tools ignore demands.tsv.")


def _check_convertible(study: Study) -> None:
    """The library's converter would change the meaning of these without a word."""
    transformations = study.observables.get("observableTransformation", pd.Series()).dropna()
    priors = study.parameters.get("objectivePriorType", pd.Series()).dropna()
    if (transformations != "lin").any():
        raise InputError(f"{study.id} has log-transformed observables; export it as petab.")
    if priors.isin(["parameterScaleUniform", "parameterScaleLaplace"]).any():
        raise InputError(f"{study.id} has priors on the parameter scale; export it as petab.")
    untyped = study.parameters.get("objectivePriorParameters", pd.Series()).dropna().index
    if len(untyped.difference(priors.index)):
        raise InputError(f"{study.id} has priors without a type; export it as petab.")
    conditions = study.conditions.drop(columns="conditionName", errors="ignore")
    pairs = study.measurements.reindex(columns=["simulationConditionId", REST]).dropna()
    for experiment, rest in pairs.drop_duplicates().to_numpy():
        before, during = conditions.loc[rest].dropna(), conditions.loc[experiment].dropna()
        if before.empty and during.empty:
            raise InputError(
                f"the pre-equilibration of {experiment} would be lost, as neither it nor {rest} "
                "sets anything; export it as petab."
            )
        # In PEtab 2 a value lasts until it is set again, where here it returns to the model's.
        for name in before.index.difference(during.index):
            if before[name] != study.model.defaults.get(name, before[name]):
                raise InputError(
                    f"{name} would keep its value from {rest} in {experiment}. Give it one there, "
                    "or export it as petab."
                )


def _with_log_normal_priors(parameters: pd.DataFrame) -> pd.DataFrame:
    """A normal prior of log10 values, in the natural logarithms that PEtab 2 has."""
    table = parameters.copy()
    for name, row in parameters.iterrows():
        is_normal = row.get("objectivePriorType") == "parameterScaleNormal"
        if is_normal and row["parameterScale"] == "log10":
            numbers = [float(n) * math.log(10) for n in row["objectivePriorParameters"].split(";")]
            table.loc[name, "objectivePriorParameters"] = ";".join(map(repr, numbers))
            table.loc[name, "parameterScale"] = "log"
    return table


def write_petab2(study: Study, folder: Path) -> None:
    from petab.v2.petab1to2 import petab1to2

    _check_convertible(study)
    lint(study.petab_problem(), study.id)
    # The converter keeps every condition, and its linter wants each of them to be used.
    used = {*study.measurements["simulationConditionId"], *study.measurements.get(REST, ())}
    conditions = study.conditions[study.conditions.index.isin(used)]
    dropped = set(study.conditions.to_numpy().ravel()) - set(conditions.to_numpy().ravel())
    plain = replace(
        study,
        conditions=conditions,
        parameters=study.parameters[~study.parameters.index.isin(dropped)],
        observables=study.observables.drop(columns="observableTransformation", errors="ignore"),
    )
    with tempfile.TemporaryDirectory() as first_version:
        priors = _with_log_normal_priors(plain.parameters)
        save_study(replace(plain, parameters=priors), first_version)
        try:
            petab1to2(Path(first_version) / "problem.yaml", folder)
        except (ValueError, NotImplementedError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{study.id} cannot be written as PEtab 2: {cause}") from None
    write_table(folder / "parameter_scales.tsv", plain.parameters["parameterScale"].reset_index())
    if (plain.parameters["parameterScale"] != "lin").any():
        warn(
            "PEtab 2 has no parameter scales, so other tools search linearly unless they are told "
            "otherwise. The scales are in parameter_scales.tsv."
        )
    if study.parameters.get("initializationPriorParameters", pd.Series()).notna().any():
        log.info("PEtab 2 has no initialization priors; they were left out.")
    if len(study.demands) or len(study.validation):
        log.info("PEtab 2 has no qualitative demands or validation series; they were left out.")
