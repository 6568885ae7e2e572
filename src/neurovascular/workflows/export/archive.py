"""A COMBINE archive: one SBML file for each experiment, and SED-ML that runs and plots them."""

from __future__ import annotations

import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import libsbml

from ...model.sbml import read_document

SEDML_FILE = "simulation.sedml"
_FORMATS = "http://identifiers.org/combine.specifications"
_CVODE = "KISAO:0000019"
_TOLERANCES = {"KISAO:0000209": "1e-8", "KISAO:0000211": "1e-10"}  # relative, absolute
_MAXIMUM_STEPS = {"KISAO:0000415": "1000000"}


class TimeCourse(NamedTuple):
    id: str
    name: str
    sbml: str
    until: float  # s
    steps: int
    outputs: Mapping[str, str]  # id: unit


def _text(root: Element) -> bytes:
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def _generator(parent: Element, identifier: str, name: str, **variable: str) -> None:
    generator = SubElement(parent, "dataGenerator", id=identifier, name=name)
    math = SubElement(generator, "math", xmlns="http://www.w3.org/1998/Math/MathML")
    SubElement(math, "ci").text = f"value_{identifier}"
    variables = SubElement(generator, "listOfVariables")
    SubElement(variables, "variable", variable, id=f"value_{identifier}")


def _target(document: libsbml.SBMLDocument, output: str) -> str:
    kind = document.getModel().getElementBySId(output).getElementName()
    plural = "Species" if kind == "species" else f"{kind.title()}s"
    return f"/sbml:sbml/sbml:model/sbml:listOf{plural}/sbml:{kind}[@id='{output}']"


def sedml(courses: Sequence[TimeCourse]) -> bytes:
    """SED-ML level 1 version 3, which more tools read than the later versions."""
    document = read_document(courses[0].sbml)
    namespaces = {
        "xmlns": "http://sed-ml.org/sed-ml/level1/version3",
        "xmlns:sbml": document.getSBMLNamespaces().getURI(),
    }
    root = Element("sedML", namespaces, level="1", version="3")
    simulations, models, tasks, generators, outputs = (
        SubElement(root, f"listOf{name}")
        for name in ("Simulations", "Models", "Tasks", "DataGenerators", "Outputs")
    )
    names = {output for course in courses for output in course.outputs}
    targets = {output: _target(document, output) for output in names}
    for number, course in enumerate(courses, start=1):
        # Numbers, not names, make the ids: two joined names could collide.
        simulation, model, task = (f"{kind}{number}" for kind in ("simulation", "model", "task"))
        grid = {"initialTime": "0", "outputStartTime": "0", "outputEndTime": repr(course.until)}
        timing = SubElement(
            simulations, "uniformTimeCourse", grid, id=simulation, numberOfPoints=str(course.steps)
        )
        algorithm = SubElement(timing, "algorithm", kisaoID=_CVODE)
        settings = SubElement(algorithm, "listOfAlgorithmParameters")
        for term, value in (_TOLERANCES | _MAXIMUM_STEPS).items():
            SubElement(settings, "algorithmParameter", kisaoID=term, value=value)
        source = {"language": "urn:sedml:language:sbml", "source": f"{course.id}.xml"}
        SubElement(models, "model", source, id=model, name=course.name)
        SubElement(tasks, "task", id=task, modelReference=model, simulationReference=simulation)
        time = f"time{number}"
        _generator(generators, time, "time (s)", symbol="urn:sedml:symbol:time", taskReference=task)
        report = SubElement(outputs, "report", id=f"report{number}", name=course.name)
        columns = SubElement(report, "listOfDataSets")
        SubElement(columns, "dataSet", id=f"column_{time}", label="time", dataReference=time)
        for output, unit in course.outputs.items():
            data = f"output{number}_{output}"
            label = f"{output} ({unit})" if unit not in ("", "1") else output
            _generator(generators, data, label, target=targets[output], taskReference=task)
            SubElement(columns, "dataSet", id=f"column_{data}", label=output, dataReference=data)
            plot = SubElement(outputs, "plot2D", id=f"plot_{data}", name=f"{course.name}: {label}")
            axes = {
                "logX": "false",
                "logY": "false",
                "xDataReference": time,
                "yDataReference": data,
            }
            SubElement(SubElement(plot, "listOfCurves"), "curve", axes, id=f"curve_{data}")
    return _text(root)


def write_archive(path: Path, courses: Sequence[TimeCourse]) -> None:
    files = {f"{course.id}.xml": (course.sbml.encode(), "sbml") for course in courses}
    files[SEDML_FILE] = sedml(courses), "sed-ml"
    manifest = Element("omexManifest", xmlns=f"{_FORMATS}/omex-manifest")
    SubElement(manifest, "content", location=".", format=f"{_FORMATS}/omex")
    for name, (_, kind) in files.items():
        master = str(name == SEDML_FILE).lower()
        SubElement(manifest, "content", location=name, format=f"{_FORMATS}/{kind}", master=master)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.xml", _text(manifest))
        for name, (content, _) in files.items():
            archive.writestr(name, content)
