"""The samples' checks: the evidence for each concern, the components, the correlations and the distributions."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.cluster.hierarchy import leaves_list, linkage

from grip_core.arrays import Floats, Integers
from grip_core.experiment.checks import Concern, SampleCheck
from grip_core.experiment.checks.study import labels_of
from grip_core.plots.data import correlation_figure
from grip_core.plots.theme import COLOURS, LOW_TO_HIGH, PALETTE, SHAPES, escape, new_figure, short, translucent

__all__ = [
    "associations_figure",
    "depth_figure",
    "distribution_figure",
    "evidence_figure",
    "sample_components_figure",
    "sample_correlations_figure",
]

MOST_NAMED, MOST_CORRELATED = 30, 200

_MOST_IN_LEGEND, _MOST_TICKS, _MOST_VARIABLES, _MOST_MARKED = 20, 60, 20, 8
_LONGEST_LABEL = 24
_SIDES = {"top center": (0, 1), "bottom center": (0, -1), "middle right": (1, 0), "middle left": (-1, 0)}
_RING = {"symbol": "circle-open", "size": 18, "color": COLOURS["observed"], "line": {"width": 2}}
_NEAREST = "Distance to the nearest samples (1 is the usual distance between two)"
_MEASURES = {
    "sex": "Sex by the genes (0 is female, 1 is male)",
    "copies": _NEAREST,
    "replicates": _NEAREST,
    "outlier": _NEAREST,
    "shallow": "Depth",
    "depth": "Depth",
}


def _label(text: object) -> str:
    return short(text, _LONGEST_LABEL)


def _labels(check: SampleCheck, variable: str | None) -> pd.Series:
    """Each sample's level of a variable, or else its cell."""
    if variable is None:
        return check.cells
    return pd.Series(labels_of(check.samples[variable]), check.samples.index).replace("", "missing")


def _styles(labels: pd.Series, styles: Sequence[str]) -> dict[str, str]:
    return {level: styles[place % len(styles)] for place, level in enumerate(labels.unique())}


def _escaped(names: Iterable[object]) -> list[str]:
    return [escape(name) for name in names]


def evidence_figure(check: SampleCheck, concern: Concern) -> go.Figure:
    """The picture that shows a concern.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> check = grip_check(np.random.default_rng(0).normal(size=(8, 60)), depths=[90] * 7 + [1])
    >>> evidence_figure(check, check.concerns[0]).layout.xaxis.title.text
    'Depth'
    """
    if concern.scores is not None:
        return _scores_figure(check, concern, concern.scores)
    variable = str(concern.variable)
    if concern.kind == "confounded" and check.design and check.holds_labels(variable):
        return _counts_figure(check, variable)
    followed = check.associations.loc[variable] if variable in check.associations.index else check.explained
    first, second = sorted(followed.nlargest(2).index)
    shape = check.design[0] if check.design else None
    figure = sample_components_figure(check, variable, shape, (first, second), named=False)
    return figure.update_layout(height=320)


def _scores_figure(check: SampleCheck, concern: Concern, scores: pd.Series) -> go.Figure:
    """A row of points for each group, with the concern's samples ringed."""
    groups = _labels(check, concern.variable if concern.kind == "sex" or not check.design else None)
    colours, groups = _styles(groups, PALETTE), groups[scores.index]
    rows, levels = pd.factorize(groups)
    heights = pd.Series(rows + (np.arange(len(rows)) * 0.618 % 1 - 0.5) * 0.5, scores.index)
    figure = new_figure(_MEASURES.get(concern.kind, ""), height=int(np.clip(130 + 40 * len(levels), 240, 520)))
    figure.add_scatter(
        x=scores.to_numpy(),
        y=heights.to_numpy(),
        text=_escaped(scores.index),
        mode="markers",
        marker={"size": 8 if len(scores) < 200 else 5, "color": [colours[group] for group in groups], "opacity": 0.85},
        hovertemplate="%{text}: %{x:.3g}<extra></extra>",
    )
    marked = scores[scores.index.isin(concern.samples)].sort_values()
    figure.add_scatter(
        x=marked.to_numpy(), y=heights[marked.index].to_numpy(), mode="markers", marker=_RING, hoverinfo="skip"
    )
    is_log = concern.kind in ("shallow", "depth")
    middle = (scores.min() + scores.max()) / 2
    for place, (sample, score) in enumerate(marked.items() if len(marked) <= _MOST_MARKED else ()):
        figure.add_annotation(
            x=np.log10(score) if is_log else score,
            y=heights[sample],
            text=_label(sample),
            ax=70 if score < middle else -70,
            ay=18 * (place % 3 - 1),
            standoff=9,
            arrowwidth=1,
            arrowcolor=COLOURS["grey"],
        )
    if concern.kind == "label":
        figure.update_xaxes(
            title_text=f"Place on the {concern.evidence['markers']} best markers, chosen without the sample",
            tickvals=[0, 1],
            ticktext=[f"like {_label(cell)}" for cell in concern.evidence["cells"]],
        )
    figure.update_xaxes(type="log" if is_log else "linear")
    figure.update_yaxes(
        tickvals=list(range(len(levels))),
        ticktext=[_label(level) for level in levels],
        range=[len(levels) - 0.4, -0.6],
        title_text="In the sheet" if concern.kind in ("label", "sex") else "",
    )
    return figure.update_layout(showlegend=False, margin_t=16)


