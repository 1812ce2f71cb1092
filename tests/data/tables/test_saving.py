"""A table as people really save it gives the same values as a clean one, or a message."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from grip_core.data import ChoiceNeeded, read_gene_sets
from grip_core.errors import InputError
from tests.support.tables import (
    AGES,
    GENES,
    GROUPS,
    SAMPLES,
    VALUES,
    assert_is_the_study,
    file,
    load,
    matrix_rows,
    said,
    sheet_rows,
    text,
    transposed,
    wide_rows,
    workbook,
)

COUNTS = np.random.default_rng(1).integers(1, 3000, VALUES.shape)


def decimal_comma(cell):
    return str(cell).replace(".", ",")


def r_cell(cell):
    return f'"{cell}"' if isinstance(cell, str) else str(cell)


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


WAYS = {
    "tabs": lambda rows: text(rows, "\t"),
    "pipes": lambda rows: text(rows, "|"),
    "aligned with spaces": lambda rows: text(rows, " ", lambda cell: f"{cell:>9}"),
    "semicolons and decimal commas": lambda rows: text(rows, ";", decimal_comma),
    "tabs and decimal commas": lambda rows: text(rows, "\t", decimal_comma),
    "quoted decimal commas": lambda rows: text(rows, ",", lambda cell: f'"{decimal_comma(cell)}"'),
    "spaces after separators": lambda rows: text(rows, ", "),
    "trailing separators": lambda rows: text(rows).replace("\n", ",\n"),
    "trailing separators below the header": lambda rows: text(rows[:1]) + text(rows[1:]).replace("\n", ",\n"),
    "declared separator": lambda rows: "sep=;\n" + text(rows, ";"),
    "Windows line ends": lambda rows: text(rows).replace("\n", "\r\n"),
    "old Mac line ends": lambda rows: text(rows).replace("\n", "\r"),
    "mixed line ends": lambda rows: text(rows).replace("\n", "\r", len(rows) - 1),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "unmarked UTF-16": lambda rows: text(rows).encode("utf-16-be"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(text(rows).encode()),
    "xz": lambda rows: lzma.compress(text(rows).encode()),
    "zip": lambda rows: zipped(**{"a.csv": text(rows), "__MACOSX/._a.csv": "x"}),
    "titles": lambda rows: "Study 7, second run\n\nExported,today\n\n" + text(rows),
    "padded title": lambda rows: text([["Study 7"] + [""] * (len(rows[0]) - 1), *rows]),
    "comments": lambda rows: "# made by a program, version 2\n# on Monday\n" + text(rows),
    "marked header": lambda rows: "#" + text(rows),
    "blank rows": lambda rows: "\n" + text(rows).replace("\n", "\n\n,,\n"),
    "footer": lambda rows: text(rows) + "\nSource: our laboratory\n",
    "repeated header": lambda rows: text([*rows[:4], rows[0], *rows[4:]]),
    "write.table": lambda rows: text([rows[0][1:], *rows[1:]], " ", r_cell),
    "write.table with tabs": lambda rows: text([rows[0][1:], *rows[1:]], "\t"),
    "write.csv": lambda rows: text([["", *rows[0][1:]], *rows[1:]], ",", r_cell),
    "write.csv with row numbers": lambda rows: text([[str(i or ""), *row] for i, row in enumerate(rows)], ",", r_cell),
    "columns reversed but for the samples": lambda rows: [[*row[1:], row[0]] for row in rows],
    "Excel": lambda rows: workbook(Data=rows, Empty=[]),
    "Excel with a title and a margin": lambda rows: workbook(Data=[["Study 7"], [], *([None, *row] for row in rows)]),
    "gzipped Excel": lambda rows: gzip.compress(workbook(Data=rows)),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_matrix_and_a_sheet_saved_another_way(way):
    weights = [age + 0.25 for age in AGES]
    dataset = load(WAYS[way](matrix_rows()), WAYS[way](sheet_rows(weight=weights)), covariates=("weight",))
    assert_is_the_study(dataset)
    assert dataset.covariates["weight"].tolist() == weights


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_one_table_with_samples_in_rows_saved_another_way(way):
    assert_is_the_study(load(WAYS[way](wide_rows(group=GROUPS)), None))


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Gène"), ("mac_roman", "Gène"), ("cp1251", "Контроль один")])
def test_a_legacy_encoding_is_found_and_reported(encoding, name):
    genes = [name, *GENES[1:]]
    dataset = load(text(matrix_rows(genes=genes)).encode(encoding))
    assert_is_the_study(dataset, genes=genes)
    assert f"read as {encoding}" in said(dataset)


def test_a_wrong_encoding_is_a_question():
    with pytest.raises(ChoiceNeeded) as asked:
        load(text(matrix_rows(genes=["Gène", *GENES[1:]])).encode("cp1252"), encoding="utf-8")
    assert asked.value.option == "encoding"


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_thousands_commas_among_counts(separator):
    dataset = load(text(matrix_rows(COUNTS), separator, lambda cell: f'"{cell:,}"' if isinstance(cell, int) else cell))
    assert_is_the_study(dataset, COUNTS)
    assert "thousands separators" in said(dataset)


@pytest.mark.parametrize("thousands", [".", " ", "\u202f", "'"])
def test_thousands_separators_beside_decimal_commas(thousands):
    def spell(cell):
        return f"{cell:,}".translate({ord(","): thousands, ord("."): ","}) if isinstance(cell, float) else cell

    assert_is_the_study(load(text(matrix_rows(COUNTS + 0.5), ";", spell)), COUNTS + 0.5)


def test_three_digits_after_every_comma_is_a_question():
    content = text(matrix_rows(), ";", lambda cell: decimal_comma(f"{cell:.3f}") if isinstance(cell, float) else cell)
    with pytest.raises(ChoiceNeeded, match="decimal mark") as asked:
        load(content)
    assert (asked.value.option, asked.value.choices) == ("decimal", ("point", "comma"))
    assert_is_the_study(load(content, decimal="comma"))
    assert_is_the_study(load(content, decimal="point"), (VALUES * 1000).round())


@pytest.mark.parametrize("separator", [";", "\t"])
def test_thousands_points_among_counts_are_never_taken_for_decimals(separator):
    content = text(matrix_rows(COUNTS), separator, lambda c: f"{c:,}".replace(",", ".") if isinstance(c, int) else c)
    with pytest.raises(ChoiceNeeded):
        load(content)
    assert_is_the_study(load(content, decimal="comma"), COUNTS)


def test_an_unclear_column_of_the_sheet_is_a_question_only_when_used():
    sheet = text(sheet_rows(dose=[f"1,{100 + age}" for age in AGES]), ";")
    assert_is_the_study(load(sheet=sheet))
    with pytest.raises(ChoiceNeeded) as asked:
        load(sheet=sheet, outcome="dose")
    assert asked.value.option == "samples_decimal"
    assert load(sheet=sheet, outcome="dose", samples_decimal="comma").outcome.iloc[0] == 1.153


def test_titles_with_commas_above_two_columns_with_decimal_commas():
    rows = [["sample", "dose"], *([sample, f"{age},5"] for sample, age in zip(SAMPLES, AGES, strict=True))]
    dataset = load(sheet="Study 7, first run\nby us, today\n\n" + text(rows, ";"), outcome="dose")
    assert dataset.outcome.tolist() == [age + 0.5 for age in AGES]


def test_decimal_commas_that_first_appear_far_down():
    values = np.random.default_rng(2).integers(0, 20, (3000, 12)).astype(object)
    values[-1] = VALUES[0]
    genes = [f"g{row}" for row in range(3000)]
    assert_is_the_study(load(text(matrix_rows(values, genes), ";", decimal_comma)), values, genes)


def test_two_worksheets_are_a_question_and_can_be_matrix_and_sheet():
    book = workbook(Expression=matrix_rows(), Samples=sheet_rows())
    with pytest.raises(ChoiceNeeded) as asked:
        load(book)
    assert (asked.value.option, asked.value.choices) == ("worksheet", ("Expression", "Samples"))
    assert_is_the_study(load(book, book, worksheet="Expression", samples_worksheet="Samples"))


def test_a_date_cell_as_a_gene_is_kept_with_a_warning():
    dataset = load(workbook(Data=matrix_rows(genes=[datetime.date(2021, 9, 15), *GENES[1:]])))
    assert dataset.features.columns[0] == "2021-09-15"
    assert "turned into dates" in dataset.warnings[0]


@pytest.mark.parametrize("word", ["6.1*", "<0.5", "-Inf", "6,13", datetime.date(2021, 3, 6)])
def test_a_word_among_the_values_is_named_with_its_place(word):
    rows = matrix_rows()
    rows[3][2] = word
    with pytest.raises(InputError, match=r"on line 4 of 'matrix.txt', in the column 's2'"):
        load(text(rows, "\t") if isinstance(word, str) else workbook(Data=rows))
    assert "Replaced 1 missing value" in said(load(text(rows, "\t"), missing_codes=[str(word)]))


@pytest.mark.parametrize(
    "change", [lambda row: row[:-1], lambda row: [*row, 1.5], lambda row: [";".join(map(str, row))]]
)
@pytest.mark.parametrize("line", [4, 9])
def test_a_row_of_another_length_is_refused(change, line):
    rows = matrix_rows()
    rows[line - 1] = change(rows[line - 1])
    with pytest.raises(InputError, match=f"line {line} of"):
        load(rows)


def test_rows_may_leave_off_empty_annotations_but_not_values():
    ends = [["product", "EC", "entrez id"], ["kinase"], ["kinase", "2.7.10.2", 613], [], ["", "1.1.1.1"], *[[]] * 4]
    rows = [[*row, *end] for row, end in zip(matrix_rows(), ends, strict=True)]
    dataset = load(rows)
    assert_is_the_study(dataset)
    assert "7 lines had fewer cells" in " ".join(dataset.notes)
    for short in (rows[3][:-1], [*rows[3][:-1], ""]):
        with pytest.raises(InputError, match="line 4 of"):
            load([*rows[:3], short, *rows[4:]])
    with pytest.raises(InputError, match="line 2 of"):  # no row shows which column is the one without cells
        load([["gene", "description", *SAMPLES], *matrix_rows()[1:]])


@pytest.mark.parametrize("separator", ",;|")
def test_short_rows_keep_their_separator_though_their_spaces_agree_better(separator):
    ends = [["product", "EC number"], *[["a kinase"], ["a ligase", "6.1.1.1"]] * 4]
    assert_is_the_study(load(text([[*row, *end] for row, end in zip(matrix_rows(), ends, strict=True)], separator)))


def test_names_that_may_have_slid_left_are_refused():
    rows = sheet_rows()
    with pytest.raises(InputError, match="one column too far left"):
        load(sheet=workbook(Data=[rows[0][1:], *rows[1:]]))


def test_quoted_cells_keep_separators_quotes_and_line_breaks():
    genes = ['a,"b"', "two lines", '5" end', *GENES[3:]]
    spelt = ['"a,""b"""', '"two\nlines"', '5" end', *GENES[3:]]
    assert_is_the_study(load(matrix_rows(genes=spelt)), genes=genes)
    with pytest.raises(InputError, match=r"quotation mark on line 2 .* never closed"):
        load(matrix_rows(genes=['"open', *GENES[1:]]))


