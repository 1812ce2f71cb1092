"""The "Scan gene sets" page: the scan as a job, whether it still fits the data and settings, and its result."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from grip_core.analysis import ScanSettings, Settings, run_scan
from grip_core.data import EXAMPLES
from grip_core.inference import ScanResult
from grip_core.plots.scan import HISTOGRAM_MEANING, pvalue_histogram, ranked_figure
from grip_core.report import wording
from grip_core.ui.controls.hypothesis import null_value_control
from grip_core.ui.controls.method import method_controls
from grip_core.ui.controls.sets import (
    computing,
    computing_controls,
    covariates_control,
    limit_control,
    limit_controls,
    sets_picker,
)
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.shell import folded
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_notes, show_warnings
from grip_core.ui.many_sets import clickable_figure, show_doubts, show_sets
from grip_core.wording import counted

_PINNED_AT = "scan_draws_pinned_at"
_MANY_SETS = 500
_SHOWN_COLUMNS = ["size", "pvalue", "qvalue", "leading_symbols", "leading_features", "direction", "statistic", "draws"]
_QUICK_SECONDS = 0.5


@dataclass(frozen=True)
class ScanKey:
    """All that a scan's result depends on."""

    data: tuple[object, ...]
    settings: Settings
    limits: ScanSettings


@dataclass(frozen=True)
class StoredScan:
    key: ScanKey
    result: ScanResult
    data_name: str

    @property
    def is_of_current_data(self) -> bool:
        return self.key.data == current_key().data


SCANS = Jobs[StoredScan]("scan", "Scan gene sets", "scan_gene_sets", keep=1)


def scan_settings() -> ScanSettings:
    """The scan keeps draws of its own only until the user changes those that `open_set` gave the test."""
    space = workspace()
    if space.results.get(_PINNED_AT) != space.settings.draws:
        space.scan_settings = replace(space.scan_settings, draws=None)
    return space.scan_settings


def use_scan_settings(scan: ScanSettings) -> None:
    """Take up scan settings that belong with the current test settings."""
    space = workspace()
    space.scan_settings, space.results[_PINNED_AT] = scan, space.settings.draws


def change_scan_settings(**fields: Any) -> None:
    workspace().scan_settings = replace(scan_settings(), **fields)


def current_key() -> ScanKey:
    space, limits = workspace(), scan_settings()
    source = space.loaded.source
    data = (space.loaded.dataset.fingerprint, source.sets or source.library or source.kind)
    return ScanKey(data, limits.applied_to(space.settings), replace(limits, draws=None))


def start_scan() -> None:
    space, key = workspace(), current_key()
    loaded, where = space.loaded, dict(computing())

    def work(job: Job) -> StoredScan:
        scan = run_scan(loaded, key.settings, key.limits, progress=job.progress, **where)
        return StoredScan(key, scan, loaded.dataset.name)

    SCANS.start(key, work, _QUICK_SECONDS)


def last_scan() -> StoredScan | None:
    """The latest scan that finished, whatever has changed since."""
    if (job := SCANS.latest) is not None and not job.running:
        SCANS.stop(unless=current_key())  # Why it stopped no longer applies.
    return next((stored for _, stored in reversed(SCANS.results())), None)


def current_scan() -> ScanResult | None:
    """The latest scan, if it is of the current data and settings."""
    stored = last_scan()
    return stored.result if stored is not None and stored.key == current_key() else None


def show_place_in_scan() -> None:
    """Beside a single test's verdict: the q-value of its set, if the current scan tested it."""
    settings = workspace().settings
    if not settings.global_null and (sentence := wording.among_scanned(current_scan(), settings.set_name)):
        st.info(sentence, icon=":material/format_list_numbered:")


def open_set(scan: ScanResult, name: str) -> None:
    """Show a set of the current scan on the test page, with its row's members and draws."""
    space, first_draws, draws = workspace(), current_key().settings.draws, int(scan.table.at[name, "draws"])
    space.settings = replace(space.settings, group=scan.members[name], set_name=name, global_null=False, draws=draws)
    use_scan_settings(replace(space.scan_settings, draws=None if draws == first_draws else first_draws))
    st.switch_page("pages/test_a_group.py")


def scan_controls() -> None:
    sets_picker()
    limit_controls("scan", scan_settings(), change_scan_settings)
    covariates_control()
    if workspace().has_effect_scale:
        null_value_control()
    method_controls()
    folded("Most draws, workers and Dask", "computing", _effort_controls)


