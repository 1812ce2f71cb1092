"""Small data sets for the tests of the models."""

import numpy as np
import pandas as pd

from grip_core import Bootstrap

QUICK = {"bootstrap": Bootstrap(499), "rng": 1}
GROUP = ["g0", "g1"]


def make_features(seed=0, n=90, p=40):
    """Correlated, with means and scales far from 0 and 1."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n, p)) + 0.6 * rng.standard_normal((n, 1))
    values = values * rng.uniform(0.7, 1.5, p) + rng.uniform(-2, 2, p)
    return pd.DataFrame(values, index=[f"s{i}" for i in range(n)], columns=[f"g{j}" for j in range(p)])


def make_outcome(kind, features, seed=0, effect=0.0):
    rng, centred = np.random.default_rng([1, seed]), (features - features.mean()).to_numpy()
    index = effect * centred[:, 0] + 0.6 * centred[:, 4] - 0.5 * centred[:, 5]
    if kind == "classes":
        return (rng.random(len(index)) < 1 / (1 + np.exp(-index))).astype(float)
    if kind == "counts":
        return rng.poisson(3 * np.exp(index)).astype(float)
    if kind == "wavy":
        return index * np.exp(np.sin(index)) + 0.5 * rng.standard_normal(len(index))
    return 2 * index + (rng.standard_t(1.5, len(index)) if kind == "wild" else rng.standard_normal(len(index)))