def _counts_figure(check: SampleCheck, variable: str) -> go.Figure:
    counts = pd.crosstab(_labels(check, variable), check.cells)
    figure, names = new_figure(_label(variable), "Number of samples", height=280), _escaped(counts.index)
    for cell, colour in _styles(check.cells, PALETTE).items():
        figure.add_bar(x=names, y=counts[cell].to_numpy(), name=_label(cell), marker_color=colour)
    return figure.update_layout(barmode="stack").update_xaxes(type="category")


def sample_components_figure(
    check: SampleCheck,
    colour: str | None = None,
    shape: str | None = None,
    components: tuple[str, str] = ("PC1", "PC2"),
    named: bool = True,
) -> go.Figure:
    """The samples on two principal components, with the suspects ringed.

    Parameters
    ----------
    colour, shape : str, optional
        Variables of the sheet. With no `colour`, the design's cells are coloured.
    named : bool
        Whether to name all the samples, or only the suspects. A name that would cover another shows only on hover.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> sample_components_figure(grip_check(np.eye(4)), components=("PC2", "PC3")).layout.xaxis.title.text
    'PC2 (33% of variance)'
    """
    titles = (f"{name} ({check.explained[name]:.0%} of variance)" for name in components)
    figure, ids = new_figure(*titles, height=480), check.samples.index
    across, up = (check.components[name].to_numpy() for name in components)
    marker: dict[str, object] = {"size": 10 if len(ids) < 200 else 6, "opacity": 0.85}
    colours, keys = _labels(check, colour), []
    if colour is None or check.holds_labels(colour):
        styles = _styles(colours, PALETTE)
        marker["color"] = [styles[level] for level in colours]
        keys.append({level: {"color": style} for level, style in styles.items()})
    else:
        bar = {"title": {"text": _label(colour), "side": "right"}, "thickness": 12}
        marker |= {"color": check.samples[colour].astype(float).to_numpy(), "colorscale": LOW_TO_HIGH, "colorbar": bar}
    if shape is not None:
        styles = _styles(shapes := _labels(check, shape), SHAPES)
        marker["symbol"] = [styles[level] for level in shapes]
        keys.append({level: {"symbol": style, "color": COLOURS["grey"]} for level, style in styles.items()})
        colours = colours + ", " + shapes
    is_suspect = ids.isin(check.suspects)
    names = [_label(name) if named or is_doubted else "" for name, is_doubted in zip(ids, is_suspect, strict=True)]
    sides = _free_sides(across, up, names, np.argsort(~is_suspect, kind="stable"))
    figure.add_scatter(
        x=across,
        y=up,
        text=[name if side else "" for name, side in zip(names, sides, strict=True)],
        hovertext=_escaped(ids + ": " + colours.to_numpy()),
        hoverinfo="text",
        mode="markers+text",
        textposition=[side or "top center" for side in sides],
        textfont_size=10,
        cliponaxis=False,
        marker=marker,
        showlegend=False,
    )
    # Colours and shapes have a key each, where a trace for each combination would need dozens.
    for level, style in (entry for key in keys if 1 < len(key) <= _MOST_IN_LEGEND for entry in key.items()):
        figure.add_scatter(x=[None], y=[None], name=_label(level), mode="markers", marker={"size": 10, **style})
    if is_suspect.any():
        figure.add_scatter(
            x=across[is_suspect], y=up[is_suspect], name="suspect", mode="markers", marker=_RING, hoverinfo="skip"
        )
    figure.update_xaxes(showticklabels=False).update_yaxes(showticklabels=False)
    return figure.update_layout(showlegend=True, legend={"itemclick": False, "itemdoubleclick": False})


