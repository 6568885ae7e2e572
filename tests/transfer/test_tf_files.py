"""The command, and the files that it writes."""

import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from signal_pairs import synthetic_pair, write_pair

from neurovascular import InputError, NvcWarning, tf
from neurovascular.support.files import to_json_types
from neurovascular.transfer.drawing import draw_tf
from neurovascular.transfer.storage import open_tf, save_tf

FIX = ("--fix", "shape=4", "--fix", "rate=1.5", "--fix", "delay=0.5")


@pytest.fixture
def files(tmp_path):
    return write_pair(tmp_path, synthetic_pair(length=30, noise=0.1))


@pytest.fixture(scope="module")
def rich():
    x, (time, y) = synthetic_pair(length=30, noise=0.1)
    y[9] = np.nan
    options = {"optimiser": "gradient", "runs": 2, "folds": 2, "bootstrap": 40}
    with pytest.warns(NvcWarning, match="missing"):
        return tf(x, (time, y), "a*t*exp(-t/r)", bounds={"a": (0, None)}, model="davis", **options)


def test_a_saved_result_comes_back_whole(rich, tmp_path):
    save_tf(rich, tmp_path / "a.json")
    opened = open_tf(tmp_path / "a.json")
    save_tf(opened, tmp_path / "b.json")
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()
    assert to_json_types(opened.summary()) == to_json_types(rich.summary())
    pd.testing.assert_frame_equal(opened.kernel(), rich.kernel())
    pd.testing.assert_frame_equal(opened.fitted(2), rich.fitted(2))
    with pytest.warns(NvcWarning, match="missing"):
        again = tf(opened.source, opened.target, **opened.settings)
    assert to_json_types(again.summary()) == to_json_types(rich.summary())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"format": 2', '"format": 3'), "format 3.*Update"),
        (lambda text: text[:500], "not a whole transfer function"),
        (lambda text: "[]", "not a whole transfer function"),
        (lambda text: text.replace('"grid"', '"grit"'), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"runs": []}), "damaged"),
    ],
)
def test_other_files_are_refused(rich, tmp_path, change, message):
    path = tmp_path / "a.json"
    save_tf(rich, path)
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        open_tf(path)


def test_workbook_has_the_numbers_and_no_formulas(tmp_path, monkeypatch, files):
    monkeypatch.chdir(tmp_path)
    files[0].rename("=1+1")
    result = tf("=1+1", files[1], "-a*t*exp(-t/r)", runs=2)
    save_tf(result, "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    sheets = pd.read_excel("a.xlsx", sheet_name=None)
    assert list(sheets) == ["settings", "raw signals", "best kernel", "runs"]
    assert sheets["settings"].set_index("setting")["value"]["input"] == "=1+1"
    np.testing.assert_allclose(sheets["raw signals"]["output"], result.target.value)
    np.testing.assert_allclose(sheets["best kernel"]["kernel"].dropna(), result.best.values)
    np.testing.assert_allclose(sheets["runs"]["r"], [run.r for run in result.runs])
    assert sheets["runs"]["parameter r"][0] == pytest.approx(result.best.parameters["r"])


def test_figure_has_three_panels_of_the_chosen_run(rich):
    inputs, kernels, outputs = draw_tf(rich, 2, raw=True, start=True).axes
    lines = {line.get_label(): line.get_ydata() for line in kernels.lines}
    np.testing.assert_allclose(lines["run 2"], rich.kernel(2)["kernel_per_s"])
    assert {"start values", "davis, scaled"} <= set(lines)
    assert [line.get_label() for line in inputs.lines] == ["raw signal", "treated signal"]
    prediction = next(line for line in outputs.lines if line.get_label() == "run 2")
    np.testing.assert_allclose(prediction.get_ydata(), rich.fitted(2)["prediction"])


def test_command_saves_applies_and_predicts(nvc, files, tmp_path):
    saved, table, picture = (tmp_path / name for name in ("a.json", "a.tsv", "a.png"))
    first = nvc("tf", *files, "--out", saved, "--out", table, "--plot", picture, "--json").json
    assert first["time_to_peak"] == pytest.approx(2.5, abs=0.11)
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(table, sep="\t")["kernel"].sum() == pytest.approx(first["gain"])
    applied = nvc("tf", *files, "--kernel", saved, "--rank", "plausible", "--json").json
    assert applied["rss"] == pytest.approx(first["rss"])
    assert nvc("tf", files[0], "--kernel", saved, "--out", table).code == 0
    predicted = pd.read_csv(table, sep="\t")["prediction"]
    fitted = open_tf(saved).fitted()
    without_drift = fitted["prediction"] - fitted["baseline"] + first["offset"]
    np.testing.assert_allclose(predicted, without_drift, atol=1e-12)


def test_an_undefined_correlation_is_null(nvc, files):
    found = nvc("tf", *files, *FIX, "--fix", "amplitude=0", "--json").json
    assert found["r"] is None
    assert found["rss"] > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "__import__('os')"], "unknown function '__import__'"),
        (["--bounds", "rate=1"], "NAME=LOW,HIGH"),
        (["--fix", "rate"], "NAME=VALUE"),
        (["--out", "a.mat"], ".json, .xlsx"),
        (["--plot", "a.gif"], ".png"),
        (["--kernel", "absent.json"], "absent.json cannot be read"),
        (["--kernel", "a.json", "--runs", "3"], "runs does not apply"),
    ],
)
def test_command_names_bad_input(nvc, files, words, message):
    outcome = nvc("tf", *files, *words)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_an_input_is_never_overwritten(nvc, files):
    source = files[0].rename(files[0].with_suffix(".tsv"))
    before = source.read_bytes()
    assert "one of the inputs" in nvc("tf", f"{source}:2", files[1], "--out", source).err
    assert source.read_bytes() == before


def test_a_plain_fit_loads_no_solver(files):
    program = (
        "import sys; from neurovascular.cli import main; assert main(sys.argv[1:]) == 0; "
        "assert not {'amici', 'sympy', 'matplotlib', 'neurovascular.solver'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, "tf", *files, *FIX], check=True)
