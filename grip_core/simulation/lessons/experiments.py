"""The lessons' simulations. Each maps (seed, run) to a row for every test made on that run's data."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.inference import (
    SCHEMES,
    STATISTICS,
    Bootstrap,
    GripResult,
    grip_enrich,
    grip_key_genes,
    grip_test,
    prepare_test,
)
from grip_core.rivals import prepare_rivals
from grip_core.rivals.susie import credible_sets
from grip_core.simulation.generate import draw_features
from grip_core.simulation.scenario import Scenario
from grip_core.simulation.studies.replication import replicate
from grip_core.simulation.studies.study import GripMethod, Study

DRAWS = 499
ALPHAS = (0.01, 0.05, 0.1)
WEAK_SIGNALS = (0, 10, 30, 60, 100, 150, 200, 300)
SPARSITIES = (1, 3, 10, 30, 100)
DEPENDENCES = (0.0, 0.3, 0.5, 0.7, 0.9)
BLOCK_SIZES = (1, 2, 5, 10, 20, 40)
GROUP_SIZES = (5, 50, 500)
BOUNDARY_MULTIPLES = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0)
SPREADS = (0, 1, 2, 5, 10, 20, 40)  # genes that share an effect; the last is the whole set
SET_CORRELATIONS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.4)
SET_SIZE = 50
MOVEMENT = 0.3  # the standard deviation of the genes' true slopes, where they move
RESEMBLANCES = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99)  # correlations between a driver and its stand-ins
STAND_INS = 3
DRIVERS = (1, 3, 10, 30, 100)
UNFLAGGED = "GRIP (not flagged)"  # rejects only where there is no warning of shared drivers

ResultRow = dict[str, Any]  # the settings of one test, then its "pvalue" (NaN if it failed) and "relaxed"


@dataclass(frozen=True)
class Experiment:
    rows: Callable[[int, int], Iterator[ResultRow]]
    stored_runs: int
    live_runs: int
    alphas: tuple[float, ...] = ALPHAS  # the levels at which its rates are kept


def generator(seed: int, run: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))


def _study_rows(study: Study, run: int) -> Iterator[tuple[Scenario, str, ResultRow]]:
    records = replicate(study, range(run, run + 1)).records[0]
    for cell, by_method in zip(study.cells, records, strict=True):
        for label, record in zip(study.labels, by_method, strict=True):
            yield cell.scenario, label, {"pvalue": float(record["pvalue"]), "relaxed": bool(record["relaxed"])}


def _weak_signals(seed: int, run: int) -> Iterator[ResultRow]:
    """The paper's section 2.1."""
    methods = ("GRIP", "ZC (limit)", "ZC")
    study = Study(Scenario.many_weak_signals(), methods, {"sparsity": WEAK_SIGNALS}, DRAWS, seed)
    for scenario, method, row in _study_rows(study, run):
        yield {"method": method, "signals": scenario.sparsity} | row


def _double_robustness(seed: int, run: int) -> Iterator[ResultRow]:
    """z = Xθ + noise and y = Xγ + noise, so z has no effect. θ and γ have length 1 and start at the same feature."""
    n, m = 200, 300
    rng = generator(seed, run)
    others, (feature_noise, noise) = rng.standard_normal((n, m)), rng.standard_normal((2, n))
    signs = {"aligned": np.ones(m), "random": rng.choice([-1.0, 1.0], m)}
    bootstrap_seed = int(rng.integers(2**32))
    for theta in SPARSITIES:
        features = np.column_stack([others[:, :theta].sum(axis=1) / np.sqrt(theta) + feature_noise, others])
        prepared, rival = prepare_test(features, [0]), prepare_rivals(features, [0], draws=DRAWS, rng=bootstrap_seed)
        for gamma, kind in product(SPARSITIES, signs):
            y = others[:, :gamma] @ signs[kind][:gamma] / np.sqrt(gamma) + noise
            cell = {"signs": kind, "theta": theta, "gamma": gamma}
            try:
                result = prepared.scores(y).test(Bootstrap(DRAWS), rng=bootstrap_seed)
                pvalue, relaxed, flagged = result.pvalue, result.scores.relaxed, result.shared_drivers
            except InputError:
                pvalue, relaxed, flagged = np.nan, False, False
            yield {"method": "GRIP", **cell, "pvalue": pvalue, "relaxed": relaxed}
            # The same test again, so its troubles aren't counted twice.
            yield {"method": UNFLAGGED, **cell, "pvalue": pvalue if pvalue < 1 and not flagged else 1, "relaxed": False}
            try:
                pvalue = rival.test("ZC", y).pvalue
            except InputError:
                pvalue = np.nan
            yield {"method": "ZC", **cell, "pvalue": pvalue, "relaxed": False}


