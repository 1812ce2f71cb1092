"""The primal and dual values at a basis, and what both kinds of pivot share."""

import numpy as np

from grip_core.solver.basis import (
    CACHED,
    SIZE,
    WIDTH,
    add_lines,
    cache_line,
    grow,
    reset_lines,
    shrink,
    subtract_columns,
    swap_column,
    swap_row,
)
from grip_core.solver.compiled import add_multiple, clear, dot, keep_out_of_line, set_multiple, step
from grip_core.solver.workspace import Basis, Point

AT_ZERO, LOWER, UPPER, WEIGHT = 0, 1, 2, 3  # rows of Point.limits

# The target and the largest column have a root mean square of 1, so these can be absolute.
TOLERANCE = 1e-9
SMALLEST_PIVOT = 1e-9


@step
def update_primal(basis: Basis, point: Point) -> None:
    """The coefficients that make the tight rows tight, and every row's value there."""
    keep_out_of_line()
    k, excess, bound = basis.sizes[SIZE], basis.scratch[0], basis.scratch[1]
    for p in range(k):
        bound[p] = point.limits[UPPER if basis.sides[p] > 0 else LOWER, basis.rows[p]]
        excess[p] = point.limits[AT_ZERO, basis.rows[p]] - bound[p]
    for q in range(k):
        point.coefficients[q] = dot(basis.inverse[q], excess, k)
    set_multiple(point.values, 1.0, point.limits[AT_ZERO], 1 + len(basis.target) + basis.sizes[WIDTH])
    subtract_columns(basis, point.values, point.coefficients, k)
    for p in range(k):  # exactly, so that rounding never makes a tight row look violated
        point.values[basis.rows[p]] = bound[p]


@step
def update_duals(basis: Basis, point: Point) -> None:
    k = basis.sizes[SIZE]
    clear(point.duals, k)
    for q in range(k):
        add_multiple(point.duals, basis.signs[q], basis.inverse[q], k)


@step
def update_prices(basis: Basis, point: Point) -> None:
    keep_out_of_line()
    update_duals(basis, point)
    clear(point.prices, basis.sizes[WIDTH])
    add_lines(basis, point.prices, point.duals)


@step
def smallest_usable_pivot(basis: Basis, point: Point) -> float:
    return SMALLEST_PIVOT * np.sqrt(1.0 + dot(point.basic_step, point.basic_step, basis.sizes[SIZE]))


@step
def change_basis(basis: Basis, row: int, side: float, column: int, sign: float, p: int, q: int) -> bool:
    """Bring in `row` or take out the column at `q`; and bring in `column` or take out the row at `p`.

    False if the basis would outgrow the rank of X, which only rounding can ask for.
    """
    keep_out_of_line()
    if row >= 0 and column >= 0 and basis.sizes[SIZE] + 1 >= len(basis.rows):
        return False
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
    return True


@step
def make_room(basis: Basis) -> None:
    """A pivot may need two more lines."""
    if basis.sizes[CACHED] + 2 > len(basis.lines):
        reset_lines(basis)
