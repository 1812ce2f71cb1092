"""The small examples that a lesson computes afresh whenever a control moves."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InfeasibleError
from grip_core.inference import STEPS, Bootstrap, GripResult, grip_test, multiplier_bootstrap, prepare_explain
from grip_core.inference.resampling.dependence import first_draw
from grip_core.inference.resampling.multipliers import multiplier_batches, multiplier_sharing
from grip_core.options.settings import DEFAULT_SEED
from grip_core.simulation.generate import simulate
from grip_core.simulation.lessons.experiments import block_method, generator, serial_scenario
from grip_core.solver import solve_dantzig

TESTED = 100
MANY_DRAWS = 9999
FOUR_SETS = {"unrelated": range(8), "pattern": range(8, 16), "passengers": range(16, 24), "driver": range(24, 32)}
FAR = 4.0  # the polygons are cut off here, well outside the picture
_TIGHT = 1e-7

HalfPlanes = tuple[Floats, Floats]  # A and c, for A·b ≤ c


@dataclass(frozen=True, eq=False)
class OneFeature:
    feature: Floats
    outcome: Floats
    result: GripResult

    @property
    def raw_correlation(self) -> float:
        return float(np.corrcoef(self.feature, self.outcome)[0, 1])


@lru_cache(maxsize=16)
def one_feature(effect: float) -> OneFeature:
    """Of 200 other features, the first two drive both the tested feature and the outcome. `effect` is its own β."""
    rng = np.random.default_rng(DEFAULT_SEED)
    others, (feature_noise, noise) = rng.standard_normal((120, 200)), rng.standard_normal((2, 120))
    shared = others[:, 0] + others[:, 1]
    feature = shared + feature_noise
    outcome = effect * feature + shared + noise
    return OneFeature(feature, outcome, grip_test(outcome, np.column_stack([feature, others]), [0], rng=DEFAULT_SEED))


@dataclass(frozen=True, eq=False)
class Maxima:
    drawn: Floats  # the largest |T_j| of each draw so far
    latest: Floats  # every |T_j| of the last of them
    pointwise: float
    bonferroni: float
    settled: GripResult  # after many draws

    def exceeded(self, threshold: float) -> float:
        """The share of many draws whose maximum passes `threshold`: that threshold's false-positive rate."""
        return float(np.mean(self.settled.null_distribution > threshold))


def maxima(correlation: float, draws: int) -> Maxima:
    """The first `draws` bootstrap draws for 100 scores of which every pair has this correlation."""
    from scipy.special import ndtri

    scores, settled = _correlated_scores(correlation)
    *_, last_batch = multiplier_batches(Bootstrap(draws), settled.seed, len(scores))
    latest = np.abs(last_batch[-1] @ scores) / np.sqrt(len(scores))
    pointwise, bonferroni = -ndtri(settled.alpha / 2 / np.array([1, TESTED]))
    return Maxima(settled.null_distribution[:draws], latest, float(pointwise), float(bonferroni), settled)


@lru_cache(maxsize=16)
def _correlated_scores(correlation: float) -> tuple[Floats, GripResult]:
    rng = np.random.default_rng(DEFAULT_SEED)
    own, shared = rng.standard_normal((200, TESTED)), rng.standard_normal((200, 1))
    scores = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    return scores, multiplier_bootstrap(scores, Bootstrap(MANY_DRAWS), rng=DEFAULT_SEED)


@dataclass(frozen=True, eq=False)
class BlockedSeries:
    scores: Floats  # of the first tested feature, in time order
    multipliers: Floats  # one draw
    result: GripResult

    @property
    def bridging(self) -> Integers:
        """The samples between two blocks."""
        sharing = multiplier_sharing(self.result.bootstrap, self.result.scores.samples, calibrated=True)
        return np.flatnonzero([] if sharing is None else sharing.following)


@lru_cache(maxsize=32)
def blocked_series(dependence: float, block: int) -> BlockedSeries:
    """One data set whose features and noise are AR(1) over the samples, tested with blocks of this size."""
    data, bootstrap = simulate(serial_scenario(dependence), DEFAULT_SEED), block_method(block).bootstrap(1999, ())
    result = grip_test(data.y, data.features, data.positions, bootstrap=bootstrap, rng=DEFAULT_SEED)
    return BlockedSeries(result.scores.values[:, 0], first_draw(bootstrap, result.scores, result.seed), result)


