"""Confidence sets: the p-value along b, and a set for each feature."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.inference import ConfidenceSet, FeatureIntervals
from grip_core.plots.theme import COLOURS, escape, new_figure, translucent

__all__ = ["CURVE_MEANING", "INTERVALS_MEANING", "confidence_figure", "intervals_figure"]

CURVE_MEANING = "Each point tests one value of b. The set is the values that aren't rejected: those with p above α."
INTERVALS_MEANING = (
    "Each feature's own coefficient, with all the other features, the rest of the group too, held fixed."
)
_MOST_FEATURES = 60
_LONGEST_LABEL = 24


def confidence_figure(found: ConfidenceSet, truth: float | None = None) -> go.Figure:
    """The p-value against b, with the set shaded. It opens on the set; zooming out shows the whole search."""
    curve, (left, right) = found.curve, _window(found, truth)
    figure = new_figure("b (the coefficient, for one unit of each feature)", "p-value (log scale)")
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


def intervals_figure(found: FeatureIntervals, truth: pd.Series | None = None) -> go.Figure:
    """A line for each piece of each feature's set, with an arrow where it has no end. At most 60 features."""
    names = _shown_features(found)
    ends = [end for name in names for piece in found.sets[name].intervals for end in piece if math.isfinite(end)]
    ends += [0.0, *([] if truth is None else truth[names])]
    margin = 0.08 * np.ptp(ends) or 1.0
    edges = min(ends) - margin, max(ends) + margin
    part = "" if len(names) == len(found.sets) else f" (the {len(names)} clearest)"
    figure = new_figure("Coefficient, for one unit of the feature", f"Feature{part}", height=130 + 24 * len(names))
    figure.add_vline(0, line={"color": COLOURS["reference"], "width": 1})
    for label, colour, includes in (("Excludes 0", "significant", False), ("Includes 0", "primary", True)):
        rows = {row: found.sets[name] for row, name in enumerate(names) if (0 in found.sets[name]) == includes}
        _add_sets(figure, {row: one for row, one in rows.items() if one.intervals}, label, COLOURS[colour], edges)
    if truth is not None:
        ring = {"symbol": "diamond-open", "size": 10, "color": COLOURS["truth"], "line": {"width": 2}}
        figure.add_scatter(x=truth[names], y=np.arange(len(names)), mode="markers", name="True value", marker=ring)
    labels = [_label(name) + " (empty)" * (not found.sets[name].intervals) for name in names]
    figure.update_yaxes(tickvals=list(range(len(names))), ticktext=labels, range=[len(names) - 0.4, -0.6])
    return figure.update_layout(showlegend=True).update_xaxes(range=[edges[0] - margin / 3, edges[1] + margin / 3])


def _shown_features(found: FeatureIntervals) -> list[object]:
    """In the group's order; of too many, those whose sets lie furthest from 0 for their width."""
    table = found.table.loc[list(found.sets)]
    clarity = (table["estimate"].abs() / (table["upper"] - table["lower"])).fillna(0)
    kept = set(clarity.nlargest(_MOST_FEATURES).index)
    return [name for name in found.sets if name in kept]


def _label(name: object) -> str:
    text = str(name)
    return escape(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def _add_sets(
    figure: go.Figure, sets: dict[int, ConfidenceSet], label: str, colour: str, edges: tuple[float, float]
) -> None:
    if not sets:
        return
    pieces = [(row, low, high) for row, one in sets.items() for low, high in one.intervals]
    shared = {"legendgroup": label, "name": label}
    figure.add_scatter(
        x=[x for _, low, high in pieces for x in (max(low, edges[0]), min(high, edges[1]), None)],
        y=[y for row, _, _ in pieces for y in (row, row, None)],
        mode="lines",
        line={"color": colour, "width": 3},
        hoverinfo="skip",
        **shared,
    )
    points = [(float(np.clip(one.estimate, *edges)), row, "circle") for row, one in sets.items()]
    points += [(edges[0], row, "triangle-left") for row, low, _ in pieces if math.isinf(low)]
    points += [(edges[1], row, "triangle-right") for row, _, high in pieces if math.isinf(high)]
    x, y, symbols = zip(*points, strict=True)
    figure.add_scatter(
        x=x,
        y=y,
        text=[sets[row].text for row in y],
        mode="markers",
        marker={"color": colour, "size": 9, "symbol": symbols},
        hovertemplate="%{text}<extra></extra>",
        showlegend=False,
        **shared,
    )
