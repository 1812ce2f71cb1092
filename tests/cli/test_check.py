import shlex

import numpy as np
import pytest

from tests.support.commands import grip, grip_json, refusal
from tests.support.experiments import a_swap, lanes, litters, pairs


def files(folder, features, sheet):
    features.T.rename_axis("gene").to_csv(folder / "matrix.csv")
    sheet.rename_axis("sample").to_csv(folder / "sheet.csv")
    return str(folder / "matrix.csv"), "--samples", str(folder / "sheet.csv")


@pytest.mark.parametrize(
    ("study", "kind", "flag"),
    [
        (a_swap, "label", "--relabel"),
        (pairs, "pairing", "--covariates"),
        (litters, "cluster", "--clusters"),
        (lanes, "replicates", "--add-up"),
    ],
)
def test_the_flags_that_it_prints_mend_what_it_finds(tmp_path, study, kind, flag):
    command = "check", *files(tmp_path, *study(np.random.default_rng(0))), "--design", "group"
    found = grip_json(*command)
    assert (found["format"], found["version"]) == ("grip-check", 1)
    assert [concern["kind"] for concern in found["concerns"]] == [kind]
    assert found["suspects"] == (["s0", "s5"] if kind == "label" else [])
    (line,) = (line for line in grip(*command).stdout.splitlines() if f": {flag}" in line)
    assert grip_json(*command, *shlex.split(line[line.index(flag) :]))["concerns"] == []


def test_it_needs_no_sheet_and_says_what_a_design_would_add(tmp_path):
    matrix, *_ = files(tmp_path, *a_swap(np.random.default_rng(0)))
    printed = grip("check", matrix).stdout
    assert printed.startswith("Nothing about the 6 samples needs attention.")
    assert "--design" in printed
    assert "litter" in refusal("check", matrix, "--clusters", "litter")


@pytest.mark.slow
def test_a_swap_stands_beside_the_answer_and_in_the_report(tmp_path):
    data, report = files(tmp_path, *a_swap(np.random.default_rng(0))), tmp_path / "report.html"
    printed = grip("explain", *data, "--outcome", "group", "--report", str(report)).output
    assert "Warning: Were two samples swapped?" in printed
    assert "Were two samples swapped?" in report.read_text("utf-8")