@lru_cache(maxsize=64)
def three_questions(pattern: float, driver: float, data_set: int) -> pd.DataFrame:
    """The p-values of `FOUR_SETS` at each step, where a broad pattern and one gene have these effects."""
    rng = generator(DEFAULT_SEED, data_set)
    genes, (broad, noise) = rng.standard_normal((150, 300)), rng.standard_normal((2, 150))
    driving = genes[:, FOUR_SETS["driver"][0]].copy()
    genes[:, FOUR_SETS["passengers"][:3]] += driving[:, None]
    genes[:, [*FOUR_SETS["pattern"], *range(100, 300)]] += broad[:, None]
    prepared = prepare_explain(genes, {name: list(members) for name, members in FOUR_SETS.items()})
    outcome = pattern * broad + driver * driving + noise
    table = prepared.explain(outcome, draws=999, max_draws=999, rng=DEFAULT_SEED, workers=1).table
    return pd.DataFrame({step: table.loc[list(FOUR_SETS), f"p_{step}"] for step in STEPS})


@dataclass(frozen=True, eq=False)
class Region:
    """Polygons are arrays of corners, with no rows where they are empty. `solution` is None where `feasible` is."""

    allowed: dict[str, Floats]  # by each of "eta", "mu" and "lambda" alone
    feasible: Floats
    least_squares: Floats
    solution: Floats | None
    binding: tuple[str, ...]


@cache
def two_features() -> tuple[Floats, Floats]:
    """Twelve samples of two correlated features, and a target, all of unit variance."""
    drawn = np.random.default_rng(3).standard_normal((12, 3))
    first, own, noise = np.linalg.qr(drawn - drawn.mean(axis=0))[0].T  # orthogonal, so the picture is as designed
    second = 0.3 * first + own
    table = np.column_stack([first, second, first + 0.55 * second + 0.7 * noise])
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    return table[:, :2], table[:, 2]


def feasible_region(eta: float, mu: float, lambda_: float) -> Region:
    """Program (8) with two features, where its constraints can be drawn."""
    X, target = two_features()
    n, floor = len(target), 1 - lambda_
    gram, products = X.T @ X / n, X.T @ target / n
    constraints = {
        "eta": _within(gram, products, eta),
        "mu": _within(X, target, mu),
        "lambda": (products[None], np.array([1 - floor])),
    }
    try:
        solution = solve_dantzig(X, target, eta=eta, eta_bar=floor, mu=mu).coef
    except InfeasibleError:
        solution = None
    binding = [name for name, (A, c) in constraints.items() if solution is not None and max(A @ solution - c) > -_TIGHT]
    allowed = {name: _polygon(planes) for name, planes in constraints.items()}
    least_squares = np.asarray(np.linalg.solve(gram, products), dtype=float)
    return Region(allowed, _polygon(*constraints.values()), least_squares, solution, tuple(binding))


def _within(matrix: Floats, centre: Floats, bound: float) -> HalfPlanes:
    """‖centre − matrix·b‖∞ ≤ bound."""
    return np.vstack([matrix, -matrix]), np.concatenate([bound + centre, bound - centre])


def _polygon(*constraints: HalfPlanes) -> Floats:
    corners = FAR * np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
    for normals, limits in constraints:
        for normal, limit in zip(normals, limits, strict=True):
            corners = _clip(corners, corners @ normal - limit)
    return corners


def _clip(corners: Floats, excess: Floats) -> Floats:
    """The part of a convex polygon where a linear function, `excess` at its corners, is at most 0."""
    kept = []
    for here in range(len(corners)):
        before = here - 1
        if (excess[before] > 0) != (excess[here] > 0):
            share = excess[before] / (excess[before] - excess[here])
            kept.append(corners[before] + share * (corners[here] - corners[before]))
        if excess[here] <= 0:
            kept.append(corners[here])
    return np.array(kept).reshape(-1, 2)
