"""From files to a Dataset."""

import io
from dataclasses import replace

import pandas as pd

from grip_core.data.dataset import Dataset
from grip_core.data.files import FileLike, as_input_file
from grip_core.data.options import Preparation, ReadOptions


def load_dataset(
    matrix: FileLike,
    samples: FileLike | None = None,
    *,
    options: ReadOptions = ReadOptions(),
    preparation: Preparation = Preparation(),
) -> Dataset:
    assert samples is not None
    features = pd.read_csv(io.BytesIO(as_input_file(matrix).content), index_col=0).T
    table = pd.read_csv(io.BytesIO(as_input_file(samples).content), dtype={"sample": str}).set_index("sample")
    table = table.loc[features.index]
    outcome = (table[options.outcome] != "NEG").astype(float)
    dataset = Dataset.from_arrays(outcome, features, name=as_input_file(matrix).name, sample_table=table)
    return replace(dataset, outcome_coding="fusion: BCR/ABL = 1, NEG = 0")
