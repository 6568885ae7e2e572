"""What an SBML model means, as `Equations`. docs/standards.md lists what is refused."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import libsbml
import sympy as sp

from ..errors import InputError
from .equations import AMOUNT, RATE, TIME, Equations, Event, names_in, symbol
from .functions import as_condition, as_number, folded
from .mathml import formula_of
from .sbml import promote_local_parameters, read_document, require_valid
from .stimulus import PULSE_COUNTERS
from .switches import from_that_moment, sharpened


def _has_math(element: Any) -> bool:
    """Since Level 3 Version 2 a formula may be missing, and its element then does nothing."""
    return element is not None and element.isSetMath()


def _refuse_unsupported(model: libsbml.Model) -> None:
    if any(rule.isAlgebraic() and _has_math(rule) for rule in model.getListOfRules()):
        raise InputError(
            "the model has algebraic rules, whose sensitivities cannot be trusted. "
            "Write it as an ODE, as the catalogue's models do with their flow constraints."
        )
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(f"{reaction.getId()} is a fast reaction, which is not supported.")
        if not _has_math(reaction.getKineticLaw()):
            raise InputError(f"the reaction {reaction.getId()} has no kinetic law.")
    for number, event in enumerate(model.getListOfEvents(), start=1):
        for part, name in ((event.getDelay(), "delay"), (event.getPriority(), "priority")):
            if _has_math(part):
                raise InputError(
                    f"event {event.getId() or number} has a {name}, which is not supported."
                )


def _in_order(formulas: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Each after those that it uses. Ties go by position, so that ids do not matter."""
    position = {name: index for index, name in enumerate(formulas)}
    graph = {
        name: sorted(names_in(formula) & formulas.keys(), key=position.__getitem__)
        for name, formula in formulas.items()
    }
    try:
        return {name: formulas[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        raise InputError(f"the model defines {' → '.join(error.args[1])} in a circle.") from None


class _Reader:
    def __init__(self, model: libsbml.Model) -> None:
        self.model = model
        self.rules: dict[str, sp.Expr] = {}
        self.rates: dict[str, sp.Expr] = {}
        self.at_start: dict[str, sp.Expr] = {}
        self.assumed: dict[str, float] = {}
        self.rates_used: list[str] = []
        self.ruled = {
            rule.getVariable(): rule for rule in model.getListOfRules() if _has_math(rule)
        }
        self.events = [e for e in model.getListOfEvents() if _has_math(e.getTrigger())]
        self.changed = {
            change.getVariable()
            for event in self.events
            for change in event.getListOfEventAssignments()
            if _has_math(change)
        }
        references = (part for _, _, part in self.participants() if part.isSetId())
        lists = model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters()
        self.elements = {each.getId(): each for group in (*lists, references) for each in group}
        self.known = {*self.elements, *(each.getId() for each in model.getListOfReactions())}
        # In a compartment that changes size it is the amount that reactions change or conserve.
        self.by_amount = {
            name: size
            for name, size in self.concentrations().items()
            if name not in self.ruled and size.name in {*self.ruled, *self.changed}
        }

    def participants(self) -> Iterator[tuple[libsbml.Reaction, int, libsbml.SpeciesReference]]:
        for reaction in self.model.getListOfReactions():
            yield from ((reaction, -1, part) for part in reaction.getListOfReactants())
            yield from ((reaction, 1, part) for part in reaction.getListOfProducts())

    def size_for(self, species: libsbml.Species) -> sp.Expr:
        compartment = self.model.getCompartment(species.getCompartment())
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        return sp.S.One if is_point else symbol(compartment.getId())

    def concentrations(self) -> dict[str, sp.Symbol]:
        """The compartment of each species whose id stands for a concentration."""
        return {
            species.getId(): size
            for species in self.model.getListOfSpecies()
            if not species.getHasOnlySubstanceUnits() and (size := self.size_for(species)) != 1
        }

    def value_of(self, identifier: str) -> sp.Basic:
        if identifier not in self.known:
            raise InputError(f"uses {identifier[:60]!r}, which the model does not define")
        rule = self.ruled.get(identifier)
        if rule is not None and rule.isAssignment() and rule.getMath().isBoolean():
            return formula_of(rule.getMath(), self, {})  # solvers have to see the comparison
        return symbol(identifier)

    def rate_of(self, identifier: str) -> sp.Expr:
        self.rates_used.append(identifier)
        return symbol(RATE + identifier)

    def function(self, identifier: str) -> libsbml.FunctionDefinition | None:
        return self.model.getFunctionDefinition(identifier)

    def math(self, element: Any, label: str, form: Callable[..., sp.Basic] = as_number) -> sp.Expr:
        try:
            return form(formula_of(element.getMath(), self, {}))
        except InputError as cause:
            raise InputError(f"{label} {cause}.") from None
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"{label} is not a formula that can be worked out.") from None

    def own_value(self, name: str) -> sp.Expr:
        """The value that an element's attributes give to its symbol."""
        element = self.elements[name]
        if isinstance(element, libsbml.Parameter):
            return sp.Float(element.getValue() if element.isSetValue() else "nan")
        if isinstance(element, libsbml.SpeciesReference):
            return self.stoichiometry(element, name)
        if isinstance(element, libsbml.Compartment):
            if element.isSetSize():
                return sp.Float(element.getSize())
            if self.model.getLevel() > 1 and element.getSpatialDimensionsAsDouble() != 0:
                self.assumed[name] = 1.0
            return sp.Float(1)
        size, as_amount = self.size_for(element), element.getHasOnlySubstanceUnits()
        if element.isSetInitialAmount():
            return sp.Float(element.getInitialAmount()) / (1 if as_amount else size)
        if element.isSetInitialConcentration():
            return sp.Float(element.getInitialConcentration()) * (size if as_amount else 1)
        self.assumed[name] = 0.0
        return sp.Float(0)

    def stoichiometry(self, part: libsbml.SpeciesReference, label: str) -> sp.Expr:
        if self.model.getLevel() < 3 or part.isSetStoichiometry():
            return sp.Float(part.getStoichiometry() / part.getDenominator())
        self.assumed[label] = 1.0
        return sp.Float(1)

    def read_rules(self) -> None:
        for name, rule in self.ruled.items():
            formula = self.math(rule, f"the rule for {name}")
            # As a whole number it would be raised to any power exactly, which may never end.
            formula = sp.Float(formula) if formula.is_Rational else formula
            (self.rates if rule.isRate() else self.rules)[name] = formula
        for name, size in self.by_amount.items():
            self.rules[name] = symbol(AMOUNT + name) / size

    def read_reactions(self) -> None:
        for reaction in self.model.getListOfReactions():
            name = reaction.getId()
            self.rules[name] = self.math(reaction.getKineticLaw(), f"the kinetic law of {name}")
        concentrations = self.concentrations()
        terms: dict[str, list[sp.Expr]] = {}
        for reaction, direction, part in self.participants():
            name = part.getSpecies()
            species = self.elements[name]
            label = f"the stoichiometry of {name} in {reaction.getId()}"
            if _has_math(part.getStoichiometryMath()):
                count = self.math(part.getStoichiometryMath(), label)
            else:
                count = symbol(part.getId()) if part.isSetId() else self.stoichiometry(part, label)
            if species.getBoundaryCondition():
                continue
            flux = direction * count * symbol(reaction.getId())
            if factor := species.getConversionFactor() or self.model.getConversionFactor():
                flux *= symbol(factor)
            if name in self.by_amount:
                name = AMOUNT + name
            terms.setdefault(name, []).append(flux / concentrations.get(name, 1))
        self.rates |= {name: sp.Add(*fluxes) for name, fluxes in terms.items()}

    def read_events(self) -> Iterator[Event]:
        for number, event in enumerate(self.events, start=1):
            name, trigger = event.getId() or str(number), event.getTrigger()
            changes = {}
            for change in filter(_has_math, event.getListOfEventAssignments()):
                target = change.getVariable()
                value = self.math(change, f"what event {name} assigns to {target}")
                if target in self.by_amount:
                    target, value = AMOUNT + target, value * self.by_amount[target]
                changes[target] = value
            if changes:
                yield Event(
                    name,
                    self.math(trigger, f"the trigger of event {name}", as_condition),
                    changes,
                    trigger.getInitialValue(),
                    trigger.getPersistent(),
                    event.getUseValuesFromTriggerTime(),
                )

    def read_start(self) -> None:
        assignments = filter(_has_math, self.model.getListOfInitialAssignments())
        assigned = {
            each.getSymbol(): self.math(each, f"the initial assignment of {each.getSymbol()}")
            for each in assignments
        }
        for name in self.elements:
            if name in self.by_amount or name not in self.rules:
                self.at_start[name] = assigned[name] if name in assigned else self.own_value(name)
            if name in self.by_amount:
                self.at_start[AMOUNT + name] = symbol(name) * self.by_amount[name]

    def rate(self, name: str) -> sp.Expr:
        if name in self.by_amount:
            size = self.by_amount[name]
            return (self.rate(AMOUNT + name) - symbol(name) * self.rate(size.name)) / size
        if name in self.rules or name not in self.at_start:
            raise InputError(f"rateOf({name}) is not supported, since a rule computes {name}.")
        return self.rates.get(name, sp.S.Zero)

    def states(self, start: dict[str, sp.Expr]) -> list[str]:
        """All that can change or be given a start, and any constant that is computed from such."""
        following: set[str] = set()
        for name, formula in start.items():
            own = name in self.rates or name in self.changed or name.startswith(AMOUNT)
            own = own or isinstance(self.elements.get(name), libsbml.Species)
            if (own and name in self.at_start) or names_in(formula) & following:
                following.add(name)
        states = following - self.rules.keys()
        return sorted((n for n in self.at_start if n in states), key=lambda n: n not in self.rates)

    def read(self) -> Equations:
        self.read_rules()
        self.read_reactions()
        self.read_start()
        events = list(self.read_events())
        constraints = {
            each.getIdAttribute() or str(number): self.math(
                each, f"constraint {number}", as_condition
            )
            for number, each in enumerate(self.model.getListOfConstraints(), start=1)
            if _has_math(each)
        }
        self.rules |= {RATE + name: self.rate(name) for name in self.rates_used}
        start = _in_order(self.rules | self.at_start)
        states = self.states(start)
        fixed = {n: f for n, f in self.at_start.items() if n not in {*states, *self.rules}}
        constants = {name: float(folded(f)) for name, f in fixed.items() if not f.free_symbols}
        start = {name: formula for name, formula in start.items() if name not in constants}
        known: dict[sp.Symbol, sp.Expr] = {TIME: sp.S.Zero}
        for name, formula in _needed(start, fixed).items():
            known[symbol(name)] = formula.xreplace(known)
        derived = {name: known[symbol(name)] for name in fixed if name not in constants}
        equations = Equations(
            states,
            constants,
            {name: self.rates.get(name, sp.S.Zero) for name in states},
            _in_order(self.rules | derived),
            at_start=_needed(start, states),
            assumed=self.assumed,
            constraints=constraints,
        )
        equations.events = [self.finished(event, equations) for event in events]
        return equations

    def finished(self, event: Event, equations: Equations) -> Event:
        trigger = equations.inlined(event.trigger)
        for test in trigger.atoms(sp.Eq, sp.Ne):
            gap = test.lhs - test.rhs
            curved = gap.has(TIME) and gap.as_independent(TIME, as_Add=True)[1] not in (TIME, -TIME)
            steady = gap.has(sp.Piecewise, sp.floor, sp.ceiling)
            if not steady and (curved or names_in(gap) & {*equations.moving}):
                raise InputError(
                    f"the trigger of event {event.id} tests a changing quantity for equality, "
                    "which is not supported. Use ≥ or ≤."
                )
        is_pulse = all(name.startswith(PULSE_COUNTERS) for name in event.assignments)
        is_pulse = is_pulse and not trigger.has(sp.Eq, sp.Ne)
        trigger = from_that_moment(trigger) if is_pulse else sharpened(trigger)
        # A rate rule keeps a species a concentration, so a jump in size has to be undone in it.
        changes = dict(event.assignments)
        new = {symbol(name): value for name, value in changes.items()}
        for name, compartment in self.concentrations().items():
            if name in self.rates and (size := equations.inlined(compartment)).has(*new):
                changes[name] = changes.get(name, symbol(name)) * size / size.xreplace(new)
        return replace(event, trigger=trigger, assignments=changes)


def _needed(ordered: dict[str, sp.Expr], wanted: Iterable[str]) -> dict[str, sp.Expr]:
    needed = set(wanted)
    for name in reversed(ordered):
        if name in needed:
            needed |= names_in(ordered[name])
    return {name: formula for name, formula in ordered.items() if name in needed}


def read_equations(sbml: str) -> Equations:
    """The equations of a model without submodels."""
    document = read_document(sbml)
    _refuse_unsupported(document.getModel())
    require_valid(document)
    promote_local_parameters(document)
    try:
        equations = _Reader(document.getModel()).read()
        equations.initial, equations.anonymous  # noqa: B018  (sympy objects only as it goes)
    except (TypeError, RecursionError):
        raise InputError("the model compares a value that is not a real number.") from None
    return equations
