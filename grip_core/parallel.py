"""Run independent tasks on this machine's cores, or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from grip_core.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")

SMALL_MATRIX = 2_000_000  # entries
CONNECT_SECONDS = 5
WAIT_FOR_WORKER_SECONDS = 60
IDLE_PROCESS_SECONDS = 30


class _BlasLimit:
    """The limit is process-wide, so overlapping users count themselves in and out, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: ThreadpoolController | None = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


one_blas_thread = _BlasLimit()


def blas_threads_for(entries: int) -> AbstractContextManager[None]:
    """On a small matrix, waking BLAS's threads costs more than they save."""
    return one_blas_thread if entries < SMALL_MATRIX else nullcontext()


def worker_count(workers: int | None) -> int:
    if workers is None:
        from joblib import cpu_count

        return int(cpu_count())
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"The number of workers must be a whole number, 1 or more, not {workers!r}.")
    return int(workers)


def run_tasks(
    function: Callable[[Shared, Task], Answer],
    tasks: Iterable[Task],
    *,
    shared: Shared,
    workers: int | None = None,
    scheduler: str | None = None,
    processes: bool = False,
) -> Generator[tuple[int, Answer], None, None]:
    """Yield (index, function(shared, task)) as the tasks finish. Closing the generator cancels those not yet begun.

    Threads share `shared` without a copy; `processes` suits work that spends its time in the interpreter.
    `scheduler` is the address of a Dask scheduler.
    """
    listed, count, call = list(tasks), worker_count(workers), _Call(function, shared)
    if scheduler is not None:
        yield from _run_on_dask(call, listed, scheduler)
    elif count == 1 or len(listed) <= 1:
        yield from enumerate(map(call.run, listed))
    elif processes:
        yield from _run_on_pool(_process_pool(count), call, listed, 2 * count)
    else:
        with one_blas_thread, ThreadPoolExecutor(count) as pool:
            yield from _run_on_pool(pool, call, listed, 2 * count)


class _Call(Generic[Shared, Task, Answer]):
    def __init__(self, function: Callable[[Shared, Task], Answer], shared: Shared) -> None:
        self.function, self.shared = function, shared

    def run(self, task: Task) -> Answer:
        with one_blas_thread:
            return self.function(self.shared, task)

    def itself(self) -> "_Call[Shared, Task, Answer]":
        return self


@cache
def _process_pool(count: int) -> Any:
    """One pool serves all jobs. joblib's own would do, but cancelling one job there kills every other's workers."""
    from joblib.externals.loky import ProcessPoolExecutor

    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return ProcessPoolExecutor(count, timeout=IDLE_PROCESS_SECONDS, env=limits)


def _run_on_pool(
    pool: Executor, call: _Call[Any, Task, Answer], tasks: list[Task], window: int
) -> Iterator[tuple[int, Answer]]:
    """Only `window` tasks are queued at a time, so that jobs share a pool fairly and cancelling is quick."""
    from concurrent.futures.process import BrokenProcessPool

    waiting = enumerate(tasks)
    running: dict[Future[Answer], int] = {}
    try:
        while True:
            for index, task in islice(waiting, window - len(running)):
                running[pool.submit(call.run, task)] = index
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool:
        _process_pool.cache_clear()
        raise InputError("A worker process was stopped, perhaps for lack of memory; try fewer workers.") from None
    finally:
        for future in running:
            future.cancel()


@contextmanager
def _dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs the dask extra: run pip install ".[dask]" in the project folder.') from None
    if not address.strip():
        raise InputError("The Dask scheduler's address is empty; give one such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler could be reached at {address}; check the address and port.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers.") from None
        yield client


def _run_on_dask(call: _Call[Any, Task, Answer], tasks: list[Task], address: str) -> Iterator[tuple[int, Answer]]:
    from concurrent.futures import CancelledError
    from functools import partial

    with _dask_client(address) as client:
        from distributed import KilledWorker, as_completed

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task rather than scattered, so that the scheduler can rebuild it when a worker dies.
            remote = client.submit(call.itself, pure=False)
        # Inside a partial, Dask can't mistake a task's tuples and strings for its own keys.
        futures = {client.submit(partial(_Call.run, task=task), remote, pure=False): i for i, task in enumerate(tasks)}
        try:
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(f"The Dask cluster at {address} stopped before the work was done.") from error
