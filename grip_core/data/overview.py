"""Summaries for a first look at a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grip_core.data.dataset import PreparedData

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
    centred = chosen - chosen.mean(axis=0)
    is_wide = centred.shape[0] <= centred.shape[1]
    eigenvalues, vectors = np.linalg.eigh(centred @ centred.T if is_wide else centred.T @ centred)
    leading, vectors = np.maximum(eigenvalues[::-1][:2], 0), vectors[:, ::-1][:, :2]
    scores = np.zeros((len(centred), 2))  # a single feature has no second component
    scores[:, : len(leading)] = vectors * np.sqrt(leading) if is_wide else centred @ vectors
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), [0, 1]])  # the same picture on every machine
    first, second = (scores**2).sum(axis=0) / ((centred**2).sum() or 1)
    frame = pd.DataFrame(scores, index=dataset.features.index, columns=["PC1", "PC2"])
    return Components(frame, (float(first), float(second)), centred.shape[1])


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
