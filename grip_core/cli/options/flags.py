"""Flags as the fields of a dataclass that several commands share, and reading their values."""

import copy
import csv
import functools
import inspect
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar, get_args, get_type_hints

import typer

from grip_core.errors import InputError
from grip_core.options import AUTO, Names, Option, options_of

T = TypeVar("T")

_METAVARS = {int: "N", float: "X", str: "NAME", Names: "A,B,..."}


def option(panel: str, flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def switch(panel: str, flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel=panel, show_default=False)


class Flags:
    """A group of flags, which `with_flags` makes a dataclass. None means "not given"."""

    if TYPE_CHECKING:

        def __init__(self, *values: Any, **named: Any) -> None: ...

        def __getattr__(self, name: str) -> Any: ...

    def but(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def changes_to(self, cls: type) -> dict[str, Any]:
        """The options of `cls` whose flags were given."""
        changes = {}
        for name, declared in options_of(cls).items():
            value = None if declared.flag == "" else getattr(self, name, None)
            if declared.switches:
                chosen = [choice for choice in _switches(declared) if getattr(self, choice.replace("-", "_"), False)]
                if len(chosen) > 1:
                    raise InputError(f"Give either --{chosen[0]} or --{chosen[1]}, not both.")
                value = chosen[0] if chosen else None
            if value not in (None, []):
                changes[name] = split_names(value) if isinstance(value, list) and not declared.repeated else value
        return changes


def with_flags(*declared: Option, positional: str = "") -> Callable[[type[T]], type[T]]:
    """Make a frozen dataclass of a class's own fields and a flag for each declared option.

    `positional` names the fields that were released with a position. All others go by keyword.
    """

    def build(cls: type[T]) -> type[T]:
        flags = {name: (hint, default) for entry in declared for name, hint, default in _flags_for(entry)}
        flags |= {name: (hint, getattr(cls, name)) for name, hint in inspect.get_annotations(cls).items()}
        released = positional.split()
        cls.__annotations__ = {name: flags[name][0] for name in dict.fromkeys([*released, *flags])}
        for name, (_, default) in flags.items():
            setattr(cls, name, field(default=default, kw_only=name not in released))
        return dataclass(frozen=True)(cls)

    return build


def _flags_for(declared: Option) -> list[tuple[str, Any, Any]]:
    """The name, annotation and default of each field that stands for an option."""
    panel, spelt = declared.panel, declared.name.replace("_", "-")
    if declared.flag == "":
        return []
    if declared.switches:
        return [
            (value.replace("-", "_"), Annotated[bool, switch(panel, f"--{value}", declared.choices[value].help)], False)
            for value in _switches(declared)
        ]
    if declared.kind is bool:
        flag = switch(panel, declared.flag or f"--{spelt}/--no-{spelt}", flag_help(declared))
    else:
        metavar = declared.metavar or _METAVARS[declared.kind]
        flag = option(panel, declared.flag or f"--{spelt}", metavar, flag_help(declared))
    kind = list[str] if declared.kind == Names else declared.kind
    return [(declared.name, Annotated[kind | None, flag], None)]


def _switches(declared: Option) -> list[str]:
    return [value for value in declared.choices if value not in (declared.default, AUTO)]


def flag_help(declared: Option) -> str:
    parts = [declared.help, "It may be repeated." if declared.repeated else ""]
    if declared.choices:
        *others, last = (f"{value} (default)" if value == declared.default else value for value in declared.choices)
        parts.append(f"It is {', '.join(others)} or {last}.")
    elif declared.default not in (None, ()):
        parts.append(f"The default is {declared.shown(declared.default)}.")
    return " ".join(filter(None, parts))


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the filled-in dataclass."""
    hints = get_type_hints(command, include_extras=True)
    groups = {name: hint for name, hint in hints.items() if isinstance(hint, type) and is_dataclass(hint)}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        if name in groups:
            parameters += _as_parameters(groups[name])
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name]))

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        filled = {
            name: group(**{entry.name: values.pop(entry.name) for entry in fields(group)})
            for name, group in groups.items()
        }
        command(**filled, **values)

    flattened.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flattened


def _as_parameters(group: type) -> list[inspect.Parameter]:
    hints = get_type_hints(group, include_extras=True)
    hints |= {name: _hidden(hints[name]) for name in getattr(group, "UNLISTED", ())}
    return [
        inspect.Parameter(
            entry.name, inspect.Parameter.KEYWORD_ONLY, default=entry.default, annotation=hints[entry.name]
        )
        for entry in sorted(fields(group), key=lambda entry: bool(entry.kw_only))  # The panels follow this order.
    ]


def _hidden(hint: Any) -> Any:
    """A flag that --help leaves out, since the command takes it only to say why it has no use."""
    kind, flag = get_args(hint)
    flag = copy.copy(flag)
    flag.hidden = True
    return Annotated[kind, flag]


def given(options: object, names: Iterable[str]) -> dict[str, Any]:
    """The flags among `names` that were given, by name."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def split_names(arguments: Iterable[str]) -> tuple[str, ...]:
    """Names from repeated flags and comma-separated lists. Double quotes protect a comma inside a name."""
    rows = csv.reader((argument.replace("\n", ",").replace("\r", "") for argument in arguments), skipinitialspace=True)
    return tuple(name.strip() for row in rows for name in row if name.strip())


def split_numbers(flag: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes a number, or numbers separated by commas, not {text!r}.") from None


def split_assignments(flag: str, arguments: Iterable[str]) -> dict[str, Any]:
    """NAME=VALUE pairs, where a value that reads as JSON (a number, true, false, null) is not text."""
    values = {}
    for argument in arguments:
        name, equals, text = argument.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {argument!r}.")
        try:
            values[name.strip().replace("-", "_")] = json.loads(text)
        except ValueError:
            values[name.strip().replace("-", "_")] = text.strip()
    return values
