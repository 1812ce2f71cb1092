"""The app's one store of long work. A job runs in a thread, so that a widget or another page doesn't lose it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

import streamlit as st

from grip_core.errors import InputError
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal

_LOG = logging.getLogger(__name__)
_REFRESH_SECONDS = 0.7
_ENDINGS = {"done": ("ready", "check_circle"), "cancelled": ("stopped", "stop_circle"), "failed": ("failed", "error")}

Status = Literal["running", "done", "cancelled", "failed"]
T = TypeVar("T")


class JobCancelled(Exception):
    """Raised inside the work, by `Job.progress`, to end it."""


class Job:
    """One run of `work(job)`, which must not call Streamlit.

    The work calls `progress` as it goes, and may keep its results so far in `partial`. What it returns becomes
    `result`. `key` is all that the result depends on, and `data` is the fingerprint of the data that were loaded.
    """

    def __init__(self, work: Callable[["Job"], Any], key: Any = None, data: str = "") -> None:
        self.key = key
        self.data = data
        self.status: Status = "running"
        self.result: Any = None
        self.partial: Any = None
        self.error: str | None = None
        self.done = 0
        self.total = 0
        self.used_at = time.monotonic()
        self.awaited_elsewhere = False
        self._tabs = 1
        self._cancel = threading.Event()
        self._first_report: tuple[float, int] | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="grip-job", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self.status == "running"

    @property
    def cancelling(self) -> bool:
        return self.running and self._cancel.is_set()

    @property
    def seconds_left(self) -> float | None:
        """At the pace since the first report, which leaves out the set-up and any work that was resumed."""
        if self._first_report is None or self.done <= self._first_report[1]:
            return None
        since, done_then = self._first_report
        return (time.monotonic() - since) * max(self.total - self.done, 0) / (self.done - done_then)

    def progress(self, done: int, total: int) -> None:
        """Report progress. Raises `JobCancelled` once the job is cancelled."""
        if self._first_report is None or done < self.done:
            self._first_report = (time.monotonic(), done)
        self.done, self.total = done, total
        if self._cancel.is_set():
            raise JobCancelled

    def cancel(self) -> None:
        self._cancel.set()

    def share(self) -> "Job":
        """Another tab holds the job too."""
        self._tabs += 1
        return self

    def release(self) -> None:
        """A tab has no more use for the job, which stops if no other tab holds it."""
        self._tabs -= 1
        if self._tabs <= 0:
            self.cancel()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for the work to end, and say whether it has."""
        self._thread.join(timeout)
        return not self.running

    def _run(self, work: Callable[["Job"], Any]) -> None:
        status: Status = "failed"
        try:
            self.result = work(self)
            status = "done"
        except JobCancelled:
            status = "cancelled"
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The computer ran out of memory; try fewer features or a smaller run."
        except Exception:
            _LOG.exception("A background job failed")
            self.error = "The work stopped on an unexpected error; the terminal that runs the app has the details."
        finally:
            self.status = status


