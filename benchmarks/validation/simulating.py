"""What the validation tables share: the real matrices, sets and signals drawn on them, and a table of rates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import Skipped, riboflavin, write_results
from grip_core.data import load_example
from grip_core.inference import Bootstrap, PreparedExplanation
from grip_core.parallel import run_tasks

ALPHA = 0.05
DRAWS = 999
GENES = 2000
RUNS = 400
RUNS_PER_TASK = 20

Events = dict[tuple[str, str], bool]  # by row and column; a run may leave some out
Experiment = Callable[[Any, np.random.Generator], Events]


@dataclass(frozen=True)
class Plan:
    data: Path | None
    runs: int
    workers: int | None
    only: str = ""

    def matrices(self) -> Iterator[tuple[str, np.ndarray]]:
        """The first 2,000 of the 3,000 most variable genes, standardised."""
        found = {"example": load_example().features}
        try:
            found["riboflavin"] = riboflavin(self.data).features
        except Skipped as reason:
            print(f"riboflavin is skipped: it {reason}")
        for name, features in found.items():
            values = features.to_numpy()
            values = values[:, np.sort(np.argsort(-values.var(axis=0))[:3000])[:GENES]]
            yield name, (values - values.mean(axis=0)) / values.std(axis=0)

    def rates(self, name: str, experiment: Experiment, cells: dict[str, Any]) -> None:
        """Print how often each event happens, and store the table if it is whole. Run r of each cell has the seed r."""
        tasks = [range(first, min(first + RUNS_PER_TASK, self.runs)) for first in range(0, self.runs, RUNS_PER_TASK)]
        table: dict[str, dict[str, str]] = {}
        for title in (title for title in cells if self.only in title):
            shared = experiment, cells[title]
            parts = dict(run_tasks(_repeat, tasks, shared=shared, workers=self.workers, processes=True))
            rates = pd.DataFrame([events for index in sorted(parts) for events in parts[index]], dtype=float).mean()
            for (row, column), rate in rates.items():
                table.setdefault(", ".join(filter(None, [title, row])), {})[column] = f"{rate:.3f}"
        if table:
            blank = {column: "" for found in table.values() for column in found}
            whole = self.runs == RUNS and not self.only and "riboflavin" in dict(self.matrices())
            write_results(f"validation_{name}", [{"Case": row} | blank | table[row] for row in table], store=whole)


def _repeat(shared: tuple[Experiment, Any], runs: range) -> list[Events]:
    experiment, cell = shared
    return [experiment(cell, np.random.default_rng(run)) for run in runs]


def scaled(values: np.ndarray, sd: float) -> np.ndarray:
    return (values - values.mean()) * (sd / values.std())


class Group:
    """A set on a real matrix, and signals from inside and outside it.

    Half the sets are random, and half are d of the 3d genes most correlated with a random one.
    """

    def __init__(self, matrix: np.ndarray, d: int, rng: np.random.Generator) -> None:
        self.matrix, self.rng, (self.n, count) = matrix, rng, matrix.shape
        pool = np.argsort(-np.abs(matrix[:, rng.integers(count)] @ matrix))[: 3 * d] if rng.random() < 0.5 else count
        self.members = rng.choice(pool, d, replace=False)
        self.others = np.delete(np.arange(count), self.members)
        self.effect = np.sqrt(80 / self.n)

    def noise(self) -> np.ndarray:
        return self.rng.standard_normal(self.n)

    def background(self) -> np.ndarray:
        return scaled(self.matrix[:, self.rng.choice(self.others, 3, replace=False)].sum(axis=1), 1)

    def dense(self) -> np.ndarray:
        return scaled(self.matrix[:, self.others] @ self.rng.standard_normal(len(self.others)), 2)

    def neighbours(self, count: int) -> np.ndarray:
        correlations = (self.matrix[:, self.members[0]] @ self.matrix)[self.others]
        nearest = np.argsort(-np.abs(correlations))[:count]
        return scaled(self.matrix[:, self.others[nearest]] @ np.sign(correlations[nearest]), 2)

    def noisy(self) -> np.ndarray:
        return self.background() + (self.matrix**2).mean(axis=1) * self.noise()

    def one(self) -> np.ndarray:
        return self.effect * self.matrix[:, self.members[0]]

    def several(self, count: int) -> np.ndarray:
        return scaled(self.matrix[:, self.members[:count]] @ self.rng.choice([-1, 1], count), 1.5 * self.effect)


def explained(
    prepared: PreparedExplanation, y: Any, rng: np.random.Generator, bootstrap: Bootstrap = Bootstrap()
) -> dict[str, Any]:
    """The one set's p-values and flag, as in its row of the table."""
    pvalues, answers = prepared.answers(y, replace(bootstrap, draws=DRAWS), int(rng.integers(2**32)), ALPHA)
    flagged = answers[0].drivers is not None and answers[0].drivers.flagged
    return {f"p_{step}": values[0] for step, values in pvalues.items()} | {"shared_drivers": flagged}
