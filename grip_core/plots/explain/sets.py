"""An explanation's sets, and their evidence step by step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from grip_core.inference import STEP_NAMES, STEPS, Explanation, Finding
from grip_core.inference.cautions import at_the_limit
from grip_core.inference.explain.steps import BORDERLINE
from grip_core.plots.scan import add_click_targets, name_lines
from grip_core.plots.theme import COLOURS, new_figure, translucent
from grip_core.wording import counted, has_kind

__all__ = ["STEPS_MEANING", "steps_figure"]

STEPS_MEANING = (
    "A longer bar is a smaller q-value, and passes if it reaches the dashed line. Only the third step asks what a set "
    "adds to all the other genes."
)
# Only a finding gets the colour of a discovery.
_LEVELS = {
    "passes": ("Passes", translucent(COLOURS["primary"], 0.75)),
    "adds": ("Adds to the other genes", COLOURS["significant"]),
    "borderline": ("Borderline", COLOURS["orange"]),
    "undecided": ("Needs more draws", COLOURS["purple"]),
    "fails": ("No clear evidence", translucent(COLOURS["grey"], 0.6)),
}
_PANEL = 0.9  # of the width that each has
_NAMES = 2.7  # panels' widths
_LINE, _GAP = 16, 6  # pixels
_MOST_SETS, _OF_THE_REST, _MOST_FINDINGS = 30, 3, 12


def steps_figure(found: Explanation, label: Callable[[Any], str] = str) -> go.Figure:
    """Each set's q-value at each step, under a heading for its carriers or else for how far it gets.

    Of more than 30 sets, each heading shows its strongest. A row's `customdata` is its position in the table.

    Parameters
    ----------
    found : Explanation
        With or without its last step.
    label : callable
        Gives the name to show for a feature.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> steps_figure(grip_explain(features[:, 0], features[:, 1:], {"a": [0, 1]}, rng=0)).layout.annotations[1].text
    'a'
    """
    figure, top = new_figure(), 0
    notes, bands, rows = [], [], {}
    for heading in _headings(found, label):
        count = counted(heading.total, "set")
        if len(heading.sets) < heading.total:
            count = f"the first {len(heading.sets)} of {count}"
        lines = name_lines(f"{heading.title} · {count}", 62, 4)
        height = _GAP + _LINE * len(lines)
        notes.append(_note(f"<b>{'<br>'.join(lines)}</b>", -_NAMES, "left", y=top + height / 2))
        bands.append({"y0": top + 1, "y1": top + height - 1})
        top += height
        for name in heading.sets:
            lines = name_lines(name)
            if found.table.at[name, "warnings"]:
                lines[0] = f"⚠ {lines[0]}"
            height = _GAP + _LINE * len(lines)
            notes.append(_note("<br>".join(lines), -0.03, "right", y=top + height / 2))
            rows[name], top = (top + height / 2, height), top + height
    table = found.table.loc[list(rows)].assign(y=[y for y, _ in rows.values()])
    _add_steps(figure, found, table)
    for panel, step in enumerate(STEPS):
        title = "<br>".join(name_lines(f"{panel + 1}. {STEP_NAMES[step]}", 12))
        notes.append(_note(title, panel, "left", yref="paper", y=1, yanchor="bottom"))
    places, hovers = found.table.index.get_indexer(table.index), [_hover(*row) for row in table.iterrows()]
    add_click_targets(figure, (-_NAMES, len(STEPS)), table["y"], [tall for _, tall in rows.values()], places, hovers)
    band = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "fillcolor": translucent(COLOURS["grey"], 0.16)}
    return figure.update_layout(
        height=top + 104,
        annotations=notes,
        shapes=[band | rows | {"line_width": 0, "layer": "below"} for rows in bands],
        margin={"l": 0, "r": 0, "t": 96, "b": 8},
        legend={"yref": "container", "y": 1, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        xaxis={"range": [-_NAMES, len(STEPS)], "visible": False, "fixedrange": True},
        yaxis={"range": [top, 0], "visible": False, "fixedrange": True},
    )


def _note(text: str, x: float, side: str, **place: Any) -> dict[str, Any]:
    return {"text": text, "x": x, "xanchor": side, "align": side, "showarrow": False, **place}


def _add_steps(figure: go.Figure, found: Explanation, table: pd.DataFrame) -> None:
    smallest = np.nanmin(table[[f"q_{step}" for step in STEPS]].to_numpy(), initial=min(found.alpha / 2, 0.001))

    def length(qvalues: Any) -> Any:
        return _PANEL * np.clip(-np.log10(qvalues) / math.ceil(-math.log10(smallest) - 0.05), 0.012, 1)

    levels = _step_levels(found).loc[table.index]
    levels.loc[(levels["others"] == "passes") & table.index.isin(list(found.carriers)), "others"] = "adds"
    cells = pd.concat(
        pd.DataFrame({"panel": panel, "y": table["y"], "q": table[f"q_{step}"], "level": levels[step]})
        for panel, step in enumerate(STEPS)
    ).dropna()
    for level, (name, colour) in _LEVELS.items():
        own = cells[cells["level"] == level]
        figure.add_bar(
            base=own["panel"].tolist(),
            x=length(own["q"]).tolist(),
            y=own["y"].tolist(),
            name=name,
            orientation="h",
            width=13,
            marker={"color": colour, "line": {"width": 0}},
            unselected={"marker": {"opacity": 1}},
            hoverinfo="skip",
        )
    # A piece of the line for each row, so that it crosses no heading.
    ys = [end for y in table["y"] for end in (y - 10, y + 10, None)]
    line = {"color": COLOURS["reference"], "dash": "3px,3px", "width": 1}
    for panel in cells["panel"].unique():
        x, name = [panel + length(found.alpha)] * len(ys), f"q = {found.alpha:g}"
        figure.add_scatter(x=x, y=ys, name=name, mode="lines", line=line, hoverinfo="skip", showlegend=not panel)


def _hover(name: Any, row: pd.Series) -> str:
    steps = [step for step in STEPS if pd.notna(row[f"p_{step}"])]
    lines = [f"{STEP_NAMES[step]}: q = {row[f'q_{step}']:.2g} (p = {row[f'p_{step}']:.2g})" for step in steps]
    return "<br>".join([f"<b>{'<br>'.join(name_lines(name, 50, 6))}</b>", counted(row["size"], "gene"), *lines])


def _step_levels(found: Explanation) -> pd.DataFrame:
    """`found.evidence`, with "undecided" where only the number of draws keeps a set from passing."""
    at_limit = np.array([[has_kind(found.warnings_by_set.get(name, ()), at_the_limit)] for name in found.table.index])
    unreached = found.table[[f"p_{step}" for step in STEPS]].to_numpy() * (found.bootstrap.draws + 1) < 1.5
    return found.evidence.mask(at_limit & unreached & (found.evidence == "fails"), "undecided")


@dataclass(frozen=True)
class _Heading:
    title: str
    sets: list[Any]
    total: int


def _headings(found: Explanation, label: Callable[[Any], str]) -> list[_Heading]:
    """One for each finding, and then one for each verdict among the other sets."""
    tested = found.table[found.table["p_alone"].notna()]
    findings = found.findings if len(tested) <= _MOST_SETS else found.findings[:_MOST_FINDINGS]
    whole = [(_finding_title(found, finding, label), list(finding.sets)) for finding in findings]
    if further := [name for finding in found.findings[len(findings) :] for name in finding.sets]:
        whole.append((counted(len(found.findings) - len(findings), "more carrier"), further))
    rest = tested.drop([name for finding in found.findings for name in finding.sets])
    # By the furthest step that each passes or nearly does: beyond that, their order is chance.
    rest = rest.sort_values(
        [f"q_{step}" for step in reversed(STEPS)], key=lambda q: q.clip(upper=BORDERLINE * found.alpha + 1e-9)
    )
    for verdict, sets in rest.groupby("verdict", sort=False):
        whole.append((str(verdict).capitalize() + ("" if found.complete else " so far"), list(sets.index)))
    shown = np.array([len(sets) for _, sets in whole], int)
    if len(tested) > _MOST_SETS:
        # The room goes to the findings, and to the sets that get furthest after them.
        leading = len(findings) + bool(further) + 1
        shown[leading:] = shown[leading:].clip(0, _OF_THE_REST)
        each = next((most for most in range(_MOST_SETS, 1, -1) if shown.clip(0, most).sum() <= _MOST_SETS), 1)
        shown = shown.clip(0, each)
    return [_Heading(title, sets[:most], len(sets)) for (title, sets), most in zip(whole, shown, strict=True)]


def _finding_title(found: Explanation, finding: Finding, label: Callable[[Any], str]) -> str:
    nearly = (found.evidence.loc[list(finding.sets), "others"] != "passes").sum()
    genes = ", ".join(label(gene) for gene in finding.carriers[:3])
    if len(finding.carriers) == 1:
        genes += f", {finding.directions[0]}"
    elif len(finding.carriers) > 3:
        genes += f" and {len(finding.carriers) - 3} more"
    opening = f"Adds to the other genes ({nearly:,} borderline)" if nearly else "Adds to the other genes"
    if nearly == len(finding.sets):
        opening = "May add to the other genes (borderline)"
    if found.table.loc[list(finding.sets), "shared_drivers"].any():
        opening += ", unless shared drivers explain it"
    return f"{opening}: {'led' if finding.diffuse else 'carried'} by {genes}"
