"""The first screen of one outcome: which pathways go up and down, which genes matter, and the reasons for doubt."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from grip_core.data.intensities import seen_only_in
from grip_core.experiment.summary import ENRICHED, FEWEST_MOVING, gene_sentences, one_sided_sentences
from grip_core.inference import Enrichment, Explanation, KeyGenes, KeyGroup, Tuning
from grip_core.inference.explain.summary import no_cause
from grip_core.plots.explain.genes import stand_ins_figure
from grip_core.plots.explain.heat_map import MOVING_GENES, moving_genes_heat_map
from grip_core.plots.explain.pathways import FIRST_SCREEN, pathways_figure, shown_themes
from grip_core.report.explained import (
    ENRICHMENT_MEANING,
    PATHWAYS_QUESTION,
    VOLCANO_MEANING,
    genes_question,
    key_genes_meaning,
)
from grip_core.ui.controls.binding import bind, change_settings
from grip_core.ui.controls.evidence_link import link_to_evidence
from grip_core.ui.explain_page.state import (
    EXPLANATIONS,
    SET_TO_CHECK,
    Answer,
    Opened,
    change_explain_settings,
    current_comparisons,
    current_key,
    explain_only,
    explain_settings,
    gene_label,
    group_name,
    is_small_study,
    remembered,
    start_explaining,
    whole_dataset,
)
from grip_core.ui.explain_page.values import gene_values_figure
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import kept, workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.ui.group_page.from_explain import open_from_explain
from grip_core.ui.many_sets import clickable_figure, show_data_doubts, show_doubts
from grip_core.wording import counted, joined, listing, quoted, renamed

SCROLL = "scroll_to_open_set"
_MARKERS = 10
_STAND_INS = 10
_MORE_ROOM = 6  # times the first screen's
_SMALL_SET, _MANY_SMALL_SETS = 10, 100  # genes; sets


def show_answer(answer: Answer, unmatched: str | None) -> None:
    """`unmatched` is why the default library doesn't fit the data."""
    noun, key = answer.found.noun, answer.steps.result.key_genes if answer.steps else None
    _follow_tested_set(answer)
    with st.container(key="answer", gap="xsmall"):
        st.caption(literal(f"{_question()} {conditions()} {no_cause(noun)}"))
        _show_doubts(answer)
        link_to_evidence(workspace().loaded.dataset)
    left, right = st.columns(2, gap="medium")
    with left.container(key="pathways", gap="xsmall"):
        st.subheader(PATHWAYS_QUESTION, anchor=False, help=ENRICHMENT_MEANING)
        if answer.moved is None:
            ask_for_sets(unmatched)
        else:
            _show_pathways(answer, answer.moved)
    with right.container(key="key_genes", gap="xsmall"):
        if key is None or key.too_few:
            st.subheader(f"Which {noun}s move most?", anchor=False, help=VOLCANO_MEANING)
            _show_moving_genes(answer, key)
        else:
            st.subheader(genes_question(noun), anchor=False, help=key_genes_meaning(noun))
            _show_key_genes(answer.opened, key)


def _question() -> str:
    dataset, results = workspace().loaded.dataset, current_comparisons()
    if results is None or dataset.comparison is None:
        return f"Outcome: {dataset.outcome_coding}."
    return results.question(dataset.comparison)


def conditions() -> str:
    """What the answer is about, since the options are out of sight."""
    space, explain, parts = workspace(), explain_settings(), []
    settings, covariates = space.settings, space.loaded.source.options.covariates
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


def _show_doubts(answer: Answer) -> None:
    tested, explain = answer.tested, explain_settings()
    notable = tested.index[tested["status"] != ""].tolist() if len(tested) else []
    if answer.steps is None:
        own = answer.found.warnings if isinstance(answer.found, Explanation) else ()
        show_data_doubts(tested.index, notable, own, said=seen_only_in)
        return
    found = answer.steps.result
    # A finding's own warnings stand with its plots.
    of_groups = {text for group in found.key_genes.findings for text in group.warnings} if found.key_genes else ()
    general = replace(found, warnings=tuple(text for text in found.warnings if text not in of_groups))
    show_doubts(general, explain, explain.draws, lambda most: change_explain_settings(max_draws=most), notable)
    _offer_to_reset_tuning()


def _offer_to_reset_tuning() -> None:
    if replace(workspace().settings.tuning, averaged_refit=False) != Tuning():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("The tuning has been changed from the default, here or on another page.", width="content")
            st.button("Reset it", "reset_tuning", on_click=lambda: change_settings(tuning=Tuning()), type="tertiary")


def show_verdict(name: str, is_confirmed: bool, first: str, *rest: str) -> None:
    with st.container(border=True, key=f"verdict_{'found' if is_confirmed else 'unclear'}_{name}"):
        st.markdown("  \n".join([f"**{literal(first)}**", *map(literal, rest)]))


def ask_for_sets(unmatched: str | None) -> None:
    why = "These data have no gene sets." if unmatched is None else f"Hallmark doesn't fit these data. {unmatched}"
    advice = "Type some genes under *My own list*, or add a gene-set file."
    st.info(f"**This question needs gene sets.** {literal(why)} {advice}", icon=":material/playlist_add:")
    if group := workspace().settings.group:
        label = f"Explain the {counted(len(group), 'feature')} chosen on *Test a group*"
        st.button(label, "explain_group", on_click=explain_only, args=(group,))
    st.page_link("pages/data.py", label="Add gene sets on *Data*", icon=":material/table_view:")


