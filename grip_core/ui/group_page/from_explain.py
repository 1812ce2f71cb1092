"""Arriving from *Explain* with one of its sets, or a key gene's group."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import streamlit as st

from grip_core.analysis import ModelSpec
from grip_core.options.settings import EXPLAIN_DRAWS
from grip_core.ui.controls.binding import change_settings, change_tuning
from grip_core.ui.frame.state import workspace
from grip_core.wording import joined

_OPENED = "from_explain"


@dataclass(frozen=True)
class _OpenedSet:
    fingerprint: str
    group: tuple[str, ...]
    pvalue: float
    is_key_group: bool


def open_from_explain(name: str, members: Iterable[str], pvalue: float, *, is_key_group: bool = False) -> None:
    """Switch to *Test a group*, on a set or a key gene's group to which *Explain* gave `pvalue`."""
    space, group = workspace(), tuple(members)
    set_name = name if name in space.loaded.sets else None
    space.settings = replace(space.settings, group=group, set_name=set_name, global_null=False, beta0=0.0)
    space.results[_OPENED] = _OpenedSet(space.loaded.dataset.fingerprint, group, float(pvalue), is_key_group)
    st.switch_page("pages/test_a_group.py")


def show_difference_from_explain() -> None:
    space = workspace()
    settings, opened = space.settings, space.results.get(_OPENED)
    if opened is None or settings.global_null or settings.beta0 != 0:
        return
    if (opened.fingerprint, opened.group) != (space.loaded.dataset.fingerprint, settings.group):
        return
    if opened.is_key_group:
        there = "doesn't confirm it."
        if not math.isnan(opened.pvalue):
            there = (
                f"does, and gives p = {opened.pvalue:.2g}. That can be larger or smaller than the p-value here, since "
                "*Explain* tests the leading gene with fits of its own, and isn't limited by a number of draws."
            )
        st.warning(
            "**This group was picked from all the genes for its result,** and the test here doesn't allow for that. "
            f"Go by *Explain*, which {there}",
            icon=":material/compare_arrows:",
        )
        return
    differences = {
        "the adaptive statistic": settings.statistic != EXPLAIN_DRAWS["statistic"],
        "permutation": settings.scheme != EXPLAIN_DRAWS["scheme"],
        "the averaged refit": not settings.tuning.averaged_refit,
    }
    lacking = [name for name, differs in differences.items() if differs]
    reason = (
        f"*Explain* uses {joined(lacking)}, and this test doesn't"
        if lacking
        else "*Explain* takes its factors from all the genes, not only those outside the set, and makes its own draws"
    )
    st.info(
        f"**Explain's last step gave this set p = {opened.pvalue:.2g}.** The question is the same, but {reason}. "
        "Go by its q-value, which allows for all the sets that you looked at; don't take the smaller p-value.",
        icon=":material/compare_arrows:",
    )
    if lacking:
        st.button("Use *Explain*'s options here", "use_explains_options", on_click=_use_explains_options)


def _use_explains_options() -> None:
    change_settings(model=ModelSpec(), **EXPLAIN_DRAWS)
    change_tuning(refit=True, averaged_refit=True)
