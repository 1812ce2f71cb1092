"""A matrix just over a limit is refused before it is parsed, and one just at the limit is read."""

import bz2
import gzip
import lzma
from functools import partial

import numpy as np
import pandas as pd
import pytest

from grip_core.data import InputFile, limits
from grip_core.data.tables import grid, input_file
from grip_core.errors import InputError
from tests.support.tables import load, matrix_rows, sheet_rows, text, transposed

GENES = [f"g{number}" for number in range(120)]
SAMPLES = [f"s{number}" for number in range(80)]
VALUES = np.random.default_rng(0).normal(7, 1, (120, 80)).round(2)
ROWS = matrix_rows(VALUES, GENES, SAMPLES)
SHEET = sheet_rows(SAMPLES, group=["a", "b"] * 40, age=range(80))
SAVED = {
    "plain": text(ROWS),
    "samples in rows": text(transposed(ROWS), "\t"),
    "gzip": gzip.compress(text(ROWS).encode()),
    "decimal commas": text(ROWS, ";").replace(".", ","),
    "a title and a footer": "Our study\n\n" + text(ROWS).replace("\n", "\r\n") + "\n\nMeasured in 2024\n",
    "more IDs": text([[row[0], i or "entrez", "text", *row[1:]] for i, row in enumerate(ROWS)]),
    "GCT": "#1.2\n120\t80\n" + text([[row[0], "na", *row[1:]] for row in ROWS], "\t"),
    "Parquet": pd.DataFrame(VALUES, GENES, SAMPLES).to_parquet(),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize(("limit", "count"), [("MAX_CELLS", 9600), ("MAX_FEATURES", 120), ("MAX_SAMPLES", 80)])
def test_one_past_a_limit(monkeypatch, form, limit, count):
    monkeypatch.setattr(limits, limit, count)
    assert load(SAVED[form], SHEET).features.shape == (80, 120)
    monkeypatch.setattr(limits, limit, count - 1)
    monkeypatch.setattr(grid, "Grid", lambda *_: pytest.fail("It was parsed first."))
    with pytest.raises(InputError, match="too large"):
        load(SAVED[form], SHEET)


@pytest.mark.parametrize("form", ["plain", "Parquet", "h5ad"])
def test_a_large_file_is_refused_while_it_is_still_on_disk(monkeypatch, tmp_path, form):
    path = tmp_path / "matrix"
    if form == "h5ad":
        with pytest.importorskip("h5py").File(path, "w") as store:
            store["X"] = VALUES.T
    else:
        path.write_bytes(SAVED[form] if form == "Parquet" else SAVED[form].encode())
    monkeypatch.setattr(input_file, "LARGE_BYTES", 0)
    assert InputFile.from_path(path).content == path.read_bytes()
    monkeypatch.setattr(limits, "MAX_CELLS", 2000)
    with pytest.raises(InputError, match="limit is 2,000 values"):
        InputFile.from_path(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "compress", [gzip.compress, partial(bz2.compress, compresslevel=1), partial(lzma.compress, preset=0)]
)
def test_an_even_compressed_text_is_refused_from_its_first_part(monkeypatch, compress):
    values = np.random.default_rng(0).normal(7, 1, (12_000, 80)).round(2)
    packed = InputFile("m", compress(text(matrix_rows(values, range(12_000), SAMPLES)).encode()))
    monkeypatch.setattr(input_file, "CHUNK_BYTES", 300_000)
    monkeypatch.setattr(limits, "MAX_CELLS", values.size)
    assert input_file.measure_text(packed, limits.MAX_BYTES).numbers == values.shape
    monkeypatch.setattr(limits, "MAX_CELLS", int(0.7 * values.size))
    with pytest.raises(InputError, match=r"judged from its size .* decompress it"):
        input_file.measure_text(packed, limits.MAX_BYTES)


def test_a_text_that_starts_with_its_emptiest_rows_is_not_refused_for_them(monkeypatch):
    generator = np.random.default_rng(0)
    values = generator.poisson(np.sort(generator.lognormal(0, 4, (6_000, 1)), axis=0), (6_000, 80))
    packed = InputFile("m", gzip.compress(text(matrix_rows(values, range(6_000), SAMPLES)).encode(), 1))
    monkeypatch.setattr(input_file, "CHUNK_BYTES", 50_000)
    monkeypatch.setattr(limits, "MAX_CELLS", values.size)
    assert input_file.measure_text(packed, limits.MAX_BYTES).numbers == values.shape


@pytest.mark.slow
@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("within", [None, "alone", "among others"])
def test_a_compressed_file_is_refused_before_it_is_parsed(monkeypatch, compress, within):
    packed = compress(text(ROWS * 3).encode()) * (25 if within == "among others" else 50)  # 144 kB each time
    if within:
        names = ["a.csv.z"] if within == "alone" else ["a.csv.z", "b.csv.z"]
        packed = InputFile.of_files("m.zip", [InputFile(name, packed) for name in names]).content
    monkeypatch.setattr(limits, "MAX_BYTES", 6_000_000)
    monkeypatch.setattr(grid, "Grid", lambda *_: pytest.fail("It was parsed first."))
    with pytest.raises(InputError, match="limit is 6 MB"):
        load(packed, None)


def test_parquet_is_measured_with_its_repeats(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="after decompression"):
        load(pd.DataFrame({"gene": ["x" * 10_000] * 101, "s1": 1.0}).to_parquet())


def test_a_tall_parquet_file_is_refused_by_its_cells(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FEATURES", 100)
    monkeypatch.setattr(limits, "MAX_LONG_TABLE_CELLS", 2_999)
    with pytest.raises(InputError, match="2,999 cells in a table of over 100 rows"):
        load(pd.DataFrame(VALUES[:, :25]).to_parquet())


def zipped_xml(name, xml, **others):
    return InputFile.of_files("w", [InputFile(n, x.encode()) for n, x in {name: xml, **others}.items()]).content


def test_a_workbook_is_measured_with_its_repeats():
    row = '<table:table-row table:number-rows-repeated="{}"><table:table-cell {} table:number-columns-repeated="1000"/>'
    filled, empty = row.format(30_001, 'office:value-type="float"'), row.format(10**6, "")
    with pytest.raises(InputError, match="at least 30,001,000"):
        load(zipped_xml("content.xml", f"{filled}</table:table-row>"))
    with pytest.raises(InputError, match="can't be opened"):  # so it was not too large
        load(zipped_xml("content.xml", f"{empty}</table:table-row>"))
    parts = {
        "xl/sharedStrings.xml": f"<si>{'x' * 30_000}</si>",
        "xl/worksheets/1.xml": '<c t="s"><v>0</v></c>' * 34_000,
    }
    with pytest.raises(InputError, match="limit is 1,000 MB"):
        load(zipped_xml("xl/workbook.xml", "", **parts))
