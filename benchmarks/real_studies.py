"""A folder of studies whose biology is known.

It has a folder for each study, with matrix.csv.gz (genes × samples, by symbol) and samples.csv, and one studies.toml
with a table for each: `scale` (counts, log or linear), `outcome`, `case`, `covariates`, optionally `keep` (values that
choose samples), the hallmarks expected `up` and `down` in the cases, and the expected `genes`.

A folder of experiments has an experiments.toml instead, with each one's `design`, `covariates` and `comparisons`. A
comparison has the arguments of `Comparison`, and the hallmarks expected `up` and `down`.
"""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from grip_core import Comparison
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
        yield Study(name, dataset, is_case.astype(float), classes, _expected(facts), tuple(facts.get("genes", ())))


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    dataset: Dataset
    expected_sets: dict[Comparison, dict[str, int]]

    def sets(self, library: str = "hallmark") -> dict[str, tuple[str, ...]]:
        return self.dataset.match_sets(load_library(library))[0]


def load_experiments(folder: Path) -> Iterator[Experiment]:
    """Those with an expected set, prepared as `grip compare` does with no option."""
    for name, facts in tomllib.loads((folder / "experiments.toml").read_text("utf-8")).items():
        expected = {
            Comparison(**{key: value for key, value in asked.items() if key not in ("up", "down")}): _expected(asked)
            for asked in facts.get("comparisons", ())
            if _expected(asked)
        }
        if expected:
            options = ReadOptions(design=facts["design"], covariates=facts["covariates"])
            files = folder / name / "matrix.csv.gz", folder / name / "samples.csv"
            yield Experiment(
                name, load_dataset(*files, options=options, preparation=Preparation().automatic()), expected
            )


def _expected(facts: dict) -> dict[str, int]:
    return dict.fromkeys(facts.get("up", ()), 1) | dict.fromkeys(facts.get("down", ()), -1)
