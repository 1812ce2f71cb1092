"""Among thousands of sets, the smallest p-value that the draws allow may be no discovery. Such sets get more draws."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.experiment.sets import adjust
from grip_core.inference.cautions import draws_ran_out


def refined_qvalues(
    pvalues: Floats,
    pending: Integers,
    redraw: Callable[[Integers, int], Floats],
    draws: int,
    *,
    alpha: float,
    fdr_method: str,
    max_draws: int,
    most_reached: int = 0,
) -> tuple[Floats, list[int]]:
    """The q-values after further draws, and the sets that no draw reached even then, and that are no discoveries.

    A set among those `pending` gets ten times the draws, again and again, while it is no discovery and at most
    `most_reached` draws come as high as its statistic. `redraw(sets, draws)` gives those sets' new p-values.
    """
    finer = pvalues.copy()
    while True:
        qvalues, reached = adjust(finer, fdr_method), np.rint(finer * (draws + 1)) - 1
        pending = pending[(reached[pending] <= most_reached) & (qvalues[pending] > alpha)]
        if len(pending) == 0 or draws >= max_draws:
            return qvalues, pending[reached[pending] == 0].tolist()
        draws = min(10 * draws + 9, max_draws)
        finer[pending] = redraw(pending, draws)


def draws_warning(names: list[Any], draws: int, tested: int, alpha: float, method: str) -> str:
    """For sets that no draw reached, and that are not discoveries."""
    penalty = sum(1 / rank for rank in range(1, tested + 1)) if method == "by" else 1.0
    enough = 10 ** math.ceil(math.log10(max(tested * penalty / (alpha * len(names)), draws + 2))) - 1
    return draws_ran_out(tuple(names), draws, tested, enough)