def serial_scenario(dependence: float) -> Scenario:
    return Scenario(p=100, feature_autocorrelation=dependence, noise_autocorrelation=dependence)


@cache
def block_method(size: int) -> GripMethod:
    """Blocks of one are independent multipliers."""
    return GripMethod(str(size), big_block=size, small_block=size // 5) if size > 1 else GripMethod("1")


def _blocks(seed: int, run: int) -> Iterator[ResultRow]:
    for dependence in DEPENDENCES:
        study = Study(serial_scenario(dependence), [block_method(size) for size in BLOCK_SIZES], (), DRAWS, seed)
        for _, size, row in _study_rows(study, run):
            yield {"dependence": dependence, "block": int(size)} | row


def _boundary(seed: int, run: int) -> Iterator[ResultRow]:
    """One of d tested features has the coefficient multiple·√(log d/n)."""
    for d in GROUP_SIZES:
        scenario = Scenario(p=d + 100, d=d, design="independent", placement="first", departure="sparse", sparsity=3)
        study = Study(scenario, "GRIP", {"effect": [k * np.sqrt(np.log(d)) for k in BOUNDARY_MULTIPLES]}, DRAWS, seed)
        for multiple, (cell, _, row) in zip(BOUNDARY_MULTIPLES, _study_rows(study, run), strict=True):
            yield {"tested": d, "multiple": multiple, "coefficient": float(cell.effect / np.sqrt(cell.n))} | row


def _max_or_sum(seed: int, run: int) -> Iterator[ResultRow]:
    """An effect of a fixed total size, shared equally by ever more of the set's genes."""
    n, d = 200, SPREADS[-1]
    rng = generator(seed, run)
    features, noise = rng.standard_normal((n, d + 200)), rng.standard_normal(n)
    background = features[:, -3:].sum(axis=1) / np.sqrt(3) + noise
    prepared, bootstrap_seed = prepare_test(features, range(d)), int(rng.integers(2**32))
    for genes in SPREADS:
        scores = prepared.scores(background + 0.4 * features[:, :genes].sum(axis=1) / np.sqrt(max(genes, 1)))
        for scheme, statistic in product(SCHEMES, STATISTICS):
            pvalue = scores.test(Bootstrap(DRAWS, statistic=statistic, scheme=scheme), rng=bootstrap_seed).pvalue
            cell = {"scheme": scheme, "statistic": statistic, "genes": genes}
            yield cell | {"pvalue": pvalue, "relaxed": scores.relaxed}


@dataclass(frozen=True, eq=False)
class Shuffles:
    """One data set in which no set is favoured, and the set is the first `SET_SIZE` genes.

    The statistic is the mean correlation of the set's genes with the outcome, less that of all the genes.
    """

    genes: Floats
    outcome: Floats
    observed: float
    by_shuffling: dict[str, Floats]  # the statistic's draws, by "genes" and by "samples"
    p_associated: float = np.nan  # that none of the set's genes moves, from the sum of their squared correlations

    def pvalue(self, shuffled: str) -> float:
        return _share_beyond(self.by_shuffling[shuffled], self.observed)


def _share_beyond(draws: Floats, observed: float) -> float:
    return (1 + int(np.sum(np.abs(draws) >= abs(observed)))) / (len(draws) + 1)


def shuffles(correlation: float, seed: int, run: int, movement: float = 0.0) -> Shuffles:
    """Every two of the set's genes have this correlation; the other genes are independent.

    Each gene, in the set or not, has a true slope on the outcome, drawn with the standard deviation `movement`.
    """
    noise, shared, outcome, slopes, random_sets, orders = _shuffling_draws(seed, run)
    genes = noise.copy()
    genes[:, :SET_SIZE] = np.sqrt(1 - correlation) * genes[:, :SET_SIZE] + np.sqrt(correlation) * shared[:, None]
    genes += movement * np.outer(outcome, slopes)
    columns, y = ((values - values.mean(axis=0)) / values.std(axis=0) for values in (genes, outcome))
    each_gene, shuffled = y @ columns / len(y), y[orders]
    in_set = shuffled @ columns[:, :SET_SIZE] / len(y)
    by_shuffling = {
        "genes": each_gene[random_sets].mean(axis=1) - each_gene.mean(),
        "samples": in_set.mean(axis=1) - shuffled @ columns.mean(axis=1) / len(y),
    }
    p_associated = _share_beyond((in_set**2).sum(axis=1), (each_gene[:SET_SIZE] ** 2).sum())
    return Shuffles(genes, outcome, float(each_gene[:SET_SIZE].mean() - each_gene.mean()), by_shuffling, p_associated)


@lru_cache(maxsize=1)
def _shuffling_draws(seed: int, run: int) -> tuple[np.ndarray, ...]:
    """A run's random numbers, which all its correlations share."""
    n, p, rng = 40, 1000, generator(seed, run)
    noise, (shared, outcome) = rng.standard_normal((n, p)), rng.standard_normal((2, n))
    random_sets = np.array([rng.choice(p, SET_SIZE, replace=False) for _ in range(DRAWS)])
    orders = rng.permuted(np.tile(np.arange(n), (DRAWS, 1)), axis=1)
    return noise, shared, outcome, rng.standard_normal(p), random_sets, orders


def _shuffling(seed: int, run: int, movement: float = 0.0) -> Iterator[ResultRow]:
    for correlation in SET_CORRELATIONS:
        data = shuffles(correlation, seed, run, movement)
        enriched = grip_enrich(data.outcome, data.genes, {"set": range(SET_SIZE)}, draws=DRAWS, rng=seed + run)
        pvalues = {name: data.pvalue(name) for name in data.by_shuffling}
        pvalues["enrichment"] = enriched.table["p_enriched"].iloc[0]
        pvalues["genes and association"] = max(pvalues["genes"], data.p_associated)
        for method, pvalue in pvalues.items():
            yield {"method": method, "correlation": correlation, "pvalue": pvalue, "relaxed": False}


def with_stand_ins(correlation: float, tested: Iterable[int], seed: int, run: int) -> dict[int, GripResult]:
    """The first gene drives the outcome, and the next `STAND_INS` follow it. Test it with this many of those."""
    rng = generator(seed, run)
    genes, noise = rng.standard_normal((100, 200)), rng.standard_normal(100)
    followers = slice(1, 1 + STAND_INS)
    genes[:, followers] = correlation * genes[:, :1] + np.sqrt(1 - correlation**2) * genes[:, followers]
    outcome, bootstrap = 0.6 * genes[:, 0] + noise, Bootstrap(DRAWS)
    return {count: grip_test(outcome, genes, range(1 + count), bootstrap=bootstrap, rng=seed + run) for count in tested}


def _stand_ins(seed: int, run: int) -> Iterator[ResultRow]:
    for correlation in RESEMBLANCES:
        for count, result in with_stand_ins(correlation, (0, STAND_INS), seed, run).items():
            cell = {"stand_ins": count, "correlation": correlation}
            yield cell | {"pvalue": result.pvalue, "relaxed": result.scores.relaxed}


def _many_drivers(seed: int, run: int) -> Iterator[ResultRow]:
    """Whether a method names a group that holds no driver, and whether it names one that does: 0 for yes, 1 for no."""
    rng = generator(seed, run)
    genes = draw_features(Scenario(design="factor", design_factors=5, correlation=0.5), rng)
    n, p = genes.shape
    order, signs, noise = rng.permutation(p), rng.choice([-1.0, 1.0], p), rng.standard_normal(n)
    for count in DRIVERS:
        signal = genes[:, order[:count]] @ signs[:count]
        y = 2 * signal / signal.std() + noise
        named: dict[str, list[Any]] = {
            "GRIP": [finding.members for finding in grip_key_genes(y, genes).findings],
            "SuSiE": credible_sets(genes, y),
        }
        for method, groups in named.items():
            is_wrong = [set(order[:count]).isdisjoint(group) for group in groups]
            for names, happened in (("wrong", any(is_wrong)), ("right", not all(is_wrong))):
                yield {"method": method, "names": names, "drivers": count, "pvalue": 1 - happened, "relaxed": False}


EXPERIMENTS = {
    "weak-signals": Experiment(_weak_signals, stored_runs=400, live_runs=100),
    "double-robustness": Experiment(_double_robustness, stored_runs=400, live_runs=100),
    "blocks": Experiment(_blocks, stored_runs=500, live_runs=200),
    "boundary": Experiment(_boundary, stored_runs=300, live_runs=100),
    "max-or-sum": Experiment(_max_or_sum, stored_runs=400, live_runs=100),
    "shuffling": Experiment(_shuffling, stored_runs=1000, live_runs=200),
    "shuffling-moving": Experiment(partial(_shuffling, movement=MOVEMENT), stored_runs=500, live_runs=200),
    "stand-ins": Experiment(_stand_ins, stored_runs=400, live_runs=100),
    "many-drivers": Experiment(_many_drivers, stored_runs=200, live_runs=20, alphas=(0.05,)),
}
