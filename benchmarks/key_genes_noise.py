"""False key genes and false markers where spreads differ or most values are 0, and the power in the same cases.

python -m benchmarks.key_genes_noise [--runs N]
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.measuring import write_results
from grip_core import Survival, grip_key_genes
from grip_core.arrays import Floats

ALPHA, GENES, RUNS = 0.05, 2000, 400
SPREAD = 0.4  # the standard deviation, over the genes, of the log ratio of a gene's spreads in the two batches
BATCH = (np.arange(200) < 50).astype(float)

Study = tuple[Any, Floats, Floats | None]  # the outcome, the features and the covariate. Gene 0 is the driver.


def batched_genes(rng: np.random.Generator) -> Floats:
    return rng.normal(size=(len(BATCH), GENES)) * np.exp(np.outer(BATCH - 0.5, rng.normal(0, SPREAD, GENES)))


def survival(rng: np.random.Generator, effect: float) -> Study:
    """The small cohort is followed 30 times as long: about 95% of it has an event, and 10% of the other."""
    genes = batched_genes(rng)
    times, ends = rng.exponential(np.exp(-effect * genes[:, 0])), np.where(BATCH, 3.0, 0.1)
    return Survival(np.minimum(times, ends), times <= ends), genes, BATCH


def two_classes(rng: np.random.Generator, effect: float) -> Study:
    """Cases are 50% of the small batch, and 5% of the other."""
    genes, is_case = batched_genes(rng), rng.random(len(BATCH)) < np.where(BATCH, 0.5, 0.05)
    genes[:, 0] += effect * is_case
    return is_case.astype(float), genes, BATCH


def mostly_zeros(rng: np.random.Generator, effect: float) -> Study:
    """The values that aren't 0 are the logs of skewed counts. The driver is also expressed in every case."""
    is_case = np.arange(40) < 5
    genes = np.log2(1 + rng.lognormal(2, 1, (40, GENES))) * (rng.random((40, GENES)) < 0.1)
    genes[:, 0] += effect * is_case
    return is_case.astype(float), genes, None


CASES: dict[str, tuple[Callable[[np.random.Generator, float], Study], float]] = {
    "survival, unequal spreads": (survival, 0.9),
    "two classes, unequal spreads": (two_classes, 1.4),
    "5 against 35, 90% zeros": (mostly_zeros, 6.0),
}


def one_run(study: Study) -> tuple[bool, bool, bool, bool]:
    """Whether there is any key gene, and any marker; and whether gene 0 is among each."""
    key = grip_key_genes(*study, ALPHA)
    markers = key.markers.qvalues <= ALPHA
    return bool(key.findings), markers.any(), any(0 in finding.members for finding in key.findings), markers[0]


def measure(case: str, runs: int) -> dict[str, object]:
    make, effect = CASES[case]
    noise, driven = (
        np.mean([one_run(make(np.random.default_rng([bool(size), run]), size)) for run in range(count)], axis=0)
        for size, count in ((0.0, runs), (effect, runs // 2))
    )
    return {
        "case": case,
        "runs of noise": runs,
        "noise: any key gene": f"{noise[0]:.3f}",
        "noise: any marker": f"{noise[1]:.3f}",
        "runs with a driver": runs // 2,
        "driver: a key gene": f"{driven[2]:.3f}",
        "driver: a marker": f"{driven[3]:.3f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.key_genes_noise", description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=RUNS, help="of noise in each case, and half as many with a driver")
    runs = parser.parse_args().runs
    write_results("key_genes_noise", [measure(case, runs) for case in CASES], store=runs >= RUNS)


if __name__ == "__main__":
    main()
