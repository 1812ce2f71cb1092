"""`grip compare`, and a comparison as the outcome of the other commands."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from grip_core import Comparison, grip_compare
from grip_core.analysis import Analysis, Source, load
from grip_core.data import InputFile, ReadOptions
from tests.support.commands import grip, grip_json, refusal

IDS = [f"S{number}" for number in range(24)]
SHEET = pd.DataFrame(
    {
        "genotype": np.repeat(["wt", "ko"], 12),
        "hours": np.tile(np.repeat([0, 6, 24], 4), 2),
        "batch": ["a", "b", "b", "a", "a", "a"] * 4,
    },
    pd.Index(IDS, name="sample"),
)
GENES = [f"g{number}" for number in range(120)]
SETS = {"responders": GENES[:15], "others": GENES[40:70]}
RNG = np.random.default_rng(0)
VALUES = pd.DataFrame((RNG.normal(8, 1, 120) + RNG.normal(0, 0.4, (24, 120))).round(3), IDS, GENES)
VALUES.loc[(SHEET["genotype"] == "wt") & (SHEET["hours"] == 24), GENES[:15]] += 2
DATA = ["matrix.csv", "--samples", "sheet.csv", "--design", "genotype,hours", "--covariates", "batch"]
COMPARE = ["compare", *DATA, "--sets", "sets.gmt"]
IN_WT = Comparison("hours", 24, 0, within={"genotype": "wt"})
INTERACTION = Comparison("genotype", "ko", "wt", within={"hours": 0}, versus={"hours": 24})
TURNED = Comparison("genotype", "ko", "wt", within={"hours": 24}, versus={"hours": 0})


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    VALUES.T.to_csv("matrix.csv", index_label="gene")
    SHEET.to_csv("sheet.csv")
    Path("sets.gmt").write_text("".join("\t".join([name, "", *genes]) + "\n" for name, genes in SETS.items()))


def in_python(comparisons=None):
    return grip_compare(VALUES, SHEET, SETS, ["genotype", "hours"], ["batch"], comparisons)


def test_it_prints_what_python_does():
    results, printed = in_python(), grip(*COMPARE).stdout
    assert INTERACTION in results
    assert [part for part in repr(results).split("\n") if part not in printed] == []


@pytest.mark.parametrize(
    ("flags", "asked"),
    [
        (["--comparison", "24 vs 0", "--within", "WT"], IN_WT),
        (["--comparison", "genotype=ko vs wt", "--within", "hours=0", "--versus", "24"], INTERACTION),
        (["--comparison", INTERACTION.label], INTERACTION),
        (["--comparison", TURNED.label], TURNED),
        (["--comparison", "wt vs ko"], Comparison("genotype", "wt", "ko")),
        (["--trend", "hours", "--within", "wt"], Comparison.trend("hours", {"genotype": "wt"})),
        (
            ["--weights", "wt:24=1,wt:0=-0.5,wt:6=-0.5"],
            Comparison.weighted({("wt", 24): 1, ("wt", 0): -0.5, ("wt", 6): -0.5}),
        ),
    ],
)
def test_flags_ask_for_a_comparison_and_the_settings_keep_it(flags, asked):
    printed = grip_json(*COMPARE, *flags, "--save-settings", "saved.json")
    (answer,), expected = printed["comparisons"], in_python([asked])[asked]
    assert [answer[key] for key in ("case", "control", "within", "versus")] == [
        asked.case,
        asked.control,
        asked.within,
        asked.versus,
    ]
    assert [row["t"] for row in answer["genes"]] == pytest.approx(expected.genes["t"].head(100).tolist())
    assert Analysis.from_json(Path("saved.json").read_bytes()).source.comparisons == (asked,)
    assert grip_json("compare", "--settings", "saved.json")["comparisons"] == printed["comparisons"]


def test_the_only_variable_is_the_design_even_with_groups_of_two():
    pd.DataFrame({"drug, dose": np.repeat(["ctrl", *"ABCDEFGHIJK"], 2)}, SHEET.index).to_csv("sheet.csv")
    assert grip_json("compare", *DATA[:3])["controls"] == {"drug, dose": "ctrl"}


def test_a_named_control_turns_the_comparisons_round():
    controls = {
        one["control"] for one in grip_json(*COMPARE, "--control", "ko")["comparisons"] if one["variable"] == "genotype"
    }
    assert controls == {"ko"}


def test_the_tables_and_the_script_carry_the_comparisons():
    grip(*COMPARE, "--out", "sets.csv", "--genes-out", "genes.csv", "--script", "repeat.py")
    sets, genes = (pd.read_csv(name, index_col=[0, 1]) for name in ("sets.csv", "genes.csv"))
    repeated, expected = runpy.run_path("repeat.py")["results"], in_python()
    assert list(repeated) == list(expected)
    for comparison, found in expected.items():
        for table in (sets.loc[comparison.label], repeated[comparison].table):
            assert table["p_enriched"].to_dict() == pytest.approx(found.table["p_enriched"].to_dict())
    assert genes.loc[(INTERACTION.label, "g0"), ["within", "versus"]].tolist() == ["hours=0", "hours=24"]


@pytest.mark.parametrize("comparison", [IN_WT, INTERACTION, Comparison.trend("hours")])
def test_as_an_outcome_a_comparison_has_each_genes_effect_as_its_slope(comparison):
    named = {"matrix": InputFile.from_path("matrix.csv"), "samples": InputFile.from_path("sheet.csv")}
    options = ReadOptions(design=["genotype", "hours"], covariates=["batch"])
    data = load(Source("files", options=options, tested=comparison).with_files(named), named).dataset
    model = np.column_stack([data.outcome, np.ones(24), data.covariates])
    assert np.linalg.matrix_rank(model) == 7
    effects = in_python([comparison])[comparison].genes["effect"][GENES]
    np.testing.assert_allclose(np.linalg.lstsq(model, VALUES)[0][0], effects, atol=1e-9)


@pytest.mark.slow
def test_a_test_of_one_comparison_is_repeated_by_its_settings_and_its_script():
    asked = ["--comparison", INTERACTION.label, "--group", "g0,g1", "--draws", "99"]
    printed = grip_json("test", *DATA, *asked, "--save-settings", "saved.json", "--script", "repeat.py")
    assert grip_json("test", "--settings", "saved.json")["statistic"] == printed["statistic"]
    assert runpy.run_path("repeat.py")["result"].statistic == printed["statistic"]


@pytest.mark.slow
def test_a_design_of_two_cells_is_tested_as_its_outcome_is():
    asked = ["test", *DATA[:3], *DATA[5:], "--group", "g0,g1", "--draws", "99"]
    assert (
        grip_json(*asked, "--design", "genotype")["coordinates"]
        == grip_json(*asked, "--outcome", "genotype", "--reference", "wt")["coordinates"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", *DATA[:3]], "--design, from 'genotype'"),
        ([*COMPARE, "--comparison", "48 vs 0"], "no level '48'"),
        ([*COMPARE, "--comparison", "wt vs 0"], "different variables"),
        ([*COMPARE, "--comparison", "wt - ko"], "one level against another"),
        ([*COMPARE, "--within", "wt"], "go with --comparison"),
        ([*COMPARE, "--weights", "wt:0=1,wt:6=-1/2"], "must be a number"),
        ([*COMPARE, "--weights", "wt=1"], "one of the cells 'wt:0'"),
        ([*COMPARE, "--trend", "genotype"], "doses or times"),
        ([*COMPARE, "--clusters", "cage"], "'cage'"),
        (["test", *DATA, "--group", "g0"], "choose it with --comparison"),
        (["test", *DATA[:3], "--outcome", "hours", "--control", "0", "--group", "g0"], "--design"),
    ],
)
def test_what_cannot_be_asked_is_refused_by_cause(arguments, message):
    assert message in refusal(*arguments)


@pytest.mark.slow
def test_a_reference_that_looks_backwards_gets_a_note():
    SHEET.assign(genotype=SHEET["genotype"].map({"wt": "siCtrl", "ko": "siATF4"})).to_csv("sheet.csv")
    asked = ["test", *DATA[:3], "--outcome", "genotype", "--group", "g0", "--draws", "99"]
    assert "give --reference siCtrl" in grip(*asked).stderr
    assert "--reference" not in grip(*asked, "--reference", "siCtrl").stderr


@pytest.mark.slow
def test_it_loads_no_solver():
    code = (
        "import sys; from grip_core.cli import app; app(sys.argv[1:], standalone_mode=False); "
        "print({'numba', 'cvxpy'} & set(sys.modules))"
    )
    arguments = [*COMPARE, "--comparison", "wt vs ko", "--out", "sets.csv", "--save-settings", "saved.json"]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("set()\n")


def test_the_help_is_short():
    assert len(grip("compare", "--help").stdout.splitlines()) < 100
