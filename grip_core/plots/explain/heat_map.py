"""A set's genes, or those that move most, as a heat map, with the samples in order of the outcome."""

from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.arrays import Integers
from grip_core.data import Dataset
from grip_core.experiment.comparison import cell_name
from grip_core.experiment.levels import level_name
from grip_core.experiment.summary import LARGE_STUDY
from grip_core.inference import SetDetail
from grip_core.plots.data import SampleGroup, outcome_values, sample_groups
from grip_core.plots.theme import COLOURS, escape, new_figure, short, translucent

__all__ = ["NAMED_GENES", "heat_map", "heat_map_meaning", "moving_genes_heat_map"]

NAMED_GENES = 40  # as many as have room for their names
MOVING_GENES = 20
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
    genes = _shown_genes(detail, most)
    named = genes.index[(genes["role"] == "carrier") | (len(genes) <= NAMED_GENES)]
    ticks = {gene: short(label(gene), 30) + (" ◆" if genes.at[gene, "carries"] else "") for gene in named}
    return _draw(dataset, sample_groups(dataset), genes.index, ticks, label)


def moving_genes_heat_map(
    dataset: Dataset,
    genes: pd.DataFrame,
    label: Callable[[Any], str] = str,
    classes: Collection[str] | None = None,
    most: int = MOVING_GENES,
    alpha: float = 0.05,
) -> go.Figure:
    """The genes that move most, sample by sample. A × marks a value that was filled in for being too low to measure.

    Parameters
    ----------
    dataset : Dataset
        For a comparison, that of the whole design, whose classes are the cells.
    genes : DataFrame
        As `Enrichment.genes`. Those with q ≤ `alpha` come first, by z × effect, as sets are ordered.
    label : callable
        Gives the name to show for a feature.
    classes : collection of str, optional
        The classes or cells to show; by default, all.

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> values = np.random.default_rng(0).normal(size=(12, 60))
    >>> dataset = Dataset.from_arrays(list("abc") * 4, values, name="noise")
    >>> genes = grip_explain(dataset.outcome, dataset.features).genes
    >>> moving_genes_heat_map(dataset, genes, classes=["a", "b"], most=5).data[0].z.shape
    (5, 8)
    """
    shown = moving_genes(genes, alpha, most)
    groups = [group for group in sample_groups(dataset) if classes is None or group.name in classes]
    if dataset.design and dataset.comparison is None:  # controls first, and times in their order
        order = {name: place for place, name in enumerate(dataset.model_design().membership)}
        groups.sort(key=lambda group: order.get(group.name, 0))
    return _draw(dataset, groups, shown, {gene: short(label(gene), 22) for gene in shown}, label)


def moving_genes(genes: pd.DataFrame, alpha: float, most: int = MOVING_GENES) -> pd.Index:
    """Those that pass come first, from each direction in turn. They are then put in order of class and direction."""
    genes = genes.assign(fails=genes["q"] > alpha, strength=-(genes["z"] * genes["effect"]).abs())
    genes = genes.assign(down=genes["effect"] < 0).sort_values(["fails", "strength"])
    genes = genes.assign(turn=genes.groupby("down").cumcount()).sort_values(["fails", "turn", "strength"])[:most]
    return genes.sort_values([*genes.columns.intersection(["marks"]), "down", "strength"]).index


