"""Genes: all of them on their own, a key gene's stand-ins, the roles of a set's, and one against the outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.arrays import Floats
from grip_core.data import Dataset
from grip_core.experiment.summary import Label
from grip_core.inference import Enrichment, Explanation, KeyGenes, SetDetail
from grip_core.plots.data import outcome_values, sample_groups
from grip_core.plots.explain.gene_points import add_gene_cloud, add_genes, mark_genes, name_genes
from grip_core.plots.explain.pathways import DOWN, UP, side_names
from grip_core.plots.scan import name_lines
from grip_core.plots.theme import COLOURS, new_figure, short, short_label, translucent

__all__ = [
    "ADJUSTED_MEANING",
    "ROLES_MEANING",
    "adjusted_gene_figure",
    "gene_figure",
    "roles_figure",
    "stand_ins_figure",
    "volcano_figure",
]

ROLES_MEANING = (
    "A carrier keeps its evidence when the genes outside the set are allowed for; on the dotted line it loses none. A "
    "passenger is associated on its own, but isn't shown to add to them: it may still matter, in step with other genes."
)
ADJUSTED_MEANING = (
    "What is left of the gene and of the outcome, once the genes outside the set, the broad patterns and any "
    "covariates are allowed for. The last step tests this slope."
)
_ROLES = {
    "": ("No clear evidence", {"color": translucent(COLOURS["grey"], 0.6), "size": 7}),
    "passenger": ("Passenger", {"color": translucent(COLOURS["blue"], 0.8), "size": 9}),
    "contributor": ("Stands out given the others", {"color": COLOURS["orange"], "size": 11, "symbol": "square"}),
    "carrier": ("Carrier", {"color": COLOURS["significant"], "size": 14, "symbol": "diamond"}),
}
_DIFFERENCE = "Difference in means (on a log scale, the log fold change)"
_EFFECTS = {
    "number": "Slope on the outcome",
    "two classes": _DIFFERENCE,
    "several classes": _DIFFERENCE,
    "survival": "Slope on the risk (shorter survival →)",
}


def volcano_figure(
    found: Explanation | Enrichment,
    label: Label = str,
    marked: Sequence[Any] = (),
    thinned: bool = True,
) -> go.Figure:
    """Each gene's effect against its p-value, on its own.

    A point's `customdata` is its position in `found.genes`.

    Parameters
    ----------
    found : Explanation or Enrichment
    label : callable
        Gives the name to show for a feature.
    marked : sequence
        Genes to ring and name, in place of the strongest.
    thinned : bool
        Of weak genes that would lie on one another, draw one. The rest are in hidden traces, which the app saves too.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> len(volcano_figure(grip_explain(features[:, 0], features[:, 1:])).data[0].x)
    59
    """
    genes, outcome = found.genes, found.outcome
    genes = genes.assign(x=genes["effect"], y=-np.log10(genes["p"]), place=np.arange(len(genes)))
    spans = np.array([2.3 * genes["x"].abs().max() or 1, 1.12 * max(genes["y"].max(), 3)])
    is_one_sided = genes.get("seen_only_in", pd.Series("", genes.index)) != ""
    passes = genes["q"] <= found.alpha
    is_difference = outcome.comparison is not None and outcome.comparison.kind != "trend"
    down, up = side_names(outcome)
    figure = new_figure(
        _DIFFERENCE if is_difference else _EFFECTS[outcome.kind], "Evidence on its own, −log₁₀ p", height=440
    )
    kinds = [(f"q > {found.alpha:g}", ~passes, COLOURS["grey"])]
    kinds += [(down, passes & (genes["x"] < 0), DOWN), (up, passes & (genes["x"] > 0), UP)]
    if is_one_sided.any():
        kinds = [(name, chosen & ~is_one_sided, colour) for name, chosen, colour in kinds]
        kinds.append(("Seen in one group only", is_one_sided, COLOURS["purple"]))

    def hover(row: Any) -> str:
        return f"{short(label(row.Index), 60)}<br>{short(row.direction, 80)}, q = {row.q:.2g}"

    add_gene_cloud(figure, genes, kinds, spans, hover, thinned)
    mark_genes(figure, genes, marked, spans, label)
    return figure.update_layout(
        xaxis={"range": [-spans[0] / 2, spans[0] / 2], "title_font_size": 12},
        yaxis_range=[-0.02 * spans[1], spans[1]],
        margin={"l": 52, "r": 4},
    )


def stand_ins_figure(key: KeyGenes, leader: Any, label: Label = str, most: int | None = None) -> go.Figure:
    """How closely other genes follow a leading gene: solid bars for its group, and hollow ones for the next nearest.

    Parameters
    ----------
    key : KeyGenes
    leader
        A row of its table.
    label : callable
        Gives the name to show for a feature.
    most : int, optional
        How many genes to show, those of the group first.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_key_genes
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> key = grip_key_genes(features[:, 0], features[:, 1:])
    >>> len(stand_ins_figure(key, key.marker.leader, most=5).layout.yaxis.ticktext)
    5
    """
    genes, status = key.stand_ins(leader), key.groups.get(leader, key.marker).status
    genes = genes.sort_values("member", ascending=False, kind="stable")[:most]
    genes = genes.assign(row=np.arange(len(genes)))
    figure = new_figure(f"Correlation with {short_label(label(leader), 14)}", height=120 + 17 * max(len(genes), 10))
    colour = COLOURS["significant" if status == "finding" else "grey"]
    for member, name in ((True, "In its group"), (False, "Not in its group")):
        own = genes[genes["member"] == member]
        figure.add_bar(
            x=own["correlation"].abs().tolist(),
            y=own["row"].tolist(),
            text=[f"{value:.2f}".replace("-", "−") for value in own["correlation"]],
            hovertext=[f"{short(label(gene), 60)}: z = {z:.1f} against the outcome" for gene, z in own["z"].items()],
            hoverinfo="text",
            textposition="outside",
            constraintext="none",
            cliponaxis=False,
            name=name,
            orientation="h",
            width=0.7,
            marker={
                "color": translucent(colour, float(member)),
                "line": {"color": colour if member else COLOURS["grey"], "width": 1},
            },
        )
    names = {"tickvals": genes["row"].tolist(), "ticktext": [short_label(label(gene), 18) for gene in genes.index]}
    return figure.update_layout(
        barmode="overlay",
        showlegend=True,
        margin={"r": 4, "t": 28},
        xaxis={"range": [0, 1.25], "tickvals": [0, 0.5, 1], "fixedrange": True},
        yaxis={"range": [max(len(genes), 5) - 0.5, -0.5], "showgrid": False, "fixedrange": True, **names},
    )


def roles_figure(detail: SetDetail, label: Label = str) -> go.Figure:
    """Each member's |T_j| on its own, against its |T_j| given the genes outside the set.

    A point's `customdata` is its position in `detail.genes`.

    Parameters
    ----------
    detail : SetDetail
    label : callable
        Gives the name to show for a feature.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(80, 100))
    >>> found = grip_explain(2 * features[:, 1] + rng.normal(size=80), features, {"a": [0, 1, 2]}, rng=0)
    >>> roles_figure(found.detail("a")).data[-1].name
    'Carrier'
    """
    genes = detail.genes.assign(
        x=detail.genes["statistic_alone"].abs(),
        y=detail.genes["statistic_others"].abs(),
        place=np.arange(len(detail.genes)),
    ).dropna(subset=["x", "y"])
    figure = new_figure("Evidence on its own, |T|", "Evidence given the other genes, |T|", height=420)
    spans = 1.15 * genes[["x", "y"]].to_numpy().max(axis=0, initial=3.5)
    line = {"color": COLOURS["reference"], "dash": "dot", "width": 1}
    figure.add_scatter(
        x=[0, spans[0]],
        y=[0, spans[0]],
        name="Nothing lost",
        mode="lines",
        showlegend=False,
        line=line,
        hoverinfo="skip",
    )
    for role, (name, marker) in _ROLES.items():
        if len(own := genes[genes["role"] == role]):
            add_genes(figure, own, [_gene_hover(row, label) for row in own.itertuples()], name, marker)
    # Carriers first, then the genes furthest out.
    priority = (genes[["x", "y"]] / spans).max(axis=1) + 2 * (genes["role"] == "carrier") + (genes["role"] != "")
    name_genes(figure, genes.loc[priority.nlargest(max(3, (genes["role"] != "").sum())).index], spans, label)
    figure.update_layout(
        xaxis_range=[-0.02 * spans[0], spans[0]], yaxis_range=[-0.03 * spans[1], spans[1]], legend_traceorder="reversed"
    )
    return figure


def _gene_hover(row: Any, label: Label) -> str:
    lines = [
        f"<b>{short(label(row.Index), 60)}</b>",
        f"On its own: {short(row.direction, 60)} (p = {row.p_alone:.2g})",
        f"Given the other genes: {short(row.direction_others, 60)} (p = {row.p_others:.2g})",
    ]
    if row.accounted_for_by:
        lines.append(f"Partly accounted for by {', '.join(short(label(gene)) for gene in row.accounted_for_by)}")
    return "<br>".join(lines)


def gene_figure(dataset: Dataset, gene: str, label: Label = str) -> go.Figure:
    """A gene's values against the outcome, with nothing allowed for: boxes for classes, and otherwise points.

    Parameters
    ----------
    dataset : Dataset
    gene : str
        One of its features.
    label : callable
        Gives the name to show for a feature.

    Returns
    -------
    Figure

    Examples
    --------
    >>> [box.name for box in gene_figure(Dataset.from_arrays(list("abcabc"), np.eye(6), name="six"), "x1").data]
    ['a', 'b', 'c']
    """
    values, outcome = dataset.features[gene].to_numpy(), outcome_values(dataset)
    figure = new_figure(short(dataset.outcome_name), short(label(gene)))
    if outcome is not None:
        _add_points(figure, dataset, outcome, values, with_line=dataset.outcome_kind == "number")
        return figure
    groups = sample_groups(dataset)
    for place, group in enumerate(groups):
        figure.add_box(
            x0=place,
            y=values[group.rows].tolist(),
            text=[short(sample, 60) for sample in dataset.features.index[group.rows]],
            name=short(group.name),
            boxpoints="all",
            pointpos=0,
            jitter=0.6,
            marker={"color": group.colour, "symbol": group.symbol, "size": _point_size(dataset), "opacity": 0.8},
            line={"width": 1},
            fillcolor=translucent(group.colour, 0.12),
            hoveron="points",
            hovertemplate="Sample %{text}: %{y:.3g}<extra></extra>",
        )
    names = [
        "<br>".join([*name_lines(group.name, max(36 // len(groups), 12), 2), f"n = {len(group.rows):,}"])
        for group in groups
    ]
    ticks = {"tickvals": list(range(len(groups))), "ticktext": names, "tickangle": 0 if len(groups) <= 3 else None}
    figure.update_layout(showlegend=False, xaxis={"ticklabeloverflow": "allow", **ticks})
    return figure


def adjusted_gene_figure(dataset: Dataset, detail: SetDetail, gene: str, label: Label = str) -> go.Figure:
    """What is left of a gene against what is left of the outcome, given the genes outside its set.

    Of several classes, the outcome is the class that the gene marks: at the last step, if it stands out there.

    Parameters
    ----------
    dataset : Dataset
    detail : SetDetail
    gene : str
        One of `detail.adjusted_genes`.
    label : callable
        Gives the name to show for a feature.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> values = np.random.default_rng(0).normal(size=(40, 60))
    >>> dataset = Dataset.from_arrays(values[:, 0], values[:, 1:], name="noise")
    >>> detail = grip_explain(dataset.outcome, dataset.features, {"a": ["x1", "x2"]}, rng=0).detail("a")
    >>> adjusted_gene_figure(dataset, detail, "x1").layout.yaxis.title.text
    'x1, adjusted'
    """
    left, title = detail.adjusted_outcome.iloc[:, 0], f"{short(dataset.outcome_name)}, adjusted"
    if dataset.outcome_kind == "survival":
        title = "Events beyond those expected, adjusted (shorter survival →)"
    elif dataset.outcome_kind == "two classes":
        title += f" (towards {short(dataset.outcome_classes[1], 20)} →)"
    elif dataset.outcome_kind == "several classes":
        row = detail.genes.loc[gene]
        stands_out = row["role"] in ("carrier", "contributor")
        marked = row["marks_others"] if stands_out else row["marks"]
        left, title = detail.adjusted_outcome[marked], f"{title} (towards {short(marked, 20)} →)"
    figure = new_figure(title, f"{short(label(gene))}, adjusted")
    _add_points(figure, dataset, left.to_numpy(), detail.adjusted_genes[gene].to_numpy(), with_line=True)
    return figure


def _add_points(figure: go.Figure, dataset: Dataset, x: Floats, y: Floats, *, with_line: bool) -> None:
    groups = sample_groups(dataset)
    for group in groups:
        figure.add_scatter(
            x=x[group.rows].tolist(),
            y=y[group.rows].tolist(),
            text=[short(sample, 60) for sample in dataset.features.index[group.rows]],
            name=short(group.name, 20),
            showlegend=len(groups) > 1,
            mode="markers",
            marker={"color": group.colour, "symbol": group.symbol, "size": _point_size(dataset), "opacity": 0.8},
            hovertemplate="Sample %{text}: %{x:.3g}, %{y:.3g}<extra></extra>",
        )
    if with_line and np.ptp(x) > 0:
        ends = np.array([x.min(), x.max()])
        heights = y.mean() + (ends - x.mean()) * np.cov(x, y)[0, 1] / x.var(ddof=1)
        line = {"color": COLOURS["reference"], "width": 1.5}
        figure.add_scatter(
            x=ends.tolist(),
            y=heights.tolist(),
            name="Trend",
            mode="lines",
            line=line,
            hoverinfo="skip",
            showlegend=False,
        )


def _point_size(dataset: Dataset) -> int:
    return 7 if dataset.n_samples < 300 else 4
