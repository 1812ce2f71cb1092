"""Figures of a calibration: false positives, power, and how dense the fits of θ were."""

import numpy as np
import plotly.graph_objects as go

from grip_core.plots.theme import COLOURS, new_figure, translucent
from grip_core.simulation.calibration import Calibration
from grip_core.simulation.calibration.families import round_to_two
from grip_core.simulation.calibration.power import TARGET_POWER
from grip_core.simulation.calibration.rates import TOLERATED
from grip_core.simulation.calibration.wording import SIGNAL_LABELS, percent

__all__ = ["calibration_figure", "density_figure", "power_figure"]

_DASHED = {"color": COLOURS["reference"], "dash": "dash", "width": 1.5}


def calibration_figure(calibration: Calibration) -> go.Figure:
    """Each signal's false-positive rate with its 95% interval, against α."""
    table, alpha = calibration.table, calibration.alpha
    figure = new_figure("False positives (% of runs)", "Outcome driven by", height=150 + 42 * len(table))
    for above, name, colour, symbol in (
        (False, "Rate and 95% interval", COLOURS["primary"], "circle"),
        (True, "Clearly above α", COLOURS["significant"], "diamond"),
    ):
        rows = table[table["above_alpha"] == above]
        figure.add_scatter(
            x=100 * rows["rate"],
            y=[_tick(signal) for signal in rows.index],
            error_x={"array": 100 * (rows["high"] - rows["rate"]), "arrayminus": 100 * (rows["rate"] - rows["low"])},
            mode="markers",
            marker={"color": colour, "size": 11, "symbol": symbol},
            name=name,
            cliponaxis=False,
            hovertemplate="%{x:.1f}%<extra>%{y}</extra>",
        )
    ends = [-0.5, len(table) - 0.5]
    figure.add_vline(100 * alpha, line=_DASHED, name=f"α = {percent(alpha)}", showlegend=True)
    figure.update_xaxes(range=[0, 104 * max(table["high"].max(), 1.2 * TOLERATED * alpha)])
    figure.update_yaxes(categoryarray=[_tick(signal) for signal in table.index], range=ends[::-1], type="category")
    return figure


def _tick(signal: str) -> str:
    """On two lines, so that a phone has room left for the plot."""
    start, _, end = SIGNAL_LABELS[signal].replace("pure ", "pure\N{NO-BREAK SPACE}").rpartition(" ")
    return f"{start}<br>{end}"


def power_figure(calibration: Calibration) -> go.Figure:
    """How often an effect is found, against its size."""
    curve, colour = calibration.power, COLOURS["primary"]
    figure = new_figure(calibration.family.effect_title.replace(" per ", "<br>per ").replace(" in one", "<br>in one"))
    figure.add_scatter(
        x=[*curve["effect"], *curve["effect"][::-1]],
        y=100 * np.concatenate([curve["high"], curve["low"][::-1]]),
        fill="toself",
        fillcolor=translucent(colour),
        mode="none",
        name="95% interval",
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=curve["effect"],
        y=100 * curve["power"],
        mode="lines+markers",
        line={"color": colour},
        name="Power",
        hovertemplate="Effect %{x:.3g}: found in %{y:.0f}%<extra></extra>",
    )
    figure.add_hline(100 * TARGET_POWER, line=_DASHED)
    if (smallest := calibration.smallest_effect) is not None:
        marker = {"color": COLOURS["observed"], "size": 12, "symbol": "diamond"}
        label = f"80% at {round_to_two(smallest)}"
        figure.add_scatter(x=[smallest], y=[100 * TARGET_POWER], mode="markers", marker=marker, name=label)
    figure.update_xaxes(rangemode="tozero")
    figure.update_yaxes(title_text="Effect found (% of runs)", range=[0, 103])
    return figure.update_layout(height=320, legend_traceorder="normal")


def density_figure(calibration: Calibration) -> go.Figure:
    """How many other features the fit of each tested feature uses, on the scale of the degrees of freedom."""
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
