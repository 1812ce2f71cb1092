"""The steps from a file's values to the matrix that is tested. Each says what it did.

None sees which sample has which outcome, so none can bias a test.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.data import intensities, quality
from grip_core.data.counts import (
    MIN_COUNT,
    Normalisation,
    common_depth,
    is_expressed,
    samples_needed,
    take_logs,
    tmm_factors,
)
from grip_core.data.log import Log
from grip_core.data.samples.selection import Selection
from grip_core.data.vocabulary import positions_of
from grip_core.errors import InputError
from grip_core.experiment.scale import FEWEST_GENES
from grip_core.experiment.survival import Survival
from grip_core.options import AUTO
from grip_core.options.data import Preparation
from grip_core.wording import counted, listing, quoted

# Gives the outcome of the samples at some positions, as series of numbers: one for each class, if there are several.
Outcomes = Callable[[np.ndarray], Sequence[np.ndarray]]

_OF_COUNTS = ("counts", "log-cpm")
_BLOCK_VALUES = 1_000_000
_MOST_SAMPLES_HURT_BY_Z_SCORES = 50
_FEWEST_SAMPLES_FOR_LONE_VALUES = 10
_MERGED_BY = {
    "mean": "their mean",
    "sum": "their sum",
    "highest-mean": "keeping the one with the highest mean",
    "most-variable": "keeping the most variable",
    "first": "keeping the first",
}


@dataclass
class WorkingMatrix:
    """Features × samples, changed in place so that a large matrix is held once."""

    values: np.ndarray
    names: list[str]
    log: Log
    filled: dict[str, np.ndarray] = field(default_factory=dict)  # by feature, a mask of the samples
    depths: np.ndarray | None = None  # of the samples, once they are prepared, where their totals mean anything

    def filled_table(self, samples: pd.Index) -> pd.DataFrame | None:
        names = [name for name in self.names if name in self.filled]
        return pd.DataFrame(np.array([self.filled[name] for name in names]).T, samples, names) if names else None

    def each(self, summary: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A summary of each feature, block by block to keep the temporary arrays small."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a feature may be missing throughout
            return np.concatenate([summary(block) for block in self.blocks()])

    def blocks(self) -> list[np.ndarray]:
        return np.array_split(self.values, min(self.values.size // _BLOCK_VALUES + 1, len(self.values)))

    def keep(self, wanted: np.ndarray) -> None:
        rows = np.flatnonzero(wanted)
        for new, old in enumerate(rows):
            if new != old:
                self.values[new] = self.values[old]
        self.values = self.values[: len(rows)]
        self.names = [self.names[row] for row in rows]

    def drop(self, unwanted: np.ndarray, which: str) -> None:
        """`which` completes "Left out 3 features ..."."""
        gone = [self.names[row] for row in np.flatnonzero(unwanted)]
        if len(gone) == len(self.names):
            raise InputError(f"No feature remains after leaving out those {which}.")
        if gone:
            self.log.step(f"left out {counted(len(gone), 'feature')} {which}", listing(gone, 3))
            self.log.dropped |= dict.fromkeys(gone, f"it was left out with the features {which}")
            self.keep(~unwanted)


def settled(preparation: Preparation, values: np.ndarray, scale: str | None, surely_counts: bool) -> Preparation:
    """The preparation, with each choice that was left to the data made from the file's values."""
    transform, normalise, missing = preparation.transform, preparation.normalise, preparation.missing
    if transform == AUTO:
        are_counts = surely_counts and len(values) >= FEWEST_GENES and np.fmin.reduce(values, axis=None) >= 0
        transform = "counts" if are_counts and normalise != "median" else "log2" if scale else "none"
    if normalise == AUTO:
        part = intensities.some_features(values)
        logged = part if transform == "none" else np.log2(np.maximum(part, 0) + np.any(part <= 0))
        is_logged = transform == "log2" or (transform == "none" and scale is None)
        normalise = "median" if is_logged and intensities.uneven_levels_of(logged) else "none"
    if missing == AUTO:
        is_open = preparation.max_missing == Preparation.max_missing and transform not in _OF_COUNTS
        missing = "low" if is_open and intensities.go_missing_when_low(values) else "median"
    return replace(preparation, transform=transform, normalise=normalise, missing=missing)


