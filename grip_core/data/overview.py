"""Summaries for a first look at a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grip_core.data.dataset import PreparedData
from grip_core.experiment.checks.result import leading_components

_BLOCK_FEATURES = 1024


@dataclass(frozen=True, eq=False)
class Components:
    """The first two principal components of a dataset.

    Parameters
    ----------
    scores : DataFrame
        Each sample's place on PC1 and PC2.
    explained : tuple of float
        The share of the variance that each explains.
    n_features : int
        How many features they were computed from.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> principal_components(load_example("miniacc")).n_features
    198
    """

    scores: pd.DataFrame
    explained: tuple[float, float]
    n_features: int


def principal_components(dataset: PreparedData, most_variable: int = 2000) -> Components:
    """The first two principal components of the most variable features, centred but not scaled.

    Parameters
    ----------
    dataset : Dataset
        The data.
    most_variable : int
        How many features to use.

    Returns
    -------
    Components

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> principal_components(load_example("miniacc"), most_variable=50).scores.shape
    (79, 2)
    """
    values = dataset.features.to_numpy()
    starts = range(0, values.shape[1], _BLOCK_FEATURES)
    variances = np.concatenate([values[:, start : start + _BLOCK_FEATURES].var(axis=0) for start in starts])
    chosen = values[:, np.argsort(-variances, kind="stable")[:most_variable]]
    scores, (first, second) = leading_components(chosen - chosen.mean(axis=0), 2)
    frame = pd.DataFrame(scores, index=dataset.features.index, columns=["PC1", "PC2"])
    return Components(frame, (float(first), float(second)), chosen.shape[1])


def group_correlations(dataset: PreparedData, group: Sequence[str]) -> pd.DataFrame:
    """Pearson correlations inside a group, ordered so that alike features are neighbours.

    Parameters
    ----------
    dataset : Dataset
        The data.
    group : sequence of str
        Features, as the matrix spells them.

    Returns
    -------
    DataFrame
        A row and a column for each feature.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> group_correlations(load_example("miniacc"), ["CDK1", "CCNB1", "TP53"]).shape
    (3, 3)
    """
    correlations = dataset.features[list(group)].corr()
    if len(group) < 3:
        return correlations
    vectors = np.linalg.eigh(correlations.fillna(0).to_numpy())[1]
    order = np.argsort(np.arctan2(vectors[:, -2], vectors[:, -1]), kind="stable")
    return correlations.iloc[order, order]
