"""A first look at the data: the outcome, the samples, and the tested group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.arrays import Floats, Integers
from grip_core.data import Components, Dataset
from grip_core.inference import Survival
from grip_core.plots.survival import survival_figure
from grip_core.plots.theme import COLOURS, LOW_TO_HIGH, PALETTE, SHAPES, escape, new_figure, short, translucent

__all__ = ["components_figure", "correlation_figure", "outcome_figure", "truth_figure"]

_HEIGHT = 320
_LONGEST_LABEL = 24


@dataclass(frozen=True, eq=False)
class SampleGroup:
    name: str
    rows: Integers  # in order of the outcome's value
    colour: str
    symbol: str


def outcome_values(dataset: Dataset) -> Floats | None:
    """The outcome's numbers or times; None for classes, and for a number that takes only two values."""
    if isinstance(dataset.outcome, Survival):
        return dataset.outcome.time
    return None if dataset.outcome_classes or dataset.outcome.nunique() == 2 else dataset.outcome.to_numpy()


def sample_groups(dataset: Dataset) -> list[SampleGroup]:
    """Each class; the events and the censored times; or all the samples, for a number."""
    outcome, values = dataset.outcome, outcome_values(dataset)
    order = np.arange(dataset.n_samples) if values is None else np.argsort(values, kind="stable")
    if isinstance(outcome, Survival):
        events = SampleGroup("Event", order[outcome.event[order]], COLOURS["orange"], "circle")
        censored = SampleGroup("Censored", order[~outcome.event[order]], COLOURS["blue"], "circle-open")
        return [group for group in (events, censored) if len(group.rows)]
    if values is not None:
        return [SampleGroup(dataset.outcome_name, order, COLOURS["primary"], "circle")]
    levels = dataset.outcome_classes if dataset.outcome_kind == "several classes" else sorted(outcome.unique())
    names = dataset.outcome_classes or [f"{dataset.outcome_name} = {level:g}" for level in levels]
    return [
        SampleGroup(name, np.flatnonzero(outcome == level), PALETTE[at % len(PALETTE)], SHAPES[at % len(SHAPES)])
        for at, (name, level) in enumerate(zip(names, levels, strict=True))
    ]


def _label(text: object) -> str:
    return short(text, _LONGEST_LABEL)


def outcome_figure(dataset: Dataset) -> go.Figure:
    """The Kaplan-Meier curve, the number of samples in each class, or a histogram.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> outcome_figure(load_example()).data[0].x
    ('NEG', 'BCR/ABL')
    """
    if dataset.outcome_kind == "survival":
        return survival_figure(dataset).update_layout(height=_HEIGHT)
    figure = new_figure(_label(dataset.outcome_name), "Number of samples", height=_HEIGHT)
    if (values := outcome_values(dataset)) is not None:
        figure.add_histogram(
            x=values, marker_color=COLOURS["primary"], hovertemplate="%{x}: %{y} samples<extra></extra>"
        )
        return figure.update_layout(bargap=0.05)
    groups = sample_groups(dataset)
    names, counts = [escape(group.name) for group in groups], [len(group.rows) for group in groups]
    colours = [group.colour for group in groups]
    figure.add_bar(
        x=names,
        y=counts,
        text=counts,
        textposition="outside",
        cliponaxis=False,
        marker_color=colours,
        hovertemplate="%{x}: %{y}<extra></extra>",
    )
    return figure.update_xaxes(type="category", tickvals=names, ticktext=[_label(group.name) for group in groups])


def truth_figure(truth: pd.Series, group: Sequence[str], beta0: float | Sequence[float]) -> go.Figure:
    """A simulation's coefficients, with the tested ones beside the values that the null hypothesis gives them.

    Parameters
    ----------
    truth : Series
        The coefficients, by feature.
    group : sequence of str
        The tested features.
    beta0 : float or sequence of float
        Their null values.

    Examples
    --------
    >>> truth_figure(pd.Series([1.0, 0.0, 2.0], ["a", "b", "c"]), ["c"], 0.0).data[1].y.tolist()
    [2.0]
    """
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
    """The samples on their first two principal components, coloured by the outcome.

    Parameters
    ----------
    components : Components
        From `principal_components`.
    dataset : Dataset
        The data that they are of.

    Examples
    --------
    >>> from grip_core.data import load_example, principal_components
    >>> tumours = load_example("miniacc")
    >>> [points.name for points in components_figure(principal_components(tumours), tumours).data]
    ['Event', 'Censored']
    """
    titles = [f"Component {k + 1} ({share:.0%} of variance)" for k, share in enumerate(components.explained)]
    figure = new_figure(*titles, height=_HEIGHT)

    def add(rows: np.ndarray, name: str, **marker: object) -> None:
        points = components.scores.iloc[rows]
        figure.add_scatter(
            x=points["PC1"].to_numpy(),
            y=points["PC2"].to_numpy(),
            text=[escape(sample) for sample in points.index],
            name=name,
            mode="markers",
            marker={"size": 8 if dataset.n_samples < 300 else 5, "opacity": 0.85, **marker},
            hovertemplate="Sample %{text}<extra></extra>",
        )

    if dataset.outcome_kind == "number" and (values := outcome_values(dataset)) is not None:
        bar = {"title": {"text": _label(dataset.outcome_name), "side": "right"}, "thickness": 12}
        add(np.arange(len(values)), "", color=values, colorscale=LOW_TO_HIGH, colorbar=bar)
    else:
        for group in sample_groups(dataset):
            add(group.rows, _label(group.name), color=group.colour, symbol=group.symbol)
    return figure


def correlation_figure(correlations: pd.DataFrame) -> go.Figure:
    """A heat map of the correlations inside a group.

    Parameters
    ----------
    correlations : DataFrame
        From `group_correlations`.

    Examples
    --------
    >>> correlation_figure(pd.DataFrame(np.eye(2), columns=["a", "b"])).data[0].x
    ('a', 'b')
    """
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
