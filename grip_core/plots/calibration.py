"""Figures of a calibration: false positives, power, and how dense the fits of θ were."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.inference import STEP_NAMES
from grip_core.plots.theme import COLOURS, new_figure, translucent
from grip_core.simulation.calibration import Calibration, Check, ExplainCalibration
from grip_core.simulation.calibration.families import round_to_two
from grip_core.simulation.calibration.rates import TARGET_POWER, TOLERATED, unflagged
from grip_core.simulation.calibration.wording import LABELS, rough_percent

__all__ = ["calibration_figure", "density_figure", "power_figure", "steps_figure"]

_DASHED = {"color": COLOURS["reference"], "dash": "dash", "width": 1.5}
_APART = 0.17  # of a row, between all its false positives and the unflagged ones


def calibration_figure(calibration: Check) -> go.Figure:
    """Each signal's false-positive rate with its 95% interval, against α; and below it, the unflagged part.

    Examples
    --------
    >>> from grip_core.simulation.calibration import calibrate
    >>> data = np.random.default_rng(0).normal(size=(20, 2))
    >>> check = calibrate(data[:, 0], data[:, 1:], None, runs=20, rng=0)
    >>> calibration_figure(check).layout.xaxis.title.text
    'False positives (% of runs)'
    """
    return _rates_figure(calibration.table, calibration.alpha, "Outcome driven by")


def steps_figure(calibration: ExplainCalibration) -> go.Figure:
    """The false-positive rate of each of Explain's earlier steps, under its own null hypothesis.

    Examples
    --------
    >>> from grip_core import Bootstrap
    >>> from grip_core.simulation.calibration import calibrate_explain
    >>> data = np.random.default_rng(0).normal(size=(30, 2))
    >>> check = calibrate_explain(data[:, 0], data[:, 1:], [0], runs=20, bootstrap=Bootstrap(99), rng=0)
    >>> steps_figure(check).layout.yaxis.title.text
    'Step'
    """
    return _rates_figure(calibration.steps, calibration.alpha, "Step")


def _rates_figure(table: pd.DataFrame, alpha: float, title: str) -> go.Figure:
    figure = new_figure("False positives (% of runs)", title, height=130 + 40 * len(table))
    shift = _APART if table["flagged"].any() else 0
    rows = table.assign(place=np.arange(len(table)) - shift)
    _add_rates(figure, rows[~rows["above_alpha"]], "Rate and 95% interval", COLOURS["primary"], "circle")
    _add_rates(figure, rows[rows["above_alpha"]], "Clearly above α", COLOURS["significant"], "diamond")
    if shift:
        silent = unflagged(rows).assign(place=rows["place"] + 2 * shift)
        _add_rates(figure, silent, "With no warning", COLOURS["green"], "square")
    figure.add_vline(100 * alpha, line=_DASHED, name=f"α = {rough_percent(alpha)}", showlegend=True)
    figure.update_xaxes(range=[0, 104 * max(table["high"].max(), 1.2 * TOLERATED * alpha)])
    ticks = {"tickvals": list(range(len(table))), "ticktext": [_tick(name) for name in table.index]}
    return figure.update_yaxes(range=[len(table) - 0.5, -0.5], **ticks)


def _add_rates(figure: go.Figure, rows: pd.DataFrame, name: str, colour: str, symbol: str) -> None:
    above, below = 100 * (rows["high"] - rows["rate"]), 100 * (rows["rate"] - rows["low"])
    figure.add_scatter(
        x=100 * rows["rate"],
        y=rows["place"],
        text=[LABELS[signal] for signal in rows.index],
        error_x={"array": above, "arrayminus": below, "width": 0},
        mode="markers",
        marker={"color": colour, "size": 10, "symbol": symbol},
        name=name,
        cliponaxis=False,
        hovertemplate="%{x:.1f}%<extra>%{text}</extra>",
    )


def _tick(name: str) -> str:
    """On two lines, so that a phone has room left for the plot."""
    return "<br>".join(textwrap.wrap(LABELS[name].replace("pure ", "pure\N{NO-BREAK SPACE}"), 14))


def power_figure(calibration: Check) -> go.Figure:
    """How often an effect is found, against its size. Odds, rates and hazards are shown as ratios.

    Examples
    --------
    >>> from grip_core.simulation.calibration import calibrate
    >>> data = np.random.default_rng(0).normal(size=(20, 2))
    >>> check = calibrate(data[:, 0], data[:, 1:], None, runs=20, rng=0)
    >>> [trace.name for trace in power_figure(check).data[:2]]
    ['95% interval', 'Power']
    """
    curve, spread, family = calibration.power, calibration.spread_power, calibration.family
    title, shown = family.ratio_title or family.effect_title, np.exp if family.ratio_title else np.asarray
    figure = new_figure("<br>".join(textwrap.wrap(title, 42)))
    effects = shown(curve["effect"].to_numpy())
    figure.add_scatter(
        x=[*effects, *effects[::-1]],
        y=100 * np.concatenate([curve["high"], curve["low"][::-1]]),
        fill="toself",
        fillcolor=translucent(COLOURS["primary"]),
        mode="none",
        name="95% interval",
        hoverinfo="skip",
        showlegend=spread is None,
    )
    _add_power(figure, effects, curve["power"], "Power" if spread is None else "One member", "primary", "solid")
    if spread is not None:
        _add_power(figure, shown(spread["effect"].to_numpy()), spread["power"], "Spread over all", "purple", "dash")
    if "power_alone" in curve:
        _add_power(figure, effects, curve["power_alone"], f"{STEP_NAMES['alone']} (first step)", "grey", "dot")
    figure.add_hline(100 * TARGET_POWER, line=_DASHED)
    if (smallest := calibration.smallest_effect) is not None:
        marker, size = {"color": COLOURS["observed"], "size": 12, "symbol": "diamond"}, float(shown(smallest))
        label = f"80% at {round_to_two(size)}"
        figure.add_scatter(x=[size], y=[100 * TARGET_POWER], mode="markers", marker=marker, name=label)
    figure.update_xaxes(_ratio_axis(calibration) if family.ratio_title else {"rangemode": "tozero"})
    figure.update_yaxes(title_text="Effect found (% of runs)", range=[0, 103])
    return figure.update_layout(height=340, legend_traceorder="normal")


def _ratio_axis(calibration: Check) -> dict[str, object]:
    """A power that levels off is followed to ratios in the billions, which would squeeze the part that matters."""
    top = min(calibration.power["effect"].max(), max(1.5 * (calibration.smallest_effect or 0), np.log(30)))
    ticks = [float(f"{ratio:.{2 if top > 1 else 3}g}") for ratio in np.exp(np.linspace(0, top, 6))]
    return {"type": "log", "range": [0, 1.04 * top / np.log(10)], "tickvals": ticks}


def _add_power(figure: go.Figure, effects: np.ndarray, power: pd.Series, name: str, colour: str, dash: str) -> None:
    line, hover = {"color": COLOURS[colour], "dash": dash}, "Effect %{x:.3g}: found in %{y:.0f}%<extra></extra>"
    figure.add_scatter(x=effects, y=100 * power, mode="lines+markers", line=line, name=name, hovertemplate=hover)


def density_figure(calibration: Calibration) -> go.Figure:
    """How many other features the fit of each tested feature uses, on the scale of the degrees of freedom.

    Examples
    --------
    >>> from grip_core.simulation.calibration import calibrate
    >>> data = np.random.default_rng(0).normal(size=(20, 4))
    >>> check = calibrate(data[:, 0], data[:, 1:], [0, 1], runs=20, rng=0)
    >>> int(density_figure(check).data[0].y.sum())  # a fit for each tested feature
    2
    """
    counts, dof = calibration.theta_nonzeros.value_counts(), calibration.test.scores.dof
    figure = new_figure(f"Other features in a fit<br>(at most {dof}, the degrees of freedom)", "Fits", height=320)
    figure.add_bar(
        x=counts.index,
        y=counts,
        width=0.9,
        marker_color=COLOURS["primary"],
        name="Tested features",
        showlegend=True,
        hovertemplate="%{y} of the fits use %{x}<extra></extra>",
    )
    if calibration.nonzeros_by_chance is not None:
        figure.add_vline(calibration.nonzeros_by_chance, line=_DASHED, name="Pure noise", showlegend=True)
    figure.update_yaxes(dtick=1 if counts.max() < 6 else None)
    return figure.update_xaxes(range=[-1, dof + 1])
