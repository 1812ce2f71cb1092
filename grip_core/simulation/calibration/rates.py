"""What a count of rejections says about a rate, allowing for the luck of the simulation."""

from typing import Literal

import pandas as pd

Status = Literal["holds", "unclear", "slightly_high", "too_high"]

FALSE_ALARM = 0.01  # the chance that an exact test is called too high, over all the signals together
TOLERATED = 2  # times α: the rate that must be ruled out before the test is said to hold
MOST_FAILED = 0.2  # share of a signal's runs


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


def judge(table: pd.DataFrame, alpha: float) -> Status:
    """Both the alarm and the all-clear need evidence; with neither, the answer is "unclear"."""
    bounded = table["high"] <= TOLERATED * alpha
    if (table["above_alpha"] & ~bounded).any():
        return "too_high"
    if not bounded.all() or (table["failed"] > MOST_FAILED * table["runs"]).any():
        return "unclear"
    return "slightly_high" if table["above_alpha"].any() else "holds"
