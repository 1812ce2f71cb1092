"""One value for an experiment's samples: their cells, covariates and dependence. A comparison is weights on it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_covariates, as_table, column_names
from grip_core.experiment.categories import indicators
from grip_core.experiment.comparison import ASKED, Cell, Comparison, cell_name
from grip_core.experiment.features import VANISHED
from grip_core.experiment.levels import as_level, find_control, in_order, level_amounts
from grip_core.wording import joined, listing, quoted


@dataclass(frozen=True, eq=False)
class Design:
    """Each combination of the variables' levels is a cell with its own mean, and the covariates add to that.

    `Design.from_table` makes one, and `grip_compare` returns one with its results.

    Attributes
    ----------
    labels, covariates : DataFrame
        By sample: its level of each of the design's variables, and its covariates as numbers or labels.
    clusters : Series or None
        Samples with the same label aren't independent.
    chosen_controls : mapping
        The variables whose control was named, rather than told from the levels' names.

    Examples
    --------
    >>> sheet = pd.DataFrame({"sirna": ["siATF4", "siATF4", "siCtrl", "siCtrl"]})
    >>> Design.from_table(sheet, ["sirna"]).controls
    {'sirna': 'siCtrl'}
    """

    labels: pd.DataFrame
    covariates: pd.DataFrame
    clusters: pd.Series | None = None
    chosen_controls: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_table(
        cls,
        samples: pd.DataFrame,
        design: Sequence[str] | str,
        covariates: Sequence[str] | str | None = (),
        clusters: str | None = None,
        controls: Mapping[str, Any] | None = None,
    ) -> "Design":
        """From the names of a table's columns, as for `grip_compare`."""
        design, covariates = column_names(samples, "design", design), column_names(samples, "covariates", covariates)
        if not design:
            raise InputError(f"The design needs at least one variable; the samples have {listing(samples.columns)}.")
        if both := [name for name in covariates if name in design]:
            raise InputError(f"{listing(both)} can't be both in the design and a covariate.")
        used = dict.fromkeys([*design, *covariates, *column_names(samples, "clusters", clusters)])
        table = {name: as_table(f"The variable {quoted(name)}", samples[name], samples.index)[name] for name in used}
        labels = pd.DataFrame({name: table[name].astype(object).map(as_level) for name in design}, dtype=object)
        if constant := [name for name in design if labels[name].nunique() < 2]:
            level = labels[constant[0]].iloc[0]
            raise InputError(f"{quoted(constant[0])} is {quoted(level)} in every sample, so it compares nothing.")
        adjusted = pd.DataFrame({name: table[name] for name in covariates}, samples.index)
        made = cls(labels, adjusted, None if clusters is None else table[clusters])
        made._check_replicates()
        chosen = {name: made._level(name, as_level(level)) for name, level in (controls or {}).items()}
        return replace(made, chosen_controls=chosen)

    @classmethod
    def from_columns(cls, samples: pd.Index, columns: Floats, units: Integers | None) -> "Design":
        """With no cells: for an outcome and its covariates, which are already numbers."""
        clusters = None if units is None else pd.Series(units, samples)
        return cls(pd.DataFrame(index=samples), pd.DataFrame(columns, samples), clusters)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.labels.columns)

    @cached_property
    def controls(self) -> dict[str, str]:
        """Where nothing tells which level is the control, it is the first in order, and listed in `guessed`."""
        levels = {name: list(column.unique()) for name, column in self.labels.items()}
        return {
            name: self.chosen_controls.get(name) or find_control(own) or in_order(own)[0]
            for name, own in levels.items()
        }

    @cached_property
    def guessed(self) -> tuple[str, ...]:
        unnamed = (name for name in self.variables if name not in self.chosen_controls)
        return tuple(name for name in unnamed if find_control(self.levels[name]) is None)

    @cached_property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """Doses and times are in their order. Of other levels, the control is first."""
        levels = {}
        for name, column in self.labels.items():
            own = in_order(list(column.unique()))
            levels[name] = tuple(own if level_amounts(own) else dict.fromkeys([self.controls[name], *own]))
        return levels

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """Those that have samples, in the levels' order."""
        orders = [{level: place for place, level in enumerate(own)} for own in self.levels.values()]
        return tuple(sorted(set(self._sample_cells), key=lambda cell: list(map(dict.get, orders, cell))))

    @cached_property
    def membership(self) -> pd.DataFrame:
        """Samples × cells, True where the sample is in the cell. The columns have the cells' names."""
        places = {cell: place for place, cell in enumerate(self.cells)}
        inside = indicators([places[cell] for cell in self._sample_cells]).astype(bool)
        return pd.DataFrame(inside, self.labels.index, list(map(cell_name, self.cells)))

    @cached_property
    def _sample_cells(self) -> list[Cell]:
        return list(map(tuple, self.labels.to_numpy(object).tolist()))

    @cached_property
    def units(self) -> Integers | None:
        return None if self.clusters is None else np.asarray(pd.factorize(self.clusters)[0], np.int64)

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats, Floats]:
        """The singular values and vectors of the cells' indicators beside the covariates, without repeats."""
        covariates = as_covariates(self.covariates, self.labels.index).to_numpy(float)
        centred, spreads = covariates - covariates.mean(axis=0), covariates.std(axis=0)
        varying = spreads > 1e-13 * np.abs(covariates).max(axis=0, initial=0)
        matrix = np.column_stack([self.membership.to_numpy(float), centred[:, varying] / spreads[varying]])
        left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
        kept = sizes > VANISHED * sizes[0]
        return left[:, kept], sizes[kept], right[kept]

    @property
    def basis(self) -> Floats:
        """Orthonormal columns that span the model."""
        return self._decomposition[0]

    @property
    def residual_dof(self) -> int:
        return self.basis.shape[0] - self.basis.shape[1]

    def cell_weights(self, comparison: Comparison) -> Floats:
        """The weight of each cell's mean. An average leaves out the levels at which a cell that it needs is empty."""
        if not isinstance(comparison, Comparison):
            raise InputError(f"Each comparison must be a Comparison object, not {comparison!r}.")
        if comparison.weights:
            if unknown := [cell_name(cell) for cell in comparison.weights if cell not in self.cells]:
                raise InputError(f"The design has no cell {listing(unknown)}; it has {listing(self.membership, 8)}.")
            return np.array([comparison.weights.get(cell, 0.0) for cell in self.cells])
        first, second = self.sides(comparison)
        return first - second

    def averaged_over(self, comparison: Comparison) -> dict[str, list[str]]:
        """The variables that a comparison doesn't name, with the levels that it uses."""
        used = [cell for cell, weight in zip(self.cells, self.cell_weights(comparison), strict=True) if weight]
        named = self.variables if comparison.weights else (comparison.variable, *comparison.within)
        by_variable = zip(self.variables, zip(*used, strict=True), strict=True)
        return {name: list(dict.fromkeys(levels)) for name, levels in by_variable if name not in named}

    def sides(self, comparison: Comparison) -> tuple[Floats, Floats]:
        """The cells' weights for the difference `within`, and for that in `versus`, which are 0 if there is none."""
        places = [comparison.within, *([{**comparison.within, **comparison.versus}] if comparison.versus else [])]
        by_side = [dict(self._differences(comparison, place)) for place in places]
        shared = [stratum for stratum in by_side[0] if stratum in by_side[-1]]
        if not shared:
            raise InputError(self._lack_of_cells(comparison, places, by_side))
        means = [np.mean([side[stratum] for stratum in shared], axis=0) for side in by_side]
        return means[0], means[1] if comparison.versus else np.zeros(len(self.cells))

    def _differences(self, comparison: Comparison, place: Mapping[str, str]) -> Iterator[tuple[Cell, Floats]]:
        """For each combination of the variables that are averaged over, where the cells allow it."""
        variable, wanted = str(comparison.variable), {name: self._level(name, level) for name, level in place.items()}
        if comparison.case is not None:
            amounts = {self._level(variable, comparison.case): 1.0, self._level(variable, comparison.control): 0.0}
        elif not (amounts := level_amounts(self._levels_of(variable))):
            raise InputError(
                f"A trend needs levels that are doses or times, but {quoted(variable)} has "
                f"{listing(self.levels[variable])}."
            )
        strata: dict[Cell, dict[int, float]] = {}
        for index, cell in enumerate(self.cells):
            own = dict(zip(self.variables, cell, strict=True))
            if own[variable] in amounts and wanted.items() <= own.items():
                stratum = tuple(level for name, level in own.items() if name != variable and name not in wanted)
                strata.setdefault(stratum, {})[index] = amounts[own[variable]]
        for stratum, points in strata.items():
            if len(points) > 1:  # a difference is the slope through two points
                weights, centred = np.zeros(len(self.cells)), np.array(list(points.values()))
                centred -= centred.mean()
                weights[list(points)] = centred / (centred @ centred)
                yield stratum, weights

    def _lack_of_cells(
        self, comparison: Comparison, places: Sequence[Mapping[str, str]], by_side: Sequence[Mapping[Cell, Floats]]
    ) -> str:
        opening, variable = f"{quoted(comparison)} can't be answered:", str(comparison.variable)
        for place, side in zip(places, by_side, strict=True):
            inside = np.all([np.ones(len(self.labels), bool), *(self.labels[k] == v for k, v in place.items())], axis=0)
            present = set(self.labels[variable][inside])
            where = joined(f"{quoted(name)} is {quoted(level)}" for name, level in place.items())
            if absent := [level for level in (comparison.case, comparison.control) if level not in {None, *present}]:
                return f"{opening} no sample has {quoted(absent[0])} where {where}."
            if not side and len(present) < 2:
                return f"{opening} {quoted(variable)} doesn't vary where {where}."
        others = [name for name in self.variables if name != variable and name not in comparison.within]
        return f"{opening} no level of {listing(others)} has samples on both sides, so the two can't be told apart."

    def sample_weights(self, comparison: Comparison) -> Floats:
        """The least-squares estimate of a comparison is these weights times a gene's values."""
        cells = self.cell_weights(comparison)
        if (weights := self.estimator(cells)) is None:
            raise InputError(
                f"{quoted(comparison)} can't be answered, because its groups differ in the covariate "
                f"{quoted(self._confounder(cells))} too, and the two can't be told apart."
            )
        if self.clusters is not None and self.cluster_sums(weights)[2] < 1 - 1e-6:
            raise InputError(
                f"{quoted(comparison)} can't be answered, because one of its groups has only one "
                f"{quoted(self.clusters.name)}, and so no replicate."
            )
        return weights

    def estimator(self, cell_weights: Floats) -> Floats | None:
        """The samples' weights, or None if the covariates hide this sum of the cells' means."""
        left, sizes, right = self._decomposition
        wanted = np.append(cell_weights, np.zeros(right.shape[1] - len(cell_weights)))
        along = right @ wanted
        is_hidden = np.linalg.norm(wanted - along @ right) > 1e-6 * np.linalg.norm(wanted)
        return None if is_hidden else left @ (along / sizes)

    def _confounder(self, cell_weights: Floats) -> str:
        return next(name for name, fewer in self._covariates_in_turn() if fewer.estimator(cell_weights) is None)

    def _covariates_in_turn(self) -> Iterator[tuple[str, "Design"]]:
        for count, name in enumerate(self.covariates.columns, 1):
            yield name, replace(self, covariates=self.covariates.iloc[:, :count])

    def cluster_sums(self, weights: Floats) -> tuple[Floats, float, float]:
        """Bell and McCaffrey's (2002) variance of an estimate from clusters.

        Gives samples × clusters, whose products with the residuals have squares that add up to the variance; its
        degrees of freedom; and the share of the variance that the residuals can show at all.
        """
        assert self.units is not None
        sums = np.zeros((len(weights), self.units.max() + 1))
        for unit in range(sums.shape[1]):
            rows = np.flatnonzero(self.units == unit)
            directions, leverages, _ = np.linalg.svd(self.basis[rows], full_matrices=False)
            kept = 1 - leverages**2
            gains = np.where(kept > VANISHED, np.maximum(kept, VANISHED) ** -0.5, 0)
            sums[rows, unit] = weights[rows] + directions @ ((gains - 1) * (weights[rows] @ directions))
        fitted = self.basis.T @ sums
        covariance = np.diag((sums**2).sum(axis=0)) - fitted.T @ fitted
        if (share := float(np.trace(covariance) / (weights @ weights))) < VANISHED:
            return sums, 1.0, 0.0
        return sums / np.sqrt(share), float(np.trace(covariance) ** 2 / (covariance**2).sum()), share

    def as_outcome(self, comparison: Comparison) -> tuple[pd.Series, pd.DataFrame | None]:
        """A comparison as one column and the rest of the design as covariates, which is what GRIP's own tests take.

        A gene's slope on the column is its effect. The column remembers its comparison, so that results word it.
        """
        weights, samples = self.sample_weights(comparison), self.labels.index
        outcome = pd.Series(np.round((weights - weights.min()) / (weights @ weights), 12), samples)
        outcome.name, outcome.attrs[ASKED] = comparison.label, comparison
        taken = self.basis.T @ np.column_stack([np.ones(len(samples)), weights])
        rest = self.basis @ np.linalg.qr(taken, mode="complete")[0][:, 2:]
        names = [f"rest of the design {number + 1}" for number in range(rest.shape[1])]
        return outcome, pd.DataFrame(rest, samples, names) if names else None

    def _check_replicates(self) -> None:
        if len(self.cells) == len(self.labels):
            raise InputError(
                f"Each sample is alone in its level of {listing(self.variables)}, so there are no replicates to "
                "measure the noise with."
            )
        if self.residual_dof == 0:
            name = next(name for name, fewer in self._covariates_in_turn() if fewer.residual_dof == 0)
            raise InputError(f"The covariate {quoted(name)} uses up all the samples, and leaves none for the noise.")

    def _levels_of(self, variable: str) -> tuple[str, ...]:
        if variable not in self.levels:
            raise InputError(f"{quoted(variable)} is not in the design, which has {listing(self.variables)}.")
        return self.levels[variable]

    def _level(self, variable: str, level: str) -> str:
        if level not in self._levels_of(variable):
            raise InputError(
                f"{quoted(variable)} has no level {quoted(level)}; it has {listing(self.levels[variable])}."
            )
        return level
