"""Choosing where the data come from: an example, the user's files, or a simulation."""

from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from grip_core.analysis import Source
from grip_core.data import InputFile, Preparation, ReadOptions, example_files
from grip_core.data.files.sorting import Item
from grip_core.errors import InputError
from grip_core.options import options_of
from grip_core.ui.controls.binding import bind
from grip_core.ui.controls.scenario import scenario_controls
from grip_core.ui.data_page.draft import Draft, Drafts
from grip_core.ui.data_page.dropped import Dropped
from grip_core.ui.data_page.link import MAX_SEED, from_query, link_to_follow, to_query, write_address
from grip_core.ui.data_page.replacing import add_files, change_files
from grip_core.ui.frame.shell import folded, show_error, showing_errors
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.ui.frame.visitors import browser_script, release_uploads
from grip_core.wording import counted, listing

_KINDS = {"example": "An example", "files": "My files", "simulation": "A simulation"}
# Each example's name on its button, what it asks, and its credit.
_EXAMPLES = {
    "leukaemia": (
        "Leukaemia: two classes",
        "Gene expression of 79 patients with acute lymphoblastic leukaemia. Does a pathway tell those with the BCR/ABL "
        "gene fusion from those without (NEG)? The fusion involves the gene ABL1, so pathways that hold it should "
        "stand out.",
        "From the Ritz Laboratory, Dana-Farber Cancer Institute (Chiaretti and others, *Blood*, 2004), by way of "
        "Bioconductor (Artistic-2.0). Pathways from the Gene Ontology Consortium (CC BY 4.0).",
    ),
    "miniacc": (
        "Adrenocortical carcinoma: survival",
        "The expression of 198 genes in 79 adrenocortical carcinomas. Which processes go with shorter survival? "
        "For an outcome with three classes, choose *methylation*.",
        "From The Cancer Genome Atlas (Zheng and others, *Cancer Cell*, 2016), by way of miniACC in Bioconductor's "
        "MultiAssayExperiment (Artistic-2.0).",
    ),
    "geuvadis": (
        "Men and women: RNA-seq counts",
        "Raw counts of 10,101 genes in cell lines from 85 people. Which genes tell men from women? Anyone can check "
        "the answer: those on the Y chromosome.",
        "From GEUVADIS (Lappalainen and others, *Nature*, 2013), by way of Bioconductor's DEGreport (MIT).",
    ),
    "influenza": (
        "Influenza: a designed experiment",
        "Blood of 17 volunteers, before and after they were given influenza. Which pathways respond, and does the "
        "response differ between those who fell ill and those who stayed healthy?",
        "From Huang and others (*PLoS Genetics*, 2011), by way of Bioconductor's qusage (GPL-2+).",
    ),
}
_ROLES = {"matrix": "Matrix", "samples": "Sample sheet", "sets": "Gene sets", "unused": "Not used"}
_FEW_UNUSED, _MOST_UNUSED_IN_VIEW = 2, 6
_MOST_LISTED = 30
_HELP = """
- **A matrix** of genes or other features: CSV, TSV, Excel, GCT, GEO, featureCounts, MaxQuant, PLINK, h5ad, Parquet,
  R, a 10x folder, or one file for each sample.
- **Sample sheets** with the outcome, or a CLS file, unless the matrix or its samples' names give it.
- **Gene sets** of your own, if you like, in any layout. Five libraries are built in.

Give a folder as a zip or tar archive. You can add more files later; one with the same name replaces the earlier one.
"""


def follow_link(state: Drafts) -> None:
    """Take up a simulation from the URL, once."""
    if (query := link_to_follow()) is None:
        return
    try:
        linked = from_query(query)
    except InputError as error:
        show_error(f"This link can't be opened, so the data stay as they were. {error}")
        return
    if linked is not None:
        state.kind = "simulation"
        state.current.source = replace(state.current.source, scenario=linked[0], seed=linked[1])


def update_link(draft: Draft) -> None:
    write_address(_query(draft))