def _effort_controls() -> None:
    limit_control("scan", scan_settings(), "max_draws", change_scan_settings)
    computing_controls()


def scan_button() -> None:
    """Offered unless the scan that it would start is running or on show."""
    job = SCANS.latest
    if current_scan() is None and not (job is not None and job.running and job.key == current_key()):
        again = (stored := last_scan()) is not None and stored.is_of_current_data
        label = f"Scan {counted(len(workspace().loaded.sets), 'gene set')}" + (" again" if again else "")
        st.button(label, "start_scan", on_click=start_scan, type="primary", icon=":material/play_arrow:")


def scan_example_unasked() -> None:
    """The example takes a moment, so its first scan needs no click."""
    source = workspace().loaded.source
    is_large = source.library is not None and source.library.name != EXAMPLES[source.example].library
    if source.kind == "example" and not (source.sets or is_large) and "scanned_example" not in st.session_state:
        st.session_state["scanned_example"] = True
        if last_scan() is None and SCANS.latest is None:
            start_scan()


def show_scan(stored: StoredScan) -> None:
    is_current = stored.key == current_key()
    if not is_current:
        same_matrix = stored.key.data[0] == current_key().data[0]
        changed = "settings" if stored.is_of_current_data else "gene sets" if same_matrix else "data"
        st.warning(
            f"**Out of date:** the {changed} have changed since the scan "
            f"of {literal(stored.data_name)} below. Scan again to open its sets or to put it in the report.",
            icon=":material/history:",
        )
    # A verdict on other data must not stand under the name of these.
    with st.container() if stored.is_of_current_data else st.expander("The earlier scan"):
        _show_result(stored.result, is_current)


def _show_result(scan: ScanResult, is_current: bool) -> None:
    loaded, tested = workspace().loaded, wording.tested_sets(scan)
    action, label = (partial(open_set, scan), loaded.label) if is_current else (None, str)
    found = is_current and wording.discoveries(scan).any()
    with st.container(border=True, key="verdict_found" if found else "verdict_unclear", gap="xsmall"):
        st.markdown(f"#### {literal(wording.scan_verdict(scan))}", anchors=False)
        st.markdown(literal(wording.scan_detail(scan, label)))
        if is_current:
            st.caption(f"Outcome: {literal(loaded.dataset.outcome_coding)}.")
        if is_current and not found:
            st.markdown("A scan asks only the hardest question. The sets may still be associated with the outcome.")
            st.page_link("pages/explain.py", label="See which move, on *Explain*", icon=":material/arrow_forward:")
    if is_current:
        show_doubts(scan, scan_settings(), current_key().settings.draws, _scan_with_more_draws)
    else:
        show_warnings(wording.all_warnings(scan))
    hint = "Click a set to open it on *Test a group*. " if is_current else ""
    st.caption(hint + wording.QVALUE_MEANING)
    table = loaded.labelled(tested) if is_current else tested
    show_sets(scan, table.filter(_SHOWN_COLUMNS), "scan", action)
    if is_current:
        show_notes(loaded.notes)
    if len(tested):
        st.subheader("The strongest sets", anchor=False)
        alt = "The p-values of the best-ranked gene sets."
        clickable_figure(ranked_figure(scan, label=label), "ranked_sets", tested.index, action, alt)
        st.subheader("All the p-values", anchor=False)
        st.caption(HISTOGRAM_MEANING)
        show_figure(pvalue_histogram(scan), "pvalue_histogram", alt="Histogram of the sets' p-values.")


def _scan_with_more_draws(most: int) -> None:
    change_scan_settings(max_draws=most)
    start_scan()


def explain_scan() -> None:
    st.subheader("Why fewer sets come out than in enrichment analysis", anchor=False)
    st.markdown(wording.NOT_ENRICHMENT)


def show_invitation() -> None:
    """Before the first scan of these data: what it will test, and anything that is better mended first."""
    loaded = workspace().loaded
    show_notes((f"Outcome: {loaded.dataset.outcome_coding}.", *loaded.notes))
    show_warnings(loaded.dataset.warnings)
    if len(loaded.sets) > _MANY_SETS:
        st.markdown("A scan fits every set afresh, so this many can take a long time. *Explain* is much quicker.")
