"""Parquet and R files, and data frames. R itself wrote the files in r_files/."""

import gzip
import struct

import numpy as np
import pandas as pd
import pytest

from grip_core.data import ChoiceNeeded, InputFile, ReadOptions, limits, load_dataset, read_gene_sets
from grip_core.data.tables import r_format
from grip_core.errors import InputError
from tests.support.r_files import R_COUNTS, r_file
from tests.support.tables import GENES, GROUPS, SAMPLES, VALUES, assert_is_the_study, file, load, sheet_rows

MATRIX = pd.DataFrame(VALUES, GENES, SAMPLES)
STAGE = pd.Categorical(np.repeat(["low", "high", "mid"], 4), ["low", "mid", "high"], ordered=True)
SHEET = pd.DataFrame({"group": GROUPS, "kind": pd.Categorical([0, 1, 2, 2] * 3), "stage": STAGE}, SAMPLES)
INDICATORS = ["kind=1", "kind=2", "stage=mid", "stage=high"]
FRAMES = {
    "an index of genes": MATRIX,
    "a column of genes": MATRIX.rename_axis("gene").reset_index(),
    "samples in rows": MATRIX.T,
    "nullable": MATRIX.astype("Float64"),
    "numbers as text": MATRIX.astype(str),
    "long": MATRIX.rename_axis("gene").reset_index().melt("gene", var_name="sample"),
}


@pytest.mark.parametrize("layout", FRAMES)
def test_a_data_frame_as_parquet_or_in_memory(layout):
    frame, before = FRAMES[layout], FRAMES[layout].copy()
    assert_is_the_study(load(frame.to_parquet()))
    assert_is_the_study(load_dataset(frame, file(sheet_rows()), options=ReadOptions(outcome="group")))
    pd.testing.assert_frame_equal(frame, before)


def test_parquet_keeps_categories_in_a_sheet_and_in_a_matrix():
    for matrix, sheet in [(MATRIX.to_parquet(), SHEET.to_parquet()), (SHEET.join(MATRIX.T).to_parquet(), None)]:
        dataset = load(matrix, sheet, covariates=("kind", "stage"))
        assert_is_the_study(dataset)
        assert list(dataset.covariates) == INDICATORS


def test_parquet_keeps_the_order_of_categories_or_says_that_it_cannot():
    def saved(levels):
        return pd.DataFrame({"group": pd.Categorical(levels * 6, levels, ordered=True)}, SAMPLES).to_parquet()

    assert load(sheet=saved(["2", "1"])).outcome.tolist() == [0, 1] * 6
    assert "doesn't keep the order" in load(sheet=saved([2, 1])).warnings[0]


def test_parquet_whose_text_is_not_marked_as_text():
    assert_is_the_study(load(MATRIX.set_axis([gene.encode() for gene in GENES]).to_parquet()))


def test_a_null_is_missing_and_an_infinity_is_refused():
    holed = MATRIX.copy()
    holed.loc["BCR", "s3"] = None
    assert load(holed.to_parquet()).features.loc["s3", "BCR"] == pytest.approx(holed.loc["BCR"].median())
    with pytest.raises(InputError, match="infinite value on row 2, in the column 's3'"):
        load(holed.fillna(np.inf).to_parquet())


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("matrix.rds", R_COUNTS),
        ("ascii.rds", R_COUNTS / 4),
        ("long.rds", R_COUNTS),
        ("sparse.rds", R_COUNTS * (R_COUNTS > 30)),
    ],
)
def test_an_r_matrix(name, values):
    assert_is_the_study(load(r_file(name)), values)


@pytest.mark.parametrize(
    ("matrix", "sheet"),
    [("matrix.rds", "sheet.rds"), ("wide.rds", None), ("list.rds", None), ("workspace.RData", None)],
)
def test_r_factors_stay_categories_wherever_the_samples_are_described(matrix, sheet):
    dataset = load(r_file(matrix), sheet and r_file(sheet), covariates=("kind", "stage"))
    assert_is_the_study(dataset, R_COUNTS)
    assert list(dataset.covariates) == INDICATORS


def test_r_dates_logicals_missing_integers_and_latin_1():
    table = load(sheet=r_file("sheet.rds")).sample_table
    assert table.loc["s2", ["age", "seen", "smokes", "site"]].tolist() == [2, "2024-03-02", "FALSE", "Genève"]
    assert table["age"].isna().tolist() == [True] + [False] * 11
    assert table["smokes"].isna().tolist() == [False, False, True] * 4