def prepare(
    features: WorkingMatrix, selection: Selection, preparation: Preparation, scale: str | None, outcome: Outcomes
) -> Normalisation | None:
    """Prepare the features in place as a `settled` preparation says, and record the steps and doubts in their log."""
    transform, normalisation = preparation.transform, None
    _leave_out_samples(features, selection, _missing_by_sample(features) == len(features.names), "with no values")
    features.log.warnings += quality.scale_warnings(features.values, transform, scale)
    if intensities.are_z_scores(features.values):
        is_small = len(selection.ids) <= _MOST_SAMPLES_HURT_BY_Z_SCORES
        (features.log.warnings if is_small else features.log.notes).append(intensities.z_scores())
    if scale == "counts" and transform in ("log2", "log-cpm"):
        features.log.notes.append('If the values are read counts, the transform "counts" (--counts) corrects more.')
    # Taken before any feature is merged or left out, so that filters don't change the other features.
    has_sizes = transform in _OF_COUNTS
    totals = _library_sizes(features, selection) if has_sizes else _unlogged_totals(features, scale)
    depths = pd.Series(totals, selection.positions) if len(totals) else None

    _merge_duplicates(features, preparation.duplicates, has_sizes)
    features.log.warnings += quality.repeat_warnings(features.each(quality.fingerprints), features.names)
    _drop_missing_features(features, preparation, outcome(selection.positions))
    if transform == "counts":
        group = _smallest_group(outcome(selection.positions), len(totals), preparation.min_expressed_share)
        normalisation = _normalise_counts(features, selection, preparation, totals, group)
        depths = normalisation.depths.set_axis(selection.positions)
    else:
        _drop_constant(features)
        if transform == "log-cpm":
            features.values *= 1e6 / totals
        _filter_by_expression(features, preparation)
        _take_logarithm(features, preparation)
    if preparation.normalise == "median":
        _even_out_levels(features, is_logged=scale is None or transform != "none")
        depths = depths if has_sizes else None  # The totals no longer say anything of the values.
    elif scale is None and transform == "none":
        _warn_of_uneven_levels(features, outcome(selection.positions))
    _impute(features, selection, preparation.missing)
    _drop_constant(features)
    _drop_lone_values(features)
    _keep_most_variable(features, preparation.most_variable)

    features.depths = None if depths is None else depths.loc[selection.positions].to_numpy()
    return normalisation


def prepare_counts(counts: pd.DataFrame, outcome: Any = None) -> tuple[pd.DataFrame, Normalisation]:
    """Prepare RNA-seq counts that are already in memory, as `Preparation(transform="counts")` does.

    Parameters
    ----------
    counts : DataFrame
        Samples × genes. The counts may have decimals, and are not changed.
    outcome : array, optional
        The samples' classes. Only the size of the smallest is used: a gene must be expressed in about that many
        samples. Without classes, it must be in about a fifth of them.

    Returns
    -------
    features : DataFrame
        Log2 counts per million, for the genes that are not too low.
    normalisation : Normalisation

    Examples
    --------
    >>> table = pd.DataFrame({"A": [100, 210, 95, 180], "B": [900, 1790, 905, 1820], "low": [0, 1, 2, 0]})
    >>> features, done = prepare_counts(table, ["ctrl", "ctrl", "case", "case"])
    >>> features.columns.tolist(), done.dropped
    (['A', 'B'], ('low',))
    """
    try:
        table = pd.DataFrame(counts)
        values = np.array(table.to_numpy(float).T, order="C")
    except (TypeError, ValueError):
        raise InputError("The counts must be a table of numbers, with a row for each sample.") from None
    if not values.size or not np.isfinite(values).all():
        raise InputError("The counts must not be empty, or hold missing or infinite values.")
    if outcome is not None and len(outcome) != len(table):
        raise InputError(f"The outcome needs one value for each of the {len(table):,} samples, which are the rows.")
    labels = pd.Series(np.arange(len(table)) if outcome is None or isinstance(outcome, Survival) else outcome)
    has_classes = labels.nunique() == 2 or not pd.api.types.is_numeric_dtype(labels)
    series = list(pd.get_dummies(labels.astype(str)).to_numpy().T) if has_classes else [labels.to_numpy()]
    features = WorkingMatrix(values, table.columns.tolist(), Log())
    selection = Selection(table.index.tolist(), features.log)
    totals = _library_sizes(features, selection)
    group = _smallest_group(series, len(table), Preparation.min_expressed_share)
    normalisation = _normalise_counts(features, selection, Preparation(), totals, group)
    if features.log.left_out:
        raise InputError(f"The samples {listing(features.log.left_out)} have no counts: leave them out.")
    return pd.DataFrame(features.values.T, table.index, features.names), normalisation


