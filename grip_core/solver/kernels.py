"""The two compiled functions that Python calls.

`solve_working_sets` solves each program of a batch on its working set of columns, and checks the answer from scratch.
`admit_columns` chooses the columns that join each working set, from the program's products with all of X.
"""

import numpy as np

from grip_core.arrays import Floats, Integers, Singles
from grip_core.solver.basis import AT_ZERO, LOWER, SIZE, UPPER, WEIGHT, WIDTH, invert, reset_lines
from grip_core.solver.compiled import (
    add_multiple,
    by_reference,
    clear,
    correlate,
    dot,
    inlined_step,
    kernel,
    set_multiple,
    step,
)
from grip_core.solver.simplex import dual_simplex, primal_simplex
from grip_core.solver.workspace import CRAMPED, FAILED, OPTIMAL, STUCK, Basis, Batch, Point, Strided

FREE_CORRELATION, CORRELATION, GAP, PIVOTS = 0, 1, 2, 3  # columns of Batch.summary
ACCEPTED_ERROR = 1e-7

CHUNK = 64


@step
def gather_columns(matrix: Strided, members: Integers, columns: Floats) -> None:
    n = columns.shape[1]
    for j in range(len(members)):
        source, column = matrix.flat[members[j] * matrix.column_stride :], columns[j]
        if matrix.sample_stride == 1:  # apart, so that it vectorises
            for i in range(n):
                column[i] = source[i]
        else:
            for i in range(n):
                column[i] = source[i * matrix.sample_stride]


@step
def restore_basis(basis: Basis, saved: Integers, k: int) -> None:
    basis.sizes[SIZE] = k
    for p in range(k):
        basis.rows[p], basis.sides[p] = saved[0, p], saved[1, p]
        basis.support[p], basis.signs[p] = saved[2, p], saved[3, p]
    reset_lines(basis)
    invert(basis)


@step
def save_basis(basis: Basis, saved: Integers) -> None:
    for p in range(basis.sizes[SIZE]):
        saved[0, p], saved[1, p], saved[2, p], saved[3, p] = (
            basis.rows[p],
            int(basis.sides[p]),
            basis.support[p],
            int(basis.signs[p]),
        )


@step
def set_limits(basis: Basis, limits: Floats, bounds: Floats, norms: Floats, members: Integers) -> None:
    n, target = len(basis.target), basis.target
    eta, eta_bar, mu = bounds[0], bounds[1], bounds[2]
    limits[AT_ZERO, 0], limits[LOWER, 0], limits[UPPER, 0] = dot(target, target, n) / n, eta_bar, np.inf
    limits[WEIGHT, 0] = 1.0
    for i in range(n):
        row = 1 + i
        limits[AT_ZERO, row], limits[LOWER, row], limits[UPPER, row] = target[i], -mu, mu
        limits[WEIGHT, row] = 1.0 / np.sqrt(n)
    for j in range(len(members)):
        row = 1 + n + j
        limits[AT_ZERO, row], limits[LOWER, row], limits[UPPER, row] = basis.lines[0, j], -eta, eta
        limits[WEIGHT, row] = 1.0 / max(norms[members[j]], 1e-100)


@step
def add_row(basis: Basis, total: Floats, weight: float, row: int) -> None:
    """Add a row as a vector of samples: the one whose mean product with the residual is the row's value."""
    n = len(basis.target)
    if 1 <= row <= n:
        total[row - 1] += weight * n
    else:
        add_multiple(total, weight, basis.target if row == 0 else basis.columns[row - 1 - n], n)


@step
def combine_tight_rows(basis: Basis, total: Floats, weights: Floats) -> None:
    clear(total, len(total))
    for p in range(basis.sizes[SIZE]):
        add_row(basis, total, weights[p], basis.rows[p])


@step
def largest_magnitude(vector: Floats, length: int) -> float:
    largest = 0.0
    for i in range(length):
        largest = max(largest, abs(vector[i]))
    return largest


@step
def certify(basis: Basis, point: Point, bounds: Floats, residual: Floats, multiplier: Floats, summary: Floats) -> bool:
    """Check the three constraints, dual feasibility and the duality gap, using neither the inverse nor the lines."""
    k, n, width, products = basis.sizes[SIZE], len(basis.target), basis.sizes[WIDTH], point.other_step
    set_multiple(residual, 1.0, basis.target, n)
    combine_tight_rows(basis, multiplier, point.duals)
    objective, lower_bound, error = 0.0, dot(multiplier, basis.target, n) / n, 0.0
    for p in range(k):
        add_multiple(residual, -point.coefficients[p], basis.columns[basis.support[p]], n)
        objective += abs(point.coefficients[p])
        lower_bound -= point.duals[p] * point.limits[UPPER if basis.sides[p] > 0 else LOWER, basis.rows[p]]
        error = max(error, -basis.sides[p] * point.duals[p])
    correlate(products, basis.columns, multiplier, width)
    error = max(error, largest_magnitude(products, width) - 1.0)
    correlate(products, basis.columns, residual, width)
    summary[CORRELATION], summary[GAP] = largest_magnitude(products, width), objective - lower_bound
    error = max(error, summary[CORRELATION] - bounds[0])
    error = max(error, bounds[1] - dot(basis.target, residual, n) / n)
    error = max(error, largest_magnitude(residual, n) - bounds[2])
    # Written so that a NaN fails.
    return error <= ACCEPTED_ERROR and abs(summary[GAP]) <= ACCEPTED_ERROR * max(1.0, objective)


