"""Freeze the checked-out release: `python tools/freeze_release.py` writes tests/released/VERSION.

The folder gets the public names, flags and pages, and for each of `CASES` its JSON and the file that it saves.
`tests/released` then holds every later commit to them. Name some cases to freeze only those.
"""

import inspect
import json
import os
import pkgutil
import re
import shlex
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import typer
from typer.testing import CliRunner

import grip_core
from grip_core.cli import app
from grip_core.resources import APP_ROOT

RELEASED = Path(__file__).resolve().parents[1] / "tests" / "released"

_DESIGN = "../data/matrix.csv --samples ../data/sheet.csv --sets ../data/sets.gmt"
_FILES = f"{_DESIGN} --draws 499"
_NUMBER = f"{_FILES} --outcome response"
_SURVIVAL = f"{_FILES} --outcome months --event died"
_CLASSES = f"{_FILES} --outcome subtype"
CASES = {
    "test": f"test {_NUMBER} --set driver --covariates age,site",
    "test_paper": f"test {_NUMBER} --set weak --preset paper --multipliers mammen --beta0 0.1",
    "test_huber": f"test {_NUMBER} --set weak --model huber --clusters litter",
    "test_logistic": f"test {_FILES} --outcome state --set weak --model logistic",
    "test_additive": f"test {_NUMBER} --group G14 --model additive",
    "test_blocks": f"test {_NUMBER} --set weak --big-block 3 --small-block 1",
    "test_log_cpm": f"test {_NUMBER.replace('matrix', 'counts')} --set weak --log-cpm --min-expression 1",
    "test_adaptive": f"test {_NUMBER} --set weak --statistic adaptive --scheme permutation --averaged-refit",
    "test_sum": f"test {_NUMBER} --set weak --statistic sum --scheme permutation --covariates age",
    "test_survival": f"test {_SURVIVAL} --set driver",
    "test_classes": f"test {_CLASSES} --set driver",
    "scan": f"scan {_FILES} --outcome state",
    "scan_survival": f"scan {_SURVIVAL}",
    "confidence": f"confidence {_NUMBER} --group G01",
    "calibrate": f"calibrate {_NUMBER} --set weak --runs 20",
    "explain": f"explain {_NUMBER}",
    "explain_one_set": f"explain {_FILES} --outcome state --set driver",
    "explain_survival": f"explain {_SURVIVAL}",
    "explain_classes": f"explain {_CLASSES}",
    "explain_clusters": f"explain {_NUMBER} --clusters litter",
    "explain_covariates": f"explain {_NUMBER} --covariates age,site",
    "explain_counts": f"explain {_FILES.replace('matrix', 'counts')} --outcome state --counts --no-last-step",
    "explain_no_sets": "explain ../data/matrix.csv --samples ../data/sheet.csv --outcome response",
    "explain_comparison": f"explain {_FILES} --design state,site --comparison 'ill vs well' --no-last-step",
    "compare": f"compare {_DESIGN} --design state,site --covariates age",
    "compare_counts": f"compare {_DESIGN.replace('matrix', 'counts')} --design subtype",
    "compare_clusters": f"compare {_DESIGN} --design state --clusters litter",
    "study": "study --scenario model-1 --with n=40 --with p=50 --vary effect=0,2 --methods grip,zc --replications 4 "
    "--draws 99 --workers 1",
}


def signature(function: Any) -> str:
    """`*name` is a keyword-only argument, and `name=` an optional one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ""
    return "".join(
        f" {'*' if one.kind == one.KEYWORD_ONLY else ''}{one.name}{'' if one.default is one.empty else '='}"
        for one in parameters
    )


def figure_functions(module: str) -> Iterator[str]:
    for name, function in inspect.getmembers(import_module(module), inspect.isfunction):
        is_offered = function.__module__ == module and not name.startswith("_")
        if is_offered and inspect.signature(function, eval_str=True).return_annotation is go.Figure:
            yield name


def public_names() -> Iterator[tuple[str, str]]:
    """Each `__all__`, every function of `plots` that gives a figure, and what the docs import."""
    modules = [found.name for found in pkgutil.walk_packages(grip_core.__path__, "grip_core.")]
    for module in ["grip_core", *modules]:
        if not module.endswith("__main__") and not module.startswith("grip_core.ui"):
            yield from ((module, name) for name in getattr(import_module(module), "__all__", ()))
        if module.startswith("grip_core.plots."):
            yield from ((module, name) for name in figure_functions(module))
    for page in [APP_ROOT / "README.md", *(APP_ROOT / "docs").rglob("*.md")]:
        for module, names in re.findall(r"from (grip_core[\w.]*) import ([\w, ]+)", page.read_text("utf-8")):
            yield from ((module, name.strip()) for name in names.split(",") if name.strip())


def name_lines() -> Iterator[str]:
    described = set()
    for module, name in sorted(set(public_names())):
        found = getattr(import_module(module), name)
        ours = getattr(found, "__module__", "").startswith("grip_core")
        yield f"{module}:{name}{signature(found) if ours else ''}"
        if ours and inspect.isclass(found) and found not in described:
            described.add(found)
            members = {key for base in found.__mro__ if base.__module__.startswith("grip_core") for key in vars(base)}
            for member in sorted(key for key in members if not key.startswith("_")):
                value = getattr(found, member)
                if inspect.isroutine(value) or inspect.isdatadescriptor(value):
                    yield f"{module}:{name}.{member}{signature(value) if callable(value) else ''}"


def flag_lines() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in {
        "grip": group,
        **{one: group.get_command(None, one) for one in group.list_commands(None)},
    }.items():
        flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        yield " ".join([name, *sorted(flag for flag in flags if flag.startswith("--"))])


def freeze_case(name: str) -> None:
    saving = ["--checkpoint", f"{name}.npz"] if name == "study" else ["--save-settings", f"{name}.settings.json"]
    done = CliRunner().invoke(app, [*shlex.split(CASES[name]), *saving, "--json"], catch_exceptions=False)
    if done.exit_code:
        sys.exit(f"The case {name} failed: {done.stderr}")
    frozen = {"command": CASES[name], "printed": json.loads(done.stdout)}
    Path(f"{name}.json").write_text(json.dumps(frozen, ensure_ascii=False) + "\n", "utf-8")


def main(cases: list[str]) -> None:
    folder = RELEASED / grip_core.__version__
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    pages = sorted(page.stem for page in (APP_ROOT / "pages").glob("*.py"))
    for file, lines in {"names.txt": name_lines(), "flags.txt": flag_lines(), "pages.txt": pages}.items():
        if not Path(file).exists():  # what is frozen stays frozen
            Path(file).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    for name in cases or CASES:
        if not Path(f"{name}.json").exists():
            freeze_case(name)


if __name__ == "__main__":
    main(sys.argv[1:])
