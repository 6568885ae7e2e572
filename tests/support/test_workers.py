import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from multiprocessing.connection import Connection

import numpy as np
import pytest
from clusters import is_gone, loopback_cluster, wait_for
from threadpoolctl import threadpool_info

from neurovascular.errors import CancelledError, InputError, NvcWarning
from neurovascular.support import workers as workers_module
from neurovascular.support.deadline import Deadline
from neurovascular.support.progress import Job
from neurovascular.support.workers import Workers


@pytest.fixture(scope="module", params=["here", "processes", "dask"])
def pool(request):
    if request.param == "dask":
        with loopback_cluster() as cluster, Workers(scheduler=cluster.scheduler_address) as pool:
            yield pool
    else:
        with Workers({"here": 1, "processes": 2}[request.param]) as pool:
            yield pool


def test_results_are_those_of_plain_calls(pool):
    def draw(seed, size):
        return np.random.default_rng(seed).normal(size=size).tolist()

    calls = [(seed, 3) for seed in range(7)]
    assert dict(pool.run(draw, calls)) == {index: draw(*call) for index, call in enumerate(calls)}
    assert list(pool.run(draw, [])) == []


def test_calls_may_be_added_meanwhile(pool):
    queue, results = pool.run(lambda value: 2 * value, {"of 1": (1,)}), {}
    for key, doubled in queue:
        results[key] = doubled
        if doubled < 8:
            queue.submit(f"of {doubled}", doubled)
    assert results == {"of 1": 2, "of 2": 4, "of 4": 8}


def test_another_thread_can_cancel_running_calls(pool):
    def stay(deadline):
        while not deadline.passed:
            time.sleep(0.01)

    with Job() as job, pytest.raises(CancelledError):
        threading.Timer(0.2, job.cancel).start()
        for _ in pool.run(stay, [(Deadline(time.time() + 3),)]):
            pytest.fail("a call that was cut short gave a result")
    assert dict(pool.run(abs, [(-1,)])) == {0: 1}


def test_blas_has_one_thread(pool):
    ((_, libraries),) = pool.run(threadpool_info, [()])
    assert {library["num_threads"] for library in libraries} == {1}


def test_errors_and_warnings_reach_the_caller(pool):
    def refuse():
        raise InputError("not like this")

    with pytest.raises(InputError, match="not like this"):
        list(pool.run(refuse, [()]))
    with pytest.warns(NvcWarning, match="mind this"):
        list(pool.run(lambda: warnings.warn("mind this", NvcWarning, stacklevel=1), [()]))


def test_nothing_starts_after_the_deadline(pool):
    assert list(pool.run(abs, [(1,)], Deadline(time.time() - 1))) == []


def test_a_killed_worker_costs_no_result(pool, tmp_path):
    if pool.count == 1:
        assert dict(pool.run(os.getpid, [()])) == {0: os.getpid()}
        return

    def square(value, marker):
        if value == 2 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return value**2

    results = list(pool.run(square, [(value, tmp_path / "killed") for value in range(5)]))
    assert (tmp_path / "killed").exists()
    assert sorted(results) == [(value, value**2) for value in range(5)]


def test_a_call_that_always_kills_its_worker_is_given_up():
    with Workers(2) as pool, pytest.raises(ChildProcessError, match="3 times"):
        list(pool.run(os._exit, [(1,)]))


def test_a_worker_killed_while_idle_is_replaced_and_a_late_call_is_abandoned():
    with Workers(2) as pool:
        ((_, first),) = pool.run(os.getpid, [()])
        os.kill(first, signal.SIGKILL)
        ((_, second),) = pool.run(os.getpid, [()])
        assert second != first
        assert list(pool.run(time.sleep, [(3600,)], Deadline(time.time() + 0.5))) == []
        wait_for(lambda: is_gone(second))


def test_workers_of_an_unguarded_script_die_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, pathlib, time\n"
        "from neurovascular.support.workers import Workers\n"
        "def stay():\n"
        "    pathlib.Path(f'{os.getpid()}.pid').touch()\n"
        "    time.sleep(600)\n"
        "with Workers(2) as pool:\n"
        "    list(pool.run(stay, [(), ()]))\n"
    )
    with subprocess.Popen([sys.executable, script], cwd=tmp_path) as parent:
        try:
            wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        finally:
            parent.kill()
    wait_for(lambda: all(is_gone(int(path.stem)) for path in tmp_path.glob("*.pid")))


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_bad_counts_are_refused(count):
    with pytest.raises(InputError, match="whole number"):
        Workers(count)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers_module, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=address):
            Workers(scheduler=address)


def test_a_worker_with_another_version_is_refused():
    with pytest.raises(InputError, match="same version"):
        workers_module._in_worker(pickle.dumps(("0.0.0", abs, (1,))))


def test_a_progress_bar_in_a_worker_leaves_no_warning_behind():
    script = (
        "from neurovascular.support.workers import Workers\n"
        "def bar():\n"
        "    import tqdm\n"
        "    return sum(tqdm.tqdm([1, 2], disable=True))\n"
        "with Workers(2) as pool:\n"
        "    print(*pool.run(bar, [()]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("(0, 3)\n", "")


def _dies_while_it_answers(marker):
    """The first time, the worker is killed once it has sent a part of its result."""
    if not marker.exists():
        marker.touch()

        def half(pipe, message, *_):
            os.write(pipe.fileno(), len(message).to_bytes(4, "big") + bytes(message[:100]))
            os.kill(os.getpid(), signal.SIGKILL)

        Connection.send_bytes = half
    return bytes(1000)


def test_a_worker_killed_in_the_middle_of_its_answer_costs_no_result(tmp_path):
    with Workers(2) as pool:
        calls = pool.run(_dies_while_it_answers, [(tmp_path / "died",)], Deadline.within(60))
        assert dict(calls) == {0: bytes(1000)}
