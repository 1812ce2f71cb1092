"""Samples whose names one file wraps, respells or spreads over several columns."""

import pandas as pd
import pytest

from grip_core.data import load_dataset
from grip_core.errors import InputError
from tests.support.tables import (
    AGES,
    GROUPS,
    SAMPLES,
    assert_is_the_study,
    file,
    load,
    matrix_rows,
    said,
    sheet_rows,
    transposed,
)

WRAPPINGS = [
    "E:\\data\\2024\\{s}.d",
    "/mnt/run7/{s}.mzML",
    "[{n}] {s}.wiff.PG.Quantity",
    "out/{s}/accepted_hits.bam",
    "{f}/{s}/Aligned.out.bam",
    "X.home.me.{s}.sorted.bam",
    "2024030{f_number}_QE_{s}_01",
    "GSM{n}00_{s}.CEL.gz",
    "lib-{s}_L00{f_number}_R1",
    "Abundance: F{n}: {s}",
]


def wrapped(form):
    return [form.format(s=s, n=12 - j, f=("liver", "lung")[j % 2], f_number=j % 2) for j, s in enumerate(SAMPLES)]


def shuffled(rows):
    return [rows[0], *rows[:0:-1]]


@pytest.mark.slow
@pytest.mark.parametrize("form", WRAPPINGS)
def test_names_wrapped_in_either_file(form):
    names = wrapped(form)
    assert_is_the_study(load(matrix_rows(samples=names), shuffled(sheet_rows())), samples=names)
    assert_is_the_study(load(transposed(matrix_rows(samples=names)), transposed(sheet_rows())), samples=names)
    assert_is_the_study(load(sheet=shuffled(sheet_rows(names))))


@pytest.mark.parametrize(("ours", "theirs"), [("a-{}", "a_{}"), ("A {}", "a.{}"), ("a{}", "a_{}"), ("g{}", "{}")])
def test_names_that_differ_in_punctuation(ours, theirs):
    names, listed = ([form.format(n) for n in range(1, 13)] for form in (ours, theirs))
    assert_is_the_study(load(matrix_rows(samples=names), shuffled(sheet_rows(listed))), samples=names)


@pytest.mark.parametrize("form", ["{}_{}", "X{}_{}", "idat/{}_{}_Grn.idat"])
def test_two_columns_of_the_sheet_make_the_name(form):
    chips, places = [f"20445000{j // 4}" for j in range(12)], [f"R0{j % 4 + 1}C01" for j in range(12)]
    names = list(map(form.format, chips, places))
    sheet = sheet_rows([f"person {j}" for j in range(12)], place=places, chip=chips)
    assert_is_the_study(load(matrix_rows(samples=names), shuffled(sheet)), samples=names)


def test_a_patient_and_a_visit_make_the_name():
    patients, visits = [f"P{j // 2}" for j in range(12)], ["pre", "post"] * 6
    names = list(map("{}_{}".format, patients, visits))
    sheet = transposed([["patient", *patients], ["visit", *visits], ["group", *GROUPS]])
    assert_is_the_study(load(matrix_rows(samples=names), shuffled(sheet)), samples=names)


def test_whole_names_in_a_design_on_its_side_win_over_a_factor_that_starts_them():
    names = [f"p53_{j}" for j in range(12)]
    design = [["design", *names], ["p53", *["wt", "ko"] * 6], ["group", *GROUPS]]
    assert_is_the_study(load(matrix_rows(samples=names), design), samples=names)


@pytest.mark.parametrize(
    ("names", "listed"),
    [
        ([f"{group}_{n}" for group in ("ctrl", "trt") for n in range(1, 7)], list(range(1, 13))),
        ([f"S{age}" for age in AGES], [f"other{n}" for n in range(12)]),
        ([f"CD4+_{n}" for n in range(12)], [f"CD8+_{n}" for n in range(12)]),
        ([f"a_1_{n}" for n in range(12)], [f"a_1{n}" for n in range(12)]),
    ],
    ids=["replicates' numbers", "ages", "another stem", "other numbers"],
)
def test_names_that_only_share_a_part_are_not_matched(names, listed):
    with pytest.raises(InputError, match="No sample ID is in both"):
        load(matrix_rows(samples=names), sheet_rows(listed))


@pytest.mark.parametrize("outcome", ["group", "age"])
def test_a_design_on_its_side_may_have_its_titles_last(outcome):
    design = [["sample", *SAMPLES], ["group", *GROUPS], ["age", *AGES]]
    found, usual = (load(sheet=rows, outcome=outcome) for rows in ([row[::-1] for row in design], design))
    assert found.fingerprint == usual.fingerprint


