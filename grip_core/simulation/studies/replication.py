"""One replication of a study: every method in every cell, on data that depend only on (seed, replication)."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import TypeVar

import numpy as np
import pandas as pd

from grip_core.errors import InputError
from grip_core.inference import Model, prepare_test
from grip_core.inference.fitting.residuals import without_advice
from grip_core.inference.models import make_model
from grip_core.rivals import prepare_rivals
from grip_core.simulation.catalogue import EXPOSURE_COLUMN
from grip_core.simulation.generate import (
    SimulatedData,
    cluster_labels,
    draw_exposure,
    draw_features,
    simulate_on,
    stream,
    tested_positions,
)
from grip_core.simulation.scenario import Scenario
from grip_core.simulation.studies.study import GripMethod, Method, Study

# A failed test has the p-value NaN.
RECORD = np.dtype([("pvalue", "<f8"), ("relaxed", "?"), ("warned", "?")])
_FAILURES = (InputError, np.linalg.LinAlgError, ArithmeticError)

Place = tuple[int, int]  # the cell and the method
_Record = tuple[float, bool, bool]


@dataclass(frozen=True, eq=False)
class Replications:
    records: np.ndarray  # replications × cells × methods
    reasons: dict[Place, str]  # why each place first failed


@dataclass(frozen=True)
class _Test:
    place: Place
    scenario: Scenario
    method: Method


def replicate(study: Study, numbers: range) -> Replications:
    """Run the replications with these numbers. Cells with the same design share it, and all that is fitted to it."""
    tests = [
        _Test((row, column), cell.scenario, method)
        for row, cell in enumerate(study.cells)
        for column, method in enumerate(cell.methods)
    ]
    by_design = [
        _grouped(same_design, lambda test: _preparation_key(test.method))
        for same_design in _grouped(tests, lambda test: test.scenario.design_key)
    ]
    found = Replications(np.zeros((len(numbers), len(study.cells), len(study.methods)), RECORD), {})
    for records, number in zip(found.records, numbers, strict=True):
        for groups in by_design:
            design = _FeatureDraw(groups[0][0].scenario, (study.seed, number), study.draws)
            for group in groups:
                run = design.runner(group[0].method)
                for test in group:
                    try:
                        records[test.place] = run(test.scenario, test.method)
                    except _FAILURES as error:
                        records[test.place] = np.nan, False, False
                        found.reasons.setdefault(test.place, str(error))
    return found


def model_of(method: GripMethod, exposure: np.ndarray) -> Model:
    return make_model(method.model, dict(method.model_options), pd.DataFrame({EXPOSURE_COLUMN: exposure}))


class _FeatureDraw:
    """One draw of the features. Each runner keeps its own fits, so that memory holds one set of them at a time."""

    def __init__(self, scenario: Scenario, seed: tuple[int, int], draws: int) -> None:
        self._features = draw_features(scenario, stream(seed, "features"))
        self._group, self._labels = tested_positions(scenario), tuple(cluster_labels(scenario).tolist())
        self._exposure = draw_exposure(scenario, stream(seed, "exposure"))
        self._draws, self._bootstrap_seed = draws, int(stream(seed, "bootstrap").integers(2**63))
        self._data: Callable[[Scenario], SimulatedData] = cache(partial(simulate_on, self._features, seed=seed))

    def runner(self, method: Method) -> Callable[..., _Record]:
        """Runs any method that has this one's preparation key, on any scenario that has this design."""
        return self._rival_runner() if isinstance(method, str) else self._grip_runner(method)

    def _rival_runner(self) -> Callable[..., _Record]:
        prepared = _once(
            lambda: prepare_rivals(self._features, self._group, draws=self._draws, rng=self._bootstrap_seed)
        )

        @cache
        def run(scenario: Scenario, method: str) -> _Record:
            data = self._data(scenario)
            return prepared().test(method, data.y, data.null_coefficients).pvalue, False, False

        return run

    def _grip_runner(self, first: GripMethod) -> Callable[..., _Record]:
        model = model_of(first, self._exposure)
        prepared = _once(lambda: prepare_test(self._features, self._group, model=model, tuning=first.tuning))
        scores_of = lru_cache(maxsize=1)(lambda data: prepared().scores(data.y, data.null_coefficients))

        def run(scenario: Scenario, method: GripMethod) -> _Record:
            with without_advice():
                scores = scores_of(self._data(scenario))
            result = scores.test(method.bootstrap(self._draws, self._labels), rng=self._bootstrap_seed)
            return result.pvalue, scores.relaxed, bool(result.warnings)

        return run


_Value = TypeVar("_Value")


def _once(compute: Callable[[], _Value]) -> Callable[[], _Value]:
    """Computes when first called; later calls repeat its value, or its failure."""

    @cache
    def attempt() -> _Value | Exception:
        try:
            return compute()
        except _FAILURES as error:
            return error

    def value() -> _Value:
        if isinstance(found := attempt(), Exception):
            raise found
        return found

    return value


def _preparation_key(method: Method) -> Hashable:
    return None if isinstance(method, str) else (method.tuning, method.model, method.model_options)


def _grouped(tests: Iterable[_Test], key: Callable[[_Test], Hashable]) -> list[list[_Test]]:
    groups = defaultdict(list)
    for test in tests:
        groups[key(test)].append(test)
    return list(groups.values())
