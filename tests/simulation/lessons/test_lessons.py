import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from grip_core import InputError
from grip_core.plots.lessons_examples import running_sum_figure
from grip_core.simulation.lessons import examples
from grip_core.simulation.lessons.__main__ import save_results
from grip_core.simulation.lessons.examples import feasible_region, two_features
from grip_core.simulation.lessons.experiments import EXPERIMENTS, SET_SIZE, UNFLAGGED, shuffles
from grip_core.simulation.lessons.results import load_results, run_experiment, stored_rates

VERSION_1 = Path(__file__).with_name("results_version_1.json")


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(1, 20), st.integers(5, 30), st.integers(1, 20))
def test_the_polygon_is_the_feasible_set_and_the_solution_its_smallest_point(eta, mu, share):
    eta, mu, share = eta / 20, mu / 10, share / 20
    region, (X, target) = feasible_region(eta, mu, share), two_features()

    def excess(points):
        r = target - points @ X.T
        return np.max([np.abs(r @ X / 12).max(1) - eta, np.abs(r).max(1) - mu, 1 - share - r @ target / 12], axis=0)

    grid = np.mgrid[-1:2:0.02, -1:2:0.02].reshape(2, -1).T
    inside = grid[excess(grid) <= 0]
    assert (region.solution is None) == (len(region.feasible) == 0)
    if region.solution is None:
        assert len(inside) == 0
        return
    x, y = region.feasible.T
    assert np.abs(excess(region.feasible)).max() < 1e-9
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(len(inside) * 0.02**2, abs=0.01, rel=0.03)
    assert excess(region.solution[None]) < 1e-7
    assert np.abs(region.solution).sum() <= np.abs([*inside, *region.feasible]).sum(axis=1).min() + 1e-7


def test_the_running_sum_ends_at_the_tests_statistic():
    example = examples.one_feature(0.5)
    assert running_sum_figure(example).data[1].y[-1] == pytest.approx(example.result.statistic)


def test_the_bootstraps_threshold_runs_from_sidaks_to_the_pointwise_one():
    independent, alike = examples.maxima(0.0, 1), examples.maxima(0.99, 1)
    assert independent.settled.critical_value == pytest.approx(stats.norm.isf((1 - 0.95**0.01) / 2), abs=0.05)
    assert alike.pointwise < alike.settled.critical_value < alike.pointwise + 0.35


