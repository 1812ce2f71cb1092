"""`grip study`."""

import os
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from grip_core.cli.console import progress_bar, say
from grip_core.cli.options.flags import (
    Flags,
    given,
    option,
    split_assignments,
    split_names,
    switch,
    with_flags,
    with_option_groups,
)
from grip_core.cli.outputs import check_writable, say_json, say_table, spare_copy, write_files
from grip_core.errors import InputError
from grip_core.options import options_of
from grip_core.options.settings import Settings
from grip_core.wording import text_bytes

if TYPE_CHECKING:
    from grip_core.simulation import GripMethod, Study, StudyResult
    from grip_core.simulation.studies.runner import StudyRun

_WHAT, _GRIP, _RUN, _OUTPUT = "What to simulate", "GRIP's settings", "Running", "Output"
_SHOWN_COLUMNS = ["method", "rate", "low", "high", "failed", "relaxed", "warned"]

_OF_BOOTSTRAP = ("multipliers", "big_block", "small_block", "statistic", "scheme")

_Repeated = list[str] | None


@with_flags(*(replace(options_of(Settings)[name], panel=_GRIP) for name in _OF_BOOTSTRAP))
class StudyOptions(Flags):
    scenario: Annotated[str | None, option(_WHAT, "--scenario", "NAME", "See --list (default model-1).")] = None
    changes: Annotated[_Repeated, option(_WHAT, "--with", "FIELD=VALUE", "Change the scenario; repeatable.")] = None
    vary: Annotated[_Repeated, option(_WHAT, "--vary", "NAME=X,Y,...", "An axis of the grid; up to three.")] = None
    methods: Annotated[_Repeated, option(_WHAT, "--methods", "A,B,...", "See --list (default grip,zc,jm,nl).")] = None
    draws: Annotated[int | None, option(_WHAT, "--draws", "N", "Bootstrap draws in a test (default 999).")] = None
    tuning: Annotated[_Repeated, option(_GRIP, "--tuning", "FIELD=VALUE", "Set a field of Tuning; repeatable.")] = None
    model: Annotated[str | None, option(_GRIP, "--model", "NAME", "Default: the one that suits the scenario.")] = None
    model_options: Annotated[_Repeated, option(_GRIP, "--model-option", "NAME=VALUE", "Such as threshold=2.")] = None
    averaged_refit: Annotated[bool, switch(_GRIP, "--averaged-refit", "Average five refits of the outcome.")] = False

    @property
    def are_given(self) -> bool:
        return any(value is not False and value not in (None, []) for value in vars(self).values())


