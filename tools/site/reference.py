"""Generate a page of flags for each command, and a page of docstrings for each package with public names."""

import html
import inspect
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

import typer
from contents import table, toctree
from sphinx.application import Sphinx
from typer.testing import CliRunner

import grip_core
from grip_core import cli

GENERATED = "docs/generated"


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-docstring", escape_bars, priority=400)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("autodoc-process-docstring", join_attributes, priority=600)  # after Napoleon


def write_pages(app: Sphinx) -> None:
    """Each folder of generated pages is named after the page that lists it."""
    shutil.rmtree(app.srcdir / GENERATED, ignore_errors=True)
    for parent, pages in (("command-line", command_pages()), ("python", package_pages())):
        folder = app.srcdir / GENERATED / parent
        folder.mkdir(parents=True)
        for title, parts in pages:
            text = "\n\n".join([f"# {title}", *parts])
            (folder / f"{title.replace(' ', '-')}.md").write_text(text, encoding="utf-8")


def list_pages(app: Sphinx, page: str, source: list[str]) -> None:
    folder = f"{GENERATED}/{page.removeprefix('docs/')}"
    if (app.srcdir / folder).is_dir():
        source[0] += "\n## Full reference\n" + toctree([f"/{folder}/*"], ":glob:", ":maxdepth: 1")


def escape_bars(app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """In a docstring |T| is an absolute value, which reStructuredText would take for a substitution."""
    lines[:] = (line if ">>>" in line else re.sub(r"(`[^`]*`)|\|", lambda bar: bar[1] or r"\|", line) for line in lines)


def keep_colons(app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """Napoleon takes a property's words before the first colon for its type, so it is given an empty one."""
    if kind in ("property", "attribute") and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"


def join_attributes(app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """Of attributes that share an entry, such as "warnings, notes", Sphinx would take the first for a type."""
    lines[:] = (re.sub(r"^:(ivar|vartype) [^:]+:", lambda field: field[0].replace(", ", "/"), line) for line in lines)


def command_pages() -> Iterator[tuple[str, list[str]]]:
    group: Any = typer.main.get_command(cli.app)
    yield "grip", _flags(group)
    for name in group.list_commands(None):
        yield f"grip {name}", _flags(group.get_command(None, name)) + (_study_lists() if name == "study" else [])


def _flags(command: Any) -> list[str]:
    context, panels = typer.Context(command), defaultdict(list)
    for flag in command.params:
        if not flag.hidden:
            names, meaning = flag.get_help_record(context)
            names = flag.metavar if flag.param_type_name == "argument" else names
            spelt = ", ".join(f"`{name}`" for name in names.split(" / "))
            panels[flag.rich_help_panel or "Options"].append((spelt, html.escape(meaning)))
    tables = (f"## {title}\n\n{table(['Flag', 'Meaning'], rows)}" for title, rows in panels.items())
    return [inspect.cleandoc(command.help), *tables]


def _study_lists() -> list[str]:
    """What `grip study --list` prints, as tables."""
    printed, tables = CliRunner().invoke(cli.app, ["study", "--list"], catch_exceptions=False).stdout, []
    for title, *lines in map(str.splitlines, printed.strip().split("\n\n")):
        rows = [(f"`{name}`", meaning) for name, meaning in (line.split(maxsplit=1) for line in lines)]
        tables.append(f"## {title}\n\n{table(['Name', 'Meaning'], rows)}")
    return tables


def package_pages() -> Iterator[tuple[str, list[str]]]:
    """A name that several modules export is described under the first, and linked from the others."""
    described: dict[object, str] = {}
    for package, modules in groupby(public_modules(), lambda module: ".".join(module.split(".")[:2])):
        sections = {"Functions": [], "Classes": [], "Constants": [], "Also exported here": []}
        for module in map(import_module, modules):
            for name in module.__all__:
                path, thing = f"{module.__name__}.{name}", getattr(module, name)
                if not inspect.isclass(thing) and not inspect.isroutine(thing):
                    sections["Constants"].append(f"- `{path}`{_value(thing)}")
                elif thing in described:
                    sections["Also exported here"].append(f"- {{py:obj}}`{path} <{described[thing]}>`")
                elif inspect.isclass(thing):
                    sections["Classes"].append(f"```{{eval-rst}}\n.. autoclass:: {path}\n   :members:\n```")
                else:
                    sections["Functions"].append(f"```{{eval-rst}}\n.. autofunction:: {path}\n```")
                if callable(thing):
                    described.setdefault(thing, path)
        parts = ("\n".join([f"## {title}\n", *entries]) for title, entries in sections.items() if entries)
        yield package, [inspect.getdoc(import_module(package)) or "", *parts]


def _value(constant: object) -> str:
    if isinstance(constant, Mapping):
        return " has the keys " + ", ".join(f"`{key}`" for key in constant)
    return f" is a `{type(constant).__name__}`" if callable(constant) else f" is `{constant!r}`"


def public_modules() -> list[str]:
    """Those with an `__all__`, each package before its contents."""
    root = Path(grip_core.__file__).parent
    paths = (path for path in root.rglob("*.py") if "__all__ = " in path.read_text(encoding="utf-8"))
    modules = (".".join(path.relative_to(root.parent).with_suffix("").parts) for path in paths)
    return sorted(module.removesuffix(".__init__") for module in modules)