def _show_pathways(answer: Answer, moved: Enrichment) -> None:
    label, names, opened = gene_label(), answer.tested.index.tolist(), answer.opened
    said, is_confirmed = moved.sentences(label), (moved.table["status"] == ENRICHED).any()
    below: tuple[str, ...] = ()
    if answer.steps is not None and (len(names) == 1 or not moved.themes):
        # Without any theme, sets may still be associated: that isn't nothing.
        opening = answer.steps.result.opening(label)
        said += (*opening.steps, *opening.reasons) if len(names) == 1 else opening.steps[:1]
    elif is_confirmed:  # A plot of confirmed themes speaks for itself.
        said, below = said[:1], said[1:]
    said = said or (f"A set needs at least {FEWEST_MOVING} {moved.noun}s in the data to move as a pathway.",)
    show_verdict("pathways", is_confirmed, *said)
    plot = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.selectbox(
            "Open a set",
            names,
            None if opened.open_set is None else names.index(opened.open_set),
            placeholder="Click a bar, or choose any set, to see its genes",
            filter_mode="contains",
            label_visibility="collapsed",
            **bind("explain_set", opened.open_set, partial(open_set, opened)),
        )
        has_more = len(remembered("themes", lambda: shown_themes(moved, label=label))) < len(moved.themes)
        room = FIRST_SCREEN * (_MORE_ROOM if has_more and st.toggle("More themes", **kept("more_themes")) else 1)
    with plot:
        figure = remembered("pathways", lambda: pathways_figure(moved, label, room), room)
        alt = "The enrichment of each theme of gene sets: up to the right, and down to the left."
        clickable_figure(figure, "pathways", moved.table.index, partial(open_set, opened), alt)
    if below:
        st.caption(literal(" ".join(below)))
    _offer_to_drop_small_sets(moved)


def open_set(opened: Opened, name: str | None) -> None:
    opened.open_set, st.session_state[SCROLL] = name, time.monotonic()


def _follow_tested_set(answer: Answer) -> None:
    """An only set is open. So is one that was chosen on *Test a group* since this result was last on show."""
    name, tested, opened = workspace().settings.set_name or "", answer.tested.index, answer.opened
    if opened.open_set not in tested:
        opened.open_set = None
    if len(tested) == 1:
        opened.open_set = tested[0]
    elif opened.followed_set not in (None, name) and name in tested:
        opened.open_set = name
    opened.followed_set = name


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


def _show_key_genes(opened: Opened, key: KeyGenes) -> None:
    label, groups, markers = gene_label(), key.groups, key.markers.table
    leader = opened.genes.get("key", next(iter(groups)))
    group, leaders = groups[leader], [label(finding.leader) for finding in key.findings]
    headline = (
        f"{counted(len(leaders), 'finding')}, led by {joined(leaders, 5)}." if leaders else key.sentences(label)[0]
    )
    show_verdict("genes", group.status == "finding" and not group.shared_drivers, headline, key.describe(leader, label))
    if len(groups) > 1:
        _choose_gene(opened, leader, {gene: _title(group) for gene, group in groups.items()})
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


def _show_moving_genes(answer: Answer, key: KeyGenes | None) -> None:
    """All that a small study can say of single genes, and the start of what a comparison can."""
    found, label, dataset = answer.found, gene_label(), whole_dataset()
    genes, comparison, cells = found.genes, found.outcome.comparison, None
    passing = int((genes["q"] <= found.alpha).sum())
    if comparison is not None:
        said = list(gene_sentences(genes, comparison, found.alpha, label, found.noun))
        design = dataset.model_design()
        cells = list(design.membership.columns[design.cell_weights(comparison) != 0])
    else:
        count = f"{passing:,}" if passing else "None"
        verb = "goes" if passing <= 1 else "go"
        said = [f"{count} of the {len(genes):,} {found.noun}s clearly {verb} with the outcome (q ≤ {found.alpha:g})."]
        said += one_sided_sentences(genes, found.alpha, label)
    show_verdict("genes", bool(passing), *said)
    figure = remembered("moving_genes", lambda: moving_genes_heat_map(dataset, genes, label, cells, alpha=found.alpha))
    show_figure(figure, "moving_genes", alt="A heat map of the genes that move most, sample by sample.")
    shown = min(len(genes), MOVING_GENES)
    notes = [f"These {shown} were picked for moving most, so some pattern would show by chance alone."]
    if passing < shown:
        notes.append(f"{f'Only {passing} of them' if passing else 'None of them'} can be told from chance.")
    if dataset.filled_low is not None:
        notes.append("× is a value too low to measure.")
    st.caption(literal(" ".join([*notes, *(key.sentences(label)[:1] if key else ())])))
    if key is None and not is_small_study() and EXPLANATIONS.job(current_key()) is None:
        text, meaning = f"Find the key {found.noun}s", key_genes_meaning(found.noun)
        start: Callable[[], Any] = start_explaining
        st.button(text, "start_key_genes", meaning, on_click=start, icon=":material/play_arrow:")


def _choose_gene(opened: Opened, gene: str, titles: dict[Any, str]) -> None:
    options: dict[str, Any] = {"required": True, "format_func": titles.get, "label_visibility": "collapsed"}
    choice = bind("key_gene", gene, lambda chosen: opened.genes.update(key=chosen))
    st.pills("The gene to plot", list(titles), default=gene, **options, **choice)


def _show_against_outcome(gene: str) -> None:
    def draw() -> Any:
        figure = gene_values_figure(gene, gene_label())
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
