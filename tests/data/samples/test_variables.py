"""Missing values, spellings and declared categories in what is known of the samples."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

from grip_core.data import ReadOptions, load_dataset
from grip_core.data.vocabulary import UNKNOWN_WORDS
from grip_core.errors import InputError
from tests.support.tables import (
    AGES,
    GENES,
    GROUPS,
    OUTCOME,
    SAMPLES,
    VALUES,
    assert_is_the_study,
    load,
    matrix_rows,
    said,
    sheet_rows,
    text,
    transposed,
    wide_rows,
)

CODES = [
    "[Not Available]",
    "[Unknown]",
    "'--",
    "[not evaluated]",
    "[Discrepancy]",
    "Not Reported",
    "unknown",
    "--",
    "?",
    "na",
]


@pytest.mark.parametrize("code", CODES)
def test_a_missing_code_is_never_a_class_or_a_category(code):
    sheet = sheet_rows(group=[code, *GROUPS[1:]], sex=["f", code, *"fm" * 5], age=[*AGES[:2], code, *AGES[3:]])
    dataset = load(sheet=sheet, covariates=["sex", "age"])
    assert dataset.outcome.tolist() == OUTCOME[3:]
    assert dataset.covariates.to_dict("list") == {"sex=m": [1, 0] * 4 + [1], "age": AGES[3:]}
    assert f"In 'sex', took '{code}' for a missing value" in said(dataset)


def test_a_column_that_is_mostly_missing_is_still_numbers():
    doses = ["1,5", "2,25", "7,5", *["[Not Available]"] * 9]
    dataset = load(sheet=text(sheet_rows(dose=doses), ";"), outcome="dose")
    assert dataset.outcome.tolist() == [1.5, 2.25, 7.5]


def test_unknown_can_be_declared_a_category_and_a_grade_is_one():
    sheet = sheet_rows(group=["Unknown", "lung", "lung"] * 4, stain=["++", "+-", "--"] * 4, sex=["NA", *"fm" * 5, "f"])
    with pytest.raises(InputError, match=r"constant.*'Unknown' was taken for a missing value"):
        load(sheet=sheet)
    dataset = load(sheet=sheet, not_missing=UNKNOWN_WORDS)
    assert dataset.outcome.tolist() == OUTCOME
    assert dataset.sample_table["sex"].isna().sum() == 1
    assert load(sheet=sheet, outcome="stain").outcome_classes == ("++", "+-", "--")


def test_spellings_that_differ_in_case_or_spacing_are_one_class():
    labels = ["BCR ABL", "neg", "NEG", "bcr  abl", "Neg", "NEG", *["BCR ABL", "NEG", "NEG"] * 2]
    dataset = load(sheet=sheet_rows(group=labels))
    assert (dataset.outcome.tolist(), dataset.outcome_classes, dataset.warnings) == (OUTCOME, ("NEG", "BCR ABL"), ())
    assert "'neg' as 'NEG'" in said(dataset)


def test_genotypes_keep_their_case():
    assert load(sheet=sheet_rows(group=["AA", "Aa", "aa"] * 4)).outcome_classes == ("AA", "Aa", "aa")


@pytest.mark.parametrize("declared", [{"categorical": ["site"]}, {}])
def test_many_numbered_categories_get_no_warning_once_declared(declared):
    samples = [f"s{number}" for number in range(36)]
    sheet = sheet_rows(samples, group=GROUPS * 3, age=AGES * 3, site=[*range(12)] * 3)
    dataset = load(matrix_rows(np.tile(VALUES, 3), samples=samples), sheet, covariates=["site"], **declared)
    assert (dataset.covariates.shape[1], dataset.warnings) == (11, ())


def test_numbered_clusters_used_as_a_number_are_warned_of():
    sheet = sheet_rows(seurat_clusters=[0, 1, 2] * 4)
    assert "mark it as categorical" in load(sheet=sheet, covariates=["seurat_clusters"]).warnings[0]


def test_h5ad_categoricals_are_categories_in_their_order(tmp_path):
    anndata = pytest.importorskip("anndata")
    obs = {
        "leiden": pd.Categorical(["0", "2", "10", "2"] * 3),
        "grade": pd.Categorical(["low", "high", "mid"] * 4, ["low", "mid", "high", "unused"], ordered=True),
        "dose": pd.Categorical([None, *["low", "high"] * 5, "low"], ["low", "high"], ordered=True),
    }
    var = pd.DataFrame({"symbol": GENES}, index=list("abcdefgh"))
    data = anndata.AnnData(VALUES.T, pd.DataFrame(obs, index=SAMPLES), var)
    with anndata.settings.override(allow_write_nullable_strings=True):
        data.write_h5ad(path := tmp_path / "cells.h5ad")
    dataset = load_dataset(path, options=ReadOptions(outcome="grade", covariates=["leiden"]))
    assert dataset.outcome_classes == ("low", "mid", "high")
    assert dataset.annotations == {"symbol": var["symbol"].to_dict()}
    assert dataset.covariates.to_dict("list") == {"leiden=2": [0, 1, 0, 1] * 3, "leiden=10": [0, 0, 1, 0] * 3}
    assert load_dataset(path, options=ReadOptions(outcome="dose")).outcome.tolist() == [0, 1] * 5 + [0]


@pytest.mark.parametrize("inside", [False, True])
def test_a_data_frame_s_categories_are_categories_too(inside):
    matrix = pd.DataFrame(VALUES.T, SAMPLES, GENES)
    sheet = pd.DataFrame({"group": GROUPS, "k": pd.Categorical([5, 1, 3] * 4, [5, 3, 1], ordered=True)}, SAMPLES)
    given = [matrix.join(sheet)] if inside else [matrix, sheet[::-1]]
    dataset = load_dataset(*given, options=ReadOptions(outcome="group", covariates=["k"]))
    assert_is_the_study(dataset)
    assert dataset.covariates.to_dict("list") == {"k=3": [0, 0, 1] * 4, "k=1": [0, 1, 0] * 4}


@pytest.mark.parametrize("ties", ["ordinal", "average", "min"])
@pytest.mark.parametrize("start", [0, 1])
def test_a_matrix_of_ranks_keeps_every_feature_but_not_a_row_counter(ties, start):
    ranks = rankdata(VALUES.round(1), ties, axis=1) - 1 + start
    rows = transposed(matrix_rows([*ranks, range(1, 13)], [*GENES, "n"]))
    np.testing.assert_array_equal(load(rows).features, ranks.T)


def test_a_shuffled_run_order_among_measurements_is_still_no_feature():
    rows = transposed(matrix_rows([*VALUES, rankdata(AGES)], [*GENES, "injection"]))
    assert load(rows).features.columns.tolist() == GENES


def test_ranks_within_samples_lose_no_sample_and_are_not_called_counts():
    values = np.random.default_rng(1).normal(size=(80, 12))
    values[0, 1:] = values[1, 1:]  # only the first sample has no ties
    rows = matrix_rows(rankdata(values, axis=0), [f"G{number}" for number in range(80)])
    assert load(rows, f"12 2 1\n# tumour normal\n{' '.join(GROUPS)}\n", outcome=None).n_samples == 12
    assert load(matrix_rows(rankdata(values, "ordinal", axis=0), [row[0] for row in rows[1:]])).warnings == ()


def test_the_symbols_beside_probes_stay_with_their_features():
    probes = ["p1", "p2", "p2", "p3", "Total", "p4", "p5", "p6"]
    symbols = ["Gene Symbol", "A /// B", "C", "D", "---", "X", "E", "", "E"]
    rows = [[row[0], symbol, *row[1:]] for row, symbol in zip(matrix_rows(genes=probes), symbols, strict=True)]
    assert load(rows).annotations == {"Gene Symbol": {"p1": "A /// B", "p2": "C /// D", "p4": "E", "p6": "E"}}


@pytest.mark.parametrize("labels", [["wt", "het", "null"], ["+/+", "+/-", "NULL"], ["active", "weak", "null"]])
def test_null_is_a_class_among_classes(labels):
    for dataset in (load(sheet=sheet_rows(group=labels * 4)), load(wide_rows(group=labels * 4), None)):
        assert dataset.outcome.tolist() == labels * 4
        assert f"'{labels[2]}' was taken for a class" in said(dataset)


@pytest.mark.parametrize(
    "cells", [["a", "b"] * 5 + ["null"] * 2, ["a", "b"] * 4 + ["NULL"] * 4, [*range(8), *["null"] * 4]]
)
def test_null_is_missing_where_it_is_rare_in_capitals_or_among_numbers(cells):
    assert load(sheet=sheet_rows(group=cells)).n_samples == sum(str(cell).lower() != "null" for cell in cells)


PAIRS = [1, 2, 3, 4, 5, 6] * 2


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("mouse", PAIRS),
        ("Paar", PAIRS),
        ("Donor", [101, 107, 230] * 4),
        ("pair_no", [*PAIRS[:-1], 7]),
        ("plex", [1, 2, 3, 3] * 3),
        ("extraction_date", [20230104, 20230217, 20240309] * 4),
        ("prepared", [44930, 44974, 45360] * 4),
    ],
)
def test_numbers_that_label_pairs_are_categories(name, cells):
    sheet = sheet_rows(**{name: cells})
    dataset = load(sheet=sheet, covariates=name)
    assert dataset.covariates.to_dict("list") == {
        f"{name}={level}": [float(cell == level) for cell in cells] for level in sorted(set(cells))[1:]
    }
    assert (dataset.reading.numbered_labels, "taken for labels" in said(dataset)) == ((name,), True)
    assert load(sheet=sheet, covariates=name, numeric=name).covariates[name].tolist() == cells


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("week", PAIRS),
        ("dose_mg", PAIRS),
        ("mouse weight", PAIRS),
        ("stage", [1, 2, 3] * 4),
        ("day", [0, 3, 7] * 4),
        ("cells", [10_000, 20_000, 50_000] * 4),
        ("platelet count", [201_345, 210_007, 199_999] * 4),
    ],
)
def test_numbers_that_are_amounts_stay_numbers(name, cells):
    dataset = load(sheet=sheet_rows(**{name: cells}), covariates=name)
    assert dataset.covariates[name].tolist() == cells
    assert f"'{name}' was used as a number" in " ".join(dataset.notes)
