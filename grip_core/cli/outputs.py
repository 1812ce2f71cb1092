"""A command's files, JSON and tables. Each file is checked before the work, and none is lost if another fails."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from grip_core.cli.console import say
from grip_core.cli.options.flags import option, switch
from grip_core.cli.options.source import SourceOptions
from grip_core.errors import InputError
from grip_core.wording import text_bytes

if TYPE_CHECKING:
    import pandas as pd

    from grip_core.analysis import Analysis
    from grip_core.report.findings import Findings

Files = Mapping[Path, Callable[[], bytes]]  # each path, and how to make its content

_OUTPUT = "Output"
_SHOWN_SETS, _SHOWN_REASONS = 25, 5

GmtPath = Annotated[
    Path | None, option(_OUTPUT, "--gmt", "FILE", "Write the genes that were found as sets, to test in other samples.")
]


@dataclass(frozen=True)
class OutputOptions:
    as_json: Annotated[bool, switch(_OUTPUT, "--json", "Print one JSON object instead of text.")] = False
    out: Annotated[Path | None, option(_OUTPUT, "--out", "FILE", "Write the table as CSV.")] = None
    report: Annotated[Path | None, option(_OUTPUT, "--report", "FILE", "Write a self-contained HTML report.")] = None
    script: Annotated[Path | None, option(_OUTPUT, "--script", "FILE", "Write a Python script that repeats it.")] = None
    save_settings: Annotated[
        Path | None, option(_OUTPUT, "--save-settings", "FILE", "Write a settings file, for --settings or the app.")
    ] = None
    everything: Annotated[
        Path | None, option(_OUTPUT, "--zip", "FILE", "Write the report, every table, the settings and the script.")
    ] = None

    def check(self, data: SourceOptions, *other_inputs: Path | None, more: Sequence[Path | None] = ()) -> "Outputs":
        """Refuse, before any work, a file that can't or mustn't be written. `more` are a command's own outputs."""
        saved = data.saved()
        paths = data.paths(saved.source if saved else None)
        inputs = [*paths.values(), *(path for named in data.named.values() for path in named.given), *other_inputs]
        outputs = [self.out, *more, self.report, self.script, self.everything]
        check_writable(outputs, [*inputs, data.settings, self.save_settings])
        check_writable([self.save_settings], inputs)  # It may update the settings file that was read.
        folders = {
            output: {role: _relative(path.parent.resolve(), output.parent.resolve()) for role, path in paths.items()}
            for output in (self.save_settings, self.script, self.everything)
            if output
        }
        return Outputs(self, folders)


@dataclass(frozen=True)
class Outputs:
    """The checked files. Writing them reads nothing from the disk, which may have changed during the work."""

    options: OutputOptions
    folders: Mapping[Path, Mapping[str, str | None]]  # the way from an output to each data file, by role

    @contextmanager
    def written_after(self, findings: "Findings", table: "pd.DataFrame", more: Files | None = None) -> Iterator[None]:
        """Print the result inside this block. The files are written even if that fails, as into a closed pipe."""
        try:
            yield
        finally:
            write_files({**self._files(findings, table), **(more or {})})

    def _files(self, findings: "Findings", table: "pd.DataFrame") -> Files:
        def csv(_: Path) -> bytes:
            from grip_core.report import csv_bytes

            return csv_bytes(table)

        def settings(path: Path) -> bytes:
            return text_bytes(self._located(findings.analysis, path).to_json())

        def script(path: Path) -> bytes:
            from grip_core.report.script import python_script

            return text_bytes(python_script(replace(findings, analysis=self._located(findings.analysis, path))))

        def report(_: Path) -> bytes:
            from grip_core.report.document import html_report

            return text_bytes(html_report(findings))

        def everything(path: Path) -> bytes:
            from grip_core.report.bundle import zip_bytes

            return zip_bytes(replace(findings, analysis=self._located(findings.analysis, path)))

        asked = self.options
        makers = (asked.out, csv), (asked.save_settings, settings), (asked.script, script), (asked.report, report)
        return {path: partial(make, path) for path, make in (*makers, (asked.everything, everything)) if path}

    def _located(self, analysis: "Analysis", output: Path) -> "Analysis":
        return replace(analysis, source=analysis.source.in_folders(self.folders[output]))


def gmt_file(findings: "Findings") -> bytes:
    from grip_core.report.gene_sets import FAIR_HYPOTHESIS, gmt_bytes

    content = gmt_bytes(findings)
    about = FAIR_HYPOTHESIS if content else "Nothing was found, so their file is empty."
    say(f"Note on the found gene sets: {about}", err=True)
    return content


