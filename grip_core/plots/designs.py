"""A designed experiment: all its comparisons at once, a gene or a set by cell, and one comparison against another."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.experiment.comparison import Comparison, cell_name
from grip_core.experiment.design import Design
from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.levels import level_amounts, level_name
from grip_core.experiment.overview import Answers, by_comparison, shared_themes, shared_title
from grip_core.experiment.summary import ENRICHED, STANDS_OUT, Label
from grip_core.plots.explain.gene_points import add_gene_cloud, mark_genes
from grip_core.plots.explain.pathways import DOWN, STATUSES, UP, bar_marker
from grip_core.plots.scan import name_lines
from grip_core.plots.theme import COLOURS, PALETTE, SHAPES, new_figure, short, short_label, translucent
from grip_core.wording import counted

__all__ = ["OVERVIEW_MEANING", "cells_figure", "overview_figure", "two_comparisons_figure"]

OVERVIEW_MEANING = (
    "A column is a comparison, and a row is a theme of pathways that move through the same genes. A faint tile is a "
    "weaker one. Up means higher in the level that is named first. A column with a colon is an interaction, where up "
    "means a more positive response in the first level after the colon. The false discovery rate holds for each column "
    "by itself."
)
FIRST_THEMES = 11
_ROW, _LINE, _NAMES = 33, 14, 130  # pixels
_FAINTEST = 0.35  # the opacity of the weakest confirmed theme
_PASSING = ("grey", "sky", "orange", "purple")  # in neither comparison, the first, the second and both
_MOST_JOINED = 60  # pairs


def overview_figure(answers: Answers, label: Label = str, most: int | None = FIRST_THEMES) -> go.Figure:
    """Themes × comparisons. A tile is solid if it is confirmed, and hatched if it only stands out.

    Above each column are the numbers of genes that go up and down. A tile's `customdata` is its position in
    `overview_targets`.

    Parameters
    ----------
    answers : mapping
        From each comparison to its `Enrichment`, as `grip_compare` returns.
    label : callable
        Gives the name to show for a feature.
    most : int or None
        How many themes to show. Each comparison's best come first.

    Examples
    --------
    >>> from grip_core import grip_compare
    >>> features = np.random.default_rng(0).normal(size=(9, 300))
    >>> features[1::3, :30] += 3
    >>> results = grip_compare(features, pd.DataFrame({"drug": ["ctrl", "A", "B"] * 3}), {"a": range(30)}, "drug")
    >>> overview_figure(results).layout.yaxis.ticktext[-1]
    'a'
    """
    themes, total = _shown_themes(answers, most)
    headings = [_heading(one, len(answers)) for one in answers]
    top, bottom = -_ROW - 10 - _LINE * max(map(len, headings)), _ROW * len(themes)
    figure = new_figure(height=bottom - top + 34)
    for column, (lines, found) in enumerate(zip(headings, answers.values(), strict=True)):
        place = {"x": column, "borderpad": 0, "showarrow": False, "font": {"size": 12 if len(answers) <= 8 else 11}}
        figure.add_annotation(text=f"<b>{'<br>'.join(lines)}</b>", y=-_ROW - 2, yanchor="bottom", **place)
        figure.add_annotation(text=_gene_counts(found, len(answers)), y=-_ROW / 2, **place)
    if themes:
        _add_tiles(figure, answers, list(themes))
    targets = overview_targets(answers, most)
    rows = {None: (top / 2, -top)} | {name: (_ROW * (row + 0.5), _ROW) for row, name in enumerate(themes)}
    figure.add_bar(
        base=[list(answers).index(one) - 0.5 for one, _ in targets],
        x=[1] * len(targets),
        y=[rows[name][0] for _, name in targets],
        width=[rows[name][1] for _, name in targets],
        customdata=list(range(len(targets))),
        hovertext=[_hover(one, answers[one], name) for one, name in targets],
        hoverinfo="text",
        orientation="h",
        marker={"color": translucent(COLOURS["grey"], 0), "line": {"width": 0}},
        showlegend=False,
    )
    noun = next(iter(answers.values())).noun
    names = [_theme_name(shared_title(answers, name, label), sets) for name, sets in themes.items()]
    ticks = {
        "tickvals": [-_ROW / 2, *(_ROW * (row + 0.5) for row in range(len(themes)))],
        "ticktext": [f"<i>{noun.capitalize()}s up and down</i>", *names],
    }
    legend = {"y": 1, "yanchor": "bottom", "itemclick": False, "itemdoubleclick": False}
    if len(themes) < total:
        corner = {"xref": "paper", "x": 0, "xanchor": "right", "y": -_ROW - 2, "yanchor": "bottom"}
        figure.add_annotation(text=f"{len(themes)} of {total:,} themes", showarrow=False, font={"size": 12}, **corner)
    return figure.update_layout(
        barmode="overlay",
        hovermode="closest",
        showlegend=True,
        legend=legend,
        margin={"l": _NAMES, "r": 4, "t": 32, "b": 2},
        xaxis={"range": [-0.5, len(answers) - 0.5], "visible": False, "fixedrange": True},
        yaxis={"range": [bottom, top], "showgrid": False, "fixedrange": True, "tickfont": {"size": 12}, **ticks},
    )


def overview_targets(answers: Answers, most: int | None = FIRST_THEMES) -> list[tuple[Comparison, Any]]:
    """What can be clicked in `overview_figure`: each comparison with each theme's leader, or with None for its head."""
    return [(one, name) for name in (None, *_shown_themes(answers, most)[0]) for one in answers]


