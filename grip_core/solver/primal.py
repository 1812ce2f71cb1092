"""The primal simplex, which restores dual feasibility after new columns have joined the working set."""

import numpy as np

from grip_core.solver.basis import SIZE, WIDTH, cache_line, express_column, subtract_columns
from grip_core.solver.compiled import clear, set_multiple, step
from grip_core.solver.point import (
    LOWER,
    TOLERANCE,
    UPPER,
    WEIGHT,
    change_basis,
    make_room,
    smallest_usable_pivot,
    update_prices,
    update_primal,
)
from grip_core.solver.workspace import Basis, Point

MOST_MISPRICED = 16  # columns; beyond this, dual pivots from b = 0 are the shorter way


@step
def worst_dual_violation(basis: Basis, point: Point) -> tuple[int, int, int]:
    """The column priced furthest beyond ±1, or the tight row whose dual is most of the wrong sign; and how many
    columns are priced beyond ±1.
    """
    for q in range(basis.sizes[SIZE]):
        point.prices[basis.support[q]] = basis.signs[q]
    worst, column, p, mispriced = 10 * TOLERANCE, -1, -1, 0
    for j in range(basis.sizes[WIDTH]):
        mispriced += abs(point.prices[j]) > 1.0 + 10 * TOLERANCE
        if abs(point.prices[j]) - 1.0 > worst:
            worst, column = abs(point.prices[j]) - 1.0, j
    for position in range(basis.sizes[SIZE]):
        if -basis.sides[position] * point.duals[position] > worst:
            worst, column, p = -basis.sides[position] * point.duals[position], -1, position
    return column, p, mispriced


@step
def primal_direction(basis: Basis, point: Point, column: int, sign: float, p: int) -> None:
    """How the coefficients and the rows' values move as `column` enters, or as the tight row at `p` is released."""
    k, n = basis.sizes[SIZE], len(basis.target)
    if column >= 0:
        cache_line(basis, 1 + n + column)
        express_column(basis, column, basis.scratch[0])
        set_multiple(point.basic_step, -sign, basis.scratch[0], k)
        basis.support[k], point.basic_step[k] = column, sign  # the spare place after the basis
    else:
        for q in range(k):
            point.basic_step[q] = basis.sides[p] * basis.inverse[q, p]
    clear(point.other_step, 1 + n + basis.sizes[WIDTH])
    subtract_columns(basis, point.other_step, point.basic_step, k + (column >= 0))
    for position in range(k):
        point.other_step[basis.rows[position]] = -basis.sides[p] if position == p else 0.0


@step
def primal_ratio_test(basis: Basis, point: Point) -> tuple[int, int]:
    """The row that first reaches a bound, or the coefficient that first reaches 0.

    Rows that are violated already are left for the dual pivots. The tolerance favours large pivots among ties.
    """
    smallest = smallest_usable_pivot(basis, point)
    values, steps, lower, upper = point.values, point.other_step, point.limits[LOWER], point.limits[UPPER]
    shortest, row, q = np.inf, -1, -1
    for i in range(1 + len(basis.target) + basis.sizes[WIDTH]):
        rate, room = abs(steps[i]), (upper[i] - values[i] if steps[i] > 0 else values[i] - lower[i]) + TOLERANCE
        if 0 <= room < shortest * rate and rate * point.limits[WEIGHT, i] > smallest:
            shortest, row = room / rate, i
    for position in range(basis.sizes[SIZE]):
        rate = -basis.signs[position] * point.basic_step[position]
        room = max(basis.signs[position] * point.coefficients[position], 0.0) + TOLERANCE
        if rate > smallest and room < shortest * rate:
            shortest, row, q = room / rate, -1, position
    return row, q


@step
def primal_simplex(basis: Basis, point: Point, most_pivots: int) -> int:
    """Pivot until the basis is dual feasible, or give it up for b = 0, which always is. Returns the pivots."""
    pivots = 0
    while True:
        make_room(basis)
        update_prices(basis, point)
        column, p, mispriced = worst_dual_violation(basis, point)
        if column < 0 and p < 0:
            break
        sign = np.copysign(1.0, point.prices[column])
        update_primal(basis, point)
        primal_direction(basis, point, column, sign, p)
        row, q = primal_ratio_test(basis, point)
        hopeless = (pivots == 0 and mispriced > MOST_MISPRICED) or pivots == most_pivots or (row < 0 and q < 0)
        if hopeless or not change_basis(basis, row, np.copysign(1.0, point.other_step[row]), column, sign, p, q):
            basis.sizes[SIZE] = 0
        pivots += 1
    return pivots
