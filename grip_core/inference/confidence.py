"""Confidence sets, as they came out: an interval, several, unbounded, or empty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from grip_core.experiment.plain_values import plain_number, plain_rows
from grip_core.inference import cautions
from grip_core.inference.result import remarks
from grip_core.wording import counted, percent


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet:
    """The values b at which the test of β = g(b) doesn't reject. `b in confidence_set` asks about one.

    Parameters
    ----------
    intervals : tuple of (float, float)
        The pieces, in order. An end is infinite where nothing beyond it was rejected.
    estimate : float
        The value that the test is furthest from rejecting; NaN for an empty set.
    curve : DataFrame
        A row for each value tried: value, statistic, critical_value, pvalue, error.
    alpha, draws, seed
        Those of every test.
    warnings, notes : tuple of str
        Reasons for doubt, and remarks.
    measure, adjusted_for : str
        What a coefficient changes, and what is held fixed meanwhile. `meaning` makes a sentence of them.

    Examples
    --------
    >>> found = ConfidenceSet(((-0.5, -0.1), (0.2, 0.9)), 0.4, pd.DataFrame(), 0.05, 999, 1)
    >>> found.span_text, 0 in found, found.excludes_zero
    ('[−0.5, 0.9]', False, False)
    """

    intervals: tuple[tuple[float, float], ...]
    estimate: float
    curve: pd.DataFrame
    alpha: float
    draws: int
    seed: int
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    measure: str = "the outcome"
    adjusted_for: str = "the other features"

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    @property
    def lower(self) -> float:
        """The lowest end; NaN for an empty set."""
        return self.intervals[0][0] if self.intervals else math.nan

    @property
    def upper(self) -> float:
        return self.intervals[-1][1] if self.intervals else math.nan

    @property
    def shape(self) -> str:
        """One of "empty", "interval", "split", "unbounded" and "split and unbounded"."""
        if not self.intervals:
            return "empty"
        is_split = len(self.intervals) > 1
        if math.isinf(self.upper - self.lower):
            return "split and unbounded" if is_split else "unbounded"
        return "split" if is_split else "interval"

    @property
    def text(self) -> str:
        """Such as "[0.12, 0.48]" or "(−∞, −3.1] ∪ [0.52, ∞)", with enough digits to tell the ends apart."""
        ends = [end for interval in self.intervals for end in interval]
        digits = next((n for n in range(3, 17) if len({f"{end:.{n}g}" for end in ends}) == len(set(ends))), 17)

        def number(end: float) -> str:
            size = "∞" if math.isinf(end) else f"{abs(end):.{digits}g}"
            return f"−{size}" if end < 0 else size

        pieces = (
            f"{'(' if math.isinf(low) else '['}{number(low)}, {number(high)}{')' if math.isinf(high) else ']'}"
            for low, high in self.intervals
        )
        return " ∪ ".join(pieces) or "empty"

    @property
    def span_text(self) -> str:
        """From the lowest end to the highest: an interval that covers at least as often as the set does."""
        return replace(self, intervals=((self.lower, self.upper),)).text if self.intervals else self.text

    @property
    def excludes_zero(self) -> bool:
        """Whether the whole set lies on one side of 0. A gap at 0 leaves the effect's sign open, and doesn't count."""
        return self.lower > 0 or self.upper < 0

    @property
    def meaning(self) -> str:
        return f"An effect is the change in {self.measure} for one unit of a feature, adjusted for {self.adjusted_for}."

    @property
    def verdict(self) -> str:
        name = f"The {percent(1 - self.alpha)} confidence set"
        if not self.intervals:
            return f"{name} is empty: the data reject every value of b that was tried."
        if self.intervals == ((-math.inf, math.inf),):
            return f"{name} is the whole line: the data reject no value of b that was tried."
        zero = "excludes 0" if self.excludes_zero else "includes 0"
        if len(self.intervals) > 1:
            gaps = counted(len(self.intervals) - 1, "gap")
            at_zero = "" if self.excludes_zero or 0 in self else ", and the test rejects 0 itself"
            return f"{name} for b spans {self.span_text}, which {zero}; the set has {gaps}{at_zero}."
        return f"{name} for b is {self.text}, which {zero}."

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, where an infinite end, or a test that could not run, becomes None."""
        return {
            "verdict": self.verdict,
            "intervals": [[plain_number(end) for end in interval] for interval in self.intervals],
            "shape": self.shape,
            "estimate": plain_number(self.estimate),
            "alpha": self.alpha,
            "draws": self.draws,
            "seed": self.seed,
            "curve": plain_rows(self.curve, index=False),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "measure": self.measure,
            "adjusted_for": self.adjusted_for,
        }

    def __repr__(self) -> str:
        summary = f"{len(self.curve)} tests of {self.draws:,} draws, seed {self.seed}"
        if self.intervals:
            summary = f"best value {self.estimate:.4g}; {summary}"
        pieces = [self.text] if len(self.intervals) > 1 else []
        return "\n".join([self.verdict, *pieces, self.meaning, summary, *remarks(self.warnings, self.notes)])


