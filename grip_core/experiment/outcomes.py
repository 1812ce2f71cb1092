"""A caller's outcome, coded as the vectors that are tested: numbers, classes or censored times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.experiment import cautions
from grip_core.experiment.arguments import as_outcome, as_table, is_number_type, sample_order
from grip_core.experiment.categories import SMALLEST_CLASS, indicators, small_classes
from grip_core.experiment.comparison import ASKED, Comparison
from grip_core.experiment.features import Features, SampleBasis
from grip_core.experiment.survival import Survival, martingale_residuals
from grip_core.wording import counted, listing, quoted

OutcomeKind = Literal["number", "two classes", "several classes", "survival"]

FEW_EVENTS = 15
NO_CORRELATION = 1e-10  # less than this is rounding, as in a balanced design


class KindTraits(NamedTuple):
    """What differs between the kinds of outcome, beyond how `code_outcome` codes them."""

    label: str  # follows "with"
    is_plain: bool  # one number a sample, which any model may take and any β₀ may shift
    effect: str  # what the size of an effect is given as
    kept: str  # what simulated outcomes keep of the real one


OUTCOME_KINDS: dict[OutcomeKind, KindTraits] = {
    "number": KindTraits("numbers", True, "a change in your outcome's own units", "They are as noisy as yours."),
    "two classes": KindTraits(
        "two classes", True, "a difference between your two classes", "They keep your class sizes."
    ),
    "several classes": KindTraits(
        "several classes", False, "a difference between one class and the rest", "They keep your class sizes."
    ),
    "survival": KindTraits("survival times", False, "a hazard ratio", "They keep your times, censoring and ties."),
}


class Direction(NamedTuple):
    """Which way a feature goes. `Outcome.words` says it."""

    row: int  # the class that it marks, if the outcome has several
    shown: int  # the sign in the data, with nothing allowed for; 0 if there is none
    adjusted: int = 0  # the sign given the covariates, or the other genes
    response: int = 0  # in an interaction, the sign of the difference on the whole; 0 if it isn't known

    @classmethod
    def of(cls, shown: float, adjusted: float, row: int = 0, response: float = 0.0) -> "Direction":
        signs = np.sign(np.nan_to_num([shown if abs(shown) >= NO_CORRELATION else 0, adjusted, response]))
        return cls(int(row), *signs.astype(int).tolist())

    @property
    def reverses(self) -> bool:
        return self.shown * self.adjusted < 0


@dataclass(frozen=True, eq=False)
class Outcome:
    kind: OutcomeKind
    targets: Floats  # a row for each vector that is tested: one, or each class's indicator
    source: Any  # the outcome as given, in the features' order: an array or a Survival
    classes: tuple[str, ...] = ()  # those coded 0 and 1, or each row's
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    name: str = "the outcome"
    comparison: Comparison | None = None  # that the numbers stand for

    @classmethod
    def of_comparison(cls, comparison: Comparison, values: Floats) -> "Outcome":
        return cls("number", values[None], values, name=comparison.label, comparison=comparison)

    @property
    def is_plain(self) -> bool:
        return OUTCOME_KINDS[self.kind].is_plain

    @property
    def description(self) -> str:
        return "a survival outcome" if self.kind == "survival" else f"an outcome of {len(self.classes)} classes"

    def correlations(self, values: Floats) -> Floats:
        """Targets × columns of `values`: how each goes with the outcome, with nothing allowed for."""
        targets = self.targets
        if isinstance(self.source, Survival):
            targets = martingale_residuals(self.source, np.zeros((len(values), 0)))[None]
        centred = targets - targets.mean(axis=1, keepdims=True)
        lengths = np.outer(np.linalg.norm(centred, axis=1), values.std(axis=0)) * np.sqrt(len(values))
        return np.divide(centred @ values, lengths, out=np.zeros_like(lengths), where=lengths > 0)

    def words(self, direction: Direction, given: str = "the covariates") -> str:
        """What the data show of a feature, and then whether it goes the other way once `given` is allowed for."""
        way = self._way(direction.shown or direction.adjusted, direction)
        if direction.shown == 0:
            return f"{way} only given {given}"
        return f"{way}, but the reverse given {given}" if direction.reverses else way

    def _way(self, sign: int, direction: Direction) -> str:
        side = "higher" if sign > 0 else "lower"
        if self.comparison:
            return self.comparison.direction(sign, direction.response)
        if self.kind == "survival":
            return f"higher with {'shorter' if sign > 0 else 'longer'} survival"
        if self.kind == "two classes":
            return f"higher in {self.classes[int(sign > 0)]}"
        if self.kind == "several classes":
            return f"{side} in {self.classes[direction.row]}"
        return f"higher where {self.name} is {side}"

    def side(self, sign: float, row: int = 0, response: float = 0.0) -> str:
        """Which way a set goes, as in "up in treated"; for an axis, what its sign means."""
        if self.comparison and self.comparison.versus:
            return self.comparison.direction(sign, response)
        return f"{'up' if sign > 0 else 'down'} {self.where_high(row)}"

    def where_high(self, row: int = 0) -> str:
        """Where a target is high, to follow "up" or "down"."""
        if self.comparison:
            return self.comparison.where_high
        if self.kind == "survival":
            return "with shorter survival"
        if self.kind == "number":
            return f"where {self.name} is higher"
        return f"in {self.classes[1 if self.kind == 'two classes' else row]}"

    def with_class_names(self, names: Sequence[str] | None) -> "Outcome":
        """For an outcome of 0s and 1s: what the two stand for. An outcome that has these names already keeps them."""
        if names is None or len(names) == 0 or self.comparison or sorted(map(str, names)) == sorted(self.classes):
            return self
        if (
            isinstance(names, str)
            or len(names) != 2
            or self.kind != "number"
            or not np.isin(self.targets, (0, 1)).all()
        ):
            raise InputError(
                "class_names must be two names, for the 0s and the 1s of an outcome that holds only those."
            )
        return replace(self, kind="two classes", classes=tuple(map(str, names)))


def code_outcome(y: Any, features: Features | SampleBasis) -> Outcome:
    if isinstance(y, Outcome):
        return y
    if isinstance(y, Survival):
        return _code_survival(y.take(sample_order("The outcome", y.index, len(y), features.samples)), features.forced)
    labels = _class_labels(y, features.samples)
    if labels is not None and labels.nunique() > 2:
        return _code_classes(labels)
    values = as_outcome(y, features.samples)
    if isinstance(y, pd.Series) and ASKED in y.attrs:
        return Outcome.of_comparison(y.attrs[ASKED], values)
    if labels is None:
        name = y.name if isinstance(y, pd.Series) and isinstance(y.name, str) and y.name else "the outcome"
        return Outcome("number", values[None], values, warnings=_rare_value(values), name=name)
    # By alphabet, as released. Files arrive here as 0s and 1s, since `data` lets the user choose their reference.
    reference, other = sorted(labels.unique())
    note = f"The outcome '{other}' is coded 1, and '{reference}' 0."
    return Outcome(
        "two classes", values[None], labels.to_numpy(copy=True), (reference, other), (note,), _rare_value(values)
    )


def _class_labels(y: Any, samples: pd.Index) -> pd.Series | None:
    if type(y) is np.ndarray and y.dtype.kind in "fiub":
        return None
    table = as_table("The outcome", y, samples)
    return None if table.shape[1] != 1 or is_number_type(table.dtypes.iloc[0]) else table.iloc[:, 0].astype(str)


def _rare_value(values: Floats) -> tuple[str, ...]:
    low, high = int((values == values.min()).sum()), int((values == values.max()).sum())
    if low + high < len(values) or min(low, high) >= SMALLEST_CLASS:
        return ()
    return (cautions.rare_class(min(low, high)),)


def _code_classes(labels: pd.Series) -> Outcome:
    # In order of first appearance, so that not even rounding depends on the classes' names.
    classes = labels.unique().tolist()
    if 2 * len(classes) > len(labels):
        numeric = pd.to_numeric(labels, errors="coerce").notna()
        if 2 * numeric.sum() > len(labels):
            text = f", because of {listing(labels[~numeric].unique(), 3)}" if not numeric.all() else ""
            raise InputError(f"The outcome holds numbers stored as text{text}; convert it to numbers.")
        raise InputError(
            f"The outcome has {len(classes):,} different values among {len(labels):,} samples ({listing(classes, 3)}), "
            "so it looks like a column of IDs; choose numbers, or classes that samples share."
        )
    if sizes := small_classes(labels, classes):
        small = min(sizes, key=sizes.__getitem__)
        raise InputError(
            f"The outcome's class {quoted(small)} has only {counted(sizes[small], 'sample')}, and each class "
            f"needs at least {SMALLEST_CLASS}; leave it out, merge it with another, or choose two classes to compare."
        )
    targets = np.ascontiguousarray(indicators(labels, classes).T)
    note = f"The outcome's {len(classes)} classes ({listing(sorted(classes))}) are tested together."
    return Outcome("several classes", targets, labels.to_numpy(copy=True), tuple(classes), (note,))


def _code_survival(outcome: Survival, forced: Floats) -> Outcome:
    covariates = forced[:, 1:] * np.sqrt(len(forced))
    residuals, events = martingale_residuals(outcome, covariates), int(outcome.event.sum())
    if residuals.std() < 1e-6:
        cause = "the covariates give their order exactly" if covariates.size else "the events all share the last time"
        raise InputError(f"Nothing is left to test in the survival times: {cause}.")
    note = f"The outcome is a survival time: {counted(events, 'event')}, and {len(outcome) - events:,} censored."
    warning = cautions.few_events(events)
    return Outcome("survival", residuals[None], outcome, (), (note,), (warning,) if events < FEW_EVENTS else ())
