"""A folder of studies whose biology is known.

It has a folder for each study, with matrix.csv.gz (genes × samples, by symbol) and samples.csv, and one studies.toml
with a table for each: `scale` (counts, log or linear), `outcome`, `case`, `covariates`, optionally `keep` (values that
choose samples), the hallmarks expected `up` and `down` in the cases, and the expected `genes`.
"""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.measuring import write_results as write_results
from grip_core.data import Dataset, Preparation, ReadOptions, load_dataset, load_library

TRANSFORMS = {"counts": {"transform": "counts"}, "linear": {"transform": "log2", "log_floor": 1.0}, "log": {}}


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    dataset: Dataset
    y: pd.Series  # 1 for a case, and 0 for any other sample
    classes: tuple[str, str]
    expected_sets: dict[str, int]  # +1 for up in the cases, −1 for down
    expected_genes: tuple[str, ...]

    @property
    def features(self) -> pd.DataFrame:
        return self.dataset.features

    @property
    def covariates(self) -> pd.DataFrame | None:
        return self.dataset.covariates

    def sets(self, library: str = "hallmark") -> dict[str, tuple[str, ...]]:
        return self.dataset.match_sets(load_library(library))[0]


def load_studies(folder: Path, names: Sequence[str] = ()) -> Iterator[Study]:
    for name, facts in tomllib.loads((folder / "studies.toml").read_text("utf-8")).items():
        if names and name not in names:
            continue
        keep = tuple(f"{variable}={value}" for variable, value in facts.get("keep", {}).items())
        dataset = load_dataset(
            folder / name / "matrix.csv.gz",
            folder / name / "samples.csv",
            options=ReadOptions(outcome=facts["outcome"], covariates=tuple(facts.get("covariates", ()))),
            preparation=Preparation(keep_samples=keep, **TRANSFORMS[facts["scale"]]),
        )
        labels = dataset.sample_table[facts["outcome"]].astype(str)
        is_case = labels == facts["case"]
        classes = " or ".join(sorted(labels[~is_case].unique())), facts["case"]
        expected = dict.fromkeys(facts.get("up", ()), 1) | dict.fromkeys(facts.get("down", ()), -1)
        yield Study(name, dataset, is_case.astype(float), classes, expected, tuple(facts.get("genes", ())))
