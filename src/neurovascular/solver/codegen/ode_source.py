"""Writing a model's equations and their derivatives as C++, for the headers in this folder."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import sympy as sp

from ...model.equations import TIME, Equations, Event, names_in, symbol
from ...model.functions import KINKED, SMOOTH, derivative
from .linear_algebra import SparseMatrix, table
from .printers import CodePrinter, Fixed, HoistingPrinter, PackPrinter

_SCALARS = "double t, const double* y, const double* s"


def _timing(event: Event, fixed: set[str]) -> tuple[sp.Expr, sp.Basic] | None:
    """(moment, condition) of a trigger `time > moment and condition`, if known in advance."""
    parts = event.trigger.args if isinstance(event.trigger, sp.And) else (event.trigger,)
    timed = [part for part in parts if part.has(TIME)]
    if len(timed) != 1 or not names_in(event.trigger) <= fixed:
        return None
    if getattr(timed[0], "gts", None) != TIME or timed[0].lts.has(TIME):
        return None
    return timed[0].lts, sp.And(*(part for part in parts if not part.has(TIME)))


def why_no_fast_engine(equations: Equations) -> str | None:
    """What keeps a model from having a generated solver, if anything does."""
    moving = equations.moving
    if not moving:
        return "no differential equations"
    held = set(equations.states) - set(moving)
    for event in equations.events:
        # Events fire one by one here, so none may depend on what another does at that moment.
        others = {name for e in equations.events if e is not event for name in e.assignments}
        known = held - others | equations.constants.keys()
        if _timing(event, known) is None or event.trigger.has(sp.gamma):
            return f"event {event.id}, whose time is not known in advance"
        for name, value in event.assignments.items():
            if name in moving or not names_in(value) <= known or value.has(TIME, sp.gamma):
                return f"event {event.id}, which does more than count"
    for expression in equations.dynamics:
        # A jump needs root finding, which AMICI has. A kink from max, min or abs does not.
        for call in sorted(expression.atoms(sp.Function), key=str):
            if isinstance(call, sp.Piecewise):
                tests = sp.Tuple(*(piece.cond for piece in call.args))
                if equations.inlined(tests).has(TIME, *map(symbol, moving)):
                    return "a piecewise formula that switches during a run"
            elif not isinstance(call, (*SMOOTH, *KINKED)):
                return f"the function {function_name(call)}"
    return None


def function_name(call: sp.Function) -> str:
    """A function's name, as a model's author would have written it."""
    written = {"gamma": "factorial", "sign": "rem or quotient"}
    return written.get(str(call.func), str(call.func))


class _Writer:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.moving = equations.moving
        self.rates = {f"change of {name}": equations.rates[name] for name in self.moving}
        needed = equations.rules_for(self.rates.values())
        self.formulas = {name: equations.rules[name] for name in needed} | self.rates
        self.varying = set(self.moving) | set(self.rates)
        for name, formula in self.formulas.items():
            if formula.has(TIME) or names_in(formula) & self.varying:
                self.varying.add(name)
        self.places = {TIME.name: "t"}
        self.places |= {name: f"y[{i}]" for i, name in enumerate(equations.states)}
        self.places |= {name: f"p[{i}]" for i, name in enumerate(equations.constants)}
        self.places |= {name: f"w{i}" for i, name in enumerate(self.formulas)}
        self.fixed = Fixed(self.places, self.varying)
        self.scalars, self.packs = HoistingPrinter(self.fixed), PackPrinter(self.fixed)

    def values(self, printer: HoistingPrinter) -> Iterator[str]:
        for name, formula in self.formulas.items():
            if name in self.varying:
                yield f"const auto {self.places[name]} = {printer.code(formula)};"

    def functions(self) -> Iterator[str]:
        yield f"static inline void rates({_SCALARS}, double* __restrict f) {{"
        yield from self.values(self.scalars)
        yield from (f"f[{i}] = {self.places[name]};" for i, name in enumerate(self.rates))
        # No true solution crosses a pole such as that of pool/(1 + pool), but a long step can.
        powers = {power for each in self.formulas.values() for power in each.atoms(sp.Pow)}
        bases = {power.base for power in powers if power.exp.is_negative}
        plain = self.varying - set(self.moving)
        poles = [b for b in bases if b.is_Add and self.fixed.varies(b) and not names_in(b) & plain]
        yield f"}}\nstatic inline unsigned long long pole_sides({_SCALARS}) {{ return 0ULL"
        for index, base in enumerate(sorted(poles, key=str)):
            yield f"| (0ULL + ({self.scalars.code(base)} > 0)) << {index % 64}"
        # Just off the kink, since a state that decays to it would cross it by rounding alone.
        kinks = {call.args[0] for each in self.formulas.values() for call in each.atoms(sp.Abs)}
        kinks = {k for k in kinks if self.fixed.varies(k) and not names_in(k) & plain}
        yield f"; }}\nstatic inline unsigned long long kink_sides({_SCALARS}) {{ return 0ULL"
        for index, kink in enumerate(sorted(kinks, key=str)):
            yield f"| (0ULL + ({self.scalars.code(kink)} > 1e-6)) << {index % 64}"
        yield "; }"

    def preparation(self) -> Iterator[str]:
        """To be called last, when all that is fixed between events has been collected."""
        yield f"constexpr int NS = {len(self.fixed.parts)};"
        yield "static void prepare(const double* y, const double* p, double* __restrict s) {"
        rules = {name: f for name, f in self.formulas.items() if name not in self.varying}
        yield from self.fixed.statements(rules)
        yield "}"

    @cached_property
    def partials(self) -> dict[str, dict[str, sp.Expr]]:
        """The derivative of each formula by each name in it."""
        return {
            name: {by: derivative(formula, symbol(by)) for by in sorted(names_in(formula))}
            for name, formula in self.formulas.items()
        }

    def chain(self, source: str) -> tuple[list[str], dict[int, str]]:
        """Statements that carry d/d(source) through the formulas, and the result for each rate."""
        carried, lines = {source: "1.0"}, []
        for index, (name, partials) in enumerate(self.partials.items()):
            terms = [
                f"g{index}_{n}*{carried[by]}" for n, by in enumerate(partials) if by in carried
            ]
            if terms:
                carried[name] = f"d{index}"
                lines.append(f"const auto d{index} = {' + '.join(terms)};")
        return lines, {i: carried[n] for i, n in enumerate(self.rates) if n in carried}

    @cached_property
    def matrix(self) -> SparseMatrix:
        entries = ((i, j) for j, name in enumerate(self.moving) for i in self.chain(name)[1])
        return SparseMatrix(entries, len(self.moving))

    def slopes(self, printer: HoistingPrinter, store: str) -> Iterator[str]:
        """The body of a function that fills J, the derivatives of the rates by the states."""
        yield from self.values(printer)
        for index, partials in enumerate(self.partials.values()):
            for n, partial in enumerate(partials.values()):
                yield f"const auto g{index}_{n} = {printer.code(partial)};"
        for j, (lines, rows) in enumerate(map(self.chain, self.moving)):
            places = [(i, n) for (i, column), n in self.matrix.slot.items() if column == j]
            stores = [f"J[{n}] = {store}({rows.get(i, '0.0')});" for i, n in places]
            yield " ".join(["{", *lines, *stores, "}"])

    def jacobian(self) -> Iterator[str]:
        yield from self.matrix.source()
        yield f"static void jacobian({_SCALARS}, double* __restrict J) {{"
        yield from self.slopes(self.scalars, "")
        yield "}"

    def forcing(self) -> Iterator[str]:
        """J again, and F: the derivatives by the constants. Each lane is a point of its own."""
        held = self.equations.states[len(self.moving) :]  # between events, they are constants too
        chains = [self.chain(name) for name in (*self.equations.constants, *held)]
        starts = [*accumulate((len(rows) for _, rows in chains), initial=0)]
        yield f"constexpr int NF = {starts[-1]};"
        yield table("F_START", starts)
        yield table("F_ROW", (i for _, rows in chains for i in rows))
        yield "static void slopes(Pack t, const Pack* y, const double* s, const bool* wanted,"
        yield "Pack* __restrict J, Pack* __restrict F) {"
        yield from self.slopes(self.packs, "spread")
        for k, (lines, rows) in enumerate(chains):
            stores = [f"F[{n}] = spread({v});" for n, v in enumerate(rows.values(), starts[k])]
            yield " ".join([f"if (wanted[{k}]) {{", *lines, *stores, "}"])
        yield "}"

    def stillness(self) -> Iterator[str]:
        """Whether each block is one state whose rate is switched off, by no `wanted` source."""
        sources = [*self.equations.constants, *self.equations.states[len(self.moving) :]]
        rates = list(self.rates.values())
        yield "static void find_still(const double* s, const bool* wanted, bool* still) {"
        for index, (state, *others) in enumerate(self.matrix.blocks):
            factors = sp.Mul.make_args(rates[state])
            switch = sp.Mul(*(each for each in factors if not self.fixed.varies(each)))
            if not others and not switch.is_Number:
                inside = names_in(self.equations.inlined(switch))
                fixed = [f"!wanted[{k}]" for k, name in enumerate(sources) if name in inside]
                tests = [f"{self.scalars.code(switch)} == 0", *fixed]
                yield f"still[{index}] = {' && '.join(tests)};"
        yield "}"

    def events(self) -> Iterator[str]:
        events, printer = self.equations.events, CodePrinter(self.places)
        yield table("STARTS_TRUE", (int(event.starts_true) for event in events))
        yield "static inline void event_times(const double* y, const double* p, double* times) {"
        for index, event in enumerate(events):
            timing = _timing(event, set(self.places))
            assert timing is not None
            moment, condition = map(printer.code, timing)
            yield f"times[{index}] = ({condition}) ? {moment} : INFINITY;"
        yield "}\nstatic inline void fire(int event, const double* y, const double* p, double* z) {"
        for index, event in enumerate(events):
            for name, value in event.assignments.items():
                position = self.equations.states.index(name)
                yield f"if (event == {index}) z[{position}] = {printer.code(value)};"
        yield "}"

    def margins(self, margins: Sequence[sp.Expr]) -> Iterator[str]:
        printer = CodePrinter(self.places)
        yield f"constexpr int NM = {len(margins)};"
        yield "static inline void margins(double t, const double* y, const double* p, double* m) {"
        yield from (f"m[{i}] = {printer.code(margin)};" for i, margin in enumerate(margins))
        yield "}"


def header(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def ode_source(equations: Equations, *, whole: bool = True, margins: Sequence[sp.Expr] = ()) -> str:
    """The C++ file for a model that has no `why_no_fast_engine`.

    If it is not `whole`, it can only step the states, without events and sensitivities.
    `margins` are those of the valid range, as `Equations.by_position` gives them.
    """
    equations = equations.anonymous
    writer = _Writer(equations)
    sizes = (
        f"constexpr int NX = {len(writer.moving)}, NY = {len(equations.states)}, "
        f"NP = {len(equations.constants)}, NE = {len(equations.events)};"
    )
    parts = [*writer.functions(), *writer.jacobian()]
    if whole:
        parts += [
            *writer.forcing(),
            *writer.stillness(),
            *writer.events(),
            *writer.margins(margins),
        ]
    after = ["stepper.hpp", "sensitivities.hpp", "advance.hpp"] if whole else ["stepper.hpp"]
    return "\n".join(
        [header("packs.hpp"), sizes, *parts, *writer.preparation(), *map(header, after)]
    )
