"""Spot a follow-up time beside its status, by their names and values, and tell which values are the event."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from grip_core.data.log import ChoiceNeeded, SurvivalPair
from grip_core.data.samples.variables import Variable
from grip_core.data.vocabulary import plain_words
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

_SPELLINGS = {
    "disease-specific survival": "dss bcss css specific",
    "progression": "pfs pfi ttp progression progressed",
    "metastasis": "dmfs mfs drfs metastasis",
    "relapse": "dfs dfi rfs ttr bcr relapse relapsed recurrence recurred",
    "any event": "efs",
    "death": "os overall death dead deceased died vital alive living mortality",
}
_ENDPOINTS = {word: endpoint for endpoint, words in _SPELLINGS.items() for word in words.split()}
_CENSORING = {"censor", "censored", "censoring", "cens", "cnsr"}
_LAST_SEEN = {"followup", "follow", "fu", "contact", "last"}
_TELLING = {*_ENDPOINTS, *_CENSORING, "survival", "surv", "survived", "followup", "follow", "fu", "tte", "event"}
_UNITS = {"day", "days", "week", "weeks", "month", "months", "mo", "mos", "year", "years", "yr", "yrs"}
_TIMES = {*_UNITS, "time", "duration", "t"}
_STATUSES = {*_CENSORING, "status", "stat", "event", "indicator", "ind", "flag", "e", "ev", "delta", "outcome"}
_FILLERS = {"to", "of", "in", "from", "at", "is", "up", "free", "disease", "distant", "known", "patient", "diagnosis"}
_KNOWN = _TELLING | _TIMES | _STATUSES | _FILLERS | _LAST_SEEN
_ALSO_GENES = {"efs", "ttr", "ttp", "bcr", "css", "mfs", "tte", "fu"}
_CLEAR_ALONE = {"os", "pfs", "pfi", "dfs", "dfi", "rfs", "dss", "dmfs", "survival", "surv", "followup", "follow"}
_ORDINARY = {"event", "specific", "overall", "living"}
_NOT_DURATIONS = {"age", "birth", "date"}
_MOST_WORDS = 7
_STEM = re.compile("|".join(sorted(_TELLING)) + "|free|contact|[sf]time|lenfol|fstat")
_GLUED = re.compile(f"({'|'.join(sorted(_TELLING))})(time|days|months|years|status|stat|event|cens|censor)")
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|\d+")
_ASIDE = re.compile(r"[(\[].*|:ch\d$")
_HORIZON = re.compile(r"^\d+[-_. ]?(years?|yrs?|y)(?![a-z])", re.IGNORECASE)
_CONTRACTIONS = {"stime": ["surv", "time"], "ftime": ["fu", "time"], "lenfol": ["fu", "time"], "fstat": ["fu", "stat"]}

# The notation of textbooks and of CDISC's ADaM: each of these says little alone, but a time and its status do together.
_NOTATION_STATUSES = frozenset({"e", "delta", "δ", "cnsr"})
_NOTATION = {"t": _NOTATION_STATUSES, "time": _NOTATION_STATUSES, "duration": _NOTATION_STATUSES, "aval": {"cnsr"}}

MOST_STATUSES = 8
_DEATH = re.compile("dead|deceased|died|death|expired")
_OTHER_EVENT = re.compile(
    "(dead|died) (of|with|from) (disease|tumou?r|cancer)|dod|event|observed|uncensored|failed|failure|relapsed?"
    "|recurred|recurrence|progressed|progression|metastasis|recurred (or )?progressed"
)
_NO_EVENT = re.compile(
    "alive|living|survived|survivor|censor(ed)?|ned|awd|remission|alive with(out)? disease"
    "|(no|not|non) ?(event|relapsed?|recurred|recurrence|progressed|progression|metastasis|dead|death)"
    "|(disease|event|relapse|recurrence|progression|metastasis) ?free"
)
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(("0", "false", "f", "no", "n"), False)
_NUMBERED = re.compile(r"([01]) ?: ?\D.*")
_LEGEND = re.compile(r"(?<![\w.])(\d) ?[=:-] ?([^\W\d][^,;/()\d]*)|([^\W\d][^,;/()\d=:]*)[=:] ?(\d)(?![\d.])")
_SAYS_NO_EVENT = {"censored", "cnsr", "alive", "living", "survived", "survivor"}
_SAYS_EVENT = {"dead", "death", "deceased", "died", "event"}
# Some files write 1 under these names for the event, and others for its absence.
_SAYS_EITHER = {"censor", "censoring", "cens", "not", "no", "non"}
_SAYS_EITHER_ALONE = {"survival", "surv", "free"}

_MOST_T_STAGES = 5  # T is also a tumour's stage, from 0 to 4


@dataclass(frozen=True)
class FollowUpName:
    """A name such as OS, which says neither time nor status, could be either."""

    words: tuple[str, ...]
    endpoint: str | None
    is_telling: bool  # unlike a bare "time" or "status", which any experiment may have

    @property
    def says_time(self) -> bool:
        return not _TIMES.isdisjoint(self.words)

    @property
    def says_status(self) -> bool:
        return not self.says_time and not _STATUSES.isdisjoint(self.words)

    @property
    def says_last_seen(self) -> bool:
        return not _LAST_SEEN.isdisjoint(self.words)

    @property
    def unit(self) -> str | None:
        return next((word[0] for word in self.words if word in _UNITS), None)


def words_of(name: str) -> tuple[str, ...]:
    """In lower case, with osMonths and futime taken apart."""
    words: list[str] = []
    for word in map(str.lower, _WORD.findall(name)):
        words += glued.groups() if (glued := _GLUED.fullmatch(word)) else _CONTRACTIONS.get(word, [word])
    return tuple(words)


def read_name(name: str) -> FollowUpName | None:
    """None for a name that is not about follow-up."""
    name = _HORIZON.sub("", name)
    main = words_of(_ASIDE.sub("", name))
    words = (*main, *(word for word in words_of(name)[len(main) :] if word in _UNITS))
    found = set(words)
    if not main or len(main) > _MOST_WORDS or found & _NOT_DURATIONS or main[:2] == ("year", "of"):
        return None
    is_disease_free = {"disease", "free"} <= found
    has_role = found & (_TIMES | _STATUSES) - {"t", "e"}
    if not found <= _KNOWN and not (found & _TELLING - _ALSO_GENES - _ORDINARY and has_role):
        return None
    is_telling = bool(found & _TELLING) or is_disease_free or {"last", "contact"} <= found
    if not is_telling and not has_role:
        return None
    endpoints = {_ENDPOINTS.get(word) for word in words} | {"relapse" if is_disease_free else None}
    return FollowUpName(words, next((key for key in _SPELLINGS if key in endpoints), None), is_telling)


def pairs_by_notation(names: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of a time and a status that are named like T and E, t and delta, or AVAL and CNSR."""
    lowered = [name.lower() for name in names]
    statuses = [j for j, name in enumerate(lowered) if name in _NOTATION_STATUSES]
    return [(i, j) for j in statuses for i, name in enumerate(lowered) if lowered[j] in _NOTATION.get(name, ())]


