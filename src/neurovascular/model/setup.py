"""One experiment as overrides of a model's values, and when it stimulates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from .model import Model
from .steps import Steps
from .stimulus import PulseTrain

Cell = float | str  # a number, or a parameter's id


@dataclass(frozen=True)
class Setup:
    """One experiment, as overrides of a model's constants and initial values.

    With `rest`, the model first settles under those overrides. `trains` are further pulse trains
    after the one in `values`, in time order. `steps` take the place of all trains.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    rest: Mapping[str, float] | None = None
    trains: tuple[PulseTrain, ...] = ()
    steps: Steps | None = None

    def trains_with_pulses(self, model: Model) -> list[PulseTrain]:
        if not model.has_pulse_module or self.steps is not None:
            return []
        trains = [PulseTrain.of({**model.defaults, **self.values}), *self.trains]
        return [train.checked() for train in trains if train.pulses]


@dataclass(frozen=True)
class SymbolicSetup:
    """A setup in which a parameter's id may stand for a number."""

    values: Mapping[str, Cell] = field(default_factory=dict)
    rest: Mapping[str, Cell] | None = None
    trains: tuple[PulseTrain, ...] = ()
    steps: Steps | None = None

    @classmethod
    def from_default_rest(
        cls, model: Model, values: Mapping[str, Cell], trains: Sequence[PulseTrain] = ()
    ) -> SymbolicSetup:
        """`values`, from the rest that the model has under them."""
        info = model.info
        if not info.rest:
            return cls(dict(values), None, tuple(trains))
        quiet = dict.fromkeys(["pulse_count", *info.inputs], 0.0)
        rest = {k: v for k, v in {**values, **quiet}.items() if k in model.defaults}
        return cls({**info.after_rest, **values}, {**rest, **info.rest}, tuple(trains))

    def knowing(self, parameters: Mapping[str, float]) -> SymbolicSetup:
        """The setup with numbers in place of the ids of these parameters."""

        def filled(cell: Cell) -> Cell:
            return parameters.get(cell, cell) if isinstance(cell, str) else cell

        values = {name: filled(cell) for name, cell in self.values.items()}
        rest = self.rest and {name: filled(cell) for name, cell in self.rest.items()}
        steps = self.steps and replace(
            self.steps, amplitudes=(*map(filled, self.steps.amplitudes),)
        )
        return SymbolicSetup(values, rest, self.trains, steps)

    def at(self, parameters: Mapping[str, float]) -> Setup:
        """The setup in numbers; `parameters` has to have every id that is left."""
        return Setup(**vars(self.knowing(parameters)))


def default_setup(
    model: Model, values: Mapping[str, float], trains: Sequence[PulseTrain] = ()
) -> Setup:
    """`values`, from the rest that the model has under them."""
    return SymbolicSetup.from_default_rest(model, values, trains).at({})


def stimulus_spans(model: Model, setup: Setup) -> list[tuple[float, float]]:
    """From the first pulse's start to the last one's end, for each train or run of steps."""
    if setup.steps is not None:
        return setup.steps.spans()
    return [(train.onset, train.end) for train in setup.trains_with_pulses(model)]