@pytest.mark.parametrize("draws", [1, 101, 1025])
def test_the_last_draw_shown_is_the_bootstraps_own(draws):
    found = examples.maxima(0.5, draws)
    assert len(found.drawn) == draws
    assert found.latest.max() == pytest.approx(found.drawn[-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_stored_results_are_of_todays_experiments(name):
    stored, live = stored_rates(name), run_experiment(name, 1, workers=1)
    axes = list(live.counts.columns[: -2 - len(EXPERIMENTS[name].alphas)])
    assert stored.runs == EXPERIMENTS[name].stored_runs
    assert stored.counts[axes].round(9).equals(live.counts[axes].round(9))
    assert (live.counts["rejected_0.05"] <= stored.counts["rejected_0.05"]).all()


def test_the_stored_results_bear_out_what_the_lessons_say():
    weak = stored_rates("weak-signals").at(signals=300).set_index("method")["rate"]
    assert weak["ZC (limit)"] > 0.8
    assert max(weak["GRIP"], weak["ZC"]) < 0.08
    grid = stored_rates("double-robustness").at(method="GRIP", signs="aligned").set_index(["theta", "gamma"])["rate"]
    assert max(grid[1].max(), grid[:, 1].max()) < 0.1
    assert grid[100, 100] > 0.5
    silent = stored_rates("double-robustness").at(method=UNFLAGGED, signs="aligned").set_index(["theta", "gamma"])
    assert (silent["rate"] <= grid).all()
    assert silent["rate"][100, 100] < 0.1
    assert stored_rates("blocks").at(dependence=0.9)["low"].min() > 0.05
    power = stored_rates("max-or-sum").at().pivot(index=["genes", "scheme"], columns="statistic", values="rate")
    assert (power["max"][1] > power["adaptive"][1]).all()
    assert (power["adaptive"][1] > power["sum"][1]).all()
    assert (power["max"][40] < power["adaptive"][40]).all()
    assert (power["adaptive"][40] < power["sum"][40]).all()


def test_shuffling_genes_raises_false_alarms_as_its_formula_says_and_shuffling_samples_does_not():
    rates = stored_rates("shuffling")
    of_genes = rates.at(method="genes")
    inflation = np.sqrt(1 + (SET_SIZE - 1) * of_genes["correlation"].to_numpy())
    assert of_genes["rate"].to_numpy() == pytest.approx(2 * stats.norm.sf(1.96 / inflation), abs=0.05)
    assert max(rates.at(method=method)["rate"].max() for method in ("samples", "enrichment")) < 0.07


def test_where_all_genes_move_only_explains_enrichment_holds_its_level():
    rate = stored_rates("shuffling-moving").at().set_index(["method", "correlation"])["rate"]
    assert rate["samples", 0.0] > 0.2
    assert rate["genes and association", 0.2] > 0.2
    assert stored_rates("shuffling").at(method="genes and association", correlation=0.2)["rate"].iloc[0] < 0.07
    assert rate["enrichment"].max() <= 0.08


def test_moving_genes_have_the_stated_slopes_and_the_set_is_like_the_rest():
    still, moving = shuffles(0.0, 0, 0), shuffles(0.0, 0, 0, movement=0.3)
    slopes = np.polyfit(moving.outcome, moving.genes - still.genes, 1)[0]
    assert slopes.std() == pytest.approx(0.3, rel=0.1)
    assert stats.ks_2samp(slopes[:SET_SIZE], slopes[SET_SIZE:]).pvalue > 0.01
    assert moving.p_associated < 0.01 < still.p_associated


@pytest.mark.parametrize("correlation", [0.0, 0.2])
def test_the_pictured_shuffles_are_of_the_stated_statistic(correlation):
    data = shuffles(correlation, 0, 0)
    each_gene = np.corrcoef(data.outcome, data.genes.T)[0, 1:]
    assert data.observed == pytest.approx(each_gene[:SET_SIZE].mean() - each_gene.mean())
    assert data.by_shuffling["genes"].std() == pytest.approx(each_gene.std() / np.sqrt(SET_SIZE), rel=0.15)
    assert (data.by_shuffling["samples"].std() > 2 * data.by_shuffling["genes"].std()) == (correlation > 0)


def test_a_driver_hides_behind_its_stand_ins_and_the_group_does_not():
    alone, together = (stored_rates("stand-ins").at(stand_ins=count)["rate"].to_numpy() for count in (0, 3))
    assert alone[0] > 0.9 > 0.2 > alone[-1]
    assert together.min() > 0.9


def test_as_the_drivers_multiply_susie_names_wrong_genes_and_grip_fewer_true_ones():
    rates = stored_rates("many-drivers")
    rate = rates.at().set_index(["names", "method", "drivers"])["rate"].sort_index()
    assert rate["wrong", "SuSiE", 1] < 0.08 < 0.25 < rate["wrong", "SuSiE", 100]
    assert rate["wrong", "GRIP"].max() <= 0.08
    assert rate["right", "SuSiE", 100] > rate["right", "GRIP", 100]
    with pytest.raises(InputError, match=r"kept for α = 0\.05, not 0\.01"):
        rates.at(0.01)


def test_each_of_the_four_sets_stops_at_its_own_step():
    assert (examples.three_questions(1.0, 1.0, 1) <= 0.05).sum(axis=1).tolist() == [0, 1, 2, 3]


def test_the_pictured_multipliers_bridge_the_blocks():
    series = examples.blocked_series(0.7, 10)
    drawn = series.multipliers
    assert series.bridging[:4].tolist() == [10, 11, 22, 23]
    angles = np.array([1, 2]) * np.pi / 6
    assert drawn[10:12] == pytest.approx(drawn[0] * np.cos(angles) + drawn[12] * np.sin(angles))


def test_version_1_of_the_format_is_read_and_written_and_a_newer_one_refused(tmp_path):
    results, path = load_results(VERSION_1), tmp_path / "results.json"
    row = results["blocks"].at(block=1).iloc[0]
    assert (row["rate"], row["low"], row["high"]) == pytest.approx((0.3, *stats.binomtest(3, 10).proportion_ci()))
    save_results(results, path, "a command")
    document = json.loads(path.read_text())
    assert document == json.loads(VERSION_1.read_text())
    path.write_text(json.dumps(document | {"version": 2}))
    with pytest.raises(InputError, match="upgrade"):
        load_results(path)
