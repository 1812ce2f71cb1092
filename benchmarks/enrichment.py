"""The known biology that enrichment finds beside camera, and the level of the steps in pairs and noisy batches.

    python -m benchmarks.enrichment biology --studies FOLDER --experiments FOLDER
    python -m benchmarks.enrichment designs

The folders are as in real_studies.py. enrichment_level.py measures the false alarms.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.limma_peer import run_limma
from benchmarks.measuring import write_results
from benchmarks.real_studies import load_experiments, load_studies
from grip_core import Enrichment, grip_compare, grip_enrich, grip_explain
from grip_core.arrays import Floats

ALPHA = 0.05
DESIGN_RUNS = 1000
BIOLOGY_COLUMNS = ("Studies", "Method", "An expected set comes first", "Expected sets found")

Answer = tuple[dict[str, int], Enrichment, pd.DataFrame]  # the expected sets with their signs, ours, and camera's


def _camera(features: pd.DataFrame, sets: dict, y: pd.Series, covariates: pd.DataFrame | None) -> pd.DataFrame:
    columns = pd.concat([covariates, y], axis=1).to_numpy(float)
    return next(run_limma([(features, columns)], sets)).sets


def _studies(folder: Path) -> Iterator[Answer]:
    for study in load_studies(folder):
        if study.expected_sets:
            ours = grip_enrich(study.y, study.features, study.sets(), study.covariates, draws=19)
            yield study.expected_sets, ours, _camera(study.features, study.sets(), study.y, study.covariates)


def _experiments(folder: Path) -> Iterator[Answer]:
    for experiment in load_experiments(folder):
        data, sets = experiment.dataset, experiment.sets()
        results = grip_compare(data.features, data.variables, sets, data.design, data.covariate_names)
        for comparison, expected in experiment.expected_sets.items():
            yield expected, results[comparison], _camera(data.features, sets, *results.design.as_outcome(comparison))


def _found(expected: dict[str, int], scores: pd.Series, qvalues: pd.Series) -> tuple[bool, int]:
    right = scores.index[np.sign(scores) == pd.Series(expected).reindex(scores.index)]
    return scores.abs().idxmax() in right, int((qvalues[right] <= ALPHA).sum())


def biology(studies: Path, experiments: Path) -> None:
    rows = []
    for name, answers in (("Designed experiments", _experiments(experiments)), ("Two groups", _studies(studies))):
        counts = [
            (
                (1, len(expected)),
                _found(expected, ours.table["weighted_enrichment"], ours.table["q_enriched"]),
                _found(expected, camera["score"], camera["q"]),
            )
            for expected, ours, camera in answers
        ]
        (comparisons, sets), *by_method = np.sum(counts, axis=0)
        for method, (first, found) in zip(("GRIP Explorer", "limma's camera"), by_method, strict=True):
            shares = f"{first} of {comparisons}", f"{found} of {sets}"
            rows.append(dict(zip(BIOLOGY_COLUMNS, (name, method, *shares), strict=True)))
    write_results("enrichment_biology", rows)


def _noisy_batch(generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Of 60 samples, 20 are 1.5 times noisier and hold 10 of the 12 cases."""
    batch, y = np.repeat([1.0, 0.0], [20, 40]), np.repeat([1.0, 0.0, 1.0, 0.0], [10, 10, 2, 38])
    return y, generator.standard_normal((60, 300)) * (1 + 0.5 * batch[:, None]) + batch[:, None], batch


def _pairs(count: int, shift: float) -> Callable[[np.random.Generator], tuple[Floats, Floats, Floats]]:
    def simulate(generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        y, patients = np.tile([0.0, 1.0], count), np.repeat(np.eye(count), 2, axis=0)
        features = generator.standard_normal((2 * count, 300)) + patients @ generator.standard_normal((count, 300))
        features[:, :20] += shift * y[:, None]
        return y, features, patients[:, 1:]

    return simulate


def designs() -> None:
    """How often one set of 40 genes, among 300 independent ones, passes each step."""
    kinds = {
        "A noisier batch with most of the cases; no effect": _noisy_batch,
        "20 pairs; no effect": _pairs(20, 0),
        "4 pairs; no effect": _pairs(4, 0),
        "3 pairs; no effect": _pairs(3, 0),
        "20 pairs; half the set moves by 0.3": _pairs(20, 0.3),
        "4 pairs; half the set moves by 1.5": _pairs(4, 1.5),
    }
    generator, rows = np.random.default_rng(2), []
    for name, simulate in kinds.items():
        runs = [simulate(generator) for _ in range(DESIGN_RUNS)]
        shares = pd.DataFrame([_steps(*run, generator) for run in runs]).mean()
        rows.append({"Design": name} | {step: "" if np.isnan(one) else f"{one:.2f}" for step, one in shares.items()})
    write_results("enrichment_designs", rows)


def _steps(y: Floats, features: Floats, covariates: Floats, generator: np.random.Generator) -> dict[str, float]:
    found = grip_explain(y, features, {"set": range(40)}, covariates=covariates, draws=999, rng=generator, workers=1)
    first, last = found.table.loc["set", ["p_alone", "p_others"]]
    return {"First step": float(first <= ALPHA), "Last step": np.nan if np.isnan(last) else float(last <= ALPHA)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.enrichment", description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    known = parts.add_parser("biology")
    for folder in ("--studies", "--experiments"):
        known.add_argument(folder, type=Path, required=True)
    parts.add_parser("designs")
    arguments = parser.parse_args()
    biology(arguments.studies, arguments.experiments) if arguments.part == "biology" else designs()


if __name__ == "__main__":
    main()
