"""The levels of a design's variable: their order, their amounts, the control, and how a sentence names them."""

import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

# A word's weight as a sign of the control. "WT_untreated" outweighs "WT_IR" and "KO_untreated".
_SIGNS = {
    3: "controls?|ctrl?|ctl|cntrl|cont?|mock|veh(icle)?|dmso|pbs|saline|etoh|sham|placebo|scr(ambled?)?|nt|ntc|nc|ev"
    "|empty|ut|unt|unstim|baseline|basal|reference|naive|normoxi[ac]|pre|before|none|input|igg|resting|chow"
    "|(un|non ?|not )(treated|stimulated|infected|induced|exposed|targeting|affected|irradiated|differentiated)",
    2: "wt|wild ?type|normal|healthy|parental|benign|adjacent|no|false|neg(ative)?|absent|never|standard|vector|medium",
    1: "gfp|luc|lacz|low|young|early|sensitive|alive",
    -1: "treated|stimulated|infected|cases?|tumou?r|cancer|disease|mut(ant)?|ko|kd|null|post|after|yes|true|positive"
    "|ill|sick",
}
_SILENCING = "^(si|sh|sg)[ ]?(?=(c(tr?l|on|ontrol)|scr\\w*|nt|ntc|nc|gfp|luc)\\b)"
_NEGATION = re.compile("(non|not|no|un|without|minus) ?(.+)")
_AMOUNT = re.compile(
    r"(?P<before>[^\W\d_]*)[ _]?(?P<number>-?\d+(\.\d+)?(e-?\d+)?)[ _]?(?P<after>[^\W\d_]*(/[^\W\d_]+)?|%)", re.I
)
_HOURS = {"s|secs?": 1 / 3600, "mins?|minutes?": 1 / 60, "h|hrs?|hours?|hp[fi]": 1.0, "d|days?|dp[fi]": 24.0}
_HOURS |= {"w|wks?|weeks?": 168.0}
_MOLAR = {"pm": 1e-6, "nm": 1e-3, "[uµμ]m": 1.0, "mm": 1e3}
_MASS = {"ng(/ml)?": 1e-3, "[uµμ]g(/ml)?": 1.0, "mg(/ml)?": 1e3}
_AMOUNT_PREFIXES = "|t|time|d|day|h|hour|w|wk|week|month|dose"
_ON, _OFF = {"yes", "true", "+", "plus", "present"}, {"no", "false", "-", "minus", "absent", "none"}


def as_level(value: Any) -> str:
    """A level is text, even if it is a number: 24 and 24.0 are both "24"."""
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        return str(int(float(value)))
    return str(value)


def find_control(levels: Sequence[str]) -> str | None:
    """The level that is named like a control, negates another, or is the least amount. None if nothing tells."""
    if amounts := level_amounts(levels):
        return min(levels, key=lambda level: abs(amounts[level]))
    weights = {level: _control_weight(level, levels) for level in levels}
    best = max(weights.values())
    first = [level for level in in_order(levels) if weights[level] == best]
    return first[0] if best > 0 or len(first) == 1 else None


def _plain(level: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{2})(?=\d)", " ", level)
    return re.sub(_SILENCING, "", re.sub(r"[\W_]+", " ", spaced).strip().lower())


def _control_weight(level: str, levels: Sequence[str]) -> int:
    words, others = _plain(level), {_plain(other).replace(" ", "") for other in levels}
    negated = _NEGATION.fullmatch(words)
    if (negated and negated[2].replace(" ", "") in others) or (level.endswith("-") and f"{level[:-1]}+" in levels):
        return 6
    weight = sum(size * len(re.findall(rf"\b(?:{signs})\b", words)) for size, signs in _SIGNS.items())
    # A dose or time of 0 counts too, but less than a name: "mock_0h" is before "mock_6h", and that before "IR_0h".
    return 2 * weight + bool(re.search(r"(?<![\d.])0(?![\d.])", level))


def level_amounts(levels: Sequence[str]) -> dict[str, float]:
    """Each level's dose or time, in the least unit among them; or nothing, if the levels aren't amounts.

    One level that is named like a control, such as "vehicle" among doses, counts as 0.
    """
    found = {level: match for level in levels if (match := _AMOUNT.fullmatch(level.strip()))}
    named = [level for level in levels if level not in found]
    if not all(re.fullmatch(_AMOUNT_PREFIXES, match["before"].lower()) for match in found.values()):
        return {}
    if len(found) < 2 or len(named) > 1 or (named and _control_weight(named[0], levels) <= 0):
        return {}
    numbers = {level: float(match["number"]) for level, match in found.items()}
    units = {level: (match["after"] or match["before"]).lower() for level, match in found.items() if numbers[level]}
    sizes = _unit_sizes(set(units.values()))
    amounts = dict.fromkeys(levels, 0.0) | {level: numbers[level] * sizes.get(unit, 0) for level, unit in units.items()}
    return amounts if sizes and len(set(amounts.values())) == len(levels) else {}


def _unit_sizes(units: set[str]) -> dict[str, float]:
    if len(units) == 1:
        return dict.fromkeys(units, 1.0)
    for family in (_HOURS, _MOLAR, _MASS):
        sizes = {unit: size for unit in units for names, size in family.items() if re.fullmatch(names, unit)}
        if sizes and len(sizes) == len(units):
            return {unit: size / min(sizes.values()) for unit, size in sizes.items()}
    return {}


def in_order(levels: Sequence[str]) -> list[str]:
    """By amount, or else as a person would sort them: "Ubi4" before "Ubi10"."""
    if amounts := level_amounts(levels):
        return sorted(levels, key=amounts.__getitem__)
    return sorted(levels, key=lambda level: (re.sub(r"\d+", lambda run: run[0].zfill(20), level.casefold()), level))


def is_switched_on(case: str, control: str) -> bool:
    """Whether two levels only say that their variable is there or not, as "yes" and "no" do."""
    return case.lower() in _ON and control.lower() in _OFF


def level_name(variable: str, level: str) -> str:
    """A level that says nothing alone, such as "yes" or "24", is named with its variable."""
    if level.lower() in _ON | _OFF:
        return variable if level.lower() in _ON else f"no {variable}"
    return f"{variable} {level}" if re.fullmatch(r"[-\d.]+|\w", level) else level


def at_level(variable: str, level: str) -> str:
    """To follow "higher": "in wt", "at 24h" or "without ifng"."""
    if level.lower() in _ON | _OFF:
        return f"{'with' if level.lower() in _ON else 'without'} {variable}"
    amount = _AMOUNT.fullmatch(level)
    return f"{'at' if amount and not amount['before'] else 'in'} {level_name(variable, level)}"
