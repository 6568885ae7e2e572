"""Whether the subjects and their levels allow each effect of a formula to be estimated."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...errors import InputError
from ...support.checks import first
from .formula import INTERCEPT, Coding, as_numbers

_FEW = 0.2  # of the subjects: a factor that varies within no more of them is a slip
_FEWEST_SUBJECTS = 3


def within_subjects(units: pd.DataFrame, factors: Iterable[str]) -> list[str]:
    """The factors that vary within subjects."""
    found = []
    for name in factors:
        counts = units.groupby("subject", sort=False)[name].nunique()
        several = counts.index[counts > 1]
        if len(several) == 1 < len(counts) or 0 < len(several) <= _FEW * len(counts):
            levels = units.loc[units["subject"] == several[0], name].unique()
            raise InputError(
                f"Subject {several[0]} is in two groups of {name} ({' and '.join(levels)}), "
                f"whereas {len(counts) - len(several)} of the {len(counts)} subjects are in one. "
                "Mend its level, or give different animals different names."
            )
        found += [name] * bool(len(several))
    return found


def require_estimable(units: pd.DataFrame, coding: Coding, where: str) -> None:
    """Refuse too few subjects, a level with none or one, and terms that are confounded."""
    if (count := units["subject"].nunique()) < _FEWEST_SUBJECTS:
        raise InputError(f"{where} has {count} subject(s); at least {_FEWEST_SUBJECTS} are needed.")
    for name in coding.levels:
        _refuse_slip_among_numbers(units, name, coding)
    for pair in itertools.combinations(coding.levels, 2):
        if any(_decides(units, *each) for each in (pair, pair[::-1])):
            raise InputError(
                f"{pair[0]} is confounded with {pair[1]} in {where}: one decides the other, so "
                "their effects cannot be told apart. Leave one out of --formula."
            )
    for term in coding.formula.terms:
        if names := [name for name in term if name in coding.levels]:
            _require_cells(units, names, coding, where)
    matrix = coding.matrix(units)
    scaled = matrix.to_numpy() / np.linalg.norm(matrix, axis=0).clip(1e-300)
    terms = matrix.columns.get_level_values(0)
    for at in range(1, len(terms)):
        weights = np.linalg.lstsq(scaled[:, :at], scaled[:, at], rcond=None)[0]
        if np.linalg.norm(scaled[:, :at] @ weights - scaled[:, at]) < 1e-8:
            others = [t for t in terms[:at][np.abs(weights) > 1e-6].unique() if t != INTERCEPT]
            raise InputError(
                f"{terms[at]} is confounded with {' and '.join(others) or 'the mean'} in {where}, "
                "so their effects cannot be told apart. Leave one out of --formula."
            )


def _decides(units: pd.DataFrame, name: str, other: str) -> bool:
    return units[other].nunique() > 1 and units.groupby(name)[other].nunique().max() == 1


def _refuse_slip_among_numbers(units: pd.DataFrame, name: str, coding: Coding) -> None:
    distinct = units.drop_duplicates(name)
    is_text = as_numbers(distinct[name]).isna()
    if name not in coding.formula.as_levels and (~is_text).sum() > max(is_text.sum(), 2):
        row = distinct[is_text].iloc[0]
        raise InputError(f"{name} has numbers, but is {row[name]!r} for subject {row['subject']}.")


def _require_cells(units: pd.DataFrame, names: list[str], coding: Coding, where: str) -> None:
    members = {key: own["subject"].unique() for key, own in units.groupby(names)}
    cells = itertools.product(*(coding.levels[name] for name in names))
    if (cell := first(each for each in cells if len(members.get(each, ())) < 2)) is not None:
        who = f"only subject {members[cell][0]}" if cell in members else "no subject"
        levels = " with ".join(f"{name} = {level}" for name, level in zip(names, cell, strict=True))
        raise InputError(
            f"In {where}, {who} has {levels}, so that effect has no error. Leave the level out "
            "with --where in `nvc new`, or check its spelling."
        )


def hidden_behind(recordings: pd.DataFrame, coding: Coding, others: Iterable[str]) -> list[str]:
    """Warnings for factors outside the formula whose levels go with those of one inside it."""
    return [
        f"{name} is confounded with {other}, which is not in the formula: what is reported for "
        f"{name} may be the effect of {other}."
        for other, name in itertools.product(others, coding.levels)
        if _decides(recordings, name, other) and _decides(recordings, other, name)
    ]
