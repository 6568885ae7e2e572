"""What is simulated: an experiment of a study or a model, perhaps with another stimulus."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ..errors import InputError, unknown_name
from ..model.model import Model
from ..model.setup import Cell, Setup, SymbolicSetup
from ..model.stimulus import PULSE_CONSTANTS, PulseTrain, Stimulus
from ..options.groups import Stimulation
from ..support.checks import first, require_number
from ..support.files import PathLike
from ..support.notices import warn
from .folder import model_or_study
from .study import Study


@dataclass(frozen=True)
class Scenario:
    """The protocol arguments of `simulate`. What is None stays as the experiment has it."""

    experiment: str | None = None
    onset: float | None = None
    duration: float | None = None
    frequency: float | None = None
    width: float | None = None
    set: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Stimulation) -> Scenario:
        return replace(cls(**options.of(Stimulation)), set=dict(options.set or {}))

    @property
    def stimulus(self) -> dict[str, float]:
        """The parts of a `Stimulus` that are given."""
        return {p: value for p in Stimulus._fields if (value := getattr(self, p)) is not None}

    @property
    def label(self) -> str:
        """The experiment's id, followed by whatever was changed."""
        changes = [*self.stimulus.items(), *sorted(self.set.items())]
        return ", ".join([str(self.experiment), *(f"{k}={float(v):.10g}" for k, v in changes)])

    def within(self, study: Study) -> list[Scenario]:
        """One for each experiment that is meant: all, unless one is named or a stimulus given."""
        if self.experiment is not None:
            return [self]
        each = [replace(self, experiment=name) for name in study.experiments]
        if not self.stimulus:
            return each
        setups = [scenario.symbolic_setup(study) for scenario in each]
        if any(setup != setups[0] for setup in setups):
            raise InputError(
                f"the experiments of {study.id} differ in more than that, so name the one to "
                f"change: {', '.join(study.experiments)}."
            )
        return each[:1]

    def symbolic_setup(
        self, study: Study, fixed: Mapping[str, float] | None = None
    ) -> SymbolicSetup:
        """The experiment, with the ids of the parameters that a fit moves and that are not set."""
        if self.experiment is None and len(study.experiments) > 1:
            raise InputError(f"choose an experiment of {study.id}: {', '.join(study.experiments)}.")
        model, parameters = study.model, study.parameters.index
        overrides = _checked(self.set, model, parameters)
        if (name := first(sorted(overrides.keys() & {*study.quantities}))) is not None:
            own = study.prior.at[name, "parameter"]
            raise InputError(f"{name} belongs to the prior, not to the model; set {own} instead.")
        constant = {n: v for n, v in study.nominal.items() if n not in study.varying}
        known = constant | dict(fixed or {}) | overrides
        setup = study.symbolic_setup(self.experiment or study.experiments[0]).knowing(known)
        own = {k: v for k, v in overrides.items() if k in model.defaults or k not in parameters}
        return self._changed(model, setup, own)

    def setup(self, source: Model | Study, parameters: Mapping[str, float]) -> Setup:
        """The experiment in numbers; `parameters` are linear values of a study's parameters."""
        if isinstance(source, Study):
            return self.symbolic_setup(source, source.nominal | dict(parameters)).at({})
        protocols = source.info.experiments
        if self.experiment is not None and self.experiment not in protocols:
            raise unknown_name("experiment", self.experiment, protocols, source.id)
        setup = SymbolicSetup.from_default_rest(source, protocols.get(self.experiment or "", {}))
        return self._changed(source, setup, _checked(self.set, source, ())).at({})

    def _changed(
        self, model: Model, setup: SymbolicSetup, overrides: Mapping[str, float]
    ) -> SymbolicSetup:
        if self.stimulus:
            if not model.has_pulse_module:
                raise InputError(f"{model.id} has no pulse module, so it cannot take a stimulus.")
            pulses = self._train({**model.defaults, **setup.values}).constants()
            setup = SymbolicSetup({**setup.values, **pulses}, setup.rest)
        elif setup.steps is not None and (timing := overrides.keys() & {*PULSE_CONSTANTS}):
            raise InputError(
                f"{min(timing)} has no effect on recorded events; give a stimulus with --duration."
            )
        values = {**setup.values, **overrides}
        for key, (highest, reason) in model.info.limits.items():
            if not isinstance(values.get(key, ""), str) and values[key] > highest:
                warn(f"{key} is above {highest}: {reason}.")
        if setup.rest is None:
            return replace(setup, values=values)
        only_in_run = {*PULSE_CONSTANTS, *model.info.inputs, *model.info.rest}
        lasting = {k: v for k, v in overrides.items() if k in model.defaults.keys() - only_in_run}
        return replace(setup, values=values, rest={**setup.rest, **lasting})

    def _train(self, values: Mapping[str, Cell]) -> PulseTrain:
        """The experiment's train with the given parts of it replaced."""
        own = PulseTrain.of({name: float(values[name]) for name in PULSE_CONSTANTS}).stimulus
        stimulus = own._replace(**self.stimulus)
        if not own.duration and self.duration is None and any(stimulus):
            raise InputError("the stimulus needs a duration.")
        return stimulus.train()


def _checked(
    overrides: Mapping[str, float], model: Model, more: Collection[str]
) -> dict[str, float]:
    values = {}
    for name, value in overrides.items():
        if name in model.equations.rules.keys() - model.equations.settable:
            raise InputError(f"{name} is computed by {model.id}, so it cannot be set.")
        if name not in (known := [*model.defaults, *more, *sorted(model.equations.settable)]):
            raise unknown_name("parameter", name, known, model.id)
        number = int(value) if isinstance(value, bool) else value  # a switch may be True or False
        values[name] = require_number(name, number, signed=not model.info.cannot_be_negative(name))
    return values


def resolve(
    name: PathLike | Study,
    scenario: Scenario,
    parameters: PathLike | Mapping[str, float] | None = None,
) -> tuple[Model, Setup]:
    """The model and the experiment that the arguments of `simulate` describe."""
    experiment = scenario.experiment
    source = model_or_study(name, prefer_problem=experiment is not None or parameters is not None)
    if isinstance(source, Study):
        return source.model, scenario.setup(source, source.parameter_set(parameters))
    if parameters is not None or (experiment is not None and not source.info.experiments):
        raise InputError(f"{source.id} is a model; for experiments and fits, name a problem.")
    return source, scenario.setup(source, {})
