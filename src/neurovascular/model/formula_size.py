"""Limits on the size of a formula, checked before a parser follows it by recursion."""

from __future__ import annotations

import itertools
import re
from contextlib import suppress
from functools import lru_cache
from xml.parsers import expat

from ..errors import InputError

MAX_DEPTH = 60  # of functions or brackets within each other
MAX_TERMS = 5000  # of a sum or product, which parsers nest in pairs
_MAX_ELEMENTS = 1100  # open at once; some tools write a long sum in nested pairs
_ADVICE = "Give its parts names of their own."


def require_small_formula(text: str, where: str) -> None:
    """Refuse a formula in text that is nested too deeply or has too many terms."""
    depths = itertools.accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
    powers = (factor.count("^") for factor in re.split(r"[*/,]|(?<!\^)[-+]", text))
    if max(itertools.chain(depths, powers)) > MAX_DEPTH:
        raise InputError(f"{where} is nested more than {MAX_DEPTH} levels deep. {_ADVICE}")
    if len(re.findall(r"[-+*/^!<>&|,]", text)) > MAX_TERMS:
        raise InputError(f"{where} has more than {MAX_TERMS:,} terms. {_ADVICE}")


@lru_cache(maxsize=16)
def require_small_mathml(xml: str, where: str) -> list[str]:
    """Check the size of every formula of an SBML document.

    Returns the other files that it names.
    """
    parser = expat.ParserCreate("utf-8")
    # For each open element, the depth and the length in terms of each child that has ended.
    children: list[list[tuple[int, int]]] = [[]]
    operators, sources = [""], list[str]()

    def refuse(fault: str) -> None:
        raise InputError(f"{where}, line {parser.CurrentLineNumber}: a formula {fault}. {_ADVICE}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        operators[-1] = operators[-1] or tag.rpartition(":")[2]
        children.append([])
        operators.append("")
        if len(children) > _MAX_ELEMENTS:
            refuse(f"is nested more than {MAX_DEPTH} levels deep")
        if tag.endswith("externalModelDefinition"):
            sources.extend(value for name, value in attributes.items() if name.endswith("source"))

    def end(tag: str) -> None:
        own, operator = children.pop(), operators.pop()
        depth, terms = map(max, zip((0, 0), *own, strict=True))
        if tag.rpartition(":")[2] in ("apply", "piecewise"):
            depth += operator not in ("plus", "minus", "times")
            terms += max(len(own) - 2, 1)
        if depth > MAX_DEPTH:
            refuse(f"is nested more than {MAX_DEPTH} levels deep")
        if terms > MAX_TERMS:
            refuse(f"has more than {MAX_TERMS:,} terms")
        children[-1].append((depth, terms))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    with suppress(expat.ExpatError):  # libSBML stops at the same place, and says why
        parser.Parse(xml.encode(errors="replace"), True)
    return sources
