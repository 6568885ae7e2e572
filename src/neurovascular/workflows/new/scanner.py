"""The echo time and the field strength that BIDS sidecars state, as a model's constants."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ...studies.builder.inheritance import Template
from ...support.progress import log

_CONSTANTS = {  # with the key in a run's account, the unit, the option and the largest value
    "TE": ("echo_time", "s", "--echo-time", 0.5),
    "B0": ("field_strength", "T", "--field-strength", 30.0),
}
_BALLOON_FIELD = 1.5  # T


def scanner_constants(
    runs: Sequence[Mapping[str, Any]], template: Template, chosen: Mapping[str, float]
) -> list[dict[str, float]]:
    """For each run's account, the constants of its BOLD signal. The user's `chosen` values win."""
    values: list[dict[str, float]] = [{} for _ in runs]
    bold = [at for at, run in enumerate(runs) if any(n.startswith("bold") for n in run["units"])]
    for name, (key, unit, option, largest) in _CONSTANTS.items():
        stated = {at: runs[at][key] for at in bold if key in runs[at]}
        words, distinct = key.replace("_", " "), sorted({*stated.values()})
        listed = f"{', '.join(map('{:g}'.format, distinct))} {unit}"
        if not stated:
            continue
        if name in chosen or name not in template.settable:
            if len(distinct) > 1 and name == "TE":
                way = f"Leave out {option}" if name in chosen else f"{template.model.id} has none"
                raise InputError(
                    f"The runs have the echo times {listed}, and the BOLD signal grows with it. "
                    f"{way}, or give the runs of one echo."
                )
            if name in chosen and distinct != [chosen[name]]:
                log.info(f"{option} replaces the {words} of the sidecars, {listed}.")
            if name == "B0" and "nu0" in template.settable and "nu0" not in chosen:
                _say_field(distinct, listed, template)
        elif not 0 < distinct[0] <= distinct[-1] <= largest:
            raise InputError(
                f"{runs[min(stated)]['file']}: BIDS's {words} is in {unit}, but the sidecars state "
                f"{listed}. Mend them, or give {option}."
            )
        else:
            log.info(f"The model's {name} is the {words} of each run's sidecar: {listed}.")
            for at, value in stated.items():
                values[at][name] = value
    return values


def _say_field(stated: list[float], listed: str, template: Template) -> None:
    is_unchanged = template.value("nu0") == template.model.defaults["nu0"]
    if is_unchanged and any(abs(field - _BALLOON_FIELD) > 0.2 for field in stated):
        log.info(
            f"The sidecars state {listed}, but nu0, r0 and epsilon of {template.model.id} are "
            f"those of {_BALLOON_FIELD:g} T. They scale the BOLD signal; --set changes them."
        )
