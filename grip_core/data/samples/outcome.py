"""From the outcome's variable to what is tested (a number, classes or survival), and the phrase that says how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grip_core.data.log import ChoiceNeeded, Log, SurvivalPair
from grip_core.data.samples.follow_up import events_by_words, survival_pairs
from grip_core.data.samples.selection import Selection
from grip_core.data.samples.survival import (
    CensoredTime,
    point_out_censoring,
    read_censored_time,
    refuse_marked_times,
)
from grip_core.data.samples.variables import Variable, find_name
from grip_core.data.vocabulary import names_control, names_sample_ids
from grip_core.errors import InputError
from grip_core.experiment.categories import SMALLEST_CLASS, indicators, small_classes
from grip_core.experiment.survival import Survival
from grip_core.wording import counted, listing, quoted

_FEWEST_IDS = 6
_MOST_SHOWN = 10


@dataclass(frozen=True)
class OutcomeOptions:
    """The fields of `ReadOptions` that say what is tested."""

    outcome: str | None
    event: str | None
    event_value: tuple[str, ...]
    compare: tuple[str, ...]
    reference: str | None


@dataclass(frozen=True)
class ChosenOutcome:
    """The outcome for each sample of the matrix, before preparation has had its say on which remain."""

    variable: Variable
    pairs: tuple[SurvivalPair, ...]
    all_classes: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()  # those tested, the reference first
    censored_time: CensoredTime | None = None

    def as_numbers(self, rows: np.ndarray) -> list[np.ndarray]:
        """The series that a feature must not merely repeat."""
        used = self.variable.take(rows)
        if self.censored_time is not None:
            return [used.values, np.isin(self.censored_time.status.texts[rows], self.censored_time.events) * 1.0]
        if len(self.classes) > 2:
            return list(indicators(used.texts, self.classes).T)
        return [(used.texts == self.classes[1]) * 1.0 if self.classes else used.values]


@dataclass(frozen=True)
class FinalOutcome:
    outcome: pd.Series | Survival
    phrase: str
    compared: tuple[str, ...] = ()  # the class coded 0, then the class coded 1


def choose_outcome(
    selection: Selection, variables: Mapping[str, Variable], options: OutcomeOptions, log: Log
) -> ChosenOutcome:
    """Check the outcome, and keep the samples that have it."""
    variable, pairs = variables[options.outcome or ""], survival_pairs(variables)
    used = variable.take(selection.positions)
    if not options.compare:
        refuse_marked_times(used)
    if options.event is not None:
        if options.compare or options.reference is not None:
            raise InputError(
                f"{quoted(variable.name)} is a survival time, so it has no classes to compare and no reference."
            )
        censored_time = read_censored_time(
            variable, variables[options.event], options.event_value, variables, selection, log
        )
        refuse_ids(used)
        return ChosenOutcome(censored_time.time, pairs, censored_time=censored_time)
    if options.event_value:
        raise InputError("The event's value goes with a survival outcome: choose the event's column too.")
    if options.compare:
        used.check_readable(selection.ids)
    else:
        used.check(selection.ids, log)
        refuse_ids(used)
    classes = choose_classes(used, options.compare, options.reference)
    selection.leave_out(used.is_missing, "with no outcome")
    if classes:
        selection.leave_out(~np.isin(variable.texts[selection.positions], classes), "of other classes")
    point_out_censoring(variable, variables, pairs, selection.positions, log)
    return ChosenOutcome(variable, pairs, used.levels if classes else (), classes)


def final_outcome(choice: ChosenOutcome, selection: Selection, reference: str | None, log: Log) -> FinalOutcome:
    """The outcome of the samples that remain, as a Python caller would give it. The test codes it from there."""
    index = pd.Index(selection.ids, name="sample")
    used = choice.variable.take(selection.positions)
    if np.all(used.texts == used.texts[0]) or (not choice.classes and np.ptp(used.values) == 0):
        raise InputError(
            f"The outcome {quoted(used.name)} is constant: it is {quoted(used.texts[0])} for every sample that remains."
        )
    if choice.censored_time is not None:
        return FinalOutcome(*choice.censored_time.code(selection, index))
    if not choice.classes:
        return _as_number(used, index, log)
    classes = tuple(level for level in choice.classes if level in used.levels)
    if len(classes) == 2 < len(choice.classes):
        classes = choose_classes(used, classes, reference if reference in classes else None)
    check_sizes(used, classes, selection.ids, log)
    if len(classes) == 2:
        sizes = [int(np.sum(used.texts == level)) for level in classes]
        phrase = f"{used.name}: {classes[1]} = 1 ({counted(sizes[1], 'sample')}), {classes[0]} = 0 ({sizes[0]:,})"
        return FinalOutcome(pd.Series((used.texts == classes[1]) * 1.0, index, name=used.name), phrase, classes)
    labels = pd.Series(pd.Categorical(used.texts, categories=classes), index, name=used.name)
    return FinalOutcome(labels, describe_classes(labels))


def _as_number(used: Variable, index: pd.Index, log: Log) -> FinalOutcome:
    values = used.values
    if 2 < len(used.levels) <= 5 and len(values) > 10 and not np.any(values % 1):
        log.notes.append(
            f"The outcome has only the values {listing(used.levels)}; "
            "if they are classes, mark it as categorical, or choose two to compare."
        )
    if len(values) >= 10 and np.all(np.diff(values) == 1):
        log.warnings.append(f"The outcome {quoted(used.name)} only counts the samples in order, as an ID would.")
    phrase = f"{used.name}, as a number from {values.min():.4g} to {values.max():.4g}"
    return FinalOutcome(pd.Series(values, index, name=used.name), phrase)


def holds_ids(outcome: Variable) -> bool:
    """By its name, or by a text of its own for each sample."""
    levels, present = outcome.levels, int(np.sum(~outcome.is_missing))
    are_labels = not outcome.is_numeric or not np.any(outcome.values[~outcome.is_missing] % 1)
    is_named = names_sample_ids(outcome.name) and are_labels and not outcome.is_categorical
    are_codes = np.isnan(outcome.values).all() and not any(level[0].isdigit() and " " in level for level in levels)
    return len(levels) >= _FEWEST_IDS and bool(is_named or (are_codes and len(levels) == present))


def refuse_ids(outcome: Variable) -> None:
    if holds_ids(outcome):
        ids = listing(outcome.levels, 3)
        raise InputError(f"{quoted(outcome.name)} holds IDs ({ids}), which name the samples and can't be an outcome.")


def choose_classes(outcome: Variable, compare: tuple[str, ...], reference: str | None) -> tuple[str, ...]:
    """The classes to test, the reference first; none for an outcome that is a number."""
    classes, name = outcome.levels, quoted(outcome.name)
    if len(classes) < 2:
        state = f"constant: it is {quoted(classes[0])}" if classes else "missing"
        codes = (
            f" ({quoted(outcome.read_as_missing[0])} was taken for a missing value)" if outcome.read_as_missing else ""
        )
        raise InputError(f"The outcome {name} is {state} for every sample{codes}.")
    if outcome.is_numeric and not compare and reference is None:
        return ()
    if len(classes) > max(len(outcome.texts) / 2, 4) and not compare:
        if outcome.is_numeric:
            raise InputError(f"The outcome {name} is a number, so it has no reference class.")
        raise InputError(f"The outcome {name} holds neither numbers nor a few classes, but {listing(classes, 3)}.")
    chosen = list(dict.fromkeys(find_name(wanted, classes) or wanted for wanted in compare or classes))
    if unknown := [wanted for wanted in chosen if wanted not in classes]:
        raise ChoiceNeeded(
            f"The outcome {name} has no class {listing(unknown)}; it has {listing(classes)}.", "compare", classes
        )
    if len(chosen) < 2 or (len(chosen) > 2 and outcome.is_numeric):
        message = f"The outcome {name} has {len(classes)} classes ({listing(classes, 8)}): choose two to compare."
        raise ChoiceNeeded(message, "compare", classes)
    if reference is None:
        first = _usual_reference(chosen) if len(chosen) == 2 else chosen[0]
    elif (first := find_name(reference, chosen) or "") == "":
        raise ChoiceNeeded(
            f"The reference class is one of {listing(chosen)}, not {quoted(reference)}.", "reference", chosen
        )
    return first, *(level for level in chosen if level != first)


def _usual_reference(pair: Sequence[str]) -> str:
    controls = [level for level in pair if names_control(level)]
    spared = [level for level in pair if level not in (events_by_words(pair) or pair)]
    return next((found[0] for found in (controls, spared) if len(found) == 1), pair[0])


def describe_classes(labels: pd.Series) -> str:
    """Several classes and their sizes, in the categories' order."""
    sizes = labels.value_counts(sort=False)
    each = ", ".join(f"{label} ({size:,})" for label, size in sizes.iloc[:_MOST_SHOWN].items())
    more = f" and {len(sizes) - _MOST_SHOWN} more" if len(sizes) > _MOST_SHOWN else ""
    return f"{labels.name}, in {len(sizes)} classes: {each}{more}"


def check_sizes(outcome: Variable, classes: Sequence[str], ids: Sequence[str], log: Log) -> None:
    """Among several classes a tiny one is refused. A test would too, but here the user can be asked what to do."""
    if not (small := list(small_classes(outcome.texts, classes))):
        return
    samples = [ids[row] for row in np.flatnonzero(outcome.texts == small[0]).tolist()]
    message = (
        f"The class {quoted(small[0])} of {quoted(outcome.name)} has only {counted(len(samples), 'sample')} "
        f"({listing(samples)})"
    )
    if len(classes) == 2:
        log.notes.append(f"{message}.")  # the warning comes with each result
        return
    others = f" (also too small: {listing(small[1:])})" if small[1:] else ""
    raise ChoiceNeeded(
        f"{message}, where a class needs {SMALLEST_CLASS}{others}: "
        "correct the label, leave such samples out, or choose two classes to compare.",
        "compare",
        classes,
    )
