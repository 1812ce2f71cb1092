"""`grip_check`: its arguments, and the order of the checks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_sheet, as_vector, column_names
from grip_core.experiment.checks.concerns import KINDS, Concern
from grip_core.experiment.checks.depths import depth_concerns, shallow_concerns
from grip_core.experiment.checks.labels import label_concerns
from grip_core.experiment.checks.neighbours import copy_concerns, find_neighbours, outlier_concerns, replicate_concerns
from grip_core.experiment.checks.result import SampleCheck
from grip_core.experiment.checks.sex import sex_concerns
from grip_core.experiment.checks.study import StudyData
from grip_core.experiment.checks.variables import leading_variable, variable_concerns
from grip_core.experiment.features import as_matrix
from grip_core.experiment.scale import FEWEST_GENES, find_scale
from grip_core.wording import listing, quoted

_FEWEST_SAMPLES = 3


def grip_check(
    features: Any,
    samples: pd.DataFrame | None = None,
    *,
    design: Sequence[str] | str = (),
    covariates: Sequence[str] | str = (),
    clusters: str | None = None,
    outcomes: pd.DataFrame | pd.Series | None = None,
    depths: Any = None,
    depth_is_corrected: bool = True,
) -> SampleCheck:
    """Look for mislabelled, failed and repeated samples, and for variables that the analysis should allow for.

    Parameters
    ----------
    features : DataFrame or array
        Samples × features, prepared as for a test. Values that look unlogged are logged for the checks.
    samples : DataFrame, optional
        What is known of the samples, with the features' index.
    design, covariates, clusters : str or sequence of str, optional
        Columns of `samples`. Labels, pairs, clusters and batches are judged against the design. With no design,
        only the labels of the variable that explains most of the data are checked.
    outcomes : DataFrame or Series, optional
        Numbers that are studied in place of a design, such as a dose, or a survival time and its event.
    depths : array, optional
        Each sample's total of reads.
    depth_is_corrected : bool
        Whether the preparation has allowed for those.

    Returns
    -------
    SampleCheck

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> is_treated = np.array([0, 0, 0, 1, 0, 1, 1, 1])
    >>> values = rng.normal(size=(8, 500)) + np.outer(is_treated, rng.normal(0, 3, 500))
    >>> sheet = pd.DataFrame({"drug": ["no"] * 4 + ["yes"] * 4}, index=list("abcdefgh"))
    >>> grip_check(pd.DataFrame(values, sheet.index), sheet, design=["drug"]).suspects
    ('d', 'e')
    """
    values, index, names = as_matrix(features, _FEWEST_SAMPLES)
    if not np.isfinite(values).all():
        raise InputError("The features must hold no missing or infinite values: prepare them first.")
    sheet = _aligned("The table of samples", pd.DataFrame(index=index) if samples is None else samples, index)
    numbers = _aligned("The outcome", sheet[[]] if outcomes is None else outcomes, index).set_axis(sheet.index)
    design, covariates = _columns(sheet, "design", design), _columns(sheet, "covariates", covariates)
    column_names(sheet, "clusters", clusters)
    for name in design:
        if len(lacking := sheet.index[sheet[name].isna()]):
            raise InputError(f"The design's variable {quoted(name)} has no value for {listing(lacking)}.")
    sizes = None if depths is None else as_vector("The depths", depths, index)
    if sizes is not None and sizes.min() <= 0:
        raise InputError("The depths must be above 0.")
    study = StudyData(_on_log_scale(values), names, sheet, design, covariates, clusters, numbers, sizes)
    concerns = [*_find_concerns(study), *depth_concerns(study, depth_is_corrected)]
    concerns.sort(key=lambda one: (one.severity != "warning", KINDS.index(one.kind), -one.evidence.get("share", 0)))
    return SampleCheck(tuple(concerns), study)


def _columns(sheet: pd.DataFrame, role: str, names: Sequence[str] | str) -> tuple[str, ...]:
    """The sheet's titles are text by now, even those that were numbers."""
    return tuple(column_names(sheet, role, names if isinstance(names, str) else list(map(str, names))))


def _aligned(label: str, table: Any, index: pd.Index) -> pd.DataFrame:
    table = as_sheet(label, table, index).rename(columns=str)
    ids = (table.index if isinstance(index, pd.RangeIndex) else index).astype(str)
    for what, names in (("samples", ids), ("variables", table.columns)):
        if not names.is_unique:
            raise InputError(f"Several {what} have the same name: {listing(names[names.duplicated()].unique())}.")
    return table.set_axis(ids).infer_objects()


def _on_log_scale(values: Floats) -> Floats:
    """Among unlogged values, a few large features would decide everything, and every deep sample lie far out."""
    if values.shape[1] < FEWEST_GENES or find_scale(values.T) is None:
        return values
    logs = np.maximum(values, 0)
    totals = np.maximum(logs.sum(axis=1, keepdims=True), 1)
    logs *= np.median(totals) / totals
    return np.log2(logs + 1, out=logs)


def _find_concerns(study: StudyData) -> list[Concern]:
    """Each check runs without the samples that would mislead it."""

    def without(samples: Iterable[str], rows: Integers) -> Integers:
        kept = rows[~study.sheet.index[rows].isin(list(samples))]
        return kept if len(kept) >= _FEWEST_SAMPLES else rows

    def named(concerns: list[Concern]) -> list[str]:
        return [sample for concern in concerns for sample in concern.samples]

    failed, has_many = list(shallow_concerns(study)), study.values.shape[1] >= FEWEST_GENES
    usable, repeats = without(named(failed), np.arange(len(study.values))), []
    extra: list[str] = []  # the samples that only repeat another
    if has_many:
        near = find_neighbours(study, usable)
        for check in (copy_concerns, replicate_concerns):
            for concern in check(study, near):
                repeats.append(concern)
                extra += [sample for group in concern.evidence["groups"] for sample in group[1:]]
                near = find_neighbours(study, without(extra, near.rows))
        failed += outlier_concerns(study, near)
        usable = without(named(failed), usable)
    wrong = list(sex_concerns(study, usable))
    labelled = study
    if has_many and not study.has_design and (leading := leading_variable(study)):
        labelled = replace(study, design=(leading,))
    if has_many and labelled.design:
        known = named([concern for concern in wrong if concern.variable in labelled.design])
        wrong += label_concerns(labelled, without(known, usable))
    said = {concern.variable for concern in repeats}
    independent = without([*named(wrong), *extra], usable)
    others = [one for one in variable_concerns(study, independent) if one.variable not in said]
    return [*failed, *repeats, *wrong, *others]
