"""Confidence sets: the p-value along b, and a set for each feature."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.inference import ConfidenceSet, FeatureIntervals
from grip_core.plots.theme import COLOURS, escape, new_figure, short_label, translucent

__all__ = ["CURVE_MEANING", "INTERVALS_MEANING", "confidence_figure", "intervals_figure"]

CURVE_MEANING = "Each point tests one value of b. The set is the values that aren't rejected: those with p above α."
INTERVALS_MEANING = (
    "Each feature's own coefficient, with all the other features, the rest of the group too, held fixed."
)
_MOST_FEATURES = 60


def confidence_figure(found: ConfidenceSet, truth: float | None = None) -> go.Figure:
    """The p-value against b, with the set shaded. It opens on the set; zooming out shows the whole search.

    Parameters
    ----------
    truth : float, optional
        A simulation's true b.

    Examples
    --------
    >>> curve = pd.DataFrame({"value": [0.0, 0.5, 1.0], "pvalue": [0.01, 0.8, 0.01], "error": ""})
    >>> confidence_figure(ConfidenceSet(((0.2, 0.9),), 0.5, curve, 0.05, 999, 1)).data[0].name
    'Confidence set'
    """
    curve, (left, right) = found.curve, _window(found, truth)
    figure = new_figure(f"b: the change in {escape(found.measure)} for one unit", "p-value (log scale)")
    lowest, values = 0.7 / (found.draws + 1), curve["value"]
    for number, (low, high) in enumerate(found.intervals):
        low, high = max(low, min(values.min(), left)), min(high, max(values.max(), right))
        figure.add_scatter(
            x=[low, low, high, high],
            y=[lowest, 1.5, 1.5, lowest],
            fill="toself",
            fillcolor=translucent(COLOURS["primary"]),
            mode="none",
            name="Confidence set",
            legendgroup="set",
            showlegend=number == 0,
            hoverinfo="skip",
        )
    figure.add_scatter(
        x=values,
        y=curve["pvalue"],
        mode="lines+markers",
        name="p-value",
        line={"color": COLOURS["primary"]},
        marker={"size": 5},
        hovertemplate="b = %{x:.4g}: p = %{y:.3g}<extra></extra>",
    )
    level = {"color": COLOURS["observed"], "dash": "dash", "width": 1.5}
    ends = [min(values.min(), left), max(values.max(), right)]
    figure.add_scatter(x=ends, y=[found.alpha] * 2, mode="lines", name=f"α = {found.alpha:.3g}", line=level)
    if truth is not None:
        line = {"color": COLOURS["truth"], "dash": "dot"}
        figure.add_scatter(x=[truth] * 2, y=[lowest, 1.5], mode="lines", name="True value", line=line)
    if len(failed := values[curve["error"] != ""]):
        cross = {"symbol": "x", "color": COLOURS["reference"]}
        figure.add_scatter(x=failed, y=[1.2] * len(failed), mode="markers", name="No fit", marker=cross, hoverinfo="x")
    figure.update_yaxes(type="log", range=[math.log10(lowest), math.log10(1.5)], dtick=1, exponentformat="none")
    return figure.update_xaxes(range=[left, right]).update_layout(legend={"traceorder": "normal"})


def _window(found: ConfidenceSet, truth: float | None = None) -> tuple[float, float]:
    """Around the set's finite ends; failing those, the middle of the search."""
    values = found.curve["value"]
    shown = [end for interval in found.intervals for end in interval if math.isfinite(end)]
    if len(shown) < 2:
        shown += [values.quantile(0.2), values.quantile(0.8), float(np.clip(0, values.min(), values.max()))]
    shown += [] if truth is None else [truth]
    margin = 0.5 * (max(shown) - min(shown))
    return min(shown) - margin, max(shown) + margin


