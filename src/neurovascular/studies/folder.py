"""A study as a folder: finding, reading and saving it, and giving it other data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
import yaml

from .. import catalog
from ..catalog.metadata import StudyInfo
from ..errors import InputError, unknown_name
from ..model.model import Model, load_model
from ..support.checks import first
from ..support.files import PathLike, digest, write_table, write_text
from ..support.records import Format
from ..tables.reader import read_table
from . import petab_reader, recordings
from .coordinates import CORRELATION_FILE, PRIOR_FILE, read_prior
from .demand_tables import read_demands
from .noise import CORRELATED, with_noise
from .petab_model import read_model
from .replicates import REPLICATES_FILE, read_replicates
from .series import OBSERVABLE_PREFIX
from .study import Study
from .subjects import REGIONS_FILE, SUBJECTS_FILE, read_regions, read_subjects

# 2 added the tables of recordings.py and coordinates.py; 3 the replicates, subjects and regions,
# and correlated noise.
STUDY_FORMAT = 3
_FURTHER_PARAMETERS = "further_parameters.tsv"
_OF_SUBJECTS: dict[str, Callable[[Path], pd.DataFrame]] = {
    REPLICATES_FILE: read_replicates,
    SUBJECTS_FILE: read_subjects,
    REGIONS_FILE: read_regions,
}


def problem_file(problem: PathLike) -> Path:
    path = Path(problem)
    if path.is_dir():
        for name in ("problem.yaml", "problem/problem.yaml"):
            if (path / name).is_file():
                return path / name
        found = [each for each in path.glob("*.y*ml") if b"parameter_file" in each.read_bytes()]
        if len(found) != 1:
            raise InputError(f"{path} has {len(found)} PEtab YAML files; name the one to use.")
        return found[0]
    if path.is_file():
        return path
    if str(problem) in catalog.model_ids():
        raise InputError(f"{problem} is a model, not a problem; `nvc list` shows both kinds.")
    raise unknown_name("problem, folder or file", str(problem), catalog.problem_ids())


def read_study(path: Path) -> Study:
    """The study of a PEtab YAML file, without petab's linter, which takes seconds to import."""
    files, folder = petab_reader.listed_files(path), path.parent
    tables = {
        f"{kind}s": petab_reader.read_petab_tables(files[kind], kind)
        for kind in ("condition", "observable", "parameter")
    }
    ids = petab_reader.known_ids(tables["conditions"], tables["observables"])
    tables["measurements"] = petab_reader.read_petab_tables(
        files["measurement"], "measurement", ids
    )
    info = StudyInfo()
    if (folder / "study.yaml").is_file():
        info = _read_info(folder / "study.yaml")
        tables |= _tables_beside(folder, tables, ids)
    model, tables["parameters"] = read_model(files["sbml"][0], tables)
    name = folder.resolve().name if path.stem == "problem" else path.stem
    source = info.data or ", ".join(map(str, files["measurement"]))
    study = Study(str(info.id or name), model, source, **tables, info=info, folder=folder)
    if (run := first(sorted(info.continuous.keys() - {*study.conditions.index}))) is not None:
        raise unknown_name("continuous run", run, study.experiments, str(folder / "study.yaml"))
    return with_noise(study)


def _read_info(path: Path) -> StudyInfo:
    stored = petab_reader.read_settings(path)
    Format(STUDY_FORMAT, remedy="").upgraded(stored, path)  # StudyInfo knows the earlier ones
    return StudyInfo.read(stored, str(path))


