"""The feature matrix, checked and standardised once for any number of groups."""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.errors import InputError
from grip_core.experiment.arguments import CONSTANT, as_covariates, is_number_type
from grip_core.experiment.scale import warn_of_raw_counts
from grip_core.experiment.spectrum import Eigen
from grip_core.wording import listing

FEWEST_SAMPLES = 8
FEWEST_TO_EXPLAIN = 4
FEWEST_DEGREES_OF_FREEDOM = 5
# A vector that keeps less than this share of its length after a projection lay in what was projected out.
VANISHED = 1e-7
NOUN = "noun"  # the key of a table's `attrs` that says what to call its features, if they aren't genes
CHUNK_ENTRIES = 2**15  # small enough to stay in the processor's cache


def project_out(rows: Floats, basis: Floats) -> Floats:
    """Remove the span of `basis` (orthonormal columns) from each row, in place; return each row's remaining size."""
    sizes, chunk = np.empty(len(rows)), max(CHUNK_ENTRIES // rows.shape[1], 64)
    across = np.ascontiguousarray(basis.T)
    for start in range(0, len(rows), chunk):
        part = rows[start : start + chunk]
        part -= np.dot(np.dot(part, basis), across)
        sizes[start : start + chunk] = root_mean_square(part)
    return sizes


def standardise(rows: Floats, basis: Floats) -> NDArray[np.bool_]:
    """Project `basis` out of rows of unit size and rescale them, in place. Those that vanish become 0, and False."""
    sizes = project_out(rows, basis)
    kept = sizes > VANISHED
    rows *= np.divide(1.0, sizes, out=np.zeros_like(sizes), where=kept)[:, None]
    return kept


class SampleBasis(NamedTuple):
    """All that coding an outcome needs of `Features`, for those who shouldn't keep the matrix alive."""

    samples: pd.Index
    forced: Floats


class Scaling(NamedTuple):
    """What standardising took out of some features."""

    forced: Floats
    weights: Floats
    coefficients: Floats  # on `forced`
    scales: Floats

    def restore(self, columns: Floats) -> Floats:
        """Samples × features in the caller's units, exact to rounding."""
        values = columns.T * self.scales
        values += self.forced @ self.coefficients
        values /= self.weights[:, None]
        values[np.abs(values) <= CONSTANT * self.scales] = 0.0  # or rounding would make a run of zeros vary
        return values


class Features:
    """`values` is samples × features as given. `columns` has a row for each feature: centred, free of the covariates
    and of unit variance, or zero where nothing is left. `forced` spans the intercept and covariates, orthonormally.

    `values` may be the caller's own array. Whatever reads it after the call has returned must copy the columns that it
    needs, or call `detach`.
    """

    fewest_samples, fewest_dof = FEWEST_SAMPLES, FEWEST_DEGREES_OF_FREEDOM

    def __init__(self, features: Any, covariates: Any = None) -> None:
        self._given, self.samples, self.names = as_matrix(features, self.fewest_samples)
        self.n_samples, self.count = self._given.shape
        self.noun: str = getattr(features, "attrs", {}).get(NOUN, "gene")
        warn_of_raw_counts(self._given)
        self.weights = np.ones(self.n_samples)  # by which a subclass has multiplied the samples
        self._scaling: Scaling | None = None
        self.notes: list[str] = []
        self.covariate_names: list[Any] = []  # of the columns of `forced` after the first
        self.forced = self._forced_basis(covariates)
        self.columns = np.array(self._given.T, order="C")
        self.constant = self._centre_and_scale()
        self.usable = standardise(self.columns, self.forced) if self.forced.shape[1] > 1 else ~self.constant
        self.spectrum: Eigen | None = None  # of WWᵀ, once `share_spectrum` has been called

    @property
    def values(self) -> Floats:
        """Once detached, each use rebuilds the whole matrix."""
        return self._given if self._scaling is None else self._scaling.restore(self.columns)

    def scaling(self, positions: Integers | slice = slice(None)) -> Scaling:
        whole = self._scaling
        if whole is None:
            scales = np.einsum("ij,ji,i->j", self._given, self.columns, self.weights) / self.n_samples
            whole = Scaling(self.forced, self.weights, (self.forced.T * self.weights) @ self._given, scales)
        return whole._replace(coefficients=whole.coefficients[:, positions], scales=whole.scales[positions])

    def detach(self) -> Self:
        """Let go of the caller's array without copying it: `values` then comes from `columns`."""
        self._scaling, self._given = self.scaling(), np.empty((0, 0))
        return self

    @cached_property
    def gram(self) -> Floats:
        """WWᵀ, samples × samples."""
        return self.columns.T @ self.columns

    @cached_property
    def sample_noise(self) -> Floats:
        """Each sample's mean square over all the features, given the covariates."""
        return np.einsum("ji,ji->i", self.columns, self.columns) / self.count

    def share_spectrum(self) -> Eigen:
        """Decompose WWᵀ, so that each of many groups need only be taken out of it."""
        if self.spectrum is None:
            columns = self.columns if self.usable.all() else self.columns[self.usable]
            self.spectrum = Eigen.of_columns(columns) if len(columns) < self.n_samples else Eigen.of_gram(self.gram)
        return self.spectrum

    def left_out_notes(self) -> tuple[str, ...]:
        if self.usable.all():
            return tuple(self.notes)
        unusable = listing(self.names[~self.usable])
        return (*self.notes, f"Features that are constant, or that the covariates repeat, were left out: {unusable}.")

    def require_testable(self, group: Integers) -> None:
        if (constant := group[self.constant[group]]).size:
            raise InputError(
                f"A constant feature can't be tested: take {listing(self.names[constant])} out of the group."
            )
        if (repeated := group[~self.usable[group]]).size:
            raise InputError(
                f"The covariates repeat {listing(self.names[repeated])}, so there is nothing left to test."
            )

    def others(self, group: Integers) -> Integers:
        """The positions of X: the usable features outside the group."""
        outside = self.usable.copy()
        outside[group] = False
        return np.flatnonzero(outside)

    def _centre_and_scale(self) -> NDArray[np.bool_]:
        with np.errstate(invalid="ignore", over="ignore"):
            means = self.columns.mean(axis=1)
            self.columns -= means[:, None]
            sizes = root_mean_square(self.columns)
        if (bad := np.flatnonzero(~np.isfinite(sizes))).size:
            sample = self.samples[np.argmax(np.nan_to_num(np.abs(self._given[:, bad[0]]), nan=np.inf))]
            raise InputError(
                f"Feature {listing(self.names[bad])} holds a missing (NaN), infinite or enormous value, "
                f"first for sample '{sample}'."
            )
        constant = sizes <= CONSTANT * np.abs(means)
        self.columns *= np.divide(1.0, sizes, out=np.zeros_like(sizes), where=~constant)[:, None]
        return constant

    def _forced_basis(self, covariates: Any) -> Floats:
        n = self.n_samples
        basis = np.full((n, 1), n**-0.5)
        if covariates is None:
            return basis
        for name, column in as_covariates(covariates, self.samples).items():
            values = column.to_numpy()
            varies = values.std() > CONSTANT * np.abs(values).max()
            row = ((values - values.mean()) / (values.std() if varies else np.inf))[None]
            if standardise(row, basis)[0]:
                standardise(row, basis)  # twice, for orthogonality to rounding
                basis = np.column_stack([basis, row[0] / np.sqrt(n)])
                self.covariate_names.append(name)
            else:
                self.notes.append(f"The covariate '{name}' is constant or repeats the others, and was left out.")
            if n - basis.shape[1] < self.fewest_dof:
                raise InputError(f"There are too few samples ({n}) for so many covariates and their categories.")
        return basis


def check_sample_count(count: int, fewest: int = FEWEST_SAMPLES) -> None:
    if count >= fewest:
        return
    problem = f"There are too few samples: {count}, where the test needs at least {fewest}."
    instead = " Explain can still say which genes and sets go up and down, but nothing can check it on so few."
    raise InputError(problem + instead if count >= FEWEST_TO_EXPLAIN else problem)


def as_matrix(features: Any, fewest: int) -> tuple[Floats, pd.Index, pd.Index]:
    framed = isinstance(features, pd.DataFrame)
    if framed and not all(is_number_type(dtype) for dtype in set(features.dtypes)):
        features = features.infer_objects()
        if text := [name for name, dtype in features.dtypes.items() if not is_number_type(dtype)]:
            raise InputError(f"The features must be numbers, but {listing(text)} holds something else.")
    if hasattr(features, "toarray"):
        features = features.toarray()
    if np.ma.isMaskedArray(features):
        features = np.ma.filled(features.astype(float), np.nan)
    try:
        values = np.asarray(features.astype(float) if framed and _is_nullable(features) else features, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The features must be a table of numbers ({error}).") from None
    if values.ndim != 2 or values.shape[1] == 0:
        raise InputError(f"The features must be a table of samples × features, but their shape is {values.shape}.")
    check_sample_count(len(values), fewest)
    if framed:
        return values, features.index.copy(deep=True), features.columns.copy(deep=True)
    return values, pd.RangeIndex(values.shape[0]), pd.RangeIndex(values.shape[1])


def _is_nullable(frame: pd.DataFrame) -> bool:
    return any(not isinstance(dtype, np.dtype) for dtype in set(frame.dtypes))
