"""The simplex's pivots, for: minimise ‖b‖₁ subject to lower ≤ value of each row ≤ upper.

Dual pivots do nearly all the work: b = 0 is dual feasible, and so is an optimal basis after its bounds have moved.
Primal pivots are needed only when new columns join the working set, which can spoil dual feasibility.
"""

import numpy as np

from grip_core.solver.basis import (
    CACHED,
    SIZE,
    WIDTH,
    add_lines,
    cache_line,
    express_column,
    express_row,
    grow,
    invert,
    reset_lines,
    shrink,
    subtract_column,
    swap_column,
    swap_row,
)
from grip_core.solver.compiled import add_multiple, clear, dot, set_multiple, step
from grip_core.solver.workspace import FAILED, INFEASIBLE, OPTIMAL, Basis, Point

AT_ZERO, LOWER, UPPER, WEIGHT = 0, 1, 2, 3  # rows of Point.limits

# The target and the largest column have a root mean square of 1, so these can be absolute.
TOLERANCE = 1e-9
SMALLEST_PIVOT = 1e-9
PIVOTS_BETWEEN_INVERSIONS = 200


@step
def update_primal(basis: Basis, point: Point) -> None:
    """The coefficients that make the tight rows tight, and every row's value there."""
    k, excess = basis.sizes[SIZE], basis.scratch[0]
    for p in range(k):
        row = basis.rows[p]
        excess[p] = point.limits[AT_ZERO, row] - point.limits[UPPER if basis.sides[p] > 0 else LOWER, row]
    set_multiple(point.values, 1.0, point.limits[AT_ZERO], 1 + len(basis.target) + basis.sizes[WIDTH])
    for q in range(k):
        point.coefficients[q] = dot(basis.inverse[q], excess, k)
        subtract_column(basis, point.values, point.coefficients[q], basis.support[q])


@step
def update_duals(basis: Basis, point: Point) -> None:
    k = basis.sizes[SIZE]
    clear(point.duals, k)
    for q in range(k):
        add_multiple(point.duals, basis.signs[q], basis.inverse[q], k)


@step
def update_prices(basis: Basis, point: Point) -> None:
    update_duals(basis, point)
    clear(point.prices, basis.sizes[WIDTH])
    add_lines(basis, point.prices, point.duals)


@step
def worst_primal_violation(basis: Basis, point: Point) -> tuple[int, int]:
    """The row furthest outside its bounds, or the coefficient most of the wrong sign; −1 for the other, or both."""
    k, n = basis.sizes[SIZE], len(basis.target)
    values, lower, upper, weight = point.values, point.limits[LOWER], point.limits[UPPER], point.limits[WEIGHT]
    for p in range(k):  # exactly, so that rounding never makes a tight row look violated
        values[basis.rows[p]] = upper[basis.rows[p]] if basis.sides[p] > 0 else lower[basis.rows[p]]
    worst, row, q = TOLERANCE, -1, -1
    for i in range(1 + n + basis.sizes[WIDTH]):
        violation = max(values[i] - upper[i], lower[i] - values[i]) * weight[i]
        if violation > worst:
            worst, row = violation, i
    for position in range(k):
        violation = -basis.signs[position] * point.coefficients[position]
        if violation > TOLERANCE:
            violation = max(
                violation / np.sqrt(dot(basis.inverse[position], basis.inverse[position], k)), 2 * TOLERANCE
            )
            if violation > worst:
                worst, row, q = violation, -1, position
    return row, q


@step
def dual_direction(basis: Basis, point: Point, row: int, side: float, q: int) -> None:
    """How the duals and prices move as `row` becomes tight, or as the coefficient at `q` leaves."""
    k, width = basis.sizes[SIZE], basis.sizes[WIDTH]
    if row >= 0:
        cache_line(basis, row)
        express_row(basis, row, basis.scratch[0])
        set_multiple(point.basic_step, -side, basis.scratch[0], k)
        set_multiple(point.other_step, side, basis.lines[basis.line_slot[row]], width)
    else:
        set_multiple(point.basic_step, -basis.signs[q], basis.inverse[q], k)
        clear(point.other_step, width)
    add_lines(basis, point.other_step, point.basic_step)
    for position in range(k):
        point.other_step[basis.support[position]] = -basis.signs[q] if position == q else 0.0


@step
def smallest_usable_pivot(basis: Basis, point: Point) -> float:
    return SMALLEST_PIVOT * np.sqrt(1.0 + dot(point.basic_step, point.basic_step, basis.sizes[SIZE]))


@step
def dual_ratio_test(basis: Basis, point: Point) -> tuple[int, int]:
    """The column whose price first reaches ±1, or the tight row whose dual first reaches 0; −1 for the other, or both.

    Among those tied within the tolerance it takes the largest pivot (Harris's rule), which keeps duplicate columns
    and 0/1 data from making the system singular.
    """
    k, width, smallest = basis.sizes[SIZE], basis.sizes[WIDTH], smallest_usable_pivot(basis, point)
    prices, steps, weight = point.prices, point.other_step, point.limits[WEIGHT][1 + len(basis.target) :]
    longest = np.inf
    for j in range(width):
        rate, room = abs(steps[j]), 1.0 + TOLERANCE - np.copysign(1.0, steps[j]) * prices[j]
        if room < longest * rate and rate * weight[j] > smallest:
            longest = room / rate
    for p in range(k):
        rate = -basis.sides[p] * point.basic_step[p]
        if rate > smallest:
            longest = min(longest, (basis.sides[p] * point.duals[p] + TOLERANCE) / rate)
    largest, column, leaving = 0.0, -1, -1
    for j in range(width):
        rate, room = abs(steps[j]), 1.0 - np.copysign(1.0, steps[j]) * prices[j]
        if room <= longest * rate and rate > largest and rate * weight[j] > smallest:
            largest, column = rate, j
    for p in range(k):
        rate = -basis.sides[p] * point.basic_step[p]
        if rate > max(largest, smallest) and basis.sides[p] * point.duals[p] <= longest * rate:
            largest, column, leaving = rate, -1, p
    return column, leaving


