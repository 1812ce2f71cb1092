"""Features, an outcome and sample annotation, aligned and ready to test, with the account of how they were read."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from grip_core.data.counts import Normalisation
from grip_core.data.genes.matching import FeatureNames
from grip_core.data.genes.set_files import read_gene_sets
from grip_core.data.log import SurvivalPair
from grip_core.data.samples.outcome import describe_classes
from grip_core.errors import InputError
from grip_core.experiment.checks import SampleCheck
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.design import ASKED, Design
from grip_core.experiment.features import NOUN
from grip_core.experiment.outcomes import OutcomeKind
from grip_core.experiment.survival import Survival
from grip_core.options.data import Preparation
from grip_core.wording import counted


@dataclass(frozen=True)
class Reading:
    """What was understood of the files, and the alternatives that a user might choose instead.

    Parameters
    ----------
    format, samples_in : str
        The matrix's format, and whether its samples are "rows" or "columns".
    id_column, samples_id_column : str or None
        The columns that name the matrix's rows and the sheet's samples.
    id_choices : tuple of str
        The columns that could name the matrix's rows.
    variables : tuple of str
        Everything that could be an outcome or a covariate.
    outcome : str
        The outcome's variable; for survival, the time; empty for data with a design, or with neither.
    classes, compared : tuple of str
        All the outcome's classes; and, where two are tested, the class coded 0 and the class coded 1.
    sample_ids : tuple of str
        Every sample of the matrix, used or not.
    n_features : int
        Before preparation.
    scale : {"counts", "intensities", None}
        What the file's values look like, if they look unlogged.
    left_out : mapping of str to str
        Why each unused sample was left out.
    levels : mapping of str to tuple of str
        The values of each variable that has few.
    event : str, optional
        For survival, the status's variable.
    event_values, censored_values : tuple of str
        Its values that were taken for the event, and the others.
    survival_pairs : tuple of SurvivalPair
        The times that have a status beside them, whatever the outcome is.
    patient_column : str, optional
        The variable to cluster by, where a patient has several of the samples in use.
    value_column : str, optional
        The quantity that was read, where the file has several for each sample.
    value_choices : tuple of str
        The quantities that could be read.
    zeros : {"measured", "missing"}
        What a 0 in the matrix was taken for.
    groups_from : {"names", "row", "edited", None}
        Where the samples' groups came from, if not from a sample sheet.
    numbered_labels : tuple of str
        The covariates whose numbers were taken for labels of categories.
    surely_counts : bool
        Whether values that look like counts are unlike a microarray's rounded intensities too.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> load_example("miniacc").reading.event_values
    ('dead',)
    """

    format: str
    samples_in: str
    id_column: str | None
    id_choices: tuple[str, ...]
    samples_id_column: str | None
    variables: tuple[str, ...]
    outcome: str
    classes: tuple[str, ...]
    compared: tuple[str, ...]
    sample_ids: tuple[str, ...]
    n_features: int
    scale: str | None
    left_out: Mapping[str, str]
    levels: Mapping[str, tuple[str, ...]]
    event: str | None = None
    event_values: tuple[str, ...] = ()
    censored_values: tuple[str, ...] = ()
    survival_pairs: tuple[SurvivalPair, ...] = ()
    patient_column: str | None = None
    value_column: str | None = None
    value_choices: tuple[str, ...] = ()
    zeros: str = "measured"
    groups_from: str | None = None
    numbered_labels: tuple[str, ...] = ()
    surely_counts: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PreparedData:
    """The features and what is known of their samples. All frames share an index of IDs; treat them as read-only.

    Parameters
    ----------
    name : str
        What to call it.
    features : DataFrame
        Samples × features, finite, labelled by text.
    sample_table : DataFrame
        Everything else known of the samples, such as time, cluster and exposure.
    covariates : DataFrame, optional
        Numbers, with categories expanded to indicators.
    steps, notes, warnings : tuple of str
        What preparation did, in order; what was understood and matched; and what could make a result misleading.
    reading : Reading, optional
        For data read from files, what was understood of them.
    indicators : mapping of str to tuple of str
        The features into which each categorical variable was expanded.
    dropped : mapping of str to str
        Why each feature that is in the file is not in `features`.
    annotations : mapping of str to mapping of str to str
        For each of the matrix's other columns of IDs or text, such as gene symbols, its cell for each feature.
    map_ids : bool
        Whether names are matched through other kinds of ID, aliases and orthologues.
    normalisation : Normalisation, optional
        For prepared counts, the library sizes, the TMM factors and the genes that were too low.
    step_clauses : tuple of str
        The `steps` as clauses that could follow "we", for a paragraph of methods, and so with no examples.
    design : tuple of str
        The variables whose levels make the experiment's groups.
    covariate_names : tuple of str
        The variables from which `covariates` was made.
    labels : mapping of str to Categorical
        The variables that are labels, as the file spells them.
    preparation : Preparation
        What was done, with the choices that were left to the data as they were made.
    filled : DataFrame, optional
        For each feature that had missing values, whether each sample's was filled in.
    check : SampleCheck, optional
        For data read from files, the checks of the samples. Its warnings are among `warnings`.

    Examples
    --------
    >>> from grip_core.data import example_files, load_prepared
    >>> files = example_files("miniacc")
    >>> load_prepared(files["matrix"], files["samples"]).n_samples
    79
    """

    name: str
    features: pd.DataFrame
    sample_table: pd.DataFrame
    covariates: pd.DataFrame | None = None
    steps: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reading: Reading | None = None
    indicators: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    dropped: Mapping[str, str] = field(default_factory=dict)
    annotations: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    map_ids: bool = True
    normalisation: Normalisation | None = None
    step_clauses: tuple[str, ...] = ()
    design: tuple[str, ...] = ()
    covariate_names: tuple[str, ...] = ()
    labels: Mapping[str, pd.Categorical] = field(default_factory=dict)
    preparation: Preparation = field(default_factory=Preparation)
    filled: pd.DataFrame | None = None
    check: SampleCheck | None = None

    @property
    def n_samples(self) -> int:
        return self.features.shape[0]

    @property
    def n_features(self) -> int:
        return self.features.shape[1]

    @cached_property
    def variables(self) -> pd.DataFrame:
        """Every variable of the samples. Labels are categorical text, even if they are numbers; amounts are numbers."""
        columns = {name: self.labels.get(name, column) for name, column in self.sample_table.items()}
        return pd.DataFrame(columns, index=self.features.index)

    @property
    def filled_low(self) -> pd.DataFrame | None:
        """`filled`, if those values were taken to be too low to measure."""
        return self.filled if self.preparation.missing == "low" else None

    def model_design(self, controls: Mapping[str, str] | None = None) -> Design:
        """The design's cells and the covariates, with any controls that the levels' names don't tell."""
        return Design.from_table(self.variables, self.design, self.covariate_names, controls=controls)

    @property
    def noun(self) -> str:
        """What to call a feature: SNPs and metabolites aren't genes."""
        return str(self.features.attrs.get(NOUN, "gene"))

    def resolve_group(self, names: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The features that these names mean, and notes on any that were not taken literally."""
        return self.genes.resolve_group(names)

    def match_sets(
        self, sets: Mapping[str, Iterable[str]] | pd.DataFrame
    ) -> tuple[dict[str, tuple[str, ...]], tuple[str, ...]]:
        """The sets in the matrix's spelling, with unmatched members kept as they are, and notes on the matching.

        `sets` may also be a long table, with a set's name and one member in each row.
        """
        found = self.genes.match(read_gene_sets(sets, genes=self.genes) if isinstance(sets, pd.DataFrame) else sets)
        return found.sets, found.notes

    def variables_among(self, names: Iterable[str]) -> tuple[str, ...]:
        """Those of the names that `ReadOptions.extra_features` would turn into features."""
        return tuple(name for name in names if self.genes.is_unused_variable(name))

    @cached_property
    def genes(self) -> FeatureNames:
        """The features' names and symbols, indexed for matching."""
        features, variables = self.features.columns.tolist(), [str(column) for column in self.sample_table.columns]
        return FeatureNames(features, self.indicators, self.dropped, variables, self.annotations, self.map_ids)

    def __repr__(self) -> str:
        return f"PreparedData({self.name!r}: {self.n_samples:,} samples × {self.n_features:,} features)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset(PreparedData):
    """`PreparedData` with an outcome, ready to test.

    With a design, the outcome is the samples' cells, as classes: a cell is a combination of the design's levels.

    Parameters
    ----------
    outcome : Series or Survival
        Numbers, with two classes as 0 and 1; a categorical Series of three or more classes; or censored times.
    outcome_coding : str
        A phrase that says how the outcome was read.
    truth : Series, optional
        The true coefficients of a simulation, by feature.

    Examples
    --------
    >>> from grip_core.data import load_example
    >>> dataset = load_example()
    >>> dataset.outcome_kind, dataset.outcome_classes
    ('two classes', ('NEG', 'BCR/ABL'))
    """

    outcome: pd.Series | Survival
    outcome_coding: str
    truth: pd.Series | None = None

    @classmethod
    def from_arrays(
        cls,
        y: ArrayLike | Survival,
        features: ArrayLike,
        *,
        name: str,
        sample_table: pd.DataFrame | None = None,
        truth: ArrayLike | None = None,
    ) -> "Dataset":
        """Copy data that needs no reading, matching rows by position. Unnamed features become x1, x2, ...

        `y` holds numbers, or the labels of three or more classes (as text, or categorical), or is a `Survival`.
        """
        frame = _labelled(features)
        table = pd.DataFrame(index=frame.index) if sample_table is None else sample_table
        if ((len(y),) if isinstance(y, Survival) else np.shape(y)) != (len(frame),) or len(table) != len(frame):
            raise InputError(f"The outcome and the sample table need one row for each of the {len(frame)} samples.")
        if isinstance(y, pd.Series | Survival) and y.index is not None and isinstance(features, pd.DataFrame):
            _check_same_order(y.index, features.index)
        outcome, coding = _outcome_of(y, frame.index)
        return cls(
            name=name,
            features=frame,
            outcome=outcome,
            outcome_coding=coding,
            sample_table=table.set_axis(frame.index).copy(),
            truth=None if truth is None else pd.Series(np.array(truth, dtype=float), index=frame.columns),
        )

    def for_comparison(self, comparison: Comparison) -> "Dataset":
        """The same data, with one comparison of the design as the outcome and the rest of the design as covariates."""
        if self.comparison is not None:
            raise InputError(f"The outcome is already a comparison, {self.comparison}: start from the whole design.")
        design = self.model_design()
        outcome, covariates = design.as_outcome(comparison)
        compared: tuple[str, ...] = ()
        if len(design.cells) == 2 and comparison.kind == "difference":  # It is an ordinary outcome of two classes.
            compared, covariates = (comparison.control, comparison.case), self.covariates
            outcome[:] = (design.labels[comparison.variable] == comparison.case) * 1.0
        return replace(
            self,
            outcome=outcome,
            outcome_coding=f"{comparison.label}, in the design {' × '.join(self.design)}",
            covariates=covariates,
            reading=self.reading and replace(self.reading, compared=compared),
        )

    @property
    def comparison(self) -> Comparison | None:
        """The comparison that the outcome stands for."""
        return self.outcome.attrs.get(ASKED) if isinstance(self.outcome, pd.Series) else None

    @cached_property
    def seen_only_in(self) -> pd.Series:
        """The group of each feature that was measured on one side of the outcome only, the highest features first.

        Such a feature's effect rests on low values that were filled in, so it is no fold change.
        """
        filled, sides = self.filled_low, self._sides()
        if filled is None or not sides:
            return pd.Series([], dtype=object, name="seen_only_in")
        is_seen = pd.DataFrame({name: ~filled[inside].all() for name, inside in sides.items()})
        groups = is_seen[is_seen.sum(axis=1) == 1].idxmax(axis=1).rename("seen_only_in")
        return groups[self.features[groups.index].max().sort_values(ascending=False, kind="stable").index]

    def _sides(self) -> dict[str, np.ndarray]:
        """The samples of each class, or of each side of a comparison that has two."""
        if isinstance(self.outcome, Survival):
            return {}
        if (comparison := self.comparison) is not None and comparison.kind in ("difference", "weights"):
            design = self.model_design()
            weights = design.membership.to_numpy() @ design.cell_weights(comparison)
            return dict(zip(comparison.groups, (weights > 0, weights < 0), strict=True))
        values = (0, 1) if self.outcome_kind == "two classes" else self.outcome_classes
        return {
            name: (self.outcome == value).to_numpy() for name, value in zip(self.outcome_classes, values, strict=True)
        }

    @property
    def outcome_kind(self) -> OutcomeKind:
        """Numbers that happen to be 0 and 1 are still a number."""
        if isinstance(self.outcome, Survival):
            return "survival"
        if len(self.outcome_classes) > 2:
            return "several classes"
        return "two classes" if self.outcome_classes else "number"

    @property
    def outcome_name(self) -> str:
        """The outcome's variable; for survival, the time."""
        if isinstance(self.outcome, Survival):
            return self.reading.outcome if self.reading else "time"
        return str(self.outcome.name)

    @property
    def event_name(self) -> str | None:
        """For survival, the status's variable."""
        if isinstance(self.outcome, Survival):
            return self.reading.event if self.reading else "event"
        return None

    @property
    def outcome_classes(self) -> tuple[str, ...]:
        """Of two classes, the one coded 0 and the one coded 1; of several, all in order; otherwise none."""
        if isinstance(self.outcome, pd.Series) and isinstance(self.outcome.dtype, pd.CategoricalDtype):
            return tuple(self.outcome.cat.categories)
        return self.reading.compared if self.reading else ()

    @property
    def outcome_table(self) -> pd.DataFrame:
        """The outcome as it is tested: one column, or for survival the time and the event as 0 or 1."""
        if isinstance(self.outcome, Survival):
            columns = {self.outcome_name: self.outcome.time, self.event_name: self.outcome.event.astype(int)}
            return pd.DataFrame(columns, index=self.features.index)
        return self.outcome.to_frame()

    @cached_property
    def fingerprint(self) -> str:
        """A digest of every label and value that a result can depend on."""
        digest = hashlib.sha256()
        for frame in (self.features, self.covariates):
            if frame is not None:
                digest.update(repr(frame.columns.tolist()).encode())
                values = frame.to_numpy()
                for start in range(0, values.shape[1], 1024):  # in pieces, so as not to copy a large matrix
                    digest.update(values[:, start : start + 1024].tobytes(order="F"))
        if self.design:
            digest.update(repr((self.design, self.comparison)).encode())
        for table in (self.outcome_table, self.sample_table):
            digest.update(table.to_csv(lineterminator="\n").encode())
        digest.update(repr((self.outcome_kind, self.outcome_classes, self.map_ids)).encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return (
            f"Dataset({self.name!r}: {self.n_samples:,} samples × {self.n_features:,} features; {self.outcome_coding})"
        )


def _outcome_of(y: Any, index: pd.Index) -> tuple[pd.Series | Survival, str]:
    if isinstance(y, Survival):
        events = counted(int(y.event.sum()), "event")
        return Survival(pd.Series(y.time, index), y.event), f"survival, with {events} among {len(y):,} samples"
    name, given = str(getattr(y, "name", None) or "y"), pd.Series(y)
    is_text = pd.to_numeric(given.astype(object), errors="coerce").isna().sum() > given.isna().sum()
    if not (is_text or isinstance(given.dtype, pd.CategoricalDtype)) or given.nunique() < 3:
        return pd.Series(_as_floats(y, "outcome"), index, name=name), f"{name}, as a number"
    if given.isna().any():
        raise InputError("The outcome must hold no missing values.")
    labels = pd.Series(pd.Categorical(given).remove_unused_categories().rename_categories(str), index, name=name)
    return labels, describe_classes(labels)


def _as_floats(values: ArrayLike, what: str) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} must hold only numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"The {what} must hold no missing or infinite values.")
    return array


def _labelled(features: ArrayLike) -> pd.DataFrame:
    values = _as_floats(features, "matrix of features")
    if values.ndim != 2:
        raise InputError("The features must be a matrix, with a row for each sample.")
    if isinstance(features, pd.DataFrame):
        return pd.DataFrame(values, index=features.index.astype(str), columns=features.columns.astype(str), copy=False)
    samples = [str(row + 1) for row in range(values.shape[0])]
    return pd.DataFrame(values, index=samples, columns=[f"x{j + 1}" for j in range(values.shape[1])], copy=False)


def _check_same_order(outcome: pd.Index, features: pd.Index) -> None:
    if not outcome.equals(features) and set(outcome) == set(features):
        raise InputError("The outcome and the features list the same samples in different orders.")
