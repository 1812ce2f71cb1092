"""Run one test on many simulated outcomes, and judge its false positives and its power, allowing for luck."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.inference import STEPS
from grip_core.inference.fitting.residuals import without_advice
from grip_core.parallel import Progress, run_tasks
from grip_core.simulation.calibration.simulator import SIGNALS, OutcomeSimulator

Status = Literal["holds", "unclear", "slightly_high", "too_high"]

FALSE_ALARM = 0.01  # the chance that an exact test is called too high, over all the signals together
TOLERATED = 2  # times α: the rate that must be ruled out before the test is said to hold
MOST_FAILED = 0.2  # share of a signal's runs
_UNFLAGGED = "unflagged_"

TARGET_POWER = 0.8
LOW_POWER = 0.5  # the curve goes at least this far down
WIDEST_GAP = 0.25  # in power, that a straight line may bridge
STRONGEST = 32.0  # in units of the noise
MOST_HALVINGS = 4
MOST_REFINEMENTS = 2

PATTERNS = "patterns"  # the signal made from the matrix's factors
EARLIER_STEPS = STEPS[:-1]
MOST_POWER_RUNS = 200
EXPECTED_POWER_POINTS = 6
RUNS_PER_TASK = 5
PILOT_SECONDS = 0.6
_FAILURES = (InputError, np.linalg.LinAlgError, ArithmeticError)
# A seed's results depend on these numbers. 0 is for the test's draws, and 1 for outcomes with an effect.
_STREAMS = {name: 2 + place for place, name in enumerate(SIGNALS)} | {PATTERNS: 1000}


def exact_interval(successes: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval."""
    from scipy.stats import binomtest

    if trials == 0:
        return 0.0, 1.0
    low, high = binomtest(successes, trials).proportion_ci()
    return float(low), float(high)


def exceeds(rejections: int, trials: int, alpha: float, signals: int) -> bool:
    """Whether there are more rejections than luck explains, given that `signals` such counts are looked at."""
    from scipy.stats import binomtest

    return trials > 0 and bool(binomtest(rejections, trials, alpha, "greater").pvalue <= FALSE_ALARM / signals)


