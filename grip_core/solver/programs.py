"""Many programs on one X, solved together and warm-started when their bounds move.

The simplex sees only a small working set of columns. One matrix product then checks the other columns for all the
programs at once; those that break a constraint, or that would lower ‖b‖₁, join the set, and the simplex resumes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers, Singles, root_mean_square
from grip_core.errors import InputError
from grip_core.solver.basis import TOLERANCE
from grip_core.solver.kernels import CORRELATION, FREE_CORRELATION, GAP, PIVOTS, admit_columns, solve_working_sets
from grip_core.solver.oracle import solve_with_cvxpy
from grip_core.solver.workspace import CRAMPED, FAILED, INFEASIBLE, OPTIMAL, STUCK, Columns, new_batch, new_workspace

Bound = float | Floats  # for all the programs, or for each

SOLVERS = ("simplex", "cvxpy")

FIRST_MEMBERS = 48
LEAST_QUOTA = 16
QUOTA_PER_NONZERO = 2
DENSE_SHARE = 20  # a solution that uses one column in this many is dense
NEARLY_VIOLATED = 0.9  # such columns join too, since they tend to be the next to matter
TIGHT = 1 - 1e-5  # of η, for an answer from cvxpy
ZERO = 1e-8  # a smaller coefficient is a degenerate vertex's rounding
MOST_REWEIGHTINGS = 60
HIGH_FLOOR = 0.15  # of μ²; below this, the simplex soon decides by itself
PROOF_MARGIN = 0.999


def check_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"The solver must be 'simplex' or 'cvxpy', not {solver!r}.")


class Programs:
    """For each target t and r = t − Xb: minimise ‖b‖₁ subject to ‖Xᵀr/n‖∞ ≤ η, tᵀr/n ≥ η̄ and ‖r‖∞ ≤ μ.

    Parameters
    ----------
    columns : Columns
    targets : ndarray
        One a row.
    solver : {"simplex", "cvxpy"}
    excluded : sequence of arrays, optional
        For each program, the (distinct) columns that its X lacks.
    working_sets : sequence of arrays, optional
        For each, the columns to look at first, which changes only the speed.

    Examples
    --------
    >>> x = np.array([[1.0, -1.0, 1.0, -1.0]])
    >>> programs = Programs(Columns(x), 2 * x)
    >>> programs.solve(np.arange(1), eta=0.5, eta_bar=0.0, mu=9.0).tolist(), programs.coefficients(0)[1].tolist()
    ([True], [1.5])
    """

    def __init__(
        self,
        columns: Columns,
        targets: Floats,
        solver: str = "simplex",
        excluded: Sequence[Integers] | None = None,
        working_sets: Sequence[Integers] | None = None,
    ) -> None:
        self._columns, self._solver, self._excluded = columns, solver, excluded
        self._scales = root_mean_square(targets)
        self._scales[self._scales == 0] = 1.0
        self._by_cvxpy: dict[int, Floats] = {}
        capacity = min(columns.count, 4 * FIRST_MEMBERS)
        self._batch = new_batch(np.divide(targets, self._scales[:, None], order="C"), columns.count, capacity)
        self._workspace = new_workspace(columns.n_samples, capacity)
        if excluded is not None:
            self._batch.available[:] -= [len(lacking) for lacking in excluded]
        self._starts_from_strongest = working_sets is None
        if solver == "simplex":
            self._choose_first_members(working_sets)

    def solve(self, programs: Integers, eta: Bound, eta_bar: Bound, mu: Bound) -> NDArray[np.bool_]:
        """Solve these programs with these bounds, and say which are feasible."""
        batch, scales = self._batch, self._scales[programs]
        batch.bounds[programs, 0] = eta / scales
        batch.bounds[programs, 1] = eta_bar / scales**2
        batch.bounds[programs, 2] = mu / scales
        if np.isinf(batch.bounds[programs]).any():  # a row with no bound can't stay tight
            batch.basis_size[programs] = 0
        if self._by_cvxpy:
            self._by_cvxpy = {key: coef for key, coef in self._by_cvxpy.items() if key not in programs}
        if self._solver == "simplex":
            pending = self._not_proved_infeasible(programs, batch.status[programs] == INFEASIBLE)
            while len(pending):
                solve_working_sets(self._columns.matrix, self._batch, pending, *self._workspace)
                pending = self._widen(pending)
        else:
            batch.status[programs] = FAILED
        for program in programs[batch.status[programs] == FAILED]:
            self._hand_to_cvxpy(int(program))
        return batch.status[programs] == OPTIMAL

    def residuals(self, programs: Integers) -> Floats:
        return self._batch.residuals[programs] * self._scales[programs, None]

    def nonzeros(self, programs: Integers) -> Integers:
        batch = self._batch
        in_basis = np.arange(batch.coefficients.shape[1]) < batch.basis_size[programs, None]
        counts = np.count_nonzero(in_basis & (np.abs(batch.coefficients[programs]) > ZERO), axis=1)
        for program, coef in self._by_cvxpy.items():
            counts[programs == program] = np.count_nonzero(coef)
        return counts

    def coefficients(self, program: int) -> tuple[Integers, Floats]:
        """The positions of b's non-zeros, and their values."""
        if program in self._by_cvxpy:
            support = np.flatnonzero(self._by_cvxpy[program])
            return support, self._by_cvxpy[program][support] * self._scales[program]
        batch, size = self._batch, self._batch.basis_size[program]
        values = batch.coefficients[program, :size]
        kept = np.abs(values) > ZERO
        return batch.members[program, batch.basis[program, 2, :size][kept]], values[kept] * self._scales[program]

    def working_set(self, program: int) -> Integers:
        return self._batch.members[program, : self._batch.member_count[program]]

    def involved(self, program: int) -> Integers:
        """The columns with a non-zero or a tight row. Without any of the others, the solution is still optimal."""
        batch, n = self._batch, self._columns.n_samples
        if program in self._by_cvxpy:
            correlations = np.abs(self._columns.values @ batch.residuals[program]) / n
            return np.flatnonzero((self._by_cvxpy[program] != 0) | (correlations >= TIGHT * batch.bounds[program, 0]))
        rows, _, support, _ = batch.basis[program, :, : batch.basis_size[program]]
        return batch.members[program, np.concatenate([support, rows[rows > n] - (n + 1)])]

    @property
    def free_correlations(self) -> Floats:
        """‖Xᵀt/n‖∞: any smaller η binds."""
        return self._batch.summary[:, FREE_CORRELATION] * self._scales

    @property
    def correlations(self) -> Floats:
        """‖Xᵀr/n‖∞, over the working set; that holds every column within 10% of the bound, up to a quota."""
        return self._batch.summary[:, CORRELATION] * self._scales

    @property
    def gaps(self) -> Floats:
        """‖b‖₁ less the dual's lower bound on it; NaN for cvxpy's answers."""
        return self._batch.summary[:, GAP] * self._scales

    @property
    def pivots(self) -> Integers:
        return self._batch.summary[:, PIVOTS].astype(np.int64)

    @property
    def by_cvxpy(self) -> list[bool]:
        return [program in self._by_cvxpy for program in range(len(self._scales))]

    def _choose_first_members(self, working_sets: Sequence[Integers] | None) -> None:
        count, programs = self._columns.count, np.arange(len(self._scales))
        if count <= 2 * FIRST_MEMBERS:
            working_sets = [np.arange(count)] * len(programs)
        elif working_sets is None:
            products = self._columns.rough_products(self._batch.targets)
            self._admit(programs, products, products, 0.0, FIRST_MEMBERS)
            return
        self._reserve(max(map(len, working_sets)))
        allowed = np.ones(count, bool)
        for program, members in enumerate(working_sets):
            if self._excluded is not None:
                allowed[self._excluded[program]] = False
                members = members[allowed[members]]
                allowed[self._excluded[program]] = True
            self._batch.members[program, : len(members)], self._batch.member_count[program] = members, len(members)

    def _own_columns(self, program: int) -> Integers | slice:
        if self._excluded is None:
            return slice(None)
        return np.delete(np.arange(self._columns.count), self._excluded[program])

    def _widen(self, programs: Integers) -> Integers:
        """Add the outside columns that matter, and return the programs that must be solved again."""
        batch = self._batch
        batch.basis_size[programs[batch.status[programs] == STUCK]] = 0  # too far out to be a good start
        programs = programs[batch.member_count[programs] < batch.available[programs]]
        status = batch.status[programs]
        # b = 0 needs no check where the first members are the columns most correlated with the target.
        solved = programs[(status == OPTIMAL) & ((batch.basis_size[programs] > 0) | (not self._starts_from_strongest))]
        again = solved[self._admit_violated(solved)] if len(solved) else solved
        if len(stuck := programs[status == STUCK]):
            again = np.concatenate([again, stuck[self._admit_helpful(stuck)]])
        if len(cramped := programs[status == CRAMPED]):
            self._admit_likeliest(cramped)
            again = np.concatenate([again, self._not_proved_infeasible(cramped, batch.status[cramped] == CRAMPED)])
        # Only an optimal basis is sure to stay dual feasible, or can be made so, with columns it hasn't seen.
        batch.basis_size[programs[status != OPTIMAL]] = 0
        return again

    def _admit_violated(self, programs: Integers) -> NDArray[np.bool_]:
        """Scores are scaled so that 1 is a violation, or too near one for single precision to tell."""
        batch, columns, count = self._batch, self._columns, len(programs)
        probes = np.concatenate([batch.residuals[programs], batch.multipliers[programs]])
        bounds = np.concatenate([batch.bounds[programs, 0] + TOLERANCE, np.ones(count)])
        bounds = np.maximum(bounds - columns.rounding * root_mean_square(probes), 1e-6 * bounds)
        products = columns.rough_products(probes / (columns.n_samples * bounds[:, None]))
        return self._admit(programs, products[:count], products[count:], NEARLY_VIOLATED, LEAST_QUOTA) > 1

    def _not_proved_infeasible(self, programs: Integers, suspect: NDArray[np.bool_]) -> Integers:
        """Try the quick proof on the suspects that are dense, and return the programs that still need the simplex."""
        batch, columns = self._batch, self._columns
        proved = np.zeros(len(programs), bool)
        for index in np.flatnonzero(suspect & (2 * batch.member_count[programs] > columns.count)):
            program = programs[index]
            own = columns.values[self._own_columns(program)]
            proved[index] = floor_is_unreachable(own, batch.targets[program], *batch.bounds[program])
        batch.status[programs[proved]] = INFEASIBLE
        return programs[~proved]

    def _admit_likeliest(self, programs: Integers) -> None:
        products = np.abs(self._columns.rough_products(self._batch.residuals[programs])) + np.finfo(np.float32).tiny
        self._admit(programs, products, products, 0.0, LEAST_QUOTA)

    def _admit_helpful(self, programs: Integers) -> NDArray[np.bool_]:
        """A program is infeasible on all of X only if its ray is orthogonal to every column."""
        columns, rays = self._columns, self._batch.multipliers[programs]
        scale = TOLERANCE * columns.n_samples * np.maximum(root_mean_square(rays), 1.0)
        products = ((rays / scale[:, None]) @ columns.values.T / np.maximum(columns.norms, 1e-150)).astype(np.float32)
        return self._admit(programs, products, products, 1.0, 8 * LEAST_QUOTA) > 1

    def _admit(self, programs: Integers, first: Singles, second: Singles, least: float, quota: int) -> Floats:
        counts, sizes = self._batch.member_count[programs], self._batch.basis_size[programs]
        # A dense solution will need most of the columns anyway, and each round of widening costs pivots.
        dense = sizes * DENSE_SHARE >= self._columns.count
        if self._excluded is not None:
            for index, program in enumerate(programs):
                first[index, self._excluded[program]] = second[index, self._excluded[program]] = 0.0
        quotas = np.where(dense, self._columns.count - counts, np.maximum(QUOTA_PER_NONZERO * sizes, quota))
        self._reserve(min(int((counts + quotas).max()), self._columns.count))
        strongest, room = np.empty(len(programs)), quotas.max()
        heap = np.empty(room), np.empty(room, np.int64)
        admit_columns(self._batch, programs, first, second, least * ~dense, quotas, strongest, *heap)
        return strongest

    def _reserve(self, needed: int) -> None:
        members = self._batch.members
        if needed > members.shape[1]:
            capacity = min(2 * needed, self._columns.count)
            wider = np.zeros((len(members), capacity), np.int64)
            wider[:, : members.shape[1]] = members
            self._batch = self._batch._replace(members=wider)
            self._workspace = new_workspace(self._columns.n_samples, capacity)

    def _hand_to_cvxpy(self, program: int) -> None:
        batch, own = self._batch, self._own_columns(program)
        X, target = self._columns.values[own].T, batch.targets[program]
        coef = solve_with_cvxpy(X, target, *batch.bounds[program])
        batch.status[program] = INFEASIBLE if coef is None else OPTIMAL
        if coef is not None:
            self._by_cvxpy[program] = np.zeros(self._columns.count)
            self._by_cvxpy[program][own] = np.where(np.abs(coef) > ZERO, coef, 0.0)
            batch.residuals[program] = residual = target - X @ coef
            correlations = np.abs(np.stack([target, residual]) @ X).max(axis=1) / len(target)
            batch.summary[program, [FREE_CORRELATION, CORRELATION, GAP]] = *correlations, np.nan