@step
def change_basis(basis: Basis, row: int, side: float, column: int, sign: float, p: int, q: int) -> None:
    """Bring in `row` or take out the column at `q`; and bring in `column` or take out the row at `p`."""
    if column >= 0:
        cache_line(basis, 1 + len(basis.target) + column)
    if row >= 0:
        cache_line(basis, row)
    if row >= 0 and column >= 0:
        grow(basis, row, side, column, sign)
    elif row >= 0:
        swap_row(basis, p, row, side)
    elif column >= 0:
        swap_column(basis, q, column, sign)
    else:
        shrink(basis, p, q)


@step
def keep_house(basis: Basis, pivots: int) -> bool:
    """Make room for two more lines, and now and then shed the rounding of the updates. True if it inverted."""
    if basis.sizes[CACHED] + 2 > len(basis.lines):
        reset_lines(basis)
    if pivots % PIVOTS_BETWEEN_INVERSIONS == PIVOTS_BETWEEN_INVERSIONS - 1:
        invert(basis)
        return True
    return False


@step
def dual_simplex(basis: Basis, point: Point, most_pivots: int) -> tuple[int, int, int]:
    """Pivot until nothing is violated. Returns the status, the pivots, and for INFEASIBLE the ray's new row, if any."""
    fresh = False
    for pivots in range(most_pivots):
        if keep_house(basis, pivots):
            update_prices(basis, point)
        update_primal(basis, point)
        row, q = worst_primal_violation(basis, point)
        if row < 0 and q < 0:
            return OPTIMAL, pivots, -1
        side = 1.0 if row >= 0 and point.values[row] > point.limits[UPPER, row] else -1.0
        dual_direction(basis, point, row, side, q)
        column, p = dual_ratio_test(basis, point)
        if column < 0 and p < 0:
            if fresh:
                return INFEASIBLE, pivots, row
            # An unbounded ray proves infeasibility; believe it only from an inverse free of accumulated rounding.
            invert(basis)
            update_prices(basis, point)
            fresh = True
            continue
        if row >= 0 and column >= 0 and basis.sizes[SIZE] + 1 >= len(basis.rows):
            break
        sign = np.copysign(1.0, point.other_step[column])
        if column >= 0:
            length = (sign - point.prices[column]) / point.other_step[column]
        else:
            length = -point.duals[p] / point.basic_step[p]
        add_multiple(point.prices, length, point.other_step, basis.sizes[WIDTH])
        change_basis(basis, row, side, column, sign, p, q)
        update_duals(basis, point)
        fresh = False
    return FAILED, most_pivots, -1


@step
def worst_dual_violation(basis: Basis, point: Point) -> tuple[int, int]:
    """The column priced furthest beyond ±1, or the tight row whose dual is most of the wrong sign."""
    for q in range(basis.sizes[SIZE]):
        point.prices[basis.support[q]] = basis.signs[q]
    worst, column, p = 10 * TOLERANCE, -1, -1
    for j in range(basis.sizes[WIDTH]):
        if abs(point.prices[j]) - 1.0 > worst:
            worst, column = abs(point.prices[j]) - 1.0, j
    for position in range(basis.sizes[SIZE]):
        if -basis.sides[position] * point.duals[position] > worst:
            worst, column, p = -basis.sides[position] * point.duals[position], -1, position
    return column, p


@step
def primal_direction(basis: Basis, point: Point, column: int, sign: float, p: int) -> None:
    """How the coefficients and the rows' values move as `column` enters, or as the tight row at `p` is released."""
    k, n = basis.sizes[SIZE], len(basis.target)
    clear(point.other_step, 1 + n + basis.sizes[WIDTH])
    if column >= 0:
        cache_line(basis, 1 + n + column)
        express_column(basis, column, basis.scratch[0])
        set_multiple(point.basic_step, -sign, basis.scratch[0], k)
        subtract_column(basis, point.other_step, sign, column)
    else:
        for q in range(k):
            point.basic_step[q] = basis.sides[p] * basis.inverse[q, p]
    for q in range(k):
        subtract_column(basis, point.other_step, point.basic_step[q], basis.support[q])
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
def primal_simplex(basis: Basis, point: Point, most_pivots: int) -> tuple[bool, int]:
    """Pivot until the basis is dual feasible. Returns whether it got there, and the pivots."""
    for pivots in range(most_pivots):
        keep_house(basis, pivots)
        update_prices(basis, point)
        column, p = worst_dual_violation(basis, point)
        if column < 0 and p < 0:
            return True, pivots
        sign = np.copysign(1.0, point.prices[column])
        update_primal(basis, point)
        primal_direction(basis, point, column, sign, p)
        row, q = primal_ratio_test(basis, point)
        if (row < 0 and q < 0) or (row >= 0 and column >= 0 and basis.sizes[SIZE] + 1 >= len(basis.rows)):
            break
        change_basis(basis, row, np.copysign(1.0, point.other_step[row]), column, sign, p, q)
    return False, most_pivots
