"""What Explain and a scan both show of many sets: their warnings, their table, and clicks that open one."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from grip_core.data import SetSearch
from grip_core.inference import STEP_NAMES, STEP_QUESTIONS, STEPS, Enrichment
from grip_core.inference.cautions import at_the_limit
from grip_core.report.wording import COLUMN_LABELS, ManySets, all_warnings, tested_sets
from grip_core.ui.controls.binding import bind
from grip_core.ui.controls.sets import Limits, offer_more_draws
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import page_key, workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.wording import counted, has_kind, kind_of, renamed

_CLICKS = "clicks"
_VISIBLE_ROWS, _ROW_HEIGHT = 10, 33
_ENRICHMENT_MEANING = "Above 0, its genes are up compared with other genes. Each gene is weighted by how far it moves."

Open = Callable[[Any], None]


def click_count() -> int:
    """In the key of whatever can be clicked, so that a click that was acted on is never found again."""
    return st.session_state.get(_CLICKS, 0)


def act_on_click(action: Open, name: Any) -> None:
    st.session_state[_CLICKS] = click_count() + 1
    action(name)
    st.rerun()


def clickable_figure(
    figure: go.Figure, name: str, rows: pd.Index | Sequence[Any], action: Open | None, alt: str
) -> None:
    """A click on a point passes `action` the entry of `rows` that its `customdata` counts to."""
    clicks = {"on_select": "rerun", "selection_mode": "points"} if action else {}
    event = show_figure(figure, name, key=f"figure_{name}_{click_count()}", alt=alt, **clicks)
    if action and (places := [point["customdata"] for point in event["selection"]["points"] if "customdata" in point]):
        act_on_click(action, rows[int(places[0])])


def clickable_table(
    table: pd.DataFrame, name: str, columns: dict[str, Any], action: Open | None, alt: str, label: Any = None
) -> None:
    """A click on a row passes `action` its entry of the index, which `label` turns into what is shown."""
    event = st.dataframe(
        (table.rename(index=label) if label else table).reset_index(),
        hide_index=True,
        height=_ROW_HEIGHT * (1 + min(len(table), _VISIBLE_ROWS)) + 3,
        row_height=_ROW_HEIGHT,
        key=f"table_{name}_{click_count()}",
        on_select="rerun" if action else "ignore",
        selection_mode="single-cell",
        column_config=columns,
        placeholder="",
        alt=alt,
    )
    if action and (cells := event["selection"]["cells"]):  # type: ignore[index]
        act_on_click(action, table.index[cells[0][0]])


def search_box(name: str, placeholder: str) -> str:
    options: dict[str, Any] = {"type": "search", "live": True, "label_visibility": "collapsed"}
    # Bound, since a box that leaves the page and comes back elsewhere on it must show what is still searched for.
    searches, key = workspace().results.setdefault("searches", {}), page_key(name)
    text = searches.get(key, "")
    options |= bind(f"search_{name}", text, partial(searches.__setitem__, key))
    return (st.text_input(f"Search the {name}", text, placeholder=placeholder, **options) or "").strip()


def show_doubts(
    result: ManySets, limits: Limits, draws: int, rerun: Callable[[int], None], notable: Sequence[Any] = ()
) -> None:
    """The warnings of the data, the sets and the run. If the draws ran out, `rerun` is offered with a higher limit."""
    show_data_doubts(tested_sets(result).index, notable, all_warnings(result))
    if any(has_kind(own, at_the_limit) for own in result.warnings_by_set.values()):
        offer_more_draws(limits, draws, rerun)


def show_data_doubts(tested: Iterable[Any], notable: Sequence[Any], more: Iterable[str] = (), said: Any = None) -> None:
    """If there are `notable` sets and none of them has lost many members, the others' losses are left to the notes.

    `said` is a kind of warning that the answer itself gives.
    """
    loaded = workspace().loaded
    lost = loaded.set_warnings(name for name in tested if name in loaded.sets)
    if lost and len(notable) and loaded.set_warnings(notable) == loaded.warnings:
        lost = loaded.warnings
    doubts = dict.fromkeys((*loaded.dataset.warnings, *lost, *more))
    show_warnings(renamed(doubt, feature=loaded.label) for doubt in doubts if kind_of(doubt) is not said)


@st.fragment
def show_sets(result: ManySets | Enrichment, shown: pd.DataFrame, name: str, action: Open | None) -> None:
    """`shown` has the tested sets' columns for reading. Without an `action` the result is not of the loaded data."""
    with st.container(horizontal=True, vertical_alignment="center"):
        query = search_box("sets", "A set's name, or a gene")
        download_table(workspace().loaded.labelled(result.table) if action else result.table, name)
    table = shown if isinstance(result, Enrichment) else _with_marks(shown, tested_sets(result))
    if query:
        table = table[table.index.isin(_matching_sets(result, query))]
        st.caption(f"Matching {literal(query)}, by name or by a gene: {counted(len(table), 'tested set')}.")
    if len(table):
        clickable_table(table, name, _columns(table), action, "The tested gene sets, the strongest first.")
    if len(untested := result.table[result.table["reason"] != ""]):
        columns = untested.columns.intersection(["listed", "reason"])
        with st.expander(f"Sets that were not tested ({len(untested):,})"):
            st.dataframe(untested[columns].reset_index(), hide_index=True, column_config=COLUMN_LABELS)


