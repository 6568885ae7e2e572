"""The experiments that a lab can do, from what its study used and what --allow adds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.protocols import Protocol
from ...errors import InputError
from ...model.setup import stimulus_spans
from ...model.stimulus import Stimulus
from ...studies.further_experiments import apart_from_timing, driven_cells
from ...studies.study import Study
from ...support.checks import listed, require_number
from ...tables.names import Names
from .knowledge import Done, Knowledge

Allow = str | Iterable[str] | Mapping[str, Any]
REPEAT = "repeat"
MOST_DESIGNS = 5000
_NUMBERS = ("duration", "frequency", "width", "count", "spacing", "after")
_KINDS = (*_NUMBERS, "cells", "block", "output")
_DURATIONS = (0.5, 1, 2, 4, 8, 16, 32)  # s
_COUNTS, _SPACINGS = (1, 2, 4), (5, 10)
_RUN_DURATIONS, _RUN_SPACINGS = (1, 2, 4, 8, 16), (4, 8, 12, 16, 24, 32, 48)
_SHUFFLES = 3  # jittered sequences for each duration and mean spacing
_LEAST_AFTER, _RUN_MARGIN, _LONGEST = 20.0, 10.0, 3600.0  # s


class Allowed(NamedTuple):
    numbers: dict[str, list[float]]
    cells: list[Any]  # tuples of the cell types that light can reach together
    blocks: dict[str, dict[str, float]]
    outputs: dict[str, float | None]  # with the noise of one sample, if it was given


class Experiment(NamedTuple):
    """An experiment that could be done, `like` one that was.

    With `is_lit`, its cells were never driven on their own.
    """

    like: Done
    protocol: Protocol | None  # None repeats that one
    outputs: tuple[str, ...]
    length: float  # s
    is_lit: bool = False


class Design(NamedTuple):
    about: dict[str, Any]  # its columns in the table
    experiments: list[Experiment]


def blockable(study: Study) -> dict[str, dict[str, float]]:
    """The sets that model.yaml names and that consist of a pathway's gains."""
    sets = study.model.info.sets.items()
    return {
        n: dict.fromkeys(own, 0.0) for n, own in sets if all(c.startswith("gain_") for c in own)
    }


def read_allowed(given: Allow, study: Study) -> Allowed:
    if isinstance(given, Mapping):
        given = [
            k if v is True else f"{k}={','.join(map(str, np.atleast_1d(v)))}"
            for k, v in given.items()
        ]
    found = Allowed({}, [], {}, {})
    model = study.model
    kinds = Names("kind of choice", (*_KINDS, "light"))
    for word in listed(given):
        name, _, text = word.partition("=")
        kind = kinds.get(name.strip().removesuffix("s")) or kinds.match(name.strip(), "--allow")
        values = [each.strip() for each in text.split(",") if each.strip()]
        where = f"--allow {word}"
        if kind in ("cells", "light"):
            if not (known := Names("cell type", [*model.info.cells])).labels:
                raise InputError(f"{where}: {model.id} has no cell types.")
            for each in values or model.info.cells:
                chosen = {known.match(cell, where) for cell in each.split("+")}
                found.cells.append(tuple(cell for cell in model.info.cells if cell in chosen))
        elif kind == "block":
            if not (pathways := blockable(study)):
                raise InputError(f"{where}: {model.id} has no pathway to block.")
            names = [Names("pathway", [*pathways]).match(each, where) for each in values]
            found.blocks.update({each: pathways[each] for each in names or pathways})
        elif not values:
            raise InputError(f"{where} needs values, as in duration=2,10 or output=bold.")
        elif kind == "output":
            for output, _, noise in (each.partition(":") for each in values):
                level = (
                    require_number(f"the noise in {where}", noise, positive=True) if noise else None
                )
                found.outputs[Names("output", [*model.outputs]).match(output, where)] = level
        else:
            numbers = [require_number(where, each, positive=True) for each in values]
            if max(numbers) > _LONGEST or (kind == "count" and any(n % 1 for n in numbers)):
                raise InputError(f"{where}: use numbers up to {_LONGEST:g}, and whole counts.")
            found.numbers.setdefault(kind, []).extend(numbers)
    return found


def _stimuli(study: Study, experiment: str) -> list[Stimulus]:
    setup = study.setup(experiment, dict.fromkeys(study.varying, 1.0))
    trains = [train.stimulus for train in setup.trains_with_pulses(study.model)]
    return trains or [Stimulus(a, b - a) for a, b in stimulus_spans(study.model, setup)]


def _pulses(used: Sequence[Stimulus], numbers: Mapping[str, list[float]]) -> list[tuple[Any, Any]]:
    """Pairs of a frequency and a width; None for a block."""
    if "frequency" not in numbers and "width" not in numbers:
        own = {(each.frequency, each.width) for each in used} or {(None, None)}
        pairs: set[Any] = {(f and f * factor, w) for f, w in own for factor in (0.5, 1, 2)}
    else:
        choices = [
            numbers.get(k) or {getattr(s, k) for s in used} - {None} for k in ("frequency", "width")
        ]
        if not all(choices):
            raise InputError("The study has no pulses, so --allow needs both frequency and width.")
        pairs = {*itertools.product(*choices)}
    return sorted(
        ((f, w) for f, w in pairs if not f or f * w < 1), key=lambda p: (p[0] or 0, p[1] or 0)
    )


