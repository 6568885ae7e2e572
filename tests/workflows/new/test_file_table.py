"""`--files`: a row for each recording."""

import numpy as np
import pandas as pd
import pytest

import neurovascular as nv
from neurovascular.studies.folder import load_study

TIMES = np.arange(-2.0, 12)


def new(folder, rows, **options):
    (folder / "files.csv").write_text(rows)
    files = {"files": folder / "files.csv"} | options
    return nv.new(folder / "study", like="balloon_rn", **files)


@pytest.fixture
def curves(tmp_path):
    """Recording n is n after the onset."""
    for n in range(1, 7):
        table = pd.DataFrame(
            {"time": TIMES, "bold": n * np.where(TIMES > 0, 1, 0.01 * TIMES - 0.01)}
        )
        table.to_csv(tmp_path / f"{n}.csv", index=False)
    (tmp_path / "stimulus.csv").write_text("experiment,duration\ntouch,2\n")
    return {"protocols": tmp_path / "stimulus.csv"}


def test_subjects_are_averaged_within_levels_in_the_order_of_the_rows(tmp_path, curves):
    rows = "data,Subject,phase\n1.csv,a,pre\n5.csv,a,post\n2.csv,b,PRE\n6.csv,B,post\n"
    (tmp_path / "subjects.csv").write_text("subject,sex,age\na,f,-1\nb,F,1\n")
    study = new(tmp_path, rows, **curves, subjects=tmp_path / "subjects.csv")
    assert study.understood["factors"] == {"phase": ["pre", "post"], "age": ["-1", "1"]}
    late = load_study(study.folder).series(None).query("time == 5").set_index("experiment")
    assert late["mean"].to_dict() == {"touch_pre": 1.5, "touch_post": 5.5}
    assert late["sem"].tolist() == pytest.approx([0.5, 0.5])


def test_each_run_gets_the_name_and_the_events_of_its_row(tmp_path):
    for n in (1, 2):
        values = np.random.default_rng(n).normal(size=60)
        pd.DataFrame({"time": 2 * np.arange(60), "bold": values}).to_csv(
            tmp_path / f"{n}.csv", index=False
        )
        (tmp_path / f"e{n}.tsv").write_text("onset\tduration\n" + "10\t5\n50\t5\n"[: 5 * n])
    study = new(tmp_path, "name,data,events\nleft,1.csv,e2.tsv\nright,2.csv,e1.tsv\n")
    runs = {run["name"]: run["events"] for run in study.understood["experiments"]}
    assert runs == {"left": 2, "right": 1}
    assert nv.new(study.folder, like="balloon_rn", files=tmp_path / "files.csv") == study


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("data,phase\n1.csv,pre\n2.csv,\n", "row 3, column phase: the cell is empty"),
        ("data,name\n1.csv,a\n2.csv,A\n", "row 3, column name: an earlier row"),
        ("data,events\n1.csv,stimulus.csv\n", "leave out --protocols"),
        ("data,subject\n", "lists no file"),
        ("data,subject\n9.csv,a\n", r"9\.csv"),
    ],
)
def test_a_bad_row_is_named(tmp_path, curves, rows, cause):
    with pytest.raises(nv.InputError, match=cause):
        new(tmp_path, rows, **curves)
    assert not (tmp_path / "study").exists()