def test_the_header_line_can_be_named():
    assert_is_the_study(load([["run", *range(12)], *matrix_rows()], header_line=2))


def test_a_row_of_group_names_above_the_header_is_skipped():
    assert_is_the_study(load([["", *GROUPS], *matrix_rows()]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("\n \n,,\n", "is empty"),
        ("gene,s1,s2\n", "header but no rows"),
        ("gene\nABL1\nBCR\n", "only one column"),
        ("Dear colleague\n", "header but no rows"),
        (b"%PDF-1.7 and so on", "is a PDF document"),
        (bytes(range(256)), "is a binary file"),
        (pa.compress(text(matrix_rows()).encode(), "zstd", asbytes=True), "compressed with zstd"),
        (gzip.compress(text(matrix_rows()).encode())[:-20], "damaged or incomplete"),
        (workbook(Data=matrix_rows())[:900], "damaged"),
        (zipped(a="x", b="y"), r"holds no matrix among its files \('a' and 'b'\)"),
        ([row[:2] for row in matrix_rows()], "only one sample"),
        (transposed(matrix_rows())[:2], "only one sample"),
        ([[row[0], *"AB" * 6] if i else row for i, row in enumerate(matrix_rows())], "nor are 95 other cells"),
        ("4 2 1\n# A B\nA A B B\n", "is a CLS file"),
        (matrix_rows(samples=["s1", *SAMPLES[:-1]]), "more than one sample called 's1'"),
        ([row[1:] for row in matrix_rows()], "no column of feature names"),
        ([*matrix_rows(), [], *matrix_rows(samples=SAMPLES[::-1])], "second table seems to start on line 11"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_no_matrix_gets_a_message_that_names_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    arrays(float, VALUES.shape, elements=st.floats(-1e9, 1e9), unique=True),
    st.sampled_from(["tabs", "semicolons and decimal commas", "quoted decimal commas", "write.table", "UTF-16"]),
    st.booleans(),
)
def test_any_numbers_come_back_exactly(values, way, in_rows):
    rows = matrix_rows(values)
    assert_is_the_study(load(WAYS[way](transposed(rows) if in_rows else rows)), values)


PIECES = st.sampled_from(["", ",", "\t", ";", "\n", '"', "#", " ", "NA", "x", "1", "1,046", "s1", "é", "\x1f", "1e999"])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 60), PIECES), max_size=3)


def damaged(content, edits):
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


@pytest.mark.slow
@settings(max_examples=80, derandomize=True, deadline=None)
@given(EDITS, EDITS)
def test_damaged_files_give_finite_data_or_a_message(matrix_edits, sheet_edits):
    matrix, sheet = damaged(text(matrix_rows()), matrix_edits), damaged(text(sheet_rows()), sheet_edits)
    try:
        dataset = load(matrix, sheet)
        assert np.isfinite(dataset.features.to_numpy()).all()
        assert dataset.features.index.equals(dataset.outcome.index)
        read_gene_sets(file(sheet))
    except InputError as error:
        message = str(error)
    else:
        return
    assert message.endswith(".")
    assert "\n" not in message
