"""Reading, checking and writing the tables of a PEtab 1 problem."""

import logging
import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ..catalog import read_yaml
from ..errors import InputError, unknown_name
from ..support.checks import first
from ..support.notices import warn
from ..tables.layout import column_key
from ..tables.reader import read_table
from ..tables.table import Table
from .plain_tables import plain_table
from .series import REST

Known = Mapping[str, Collection[str]]  # the ids that a column of a measurement table may hold
_PLAIN_NOISE = "observables whose noise parameter is their noise"  # a key of it, and no column

# Each kind of table: its index, then its required, number, mixed and text columns.
_KINDS: dict[str, tuple[str | None, str, str, str, str]] = {
    "condition": ("conditionId", "", "", "", "conditionName"),
    "observable": (
        "observableId",
        "observableFormula noiseFormula",
        "",
        "",
        "observableName observableFormula noiseFormula observableTransformation noiseDistribution",
    ),
    "parameter": (
        "parameterId",
        "parameterScale estimate",
        "lowerBound upperBound nominalValue estimate",
        "",
        "parameterName parameterScale objectivePriorType objectivePriorParameters "
        "initializationPriorType initializationPriorParameters",
    ),
    "measurement": (
        None,
        "observableId simulationConditionId time measurement",
        "time measurement",
        "observableParameters noiseParameters",
        "observableId simulationConditionId preequilibrationConditionId datasetId replicateId",
    ),
}
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def _mixed(table: Table, column: str) -> pd.Series:
    """Numbers as floats; identifiers and lists stay text."""

    def parse(row: int, cell: str) -> float | str:
        if ";" in cell or (_IDENTIFIER.fullmatch(cell) and cell.lower() not in ("nan", "inf")):
            return cell
        try:
            return table.number(cell, column)
        except ValueError as cause:
            raise table.error(row, str(cause), column) from None

    cells = table.cells[column]
    return pd.Series([parse(*each) for each in cells.items()], cells.index).infer_objects()


def read_petab_table(path: Path, kind: str, known: Known | None = None) -> pd.DataFrame:
    """The table as the petab library would give it, however it was saved.

    A valid table is taken at its word. Only for others are titles, totals and the like guessed.
    """
    index, *groups = _KINDS[kind]
    required = [*groups[0].split(), *filter(None, [index])]
    if (table := plain_table(path, required)) is not None:
        with suppress(InputError):
            frame = _typed(table, kind, known)
            _mention_near_misses(table, " ".join(groups).split())
            return frame
    return _typed(read_table(path, required), kind, known)


def _mention_near_misses(table: Table, standard: Sequence[str]) -> None:
    absent = {column_key(name): name for name in standard if name not in table.columns}
    for column in table.columns:
        if name := absent.get(column_key(column)):
            warn(f"{table.source}: column {column} is not PEtab's {name}, which is spelt so.")


def _typed(table: Table, kind: str, known: Known | None) -> pd.DataFrame:
    index, *groups = _KINDS[kind]
    required, numbers, mixed, texts = (group.split() for group in groups)
    required += [index] if index else []
    for name in required:
        table.require(name)
    standard = {table.find(name): name for name in [*required, *numbers, *mixed, *texts]}
    columns: dict[str, Any] = {}
    for column in table.columns:
        name = standard.get(column, column)
        if name in numbers:
            optional = name not in required
            columns[name] = table.numbers(column, empty=optional, infinite=name != "measurement")
        elif name in mixed or (kind == "condition" and column not in standard):
            columns[name] = _mixed(table, column)
        else:
            columns[name] = table.cells[column].astype(object).where(table.cells[column] != "")
    frame = pd.DataFrame(columns, index=table.cells.index)
    for name in required:
        if (row := first(frame.index[frame[name].isna()])) is not None:
            raise table.error(row, "a value is missing.", name)
    if kind == "measurement":
        for name, ids in (known or {}).items():
            cells = frame.get(name, pd.Series()).dropna()
            if (row := first(cells.index[~cells.isin(ids)])) is not None:
                raise unknown_name(name, cells[row], ids, table.where(row))
        if (row := first(frame.index[frame["time"] < 0])) is not None:
            raise table.error(row, "a time cannot be negative.", "time")
        for row, noise in frame.get("noiseParameters", pd.Series()).items():
            is_noise = frame.at[row, "observableId"] in (known or {}).get(_PLAIN_NOISE, ())
            if is_noise and isinstance(noise, float) and noise <= 0:
                raise table.error(row, "the noise must be above 0.", "noiseParameters")
        return frame.reset_index(drop=True)
    if (row := first(frame.index[frame[index].duplicated()])) is not None:
        raise table.error(row, f"{frame.at[row, index]} is there twice.")
    if kind == "parameter":
        if (row := first(frame.index[~frame["estimate"].isin([0, 1])])) is not None:
            raise table.error(row, "write 0 or 1.", "estimate")
        frame["estimate"] = frame["estimate"].astype(int)
        for name in ("lowerBound", "upperBound", "nominalValue"):
            frame[name] = frame.get(name, math.nan)
    return frame.set_index(index)


