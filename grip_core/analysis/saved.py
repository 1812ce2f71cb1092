"""The settings file: a whole analysis as versioned JSON. It names the data files, and holds none of their values."""

import dataclasses
import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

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
_KINDS = {  # what each of pydantic's errors asks for
    "bool_type": "true or false",
    "int_type": "a whole number",
    "float_type": "a number",
    "greater_than_equal": "a number",
    "string_type": "text",
    "string_unicode": "text",
    "tuple_type": "a list",
    "too_long": "a shorter list",
    "dict_type": "an object in braces",
    "dataclass_type": "an object in braces",
}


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
            return _decode(body)
        except InputError as error:
            raise InputError(f"In the settings file, {error}") from error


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


def encode(value: Any) -> Any:
    """JSON has no infinity, so a bound that is switched off becomes "inf"."""
    if dataclasses.is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        return encode(list(value.items()))  # as a comparison's weights, whose keys are cells
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        return encode(value.item())
    return "inf" if value == math.inf else value


def _decode(entries: Entries) -> Analysis:
    """The inverse of `encode`. Nothing is coerced, and no key is ignored."""
    from pydantic import ValidationError

    try:
        analysis: Analysis = _validator().validate_python(entries, extra="forbid")
    except ValidationError as error:
        raise InputError(_fault(error.errors(), entries)) from None
    _check_values(analysis, "")
    return analysis


@cache
def _validator() -> Any:
    """pydantic's own strict mode takes only JSON text, in which it refuses file names that aren't UTF-8."""
    from pydantic import TypeAdapter
    from pydantic_core import SchemaValidator, core_schema

    def with_strict_scalars(schema: Any) -> Any:
        if isinstance(schema, list):
            return list(map(with_strict_scalars, schema))
        if not isinstance(schema, dict):
            return schema
        if schema.get("type") == "float":
            number = core_schema.float_schema(strict=True, ge=-math.inf)  # which NaN is not
            return core_schema.no_info_before_validator_function(lambda x: math.inf if x == "inf" else x, number)
        if schema.get("type") == "dict":
            pairs = TypeAdapter(tuple[tuple[tuple[str, ...], float], ...]).core_schema
            return core_schema.union_schema([schema, core_schema.no_info_after_validator_function(dict, pairs)])
        if schema.get("type") in ("bool", "int", "str"):
            return schema | {"strict": True}
        return {key: with_strict_scalars(value) for key, value in schema.items()}

    return SchemaValidator(with_strict_scalars(TypeAdapter(Analysis).core_schema))


def _fault(errors: Sequence[Any], entries: Entries) -> str:
    """The first of pydantic's errors as a sentence. A union gives an error for each of its members."""
    kind, location, (place, value) = errors[0]["type"], errors[0]["loc"], _place(errors[0]["loc"], entries)
    if kind == "missing":
        return f"{place}.{location[-1]} is missing."
    if kind == "unexpected_keyword_argument":
        return f"{_shorten(place)} is not a setting that this version knows."
    if kind == "value_error":
        return f"{place} is not valid: {errors[0]['ctx']['error']}"
    here = (error for error in errors if _place(error["loc"], entries)[0] == place)
    wanted = (_KINDS.get(error["type"]) or error.get("ctx", {}).get("expected", "something else") for error in here)
    return f"{place} must be {' or '.join(dict.fromkeys(wanted))}, not {_shorten(value)}."


def _place(location: Sequence[str | int], value: Any) -> tuple[str, Any]:
    """Such as "settings.alpha", and what the file has there. The names of a union's members are left out."""
    place = ""
    for key in location:
        if isinstance(value, dict) and key in value:
            place, value = f"{place}.{key}", value[key]
        elif isinstance(value, list) and key in range(len(value)):
            place, value = f"{place}[{key}]", value[int(key)]
    return place.removeprefix("."), value


def _check_values(value: Any, place: str) -> None:
    """What the types leave open: each option's range, and text that can't be shown."""
    if dataclasses.is_dataclass(value):
        options = options_of(type(value))
        for entry in dataclasses.fields(value):
            inner, inner_place = getattr(value, entry.name), f"{place}.{entry.name}".removeprefix(".")
            _check_values(inner, inner_place)
            if entry.name in options:
                options[entry.name].checked(inner, inner_place)
    elif isinstance(value, tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            _check_values(item, place)
    elif isinstance(value, str):
        if _HALF_CHARACTER.search(_STRAY_BYTE.sub("", value) if _FILE_PLACE.fullmatch(place) else value):
            raise InputError(f"{place} must be text, not {_shorten(value)}.")
    elif value == -math.inf or (value == math.inf and place == "settings.beta0"):
        raise InputError(f"{place} must be finite.")


def _shorten(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"
