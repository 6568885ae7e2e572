"""A study: a PEtab problem with its data source, validation series and qualitative demands."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..catalog.metadata import StudyInfo
from ..errors import InputError, unknown_name
from ..model.model import Model
from ..model.sbml_trains import add_trains
from ..model.setup import Cell, Setup, SymbolicSetup
from ..model.steps import Steps
from ..model.stimulus import PULSE_CONSTANTS, PulseTrain, train_id
from ..support.checks import first
from ..support.files import PathLike
from ..support.notices import warn
from ..tables.reader import read_numbers, read_table
from .adjustment import Adjustment, rows_digest
from .coordinates import Reparameterisation
from .noise_models import NOISE_MODELS, NoiseModel
from .parameter_space import ParameterSpace
from .recordings import steps_by_experiment
from .replicates import behind
from .series import OBSERVABLE_PREFIX, REST, long_series, petab_tables

_LATER_TRAIN = re.compile(rf"(?:{'|'.join(PULSE_CONSTANTS)})_(\d+)")
_CORRELATION_TIME = "noise_time_"


def correlation_time_id(observable: str) -> str:
    return _CORRELATION_TIME + observable.removeprefix(OBSERVABLE_PREFIX)


@dataclass(frozen=True, eq=False)
class Study:
    """The data frames are as the petab library has them. `info` is study.yaml.

    An experiment with `events` or a `drive` takes its stimulus from them, and not from the pulse
    constants of its condition. recordings.py has the columns of those two and of `confounds`.
    Under a `prior` (coordinates.py), physical quantities are estimated, and the model's parameters
    follow from them. `parameters` has both kinds. `replicates` has the single trials and subjects
    behind the measurements, where those are known. subjects.py has `subjects` and `regions`.
    """

    id: str
    model: Model
    data: str
    conditions: pd.DataFrame
    observables: pd.DataFrame
    parameters: pd.DataFrame
    measurements: pd.DataFrame
    validation: pd.DataFrame = field(default_factory=pd.DataFrame)
    demands: pd.DataFrame = field(default_factory=pd.DataFrame)
    info: StudyInfo = field(default_factory=StudyInfo)
    folder: Path | None = None
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    drive: pd.DataFrame = field(default_factory=pd.DataFrame)
    confounds: pd.DataFrame = field(default_factory=pd.DataFrame)
    prior: pd.DataFrame = field(default_factory=pd.DataFrame)
    prior_correlation: pd.DataFrame = field(default_factory=pd.DataFrame)
    replicates: pd.DataFrame = field(default_factory=pd.DataFrame)
    subjects: pd.DataFrame = field(default_factory=pd.DataFrame)
    regions: pd.DataFrame = field(default_factory=pd.DataFrame)
    adjustment: Adjustment | None = None  # a fit makes it; it is not part of the study's folder

    def __getstate__(self) -> dict[str, Any]:
        """For workers. What was cached can hold generated functions, which cannot be sent."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def rests(self) -> dict[str, str]:
        """The pre-equilibration condition of each experiment that has one."""
        rests = dict(self.info.rests)
        for table in (self.validation, self.measurements):
            if REST in table:
                rests |= dict(table[["simulationConditionId", REST]].dropna().to_numpy())
        return rests

    @property
    def experiments(self) -> list[str]:
        measured = set(self.measurements["simulationConditionId"])
        only_rests = set(self.rests.values()) - measured
        return [name for name in self.conditions.index if name not in only_rests]

    @property
    def nominal(self) -> dict[str, float]:
        values = self.parameters["nominalValue"].to_numpy(float).tolist()
        return dict(zip(self.parameters.index.tolist(), values, strict=True))

    @cached_property
    def space(self) -> ParameterSpace:
        """The parameters that a search or a sampler chooses."""
        derived = self.coordinates.derived if self.coordinates else []
        return ParameterSpace.of(self.parameters.drop(index=derived))

    @cached_property
    def coordinates(self) -> Reparameterisation | None:
        if self.prior.empty or not self.prior["parameter"].any():
            return None
        return Reparameterisation(self.model.equations, self.prior, self.parameters.index)

    @property
    def quantities(self) -> list[str]:
        """The parameters that only the prior has."""
        return self.coordinates.quantities if self.coordinates else []

    @cached_property
    def varying(self) -> frozenset[str]:
        """The parameters that a fit moves, also those that follow from others."""
        return frozenset(self.parameters.index[self.parameters["estimate"] == 1])

    @cached_property
    def steps(self) -> dict[str, Steps]:
        """The stimulus of each experiment that has events or a drive."""
        return steps_by_experiment(self.events, self.drive)

    @property
    def noise_model(self) -> NoiseModel:
        if (name := self.info.noise or "white") not in [*NOISE_MODELS]:
            raise unknown_name("noise model", str(name), NOISE_MODELS, f"{self.id}, study.yaml")
        return NOISE_MODELS[name]

    @property
    def correlation_times(self) -> list[str]:
        """The parameters of autocorrelated noise."""
        wanted = {*map(correlation_time_id, self.observables.index)}
        return [
            n
            for n in self.parameters.index
            if n in wanted and self.noise_model.has_correlation_time
        ]

    @property
    def further_parameters(self) -> list[str]:
        """Those that no PEtab table uses, so that its parameter table may not list them."""
        further = {*self.events.get("amplitude", ()), *self.correlation_times, *self.quantities}
        return [name for name in self.parameters.index if name in further]

    @property
    def petab_parameters(self) -> pd.DataFrame:
        return self.parameters.drop(index=self.further_parameters)

    @property
    def notes(self) -> list[str]:
        """What has to be said wherever a result of this study is shown."""
        synthetic = "The data are synthetic: the model's own output with seeded noise."
        notes = [self.model.info.reconstruction, self.data == "synthetic" and synthetic]
        regional = "The measurements are the mean over regions; `nvc group` takes each on its own."
        return [note for note in (*notes, len(self.regions) > 0 and regional) if note]

    @cached_property
    def later_trains(self) -> int:
        """How many pulse trains the conditions have beyond the model's own."""
        others = (name for name in self.conditions if name not in self.model.defaults)
        return max((int(m[1]) - 1 for m in map(_LATER_TRAIN.fullmatch, others) if m), default=0)

    def series(self, role: str | None = "fit") -> pd.DataFrame:
        """experiment, observable, time, mean, sem and role: fit, validation, or None for both."""
        tables = {"fit": self.measurements, "validation": self.validation}
        parts = [long_series(tables[r], self.observables).assign(role=r) for r in tables]
        both = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        return both if role is None else both[both["role"] == role].reset_index(drop=True)

    def with_series(
        self, series: pd.DataFrame, source: str, replicates: pd.DataFrame | None = None
    ) -> Study:
        """This study with other measurements, from a table like that of `series`."""
        tables = petab_tables(
            series, self.observables, self.parameters, self.measurements, self.rests
        )
        tables |= {"replicates": behind(series, replicates), "regions": pd.DataFrame()}
        return replace(self, data=source, **tables)  # type: ignore[arg-type]

    def holding(self, values: Mapping[str, float]) -> Study:
        """This study with some parameters fixed at linear `values`."""
        table = self.parameters.copy()
        for name, value in values.items():
            table.loc[name, ["nominalValue", "estimate"]] = value, 0
        return replace(self, parameters=table)

    def at(self, values: Mapping[str, float]) -> Study:
        """This study with other nominal values, which are linear and complete."""
        return replace(self, parameters=self.parameters.assign(nominalValue=pd.Series(values)))

    def adjusted(self, adjustment: Adjustment) -> Study:
        """This study with its likelihood adjusted for correlated errors."""
        return replace(self.holding(adjustment.noise_levels), adjustment=adjustment)

    @cached_property
    def own_adjustment(self) -> Adjustment | None:
        """The adjustment, unless the measurements or the noise model have changed since."""
        if self.adjustment is None or self.info.noise not in ("correlated", "ar1"):
            return None
        return self.adjustment if self.adjustment.rows == rows_digest(self.measurements) else None

    @cached_property
    def _condition_rows(self) -> dict[Any, dict[Any, Any]]:
        """The cells that are not empty."""
        rows = self.conditions.drop(columns="conditionName", errors="ignore").to_dict("index")
        return {name: {k: v for k, v in row.items() if pd.notna(v)} for name, row in rows.items()}

    def assignments(self, condition: str) -> tuple[dict[str, Cell], list[PulseTrain]]:
        """What a condition sets, as numbers or parameter ids; and its later pulse trains."""
        if condition not in self.conditions.index:
            raise unknown_name("experiment", condition, self.experiments, self.id)
        row = self._condition_rows[condition]
        own = {*self.model.defaults, *self.model.equations.states}  # an event may change one
        values = {name: name for name in self.parameters.index.tolist() if name in own}
        values |= {name: v if isinstance(v, str) else float(v) for name, v in row.items()}
        trains = []
        for number in range(2, self.later_trains + 2):
            train = {
                name: values.pop(train_id(name, number), self.model.defaults[name])
                for name in PULSE_CONSTANTS
            }
            if any(isinstance(value, str) for value in train.values()):
                raise InputError(f"{self.id}, {condition}: pulse train {number} needs numbers.")
            trains += [PulseTrain.of(train)] if train["pulse_count"] else []
        return values, trains

    def symbolic_setup(self, experiment: str) -> SymbolicSetup:
        values, trains = self.assignments(experiment)
        if experiment in self.rests:
            rest, _ = self.assignments(self.rests[experiment])
            setup = SymbolicSetup(values, rest, tuple(trains))
        else:
            setup = SymbolicSetup.from_default_rest(self.model, values, trains)
        return replace(setup, steps=self.steps.get(experiment))

    def setup(self, experiment: str, parameters: Mapping[str, float] | None = None) -> Setup:
        """The experiment at the nominal values, or with `parameters` in their place."""
        return self.symbolic_setup(experiment).at(self.nominal | dict(parameters or {}))

    def parameter_set(self, name: PathLike | Mapping[str, float] | None = None) -> dict[str, float]:
        """Linear values by id: nominal, published, best, a run or its folder, or a mapping."""
        name = getattr(name, "folder", name)
        if isinstance(name, Mapping):
            for key in name.keys() - self.nominal.keys():
                raise unknown_name("parameter", key, self.nominal, self.id)
            return self._completed(name)
        if name == "published" and self.model.info.reconstruction:
            warn(f"{self.id} has no published values; these are the project's own.")
        if name in (None, "nominal", "published"):
            return self._completed({})
        if name == "best":
            if self.folder is None or not (self.folder / "best.tsv").is_file():
                raise InputError(f"{self.id} has no best parameter set; give a run folder.")
            return self._read_values(self.folder / "best.tsv")
        path = Path(str(name))
        if not path.exists():
            raise unknown_name("parameter set or run folder", str(name), ["published", "best"])
        if path.is_dir() and not (path / "estimates.tsv").is_file():
            raise InputError(f"{path} is not a run folder with a fit in it.")
        return self._read_values(path / "estimates.tsv" if path.is_dir() else path)

    def _read_values(self, path: Path) -> dict[str, float]:
        table = read_table(path, ["parameterId", "value"])
        names = table.cells[table.require("parameterId")]
        if (row := first(names.index[names.duplicated()])) is not None:
            raise table.error(row, f"{names[row]} is there twice.")
        values = dict(zip(names, table.numbers(table.require("value")).tolist(), strict=True))
        only_prior = {*self.quantities}
        estimated = [n for n in self.parameters.index if n in self.varying and n not in only_prior]
        # Noise parameters depend on the data that were fitted, so they may be absent.
        if absent := [n for n in estimated if n not in values and not n.startswith("noise_")]:
            raise InputError(f"{path} has no value for {', '.join(absent[:5])} of {self.id}.")
        return self._completed(
            {n: values[n] for n in values.keys() & self.nominal.keys() - only_prior}
        )

    def _completed(self, given: Mapping[str, float]) -> dict[str, float]:
        if self.coordinates is None:
            return self.nominal | dict(given)
        return self.coordinates.completed(self.nominal, given)

    def ensemble(self) -> pd.DataFrame | None:
        """The committed accepted sets: a row of linear values for each."""
        if self.folder is None or not (self.folder / "ensemble.tsv").is_file():
            return None
        sets = read_numbers(self.folder / "ensemble.tsv")
        return sets.reset_index(drop=True)

    @property
    def sbml(self) -> str:
        """The model as other tools need it for these conditions."""
        return add_trains(self.model.sbml, self.later_trains)

    def petab_problem(self) -> Any:
        """The fitted part as a petab.v1.Problem."""
        from petab.v1 import Problem
        from petab.v1.models.sbml_model import SbmlModel

        return Problem(
            model=SbmlModel.from_string(self.sbml),
            condition_df=self.conditions.copy(),
            observable_df=self.observables.copy(),
            parameter_df=self.petab_parameters.copy(),
            measurement_df=self.measurements.copy(),
        )