def _tables_beside(
    folder: Path, petab: dict[str, pd.DataFrame], ids: petab_reader.Known
) -> dict[str, pd.DataFrame]:
    """The tables that a study has beside PEtab's, by the field of `Study` that they fill."""
    tables, experiments = {"parameters": petab["parameters"]}, petab["conditions"].index
    if (path := folder / _FURTHER_PARAMETERS).is_file():
        further = petab_reader.read_petab_table(path, "parameter")
        if (name := first(further.index.intersection(petab["parameters"].index))) is not None:
            raise InputError(f"{path}: {name} is in the PEtab parameter table too.")
        tables["parameters"] = pd.concat([petab["parameters"], further])
    if (path := folder / "validation.tsv").is_file():
        tables["validation"] = petab_reader.read_petab_table(path, "measurement", ids)
    if (path := folder / "demands.tsv").is_file():
        tables["demands"] = read_demands(path, experiments)
    for name in recordings.TABLES:
        if (path := folder / f"{name}.tsv").is_file():
            known = tables["parameters"].index
            tables[name] = recordings.read_recording_table(path, experiments, known)
    for file, read in _OF_SUBJECTS.items():
        if (path := folder / file).is_file():
            tables[path.stem] = read(path)
    return tables | read_prior(folder, tables["parameters"].index)


class DataSource(NamedTuple):
    """Where measurements come from. `label` is what users type, and what results show."""

    kind: Literal["published", "synthetic", "file"]
    label: str

    @classmethod
    def of(cls, data: PathLike) -> DataSource:
        if data == "published":
            return cls("published", "published")
        if data == "synthetic":
            return cls("synthetic", "synthetic")
        if not Path(str(data).partition("#")[0]).exists() and not Path(data).exists():
            raise unknown_name("data source or file", str(data), ["published", "synthetic"])
        return cls("file", str(data))


def _catalogue_study(name: str) -> Study:
    """A catalogue study with its committed measurements, which are synthetic."""
    return read_study(catalog.problem_folder(name) / "problem.yaml")


def _with_data(study: Study, source: DataSource) -> Study:
    if source.kind == "file":
        return with_noise(_with_file(study, source.label))
    if study.id not in catalog.problem_ids():
        raise InputError(f"{study.id} is not in the catalogue, so it has no {source.kind} data.")
    if source.kind == "synthetic":
        return study.with_series(_catalogue_study(study.id).series(None), source.label)
    from ..data.published.series import published_measurements

    return study.with_series(published_measurements(study.id), source.label)


def _with_file(study: Study, path: str) -> Study:
    if study.info.from_elsewhere and read_table(path, ["observableId"]).find("observableId"):
        # A problem from elsewhere may need columns that a plain series does not have.
        ids = petab_reader.known_ids(study.conditions, study.observables)
        table = petab_reader.read_petab_table(Path(path), "measurement", ids)
        nothing = pd.DataFrame()
        return replace(study, data=path, measurements=table, validation=nothing, replicates=nothing)
    from ..data.measurements import read_measurements

    names = study.conditions.get("conditionName", pd.Series()).dropna()
    experiments = {name: names.get(name, name) for name in study.experiments}
    measured = [name.removeprefix(OBSERVABLE_PREFIX) for name in study.observables.index]
    observables = list(dict.fromkeys([*measured, *study.model.outputs]))
    units = study.model.outputs
    series = read_measurements(path, experiments, observables, units, replicates=True)
    return study.with_series(series, path, series.attrs.pop("replicates"))


def load_study(problem: PathLike | Study, data: PathLike | None = None) -> Study:
    """A catalogue problem, a PEtab folder or a PEtab YAML file.

    `data` is published, synthetic or a table. The default is published for a catalogue name, and
    otherwise the problem's own measurements.
    """
    if isinstance(problem, Study):
        return problem if data is None else _with_data(problem, DataSource.of(data))
    if isinstance(problem, str) and problem in catalog.problem_ids():
        study = _catalogue_study(problem)
        source = DataSource.of(data or ("published" if study.info.published else "synthetic"))
        return study if source.kind == "synthetic" else _with_data(study, source)
    path = problem_file(problem)
    study = read_study(path)
    study = study if data is None else _with_data(study, DataSource.of(data))
    petab_reader.lint(study.petab_problem(), str(path))
    return study