def follow_up_among(names: Sequence[str], is_flag: Callable[[int], bool], trust_bare: bool) -> list[int]:
    """The positions of the series in a matrix that are follow-up times or statuses, and so are never features.

    A bare name could be a gene's (EFS) or a score's (metastasis), so it needs a partner or, by `is_flag`, two values.
    """
    read = {j: found for j, name in enumerate(names) if _STEM.search(name.lower()) and (found := read_name(name))}
    uses = Counter(word for found in read.values() for word in set(found.words))

    def is_follow_up(position: int, found: FollowUpName) -> bool:
        first = found.words[0]
        if len(found.words) > 1 and (found.says_time or found.says_status or "survival" in found.words):
            return True
        if not trust_bare or names[position] == "Os":
            return False
        if found.words == (first,) and first in _ALSO_GENES:
            return uses[first] == 2 and names.count(names[position]) == 1
        return first in _CLEAR_ALONE or is_flag(position)

    noted = [
        (time, status)
        for time, status in pairs_by_notation(names)
        if trust_bare and (is_flag(status) or status in read) and not is_flag(time)
    ]
    named = [position for position, found in read.items() if found.is_telling and is_follow_up(position, found)]
    return [*named, *(position for pair in noted for position in pair)]


def word_means_event(text: str) -> bool | None:
    """True for Dead, False for Alive, and None for a word that is neither."""
    if _DEATH.fullmatch(plain_words(text)) or _OTHER_EVENT.fullmatch(plain_words(text)):
        return True
    return False if _NO_EVENT.fullmatch(plain_words(text)) else None


