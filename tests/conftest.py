import json
import os
from types import SimpleNamespace

import pytest

import neurovascular as nv
from neurovascular.cli import main


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    _refuse_skip(report, item.get_closest_marker("real_data") and not hasattr(report, "wasxfail"))
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    _refuse_skip(report, True)  # a file that is skipped whole may hold tests on real data
    return report


def _refuse_skip(report, is_required):
    if report.skipped and is_required and os.environ.get("NVC_REQUIRE_DATA"):
        report.outcome, report.longrepr = "failed", f"NVC_REQUIRE_DATA: {report.longrepr[-1]}"


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("real_data")
    if marker:
        from neurovascular.data.published.download import PAPER_DATASETS, status

        if not status(marker.args or PAPER_DATASETS)["present"].all():
            pytest.skip("the published recordings are missing: run `nvc data fetch`")


@pytest.fixture
def nvc(capfd):
    """Run the command line in this process; returns .code, .out, .err and, with --json, .json."""

    def run(*words):
        capfd.readouterr()
        code = main([str(word) for word in words])
        out, err = capfd.readouterr()
        parsed = json.loads(out) if "--json" in words and code == 0 else None
        return SimpleNamespace(code=code, out=out, err=err, json=parsed)

    return run


@pytest.fixture(scope="module")
def quick_amici():
    """Small models get their AMICI solver in two seconds, though only in this process."""
    from suites.quick_amici import quick_builds

    with quick_builds():
        yield


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the pictures that commands save, which take longer than a test's few fits."""
    # Those that import it by name come first: imported later, they would keep the substitute.
    users = ("first_run", "papers.redraw", "reporting.group_content", "workflows.new.creation")
    for module in (*users, "plotting.style"):
        monkeypatch.setattr(f"neurovascular.{module}.save_figure", lambda *_: None)
    monkeypatch.setattr("neurovascular.workflows.new.creation.draw_recordings", lambda _: None)
    for result in (nv.Deconvolution, nv.Designs, nv.Group, nv.Map):
        monkeypatch.setattr(result, "plot", lambda _: None)
