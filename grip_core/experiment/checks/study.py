"""What every check starts from: the values, the sheet and the roles of its variables."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.arguments import is_number_type
from grip_core.experiment.categories import indicators
from grip_core.experiment.levels import as_level

_MOST_VARIABLE, _BAND = 3000, 500
_MOST_SAMPLES_TO_RANK = 400


@dataclass(frozen=True, eq=False)
class StudyData:
    values: Floats  # samples × features, on a log scale
    features: pd.Index
    sheet: pd.DataFrame  # its index is the samples' IDs, as text
    design: tuple[str, ...]
    covariates: tuple[str, ...]
    clusters: str | None
    outcomes: pd.DataFrame  # numbers that stand in place of a design; usually no columns
    depths: Floats | None

    @property
    def has_design(self) -> bool:
        return bool(self.design) or not self.outcomes.empty

    def ids(self, rows: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.sheet.index[list(rows)])

    def by_sample(self, values: Floats) -> pd.Series:
        return pd.Series(values, self.sheet.index)

    @cached_property
    def cell_names(self) -> pd.Series:
        """Each sample's levels of the design, as one label."""
        columns = [labels_of(self.sheet[name]) for name in self.design]
        names = [" · ".join(levels) for levels in zip(*columns, strict=True)]
        return pd.Series(names or "all samples", self.sheet.index)

    @cached_property
    def cells(self) -> Integers:
        return pd.factorize(self.cell_names)[0]

    @cached_property
    def design_columns(self) -> Floats:
        return np.column_stack([indicators(self.cells), *(as_columns(column) for _, column in self.outcomes.items())])

    @cached_property
    def covariate_columns(self) -> Floats:
        return np.column_stack([self.values[:, :0], *(as_columns(self.sheet[name]) for name in self.covariates)])

    @cached_property
    def means(self) -> Floats:
        return self.values.mean(axis=0)

    @cached_property
    def _deviations(self) -> Floats:
        part = self.values[:: len(self.values) // _MOST_SAMPLES_TO_RANK + 1] - self.means
        unit = max(part.max(), -part.min()) or 1.0  # or squares could overflow
        part /= unit
        return unit * np.sqrt(np.einsum("ij,ij->j", part, part) / len(part))

    def _leading(self, units: Floats) -> Floats:
        chosen = np.argsort(-self._deviations / units, kind="stable")[:_MOST_VARIABLE]
        return (self.values[:, chosen] - self.means[chosen]) / units[chosen]

    @cached_property
    def most_variable(self) -> Floats:
        """The features that vary most, the most first, centred and in one unit."""
        return self._leading(np.full(len(self.means), self._deviations.max() or 1.0))

    @cached_property
    def most_telling(self) -> Floats:
        """As `most_variable`, but each in units of the usual deviation at its level, since low values are noisier."""
        units, least = np.empty(len(self.means)), self._deviations.mean() / 10 or 1.0
        for band in np.array_split(np.argsort(self.means), len(units) // _BAND + 1):
            units[band] = max(np.median(self._deviations[band]), least)
        return self._leading(units)


def labels_of(column: pd.Series) -> list[str]:
    """As the sheet spells them: 6, not 6.0. A missing value is empty."""
    return ["" if pd.isna(value) else as_level(value) for value in column.tolist()]


def as_columns(column: pd.Series) -> Floats:
    """A quantity standardised, with its mean where it is missing; or an indicator for each label."""
    if not is_number_type(column.dtype):
        return indicators(pd.factorize(column)[0])
    values = column.astype(float).replace([np.inf, -np.inf], np.nan)
    return ((values - values.mean()) / (values.std() or 1)).fillna(0).to_numpy()[:, None]


def basis_of(columns: Floats) -> Floats:
    """Orthonormal columns with the same span. The given ones must be of about unit size, or rounding errors."""
    squares, vectors = np.linalg.eigh(columns.T @ columns)
    kept = squares > 1e-7
    return columns @ (vectors[:, kept] / np.sqrt(squares[kept]))
