"""The closed list of what a formula may consist of, on real numbers.

Every reader builds its formulas from these, so generated code holds nothing that a file chose.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

_LARGEST_EXACT_POWER = 64  # sympy would work out (2*x)^1000000000 digit by digit


class _OnReals:
    """A function on the reals, of which only numbers are worked out.

    sympy's own rules would bring in real and imaginary parts.
    """

    on_number: Callable[[Any], Any]

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.Float(cls.on_number(float(argument))) if argument.is_Number else None

    def _eval_derivative(self, by: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


# sympy's printers go by the name of the class, so these four keep sympy's names.
class sign(_OnReals, sp.sign):
    on_number = np.sign


class floor(_OnReals, sp.floor):
    on_number = np.floor


class ceiling(_OnReals, sp.ceiling):
    on_number = np.ceil


class Abs(_OnReals, sp.Abs):
    on_number = np.abs

    def _eval_derivative(self, by: sp.Symbol) -> sp.Expr:
        return sign(self.args[0]) * self.args[0].diff(by)


SMOOTH = (
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan),
    *(sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh),
)
KINKED = (sp.Abs, sp.Min, sp.Max)
STEPPED = (sp.floor, sp.ceiling, sp.sign)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_Number and exponent.is_Number:
        with np.errstate(all="ignore"):
            return sp.Float(np.power(float(base), float(exponent)))
    if exponent.is_Rational and abs(exponent) > _LARGEST_EXACT_POWER:
        exponent = sp.Float(exponent)
    return base**exponent


def divide(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    return top * sp.oo if bottom.is_Number and bottom.is_zero else top / bottom


def logarithm(value: sp.Expr) -> sp.Expr:
    return -sp.oo if value.is_Number and value.is_zero else sp.log(value)


def quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """Rounded towards zero."""
    ratio = divide(top, bottom)
    return sign(ratio) * floor(Abs(ratio))


def _over(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda value: divide(sp.S.One, function(value))


def _of_inverse(function: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda value: function(divide(sp.S.One, value))


# By their names in MathML, which PEtab uses too.
OF_ONE: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    **{"exp": sp.exp, "ln": logarithm, "abs": Abs, "floor": floor, "ceiling": ceiling},
    **{"sin": sp.sin, "cos": sp.cos, "tan": sp.tan},
    **{"sinh": sp.sinh, "cosh": sp.cosh, "tanh": sp.tanh},
    **{"arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan},
    **{"arcsinh": sp.asinh, "arccosh": sp.acosh, "arctanh": sp.atanh},
    **{"csc": _over(sp.sin), "sec": _over(sp.cos), "cot": _over(sp.tan)},
    **{"csch": _over(sp.sinh), "sech": _over(sp.cosh), "coth": _over(sp.tanh)},
    **{"arccsc": _of_inverse(sp.asin), "arccsch": _of_inverse(sp.asinh)},
    **{"arcsec": _of_inverse(sp.acos), "arcsech": _of_inverse(sp.acosh)},
    **{"arccot": _of_inverse(sp.atan), "arccoth": _of_inverse(sp.atanh)},
    "factorial": lambda value: sp.gamma(value + 1.0),
}


def as_number(value: sp.Basic) -> sp.Expr:
    return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))


def as_condition(value: sp.Basic) -> sp.Basic:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value


def folded(value: sp.Basic) -> sp.Basic:
    """A formula without symbols as the double that it stands for, which is NaN if not real."""
    if not isinstance(value, sp.Expr) or value.is_Rational or not value.is_number:
        return value
    try:
        return sp.Float(float(value))
    except TypeError:
        return sp.nan
    except OverflowError:
        return sp.Float(math.inf)


def on_reals(formula: sp.Basic) -> sp.Basic:
    """With NaN where sympy has made a complex number of 1/0 or of the root of a negative one."""
    return formula.xreplace({sp.zoo: sp.nan, sp.I: sp.nan})


class _Power(sp.Function):
    """Stands for a power while it is differentiated: sympy's n*x^n/x is not a number at x = 0."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        base, exponent = self.args
        if argindex == 1:
            usual, at_zero = exponent * base**exponent / base, exponent * base ** (exponent - 1)
        else:
            usual, at_zero = base**exponent * sp.log(base), sp.S.Zero
        return sp.Piecewise((usual, sp.Ne(base, 0)), (at_zero, True))


def derivative(formula: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """The derivative between jumps."""
    guarded = formula.replace(
        lambda part: part.is_Pow and not part.exp.is_number and not part.base.is_number,
        lambda part: _Power(*part.args),
    )
    return guarded.diff(by).replace(_Power, sp.Pow)