def _query(draft: Draft) -> dict[str, str]:
    return to_query(draft.source.scenario, draft.source.seed) if draft.source.scenario else {}


def source_picker(state: Drafts) -> None:
    st.segmented_control(
        "Where the data come from",
        list(_KINDS),
        default=state.kind,
        format_func=_KINDS.__getitem__,
        required=True,
        label_visibility="collapsed",
        **bind("data_kind", state.kind, lambda kind: setattr(state, "kind", kind)),
    )


def example_panel(state: Drafts) -> None:
    def choose(name: str) -> None:
        draft = state.by_kind["example"] = Draft(Source(example=name))
        draft.start_again()

    name = state.current.source.example
    st.radio(
        "Example",
        list(_EXAMPLES),
        list(_EXAMPLES).index(name),
        format_func=lambda name: _EXAMPLES[name][0],
        horizontal=True,
        label_visibility="collapsed",
        **bind("data_example", name, choose),
    )
    _, question, credit = _EXAMPLES[name]
    st.markdown(question)
    st.caption(credit)
    template_buttons(name)


def template_buttons(example: str = "leukaemia") -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Templates for your own files:", width="content")
        for role, file in example_files(example).items():
            options = {"key": f"data_template_{role}", "icon": ":material/download:", "type": "tertiary"}
            st.download_button(file.name, file.content, file.name, on_click="ignore", **options)  # type: ignore[arg-type]


def simulation_panel(draft: Draft) -> None:
    def change(**changes: object) -> None:
        draft.source = replace(draft.source, **changes)  # type: ignore[arg-type]

    if draft.source.scenario is not None:
        with showing_errors():
            change(scenario=scenario_controls(draft.source.scenario, "data_scenario"))
    st.number_input(
        "Seed",
        0,
        MAX_SEED,
        draft.source.seed,
        help="The same settings and seed give the same data, on any computer.",
        **bind("data_seed", draft.source.seed, lambda seed: change(seed=seed)),
    )


def show_link(draft: Draft) -> None:
    st.caption("A link that opens this simulation, to hand to a class:")
    st.code(f"{st.context.url or ''}?{urlencode(_query(draft))}", language=None, wrap_lines=True)


def drop_zone(state: Drafts) -> None:
    """A new key empties the uploader after each drop, so that the files have one list, which outlasts a page switch."""
    receive = partial(_receive, state, state.drops)
    with st.container(key="drop_zone"):
        label = "Drop all your files here, or an archive"
        st.file_uploader(
            label, accept_multiple_files=True, help=_HELP, key=f"data_upload_{state.drops}", on_change=receive
        )
        browser_script("drop", f"data_drop_{state.drops}", ".st-key-drop_zone", receive)
    if arrived := state.waiting:
        with st.spinner("Looking at the files…"):
            try:
                add_files(state, arrived)
            except InputError as error:
                state.refusal = str(error)
            finally:
                state.waiting = tuple(file for file in state.waiting if file not in arrived)  # more may have come


def _receive(state: Drafts, drop: int) -> None:
    """A drop is taken whole or not at all. The browser lists its files first, and they arrive later."""
    if drop != state.drops:
        return
    uploads = st.session_state.get(f"data_upload_{drop}") or []
    sizes = dict(st.session_state.get(f"data_drop_{drop}", {}).get("drop") or ())
    limit, arrived = st.get_option("server.maxUploadSize"), {PurePath(upload.name).name for upload in uploads}
    if too_large := [name for name, size in sizes.items() if size > 1e6 * limit]:
        state.refusal = f"This app takes files of up to {limit:,} MB, so it refused {listing(too_large)}."
    elif not uploads:
        return
    elif lost := [name for name in sizes if name not in arrived]:
        state.refusal = f"The upload of {listing(lost)} failed: the connection broke, or a proxy refused its size."
    else:
        state.waiting += tuple(InputFile(upload.name, upload.getvalue()) for upload in uploads)
        state.refusal = None
    state.drops += 1
    release_uploads()


