"""The layers of pyproject.toml hold, and no file imports itself by way of others."""

import graphlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

grimp = pytest.importorskip("grimp", reason="import-linter is in the dev extra")
ROOT = Path(__file__).parents[1]


def lint(source):
    script = "from importlinter.cli import lint_imports_command as main; main()"
    command = [sys.executable, "-c", script, "--no-cache", ROOT / "pyproject.toml"]
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONUTF8": "1"}
    return subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)


def test_the_layers_hold():
    result = lint(ROOT / "src")
    assert result.returncode == 0, result.stdout


def test_a_new_package_and_an_upward_import_are_noticed(tmp_path):
    package = shutil.copytree(ROOT / "src" / "neurovascular", tmp_path / "neurovascular")
    for name in ("unlisted", "workflows/stray"):
        (package / name).mkdir()
        (package / name / "__init__.py").write_text("import neurovascular.cli\n")
    (package / "solver" / "wrong.py").write_text("def late():\n    import neurovascular.cli\n")
    result = lint(tmp_path)
    assert result.returncode == 1
    for name in ("unlisted", "workflows.stray", "solver.wrong"):
        assert f"neurovascular.{name}" in result.stdout


def test_there_is_no_cycle_between_files():
    graph = grimp.build_graph("neurovascular", exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len([*graphlib.TopologicalSorter(imports).static_order()]) == len(imports)