@dataclass(frozen=True)
class ReplicationOptions:
    replications: Annotated[
        int | None, option(_RUN, "--replications", "N", "In each cell (default: as saved, or 200; with --paper, 500).")
    ] = None
    seed: Annotated[int | None, option(_RUN, "--seed", "N", "The seed (default 2017).")] = None
    checkpoint: Annotated[
        Path | None, option(_RUN, "--checkpoint", "FILE", "Save progress here, and resume; with --paper, a folder.")
    ] = None
    resume: Annotated[Path | None, option(_RUN, "--resume", "FILE", "Finish or extend the study in this file.")] = None
    workers: Annotated[int | None, option(_RUN, "--workers", "N", "Cores to use (default: all).")] = None
    scheduler: Annotated[str | None, option(_RUN, "--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None


@with_option_groups
def command(
    what: StudyOptions,
    run: ReplicationOptions,
    paper: Annotated[bool, switch(_WHAT, "--paper", "Rerun the paper's Figure 1 and Tables 1 to 8.")] = False,
    list_names: Annotated[bool, switch(_WHAT, "--list", "List the scenarios, methods and parameters.")] = False,
    alpha: Annotated[float, option(_OUTPUT, "--alpha", "X", "The level α (default 0.05).")] = 0.05,
    as_json: Annotated[bool, switch(_OUTPUT, "--json", "Print one JSON object instead of text.")] = False,
    out: Annotated[
        Path | None, option(_OUTPUT, "--out", "FILE", "Write CSV; with --paper, a folder of studies.")
    ] = None,
    docs: Annotated[Path | None, option(_OUTPUT, "--docs", "FILE", "With --paper: update this page's tables.")] = None,
) -> None:
    """Measure the size and power of GRIP and its rivals on simulated data."""
    if list_names:
        _say_names()
    elif paper:
        if what.are_given or run.resume or as_json or alpha != 0.05:
            raise InputError(
                "--paper fixes the studies and the level; it takes only running options, --out and --docs."
            )
        _reproduce_paper(run, out, docs)
    elif docs:
        raise InputError("--docs goes with --paper.")
    else:
        _run_one(what, run, alpha, as_json, out)


def _run_one(what: StudyOptions, run: ReplicationOptions, alpha: float, as_json: bool, out: Path | None) -> None:
    from grip_core.experiment.arguments import check_alpha
    from grip_core.report import csv_bytes
    from grip_core.simulation import load_study
    from grip_core.simulation.studies.result import table_to_save
    from grip_core.simulation.studies.runner import DEFAULT_REPLICATIONS, StudyRun

    check_alpha(alpha)
    check_writable([out], [run.checkpoint, run.resume])
    if run.resume and (what.are_given or run.seed is not None or run.checkpoint):
        raise InputError("--resume takes the whole study from its file, so give only --replications and where to run.")
    checkpoint = run.resume or run.checkpoint
    study = load_study(run.resume).study if run.resume else _study(what, run.seed)
    target = _replications_to_run(run.replications, [checkpoint], DEFAULT_REPLICATIONS)
    work = StudyRun(study, target, checkpoint=checkpoint)
    with _keeping_work({"study": work}), progress_bar("Replications") as progress:
        result = work.finish(run.workers, run.scheduler, progress)
    try:
        (_say_object if as_json else _say_result)(result, alpha)
    finally:  # A pipe closed early must not lose the files.
        table = {out: lambda: csv_bytes(table_to_save(result, alpha), index=False)} if out else {}
        write_files(_unsaved_checkpoints([work]) | table)


def _study(what: StudyOptions, seed: int | None) -> "Study":
    from grip_core.simulation import Axis, Study, named_scenario
    from grip_core.simulation.scenario import SPECIAL_OUTCOMES
    from grip_core.simulation.studies.study import METHODS, named_method

    scenario = named_scenario(what.scenario or "model-1", **split_assignments("--with", what.changes or ()))
    names = {_typed(name): name for name in METHODS}
    methods = []
    usual = "grip" if scenario.outcome in SPECIAL_OUTCOMES else "grip,zc,jm,nl"
    for typed in split_names(what.methods or [usual]):
        if _typed(typed) not in names:
            raise InputError(f"A method must be one of {', '.join(names)}, not {typed!r}.")
        method = named_method(names[_typed(typed)], scenario)
        methods.append(method if isinstance(method, str) else _with_settings(method, what))
    pairs = [argument.partition("=") for argument in what.vary or ()]
    axes = [Axis.parse(name.strip().replace("-", "_"), values) for name, _, values in pairs]
    return Study(scenario, methods, axes, **given(what, ["draws"]), **({} if seed is None else {"seed": seed}))


def _with_settings(method: "GripMethod", what: StudyOptions) -> "GripMethod":
    from grip_core.simulation import GripMethod

    tuning = split_assignments("--tuning", what.tuning or ())
    if what.averaged_refit:
        tuning["averaged_refit"] = True
    if "preset" in tuning:
        raise InputError("Choose the preset with --methods: grip or grip-paper.")
    described = method.to_dict()
    method = GripMethod.from_dict(described | {"tuning": described["tuning"] | tuning})
    if method.label == "GRIP (plain)":
        return method
    suited_options = dict(method.model_options) if what.model in (None, method.model) else {}
    options = suited_options | split_assignments("--model-option", what.model_options or ())
    changes = given(what, ["model", "multipliers", "big_block", "small_block"])
    # A form that is named for its statistic or its scheme keeps it.
    free = [name for name in ("statistic", "scheme") if getattr(method, name) == getattr(GripMethod, name)]
    changes |= given(what, free)
    return replace(method, model_options=tuple(options.items()), **changes)


def _typed(name: str) -> str:
    """A method's name as it is easy to type: "GRIP (paper)" is grip-paper."""
    return re.sub(r"\W+", "-", name.lower().replace("σ", "sigma").replace("η/2", "half-eta")).strip("-")


def _say_result(result: "StudyResult", alpha: float) -> None:
    from grip_core.simulation.studies.result import study_verdict, trouble_sentences

    say(study_verdict(result, alpha))
    say(f"\nRejection rates at α = {alpha:g}, with 95% limits, from {result.replications:,} replications:")
    table = result.table(alpha)[[*result.study.parameters, *_SHOWN_COLUMNS]].round({"rate": 3, "low": 3, "high": 3})
    say_table(table.set_index(table.columns[0]))
    for sentence in trouble_sentences(result):
        say(sentence)


def _say_object(result: "StudyResult", alpha: float) -> None:
    described = {"format": "grip-study-summary", "version": 1, "grip_version": result.version, "alpha": alpha}
    rows = result.table(alpha).to_dict("records")
    say_json(described | {"study": result.study.to_dict(), "replications": result.replications, "rates": rows})


def _reproduce_paper(run: ReplicationOptions, out: Path | None, docs: Path | None) -> None:
    from grip_core.simulation.studies import paper
    from grip_core.simulation.studies.paper import documentation, markdown_tables, with_generated

    checkpoints = list(paper.study_paths(run.checkpoint).values()) if run.checkpoint else []
    stored = [*paper.study_paths(paper.make_folder(out)).values(), out / paper.MANIFEST] if out else []
    if docs:
        with_generated(_read(docs), "")
    check_writable([*stored, docs])
    target = _replications_to_run(run.replications, checkpoints, paper.PAPER_REPLICATIONS)
    runs = paper.paper_runs(target, checkpoints=run.checkpoint, **given(run, ["seed"]))
    with _keeping_work(runs), progress_bar("The paper") as progress:
        results = paper.finish_runs(runs, run.workers, run.scheduler, progress)
    first = next(iter(results.values()))
    # Where and how fast it ran don't change the results, so they aren't recorded.
    flags: dict[str, Any] = {"--replications": first.replications, "--seed": first.study.seed}
    flags |= {flag: path.as_posix() for flag, path in (("--out", out), ("--docs", docs)) if path}
    recorded = shlex.join(["grip", "study", "--paper", *(str(word) for pair in flags.items() for word in pair)])
    files = _unsaved_checkpoints(runs.values()) | (paper.result_files(results, out, recorded) if out else {})
    if docs:
        files[docs] = lambda: text_bytes(with_generated(_read(docs), documentation(results, recorded)))
    try:
        say(markdown_tables(results))
    finally:
        write_files(files)


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError):
        raise InputError(f"Can't read '{path}' as text.") from None


def _say_names() -> None:
    from grip_core.simulation import METHODS, PARAMETERS, SCENARIOS
    from grip_core.simulation.scenario import CHOICES

    sections = {
        "Scenarios (--scenario)": {name: entry.description for name, entry in SCENARIOS.items()},
        "Methods (--methods)": {_typed(name): description for name, description in METHODS.items()},
        "Parameters (--vary; those of the scenario also --with)": PARAMETERS,
        "Other fields of the scenario (--with)": {name: ", ".join(words) for name, words in CHOICES.items()},
    }
    for title, entries in sections.items():
        say(title)
        for name, description in entries.items():
            say(f"  {name:<25}{description}")
        say()


def _replications_to_run(asked: int | None, checkpoints: Iterable[Path | None], default: int) -> int:
    """The replications asked for: now, or else when the checkpoints were written."""
    from grip_core.simulation import load_study

    if asked is not None:
        return asked
    saved = [load_study(path) for path in checkpoints if path and os.path.exists(path)]
    if targets := [result.target for result in saved if result.target]:
        return max(targets)
    if saved:
        say(
            f"Warning: this checkpoint doesn't record how many replications were asked for, so the default, {default}, "
            f"is taken. It holds {saved[0].replications:,}; give --replications for another number.",
            err=True,
        )
    return default


@contextmanager
def _keeping_work(runs: Mapping[str, "StudyRun"]) -> Iterator[None]:
    """Say a checkpoint's trouble in plain words, and if the work fails, say where its finished part is."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=RuntimeWarning, module="grip_core.simulation.studies")
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", err=True)
            yield
    except InputError:
        from grip_core.simulation.studies.checkpoint import study_bytes

        for name, work in runs.items():
            if done := work.result.replications:
                kept = work.checkpoint if work.is_saved else spare_copy(f"{name}.npz", study_bytes(work.result))
                if kept:
                    say(f"{done:,} of {work.target:,} replications are kept in '{kept}', for --resume.", err=True)
        raise


def _unsaved_checkpoints(runs: Iterable["StudyRun"]) -> dict[Path, Callable[[], bytes]]:
    from grip_core.simulation.studies.checkpoint import study_bytes

    return {run.checkpoint: partial(study_bytes, run.result) for run in runs if run.checkpoint and not run.is_saved}