def events_by_words(levels: Sequence[str]) -> tuple[str, ...] | None:
    """The events among values that speak for themselves. Whether relapse and death both count is the user's choice."""
    meanings = {level: word_means_event(level) for level in levels}
    events = tuple(level for level, meaning in meanings.items() if meaning)
    if None in meanings.values() or (len(events) > 1 and not all(_DEATH.fullmatch(plain_words(e)) for e in events)):
        return None
    return events


def is_flag(levels: Sequence[str]) -> bool:
    return _flags(levels) is not None


def _flags(levels: Sequence[str]) -> dict[str, bool] | None:
    if set(levels) == {"1", "2"}:  # as R's Surv() reads them
        return {"1": False, "2": True}
    return {level: _FLAGS[level.lower()] for level in levels} if all(x.lower() in _FLAGS for x in levels) else None


def usual_events(status: Variable) -> tuple[str, ...] | None:
    """The values that are the event, or None where the usual codings leave it open."""
    levels = status.levels
    if all(_NUMBERED.fullmatch(level) for level in levels):
        events = tuple(level for level in levels if level[0] == "1")
        is_reversed = any(word_means_event(level.partition(":")[2]) is (level[0] == "0") for level in levels)
        return None if is_reversed else events
    if (by_words := events_by_words(levels)) is not None:
        return by_words
    if status.name.lower() == "cnsr" and "0" in levels and all(level.isdecimal() for level in levels):
        return ("0",)  # CDISC numbers the reasons for censoring from 1
    if (flags := _flags(levels)) is None:
        return None
    if _LEGEND.search(status.name) and (legend := _legend(status.name, flags)) != "yes or no":
        return legend if isinstance(legend, tuple) else None
    marks_event = _true_marks_event(status.name)
    if marks_event is None or (not marks_event and "2" in levels):
        return None
    return tuple(level for level, flag in flags.items() if flag == marks_event)


def _legend(name: str, flags: dict[str, bool]) -> tuple[str, ...] | str | None:
    """The events by a name such as "status (0=dead, 1=alive)"; or that the legend only spells out the usual flags."""
    entries = {number or last: plain_words(word or first) for number, word, first, last in _LEGEND.findall(name)}
    if not entries.keys() <= flags.keys():
        return None
    if all(_FLAGS.get(word) is flags[number] for number, word in entries.items()):
        return "yes or no"
    meanings = {number: word_means_event(word) for number, word in entries.items()}
    if None in meanings.values():
        return None
    rest = not next(iter(meanings.values()))
    return tuple(level for level in flags if meanings.get(level, rest))


def _true_marks_event(name: str) -> bool | None:
    words = set(words_of(_LEGEND.sub("", name)))
    if words & _SAYS_EITHER or (words & _SAYS_NO_EVENT and words & _SAYS_EVENT):
        return None
    if words & _SAYS_NO_EVENT:
        return False
    if words & _SAYS_EITHER_ALONE and not words & {"status", "event", "stat"}:
        return None
    return None if {"event", "free"} <= words and "status" not in words else True


