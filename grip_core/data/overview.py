"""Summaries for a first look at a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grip_core.data.dataset import Dataset

_BLOCK_FEATURES = 1024


@dataclass(frozen=True, eq=False)
class Components:
    """Each sample's place on the first two principal components, and the share of the variance that each explains."""

    scores: pd.DataFrame
    explained: tuple[float, float]
    n_features: int


def principal_components(dataset: Dataset, most_variable: int = 2000) -> Components:
    """From the most variable features, centred but not scaled."""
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


def group_correlations(dataset: Dataset, group: Sequence[str]) -> pd.DataFrame:
    """Pearson correlations inside a group, ordered so that alike features are neighbours."""
    correlations = dataset.features[list(group)].corr()
    if len(group) < 3:
        return correlations
    vectors = np.linalg.eigh(correlations.fillna(0).to_numpy())[1]
    order = np.argsort(np.arctan2(vectors[:, -2], vectors[:, -1]), kind="stable")
    return correlations.iloc[order, order]
