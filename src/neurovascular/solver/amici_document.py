"""The SBML that AMICI compiles: our equations, in plain parameters with ids of our own.

AMICI writes ids and names into C++, reserves many words and reads some of SBML differently from
the specification. So it never sees a user's file.
"""

from collections.abc import Iterator
from functools import reduce

import sympy as sp

from ..model.equations import TIME, Equations, names_in, symbol
from ..model.functions import KINKED, SMOOTH, on_reals
from ..model.switches import gaps, sharpened
from .codegen.ode_source import function_name

IDLE = "nvc_idle"  # a parameter that does nothing, for columns of NO_CONSTANT
ZERO = "nvc_zero"  # a state that stays 0

_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_OPERATORS = {sp.Add: "plus", sp.Mul: "times", sp.Pow: "power", sp.Min: "min", sp.Max: "max"}
_OPERATORS |= {sp.And: "and", sp.Or: "or", sp.Ge: "geq", sp.Le: "leq", sp.Abs: "abs"}
_OPERATORS |= {
    function: "ln" if name == "log" else "arc" + name[1:] if name.startswith("a") else name
    for function in SMOOTH
    for name in [function.__name__]
}


def _conditions(equations: Equations) -> Iterator[sp.Basic]:
    for formula in equations.dynamics:
        for choice in formula.atoms(sp.Piecewise):
            yield from (equations.inlined(piece.cond) for piece in choice.args)


def why_no_amici(equations: Equations) -> str | None:
    """What AMICI cannot integrate, or not as SBML defines it, if the model has any such thing."""
    if not equations.moving:
        return "no differential equations"
    changes = [equations.inlined(v) for e in equations.events for v in e.assignments.values()]
    triggers = [event.trigger for event in equations.events]
    for formula in (*equations.dynamics, *changes, *triggers):
        if on_reals(formula).has(sp.nan, sp.oo, -sp.oo):
            return "a formula that can be undefined or infinite"
        for call in sorted(formula.atoms(sp.Function), key=str):
            if not isinstance(call, (*SMOOTH, *KINKED, sp.Piecewise)):
                return f"the function {function_name(call)}"
    if any(each.has(sp.Piecewise) for each in (*triggers, *changes, *_conditions(equations))):
        return "a piecewise formula within a condition or an event"
    moving = set(equations.moving)
    for event in equations.events:
        # AMICI watches one number for each trigger, and can step over a narrow window in it.
        if sum(gap.has(TIME) or bool(names_in(gap) & moving) for gap in gaps(event.trigger)) > 1:
            return f"event {event.id}, whose trigger has several changing conditions"
        others = {name for e in equations.events if e is not event for name in e.assignments}
        if not event.persistent and names_in(event.trigger) & others:
            return f"event {event.id}, which another event can cancel"
    return None


def _unsolvable(condition: sp.Basic) -> sp.Basic:
    """Without a state in it, AMICI would solve a condition for its times beforehand. It rounds
    those, and can mistake which way they switch.
    """
    return condition.xreplace({TIME: TIME + symbol(ZERO)})


def _apply(operator: str, *operands: str) -> str:
    return f"<apply><{operator}/>{''.join(operands)}</apply>"


def _number(value: sp.Expr) -> str:
    if value.is_Rational and max(abs(value.p), value.q) < 2**31:
        whole = [f'<cn type="integer">{part}</cn>' for part in (value.p, value.q)]
        return whole[0] if value.q == 1 else _apply("divide", *whole)
    mantissa, _, exponent = repr(float(value)).partition("e")
    return f'<cn type="e-notation">{mantissa}<sep/>{int(exponent or 0)}</cn>'


def _mathml(part: sp.Basic, equations: Equations) -> str:
    if part.is_Symbol:
        return _TIME if part == TIME else f"<ci>{part.name}</ci>"
    if part in (sp.true, sp.false):
        return "<true/>" if part else "<false/>"
    if not part.free_symbols:
        return _number(part)
    if isinstance(part, sp.Piecewise):
        *pieces, (otherwise, _) = part.args
        tests = [(value, _unsolvable(sharpened(equations.inlined(test)))) for value, test in pieces]
        inner = "".join(
            f"<piece>{_mathml(value, equations)}{_mathml(test, equations)}</piece>"
            for value, test in tests
        )
        return (
            f"<piecewise>{inner}<otherwise>{_mathml(otherwise, equations)}</otherwise></piecewise>"
        )
    operands = [_mathml(each, equations) for each in part.args]
    if isinstance(part, sp.tan):  # which AMICI refuses
        return _apply("divide", _apply("sin", *operands), _apply("cos", *operands))
    operator = next(name for kind, name in _OPERATORS.items() if isinstance(part, kind))
    if operator in ("min", "max"):
        return reduce(lambda left, right: _apply(operator, left, right), operands)
    return _apply(operator, *operands)


def amici_document(equations: Equations) -> str:
    """The SBML that AMICI compiles, for a model that has no `why_no_amici`.

    Values are placeholders: each run sets them all.
    """
    equations = equations.anonymous

    def element(tag: str, attributes: str, formula: sp.Basic) -> str:
        math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_mathml(formula, equations)}'
        return f"<{tag} {attributes}>{math}</math></{tag}>"

    def each(tag: str, formulas: dict[str, sp.Expr]) -> list[str]:
        return [element(tag, f'variable="{name}"', value) for name, value in formulas.items()]

    def flag(value: bool) -> str:
        return '"true"' if value else '"false"'

    rules = each("assignmentRule", equations.rules) + each("rateRule", equations.rates)
    events = []
    for event in equations.events:
        changes = {name: equations.inlined(value) for name, value in event.assignments.items()}
        start = f'initialValue={flag(event.starts_true)} persistent="true"'
        is_single = not isinstance(event.trigger, sp.And)  # AMICI does not solve those
        events += [
            f'<event id="{event.id}" useValuesFromTriggerTime={flag(event.values_at_trigger)}>',
            element("trigger", start, _unsolvable(event.trigger) if is_single else event.trigger),
            "<listOfEventAssignments>",
            *each("eventAssignment", changes),
            "</listOfEventAssignments></event>",
        ]
    zero = {ZERO: sp.S.Zero} if any(ZERO in line for line in (*rules, *events)) else {}
    constant = {*equations.constants, IDLE}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">',
        '<model id="nvc"><listOfParameters>',
        *(
            f'<parameter id="{name}" value="1" constant={flag(name in constant)}/>'
            for name in (*equations.constants, IDLE, *equations.states, *equations.rules, *zero)
        ),
        "</listOfParameters><listOfRules>",
        *rules,
        *each("rateRule", zero),
        "</listOfRules><listOfEvents>",
        *events,
        "</listOfEvents></model></sbml>",
    ]
    return "\n".join(lines)