def false_positives(runs: Mapping[str, pd.DataFrame], alpha: float, own_pvalues: Mapping[str, float]) -> pd.DataFrame:
    """A row for each null's runs. Rates are out of those that gave a p-value, as the user's own test did."""
    rows = {name: _count(own, alpha, own_pvalues[name], len(runs)) for name, own in runs.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _count(runs: pd.DataFrame, alpha: float, own_pvalue: float, rates_judged: int) -> dict[str, float | str]:
    answered = runs.dropna(subset="pvalue")
    rejected, extreme = (answered["pvalue"] <= level for level in (alpha, own_pvalue))
    silent = ~answered["flagged"]

    def rate(count: int, prefix: str) -> dict[str, float]:
        low, high = exact_interval(count, len(answered))
        above = exceeds(count, len(answered), alpha, rates_judged)
        share = count / len(answered) if len(answered) else float("nan")
        return {f"{prefix}rate": share, f"{prefix}low": low, f"{prefix}high": high, f"{prefix}above_alpha": above}

    return {
        **rate(int(rejected.sum()), ""),
        "rejections": int(rejected.sum()),
        "runs": len(runs),
        "failed": len(runs) - len(answered),
        "relaxed": int(runs["relaxed"].sum()),
        "as_extreme": int(extreme.sum()),
        "first_failure": next(filter(None, runs["failure"]), ""),
        "flagged": int((rejected & ~silent).sum()),
        **rate(int((rejected & silent).sum()), _UNFLAGGED),
        f"{_UNFLAGGED}as_extreme": int((extreme & silent).sum()),
    }


def unflagged(table: pd.DataFrame) -> pd.DataFrame:
    """The table as it would be if a rejection with a warning of shared drivers didn't count."""
    return table.assign(**{name.removeprefix(_UNFLAGGED): table[name] for name in table.filter(like=_UNFLAGGED)})


def flag_protects(table: pd.DataFrame, alpha: float) -> bool:
    """Whether there are too many false positives, but those that carry no warning are shown to be under 2α."""
    return judge(table, alpha) == "too_high" and judge(unflagged(table), alpha) in ("holds", "slightly_high")


def too_many_failed(table: pd.DataFrame) -> bool:
    return bool((table["failed"] > MOST_FAILED * table["runs"]).any())


def judge(table: pd.DataFrame, alpha: float) -> Status:
    """Both the alarm and the all-clear need evidence; with neither, the answer is "unclear"."""
    bounded = table["high"] <= TOLERATED * alpha
    if (table["above_alpha"] & ~bounded).any():
        return "too_high"
    if not bounded.all() or too_many_failed(table):
        return "unclear"
    return "slightly_high" if table["above_alpha"].any() else "holds"


@dataclass(frozen=True)
class PowerPoint:
    """A run that fails has found nothing, so `power` is out of all the runs."""

    strength: float
    effect: float
    runs: int
    found: int
    failed: int
    relaxed: int
    flagged: int = 0  # of those found
    earlier: dict[str, float] = field(default_factory=dict)  # the power of Explain's earlier steps, by column

    @property
    def power(self) -> float:
        return self.found / self.runs

    @property
    def interval(self) -> tuple[float, float]:
        return exact_interval(self.found, self.runs)

    @property
    def row(self) -> dict[str, float]:
        low, high = self.interval
        counts = {name: getattr(self, name) for name in ("runs", "found", "failed", "relaxed", "flagged")}
        return {"effect": self.effect, "power": self.power, "low": low, "high": high} | counts | self.earlier


def first_guess(n_samples: int, n_tested: int, alpha: float) -> float:
    """The strength that would do with no other features to adjust for, and a Bonferroni threshold."""
    from scipy.special import ndtri

    return float(max(ndtri(TARGET_POWER) - ndtri(alpha / (2 * n_tested)), 1) / np.sqrt(n_samples))


def power_curve(measure: Callable[[float], PowerPoint], start: float) -> pd.DataFrame:
    """Double `start` until the power is surely above the target, halve it until it is low, and fill in the crossing."""
    points = [measure(start)]
    while not _high_enough(points[-1]) and not _past_the_peak(points) and 2 * points[-1].strength <= STRONGEST:
        points.append(measure(2 * points[-1].strength))
    while points[0].power >= LOW_POWER and points[0].strength > start / 2**MOST_HALVINGS:
        points.insert(0, measure(points[0].strength / 2))
    for _ in range(MOST_REFINEMENTS):
        above = next((place for place, point in enumerate(points) if point.power >= TARGET_POWER), 0)
        if above > 0 and points[above].power - points[above - 1].power > WIDEST_GAP:
            points.insert(above, measure((points[above].strength * points[above - 1].strength) ** 0.5))
    return pd.DataFrame([point.row for point in points])


def _high_enough(point: PowerPoint) -> bool:
    return point.interval[0] >= TARGET_POWER or point.found == point.runs


def _past_the_peak(points: list[PowerPoint]) -> bool:
    """Very large effects make some fits fail, by separating the classes; larger ones would only fail more."""
    return points[-1].failed > points[-1].runs / 2


def crossing(curve: pd.DataFrame, column: str) -> float | None:
    """The effect at which `column` first reaches the target, by interpolation; None if it never does."""
    reached = np.flatnonzero(curve[column] >= TARGET_POWER)
    if len(reached) == 0:
        return None
    pair = curve.iloc[max(reached[0] - 1, 0) : reached[0] + 1]
    return float(np.interp(TARGET_POWER, pair[column], pair["effect"]))


@dataclass(frozen=True)
class Effect:
    strength: float
    spread: bool


Case = str | Effect  # a signal under the null, or a real effect


@dataclass(frozen=True, eq=False)
class Trial:
    """`decide(y, generator)` gives `pvalue`, `flagged` and `relaxed`, and for Explain each earlier step's p-value."""

    decide: Callable[[Any, np.random.Generator], dict[str, Any]]
    simulator: OutcomeSimulator
    seed: int
    alpha: float
    first_strength: float  # where the search for 80% power starts
    with_spread: bool  # whether to search for an effect spread over the group as well
    patterns: Floats | None = None  # samples × factors

    @property
    def nulls(self) -> tuple[str, ...]:
        return self.simulator.signals if self.patterns is None else (*self.simulator.signals, PATTERNS)

    def expected_runs(self, runs: int) -> int:
        return runs * len(self.nulls) + (1 + self.with_spread) * EXPECTED_POWER_POINTS * min(runs, MOST_POWER_RUNS)

    def seconds_per_run(self) -> float:
        """On one core, from a few runs of each kind."""
        cases: list[Case] = list(reversed(self.nulls))
        # Early, since a slow test gets no further than the first few.
        cases[1:1] = [Effect(4 * self.first_strength, spread) for spread in (False, self.with_spread)]
        times: list[float] = []
        start = time.perf_counter()
        while len(times) < 3 * len(cases) and (len(times) < 2 or time.perf_counter() - start < PILOT_SECONDS):
            run, place = divmod(len(times), len(cases))
            before = time.perf_counter()
            self.run_batch(([cases[place]], range(run, run + 1)))
            times.append(time.perf_counter() - before)
        return float(np.mean(times[1:]))  # the first fills caches

    def run_batch(self, batch: tuple[Sequence[Case], range]) -> list[dict[str, Any]]:
        cases, numbers = batch
        with without_advice():
            return [{"case": case, "run": run} | self._run(case, run) for run in numbers for case in cases]

    def _run(self, case: Case, run: int) -> dict[str, Any]:
        y, effect = self._outcome(case, run)
        try:
            return {"effect": effect, "failure": ""} | self.decide(y, self._stream(0, run))
        except _FAILURES as error:
            return {"effect": effect, "failure": str(error), "pvalue": np.nan, "flagged": False, "relaxed": False}

    def _outcome(self, case: Case, run: int) -> tuple[Any, float]:
        """Every strength sees the same noise, so that the power curve is smooth."""
        if isinstance(case, Effect):
            return self.simulator.outcome_with_effect(case.strength, self._stream(1, run), spread=case.spread)
        if case == PATTERNS and self.patterns is not None:
            return self.simulator.outcome_along(self.patterns, self._stream(_STREAMS[case], run)), 0.0
        return self.simulator.null_outcome(case, self._stream(_STREAMS[case], run)), 0.0

    def _stream(self, part: int, run: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(part, run)))