def _draw(
    dataset: Dataset, groups: list[SampleGroup], genes: pd.Index, ticks: dict[Any, str], label: Callable[[Any], str]
) -> go.Figure:
    each = _samples_a_column(dataset)
    parts = [np.array_split(group.rows, -(-len(group.rows) // each)) for group in groups]
    columns = [rows for part in parts for rows in part]
    values = dataset.features[genes].to_numpy()
    shown = values[np.concatenate(columns)]
    scores = (values - shown.mean(axis=0)) / np.where(np.ptp(shown, axis=0) > 0, shown.std(axis=0), 1)
    limit = _LIMIT if each == 1 and len(columns) >= LARGE_STUDY else 1.5  # means, and few samples, spread less

    body, strip = int(np.clip(15 * len(genes), 110, 600)), 14 if outcome_values(dataset) is None else 44
    figure = new_figure()
    rows = [escape(label(gene)) for gene in genes]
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
    if dataset.filled_low is not None and each == 1:
        filled = dataset.filled_low.reindex(columns=genes, fill_value=False).to_numpy()[np.concatenate(columns)]
        figure.update_traces(text=np.where(filled.T, "×", ""), texttemplate="%{text}")
    _add_strip(figure, dataset, groups, parts, samples)
    lines = _name_groups(figure, dataset, groups, list(map(len, parts)))
    plain = {"type": "category", "showgrid": False, "ticks": ""}
    figure.update_layout(
        height=body + strip + 34 + 16 * lines,
        margin={"t": 20 + 16 * lines, "b": 14},
        bargap=0,
        showlegend=False,
        xaxis={"showticklabels": False, "range": [-0.5, len(columns) - 0.5], **plain},
        yaxis={"domain": [0, (body - 3) / (body + strip)], "autorange": "reversed", "tickfont": {"size": 11}, **plain},
        yaxis2={"domain": [body / (body + strip), 1], "anchor": "x", "showgrid": False, "zeroline": False, "nticks": 3},
    )
    figure.update_layout(
        yaxis={"tickmode": "array", "tickvals": [escape(label(gene)) for gene in ticks], "ticktext": [*ticks.values()]},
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


def _add_strip(
    figure: go.Figure, dataset: Dataset, groups: list[SampleGroup], parts: list[list[Integers]], samples: list[str]
) -> None:
    """Above the map: a band for each class, or bars for numbers or times."""
    values, start = outcome_values(dataset), 0
    for place, (group, columns) in enumerate(zip(groups, parts, strict=True)):
        figure.add_bar(
            x=samples[start : start + len(columns)],
            y=[1 if values is None else values[rows].mean() for rows in columns],
            yaxis="y2",
            name=short(group.name, 60),
            marker={"color": _STRIP_COLOURS[place % len(_STRIP_COLOURS)], "line": {"width": 0}},
            hovertemplate="%{x}: %{fullData.name}" + ("" if values is None else " %{y:.4g}") + "<extra></extra>",
        )
        if start:
            edge, line = start / len(samples), {"color": COLOURS["reference"], "width": 1.5}
            figure.add_shape(type="line", xref="paper", yref="paper", x0=edge, x1=edge, y0=0, y1=1, line=line)
        start += len(columns)


def _name_groups(figure: go.Figure, dataset: Dataset, groups: list[SampleGroup], widths: list[int]) -> int:
    """A line for each of a design's variables, where neighbouring cells share a level's name. Returns how many."""
    cells = dataset.model_design().cells if len(dataset.design) > 1 and dataset.comparison is None else ()
    levels = {cell_name(cell): tuple(map(level_name, dataset.design, cell)) for cell in cells}
    names, edges = [levels.get(group.name, (group.name,)) for group in groups], np.cumsum([0, *widths]) / sum(widths)
    for line in range(lines := len(names[0])):
        starts = [at for at, name in enumerate(names) if at == 0 or name[: line + 1] != names[at - 1][: line + 1]]
        for start, end in pairwise([*starts, len(names)]):
            text = short(names[start][line], max(8, int(120 * (edges[end] - edges[start]))))
            if dataset.outcome_kind == "survival" and start == 0:
                text += f", by {short(dataset.outcome_name, 24)}"
            place = {"x": (edges[start] + edges[end]) / 2, "y": 1, "yshift": 16 * (lines - 1 - line)}
            above = {"xref": "paper", "xanchor": "center", "yref": "paper", "yanchor": "bottom"}
            figure.add_annotation(
                text=text, showarrow=False, font_size=12 if len(starts) <= 4 else 10, **place, **above
            )
    return lines
