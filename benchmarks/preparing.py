"""CPU time of reading a matrix of counts, and of preparing it: python -m benchmarks.preparing"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import write_results
from grip_core.data import prepare_counts, sample_groups

SIZES = ((8_000, 200), (8_000, 2_000))
REPEATS = 3


def least_cpu_seconds(work: Callable[[Any], object], argument: object) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work(argument)
        times.append(time.process_time() - start)
    return min(times)


def measure(genes: int, samples: int) -> dict[str, object]:
    rng = np.random.default_rng(0)
    means = rng.lognormal(4, 2, (genes, 1)) * rng.lognormal(0, 0.4, samples)
    counts = pd.DataFrame(rng.negative_binomial(5, 5 / (5 + means))).rename(index="g{}".format, columns="s{}".format)
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(path := Path(folder, "counts.csv"))
        reading = least_cpu_seconds(sample_groups, path)  # It parses the file and finds its layout, and no more.
    preparing = least_cpu_seconds(prepare_counts, counts.T)
    return {"Genes": genes, "Samples": samples, "Reading (s)": f"{reading:.2f}", "Preparing (s)": f"{preparing:.2f}"}


if __name__ == "__main__":
    write_results("preparing_counts", [measure(*size) for size in SIZES])
