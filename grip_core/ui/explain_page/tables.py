"""Below the answer: all the genes, all the sets with the last step on request, and the background."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.experiment.summary import ENRICHED, LARGE_STUDY, STANDS_OUT
from grip_core.inference import STEP_NAMES, STEP_QUESTIONS, STEPS, Enrichment, Explanation
from grip_core.inference.explain.steps import UNDECIDED
from grip_core.plots.explain.genes import volcano_figure
from grip_core.plots.explain.sets import STEPS_MEANING, steps_figure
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
    Answer,
    Stored,
    current_key,
    duration,
    explain_settings,
    gene_label,
    is_small_study,
    remembered,
    show_progress,
    start_last_step,
)
from grip_core.ui.explain_page.values import gene_values_figure
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_notes
from grip_core.ui.many_sets import Open, clickable_figure, clickable_table, search_box, show_sets
from grip_core.wording import counted, listing

_MOST_MARKED = 50
_EFFECT_MEANING = "For two classes on a log scale, the log fold change. For survival, above 0 means shorter survival."
_GENE_COLUMNS = ["symbol", "effect", "p", "q", "direction"]  # the download has more
_MOVING = ["size", "weighted_enrichment", "q_enriched", "verdict", "set_direction", "theme"]
_VERDICTS = {ENRICHED: "enriched", STANDS_OUT: "stands out, but not confirmed", "": "not enriched"}
_RELATIVES = {
    "alone": "It is the question of globaltest, and of limma's fry and roast. Where many genes change, most sets pass.",
    "factors": "Batch, cell mixture or growth can move thousands of genes together. They are taken out first.",
    "others": "It is GRIP's question, and it names the genes that carry a set. Few sets pass it.",
}


@st.fragment
def show_all_genes(answer: Answer) -> None:
    """Typing in the search box redraws only this."""
    found, loaded, chosen = answer.found, workspace().loaded, answer.opened.genes
    genes = remembered("genes", lambda: loaded.labelled(found.genes))
    gene = chosen.get("all") if chosen.get("all") in genes.index else None
    choose = partial(chosen.__setitem__, "all")

    st.subheader(f"All the {found.noun}s", anchor=False)
    st.caption(f"{VOLCANO_MEANING} Click a gene to plot it.")
    left, right = st.columns(2, gap="medium")
    with right:
        with st.container(horizontal=True, vertical_alignment="center"):
            search = pick_genes(genes)
            download_table(genes, "all_genes")
        if len(table := genes.loc[search.whole + search.partly] if search else genes):
            clickable_table(readable_genes(table), "genes", gene_columns(), choose, "The genes, the strongest first.")
        if search:
            st.caption(literal(describe_search(search, len(genes))))
    with left:
        marked = marked_genes(search, gene)
        figure = remembered("volcano", lambda: volcano_figure(found, gene_label(), marked), marked)
        clickable_figure(figure, "volcano", genes.index, choose, "Each gene's effect against its evidence.")
    if gene is not None:
        with right:
            figure = gene_values_figure(gene, loaded.label)
            show_figure(figure, "chosen_gene", alt="The chosen gene's values against the outcome.")


@dataclass(frozen=True)
class GeneSearch:
    whole: list[str]  # the genes that the query names
    partly: list[str]  # other genes, whose names contain one of its words
    absent: list[str]  # its words that name no gene


def pick_genes(genes: pd.DataFrame) -> GeneSearch | None:
    """One box for the whole page: its genes are named in every plot of genes, in every comparison."""
    query = search_box("genes", "Find and label: TP53, MYC, …")
    return search_genes(genes, query) if query else None


def marked_genes(search: GeneSearch | None, clicked: str | None) -> tuple[str, ...]:
    return tuple(search.whole[:_MOST_MARKED]) if search else () if clicked is None else (clicked,)


def readable_genes(genes: pd.DataFrame) -> pd.DataFrame:
    """An effect without an interval rests on values that were filled in, so its direction says all there is."""
    shown = genes.assign(effect=genes["effect"].where(genes["low"].notna() | (genes["t"] == 0)))
    return shown[shown.columns.intersection(_GENE_COLUMNS)]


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


def describe_search(search: GeneSearch, tested: int) -> str:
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


def show_all_sets(answer: Answer) -> None:
    """A set has one verdict: its enrichment, and then whether it is a finding of the last step."""
    if answer.moved is None:
        return
    tested, action = answer.tested, partial(open_set, answer.opened)
    moving = tested.assign(verdict=tested["status"].map(_VERDICTS), set_direction=tested["direction"])[_MOVING]
    if answer.steps is None:
        st.subheader("All the sets", anchor=False)
        show_sets(answer.moved, moving, "explain", action)
        st.caption("Click a set to open it.")
    else:
        _show_steps_of_sets(answer.steps, moving, action)


def _show_steps_of_sets(stored: Stored, moving: pd.DataFrame, action: Open) -> None:
    found, loaded = stored.result, workspace().loaded
    st.subheader("All the sets, step by step", anchor=False)
    opening, tested = found.opening(gene_label()), tested_sets(found)
    st.markdown(literal(" ".join((*opening.steps, *opening.reasons))))
    if not found.complete:
        _offer_last_step(stored, tested.index)
    elif len(tested) > 1 and found.has_room_for_last_step:
        st.caption(STEPS_MEANING)
        figure = remembered("steps", lambda: steps_figure(found, gene_label()))
        clickable_figure(figure, "explain_steps", found.table.index, action, "Each gene set's q-value at each step.")
    steps = remembered("sets", lambda: sets_table(loaded, found), found.complete)
    table = moving.join(steps.drop(columns=_MOVING, errors="ignore"), how="inner")
    for name in table.index[table.index.isin(list(found.carriers)) | (tested["verdict"][table.index] == UNDECIDED)]:
        table.at[name, "verdict"] = f"{table.at[name, 'verdict']}; {tested.at[name, 'verdict']}"
    show_sets(found, table, "explain", action)
    st.caption(f"Click a set to open it. {thresholds(found)}")


def _offer_last_step(stored: Stored, names: pd.Index) -> None:
    if show_progress(LAST_STEP, current_key()):
        return
    found = stored.result
    time = remembered("duration", lambda: duration(found.members[name] for name in names), *computing().values())
    with st.container(horizontal=True, vertical_alignment="center"):
        label = f"Take the last step for all {len(names):,} sets"
        st.button(label, "start_last_step", on_click=start_last_step, args=(stored,), icon=":material/play_arrow:")
        st.caption(
            f"GRIP then asks whether each set adds to all the other genes, in {time}. It seldom changes the answers "
            "above."
        )


def show_background(found: Explanation | Enrichment, has_steps: bool) -> None:
    loaded, group = workspace().loaded, explain_settings().group
    st.page_link("pages/report.py", label="Take it away as a report", icon=":material/description:")
    with st.expander("What is asked here, and how it relates to GSEA, limma and globaltest"):
        st.markdown(f"**Pathways.** {ENRICHMENT_MEANING}\n\n**Single {found.noun}s.** {VOLCANO_MEANING}")
        if has_steps:
            _describe_steps(found.noun)
        elif is_small_study():
            st.markdown(f"Key {found.noun}s and GRIP's own steps need at least {LARGE_STUDY} samples.")
    with st.expander("How the genes were matched, and other notes"):
        tested = found.table.index[found.table["reason"] == ""]
        matching = loaded.dataset.resolve_group(group)[1] if group else (*loaded.notes, *loaded.set_warnings(tested))
        show_notes((*matching, *found.notes))
        if isinstance(found, Explanation):
            show_notes([f"Seed {found.seed}; {counted(found.bootstrap.draws, 'draw')}."])


def _describe_steps(noun: str) -> None:
    st.markdown(f"**Key {noun}s.** {key_genes_meaning(noun)}")
    for place, (column, step) in enumerate(zip(st.columns(len(STEPS), border=True), STEPS, strict=True), 1):
        column.markdown(f"**{place}. {STEP_NAMES[step]}**  \n{STEP_QUESTIONS[step]}")
        column.caption(_RELATIVES[step])
    lesson = {"lesson": "three-questions"}
    st.page_link("pages/learn.py", label="A lesson on the three steps", query_params=lesson, icon=":material/school:")
