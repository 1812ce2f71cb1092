"""What the programs gave for a list of targets: the fits, the refit's hat matrix, and the table that reports them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.options.tuning import Program

DEPENDENT = 1e-10  # a singular value this small beside the largest is rounding

# When a program is infeasible at automatic values: factors on the floor η̄ and the residual bound μ, tried in turn.
RELAXATIONS = ((1.0, 1.0), (1.0, 2.0), (0.2, 2.0), (0.0, 2.0), (0.0, 10.0), (0.0, np.inf))
_RELAXATION_NAMES = np.array(
    ["", "μ doubled", "floor ÷ 5, μ doubled", "floor 0, μ doubled", "floor 0, μ × 10", "floor 0, no μ"], dtype=object
)

# η, μ and λ are in Tuning's units; so are the values that the solution reaches, and η's value at b = 0.
RECORD = np.dtype(
    [(name, float) for name in ("noise_scale", "eta", "mu", "lambda", "correlation", "largest", "explained", "free")]
    + [(name, np.int64) for name in ("nonzeros", "relaxation", "solves")]
    + [("by_cvxpy", bool)]
)


@dataclass(frozen=True, eq=False)
class Hat:
    """The hat matrix H of the outcome's refit: all of `basis`, and the mean of the projections on `supports`."""

    basis: Floats  # orthonormal columns: the intercept, the covariates and any factors
    columns: Floats | None = None  # a row for each feature in any support, orthogonal to `basis`
    supports: Sequence[Integers] = ()  # as positions in `columns`

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats]:
        """Orthonormal directions that span `columns`, H in those coordinates, and the map from them to coefficients."""
        if self.columns is None or len(self.columns) == 0:
            return self.basis[:, :0], np.zeros((0, 0)), np.zeros((0, 0))
        directions, coordinates = np.linalg.qr(self.columns.T)
        inverse = np.zeros(coordinates.T.shape)
        for support in self.supports:
            inverse[support] += np.linalg.pinv(coordinates[:, support], DEPENDENT) / len(self.supports)
        return directions, coordinates @ inverse, inverse

    @cached_property
    def _lost(self) -> Floats:
        """I − (I − H)², the share of the noise's variance that the residual has lost."""
        inner = self._parts[1]
        return 2 * inner - inner @ inner

    @property
    def dof(self) -> float:
        """f′ = f − 2·tr H + tr H²."""
        return float(self.basis.shape[0] - self.basis.shape[1] - np.trace(self._lost))

    def coefficients(self, target: Floats) -> Floats:
        """Of each of `columns`: the mean of its least-squares coefficients."""
        directions, _, inverse = self._parts
        return inverse @ (target @ directions)

    def residuals(self, rows: Floats) -> Floats:
        """(I − H) times each row, which is orthogonal to `basis` already."""
        directions, inner, _ = self._parts
        return rows - (rows @ directions @ inner) @ directions.T if len(inner) else rows

    def kept_shares(self, rows: Floats, units: Integers) -> Floats:
        """For each row v: the share of the variance of vᵀ(noise) that its sums by unit keep, once noise is residual.

        For single samples it is about f′/n. It is less where the fit's features are constant within units too.
        """
        values, vectors = np.linalg.eigh(self._lost)
        lost = np.column_stack([self.basis, self._parts[0] @ (vectors * np.sqrt(np.maximum(values, 0)))])
        total = np.einsum("ji,ji->j", rows, rows)
        kept = total.copy()
        for samples in samples_by_unit(units):
            kept -= ((rows[:, samples] @ lost[samples]) ** 2).sum(axis=1)
        return np.maximum(kept, 0) / np.maximum(total, np.finfo(float).tiny)


def samples_by_unit(units: Integers) -> list[Integers]:
    return np.split(np.argsort(units, kind="stable"), np.cumsum(np.bincount(units))[:-1])


@dataclass(frozen=True, eq=False)
class Restrictions:
    """For targets that share the nuisance columns, though each leaves some out."""

    excluded: Sequence[Integers]  # the columns that each may not use
    working_sets: Sequence[Integers] | None = None  # where each starts to look
    scales: Floats | None = None  # the noise scale at which each starts


@dataclass(frozen=True, eq=False)
class Trace:
    """What a restricted fit leaves behind, so that it can be reused or continued with fewer columns."""

    involved: frozenset[int]  # without any other column, the fit would be the same
    working_set: Integers
    twin: int | None  # a column that is a copy of the target


@dataclass(frozen=True, eq=False)
class Fits:
    program: Program
    residuals: Floats  # a row for each target
    records: Any  # a RECORD for each target; empty when there was nothing to solve
    coefficients: Sequence[tuple[Integers, Floats]]  # γ, or restricted: nuisance columns, and values
    hats: Sequence[Hat] = field(default=(), kw_only=True)  # γ only, in the linear model
    traces: Sequence[Trace] = field(default=(), kw_only=True)  # restricted only


def diagnostics_table(fits: Sequence[Fits], names: pd.Index) -> pd.DataFrame:
    """A row for each program: the outcome's, then the tested features'."""
    records = np.concatenate([np.zeros(0, RECORD), *(fit.records for fit in fits)])
    programs = [fit.program for fit in fits for _ in fit.records]
    labels = ["(outcome)"] * programs.count("gamma") + list(names[: programs.count("theta")])
    columns = {
        "program": programs,
        **{name: records[name] for name in ("noise_scale", "eta", "mu", "lambda", "nonzeros")},
        "eta_slack": _slack(records["eta"], records["correlation"]),
        "mu_slack": _slack(records["mu"], records["largest"]),
        "lambda_slack": _slack(records["lambda"], records["explained"]),
        "eta_binds_below": records["free"],
        "mu_binds_below": records["largest"],
        "lambda_binds_below": records["explained"],
        "relaxation": _RELAXATION_NAMES[records["relaxation"]],
        "solves": records["solves"],
        "solver": np.where(records["by_cvxpy"], "cvxpy", "simplex"),
    }
    return pd.DataFrame(columns, index=pd.Index(labels, name="target", dtype=object))


def _slack(bound: Floats, reached: Floats) -> Floats:
    return np.where(reached >= bound * (1 - 1e-7), 0.0, bound - reached)
