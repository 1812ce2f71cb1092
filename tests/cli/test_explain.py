import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from grip_core import Bootstrap, Explanation, InputError, Survival, Tuning, grip_explain, grip_test
from tests.support.commands import grip, grip_json, refusal
from tests.support.own_files import AWKWARD, SETS, tables, write_files
from tests.support.report_page import Page

FILES = ["matrix.csv", "--samples", "sheet.csv", "--outcome", "response", "--draws", "499"]
EXPLAIN = ["explain", *FILES, "--sets", "sets.gmt"]
NUMBERS = ["p_alone", "q_alone", "p_factors", "q_factors", "p_others", "q_others"]
MATRIX, SHEET = tables()
SHEET["months"] = (10 * np.exp(-SHEET["response"])).round(3)
SHEET["vital"] = np.where(SHEET["day"] % 4 == 0, "Alive", "Dead")
SHEET["grade"] = pd.qcut(SHEET["response"], 3, ["low", "middle", "high"]).astype(str)
OUTCOMES = {
    "survival": ("--outcome months --event vital", Survival(SHEET["months"], SHEET["vital"] == "Dead")),
    "several classes": ("--outcome grade", SHEET["grade"]),
}


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    write_files(tmp_path)
    SHEET.to_csv(tmp_path / "sheet.csv")
    monkeypatch.chdir(tmp_path)


def numbers(found):
    return pd.DataFrame(found["sets"]).set_index("set")[NUMBERS].astype(float)


def report():
    return Page(Path("it.html").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        (
            "--covariates age --clusters litter --seed 4 --alpha 0.2 --fdr-method by --min-size 3 --workers 2",
            {"covariates": SHEET[["age"]], "bootstrap": Bootstrap(clusters=SHEET["litter"]), "rng": 4, "alpha": 0.2}
            | {"fdr_method": "by", "min_size": 3},
        ),
        (
            "--big-block 2 --time day --factors 2 --max-size 4 --fdr 0.001 --max-draws 999",
            {"bootstrap": Bootstrap(big_block=2, time=SHEET["day"]), "tuning": Tuning(factors=2), "max_size": 4}
            | {"alpha": 0.001, "max_draws": 999},
        ),
        *((flags, {"y": y}) for flags, y in OUTCOMES.values()),
    ],
    ids=["plain", "clusters", "blocks", *OUTCOMES],
)
def test_flags_mean_what_python_means_and_the_settings_and_script_repeat_them(flags, keywords):
    keywords = {"y": SHEET["response"], "draws": 499, "rng": 2017} | keywords
    expected = grip_explain(features=MATRIX.T, sets=SETS, **keywords)
    found = grip_json(*EXPLAIN, *flags.split(), "--save-settings", "saved.json", "--script", "it.py")
    pd.testing.assert_frame_equal(numbers(found), expected.table[NUMBERS])
    assert (found["format"], found["version"], found["summary"]) == ("grip-explain", 1, list(expected.summary))
    assert grip_json("explain", "--settings", "saved.json") == found
    pd.testing.assert_frame_equal(runpy.run_path("it.py")["explanation"].table, expected.table)


def test_the_summary_comes_first_and_names_stay_text():
    shown = grip(*EXPLAIN, "--outcome", "status", "--out", "sets.csv", "--report", "it.html").stdout
    summary, page = shown.partition("\n\n")[0], report()
    assert summary.startswith("None of the 4 sets is confirmed to move")
    for text in (summary, page.opening):
        assert "carried by A*01*02, which is higher in traité" in text
        assert "None of this shows that a gene causes" in text
    assert "Not tested: absent." in shown
    assert (
        Path("sets.csv")
        .read_bytes()
        .startswith(f"set,size,{','.join(NUMBERS)},shared_drivers,carriers,verdict".encode())
    )
    assert "'=1+1" in pd.read_csv("sets.csv")["set"].tolist()
    assert set(AWKWARD) <= set(page.text_of("td"))
    assert "b" not in {tag for tag, _ in page.tags}
    assert {"steps", "roles_1", "heat_map_1", "gene_1", "adjusted_1"} <= set(page.figures)
    for words in ("4 gene sets (of 5)", "camera", " permutations", "whether each set adds"):
        assert words in page.methods
    assert "multiplier" not in page.methods


