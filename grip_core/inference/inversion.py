"""Confidence sets, by inverting the test along a path β = g(b) (the paper's section 1)."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_group, as_null_value, as_seed, check_alpha, check_kind
from grip_core.experiment.features import Features
from grip_core.experiment.outcomes import Outcome, code_outcome
from grip_core.inference import cautions
from grip_core.inference.confidence import ConfidenceSet, FeatureIntervals
from grip_core.inference.fitting.residuals import without_advice
from grip_core.inference.models import Additive, Linear, Link, Logistic, Model, Poisson
from grip_core.inference.one_group import PreparedTest, check_method
from grip_core.inference.resampling.multipliers import Bootstrap
from grip_core.options.tuning import Tuning
from grip_core.parallel import Progress, run_tasks
from grip_core.wording import counted, kind_of, listing, quoted

MOST_TESTS = 200
SMOOTH_STEP = 0.4  # the change in T_j between neighbours, in and near the set
PEAK_STEP = 0.12  # the same, beside the best value
EDGE_SHARE = 1 / 100  # of the width of the p-value's peak: how closely an end is bracketed
JUMP_SHARE = 1 / 24  # a large change within a gap this narrow is a jump, where the fit's support changes
NEAR = 2.0  # the peak is where the statistic is at most this far above its critical value
WIDEST_PEAK = 2.0
NARROWEST_GAP = 1e-12

DRAWS_BEYOND_CRITICAL = 20

# The first values tried, as multiples of the b that makes Zβ as large as the outcome, or as the model's index scale.
LINEAR_START = (0.25, 1.0, 8.0, 1000.0)
INDEX_START, INDEX_FURTHER = (0.5, 1.0, 2.0), (4.0, 8.0, 16.0)
RANGE_START = 17  # values, evenly spaced over a range that the caller gives
USUAL_TESTS = 50


@dataclass(frozen=True, eq=False)
class Probe:
    """The test at one value. Where it could not run, `error` says why and the numbers are NaN."""

    value: float
    statistics: Floats
    critical_value: float = math.nan
    pvalue: float = math.nan
    accepted: bool = False
    warnings: tuple[str, ...] = ()
    error: str = ""

    @property
    def statistic(self) -> float:
        return float(np.abs(self.statistics).max())

    @property
    def excess(self) -> float:
        return math.inf if self.error else self.statistic - self.critical_value


class Search:
    """Chooses the values b at which to test, so that few tests map the whole confidence set.

    It runs in u = asinh(b/unit), which is even near 0 and geometric far from it. It halves a gap between two tested
    values while the statistics T_j, taken as straight lines across it, leave room for a change of verdict.
    """

    def __init__(self, test: Callable[[float], Probe], unit: float) -> None:
        self._test, self._unit = test, unit
        self.probes: list[Probe] = []

    def visit(self, values: Iterable[float]) -> None:
        self.probes = sorted([*self.probes, *map(self._test, values)], key=lambda probe: probe.value)

    def walk_outwards(self, multiples: Iterable[float], more: Iterable[float] = ()) -> None:
        """From 0 to each side, until a test fails. `more` are visited only while the set may lie further out."""
        self.visit([0.0])
        for side, end in ((-1, 0), (1, -1)):
            for multiple, optional in [(size, False) for size in multiples] + [(size, True) for size in more]:
                if optional and not (self.probes[end].accepted or self.probes[end] is self.best):
                    break
                self.visit([side * multiple * self._unit])
                if self.probes[end].error and not all(probe.error for probe in self.probes):
                    break

    @property
    def best(self) -> Probe:
        return min(self.probes, key=lambda probe: probe.excess)

    def refine(self) -> bool:
        """Halve gaps until none needs it, and say whether that was reached within the limit on tests."""
        while middles := list(self._middles()):
            if len(self.probes) >= MOST_TESTS:
                return False
            self.visit(middles[: MOST_TESTS - len(self.probes)])
        return True

    def intervals(self) -> tuple[tuple[float, float], ...]:
        """The runs of accepted values. A run that reaches the last value that could be tested is open on that side."""
        tested = [probe for probe in self.probes if not probe.error]
        ends = [-math.inf] if tested[0].accepted else []
        ends += [_crossing(left, right) for left, right in pairwise(tested) if left.accepted != right.accepted]
        if tested[-1].accepted:
            ends.append(math.inf)
        return tuple(zip(ends[::2], ends[1::2], strict=True))

    def _place(self, probe: Probe) -> float:
        return math.asinh(probe.value / self._unit)

    def _middles(self) -> Iterator[float]:
        best = self.best
        peak = [self._place(probe) for probe in self.probes if probe.excess <= NEAR]
        width = min(peak[-1] - peak[0], WIDEST_PEAK) if peak else 0.0
        for left, right in pairwise(self.probes):
            low, high = self._place(left), self._place(right)
            share = _finest_share(left, right, best)
            if share is not None and high - low > max(share * width, NARROWEST_GAP):
                yield self._unit * math.sinh((low + high) / 2)


def _finest_share(left: Probe, right: Probe, best: Probe) -> float | None:
    """The share of the peak's width down to which this gap must be halved; None where it needn't be."""
    if left.error or right.error:
        return JUMP_SHARE if left.accepted or right.accepted else None
    if left.accepted != right.accepted:
        return EDGE_SHARE
    step = float(np.abs(right.statistics - left.statistics).max())
    between = np.abs(np.linspace(left.statistics, right.statistics, 17)).max(axis=1)
    least_excess = float((between - np.linspace(left.critical_value, right.critical_value, 17)).min())
    if (not left.accepted and least_excess <= 0) or (best.accepted and best in (left, right) and step > PEAK_STEP):
        return EDGE_SHARE
    return JUMP_SHARE if step > SMOOTH_STEP and least_excess <= step / 2 else None


def _crossing(left: Probe, right: Probe) -> float:
    return left.value + (right.value - left.value) * left.excess / (left.excess - right.excess)


@dataclass(frozen=True, eq=False)
class _Problem:
    """All that the tests of one confidence set, or of each feature's, share."""

    y: Outcome
    features: Features
    model: Model
    tuning: Tuning
    bootstrap: Bootstrap
    alpha: float
    seed: int
    search: tuple[float, float] | None
    measure: str
    covariates: Any


