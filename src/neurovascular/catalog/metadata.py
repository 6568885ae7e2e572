"""What model.yaml and study.yaml may say. docs/extending.md describes the keys."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

from ..errors import InputError, unknown_name
from ..support.notices import warn

T = TypeVar("T")


def _filled(kind: type[T], given: Any, where: str) -> T:
    """An instance of a dataclass from YAML. A key that it lacks is an error, never ignored."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where}: expected keys and values.")
    known = {each.name: each for each in fields(kind)}  # type: ignore[arg-type]
    for key, value in given.items():
        if key not in known:
            raise unknown_name("key", key, known, where)
        for word, expected in (("Mapping", Mapping), ("list", list)):
            if str(known[key].type).startswith(word) and not isinstance(value, expected | None):
                form = "keys and values" if expected is Mapping else "a list"
                raise InputError(f"{where}: {key} must be {form}, not {value!r}.")
    try:
        return kind(**{key: value for key, value in given.items() if value is not None})
    except TypeError as error:
        raise InputError(f"{where}: {str(error).partition(') ')[2]}.") from None


@dataclass(frozen=True)
class ModelInfo:
    """What the catalogue knows of a model. For a model from elsewhere, all is empty."""

    title: str | None = None
    reference: str | None = None
    doi: str | None = None
    note: str | None = None
    reconstruction: str | None = None
    outputs: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, list[float]] = field(default_factory=dict)
    cells: Mapping[str, str] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    rest: Mapping[str, float] = field(default_factory=dict)
    after_rest: Mapping[str, float] = field(default_factory=dict)
    requires: Mapping[str, str] = field(default_factory=dict)
    valid: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    feedback: list[str] = field(default_factory=list)
    experiments: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    limits: Mapping[str, list[Any]] = field(default_factory=dict)
    starts: Mapping[str, Any] = field(default_factory=dict)
    sets: Mapping[str, list[str]] = field(default_factory=dict)  # the candidates of `group`
    prior: list[str] = field(default_factory=list)  # files in models/priors, in order

    @classmethod
    def read(cls, given: Any, where: str) -> ModelInfo:
        return _filled(cls, given, where)

    def cannot_be_negative(self, parameter: str) -> bool:
        return parameter in self.bounds and self.bounds[parameter][0] >= 0


@dataclass(frozen=True)
class PriorEntry:
    """A physical quantity that stands for one of a model's constants. docs/priors.md has more."""

    constant: str
    range: list[float]  # two deviations to each side
    meaning: str
    reason: str
    quantity: str = ""  # without one, the constant keeps its name and its bounds
    definition: str = ""
    unit: str = "1"
    only_a_scale: bool = False

    @classmethod
    def read(cls, given: Mapping[str, Any], where: str) -> list[PriorEntry]:
        """One for each of the comma-separated `each`, whose words fill {0}, {1} and so on."""

        def filled_in(words: list[str]) -> dict[str, Any]:
            own = {key: value for key, value in given.items() if key != "each"}
            return {k: v.format(*words) if isinstance(v, str) else v for k, v in own.items()}

        cases = given.get("each", "").split(",")
        return [_filled(cls, filled_in(case.split()), where) for case in cases]


@dataclass(frozen=True)
class Published:
    """Where a catalogue study's recordings come from."""

    series: str  # its rows in published_series.tsv
    measured_by: str
    sets: str | None = None  # the struct with the authors' accepted parameter sets
    edits: list[str] = field(default_factory=list)  # that the files already contain


@dataclass(frozen=True)
class StudyInfo:
    """study.yaml: what a study is beyond its tables. `format` is None without such a file."""

    format: int | None = None
    id: str | None = None
    title: str | None = None
    model: str | None = None
    like: str | None = None
    data: str | None = None
    rests: Mapping[str, str] = field(default_factory=dict)
    published: Published | None = None
    # The experiments that are continuous runs, each with the period in s above which a change is
    # drift; 0 leaves only an offset.
    continuous: Mapping[str, float] = field(default_factory=dict)
    noise: str | None = None  # a name in studies/noise_models.py
    prior: str | None = None  # physiological, or flat beside a prior_run; None is plain flat
    prior_run: str | None = None  # whose result is the prior of the parameters that it shares
    understood: Mapping[str, Any] = field(default_factory=dict)  # what `new` took the files for
    remarks: Mapping[str, Any] = field(default_factory=dict)  # the user's own

    @property
    def from_elsewhere(self) -> bool:
        return self.format is None

    @classmethod
    def read(cls, given: Mapping[str, Any], where: str) -> StudyInfo:
        own = _with_remarks(given, where) if given.get("format") == 1 else dict(given)
        if own.get("published") is not None:
            own["published"] = _filled(Published, own["published"], f"{where}, published")
        info = _filled(cls, own, where)
        for run, period in info.continuous.items():
            if isinstance(period, bool) or not isinstance(period, int | float) or not period >= 0:
                raise InputError(f"{where}: the period of {run} must be 0 or more, not {period!r}.")
        return info

    def to_yaml_types(self) -> dict[str, Any]:
        def stated(entries: Any) -> dict[str, Any]:
            return {key: value for key, value in entries if value not in (None, {}, [])}

        return asdict(self, dict_factory=stated)


def _with_remarks(given: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Format 1 let users add keys of their own. Those that are no misspelling become remarks."""
    known = [each.name for each in fields(StudyInfo)]
    own = [
        key
        for key in given
        if key not in known and not difflib.get_close_matches(str(key).lower(), known, 1, 0.7)
    ]
    kept = {key: value for key, value in given.items() if key not in own}
    if own:
        warn(f"{where}: {', '.join(map(str, own))} has no effect; put it under `remarks`.")
    if not isinstance(remarks := kept.get("remarks", {}), Mapping):
        remarks = {"remarks": remarks}
    return kept | {"remarks": {**remarks, **{key: given[key] for key in own}}}
