import shutil
from pathlib import Path

import pytest

import neurovascular as nv
from neurovascular.studies.folder import read_study

pytest.importorskip("nibabel")
pytest.importorskip("mne")

CASES = Path(__file__).parent / "cases"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def case(tmp_path):
    """Copy the files of a case into the working folder."""
    return lambda name: shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def new(undrawn):
    """`new`, which returns the study as it was written."""

    def make(data, protocols=(), like="balloon_rn", **options):
        shutil.rmtree("study", ignore_errors=True)
        nv.new("study", like=like, data=data, protocols=protocols, **{"prior": "flat"} | options)
        return read_study(Path("study/problem.yaml"))

    return make


@pytest.fixture
def mapped(undrawn):
    def make(data, protocols=(), **options):
        shutil.rmtree("map", ignore_errors=True)
        options |= {"like": "balloon_rn", "out": "map", "workers": 1}
        return nv.map(data=data, protocols=protocols, **options)

    return make
