"""Running independent calls in this process, on local processes or on a Dask cluster.

A call must depend on its arguments alone, random numbers included. Then it does not matter where
it runs, and one that was lost with its worker can simply be made again.
"""

from __future__ import annotations

import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, Generic, NamedTuple, TypeVar

from ..errors import InputError, NvcWarning
from . import __version__
from .checks import require_whole
from .deadline import NEVER, Deadline
from .notices import warn
from .progress import log, stop_if_cancelled

T = TypeVar("T")

_ATTEMPTS = 3  # a call that has taken down this many workers is itself the cause
_CONNECT_SECONDS = 10
_LOOK_UP_SECONDS = 0.2  # how soon a cancelled job is noticed while workers are busy
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# A Dask worker may have several threads, but BLAS limits and pyPESTO's random state are global.
_ONE_CALL_AT_A_TIME = threading.RLock()


class Workers:
    """Where calls run: use it as a context manager, and leave no process behind.

    `workers` is the number of local processes (default: one for each usable core); 1 means this
    process. With `scheduler`, the address of a Dask scheduler, that cluster's workers are used.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        workers = None if workers is None else require_whole("workers", workers, 1)
        self._pool: _Processes | _Cluster | None = None
        if scheduler is not None:
            if workers is not None:
                log.info("With a scheduler, the cluster decides the number of workers.")
            self._pool = _Cluster(scheduler)
            self.count = self._pool.count
            return
        import loky

        # loky's count honours CPU affinity and the quotas of containers and batch jobs.
        self.count = int(workers or loky.cpu_count())
        if self.count > 1:
            self._pool = _Processes(self.count)

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.close()

    def queue(self, function: Callable[..., T], deadline: Deadline = NEVER) -> Queue[T]:
        """An empty queue, for work whose next calls depend on the results of earlier ones."""
        return Queue(self._pool, function, deadline)

    def run(
        self,
        function: Callable[..., T],
        calls: Mapping[Any, tuple[Any, ...]] | Sequence[tuple[Any, ...]],
        deadline: Deadline = NEVER,
    ) -> Queue[T]:
        """A queue of these arguments, by key. The keys of a sequence are its indices."""
        queue = self.queue(function, deadline)
        for key, arguments in calls.items() if isinstance(calls, Mapping) else enumerate(calls):
            queue.submit(key, *arguments)
        return queue


class _Call(NamedTuple):
    key: Any
    arguments: tuple[Any, ...]
    losses: int = 0


class Queue(Generic[T]):
    """Calls of one function. Iterating makes them, and yields `(key, result)` as they finish.

    Calls start in order, more may be submitted meanwhile, and their errors are raised. At the
    deadline the iteration ends and running calls are abandoned. A call in this process cannot be
    interrupted, so a long one has to watch the deadline itself.
    """

    def __init__(
        self, pool: _Processes | _Cluster | None, function: Callable[..., T], deadline: Deadline
    ) -> None:
        self._pool, self._function, self._deadline = pool, function, deadline
        self._waiting: deque[_Call] = deque()

    def submit(self, key: Any, *arguments: Any) -> None:
        self._waiting.append(_Call(key, arguments))

    def __iter__(self) -> Iterator[tuple[Any, T]]:
        with closing(self._here() if self._pool is None else self._on(self._pool)) as results:
            for result in results:
                stop_if_cancelled()  # which may have cut this call short
                yield result
        stop_if_cancelled()

    def _here(self) -> Generator[tuple[Any, T], None, None]:
        while self._waiting and not self._deadline.passed:
            call = self._waiting.popleft()
            yield call.key, _on_one_thread(self._function, call.arguments)

    def _on(self, pool: _Processes | _Cluster) -> Generator[tuple[Any, T], None, None]:
        running: dict[Future[Any], _Call] = {}
        try:
            while (left := self._deadline.left) > 0:
                while self._waiting and pool.has_room():
                    call = self._waiting.popleft()
                    running[pool.submit(_packed(self._function, call.arguments))] = call
                if not running:
                    return
                finished, _ = wait(running, min(left, _LOOK_UP_SECONDS), FIRST_COMPLETED)
                for future in [each for each in running if each in finished]:
                    call = running.pop(future)
                    if pool.was_lost(future):
                        self._try_again(call)
                        continue
                    result, notices = future.result()
                    warn(*notices)
                    yield call.key, result
        finally:
            for future in running:
                pool.abandon(future)

    def _try_again(self, call: _Call) -> None:
        if call.losses + 1 == _ATTEMPTS:
            raise ChildProcessError(
                f"the same piece of work lost its worker {_ATTEMPTS} times. If memory ran out, use "
                "fewer workers. Finished work is kept."
            )
        log.info("A worker was lost; its piece of work is started again.")
        self._waiting.appendleft(call._replace(losses=call.losses + 1))


def _on_one_thread(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    """Threaded BLAS would fight the other workers for cores, and sums in another order."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    with _ONE_CALL_AT_A_TIME, threadpool_limits(1):
        return function(*arguments)