def test_without_sets_it_names_the_key_genes_and_writes_every_gene():
    files = ["--out", "key.csv", "--all-genes-out", "genes.csv", "--script", "it.py", "--report", "it.html"]
    found = grip_json("explain", *FILES, *files)
    assert found["sets"] == []
    assert found["key_genes"]["groups"][0]["leader"] == pd.read_csv("key.csv").at[0, "leader"] == "A*01*02"
    assert len(pd.read_csv("genes.csv")[["effect", "z", "p", "q"]].dropna()) == found["n_features"]
    assert list(runpy.run_path("it.py")["explanation"].summary) == found["summary"]
    assert "key genes" in report().methods
    assert "each set" not in report().methods


def test_the_last_step_can_be_left_out_and_the_script_leaves_it_out_too():
    found = grip_json(*EXPLAIN, "--no-last-step", "--script", "it.py")
    assert {row["p_others"] for row in found["sets"]} == {None}
    assert not runpy.run_path("it.py")["explanation"].complete


@pytest.mark.slow
def test_one_set_has_its_row_s_p_values_its_genes_and_its_stability(capsys):
    whole = numbers(grip_json(*EXPLAIN)).filter(like="p_")
    flags = [
        "--set",
        "<B>X</B>",
        "--leave-one-out",
        "--genes-out",
        "genes.csv",
        "--script",
        "it.py",
        "--report",
        "it.html",
    ]
    found = grip_json(*EXPLAIN, *flags, "--workers", "1")
    assert numbers(found).filter(like="p_").equals(whole.loc[["<b>x</b>"]])
    assert [gene["feature"] for gene in found["genes"]["<b>x</b>"] if gene["role"] == "carrier"] == ["A*01*02"]
    assert pd.read_csv("genes.csv").loc[0, ["set", "feature", "role"]].tolist() == ["<b>x</b>", "A*01*02", "carrier"]
    stability = found["leave_one_out"]["<b>x</b>"]
    assert [row["sample"] for row in stability["samples"]] == MATRIX.columns.tolist()
    assert "explain all 5" in report().opening
    assert "left_out_1" in report().figures
    runpy.run_path("it.py")
    assert stability["summary"] in capsys.readouterr().out


def test_the_explanation_survives_a_failure_in_leaving_samples_out(monkeypatch):
    def fail(*_, **__):
        raise InputError("The last worker has gone.")

    monkeypatch.setattr(Explanation, "leave_one_out", fail)
    outcome = grip(*EXPLAIN, "--leave-one-out", "--out", "sets.csv", status=2)
    assert "carried by" in outcome.stdout
    assert outcome.stderr.endswith("The last worker has gone.\n")
    assert len(pd.read_csv("sets.csv")) == len(SETS)


def test_a_list_of_features_needs_no_sets():
    found = grip_json("explain", *FILES, "--group", ",".join(SETS["plain"]), "--script", "it.py")
    assert found["sets"][0]["p_others"] == numbers(grip_json(*EXPLAIN)).at["plain", "p_others"]
    assert runpy.run_path("it.py")["explanation"].table["p_others"].item() == found["sets"][0]["p_others"]


