"""Warnings about how the multipliers treat dependent samples."""

from collections.abc import Iterator

from grip_core.inference.multipliers import Bootstrap
from grip_core.inference.scores import Scores
from grip_core.solver.workspace import Integers

FEW_UNITS = 10


def dependence_warnings(scores: Scores, bootstrap: Bootstrap, units: Integers | None) -> Iterator[str]:
    if units is not None and (count := units.max() + 1) < FEW_UNITS:
        kind = "blocks" if bootstrap.clusters is None else "clusters"
        yield f"There are only {count} {kind}; with fewer than {FEW_UNITS} the p-value can be much too small."
