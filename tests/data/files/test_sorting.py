"""Which file is what. The files' names give nothing away, unless a test is about that."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core.analysis import Analysis, Source
from grip_core.data import InputFile, ReadOptions, load_dataset
from grip_core.data.files.sorting import sort_files
from grip_core.errors import InputError
from tests.support.archives import loose, tarred, written, zipped
from tests.support.tables import (
    AGES,
    GENES,
    GROUPS,
    SAMPLES,
    VALUES,
    assert_is_the_study,
    file,
    matrix_rows,
    sheet_rows,
    text,
    transposed,
    workbook,
)

GMT = text([["first", "na", *GENES[:5]], ["second", "na", *GENES[4:]]], "\t")
MATRICES = {
    "genes in rows": matrix_rows(),
    "samples in rows": transposed([["", *SAMPLES], *matrix_rows()[1:]]),
    "GCT": "#1.2\n8\t12\n" + text([[row[0], "na", *row[1:]] for row in matrix_rows()], "\t"),
    "long": [
        ["gene", "sample", "x"],
        *([g, s, VALUES[i, j]] for i, g in enumerate(GENES) for j, s in enumerate(SAMPLES)),
    ],
    "Parquet": pd.DataFrame(VALUES, GENES, SAMPLES).to_parquet(),
}
SHEETS = {
    "plain": sheet_rows(),
    "mostly numbers": sheet_rows(height=AGES[::-1], weight=VALUES[0], pulse=VALUES[1]),
    "IDs last": [row[::-1] for row in sheet_rows([sample.upper() for sample in SAMPLES])],
    "transposed": transposed(sheet_rows()),
    "of a larger cohort": [sheet_rows()[0], *([f"other{n}", "normal", 50] for n in range(400)), *sheet_rows()[1:]],
    "Excel": workbook(Samples=sheet_rows()),
    "CLS": f"12 2 1\n# tumour normal\n{' '.join(GROUPS)}\n",
    "numeric CLS": f"#numeric\n#age\n{' '.join(map(str, AGES))}\n",
}
SETS = {
    "GMT": GMT,
    "in columns": [["first", "second"], *zip(GENES[:4], GENES[4:], strict=True)],
    "long with weights": [
        ["source", "target", "weight"],
        *([f"set{i % 3}", gene, 0.5] for i, gene in enumerate(GENES)),
    ],
    "one list": "\n".join(GENES[:4]),
    "JSON": json.dumps({"first": {"systematicName": "M1", "geneSymbols": GENES}}),
    "other IDs": text([["first", "na", "ENSG1", "ENSG2", "ENSG3", "ENSG4"], ["second", "na", "ENSG5", "ENSG6"]], "\t"),
}
CLUTTER = {
    "notes": "Dear colleague,\nhere are the data that you asked for.\nBest wishes\n",
    "paper": b"%PDF-1.7",
    "results": [["gene", "logFC", "t", "P.Value"], *([gene, 0.5, 2.1, 0.04] for gene in GENES)],
    "annotation": [["gene", "chr", "start", "about"], *([gene, "X", 100, "a gene"] for gene in GENES)],
    "nothing": "",
}
CELLS = [
    "",
    "1",
    "2.5",
    "NA",
    "gene",
    "sample",
    "s1",
    "s2",
    "s3",
    "TP53",
    '"',
    "#1.2",
    "#",
    "!Sample_title",
    "N_unmapped",
]


def roles(arrival):
    return {item.name: item.role for item in arrival.items}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*MATRICES, *SHEETS, *SETS])
def test_each_file_is_known_by_its_content(kind):
    files = {"c": MATRICES.get(kind, matrix_rows()), "b": SHEETS.get(kind, sheet_rows()), "a": SETS.get(kind, GMT)}
    arrival = sort_files(loose(files | CLUTTER))
    assert roles(arrival) == {"c": "matrix", "b": "samples", "a": "sets"} | dict.fromkeys(CLUTTER, "unused")
    assert arrival.doubts == ()


def test_what_is_unused_has_its_reason():
    files = loose({"m": matrix_rows(), "reads.bam": "x", "cut.zip": zipped(CLUTTER).content[:-30]} | CLUTTER)
    reasons = {item.name: item.reason for item in sort_files([*files, "no/such/file"]).items}
    causes = {"paper": "PDF", "nothing": "empty", "results": "p-values", "cut.zip": "damaged", "file": "There is no"}
    assert {name: cause for name, cause in causes.items() if cause in reasons[name]} == causes


def test_loose_files_a_folder_and_archives_give_the_same_files(tmp_path):
    counts = {f"{s}.txt": text(zip(GENES, VALUES[:, j], strict=True), "\t") for j, s in enumerate(SAMPLES)}
    rest = {"sheet.csv": sheet_rows(), "sets.gmt": GMT}
    inside = {f"counts/{name}": content for name, content in counts.items()} | rest
    ways = [loose(counts | rest), loose(rest | counts) * 2, [tarred(inside)], [zipped(counts), *loose(rest)]]
    found = [sort_files(way).files for way in [*ways, [written(inside, tmp_path)]]]
    assert all(files == found[0] for files in found)
    assert found[0]["matrix"].sha256 == InputFile.from_path(tmp_path / "counts").sha256
    assert_is_the_study(load_dataset(found[0]["matrix"], found[0]["samples"], options=ReadOptions(outcome="group")))


def test_several_sheets_are_used_together():
    rows = sheet_rows()
    files = sort_files(
        loose({"m": matrix_rows(), "a": [row[:2] for row in rows], "b": [row[::2] for row in rows]})
    ).files
    dataset = load_dataset(files["matrix"], files["samples"], options=ReadOptions(outcome="group", covariates="age"))
    assert_is_the_study(dataset)
    assert dataset.covariates["age"].tolist() == AGES


def test_the_worksheets_of_one_workbook_take_different_roles():
    arrival = sort_files([file(workbook(Patients=sheet_rows(), Data=matrix_rows()), "study.xlsx")])
    assert arrival.options == {"worksheet": "Data", "samples_worksheet": "Patients"}
    options = ReadOptions(outcome="group", **arrival.options)
    assert_is_the_study(load_dataset(arrival.files["matrix"], arrival.files["samples"], options=options))


def test_a_doubt_is_said_and_can_be_corrected():
    arrival = sort_files(loose({"all": matrix_rows(), "few": matrix_rows()[:5], "sheet": sheet_rows(), "sets": GMT}))
    assert arrival.doubts == ("'all' was taken for the matrix, but it could be 'few' instead.",)
    corrected = arrival.with_role("few", "matrix").with_role("sets", "unused")
    assert {role: each.name for role, each in corrected.files.items()} == {"matrix": "few", "samples": "sheet"}
    assert arrival.files["matrix"].name == "all"
    with pytest.raises(InputError, match="No file 'other'"):
        arrival.with_role("other", "matrix")


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        ({"sheet": sheet_rows(), "sets": GMT}, "None of the files holds a matrix"),
        ({"m": matrix_rows(), "sheet": sheet_rows([f"other{n}" for n in range(12)])}, "seem not to be the matrix's"),
        ({"m": matrix_rows(), "sheet": sheet_rows(), "labels": SHEETS["CLS"]}, "could also be in 'labels'"),
    ],
)
def test_other_doubts(files, doubt):
    arrival = sort_files(loose(files))
    assert doubt in arrival.doubts[0]
    assert roles(arrival)["sheet"] == "samples"


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8), min_size=1, max_size=4))
def test_every_file_gets_one_role_whatever_it_holds(tables):
    files = loose({f"file{number}": rows for number, rows in enumerate(tables)})
    assert sorted(each.name for item in sort_files(files).items for each in item.files) == [each.name for each in files]


def test_a_hidden_file_is_read_if_it_is_given_alone():
    hidden, plain = (InputFile(name, b"gene,a,b,c\nTP53,1,2,3\nMYC,2,3,5\n") for name in (".RData", "m.csv"))
    assert sort_files([hidden]).files == {"matrix": hidden}
    assert [item.name for item in sort_files([hidden, plain]).items] == ["m.csv"]


def test_a_sheet_of_other_samples_and_a_settings_file_are_called_what_they_are():
    files = [
        file(matrix_rows(), "a"),
        file(sheet_rows(), "b"),
        file(sheet_rows([f"P{number}" for number in range(12)]), "c"),
        file(Analysis(Source()).to_json(), "d"),
    ]
    unused = {item.name: item.reason for item in sort_files(files).items if item.role == "unused"}
    assert unused["c"].endswith("of other samples: it has 'P0' and 'P1', and the matrix has 's11' and 's12'.")
    assert unused["d"].startswith("It is a settings file")
