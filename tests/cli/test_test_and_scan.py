import csv
import io
import json
import runpy
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from grip_core import Bootstrap, Tuning, grip_test
from grip_core.data import example_sets
from grip_core.inference import suggest_blocks
from grip_core.inference.models import Additive, Huber
from grip_core.simulation import named_scenario, simulate
from tests.support.commands import grip, grip_json, refusal
from tests.support.own_files import AWKWARD, SETS, tables, write_files
from tests.support.report_page import Page

FILES = ["matrix.csv", "--samples", "sheet.csv", "--outcome", "response", "--draws", "499"]
GROUP = ["g3", "g4", "g5"]
TEST = ["test", *FILES, "--group", ",".join(GROUP)]
SCAN = ["scan", *FILES, "--sets", "sets.gmt"]
MATRIX, SHEET = tables()


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    write_files(tmp_path)
    monkeypatch.chdir(tmp_path)


def test_the_example_needs_no_other_flag():
    found = grip_json("test", "--example")
    assert (found["format"], found["version"], found["n_samples"], found["n_features"]) == ("grip-test", 1, 79, 2000)
    assert found["reject"] == (found["statistic"] > found["critical_value"]) == (found["pvalue"] <= 0.05)


@pytest.mark.slow
def test_the_seven_sets_with_abl1_lead_the_examples_scan():
    outcome = grip("scan", "--example", "--out", "results.csv")
    assert Path("results.csv").read_bytes().startswith(b"set,size,statistic,pvalue,qvalue,top_feature,")
    first = pd.read_csv("results.csv").head(7)
    assert set(first["set"]) == {name for name, members in example_sets().items() if "ABL1" in members}
    assert set(first["top_feature"]) == {"ABL1"}
    assert "Testing sets" not in outcome.stderr  # progress is for a terminal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--beta0 0.1,-0.2,0 --alpha 0.1 --seed 3", {"beta0": [0.1, -0.2, 0], "alpha": 0.1, "rng": 3}),
        ("--covariates age", {"covariates": SHEET[["age"]]}),
        ("--preset paper --noise-sd 1.5", {"tuning": Tuning.paper(1.5)}),
        (
            "--eta-gamma 0.2 --eta-theta 0.15 --mu-gamma 4 --mu-theta inf --lambda-gamma 0.9 --lambda-theta 0.8 "
            "--factors 1 --no-refit",
            {"tuning": Tuning(0.2, 0.15, 4, float("inf"), 0.9, 0.8, 1, False)},
        ),
        ("--multipliers mammen --clusters litter", {"bootstrap": Bootstrap(499, "mammen", clusters=SHEET["litter"])}),
        (
            "--big-block 4 --small-block 1 --time day",
            {"bootstrap": Bootstrap(499, "gaussian", 4, 1, time=SHEET["day"])},
        ),
        (
            "--statistic adaptive --scheme permutation --averaged-refit",
            {
                "bootstrap": Bootstrap(499, statistic="adaptive", scheme="permutation"),
                "tuning": Tuning(averaged_refit=True),
            },
        ),
        ("--model additive --statistic direction --f0 0.1", {"model": Additive(statistic="direction", f0=(0.1,))}),
        (
            "--model additive --statistic sum,basis",
            {"model": Additive(statistic="basis"), "bootstrap": Bootstrap(499, statistic="sum")},
        ),
        ("--model huber --threshold 1", {"model": Huber(1.0)}),
        ("--model additive --basis-size 3 --f0 0,0.1", {"model": Additive(basis_size=3, f0=(0, 0.1))}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags_mean_what_python_means_and_are_saved(flags, keywords):
    expected = grip_test(SHEET["response"], MATRIX.T, GROUP, **{"bootstrap": Bootstrap(499), "rng": 2017} | keywords)
    found = grip_json(*TEST, *flags.split(), "--save-settings", "saved.json")
    assert found["statistic"] == pytest.approx(expected.statistic, rel=1e-9)
    assert found["critical_value"] == pytest.approx(expected.critical_value, rel=1e-9)
    assert found["pvalue"] == expected.pvalue
    assert grip_json("test", "--settings", "saved.json") == found


@pytest.mark.slow
def test_each_way_to_name_a_group():
    Path("list.txt").write_text("G14\ng15\nnot_measured\n")
    by_list = grip_json("test", *FILES, "--group", "g14", "--group", "g15")
    assert grip_json("test", *FILES, "--sets", "sets.gmt", "--set", "A*01*02")["pvalue"] == by_list["pvalue"]
    by_file = grip("test", *FILES, "--group-file", "list.txt", "--json")
    assert json.loads(by_file.stdout)["pvalue"] == by_list["pvalue"]
    assert "not found: 'not_measured'" in by_file.stderr
    Path("list.txt").write_text("g14\nlost\nalso_lost\n")
    assert "only 1 of the 3" in grip_json("test", *FILES, "--group-file", "list.txt")["warnings"][0]
    assert grip_json("test", *FILES, "--global-null")["n_tested"] == 70
    assert grip_json("test", *FILES, "--group", "age")["n_features"] == 71


def test_a_cluster_column_inside_the_matrix_is_not_a_feature():
    MATRIX.T.assign(y=SHEET["response"], cage=SHEET["day"] % 20).to_csv("all.csv")
    assert grip_json("test", "all.csv", "--outcome", "y", "--group", "g3", "--clusters", "cage")["n_features"] == 70


def test_a_simulation_is_tested_as_its_scenario_suggests():
    data = simulate(named_scenario("clusters", n=100, p=50), 4)
    bootstrap = Bootstrap(clusters=data.sample_table["cluster"].to_numpy())
    expected = grip_test(data.y, data.features, data.positions, bootstrap=bootstrap, rng=2017)
    flags = ["--scenario", "clusters", "--with", "n=100", "--with", "p=50", "--simulation-seed", "4"]
    assert grip_json("test", *flags)["pvalue"] == expected.pvalue


def test_suggested_blocks_are_used_and_saved():
    flags = ["--scenario", "dependent-rows", "--with", "p=20", "--with", "noise_autocorrelation=0.8"]
    grip("test", *flags, "--suggest-blocks", "--save-settings", "saved.json")
    data = simulate(named_scenario("dependent-rows", p=20, noise_autocorrelation=0.8), 2017)
    expected = suggest_blocks(grip_test(data.y, data.features, data.positions).scores)
    saved = json.loads(Path("saved.json").read_text("utf-8"))["settings"]
    assert (saved["big_block"], saved["small_block"]) == (expected.big_block, expected.small_block) != (10, 2)


def test_a_scans_rows_are_single_tests_whatever_the_workers():
    flags = ["--min-size", "3", "--fdr", "0.1", "--fdr-method", "by"]
    scan = grip_json(*SCAN, *flags, "--workers", "2")
    assert scan == grip_json(*SCAN, *flags, "--workers", "1")
    rows = {row["set"]: row for row in scan["sets"]}
    assert (scan["n_sets"], scan["n_tested"], scan["fdr"], scan["fdr_method"]) == (5, 3, 0.1, "by")
    assert rows["absent"]["pvalue"] is None
    assert "outside the limits" in rows["A*01*02"]["reason"]
    assert rows["plain"]["pvalue"] == grip_json("test", *FILES, "--group", ",".join(SETS["plain"]))["pvalue"]


def test_a_scan_says_when_its_draws_are_the_limit():
    # No draw reaches the first set, but 4 sets × 1/20 is above the false discovery rate.
    limited = [*SCAN, "--draws", "19", "--max-draws", "19"]
    shown, found = grip(*limited, "--report", "scan.html").stdout, grip_json(*limited)
    report = Page(Path("scan.html").read_text("utf-8"))
    assert (found["undecided"], found["n_discoveries"]) == (["<b>x</b>"], 0)
    for text in (shown, report.opening, " ".join([found["verdict"], *found["warnings"]])):
        assert "The draws ran out before 1 of the 4" in text
        assert "--max-draws" in text
        assert "no clear evidence" not in text
    assert "left 1 set undecided" in report.methods
    found = grip_json(*limited, "--max-draws", "999")
    assert (found["undecided"], found["n_discoveries"]) == ([], 1)


def test_directions_name_the_classes_whichever_is_the_reference():
    flags = ["test", *FILES, "--outcome", "status", "--group", "A*01*02,g5"]
    for reference in ("control", "traité"):
        found = grip_json(*flags, "--reference", reference, "--out", "features.csv")
        assert found["coordinates"][0]["direction"] == "higher in traité"
        assert pd.read_csv("features.csv").at[0, "direction"] == "higher in traité"
    assert grip_json(*SCAN, "--outcome", "status")["sets"][0]["direction"] == "higher in traité"
    assert "higher in" not in grip(*flags, "--beta0", "0.1").stdout


def test_warnings_are_shown_with_text_and_with_json():
    (2**MATRIX * 10).round().astype(int).to_csv("matrix.csv")
    for command in (TEST, SCAN):
        text, as_json = grip(*command, "--preset", "paper"), grip(*command, "--preset", "paper", "--json")
        for shown in (text.output, as_json.stderr, " ".join(json.loads(as_json.stdout)["warnings"])):
            assert "paper preset" in shown
            assert "counts" in shown


def test_names_stay_text_in_the_terminal_and_in_csv():
    MATRIX.rename(index={"g3": "[bold]g3\x1b[2J"}).to_csv("matrix.csv")
    shown = grip("test", *FILES, "--global-null", "--out", "features.csv").stdout + grip(*SCAN, "--out", "s.csv").stdout
    shown += grip("test", *FILES, "--group", "[bold]g3\x1b[2J").output
    assert all(name in shown for name in (*AWKWARD, "[bold]g3"))
    assert "\x1b" not in shown
    for name in ("features.csv", "s.csv"):
        cells = {cell for row in csv.reader(io.StringIO(Path(name).read_text("utf-8"))) for cell in row}
        assert {"A*01*02", "<b>x</b>", "'=1+1"} <= cells
        assert not any(cell.startswith("=") for cell in cells)


def saved_as(path, frame, way):
    if way == "excel":
        frame.to_excel(path, engine="openpyxl")
        return
    options = {"semicolons": {"sep": ";", "decimal": ","}, "quoted commas": {"decimal": ","}, "tabs": {"sep": "\t"}}
    lines = frame.to_csv(lineterminator="\n", **options.get(way, {})).splitlines()
    if way == "title":
        lines = ["Exported on Monday", "", *lines]
    if way == "blank rows":
        lines = [*lines[:5], "", "," * frame.shape[1], *lines[5:], "", ""]
    Path(path).write_bytes("\r\n".join(lines).encode(way if way in ("utf-16", "cp1252", "utf-8-sig") else "utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "way", ["utf-16", "cp1252", "utf-8-sig", "tabs", "semicolons", "quoted commas", "title", "blank rows", "excel"]
)
def test_files_saved_another_way_give_the_same_statistic(way):
    flags = ["--outcome", "status", "--covariates", "age", "--group", "A*01*02,g5", "--draws", "99"]
    expected = grip_json("test", "matrix.csv", "--samples", "sheet.csv", *flags)
    # Excel would store =1+1 as a formula.
    saved_as("m.xlsx" if way == "excel" else "m.txt", MATRIX.rename(index={"=1+1": "g2"}), way)
    saved_as("s.xlsx" if way == "excel" else "s.txt", SHEET.iloc[::-1], way)
    matrix, sheet = ("m.xlsx", "s.xlsx") if way == "excel" else ("m.txt", "s.txt")
    found = grip_json("test", matrix, "--samples", sheet, *flags)
    assert found["statistic"] == pytest.approx(expected["statistic"], rel=1e-12)
    assert found["outcome"] == expected["outcome"]


def test_saved_settings_find_their_files_and_notice_a_change(monkeypatch):
    Path("results").mkdir()
    first = grip_json(*SCAN, "--max-size", "4", "--save-settings", "results/saved.json")
    monkeypatch.chdir("results")
    assert grip_json("scan", "--settings", "saved.json") == first
    assert grip_json("scan", "--settings", "saved.json", "--max-size", "5")["n_tested"] == first["n_tested"] + 1

    MATRIX.iloc[:-1].to_csv("../matrix.csv")
    assert "checksum differs" in refusal("scan", "--settings", "saved.json")
    assert grip_json("scan", "--settings", "saved.json", "--allow-changed-files")["n_features"] == 69
    Path("../sheet.csv").rename("../moved.csv")
    assert "'sheet.csv'" in refusal("scan", "--settings", "saved.json")


def test_saved_settings_and_scripts_find_their_files_in_an_archive():
    first = grip_json(*TEST, "--save-settings", "saved.json", "--script", "again.py")
    Path("broken.zip").write_bytes(b"PK\x03\x04 and no more")
    with tarfile.open("study.tar.gz", "w:gz") as archive:
        for name in ("matrix.csv", "sheet.csv"):
            archive.add(name, f"study/{name}")
            Path(name).unlink()
    assert grip_json("test", "--settings", "saved.json") == first
    assert runpy.run_path("again.py")["result"].statistic == first["statistic"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["test"], "Give a MATRIX"),
        (["test", "missing.csv"], "no file 'missing.csv'"),
        (["test", *FILES], "Say what to test"),
        ([*TEST, "--example"], "only one of"),
        ([*TEST, "--global-null"], "only one of"),
        (["test", *FILES, "--group", "g3,g999"], "no feature called 'g999'"),
        (["test", *FILES, "--sets", "sets.gmt", "--set", "plane"], "nearest name is 'plain'"),
        (["test", *FILES, "--sets", "sets.gmt", "--set", "absent"], "No member of the set"),
        (["test", *FILES, "--group-file", "sets.gmt"], "holds 5 sets"),
        ([*TEST, "--beta0", "1;2"], "--beta0 takes a number"),
        ([*TEST, "--alpha", "5"], "between 0 and 1"),
        ([*TEST, "--threshold", "2"], "choose the huber model"),
        ([*TEST, "--statistic", "basis"], "choose the additive model"),
        ([*TEST, "--statistic", "mean"], "one of 'max', 'sum'"),
        ([*TEST, "--statistic", "max,sum"], "one of 'max', 'sum'"),
        ([*TEST, "--scheme", "permutation", "--model", "huber"], "Permutation needs the linear model"),
        ([*TEST, "--scheme", "permutation", "--multipliers", "mammen"], "uses no multipliers"),
        ([*SCAN, "--max-draws", "0"], "max_draws"),
        ([*TEST, "--clusters", "cage"], "'cage'"),
        ([*TEST, "--with", "n=5"], "go with --scenario"),
        (["test", "--scenario", "model-1", "--log2"], "used as it is"),
        (["test", "--scenario", "model-1", "--group", "x1,x2,x3,x4,x5,x6"], "give --beta0"),
        (["test", "--settings", "sheet.csv"], "not a settings file"),
        (["scan", *FILES], "with --sets"),
        ([*SCAN, "--min-size", "50"], "leave no set"),
        ([*SCAN, "--fdr", "5"], "false discovery rate"),
        ([*SCAN, "--beta0", "1,2"], "single null value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_one_sentence_and_status_2(arguments, message):
    assert message in refusal(*arguments)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out nowhere/results.csv", "no folder 'nowhere'"),
        ("--report .", "it is a folder"),
        ("--out matrix.csv", "also reads or writes"),
        ("--save-settings sets.gmt", "also reads or writes"),
        ("--out same --script ./same", "also reads or writes"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_any_work(flags, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (only_line,) = grip(*SCAN, *flags.split(), status=2).output.splitlines()
    assert message in only_line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
