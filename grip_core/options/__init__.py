"""Each option is declared once, as a dataclass's field with its label, range and help.

The checks, the flags, the widgets, the settings file and the script all read that declaration. Nothing in this
package imports NumPy, so that `grip test --help` doesn't wait for it.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args

from grip_core.errors import InputError

AUTO = "auto"  # the choice that leaves it to the data

Names = tuple[str, ...]
T = TypeVar("T")


@dataclass(frozen=True)
class Choice:
    """One of the values that an option can take."""

    label: str
    help: str = ""


@dataclass(frozen=True)
class Option:
    """What a user can set. Its name, type and default are those of the field that declares it."""

    label: str
    help: str
    advice: str = ""  # follows the help wherever there is room, and so not in --help
    panel: str = ""  # its heading among the flags and the widgets
    choices: Mapping[str, Choice] = field(default_factory=dict)
    least: float | None = None
    most: float | None = None  # infinity is a value only where it is given here
    above: float | None = None
    below: float | None = None
    check: Callable[[Any], None] | None = None  # raises InputError
    only_with: tuple[str, str] | None = None  # the option and the value without which it has no use
    flag: str | None = None  # where that isn't its name; "" for none
    switches: bool = False  # each choice is a flag of its own
    metavar: str | None = None
    repeated: bool = False  # its flag takes one entry at a time, which may then hold commas
    usual: tuple[float, float] | None = None  # the part of its range that a widget offers
    step: float | None = None
    unset: str = "Automatic"  # what None or an empty tuple means
    name: str = ""
    annotation: Any = None
    default: Any = None

    @property
    def kind(self) -> Any:
        """Its type when it is set."""
        members = get_args(self.annotation) if isinstance(self.annotation, UnionType) else ()
        return members[0] if members[1:] == (NoneType,) else self.annotation

    @property
    def full_help(self) -> str:
        return " ".join(filter(None, [self.help, *(choice.help for choice in self.choices.values()), self.advice]))

    def applies(self, values: object) -> bool:
        """Whether it has any use, given the other options in `values`."""
        return self.only_with is None or getattr(values, self.only_with[0]) == self.only_with[1]

    def shown(self, value: Any) -> str:
        """A value as the app words it."""
        if value is None or value == ():
            return self.unset
        if isinstance(value, bool):
            return "on" if value else "off"
        if value in self.choices:
            return self.choices[value].label
        return f"{value:g}" if self.kind is float else str(value)

    def checked(self, value: Any, label: str | None = None) -> Any:
        """The value in the declared type, so that options from JSON, widgets and Python compare and hash alike."""
        label = label or f"The option {self.name}"
        if value is None and self.default is None:
            return None
        if self.choices:
            return one_of(label, value, self.choices)
        if self.kind is int:
            return whole_number(label, value, int(self.least or 0), self.most or math.inf)
        if self.kind is float:
            return real_number(label, value, least=self.least, most=self.most, above=self.above, below=self.below)
        if self.kind is bool and value in (True, False):
            return bool(value)
        if self.kind == Names and isinstance(value, str | list | tuple):
            return tuple(dict.fromkeys(map(str, [value] if isinstance(value, str) else value)))
        if self.kind in (bool, Names) or (self.kind is str and not isinstance(value, str)):
            wanted = {bool: "True or False", Names: "a list of names", str: "text"}[self.kind]
            raise InputError(f"{label} must be {wanted}, not {value!r}.")
        if self.check:
            self.check(value)
        return value


def declare(default: Any, label: str, help: str, **more: Any) -> Any:
    """A dataclass's field that is an option. `more` are the other fields of `Option`."""
    return field(default=default, metadata={"option": Option(label, help, **more)})


def choices(*values: str, **labelled: str) -> dict[str, Choice]:
    """Choices that need no help of their own. A keyword's underscores become hyphens."""
    return {value: Choice(value) for value in values} | {
        value.replace("_", "-"): Choice(label) for value, label in labelled.items()
    }


def options_of(cls: type) -> dict[str, Option]:
    """The options that a dataclass declares, by name."""
    return _declared(cls)


@cache
def _declared(cls: type) -> dict[str, Option]:
    return {
        entry.name: replace(entry.metadata["option"], name=entry.name, annotation=entry.type, default=entry.default)
        for entry in fields(cls)
        if "option" in entry.metadata
    }


def check_options(instance: Any, declared_by: type | None = None) -> None:
    """Check each of a frozen dataclass's options, and give it its declared type."""
    for name, option in options_of(declared_by or type(instance)).items():
        if name in vars(instance):
            object.__setattr__(instance, name, option.checked(getattr(instance, name)))


def documented(cls: type[T]) -> type[T]:
    """Add the declared options to the Parameters of a dataclass's docstring."""
    heading = "\n\nParameters\n----------\n"
    text, examples, code = inspect.cleandoc(cls.__doc__ or "").partition("\n\nExamples\n")
    entries = "\n".join(_parameters(options_of(cls)))
    cls.__doc__ = text + ("\n" if heading in text else heading) + entries + examples + code
    return cls


def _parameters(options: Mapping[str, Option]) -> Iterator[str]:
    for name, option in options.items():
        kind = "tuple of str" if option.kind == Names else getattr(option.kind, "__name__", option.kind)
        kind = "{" + ", ".join(map(repr, option.choices)) + "}" if option.choices else kind
        yield f"{name} : {kind}, " + ("optional" if option.default in (None, ()) else f"default {option.default!r}")
        yield textwrap.fill(option.full_help, 116, initial_indent="    ", subsequent_indent="    ")


def one_of(label: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    *others, last = map(repr, allowed)
    raise InputError(f"{label} must be {' or '.join(filter(None, [', '.join(others), last]))}, not {value!r}.")


def whole_number(label: str, value: Any, least: int, most: float = math.inf) -> int:
    """2.0 counts, since files and links don't tell it from 2."""
    if _is_number(value) and least <= value <= most and value % 1 == 0:
        return int(value)
    span = f", {least} or more" if most == math.inf else f" from {least:,} to {most:,}"
    raise InputError(f"{label} must be a whole number{span}, not {value!r}.")


def real_number(
    label: str,
    value: Any,
    *,
    least: float | None = None,
    most: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> float:
    if (
        _is_number(value)
        and (abs(value) < 1e308 or value == most)
        and (least is None or value >= least)
        and (most is None or value <= most)
        and (above is None or value > above)
        and (below is None or value < below)
    ):
        return float(value)
    for low, high in ((above, below), (least, most)):
        if low is not None and high is not None:
            raise InputError(f"{label} must lie between {low:g} and {high:g}, not {value!r}.")
    limits = {"at least": least, "above": above, "at most": most, "below": below}
    span = " and".join(f" {word} {limit:g}" for word, limit in limits.items() if limit not in (None, math.inf))
    raise InputError(f"{label} must be a number{span}, not {value!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