def show_refusal(state: Drafts) -> None:
    if state.refusal:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            show_error(f"{state.refusal} None of the files that you dropped was used, and nothing has changed.")
            st.button("Dismiss", "data_dismiss", on_click=setattr, args=(state, "refusal", None), type="tertiary")


def show_files(state: Drafts) -> None:
    arrival = state.current.dropped.arrival
    _show_fate_of_choices(state)
    if not arrival.items:
        st.markdown(
            "A **matrix** is enough if its samples are named like *ctrl_1* or *wt_IR_1*; otherwise add a **sample "
            "sheet**. Gene sets are built in. Files are read as your tools saved them, and go no further than this app."
        )
        template_buttons()
        return
    unused = [item for item in arrival.items if item.role == "unused"]
    in_view = _unused_in_view(state, unused)
    with st.container(key="dropped_files", gap="xsmall"):
        for role in _ROLES:
            _list(state, in_view if role == "unused" else [item for item in arrival.items if item.role == role])
        if rest := [item for item in unused if item not in in_view]:
            label = f"Not used: {counted(len(rest), 'more file' if in_view else 'file')}"
            folded(label, "unused_files", lambda: _list(state, rest))
        st.button(
            "Remove all",
            "data_remove",
            on_click=change_files,
            args=(state, Dropped()),
            icon=":material/close:",
            type="tertiary",
        )
    show_warnings(arrival.doubts)
    if "matrix" not in arrival.files:
        st.caption("Add the matrix to go on. GEO keeps that of an RNA-seq series among its supplementary files.")


def _unused_in_view(state: Drafts, unused: list[Item]) -> list[Item]:
    """Why a file was not used must be in sight if it has just come, or if it may be one that is lacking."""
    is_complete = {"matrix", "samples"} <= state.current.files.keys()
    if len(unused) <= _FEW_UNUSED:
        return unused
    newest = [item for item in unused if item.name in state.newest]
    if not is_complete:
        return [*newest, *(item for item in unused if item not in newest)][:_MOST_UNUSED_IN_VIEW]
    return newest if len(newest) <= _MOST_UNUSED_IN_VIEW else []


def _show_fate_of_choices(state: Drafts) -> None:
    def dismiss() -> None:
        state.discarded, state.carried = {}, {}

    fates = {"Discarded with the earlier files": state.discarded, "Kept for the new file": state.carried}
    if lines := [f"**{fate}.** {literal(_describe(choices))}" for fate, choices in fates.items() if choices]:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info("\n\n".join(lines), icon=":material/history:")
            st.button("Dismiss", "data_dismiss_choices", on_click=dismiss, type="tertiary")


def _describe(choices: dict[str, Any]) -> str:
    declared = options_of(ReadOptions) | options_of(Preparation)
    return " ".join(
        f"{declared[name].label}: {listing(value) if isinstance(value, tuple) else declared[name].shown(value)}."
        for name, value in choices.items()
    )


def _list(state: Drafts, items: list[Item]) -> None:
    """Those that could be opened come first, since only they can be given a role."""
    items = sorted(items, key=lambda item: not item.files)
    for item in items[:_MOST_LISTED]:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.selectbox(
                f"Use {literal(item.name)} as",
                list(_ROLES),
                list(_ROLES).index(item.role),
                format_func=_ROLES.__getitem__,
                label_visibility="collapsed",
                disabled=not item.files,
                width=145,
                **bind(f"data_role_{item.name}", item.role, partial(_correct, state, item.name)),
            )
            st.markdown(f"**{literal(item.name)}**  \n{literal(item.reason)}", width="stretch")
            remove = partial(_remove, state, item.name)
            st.button("Remove", f"data_remove_{item.name}", on_click=remove, type="tertiary")
    if rest := items[_MOST_LISTED:]:
        st.dataframe({"file": [item.name for item in rest], "why": [item.reason for item in rest]}, height=200)


def _correct(state: Drafts, name: str, role: str) -> None:
    change_files(state, state.by_kind["files"].dropped.with_role(name, role))


def _remove(state: Drafts, name: str) -> None:
    change_files(state, state.by_kind["files"].dropped.without(name))
