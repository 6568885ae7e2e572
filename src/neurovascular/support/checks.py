"""Checks of the numbers that users pass, so that every function accepts the same ones."""

import math
import os
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeVar

from ..errors import InputError

T = TypeVar("T")


def require_number(name: str, value: Any, *, positive: bool = False, signed: bool = False) -> float:
    """A finite number that is 0 or more; above 0 if `positive`, and of any sign if `signed`."""
    try:
        number = float(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}.") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    if (number < 0 and not signed) or (number == 0 and positive):
        wanted = "a positive number" if positive else "0 or more"
        raise InputError(f"{name} must be {wanted}, not {number:g}.")
    return number


def require_whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """A whole number from `least` to `most`; 2.0 counts as one."""
    if isinstance(value, Real) and value % 1 == 0 and least <= int(value) <= most:  # type: ignore[call-overload]
        return int(value)  # type: ignore[call-overload,no-any-return]
    allowed = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def require_fraction(name: str, value: Any) -> float:
    """A number strictly between 0 and 1, such as the level of an interval."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must lie between 0 and 1, as in 0.95, not {value}.")


def first(items: Iterable[T]) -> T | None:
    """The first of some offenders, or None if there is none."""
    return next(iter(items), None)


def listed(given: Any) -> list[Any]:
    """The values of an option that takes one or several."""
    if given is None:
        return []
    return [given] if isinstance(given, str | int | os.PathLike) else list(given)
