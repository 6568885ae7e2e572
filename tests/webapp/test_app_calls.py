"""The commands and the Python that the app shows are the calls that it makes."""

import ast
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signal_pairs import synthetic_pair

import neurovascular as nv
from neurovascular import webapp
from neurovascular.cli import COMMANDS, _parser
from neurovascular.options.base import number
from neurovascular.options.recordings import NewOptions
from neurovascular.papers.redraw import PAPERS
from neurovascular.webapp import views
from neurovascular.webapp.calls import Call
from neurovascular.webapp.forms import Form, fields_of
from neurovascular.webapp.pages import page, papers, study, transfer
from neurovascular.webapp.pages.pairing import paired
from neurovascular.webapp.workspace import Workspace


def parsed(call):
    _, *words = shlex.split(call.command().replace(" \\\n", " "))
    return _parser(call.function).parse_args(words)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    text=st.text(st.characters(min_codepoint=32, max_codepoint=0x3FF), min_size=1, max_size=30),
    number=st.floats(-1e6, 1e6).map(lambda value: round(value, 9)),
)
def test_any_text_and_number_arrive_as_they_were(text, number):
    keywords = {"method": f"-{text}", "cut": [number, 1], "shift": number, "where": [text, text]}
    call = Call("tf", f"uploads/1/{text}", "b.csv", **keywords)
    args = parsed(call)
    assert {name: getattr(args, name) for name in keywords} == keywords
    assert args.source == call.arguments[0]
    written = ast.parse(call.python()).body[0].value
    assert {each.arg: ast.literal_eval(each.value) for each in written.keywords} == keywords


def test_every_field_of_a_study_has_its_option(tmp_path):
    (tmp_path / "a.csv").touch()
    examples = {"number": "2.5", "whole": "3", "text": "x", "words": "x; y", "switch": True}
    examples |= {"file": ["a.csv"], "files": ["a.csv"]}
    entered = {name: examples[f.kind] for name, f in study.fields().items() if f.kind in examples}
    entered |= {"trigger": "", "noise": "ar1", "kind": "run", "pairs": "asl"}
    keywords = study.keywords(Form(study.fields(), entered, Workspace(tmp_path)))
    call = Call("new", "study", **keywords)
    received = COMMANDS["new"].keywords(parsed(call))
    assert len(call.keywords) > 20
    assert {name: received[name] for name in call.keywords} == call.keywords


def test_the_choices_are_those_of_the_library():
    assert list(papers.PAPERS) == list(PAPERS)


def test_the_app_reaches_nothing_private_by_way_of_the_package():
    """The import contract cannot see `nv.solver.…`, which works once something has imported it."""
    used = set()
    for path in Path(webapp.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("nv", "nv.data"):
                used.add(ast.unparse(node))
    public = [f"nv.{name}" for name in (*dir(nv), "__version__")]
    assert "nv.show" in used
    assert used <= {*public, *(f"nv.data.{name}" for name in nv.data.__all__)}


def test_scripts_never_make_elements_from_text():
    for path in (Path(webapp.__file__).parent / "static").glob("*.js"):
        for way in ("innerHTML", "outerHTML", "insertAdjacentHTML", "document.write"):
            assert way not in path.read_text(encoding="utf-8"), path


def test_a_long_line_is_thinned_and_keeps_its_spikes():
    values = np.random.default_rng(0).normal(size=100_003)
    values[[777, 100_001]] = 50, -60
    line = views.line("x", np.arange(len(values)), values)
    assert len(line["y"]) < 4100
    assert {(777, 50), (100_001, -60)} <= {*zip(line["x"], line["y"], strict=True)}


@settings(max_examples=30, deadline=None, derandomize=True)
@given(runs=st.permutations([1, 2, 10]), events=st.permutations([1, 2, 10]))
def test_runs_get_their_own_events_in_whatever_order_they_were_added(runs, events):
    data = [f"uploads/{at}/sub-07_run-{run:02}_bold.nii" for at, run in enumerate(runs)]
    found = paired(data, [f"uploads/9/events{run}.tsv" for run in events], {})
    assert [each.path for each in found] == [f"uploads/9/events{run}.tsv" for run in runs]


@pytest.mark.parametrize(
    ("data", "events", "chosen", "expected"),
    [
        ("run2 run4", "ev1 ev2", {}, ["ev2", None]),
        ("scan5 scan7", "ev1 ev2", {}, ["ev1", "ev2"]),
        ("run1 run2", "ev2", {}, [None, "ev2"]),
        ("run1 run2", "events", {}, ["events", "events"]),
        ("left_bold right_bold", "right_events left_events", {}, ["left_events", "right_events"]),
        ("run1 run2", "ev1 ev2", {"run1": "ev2", "run2": "-"}, ["ev2", None]),
        ("r2/a r3/a a", "r1/e r2/e r3/e", {}, ["r2/e", "r3/e", None]),
        ("r3/a a", "r1/e r3/e", {}, ["r3/e", None]),
        ("a b", "x y", {"b": "x"}, ["y", "x"]),
        ("a b", "x", {"b": "x"}, [None, "x"]),
    ],
)
def test_a_choice_comes_before_a_name_and_that_before_the_order(data, events, chosen, expected):
    assert [each.path for each in paired(data.split(), events.split(), chosen)] == expected


def test_an_error_names_fields_and_stands_at_the_first(tmp_path):
    form = Form(transfer.fields(), {}, Workspace(tmp_path))
    said = form.explained(nv.InputError("dt must be above 0; see --tr, and uploads/3/a.csv."))
    message = "“Step” must be above 0; see “Sampling interval”, and a.csv."
    assert said == {"message": message, "field": "dt"}


def test_a_prediction_reads_raw_values_without_times_as_the_fit_did(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (_, x), (_, y) = synthetic_pair(length=60, noise=0.02)
    np.savetxt("x.txt", x)
    np.savetxt("y.txt", 500 + 5 * y)
    nv.save_tf(fitted := nv.tf("x.txt", "y.txt", "gamma", tr=0.2, percent=True), "kernel.json")
    entered = {"kernel": "kernel.json", "other_source": ["x.txt"], "other_target": ["y.txt"]}
    task = SimpleNamespace(form=Form(transfer.fields(), entered, Workspace(tmp_path)))
    view = transfer.ANSWERS["predict"](task)
    shown = {each["label"]: each["value"] for each in view["statistics"]}
    assert shown["R²"] == pytest.approx(fitted.best.r2, abs=0.01)
    assert "--percent" in view["repeat"]["command"]


@pytest.mark.parametrize("name", ["fit", "group", "map", "transfer"])
def test_a_new_option_with_a_label_is_shown_and_passed_on(name, tmp_path):
    handlers = pytest.importorskip("neurovascular.webapp.handlers")

    class Longer(NewOptions):
        lag: float = number("S", "delay the output by this much", 0.0, "0", label="Lag")

    def further(fields):
        html = handlers.rendered(name, fields, workspace="", upload_limit=1)
        return re.findall(r'data-field="(\w+)', html.partition('id="further"')[2].split("</det")[0])

    fields = page(name).fields()
    assert further(fields) == []
    fields = fields | {"lag": fields_of(Longer)["lag"]}
    assert further(fields) == ["lag"]
    assert Form(fields, {"lag": "2.5"}, Workspace(tmp_path)).of(Longer)["lag"] == 2.5
