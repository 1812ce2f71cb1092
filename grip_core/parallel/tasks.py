"""Run independent tasks on this machine's cores or on a Dask cluster, and limit the threads of BLAS meanwhile."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from itertools import islice
from numbers import Integral
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from grip_core.errors import InputError
from grip_core.parallel.cluster import run_on_dask

SMALL_MATRIX = 2_000_000  # entries
Shared = TypeVar("Shared")
Task = TypeVar("Task")
Output = TypeVar("Output")
Progress = Callable[[int, int], object]  # called with (done, total); it may raise to cancel

IDLE_PROCESS_SECONDS = 30


def _controller() -> ThreadpoolController:
    """It knows only the libraries that are loaded already, and SciPy has a BLAS of its own."""
    import_module("scipy.linalg")
    return ThreadpoolController()


class _BlasLimit:
    """The limit is process-wide, so overlapping users count themselves in and out, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: ThreadpoolController | None = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._controller = self._controller or _controller()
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
    function: Callable[[Shared, Task], Output],
    tasks: Iterable[Task],
    *,
    shared: Shared,
    workers: int | None = None,
    scheduler: str | None = None,
    processes: bool = False,
) -> Generator[tuple[int, Output], None, None]:
    """Yield (index, function(shared, task)) as the tasks finish. Closing the generator cancels those not yet begun.

    Threads share `shared` without a copy; `processes` suits work that spends its time in the interpreter.
    `scheduler` is the address of a Dask scheduler.
    """
    listed, count, call = list(tasks), worker_count(workers), _Call(function, shared)
    if scheduler is not None:
        yield from run_on_dask(call.run, listed, scheduler)
    elif count == 1 or len(listed) <= 1:
        yield from enumerate(map(call.run, listed))
    elif processes:
        yield from _run_on_pool(_process_pool(count), call, listed, 2 * count)
    else:
        with one_blas_thread, ThreadPoolExecutor(count) as pool:
            yield from _run_on_pool(pool, call, listed, 2 * count)


class _Call(Generic[Shared, Task, Output]):
    def __init__(self, function: Callable[[Shared, Task], Output], shared: Shared) -> None:
        self.function, self.shared = function, shared

    def run(self, task: Task) -> Output:
        with one_blas_thread:
            return self.function(self.shared, task)


@cache
def _process_pool(count: int) -> Any:
    """One pool serves all jobs. joblib's own would do, but cancelling one job there kills every other's workers."""
    from joblib.externals.loky import ProcessPoolExecutor

    limits = dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    )
    return ProcessPoolExecutor(count, timeout=IDLE_PROCESS_SECONDS, env=limits)


def _run_on_pool(
    pool: Executor, call: _Call[Any, Task, Output], tasks: list[Task], window: int
) -> Iterator[tuple[int, Output]]:
    """Only `window` tasks are queued at a time, so that jobs share a pool fairly and cancelling is quick."""
    from concurrent.futures.process import BrokenProcessPool

    waiting = enumerate(tasks)
    running: dict[Future[Output], int] = {}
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
