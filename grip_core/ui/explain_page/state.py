"""The visitor's explanations: their settings, the jobs that make them and how long those take, and what is open."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from grip_core.analysis import ExplainSettings, Settings, run_compare, run_explain
from grip_core.analysis.running import sets_to_explain
from grip_core.data import Dataset
from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.summary import LARGE_STUDY, Label
from grip_core.inference import Enrichment, Explanation, FitCache, Stability
from grip_core.parallel import worker_count
from grip_core.report.explained import brief_label, leading_sets
from grip_core.report.findings import Findings
from grip_core.ui.controls.comparisons import open_comparison
from grip_core.ui.controls.sets import computing
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.state import workspace

T = TypeVar("T")
SET_TO_CHECK = "set_to_check"  # in the workspace's results, on the way to *Can I trust it?*

_OPENED = "opened_in_design"
_QUICK_SECONDS = 2  # a result that comes sooner needs no progress bar
# Seconds of one core, for a gene's fit and for one member of one set; then for each cell of the matrix, or sample.
_GENE, _GENE_PER_CELL = 6e-4, 4e-10
_MEMBER, _MEMBER_PER_SAMPLE = 2e-4, 5e-7
_SPECTRUM = 3e-10  # times n²p
_OUTCOME_IN_GENES = 30


@dataclass(frozen=True)
class ExplainKey:
    """All that an explanation depends on."""

    data: str
    sets: tuple[object, ...]
    explain: ExplainSettings
    settings: Settings


@dataclass(eq=False)
class Opened:
    """What the user has looked at in an answer. A design's comparisons share one."""

    open_set: str | None = None
    followed_set: str | None = None  # that of *Test a group*, when this page last looked
    genes: dict[Any, str] = field(default_factory=dict)  # the one chosen in each part of the page
    axes: dict[str, str] = field(default_factory=dict)  # the two comparisons that are plotted against each other


@dataclass(eq=False)
class Stored:
    """A finished explanation. The last step replaces its `result`."""

    result: Explanation
    opened: Opened = field(default_factory=Opened)
    stabilities: dict[str, Stability] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Answer:
    """What the page shows of one outcome, or of one comparison of a design."""

    found: Explanation | Enrichment  # for the genes
    moved: Enrichment | None  # for the sets, if there are any
    opened: Opened
    steps: Stored | None  # the key genes and GRIP's three steps, if they can add something and have been taken

    @property
    def tested(self) -> pd.DataFrame:
        """The tested sets' rows of the enrichment, in the order to read them in."""
        return pd.DataFrame() if self.moved is None else tested_rows(self.moved)


def tested_rows(moved: Enrichment) -> pd.DataFrame:
    return moved.ranked[moved.ranked["reason"] == ""]


# Earlier ones are kept so that a look at another library doesn't cost a last step.
EXPLANATIONS = Jobs[Stored]("explain", "Explain", "explain", keep=3, counted=False)
LAST_STEP = Jobs[None]("last_step", "The last step", "explain", counted=False)
LEAVING_OUT = Jobs[None]("leave_one_out", "Leaving out each sample", "explain")


def explain_settings() -> ExplainSettings:
    return workspace().explain_settings


def use_explain_settings(settings: ExplainSettings) -> None:
    workspace().explain_settings = settings


def change_explain_settings(**fields: Any) -> None:
    use_explain_settings(replace(explain_settings(), **fields))


def explain_only(group: tuple[str, ...] = (), set_names: tuple[str, ...] = ()) -> None:
    """With neither, every set. Sizes that were chosen for a library mustn't shut out the user's own list."""
    sizes = {"min_size": 1, "max_size": None} if group or set_names else {}
    change_explain_settings(group=group, set_names=set_names, **sizes)


def current_key() -> ExplainKey:
    space, explain = workspace(), explain_settings()
    source = space.loaded.source
    sets = () if explain.group else (source.kind, source.sets, source.library, source.options)
    return ExplainKey(space.loaded.dataset.fingerprint, sets, explain, explain.applied_to(space.settings))


