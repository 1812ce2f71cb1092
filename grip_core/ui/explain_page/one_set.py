"""The set that is open: where its genes rank, its scores, its three steps and, a click further, each gene."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.analysis import Loaded
from grip_core.inference import STEP_NAMES, STEPS, Enrichment, Explanation, SetDetail, Stability
from grip_core.plots.explain.genes import (
    ADJUSTED_MEANING,
    ROLES_MEANING,
    adjusted_gene_figure,
    roles_figure,
)
from grip_core.plots.explain.heat_map import NAMED_GENES, heat_map, heat_map_meaning, moving_genes_heat_map
from grip_core.plots.explain.pathways import BARCODE_MEANING, barcode_figure
from grip_core.plots.explain.stability import stability_figure
from grip_core.plots.survival import TERTILES_MEANING, survival_figure, tertiles_figure
from grip_core.report.explained import GENES_MEANING, gene_table, how_it_moves, roles, shown_genes, steps_table
from grip_core.ui.controls.binding import bind
from grip_core.ui.explain_page.answer import SCROLL, show_links
from grip_core.ui.explain_page.state import (
    LEAVING_OUT,
    Answer,
    Opened,
    Stored,
    current_key,
    duration,
    explain_settings,
    gene_label,
    remembered,
    show_progress,
    start_leaving_out,
    whole_dataset,
)
from grip_core.ui.explain_page.tables import gene_columns, readable_genes
from grip_core.ui.explain_page.values import SCORE_MEANING, gene_values_figure, scores_figure
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.shell import folded, showing_errors
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.ui.many_sets import clickable_figure, clickable_table
from grip_core.wording import counted, renamed

_NAMED_OUTSIDERS = 3
_NOTABLE_PATTERNS = 0.25  # of a passenger's association


def show_open_set(answer: Answer) -> None:
    loaded, name, opened = workspace().loaded, answer.opened.open_set, answer.opened
    if name is None or answer.moved is None:
        return
    with st.container(key="open_set", border=True), showing_errors():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.header(literal(name), anchor=False)
            if len(answer.tested) > 1:
                close = partial(setattr, opened, "open_set", None)
                st.button("Close", "close_set", on_click=close, icon=":material/close:", type="tertiary")
        _show_enrichment(answer.moved, opened, name)
        _scroll_here()
        lost = () if explain_settings().group else loaded.set_warnings([name])
        doubts = answer.steps.result.warnings_by_set[name] if answer.steps else ()
        show_warnings(renamed(doubt, feature=loaded.label) for doubt in (*doubts, *lost))
        if (stored := answer.steps) is None:
            folded("Its genes, sample by sample", "gene_by_gene", partial(_show_members, answer.moved, name))
            return
        found = stored.result
        with st.spinner("Taking the three steps for this set…", show_time=True):
            detail = found.detail(name)
        _show_steps(found, name)
        if found.has_room_for_last_step:
            show_links("set", name, found.members[name], detail.pvalue)
        folded("Gene by gene, and sample by sample", "gene_by_gene", lambda: _show_genes(stored, detail))


def _scroll_here() -> None:
    place = st.container(key="script_scroll")
    if stamp := st.session_state.pop(SCROLL, None):
        # The stamp makes it a new script, which the browser runs again.
        script = f"<script>/* {stamp} */ document.querySelector('.st-key-open_set').scrollIntoView()</script>"
        place.html(script, unsafe_allow_javascript=True)


def _show_enrichment(moved: Enrichment, opened: Opened, name: str) -> None:
    st.markdown(literal(how_it_moves(moved, name, gene_label())))
    left, right = st.columns(2, gap="medium")
    with left:
        figure = remembered("barcode", lambda: barcode_figure(moved, name, gene_label()), name)
        show_figure(figure, "barcode", alt="Where the set's genes lie in the ranking of all the genes.")
        st.caption(BARCODE_MEANING)
    with right:
        figure = remembered("scores", lambda: scores_figure(moved, name).update_layout(height=280), name)
        show_figure(figure, "set_scores", alt="The set's score in each sample.")
        st.caption(SCORE_MEANING)
    if not (leading := list(moved.table.at[name, "leading_genes"])):
        st.markdown("None of its genes clearly moves the set's way.")
        return
    label, left, right = workspace().loaded.label, *st.columns(2, gap="medium")
    gene = opened.genes["leading"] if opened.genes.get("leading") in leading else leading[0]
    with left:
        columns = gene_columns() | {"feature": st.column_config.TextColumn("Leading gene")}
        table, choose = readable_genes(moved.genes.loc[leading]), partial(opened.genes.__setitem__, "leading")
        clickable_table(table.drop(columns="p"), "leading", columns, choose, "The genes that move furthest.", label)
    with right:
        show_figure(gene_values_figure(gene, label), "leading_gene", alt="The chosen leading gene's values.")


def _show_members(moved: Enrichment, name: str) -> None:
    scores = moved.scores(name)
    genes = moved.genes[moved.genes.index.isin(scores.index[scores["member"]])]
    figure = remembered(
        "members",
        lambda: moving_genes_heat_map(whole_dataset(), genes, gene_label(), None, NAMED_GENES, moved.alpha),
        name,
    )
    if len(genes) > NAMED_GENES:
        st.caption(f"The {NAMED_GENES} that move most of its {len(genes):,}, so some pattern would show by chance.")
    show_figure(figure, "heat_map", alt="A heat map of the set's genes.")
    download_table(workspace().loaded.labelled(genes), "genes", label="Download the set's genes")


def _show_steps(found: Explanation, name: str) -> None:
    st.caption("Enrichment compares the set with the other genes. GRIP's three steps ask other questions of it.")
    rows = steps_table(found, name).to_dict("records")
    for place, (column, step, row) in enumerate(zip(st.columns(len(STEPS), border=True), STEPS, rows, strict=True), 1):
        with column.container(gap="xsmall"):
            st.markdown(f"**{place}. {STEP_NAMES[step]}**")
            st.caption(row["question"])
            numbers = [f"{kind} = {row[f'{kind}value']:.2g}" for kind in "qp" if pd.notna(row.get(f"{kind}value"))]
            st.markdown(" · ".join([f"**{row['answer'].capitalize()}**", *numbers]))
            if step == "factors" and not found.factors:
                st.caption("No broad pattern was taken out, so this repeats the first step.")


def _show_genes(stored: Stored, detail: SetDetail) -> None:
    found, loaded = stored.result, workspace().loaded
    sentences = [
        _directions(detail, found.alpha),
        *roles(loaded, found, detail.name),
        *_outsiders(loaded, found, detail),
    ]
    st.markdown("\n".join(f"- {literal(sentence)}" for sentence in sentences))
    _show_roles(stored, detail)
    _show_gene(stored, detail)
    _show_heat_map(detail, found.complete)
    _show_stability(stored, detail.name)


def _directions(detail: SetDetail, alpha: float) -> str:
    genes = detail.genes
    counts = genes.loc[genes["p_alone"] <= alpha, "direction"].value_counts()
    if counts.empty:
        return f"Of its {counted(len(genes), 'gene')}, none stands out on its own."
    ways = "; ".join(f"{count:,} {'is' if count == 1 else 'are'} {words}" for words, count in counts.items())
    if len(counts) == 1:
        ways = {1: "it is", 2: "both are"}.get(counts.sum(), "all are") + f" {counts.index[0]}"
    verb = "stands out on its" if counts.sum() == 1 else "stand out on their"
    return f"Of its {counted(len(genes), 'gene')}, {counts.sum():,} {verb} own: {ways}."


def _outsiders(loaded: Loaded, found: Explanation, detail: SetDetail) -> Iterator[str]:
    """What, outside the set, tells the same as its passengers."""
    passengers = detail.genes[detail.genes["role"] == "passenger"]
    outside = Counter(gene for genes in passengers["accounted_for_by"] for gene in genes)
    parts = []
    if outside:
        named = [
            f"{loaded.label(gene)} (for {count:,} of them)" if count > 1 else loaded.label(gene)
            for gene, count in outside.most_common(_NAMED_OUTSIDERS)
        ]
        parts.append(f"Genes outside the set that partly account for the passengers: {', '.join(named)}.")
    if found.factors and (share := passengers["pattern_share"].median()) >= 0.1:
        parts.append(f"The broad patterns account for about {min(share, 1):.0%} of a typical passenger's association.")
    if parts:
        yield " ".join(parts)


def _show_roles(stored: Stored, detail: SetDetail) -> None:
    loaded, found = workspace().loaded, stored.result

    def choose(gene: str) -> None:
        stored.opened.genes["set", detail.name] = gene

    place: Any = st.container()
    if not detail.adjusted_genes.empty:
        place.subheader("Carriers and passengers", anchor=False)
        place.caption(f"{ROLES_MEANING} Click a gene to plot it below.")
        left, place = st.columns([2, 3])
        with left:
            figure = remembered("roles", lambda: roles_figure(detail, gene_label()), detail.name, found.complete)
            alt = "Each gene's evidence on its own, against its evidence given the genes outside the set."
            clickable_figure(figure, "gene_roles", detail.genes.index, choose, alt)
    with place:
        table = gene_table(loaded, found, detail.name).loc[_by_role(detail)]
        shown = shown_genes(table.assign(symbol="", accounted_for_by=_accounts(table)), detail.carriers)
        clickable_table(shown, "set_genes", gene_columns(), choose, "The set's genes, carriers first.", loaded.label)
        download_table(table, "genes", label="Download the set's genes")


def _accounts(genes: pd.DataFrame) -> list[str]:
    return [
        ", ".join(filter(None, [f"broad patterns ({min(share, 1):.0%})", outside]))
        if share >= _NOTABLE_PATTERNS
        else outside
        for share, outside in zip(genes["pattern_share"], genes["accounted_for_by"], strict=True)
    ]


def _show_gene(stored: Stored, detail: SetDetail) -> None:
    loaded, genes = workspace().loaded, _by_role(detail).tolist()
    dataset, gene = loaded.dataset, stored.opened.genes.get(("set", detail.name)) or genes[0]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("One gene against the outcome", anchor=False, width="content")
        st.selectbox(
            "Gene",
            genes,
            genes.index(gene),
            format_func=loaded.label,
            label_visibility="collapsed",
            width=280,
            **bind("explain_gene", gene, lambda chosen: stored.opened.genes.update({("set", detail.name): chosen})),
        )
    row, (left, right) = detail.genes.loc[gene], st.columns(2)
    with left:
        st.markdown(_lean("As measured", row["direction"], row["p_alone"], stored.result.alpha))
        show_figure(
            gene_values_figure(gene, loaded.label, curves=False),
            "gene_raw",
            alt="The gene's values against the outcome.",
        )
    with right:
        if gene in detail.adjusted_genes:
            st.markdown(_lean("Given the other genes", row["direction_others"], row["p_others"], stored.result.alpha))
            figure = adjusted_gene_figure(dataset, detail, gene, loaded.label)
            show_figure(figure, "gene_adjusted", alt="The gene against the outcome, given the other genes.")
            st.caption(ADJUSTED_MEANING)
        elif stored.result.has_room_for_last_step:
            st.info("Nothing is left of this gene once the other genes and the broad patterns are allowed for.")
    st.caption(GENES_MEANING)
    if dataset.outcome_kind == "survival":
        left, right = st.columns([5, 3])
        with left:
            show_figure(tertiles_figure(dataset, gene, loaded.label), "survival_by_gene", alt="Survival by the gene.")
        with right:
            show_figure(survival_figure(dataset), "survival", alt="The Kaplan-Meier curve of all the samples.")
        st.caption(f"Kaplan-Meier curves. {TERTILES_MEANING}")


def _by_role(detail: SetDetail) -> pd.Index:
    """Those that add something, and then the rest by their own association: their order at the last step is chance."""
    genes = detail.genes
    carriers, contributors = (genes.index[genes["role"] == role] for role in ("carrier", "contributor"))
    return carriers.append([contributors, genes["statistic_alone"].abs().sort_values(ascending=False).index]).unique()


def _lean(view: str, direction: str, pvalue: float, alpha: float) -> str:
    return f"**{view}:** {literal(direction) if pvalue <= alpha else 'no clear trend'} (p = {pvalue:.2g})"


def _show_heat_map(detail: SetDetail, complete: bool) -> None:
    size = len(detail.genes)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("The set, sample by sample", anchor=False, width="content")
        most = None if size > NAMED_GENES and st.toggle(f"All {size:,} genes", key="whole_heat_map") else NAMED_GENES
    st.caption(heat_map_meaning(whole_dataset(), detail, most))
    figure = remembered(
        "heat_map", lambda: heat_map(whole_dataset(), detail, gene_label(), most), detail.name, most, complete
    )
    show_figure(figure, "heat_map", alt="A heat map of the set's genes, with the samples in order of the outcome.")


def _show_stability(stored: Stored, name: str) -> None:
    st.subheader("Does it rest on one sample?", anchor=False)
    if name in stored.stabilities:
        _show_left_out(stored, stored.stabilities[name])
    elif not show_progress(LEAVING_OUT, (current_key(), name)):
        samples, start = stored.result.background.samples, partial(start_leaving_out, stored, name)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(
                "Leave out each sample in turn", "start_leaving_out", on_click=start, icon=":material/play_arrow:"
            )
            time = duration([stored.result.members[name]], samples)
            st.caption(f"This repeats the set's three steps {samples:,} times, in {time}.")


def _show_left_out(stored: Stored, stability: Stability) -> None:
    steps = [step for step in STEPS if stability.table[f"p_{step}"].notna().any()]
    if not steps:
        st.info(stability.summary())
        return
    evidence = stored.result.evidence.loc[stability.name]
    furthest = next((step for step in reversed(steps) if evidence[step] in ("passes", "borderline")), steps[0])
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        step = st.segmented_control(
            "Step",
            steps,
            default=furthest,
            required=True,
            format_func=lambda step: f"{STEPS.index(step) + 1}. {STEP_NAMES[step]}",
            label_visibility="collapsed",
            key=f"stability_step_{id(stability)}",
        )
        download_table(stability.table, "leave_one_out", label="Download the runs")
    st.markdown(f"**{STEP_NAMES[step]}.** {literal(stability.summary(step))}")
    show_figure(stability_figure(stability, step), "leave_one_out", alt="The set's p-value without each sample.")
    st.caption(
        "These p-values are the set's own, with no allowance for the other sets. Check a sample that matters for a "
        "fault; that it matters is no reason to drop it."
    )
