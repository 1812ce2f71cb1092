"""Which violation a dual pivot repairs.

The worst violation is a good choice while the basis is small. With a hundred non-zeros it takes more than twice the
pivots of the steepest edge (Forrest and Goldfarb), which divides each violation by the length of the step it causes.
"""

from grip_core.solver.basis import SIZE, WIDTH, subtract_columns
from grip_core.solver.compiled import clear, dot, set_multiple, step
from grip_core.solver.point import LOWER, TOLERANCE, UPPER, WEIGHT
from grip_core.solver.workspace import Basis, Point

LENGTH, OVERLAP, BEFORE = 0, 1, 2  # rows of Point.edges


@step
def worst_primal_violation(basis: Basis, point: Point) -> tuple[int, int]:
    """The row furthest outside its bounds, or the coefficient most of the wrong sign; −1 for the other, or both."""
    k, values, lengths = basis.sizes[SIZE], point.values, point.edges[LENGTH]
    lower, upper, weight = point.limits[LOWER], point.limits[UPPER], point.limits[WEIGHT]
    n, row_norms = len(basis.target), basis.scratch[0]
    worst, row, q = 0.0, -1, -1
    for i in range(1 + n + basis.sizes[WIDTH]):
        violation = max(values[i] - upper[i], lower[i] - values[i])
        if violation * weight[i] > TOLERANCE and violation**2 > worst * lengths[i]:
            worst, row = violation**2 / lengths[i], i
    for p in range(k):
        row_norms[p] = 1.0 / weight[basis.rows[p]] ** 2
    for position in range(k):
        violation = -basis.signs[position] * point.coefficients[position]
        if violation > TOLERANCE:
            length = 0.0
            for p in range(k):
                length += basis.inverse[position, p] ** 2 * row_norms[p]
            score = violation**2 / length
            if score > worst:
                worst, row, q = score, -1, position
    return row, q


@step
def reset_edges(basis: Basis, point: Point) -> None:
    """Take each row's own squared norm for its squared edge length, which is exact at b = 0."""
    lengths, weight = point.edges[LENGTH], point.limits[WEIGHT]
    for i in range(1 + len(basis.target) + basis.sizes[WIDTH]):
        lengths[i] = 1.0 / weight[i] ** 2


@step
def measure_edges(basis: Basis, point: Point) -> None:
    """Add to each reset length the squared norm of the row's expression in the tight rows."""
    k, n_rows = basis.sizes[SIZE], 1 + len(basis.target) + basis.sizes[WIDTH]
    lengths, shares, weight, amounts = point.edges[LENGTH], point.edges[OVERLAP], point.limits[WEIGHT], basis.scratch[0]
    for p in range(k):
        for q in range(k):
            amounts[q] = basis.inverse[q, p] / weight[basis.rows[p]]
        clear(shares, n_rows)
        subtract_columns(basis, shares, amounts, k)
        for i in range(n_rows):
            lengths[i] += shares[i] ** 2


@step
def start_edge_update(basis: Basis, point: Point, row: int, q: int) -> tuple[float, float]:
    """Before a pivot: each edge's overlap with the pivot's own. Returns the latter's squared length and violation."""
    k, n_rows = basis.sizes[SIZE], 1 + len(basis.target) + basis.sizes[WIDTH]
    weight, scaled, amounts = point.limits[WEIGHT], basis.scratch[0], basis.scratch[1]
    for p in range(k):
        scaled[p] = point.basic_step[p] / weight[basis.rows[p]] ** 2
    for position in range(k):
        amounts[position] = -dot(basis.inverse[position], scaled, k)
    clear(point.edges[OVERLAP], n_rows)
    subtract_columns(basis, point.edges[OVERLAP], amounts, k)
    for p in range(k):
        point.edges[LENGTH, basis.rows[p]] = point.edges[OVERLAP, basis.rows[p]] = 0.0
    set_multiple(point.edges[BEFORE], 1.0, point.values, n_rows)
    length = dot(scaled, point.basic_step, k)
    if row < 0:
        return length, abs(point.coefficients[q])
    violation = max(point.values[row] - point.limits[UPPER, row], point.limits[LOWER, row] - point.values[row])
    return length + 1.0 / weight[row] ** 2, violation


@step
def finish_edge_update(basis: Basis, point: Point, length: float, violation: float) -> None:
    """After a pivot: how far each row's value moved says how much of the pivot's edge was taken from its own."""
    lengths, overlap, before = point.edges[LENGTH], point.edges[OVERLAP], point.edges[BEFORE]
    values, weight, per_unit = point.values, point.limits[WEIGHT], 1.0 / violation
    for i in range(1 + len(basis.target) + basis.sizes[WIDTH]):
        ratio = (values[i] - before[i]) * per_unit
        lengths[i] = max(lengths[i] - 2.0 * ratio * overlap[i] + ratio**2 * length, 1.0 / weight[i] ** 2)