def confidence_set(
    y: Any,
    features: Any,
    group: Any,
    *,
    along: Any = 1.0,
    search: tuple[float, float] | None = None,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
    progress: Progress | None = None,
    outcome_label: str | None = None,
) -> ConfidenceSet:
    """The values b for which `grip_test` with beta0 = g(b) doesn't reject, all with the same multipliers.

    Parameters
    ----------
    y, features, group, covariates, model, tuning, bootstrap, alpha, rng
        As in `grip_test`. The outcome is numbers or two classes, and the bootstrap has the maximum and multipliers.
        `Tuning(averaged_refit=True)` steadies the p-value along b.
    along : number, vector, mapping or function
        A direction v in any form that `beta0` takes, for g(b) = b·v; or the function g itself. By default the group's
        features share one coefficient b.
    search : (float, float), optional
        The lowest and highest b to try. A function needs it; a direction finds its own.
    progress : callable, optional
        Called with (done, total); it may raise to cancel.
    outcome_label : str, optional
        For the result's `meaning`: the outcome's name or, for two classes, the class coded 1. By default, from `y`.

    Returns
    -------
    ConfidenceSet
        An empty set says that no β on the path fits.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> features = rng.standard_normal((80, 10))
    >>> y = 2 * features[:, 0] + rng.standard_normal(80)
    >>> found = confidence_set(y, features, [0], bootstrap=Bootstrap(499), rng=1)
    >>> 2 in found, found.excludes_zero
    (True, True)
    """
    problem = _ask(y, features, covariates, model, tuning, bootstrap, alpha, rng, search, outcome_label)
    return _invert(problem, as_group(group, problem.features.names), along, progress)


def feature_intervals(
    y: Any,
    features: Any,
    group: Any,
    *,
    simultaneous: bool = False,
    search: tuple[float, float] | None = None,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
    outcome_label: str | None = None,
) -> FeatureIntervals:
    """`confidence_set` for each feature of `group` alone, with the rest of the group among the other features.

    Parameters
    ----------
    y, features, group, search, covariates, model, tuning, bootstrap, alpha, rng, progress, outcome_label
        As in `confidence_set`.
    simultaneous : bool
        Give each set the level 1 − α/d (Bonferroni), so that all d cover together. The draws are raised if need be.
    workers : int, optional
        How many cores to use; by default, all.

    Returns
    -------
    FeatureIntervals
        A feature that can't be tested has a reason instead of a set.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> features = rng.standard_normal((80, 10))
    >>> y = 2 * features[:, 1] + rng.standard_normal(80)
    >>> feature_intervals(y, features, [0, 1], bootstrap=Bootstrap(499), rng=1, workers=1).clearest_first
    [1, 0]
    """
    problem = _ask(y, features, covariates, model, tuning, bootstrap, alpha, rng, search, outcome_label)
    positions = as_group(group, problem.features.names)
    if simultaneous:
        each = problem.alpha / len(positions)
        draws = max(bootstrap.draws, math.ceil(DRAWS_BEYOND_CRITICAL / each) - 1)
        problem = replace(problem, alpha=each, bootstrap=replace(bootstrap, draws=draws))
    found: dict[int, ConfidenceSet | str] = {}
    report = progress or (lambda done, total: None)
    report(0, len(positions))
    with closing(run_tasks(_invert_one, positions, shared=problem, workers=workers)) as finished:
        for index, answer in finished:
            found[index] = answer
            report(len(found), len(positions))
    answers = {name: found[index] for index, name in enumerate(problem.features.names[positions])}
    sets = {name: answer for name, answer in answers.items() if isinstance(answer, ConfidenceSet)}
    reasons = {name: answer for name, answer in answers.items() if isinstance(answer, str)}
    if not sets:
        raise InputError(next(iter(reasons.values())))
    draws, seed = problem.bootstrap.draws, problem.seed
    return FeatureIntervals(tuple(answers), sets, reasons, float(alpha), bool(simultaneous), draws, seed)