SIGNED = [*SAMPLES[:4], *(f"CD25{sign}_{n}" for sign in "+-" for n in range(1, 5))]
AS_R_READS = [*SAMPLES[:4], *(f"CD25._{n}{again}" for again in ("", ".1") for n in range(1, 5))]
RUN_ORDER = [5, 9, 1, 12, 3, 7, 11, 2, 6, 10, 4, 8]


def test_names_that_r_made_alike_go_by_their_order_with_a_warning():
    dataset = load(matrix_rows(samples=AS_R_READS), sheet_rows(SIGNED))
    assert_is_the_study(dataset, samples=AS_R_READS)
    assert "'CD25._1' to 'CD25+_1'" in dataset.warnings[0]
    assert "'CD25._1.1' to 'CD25-_1'" in dataset.warnings[0]


@pytest.mark.parametrize(
    "names",
    [AS_R_READS, [*AS_R_READS[4:], "a", "b", "c", "d"], [name.replace("._", "_") for name in AS_R_READS]],
    ids=["another order", "no other samples", "signs dropped"],
)
def test_a_looser_rule_never_settles_names_that_lost_their_signs(names):
    with pytest.raises(InputError, match=r"'CD25.?_1' could be 'CD25[+-]_1' or 'CD25[+-]_1'"):
        load(matrix_rows(samples=names), shuffled(sheet_rows(SIGNED)))


def test_one_ambiguous_name_among_many_is_left_out_with_a_warning():
    sheet = [*sheet_rows(["a+b", *SAMPLES[1:]]), ["a-b", "normal", 1]]
    dataset = load(matrix_rows(samples=["a.b", *SAMPLES[1:]]), sheet)
    assert dataset.features.index.tolist() == SAMPLES[1:]
    assert "'a.b' could be 'a+b' or 'a-b'" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("Sample{}_S{}", "S{}"), ("{}_S{}", "{}"), ("S{}_S{}_L001_R1_001.fastq.gz", "S{}"), ("bam/m{}_S{}.bam", "M{}")],
)
def test_the_number_that_illumina_adds_is_no_id(ours, theirs):
    names = [ours.format(number, place) for number, place in enumerate(RUN_ORDER, 1)]
    listed = [theirs.format(number) for number in range(1, 13)]
    dataset = load(matrix_rows(samples=names), shuffled(sheet_rows(listed)))
    assert_is_the_study(dataset, samples=names)
    assert f"'{names[0]}' to '{listed[0]}'" in said(dataset)
    assert_is_the_study(load(matrix_rows(samples=listed), shuffled(sheet_rows(names))), samples=listed)


def test_a_sheet_of_illuminas_numbers_gets_a_warning_and_a_split_reading_is_refused():
    sheet = shuffled(sheet_rows([f"S{place}" for place in RUN_ORDER]))
    names = [f"lib{number}_S{place}" for number, place in enumerate(RUN_ORDER, 701)]
    dataset = load(matrix_rows(samples=names), sheet)
    assert_is_the_study(dataset, samples=names)
    assert "'lib701_S5' to 'S5'" in dataset.warnings[0]
    with pytest.raises(InputError, match=r"could be 'S1[0-2]?' or 'S"):
        load(matrix_rows(samples=[f"Mouse{n}_S{place}" for n, place in enumerate(RUN_ORDER, 1)]), sheet)


def test_a_sheet_that_heads_a_column_with_the_outcome_is_not_turned():
    matrix = matrix_rows(samples=["age", "weight", "s3", *(f"other{n}" for n in range(9))])
    with pytest.raises(InputError, match=r"No sample ID is in both files: 'sheet.txt' lists 's1'"):
        load(matrix, sheet_rows(weight=AGES))


def test_a_sheet_on_its_side_is_not_matched_by_one_samples_values():
    design = [
        ["sample", *(f"lib{letter}" for letter in "abcdefghijkl")],
        ["group", *GROUPS],
        ["rep", *[1, 2, 3] * 4],
        ["n", *range(20, 32)],
    ]
    with pytest.raises(InputError, match=r"No sample ID is in both files: 'sheet.txt' lists 'liba'"):
        load(matrix_rows(samples=["tumour", 1, 20, *SAMPLES[3:]]), design)


def test_a_class_that_lost_its_ids_is_blamed_on_them():
    listed = [
        f"T{n}" if group == "tumour" else name for n, (name, group) in enumerate(zip(SAMPLES, GROUPS, strict=True))
    ]
    with pytest.raises(InputError, match=r"Only 8 of .* lists 'T0', 'T3', 'T6' and 1 more where the matrix has 's1'"):
        load(sheet=sheet_rows(listed))


def test_a_frame_of_one_column_has_no_ids():
    with pytest.raises(InputError, match="No sample ID is in both"):
        load_dataset(file(matrix_rows()), pd.DataFrame({"group": GROUPS}))