def read_settings(path: Path) -> dict[str, Any]:
    try:
        settings = read_yaml(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML. {' '.join(str(error).split())}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path}: expected YAML with keys and values.")
    return settings


def listed_files(path: Path) -> dict[str, list[Path]]:
    """The files that a PEtab YAML file names, by kind."""
    settings = read_settings(path)
    version = str(settings.get("format_version", "missing"))
    if version.split(".")[0] != "1":
        raise InputError(f"{path}: only PEtab 1 can be read, and its format_version is {version}.")
    problems = settings.get("problems")
    if not isinstance(problems, list) or len(problems) != 1 or not isinstance(problems[0], dict):
        raise InputError(f"{path}: `problems` must list exactly one problem.")
    for key, given in (("extensions", settings), ("mapping_files", problems[0])):
        if given.get(key):
            raise InputError(f"{path}: it has `{key}`, which are not supported.")
    entries = problems[0] | {"parameter_files": settings.get("parameter_file")}
    files = {}
    for kind in ("sbml", *_KINDS):
        names = entries.get(f"{kind}_files")
        if not names:
            raise InputError(f"{path}: no {kind} file is listed.")
        files[kind] = [path.parent / str(n) for n in (names if type(names) is list else [names])]
    if len(files["sbml"]) != 1:
        raise InputError(f"{path}: a problem must have exactly one SBML file.")
    return files


def known_ids(conditions: pd.DataFrame, observables: pd.DataFrame) -> Known:
    experiments = dict.fromkeys(["simulationConditionId", REST], conditions.index)
    plain = observables["noiseFormula"] == "noiseParameter1_" + observables.index
    return experiments | {"observableId": observables.index, _PLAIN_NOISE: {*plain.index[plain]}}


def read_petab_tables(paths: Sequence[Path], kind: str, known: Known | None = None) -> pd.DataFrame:
    frames = [read_petab_table(path, kind, known) for path in paths]
    joined = pd.concat(frames, ignore_index=kind == "measurement")
    if (name := first(joined.index[joined.index.duplicated()])) is not None:
        raise InputError(f"{name} is in more than one of {', '.join(map(str, paths))}.")
    return joined


def lint(problem: Any, where: str) -> None:
    """Raise what petab's linter would only log."""
    from petab.v1 import lint_problem

    found: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno >= logging.ERROR and record.getMessage() != "Not OK":
                found.append(" ".join(record.getMessage().split()))

    logger, collector = logging.getLogger("petab.v1"), Collector()
    propagated, logger.propagate = logger.propagate, False
    logger.addHandler(collector)
    try:
        failed = lint_problem(problem)
    except (ValueError, KeyError, TypeError, AssertionError) as error:
        failed = True
        found.append(" ".join(str(error).split()))
    finally:
        logger.removeHandler(collector)
        logger.propagate = propagated
    if failed:
        raise InputError(f"{where} is not valid PEtab: {' '.join(found[:3])}")


PROBLEM_YAML = """\
format_version: 1
parameter_file: parameters.tsv
problems:
  - sbml_files: [model.xml]
    condition_files: [conditions.tsv]
    observable_files: [observables.tsv]
    measurement_files: [measurements.tsv]
"""