def whole_dataset() -> Dataset:
    """With a design, its outcome is all the cells, whichever comparison is open."""
    loaded = workspace().loaded
    return loaded.whole_design or loaded.dataset


def is_small_study() -> bool:
    """Then no gene or set can be a finding, so the page leaves those steps out."""
    return whole_dataset().n_samples < LARGE_STUDY


def current_comparisons() -> ComparisonResults | None:
    """The design's one fit, listing the comparisons that are asked of it. Without a design, None."""
    loaded, whole, key = workspace().loaded, whole_dataset(), current_key()
    if not whole.design:
        return None

    def fit() -> ComparisonResults:
        source = replace(loaded.source, comparisons=(), tested=None)
        with st.spinner("Fitting the experiment…", show_time=True):
            return run_compare(replace(loaded, source=source, dataset=whole), key.settings, key.explain)

    results = workspace().memo(
        "comparisons", (replace(key, data=whole.fingerprint), loaded.source.controls), fit, keep=2
    )
    return results.asking(loaded.source.comparisons) if loaded.source.comparisons else results


def opened_in_design() -> Opened:
    results, data = workspace().results, whole_dataset().fingerprint
    if results.get(_OPENED, (None,))[0] != data:
        results[_OPENED] = data, Opened()
    return results[_OPENED][1]


def answer_now(results: ComparisonResults | None) -> Answer | None:
    """Of several comparisons, GRIP's steps wait to be asked for, so that a switch fits nothing."""
    if results is None:
        if (stored := explain_now()) is None:
            return None
        return Answer(stored.result, stored.result.enrichment, stored.opened, None if is_small_study() else stored)
    if workspace().loaded.dataset.comparison is None and len(results) == 1:  # The design's others were refused.
        open_comparison(next(iter(results)))
    if (comparison := workspace().loaded.dataset.comparison) is None:
        return None
    found, steps = results[comparison], None
    if not is_small_study() and (len(results) == 1 or EXPLANATIONS.job(current_key())):
        steps = explain_now()
    return Answer(found, found if len(tested_rows(found)) else None, opened_in_design(), steps)


def explain_now() -> Stored | None:
    """The explanation of the current data and settings, which starts unasked. Until it is there, its progress shows."""
    if (stored := current_stored()) is not None:
        EXPLANATIONS.stop()
        return stored
    if (job := start_explaining()).status == "done":
        return job.result
    if not show_progress(EXPLANATIONS, job.key):
        st.button("Try again", "start_explain", on_click=EXPLANATIONS.stop, type="primary", icon=":material/replay:")
    return None


def start_explaining() -> Job:
    key, loaded, where = current_key(), workspace().loaded, dict(computing())
    is_one_set = len(sets_to_explain(loaded, key.explain)) == 1

    def work(job: Job) -> Stored:
        return Stored(
            run_explain(loaded, key.settings, key.explain, progress=job.progress, last_step=is_one_set, **where)
        )

    return EXPLANATIONS.ensure(key, work, _QUICK_SECONDS)


def show_progress(kind: Jobs[Any], key: Any) -> bool:
    """For work whose result wasn't there a moment ago: its bar, or why it stopped. Returns whether it is running."""
    if (job := kind.latest) is None or job.key != key:
        return False
    kind.show()
    if job.status == "done":  # just now, too late for the bar to notice
        if kind is not EXPLANATIONS:  # The others have put their result into a `Stored`.
            kind.discard()
        st.rerun()
    return job.running


def start_last_step(stored: Stored) -> None:
    space, key, where = workspace(), current_key(), dict(computing())
    loaded, cache = space.loaded, space.results.setdefault("fit_cache", FitCache())

    def work(job: Job) -> None:
        stored.result = run_explain(loaded, key.settings, key.explain, progress=job.progress, cache=cache, **where)

    LAST_STEP.start(key, work, _QUICK_SECONDS)