def load_without_recordings(problem: PathLike | Study) -> Study:
    """A study for work that needs no recordings."""
    in_catalogue = isinstance(problem, str) and problem in catalog.problem_ids()
    return load_study(problem, "synthetic" if in_catalogue else None)


def study_files(study: Study) -> dict[str, str | pd.DataFrame]:
    """The content of a study's folder, by file name."""
    info = replace(
        study.info,
        format=STUDY_FORMAT,
        id=study.id,
        model=study.model.id,
        data=study.data,
        rests=study.rests,
    )
    files: dict[str, str | pd.DataFrame] = {
        "model.xml": study.sbml,
        "study.yaml": yaml.safe_dump(
            info.to_yaml_types(), sort_keys=False, allow_unicode=True, width=100
        ),
        "conditions.tsv": study.conditions.reset_index(),
        "observables.tsv": study.observables.reset_index(),
        "parameters.tsv": study.petab_parameters.reset_index(),
        "measurements.tsv": study.measurements,
    }
    optional = {"validation.tsv": study.validation, "demands.tsv": study.demands}
    optional |= {f"{name}.tsv": getattr(study, name) for name in recordings.TABLES}
    optional[_FURTHER_PARAMETERS] = study.parameters.loc[study.further_parameters].reset_index()
    optional |= {PRIOR_FILE: study.prior.reset_index(), CORRELATION_FILE: study.prior_correlation}
    optional |= {file: getattr(study, Path(file).stem) for file in _OF_SUBJECTS}
    files |= {name: table for name, table in optional.items() if len(table)}
    return files | {"problem.yaml": petab_reader.PROBLEM_YAML}


def fingerprint_of(study: Study) -> str:
    """A digest of all that the cost depends on; where the data came from is not part of it."""
    files = {name: each for name, each in study_files(study).items() if name != "study.yaml"}
    runs = [repr(sorted((k, float(v)) for k, v in study.info.continuous.items()))]
    texts = [f if isinstance(f, str) else f.to_csv() for f in files.values()]
    noise = [CORRELATED] if study.info.noise == CORRELATED else []
    return digest(*texts, *(runs if study.info.continuous else []), *noise)


def _bracketed(formula: Any) -> Any:
    """A leading sign would get the quote that keeps spreadsheets from running a cell."""
    signed = isinstance(formula, str) and formula.startswith(("-", "+"))
    return f"({formula})" if signed else formula


def save_study(study: Study, folder: PathLike) -> None:
    for name, content in study_files(study).items():
        if isinstance(content, str):
            write_text(Path(folder) / name, content)
            continue
        table = content.copy()
        for column in {"observableFormula", "noiseFormula", "formula", "definition"} & set(table):
            table[column] = table[column].map(_bracketed)
        for column in {"observableParameters", "noiseParameters"} & set(table):
            table[column] = table[column].map(lambda cell: math.nan if cell == "" else cell)
        write_table(Path(folder) / name, table)


@lru_cache(maxsize=16)
def _remembered(name: str, files: frozenset[tuple[Path, int]]) -> Study:
    """Reading takes ten times as long as a simulation. `files` has the times of their changes."""
    return load_without_recordings(name)


def model_or_study(name: PathLike | Study, prefer_problem: bool = False) -> Model | Study:
    """What a name or a path stands for; sundqvist2024_som is both a model and a problem."""
    if isinstance(name, Study):
        return name
    models, problems = catalog.model_ids(), catalog.problem_ids()
    if isinstance(name, str) and name in problems and (prefer_problem or name not in models):
        files = catalog.problem_folder(name).iterdir()
        return _remembered(name, frozenset((path, path.stat().st_mtime_ns) for path in files))
    is_model_file = Path(name).suffix.lower() in (".xml", ".sbml", ".ant")
    if is_model_file or (isinstance(name, str) and name in models):
        return load_model(name)
    if not Path(name).exists():
        raise unknown_name("model or problem", str(name), [*models, *problems])
    return load_without_recordings(name)
