"""Rows of an approximate inverse of Σ̂ = WᵀW/n, for the tested features only. Each row a is returned as Wa."""

import numpy as np

from grip_core.errors import FitError
from grip_core.rivals.lasso import Lasso, scaled_lasso


def nodewise_directions(design: np.ndarray, group: np.ndarray) -> np.ndarray:
    """WΘᵀ (n × d) of van de Geer et al.: each feature's lasso residual on all the others, over τ̂² = w_jᵀr/n."""
    residuals = np.column_stack([scaled_lasso(design, design[:, j], excluded=j).residual for j in group])
    return residuals / np.mean(residuals * design[:, group], axis=0)


def jm_bound(n: int, p: int) -> float:
    return float(2 * np.sqrt(np.log(max(p, 2)) / n))


def jm_directions(design: np.ndarray, group: np.ndarray) -> np.ndarray:
    """WMᵀ (n × d), whose rows minimise aᵀΣ̂a subject to ‖Σ̂a − e_j‖∞ ≤ μ.

    If one of the programs is infeasible, M is the identity, as in Javanmard and Montanari's algorithm.
    """
    bound = jm_bound(*design.shape)
    if bound >= 1:
        raise FitError("JM needs more than 4·log p samples; with fewer, its correction is 0.")
    directions = []
    for j in group:
        direction = _jm_direction(design, j, bound)
        if direction is None:
            return design[:, group]
        directions.append(direction)
    return np.column_stack(directions)


def _jm_direction(design: np.ndarray, j: int, bound: float) -> np.ndarray | None:
    """Solve the dual, min aᵀΣ̂a/2 − a_j + μ‖a‖₁.

    With a = a_j·(e_j − γ) and r = w_j − Wγ, its conditions are that a_j·w_jᵀr/n = 1 − μ, and that γ is the lasso of
    w_j on the others at the penalty μ/a_j.
    """
    feature = design[:, j]

    def inverse_diagonal(residual: np.ndarray) -> float:
        return float(feature @ residual) / len(feature) / (1 - bound)

    fit = Lasso(design, feature, excluded=j).solve_self_tuned(lambda r: bound * inverse_diagonal(r), power=1)
    return None if fit is None else fit.residual / inverse_diagonal(fit.residual)
