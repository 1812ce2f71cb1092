"""A set's values as a heat map, with the samples in order of the outcome."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.arrays import Integers
from grip_core.data import Dataset
from grip_core.inference import SetDetail
from grip_core.plots.data import outcome_values, sample_groups
from grip_core.plots.theme import COLOURS, escape, new_figure, short, translucent

__all__ = ["NAMED_GENES", "heat_map", "heat_map_meaning"]

NAMED_GENES = 40  # as many as have room for their names
_MOST_COLUMNS = 250
_LIMIT = 2.5  # standard deviations
# The mean is see-through, so that it takes the colour of the page.
_SCALE = [
    [0, COLOURS["blue"]],
    [0.5, translucent(COLOURS["blue"], 0.0)],
    [0.5, translucent(COLOURS["vermilion"], 0.0)],
    [1, COLOURS["vermilion"]],
]
_STRIP_COLOURS = (COLOURS["grey"], COLOURS["green"], COLOURS["purple"], COLOURS["orange"], COLOURS["sky"])


def heat_map(
    dataset: Dataset, detail: SetDetail, label: Callable[[Any], str] = str, most: int | None = NAMED_GENES
) -> go.Figure:
    """Standardised values, with genes in order of their association and samples in order of the outcome.

    Beyond 250 samples, a column is the mean of neighbours in that order, never from two classes.

    Parameters
    ----------
    dataset : Dataset
    detail : SetDetail
    label : callable
        Gives the name to show for a feature.
    most : int or None
        Of more genes than this, the carriers and the strongest on their own are shown.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> values = np.random.default_rng(0).normal(size=(40, 60))
    >>> dataset = Dataset.from_arrays(values[:, 0], values[:, 1:], name="noise")
    >>> detail = grip_explain(dataset.outcome, dataset.features, {"a": ["x1", "x2"]}, rng=0).detail("a")
    >>> heat_map(dataset, detail).data[0].z.shape
    (2, 40)
    """
    genes, groups, each = _shown_genes(detail, most), sample_groups(dataset), _samples_a_column(dataset)
    parts = [np.array_split(group.rows, -(-len(group.rows) // each)) for group in groups]
    columns = [rows for part in parts for rows in part]
    values = dataset.features[genes.index].to_numpy()
    scores = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    limit = _LIMIT if each == 1 else 1.5  # means spread less

    body, strip = int(np.clip(15 * len(genes), 110, 600)), 14 if outcome_values(dataset) is None else 44
    figure = new_figure(height=body + strip + 50)
    rows = [escape(label(gene)) for gene in genes.index]
    samples = [_column_name(dataset, column) for column in columns]
    figure.add_heatmap(
        z=np.column_stack([scores[column].mean(axis=0) for column in columns]).astype(np.float32),
        x=samples,
        y=rows,
        zmin=-limit,
        zmax=limit,
        colorscale=_SCALE,
        colorbar={"title": {"text": "SD from the mean", "side": "right"}, "thickness": 12, "lenmode": "pixels"},
        hovertemplate="%{y} in %{x}: %{z:.1f} SD<extra></extra>",
    )
    figure.update_traces(colorbar={"len": min(body + strip, 220), "y": 1, "yanchor": "top"})
    _add_strip(figure, dataset, parts, samples)
    named = np.flatnonzero((genes["role"] == "carrier") | (len(genes) <= NAMED_GENES))
    ticks = [short(label(genes.index[at]), 30) + (" ◆" if genes["carries"].iloc[at] else "") for at in named]
    plain = {"type": "category", "showgrid": False, "ticks": ""}
    figure.update_layout(
        margin={"t": 36, "b": 14},
        bargap=0,
        showlegend=False,
        xaxis={"showticklabels": False, "range": [-0.5, len(columns) - 0.5], **plain},
        yaxis={"domain": [0, (body - 3) / (body + strip)], "autorange": "reversed", "tickfont": {"size": 11}, **plain},
        yaxis2={"domain": [body / (body + strip), 1], "anchor": "x", "showgrid": False, "zeroline": False, "nticks": 3},
    )
    figure.update_layout(
        yaxis={"tickmode": "array", "tickvals": [rows[at] for at in named], "ticktext": ticks},
        yaxis2={"showticklabels": outcome_values(dataset) is not None, "tickfont": {"size": 10}},
    )
    return figure


def heat_map_meaning(dataset: Dataset, detail: SetDetail, most: int | None = NAMED_GENES) -> str:
    """The caption of `heat_map` with the same arguments, which says what it leaves out or averages.

    Parameters
    ----------
    dataset, detail, most
        As for `heat_map`.

    Returns
    -------
    str

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> values = np.random.default_rng(0).normal(size=(40, 60))
    >>> dataset = Dataset.from_arrays(values[:, 0], values[:, 1:], name="noise")
    >>> detail = grip_explain(dataset.outcome, dataset.features, {"a": ["x1", "x2"]}, rng=0).detail("a")
    >>> "strongest of the 2 genes" in heat_map_meaning(dataset, detail, most=1)
    True
    """
    each, total = _samples_a_column(dataset), len(detail.genes)
    column = "a sample" if each == 1 else f"the mean of up to {each} neighbouring samples"
    text = f"A row is a gene, with nothing allowed for, and a column is {column}, in order of the outcome."
    if most is not None and total > most:
        text += f" These are the {most} strongest of the {total:,} genes, so some pattern would show by chance alone."
    return f"{text} ◆ marks a carrier." if detail.carriers else text


def _samples_a_column(dataset: Dataset) -> int:
    return -(-dataset.n_samples // _MOST_COLUMNS)


def _shown_genes(detail: SetDetail, most: int | None) -> pd.DataFrame:
    genes = detail.genes.assign(carries=detail.genes["role"] == "carrier", size=detail.genes["statistic_alone"].abs())
    genes = genes.sort_values(["carries", "size"], ascending=False).iloc[:most]
    order = ["marks", "statistic_alone"] if "marks" in genes else ["statistic_alone"]
    return genes.sort_values(order, ascending=[column == "marks" for column in order])


def _column_name(dataset: Dataset, rows: Integers) -> str:
    first = escape(dataset.features.index[rows[0]])
    return first if len(rows) == 1 else f"{first} and {len(rows) - 1} more"


def _add_strip(figure: go.Figure, dataset: Dataset, parts: list[list[Integers]], samples: list[str]) -> None:
    """Above the map: each group's name, over a band for a class and over bars for numbers or times."""
    values, start = outcome_values(dataset), 0
    for place, (group, columns) in enumerate(zip(sample_groups(dataset), parts, strict=True)):
        name = short(group.name, max(8, 120 * len(columns) // len(samples)))
        if dataset.outcome_kind == "survival" and place == 0:
            name += f", by {short(dataset.outcome_name, 24)}"
        figure.add_bar(
            x=samples[start : start + len(columns)],
            y=[1 if values is None else values[rows].mean() for rows in columns],
            yaxis="y2",
            name=name,
            marker={"color": _STRIP_COLOURS[place % len(_STRIP_COLOURS)], "line": {"width": 0}},
            hovertemplate="%{x}: %{fullData.name}" + ("" if values is None else " %{y:.4g}") + "<extra></extra>",
        )
        middle = (start + len(columns) / 2) / len(samples)
        above = {"xref": "paper", "x": middle, "xanchor": "center", "yref": "paper", "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=name, showarrow=False, **above)
        if start:
            edge, line = start / len(samples), {"color": COLOURS["reference"], "width": 1.5}
            figure.add_shape(type="line", xref="paper", yref="paper", x0=edge, x1=edge, y0=0, y1=1, line=line)
        start += len(columns)
