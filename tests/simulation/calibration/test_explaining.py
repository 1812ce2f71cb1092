import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from grip_core import Bootstrap, InputError, Tuning, grip_explain
from grip_core.cli import app
from grip_core.inference.explain.regression import PreparedMatrix, WeightedFeatures
from grip_core.plots.calibration import calibration_figure, power_figure, steps_figure
from grip_core.simulation.calibration import SIGNALS, OutcomeSimulator, calibrate_explain
from grip_core.simulation.calibration.plans import plan_explain

RNG = np.random.default_rng(0)
PATTERN = RNG.standard_normal(50)
FEATURES = RNG.standard_normal((50, 14)) + PATTERN[:, None]
Y = FEATURES[:, 0] + RNG.standard_normal(50)
QUICK = {"runs": 20, "bootstrap": Bootstrap(99), "rng": 1}


@pytest.fixture(scope="module")
def check():
    return calibrate_explain(Y, FEATURES, [0, 1], **QUICK, workers=2)


def explained(y, rng):
    return grip_explain(y, FEATURES, {"set": [0, 1], "another": [2, 3]}, draws=99, rng=rng).table.loc["set"]


@pytest.mark.slow
def test_what_is_checked_is_what_explain_answers(check):
    assert list(check.own_pvalues.values()) == explained(Y, 1)[["p_alone", "p_factors", "p_others"]].tolist()
    draws, outcome = (np.random.default_rng(np.random.SeedSequence(1, spawn_key=(part, 3))) for part in (0, 5))
    y = OutcomeSimulator(FEATURES, [0, 1], family=check.family).null_outcome("neighbours", outcome)
    assert check.pvalues.loc[3, "neighbours"] == explained(y, draws)["p_others"]


def test_each_step_is_judged_under_its_own_null(check):
    assert (list(check.table.index), list(check.steps.index)) == (list(SIGNALS), ["alone", "factors"])
    assert check.steps["rejections"].max() <= 4
    # Right answers to the first question, which must not count against it.
    assert check.table.loc["neighbours_20", "passed_alone"] > 0.9
    assert (check.power["power_alone"] >= check.power["power"]).all()
    assert all(figure(check).data for figure in (calibration_figure, power_figure, steps_figure))


@pytest.mark.slow
def test_an_earlier_step_that_fails_spoils_the_verdict(check):
    broken = replace(check, steps=check.steps.assign(above_alpha=[False, True], unflagged_above_alpha=[False, True]))
    assert (check.status, broken.status, broken.flag_protects) == ("unclear", "too_high", False)
    assert "at the second step" in broken.verdict


def test_a_set_that_the_last_step_cannot_test_is_refused():
    with pytest.raises(InputError, match=r"nothing to check.*repeated exactly"):
        calibrate_explain(Y, np.column_stack([FEATURES, FEATURES[:, 0]]), [0], **QUICK)


@pytest.mark.slow
def test_the_command_checks_explain_and_refuses_another_model(tmp_path):
    table = pd.DataFrame(FEATURES[:24, :3], columns=list("abc")).assign(y=Y[:24])
    table.rename(index="s{}".format).to_csv(path := tmp_path / "data.csv", index_label="sample")
    flags = ["calibrate", str(path), "--outcome=y", "--group=a", "--explain", "--runs=20", "--draws=99", "--alpha=0.1"]
    found = json.loads(CliRunner().invoke(app, [*flags, "--json", "--report", str(tmp_path / "r.html")]).stdout)
    assert (found["format"], found["alpha"], found["draws"]) == ("grip-explain-calibration", 0.1, 99)
    assert (found["pvalue"], found["steps"][0]["step"]) == (found["pvalues"]["others"], "alone")
    assert found["method"]["statistic"] == "adaptive"
    assert "the first step found the set" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "--model has no use" in CliRunner().invoke(app, [*flags, "--model=huber"]).stderr


def test_with_covariates_the_simulated_patterns_are_those_that_explain_takes_out():
    batch = np.arange(50) % 2
    features = FEATURES + 3 * batch[:, None] * np.random.default_rng(1).standard_normal(FEATURES.shape)
    tuning = Tuning(factors=1)
    plan = plan_explain(
        Y, features, [0, 1], covariates=batch, tuning=tuning, bootstrap=Bootstrap(99), alpha=0.05, rng=1
    )
    matrix = PreparedMatrix(WeightedFeatures(features, batch), tuning)
    weighted = matrix.with_outcome(plan.trial.patterns[:, 0]).weighted
    assert np.linalg.norm(matrix.nuisance.project(weighted)) < 1e-8 * np.linalg.norm(weighted)
