"""A censored outcome from a time and a status."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grip_core.data.log import Log, SurvivalPair
from grip_core.data.samples.follow_up import event_values, read_name, time_name, usual_events
from grip_core.data.samples.selection import Selection
from grip_core.data.samples.variables import Variable
from grip_core.data.vocabulary import looks_like_date
from grip_core.errors import InputError
from grip_core.experiment.survival import Survival
from grip_core.wording import counted, listing, quoted

_MARKED_TIME = re.compile(r"[\d.,]+ ?[+*]|> ?[\d.,]+")


@dataclass(frozen=True)
class CensoredTime:
    """Both variables have a value for each sample of the matrix."""

    time: Variable
    status: Variable
    events: tuple[str, ...]

    @property
    def censored(self) -> tuple[str, ...]:
        return tuple(level for level in self.status.levels if level not in self.events)

    def code(self, selection: Selection, index: pd.Index) -> tuple[Survival, str]:
        """The outcome of the samples in use, and a phrase that says how it was read."""
        time, status = self.time.take(selection.positions), self.status.take(selection.positions)
        is_event = np.isin(status.texts, self.events)
        if not is_event.any():
            raise InputError(
                f"There are no events: every sample is censored, with {listing(status.levels)} in "
                f"{quoted(status.name)}."
            )
        try:
            outcome = Survival(pd.Series(time.values, index, name=time.name), pd.Series(is_event, index))
        except InputError as error:
            taken = f"Here {quoted(status.name)} is the status, and {listing(self.events)} the event."
            raise InputError(f"{error} {taken}") from None
        count = int(is_event.sum())
        rest = f"{' or '.join(self.censored)} is censored ({len(is_event) - count:,})"
        return outcome, (
            f"survival time {time.name}, with {status.name}: {' or '.join(self.events)} is the event "
            f"({counted(count, 'sample')}), {rest if self.censored else 'none is censored'}"
        )


def read_censored_time(
    time: Variable,
    status: Variable,
    chosen: Sequence[str],
    variables: Mapping[str, Variable],
    selection: Selection,
    log: Log,
) -> CensoredTime:
    """Check the time and the status, and leave out the samples that lack either. `chosen` values are the event."""
    status.check_readable(selection.ids)
    # From all the samples: where 1 and 2 are the codes, a subset may hold only one of them.
    events = event_values(status, chosen)
    _warn_of_other_endpoint(time, status, log)
    _refuse_blanks_for_censored(time.take(selection.positions), status.take(selection.positions), events)
    selection.leave_out(status.is_missing[selection.positions], f"with no value of {quoted(status.name)}")
    is_event = np.isin(status.texts, events)
    time = _with_both_columns(time, status, is_event, variables, selection, log)
    used = time.take(selection.positions)
    _check_times(used, selection.ids, log)
    _check_gaps(used, is_event[selection.positions], log)
    selection.leave_out(used.is_missing, f"with a missing time in {quoted(time.name)}")
    return CensoredTime(time, status, events)


def _refuse_blanks_for_censored(time: Variable, status: Variable, events: Sequence[str]) -> None:
    """Some sheets mark only the events, and leaving out the blanks would then leave no one who survived."""
    blanks = int(np.sum(status.is_missing & ~time.is_missing))
    if blanks >= 3 and status.levels and set(status.levels) <= set(events):
        raise InputError(
            f"The status {quoted(status.name)} is {listing(status.levels)} or else missing, and "
            f"{counted(blanks, 'sample')} have a time but no status: if they are censored, write so in the column; "
            "if not, leave them out."
        )


def _warn_of_other_endpoint(time: Variable, status: Variable, log: Log) -> None:
    timed, marked = (found and found.endpoint for found in map(read_name, (time.name, status.name)))
    if timed and marked and timed != marked and {timed, marked} != {"death", "disease-specific survival"}:
        log.warnings.append(
            f"By their names, {quoted(time.name)} is about {timed} but {quoted(status.name)} is about {marked}: "
            "check that they belong together."
        )


def _with_both_columns(
    time: Variable,
    status: Variable,
    is_event: np.ndarray,
    variables: Mapping[str, Variable],
    selection: Selection,
    log: Log,
) -> Variable:
    """TCGA gives the dead their days to death, and the living their days to the last follow-up."""
    chosen, marked = read_name(time.name), read_name(status.name)
    is_censored = ~is_event & ~status.is_missing
    if chosen is None or not is_censored.any() or (marked and marked.endpoint not in (None, "death")):
        return time
    names = {name: found for name in variables if (found := read_name(name)) and found.says_time}
    alike = {name: found for name, found in names.items() if found.unit == chosen.unit}
    of_death = [
        variables[name]
        for name, found in alike.items()
        if found.endpoint == "death" and not found.says_last_seen and variables[name].is_missing[is_censored].all()
    ]
    last_seen = [variables[name] for name, found in alike.items() if found.says_last_seen]
    if not of_death or not last_seen or time.name not in [variable.name for variable in (*of_death, *last_seen)]:
        return time
    death, last = (
        min(kind, key=lambda variable: (variable.name != time.name, variable.is_missing[samples].sum()))
        for kind, samples in ((of_death, is_event), (last_seen, is_censored))
    )
    if death.is_missing[is_event].all():
        return time
    for variable in (death, last):
        variable.check_readable(selection.ids)
    log.notes.append(
        f"The time is {quoted(death.name)} for samples with the event, and {quoted(last.name)} for the censored."
    )
    by_death = is_event & (~death.is_missing | (time is death))
    return replace(
        time, texts=np.where(by_death, death.texts, last.texts), values=np.where(by_death, death.values, last.values)
    )


def _check_times(time: Variable, ids: Sequence[str], log: Log) -> None:
    name = quoted(time.name)
    time.check_readable(ids)
    if len(words := np.flatnonzero(np.isnan(time.values) & ~time.is_missing)):
        text = time.texts[words[0]]
        fix = "give times as plain numbers, with the status as the event"
        if looks_like_date(text):
            fix = "give the time since the start of follow-up, not a date"
        raise InputError(f"The time {name} is {quoted(text)} for the sample {quoted(ids[words[0]])}: {fix}.")
    if len(negative := np.flatnonzero(time.values < 0)):
        raise InputError(
            f"The time {name} is negative for {listing(ids[row] for row in negative.tolist())} "
            f"({listing(time.texts[negative], 3)}): correct it, or leave those samples out."
        )
    if time.is_missing.all():
        raise InputError(f"The time {name} is missing for every sample.")
    replace(time, is_categorical=False).check(ids, log)


def _check_gaps(time: Variable, is_event: np.ndarray, log: Log) -> None:
    """Leaving out samples by their status would bias every survival estimate."""
    for kind, which in ((~is_event, "censored samples"), (is_event, "samples with the event")):
        lost = int(time.is_missing[kind].sum())
        if lost < 3 or lost / kind.sum() < 0.5 + (time.is_missing[~kind].mean() if (~kind).any() else 1):
            continue
        message = f"The time {quoted(time.name)} is missing for {lost:,} of the {int(kind.sum()):,} {which}"
        if lost == kind.sum():
            raise InputError(f"{message}: each needs its time to the event, or else to its last follow-up.")
        log.warnings.append(f"{message} but for few others, so leaving them out can bias the result.")


def point_out_censoring(
    outcome: Variable, variables: Mapping[str, Variable], pairs: Sequence[SurvivalPair], rows: np.ndarray, log: Log
) -> None:
    """Where half of a survival outcome is tested alone."""
    name, used = quoted(outcome.name), outcome.take(rows)
    if statuses := [variables[event] for time, event in pairs if time == outcome.name]:
        status, events = statuses[0].take(rows), usual_events(statuses[0])
        censored = None if events is None else int(np.sum(~np.isin(status.texts, events) & ~status.is_missing))
        if censored != 0:
            share = "some of its times may be" if censored is None else f"{censored:,} of its {len(rows):,} times are"
            log.warnings.append(
                f"{name} is tested as a plain number, but by {quoted(status.name)} {share} censored, which can hide "
                f"an effect or fake one: choose {' or '.join(quoted(s.name) for s in statuses[:3])} as the event."
            )
    elif (found := time_name(used)) and found.is_telling and (found.says_time or "survival" in found.words):
        log.warnings.append(
            f"{name} looks like a follow-up time, and is tested as a plain number: if some times are censored, "
            "add a column that says which, and choose it as the event."
        )
    elif times := [time for time, event in pairs if event == outcome.name]:
        log.notes.append(
            f"{name} alone ignores how long each sample was followed; for survival, choose {quoted(times[0])} as the "
            f"outcome and {name} as the event."
        )


def refuse_marked_times(outcome: Variable) -> None:
    """A time written 24+ is censored. Calling it missing, as other stray words may be, would leave only the events."""
    found = read_name(outcome.name)
    marked = [text for text in outcome.texts if _MARKED_TIME.fullmatch(text) and (found or text.endswith("+"))]
    if marked and len(outcome.levels) > 10:
        raise InputError(
            f"{quoted(outcome.name)} holds {quoted(marked[0])}, which looks like a censored time: write the plain "
            "number, and say in a column of its own which times are censored."
        )
