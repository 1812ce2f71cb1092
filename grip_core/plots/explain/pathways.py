"""Which sets go up and down, and where one set's genes lie among all the genes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.experiment.enrichment import LEADING_SCORE
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.summary import ENRICHED, STANDS_OUT
from grip_core.inference import Enrichment
from grip_core.plots.scan import NAME_WIDTH, add_click_targets, name_lines
from grip_core.plots.theme import COLOURS, escape, new_figure, short, short_label, translucent
from grip_core.wording import counted, joined

__all__ = ["BARCODE_MEANING", "barcode_figure", "pathways_figure"]

BARCODE_MEANING = (
    "All the genes are ranked by how they go with the outcome, and a tick is one of the set's. The bars count the "
    "ticks, which would reach the dashed line if the set were like any other genes."
)
UP, DOWN = COLOURS["vermilion"], COLOURS["blue"]
FIRST_SCREEN = 330  # pixels of rows
_LINE, _GAP = 16, 9  # pixels
_FEWEST_ROWS = 8
STATUSES = {ENRICHED: "Confirmed", STANDS_OUT: "Stands out, but not confirmed", "": "No clear evidence"}


def pathways_figure(moved: Enrichment, label: Callable[[Any], str] = str, room: int = FIRST_SCREEN) -> go.Figure:
    """A bar of each theme's weighted enrichment, to the right if it is up.

    It is solid if the theme is confirmed, and hatched if it only stands out.
    Where there are few themes or none, the next strongest sets are drawn hollow. A row's `customdata` is its position
    in `moved.table`.

    Parameters
    ----------
    moved : Enrichment
    label : callable
        Gives the name to show for a feature.
    room : int
        The pixels that the rows may take. Confirmed themes come first, and the axis says if any is left out.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_enrich
    >>> features = np.random.default_rng(0).normal(size=(20, 400))
    >>> features[:10, :30] += 1
    >>> pathways_figure(grip_enrich(np.arange(20) < 10, features, {"a": range(30)}, rng=0)).data[0].name
    'Confirmed'
    """
    rows = shown_themes(moved, room, label)
    rows = rows.assign(y=rows["height"].cumsum() - rows["height"] / 2)
    left_out = f" · {len(rows)} of {len(moved.themes):,} themes" if len(rows) < len(moved.themes) else ""
    figure = new_figure(f"Weighted enrichment, against all other genes{left_out}")
    for status, name in STATUSES.items():
        if len(own := rows[rows["status"] == status]):
            _add_bars(figure, own, status, name)
    for row in rows.itertuples():
        # A name stands on the side that its bar leaves empty, so that both fit a phone.
        side, shift = ("right", -4) if row.up else ("left", 4)
        place = {"x": 0, "y": row.y, "xanchor": side, "align": side, "xshift": shift}
        figure.add_annotation(text="<br>".join(row.lines), showarrow=False, font={"size": 13}, **place)
    down, up = side_names(moved.outcome)
    for text, side in ((f"← {down}", "right"), (f"{up} →", "left")):
        place = {"x": 0, "xanchor": side, "xshift": 6 if side == "left" else -6, "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=f"<b>{text}</b>", yref="paper", align=side, showarrow=False, **place)
    reach = max(1.08 * rows["bar"].abs().max(), 5)
    hovers = [_hover(row, label) for row in rows.itertuples()]
    places = moved.table.index.get_indexer(rows.index)
    add_click_targets(figure, (-reach, reach), rows["y"], rows["height"], places, hovers)
    top = 48 + _LINE * max(down.count("<br>"), up.count("<br>"))
    figure.update_layout(
        height=int(rows["height"].sum()) + top + 44,
        margin={"l": 0, "r": 0, "t": top, "b": 44},
        legend={"yref": "container", "y": 1, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        showlegend=True,
        xaxis={"range": [-reach, reach], "zeroline": True, "zerolinecolor": COLOURS["grey"], "showgrid": False},
        yaxis={"range": [rows["height"].sum(), 0], "visible": False},
    )
    return figure.update_xaxes(fixedrange=True, title_font_size=12).update_yaxes(fixedrange=True)


def side_names(outcome: Outcome, row: int | None = None) -> tuple[str, str]:
    """What the two ends of an axis mean, down and then up. Of several classes, `row` is the one that it is about."""
    if outcome.kind == "several classes" and row is None:
        return "Down in one class", "Up in one class"
    lines = 2 if outcome.comparison else 1
    down, up = ("<br>".join(name_lines(outcome.side(sign, row or 0), 30, lines)) for sign in (-1, 1))
    return down[0].upper() + down[1:], up[0].upper() + up[1:]


def shown_themes(moved: Enrichment, room: int = FIRST_SCREEN, label: Callable[[Any], str] = str) -> pd.DataFrame:
    """The rows of `pathways_figure` from the top, with the `lines` of each name, its `height` and its `bar`."""
    others = moved.ranked.index[(moved.ranked["status"] == "") & moved.ranked["enrichment"].notna()]
    rows = moved.table.loc[[*moved.themes, *others[: max(_FEWEST_ROWS - len(moved.themes), 0)]]]
    titles = {name: moved.theme_title(name, label) for name in rows.index}
    lines = [
        name_lines(titles[row.Index]) + _small_lines(row, titles[row.Index], moved.themes.get(row.Index, ())[1:])
        for row in rows.itertuples()
    ]
    rows = rows.assign(lines=lines, height=[_GAP + _LINE * len(own) for own in lines], up=rows["enrichment"] > 0)
    # A few far-moving genes can outweigh the rest, but a bar never points against the direction that was tested.
    rows["bar"] = rows["weighted_enrichment"].where(rows["weighted_enrichment"] * rows["enrichment"] > 0, 0.0)
    sides = ["marks", "up"] if "marks" in rows else ["up"]
    # However strong one side is, the other keeps its first theme.
    rows = rows.iloc[np.argsort((rows.duplicated(sides) | (rows["status"] == "")).to_numpy(), kind="stable")]
    rows = rows[rows["height"].cumsum() <= max(room, rows["height"].iloc[0])]
    rows = rows.assign(rank=rows["status"].map(list(STATUSES).index), strength=rows["bar"].abs())
    order = [*sides, "rank", "strength"]
    return rows.sort_values(order, ascending=[column in ("marks", "rank") for column in order])


def _small_lines(row: Any, title: str, related: tuple[Any, ...]) -> list[str]:
    """Under a name: the class that it is about, any doubt of its direction, and the sets that are folded into it."""
    lines = [f"in {short_label(row.marks, NAME_WIDTH)}"] if hasattr(row, "marks") else []
    if row.relative and row.status:
        lines.append("only compared with the other genes")
    if title != str(row.Index):
        lines.append(f"such as {short_label(row.Index, NAME_WIDTH - 4)}")
    elif related:
        named = (joined(map(str, related), most) for most in (3, 2, 1))
        fitting = (text for text in named if len(text) <= NAME_WIDTH + 4)
        lines.append(f"+ {escape(next(fitting, counted(len(related), 'related set')))}")
    return [f'<span style="font-size:85%">{line}</span>' for line in lines]


def bar_marker(status: str, colour: Any) -> dict[str, Any]:
    """Solid if confirmed, hatched if it only stands out, and otherwise hollow."""
    hatching = {"shape": "/" if status else "", "fgcolor": colour, "size": 6, "solidity": 0.2, "fillmode": "overlay"}
    hollow = {} if status == ENRICHED else {"color": translucent(COLOURS["grey"], 0), "pattern": hatching}
    return {"color": colour, "line": {"color": colour, "width": 1}} | hollow


def _add_bars(figure: go.Figure, rows: pd.DataFrame, status: str, name: str) -> None:
    # The legend shows the fill alone, since colour stands for the direction.
    figure.add_bar(x=[None], y=[None], name=name, marker=bar_marker(status, COLOURS["grey"]))
    figure.add_bar(
        x=rows["bar"].tolist(),
        y=rows["y"].tolist(),
        name=name,
        orientation="h",
        width=16,
        marker=bar_marker(status, np.where(rows["up"], UP, DOWN).tolist() if status else COLOURS["grey"]),
        unselected={"marker": {"opacity": 1}},
        hoverinfo="skip",
        showlegend=False,
    )


def _hover(row: Any, label: Callable[[Any], str]) -> str:
    lines = [
        f"<b>{'<br>'.join(name_lines(row.Index, 50, 6))}</b>",
        f"{counted(row.size, 'gene')}, {short(row.direction, 80)}",
        f"{STATUSES[row.status]} (q = {row.q_enriched:.2g})",
    ]
    if row.leading_genes:
        lines.append(f"Led by {', '.join(short(label(gene)) for gene in row.leading_genes[:4])}")
    return "<br>".join(lines)


def barcode_figure(moved: Enrichment, name: Any, label: Callable[[Any], str] = str) -> go.Figure:
    """One set's genes as ticks along the ranking of all the genes, under a histogram of those ticks.

    Parameters
    ----------
    moved : Enrichment
    name
        One of its tested sets.
    label : callable
        Gives the name to show for a feature.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_enrich
    >>> features = np.random.default_rng(0).normal(size=(20, 400))
    >>> sum(barcode_figure(grip_enrich(np.arange(20) < 10, features, {"a": range(30)}, rng=0), "a").data[0].y)
    30
    """
    scores = moved.scores(name)[::-1]
    members = scores.assign(rank=np.arange(len(scores)) + 0.5)[scores["member"]]
    bins = min(len(scores), 20 if len(members) >= 60 else 10)
    counts, edges = np.histogram(members["rank"], bins, (0, len(scores)))
    figure = new_figure(f"All {len(scores):,} genes, in order", "The set's genes", height=280)
    figure.add_bar(
        x=((edges[:-1] + edges[1:]) / 2).tolist(),
        y=counts.tolist(),
        marker={"color": translucent(COLOURS["grey"], 0.55)},
        hovertemplate="%{y} of the set's genes<extra></extra>",
    )
    even = {"color": COLOURS["reference"], "dash": "dash", "width": 1}
    figure.add_scatter(x=[0, len(scores)], y=[len(members) / bins] * 2, mode="lines", line=even, hoverinfo="skip")
    colours = np.select([members["z"] >= LEADING_SCORE, members["z"] <= -LEADING_SCORE], [UP, DOWN], COLOURS["grey"])
    figure.add_scatter(
        x=members["rank"].tolist(),
        y=[0] * len(members),
        yaxis="y2",
        mode="markers",
        marker={"symbol": "line-ns-open", "size": 26, "color": colours.tolist(), "line": {"width": 1}},
        hovertext=[f"{short(label(gene), 60)}: z = {z:.1f}" for gene, z in members["z"].items()],
        hoverinfo="text",
    )
    row = moved.outcome.classes.index(moved.table.at[name, "marks"]) if "marks" in moved.table else 0
    down, up = side_names(moved.outcome, row)
    for text, x, side in ((f"← {down}", 0, "left"), (f"{up} →", 1, "right")):
        place = {"xref": "paper", "x": x, "xanchor": side, "yref": "paper", "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=text, showarrow=False, **place)
    return figure.update_layout(
        showlegend=False,
        bargap=0.06,
        margin={"l": 48, "r": 4, "t": 28, "b": 32},
        xaxis={"range": [-0.005 * len(scores), 1.005 * len(scores)], "showticklabels": False, "anchor": "y2"},
        yaxis={"domain": [0.24, 1], **({"dtick": 1} if counts.max() < 6 else {})},
        yaxis2={"domain": [0, 0.2], "visible": False, "fixedrange": True},
    )
