"""Censored times: the outcome, its Kaplan-Meier curve, and the martingale residuals that are tested in its place."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import sample_order
from grip_core.wording import counted, listing

FEWEST_EVENTS = 5
MOST_NEWTON_STEPS = 60
SETTLED = 1e-11  # gain in log likelihood


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Survival:
    """An outcome that is a time to an event, which some samples haven't reached.

    The test uses the martingale residuals of a Cox model with the covariates alone. A positive T_j means that higher
    values go with shorter survival.

    Parameters
    ----------
    time : array or Series
        Each sample's time to the event, or to the end of its follow-up. A Series is matched by its index.
    event : array or Series
        1 or True where the event was seen, and 0 or False where the time is censored.

    Examples
    --------
    >>> Survival([5, 8, 8, 12, 20, 21, 30], [1, 1, 0, 1, 1, 1, 0])
    Survival(7 samples, 5 events)
    """

    time: Floats
    event: NDArray[np.bool_]
    index: pd.Index | None  # the samples' IDs, where a Series gave them

    def __init__(self, time: Any, event: Any) -> None:
        index = next((part.index.copy(deep=True) for part in (time, event) if isinstance(part, pd.Series)), None)
        for label, part in (("times", time), ("events", event)):
            if np.ndim(part) != 1:
                raise InputError(f"The survival {label} must be one column, with a value for each sample.")
        if len(time) != len(event):
            raise InputError(f"There are {len(time):,} survival times, but {len(event):,} event values.")
        samples = pd.RangeIndex(len(time)) if index is None else index
        if isinstance(event, pd.Series):
            event = event.iloc[sample_order("The event column", event.index, len(event), samples)]
        object.__setattr__(self, "time", _as_times(time, samples))
        object.__setattr__(self, "event", _as_events(event, samples))
        object.__setattr__(self, "index", index)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"Survival({counted(len(self), 'sample')}, {counted(int(self.event.sum()), 'event')})"

    def take(self, rows: Integers | slice) -> "Survival":
        """The samples at these positions."""
        time = self.time[rows] if self.index is None else pd.Series(self.time[rows], self.index[rows])
        return Survival(time, self.event[rows])


def _as_numbers(label: str, values: Any, samples: pd.Index) -> tuple[pd.Series, Floats]:
    given = pd.Series(np.asarray(values, dtype=object), dtype=object)
    if (missing := given.isna().to_numpy()).any():
        raise InputError(f"The {label} is missing for sample {listing(samples[missing])}.")
    return given, np.asarray(pd.to_numeric(given, errors="coerce"), dtype=float)


def _as_times(time: Any, samples: pd.Index) -> Floats:
    if pd.api.types.is_timedelta64_dtype(time):
        time = pd.Series(time) / pd.Timedelta(days=1)
    given, times = _as_numbers("survival time", time, samples)
    if not np.isfinite(times).all():
        raise InputError(f"Survival times must be finite numbers, not {listing(given[~np.isfinite(times)], 3)}.")
    if (times < 0).any():
        raise InputError(f"The survival time is negative for sample {listing(samples[times < 0])}.")
    return times


def _as_events(event: Any, samples: pd.Index) -> NDArray[np.bool_]:
    given, events = _as_numbers("event status", event, samples)
    if not np.isin(events, (0, 1)).all():
        raise InputError(
            f"The event status must be 1 or True for an event and 0 or False for a censored time, but it holds "
            f"{listing(given.unique())}."
        )
    if not events.any():
        raise InputError("There are no events: every time is censored, so the samples' survival can't be compared.")
    if events.sum() < FEWEST_EVENTS:
        raise InputError(f"There are too few events: {events.sum():.0f}, where the test needs {FEWEST_EVENTS} or more.")
    return events == 1


class _RiskSets:
    """Sums over the samples that are still followed at each distinct time."""

    def __init__(self, time: Floats, event: NDArray[np.bool_]) -> None:
        self.times, self.place = np.unique(time, return_inverse=True)
        self.events = np.bincount(self.place, event)

    def total(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.times), *values.shape[1:]))
        np.add.at(sums, self.place, values)
        return np.cumsum(sums[::-1], axis=0)[::-1]

    def expected_events(self, risks: Floats) -> Floats:
        """Each sample's risk times Breslow's cumulative hazard at its time."""
        return risks * np.cumsum(self.events / self.total(risks))[self.place]


def kaplan_meier(time: Any, event: Any) -> pd.DataFrame:
    """The share of samples that survive beyond each time.

    Parameters
    ----------
    time, event : array
        As for `Survival`, though any number of events will do.

    Returns
    -------
    DataFrame
        A row for each distinct `time`, with `at_risk`, `events`, `censored` and `survival`.

    Examples
    --------
    >>> kaplan_meier([1, 2, 3, 4], [1, 0, 1, 1])["survival"].tolist()
    [0.75, 0.75, 0.375, 0.0]
    """
    sets = _RiskSets(np.asarray(time, dtype=float), np.asarray(event, dtype=bool))
    at_risk, events = sets.total(np.ones(len(sets.place))).astype(int), sets.events.astype(int)
    columns = {"time": sets.times, "at_risk": at_risk, "events": events, "censored": np.bincount(sets.place) - events}
    return pd.DataFrame({**columns, "survival": np.cumprod(1 - events / at_risk)})


def martingale_residuals(outcome: Survival, covariates: Floats) -> Floats:
    """Events seen less events expected by a Cox model (Breslow's ties); by Nelson and Aalen's with no covariates."""
    sets = _RiskSets(outcome.time, outcome.event)
    index = _cox_index(sets, outcome.event, covariates) if covariates.shape[1] else np.zeros(len(outcome))
    return outcome.event - sets.expected_events(_risks(index))


def _risks(index: Floats) -> Floats:
    return np.exp(np.maximum(index - index.max(), -300.0))


def _cox_index(sets: _RiskSets, event: NDArray[np.bool_], covariates: Floats) -> Floats:
    """Newton's method. A category without events sends its coefficient to −∞, but the residuals still settle."""

    def likelihood(index: Floats) -> float:
        return float((index - index.max()) @ event - sets.events @ np.log(sets.total(_risks(index))))

    index = np.zeros(len(event))
    for _ in range(MOST_NEWTON_STEPS):
        risks = _risks(index)
        expected = sets.expected_events(risks)
        means = sets.total(risks[:, None] * covariates) / sets.total(risks)[:, None]
        information = (covariates.T * expected) @ covariates - (means.T * sets.events) @ means
        step = covariates @ np.linalg.lstsq(information, (event - expected) @ covariates, rcond=None)[0]
        before = likelihood(index)
        while (gain := likelihood(index + step) - before) < -SETTLED:
            step /= 2
        index = index + step
        if gain < SETTLED:
            break
    return index
