"""fit, profile, sample and predict give one result, wherever they run and whatever is killed."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from clusters import loopback_cluster
from known_posterior import line_study

from neurovascular import CancelledError, InputError, Job, fit, predict, profile, sample
from neurovascular.stats.simulations import Plan
from neurovascular.support.workers import Queue, Workers
from neurovascular.workflows.runs import checkpoints
from neurovascular.workflows.runs.run import open_run

pytestmark = pytest.mark.filterwarnings("ignore::neurovascular.errors.NvcWarning")


def _fit(folder, **where):
    run = fit(folder / "problem", start="scratch", starts=6, seed=1, out=folder / "new", **where)
    return run.starts.drop(columns="seconds")


TEMPERING = {"sampler": "tempering", "samples": 160, "chains": 2, "temperatures": 2}
COMMANDS = {
    "fit": _fit,
    "profile": lambda folder, **where: profile(folder, **where).points,
    "sample": lambda folder, **where: sample(folder, **TEMPERING, seed=1, **where).draws,
    "hmc": lambda folder, **where: (
        sample(folder, sampler="hmc", samples=320, chains=2, temperatures=2, **where).draws
    ),
    "predict": lambda folder, **where: (
        predict(folder, outputs="bold", step=1, explore=12, seed=1, **where).bands
    ),
}
RESULTS_BEFORE_THE_KILL = 4
each_command = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture(scope="module")
def copy_of_run(tmp_path_factory):
    study = line_study()
    folder = fit(study, out=tmp_path_factory.mktemp("resuming") / "run").folder
    return lambda: shutil.copytree(folder, tmp_path_factory.mktemp("copy") / "run")


def counted(name, folder):
    """The command's result in this process, and the number of calls that it took."""
    plain, results = Queue.__iter__, []

    def run(*arguments):
        for result in plain(*arguments):
            results.append(result)
            yield result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Queue, "__iter__", run)
        return COMMANDS[name](folder, workers=1), len(results)


@pytest.fixture(scope="module")
def undisturbed(copy_of_run):
    return {name: counted(name, copy_of_run()) for name in COMMANDS}


def die_midway(folders):
    """Run each command in a fork of this process, which is killed after some results."""
    plain, results = Queue.__iter__, []

    def run(*arguments):
        for result in plain(*arguments):
            if len(results) == RESULTS_BEFORE_THE_KILL:
                os.kill(os.getpid(), signal.SIGKILL)
            results.append(result)
            yield result

    Queue.__iter__ = run
    for name, folder in zip(COMMANDS, folders, strict=True):
        if (child := os.fork()) == 0:
            COMMANDS[name](Path(folder), workers=1)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


@pytest.fixture(scope="module")
def killed(copy_of_run):
    folders = {name: copy_of_run() for name in COMMANDS}
    helpers = os.pathsep.join(sys.path)
    command = [sys.executable, __file__, *folders.values()]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": helpers})
    return folders


@each_command
@pytest.mark.slow
def test_a_killed_run_resumes_with_its_work_intact(name, killed, undisturbed):
    expected, all_calls = undisturbed[name]
    result, calls = counted(name, killed[name])
    pd.testing.assert_frame_equal(result, expected, check_exact=True)
    assert calls == all_calls - RESULTS_BEFORE_THE_KILL


@each_command
def test_a_cancelled_job_has_told_its_progress_and_resumes(name, copy_of_run, undisturbed):
    folder, told = copy_of_run(), []

    def watch(progress):
        told.append(progress)
        if progress.done > 0:
            job.cancel()

    with Job(watch) as job, pytest.raises(CancelledError):
        COMMANDS[name](folder, workers=1)
    assert told[0].done == 0 < told[-1].done < told[-1].total
    result, calls = counted(name, folder)
    pd.testing.assert_frame_equal(result, undisturbed[name][0], check_exact=True)
    assert calls < undisturbed[name][1]


@pytest.fixture(scope="module", params=["processes", "dask"])
def where(request):
    if request.param == "processes":
        yield {"workers": 2}
    else:
        with loopback_cluster() as cluster:
            yield {"scheduler": cluster.scheduler_address}


@pytest.mark.slow
@each_command
def test_the_same_result_elsewhere(name, where, copy_of_run, undisturbed):
    result = COMMANDS[name](copy_of_run(), **where)
    pd.testing.assert_frame_equal(result, undisturbed[name][0], check_exact=True)


@pytest.mark.slow
@each_command
def test_the_same_result_when_a_worker_is_killed(
    name, where, copy_of_run, undisturbed, monkeypatch
):
    folder, plain = copy_of_run(), Workers.queue

    def run(self, function, *arguments):
        def deadly(*values):
            result = function(*values)
            with suppress(FileExistsError):
                (folder / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        return plain(self, deadly, *arguments)

    monkeypatch.setattr(Workers, "queue", run)
    result = COMMANDS[name](folder, **where)
    assert (folder / "killed").exists()
    pd.testing.assert_frame_equal(result, undisturbed[name][0], check_exact=True)


@pytest.mark.slow
def test_two_workers_fit_as_one_does(copy_of_run, undisturbed):
    result = COMMANDS["fit"](copy_of_run(), workers=2)
    pd.testing.assert_frame_equal(result, undisturbed["fit"][0], check_exact=True)


@pytest.fixture
def clock(monkeypatch):
    """Time that passes by one second with each simulation, and not otherwise."""
    now = [time.time()]
    plain = Plan.run

    def slow(*arguments, **named):
        now[0] += 1
        return plain(*arguments, **named)

    monkeypatch.setattr(Plan, "run", slow)
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


@pytest.mark.parametrize(("name", "limit"), [("profile", 80), ("sample", 200), ("predict", 60)])
def test_the_time_limit_is_kept_and_changes_no_result(name, limit, copy_of_run, undisturbed, clock):
    folder, began = copy_of_run(), clock[0]
    partial = COMMANDS[name](folder, workers=1, time_limit=limit)
    # predict ends when it has simulated the sets that it found in its share of the time.
    assert (0.6 if name == "predict" else 0.9) * limit <= clock[0] - began <= 1.1 * limit
    assert not partial.equals(undisturbed[name][0])
    result = COMMANDS[name](folder, workers=1)
    pd.testing.assert_frame_equal(result, undisturbed[name][0], check_exact=True)


def test_a_fit_keeps_its_time_limit(tmp_path, clock):
    study, began = line_study(), clock[0]
    fit(study, start="scratch", time_limit=800, workers=1, out=tmp_path / "run")
    # Nothing but the limit ends this search. It ends sooner if its last descents converge.
    assert clock[0] - began <= 1.1 * 800


def test_two_processes_cannot_work_in_one_folder(copy_of_run):
    run = open_run(copy_of_run())
    with checkpoints.working_in(run, "sample", {}, {}), pytest.raises(InputError, match="another"):
        sample(run, workers=1)


if __name__ == "__main__":
    die_midway(sys.argv[1:])
