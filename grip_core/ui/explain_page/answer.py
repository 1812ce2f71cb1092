"""The first screen: which pathways go up and down, which genes can't be replaced, and the reasons for doubt."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from grip_core.experiment.summary import ENRICHED
from grip_core.inference import Enrichment, KeyGenes, KeyGroup, Tuning
from grip_core.inference.explain.summary import no_cause
from grip_core.plots.explain.genes import stand_ins_figure
from grip_core.plots.explain.pathways import FIRST_SCREEN, pathways_figure, shown_themes
from grip_core.report.explain_sections import outcome_figure
from grip_core.report.explained import ENRICHMENT_MEANING, PATHWAYS_QUESTION, genes_question, key_genes_meaning
from grip_core.report.wording import tested_sets
from grip_core.ui.controls.binding import bind, change_settings
from grip_core.ui.controls.evidence_link import link_to_evidence
from grip_core.ui.explain_page.state import (
    SET_TO_CHECK,
    Stored,
    change_explain_settings,
    explain_only,
    explain_settings,
    gene_label,
    group_name,
    remembered,
)
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import kept, workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.ui.group_page.from_explain import open_from_explain
from grip_core.ui.many_sets import clickable_figure, show_doubts
from grip_core.wording import counted, joined, listing, quoted, renamed

SCROLL = "scroll_to_open_set"
_MARKERS = 10
_STAND_INS = 10
_MORE_ROOM = 6  # times the first screen's
_SMALL_SET, _MANY_SMALL_SETS = 10, 100  # genes; sets


def show_answer(stored: Stored, unmatched: str | None) -> None:
    """`unmatched` is why the default library doesn't fit the data."""
    found, explain = stored.result, explain_settings()
    _follow_tested_set(stored)
    with st.container(key="answer", gap="xsmall"):
        st.caption(literal(f"{_conditions()} {no_cause(workspace().loaded.dataset.noun)}"))
        # A finding's own warnings stand with its plots.
        of_groups = {text for group in found.key_genes.findings for text in group.warnings} if found.key_genes else ()
        general = replace(found, warnings=tuple(text for text in found.warnings if text not in of_groups))
        notable = found.table.index[found.table["status"] != ""].tolist()
        show_doubts(general, explain, explain.draws, lambda most: change_explain_settings(max_draws=most), notable)
        link_to_evidence(workspace().loaded.dataset)
        _offer_to_reset_tuning()
    left, right = st.columns(2, gap="medium")
    with left.container(key="pathways", gap="xsmall"):
        st.subheader(PATHWAYS_QUESTION, anchor=False, help=ENRICHMENT_MEANING)
        if found.enrichment is None:
            _ask_for_sets(unmatched)
        else:
            _show_pathways(stored, found.enrichment)
    with right.container(key="key_genes", gap="xsmall"):
        st.subheader(genes_question(stored.result.noun), anchor=False, help=key_genes_meaning(stored.result.noun))
        if (key := found.key_genes) is not None:
            (_show_markers if key.too_few else _show_key_genes)(stored, key)


def _conditions() -> str:
    """What the answer is about, since the options are out of sight."""
    space, explain = workspace(), explain_settings()
    settings, covariates = space.settings, space.loaded.source.options.covariates
    parts = [f"Outcome: {space.loaded.dataset.outcome_coding}."]
    if explain.min_size > 1 or explain.max_size:
        sizes = f"{explain.min_size:,} " + (f"to {explain.max_size:,}" if explain.max_size else "or more")
        parts.append(f"Only sets of {sizes} genes.")
    if covariates:
        parts.append(f"Adjusted for {listing(covariates)}.")
    if settings.cluster_column is not None:
        parts.append(f"Samples are in clusters by {quoted(settings.cluster_column)}.")
    elif settings.big_block is not None:
        parts.append(f"Samples are in blocks of {settings.big_block}.")
    return " ".join(parts)


def _offer_to_reset_tuning() -> None:
    if replace(workspace().settings.tuning, averaged_refit=False) != Tuning():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("The tuning has been changed from the default, here or on another page.", width="content")
            st.button("Reset it", "reset_tuning", on_click=lambda: change_settings(tuning=Tuning()), type="tertiary")


