"""Run a study on this machine's cores or on a cluster; stop it, resume it and extend it."""

import os
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from grip_core.errors import InputError
from grip_core.experiment.arguments import whole_number
from grip_core.parallel import Progress, run_tasks, worker_count
from grip_core.simulation.studies.checkpoint import load_study, save_study, starting_point
from grip_core.simulation.studies.replication import RECORD, Replications, model_of, replicate
from grip_core.simulation.studies.result import StudyResult
from grip_core.simulation.studies.study import GripMethod, Study

DEFAULT_REPLICATIONS = 200
MAX_REPLICATIONS = 1_000_000
MAX_TESTS = 20_000_000
CHECKPOINT_SECONDS = 2.0
# A task of this many tests at the paper's size outweighs the cost of sending it, yet lets curves fill in smoothly.
_TESTS_PER_TASK = 40
_PAPER_SIZE = 200 * 500


def run_study(
    study: Study,
    replications: int = DEFAULT_REPLICATIONS,
    *,
    start: StudyResult | None = None,
    checkpoint: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_update: Callable[[StudyResult], None] | None = None,
) -> StudyResult:
    """Run a study's first replications. They are the same however they are shared out, stopped or resumed.

    Parameters
    ----------
    study : Study
    replications : int
        The number of simulated data sets in each cell.
    start : StudyResult, optional
        An earlier result of this study, to extend. One that is long enough already is returned as it is.
    checkpoint : str or Path, optional
        A file that is kept up to date, and resumed from if it exists. If it can't be saved once the work has begun,
        the study goes on, with a `RuntimeWarning`.
    workers : int, optional
        The number of processes; by default, all cores.
    scheduler : str, optional
        The address of a Dask scheduler.
    progress, on_update : callable, optional
        `on_update(result so far)` and then `progress(done, total)` are called as replications arrive. Either may
        raise, to stop the study.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> from grip_core.simulation import Scenario, Study
    >>> study = Study(Scenario(n=40, p=20, effect=20), ["GRIP", "ZC"])
    >>> run_study(study, 3, workers=1).table()["rate"].tolist()
    [1.0, 1.0]
    """
    return StudyRun(study, replications, start, checkpoint).finish(workers, scheduler, progress, on_update)


class StudyRun:
    """Making one checks all that can be checked before the work. `result` is always the work done so far."""

    def __init__(
        self, study: Study, replications: int, start: StudyResult | None = None, checkpoint: str | Path | None = None
    ) -> None:
        self.target = _check_size(study, replications)
        _check_methods(study)
        saved = load_study(checkpoint) if checkpoint is not None and os.path.exists(checkpoint) else None
        self.result = starting_point(study, self.target, start, saved, checkpoint)
        self.checkpoint = None if checkpoint is None else Path(checkpoint)
        self._saved, self._due, self._failing = saved, 0.0, False
        self._save()

    @property
    def is_saved(self) -> bool:
        return self._saved is self.result

    def finish(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        on_update: Callable[[StudyResult], None] | None = None,
    ) -> StudyResult:
        first = self.result.replications
        try:
            with closing(_growing(self.result, self.target, workers, scheduler)) as results:
                for self.result in results:
                    if time.monotonic() >= self._due:
                        self._try_to_save()
                    if on_update is not None:
                        on_update(self.result)
                    # Not before the workers have started, whose start would spoil any estimate of the time left.
                    if progress is not None and self.result.replications >= min(first + 1, self.target):
                        progress(min(self.result.replications, self.target), self.target)
        finally:
            self._try_to_save()
        return self.result

    def _save(self) -> None:
        if self.checkpoint is None or self.is_saved:
            return
        began = time.monotonic()
        try:
            save_study(self.result, self.checkpoint)
        finally:
            self._due = began + max(CHECKPOINT_SECONDS, 20 * (time.monotonic() - began))
        self._saved, self._failing = self.result, False

    def _try_to_save(self) -> None:
        try:
            self._save()
        except InputError as error:
            if not self._failing:
                self._failing = True
                warnings.warn(f"{error} The study goes on, and will try again.", RuntimeWarning, stacklevel=1)


def _growing(
    start: StudyResult, replications: int, workers: int | None, scheduler: str | None
) -> Generator[StudyResult, None, None]:
    """`start`, then each longer result. Tasks that finish early wait for those before them, so there are no gaps."""
    yield start
    if start.replications >= replications:
        return
    study, done, reasons = start.study, start.replications, dict(start.reasons)
    records = np.zeros((replications, *start.records.shape[1:]), RECORD)
    records[:done] = start.records
    tasks = _tasks(study, done, replications, worker_count(workers))
    early: dict[int, Replications] = {}
    with closing(
        run_tasks(replicate, tasks, shared=study, workers=workers, scheduler=scheduler, processes=True)
    ) as run:
        for index, found in run:
            early[tasks[index].start] = found
            while done in early:
                found = early.pop(done)
                records[done : done + len(found.records)] = found.records
                done, reasons = done + len(found.records), found.reasons | reasons
                yield StudyResult(study, records[:done], reasons, target=replications)


def _tasks(study: Study, first: int, last: int, workers: int) -> list[range]:
    work = len(study.methods) * sum(max(cell.scenario.n * cell.scenario.p / _PAPER_SIZE, 0.5) for cell in study.cells)
    size = max(1, min(int(_TESTS_PER_TASK / work), (last - first) // (4 * workers)))
    return [range(start, min(start + size, last)) for start in range(first, last, size)]


def _check_size(study: Study, replications: int) -> int:
    replications = whole_number("The number of replications", replications, 1, MAX_REPLICATIONS)
    if (tests := replications * len(study.cells) * len(study.methods)) > MAX_TESTS:
        raise InputError(f"This study would run {tests:,} tests, and the limit is {MAX_TESTS:,}.")
    return replications


def _check_methods(study: Study) -> None:
    for method in study.methods:
        if isinstance(method, GripMethod):
            model_of(method, np.ones(study.scenario.n))
