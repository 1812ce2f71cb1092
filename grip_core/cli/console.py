"""Writing to the terminal. Nothing here reads markup, and no name from a file can send the terminal a command."""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from grip_core.errors import InputError

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SPELL_OUT = "grip-spell-out"
_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "→": "->", "√": "sqrt ", "±": "+-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """What an encoding lacks, in plain letters: α is "alpha" and β₀ "beta0". Other characters become escapes."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = _SIGNS.get(character) or unicodedata.normalize("NFKC", character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        plain = name if greek[1] == "SMALL" else name.capitalize()
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error(_SPELL_OUT, _spell_out)


def allow_any_encoding() -> None:
    """A pipe on Windows is in cp1252, and a Greek letter in the help or in a result must not stop the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def say(text: object = "", *, err: bool = False) -> None:
    """Print a line as it is: results to standard output, and with `err` everything else."""
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(_printable(text).encode(encoding, _SPELL_OUT).decode(encoding), file=stream, flush=True)
    except OSError as error:
        _discard(stream)
        if err:  # A closed log is no reason to stop the work, or to skip its files.
            return
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Can't print the result: {str(error.strerror).lower()}.") from None


def _discard(stream: TextIO) -> None:
    """Otherwise Python would fail again as it exits, on what is still in the stream's buffer."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _printable(text: object) -> str:
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], str(text))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives `progress(done, total)`, which draws a bar on standard error if that is a terminal, and not in a log."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(_printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