@dataclass(frozen=True, eq=False, repr=False)
class FeatureIntervals:
    """A confidence set for each feature's own coefficient, given all the other features.

    Parameters
    ----------
    features : tuple
        The group, in its order.
    sets : mapping of feature to ConfidenceSet
        For the features that could be tested.
    reasons : mapping of feature to str
        Why the other features have no set.
    alpha : float
        For each set alone, or with `simultaneous` for all together.
    simultaneous, draws, seed
        As `feature_intervals` used them.

    Examples
    --------
    >>> one = ConfidenceSet(((0.2, 0.9),), 0.4, pd.DataFrame(), 0.05, 999, 1)
    >>> FeatureIntervals(("a",), {"a": one}, {}, 0.05, False, 999, 1).verdict
    '1 of the 1 separate 95% confidence sets excludes 0.'
    """

    features: tuple[Any, ...]
    sets: Mapping[Any, ConfidenceSet]
    reasons: Mapping[Any, str]
    alpha: float
    simultaneous: bool
    draws: int
    seed: int

    @cached_property
    def table(self) -> pd.DataFrame:
        """By feature: estimate, lower, upper (the outermost ends), set (as text), shape, and any reason for none."""
        rows = [
            (found.estimate, found.lower, found.upper, found.text, found.shape, "")
            if (found := self.sets.get(name)) is not None
            else (math.nan, math.nan, math.nan, "", "", self.reasons[name])
            for name in self.features
        ]
        index = pd.Index(self.features, name="feature", tupleize_cols=False)
        return pd.DataFrame(rows, index=index, columns=["estimate", "lower", "upper", "set", "shape", "reason"])

    @property
    def clearest_first(self) -> list[Any]:
        """The features that have a set, by how far it lies from 0 for its width."""

        def clarity(name: Any) -> tuple[bool, float]:
            found = self.sets[name]
            width = found.upper - found.lower
            return found.excludes_zero, abs(found.lower + found.upper) / width if 0 < width < math.inf else 0.0

        return sorted(self.sets, key=clarity, reverse=True)

    @property
    def summary(self) -> pd.DataFrame:
        """For reading, clearest first: the estimate, the set's span as text, and its number of pieces."""
        names = self.clearest_first
        rows = [(found.estimate, found.span_text, len(found.intervals)) for found in map(self.sets.__getitem__, names)]
        index = pd.Index(names, name="feature", tupleize_cols=False)
        return pd.DataFrame(rows, index=index, columns=["estimate", "span", "pieces"])

    @property
    def measure(self) -> str:
        return next(iter(self.sets.values())).measure

    @property
    def adjusted_for(self) -> str:
        return next(iter(self.sets.values())).adjusted_for

    @property
    def meaning(self) -> str:
        within = " The rest of the group is among the other features." if len(self.features) > 1 else ""
        return next(iter(self.sets.values())).meaning + within

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each sentence once, with the features that it is about unless that is all of them."""
        about: dict[str, list[Any]] = {}
        for name, found in self.sets.items():
            for sentence in found.warnings:
                about.setdefault(sentence, []).append(name)
        return tuple(
            sentence if len(names) == len(self.sets) else cautions.of_some_features(tuple(names), sentence)
            for sentence, names in about.items()
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"No set for '{name}'. {reason}" for name, reason in self.reasons.items())

    @property
    def verdict(self) -> str:
        count = sum(found.excludes_zero for found in self.sets.values())
        kind = f"{'simultaneous' if self.simultaneous else 'separate'} {percent(1 - self.alpha)} confidence"
        return f"{count:,} of the {len(self.sets):,} {kind} sets {'excludes' if count == 1 else 'exclude'} 0."

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "alpha": self.alpha,
            "simultaneous": self.simultaneous,
            "draws": self.draws,
            "seed": self.seed,
            "features": [{"feature": name, **found.to_dict()} for name, found in self.sets.items()],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "measure": self.measure,
            "adjusted_for": self.adjusted_for,
        }

    def __repr__(self) -> str:
        table = self.summary.to_string(float_format="{:.4g}".format, index_names=False, max_rows=20)
        return "\n".join([self.verdict, self.meaning, table, *remarks(self.warnings, self.notes)])