def _trials(
    used: Sequence[Stimulus], tails: Sequence[float], numbers: Mapping[str, list[float]]
) -> Iterator[tuple[dict[str, Any], list[Stimulus], float]]:
    durations = numbers.get("duration") or sorted(
        {*_DURATIONS, *(round(s.duration, 6) for s in used)}
    )
    counts = numbers.get("count") or (
        _COUNTS[:1] if numbers.keys() & {"duration"} and "spacing" not in numbers else _COUNTS
    )
    afters = numbers.get("after") or sorted({max(round(each), _LEAST_AFTER) for each in tails})
    for duration, (rate, width), count, after in itertools.product(
        durations, _pulses(used, numbers), counts, afters
    ):
        for spacing in numbers.get("spacing", _SPACINGS) if count > 1 else [math.inf]:
            if spacing > duration + (width or 0):
                about = {
                    "duration": duration,
                    "frequency": rate,
                    "width": width,
                    "count": int(count),
                }
                about |= {"spacing": spacing if count > 1 else None, "after": after}
                stimuli = [
                    Stimulus(at and at * spacing, duration, rate, width) for at in range(int(count))
                ]
                yield about, stimuli, stimuli[-1].onset + duration + after


def _runs(
    length: float, used: Sequence[Stimulus], numbers: Mapping[str, list[float]], seed: int
) -> Iterator[tuple[dict[str, Any], list[Stimulus], float]]:
    """Regular events, and ones whose gaps are drawn from an exponential distribution."""
    usual = round(float(np.median([each.duration for each in used] or [1])), 3)
    durations = numbers.get("duration") or sorted({*_RUN_DURATIONS, usual})
    for duration, spacing in itertools.product(durations, numbers.get("spacing", _RUN_SPACINGS)):
        least = min((spacing - duration) / 2, 1.0)
        for shuffle in range(_SHUFFLES + 1 if spacing > duration else 0):
            rng = np.random.default_rng([26, seed, shuffle])
            count = int(length / (duration + least)) + 1
            gaps = rng.exponential(size=count) if shuffle else np.ones(count)
            steps = duration + least + (spacing - duration - least) * gaps
            onsets = (_RUN_MARGIN + np.cumsum(steps) - steps[0]).round(2)
            stimuli = [
                Stimulus(float(at), duration)
                for at in onsets
                if at + duration + _RUN_MARGIN <= length
            ]
            about = {
                "duration": duration,
                "count": len(stimuli),
                "spacing": spacing,
                "jitter": shuffle,
            }
            yield from [(about, stimuli, length)] * bool(stimuli)


def designs(knowledge: Knowledge, allowed: Allowed, budget: float, seed: int) -> list[Design]:
    """The first repeats the study."""
    study, done = knowledge.study, knowledge.done
    again = [Experiment(each, None, tuple(each.times), each.length) for each in done]
    found = [Design({"design": REPEAT}, again)]
    if not study.model.has_pulse_module:
        raise InputError(f"{study.model.id} takes no stimulus, so there is nothing to design.")
    settings: dict[str, list[Done]] = {}
    for each in done:
        settings.setdefault(repr(apart_from_timing(study, each.experiment)), []).append(each)
    cells = {key: driven_cells(study, own[0].experiment) for key, own in settings.items()}
    widest = next((key for key in settings if cells[key] is None), next(iter(settings)))
    kinds = [(key, cells[key], False) for key in settings]
    kinds += [(widest, c, True) for c in dict.fromkeys(allowed.cells) if c not in cells.values()]
    is_run = next(iter(knowledge.noises.values()))[0].high_pass is not None
    for key, driven, is_lit in kinds:
        like, stimuli = settings[key][0], [_stimuli(study, d.experiment) for d in settings[key]]
        used = [each for own in stimuli for each in own]
        tails = [
            d.length - (own[-1].end - own[0].onset)
            for d, own in zip(settings[key], stimuli, strict=True)
            if own
        ]
        timings = [
            *(
                _runs(min(like.length, budget), used, allowed.numbers, seed)
                if is_run
                else _trials(used, tails or [0], allowed.numbers)
            )
        ]
        measured = tuple(dict.fromkeys(name for each in settings[key] for name in each.times))
        sets = [measured, *((*measured, name) for name in allowed.outputs if name not in measured)]
        blocks: dict[str, dict[str, float]] = {"": {}} | allowed.blocks
        if len(found) + len(timings) * len(sets) * len(blocks) > MOST_DESIGNS:
            raise InputError(
                f"--allow gives more than {MOST_DESIGNS:,} designs. Allow fewer values."
            )
        for (timing, own, length), block, outputs in itertools.product(timings, blocks, sets):
            if length <= budget:
                name = f"design_{len(found)}"
                protocol = Protocol(name, tuple(own), driven, values=blocks[block])
                protocol = replace(protocol, events=protocol.pulses) if is_run else protocol
                about = {
                    "design": name,
                    "like": like.label,
                    **timing,
                    "cells": "+".join(driven or ["all"]),
                }
                about |= {"blocked": block, "outputs": "+".join(outputs)}
                found.append(Design(about, [Experiment(like, protocol, outputs, length, is_lit)]))
    if len(found) == 1:
        raise InputError(
            f"No experiment fits into a budget of {budget:g} s with these durations and spacings."
        )
    return found
