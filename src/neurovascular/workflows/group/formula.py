"""A formula such as `drug*phase + age`, and its design matrix by R's treatment coding.

formulaic parses the text and codes the factors. It sees no name or level of the user's, and
nothing is evaluated.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from formulaic import Formula as Parsed
from formulaic.errors import FormulaicError

from ...errors import InputError, unknown_name
from ...support.checks import first
from ...tables.names import Names

INTERCEPT = ""
_LONGEST, _MOST_FACTORS, _MOST_COLUMNS = 300, 8, 64
_NUMBERED = ("session", "run")  # their numbers are names
_NAME = re.compile(r"(?:C|factor)\( *(`[^`]+`|[\w.]+) *\)|`[^`]+`|[^\W\d][\w.]*")
_OPERATORS = re.compile(r"(?:f\d|1\b|(?:\^|\*\*) *[234]\b|[-+*:/() ])*")


@dataclass(frozen=True)
class Formula:
    """`terms` are tuples of factors, in R's order. `as_levels` are never taken for numbers."""

    text: str
    terms: list[tuple[str, ...]]
    as_levels: frozenset[str]

    @classmethod
    def parse(cls, text: str, factors: Sequence[str]) -> Formula:
        known, used, as_levels = Names("factor", factors), list[str](), set[str]()

        def placeholder(found: re.Match[str]) -> str:
            name = known.match((found[1] or found[0]).strip("`"), "--formula")
            as_levels.update([name] if found[1] else [])
            used.extend([name] * (name not in used))
            return f"f{used.index(name)}"

        right = text.rpartition("~")[2]
        if "|" in right:
            raise InputError(
                "--formula needs no term such as (1|subject): the subject is the unit."
            )
        advice = "Join factors with +, * and :, as in drug*phase + age."
        if re.search(r"[\w.]\(", re.sub(r"\b(C|factor)\(|`[^`]*`", " ", right)):
            raise InputError(f"--formula {text}: the only function is C(factor). {advice}")
        plain = _NAME.sub(placeholder, right[:_LONGEST])
        powers = len(re.findall(r"\^|\*\*", plain))
        if len(right) > _LONGEST or len(used) > _MOST_FACTORS or powers > 1:
            raise InputError(f"--formula can have {_MOST_FACTORS} factors and one power. {advice}")
        try:
            parsed = Parsed(plain) if _OPERATORS.fullmatch(plain) else []
        except (FormulaicError, SyntaxError, ValueError, TypeError):
            parsed = []
        terms = [[factor.expr for factor in term.factors] for term in parsed]
        if terms[:1] != [["1"]] or len(terms) < 2 or any("1" in term for term in terms[1:]):
            raise InputError(f"--formula {text} is no formula with an intercept. {advice}")
        named = [tuple(used[int(each[1:])] for each in term) for term in terms[1:]]
        return cls(text, named, frozenset({*as_levels, *_NUMBERED}))

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))

    def term(self, given: str | None) -> str:
        """The name of that term, however it is spelt; by default the last of the highest order."""
        names = [":".join(term) for term in self.terms]
        if given is None:
            return names[-1]
        known = Names("factor", self.factors)
        wanted = {known.get(word.strip()) for word in re.split("[:*]", given)}
        if (
            name := first(n for n, t in zip(names, self.terms, strict=True) if {*t} == wanted)
        ) is None:
            raise unknown_name("term", given, names, "--term")
        return name


@dataclass(frozen=True)
class Coding:
    """`levels` has those of each categorical factor, the reference first. `centres` has the mean
    of each covariate, and `spans` twice its standard deviation.
    """

    formula: Formula
    levels: Mapping[str, list[str]]
    centres: Mapping[str, float]
    spans: Mapping[str, float]

    @classmethod
    def of(cls, formula: Formula, units: pd.DataFrame) -> Coding:
        """A factor with more than two values, all of them numbers, is a covariate."""
        levels, centres, spans = {}, {}, {}
        for name in formula.factors:
            own, numbers = [*units[name].unique()], as_numbers(units[name])
            if len(own) < 2:
                raise InputError(f"{name} is {own[0]} throughout, so it has no effect to estimate.")
            if len(own) > 2 and name not in formula.as_levels and numbers.notna().all():
                centres[name], spans[name] = float(numbers.mean()), 2 * float(numbers.std())
            else:
                levels[name] = own
        return cls(formula, levels, centres, spans)

    def matrix(self, units: pd.DataFrame) -> pd.DataFrame:
        """A row for each unit. The columns are pairs of a term and a level; the first is all 1."""
        factors = self.formula.factors
        ids = {name: f"f{at}" for at, name in enumerate(factors)}
        data = {
            ids[name]: pd.Categorical(units[name].map(own.index), range(len(own)))
            for name, own in self.levels.items()
        } | {ids[name]: as_numbers(units[name]).to_numpy() - c for name, c in self.centres.items()}
        count = sum(np.prod([len(self.levels.get(n, "x")) for n in t]) for t in self.formula.terms)
        if count > 2 * _MOST_COLUMNS:
            most = max(self.levels, key=lambda name: len(self.levels[name]), default=factors[0])
            raise InputError(
                f"--formula {self.formula.text} has too many effects: {most} has "
                f"{len(self.levels.get(most, ()))} levels."
            )
        text = " + ".join(":".join(map(ids.__getitem__, term)) for term in self.formula.terms)
        matrix = Parsed(text).get_model_matrix(pd.DataFrame(data), context={})
        labels = [(INTERCEPT, "")]
        for term, columns in [*matrix.model_spec.term_indices.items()][1:]:
            names = [factors[int(each.expr[1:])] for each in term.factors]
            for column in matrix.columns[columns]:
                codes = dict(re.findall(r"(f\d)\[(?:T\.)?(\d+)\]", column))
                parts = [
                    self.levels[n][int(codes[ids[n]])] if ids[n] in codes else n
                    for n in names
                    if ids[n] in codes or n in self.centres
                ]
                labels.append((":".join(names), ":".join(parts)))
        return pd.DataFrame(matrix.to_numpy(float), units.index, pd.MultiIndex.from_tuples(labels))

    def span(self, term: str) -> float:
        """The change of a term's column that counts as one step from level to level."""
        own = first(each for each in self.formula.terms if ":".join(each) == term) or ()
        return float(np.prod([self.spans.get(name, 1.0) for name in own]))


def as_numbers(cells: pd.Series) -> pd.Series:
    """NaN for text. A comma is a decimal mark."""
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    return numbers.where(np.isfinite(numbers))
