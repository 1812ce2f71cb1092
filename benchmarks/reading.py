"""Time and peak memory of reading a large matrix: python -m benchmarks.reading [SAMPLES FEATURES]"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import peak_bytes
from grip_core.data import Preparation, ReadOptions, load_dataset


def write_study(folder: Path, n_samples: int, n_features: int) -> None:
    """Genes in rows, with two decimals. The rows repeat, which only makes the file quicker to write."""
    generator = np.random.default_rng(0)
    samples = [f"s{number}" for number in range(n_samples)]
    rows = [",".join(f"{value:.2f}" for value in row) for row in generator.lognormal(3, 1, (100, n_samples))]
    with (folder / "matrix.csv").open("w") as matrix:
        matrix.write(",".join(["gene", *samples]) + "\n")
        matrix.writelines(f"g{row},{rows[row % 100]}\n" for row in range(n_features))
    outcomes = [f"{sample},{generator.normal():.3f}\n" for sample in samples]
    (folder / "samples.csv").write_text("sample,y\n" + "".join(outcomes))


def main(n_samples: int = 2_000, n_features: int = 60_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder, n_samples, n_features)
        size = (folder / "matrix.csv").stat().st_size
        start = time.process_time()
        dataset = load_dataset(
            folder / "matrix.csv",
            folder / "samples.csv",
            options=ReadOptions(outcome="y"),
            preparation=Preparation(transform="log2"),
        )
        seconds = time.process_time() - start
    print(f"{dataset.n_samples:,} samples x {dataset.n_features:,} features")
    print(f"file {size / 1e6:,.0f} MB, matrix {dataset.features.size * 8 / 1e6:,.0f} MB")
    print(f"read and prepared in {seconds:.1f} s of CPU; peak memory {peak_bytes() / 1e6:,.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