def _missing_by_sample(features: WorkingMatrix) -> np.ndarray:
    return np.sum([np.isnan(block).sum(axis=0) for block in features.blocks()], axis=0)


def _leave_out_samples(features: WorkingMatrix, selection: Selection, unwanted: np.ndarray, why: str) -> None:
    if unwanted.any():
        selection.leave_out(unwanted, why)
        features.values = np.ascontiguousarray(features.values[:, ~unwanted])


def _totals(features: WorkingMatrix) -> np.ndarray:
    return np.sum([np.nansum(block, axis=0) for block in features.blocks()], axis=0)


def _unlogged_totals(features: WorkingMatrix, scale: str | None) -> np.ndarray:
    """Empty unless they can stand for the samples' depths."""
    is_meaningful = scale is not None and len(features.names) >= FEWEST_GENES
    return totals if is_meaningful and (totals := _totals(features)).min() > 0 else np.empty(0)


def _library_sizes(features: WorkingMatrix, selection: Selection) -> np.ndarray:
    """Each sample's total count. A sample that has none is left out."""
    lowest = features.each(lambda block: np.fmin.reduce(block, axis=1))
    if np.any(lowest < 0):
        row = int(np.nanargmin(lowest))
        raise InputError(
            f"Counts can't be negative, but {quoted(features.names[row])} has the negative value {lowest[row]:g}."
        )
    sizes = _totals(features)
    _leave_out_samples(features, selection, sizes == 0, "with no counts")
    return sizes[sizes > 0]


def _smallest_group(outcomes: Sequence[np.ndarray], n_samples: int, share: float) -> float:
    """The size of the smallest class, which no permutation changes; or, with no classes, a share of the samples."""
    sizes = [np.unique(values, return_counts=True)[1] for values in outcomes]
    if sizes and all(len(classes) == 2 for classes in sizes):
        return min(classes.min() for classes in sizes)
    return max(share * n_samples, 2)


def _normalise_counts(
    features: WorkingMatrix, selection: Selection, preparation: Preparation, totals: np.ndarray, smallest_group: float
) -> Normalisation:
    genes = features.names
    if preparation.min_expression is None:
        min_cpm, min_samples = MIN_COUNT * 1e6 / np.median(totals), samples_needed(smallest_group)
        is_kept = features.each(lambda block: is_expressed(block, totals, min_samples))
    else:
        min_cpm = preparation.min_expression
        min_samples = max(int(np.ceil(preparation.min_expressed_share * len(totals) - 1e-9)), 1)
        is_kept = features.each(lambda block: (block * (1e6 / totals) >= min_cpm).sum(axis=1)) >= min_samples
    features.drop(~is_kept, f"that reach {min_cpm:,.4g} CPM in fewer than {counted(min_samples, 'sample')}")
    if len(features.names) < FEWEST_GENES:
        features.log.warnings.append(quality.few_genes(len(features.names)))
    sizes = _library_sizes(features, selection)
    factors = tmm_factors(features.values, sizes)
    depth = common_depth(sizes * factors)
    take_logs(features.values, sizes * factors, depth)
    features.log.steps.append("normalised the counts by TMM, and took log2 counts per million")
    features.log.for_methods[features.log.steps[-1]] = ""  # The methods describe the `Normalisation`, with its source.
    return Normalisation(
        library_sizes=pd.Series(sizes, selection.ids, name="library size"),
        factors=pd.Series(factors, selection.ids, name="TMM factor"),
        dropped=tuple(genes[row] for row in np.flatnonzero(~is_kept)),
        min_cpm=float(min_cpm),
        min_samples=min_samples,
        common_depth=depth,
    )