def floor_is_unreachable(columns: Floats, target: Floats, eta: float, eta_bar: float, mu: float) -> bool:
    """A quick proof that a dense program is infeasible, for which the simplex would need thousands of pivots.

    For any b, with e = t − Xb, every r within the other two bounds has tᵀr/n = bᵀXᵀr/n + eᵀr/n ≤ η‖b‖₁ + μ‖e‖₁/n.
    Reweighted least squares lowers that ceiling. True is a proof; False says nothing.
    """
    n = len(target)
    if not (eta > 0 and mu > 0 and eta_bar > HIGH_FLOOR * mu**2 and n < len(columns)):
        return False
    coef_weights, residual_weights = np.full(len(columns), 1.0 / len(columns) / eta), np.full(n, 0.1 * n / mu)
    previous = np.inf
    for done in range(MOST_REWEIGHTINGS):
        scaled = columns * np.sqrt(coef_weights)[:, None]
        multiplier = np.linalg.solve(scaled.T @ scaled + np.diag(residual_weights), target)
        coef = coef_weights * (columns @ multiplier)
        residual = target - coef @ columns
        ceiling = eta * np.abs(coef).sum() + mu * np.abs(residual).mean()
        if ceiling < PROOF_MARGIN * eta_bar:
            return True
        if ceiling - (previous - ceiling) * (MOST_REWEIGHTINGS - done) / 2 > eta_bar:  # too slow to get there
            return False
        previous = ceiling
        coef_weights, residual_weights = (np.abs(coef) + 1e-9) / eta, (np.abs(residual) + 1e-9) * n / mu
    return False
