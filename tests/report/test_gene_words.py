"""What is said of genes that many sets share, and of genes that one group lacks."""

import runpy

import numpy as np
import pandas as pd
import pytest

from grip_core import grip_compare
from grip_core.analysis import Analysis, Source, load, run_explain
from grip_core.data import InputFile, Preparation, ReadOptions
from grip_core.report.findings import Findings
from grip_core.report.script import python_script

SHEET = pd.DataFrame({"bait": ["ctrl"] * 4 + ["Ubi"] * 4}, pd.Index([f"s{n}" for n in range(8)], name="sample"))
GENES = [f"g{number}" for number in range(600)]


def values():
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(20, 2, 600) + rng.normal(0, 0.3, (8, 600)), SHEET.index, GENES)


@pytest.mark.parametrize("count", [5, 25])
def test_a_theme_of_very_many_sets_is_called_after_the_genes_that_they_share(count):
    features = values()
    features.iloc[4:, :8] += np.linspace(5, 2, 8)
    sets = {f"set {n}": [*GENES[:8], *GENES[10 + 5 * n : 15 + 5 * n]] for n in range(count)}
    (found,) = grip_compare(features, SHEET, sets, ["bait"]).values()
    (leader,) = found.themes
    assert set(found.table["theme"]) == {leader} <= set(sets)
    assert set(found.theme_genes[leader]) == set(GENES[:8])
    first = [gene.upper() for gene in found.genes.index[:3]]
    title = leader if count == 5 else f"25 sets that share {', '.join(first)} and 5 more"
    assert found.theme_title(leader, str.upper) == title
    assert f"Up in Ubi: {title} (" in " ".join(found.sentences(str.upper))


@pytest.mark.slow
def test_explain_gives_no_fold_change_for_a_protein_that_one_group_lacks(tmp_path):
    features = values()
    features["g0"] = [np.nan] * 4 + [25.0, 25.2, 24.9, 25.1]
    features.T.to_csv(tmp_path / "matrix.csv", index_label="gene")
    SHEET.to_csv(tmp_path / "samples.csv")
    files = {role: InputFile.from_path(tmp_path / f"{role}.csv") for role in ("matrix", "samples")}
    source = Source("files", options=ReadOptions(outcome="bait"), preparation=Preparation(missing="low"))
    loaded = load(source.with_files(files), files)
    analysis = Analysis(loaded.source)
    found = run_explain(loaded, analysis.settings, analysis.explain)
    assert found.genes.index[found.genes["direction"] == "seen only in Ubi"].tolist() == ["g0"]
    assert found.genes.index[found.genes["low"].isna()].tolist() == ["g0"]
    assert found.key_genes.marker.direction == "seen only in Ubi"
    assert "Seen only in Ubi, and so with no true fold change: g0." in found.summary
    (tmp_path / "it.py").write_text(python_script(Findings(loaded, analysis, explanation=found)), encoding="utf-8")
    assert runpy.run_path(str(tmp_path / "it.py"))["explanation"].summary == found.summary