def _free_sides(across: Floats, up: Floats, names: Sequence[str], order: Integers) -> list[str | None]:
    """For each name in this order, a side of its point where it covers no earlier name, in a plot of the usual size."""
    x, y = (pixels * (values - values.min()) / (np.ptp(values) or 1) for pixels, values in ((480, across), (340, up)))
    sides: list[str | None] = [None] * len(names)
    boxes = np.empty((0, 3))  # the middle of each name, and half its width
    for point in (point for point in order if names[point]):
        half = 3 * len(names[point])
        for side, (right, above) in _SIDES.items():
            box = x[point] + right * (half + 8), y[point] + 14 * above, half
            if not np.any((abs(boxes[:, 0] - box[0]) < boxes[:, 2] + half) & (abs(boxes[:, 1] - box[1]) < 11)):
                sides[point], boxes = side, np.vstack([boxes, box])
                break
    return sides


def associations_figure(check: SampleCheck) -> go.Figure:
    """The share of each component that each variable explains, for the variables that explain most.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> associations_figure(grip_check(np.eye(6), pd.DataFrame({"sex": list("ffmmmf")}))).data[0].y
    ('sex',)
    """
    shares = check.associations.loc[(check.associations @ check.explained).nlargest(_MOST_VARIABLES).index]
    figure, names = new_figure(height=110 + 30 * len(shares)), _escaped(shares.index)
    figure.add_heatmap(
        z=shares.to_numpy(),
        x=[f"{name}<br>{share:.0%}" for name, share in check.explained.items()],
        y=names,
        zmin=0,
        zmax=1,
        colorscale=[[0, translucent(COLOURS["sky"], 0.05)], [1, COLOURS["sky"]]],
        showscale=False,
        xgap=2,
        ygap=2,
        texttemplate="%{z:.0%}",
        textfont={"color": "#5B6470", "size": 12},
        hoverinfo="skip",
    )
    figure.update_xaxes(side="top", showgrid=False)
    ticks = {"tickvals": names, "ticktext": [_label(name) for name in shares.index]}
    return figure.update_yaxes(type="category", autorange="reversed", showgrid=False, **ticks)


def sample_correlations_figure(check: SampleCheck) -> go.Figure:
    """A heat map with alike samples side by side. Of a large cohort it has the suspects and some of the rest.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> sample_correlations_figure(grip_check(np.eye(4))).data[0].z.shape
    (4, 4)
    """
    ids = check.samples.index
    spaced = ids[np.linspace(0, len(ids) - 1, min(len(ids), MOST_CORRELATED)).astype(int)]
    correlations = check.correlations(list(dict.fromkeys([*check.suspects, *spaced]))[:MOST_CORRELATED])
    order = leaves_list(
        linkage(1 - correlations.to_numpy()[np.triu_indices(len(correlations), 1)].clip(-1, 1), "average")
    )
    correlations = correlations.iloc[order, order]
    figure = correlation_figure(correlations).update_xaxes(title_text="").update_yaxes(title_text="")
    if check.design and len(correlations) <= _MOST_TICKS:
        ticks = [f"{_label(sample)} ({_label(check.cells[sample])})" for sample in correlations.index]
        figure.update_yaxes(tickvals=_escaped(correlations.index), ticktext=ticks)
    return figure.update_layout(height=figure.layout.height + 80)


def _by_sample(check: SampleCheck, title: str) -> tuple[go.Figure, list[tuple[pd.Index, dict[str, str]]]]:
    """A figure with the samples across; and each cell's samples, with the keywords of its trace."""
    colours = _styles(check.cells, PALETTE)
    cells = [
        (check.cells.index[check.cells == cell], {"name": _label(cell), "marker_color": colour})
        for cell, colour in colours.items()
    ]
    figure = new_figure("", title, height=360).update_layout(showlegend=1 < len(cells) <= _MOST_IN_LEGEND)
    figure.update_xaxes(
        type="category", showticklabels=len(check.cells) <= _MOST_TICKS, tickfont_size=10, tickangle=-90
    )
    return figure, cells


def depth_figure(check: SampleCheck) -> go.Figure:
    """Each sample's depth, where it is known.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> depth_figure(grip_check(np.eye(3), depths=[5, 6, 7])).data[0].y.tolist()
    [5.0, 6.0, 7.0]
    """
    figure, cells = _by_sample(check, "Depth")
    if (depths := check.depths) is not None:
        for ids, style in cells:
            figure.add_bar(x=_escaped(ids), y=depths[ids].to_numpy(), **style)
    return figure


def distribution_figure(check: SampleCheck) -> go.Figure:
    """A box for each sample's values, with whiskers from the 5th to the 95th percentile.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> distribution_figure(grip_check(np.eye(3))).data[0].median.tolist()
    [0.0, 0.0, 0.0]
    """
    figure, cells = _by_sample(check, "Value")
    for ids, style in cells:
        parts = zip(
            ("lowerfence", "q1", "median", "q3", "upperfence"), check.distributions.loc[ids].T.to_numpy(), strict=True
        )
        figure.add_box(x=_escaped(ids), line_width=1, **dict(parts), **style)
    return figure
