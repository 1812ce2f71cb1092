import numpy as np
import pandas as pd
import pytest

from grip_core.inference import Bootstrap, Tuning, grip_test, multiplier_bootstrap
from grip_core.plots.result import departures, feature_figure, null_distribution_figure
from grip_core.plots.tuning import binding, tuning_path_figure


def result_with(d, draws=999):
    scores = np.random.default_rng(1).standard_normal((50, d))
    scores[:, :2] += [1.0, -1.0]
    return multiplier_bootstrap(pd.DataFrame(scores).add_prefix("<i>"), Bootstrap(draws), rng=0)


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_the_critical_lines_cut_off_their_share_of_the_draws():
    result = result_with(5)
    drawn = traces(null_distribution_figure(result))
    assert sum(drawn["By chance alone"].y) == pytest.approx(1)
    assert drawn[f"Observed: {result.statistic:.2f}"].x[0] == result.statistic
    for percent in (10, 5, 1):
        beyond = np.mean(result.null_distribution > drawn[f"{percent}% critical value"].x[0])
        assert beyond == pytest.approx(percent / 100, abs=0.002)


def test_a_level_that_the_draws_cannot_reach_is_not_drawn():
    result = result_with(5, draws=15)
    assert [label.text for label in null_distribution_figure(result).layout.annotations] == ["10%"]
    assert list(traces(feature_figure(result))) == ["Inside"]


@pytest.mark.parametrize("d", [5, 2000])
def test_every_feature_is_drawn_once_on_its_side_of_the_band(d):
    figure = feature_figure(result_with(d))
    drawn = traces(figure)
    assert sorted(drawn["Outside"].text) == ["&lt;i&gt;0", "&lt;i&gt;1"]
    assert len(set(drawn["Inside"].text)) == d - 2
    assert "<i>" not in figure.to_json().replace("\\u003c", "<").replace("\\u003e", ">")
    assert figure.layout.height <= 400


@pytest.mark.parametrize("statistic", ["sum", "adaptive"])
def test_another_statistic_keeps_the_maximums_band_and_takes_no_pin_of_another_kind(statistic):
    usual = result_with(5)
    other = usual.scores.test(Bootstrap(999, statistic=statistic), rng=0)
    assert traces(feature_figure(other))["95% band"].x == pytest.approx(traces(feature_figure(usual))["95% band"].x)
    assert "Pinned draws" not in traces(null_distribution_figure(other, usual))
    drawn = traces(null_distribution_figure(other, other))
    assert drawn["Pinned draws"].y[1:-1:2] == pytest.approx(drawn["By chance alone"].y)


def test_a_huge_group_is_thinned_but_keeps_its_leaders():
    drawn = traces(feature_figure(result_with(30_000, draws=99)))
    assert {"&lt;i&gt;0", "&lt;i&gt;1"} <= set(drawn["Outside"].text)
    assert 2000 < len(drawn["Inside"].text) < 8000


def test_the_truth_is_the_departure_from_the_null_in_the_groups_order():
    truth = pd.Series({"a": 0.1 + 0.2, "b": 2.0, "c": 9.0})
    assert departures(truth, ["b", "a"], (0.5, 0.3)).tolist() == [1.5, 0.0]


def test_values_with_no_fit_are_marked_on_the_path():
    path = pd.DataFrame({"value": [0.1, 0.2, 0.3], "pvalue": [np.nan, 0.5, 0.01]})
    assert list(traces(tuning_path_figure(path, "mu_gamma", 0.05))["No fit"].x) == [0.1]


@pytest.mark.parametrize("field", ["eta_gamma", "eta_theta", "mu_gamma", "mu_theta", "lambda_gamma", "lambda_theta"])
def test_a_constraint_starts_to_bind_where_the_page_says(field):
    rng = np.random.default_rng(2)
    features = rng.standard_normal((80, 100)) + np.repeat(rng.standard_normal((80, 25)), 4, axis=1)
    y = 2 * features[:, 50] + rng.standard_normal(80)

    def found(**tuning):
        result = grip_test(y, features, [0, 4], tuning=Tuning(factors=0, **tuning), bootstrap=Bootstrap(9), rng=0)
        return binding(result.diagnostics, field)

    start = found().binds_below
    assert found(**{field: start * 1.02}).binds_in == 0
    assert found(**{field: start * 0.97}).binds_in > 0


@pytest.mark.parametrize(("alpha", "percent"), [(0.2, "20%"), (0.025, "2.5%"), (0.05, "5%")])
def test_the_critical_value_of_the_chosen_level_is_the_solid_line(alpha, percent):
    result = result_with(5).with_alpha(alpha)
    line = traces(null_distribution_figure(result))[f"{percent} critical value"]
    assert (line.x[0], line.line.dash) == (result.critical_value, "solid")
