"""Take a library through the three steps, in tasks whose boundaries don't depend on the number of workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.inference.explain.last_step import LastStep, Lead, Refits, SetTest, prepare_last_step
from grip_core.inference.explain.markers import RegressionMarkers
from grip_core.inference.explain.members import FitStore, GeneFit, fit_genes
from grip_core.inference.explain.ranking import Ranked
from grip_core.inference.explain.regression import PreparedMatrix, Regression
from grip_core.inference.explain.steps import BORDERLINE, FEWEST_FOR_FINDINGS, Carriers, Step
from grip_core.inference.further_draws import refined_qvalues
from grip_core.parallel import Progress, run_tasks

SETS_PER_TASK = 3000  # of the first two steps, where more sets share more of their draws
GENES_PER_TASK = 208
MEMBERS_PER_TASK = 2500
NEARLY_UNREACHED = 2  # draws; a set that no more reach may owe its q-value to the number of draws
# Rough costs, for the progress bar: of a member at each of the first steps, a gene's fit, and a member's last step.
FIRST_COST, GENE_COST, MEMBER_COST = 1, 200, 20


@dataclass(frozen=True)
class RunOptions:
    alpha: float
    fdr_method: str
    max_draws: int
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None


@dataclass(frozen=True, eq=False)
class StepResult:
    """By set, with NaN for one that the step couldn't test."""

    ranked: Ranked
    qvalues: Floats
    held_back: list[int]  # the sets that even `max_draws` didn't resolve