def start_leaving_out(stored: Stored, name: str) -> None:
    where = dict(computing())

    def work(job: Job) -> None:
        stored.stabilities[name] = stored.result.leave_one_out(name, progress=job.progress, **where)

    LEAVING_OUT.start((current_key(), name), work)


def current_stored() -> Stored | None:
    return EXPLANATIONS.result(current_key())


def current_explanation() -> Explanation | None:
    """The finished explanation of exactly the current data and settings, if there is one."""
    return stored.result if (stored := current_stored()) else None


def current_stabilities() -> tuple[Stability, ...]:
    return tuple(stored.stabilities.values()) if (stored := current_stored()) else ()


def chosen_set() -> str | None:
    """The set that is open, or else the strongest."""
    stored = current_stored()
    opened = opened_in_design() if whole_dataset().design else stored.opened if stored else Opened()
    if stored is None or (moved := stored.result.enrichment) is None:
        return opened.open_set
    return opened.open_set or next(iter(tested_rows(moved).index), None)


def with_explanation(findings: Findings, results: ComparisonResults | None) -> Findings:
    """The findings, with all that this page has found of the current data and settings."""
    found = current_explanation()
    # The explanation of a design's only comparison says all that the comparison would.
    is_repeat = found is not None and list(results or ()) == [findings.loaded.dataset.comparison]
    return replace(
        findings,
        explanation=found,
        opened=() if found is None else leading_sets(found, chosen_set()),
        stabilities=current_stabilities(),
        comparisons=None if is_repeat else results,
    )


def group_name(leader: str) -> str:
    return f"The group of {gene_label()(leader)}"


def key_groups() -> dict[str, tuple[str, ...]]:
    """The members of each row of the key genes, by its `group_name`."""
    key = found.key_genes if (found := current_explanation()) else None
    return (
        {group_name(leader): group.members for leader, group in key.groups.items()} if key and not key.too_few else {}
    )


def is_key_group(members: Iterable[str]) -> bool:
    """Whether any kept explanation of the loaded data picked just these genes for their result."""
    data = workspace().loaded.dataset.fingerprint
    searches = [stored.result.key_genes for key, stored in EXPLANATIONS.results() if key.data == data]
    groups = [group for search in searches if search and not search.too_few for group in search.groups.values()]
    return set(members) in [set(group.members) for group in groups]


def remembered(name: str, compute: Callable[[], T], *about: Any) -> T:
    """A figure or table of the current explanation, made again only when what it is `about` changes."""
    return workspace().memo(f"explain_{name}", (current_key(), *about), compute, keep=1)


def gene_label() -> Label:
    loaded, key = workspace().loaded, (whole_dataset().fingerprint, current_key().sets)
    return workspace().memo("gene_label", key, lambda: brief_label(loaded), keep=1)


def duration(sets: Iterable[Iterable[Any]], times: int = 1) -> str:
    """How long the last step takes for these sets, from their sizes alone. Good to a factor of two or three."""
    dataset, members = workspace().loaded.dataset, [gene for genes in sets for gene in genes]
    n, p = dataset.features.shape
    vectors = len(dataset.outcome_classes) if dataset.outcome_kind == "several classes" else 1
    fits = (len(set(members)) + _OUTCOME_IN_GENES * vectors) * (_GENE + _GENE_PER_CELL * n * p)
    draws = (
        len(members) * vectors * (_MEMBER + _MEMBER_PER_SAMPLE * n) * max(explain_settings().draws / Settings.draws, 1)
    )
    return about(times * (_SPECTRUM * n * p * min(n, p) + fits + draws), worker_count(computing()["workers"]))


def about(seconds: float, workers: int) -> str:
    """`seconds` of one core in words. More workers don't give their full share."""
    seconds /= workers**0.7
    if seconds < 8:
        return "a few seconds"
    if seconds < 55:
        return f"about {round(seconds, -1):.0f} seconds"
    if seconds < 90:
        return "about a minute"
    return f"about {seconds / 60:.0f} minutes" if seconds < 90 * 60 else f"about {seconds / 3600:.0f} hours"
