"""Conditions as solvers need them: they locate where a number changes sign, and know no ties."""

from collections.abc import Callable

import sympy as sp
from sympy.core.relational import Relational

from .equations import TIME
from .functions import Abs

# Sides this close, relative to their size, count as equal. It is above rounding and the precision
# with which CVODES locates a root, and far below any tolerance of an integration.
_TIE = 1e-12
_TIE_AT_ZERO = 1e-100
_TIE_AT_TIME_ZERO = 1e-20  # a solver has to be able to take a step of this length


def _at_least(gap: sp.Expr, strict: bool) -> sp.Basic:
    """gap > 0 or gap ≥ 0, with the threshold moved just off 0 to the side that decides a tie."""
    if gap.has(sp.oo, -sp.oo):
        return sp.Gt(gap, 0) if strict else sp.Ge(gap, 0)
    sizes = sum(Abs(term) for term in sp.Add.make_args(gap) if not term.has(TIME))
    margin = _TIE * sizes + (_TIE_AT_TIME_ZERO if gap.has(TIME) else _TIE_AT_ZERO)
    gap = gap - margin if strict else gap + margin
    fixed, timed = gap.as_independent(TIME, as_Add=True)
    return sp.Ge(TIME, -fixed) if timed == TIME else sp.Ge(gap, 0)


def _sharp(relation: Relational) -> sp.Basic:
    if isinstance(relation, sp.Eq | sp.Ne):
        gap, differ = relation.lhs - relation.rhs, isinstance(relation, sp.Ne)
        return (sp.Or if differ else sp.And)(_at_least(gap, differ), _at_least(-gap, differ))
    return _at_least(relation.gts - relation.lts, isinstance(relation, sp.Gt | sp.Lt))


def _each_relation(condition: sp.Basic, change: Callable[[Relational], sp.Basic]) -> sp.Basic:
    if isinstance(condition, Relational):
        return change(condition)
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(_each_relation(part, change) for part in condition.args))
    if not condition.args:
        return condition
    return _each_relation(sp.to_nnf(condition, simplify=False), change)


def sharpened(condition: sp.Basic) -> sp.Basic:
    """The same condition in `and`, `or` and ≥ alone, whose two sides are never exactly equal."""
    return _each_relation(condition, _sharp)


def from_that_moment(trigger: sp.Basic) -> sp.Basic:
    """The trigger with ≥ in place of >.

    A pulse is on from its onset, although other tools need > in its trigger.
    """
    return _each_relation(trigger, lambda relation: sp.Ge(relation.gts, relation.lts))


def gaps(formula: sp.Basic) -> list[sp.Expr]:
    """For each comparison in `formula`, the number whose sign decides it."""
    return sorted({each.lhs - each.rhs for each in formula.atoms(Relational)}, key=str)
