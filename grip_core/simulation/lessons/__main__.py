"""Regenerate the lessons' stored results: python -m grip_core.simulation.lessons"""

import argparse
import sys

from grip_core.errors import InputError
from grip_core.simulation.lessons.experiments import EXPERIMENTS
from grip_core.simulation.lessons.results import STORED, run_experiment, save_results

COMMAND = "python -m grip_core.simulation.lessons"


def main() -> None:
    parser = argparse.ArgumentParser(prog=COMMAND, description="Regenerate the lessons' stored results.")
    parser.add_argument("--workers", type=int, help="cores to use (default: all); the results are the same")
    workers, results = parser.parse_args().workers, {}
    for name, experiment in EXPERIMENTS.items():
        print(f"{name}: {experiment.stored_runs} runs", file=sys.stderr, flush=True)
        try:
            results[name] = run_experiment(name, experiment.stored_runs, workers=workers)
        except InputError as error:
            parser.error(str(error))
    save_results(results, STORED, COMMAND)
    print(f"Wrote {STORED}", file=sys.stderr)


if __name__ == "__main__":
    main()
