"""The one download, with the report, the methods and the found gene sets in it."""

import json
import re
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from grip_core import grip_compare
from grip_core.data import InputFile, read_gene_sets
from tests.support.commands import grip, grip_json
from tests.support.own_files import write_files
from tests.support.report_page import Page

pytestmark = pytest.mark.slow

IDS = [f"S{number}" for number in range(18)]
SHEET = pd.DataFrame(
    {"line": np.repeat(["<b>x</b>", "a/b"], 9), "cells": np.tile(np.repeat(["ctrl", "CD25+", "=1+1"], 3), 2)},
    pd.Index(IDS, name="sample"),
)
GENES = [f"g{number}" for number in range(300)]
SETS = {"responders": GENES[:15], "others": GENES[40:70]}
RNG = np.random.default_rng(0)
VALUES = pd.DataFrame((RNG.normal(8, 1, 300) + RNG.normal(0, 0.4, (18, 300))).round(3), IDS, GENES)
VALUES.loc[SHEET["cells"] == "=1+1", GENES[:15]] += 2
DATA = ["matrix.csv", "--samples", "sheet.csv", "--sets", "sets.gmt"]
COMPARE = ["compare", *DATA, "--design", "line,cells", "--no-auto"]
UNPACKED = Path("out/grip-results")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    VALUES.T.to_csv("matrix.csv", index_label="gene")
    SHEET.assign(born=range(1950, 1968)).to_csv("sheet.csv")
    Path("sets.gmt").write_text("".join("\t".join([name, "", *genes]) + "\n" for name, genes in SETS.items()))


def unpacked(*arguments):
    Path("out").mkdir()
    grip(*arguments, "--zip", "out/it.zip")
    with zipfile.ZipFile("out/it.zip") as archive:
        archive.extractall("out")
        return [name.removeprefix("grip-results/") for name in archive.namelist()]


def table(name):
    return pd.read_csv(UNPACKED / name, index_col=0)


def text(name):
    return (UNPACKED / name).read_text(encoding="utf-8")


def script(monkeypatch):
    """Run from its own folder, with the data two folders up."""
    monkeypatch.chdir(UNPACKED)
    return runpy.run_path(str(Path("analysis.py").resolve()))


def test_a_design_leaves_every_table_and_a_script_that_gives_them_again(monkeypatch):
    names, expected = unpacked(*COMPARE), grip_compare(VALUES, SHEET, SETS, ["line", "cells"])
    of_genes = [name for name in names if name.endswith(" - genes.csv")]
    assert [name for name in names if not re.fullmatch(r'(comparisons/)?[^<>:"/\\|?*]+', name)] == []
    assert of_genes[0].startswith("comparisons/01 ")
    assert any("CD25+ vs ctrl in a_b" in name for name in of_genes)
    for name, found in zip(of_genes, expected.values(), strict=True):
        np.testing.assert_allclose(table(name).loc[found.genes.index, "t"], found.genes["t"])
        assert table(name.replace(" - genes", " - sets")).index.tolist() == found.table.index.tolist()
    np.testing.assert_allclose(table("prepared_matrix.csv").loc[GENES, IDS].T, VALUES)
    np.testing.assert_allclose(table("pathway_scores.csv").T, expected.sample_scores)
    assert table("samples.csv").columns.tolist() == ["line", "cells"]
    assert set(table("samples.csv")["cells"]) == {"ctrl", "CD25+", "'=1+1"}
    assert not any(label.startswith("=") for label in table("comparisons.csv").index)

    page = Page(text("report.html"))
    assert {one.label for one in expected} <= set(page.text_of("h2"))
    assert "b" not in {tag for tag, _ in page.tags}
    figures = [json.dumps(json.loads(found["data-figure"])) for _, found in page.tags if "data-figure" in found]
    assert any("&lt;b&gt;x" in figure for figure in figures)
    assert not any("<b>x" in figure for figure in figures)

    again = grip_json("compare", "--settings", str(UNPACKED / "settings.json"))
    assert [one["label"] for one in again["comparisons"]] == [one.label for one in expected]
    for comparison, found in script(monkeypatch)["results"].items():
        pd.testing.assert_frame_equal(found.table, expected[comparison].table)


def test_the_methods_of_a_design_say_what_was_done_to_the_samples_and_credit_no_other_test():
    VALUES.assign(constant=1.0).T.to_csv("matrix.csv", index_label="gene")
    unpacked(*COMPARE, "--drop-samples", "S0", "--relabel", "S1:cells=CD25+", "--add-up", "S16+S17")
    paragraph, references = text("methods.txt").split("\n\n")
    for words in ("left out 1 sample ('S0')", "'S1' from 'ctrl' to 'CD25+'", "2 technical replicates", "interactions"):
        assert words in paragraph
    assert [word for word in ("GRIP test", "Bradic", "permut", "rotat", "'constant'", "S16") if word in paragraph] == []
    assert len(paragraph.split()) < 190
    cited = set(re.findall(r"(\w+)(?: and \w+| et al\.)?, (\d{4})", paragraph))
    assert cited == set(re.findall(r"^(\w+) .*?\((\d{4})\)", references, re.M)) != set()


def test_a_doubt_about_the_samples_stands_beside_the_answer():
    VALUES.T.assign(S1=VALUES.loc["S0"]).to_csv("matrix.csv", index_label="gene")
    warnings = grip_json(*COMPARE, "--report", "it.html")["warnings"]
    opening = Page(Path("it.html").read_text(encoding="utf-8")).opening
    assert any("'S0'" in warning and warning in opening for warning in warnings)


def test_a_small_explanation_claims_rotations_alone_and_no_grip_test():
    kept = ["--keep-samples", "line=a/b,cells=ctrl,CD25+"]
    unpacked("explain", *DATA, "--outcome", "cells", *kept)
    assert "rotations" in text("methods.txt")
    assert [word for word in ("permutations", "GRIP test", "Bradic") if word in text("methods.txt")] == []


def test_an_explanation_leaves_its_key_group_as_a_set_for_another_study(tmp_path, monkeypatch):
    write_files(tmp_path)
    names = unpacked("explain", *DATA, "--outcome", "response", "--draws", "499", "--no-last-step", "--gmt", "it.gmt")
    assert {"key_genes.csv", "all_genes.csv", "explanation.csv", "pathway_scores.csv", "samples.csv"} <= set(names)
    assert Path("it.gmt").read_text(encoding="utf-8") == text("found_sets.gmt")
    assert "only in other samples" in text("found_sets.gmt")
    sets, genes = read_gene_sets(InputFile.from_path("it.gmt")), table("all_genes.csv")
    found = script(monkeypatch)["explanation"]
    assert sets["Key group of A*01*02"] == found.key_genes.findings[0].members
    np.testing.assert_allclose(genes["p"], found.genes["p"])