def _merge_duplicates(features: WorkingMatrix, rule: str, are_counts: bool) -> None:
    repeated = {name: rows for name, rows in positions_of(features.names).items() if len(rows) > 1}
    if not repeated:
        return
    if rule == AUTO:
        rule = "sum" if are_counts else "mean"
    elif rule == "mean" and are_counts:
        features.log.warnings.append(intensities.averaged_counts(len(repeated)))
    wanted = np.ones(len(features.names), bool)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # missing in every copy stays missing
        for rows in repeated.values():
            features.values[rows[0]] = _merge(features.values[rows], rule)
            wanted[rows[1:]] = False
    merged = f"merged {sum(map(len, repeated.values())):,} features that share {counted(len(repeated), 'name')}"
    features.log.steps.append(f"{merged} ({listing(repeated, 3)}), by {_MERGED_BY[rule]}")
    features.log.for_methods[features.log.steps[-1]] = f"{merged}, by {_MERGED_BY[rule]}"
    features.keep(wanted)


def _merge(copies: np.ndarray, rule: str) -> np.ndarray:
    if rule == "first":
        return copies[0]
    if rule in ("mean", "sum"):
        # Copies differ in level, so a mean of only those present would jump; the result is missing instead.
        present = copies[np.isfinite(copies).any(axis=1)] if np.isfinite(copies).any() else copies
        return present.mean(axis=0) if rule == "mean" else present.sum(axis=0)
    score = np.nanmean(copies, axis=1) if rule == "highest-mean" else np.nanvar(copies, axis=1)
    return copies[np.argmax(np.nan_to_num(score, nan=-np.inf))]


def _drop_missing_features(features: WorkingMatrix, preparation: Preparation, outcomes: Sequence[np.ndarray]) -> None:
    share, n = features.each(lambda block: np.isnan(block).mean(axis=1)), features.values.shape[1]
    if not share.any():
        return
    if preparation.missing != "low":
        _warn_of_telling_gaps(features, outcomes)
    if preparation.missing == "low":
        needed = max(int(np.ceil(_smallest_group(outcomes, n, preparation.min_expressed_share) - 1e-9)), 2)
        features.drop(np.rint((1 - share) * n) < needed, f"measured in fewer than {needed:,} samples")
    elif preparation.missing == "drop-features" or preparation.max_missing == 0:
        features.drop(share > 0, "with a missing value")
    else:
        which = f"missing in more than {100 * preparation.max_missing:g}% of the samples"
        features.drop((share > preparation.max_missing) | (share == 1), which)


def _warn_of_telling_gaps(features: WorkingMatrix, outcomes: Sequence[np.ndarray]) -> None:
    are_low = intensities.go_missing_when_low(features.values)
    rows = np.flatnonzero(features.each(lambda block: intensities.all_or_none(np.isnan(block), outcomes)))
    if len(rows):
        highest = rows[np.argsort(-np.nanmean(features.values[rows], axis=1), kind="stable")[:3]]
        names = tuple(features.names[row] for row in highest)
        features.log.warnings.append(intensities.seen_in_one_group(len(rows), names, are_low))
    elif are_low:
        features.log.warnings.append(intensities.low_values_missing())


def _even_out_levels(features: WorkingMatrix, is_logged: bool) -> None:
    if not is_logged:
        raise InputError("Levels are evened out on the log scale, and these values look unlogged: choose log2.")
    if (levels := intensities.find_levels(features.values)) is None:
        raise InputError("The samples' levels can't be evened out, since hardly any feature is measured in them all.")
    if len(features.names) < FEWEST_GENES:
        features.log.warnings.append(
            f"Evening out the levels takes most features to be unchanged, and there are only {len(features.names)}."
        )
    features.values -= levels.shifts
    features.log.steps.append(
        "evened out the samples' levels by their median log ratio to the features' means, which moved them by up to "
        f"{np.abs(levels.shifts).max():.2g}"
    )


def _warn_of_uneven_levels(features: WorkingMatrix, outcomes: Sequence[np.ndarray]) -> None:
    levels = intensities.uneven_levels_of(features.values)
    if levels and (not outcomes or any(map(levels.follow, outcomes))):
        features.log.warnings.append(intensities.uneven_levels(float(2 ** min(np.ptp(levels.shifts), 30))))


def _drop_constant(features: WorkingMatrix) -> None:
    is_constant = features.each(lambda block: np.fmax.reduce(block, axis=1) == np.fmin.reduce(block, axis=1))
    features.drop(is_constant, "with the same value in every sample")


