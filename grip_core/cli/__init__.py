"""The `grip` command."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from grip_core.cli import options
from grip_core.cli.console import allow_any_encoding, say
from grip_core.cli.launch import LOCAL_HOST, open_app
from grip_core.errors import InputError
from grip_core.version import __version__

__all__ = ["app", "main"]

# The path at which the shared options were first released.
sys.modules[f"{__name__}.test_options"] = options

# Each command's module in `commands`.
_COMMANDS = {
    "compare": "compare",
    "check": "check",
    "explain": "explain",
    "test": "one_group",
    "scan": "scan",
    "confidence": "confidence",
    "calibrate": "calibrate",
    "study": "study",
}
_BAD_INPUT = 2


class _Commands(TyperGroup):
    """Imports a command only when it is asked for, and reports bad input in one sentence."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        allow_any_encoding()
        return super().main(*arguments, **keywords)

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _COMMANDS:
            return None
        single = typer.Typer(add_completion=False)
        single.command(cmd_name)(import_module(f"{__name__}.commands.{_COMMANDS[cmd_name]}").command)
        return typer.main.get_command(single)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            say(error, err=True)
            raise typer.Exit(_BAD_INPUT) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    subcommand_metavar="[COMMAND]",
)


@app.callback(invoke_without_command=True)
def _grip(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The app's port.", show_default="the first free from 8501")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 lets other computers in.")] = LOCAL_HOST,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
    version: Annotated[bool, typer.Option("--version", help="Show the version and stop.")] = False,
) -> None:
    """Test whether a group of features matters to an outcome, given thousands of others.

    With no command, opens the app.
    """
    if version:
        say(f"GRIP Explorer {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        open_app(host, port, browser)


def main() -> None:
    """Run the `grip` command on this process's arguments, and exit with its status.

    Examples
    --------
    >>> from contextlib import suppress
    >>> from unittest.mock import patch
    >>> with patch("sys.argv", ["grip", "--version"]), suppress(SystemExit):
    ...     main()  # doctest: +ELLIPSIS
    GRIP Explorer ...
    """
    if sys.argv[1:] and sys.argv[1] in _COMMANDS:
        # Otherwise a fifth of a short run goes to searching the imported modules for garbage, most of it on exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    app(prog_name="grip")
