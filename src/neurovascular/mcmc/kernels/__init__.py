"""Transition kernels. Each is frozen, and leaves its target density invariant.

A module with `PLACE` and `in_chain(kernels, target)` is part of every step, in the order of those
places. The function gives the kernel with its probability, or None where it does not apply.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


@cache
def in_chains() -> list[ModuleType]:
    every = [import_module(f"{__name__}.{each.name}") for each in iter_modules(__path__)]
    return sorted((each for each in every if hasattr(each, "in_chain")), key=lambda m: m.PLACE)
