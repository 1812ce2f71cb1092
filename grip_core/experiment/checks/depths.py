"""Libraries with too few reads, and a depth that goes with the design."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.study import StudyData

SHALLOWEST = 0.1  # of the median depth; a library below it has probably failed


def shallow_concerns(study: StudyData) -> Iterator[Concern]:
    if study.depths is None:
        return
    shares = study.depths / np.median(study.depths)
    if samples := study.ids(rows := np.flatnonzero(shares < SHALLOWEST)):
        evidence, scores = {"shares_of_median": tuple(shares[rows].tolist())}, study.by_sample(study.depths)
        yield Concern("shallow", "warning", samples, None, evidence, (Remedy("leave out", samples),), scores)


def depth_concerns(study: StudyData, is_corrected: bool) -> Iterator[Concern]:
    """If the depth differs both clearly and by enough to matter: between cells, or over two SDs of a number."""
    if study.depths is None or np.ptp(study.depths) == 0:
        return
    series = [values for values in study.design_columns.T if np.ptp(values) > 0]
    tests = len(series) - 1 if study.cells.max() == 1 else len(series)  # two cells are one comparison
    logs, dof, folds = np.log(study.depths), len(study.depths) - 2, []
    for values in series:
        correlation = np.corrcoef(values, logs)[0, 1]
        t = abs(correlation) * np.sqrt(dof / max(1 - correlation**2, 1e-12))
        pvalue = 2 * stdtr(dof, -t) * tests
        span = np.ptp(values) if len(np.unique(values)) == 2 else 2 * values.std()
        fold = np.exp(abs(correlation) * logs.std() / values.std() * span)
        if (pvalue < 0.01 and fold >= 1.25) or (pvalue < 0.05 and fold >= 2):
            folds.append(float(fold))
    if folds:
        evidence, scores = {"fold": max(folds), "is_corrected": is_corrected}, study.by_sample(study.depths)
        is_minor = is_corrected and max(folds) < 2
        yield Concern("depth", "note" if is_minor else "warning", evidence=evidence, scores=scores)
