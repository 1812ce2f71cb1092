"""The far tail of one gene's statistic, where the samples differ in spread, have heavy tails, or come in units."""

import numpy as np

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.inference.resampling.nulls import ResidualNull

GRID = 0.1  # standard deviations; values this close count as one in a tail
TIED_SHARE = 1 / 3  # of the samples, at one value
UNEQUAL_AT = 0.05  # p-value
LEAST_VARIANCE = 0.05  # of the mean one, since a fitted variance can be negative


def noise_spreads(residual: Floats, covariates: Floats) -> Floats | None:
    """Each sample's standard deviation, as the covariates predict it; None if they show no difference.

    The squared residuals are regressed on the covariates (orthonormal columns, with the intercept). The fit is kept if
    it passes Breusch and Pagan's test, and is shrunk by the share that equal variances would give by chance.
    """
    from scipy.special import chdtrc

    slopes = covariates.shape[1] - 1
    if slopes == 0:
        return None
    kept = 1 - np.einsum("ik,ik->i", covariates, covariates)  # of each sample's variance, by its residual
    excess = residual**2 * kept.sum() / (residual @ residual) - kept
    fitted = covariates @ (excess @ covariates) / kept.mean()
    statistic = kept.mean() * (fitted @ fitted) / 2
    if chdtrc(slopes, statistic) > UNEQUAL_AT:
        return None
    return np.sqrt(np.maximum(1 + (1 - slopes / statistic) * fitted, LEAST_VARIANCE))


def spread_factors(genes: Floats, residual: Floats, spreads: Floats) -> Floats:
    """What the correlation of each gene (a row) with the residual must be multiplied by.

    The variance of Σ xᵢeᵢ is Σ xᵢ²sᵢ² for spreads sᵢ, so a gene that varies most where the outcome does gets a factor
    below 1. As in Welch's t, a gene's own effect isn't counted as part of its spread.
    """
    direction, variances = residual / np.linalg.norm(residual), spreads**2 * np.mean((residual / spreads) ** 2)
    along = genes @ direction
    squares = (genes - along[:, None] * direction) ** 2
    equal, unequal = squares.sum(axis=1), squares @ variances / np.mean(residual**2)
    return np.sqrt((along**2 + equal) / np.maximum(along**2 + unequal, np.finfo(float).tiny))


def calibration(null: ResidualNull, covariates: Floats) -> float:
    """What one statistic must be multiplied by, to be read as a normal score. Sign flips need no equal spreads."""
    if null.residuals is None or (spreads := noise_spreads(null.residuals[0], covariates)) is None:
        return tail_share(null)
    factor = float(spread_factors(null.summands, null.residuals[0], spreads)[0])
    # The sum is also Σ (xᵢsᵢ)(eᵢ/sᵢ), in which the eᵢ/sᵢ are alike and can be permuted.
    gene, residual = null.summands * spreads, null.residuals / spreads
    gene /= max(float(np.linalg.norm(gene)), np.finfo(float).tiny)
    return factor * tail_share(ResidualNull(factor * null.statistics, gene, residual / root_mean_square(residual)))


def tail_share(null: ResidualNull) -> float:
    """What one statistic must be multiplied by, for the normal tail to be as large as that of its draws.

    No affordable number of draws reaches 10⁻⁶, so the tail comes from a saddlepoint approximation. It is far heavier
    than the normal one where a gene's few extreme samples meet a rare class. Drawing either vector's entries with
    replacement spreads the sum more than permuting them does (Hoeffding, 1963), so the lighter of the two tails serves.
    """
    weights = null.summands[0]
    total = float(weights.sum() if null.residuals is None else weights @ null.residuals[0])
    if (observed := abs(total)) < 1:
        return 1.0
    if null.residuals is None:
        pairs = [((weights, np.ones(len(weights))), (np.array([-1.0, 1.0]), np.ones(2)))]
    else:
        gene, residual = _binned(np.sign(total) * weights), _binned(null.residuals[0])
        pairs = [(gene, residual), (residual, gene)]
    return min(max(_saddlepoint_score(observed, *fixed, *drawn) for fixed, drawn in pairs) / observed, 1.0)


def highest_score(gene: Floats, residual: Floats) -> float:
    """For a gene with one value in many samples, such as 0: the normal score of this very arrangement's probability.

    No permutation p-value can be smaller, but an approximation can be, since such a gene has so few arrangements.
    """
    from scipy.special import gammaln, ndtri_exp

    rows, columns = _bins(gene), _bins(residual)
    if np.bincount(rows).max() <= TIED_SHARE * len(gene):
        return np.inf
    by_row, by_column, by_cell = (
        gammaln(np.bincount(bins) + 1).sum() for bins in (rows, columns, rows * (columns.max() + 1) + columns)
    )
    return float(-ndtri_exp(min(by_row + by_column - by_cell - gammaln(len(gene) + 1), 0)))


def _bins(vector: Floats) -> Integers:
    return np.unique(np.rint(vector / (GRID * vector.std())), return_inverse=True)[1]


def _binned(vector: Floats) -> tuple[Floats, Floats]:
    """The distinct values, to a tenth of a standard deviation, and how often each occurs."""
    bins = _bins(vector)
    counts = np.bincount(bins)
    return np.bincount(bins, vector) / counts, counts.astype(float)


def _saddlepoint_score(observed: float, weights: Floats, repeats: Floats, values: Floats, counts: Floats) -> float:
    """Barndorff-Nielsen's normal score of a sum of weights, each times a random value. It is scaled to variance 1."""
    from scipy.optimize import brentq
    from scipy.special import ndtri_exp

    shares = counts / counts.sum()
    terms = np.outer(weights, values - shares @ values)
    terms /= np.sqrt(repeats @ terms**2 @ shares)
    largest = terms.max(axis=1)

    def cumulants(slope: float) -> tuple[float, float, float]:
        tilted = shares * np.exp(slope * (terms - largest[:, None]))
        totals = tilted.sum(axis=1)
        means = (tilted * terms).sum(axis=1) / totals
        variances = (tilted * (terms - means[:, None]) ** 2).sum(axis=1) / totals
        return repeats @ (np.log(totals) + slope * largest), repeats @ means, repeats @ variances

    slope = 100 * observed  # where the sum is as large as it can be, there is no saddlepoint
    if cumulants(slope)[1] > observed:
        slope = brentq(lambda slope: cumulants(slope)[1] - observed, 0, slope, rtol=1e-6)
    value, mean, variance = cumulants(slope)
    rate = slope * mean - value
    root = np.sqrt(2 * rate)
    chernoff = -ndtri_exp(-rate)  # a bound that always holds
    return float(max(root + np.log(max(slope * np.sqrt(variance), 1e-300) / root) / root, chernoff))
