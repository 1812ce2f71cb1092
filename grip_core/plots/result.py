"""One test: its statistic among the bootstrap draws, and each feature against the simultaneous band."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.inference import GripResult
from grip_core.inference.result import strongest_first
from grip_core.options.settings import STATISTICS
from grip_core.plots.theme import COLOURS, escape, new_figure, short_label, translucent

__all__ = ["FEATURE_MEANING", "departures", "feature_figure", "null_distribution_figure"]

_MARKED_LEVELS = {0.10: "dot", 0.05: "dash", 0.01: "longdash"}
_BINS = 60

FEATURE_MEANING = (
    "A feature outside the band is associated with the outcome, given the features outside the group. It isn't "
    "adjusted for the rest of the group, so this doesn't show that its own coefficient differs from β₀."
)

_MOST_NAMED_FEATURES = 60
_MOST_LABELS = 5
_MOST_POINTS = 4000
_ROW_HEIGHT = 17


def null_distribution_figure(result: GripResult, pinned: GripResult | None = None) -> go.Figure:
    """The draws under the null hypothesis, with the observed statistic and the critical values at α, 10%, 5% and 1%.

    Parameters
    ----------
    pinned : GripResult, optional
        An earlier result, drawn in outline. It is left out if its statistic is of another kind.

    Examples
    --------
    >>> from grip_core.inference import multiplier_bootstrap
    >>> result = multiplier_bootstrap([[1.0], [3.0], [-1.0], [1.0]], rng=0)
    >>> null_distribution_figure(result).data[-1].name
    'Observed: 2.00'
    """
    kind = result.bootstrap.statistic
    figure = new_figure(STATISTICS[kind].axis, "Share of draws", height=290)
    if pinned is not None and pinned.bootstrap.statistic != kind:
        pinned = None
    draws = np.asarray(result.null_distribution)
    # The same bins for both, or their heights could not be compared.
    edges = np.histogram_bin_edges(draws if pinned is None else np.append(draws, pinned.null_distribution), _BINS)
    counts = np.histogram(draws, edges)[0]
    figure.add_bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts / len(draws),
        name="By chance alone",
        marker={"color": translucent(COLOURS["primary"], 0.55), "line": {"width": 0}},
        hovertemplate="%{y:.2%} of draws near %{x:.2f}<extra></extra>",
    )
    top = counts.max() / len(draws)
    if pinned is not None:
        top = _add_pinned(figure, pinned, edges, top)
    labels = []
    # The lines are close together, so each is shorter than the last and its label clears the next.
    for step, (level, dash) in enumerate(sorted((_MARKED_LEVELS | {result.alpha: "solid"}).items(), reverse=True)):
        critical, height = result.critical_value_at(level), top * (0.9 - 0.17 * step)
        percent = f"{100 * level:g}%"
        if np.isfinite(critical):
            line = {"color": COLOURS["reference"], "dash": dash, "width": 1.5}
            _add_upright(figure, critical, height, f"{percent} critical value", line, showlegend=False)
            crossed = 0 < result.statistic - critical < 0.07 * (edges[-1] - edges[0])
            away = {"xanchor": "right" if crossed else "left", "yshift": 7, "showarrow": False}
            labels.append({"x": critical, "y": height, "text": percent, **away})
    observed = {"color": COLOURS["observed"], "width": 3}
    _add_upright(figure, result.statistic, top * 1.08, f"Observed: {result.statistic:.2f}", observed, showlegend=True)
    axis = {"tickformat": ".1~%", "range": [0, top * 1.1]}
    shown = [edges[0], edges[-1], result.statistic, (pinned or result).statistic]
    room = 0.02 * np.ptp(shown)  # or a line at the end is cut in half
    figure.update_xaxes(range=[min(shown) - room, max(shown) + room])
    figure.update_layout(bargap=0.06, annotations=labels, yaxis=axis, margin={"t": 30})
    return figure


def _add_pinned(figure: go.Figure, pinned: GripResult, edges: np.ndarray, top: float) -> float:
    """An outline of the earlier draws, and their statistic. Returns the height of the taller histogram."""
    shares = np.histogram(pinned.null_distribution, edges)[0] / len(pinned.null_distribution)
    top, line = max(top, shares.max()), {"color": COLOURS["purple"], "width": 2}
    outline = {"x": np.repeat(edges, 2), "y": np.pad(np.repeat(shares, 2), 1), "mode": "lines", "hoverinfo": "skip"}
    figure.add_scatter(**outline, name="Pinned draws", line=line, showlegend=False)
    name = f"Pinned: {pinned.statistic:.2f} (p = {pinned.pvalue:.2g})"
    _add_upright(figure, pinned.statistic, top * 1.08, name, line | {"width": 3}, showlegend=True)
    return top


def _add_upright(figure: go.Figure, x: float, height: float, name: str, line: dict, *, showlegend: bool) -> None:
    hover = "%{fullData.name} (%{x:.3f})<extra></extra>"
    figure.add_scatter(
        x=[x, x], y=[0, height], mode="lines", name=name, line=line, showlegend=showlegend, hovertemplate=hover
    )


def departures(truth: pd.Series | None, group: Sequence[str], beta0: float | Sequence[float]) -> pd.Series | None:
    """β − β₀ for each tested feature of a simulation, with rounding error made zero.

    Parameters
    ----------
    truth : Series or None
        The true coefficients, by feature. Real data have none.

    Examples
    --------
    >>> departures(pd.Series({"a": 0.5, "b": 2.0}), ["b"], 0.5).to_dict()
    {'b': 1.5}
    """
    if truth is None:
        return None
    differences = truth.loc[list(group)] - np.asarray(beta0)
    return differences.mask(differences.abs() < 1e-12, 0.0)


def feature_figure(
    result: GripResult,
    truth: pd.Series | None = None,
    label: Callable[[Any], str] = str,
    directions: pd.Series | None = None,
) -> go.Figure:
    """Each feature's statistic against the simultaneous band, which is the maximum's whatever was tested.

    A small group gets a named row for each feature; a large one is drawn in its own order, with the leaders named.

    Parameters
    ----------
    truth : Series, optional
        β − β₀ by feature, from `departures`.
    label : callable
        Gives the text that names a feature.
    directions : Series, optional
        What each sign means; by default `result.directions()`.

    Examples
    --------
    >>> from grip_core.inference import multiplier_bootstrap
    >>> scores = pd.DataFrame({"weak": [1.0, -1.0, 1.0, -0.5], "strong": [1.0, 2.0, 1.0, 2.0]})
    >>> feature_figure(multiplier_bootstrap(scores, rng=0)).layout.yaxis.ticktext
    ('strong', 'weak')
    """
    table = result.coordinates.assign(
        label=list(map(label, result.coordinates.index)),
        direction=(result.directions() if directions is None else directions).to_numpy(),
        reversed=result.reversed.to_numpy(),
        outside=result.coordinates["statistic"].abs() > result.critical_maximum,
        departs=False if truth is None else truth.to_numpy() != 0,
    )
    named = len(table) <= _MOST_NAMED_FEATURES
    if named:
        table = strongest_first(table)
    table["place"] = np.arange(1, len(table) + 1)

    figure = _named_axes(table) if named else _crowded_axes(table)
    _add_band(figure, result, len(table), named)
    size = 9 if named else 5
    if len(table) > _MOST_POINTS:
        table = _without_hidden_points(table)
    inside, outside = table[~table["outside"]], table[table["outside"]]
    _add_points(figure, inside, named, "Inside", {"color": COLOURS["primary"], "size": size})
    _add_points(
        figure, outside, named, "Outside", {"color": COLOURS["significant"], "size": size + 2, "symbol": "diamond"}
    )
    ring = {"color": COLOURS["truth"], "size": size + 8, "symbol": "circle-open", "line": {"width": 2}}
    _add_points(figure, table[table["departs"]], named, "Truth: β ≠ β₀", ring)
    if named:
        _add_directions(figure, table)
    return figure


def _named_axes(table: pd.DataFrame) -> go.Figure:
    figure = new_figure("Statistic T (standard errors)", "Feature", height=max(240, 110 + _ROW_HEIGHT * len(table)))
    # Rows are placed by number, so that a name such as 1005 is never read as one.
    ticks = {
        "tickmode": "array",
        "tickvals": table["place"].tolist(),
        "ticktext": list(map(short_label, table["label"])),
    }
    figure.update_layout(margin={"l": 44 + 7 * min(max(map(len, table["label"])), 26)})
    figure.update_layout(yaxis={**ticks, "range": [len(table) + 0.7, 0.3], "showgrid": True}, xaxis={"zeroline": True})
    return figure


def _add_directions(figure: go.Figure, table: pd.DataFrame) -> None:
    """On the axis, where the sign says it all; with several classes, beside each row."""
    if "marks" in table:
        words = {
            "tickvals": table["place"].tolist(),
            "ticktext": [short_label(text, 32) for text in table["direction"]],
        }
        beside = {"overlaying": "y", "matches": "y", "side": "right", "showgrid": False, "automargin": True}
        figure.add_scatter(x=[None], y=[None], yaxis="y2", name="Directions", showlegend=False)  # or the axis is hidden
        figure.update_layout(yaxis2=words | beside | {"zeroline": False, "tickmode": "array"})
        return
    agreeing = table[~table["reversed"]]
    sides = dict(zip(agreeing["statistic"] > 0, agreeing["direction"], strict=True))
    name = "Adjusted statistic T" if table["reversed"].any() else "Statistic T"
    parts = [
        sides.get(False) and f"← {short_label(sides[False], 44)}",
        name if any(sides.values()) else figure.layout.xaxis.title.text,
        sides.get(True) and f"{short_label(sides[True], 44)} →",
    ]
    figure.update_xaxes(title_text="  ·  ".join(filter(None, parts)))


def _crowded_axes(table: pd.DataFrame) -> go.Figure:
    figure = new_figure("Feature (position in the group)", "Statistic T (standard errors)", height=380)
    leaders = table.iloc[np.argsort(-table["statistic"].abs().to_numpy())[:_MOST_LABELS]]
    labels = [
        {
            "x": place,
            "y": statistic,
            "text": short_label(label),
            "showarrow": False,
            "xanchor": "left" if place < len(table) / 2 else "right",
            "xshift": 7 if place < len(table) / 2 else -7,
        }
        for place, statistic, label in zip(leaders["place"], leaders["statistic"], leaders["label"], strict=True)
    ]
    figure.update_layout(annotations=labels, xaxis={"range": [-0.02 * len(table), 1.02 * len(table)]})
    return figure


def _without_hidden_points(table: pd.DataFrame) -> pd.DataFrame:
    """Of the points that would be drawn on top of each other, the strongest: a browser can't draw 60,000."""
    table = table.sort_values("statistic", key=np.abs, ascending=False)
    cells = table[["outside", "departs"]].assign(
        across=pd.cut(table["place"], 160, labels=False), up=pd.cut(table["statistic"], 60, labels=False)
    )
    return table[~cells.duplicated()]


