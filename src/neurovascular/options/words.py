"""From the words of a command to the values of options, and the checks of those values."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ..errors import InputError
from ..support.checks import require_number, require_whole

positive = partial(require_number, positive=True)


def at_least(least: int) -> Callable[[str, Any], int]:
    return partial(require_whole, least=least)


def names(flag: str, words: list[str]) -> list[str]:
    return [name for word in words for name in word.replace(",", " ").split()]


def between_commas(flag: str, words: list[str]) -> list[str]:
    return [name for word in words for name in word.split(",") if name]


def assignments(flag: str, words: list[str]) -> dict[str, float]:
    values = {}
    for word in words:
        name, _, value = word.partition("=")
        try:
            values[name.strip()] = float(value)
        except ValueError:
            form = "ID" if flag == "--set" else "NAME"
            raise InputError(
                f"{flag} {word}: write {form}=VALUE, with a number as the value."
            ) from None
    return values


def ranges(flag: str, words: list[str], open_ended: bool = False) -> dict[str, Any]:
    """NAME=LOW:HIGH or NAME=LOW,HIGH. With `open_ended`, a limit may be left out."""
    found = {}
    for word in words:
        name, _, pair = word.partition("=")
        try:
            lower, upper = (
                None if open_ended and not limit.strip() else float(limit)
                for limit in re.split("[:,]", pair)
            )
        except ValueError:
            raise InputError(
                f"{flag} {word}: write NAME=LOW:HIGH or NAME=LOW,HIGH, with two numbers."
            ) from None
        found[name.strip()] = lower, upper
    return found


def starts(flag: str, words: list[str]) -> dict[str, float]:
    """NAME=VALUE, or a bare number, which gets the name ""."""
    return assignments(flag, [word if "=" in word else f"={word}" for word in words])


def inputs(flag: str, words: list[str]) -> dict[str, str]:
    files = {}
    for word in words:
        name, _, path = word.partition("=")
        if not path or name in files:
            raise InputError(f"{flag} {word}: write ID=FILE, once for each input.")
        files[name] = path
    return files


def delays(flag: str, words: list[str]) -> float | dict[str, float]:
    try:
        is_one = len(words) == 1 and "=" not in words[0]
        return float(words[0]) if is_one else assignments(flag, words)
    except ValueError:
        raise InputError(f"{flag}: write one number of seconds, or ID=S for each input.") from None


def noises(flag: str, words: list[str]) -> dict[str, float | list[float]]:
    weights: dict[str, float | list[float]] = {}
    for word in words:
        name, _, size = word.partition("=")
        try:
            numbers = [float(part) for part in size.split("@")]
        except ValueError:
            numbers = []
        if not numbers or name in weights:
            raise InputError(f"{flag} {word}: write SOURCE=SD or SOURCE=SD@HZ, once for each.")
        weights[name] = numbers if len(numbers) > 1 else numbers[0]
    return weights


def drift_period(name: str, value: Any) -> float:
    if 0 < (period := require_number(name, value)) < 1:
        raise InputError(f"--high-pass is a period in s; {period:g} Hz is {1 / period:.4g}.")
    return period
