"""Sheets of patients beside matrices of samples, several sheets together, and repeated rows."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core.data import ReadOptions, load_dataset
from grip_core.errors import InputError
from tests.support.tables import (
    AGES,
    GROUPS,
    OUTCOME,
    SAMPLES,
    assert_is_the_study,
    file,
    load,
    matrix_rows,
    said,
    sheet_rows,
    text,
    transposed,
)

ALIQUOTS = [f"TCGA-QX-B{number:03}-01A-11R-A29S-07" for number in range(12)]
PATIENTS = [barcode[:12] for barcode in ALIQUOTS]
TUMOURS = [barcode[:15] for barcode in ALIQUOTS]


def table(**columns):
    return transposed([[name, *cells] for name, cells in columns.items()])


def portal(rows):
    """With the four lines that cBioPortal puts above a header."""
    width = len(rows[0])
    above = [[name.title() for name in rows[0]]] * 2 + [["STRING"] * width, ["1"] * width]
    return text([*([f"#{row[0]}", *row[1:]] for row in above), *rows], "\t")


def load_with(sheets, samples=SAMPLES, **options):
    files = [file(sheet, f"sheet{number}.txt") for number, sheet in enumerate(sheets)]
    return load_dataset(
        file(matrix_rows(samples=samples)), files, options=ReadOptions(**{"outcome": "group"} | options)
    )


LENGTHS = st.sampled_from([12, 15, 16, 19, 20, 25, 28])


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(LENGTHS, LENGTHS, st.sampled_from("-._"), st.sampled_from([str.upper, str.lower]), st.permutations(range(12)))
def test_barcodes_match_at_any_length(in_matrix, in_sheet, separator, case, order):
    samples = [barcode[:in_matrix].replace("-", separator) for barcode in ALIQUOTS]
    header, *rows = sheet_rows([case(barcode[:in_sheet]) for barcode in ALIQUOTS])
    dataset = load(matrix_rows(samples=samples), [header, *(rows[row] for row in order)])
    assert_is_the_study(dataset, samples=samples)
    assert dataset.warnings == ()


def test_another_aliquot_of_a_sample_matches_but_another_sample_does_not():
    listed = [f"{PATIENTS[0]}-11A", *(f"{tumour}B-21D-A29K-05" for tumour in TUMOURS[1:])]
    dataset = load(matrix_rows(samples=ALIQUOTS), sheet_rows(listed))
    assert dataset.outcome.to_dict() == dict(zip(ALIQUOTS[1:], OUTCOME[1:], strict=True))


def test_a_patient_s_tumour_and_normal_tissue_are_pointed_out():
    samples = [*TUMOURS[:10], f"{PATIENTS[0]}-11", f"{PATIENTS[1]}-06"]
    files = matrix_rows(samples=samples), portal(table(PATIENT_ID=PATIENTS, group=GROUPS))
    dataset = load(*files, outcome=None)
    assert dataset.outcome.tolist() == [*OUTCOME[:10], *OUTCOME[:2]]
    assert "normal tissue" in dataset.warnings[0]
    assert "2 values of 'PATIENT_ID' each have several samples" in dataset.warnings[1]
    assert dataset.sample_table[dataset.reading.patient_column].tolist() == [sample[:12] for sample in samples]
    primary = load(*files, {"keep_samples": ["sample_type=primary tumour"]})
    assert (primary.features.index.tolist(), primary.warnings) == (TUMOURS[:10], ())


def test_a_sheet_of_samples_gives_nothing_to_a_patient_s_other_samples():
    samples = [*TUMOURS[:6], *(f"{patient}-11" for patient in PATIENTS[:6])]
    sheet = table(PATIENT_ID=PATIENTS, SAMPLE_ID=TUMOURS, group=GROUPS)
    assert load(matrix_rows(samples=samples), sheet).features.index.tolist() == TUMOURS[:6]


def test_a_patient_in_the_matrix_with_two_samples_in_the_sheet_is_not_guessed():
    sheet = [*sheet_rows(TUMOURS), [f"{PATIENTS[0]}-11", "normal", AGES[0]]]
    assert load(matrix_rows(samples=PATIENTS), sheet, outcome="age").outcome.tolist() == AGES
    with pytest.raises(InputError, match="different values of 'group'"):
        load(matrix_rows(samples=PATIENTS), sheet)


@pytest.mark.parametrize(("patient", "ending"), [("P-00{}", "-T01-IM3"), ("GSM{}", "_ctrl_1"), ("p{}", ".T")])
def test_samples_named_after_their_patient(patient, ending):
    patients = [patient.format(number) for number in range(1, 13)]  # p1 starts p10 too
    samples = [name + ending for name in patients]
    dataset = load(matrix_rows(samples=samples), sheet_rows(patients))
    assert_is_the_study(dataset, samples=samples)
    assert "by the start of the matrix's IDs" in said(dataset)


def test_a_rerun_that_the_sheet_leaves_out_stays_out():
    assert load(matrix_rows(samples=[*SAMPLES[:11], "s12_rerun"])).n_samples == 11


def test_a_column_of_patients_shows_repeats_until_they_are_allowed_for():
    sheet = sheet_rows(donor=list("aabcdefghijk"))
    assert "1 value of 'donor' has several samples" in load(sheet=sheet).warnings[0]
    assert load(sheet=sheet, not_features=["donor"]).warnings == ()
    assert load(sheet=sheet, preparation={"drop_samples": ["s2"]}).reading.patient_column is None


@pytest.mark.parametrize("order", [list, reversed])
def test_patient_and_sample_sheets_are_joined(order):
    owners = [f"case {letter}" for letter in "abbcddeffghh"]
    of_patients = dict(zip(owners, GROUPS, strict=True)) | {"case z": "tumour"}
    patients = portal(table(PATIENT_ID=of_patients, group=of_patients.values()))
    samples = text(table(patient_id=owners[::-1], SAMPLE_ID=SAMPLES[::-1], purity=[f"0,{a}" for a in AGES[::-1]]), ";")
    dataset = load_with(order([patients, samples]), covariates=["purity"])
    assert dataset.outcome.tolist() == OUTCOME
    assert dataset.covariates["purity"].tolist() == [float(f"0.{age}") for age in AGES]
    assert "4 patients have several samples" in said(dataset)


@pytest.mark.parametrize("order", [list, reversed])
def test_sheets_are_joined_through_barcodes(order):
    sheets = [table(bcr_patient_barcode=PATIENTS[::-1], group=GROUPS[::-1]), table(sample=TUMOURS, age=AGES)]
    dataset = load_with(order(sheets), ALIQUOTS, covariates=["age"])
    assert (dataset.outcome.tolist(), dataset.covariates["age"].tolist()) == (OUTCOME, AGES)


def test_the_sheets_of_two_cohorts_are_stacked():
    header, *rows = sheet_rows()
    assert_is_the_study(load_with([[header, *rows[7:]], [header, *rows[:7]]]))


def test_sheets_that_disagree_or_share_no_ids():
    other = sheet_rows(age=[99, *AGES[1:]])
    assert_is_the_study(load_with([sheet_rows(), other]))
    with pytest.raises(InputError, match="different values of 'age'"):
        load_with([sheet_rows(), other], covariates=["age"])
    with pytest.raises(InputError, match="no column of IDs is in both"):
        load_with([sheet_rows(), table(tube=[f"t{n}" for n in range(12)], age=AGES)])


def test_repeated_rows_are_read_and_only_the_columns_that_differ_are_refused():
    header, *rows = sheet_rows()
    versions = [[*row, drug] for drug in "abcd" for row in rows]
    versions[0][1:3], versions[12][2] = ["Tumour", "'--"], "53.0"
    sheet = [[*header, "drug"], *versions]
    dataset = load(sheet=sheet, covariates=["age"])
    assert_is_the_study(dataset)
    assert dataset.covariates["age"].tolist() == AGES
    assert "they differ in 'drug'" in said(dataset)
    for use in ({"covariates": ["drug"]}, {"not_features": ["drug"]}, {"preparation": {"keep_samples": ["drug=a"]}}):
        with pytest.raises(InputError, match="'s1' more than once, with different values of 'drug'"):
            load(sheet=sheet, **use)


def test_leaving_out_a_contradicted_sample_settles_it():
    sheet = [*sheet_rows(), ["s1", "normal", 53]]
    assert load(sheet=sheet, preparation={"drop_samples": ["s1"]}).outcome.tolist() == OUTCOME[1:]


def test_numbered_rows_do_not_outrank_repeated_numeric_ids():
    numbers = [str(number) for number in range(1, 13)]
    twice = [row for row in sheet_rows(numbers)[1:] for _ in range(2)]
    sheet = [["record", "sample", "group", "age"], *([place + 1, *row] for place, row in enumerate(twice))]
    with pytest.raises(InputError, match="each hold the matrix's sample IDs"):
        load(matrix_rows(samples=numbers), sheet)
