"""The row of controls above the answer: which sets, and the options."""

from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from grip_core.analysis import Analysis, ExplainSettings
from grip_core.errors import InputError
from grip_core.experiment.compare import ComparisonResults
from grip_core.report.findings import Findings
from grip_core.ui.controls.binding import bind, entered, setting_control
from grip_core.ui.controls.dependence import dependence_controls
from grip_core.ui.controls.downloads import everything_button
from grip_core.ui.controls.hypothesis import split_names
from grip_core.ui.controls.method import Fitted, bound_controls, fitting_controls, preset_control
from grip_core.ui.controls.sets import (
    computing_controls,
    covariates_control,
    limit_control,
    limit_controls,
    sets_picker,
)
from grip_core.ui.data_page.link import write_address
from grip_core.ui.explain_page.state import (
    change_explain_settings,
    explain_only,
    explain_settings,
    is_small_study,
    use_explain_settings,
    with_explanation,
)
from grip_core.ui.frame.shell import folded, show_error
from grip_core.ui.frame.state import workspace
from grip_core.ui.group_page.link import follow_address
from grip_core.wording import counted

_PAGE = "explain"


def follow_link() -> None:
    """A link's data come with the usual options. The address then drops it, since it doesn't follow this page."""
    if refusal := follow_address(lambda: use_explain_settings(ExplainSettings())):
        show_error(refusal)
    write_address({})


def control_row() -> DeltaGenerator:
    """Returns the row, for `offer_download` to end."""
    with (row := st.container(horizontal=True, vertical_alignment="center", key="main_control")):
        if workspace().loaded.source.kind != "simulation" or workspace().loaded.sets:
            sets_picker(wide=True, then=explain_only)
        with st.popover("My own list", key="explain_list_popover"):
            _list_controls()
        with st.popover("Options", icon=":material/tune:", key="explain_options_popover"), st.container(width=620):
            _options()
    return row


def offer_download(results: ComparisonResults | None) -> None:
    space = workspace()
    analysis = Analysis(space.loaded.source, space.settings, space.scan_settings, explain_settings())
    everything_button(with_explanation(Findings(space.loaded, analysis), results))


def _list_controls() -> None:
    loaded, explain = workspace().loaded, explain_settings()
    columns, typed = loaded.dataset.features.columns, entered("explain_genes", "")
    text = typed if split_names(typed, columns) == explain.group else "\n".join(explain.group)
    st.text_area(
        "Genes to explain as one set",
        text,
        placeholder="Symbols or IDs, separated by commas, spaces or lines",
        help="Choose them without looking at this outcome: genes picked for their results pass whatever the truth.",
        width=420,
        **bind("explain_genes", text, lambda new: explain_only(split_names(new, columns))),
    )
    if loaded.sets:
        chosen = list(explain.set_names)
        st.multiselect(
            "Or only these sets",
            list(dict.fromkeys([*loaded.sets, *chosen])),
            chosen,
            select_all=False,
            filter_mode="contains",
            placeholder="Type to search",
            help="Fewer sets make each discovery easier, but only if you chose them before seeing their results.",
            width=420,
            **bind("explain_sets", chosen, lambda names: explain_only(set_names=tuple(names))),
        )


def show_narrowing() -> None:
    """A list is out of sight in its popover, so the page says that one is in use."""
    explain, loaded = explain_settings(), workspace().loaded
    if not (explain.group or explain.set_names):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        listed = counted(len(explain.group), "gene") if explain.group else counted(len(explain.set_names), "set")
        st.markdown(f"Only your list of **{listed}** is explained.", width="content")
        if usable := _usable_part(explain.group):
            st.button(
                f"Explain the {len(usable):,} found in the data", "use_found", on_click=explain_only, args=(usable,)
            )
        if loaded.sets:
            label = f"Explain all {counted(len(loaded.sets), 'set')}"
            st.button(label, "explain_every_set", on_click=explain_only, type="tertiary", icon=":material/undo:")


def _usable_part(group: tuple[str, ...]) -> tuple[str, ...]:
    """Of a list that can't be used whole, the features that it does name."""
    dataset = workspace().loaded.dataset
    with suppress(InputError):
        dataset.resolve_group(group)
        return ()
    with suppress(InputError):
        matched = dataset.match_sets({"listed": group})[0]["listed"]
        return tuple(name for name in matched if name in dataset.features.columns)
    return ()


def _options() -> None:
    explain = explain_settings()
    left, right = st.columns(2)
    with left:
        limit_controls(_PAGE, explain, change_explain_settings)
    with right:
        covariates_control()
        dependence_controls()
    if is_small_study():
        return
    folded("Draws and seed", "explain_draws", lambda: _draws_controls(explain))
    folded("Tuning of the last step", "explain_tuning", _tuning_controls)
    folded("Workers and Dask", "computing", computing_controls)


def _draws_controls(explain: ExplainSettings) -> None:
    for name in ("draws", "max_draws"):
        limit_control(_PAGE, explain, name, change_explain_settings)
    setting_control("seed")


def _tuning_controls() -> None:
    st.caption(
        "These are shared with the other pages, but here a refit is always averaged. The factors are the second "
        "step's broad patterns."
    )
    preset_control()
    bound_controls(Fitted())
    fitting_controls(Fitted())