def _ask(
    y: Any,
    features: Any,
    covariates: Any,
    model: Model,
    tuning: Tuning,
    bootstrap: Bootstrap,
    alpha: float,
    rng: Any,
    search: Any,
    outcome_label: str | None,
) -> _Problem:
    """What is wrong for every value of b alike is an error here, not a gap in the curve."""
    alpha = check_alpha(alpha)
    check_kind("bootstrap", bootstrap, Bootstrap)
    check_invertible(bootstrap)
    check_method(model, tuning)
    if 1 / (bootstrap.draws + 1) > alpha:
        raise InputError(f"With {bootstrap.draws} draws no value can be rejected at α = {alpha:g}; use more draws.")
    checked = Features(features, covariates)
    outcome = code_outcome(y, checked)
    if not outcome.is_plain:
        advice = "test the group instead" if outcome.kind == "survival" else "choose two classes to compare"
        raise InputError(f"With {outcome.description} an effect has no units, and so no confidence set; {advice}.")
    model.check_outcome(outcome.targets[0])
    bootstrap.units(checked.samples)
    measure = _measure_of(model, outcome, outcome_label)
    return _Problem(
        outcome, checked, model, tuning, bootstrap, alpha, as_seed(rng), _as_range(search), measure, covariates
    )


def _as_range(search: Any) -> tuple[float, float] | None:
    if search is None:
        return None
    try:
        low, high = map(float, search)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range to search must be two numbers, the lower first, not {search!r}.")
    return low, high


def _invert_one(problem: _Problem, position: int) -> ConfidenceSet | str:
    try:
        return _invert(problem, np.array([position]), 1.0, None)
    except InputError as error:
        return str(error)


def _invert(problem: _Problem, group: Integers, along: Any, progress: Progress | None) -> ConfidenceSet:
    if callable(along) and problem.search is None:
        raise InputError("A path that is a function needs search=(lowest, highest), the values of b to try.")
    prepared, tests = PreparedTest(problem.features, group, problem.model, problem.tuning), count(1)
    direction = np.ones(len(group)) if callable(along) else as_null_value(along, prepared.names, "The direction")
    if not direction.any():
        raise InputError("The direction is 0 for every feature, so b would change nothing.")

    def test(value: float) -> Probe:
        beta0 = as_null_value(along(value), prepared.names) if callable(along) else value * direction
        probe = _probe(problem, prepared, value, beta0)
        if progress:
            progress(done := next(tests), max(USUAL_TESTS, done + 2))
        return probe

    search = _start_search(problem, test, problem.features.values[:, group] @ direction)
    if search.best.error:
        raise InputError(min(search.probes, key=lambda probe: abs(probe.value)).error)
    return _conclude(problem, group, search, finished=search.refine())


def _probe(problem: _Problem, prepared: PreparedTest, value: float, beta0: Floats) -> Probe:
    try:
        with without_advice():
            result = prepared.scores(problem.y, beta0).test(problem.bootstrap, problem.alpha, problem.seed)
    except InputError as error:
        return Probe(value, np.array([math.nan]), error=error.args[0])
    # By column, not by feature: an additive feature's statistic jumps when another of its terms takes the lead.
    statistics = result.scores.shrinkage * np.sqrt(result.n_samples) * result.scores.values.mean(axis=0)
    # Shared drivers put a finding in doubt, and rejecting any value but 0 is no finding.
    warnings = tuple(one for one in result.warnings if not (beta0.any() and kind_of(one) is cautions.shared_drivers))
    return Probe(value, statistics, result.critical_value, result.pvalue, not result.reject, warnings)


def _start_search(problem: _Problem, test: Callable[[float], Probe], effect: Floats) -> Search:
    """`effect` is Zβ at b = 1."""
    if problem.search is not None:
        search = Search(test, problem.search[1] - problem.search[0])
        search.visit(np.linspace(*problem.search, RANGE_START).tolist())
        return search
    scale = problem.model.index_scale(problem.y.targets[0])
    search = Search(test, float((scale or problem.y.targets.std()) / (effect.std() or 1.0)))
    search.walk_outwards(*((LINEAR_START,) if scale is None else (INDEX_START, INDEX_FURTHER)))
    return search


