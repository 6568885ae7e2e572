"""SBML that stands alone: one experiment's values set, as an ODE or as the exact DAE."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape

import libsbml

from ...errors import InputError
from ...model.equations import AMOUNT
from ...model.sbml import promote_local_parameters, read_document

_COMPLIANCE = "compliance"  # see models/modules/vessels.ant


def with_values(sbml_text: str, values: Mapping[str, float], note: str = "") -> str:
    """The model with these constants and initial values, and `note` added to its notes."""
    document = read_document(sbml_text)
    if any(document.getModel().getElementBySId(name) is None for name in values):
        promote_local_parameters(document)  # which gives them the ids that they have here
    model = document.getModel()
    for name, value in values.items():
        is_amount, name = name.startswith(AMOUNT), name.removeprefix(AMOUNT)
        if (parameter := model.getParameter(name)) is not None:
            parameter.setValue(float(value))
        elif isinstance(part := model.getElementBySId(name), libsbml.SpeciesReference):
            part.setStoichiometry(float(value))
        elif (compartment := model.getCompartment(name)) is not None:
            compartment.setSize(float(value))
        elif (species := model.getSpecies(name)) is None:
            raise InputError(f"The model has no parameter, compartment or species {name!r}.")
        elif is_amount or species.getHasOnlySubstanceUnits():
            species.setInitialAmount(float(value))
        else:
            species.setInitialConcentration(float(value))
        model.removeInitialAssignment(name)
    if note:
        model.appendNotes(
            f'<body xmlns="http://www.w3.org/1999/xhtml"><p>{escape(note)}</p></body>'
        )
    return libsbml.writeSBMLToString(document)


def _nodes(math: libsbml.ASTNode) -> Iterator[libsbml.ASTNode]:
    yield math
    for index in range(math.getNumChildren()):
        yield from _nodes(math.getChild(index))


def _names(math: libsbml.ASTNode) -> set[str]:
    return {node.getName() for node in _nodes(math) if node.getType() == libsbml.AST_NAME}


def as_dae(sbml_text: str) -> str | None:
    """Each `P' = imbalance/compliance` as the rule `0 = imbalance`; None if there are none."""
    document = read_document(sbml_text)
    model = document.getModel()
    imbalances = {
        rule.getVariable(): math.getChild(0).deepCopy()
        for rule in model.getListOfRules()
        if rule.isRate()
        and (math := rule.getMath()).getType() == libsbml.AST_DIVIDE
        and math.getChild(1).getName() == _COMPLIANCE
    }
    if not imbalances:
        return None

    def naming_pressures(math: libsbml.ASTNode) -> libsbml.ASTNode:
        # Simulators match each algebraic rule to an unknown that it names directly.
        result = math.deepCopy()
        for name in sorted(_names(math)):
            if (rule := model.getAssignmentRule(name)) is not None:
                body = naming_pressures(rule.getMath())
                if _names(body) & imbalances.keys():
                    if result.getType() == libsbml.AST_NAME:
                        return body
                    result.replaceArgument(name, body)
        return result

    constraints = [naming_pressures(imbalance) for imbalance in imbalances.values()]
    for name in sorted(set().union(*map(_names, constraints))):
        if not model.getElementBySId(name).getConstant() and model.getRule(name) is None:
            # Only events change it. Without a rule of its own it would look like an unknown.
            held = model.createRateRule()
            held.setVariable(name)
            held.setMath(libsbml.parseL3Formula("0"))
    for pressure, constraint in zip(imbalances, constraints, strict=True):
        if (initial := model.getInitialAssignment(pressure)) is not None:
            # AMICI takes only a number as the first guess of an algebraic unknown.
            guess = libsbml.SBMLTransforms.evaluateASTNode(initial.getMath(), model)
            libsbml.SBMLTransforms.clearComponentValues(model)
            model.getParameter(pressure).setValue(guess)
            model.removeInitialAssignment(pressure)
        model.removeRuleByVariable(pressure)
        model.createAlgebraicRule().setMath(constraint)
    if f"<ci> {_COMPLIANCE} </ci>" not in libsbml.writeSBMLToString(document):
        model.removeParameter(_COMPLIANCE)
    for event in model.getListOfEvents():
        _fire_at_start_by_initial_value(model, event)
    return libsbml.writeSBMLToString(document)


def _fire_at_start_by_initial_value(model: libsbml.Model, event: libsbml.Event) -> None:
    """AMICI fires no event at time 0 in a DAE, so a counter has to start as if it had fired."""
    trigger = event.getTrigger()
    if trigger.getInitialValue() or event.getNumEventAssignments() != 1 or event.isSetDelay():
        return
    change = event.getEventAssignment(0)
    counter = model.getParameter(change.getVariable())
    if counter is None or model.getInitialAssignment(counter.getId()) is not None:
        return
    due = trigger.getMath().deepCopy()
    for node in _nodes(due):
        if node.getNumChildren() == 2 and node.getChild(0).getType() == libsbml.AST_NAME_TIME:
            node.getChild(0).setValue(0.0)
            if node.getType() == libsbml.AST_RELATIONAL_GT:  # true just after time 0
                node.setType(libsbml.AST_RELATIONAL_GEQ)
    unfired = libsbml.parseL3Formula(repr(counter.getValue()))
    start = libsbml.ASTNode(libsbml.AST_FUNCTION_PIECEWISE)
    for part in (change.getMath(), due, unfired):
        start.addChild(part.deepCopy())
    start.replaceArgument(counter.getId(), unfired)
    initial = model.createInitialAssignment()
    initial.setSymbol(counter.getId())
    initial.setMath(start)
    trigger.setInitialValue(True)
