"""The parts of an HTML page. Each escapes the text that it is given, and nothing else writes tags."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

import pandas as pd
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from grip_core.report.tables import cell_text
from grip_core.report.wording import COLUMN_LABELS

# The browser itself then refuses any request, whatever the page holds.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_OPEN_ROWS = 15
_DRAW_FIGURES = """
for (const place of document.querySelectorAll(".figure")) {
  const {data, layout} = JSON.parse(place.dataset.figure);
  layout.font = {family: "Arial, Helvetica, sans-serif", size: 11, color: getComputedStyle(document.body).color};
  Plotly.newPlot(place, data, layout, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: {format: "svg", filename: place.id},
  });
}
"""


def paragraph(text: str, kind: str = "") -> str:
    """`kind` is a class of the style sheet: "verdict", "warning" or "note"."""
    return f'<p class="{kind}">{escape(text)}</p>' if text else ""


def warnings(sentences: Iterable[str]) -> str:
    return "".join(paragraph(f"Warning: {sentence}", "warning") for sentence in sentences)


def bullets(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""


def facts(values: dict[str, str]) -> str:
    items = "".join(f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in values.items())
    return f"<dl>{items}</dl>"


def code(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def table(frame: pd.DataFrame, index: bool = True) -> str:
    flat = frame.reset_index(drop=not index)
    styles = [' class="number"' if dtype.kind in "iuf" else "" for dtype in flat.dtypes]

    def row(tag: str, cells: Iterable[str]) -> str:
        parts = (f"<{tag}{style}>{_breakable(cell)}</{tag}>" for style, cell in zip(styles, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>\n"

    head = row("th", (COLUMN_LABELS.get(name, str(name).replace("_", " ").capitalize()) for name in flat.columns))
    body = "".join(row("td", map(cell_text, cells)) for cells in flat.itertuples(index=False))
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def long_table(frame: pd.DataFrame, what: str) -> str:
    rest = frame.iloc[_OPEN_ROWS:]
    return table(frame.head(_OPEN_ROWS)) + (
        folded(f"The other {what} ({len(rest):,})", table(rest)) if len(rest) else ""
    )


def doubtful_sets(tested: pd.DataFrame, untested: pd.DataFrame) -> str:
    """Each set's warnings, and why some sets have no result."""
    parts = {
        "Sets with warnings": tested.loc[tested["warnings"] != "", ["warnings"]],
        "Sets that were not tested": untested[["listed", "reason"]],
    }
    return "".join(folded(f"{title} ({len(rows):,})", table(rows)) for title, rows in parts.items() if len(rows))


def _breakable(text: str) -> str:
    """MSigDB's names have no spaces, so a line may also end at an underscore."""
    return escape(text).replace("_", "_<wbr>")


def figure(plot: go.Figure, name: str, caption: str) -> str:
    place = f'<div class="figure" id="{name}" data-figure="{escape(to_json_plotly(plot.to_dict()))}"></div>'
    return f"<figure>{place}<figcaption>{escape(caption)}</figcaption></figure>"


def side_by_side(*parts: str) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def folded(title: str, *parts: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>"


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2>\n" + "\n".join(filter(None, parts)) + "\n</section>"


def page(title: str, *parts: str) -> str:
    """A whole document, with its style sheet and Plotly inside it."""
    body = "\n".join(filter(None, parts))
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    scripts = f"<script>{get_plotlyjs()}</script>\n<script>{_DRAW_FIGURES}</script>" if "<figure>" in body else ""
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{body}
{scripts}
</body>
</html>
"""