def _show_verdict(name: str, is_confirmed: bool, first: str, *rest: str) -> None:
    with st.container(border=True, key=f"verdict_{'found' if is_confirmed else 'unclear'}_{name}"):
        st.markdown("  \n".join([f"**{literal(first)}**", *map(literal, rest)]))


def _ask_for_sets(unmatched: str | None) -> None:
    why = "These data have no gene sets." if unmatched is None else f"Hallmark doesn't fit these data. {unmatched}"
    advice = "Type some genes under *My own list*, or add a gene-set file."
    st.info(f"**This question needs gene sets.** {literal(why)} {advice}", icon=":material/playlist_add:")
    if group := workspace().settings.group:
        label = f"Explain the {counted(len(group), 'feature')} chosen on *Test a group*"
        st.button(label, "explain_group", on_click=explain_only, args=(group,))
    st.page_link("pages/data.py", label="Add gene sets on *Data*", icon=":material/table_view:")


def _show_pathways(stored: Stored, moved: Enrichment) -> None:
    label, names = gene_label(), tested_sets(stored.result).index.tolist()
    opening, is_confirmed = stored.result.opening(label), (moved.table["status"] == ENRICHED).any()
    # A plot of confirmed themes speaks for itself. Without any theme, sets may still be associated: that isn't nothing.
    said = (*opening.pathways, *opening.steps[: not moved.themes])
    below: tuple[str, ...] = ()
    if len(names) == 1:
        said = (*opening.pathways, *opening.steps, *opening.reasons)
    elif is_confirmed:
        said, below = said[:1], said[1:]
    _show_verdict("pathways", is_confirmed, *said)
    plot = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.selectbox(
            "Open a set",
            names,
            None if stored.open_set is None else names.index(stored.open_set),
            placeholder="Click a bar, or choose any set, to see its genes",
            filter_mode="contains",
            label_visibility="collapsed",
            **bind("explain_set", stored.open_set, partial(open_set, stored)),
        )
        has_more = len(remembered("themes", lambda: shown_themes(moved))) < len(moved.themes)
        room = FIRST_SCREEN * (_MORE_ROOM if has_more and st.toggle("More themes", **kept("more_themes")) else 1)
    with plot:
        figure = remembered("pathways", lambda: pathways_figure(moved, label, room), room)
        alt = "The enrichment of each theme of gene sets: up to the right, and down to the left."
        clickable_figure(figure, "pathways", moved.table.index, partial(open_set, stored), alt)
    if below:
        st.caption(literal(" ".join(below)))
    _offer_to_drop_small_sets(moved)


def open_set(stored: Stored, name: str | None) -> None:
    stored.open_set, st.session_state[SCROLL] = name, time.monotonic()


def _follow_tested_set(stored: Stored) -> None:
    """An only set is open. So is one that was chosen on *Test a group* since this result was last on show."""
    name, tested = workspace().settings.set_name or "", tested_sets(stored.result).index
    if len(tested) == 1:
        stored.open_set = tested[0]
    elif stored.followed_set not in (None, name) and name in tested:
        stored.open_set = name
    stored.followed_set = name


def _offer_to_drop_small_sets(moved: Enrichment) -> None:
    sizes = moved.table.loc[moved.table["reason"] == "", "size"]
    if explain_settings().min_size == 1 and _MANY_SMALL_SETS <= (small := (sizes < _SMALL_SET).sum()) < len(sizes):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"{small:,} of the {len(sizes):,} sets have under {_SMALL_SET} genes in your data. They say little "
                "about their process, and make every discovery harder."
            )
            st.button(
                "Leave them out", "drop_small_sets", on_click=lambda: change_explain_settings(min_size=_SMALL_SET)
            )