def event_values(status: Variable, chosen: Sequence[str]) -> tuple[str, ...]:
    """The user's choice in the file's spelling, or else the usual coding's."""
    levels, name = status.levels, quoted(status.name)
    if not levels:
        raise InputError(f"The status {name} is missing for every sample.")
    if len(levels) > MOST_STATUSES:
        raise InputError(
            f"The status {name} has {len(levels):,} different values ({listing(levels, 3)}), where it needs one for "
            "the event and one for a censored time; the time itself is the outcome."
        )
    if chosen:
        found = {value: status.find_level(value) for value in chosen}
        if unknown := [value for value, level in found.items() if level is None]:
            message = f"No sample has {listing(unknown)} in {name}; its values are {listing(levels, MOST_STATUSES)}."
            raise ChoiceNeeded(message, "event_value", levels)
        return tuple(level for level in levels if level in found.values())
    if (usual := usual_events(status)) is None:
        message = (
            f"It is unclear which of {listing(levels, MOST_STATUSES)} in {name} is the event: choose it, and the rest "
            "count as censored."
        )
        raise ChoiceNeeded(message, "event_value", levels)
    return usual


def survival_pairs(variables: Mapping[str, Variable]) -> tuple[SurvivalPair, ...]:
    """Each time with the statuses of its own endpoint or, failing those, with any that don't name another."""
    times = {name: found for name, variable in variables.items() if (found := time_name(variable))}
    statuses = {name: found for name, variable in variables.items() if (found := _status_name(variable))}
    pairs = []
    for time, timed in times.items():
        readable = {name: found for name, found in statuses.items() if _could_pair(timed, found, variables[name])}
        same = [name for name, found in readable.items() if found.endpoint == timed.endpoint]
        loose = [name for name, found in readable.items() if None in (found.endpoint, timed.endpoint)]
        pairs += [SurvivalPair(time, status) for status in same or loose if status != time]
    return tuple(dict.fromkeys([*pairs, *_by_notation(variables, list(statuses))]))


def _by_notation(variables: Mapping[str, Variable], statuses: list[str]) -> list[SurvivalPair]:
    """A bare T also goes with a status that is named as one."""
    names = list(variables)
    pairs = [SurvivalPair(names[time], names[status]) for time, status in pairs_by_notation(names)]
    pairs += [SurvivalPair(time, status) for time in names if time in ("T", "t") for status in statuses]
    return [
        SurvivalPair(time, status)
        for time, status in pairs
        if _holds_numbers(variables[time], _MOST_T_STAGES) and _is_readable(variables[status])
    ]


def _holds_numbers(variable: Variable, more_than: int) -> bool:
    numbers = variable.values[np.isfinite(variable.values)]
    return len(set(numbers)) > more_than and len(numbers) > np.sum(~variable.is_missing) / 2


def _is_readable(status: Variable) -> bool:
    return bool(status.levels) and (is_flag(status.levels) or usual_events(status) is not None)


def time_name(variable: Variable) -> FollowUpName | None:
    """What the name says, if the variable could be a follow-up time."""
    found = read_name(variable.name)
    return found if found and _holds_numbers(variable, 3) and not found.says_status else None


def _status_name(variable: Variable) -> FollowUpName | None:
    found, levels = read_name(variable.name), variable.levels
    if not 0 < len(levels) <= MOST_STATUSES or time_name(variable):
        return None
    if found is None:
        return FollowUpName((), None, True) if len(levels) > 1 and events_by_words(levels) else None
    return None if found.says_time else found


def _could_pair(time: FollowUpName, status: FollowUpName, variable: Variable) -> bool:
    """A time course has a "time" and a "status" too, but its statuses are such as infected and control."""
    return _is_readable(variable) or time.is_telling or status.is_telling
