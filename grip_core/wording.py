"""What every layer uses to write for users: cautions, which keep their facts, and small pieces of sentences."""

import inspect
from collections.abc import Callable, Container, Hashable, Iterable
from functools import wraps
from typing import Any, ParamSpec

_LONGEST_NAME = 60
_Values = ParamSpec("_Values")


class Caution(str):
    """A warning's sentence, with the facts that it was made from. Code reads the facts, and never the sentence."""

    kind: Callable[..., "Caution"]  # the function that `caution` declared
    values: dict[str, Any]  # its arguments


def caution(words: Callable[_Values, str]) -> Callable[_Values, Caution]:
    """Declare a kind of caution, by a module's function from its values to its words.

    Call a value `feature` or `features` (a tuple) if it names features, so that `renamed` can show their symbols.
    """
    signature = inspect.signature(words)

    @wraps(words)
    def kind(*args: _Values.args, **kwargs: _Values.kwargs) -> Caution:
        made = Caution(words(*args, **kwargs))
        made.kind, made.values = kind, dict(signature.bind(*args, **kwargs).arguments)
        return made

    return kind


class NameList(str):
    """Names with commas between them, for a released column of text. Code reads `names`, which may hold commas too."""

    names: tuple[Any, ...]

    @classmethod
    def of(cls, names: Iterable[Any]) -> "NameList":
        own = tuple(names)
        made = cls(", ".join(map(str, own)))
        made.names = own
        return made


def kind_of(warning: str) -> Hashable:
    """A plain sentence, such as a caller's own, is a kind to itself."""
    return warning.kind if isinstance(warning, Caution) else warning


def has_kind(warnings: Iterable[str], kind: Callable[..., Caution]) -> bool:
    return kind in map(kind_of, warnings)


def renamed(warning: str, **labels: Callable[[Any], str]) -> str:
    """The warning worded again with other names: `feature=label` relabels the values `feature` and `features`."""
    if not isinstance(warning, Caution):
        return warning

    def relabel(name: str, value: Any) -> Any:
        if name in labels:
            return labels[name](value)
        if isinstance(value, tuple):
            return tuple(relabel(name.removesuffix("s"), one) for one in value)
        return renamed(value, **labels)  # one caution may quote another

    return warning.kind(**{name: relabel(name, value) for name, value in warning.values.items()})


def quoted(name: object) -> str:
    """A user's text in quotation marks, on one line and of bounded length."""
    text = str(name)
    if len(text) > _LONGEST_NAME:
        text = text[: _LONGEST_NAME - 1] + "…"
    return "'" + "".join(character if character.isprintable() else " " for character in text) + "'"


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    return joined(names, most, quoted) or "none"


def joined(parts: Iterable[Any], most: int | None = None, word: Callable[[Any], str] = str) -> str:
    """As in a sentence: "a, b and c". Beyond `most`, they are only counted."""
    parts = list(parts)
    words = list(map(word, parts[:most]))
    if len(parts) > len(words):
        words.append(f"{len(parts) - len(words):,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def text_bytes(text: str) -> bytes:
    """UTF-8. The bytes of a file name that isn't UTF-8 become escapes, which JSON and Python read back."""
    return text.encode("utf-8", "backslashreplace")


def split_known(text: str, separator: str, known: Container[str]) -> list[str]:
    """Names that may hold the separator themselves: each is the longest run of pieces that is known, or one piece."""
    pieces, names = text.split(separator), []
    while pieces:
        length = next((n for n in range(len(pieces), 1, -1) if separator.join(pieces[:n]).strip() in known), 1)
        names.append(separator.join(pieces[:length]).strip())
        del pieces[:length]
    return names
