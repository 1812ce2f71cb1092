"""The dual simplex, which does nearly all the work.

b = 0 is dual feasible, and so is an optimal basis after its bounds have moved. Each pivot repairs one violation.
"""

import numpy as np

from grip_core.solver.basis import SIZE, WIDTH, add_lines, cache_line, express_row, invert
from grip_core.solver.compiled import add_multiple, clear, set_multiple, step
from grip_core.solver.point import (
    LOWER,
    TOLERANCE,
    UPPER,
    WEIGHT,
    change_basis,
    make_room,
    smallest_usable_pivot,
    update_duals,
    update_prices,
    update_primal,
)
from grip_core.solver.pricing import (
    finish_edge_update,
    measure_edges,
    reset_edges,
    start_edge_update,
    worst_primal_violation,
)
from grip_core.solver.workspace import CRAMPED, FAILED, INFEASIBLE, OPTIMAL, STUCK, Basis, Point

STEEPEST_EDGE_FROM = 20  # non-zeros
PIVOTS_BETWEEN_INVERSIONS = 200
DOUBTFUL = 1e4  # times the smallest usable pivot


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
def move_prices(basis: Basis, point: Point, column: int, p: int) -> float:
    """Take the step that the ratio test allows, and return the sign of the entering column."""
    sign = np.copysign(1.0, point.other_step[column])
    if column >= 0:
        length = (sign - point.prices[column]) / point.other_step[column]
    else:
        length = -point.duals[p] / point.basic_step[p]
    add_multiple(point.prices, length, point.other_step, basis.sizes[WIDTH])
    return sign


@step
def floor_is_out_of_reach(basis: Basis, point: Point) -> bool:
    """A quick proof of infeasibility, from the current b and its residual e = t − Xb.

    Any r within the other two bounds has tᵀr/n = bᵀXᵀr/n + eᵀr/n ≤ η‖b‖₁ + μ‖e‖₁/n.
    """
    n, limits = len(basis.target), point.limits
    if point.values[0] > limits[LOWER, 0]:
        return False
    reach = 0.0
    for q in range(basis.sizes[SIZE]):
        reach += limits[UPPER, 1 + n] * abs(point.coefficients[q])
    for i in range(n):
        reach += limits[UPPER, 1] * abs(point.values[1 + i]) / n
    return reach < 0.999 * limits[LOWER, 0]


@step
def dual_simplex(basis: Basis, point: Point, most_pivots: int, largest: int) -> tuple[int, int, int]:
    """Pivot until nothing is violated. Returns the status, the pivots, and if STUCK the ray's new row, if any."""
    status, pivots, row, steepest, doubting = FAILED, 0, -1, False, False
    update_primal(basis, point)
    reset_edges(basis, point)
    while pivots < most_pivots:
        make_room(basis)
        # A tiny pivot, or an unbounded ray, is believed only from an inverse free of accumulated rounding.
        if doubting or (pivots + 1) % PIVOTS_BETWEEN_INVERSIONS == 0:
            invert(basis)
            update_prices(basis, point)
            update_primal(basis, point)
        # Measuring the edges costs about k/3 pivots, which a good warm start never repays.
        if not steepest and STEEPEST_EDGE_FROM <= basis.sizes[SIZE] <= 3 * pivots:
            steepest = True
            measure_edges(basis, point)
        row, q = worst_primal_violation(basis, point)
        if row < 0 and q < 0:
            status = OPTIMAL
            break
        if floor_is_out_of_reach(basis, point):
            status = INFEASIBLE
            break
        if basis.sizes[SIZE] > largest:
            status = CRAMPED
            break
        side = 1.0 if row >= 0 and point.values[row] > point.limits[UPPER, row] else -1.0
        dual_direction(basis, point, row, side, q)
        column, p = dual_ratio_test(basis, point)
        if column < 0 and p < 0 and doubting:
            status = STUCK
            break
        pivot = abs(point.other_step[column]) if column >= 0 else abs(point.basic_step[p]) if p >= 0 else 0.0
        doubting = not doubting and pivot < DOUBTFUL * smallest_usable_pivot(basis, point)
        if doubting:
            continue
        sign = move_prices(basis, point, column, p)
        length, violation = start_edge_update(basis, point, row, q) if steepest else (0.0, 0.0)
        if not change_basis(basis, row, side, column, sign, p, q):
            break
        update_duals(basis, point)
        update_primal(basis, point)
        if steepest:
            finish_edge_update(basis, point, length, violation)
        pivots += 1
    return status, pivots, row
