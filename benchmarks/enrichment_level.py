"""How often a set is called enriched when none is favoured, on real matrices with random labels, beside camera.

    python -m benchmarks.enrichment_level FOLDER [--runs N]

FOLDER is a folder of studies, as in real_studies.py. Those with at least 60 samples are used in turn.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.limma_peer import run_limma
from benchmarks.measuring import write_results
from benchmarks.real_studies import load_studies
from grip_core import Bootstrap, Comparison, Enrichment, Survival, grip_compare, grip_enrich
from grip_core.arrays import Floats
from grip_core.experiment.survival import martingale_residuals

ALPHA, RUNS, FEWEST_SAMPLES = 0.05, 400, 60
LARGE, SMALL, NOTHING = (2.0, 0.1), (0.5, 1.0), (0.0, 0.0)  # the effects' deviation, and the share of genes with one
INTERACTION = Comparison("treatment", 1, 0, within={"genotype": 1}, versus={"genotype": 0})


@dataclass(frozen=True, eq=False)
class Run:
    values: Floats
    y: Any  # an outcome, or the sheet of a factorial design
    for_limma: Floats | None  # the model's columns, with the tested one last; None where camera has no such model
    covariates: Any = None
    bootstrap: Bootstrap = Bootstrap()


class Matrix:
    """A real matrix, from which runs take their samples."""

    def __init__(self, features: pd.DataFrame, rng: np.random.Generator) -> None:
        self.genes, self.rng, self.means = features.columns, rng, features.mean().to_numpy()
        self._centred, self._spreads = features.to_numpy() - self.means, features.std().to_numpy()

    def noise(self, count: int) -> Floats:
        return self._centred[self.rng.choice(len(self._centred), count, replace=False)]

    def effects(self, column: Floats, kind: tuple[float, float]) -> Floats:
        """Normal, in units of each gene's own deviation times √(30/n), and blind to the sets."""
        size, share = kind
        drawn = self.rng.normal(0, size, len(self.genes)) * (self.rng.random(len(self.genes)) < share)
        return np.outer(column, drawn * self._spreads * np.sqrt(30 / len(column)))


def two_groups(matrix: Matrix, cases: int, controls: int, kind: tuple[float, float], noisier: float = 1.0) -> Run:
    y = np.repeat([1.0, 0.0], [cases, controls])
    return Run(matrix.noise(len(y)) * np.where(y, noisier, 1)[:, None] + matrix.effects(y, kind), y, y)


def noisy_batch(matrix: Matrix) -> Run:
    y, batch = np.repeat([1.0, 0.0, 1.0, 0.0], [3, 3, 1, 9]), np.repeat([1.0, 0.0], [6, 10])
    return Run(matrix.noise(16) * (1 + batch[:, None]), y, np.column_stack([batch, y]), batch)


def pairs(matrix: Matrix) -> Run:
    y, donors = np.tile([0.0, 1.0], 6), np.repeat(np.eye(6), 2, axis=0)
    noise = matrix.noise(18)
    values = noise[:12] + donors @ noise[12:] + matrix.effects(y, SMALL)
    return Run(values, y, np.column_stack([donors[:, 1:], y]), donors[:, 1:])


def interaction(matrix: Matrix) -> Run:
    genotype, treatment = np.repeat([0.0, 1.0], 8), np.tile([0.0, 1.0], 8)
    columns = np.column_stack([genotype, treatment, genotype * treatment])
    values = matrix.noise(16) + sum(matrix.effects(2 * column, SMALL) for column in columns.T)
    return Run(values, pd.DataFrame({"genotype": genotype, "treatment": treatment}), columns)


def number(matrix: Matrix) -> Run:
    y = matrix.rng.normal(0, 0.5, 30)
    return Run(matrix.noise(30) + matrix.effects(y, SMALL), y, y)


def survival(matrix: Matrix) -> Run:
    risks = matrix.rng.normal(size=60)
    times, ends = matrix.rng.exponential(np.exp(-risks)), matrix.rng.exponential(2, 60)
    y = Survival(np.minimum(times, ends), times <= ends)
    return Run(matrix.noise(60) + matrix.effects(risks, SMALL), y, martingale_residuals(y, np.zeros((60, 0))))


def three_classes(matrix: Matrix) -> Run:
    y = np.repeat(["a", "b", "c"], 6)
    return Run(matrix.noise(18) + sum(matrix.effects(y == level, SMALL) for level in "bc"), y, None)


