"""Small checks on arguments, and the wording that their messages share."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from grip_core.errors import InputError


def quoted(names: Iterable[object], most: int = 5) -> str:
    """'a', 'b' and 3 more."""
    shown = [f"'{name}'" for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def whole_number(label: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{label} must be a whole number, {span}, not {value!r}.")
    return int(value)


def positive_number(label: str, value: object, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        span = "above 0" if most == math.inf else f"above 0 and at most {most:g}"
        raise InputError(f"{label} must be a number {span}, not {value!r}.")
    return float(value)


def check_alpha(alpha: object) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"The level alpha must lie between 0 and 1, not {alpha!r}.")
    return float(alpha)


def check_kind(label: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{label} must be a {kind.__name__} object, not {value!r}.")
