"""The column that names the features is known by what it holds."""

import numpy as np
import pytest

from grip_core.data import ChoiceNeeded, sort_files
from grip_core.errors import InputError
from tests.support.tables import GENES, SAMPLES, VALUES, assert_is_the_study, file, load, said, transposed

CODES = [f"LOC_Os{n:02}g0{n}" for n in range(8)]
CLASSES = ["Endogenous"] * 6 + ["Housekeeping", "Positive"]
CHROMOSOMES = ["1", "2", "X", "7", "9", "11", "12", "1"]
STARTS = [1000 * n + 17 for n in range(8)]


def matrix(**columns):
    return transposed([*([title, *cells] for title, cells in columns.items()), *zip(SAMPLES, *VALUES, strict=True)])


@pytest.mark.parametrize(
    ("before", "title", "names"),
    [
        ({"Code Class": CLASSES}, "Analyte", GENES),
        ({"Kategorie": CLASSES}, "Bezeichnung", CODES),
        ({"seqnames": CHROMOSOMES, "start": STARTS, "width": STARTS, "strand": "+-+-+-+-"}, "locus", CODES),
        ({"#Chr": [f"chr{c}" for c in CHROMOSOMES], "from": STARTS, "to": STARTS}, "pid", GENES),
        ({"Checked": ["FALSE"] * 8, "Confidence": ["High"] * 7 + ["Low"]}, "Accession", CODES),
        ({"probability": [1.0, 0.99] * 4}, "hit", GENES),
        ({"Feature": ["gene", "ncRNA"] * 4}, "Name", CODES),
        ({"tier": [1, 2] * 4}, "hit", CODES),
    ],
)
def test_a_class_or_a_place_before_the_names(before, title, names):
    dataset = load(matrix(**before, **{title: names}))
    assert_is_the_study(dataset, genes=names)
    assert f"named by '{title}'" in said(dataset)
    assert not dataset.reading.left_out


def test_known_genes_win_over_other_distinct_columns():
    assert_is_the_study(load(matrix(kind=CLASSES, catalogue=CODES, target=GENES)))


@pytest.mark.parametrize("title", ["gene", "Hugo"])
def test_genes_that_repeat_are_still_the_names_and_the_merging_is_said(title):
    dataset = load(matrix(**{title: [*GENES[:3] * 2, *GENES[:2]]}, probe=CODES))
    np.testing.assert_allclose(dataset.features["TP53"], VALUES[[2, 5]].mean(axis=0))
    assert "only 3 names" in " ".join(dataset.warnings)


def test_two_columns_that_could_be_the_names_are_a_question():
    rows = matrix(kind=CLASSES, locus=CODES, clone=[f"c{n}x" for n in range(8)])
    with pytest.raises(ChoiceNeeded) as asked:
        load(rows)
    assert (asked.value.option, asked.value.choices) == ("id_column", ("locus", "clone"))
    assert_is_the_study(load(rows, id_column="locus"), genes=CODES)


def test_no_column_that_could_be_the_names_is_a_question():
    with pytest.raises(ChoiceNeeded, match=r"which column .* names the features"):
        load(matrix(kind=CLASSES, panel="aabbaabb"))


def test_a_total_under_the_classes_is_no_feature():
    assert_is_the_study(load([*matrix(kind=CLASSES, target=GENES), ["Total", "", *VALUES.sum(axis=0)]]))


def test_the_names_may_come_after_the_samples():
    whole = (100 * VALUES).round()
    rows = [
        [*SAMPLES, "kind", "target"],
        *([*row, kind, gene] for row, kind, gene in zip(whole, CLASSES, GENES, strict=True)),
    ]
    assert_is_the_study(load(rows), whole)


RESULTS = {
    "DESeq2": ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"],
    "limma": ["logFC", "AveExpr", "t", "P.Value", "adj.P.Val", "B"],
    "edgeR": ["logFC", "logCPM", "F", "PValue", "FDR"],
    "Seurat": ["p_val", "avg_log2FC", "pct.1", "pct.2", "p_val_adj"],
    "three comparisons": [f"{kind}_{n}" for kind in ("logFC", "FDR") for n in (1, 2, 3)],
    "with the groups' means": ["ctrl", "treated", "Fold Change (A vs B)", "q-value (A vs B)"],
}


@pytest.mark.parametrize("titles", RESULTS.values(), ids=RESULTS)
def test_a_table_of_results_is_no_matrix_unless_the_samples_stand_beside_them(titles):
    columns = dict(zip(titles, np.random.default_rng(0).random((len(titles), 8)).round(3), strict=True))
    alone = transposed([["gene", *GENES], *([title, *cells] for title, cells in columns.items())])
    for sheet in (None, "usual"):
        with pytest.raises(InputError, match=r"is a table of results .* each sample's values are needed"):
            load(alone, sheet)
    both = matrix(gene=GENES, **columns)
    assert_is_the_study(load(both))
    assert [item.role for item in sort_files([file(both)]).items] == ["matrix"]


def test_statistics_beside_the_samples_are_no_samples_without_a_sheet_either():
    samples = [f"{group}_{n}" for group in ("ctrl", "FB") for n in range(1, 7)]
    rows = matrix(gene=GENES, **dict.fromkeys(RESULTS["limma"], np.linspace(0.1, 0.8, 8)))
    dataset = load([[*rows[0][:7], *samples], *rows[1:]], None)
    assert (list(dataset.reading.sample_ids), dataset.warnings) == (samples, ())