def _with_marks(shown: pd.DataFrame, tested: pd.DataFrame) -> pd.DataFrame:
    """The warnings are long and out of sight on the right, so a mark stands for each. Empty columns are left out."""
    table = shown.assign(
        shared_drivers=tested["shared_drivers"].map({True: "suspected", False: ""}), warnings=tested["warnings"]
    )
    table.insert(0, "mark", (tested["warnings"] != "").map({True: "⚠", False: ""}))
    return table.loc[:, (table.notna() & (table != "")).any()]


def _matching_sets(result: ManySets | Enrichment, query: str) -> list[Any]:
    space, text = workspace(), query.casefold()
    loaded = space.loaded
    sets = loaded.sets if isinstance(result, Enrichment) else result.members
    names = tuple(sets)
    accessions = loaded.library.accessions if loaded.library else None
    search = space.memo("set_search", names, lambda: SetSearch(names, accessions), keep=1)
    named = search.find(text, None) if any(map(str.isalnum, text)) else [name for name in names if text in name]
    features = loaded.dataset.features.columns
    genes = {gene for gene in features if text in (gene.casefold(), (loaded.symbol(gene) or "").casefold())}
    return [*named, *(name for name, members in sets.items() if not genes.isdisjoint(members))]


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    number, text = st.column_config.NumberColumn, st.column_config.TextColumn
    columns = {
        # One very long name must not push the q-values out of sight.
        "set": text(COLUMN_LABELS["set"], width=min(330, 50 + 6 * max(map(len, table.index)))),
        "mark": text("⚠", help="The last column has a warning about this set.", width=36),
        "size": number("Genes", help="The set's genes that are in your data.", width=60),
        "weighted_enrichment": number("Enrichment", format="%.1f", help=_ENRICHMENT_MEANING),
        "q_enriched": number(COLUMN_LABELS["q_enriched"], format="%.2g", help="Allows for all the sets."),
        "set_direction": text("Direction", help="Of its genes on the whole."),
        "theme": text("Theme", help="The strongest of the sets that move through the same genes."),
        "verdict": text("Verdict", help="A set that only stands out is not confirmed."),
        "carriers": text("Carried by"),
        "pvalue": number(COLUMN_LABELS["pvalue"], format="%.4g", help="For this set alone.", width=72),
        "qvalue": number(COLUMN_LABELS["qvalue"], format="%.4g", help="Allows for all the sets.", width=72),
        "leading_symbols": text("Leading genes", help="The strongest first."),
        "leading_features": text(
            "Your IDs" if "leading_symbols" in table else "Leading genes", help="The strongest first."
        ),
        "direction": text("Direction", help="Of the first leading gene."),
        "statistic": number(COLUMN_LABELS["statistic"], format="%.3f", help="The set's test statistic."),
        "draws": number(COLUMN_LABELS["draws"], format="localized", help="More where a discovery needs them."),
        "shared_drivers": text("Shared drivers", help="Many genes outside the set may account for its evidence."),
        "warnings": text(COLUMN_LABELS["warnings"]),
    }
    for place, step in enumerate(STEPS, 1):
        asks = f"**{STEP_NAMES[step]}.** {STEP_QUESTIONS[step]} Allows for all the sets."
        columns[f"q_{step}"] = number(f"q, step {place}", format="%.2g", help=asks)
    return columns
