"""The first screen of a design with several comparisons, and below it a pathway, a gene and two comparisons."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.overview import by_comparison, overview_sentences, shared_themes
from grip_core.experiment.summary import ENRICHED
from grip_core.plots.designs import (
    FIRST_THEMES,
    OVERVIEW_MEANING,
    overview_figure,
    overview_targets,
    two_comparisons_figure,
)
from grip_core.plots.explain.heat_map import moving_genes
from grip_core.ui.controls.binding import bind
from grip_core.ui.controls.comparisons import open_comparison
from grip_core.ui.controls.evidence_link import link_to_evidence
from grip_core.ui.explain_page.answer import ask_for_sets, conditions, show_verdict
from grip_core.ui.explain_page.state import gene_label, opened_in_design, remembered, tested_rows
from grip_core.ui.explain_page.tables import describe_search, marked_genes, pick_genes
from grip_core.ui.explain_page.values import SCORE_MEANING, gene_values_figure, scores_figure
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.frame.state import kept, workspace
from grip_core.ui.frame.text import literal, show_notes
from grip_core.ui.many_sets import clickable_figure, show_data_doubts
from grip_core.wording import joined, quoted

_MORE_THEMES = 80


def show_overview(results: ComparisonResults, unmatched: str | None) -> None:
    """`unmatched` is why the default library doesn't fit the data."""
    label, about = gene_label(), (tuple(results), workspace().loaded.source.controls)
    themes = remembered("shared_themes", lambda: shared_themes(results), about)
    tested = tested_rows(next(iter(results.values()))).index
    with st.container(key="answer", gap="xsmall"), st.container(key="overview", gap="xsmall"):
        show_data_doubts(tested, list(themes))
        link_to_evidence(workspace().loaded.dataset)
        if said := remembered("overview_words", lambda: overview_sentences(results, label), about):
            show_verdict("overview", (by_comparison(results, "status") == ENRICHED).any(axis=None), *said)
        else:
            ask_for_sets(unmatched)
        plot = st.container()
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(literal(f"{_describe(results)} {conditions()}"), help=OVERVIEW_MEANING)
            is_longer = len(themes) > FIRST_THEMES and st.toggle("More themes", **kept("more_themes"))
        most = _MORE_THEMES if is_longer else FIRST_THEMES
        figure, targets = remembered(
            "overview", lambda: (overview_figure(results, label, most), overview_targets(results, most)), about, most
        )
        with plot:
            clickable_figure(figure, "overview", targets, _open, "Each theme of gene sets, in each comparison.")
        show_notes(results.warnings)
    _show_closer(results, list(dict.fromkeys([*(name for _, name in targets if name is not None), *tested])))


def _describe(results: ComparisonResults) -> str:
    design = results.design
    controls = (
        f"{quoted(level)} for {name}" + (" (a guess)" if name in design.guessed else "")
        for name, level in design.controls.items()
    )
    averaged = dict.fromkeys(name for one in results for name in design.averaged_over(one))
    over = f" A column that doesn't name {joined(averaged)} is averaged over it." if averaged else ""
    return f"The control is {joined(controls)}.{over}"


def _open(target: tuple[Comparison, Any]) -> None:
    comparison, opened_in_design().open_set = target
    open_comparison(comparison)


@st.fragment
def _show_closer(results: ComparisonResults, sets: list[Any]) -> None:
    opened, loaded, listed = opened_in_design(), workspace().loaded, list(results)
    found = results[listed[0]]
    genes = remembered("first_genes", lambda: loaded.labelled(found.genes), listed[0])
    left, right = st.columns(2, gap="medium")
    if sets:
        name = opened.open_set if opened.open_set and opened.open_set in sets else sets[0]
        with left:
            st.subheader("A pathway in every sample", anchor=False)
            choice = bind("overview_set", name, partial(setattr, opened, "open_set"))
            st.selectbox(
                "Pathway", sets, sets.index(name), filter_mode="contains", label_visibility="collapsed", **choice
            )
            show_figure(scores_figure(found, name), "set_scores", alt="The set's score in each sample, by cell.")
            st.caption(SCORE_MEANING)
    with right if sets else left:
        st.subheader(f"A {found.noun} in every sample", anchor=False)
        search, clicked = pick_genes(genes), opened.genes.get("all")
        # The gene that was typed last, until another is clicked.
        if opened.genes.get("typed") != (typed := search.whole[-1] if search and search.whole else ""):
            opened.genes["typed"] = opened.genes["all"] = clicked = typed
        marked = marked_genes(search, clicked if clicked in genes.index else None)
        gene = clicked if clicked and clicked in genes.index else moving_genes(genes, found.alpha, 1)[0]
        show_figure(gene_values_figure(gene, loaded.label), "chosen_gene", alt="The gene's values, by cell.")
        if search and search.absent:
            st.caption(literal(describe_search(replace(search, partly=[]), len(genes))))
    st.subheader(f"Two comparisons, {found.noun} by {found.noun}", anchor=False)
    plot, side = st.columns([2, 1], gap="medium")
    with side:
        first, second = _choose_comparison("Across", listed, 0), _choose_comparison("Upward", listed, 1)
        st.caption(
            f"On the dotted line, a {found.noun} has the same effect in both. Click one to plot it above. Two "
            "comparisons that share samples also share their noise, which alone draws the cloud along a diagonal."
        )
    with plot:
        figure = remembered(
            "two", lambda: two_comparisons_figure(results, first, second, gene_label(), marked), first, second, marked
        )
        choose, alt = partial(opened.genes.__setitem__, "all"), "Each gene's effect in one comparison and in another."
        clickable_figure(figure, "two_comparisons", results[first].genes.index, choose, alt)


def _choose_comparison(axis: str, listed: list[Comparison], usual: int) -> Comparison:
    labels = [f"{place}. {one.label}" for place, one in enumerate(listed, 1)]
    chosen = opened_in_design().axes
    label = chosen[axis] if chosen.get(axis) in labels else labels[usual]
    st.selectbox(axis, labels, labels.index(label), **bind(f"axis_{axis}", label, partial(chosen.__setitem__, axis)))
    return listed[labels.index(label)]