def _conclude(problem: _Problem, group: Integers, search: Search, finished: bool) -> ConfidenceSet:
    rows = [(one.value, one.statistic, one.critical_value, one.pvalue, str(one.error)) for one in search.probes]
    intervals = search.intervals()
    return ConfidenceSet(
        intervals=intervals,
        estimate=search.best.value if search.best.accepted else math.nan,
        curve=pd.DataFrame(rows, columns=["value", "statistic", "critical_value", "pvalue", "error"]),
        alpha=problem.alpha,
        draws=problem.bootstrap.draws,
        seed=problem.seed,
        warnings=(*_test_warnings(search), *_search_warnings(problem, search, finished)),
        notes=tuple(_notes(search, len(intervals))),
        measure=problem.measure,
        adjusted_for=_adjustment_of(len(problem.features.others(group)), problem.covariates),
    )


def _notes(search: Search, pieces: int) -> Iterator[str]:
    tested = [probe.value for probe in search.probes if not probe.error]
    yield f"{len(tested)} values of b were tested, from {tested[0]:.4g} to {tested[-1]:.4g}."
    if pieces > 1:
        yield (
            "The set is in pieces. The p-value jumps where the fit picks other features, so a narrow gap means "
            "little; the span from the lowest end to the highest is a cautious summary."
        )


def _test_warnings(search: Search) -> Iterator[str]:
    """Those of the tests that decide the set: the best one, and those at its ends. One of each kind."""
    edges = [probe for pair in pairwise(search.probes) if pair[0].accepted != pair[1].accepted for probe in pair]
    accepted = [probe.value for probe in search.probes if probe.accepted]
    if accepted and not accepted[0] < 0 < accepted[-1]:
        yield from (one for probe in search.probes for one in probe.warnings if kind_of(one) is cautions.shared_drivers)
    seen: set[object] = {cautions.shared_drivers}
    for warning in (warning for probe in (search.best, *edges) for warning in probe.warnings):
        if kind_of(warning) not in seen:
            seen.add(kind_of(warning))
            yield warning


def _search_warnings(problem: _Problem, search: Search, finished: bool) -> Iterator[str]:
    if failed := [probe for probe in search.probes if probe.error]:
        nearest = min(failed, key=lambda probe: abs(probe.value - search.best.value))
        yield cautions.failed_values(len(failed), nearest.value, nearest.error)
    tested = [probe for probe in search.probes if not probe.error]
    limited = problem.search is not None or problem.model.index_scale(problem.y.targets[0]) is not None
    if open_ends := tuple(probe.value for probe in (tested[0], tested[-1]) if probe.accepted):
        yield cautions.open_ends(open_ends)
    elif limited and not search.best.accepted and search.best in (tested[0], tested[-1]):
        yield cautions.best_at_the_edge(search.best.value)
    if not finished:
        yield cautions.jagged(MOST_TESTS)


def check_invertible(bootstrap: Bootstrap) -> None:
    """The search follows each T_j to the maximum's critical value, and its coverage is known for multipliers only."""
    if bootstrap.statistic != "max":
        raise InputError(f"Confidence sets invert the maximum statistic only, not the {bootstrap.statistic} one.")
    if bootstrap.scheme != "multiplier":
        raise InputError("Confidence sets use the multiplier bootstrap only, not permutation.")


def _measure_of(model: Model, outcome: Outcome, label: str | None) -> str:
    """What one unit of a feature changes by its coefficient, such as "the chance of 'tumour'"."""
    if isinstance(model, Additive):
        model = {"binomial": Logistic(), "poisson": Poisson()}.get(model.family, model)
    if np.isin(outcome.targets, (0, 1)).all() and not isinstance(model, Poisson | Link):
        name = label or (outcome.classes[1] if outcome.classes else None)
        event = "the class coded 1" if name is None else quoted(name)
        return f"the log odds of {event}" if isinstance(model, Logistic) else f"the chance of {event}"
    name = quoted(label or outcome.name) if label or outcome.name != Outcome.name else outcome.name
    if isinstance(model, Poisson):
        return f"the log of the mean of {name}"
    return "the link's argument u" if isinstance(model, Link) else name


def _adjustment_of(others: int, covariates: Any) -> str:
    """Such as "the 1,999 other features and the covariates 'age' and 'sex'"."""
    parts = [f"the {counted(others, 'other feature')}"] if others > 0 else []
    if covariates is not None and len(names := pd.DataFrame(covariates).columns):
        is_named = not isinstance(names, pd.RangeIndex)
        noun = "covariate" if len(names) == 1 else "covariates"
        parts.append(f"the {noun} {listing(names, 10)}" if is_named else counted(len(names), "covariate"))
    return " and ".join(parts) or "nothing else"