@dataclass(frozen=True)
class Jobs(Generic[T]):
    """One kind of long work, which a page declares once. The jobs themselves are in the visitor's workspace.

    One job of a kind runs at a time. When another starts, the `keep` results that were used last stay, if they are of
    the same data. `title` and `page` (a file's name in pages/) show a running job on the other pages.
    `counted=False` gives the progress as a percentage, for work whose units mean nothing to the user.
    """

    name: str
    title: str
    page: str
    keep: int = 0
    counted: bool = True

    def start(self, key: Any, work: Callable[[Job], T], wait: float = 0) -> Job:
        """Start `work` in place of any running job. A result that comes within `wait` seconds needs no progress bar."""
        self.stop()
        loaded = workspace().loaded
        data = (loaded.whole_design or loaded.dataset).fingerprint  # so that each comparison keeps its results
        kept = {id(job) for job in self._finished()[::-1][: self.keep] if job.data == data}
        job = Job(work, key, data)
        workspace().jobs[self] = [*(earlier for earlier in self._all() if id(earlier) in kept), job]
        job.wait(wait)
        return job

    def ensure(self, key: Any, work: Callable[[Job], T], wait: float = 0) -> Job:
        """The job for `key`, started now if there is none. One that failed or was cancelled is not started again."""
        return self.job(key) or self.start(key, work, wait)

    @property
    def latest(self) -> Job | None:
        """The job that was started last, whatever its key."""
        return next(reversed(self._all()), None)

    def job(self, key: Any) -> Job | None:
        """The last job that was started for `key`, in any state."""
        return next((job for job in reversed(self._all()) if job.key == key), None)

    def result(self, key: Any) -> T | None:
        """The finished result for `key`, which then counts as the one used last."""
        for job in reversed(self._all()):
            if job.status == "done" and job.key == key:
                job.used_at = time.monotonic()
                return job.result
        return None

    def results(self) -> list[tuple[Any, T]]:
        """Every finished result after its key, ending with the one used last."""
        return [(job.key, job.result) for job in self._finished()]

    def stop(self, unless: Any = None) -> None:
        """Cancel and drop the job that hasn't finished, unless it has this key. Results stay."""
        if (job := self.latest) is not None and job.status != "done" and (unless is None or job.key != unless):
            job.release()
            workspace().jobs[self] = self._all()[:-1]

    def discard(self) -> None:
        """Cancel what is running, and drop the results too."""
        self.stop()
        workspace().jobs.pop(self, None)

    def show(self, draw_partial: Callable[[Any], None] | None = None) -> Job | None:
        """Show the latest job's bar, time left and Cancel, or why it ended early. Returns the job, if there is one.

        While the job runs, `draw_partial(job.partial)` is redrawn below the bar. When it ends, the whole page reruns.
        """
        if (job := self.latest) is None:
            return None
        if job.running:
            _show_running(self, job, draw_partial)
        elif job.status == "failed":
            st.error(literal(job.error), icon=":material/error:")
        elif job.status == "cancelled":
            amount = f"{'after' if self.counted else 'at'} {_amount_done(job, self.counted)}"
            st.info(f"Stopped {amount}.", icon=":material/stop_circle:")
        return job

    def _all(self) -> list[Job]:
        return workspace().jobs.get(self, [])

    def _finished(self) -> list[Job]:
        return sorted((job for job in self._all() if job.status == "done"), key=lambda job: job.used_at)


@st.fragment(run_every=_REFRESH_SECONDS)
def _show_running(kind: Jobs[Any], job: Job, draw_partial: Callable[[Any], None] | None) -> None:
    if not job.running:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(min(job.done / job.total, 1.0) if job.total else 0.0, _describe_progress(job, kind.counted))
        st.button("Cancel", key=f"cancel_{kind.name}", on_click=job.cancel, disabled=job.cancelling)
    if draw_partial is not None and job.partial is not None:
        draw_partial(job.partial)


def show_jobs_elsewhere(page: str) -> None:
    """A link to each job that is running for another page than this one, or that ended while the user was away."""
    latest = {kind: jobs[-1] for kind, jobs in workspace().jobs.items() if jobs}
    for kind, job in latest.items():
        job.awaited_elsewhere = kind.page != page and (job.running or job.awaited_elsewhere)
    awaited = {kind: job for kind, job in latest.items() if job.awaited_elsewhere}
    if running := [job for job in awaited.values() if job.running]:
        _watch_elsewhere(awaited, running)
    elif awaited:
        _link_to(awaited)


@st.fragment(run_every=2 * _REFRESH_SECONDS)
def _watch_elsewhere(jobs: dict[Jobs[Any], Job], running: list[Job]) -> None:
    if not all(job.running for job in running):
        st.rerun()
    _link_to(jobs)


def _link_to(jobs: dict[Jobs[Any], Job]) -> None:
    with st.container(horizontal=True, horizontal_alignment="right", wrap=False, key="jobs_elsewhere"):
        for kind, job in jobs.items():
            words, icon = _ENDINGS.get(job.status) or (_describe_progress(job, counted=False), "hourglass_top")
            st.page_link(f"pages/{kind.page}.py", label=f"{kind.title} · {words}", icon=f":material/{icon}:")


def _amount_done(job: Job, counted: bool) -> str:
    return f"{job.done:,} of {job.total:,}" if counted else f"{job.done / max(job.total, 1):.0%}"


def _describe_progress(job: Job, counted: bool) -> str:
    if job.cancelling:
        return "Stopping…"
    if not job.total:
        return "Starting…"
    count, seconds = _amount_done(job, counted), job.seconds_left
    if seconds is None:
        return count
    left = f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
    return f"{count} · about {left} left"
