"""Doubts about loaded data: the matrix's scale, repeated features, and the checks of its samples."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.data.dataset import Dataset, PreparedData
from grip_core.experiment.checks import SampleCheck, grip_check
from grip_core.experiment.scale import FEWEST_GENES, LARGEST_LOGGED_VALUE, are_shares, raw_counts
from grip_core.wording import caution, listing

_SAMPLES_TRIED, _FEWEST_DISTINCT = 30, 10
_MOST_REPEATS, _FEWEST_REPEATS = 0.2, 10


@caution
def unlogged() -> str:
    return "The values look like unlogged intensities, TPM or FPKM, whose largest values can sway a test: choose log2."


@caution
def logged_twice(largest: float) -> str:
    return f"The largest value in the file is {largest:.3g}, so the values may have been logged twice."


@caution
def shares_not_counts() -> str:
    return (
        "Each sample adds up to a million, so the values are TPM or CPM and not counts, and the filter for low counts "
        "leaves out too many genes. Give the counts if you have them, or choose log2."
    )


@caution
def few_genes(genes: int) -> str:
    return (
        f"TMM takes most genes to be unchanged, and there are only {genes:,}. If they were chosen for their link with "
        "the outcome, give the whole matrix."
    )


@caution
def repeated_features(repeats: int, varying: int, features: tuple[str, ...]) -> str:
    return (
        f"Of {varying:,} varying features, {repeats:,} ({repeats / varying:.0%}) exactly repeat another, as "
        f"{listing(features)} do. The names may have slipped against the values when the file was made, so that a "
        "finding names the wrong genes: check the file against its source."
    )


def scale_warnings(values: Floats, transform: str, scale: str | None) -> Iterator[str]:
    """If the transform doesn't suit the file's values."""
    if transform == "none":
        if scale:
            yield raw_counts() if scale == "counts" else unlogged()
    elif (largest := np.fmax.reduce(values, axis=None)) <= LARGEST_LOGGED_VALUE / 2:
        yield logged_twice(float(largest))
    elif transform == "log2" and scale == "counts" and len(values) >= FEWEST_GENES:
        yield raw_counts()
    elif transform == "counts" and are_shares(values):
        yield shares_not_counts()


def fingerprints(values: Floats) -> Floats:
    """A number that only equal features share. It is NaN for one with few values, which can be equal by chance."""
    tried = np.sort(values[:, :: values.shape[1] // _SAMPLES_TRIED + 1], axis=1)
    is_varied = (np.diff(tried, axis=1) > 0).sum(axis=1) + 1 >= _FEWEST_DISTINCT
    return np.where(is_varied, np.nansum(values * np.sin(np.arange(1, values.shape[1] + 1)), axis=1), np.nan)


def repeat_warnings(prints: Floats, names: Sequence[str]) -> Iterator[str]:
    """Of the features' `fingerprints`. A few repeats are usual, where genes share a probe or their reads."""
    varied = prints[np.isfinite(prints)]
    distinct, sizes = np.unique(varied, return_counts=True)
    if (repeats := len(varied) - len(distinct)) >= max(_MOST_REPEATS * len(varied), _FEWEST_REPEATS):
        alike = np.flatnonzero(prints == distinct[sizes.argmax()])[:2]
        yield repeated_features(repeats, len(varied), tuple(names[row] for row in alike))


def check_samples(data: PreparedData, depths: Any = None, set_aside: Sequence[str] = ()) -> SampleCheck:
    """`grip_check`, with the roles that the data's variables have. Clusters are among the variables `set_aside`."""
    sheet, design, outcomes = data.variables, data.design, None
    if isinstance(data, Dataset) and not design:
        outcomes = data.outcome_table
        if outcomes.shape[1] == 1 and (data.outcome_classes or outcomes.iloc[:, 0].nunique() == 2):
            if data.outcome_name not in sheet:
                sheet = sheet.join(outcomes)
            design, outcomes = (data.outcome_name,), None
    patients = data.reading.patient_column if data.reading else None
    grouping = [name for name in set_aside if name in sheet and name not in design and not sheet[name].is_unique]
    return grip_check(
        data.features.set_axis(_with_other_ids(data), axis=1),
        sheet,
        design=design,
        covariates=data.covariate_names,
        clusters=patients if patients in grouping else next(iter(grouping), None),
        outcomes=outcomes,
        depths=depths,
        depth_is_corrected=data.normalisation is not None,
    )


def _with_other_ids(data: PreparedData) -> pd.Index:
    """So that the Y genes are found among probes, where the file gives their symbols. Descriptions are left out."""
    names = data.features.columns
    for cells in data.annotations.values():
        others = [str(cells.get(name, "")) for name in data.features.columns.tolist()]
        names = names + [f"|{other}" if " " not in other else "" for other in others]
    return names
