"""A first look at the data: the outcome, the samples, and the tested group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.data import Components, Dataset
from grip_core.plots.theme import COLOURS, escape, new_figure, translucent

__all__ = ["components_figure", "correlation_figure", "outcome_figure", "truth_figure"]

_CLASS_COLOURS = (COLOURS["blue"], COLOURS["orange"])
_CLASS_SYMBOLS = ("circle", "diamond")
_LONGEST_LABEL = 24


def _class_names(dataset: Dataset) -> dict[float, str]:
    """A label for each value of an outcome that has two; otherwise none."""
    values = sorted(dataset.outcome.unique())
    if len(values) != 2:
        return {}
    named = dataset.reading.compared if dataset.reading else ()
    return dict(zip(values, named or [f"{value:g}" for value in values], strict=True))


def _label(text: object) -> str:
    text = str(text)
    return escape(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def outcome_figure(dataset: Dataset) -> go.Figure:
    """The number of samples in each class, or a histogram."""
    figure = new_figure(_label(dataset.outcome.name), "Number of samples", height=320)
    if classes := _class_names(dataset):
        counts = [int((dataset.outcome == value).sum()) for value in classes]
        names = [escape(name) for name in classes.values()]
        figure.add_bar(
            x=names, y=counts, text=counts, marker_color=_CLASS_COLOURS, hovertemplate="%{x}: %{y}<extra></extra>"
        )
        figure.update_xaxes(type="category", tickvals=names, ticktext=[_label(name) for name in classes.values()])
    else:
        hover = "%{x}: %{y} samples<extra></extra>"
        figure.add_histogram(x=dataset.outcome.to_numpy(), marker_color=COLOURS["primary"], hovertemplate=hover)
        figure.update_layout(bargap=0.05)
    return figure


def truth_figure(truth: pd.Series, group: Sequence[str], beta0: float | Sequence[float]) -> go.Figure:
    """A simulation's coefficients, with the tested ones beside the values that the null hypothesis gives them."""
    figure = new_figure("Feature number (logarithmic scale)", "Coefficient", height=260)
    values = truth.to_numpy()
    tested = truth.index.get_indexer(list(group))
    others = np.setdiff1d(np.flatnonzero(values), tested)
    ring = {"color": COLOURS["observed"], "symbol": "circle-open", "size": 12}
    for name, positions, heights, marker in [
        ("Others that aren't 0", others, values[others], {"color": COLOURS["reference"], "size": 6}),
        ("Tested", tested, values[tested], {"color": COLOURS["truth"], "size": 7}),
        ("Null value β₀", tested, np.broadcast_to(beta0, len(tested)), ring),
    ]:
        hover = "Feature %{x}: %{y:.3g}<extra></extra>"
        figure.add_scatter(x=positions + 1, y=heights, name=name, mode="markers", marker=marker, hovertemplate=hover)
    ticks = [1, 3, *(step * 10**power for power in range(1, 5) for step in (1, 3))]
    figure.update_xaxes(type="log", range=[-0.05, np.log10(len(values)) + 0.05], tickvals=ticks)
    figure.update_yaxes(rangemode="tozero")
    return figure


def components_figure(components: Components, dataset: Dataset) -> go.Figure:
    """The samples on their first two principal components, coloured by the outcome."""
    titles = [f"Component {k + 1} ({share:.0%} of variance)" for k, share in enumerate(components.explained)]
    figure = new_figure(*titles, height=320)

    def add(chosen: np.ndarray, name: str, **marker: object) -> None:
        points = components.scores[chosen]
        figure.add_scatter(
            x=points["PC1"].to_numpy(),
            y=points["PC2"].to_numpy(),
            text=[escape(sample) for sample in points.index],
            name=name,
            mode="markers",
            marker={"size": 8 if dataset.n_samples < 300 else 5, "opacity": 0.85, **marker},
            hovertemplate="Sample %{text}<extra></extra>",
        )

    outcome = dataset.outcome.to_numpy()
    if classes := _class_names(dataset):
        for (value, name), colour, symbol in zip(classes.items(), _CLASS_COLOURS, _CLASS_SYMBOLS, strict=True):
            add(outcome == value, _label(name), color=colour, symbol=symbol)
    else:
        bar = {"title": {"text": _label(dataset.outcome.name), "side": "right"}, "thickness": 12}
        scale = [[0, COLOURS["blue"]], [0.5, COLOURS["grey"]], [1, COLOURS["orange"]]]
        add(np.ones(len(outcome), bool), "", color=outcome, colorscale=scale, colorbar=bar)
    return figure


def correlation_figure(correlations: pd.DataFrame) -> go.Figure:
    """A heat map of the table from `group_correlations`."""
    names = [escape(name) for name in correlations.columns]
    figure = new_figure("Feature", "Feature", height=int(np.clip(180 + 12 * len(names), 320, 780)))
    figure.add_heatmap(
        z=correlations.to_numpy().round(3),
        x=names,
        y=names,
        zmin=-1,
        zmax=1,
        # Zero is see-through, so that it takes the colour of the page.
        colorscale=[
            [0, COLOURS["blue"]],
            [0.5, translucent(COLOURS["blue"], 0.0)],
            [0.5, translucent(COLOURS["vermilion"], 0.0)],
            [1, COLOURS["vermilion"]],
        ],
        colorbar={"title": {"text": "Correlation", "side": "right"}, "thickness": 12},
        hovertemplate="%{x} and %{y}: %{z:.2f}<extra></extra>",
    )
    axis = {"type": "category", "showgrid": False, "tickfont": {"size": 10}}
    if any(len(str(name)) > _LONGEST_LABEL for name in correlations.columns):
        axis |= {"tickvals": names, "ticktext": [_label(name) for name in correlations.columns]}
    figure.update_xaxes(tickangle=-90, **axis)
    figure.update_yaxes(autorange="reversed", **axis)
    return figure