@pytest.mark.slow
def test_a_library_is_mapped_to_other_ids_and_recorded():
    ids = {"A*01*02": "ENSG00000141510", "g3": "ENSG00000135679", "g4": "ENSG00000124762"}  # TP53, MDM2, CDKN1A
    MATRIX.rename(index=ids).to_csv("matrix.csv")
    flags = ["explain", *FILES, "--sets", "hallmark", "--set", "HALLMARK_P53_PATHWAY"]
    assert "carried by TP53 (ENSG00000141510)" in grip(*flags, "--report", "it.html", "--out", "sets.csv").stdout
    assert pd.read_csv("sets.csv").loc[0, ["carriers", "carrier_symbols"]].tolist() == ["ENSG00000141510", "TP53"]
    assert "MSigDB 7.5.1" in report().methods
    assert any("3 mapped" in text for text in report().text_of("dd"))
    found = grip_json(*flags, "--script", "it.py")
    assert (found["library"], found["symbols"][ids["g3"]]) == ({"name": "hallmark", "version": "7.5.1"}, "MDM2")
    assert runpy.run_path("it.py")["explanation"].table["p_others"].item() == found["sets"][0]["p_others"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "direction", "method"),
    [("survival", "higher with shorter survival", "Nelson-Aalen"), ("several classes", " in ", "3 classes")],
)
def test_a_test_and_a_scan_take_the_other_outcomes(kind, direction, method):
    flags, y = OUTCOMES[kind]
    data = [*FILES, *flags.split(), "--sets", "sets.gmt"]
    expected = grip_test(y, MATRIX.T, SETS["<b>x</b>"], bootstrap=Bootstrap(499), rng=2017)
    found = grip_json("test", *data, "--set", "<b>x</b>", "--report", "it.html", "--script", "it.py")
    assert (found["outcome_kind"], found["statistic"]) == (kind, pytest.approx(expected.statistic))
    assert direction in found["coordinates"][0]["direction"]
    assert ("marks" in found["coordinates"][0]) == (kind == "several classes")
    assert runpy.run_path("it.py")["result"].statistic == found["statistic"]
    assert method in report().methods
    assert report().figures[2:] == ["strongest_feature", "survival"][: 1 + (kind == "survival")]
    assert grip_json("scan", *data)["sets"][0]["statistic"] == pytest.approx(expected.statistic)
    for command, cause in (("test --beta0 1", "beta0 = 0"), ("test --model huber", "linear model"), ("confidence", "")):
        assert (cause or kind.split()[-1]) in refusal(*command.split(), *data, "--set", "plain")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", *FILES, "--leave-one-out"], "with --sets"),
        ([*EXPLAIN, "--set", "plane"], "nearest name is 'plain'"),
        ([*EXPLAIN, "--set", "plain", "--group", "g3"], "only one of"),
        ([*EXPLAIN, "--model", "logistic"], "--model has no use"),
        ([*EXPLAIN, "--statistic", "max"], "--statistic has no use"),
        ([*EXPLAIN, "--beta0", "1"], "--beta0 has no use"),
        ([*EXPLAIN, "--fdr", "5"], "false discovery rate"),
        ([*EXPLAIN, "--fdr", "0.1", "--alpha", "0.2"], "give one"),
        ([*EXPLAIN, "--genes-out", "matrix.csv"], "also reads or writes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_one_sentence_and_status_2(arguments, message):
    assert message in refusal(*arguments)


@pytest.mark.parametrize(("name", "noun"), [("rs{}", "feature"), ("ENSG{:011}", "gene")])
def test_features_that_are_not_genes_are_not_called_genes(name, noun, tmp_path):
    rng = np.random.default_rng(0)
    values = pd.DataFrame(rng.normal(size=(40, 30)), columns=map(name.format, range(1000, 1030))).rename("s{}".format)
    values.assign(y=3 * values.iloc[:, 0] + rng.normal(size=40)).to_csv(tmp_path / "matrix.csv")
    verdict = grip_json("explain", str(tmp_path / "matrix.csv"), "--outcome", "y")["verdict"]
    assert f"all the other {noun}s" in verdict
    assert ("gene" in verdict) == (noun == "gene")


def test_a_small_study_takes_the_steps_of_a_large_library_only_for_a_file(monkeypatch):
    monkeypatch.setattr("grip_core.inference.explain.markers.LARGE_LIBRARY", 0)
    few = ",".join(pd.read_csv("sheet.csv", dtype=str).iloc[12:, 0])
    printed, saved = (grip(*EXPLAIN, "--drop-samples", few, *more).stdout for more in ([], ["--out", "sets.csv"]))
    assert ("step by step" in printed, "step by step" in saved) == (False, True)
    assert printed.splitlines()[0] == saved.splitlines()[0]
    assert pd.read_csv("sets.csv")["p_alone"].notna().any()