class Run:
    """`sets` holds each set's features, by position and in order. Only a run that `fits` goes on to the last step."""

    def __init__(
        self, regression: Regression, sets: Sequence[Integers], store: FitStore, options: RunOptions, fits: bool = True
    ) -> None:
        self.regression, self.store, self.options, self.features = regression, store, options, sets
        self.genes = [regression.matrix.genes(members) for members in sets]
        solves = fits and regression.matrix.nuisance.columns.count > 1
        needed = np.unique(np.concatenate(self.genes)).tolist() if solves else []
        self._unfitted = np.array([gene for gene in needed if gene not in store.genes], np.int64)
        by_member = (2 * FIRST_COST + MEMBER_COST * fits) * sum(map(len, self.genes))
        self._done, self._total = 0, 1 + by_member + GENE_COST * len(self._unfitted)
        self._advance(0)

    def first_steps(self) -> dict[Step, StepResult]:
        steps: list[Step] = ["alone", "factors"] if self.regression.matrix.nuisance.factors else ["alone"]
        ranked = self._rank_first({step: self._testable(step) for step in steps}, self.regression.bootstrap.draws)
        self._advance(2 * FIRST_COST * sum(map(len, self.genes)))
        found = {step: self._resolve(step, ranked[step]) for step in steps}
        return {"factors": found["alone"], **found}

    def last_step(self) -> tuple[LastStep, StepResult, list[SetTest]]:
        matrix, draws = self.regression.matrix, self.regression.bootstrap.draws
        # First, since it can refuse the outcome.
        last = prepare_last_step(self.regression, self.store.genes, len(self.genes), self.options.alpha)
        parts = [self._unfitted[at : at + GENES_PER_TASK] for at in range(0, len(self._unfitted), GENES_PER_TASK)]
        for index, fits in self._run(_fit_genes, parts, matrix):
            self.store.genes.update(zip(parts[index].tolist(), fits, strict=True))
            self._advance(GENE_COST * len(fits))

        set_tests = self._test_sets(last, self._testable("others"), draws, MEMBER_COST)
        listed = [set_tests.get(index, SetTest()) for index in range(len(self.genes))]
        ranked = Ranked.empty(len(listed))
        ranked.pvalues[:], ranked.draws[:] = [one.pvalue for one in listed], [one.draws for one in listed]
        return last, self._resolve("others", ranked, last), listed

    def carriers(
        self, last: LastStep, result: StepResult, set_tests: Sequence[SetTest], markers: RegressionMarkers
    ) -> dict[int, Carriers]:
        """Of the sets that pass the last step, or nearly, through a gene that is associated on its own too."""
        alpha, features, found = self.options.alpha, self.regression.matrix.features, {}
        passing = [
            index
            for index in np.flatnonzero(result.qvalues <= BORDERLINE * alpha).tolist()
            if features.n_samples >= FEWEST_FOR_FINDINGS
            and (lead := set_tests[index].lead)
            and markers.supports(*lead, alpha)
        ]
        tasks = [(self.genes[index], self.store.sets.get(self.genes[index].tobytes())) for index in passing]
        for place, (moved, pvalue, diffuse) in self._run(_find_carriers, tasks, last):
            genes, directions = (features.names[lead.position] for lead in moved), starmap(markers.direction, moved)
            found[passing[place]] = Carriers(tuple(genes), tuple(directions), pvalue, diffuse)
            self._advance(0)
        return found

    def report(self, *_: int) -> None:
        """For work that isn't counted, so that the caller can still cancel it."""
        self._advance(0)

    def finish(self) -> None:
        self._advance(self._total - self._done)

    def _testable(self, step: Step) -> list[int]:
        return [index for index, genes in enumerate(self.genes) if len(genes) or step == "alone"]

    def _rank_first(self, wanted: dict[Step, list[int]], draws: int) -> dict[Step, Ranked]:
        parts = [
            (step, part.tolist())
            for step, indices in wanted.items()
            if indices
            for part in np.array_split(indices, -(-len(indices) // SETS_PER_TASK))
        ]
        sets = {"alone": self.features, "factors": self.genes}
        tasks = [(step, [sets[step][index] for index in part], draws) for step, part in parts]
        found = {step: Ranked.empty(len(self.genes)) for step in wanted}
        for place, ranked in self._run(_rank_first, tasks, self.regression):
            step, part = parts[place]
            found[step].fill(np.array(part), ranked)
            self._advance(0)
        return found

    def _test_sets(self, last: LastStep, indices: list[int], draws: int, cost: int = 0) -> dict[int, SetTest]:
        sizes = np.cumsum(
            [len(self.genes[index]) * max(draws // self.regression.bootstrap.draws, 1) for index in indices]
        )
        parts = np.split(np.array(indices, np.int64), np.flatnonzero(np.diff(sizes // MEMBERS_PER_TASK)) + 1)
        sets = [[self.genes[index] for index in part] for part in parts]
        tasks = [(own, [self.store.sets.get(genes.tobytes()) for genes in own], draws) for own in sets]
        found: dict[int, SetTest] = {}
        for place, (set_tests, refits) in self._run(_test_sets, tasks, last):
            found.update(zip(parts[place].tolist(), set_tests, strict=True))
            for genes, own in zip(sets[place], refits, strict=True):
                self.store.keep(genes, own)
            self._advance(cost * sum(map(len, sets[place])))
        return found

    def _resolve(self, step: Step, ranked: Ranked, last: LastStep | None = None) -> StepResult:
        def redraw(pending: Integers, draws: int) -> Floats:
            if last is None:
                return self._rank_first({step: pending.tolist()}, draws)[step].pvalues[pending]
            set_tests = self._test_sets(last, pending.tolist(), draws)
            return np.array([set_tests[index].pvalue for index in pending.tolist()])

        # Only the q-value comes from further draws, so that a set's p-value stays what it would be on its own.
        draws, options = self.regression.bootstrap.draws, self.options
        qvalues, held_back = refined_qvalues(
            ranked.pvalues,
            np.flatnonzero(ranked.draws == draws),
            redraw,
            draws,
            alpha=options.alpha,
            fdr_method=options.fdr_method,
            max_draws=options.max_draws,
            most_reached=NEARLY_UNREACHED,
        )
        return StepResult(ranked, qvalues, held_back)

    def _run(self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], shared: Any) -> Iterator[tuple[int, Any]]:
        if tasks:
            workers, scheduler = self.options.workers, self.options.scheduler
            with closing(run_tasks(function, tasks, shared=shared, workers=workers, scheduler=scheduler)) as running:
                yield from running

    def _advance(self, cost: int) -> None:
        self._done += cost
        if self.options.progress:
            self.options.progress(self._done, self._total)


def _rank_first(regression: Regression, task: tuple[Step, list[Integers], int]) -> Ranked:
    return regression.rank_first(*task)


def _fit_genes(matrix: PreparedMatrix, genes: Integers) -> list[GeneFit]:
    return fit_genes(matrix.nuisance, matrix.tuning, genes)


def _test_sets(
    last: LastStep, task: tuple[list[Integers], list[Refits | None], int]
) -> tuple[list[SetTest], list[Refits]]:
    fitted, refits = last.fit(*task[:2])
    return [last.test(one, task[2]) for one in fitted], refits


def _find_carriers(last: LastStep, task: tuple[Integers, Refits | None]) -> tuple[list[Lead], float, bool]:
    return last.carriers(last.fit([task[0]], [task[1]])[0][0])