def _relative(folder: Path, start: Path) -> str | None:
    try:
        return None if folder == start else Path(os.path.relpath(folder, start)).as_posix()
    except ValueError:  # on another Windows drive
        return folder.as_posix()


def check_writable(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output that can't be written, or that is also an input or another output. Leaves no file behind."""
    taken = [path for path in inputs if path is not None]
    for path in (path for path in outputs if path is not None):
        try:
            if any(_same_file(path, other) for other in taken):
                raise InputError(f"Can't write '{path}': this command also reads or writes it as something else.")
            taken.append(path)
            if not os.path.exists(path):
                path.open("ab").close()
                path.resolve().unlink()  # Not the link to it, if `path` is one.
            elif not path.is_fifo():  # Opening a pipe would wait for its reader, and closing it would end it.
                path.open("ab").close()
        except OSError as error:
            raise InputError(_cannot_write(path, error)) from None


def write_files(files: Files) -> None:
    """Write all that can be written, and only then raise. What can't be goes to a temporary folder."""
    refusals, faults = [], []
    for path, make in files.items():
        try:
            _write(path, make())
        except InputError as error:
            refusals.append(str(error))
        except Exception as fault:
            faults.append(fault)
    if faults:
        for refusal in refusals:
            say(refusal, err=True)
        raise faults[0]
    if refusals:
        raise InputError("\n".join(refusals))


def spare_copy(name: str, content: bytes) -> Path | None:
    """Keep finished work in a new temporary folder that only the user can read, if that can be done."""
    try:
        copy = Path(tempfile.mkdtemp(prefix="grip-")) / name
        _replace_content(copy, content)
    except OSError:
        return None
    return copy


def _write(path: Path, content: bytes) -> None:
    try:
        _replace_content(path, content)
    except OSError as error:
        copy = spare_copy(path.name, content)
        raise InputError(_cannot_write(path, error) + (f" It is kept as '{copy}'." if copy else "")) from None
    say(f"Wrote {path}", err=True)


def _replace_content(path: Path, content: bytes) -> None:
    """In place, so that links, pipes and permissions stay. If the disk fills, what was there is put back."""
    is_new, before = not os.path.lexists(path), None
    with suppress(OSError):
        before = path.read_bytes() if path.is_file() else None
    try:
        path.write_bytes(content)
    except OSError:
        with suppress(OSError):
            if is_new:
                path.unlink()
            elif before is not None:
                path.write_bytes(before)
        raise


def _same_file(first: Path, second: Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _cannot_write(path: Path, error: OSError) -> str:
    if os.path.isdir(path):
        return f"Can't write '{path}': it is a folder."
    if not os.path.isdir(path.parent):
        return f"Can't write '{path}': there is no folder '{path.parent}'."
    return f"Can't write '{path}': {str(error.strerror).lower()}."


def say_json(value: Mapping[str, Any]) -> None:
    """Strict JSON in ASCII, which any terminal and any parser takes."""
    say(json.dumps(value, indent=2, allow_nan=False))


def say_table(table: "pd.DataFrame") -> None:
    """A table of text, with its index first. Names and words are set left, and numbers right."""
    from pandas.api.types import is_numeric_dtype
    from rich.cells import cell_len

    from grip_core.report.tables import cell_text

    columns = []
    for name, column in table.reset_index().items():
        cells = [str(name), *(" ".join(cell_text(value).split()) for value in column)]
        width = max(map(cell_len, cells))
        padded = [(cell, " " * (width - cell_len(cell))) for cell in cells]
        columns.append([pad + cell if is_numeric_dtype(column) else cell + pad for cell, pad in padded])
    for row in zip(*columns, strict=True):
        say("  ".join(row).rstrip())


def say_remarks(findings: "Findings", notes: Iterable[str], warnings: Iterable[str], as_json: bool) -> None:
    """Below a result, or beside its JSON."""
    for label, sentences in (("Note", filter(None, notes)), ("Warning", (*findings.set_warnings, *warnings))):
        for sentence in sentences:
            say(f"{label}: {findings.with_symbols(sentence)}", err=as_json)


def say_sets(tested: "pd.DataFrame", reasons: "pd.Series") -> None:
    """The first of the tested sets, and why others were not tested."""
    say_table(tested.head(_SHOWN_SETS))
    if len(tested) > _SHOWN_SETS:
        say(f"... and {len(tested) - _SHOWN_SETS:,} more; --out writes them all.")
    for name, reason in reasons.head(_SHOWN_REASONS).items():
        say(f"Not tested: {name}. {reason}")
    if len(reasons) > _SHOWN_REASONS:
        say(f"... and {len(reasons) - _SHOWN_REASONS:,} more were not tested; --out writes each reason.")