def clusters(matrix: Matrix) -> Run:
    units, noise = np.repeat(np.arange(10), 3), matrix.noise(40)
    y = (units < 5).astype(float)
    values = noise[30:][units] + noise[:30] + matrix.effects(2 * y, SMALL)
    return Run(values, y, None, bootstrap=Bootstrap(clusters=units))


def blocks(matrix: Matrix) -> Run:
    values, y = matrix.noise(60), matrix.rng.normal(0, 0.5, 60)
    for series in (values, y):
        for row in range(1, 60):
            series[row] = 0.5 * series[row - 1] + np.sqrt(0.75) * series[row]
    return Run(values + matrix.effects(y, SMALL), y, None, bootstrap=Bootstrap(big_block=5, small_block=1))


GENES_MOVE: dict[str, Callable[[Matrix], Run]] = {
    "3 against 3; a tenth of the genes get large effects": partial(two_groups, cases=3, controls=3, kind=LARGE),
    "3 against 3; every gene gets a small one": partial(two_groups, cases=3, controls=3, kind=SMALL),
    "15 against 15; a tenth, large": partial(two_groups, cases=15, controls=15, kind=LARGE),
    "15 against 15; every gene, small": partial(two_groups, cases=15, controls=15, kind=SMALL),
    "6 pairs; every gene": pairs,
    "An interaction, 2 × 2 cells of 4; every gene": interaction,
    "A number, 30 samples; every gene": number,
    "Survival, 60 samples; every gene": survival,
    "Three classes of 6; every gene": three_classes,
    "10 clusters of 3; every gene": clusters,
    "10 blocks of 6, neighbours correlated at 0.5; every gene": blocks,
}
NOTHING_MOVES: dict[str, Callable[[Matrix], Run]] = {
    **{f"{n} against {n}": partial(two_groups, cases=n, controls=n, kind=NOTHING) for n in (2, 3, 15)},
    "3 against 9, the 3 twice as noisy": partial(two_groups, cases=3, controls=9, kind=NOTHING, noisier=2.0),
    "4 against 12, most cases in a batch twice as noisy": noisy_batch,
}


def _ours(run: Run, features: pd.DataFrame, sets: dict[str, tuple[str, ...]]) -> Enrichment:
    if isinstance(run.y, pd.DataFrame):
        return grip_compare(features, run.y, sets, list(run.y), comparisons=[INTERACTION])[INTERACTION]
    return grip_enrich(run.y, features, sets, run.covariates, draws=19, bootstrap=run.bootstrap)


def alarms(matrix: Matrix, sets: dict, make: Callable[[Matrix], Run], count: int, with_genes: bool) -> pd.DataFrame:
    """By run: whether any set and any gene is found, by us and by limma."""
    runs = [make(matrix) for _ in range(count)]
    frames = [pd.DataFrame(run.values + matrix.means, columns=matrix.genes) for run in runs]
    found = (_ours(run, frame, sets) for run, frame in zip(runs, frames, strict=True))
    least = pd.DataFrame(
        [(one.table["q_enriched"].min(), one.genes["q"].min()) for one in found], None, ["set", "gene"]
    )
    if runs[0].for_limma is not None:
        peer = run_limma([(frame, run.for_limma) for run, frame in zip(runs, frames, strict=True)], sets, with_genes)
        least[["camera", "limma"]] = [(one.sets["q"].min(), one.least_gene_q) for one in peer]
    return least <= ALPHA


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.enrichment_level", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=RUNS, help=f"at least this many for each row (default {RUNS})")
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    studies = [study for study in load_studies(arguments.folder) if len(study.y) >= FEWEST_SAMPLES]
    matrices = [(Matrix(study.features, rng), study.sets()) for study in studies]
    each, of_sets, of_genes = -(-arguments.runs // len(matrices)), [], []
    for name, make in (GENES_MOVE | NOTHING_MOVES).items():
        found = pd.concat([alarms(*matrix, make, each, name in NOTHING_MOVES) for matrix in matrices])
        rates, runs = found.mean().map("{:.3f}".format), f"{len(found)} on {len(matrices)} matrices"
        label = f"{name}; nothing moves" if name in NOTHING_MOVES else name
        of_sets.append({"Design": label, "Runs": runs, "Ours": rates["set"], "camera": rates.get("camera", "")})
        print(of_sets[-1], flush=True)
        if name in NOTHING_MOVES:
            of_genes.append({"Design": name, "Runs": runs, "Ours": rates["gene"], "limma": rates["limma"]})
    write_results("enrichment_false_alarms", of_sets, store=arguments.runs >= RUNS)
    write_results("genes_false_alarms", of_genes, store=arguments.runs >= RUNS)


if __name__ == "__main__":
    main()
