"""The level on a real matrix and in small samples: python -m benchmarks.error_rates --data FOLDER"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.measuring import Skipped, riboflavin, write_results
from grip_core import Bootstrap, Tuning, prepare_test
from grip_core.data import load_example
from grip_core.parallel import run_tasks
from grip_core.simulation.calibration import SIGNALS, OutcomeSimulator

RUNS = 1000
RUNS_PER_TASK = 25
MEASURED = tuple(SIGNALS)[:4]


def rejections(shared: tuple[np.ndarray, int, int, Tuning], first: int) -> np.ndarray:
    """Each run draws its own samples and group, then one outcome for each signal."""
    matrix, n, d, tuning = shared
    counts = np.zeros(len(MEASURED))
    for run in range(first, first + RUNS_PER_TASK):
        generator = np.random.default_rng(run)
        features = matrix[generator.choice(len(matrix), n, replace=False)]
        group = generator.choice(matrix.shape[1], d, replace=False)
        prepared, simulator = prepare_test(features, group, tuning=tuning), OutcomeSimulator(features, group)
        outcomes = (simulator.null_outcome(signal, generator) for signal in MEASURED)
        counts += [prepared.scores(y).test(Bootstrap(draws=999), rng=run).reject for y in outcomes]
    return counts


def measure(name: str, matrix: np.ndarray, n: int, d: int, tuning: Tuning, runs: int) -> dict[str, object]:
    starts = range(0, runs, RUNS_PER_TASK)
    counts = sum(count for _, count in run_tasks(rejections, starts, shared=(matrix, n, d, tuning), processes=True))
    rates = (f"{rate:.3f}" for rate in counts / (len(starts) * RUNS_PER_TASK))
    return {"Matrix": name, "n": n, "d": d, "Preset": tuning.preset} | dict(zip(MEASURED, rates, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with riboflavin.csv.gz")
    parser.add_argument("--runs", type=int, default=RUNS)
    arguments = parser.parse_args()

    rows, whole = [], arguments.runs == RUNS
    try:
        matrix = riboflavin(arguments.data).features.to_numpy()
        for tuning in (Tuning(), Tuning.paper()):
            rows.append(measure("riboflavin", matrix, len(matrix), 6, tuning, arguments.runs))
    except Skipped as reason:
        print(f"riboflavin is skipped: it {reason}")
        whole = False
    matrix = load_example().features.to_numpy()
    for n, d in ((79, 6), (79, 50), (40, 6), (20, 6), (10, 6)):
        rows.append(measure("example", matrix, n, d, Tuning(), arguments.runs))
    write_results("error_rates", rows, store=whole)


if __name__ == "__main__":
    main()
