"""Samples that aren't independent: blocks for a time series, and clusters for repeated measures."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from grip_core.analysis import Settings, test_options
from grip_core.errors import InputError
from grip_core.inference import BlockSuggestion, suggest_blocks
from grip_core.options import options_of
from grip_core.ui.controls.binding import bind, change_settings, option_widget, reset_button
from grip_core.ui.frame.state import scores_for, workspace

INDEPENDENT, BLOCKS, CLUSTERS = "Independent", "In time order", "In clusters"


def dependence_controls(*, sizes: bool = True) -> None:
    """`sizes=False` is for a page that shows `block_controls` elsewhere."""
    settings, kind = workspace().settings, _current_kind()
    kinds = [INDEPENDENT, BLOCKS, CLUSTERS]
    st.radio(
        "The samples are",
        kinds,
        kinds.index(kind),
        help="Samples close in time, or from one patient, litter or batch, must share their multipliers.",
        **bind("dependence", kind, _change_kind),
    )
    if kind == BLOCKS:
        _column_control("time_column", _change_time)
        if sizes:
            block_controls()
        _offer_suggested_blocks()
    elif kind == CLUSTERS:
        _column_control("cluster_column", _change_clusters)
    if kind != INDEPENDENT and settings.big_block is None and settings.cluster_column is None:
        missing = "a big block longer than 1" if kind == BLOCKS else "a column of the sample sheet"
        st.warning(f"Until you choose {missing}, the samples are treated as independent.")


def _current_kind() -> str:
    settings = workspace().settings
    if settings.cluster_column is not None:
        return CLUSTERS
    if settings.big_block is not None or settings.small_block or settings.time_column is not None:
        return BLOCKS
    # The settings alone don't show a choice that still lacks its column or its sizes.
    chosen, chosen_for = st.session_state.get("chosen_dependence", (INDEPENDENT, None))
    return chosen if chosen_for == settings else INDEPENDENT


def _change_kind(kind: str) -> None:
    change_settings(big_block=None, small_block=None, time_column=None, cluster_column=None)
    if kind == BLOCKS:
        _use_suggested_blocks()
    st.session_state["chosen_dependence"] = (kind, workspace().settings)


def _change_clusters(column: str | None) -> None:
    change_settings(cluster_column=column)


def _change_time(column: str | None) -> None:
    """Sizes that were only suggested follow the new order."""
    suggested = _suggest()
    follow = workspace().settings.big_block is None or (suggested is not None and _in_use(suggested))
    change_settings(time_column=column)
    if follow:
        _use_suggested_blocks()


def _column_control(name: str, apply: Callable[[str | None], None]) -> None:
    columns = list(workspace().loaded.dataset.sample_table.columns)
    option_widget(options_of(Settings)[name], getattr(workspace().settings, name), apply, offered=columns)


def block_controls() -> None:
    """Sliders for q and r. Independent samples are blocks of 1 with no gap."""
    settings, n = workspace().settings, workspace().loaded.dataset.n_samples
    big, small, clustered = settings.big_block or 1, settings.small_block or 0, settings.cluster_column is not None
    longest = max(min(n // 4, round(5 * n**0.5)), 2)  # two of each always fit
    sliders = {
        "big_block": (1, big, lambda size: _change_blocks(big=size)),
        "small_block": (0, small, lambda size: _change_blocks(small=size)),
    }
    row = st.container(key="pair_blocks").columns(2, wrap=False)
    for column, (name, (least, size, apply)) in zip(row, sliders.items(), strict=True):
        option = options_of(Settings)[name]
        help = f"{option.full_help} It is not used with clusters." if clustered else option.full_help
        low, high = min(size, least), max(size, longest)
        column.slider(option.label, low, high, size, help=help, disabled=clustered, **bind(name, size, apply))


def _change_blocks(big: int | None = None, small: int | None = None) -> None:
    settings = workspace().settings
    big, small = big or settings.big_block or 1, (settings.small_block or 0) if small is None else small
    if (big, small) == (1, 0):
        change_settings(big_block=None, small_block=None)
    else:
        change_settings(big_block=big, small_block=small)


def _offer_suggested_blocks() -> None:
    if suggested := _suggest():
        st.caption(
            f"Neighbouring samples' scores have a correlation of {suggested.autocorrelation:z.2f}, "
            f"which suggests q = {suggested.big_block} and r = {suggested.small_block}."
        )
        if not _in_use(suggested):
            reset_button("blocks", "the suggested sizes", _use_suggested_blocks)


def _suggest() -> BlockSuggestion | None:
    """From the current group's scores. None where there are none, which the test page explains."""
    settings = replace(workspace().settings, big_block=None, small_block=None)
    try:
        return suggest_blocks(
            scores_for(settings), test_options(workspace().loaded.dataset, settings)["bootstrap"].time
        )
    except InputError:
        return None


def _in_use(suggested: BlockSuggestion) -> bool:
    settings = workspace().settings
    return (settings.big_block, settings.small_block or 0) == (suggested.big_block, suggested.small_block)


def _use_suggested_blocks() -> None:
    if suggested := _suggest():
        change_settings(big_block=suggested.big_block, small_block=suggested.small_block)