def _packed(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """As bytes, which Dask neither searches for its own keys nor needs this package to look at."""
    import cloudpickle

    return bytes(cloudpickle.dumps((__version__, function, arguments)))


def _in_worker(call: bytes) -> tuple[Any, list[str]]:
    """The result, and the warnings for the user, who does not see a worker's output."""
    version, function, arguments = pickle.loads(call)
    if version != __version__:
        raise InputError(
            f"a worker has neurovascular {__version__}, but this is {version}; "
            "install the same version on both."
        )
    with _ONE_CALL_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", NvcWarning)
        result = _on_one_thread(function, arguments)
    return result, [str(item.message) for item in caught if item.category is NvcWarning]


def kill_with_descendants(pid: int) -> None:
    """Kill a process, and the workers and compilers that it has started."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        for each in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()


def _serve(pipe: Connection, parent: int) -> None:
    """Make calls until the parent ends, even by SIGKILL. Ctrl-C is left to it."""
    import cloudpickle
    import psutil
    from tqdm import tqdm

    def watch() -> None:
        # The parent of an orphan is another process, or on Windows none.
        while getattr(psutil.Process().parent(), "pid", None) == parent:
            time.sleep(0.2)
        os._exit(1)

    # Its own lock is a semaphore, which would be left behind, with a warning, when we end a worker.
    tqdm.set_lock(threading.RLock())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while call := pipe.recv_bytes():
            try:
                reply = cloudpickle.dumps(_in_worker(call))
            except Exception as error:
                error.add_note(f"In a worker: {traceback.format_exc()}")
                reply = cloudpickle.dumps(error)
            pipe.send_bytes(reply)


class _Lost(Exception):
    """A local worker ended during a call."""


def _ask(pipe: Connection, call: bytes) -> Any:
    try:
        pipe.send_bytes(call)
        reply = pipe.recv_bytes()
    except (EOFError, OSError):
        raise _Lost from None
    if isinstance(found := pickle.loads(reply), Exception):
        raise found
    return found


class _Processes:
    """Local processes, started when needed. Unlike multiprocessing's, loky's do not import the
    user's script again.

    Each has a pipe of its own, which its death closes. The pools of loky and pebble can wait for
    ever for the rest of a message from a worker that was killed.
    """

    def __init__(self, count: int) -> None:
        self.count, self._threads = count, ThreadPoolExecutor(count)
        self._idle: list[tuple[Any, Connection]] = []
        self._busy: dict[Future[Any], tuple[Any, Connection]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self.count

    def submit(self, call: bytes) -> Future[Any]:
        from loky.backend.process import LokyProcess

        self._idle = [worker for worker in self._idle if worker[0].is_alive()]
        if not self._idle:
            ours, theirs = Pipe()
            with theirs:
                process = LokyProcess(target=_serve, args=(theirs, os.getpid()), env=ONE_THREAD)
                self._idle.append((process, ours))
                process.start()
        future = self._threads.submit(_ask, self._idle[-1][1], call)
        self._busy[future] = self._idle.pop()
        return future

    def was_lost(self, future: Future[Any]) -> bool:
        if lost := isinstance(future.exception(), _Lost):
            self.abandon(future)
        else:
            self._idle.append(self._busy.pop(future))
        return lost

    def abandon(self, future: Future[Any]) -> None:
        if future in self._busy:
            _end(self._busy.pop(future)[0])

    def close(self) -> None:
        for process, _ in (*self._idle, *self._busy.values()):
            _end(process)
        self._idle, self._busy = [], {}
        self._threads.shutdown()


def _end(process: Any) -> None:
    if process.is_alive():
        kill_with_descendants(process.pid)
        process.join()


class _Cluster:
    """A Dask cluster. It gets all calls at once, so workers that join later find work."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install neurovascular with its `dask` extra."
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        threads = self._client.nthreads()
        self.count = max(1, len(threads))
        if not threads:
            log.info("The scheduler has no workers yet; waiting for them.")
        elif max(threads.values()) > 1:
            log.info("Each Dask worker uses one thread; start them with --nthreads 1.")

    def has_room(self) -> bool:
        return True

    def submit(self, call: bytes) -> Future[Any]:
        return self._executor.submit(_in_worker, call)

    def was_lost(self, future: Future[Any]) -> bool:
        from distributed import KilledWorker

        if future.cancelled() or isinstance(future.exception(), CancelledError):
            raise ConnectionError(
                f"the Dask scheduler at {self._address} went away. Finished work is kept."
            )
        # The scheduler repeats lost calls itself, and reports this when it has given up.
        return isinstance(future.exception(), KilledWorker)

    def abandon(self, future: Future[Any]) -> None:
        future.cancel()

    def close(self) -> None:
        self._client.close()
