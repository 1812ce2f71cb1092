"""The level on a real matrix and in small samples: python -m benchmarks.error_rates --data FOLDER"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.measuring import Skipped, riboflavin
from grip_core import Bootstrap, Tuning, prepare_test
from grip_core.data import load_example
from grip_core.parallel import run_tasks
from grip_core.simulation.calibration import SIGNALS, OutcomeSimulator

RUNS_PER_TASK = 25


def rejections(shared: tuple[np.ndarray, int, int, Tuning], first: int) -> np.ndarray:
    """Each run draws its own samples and group, then one outcome for each signal."""
    matrix, n, d, tuning = shared
    counts = np.zeros(len(SIGNALS))
    for run in range(first, first + RUNS_PER_TASK):
        generator = np.random.default_rng(run)
        features = matrix[generator.choice(len(matrix), n, replace=False)]
        group = generator.choice(matrix.shape[1], d, replace=False)
        prepared, simulator = prepare_test(features, group, tuning=tuning), OutcomeSimulator(features, group)
        outcomes = (simulator.null_outcome(signal, generator) for signal in SIGNALS)
        counts += [prepared.scores(y).test(Bootstrap(draws=999), rng=run).reject for y in outcomes]
    return counts


def print_row(name: str, matrix: np.ndarray, n: int, d: int, tuning: Tuning, runs: int) -> None:
    starts = range(0, runs, RUNS_PER_TASK)
    counts = sum(count for _, count in run_tasks(rejections, starts, shared=(matrix, n, d, tuning), processes=True))
    rates = " | ".join(f"{rate:.3f}" for rate in counts / (len(starts) * RUNS_PER_TASK))
    print(f"| {name} | {n} | {d} | {tuning.preset} | {rates} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with riboflavin.csv.gz")
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()

    print(f"| Matrix | n | d | Preset | {' | '.join(SIGNALS)} |\n{'|---' * (4 + len(SIGNALS))}|")
    try:
        matrix = riboflavin(arguments.data).features.to_numpy()
        for tuning in (Tuning(), Tuning.paper()):
            print_row("riboflavin", matrix, len(matrix), 6, tuning, arguments.runs)
    except Skipped as reason:
        print(f"| riboflavin | skipped: {reason} |")
    matrix = load_example().features.to_numpy()
    for n, d in ((79, 6), (79, 50), (40, 6), (20, 6), (10, 6)):
        print_row("example", matrix, n, d, Tuning(), arguments.runs)


if __name__ == "__main__":
    main()
