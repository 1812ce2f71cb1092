"""The array types that every layer uses, and their one shared measure."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]


def root_mean_square(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ji,ji->j", rows, rows) / rows.shape[1])
