"""A small study, and ways of saving it."""

import io

import numpy as np
import pandas as pd

from grip_core.data import InputFile, Preparation, ReadOptions, load_dataset

SAMPLES = [f"s{number}" for number in range(1, 13)]
GENES = ["ABL1", "BCR", "TP53", "MYC", "IDS", "ID2", "SET", "MAX"]
VALUES = np.random.default_rng(0).normal(7, 1.5, (len(GENES), len(SAMPLES))).round(2)
GROUPS = ["tumour", "normal", "normal"] * 4
OUTCOME = [1.0, 0.0, 0.0] * 4
AGES = [53, 19, 52, 57, 17, 18, 16, 15, 40, 33, 55, 5]


def matrix_rows(values=VALUES, genes=GENES, samples=SAMPLES):
    return [["gene", *samples], *([gene, *row] for gene, row in zip(genes, np.asarray(values).tolist(), strict=True))]


def sheet_rows(samples=SAMPLES, **columns):
    columns = {"sample": samples, "group": GROUPS, "age": AGES} | columns
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def wide_rows(**columns):
    """Samples in rows, with these columns before the genes."""
    return transposed([["sample", *SAMPLES], *([name, *cells] for name, cells in columns.items()), *matrix_rows()[1:]])


def text(rows, separator=",", cell=str):
    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def file(content, name="table.txt"):
    """An InputFile of rows (as CSV), text or bytes."""
    if isinstance(content, InputFile):
        return content
    content = text(content) if isinstance(content, list) else content
    return InputFile(name, content.encode() if isinstance(content, str) else content)


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def load(matrix=None, sheet="usual", preparation=None, **options):
    """The study, with any of its files or options replaced. `sheet=None` gives no sheet."""
    sheet = sheet_rows() if sheet == "usual" else sheet
    return load_dataset(
        file(matrix_rows() if matrix is None else matrix, "matrix.txt"),
        None if sheet is None else file(sheet, "sheet.txt"),
        options=ReadOptions(**{"outcome": "group"} | options),
        preparation=Preparation(**(preparation or {})),
    )


def assert_is_the_study(dataset, values=VALUES, genes=GENES, samples=SAMPLES):
    expected = pd.DataFrame(np.asarray(values, float).T, index=samples, columns=genes)
    pd.testing.assert_frame_equal(dataset.features, expected, check_names=False, check_exact=True)
    assert dataset.outcome.tolist() == OUTCOME


def said(dataset):
    return " ".join([*dataset.notes, *dataset.steps, *dataset.warnings])
