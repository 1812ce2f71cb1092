"""What needs attention, each with its evidence and its remedies; and the remedies that are applied."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from grip_core.data import PreparedData
from grip_core.data.quality import check_samples
from grip_core.errors import InputError
from grip_core.experiment.checks import Concern, Remedy, SampleCheck
from grip_core.experiment.checks.words import about_samples, describe_remedy, title
from grip_core.plots.samples import evidence_figure
from grip_core.resources import APP_ROOT
from grip_core.ui.data_page import choices
from grip_core.ui.data_page.draft import drafts
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.frame.shell import folded
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal
from grip_core.wording import counted, joined, listing, quoted

_MOST_OPEN = 5


def check_of(data: PreparedData) -> SampleCheck:
    """Files are checked as they are loaded, and a simulation only here."""
    return data.check or workspace().memo("sample_check", data, lambda: check_samples(data), keep=1)


def show_concerns(data: PreparedData, check: SampleCheck) -> None:
    shown = [concern for concern in check.concerns if concern.severity == "warning" or concern.samples][:_MOST_OPEN]
    with st.container(horizontal=True, vertical_alignment="center"):
        icon = ":orange[:material/warning:]" if check.warnings else ":green[:material/check_circle:]"
        st.markdown(f"{icon} **{check.verdict}**", width="content")
        if check.has_design:
            st.page_link(APP_ROOT / "pages" / "explain.py", label="Go on to Explain", icon=":material/arrow_forward:")
        else:
            label = "Choose an outcome or a design, for the full check of labels, pairs and batches"
            st.page_link(APP_ROOT / "pages" / "data.py", label=label, icon=":material/arrow_back:")
    _show_applied()

    def show(concerns: list[Concern]) -> None:
        for concern in concerns:
            _show_concern(check, concern, can_change=data.reading is not None)

    show(shown)
    if rest := [concern for concern in check.concerns if concern not in shown]:
        folded(
            f"{counted(len(rest), 'more point')}: {literal(joined(map(title, rest), 2))}",
            "notes",
            lambda: show(rest),
        )


def _show_concern(check: SampleCheck, concern: Concern, can_change: bool) -> None:
    name = f"{concern.kind}_{check.concerns.index(concern)}"
    with st.container(border=True):
        words, picture = st.columns([2, 3], gap="medium")
        with words:
            st.subheader(literal(title(concern)), anchor=False)
            st.markdown(literal(about_samples(concern)))
            with st.container(horizontal=True):
                for remedy in concern.remedies if can_change else ():
                    # A second click on a button that has gone must not reach the remedy that took its place.
                    key = f"remedy_{remedy.action.replace(' ', '_')}--{abs(hash((name, remedy))):x}"
                    st.button(literal(describe_remedy(remedy)), key, on_click=_attempt, args=(partial(_apply, remedy),))
        with picture:
            show_figure(evidence_figure(check, concern), f"evidence_{name}")


def _apply(remedy: Remedy) -> None:
    if remedy.action == "leave out":
        choices.leave_out(remedy.samples)
    elif remedy.action == "relabel":
        choices.relabel(remedy.labels)
    elif remedy.action == "add up":
        choices.add_up(remedy.entries)
    elif remedy.action == "add covariate":
        choices.add_covariate(str(remedy.variable))
    else:
        choices.take_as_clusters(str(remedy.variable))


def _attempt(change: Callable[[], None]) -> None:
    try:
        change()
    except InputError as error:
        st.toast(f"Nothing was changed. {literal(error)}", icon=":material/error:", duration="long")


def _show_applied() -> None:
    source, applied = choices.current_source(), {}
    for name, words in (("drop_samples", "Left out"), ("relabel", "Relabelled"), ("add_up", "Added up")):
        if entries := getattr(source.preparation, name):
            applied[name] = f"{words}: {listing(entries)}", partial(choices.undo, name, entries)
    for place, name in enumerate(source.options.covariates):
        applied[f"covariate_{place}"] = f"Adjusted for {quoted(name)}", partial(choices.add_covariate, name, undo=True)
    if clusters := (drafts().current if workspace().files_wait else workspace().settings).cluster_column:
        applied["clusters"] = f"Clusters: {quoted(clusters)}", partial(choices.take_as_clusters, clusters, undo=True)
    for name, (words, undo) in applied.items():
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(literal(words), width="content")
            key = f"undo_{name}--{abs(hash(words)):x}"
            st.button("Undo", key, on_click=_attempt, args=(undo,), icon=":material/undo:", type="tertiary")
