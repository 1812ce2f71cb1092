"""Labels as numbers. Classes, cells and covariates are all coded here, whether they come from files or from Python."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats

SMALLEST_CLASS = 3


def indicators(labels: Any, levels: Sequence[Any] | None = None) -> Floats:
    """Samples × levels: 1 where the sample has the level. By default these are the levels that occur, sorted."""
    labels = np.asarray(labels)
    return (labels[:, None] == (np.unique(labels) if levels is None else np.array(levels, object))).astype(float)


def against_first(labels: Any, levels: Sequence[str], prefix: str) -> pd.DataFrame:
    """A categorical variable in a model: a named indicator for each level but the first."""
    return pd.DataFrame(indicators(labels, levels[1:]), columns=[prefix + level for level in levels[1:]])


def small_classes(labels: Any, classes: Sequence[str]) -> dict[str, int]:
    """The sizes of the classes whose test would be of their one or two samples."""
    sizes = indicators(labels, classes).sum(axis=0)
    return {name: int(size) for name, size in zip(classes, sizes, strict=True) if size < SMALLEST_CLASS}
