"""Data with a design or with no outcome, and the user's corrections to the samples."""

import numpy as np
import pandas as pd
import pytest

from grip_core import InputError
from grip_core.cli.options import SourceOptions
from grip_core.data import Dataset, Preparation, ReadOptions, load_dataset, load_prepared

IDS = [f"S{number}" for number in range(1, 13)]
SHEET = pd.DataFrame(
    {
        "genotype": ["wt"] * 6 + ["ko"] * 6,
        "hours": [0, 0, 6, 6, 48, 48, 0, 0, 6, 6, 6, None],
        "library": list("aabbccddeeff"),
        "lane": [1, 2] * 6,
        "dose": [None] * 6 + [1, 2, 3] * 2,
        "age": np.arange(12) * 1.5,
    },
    index=pd.Index(IDS, name="sample"),
)
RNG = np.random.default_rng(0)
LOGGED = pd.DataFrame(RNG.normal(8, 1, (12, 60)), IDS, [f"g{number}" for number in range(60)])
COUNTS = pd.DataFrame(RNG.poisson(RNG.lognormal(4, 2, 300), (12, 300)), IDS, [f"g{number}" for number in range(300)])


def prepared(matrix=LOGGED, design=(), covariates=(), **steps):
    options = ReadOptions(design=design, covariates=covariates, samples_in="rows")
    return load_prepared(matrix, SHEET, options=options, preparation=Preparation(**steps))


def test_no_outcome_is_needed():
    data = prepared(COUNTS, transform="counts")
    assert not isinstance(data, Dataset)
    assert (data.variables.index.tolist(), data.normalisation.min_samples) == (IDS, 3)
    assert load_prepared(LOGGED, options=ReadOptions(samples_in="rows")).features.shape == (12, 60)


def test_a_design_keeps_small_and_empty_cells_and_its_numbers_are_labels():
    data = prepared(design=["genotype", "Hours"], covariates=["age"])
    assert (data.design, data.covariate_names) == (("genotype", "hours"), ("age",))
    assert data.variables.index.tolist() == data.features.index.tolist() == IDS[:11]
    assert [float(level) for level in data.variables["hours"].cat.categories] == [0, 6, 48]
    assert data.variables["age"].tolist() == SHEET["age"].tolist()[:11]
    assert sorted(data.outcome.value_counts()) == [2, 2, 2, 2, 3]


def test_the_smallest_cell_sizes_the_filter_on_counts():
    counts = COUNTS.assign(one_cell=[500, 500] + [0] * 10)
    assert "one_cell" in prepared(counts, ["genotype", "hours"], transform="counts").features
    assert "one_cell" not in prepared(counts, ["genotype"], transform="counts").features


def test_two_cells_are_coded_against_the_control():
    assert prepared(design=["genotype"]).outcome.tolist() == [0] * 6 + [1] * 6


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["hours>=6"], SHEET["hours"] >= 6),
        (["hours > 0", "hours<48"], SHEET["hours"] == 6),
        (["hours=0,48"], SHEET["hours"].isin([0, 48])),
        (["library=a,b,f,genotype=wt"], SHEET["library"].isin(["a", "b"])),
        (["library!=a,c", "age<=12"], ~SHEET["library"].isin(["a", "c"]) & (SHEET["age"] <= 12)),
    ],
)
def test_samples_are_kept_by_bounds_and_lists(conditions, kept):
    keep = SourceOptions(keep_samples=conditions).preparation().keep_samples
    assert prepared(keep_samples=keep).features.index.tolist() == SHEET.index[kept].tolist()


def test_relabelling_gives_what_the_corrected_sheet_does():
    corrected = SHEET.copy()
    corrected.loc["S2", "genotype"] = "ko"
    options = ReadOptions(outcome="genotype", samples_in="rows")
    data = load_dataset(LOGGED, SHEET, options=options, preparation=Preparation(relabel=["S2:genotype=KO"]))
    assert data.fingerprint == load_dataset(LOGGED, corrected, options=options).fingerprint
    assert "Changed 'genotype' of 'S2' from 'wt' to 'ko'." in data.steps


@pytest.mark.parametrize("add_up", [["library"], [f"S{first + 1}+S{first}" for first in range(1, 12, 2)]])
def test_replicates_of_counts_are_added_and_others_averaged(add_up):
    libraries = SHEET["library"].to_numpy()
    summed = prepared(COUNTS.groupby(libraries).sum().set_axis(IDS[::2]), ["genotype"], transform="counts")
    added = prepared(COUNTS, ["genotype"], transform="counts", add_up=add_up)
    pd.testing.assert_frame_equal(added.features, summed.features)
    assert added.variables["lane"].isna().all()
    np.testing.assert_allclose(prepared(add_up=add_up).features, LOGGED.groupby(libraries).mean())


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"design": ["genotype"], "add_up": ["lane"]}, "differ in 'genotype'"),
        ({"add_up": ["S1+S99"]}, "neither a column nor a list"),
        ({"add_up": ["S1+S2", "S2+S3"]}, "'S2' is among the replicates of two"),
        ({"design": ["genotype"], "covariates": ["dose"]}, "whose 'genotype' is 'wt' has a value of 'dose'"),
        ({"add_up": ["age"]}, "nothing to add up"),
        ({"relabel": ["S99:genotype=ko"]}, "names no sample"),
        ({"relabel": ["S1:colour=red"]}, "names no column"),
        ({"relabel": ["S1=ko"]}, "SAMPLE:COLUMN=VALUE"),
        ({"keep_samples": ["genotype>1"]}, "not a number"),
        ({"keep_samples": ["hours>=2*3"]}, "put one number"),
        ({"keep_samples": ["days>=2"]}, "chosen by 'days';"),
        ({"design": ["genotype"], "covariates": ["genotype"]}, "only one of the design"),
        ({"design": ["genotype"], "keep_samples": ["genotype=wt"]}, "none can differ"),
    ],
)
def test_what_cannot_be_done_is_refused_by_cause(asked, message):
    with pytest.raises(InputError, match=message):
        prepared(**asked)
