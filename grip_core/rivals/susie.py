"""SuSiE, the sum of single effects (Wang, Sarkar, Carbonetto and Stephens, 2020): the key genes' peer.

It takes the outcome for the sum of at most L effects, each of one unknown feature, and fits each in turn to what the
others leave. The settings are the defaults of its authors' R package.
"""

import numpy as np

from grip_core.arrays import Floats

EFFECTS = 10  # L
COVERAGE = 0.95
LEAST_PURITY = 0.5  # the weakest correlation within a set that is reported
MOST_ROUNDS = 100
SETTLED = 1e-4  # of the noise variance, and of each probability


def credible_sets(features: Floats, y: Floats, effects: int = EFFECTS) -> list[set[int]]:
    """For each effect found, the fewest columns of `features` that hold it with 95% probability."""
    X = (features - features.mean(axis=0)) / features.std(axis=0)
    found: list[set[int]] = []
    for probabilities in effect_probabilities(X, y - y.mean(), effects):
        order = np.argsort(-probabilities)
        members = order[: np.searchsorted(np.cumsum(probabilities[order]), COVERAGE) + 1]
        is_pure = all(np.abs(X[:, member] @ X[:, members]).min() >= LEAST_PURITY * len(X) for member in members)
        if is_pure and set(members.tolist()) not in found:
            found.append(set(members.tolist()))
    return found


def effect_probabilities(X: Floats, y: Floats, effects: int = EFFECTS) -> Floats:
    """A row for each effect that isn't 0: the probability that each of the standardised features is the one."""
    n, p = X.shape
    probabilities, fits, squares = np.zeros((effects, p)), np.zeros((effects, n)), np.zeros(effects)
    noise = float(y.var())
    for _ in range(MOST_ROUNDS):
        earlier, earlier_noise = probabilities.copy(), noise
        is_settled = False  # an effect that stayed 0 leaves the next one that is 0 with the same answer
        for effect in range(effects):
            was_zero = squares[effect] == 0
            if was_zero and is_settled:
                probabilities[effect] = 1 / p
                continue
            slopes = (y - fits.sum(axis=0) + fits[effect]) @ X / n
            probabilities[effect], means, variance = _single_effect(slopes, noise / n)
            fits[effect] = X @ (probabilities[effect] * means)
            squares[effect] = probabilities[effect] @ (means**2 + variance)
            is_settled = was_zero and squares[effect] == 0
        noise = float(np.mean((y - fits.sum(axis=0)) ** 2) + squares.sum() - np.sum(fits**2) / n)
        if max(abs(noise / earlier_noise - 1), np.abs(probabilities - earlier).max()) < SETTLED:
            break
    return probabilities[squares > 0]


def _single_effect(slopes: Floats, error: float) -> tuple[Floats, Floats, float]:
    """Each feature's probability and posterior mean, and the posterior variance, under the likeliest prior variance.

    `error` is the sampling variance of a slope.
    """
    from scipy.optimize import minimize_scalar

    def log_bayes_factors(prior: float) -> Floats:
        return (np.log(error / (error + prior)) + slopes**2 / error * prior / (error + prior)) / 2

    def log_evidence(prior: float) -> float:
        logs = log_bayes_factors(prior)
        return float(logs.max() + np.log(np.mean(np.exp(logs - logs.max()))))

    best = minimize_scalar(lambda log: -log_evidence(error * np.exp(log)), bounds=(-10, 15), method="bounded")
    prior = error * np.exp(best.x) if best.fun < 0 else 0.0
    kept = prior / (error + prior)
    return np.exp(log_bayes_factors(prior) - log_evidence(prior)) / len(slopes), kept * slopes, kept * error
