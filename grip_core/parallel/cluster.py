"""Run tasks on a Dask cluster whose workers all have this very code.

A version number can't tell whether they do, since it stays the same between releases; a digest of the source can.
"""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from grip_core.errors import InputError
from grip_core.version import __version__

Task = TypeVar("Task")
Output = TypeVar("Output")

CONNECT_SECONDS = 5
WAIT_FOR_WORKER_SECONDS = 60
WAIT_FOR_REPLACEMENT_SECONDS = 30
_WATCH_SECONDS = 1.0
_POLL_SECONDS = 0.01


def source_digest(package: Path) -> str:
    """The same for a checkout, a wheel and either kind of line ending."""
    sources = {path.relative_to(package).as_posix(): path for path in package.rglob("[!.]*.py")}
    digest = hashlib.sha256()
    for name in sorted(sources):
        if not name.startswith("_bundled/"):
            digest.update(b"\0".join([name.encode(), sources[name].read_bytes().replace(b"\r\n", b"\n"), b""]))
    return digest.hexdigest()


# Taken now, since a running worker keeps its old code when the files are upgraded.
_SOURCE_DIGEST = source_digest(Path(__file__).parents[1])


def code_identity() -> str:
    """What must be the same on each machine of a cluster. NumPy's random streams may change between its releases."""
    numpy_release = ".".join(np.__version__.split(".")[:2])
    return f"GRIP Explorer {__version__} (code {_SOURCE_DIGEST[:12]}) with NumPy {numpy_release}"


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


def _run_if_same_code(run: Callable[[Task], Output], task: Task, identity: str) -> Output:
    """A worker can join at any moment, so each task checks for itself."""
    if code_identity() != identity:
        raise _other_code("A Dask worker", code_identity(), identity)
    return run(task)


def _itself(value: Output) -> Output:
    return value


def _other_code(worker: str, theirs: object, ours: str) -> InputError:
    found = theirs if isinstance(theirs, str) else "an older GRIP Explorer, or none"
    return InputError(
        f"{worker} has {found}, but this computer has {ours}; install the same on every worker, and restart them."
    )


class _Watch:
    """Notices what Dask would put up with: a worker with other code, and no worker at all."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._vetted: set[str] = set()
        self._due, self._last_seen = 0.0, time.monotonic()

    def look_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.look()

    def look(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the scheduler is gone")
        workers = set(self._client.nthreads(callback_timeout=WAIT_FOR_WORKER_SECONDS))
        self._vet(sorted(workers - self._vetted))
        now = time.monotonic()
        self._due = now + _WATCH_SECONDS
        if workers:
            self._last_seen = now
        elif now - self._last_seen > WAIT_FOR_REPLACEMENT_SECONDS:
            raise InputError(f"The Dask cluster at {self._address} lost its last worker before the work was done.")

    def _vet(self, workers: list[str]) -> None:
        answers = self._client.run(code_identity, workers=workers, on_error="return") if workers else {}
        for worker, theirs in answers.items():
            if theirs == code_identity():
                self._vetted.add(worker)
            elif not isinstance(theirs, OSError):  # That one has just died.
                raise _other_code(f"The Dask worker {worker}", theirs, code_identity())


def run_on_dask(run: Callable[[Task], Output], tasks: list[Task], address: str) -> Iterator[tuple[int, Output]]:
    with _dask_client(address) as client:
        from distributed import KilledWorker

        try:
            yield from _watched_answers(client, _Watch(client, address), run, tasks)
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(f"The Dask cluster at {address} stopped before the work was done.") from error


def _watched_answers(
    client: Any, watch: _Watch, run: Callable[[Task], Output], tasks: list[Task]
) -> Iterator[tuple[int, Output]]:
    from distributed import as_completed

    watch.look()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task rather than scattered, so that the scheduler can rebuild it when a worker dies.
        remote = client.submit(partial(_itself, run), pure=False)
    # Inside a partial, Dask can't mistake a task's tuples and strings for its own keys.
    checked = partial(_run_if_same_code, identity=code_identity())
    futures = {client.submit(partial(checked, task=task), remote, pure=False): i for i, task in enumerate(tasks)}
    # With their results, because fetching one later would wait for ever if it had died with the last worker.
    finished = as_completed(futures, loop=client.loop, with_results=True, raise_errors=False)
    for _ in tasks:
        while not finished.has_ready():
            watch.look_if_due()
            time.sleep(_POLL_SECONDS)
        future, answer = next(finished)
        if future.status in ("error", "cancelled"):
            watch.look()  # Other code on a worker would be the real cause.
            future.result()
        yield futures[future], answer