@inlined_step
def run_simplex(basis: Basis, point: Point, largest: int, ray: Floats, summary: Floats) -> int:
    most_pivots = 200 + 20 * (len(basis.target) + basis.sizes[WIDTH])
    pivots = primal_simplex(basis, point, most_pivots)
    status, more_pivots, row = dual_simplex(basis, point, most_pivots, largest)
    summary[PIVOTS] += pivots + more_pivots
    if status == STUCK:
        combine_tight_rows(basis, ray, point.basic_step)
        if row >= 0:
            add_row(basis, ray, 1.0 if point.values[row] > point.limits[UPPER, row] else -1.0, row)
        # A NaN makes every ratio test come out empty, and proves nothing.
        return STUCK if dot(ray, ray, len(ray)) < np.inf else FAILED
    return status


@kernel
def solve_working_sets(matrix: Strided, batch: Batch, programs: Integers, system: Basis, values: Point) -> None:
    """Take each of `programs` from its saved basis to the optimum over its working set."""
    basis, point = by_reference(system), by_reference(values)
    for program in programs:
        members = batch.members[program][: batch.member_count[program]]
        bounds, summary, multiplier = batch.bounds[program], batch.summary[program], batch.multipliers[program]
        basis.sizes[WIDTH] = len(members)
        gather_columns(matrix, members, basis.columns)
        set_multiple(basis.target, 1.0, batch.targets[program], len(basis.target))
        restore_basis(basis, batch.basis[program], batch.basis_size[program])
        set_limits(basis, point.limits, bounds, matrix.norms, members)
        summary[FREE_CORRELATION] = largest_magnitude(basis.lines[0], len(members))

        largest = len(members) if len(members) == batch.available[program] else len(members) // 2
        status = run_simplex(basis, point, largest, multiplier, summary)
        if status in (OPTIMAL, CRAMPED):
            sound = certify(basis, point, bounds, batch.residuals[program], multiplier, summary)
            status = FAILED if status == OPTIMAL and not sound else status
        batch.status[program] = status
        batch.basis_size[program] = 0 if status == FAILED else basis.sizes[SIZE]
        save_basis(basis, batch.basis[program])
        set_multiple(batch.coefficients[program], 1.0, point.coefficients, batch.basis_size[program])


@step
def replace_least(scores: Floats, columns: Integers, score: float, column: int) -> None:
    """Put a candidate in place of the weakest, in a heap that keeps the weakest first."""
    place = 0
    while 2 * place + 1 < len(scores):
        child = 2 * place + 1
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[place], columns[place] = scores[child], columns[child]
        place = child
    scores[place], columns[place] = score, column


@step
def find_strongest(first: Singles, second: Singles, least: float, scores: Floats, columns: Integers) -> None:
    """The columns with the largest max(|first|, |second|) above `least`; unfilled places hold column −1."""
    for place in range(len(scores)):
        scores[place], columns[place] = least, -1
    for start in range(0, len(first), CHUNK):
        left, right, bar = first[start : start + CHUNK], second[start : start + CHUNK], np.float32(scores[0])
        # Nearly every chunk holds no candidate, and this loop, unlike the next, vectorises.
        found = False
        for j in range(len(left)):
            found |= (abs(left[j]) > bar) | (abs(right[j]) > bar)
        if found:
            for j in range(len(left)):
                score = np.float64(max(abs(left[j]), abs(right[j])))
                if score > scores[0]:
                    replace_least(scores, columns, score, start + j)


@kernel
def admit_columns(
    batch: Batch,
    programs: Integers,
    first: Singles,
    second: Singles,
    least: Floats,
    quotas: Integers,
    strongest: Floats,
    scores: Floats,
    columns: Integers,
) -> None:
    """Add up to its quota of outside columns to each working set, and report the strongest one's score.

    A column's score is the larger magnitude of its entries in `first` and `second`, which are overwritten.
    """
    for index in range(len(programs)):
        program, quota = programs[index], quotas[index]
        members, count = batch.members[program], batch.member_count[program]
        for j in range(count):
            first[index, members[j]] = second[index, members[j]] = 0.0
        find_strongest(first[index], second[index], least[index], scores[:quota], columns[:quota])
        strongest[index] = 0.0
        for place in range(quota):
            if columns[place] >= 0:
                members[count] = columns[place]
                count += 1
                strongest[index] = max(strongest[index], scores[place])
        batch.member_count[program] = count