def _drop_lone_values(features: WorkingMatrix) -> None:
    """A feature seen in one sample only marks that sample, and is an exact copy of every other that does."""
    n = features.values.shape[1]

    def most_alike(block: np.ndarray) -> np.ndarray:
        return np.maximum(*((block == block[:, [sample]]).sum(axis=1) for sample in (0, 1)))

    if n >= _FEWEST_SAMPLES_FOR_LONE_VALUES:
        features.drop(features.each(most_alike) == n - 1, "with the same value in all samples but one")


def _filter_by_expression(features: WorkingMatrix, preparation: Preparation) -> None:
    level, share = preparation.min_expression, preparation.min_expressed_share
    if level is not None:
        reached = features.each(lambda block: (block >= level).mean(axis=1))
        unit = " CPM" if preparation.transform == "log-cpm" else ""
        which = f"that reach {level:g}{unit} in " + (
            f"fewer than {100 * share:g}% of the samples" if share else "no sample"
        )
        features.drop((reached < share) | (reached == 0), which)


def _take_logarithm(features: WorkingMatrix, preparation: Preparation) -> None:
    if preparation.transform == "none":
        return
    values, floor = features.values, preparation.log_floor
    lowest = np.fmin.reduce(values, axis=None)
    below = int(features.each(lambda block: (block < (floor or 0)).sum(axis=1)).sum())
    raised = f", after raising {counted(below, 'value')} ({below / values.size:.1%}) to {floor or 0:g}" if below else ""
    np.maximum(values, floor or 0, out=values)
    if preparation.transform == "log-cpm":
        values += 1
        step = "turned the counts into log2(counts per million + 1)"
    elif floor is None and lowest <= 0:
        values += 1
        step = f"took log2(x + 1) of every feature{raised}"
    else:
        step = f"took log2(x) of every feature{raised}"
    np.log2(values, out=values)
    features.log.steps.append(step)


def _impute(features: WorkingMatrix, selection: Selection, rule: str) -> None:
    by_sample = _missing_by_sample(features)
    if not by_sample.any():
        return
    if rule == "drop-samples":
        _leave_out_samples(features, selection, by_sample > 0, "with a missing feature")
        return
    rows = np.flatnonzero(features.each(lambda block: np.isnan(block).any(axis=1)))
    if rule == "low" and (is_empty := by_sample == len(features.names)).any():
        _leave_out_samples(features, selection, is_empty, "with none of the features that remain")
        _impute(features, selection, rule)
        return
    lows = np.nanpercentile(features.values, intensities.LOW_PERCENTILE, axis=0) if rule == "low" else None
    for row in rows:
        values = features.values[row]
        is_missing = features.filled[features.names[row]] = np.isnan(values)
        if lows is not None:
            values[is_missing] = lows[is_missing]
        else:
            values[is_missing] = np.median(values[~is_missing]) if rule == "median" else values[~is_missing].mean()
    share = by_sample.sum() / features.values.size
    features.log.steps.append(
        f"replaced {counted(int(by_sample.sum()), 'missing value')} ({share:.2%}) in {counted(len(rows), 'feature')} "
        + ("by the sample's lowest percentile" if rule == "low" else f"by the feature's {rule}")
    )
    # Where low values go missing, a whole group may rightly lack most features, as a pull-down's controls do.
    most = max(len(features.names) / 2, 2 * np.median(by_sample) if rule == "low" else 0)
    if sparse := [sample for sample, count in zip(selection.ids, by_sample, strict=True) if count > most]:
        features.log.warnings.append(
            f"Most values of {listing(sparse)} were missing and are filled in; consider leaving them out."
        )
    if share > 0.05:
        features.log.warnings.append(
            f"{share:.0%} of the values were missing and are filled in, which the p-values don't allow for."
        )


def _keep_most_variable(features: WorkingMatrix, count: int | None) -> None:
    if count is not None and count < len(features.names):
        ranking = np.argsort(-features.each(lambda block: block.var(axis=1)), kind="stable")
        unwanted = np.ones(len(ranking), bool)
        unwanted[ranking[:count]] = False
        features.drop(unwanted, f"outside the {count:,} most variable")
