"""Interval arithmetic: bounds that a function of time keeps within each of many spans."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy
import sympy as sp

from ..model.equations import TIME
from ..model.switches import sharpened

Bounds = tuple[Any, Any]  # the lowest and the highest value: numbers, or arrays over the spans

_MONOTONE: dict[Any, Any] = {
    **{sp.exp: np.exp, sp.log: np.log, sp.sinh: np.sinh, sp.tanh: np.tanh, sp.tan: np.tan},
    **{sp.asin: np.arcsin, sp.acos: np.arccos, sp.atan: np.arctan},
    sp.gamma: lambda x: scipy.special.gamma(x),  # which is imported only then
    **{sp.asinh: np.arcsinh, sp.acosh: np.arccosh, sp.atanh: np.arctanh},
    **{sp.floor: np.floor, sp.ceiling: np.ceil, sp.sign: np.sign},
}


def _hull(*values: Any) -> Bounds:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _product(left: Bounds, right: Bounds) -> Bounds:
    return _hull(*(a * b for a in left for b in right))


def _with_zero(function: Any, low: Any, high: Any) -> Bounds:
    """Interval bounds of a function that is monotone on each side of 0."""
    return _hull(function(low), function(high), function(np.clip(0.0, low, high)))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    ends = (_with_zero(lambda value, e=each: np.power(value, e), *base) for each in exponent)
    low, high = _hull(*(end for pair in ends for end in pair))
    return np.where(np.isinf(high) & (base[0] < 0), -np.inf, low), high


def _sine(low: Any, high: Any) -> Bounds:
    def passes(phase: float) -> Any:
        return np.floor((high - phase) / (2 * np.pi)) > np.floor((low - phase) / (2 * np.pi))

    least, most = _hull(np.sin(low), np.sin(high))
    return np.where(passes(-np.pi / 2), -1, least), np.where(passes(np.pi / 2), 1, most)


def _choice(formula: sp.Piecewise, span: Bounds, values: Mapping[str, float]) -> Bounds:
    low: Any = np.nan
    high: Any = np.nan
    for value, condition in reversed(formula.args):
        surely, perhaps = enclosure(sharpened(condition), span, values)
        least, most = enclosure(value, span, values)
        low = np.where(surely, least, np.where(perhaps, np.minimum(low, least), low))
        high = np.where(surely, most, np.where(perhaps, np.maximum(high, most), high))
    return low, high


def enclosure(formula: sp.Basic, span: Bounds, values: Mapping[str, float]) -> Bounds:
    """A sharpened condition gives whether it holds throughout, and whether it may hold at all."""
    if formula.is_Symbol:
        return span if formula == TIME else (np.float64(values[formula.name]),) * 2
    if formula in (sp.true, sp.false):
        return (bool(formula),) * 2
    if not formula.free_symbols:
        return (np.float64(formula if formula.is_extended_real else "nan"),) * 2
    if isinstance(formula, sp.Piecewise):
        return _choice(formula, span, values)
    if isinstance(formula, sp.Ge | sp.Le):
        low, high = enclosure(formula.gts - formula.lts, span, values)
        return low >= 0, high >= 0
    parts = [enclosure(each, span, values) for each in formula.args]
    lows, highs = zip(*parts, strict=True)
    for kind, join in (
        (sp.Add, np.add),
        (sp.Min | sp.And, np.minimum),
        (sp.Max | sp.Or, np.maximum),
    ):
        if isinstance(formula, kind):
            return reduce(join, lows), reduce(join, highs)
    if formula.is_Mul:
        return reduce(_product, parts)
    if formula.is_Pow:
        return _power(*parts)
    low, high = parts[0]
    if isinstance(formula, sp.sin | sp.cos):
        shift = np.pi / 2 * isinstance(formula, sp.cos)
        return _sine(low + shift, high + shift)
    if isinstance(formula, sp.Abs | sp.cosh):
        return _with_zero(np.abs if isinstance(formula, sp.Abs) else np.cosh, low, high)
    function = next(f for kind, f in _MONOTONE.items() if isinstance(formula, kind))
    return _hull(function(low), function(high))
