"""Formulas of a model's states and constants, and their derivatives, evaluated on arrays."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from ..errors import InputError
from .equations import TIME, Equations, names_in, symbol
from .functions import derivative, on_reals


class _Printer(SciPyPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))  # every digit, and lambdify knows inf

    def _nested(self, function: str, parts: Sequence[sp.Basic]) -> str:
        """sympy's own form fails where a scalar meets an array."""
        name = self._module_format(function)
        return reduce(lambda left, right: f"{name}({left}, {right})", map(self._print, parts))

    def _print_And(self, condition: sp.And) -> str:
        return self._nested("numpy.logical_and", condition.args)

    def _print_Or(self, condition: sp.Or) -> str:
        return self._nested("numpy.logical_or", condition.args)

    def _print_Max(self, largest: sp.Max) -> str:
        return self._nested("numpy.maximum", largest.args)

    def _print_Min(self, smallest: sp.Min) -> str:
        return self._nested("numpy.minimum", smallest.args)

    def _print_ITE(self, choice: sp.ITE) -> str:
        return f"{self._module_format('numpy.where')}({', '.join(map(self._print, choice.args))})"

    def _print_Piecewise(self, formula: sp.Piecewise) -> str:
        where, code = self._module_format("numpy.where"), self._print(sp.nan)
        for value, condition in reversed(formula.args):
            chosen = self._print(value)
            code = f"{where}({self._print(condition)}, {chosen}, {code})"
        return code


def numpy_function(arguments: Sequence[sp.Symbol], formulas: Sequence[sp.Basic]) -> Any:
    """The only place where formulas become Python. Symbols are renamed by position first, so that
    no name from a file reaches the generated code.
    """
    renamed = {name: symbol(f"a{index}") for index, name in enumerate(arguments)}
    formulas = [on_reals(formula) for formula in formulas]
    if unknown := set().union(*(each.free_symbols for each in formulas)) - renamed.keys():
        raise InputError(f"a formula uses {min(map(str, unknown))}, which has no value.")
    with sp.evaluate(False):
        formulas = [formula.xreplace(renamed) for formula in formulas]
    printer = _Printer({"fully_qualified_modules": False})
    # The printer imports what it uses. Naming the modules here would import all of them.
    return sp.lambdify([*renamed.values()], formulas, [{}], printer, cse=True, docstring_limit=0)


class Evaluator:
    """`formulas` may use the model's rules, and `extras`: symbols that the model does not have."""

    def __init__(
        self, equations: Equations, formulas: Sequence[sp.Expr], extras: Sequence[str] = ()
    ) -> None:
        try:
            self.formulas = [equations.inlined(formula) for formula in formulas]
        except (TypeError, ValueError):
            raise InputError("a formula compares a value that is not a real number.") from None
        used = set().union(*map(names_in, self.formulas))
        self.states = {name: i for i, name in enumerate(equations.states) if name in used}
        self.constants = {name: i for i, name in enumerate(equations.constants) if name in used}
        self.extras = list(extras)
        self._by: dict[tuple[str, ...], tuple[list[tuple[int, str]], Any]] = {}

    def _function(self, formulas: Sequence[sp.Expr]) -> Any:
        names = map(symbol, [*self.states, *self.constants, *self.extras])
        return numpy_function([TIME, *names], formulas)

    @cached_property
    def _values(self) -> Any:
        return self._function(self.formulas)

    def _call(
        self, function: Any, times: Any, states: np.ndarray, constants: np.ndarray, extras: Any
    ) -> list[Any]:
        with np.errstate(all="ignore"):
            return function(  # type: ignore[no-any-return]
                times,
                *(states[..., index] for index in self.states.values()),
                *(constants[index] for index in self.constants.values()),
                *extras,
            )

    def values(
        self, times: Any, states: np.ndarray, constants: np.ndarray, extras: Any = ()
    ) -> np.ndarray:
        """[formula, time], from states [time, state]."""
        result = np.empty((len(self.formulas), *np.shape(times)))
        for row, value in enumerate(self._call(self._values, times, states, constants, extras)):
            result[row] = value
        return result

    def slopes(
        self,
        by: tuple[str, ...],
        times: Any,
        states: np.ndarray,
        constants: np.ndarray,
        extras: Any = (),
    ) -> list[tuple[int, str, Any]]:
        """(formula, name, derivative) for the derivatives by states and by `by` that are not 0."""
        if by not in self._by:
            wanted = {*self.states, *by}
            pairs = [
                (row, name)
                for row, formula in enumerate(self.formulas)
                for name in sorted(names_in(formula) & wanted)
            ]
            derivatives = [derivative(self.formulas[row], symbol(name)) for row, name in pairs]
            self._by[by] = pairs, self._function(derivatives)
        pairs, function = self._by[by]
        values = self._call(function, times, states, constants, extras)
        return [(row, name, value) for (row, name), value in zip(pairs, values, strict=True)]
