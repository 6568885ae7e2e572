"""The sets of parameters through which a term may act."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...errors import InputError, unknown_name
from ...studies.study import Study
from ...support.checks import listed
from ...tables.names import Names

NONE, ALL = "none", "all"
On = str | Iterable[str] | Mapping[str, Sequence[str]] | None
_MOST_CANDIDATES = 16


def estimated_for(study: Study, name: str) -> list[str]:
    """The estimated parameters that stand for a constant of the model, or for their own id."""
    ids = study.space.ids
    if name in ids:
        return [name]
    cells = [name, *study.conditions.get(name, ())]
    if name == study.info.understood.get("held_gain"):  # the amplitudes have taken its place
        cells += [*study.events["amplitude"]]
    stands_for = dict(zip(study.prior.get("parameter", ()), study.prior.index, strict=True))
    found = {stands_for.get(cell, cell) for cell in cells if isinstance(cell, str)}
    return [each for each in ids if each in found]


def named_sets(study: Study, ids: Sequence[str]) -> dict[str, list[str]]:
    """The sets of model.yaml, as far as they are among `ids`. Without any, a set for each id."""
    found = {
        name: [each for c in constants for each in estimated_for(study, c) if each in ids]
        for name, constants in study.model.info.sets.items()
    }
    return {name: own for name, own in found.items() if own} or {each: [each] for each in ids}


def candidates(study: Study, ids: Sequence[str], on: On) -> dict[str, list[str]]:
    """The parameters of each candidate, with none first and all together last."""
    sets = named_sets(study, ids)
    if isinstance(on, Mapping):
        on = [f"{name}={','.join(listed(own))}" for name, own in on.items()]
    words = [on] if isinstance(on, str) else [*(on or sets)]
    known = Names("candidate", [*study.model.info.sets, *sets, ALL, NONE])
    chosen = dict[str, list[str]]()
    for word in words:
        name, is_defined, defined = (part.strip() for part in word.partition("="))
        if not is_defined and not estimated_for(study, name):
            name = known.match(name, "--on")
        if name in (ALL, NONE) and not is_defined:
            chosen |= sets if name == ALL and len(words) == 1 else {}
        elif not name or name in (ALL, NONE):
            raise InputError(f"--on {word}: write NAME=ID,ID, with another name than all or none.")
        else:
            members = defined.split(",") if is_defined else sets.get(name, [name])
            chosen[name] = [*dict.fromkeys(e for m in members for e in _members(study, ids, m))]
    if not 0 < len(chosen) <= _MOST_CANDIDATES:
        raise InputError(f"Choose 1 to {_MOST_CANDIDATES} candidates with --on NAME=ID,ID.")
    together = list(dict.fromkeys(each for own in chosen.values() for each in own))
    is_new = all({*own} != {*together} for own in chosen.values())
    return {NONE: [], **chosen} | ({ALL: together} if is_new else {})


def _members(study: Study, ids: Sequence[str], name: str) -> list[str]:
    name = name.strip()
    if found := [each for each in estimated_for(study, name) if each in ids]:
        return found
    if name in study.model.defaults or name in study.model.info.sets:
        raise InputError(
            f"--on {name}: the study does not estimate it, as it is fixed or no measured output "
            "depends on it."
        )
    raise unknown_name("parameter", name, ids, "--on")
