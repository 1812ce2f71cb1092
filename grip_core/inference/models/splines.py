"""Each feature as a few natural cubic splines, orthonormal on the data and ordered by roughness.

The last constraint of programs (15)/(16) bounds that roughness: Σ_j √(b_jᵀD_j b_j) ≤ δ, a second-order cone.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.errors import InfeasibleError
from grip_core.inference.fitting.fits import Fits
from grip_core.inference.fitting.nuisance import Nuisance
from grip_core.solver import solve_dantzig
from grip_core.solver.oracle import formulate, minimise_norm

CHUNK_ENTRIES = 2**18
DISTINCT = 1e-9  # of a standard deviation; closer values are one
DEGENERATE = 1e-12  # a curve this much rougher than the gentlest is rounding

BACKENDS = ("CLARABEL", "SCS")
ZERO = 1e-6  # an interior-point solver ends near a vertex, not on it


@dataclass(frozen=True, eq=False)
class SplineBasis:
    """A row for each curve, of mean 0 and variance 1. A feature's curves are adjacent, its straight line first."""

    curves: Floats
    owners: Integers  # the feature
    orders: Integers  # 1 for the straight line, 2 for the gentlest curve, …
    roughness: Floats  # ∫f″², relative to the feature's gentlest curve


def spline_basis(values: Floats, size: int) -> SplineBasis:
    """Up to `size` curves for each column of `values`; k distinct values allow only k − 1, and a constant none."""
    chunk = max(CHUNK_ENTRIES // (len(values) * size), 1)
    starts = range(0, values.shape[1], chunk)
    parts = [_expand(np.array(values[:, start : start + chunk].T, float, order="C"), size) for start in starts]
    roughness = np.concatenate([part[1] for part in parts])
    owners, orders = np.nonzero(np.isfinite(roughness))
    return SplineBasis(np.concatenate([part[0] for part in parts]), owners, orders + 1, roughness[owners, orders])


def _expand(rows: Floats, size: int) -> tuple[Floats, Floats]:
    """The curves that exist, and the roughness of all features × `size`, which is infinite for the others."""
    rows -= rows.mean(axis=1, keepdims=True)
    spread = rows.std(axis=1, keepdims=True)
    rows /= np.where(spread > 0, spread, np.inf)
    ordered = np.sort(rows, axis=1)
    is_new = np.diff(ordered, axis=1, prepend=-np.inf) > DISTINCT
    counts = np.minimum(is_new.sum(axis=1) - 1, size)
    curves, roughness = np.zeros((len(rows), size, rows.shape[1])), np.full((len(rows), size), np.inf)
    curves[:, 0], roughness[counts > 0, 0] = rows, 0.0
    for count in np.unique(counts[counts > 1]):
        chosen = counts == count
        knots = _knots(ordered[chosen], is_new[chosen], count + 1)
        curves[chosen, 1:count], roughness[chosen, 1:count] = _bent_curves(rows[chosen], knots)
    return curves[np.isfinite(roughness)], roughness


def _knots(ordered: Floats, is_new: np.ndarray, count: int) -> Floats:
    """Evenly spaced quantiles of each row's distinct values, so that no two knots coincide."""
    distinct, lengths = ordered[is_new], is_new.sum(axis=1)
    places = (np.cumsum(lengths) - lengths)[:, None] + np.linspace(0, 1, count) * (lengths - 1)[:, None]
    return np.interp(places, np.arange(len(distinct)), distinct)


def _bent_curves(rows: Floats, knots: Floats) -> tuple[Floats, Floats]:
    """The Demmler–Reinsch basis beyond the straight line: it diagonalises both the variance and ∫f″²."""
    n, gaps = rows.shape[1], np.diff(knots, axis=1)
    # Each spline's second derivative is a hat over three knots, which makes ∫f″² tridiagonal.
    cubes = np.maximum(rows[:, None, :] - knots[:, :, None], 0) ** 3 / 6
    splines = np.diff(np.diff(cubes, axis=1) / gaps[:, :, None], axis=1)
    splines -= splines.mean(axis=2, keepdims=True)
    splines -= (splines @ rows[:, :, None] / n) * rows[:, None, :]
    inner = np.arange(splines.shape[1])
    penalty = np.zeros((len(rows), len(inner), len(inner)))
    penalty[:, inner, inner] = (gaps[:, :-1] + gaps[:, 1:]) / 3
    penalty[:, inner[1:], inner[:-1]] = penalty[:, inner[:-1], inner[1:]] = gaps[:, 1:-1] / 6
    whitened = np.linalg.inv(np.linalg.cholesky(penalty)) @ splines
    variances, directions = np.linalg.eigh(whitened @ whitened.transpose(0, 2, 1) / n)
    variances, curves = variances[:, ::-1], directions.transpose(0, 2, 1)[:, ::-1] @ whitened
    real = variances > np.maximum(DEGENERATE * variances[:, :1], 1e-24)
    variances = np.where(real, variances, 1.0)
    # The sign is free: let each curve end upwards.
    last = np.take_along_axis(curves, rows.argmax(axis=1)[:, None, None], axis=2)
    curves *= np.where(last < 0, -1.0, 1.0) / np.sqrt(variances)[:, :, None]
    return curves, np.where(real, variances[:, :1] / variances, np.inf)


@dataclass(frozen=True, eq=False)
class SmoothedFits(Fits):
    """Fits of which the smoothness bound changed `binding`."""

    binding: int = 0


@dataclass(frozen=True, eq=False)
class Smoothness:
    """`bound` is δ, in units of each target's standard deviation. The arrays have an entry for each column of X."""

    bound: float
    costs: Floats  # √d: the roughness of a unit coefficient
    owners: Integers  # the feature that the column is a curve of; never falling

    def roughness(self, coef: Floats) -> float:
        return float(np.sqrt(np.bincount(self.owners, (self.costs * coef) ** 2)).sum())

    def impose(self, nuisance: Nuisance, targets: Floats, fits: Fits, sizes: Floats | float = 1.0) -> Fits:
        """Solve again, with the cone, each program whose solution is too rough; the others are optimal as they are.

        `sizes` is what the columns were divided by after reweighting.
        """
        if nuisance.columns.count == 0:
            return fits
        scaled, X = Smoothness(self.bound, self.costs / sizes, self.owners), nuisance.columns.values.T
        residuals, records = fits.residuals.copy(), fits.records.copy()
        coefficients, binding = list(fits.coefficients), 0
        for row, (target, size, record) in enumerate(zip(targets, root_mean_square(targets), records, strict=True)):
            noise = record["noise_scale"] / size
            eta, floor, mu = record["eta"] * noise, 1 - record["lambda"], record["mu"] * noise
            if scaled.roughness(solve_dantzig(X, target / size, eta=eta, eta_bar=floor, mu=mu).coef) <= self.bound:
                continue
            coef = size * scaled.solve(X, target / size, eta, floor, mu)
            residuals[row], binding = target - X @ coef, binding + 1
            _record_solution(record, X, target, residuals[row], coef)
            if fits.program == "gamma":
                coefficients[row] = np.flatnonzero(coef), coef[coef != 0]
        return SmoothedFits(fits.program, residuals, records, coefficients, binding) if binding else fits

    def solve(self, X: Floats, target: Floats, eta: float, eta_bar: float, mu: float) -> Floats:
        coef, constraints = formulate(X, target, eta, eta_bar, mu)
        roughness = self._expression(coef)
        solution = minimise_norm(coef, [*constraints, roughness <= self.bound], BACKENDS)
        if solution is None:
            raise self._too_tight(roughness, constraints)
        return np.where(np.abs(solution) > ZERO, solution, 0.0)

    def _expression(self, coef: Any) -> Any:
        """One matrix with a row for each feature, since thousands of separate cones would take cvxpy minutes."""
        import cvxpy as cp
        from scipy.sparse import csr_array

        _, first, rows = np.unique(self.owners, return_index=True, return_inverse=True)
        columns = np.arange(len(rows))
        places = columns - first[rows]
        shape = len(first), int(places.max()) + 1
        layout = csr_array((self.costs, (rows * shape[1] + places, columns)), shape=(math.prod(shape), len(rows)))
        return cp.sum(cp.norm(cp.reshape(layout @ coef, shape, order="C"), 2, axis=1))

    def _too_tight(self, roughness: Any, constraints: list[Any]) -> InfeasibleError:
        import cvxpy as cp

        least = cp.Variable(1)
        found = minimise_norm(least, [*constraints, roughness <= least[0]], BACKENDS)
        advice = "raise it" if found is None else f"one of them needs at least {1.005 * found[0]:.3g}"
        return InfeasibleError(f"The fitted curves can't meet the smoothness bound {self.bound:g}; {advice}.")


def _record_solution(record: Any, X: Floats, target: Floats, residual: Floats, coef: Floats) -> None:
    record["correlation"] = np.abs(residual @ X).max() / len(target) / record["noise_scale"]
    record["largest"] = np.abs(residual).max() / record["noise_scale"]
    record["explained"] = 1 - (target @ residual) / (target @ target)
    record["nonzeros"], record["by_cvxpy"] = np.count_nonzero(coef), True
