"""The settings file: a whole analysis as versioned JSON. It names the data files, and holds none of their values."""

import dataclasses
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from grip_core.analysis.source import Source
from grip_core.data.vocabulary import UNKNOWN_WORDS
from grip_core.errors import InputError
from grip_core.options import options_of
from grip_core.options.settings import ExplainSettings, ScanSettings, Settings
from grip_core.version import __version__

Entries = dict[str, Any]

FORMAT = "grip-settings"
_NOT_SETTINGS = "This is not a settings file saved by GRIP Explorer"
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # JSON can spell one, but no file or page can hold it
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # except in a file's name, where it stands for a byte that isn't UTF-8
_FILE_PLACE = re.compile(r"source\.(matrix|samples|sets)\.(name|folder|parts)")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}


def _from_version_1(entries: Entries) -> Entries:
    """Version 1 matched no other kind of gene ID, and took words such as "unknown" for categories."""
    source = entries.get("source")
    if not isinstance(source, dict) or not isinstance(source.get("options", {}), dict):
        return entries  # Decoding names the fault.
    then: Entries = {"map_ids": False}
    if source.get("kind") == "files":
        then["not_missing"] = list(UNKNOWN_WORDS)
    return entries | {"source": source | {"options": then | source.get("options", {})}}


def _from_version_2(entries: Entries) -> Entries:
    """Version 3 only adds options, whose defaults do what version 2 did."""
    return entries


def _from_version_3(entries: Entries) -> Entries:
    """Version 3 averaged the features that share a name, even if they were counts."""
    source = entries.get("source")
    if not isinstance(source, dict) or not isinstance(preparation := source.get("preparation", {}), dict):
        return entries  # Decoding names the fault.
    if preparation.get("duplicates", "mean") != "mean":
        return entries
    # For other values the new default does the same, and it is all that a simulation takes.
    rule = "mean" if preparation.get("transform") in ("counts", "log-cpm") else "auto"
    return entries | {"source": source | {"preparation": preparation | {"duplicates": rule}}}


# Each brings a file up by one version, so that it gives the numbers that it gave.
_MIGRATIONS: tuple[Callable[[Entries], Entries], ...] = (_from_version_1, _from_version_2, _from_version_3)
VERSION = len(_MIGRATIONS) + 1


@dataclass(frozen=True)
class Analysis:
    """All that a settings file holds.

    Examples
    --------
    >>> analysis = Analysis(Source().with_library("hallmark"), explain=ExplainSettings(fdr=0.1))
    >>> Analysis.from_json(analysis.to_json()) == analysis
    True
    """

    source: Source = field(default_factory=Source)
    settings: Settings = field(default_factory=Settings)
    scan: ScanSettings = field(default_factory=ScanSettings)
    explain: ExplainSettings = field(default_factory=ExplainSettings)

    def to_json(self) -> str:
        """The settings file, in the current version."""
        header = {"format": FORMAT, "version": VERSION, "written_by": f"GRIP Explorer {__version__}"}
        text = json.dumps(header | encode(self), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        # The bytes of a file name that isn't UTF-8 become JSON's escapes, and so come back as they were.
        return text.encode("utf-8", "backslashreplace").decode("utf-8")

    @classmethod
    def from_json(cls, text: str | bytes) -> "Analysis":
        """Read a settings file of any version. Whatever it holds that can't be honoured raises an `InputError`."""
        entries = _parse(text)
        _check_header(entries)
        body = {key: value for key, value in entries.items() if key not in ("format", "version", "written_by")}
        try:
            if "source" not in body:
                raise InputError("source is missing.")
            for migrate in _MIGRATIONS[entries["version"] - 1 :]:
                body = migrate(body)
            analysis: Analysis = decode(cls, body, "")
            beta0 = analysis.settings.beta0
            if math.inf in (beta0 if isinstance(beta0, tuple) else (beta0,)):
                raise InputError("settings.beta0 must be finite.")
        except InputError as error:
            raise InputError(f"In the settings file, {error}") from error
        return analysis


def _parse(text: str | bytes) -> Entries:
    try:
        entries = json.loads(
            text.removeprefix("\ufeff") if isinstance(text, str) else text, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{_NOT_SETTINGS}: its JSON breaks at line {error.lineno}, column {error.colno}.") from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{_NOT_SETTINGS}: it can't be read as JSON text.") from error
    if not isinstance(entries, dict) or entries.get("format") != FORMAT:
        raise InputError(f'{_NOT_SETTINGS}: it lacks "format": "{FORMAT}".')
    return entries


def _without_repeats(pairs: list[tuple[str, Any]]) -> Entries:
    entries: Entries = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"In the settings file, {key!r} is given twice.")
        entries[key] = value
    return entries


def _check_header(entries: Entries) -> None:
    version = entries.get("version")
    if type(version) is not int or version < 1:
        raise InputError("In the settings file, version must be a whole number from 1 up.")
    if version > VERSION:
        raise InputError(
            f"This settings file has format version {version}, and GRIP Explorer {__version__} reads up to version "
            f"{VERSION}: upgrade GRIP Explorer to open it."
        )


class _WrongKindError(InputError):
    """A value of another type than its annotation, so a union may try its next member."""


def decode(annotation: Any, value: Any, place: str) -> Any:
    """`value` as the annotated type, or an `InputError` that names its `place`, such as "settings.alpha".

    Nothing is coerced, and no key is ignored.
    """
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        for member in arguments:
            try:
                return decode(member, value, place)
            except _WrongKindError:
                continue
    elif origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in arguments):
            return value
    elif origin is tuple:
        if isinstance(value, list):
            members = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
            if len(members) == len(value):
                return tuple(decode(m, item, place) for m, item in zip(members, value, strict=True))
    elif isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        if isinstance(value, dict):
            return _decode_fields(annotation, value, place)
    elif annotation is float:
        if type(value) in (int, float) and abs(value) < 1e308:
            return float(value)
        if value == "inf":
            return math.inf
    elif type(value) is annotation and (annotation is not str or _is_whole(value, place)):
        return value
    raise _WrongKindError(f"{place} must be {_describe(annotation)}, not {_shorten(value)}.")


def encode(value: Any) -> Any:
    """The inverse of `decode`. JSON has no infinity, so a bound that is switched off becomes "inf"."""
    if dataclasses.is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        return encode(value.item())
    return "inf" if value == math.inf else value


def _is_whole(text: str, place: str) -> bool:
    return not _HALF_CHARACTER.search(_STRAY_BYTE.sub("", text) if _FILE_PLACE.fullmatch(place) else text)


def _decode_fields(cls: type, entries: Entries, place: str) -> Any:
    hints = get_type_hints(cls)
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}
    prefix = f"{place}." if place else ""
    for key in entries:
        if key not in fields:
            raise InputError(f"{_shorten(prefix + key)} is not a setting that this version knows.")
    for name, entry in fields.items():
        if name not in entries and entry.default is entry.default_factory is dataclasses.MISSING:
            raise InputError(f"{prefix}{name} is missing.")
    values = {key: decode(hints[key], value, prefix + key) for key, value in entries.items()}
    for name, option in options_of(cls).items():
        if name in values and option.check is None:
            option.checked(values[name], prefix + name)
    try:
        return cls(**values)
    except InputError as error:
        raise InputError(f"{place} is not valid: {error}") from error


def _describe(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_describe, arguments)))
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin is tuple:
        return f"a list of items that are each {_describe(arguments[0])}" if arguments[-1] is Ellipsis else "a pair"
    return _KINDS.get(annotation, "an object in braces")


def _shorten(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"
