"""Genes as points, with names on some. A table of them has the columns `x`, `y` and `place`, which a click gives."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.arrays import Floats
from grip_core.experiment.summary import Label
from grip_core.plots.theme import COLOURS, short, short_label, translucent

SAVED_ONLY = "saved only"  # the `meta` of a hidden trace, which assets/save_figure.js shows
_MOST_NAMED = 10
_NAME_SIZE = np.array([0.16, 0.05])  # as shares of the axes
_USUAL_AREA = np.array([460, 340])  # pixels
_GRID = 90  # cells along each axis
_NEVER_THINNED = 300  # the first genes


def add_genes(figure: go.Figure, genes: pd.DataFrame, hovers: list[str], name: str, marker: dict[str, Any]) -> None:
    figure.add_scatter(
        x=genes["x"].tolist(),
        y=genes["y"].tolist(),
        customdata=genes["place"].tolist(),
        hovertext=hovers,
        hoverinfo="text",
        name=name,
        mode="markers",
        marker=marker,
        unselected={"marker": {"opacity": 1}},
    )


def add_gene_cloud(
    figure: go.Figure,
    genes: pd.DataFrame,
    kinds: Sequence[tuple[str, pd.Series, str]],
    spans: Floats,
    hover: Callable[[Any], str],
    thinned: bool = True,
) -> None:
    """Each kind is a name, which genes it has, and a colour. A browser is slow to draw every gene, hence `thinned`."""
    # In their own order, the genes that are kept would line up along the grid.
    cells = (genes[["x", "y"]] / spans * _GRID).round().sample(frac=1, random_state=0)
    drawn = ~cells.duplicated().reindex(genes.index) | (np.arange(len(genes)) < _NEVER_THINNED) | (not thinned)
    markers = [{"color": translucent(colour, 0.6), "size": 5} for _, _, colour in kinds]
    for (name, chosen, _), marker in zip(kinds, markers, strict=True):
        own = genes[chosen & drawn]
        add_genes(figure, own, list(map(hover, own.itertuples())), f"{name} ({chosen.sum():,})", marker)
    for (_, chosen, _), marker in zip(kinds, markers, strict=True):
        if len(rest := genes.loc[chosen & ~drawn, ["x", "y"]].astype(np.float32)):
            hidden = {"visible": False, "meta": SAVED_ONLY, "showlegend": False, "zorder": -1}
            figure.add_scatter(x=rest["x"].to_numpy(), y=rest["y"].to_numpy(), mode="markers", marker=marker, **hidden)


def mark_genes(figure: go.Figure, genes: pd.DataFrame, marked: Sequence[Any], spans: Floats, label: Label) -> None:
    """Ring and name every marked gene; or, if there is none, name the first genes that have room."""
    own = genes.loc[[gene for gene in marked if gene in genes.index]]
    if own.empty:
        name_genes(figure, genes, spans, label)
        return
    ring = {"color": COLOURS["green"], "size": 12, "symbol": "circle-open", "line": {"width": 2}}
    add_genes(figure, own, [short(label(gene), 60) for gene in own.index], "Chosen", ring)
    steps = np.array([(across, up) for up in (1, -1, 2, -2, 3, -3, 4, 5, 6) for across in (0, -0.6, 0.6)]) * _NAME_SIZE
    taken = points = own[["x", "y"]].to_numpy() / spans
    for gene, point in zip(own.index, points, strict=True):
        clashes = (np.abs(taken[:, None] - (point + steps)) < 0.99 * _NAME_SIZE).all(axis=2).sum(axis=0)
        step = steps[clashes.argmin()]
        taken, (right, up) = np.vstack([taken, point + step]), step * _USUAL_AREA
        pointer = {"ax": right, "ay": -up, "arrowwidth": 1, "arrowcolor": COLOURS["grey"], "standoff": 6}
        x, y = point * spans
        figure.add_annotation(text=short_label(label(gene)), x=x, y=y, font={"size": 11}, borderpad=0, **pointer)


def name_genes(figure: go.Figure, genes: pd.DataFrame, spans: Floats, label: Label) -> None:
    """Name the first genes, passing over any whose name would collide with an earlier one."""
    points = genes[["x", "y"]].to_numpy()
    named: list[int] = []
    for place, point in enumerate(points[: 4 * _MOST_NAMED]):
        if len(named) < _MOST_NAMED and not (np.abs(points[named] - point) < _NAME_SIZE * spans).all(axis=1).any():
            named.append(place)
            text = short_label(label(genes.index[place]))
            figure.add_annotation(text=text, x=point[0], y=point[1], yshift=12, showarrow=False, font={"size": 11})