def _show_key_genes(stored: Stored, key: KeyGenes) -> None:
    label, groups, markers = gene_label(), key.groups, key.markers.table
    leader = stored.genes.get("key", next(iter(groups)))
    group, leaders = groups[leader], [label(finding.leader) for finding in key.findings]
    headline = (
        f"{counted(len(leaders), 'finding')}, led by {joined(leaders, 5)}." if leaders else key.sentences(label)[0]
    )
    _show_verdict(
        "genes", group.status == "finding" and not group.shared_drivers, headline, key.describe(leader, label)
    )
    if len(groups) > 1:
        _choose_gene(stored, leader, {gene: _title(group) for gene, group in groups.items()})
    left, right = st.columns(2, gap="xsmall")
    with left:
        _show_against_outcome(leader)
    with right:
        figure = remembered("stand_ins", lambda: stand_ins_figure(key, leader, label, _STAND_INS), leader)
        show_figure(figure, "stand_ins", alt="How closely the nearest genes follow the leading gene.")
    show_warnings(renamed(warning, feature=label) for warning in group.warnings)
    if len(group.members) > _STAND_INS + 1:
        st.caption(literal(f"The whole group: {joined(map(label, group.members))}."))
    strongest = joined(map(label, markers.index[markers["q"] <= key.alpha][:_MARKERS]))
    if strongest:
        st.caption(literal(f"The strongest markers, each on its own: {strongest}."))
    with st.container(horizontal=True, gap="xsmall"):
        show_links("group", group_name(leader), group.members, group.pvalue, is_key_group=True)
        download_table(workspace().loaded.labelled(key.table), "key_genes", label="Download")


def _title(group: KeyGroup) -> str:
    name = literal(gene_label()(group.leader))
    if group.status == "finding":
        return f"**{name}** · finding ⚠" if group.shared_drivers else f"**{name}** · finding"
    return f"{name} · {'only a lead' if group.status == 'lead' else group.status}"


def _show_markers(stored: Stored, key: KeyGenes) -> None:
    """All that a small study can say of single genes."""
    label, markers = gene_label(), key.markers.table
    gene, passing = stored.genes.get("key", markers.index[0]), (markers["q"] <= key.alpha).sum()
    detail = f"{passing:,} of the {key.genes:,} genes are markers (q ≤ {key.alpha:g}). The strongest:"
    if not passing:
        detail = "No gene clearly goes with the outcome even on its own. The nearest, which may be chance:"
    _show_verdict("genes", False, key.sentences(label)[0], detail)
    arrows = {gene: f"{literal(label(gene))} {'↑' if z > 0 else '↓'}" for gene, z in markers["z"][:_MARKERS].items()}
    _choose_gene(stored, gene, arrows)
    _show_against_outcome(gene)
    st.caption(literal(f"{label(gene)} is {markers.at[gene, 'direction']} (q = {markers.at[gene, 'q']:.2g})."))


def _choose_gene(stored: Stored, gene: str, titles: dict[Any, str]) -> None:
    options: dict[str, Any] = {"required": True, "format_func": titles.get, "label_visibility": "collapsed"}
    choice = bind("key_gene", gene, lambda chosen: stored.genes.update(key=chosen))
    st.pills("The gene to plot", list(titles), default=gene, **options, **choice)


def _show_against_outcome(gene: str) -> None:
    def draw() -> Any:
        figure = outcome_figure(workspace().loaded.dataset, gene, gene_label())
        legend = {"title_side": "top", "tracegroupgap": 0, "font_size": 11, "x": -0.25}
        return figure.update_layout(height=290, margin={"l": 48, "r": 4, "t": 28}, legend=legend)

    show_figure(remembered("key_gene", draw, gene), "key_gene", alt="The gene's values against the outcome.")


def show_links(part: str, name: str, members: tuple[str, ...], pvalue: float, *, is_key_group: bool = False) -> None:
    """Buttons that take a set, or a key gene's group, to the pages for looking closer."""
    with st.container(horizontal=True, gap="xsmall", width="content"):
        if st.button("Test a group", f"test_{part}", help=f"Opens this {part} there, with the method's controls."):
            open_from_explain(name, members, pvalue, is_key_group=is_key_group)
        if st.button("Can I trust it?", f"trust_{part}", help=f"Checks how often a test of this {part} would mislead."):
            workspace().results[SET_TO_CHECK] = name
            st.switch_page("pages/can_i_trust_it.py")