def test_two_matrices_in_a_workspace_are_a_question():
    with pytest.raises(ChoiceNeeded) as asked:
        load(r_file("two.RData"))
    assert (asked.value.option, asked.value.choices) == ("worksheet", ("counts", "halves"))
    assert_is_the_study(load(r_file("two.RData"), worksheet="halves"), R_COUNTS / 2)


def test_r_files_without_a_table():
    with pytest.raises(InputError, match="holds no data frame or matrix"):
        load(r_file("function.rds"))
    for name in ("sequence.rds", "deferred_sequence.rds"):
        with pytest.raises(InputError, match="too large"):
            load(r_file(name))


def test_numbers_that_r_turns_into_text_only_when_asked():
    assert list(load(r_file("deferred.rds")).features) == [str(number) for number in range(7001, 7009)]


def test_gene_sets_as_an_r_list_or_vector():
    assert read_gene_sets(InputFile("sets.rds", r_file("sets.rds"))) == {
        "fusion": ("ABL1", "BCR"),
        "one gene": ("TP53",),
        "entrez": ("25", "100000"),
        "levels": ("MYC", "MAX"),
        "weighted": ("MYC", "SET"),
        "nested: up": ("IDS",),
        "nested: down": ("ID2", "SET"),
    }
    assert read_gene_sets(InputFile("fusion.rds", r_file("fusion.rds"))) == {"fusion": ("ABL1", "BCR")}
    with pytest.raises(InputError, match="holds no gene sets"):
        read_gene_sets(InputFile("deseq.rds", r_file("deseq.rds")))


@pytest.mark.parametrize(
    "start",
    [(16, 25_000_000), (19, 25_000_000), (14, -1, 1, 0), (0x313, 25, 14, 12_000_000), (19, 2, 254, 14, 2**30)],
    ids=["texts", "a list", "a long vector", "a data frame", "a later object"],
)
def test_an_r_vector_is_refused_by_its_stated_length(start):
    with pytest.raises(InputError, match="too large"):
        load(b"X\n" + struct.pack(f">{3 + len(start)}i", 2, 0, 0, *start))


def test_files_that_are_cut_short():
    with pytest.raises(InputError, match="Parquet file, but damaged"):
        load(MATRIX.to_parquet()[:-30])
    with pytest.raises(InputError, match="R data file that is damaged"):
        load(gzip.decompress(r_file("matrix.rds"))[:300])


def test_an_r_file_is_held_to_the_limits(monkeypatch):
    content = gzip.decompress(r_file("matrix.rds"))
    declared = content.replace(struct.pack(">i", 96), struct.pack(">i", 4_200 * 60_000), 1)
    with pytest.raises(InputError, match="at least 252,000,000"):
        load(declared)
    monkeypatch.setattr(limits, "MAX_BYTES", len(content) - 1)
    monkeypatch.setattr(r_format, "LARGE_BYTES", 0)
    with pytest.raises(InputError, match="after decompression"):
        load(r_file("matrix.rds"))


def r_integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def r_text(content, flags=9):
    return r_integers(flags, len(content)) + content


def rds(thing, encoding=b"UTF-8"):
    return file(b"X\n" + r_integers(3, 0x40500, 0x30500, len(encoding)) + encoding + thing, "genes.rds")


def r_texts(*texts):
    return r_integers(16, len(texts)) + b"".join(texts)


@pytest.mark.parametrize(("stated", "name"), [("CP1251", "ген"), ("GBK", "基因"), ("ISO-8859-2", "żółć")])
def test_an_r_file_is_read_in_the_encoding_that_it_states(stated, name):
    texts = r_texts(r_text(name.encode(stated)), r_text("β".encode(), 9 | 1 << 15), r_text(b"\xe9", 9 | 1 << 14))
    assert read_gene_sets(rds(texts, stated.encode())) == {"genes": (name, "β", "é")}
    assert read_gene_sets(rds(texts), options=ReadOptions(sets_encoding=stated)) == {"genes": (name, "β", "é")}


def test_a_vector_of_another_package_is_read_if_its_state_is_plain():
    def vector(state):
        names = b"".join(r_integers(2, 1) + r_text(name) for name in (b"lazy_chr", b"lazy"))
        return rds(r_integers(238) + names + r_integers(2, 13, 1, 16, 254) + state + r_integers(254))

    assert read_gene_sets(vector(r_texts(r_text(b"ABL1"), r_text(b"BCR")))) == {"genes": ("ABL1", "BCR")}
    with pytest.raises(InputError, match="class 'lazy_chr', which only R's package 'lazy' can read"):
        read_gene_sets(vector(r_integers(19, 0)))
