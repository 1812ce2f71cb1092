"""Figures of the lessons' simulated rejection rates. `rows` come from `Rates.at`."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.plots.lessons_examples import HEIGHT, SHUFFLED
from grip_core.plots.theme import COLOURS, method_colour, new_figure, translucent

FALSE_POSITIVES = "False positives (% of runs)"
_LOWER_HEIGHT = 240  # under a live example
_TWO_PART_TESTS = {
    "genes and association": ("Shuffling genes, if associated", COLOURS["purple"]),
    "enrichment": ("Explain's enrichment", COLOURS["green"]),
}


def weak_signals_figure(rows: pd.DataFrame, alpha: float) -> go.Figure:
    figure = new_figure("Number of weak signals outside the group", FALSE_POSITIVES, height=HEIGHT)
    for method, name, colour, dash in (
        ("ZC (limit)", "ZC, noise taken as known", method_colour("ZC"), "dot"),
        ("ZC", "ZC, noise estimated", method_colour("ZC"), "solid"),
        ("GRIP", "GRIP", method_colour("GRIP"), "solid"),
    ):
        _curve(figure, rows[rows["method"] == method], "signals", name, colour, dash)
    return _with_level(figure, alpha, 102)


def robustness_figure(rows: pd.DataFrame, unflagged: pd.DataFrame | None = None) -> go.Figure:
    """With `unflagged`, the rows that count only rejections with no warning, each cell has that rate in brackets."""
    grid = 100 * rows.pivot(index="theta", columns="gamma", values="rate")
    labels = np.char.mod("<b>%.0f%%</b>", grid.to_numpy())
    if unflagged is not None:
        silent = 100 * unflagged.pivot(index="theta", columns="gamma", values="rate").to_numpy()
        labels = np.char.add(labels, np.char.mod("<br>(%.0f%%)", silent))
    figure = new_figure("Features that drive the outcome (γ)", "Features that drive z (θ)", height=HEIGHT)
    scale = [(0, "#DCEBF5"), (0.07, "#DCEBF5"), (0.12, "#FBE3B0"), (0.4, COLOURS["orange"]), (1, COLOURS["vermilion"])]
    figure.add_heatmap(
        z=grid.to_numpy(),
        x=[str(count) for count in grid.columns],
        y=[str(count) for count in grid.index],
        zmin=0,
        zmax=100,
        colorscale=scale,
        xgap=3,
        ygap=3,
        text=labels.tolist(),
        texttemplate="%{text}",
        textfont={"color": "#11161C", "size": 14},
        colorbar={"title": {"text": FALSE_POSITIVES, "side": "right"}, "thickness": 12},
        hovertemplate="γ: %{x}, θ: %{y}<br>%{z:.1f}% false positives<extra></extra>",
    )
    axis = {"type": "category", "showgrid": False}
    return figure.update_layout(xaxis=axis, yaxis=axis)


def blocks_figure(rows: pd.DataFrame, block: int) -> go.Figure:
    figure = new_figure("Block size q (samples; 1 is no blocks)", "False positives (%)", height=_LOWER_HEIGHT)
    _curve(figure, rows, "block", "GRIP", method_colour("GRIP"))
    marker = {"color": COLOURS["observed"], "size": 13, "symbol": "diamond"}
    chosen = 100 * rows.loc[rows["block"] == block, "rate"]
    figure.add_scatter(x=[block], y=chosen, mode="markers", marker=marker, name="Your block size")
    figure.update_xaxes(type="log", tickvals=rows["block"])
    return _with_level(figure, 0.05, max(20, 105 * rows["high"].max()))


def boundary_figure(rows: pd.DataFrame, alpha: float, scaled: bool) -> go.Figure:
    title = "Coefficient, in units of √(log d / n)" if scaled else "Coefficient (noise has standard deviation 1)"
    figure = new_figure(title, "Effect found (% of runs)", height=HEIGHT)
    styles = zip(("sky", "green", "purple"), ("dot", "dash", "solid"), strict=True)
    for (d, curve), (colour, dash) in zip(rows.groupby("tested"), styles, strict=True):
        _curve(figure, curve, "multiple" if scaled else "coefficient", f"d = {d}", COLOURS[colour], dash)
    return _with_level(figure, alpha, 102)


def spread_figure(rows: pd.DataFrame, alpha: float) -> go.Figure:
    figure = new_figure("Genes that share the effect, of the set's 40", "Effect found (% of runs)", height=HEIGHT)
    rows = rows[rows["genes"] > 0]
    for statistic, name, colour, dash in (
        ("max", "Maximum", "blue", "solid"),
        ("sum", "Sum", "orange", "solid"),
        ("adaptive", "Adaptive", "green", "dash"),
    ):
        _curve(figure, rows[rows["statistic"] == statistic], "genes", name, COLOURS[colour], dash)
    figure.update_xaxes(type="log", tickvals=rows["genes"].unique())
    return _with_level(figure, alpha, 102)


def shuffling_figure(rows: pd.DataFrame, correlation: float) -> go.Figure:
    figure = new_figure("Correlation between the set's genes", "False positives (%)", height=_LOWER_HEIGHT + 30)
    for method, (name, colour) in (SHUFFLED | _TWO_PART_TESTS).items():
        dash = "solid" if method in SHUFFLED else "dot"
        _curve(figure, rows[rows["method"] == method], "correlation", name, colour, dash)
    return _with_level(_with_choice(figure, correlation), 0.05, 105 * rows["high"].max())


def hiding_figure(rows: pd.DataFrame, correlation: float) -> go.Figure:
    figure = new_figure("Correlation of the driver with each stand-in", "Found (% of runs)", height=_LOWER_HEIGHT)
    _curve(figure, rows[rows["stand_ins"] == 0], "correlation", "The driver alone", COLOURS["orange"], "dash")
    _curve(figure, rows[rows["stand_ins"] > 0], "correlation", "With all its stand-ins", COLOURS["blue"])
    return _with_level(_with_choice(figure, correlation), 0.05, 104)


def drivers_figure(rows: pd.DataFrame, wrong: bool) -> go.Figure:
    title = f"Runs that name {'a wrong gene' if wrong else 'a true driver'} (%)"
    figure = new_figure("Genes that drive the outcome", title, height=HEIGHT)
    _curve(figure, rows[rows["method"] == "SuSiE"], "drivers", "SuSiE", COLOURS["orange"], "dash")
    _curve(figure, rows[rows["method"] == "GRIP"], "drivers", "GRIP's key genes", method_colour("GRIP"))
    figure.update_xaxes(type="log", tickvals=rows["drivers"].unique())
    return _with_level(figure, 0.05, 102) if wrong else figure.update_yaxes(range=[0, 102])


def _with_choice(figure: go.Figure, value: float) -> go.Figure:
    """Mark where the lesson's slider stands."""
    return figure.add_vline(value, line={"color": COLOURS["observed"], "width": 1.5})


def _curve(figure: go.Figure, rows: pd.DataFrame, x: str, name: str, colour: str, dash: str = "solid") -> None:
    """A rate with its 95% band."""
    figure.add_scatter(
        x=[*rows[x], *rows[x][::-1]],
        y=[*100 * rows["high"], *100 * rows["low"][::-1]],
        fill="toself",
        fillcolor=translucent(colour),
        mode="none",
        hoverinfo="skip",
        showlegend=False,
    )
    line, hover = {"color": colour, "dash": dash}, "%{y:.1f}% at %{x:.3~g}"
    figure.add_scatter(x=rows[x], y=100 * rows["rate"], mode="lines+markers", line=line, name=name, hovertemplate=hover)


def _with_level(figure: go.Figure, alpha: float, top: float) -> go.Figure:
    line = {"color": COLOURS["reference"], "dash": "dash", "width": 1.5}
    figure.add_hline(100 * alpha, line=line, name=f"α = {alpha:.0%}", showlegend=True)
    return figure.update_layout(yaxis_range=[0, top], legend_traceorder="normal")
