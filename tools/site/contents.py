"""Add to the pages what plain Markdown can't hold: the menu, and the tables of measured results.

A paragraph that is only a link to a CSV file becomes that table, with the link's text as its caption.
"""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sphinx.application import Sphinx

_TABLE = re.compile(r"(?<=\n\n)\[([^\]]+)\]\(([^)\s]+\.csv)\)(?=\n\n|\n?\Z)")


def setup(app: Sphinx) -> None:
    app.add_config_value("navigation", {}, "env")
    app.connect("source-read", add_menu)
    app.connect("source-read", add_tables)


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += "".join(
            toctree(pages, ":hidden:", ":glob:", f":caption: {title}") for title, pages in app.config.navigation.items()
        )


def add_tables(app: Sphinx, page: str, source: list[str]) -> None:
    def stored(link: re.Match[str]) -> str:
        path = (app.srcdir / page).parent / link[2]
        if not path.is_file():
            return link[0]  # Sphinx reports the broken link.
        app.env.note_dependency(path)
        with path.open(encoding="utf-8", newline="") as file:
            headings, *rows = csv.reader(file)
        return f"**{link[1]}** ([CSV]({link[2]}))\n\n{table(headings, rows)}{origin(path)}"

    source[0] = _TABLE.sub(stored, source[0])


def origin(path: Path) -> str:
    """The sentence that names the release and the commands that made a stored table."""
    manifest = path.with_name("manifest.json")
    entry = json.loads(manifest.read_text("utf-8")).get(path.name) if manifest.is_file() else None
    if entry is None:
        return ""
    commands = " and ".join(f"`{command}`" for command in entry["commands"])
    return f"\n\nMade by release {entry['release']} with {commands}."


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ([cell.replace("|", r"\|") for cell in row] for row in [headings, ["---"] * len(headings), *rows])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def toctree(pages: Iterable[str], *options: str) -> str:
    return "\n".join(["\n```{toctree}", *options, *pages, "```\n"])