@dataclass(frozen=True, eq=False)
class Measured:
    under_null: dict[str, pd.DataFrame]  # by signal, a row for each run
    power: pd.DataFrame
    spread_power: pd.DataFrame | None

    def pvalues(self, signals: Sequence[str]) -> pd.DataFrame:
        columns = {signal: self.under_null[signal].set_index("run")["pvalue"] for signal in signals}
        return pd.DataFrame(columns).rename_axis(columns="case")


def measure(trial: Trial, runs: int, workers: int, progress: Progress | None) -> Measured:
    """Share the runs among the workers, with one count of progress over all the stages."""
    report, done, total = progress or (lambda done, total: None), 0, trial.expected_runs(runs)

    def run(cases: Sequence[Case], count: int) -> pd.DataFrame:
        nonlocal done, total
        total, finished = max(total, done + len(cases) * count), {}
        report(done, total)
        batches = [(cases, range(start, min(start + RUNS_PER_TASK, count))) for start in range(0, count, RUNS_PER_TASK)]
        with closing(run_tasks(Trial.run_batch, batches, shared=trial, workers=workers)) as answers:
            for index, rows in answers:
                finished[index], done = rows, done + len(rows)
                report(done, total)
        return pd.DataFrame([row for index in sorted(finished) for row in finished[index]])

    def curve(spread: bool) -> pd.DataFrame:
        def point(strength: float) -> PowerPoint:
            return _power_point(strength, run([Effect(strength, spread)], min(runs, MOST_POWER_RUNS)), trial.alpha)

        return power_curve(point, trial.first_strength)

    under_null = {str(signal): rows for signal, rows in run(trial.nulls, runs).groupby("case", sort=False)}
    measured = Measured(under_null, curve(False), curve(True) if trial.with_spread else None)
    report(total, total)
    return measured


def _power_point(strength: float, runs: pd.DataFrame, alpha: float) -> PowerPoint:
    found = runs["pvalue"] <= alpha
    return PowerPoint(
        strength=strength,
        effect=float(runs["effect"].mean()),
        runs=len(runs),
        found=int(found.sum()),
        failed=int(runs["pvalue"].isna().sum()),
        relaxed=int(runs["relaxed"].sum()),
        flagged=int((found & runs["flagged"]).sum()),
        earlier={f"power_{step}": float((runs[step] <= alpha).mean()) for step in EARLIER_STEPS if step in runs},
    )