def _shown_themes(answers: Answers, most: int | None) -> tuple[dict[Any, tuple[Any, ...]], int]:
    """Those that go up in the first comparison that moves them, then those that go down; and how many there are."""
    themes = shared_themes(answers)
    strengths = by_comparison(answers, "weighted_enrichment").where(by_comparison(answers, "status") != "")

    def place(name: Any) -> tuple[int, bool, float]:
        column, strength = next(iter(strengths.loc[name].dropna().items()))
        return int(str(column)), strength < 0, -abs(strength)

    return {name: themes[name] for name in sorted(list(themes)[:most], key=place)}, len(themes)


def _heading(comparison: Comparison, columns: int) -> list[str]:
    """What is compared, and on the next line where."""
    width, what = int(np.clip(100 // columns, 9, 22)), " vs ".join(comparison.groups)
    if comparison.name or not what:
        return name_lines(comparison.label, width, 5)
    where = comparison.label.removeprefix(what)
    if where.startswith(":"):
        what, where = f"{what}:", where[1:]
    return name_lines(what, width, 3) + (name_lines(where, width, 3) if where else [])


def _gene_counts(found: Enrichment, columns: int) -> str:
    effects = found.genes.loc[found.genes["q"] <= found.alpha, "effect"]
    up, down = (
        f'<span style="color:{colour}">{arrow}</span>{count:,}'
        for colour, arrow, count in ((UP, "▲", (effects > 0).sum()), (DOWN, "▼", (effects < 0).sum()))
    )
    return f"{up} {down}" if columns <= 8 else f"{up}<br>{down}"


def _theme_name(title: str, sets: Sequence[Any]) -> str:
    name, more = short_label(title, 44), f" and {len(sets) - 2:,} more" if len(sets) > 2 else ""
    if len(sets) == 1:
        return short(title, 44)
    below = f"+ {short_label(sets[1], 48 - len(more))}{more}"
    if title != str(sets[0]):
        below = f"such as {short_label(sets[0], 40)}"
    return f'{name}<br><span style="font-size:80%">{below}</span>'


def _add_tiles(figure: go.Figure, answers: Answers, names: list[Any]) -> None:
    statuses, signs, strengths = (
        by_comparison(answers, column).loc[names].to_numpy()
        for column in ("status", "enrichment", "weighted_enrichment")
    )
    # A few far-moving genes can outweigh the rest, but a tile never goes against the direction that was tested.
    strengths = np.maximum(strengths * np.sign(signs), 0)
    opacities = _FAINTEST + (1 - _FAINTEST) * strengths / (strengths[statuses == ENRICHED].max(initial=0) or 1)
    for status in STATUSES:
        rows, columns = np.nonzero(statuses == status)
        colours = np.where(signs[rows, columns] > 0, UP, DOWN).tolist()
        marker = bar_marker(status, colours) if status else {"color": translucent(COLOURS["grey"], 0.1)}
        if status == ENRICHED:
            marker = {"color": list(map(translucent, colours, opacities[rows, columns].round(2)))}
        figure.add_bar(
            base=(columns - 0.47).tolist(),
            x=[0.94] * len(rows),
            y=(_ROW * (rows + 0.5)).tolist(),
            width=_ROW - 4,
            name=STATUSES[status],
            orientation="h",
            marker=marker,
            unselected={"marker": {"opacity": 1}},
            hoverinfo="skip",
            showlegend=False,
        )
    keys = {"Confirmed up": (ENRICHED, UP), "Confirmed down": (ENRICHED, DOWN)}
    for name, (status, colour) in (keys | {STATUSES[STANDS_OUT]: (STANDS_OUT, COLOURS["grey"])}).items():
        figure.add_bar(x=[None], y=[None], name=name, marker=bar_marker(status, colour))


def _hover(comparison: Comparison, found: Enrichment, name: Any) -> str:
    if name is None:
        return "<br>".join(name_lines(comparison.question, 50, 4))
    row = found.table.loc[name]
    lines = [
        f"<b>{'<br>'.join(name_lines(name, 50, 6))}</b>",
        short(comparison.label, 70),
        f"{counted(row['size'], found.noun)}, {short(row['direction'], 80)}",
        f"{STATUSES[row['status']]} (enrichment {row['weighted_enrichment']:.1f}, q = {row['q_enriched']:.2g})",
    ]
    return "<br>".join(lines)


def cells_figure(
    design: Design, values: pd.Series, title: str, compared: str | None = None, filled: pd.Series | None = None
) -> go.Figure:
    """Each sample's value by cell, with the cells' means. Times and doses are drawn as lines, and pairs are joined.

    Parameters
    ----------
    values : Series
        By sample: a gene's values, or a set's column of `sample_scores`.
    title : str
        What they are, as plain text.
    compared : str, optional
        The variable whose levels stand side by side, each in its colour. By default it is the design's last.
    filled : Series, optional
        True for a value that was filled in, which is drawn hollow.

    Examples
    --------
    >>> design = Design.from_table(pd.DataFrame({"time": ["0h", "6h", "2d"] * 2}), ["time"])
    >>> cells_figure(design, pd.Series([1.0, 2, 4, 1, 2, 6]), "MYC").data[-1].y
    (1.0, 2.0, 5.0)
    """
    labels, compared = design.labels, compared if compared in design.variables else design.variables[-1]
    along = next((name for name in design.variables if len(level_amounts(design.levels[name])) > 2), None)
    across = [along] if along else [*(name for name in design.variables if name != compared), compared]
    coloured = [name for name in design.variables if name != along] if along else [str(compared)]
    (places, ticks), (series, names) = _combinations(design, across), _combinations(design, coloured)
    offsets = 0.4 * ((series + 0.5) / len(names) - 0.5) if along else 0
    points = pd.DataFrame({"y": values, "place": places, "series": series, "centre": places + offsets}, labels.index)
    by_cell = points.groupby(["place", "series"])["y"]
    spread = (by_cell.cumcount() + 0.5) / by_cell.transform("size") - 0.5
    points["x"] = points["centre"] + spread * (0.3 / len(names) if along else 0.45)
    points["filled"] = False if filled is None else filled
    figure = new_figure(short(" × ".join(map(str, across)), 60), short(title, 44), height=330)
    # A pair's line goes through time, or else through the levels that stand side by side.
    points["path"] = series if along else _combinations(design, across[:-1])[0]
    _join_pairs(figure, design, points)
    for number, own in points.groupby("series"):
        _add_cells(figure, own, int(str(number)), cell_name(names[int(str(number))]), as_line=bool(along))
    width = max(60 // len(ticks), 7)
    texts = ["<br>".join(line for level in cell[::-1] for line in name_lines(level, width, 2)) for cell in ticks]
    return figure.update_layout(
        showlegend=bool(along and coloured),
        margin={"l": 52, "r": 4, "t": 28 if along and coloured else 8},
        xaxis={
            "tickvals": list(range(len(ticks))),
            "ticktext": texts,
            "tickangle": 0 if len(ticks) <= 8 else None,
            "range": [-0.5, len(ticks) - 0.5],
            "showgrid": False,
        },
    )


def _combinations(design: Design, variables: Sequence[str]) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """Each sample's place among the combinations of these variables' levels, and the combinations in words."""
    ranks = [tuple(design.levels[name].index(row[name]) for name in variables) for _, row in design.labels.iterrows()]
    found = sorted(set(ranks))
    words = [
        tuple(level_name(name, design.levels[name][rank]) for name, rank in zip(variables, own, strict=True))
        for own in found
    ]
    return np.array(list(map(found.index, ranks))), words


def _add_cells(figure: go.Figure, points: pd.DataFrame, number: int, name: str, *, as_line: bool) -> None:
    colour, symbol = PALETTE[number % len(PALETTE)], SHAPES[number % len(SHAPES)]
    figure.add_scatter(
        x=points["x"].tolist(),
        y=points["y"].tolist(),
        text=[short(sample, 60) + (" (filled in)" if filled else "") for sample, filled in points["filled"].items()],
        name=short(name, 30),
        legendgroup=str(number),
        mode="markers",
        marker={
            "color": colour,
            "symbol": [f"{symbol}-open" if filled else symbol for filled in points["filled"]],
            "size": 8 if len(points) < 50 else 5,
            "opacity": 0.85,
        },
        hovertemplate="Sample %{text}: %{y:.3g}<extra></extra>",
    )
    means = points.groupby("centre")["y"].mean()
    x, y = means.index.tolist(), means.tolist()
    if not as_line:
        x = [end for centre in x for end in (centre - 0.3, centre + 0.3, None)]
        y = [end for mean in y for end in (mean, mean, None)]
    line = {"color": colour, "width": 2}
    figure.add_scatter(x=x, y=y, mode="lines", line=line, legendgroup=str(number), showlegend=False, hoverinfo="skip")


def _join_pairs(figure: go.Figure, design: Design, points: pd.DataFrame) -> None:
    """A covariate is a pairing if none of its levels has two samples in a cell."""
    for name, column in design.covariates.items():
        has_repeats = points.assign(unit=column).duplicated(["unit", "place", "series"]).any()
        if not (has_repeats or pd.api.types.is_numeric_dtype(column)) and column.nunique() <= _MOST_JOINED:
            x, y = zip(*_paths(points.assign(unit=column)), strict=True)
            line = {"color": translucent(COLOURS["grey"], 0.5), "width": 1}
            own = {"name": f"Same {short(name)}", "hoverinfo": "skip", "showlegend": False}
            figure.add_scatter(x=x, y=y, mode="lines", line=line, **own)
            return


def _paths(points: pd.DataFrame) -> Iterator[tuple[float | None, float | None]]:
    for _, own in points.sort_values("x").groupby(["unit", "path"], observed=True):
        yield from zip(own["x"], own["y"], strict=True)
        yield None, None


def two_comparisons_figure(
    answers: Answers, first: Comparison, second: Comparison, label: Label = str, marked: Sequence[Any] = ()
) -> go.Figure:
    """Each gene's effect in one comparison against its effect in another. On the dotted line the two are equal.

    A gene that was seen on only one side of either has no true effect, and is left out. A point's `customdata` is its
    position in `answers[first].genes`.

    Parameters
    ----------
    label : callable
        Gives the name to show for a feature.
    marked : sequence
        Genes to ring and name, in place of those that move furthest.

    Examples
    --------
    >>> from grip_core import grip_compare
    >>> features = np.random.default_rng(0).normal(size=(9, 300))
    >>> results = grip_compare(features, pd.DataFrame({"drug": ["ctrl", "A", "B"] * 3}), design="drug")
    >>> two_comparisons_figure(results, *results).layout.yaxis.title.text
    'Effect of drug B vs ctrl'
    """
    across, alpha = answers[first].genes, answers[first].alpha
    upward = answers[second].genes.reindex(across.index)
    genes = pd.DataFrame({"x": across["effect"], "y": upward["effect"], "place": np.arange(len(across))})
    genes["passes"] = (across["q"] <= alpha) + 2 * (upward["q"] <= alpha)
    genes = genes[across["low"].notna() & upward["low"].notna()]
    genes = genes.iloc[np.lexsort((-np.hypot(genes["x"], genes["y"]), genes["passes"] == 0))]
    ends = genes[["x", "y"]].to_numpy()
    low, high = 1.1 * ends.min(initial=-0.1), 1.1 * ends.max(initial=0.1)
    spans = np.array([high - low] * 2)
    figure = new_figure(f"Effect of {short(first.label, 60)}", f"Effect of {short(second.label, 50)}", height=440)
    line = {"color": COLOURS["reference"], "dash": "dot", "width": 1}
    figure.add_scatter(x=[low, high], y=[low, high], mode="lines", line=line, hoverinfo="skip", showlegend=False)
    titles = ["Neither", "Only across", "Only upward", "Both"]
    kinds = [(title, genes["passes"] == at, COLOURS[_PASSING[at]]) for at, title in enumerate(titles)]
    add_gene_cloud(figure, genes, kinds, spans, lambda row: f"{short(label(row.Index), 60)}: {row.x:.2f}, {row.y:.2f}")
    mark_genes(figure, genes, marked, spans, label)
    axis = {"range": [low, high], "zeroline": True, "zerolinecolor": translucent(COLOURS["grey"], 0.5)}
    legend = {"title": {"text": f"q ≤ {alpha:g}:", "side": "left", "font": {"size": 12}}, "itemsizing": "constant"}
    return figure.update_layout(xaxis=axis, yaxis=axis, legend=legend, margin={"l": 52, "r": 4})