def _add_band(figure: go.Figure, result: GripResult, count: int, named: bool) -> None:
    edge = result.critical_maximum
    if not np.isfinite(edge):
        return
    statistics, places = [-edge, edge, edge, -edge, -edge], [-count, -count, 2 * count + 1, 2 * count + 1, -count]
    figure.add_scatter(
        x=statistics if named else places,
        y=places if named else statistics,
        name=f"{100 * (1 - result.alpha):g}% band",
        mode="lines",
        fill="toself",
        fillcolor=translucent(COLOURS["primary"], 0.1),
        line={"color": COLOURS["reference"], "dash": "dash", "width": 1},
        hoverinfo="skip",
    )
    reach = 1.12 * max(edge, result.coordinates["statistic"].abs().max())
    figure.update_layout({"xaxis" if named else "yaxis": {"range": [-reach, reach]}})


def _add_points(figure: go.Figure, rows: pd.DataFrame, named: bool, name: str, marker: dict) -> None:
    if rows.empty:
        return
    statistics, places = rows["statistic"].to_numpy(), rows["place"].to_numpy()
    figure.add_scatter(
        x=statistics if named else places,
        y=places if named else statistics,
        name=name,
        mode="markers",
        marker=marker,
        text=list(map(escape, rows["label"])),
        hovertext=list(map(escape, rows["direction"])),
        customdata=rows[["statistic", "adjusted_pvalue"]].to_numpy(),
        hovertemplate="%{text} %{hovertext}<br>T = %{customdata[0]:.2f}<br>"
        "adjusted p = %{customdata[1]:.3~g}<extra></extra>",
    )