def intervals_figure(
    found: FeatureIntervals, truth: pd.Series | None = None, label: Callable[[Any], str] = str
) -> go.Figure:
    """A forest plot: each feature's effect and its set, clearest first. At most 60 features.

    A thin line bridges a set's gaps, and an arrow marks a side on which it has no end.

    Parameters
    ----------
    truth : Series, optional
        A simulation's coefficients, by feature.
    label : callable
        Gives the text that names a feature.

    Examples
    --------
    >>> one = ConfidenceSet(((0.2, 0.9),), 0.4, pd.DataFrame(), 0.05, 999, 1)
    >>> intervals_figure(FeatureIntervals(("a",), {"a": one}, {}, 0.05, False, 999, 1)).layout.yaxis.ticktext
    ('a',)
    """
    names = found.clearest_first[:_MOST_FEATURES]
    ends = [end for name in names for piece in found.sets[name].intervals for end in piece if math.isfinite(end)]
    ends += [0.0, *([] if truth is None else truth[names])]
    margin = 0.08 * np.ptp(ends) or 1.0
    edges = min(ends) - margin, max(ends) + margin
    part = "" if len(names) == len(found.sets) else f"The {len(names)} clearest of {len(found.sets):,}"
    title = f"Change in {escape(found.measure)} for one unit of the feature"
    figure = new_figure(title, part, height=110 + (20 if len(names) > 8 else 34) * len(names))
    figure.add_vline(0, line={"color": COLOURS["reference"], "width": 1})
    for kind, colour, excludes in (("Excludes 0", "significant", True), ("Includes 0", "primary", False)):
        rows = {row: found.sets[name] for row, name in enumerate(names) if found.sets[name].excludes_zero == excludes}
        texts = {row: escape(label(names[row])) for row in rows}
        _add_sets(figure, {row: one for row, one in rows.items() if one.intervals}, texts, kind, COLOURS[colour], edges)
    if truth is not None:
        ring = {"symbol": "diamond-open", "size": 10, "color": COLOURS["truth"], "line": {"width": 2}}
        figure.add_scatter(x=truth[names], y=np.arange(len(names)), mode="markers", name="True value", marker=ring)
    labels = [short_label(label(name)) + ("" if found.sets[name].intervals else " (empty)") for name in names]
    figure.update_yaxes(tickvals=list(range(len(names))), ticktext=labels, range=[len(names) - 0.4, -0.6])
    # The axis is on top, beside the rows that are read first.
    figure.update_xaxes(side="top", showgrid=True, range=[edges[0] - margin / 3, edges[1] + margin / 3])
    return figure.update_layout(showlegend=True, legend={"y": 0, "yanchor": "top"}, margin={"t": 60, "b": 40})


def _add_sets(
    figure: go.Figure,
    sets: dict[int, ConfidenceSet],
    names: dict[int, str],
    kind: str,
    colour: str,
    edges: tuple[float, float],
) -> None:
    if not sets:
        return
    pieces = [(row, low, high) for row, one in sets.items() for low, high in one.intervals]
    spans = [(row, one.lower, one.upper) for row, one in sets.items() if len(one.intervals) > 1]
    shared = {"legendgroup": kind, "name": kind}
    for lines, width in ((pieces, 3), (spans, 1)):
        if lines:
            figure.add_scatter(
                x=[x for _, low, high in lines for x in (max(low, edges[0]), min(high, edges[1]), None)],
                y=[y for row, _, _ in lines for y in (row, row, None)],
                mode="lines",
                line={"color": colour, "width": width},
                hoverinfo="skip",
                showlegend=lines is pieces,
                **shared,
            )
    points = [(float(np.clip(one.estimate, *edges)), row, "circle") for row, one in sets.items()]
    points += [(edges[0], row, "triangle-left") for row, low, _ in pieces if math.isinf(low)]
    points += [(edges[1], row, "triangle-right") for row, _, high in pieces if math.isinf(high)]
    x, y, symbols = zip(*points, strict=True)
    figure.add_scatter(
        x=x,
        y=y,
        text=[f"{names[row]}: {sets[row].estimate:.3g}, within {sets[row].span_text}" for row in y],
        mode="markers",
        marker={"color": colour, "size": 9, "symbol": symbols},
        hovertemplate="%{text}<extra></extra>",
        showlegend=False,
        **shared,
    )
