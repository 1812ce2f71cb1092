"""Below the answer: all the genes, all the sets with the last step on request, and the background."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.inference import STEP_NAMES, STEP_QUESTIONS, STEPS, Explanation
from grip_core.inference.explain.steps import FEWEST_FOR_FINDINGS
from grip_core.plots.explain.genes import volcano_figure
from grip_core.plots.explain.sets import STEPS_MEANING, steps_figure
from grip_core.report.explain_sections import outcome_figure
from grip_core.report.explained import (
    ENRICHMENT_MEANING,
    GENES_MEANING,
    VOLCANO_MEANING,
    key_genes_meaning,
    sets_table,
    thresholds,
)
from grip_core.report.wording import tested_sets
from grip_core.ui.controls.hypothesis import split_names
from grip_core.ui.controls.sets import computing
from grip_core.ui.explain_page.answer import open_set
from grip_core.ui.explain_page.state import (
    LAST_STEP,
    Stored,
    current_key,
    duration,
    explain_settings,
    gene_label,
    remembered,
    show_progress,
    start_last_step,
)
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_notes
from grip_core.ui.many_sets import clickable_figure, clickable_table, search_box, show_sets
from grip_core.wording import counted, listing

_MOST_MARKED = 50
_EFFECT_MEANING = "For two classes on a log scale, the log fold change. For survival, above 0 means shorter survival."
_IN_THE_DOWNLOAD = ["z", "t", "low", "high", "mean", "marks"]
_MOVING = ["size", "weighted_enrichment", "q_enriched", "status", "set_direction", "theme"]
_RELATIVES = {
    "alone": "It is the question of globaltest, and of limma's fry and roast. Where many genes change, most sets pass.",
    "factors": "Batch, cell mixture or growth can move thousands of genes together. They are taken out first.",
    "others": "It is GRIP's question, and it names the genes that carry a set. Few sets pass it.",
}


@st.fragment
def show_all_genes(stored: Stored) -> None:
    """Typing in the search box redraws only this."""
    found, loaded, gene = stored.result, workspace().loaded, stored.genes.get("all")
    genes = remembered("genes", lambda: loaded.labelled(found.genes))

    def choose(chosen: str) -> None:
        stored.genes["all"] = chosen

    st.subheader("All the genes", anchor=False)
    st.caption(f"{VOLCANO_MEANING} Click a gene to plot it.")
    left, right = st.columns(2, gap="medium")
    with right:
        with st.container(horizontal=True, vertical_alignment="center"):
            query = search_box("genes", "Symbols or IDs")
            download_table(genes, "all_genes")
        search = search_genes(genes, query) if query else None
        if len(table := genes.loc[search.whole + search.partly] if search else genes):
            clickable_table(
                table.drop(columns=_IN_THE_DOWNLOAD, errors="ignore"),
                "genes",
                gene_columns(),
                choose,
                "The genes, the strongest first.",
            )
        if search:
            st.caption(literal(_describe_search(search, len(genes))))
    with left:
        marked = tuple(search.whole[:_MOST_MARKED]) if search else () if gene is None else (gene,)
        figure = remembered("volcano", lambda: volcano_figure(found, gene_label(), marked), marked)
        clickable_figure(figure, "volcano", genes.index, choose, "Each gene's effect against its evidence.")
    if gene is not None:
        with right:
            figure = outcome_figure(loaded.dataset, gene, loaded.label)
            show_figure(figure, "chosen_gene", alt="The chosen gene's values against the outcome.")


@dataclass(frozen=True)
class GeneSearch:
    whole: list[str]  # the genes that the query names
    partly: list[str]  # other genes, whose names contain one of its words
    absent: list[str]  # its words that name no gene


class _InAnyCase(set[str]):
    def __contains__(self, name: object) -> bool:
        return super().__contains__(str(name).casefold())


def search_genes(genes: pd.DataFrame, query: str) -> GeneSearch:
    """By ID or symbol, in any case. An ID such as "P01;P02" answers to each of its parts."""
    names = {
        gene: {part.strip() for name in (gene.casefold(), symbol.casefold()) for part in (name, *name.split(";"))}
        for gene, symbol in zip(genes.index, genes.get("symbol", genes.index), strict=True)
    }
    known = set().union(*names.values())
    wanted = {word.casefold(): word for word in split_names(query, _InAnyCase(known))}
    whole = [gene for gene, own in names.items() if not own.isdisjoint(wanted)]
    others = {gene: " ".join(own) for gene, own in names.items() if own.isdisjoint(wanted)}
    partly = [gene for gene, text in others.items() if any(word in text for word in wanted)]
    return GeneSearch(whole, partly, [word for folded, word in wanted.items() if folded not in known])


def _describe_search(search: GeneSearch, tested: int) -> str:
    sentences = []
    if search.absent:
        sentences.append(f"Not among the {tested:,} genes that were tested: {listing(search.absent, _MOST_MARKED)}.")
    if search.partly:
        sentences.append(
            f"The table ends with {counted(len(search.partly), 'gene')} whose names only contain what you typed."
        )
    return " ".join(sentences)


def gene_columns() -> dict[str, Any]:
    """For every table of genes."""
    number, text = st.column_config.NumberColumn, st.column_config.TextColumn
    return {
        "feature": text("Gene"),
        "symbol": text("Symbol"),
        "effect": number("Effect", format="%.3g", help=_EFFECT_MEANING, width=66),
        "p": number("p", format="%.2g", help="For this gene alone.", width=66),
        "q": number("q", format="%.2g", help="Allows for all the genes.", width=66),
        "role": text("Role"),
        "p_alone": number("p alone", format="%.2g", help=f"On its own. {GENES_MEANING}", width=66),
        "p_others": number(
            "p given", format="%.2g", help=f"Given the genes outside the set. {GENES_MEANING}", width=66
        ),
        "direction": text("Direction"),
        "accounted_for_by": text("Accounted for by", help="What, outside the set, tells much the same as a passenger."),
    }


def show_all_sets(stored: Stored) -> None:
    found, loaded, action = stored.result, workspace().loaded, partial(open_set, stored)
    if found.enrichment is None:
        return
    st.subheader("All the sets, step by step", anchor=False)
    opening, tested = found.opening(gene_label()), tested_sets(found)
    st.markdown(literal(" ".join((*opening.steps, *opening.reasons))))
    if not found.complete:
        _offer_last_step(stored, tested.index)
    elif len(tested) > 1 and found.has_room_for_last_step:
        st.caption(STEPS_MEANING)
        figure = remembered("steps", lambda: steps_figure(found, gene_label()))
        clickable_figure(figure, "explain_steps", found.table.index, action, "Each gene set's q-value at each step.")
    steps = remembered("sets", lambda: sets_table(loaded, found), found.complete).drop(
        columns=[*_MOVING, "enrichment"], errors="ignore"
    )
    order = found.ranked.index.intersection(tested.index, sort=False)
    show_sets(found, tested[_MOVING].join(steps).loc[order], "explain", action)
    st.caption(f"Click a set to open it. {thresholds(found)}")


def _offer_last_step(stored: Stored, names: pd.Index) -> None:
    if show_progress(LAST_STEP, current_key()):
        return
    found = stored.result
    time = remembered("duration", lambda: duration(found.members[name] for name in names), *computing().values())
    worth = "It seldom changes the answers above."
    if found.background.samples < FEWEST_FOR_FINDINGS:
        worth = f"With under {FEWEST_FOR_FINDINGS} samples it gives p-values, but no findings."
    with st.container(horizontal=True, vertical_alignment="center"):
        label = f"Take the last step for all {len(names):,} sets"
        st.button(label, "start_last_step", on_click=start_last_step, args=(stored,), icon=":material/play_arrow:")
        st.caption(f"GRIP then asks whether each set adds to all the other genes, in {time}. {worth}")


def show_background(found: Explanation) -> None:
    loaded, group = workspace().loaded, explain_settings().group
    st.page_link("pages/report.py", label="Take it away as a report", icon=":material/description:")
    with st.expander("What is asked here, and how it relates to GSEA, limma and globaltest"):
        st.markdown(f"**Pathways.** {ENRICHMENT_MEANING}\n\n**Key {found.noun}s.** {key_genes_meaning(found.noun)}")
        for place, (column, step) in enumerate(zip(st.columns(len(STEPS), border=True), STEPS, strict=True), 1):
            column.markdown(f"**{place}. {STEP_NAMES[step]}**  \n{STEP_QUESTIONS[step]}")
            column.caption(_RELATIVES[step])
        lesson = {"lesson": "three-questions"}
        st.page_link(
            "pages/learn.py", label="A lesson on the three steps", query_params=lesson, icon=":material/school:"
        )
    with st.expander("How the genes were matched, and other notes"):
        matching = (
            loaded.dataset.resolve_group(group)[1]
            if group
            else (*loaded.notes, *loaded.set_warnings(tested_sets(found).index))
        )
        show_notes((*matching, *found.notes, f"Seed {found.seed}; {counted(found.bootstrap.draws, 'draw')}."))
