"""What one browser tab has loaded, chosen and computed. No visitor can reach another's."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

import streamlit as st

from grip_core.analysis import (
    ExplainSettings,
    Loaded,
    ScanSettings,
    Settings,
    Source,
    compute_scores,
    load,
    test_options,
)
from grip_core.data import InputFile, ReadCache
from grip_core.errors import InputError
from grip_core.experiment.outcomes import OUTCOME_KINDS
from grip_core.inference import GripResult, Scores

T = TypeVar("T")
WORKSPACE, PAGE = "workspace", "page_title"


@dataclass
class Workspace:
    """The data and settings that every page shares. Pages assign to the three kinds of settings freely."""

    loaded: Loaded
    settings: Settings
    files: Mapping[str, InputFile] = field(default_factory=dict)
    scan_settings: ScanSettings = field(default_factory=ScanSettings)
    explain_settings: ExplainSettings = field(default_factory=ExplainSettings)
    #: What single pages remember, by name. A second tab gets a shallow copy of each value.
    results: dict[str, Any] = field(default_factory=dict)
    #: Long work, running and finished, by its kind. Pages reach it through `jobs.Jobs`.
    jobs: dict[Any, list[Any]] = field(default_factory=dict, repr=False)
    #: The files as they were parsed, for every page that loads them with other options.
    read_cache: ReadCache = field(default_factory=ReadCache, repr=False)
    #: Whether the user has given files, even if they are not the loaded data; and whether they wait on the Data page.
    holds_files: bool = False
    files_wait: bool = False
    #: A sentence that the next page shows once.
    notice: str | None = None
    _memos: dict[str, OrderedDict[Hashable, Any]] = field(default_factory=dict, repr=False)
    # An interrupted run of the page can still be computing when the next begins.
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def __copy__(self) -> "Workspace":
        """For another tab: it shares the arrays and the jobs, and its changes are its own."""
        jobs = {kind: [job.share() for job in jobs] for kind, jobs in list(self.jobs.items())}
        results = {name: copy(value) for name, value in list(self.results.items())}
        return replace(self, results=results, jobs=jobs, read_cache=ReadCache(), _memos={}, _lock=threading.Lock())

    def clear(self, notice: str) -> None:
        """Start again on the example. It is done in place, since an open tab may still hold this workspace."""
        for jobs in list(self.jobs.values()):
            for job in jobs:
                job.release()
        vars(self).update(vars(Workspace(example(), example().suggested, notice=notice)))

    @property
    def has_own_data(self) -> bool:
        return bool(self.loaded.source.file_refs)

    @property
    def data_warnings(self) -> tuple[str, ...]:
        """What belongs beside any result for the current group: doubts about the data, and about its set."""
        set_name = None if self.settings.global_null else self.settings.set_name
        return (*self.loaded.dataset.warnings, *self.loaded.set_warnings([set_name]))

    @property
    def has_effect_scale(self) -> bool:
        """Whether β has units. Survival times and several classes take only the linear model, and β₀ = 0."""
        return OUTCOME_KINDS[self.loaded.dataset.outcome_kind].is_plain

    def use(self, loaded: Loaded, files: Mapping[str, InputFile], settings: Settings | None = None) -> None:
        """Make `loaded` the current data, with `settings` or else those that it suggests."""
        self.files_wait &= loaded.dataset is self.loaded.dataset
        self.holds_files |= bool(files)
        self.loaded = loaded
        self.files = dict(files)
        self.settings = loaded.suggested if settings is None else settings

    def remembers(self, name: str, key: Hashable) -> bool:
        with self._lock:
            return key in self._memos.get(name, ())

    def memo(self, name: str, key: Hashable, compute: Callable[[], T], *, keep: int = 4) -> T:
        """`compute()`, remembered under `key`. Each `name` keeps only its `keep` most recently used values."""
        with self._lock:
            values = self._memos.setdefault(name, OrderedDict())
            if key in values:
                values.move_to_end(key)
                return values[key]
        value = compute()
        with self._lock:
            values[key] = value
            while len(values) > keep:
                values.popitem(last=False)
        return value


@cache
def example() -> Loaded:
    """The bundled example: the only data that sessions share."""
    return load(Source(kind="example"), {})


def workspace() -> Workspace:
    """This session's workspace, which starts on the example."""
    if WORKSPACE not in st.session_state:
        st.session_state[WORKSPACE] = Workspace(example(), example().suggested)
    return st.session_state[WORKSPACE]


def page_key(name: str) -> str:
    """A key for `st.session_state` that no other page can share."""
    return f"{name}--{st.session_state.get(PAGE, '')}"


def kept(name: str) -> dict[str, Any]:
    """Keywords for a widget whose value only the user changes, so that it outlasts a page switch and a reload."""
    key, values = page_key(name), workspace().results.setdefault("widgets", {})
    if key in st.session_state:
        values[key] = st.session_state[key]
    elif key in values:
        st.session_state[key] = values[key]
    return {"key": key, "persist_state": "session"}


def scores_for(settings: Settings) -> Scores:
    """The scores of the current data under `settings`. This is the step that solves programs."""
    dataset = workspace().loaded.dataset

    def solve() -> Scores | InputError:
        try:
            return compute_scores(dataset, settings)
        except InputError as error:
            # A refusal can be as slow as an answer. Its copy holds on to none of the matrices in the traceback.
            return copy(error)

    found = workspace().memo("scores", (dataset.fingerprint, _without_resampling(settings)), solve)
    if isinstance(found, InputError):
        raise copy(found)
    return found


def current_result() -> GripResult:
    """The test of the current settings: a new α only redraws, and new multipliers only resample."""
    space = workspace()
    dataset, settings = space.loaded.dataset, space.settings

    def resample() -> GripResult:
        options = test_options(dataset, settings)
        return scores_for(settings).test(bootstrap=options["bootstrap"], alpha=options["alpha"], rng=options["rng"])

    return space.memo("result", _result_key(space), resample).with_alpha(settings.alpha)


def is_tested() -> bool:
    """Whether a page has already asked for `current_result`."""
    space = workspace()
    return space.remembers("result", _result_key(space))


def _result_key(space: Workspace) -> Hashable:
    return space.loaded.dataset.fingerprint, replace(space.settings, alpha=Settings().alpha)


def _without_resampling(settings: Settings) -> Settings:
    # Naming what is dropped, not what is kept, means that a new setting can cost a solve but never show a stale one.
    dropped = (
        *("alpha", "draws", "multipliers", "statistic", "scheme", "seed"),
        *("big_block", "small_block", "time_column", "cluster_column"),
    )
    defaults = Settings()
    return replace(settings, **{name: getattr(defaults, name) for name in dropped})
