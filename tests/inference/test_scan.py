import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import false_discovery_control

from grip_core import Bootstrap, InputError, grip_scan, grip_test, prepare_test
from grip_core.experiment.sets import adjust
from grip_core.inference.result import resample_scores

_rng = np.random.default_rng(0)
W = pd.DataFrame(_rng.standard_normal((60, 200)) + _rng.standard_normal((60, 1))).add_prefix("g")
W["flat"], W["twin"] = 1.0, W["g199"]
Y = 3 * W["g0"] + _rng.standard_normal(60)
SETS = {f"set {9 - k}": [f"g{j}" for j in range(4 * k, 4 * k + 3 + k)] for k in range(10)}
FEW = Bootstrap(draws=499)


def test_rows_equal_single_tests_whatever_the_order_or_the_workers():
    scan = grip_scan(Y, W, SETS, bootstrap=FEW, workers=1)
    again = grip_scan(Y, W, dict(reversed(SETS.items())), bootstrap=FEW, workers=3, rng=scan.seed)
    pd.testing.assert_frame_equal(scan.table, again.table, check_exact=True)
    for name, row in scan.table.iterrows():
        single = grip_test(Y, W, SETS[name], bootstrap=Bootstrap(row["draws"]), rng=scan.seed)
        assert (row["statistic"], row["pvalue"], row["size"]) == (single.statistic, single.pvalue, len(SETS[name]))
        assert row["top_feature"] == single.coordinates["statistic"].abs().idxmax()


@pytest.mark.parametrize(("method", "penalty"), [("bh", 1), ("by", sum(1 / k for k in range(1, 11)))])
def test_qvalues_follow_their_definition_over_the_tested_sets(method, penalty):
    table = grip_scan(Y, W, {**SETS, "absent": ["x"]}, bootstrap=FEW, fdr_method=method, rng=0).table[:10]
    raw = table["pvalue"].to_numpy() * 10 / np.arange(1, 11) * penalty
    np.testing.assert_allclose(table["qvalue"], [min(1, raw[k:].min()) for k in range(10)])


def test_sets_at_the_smallest_pvalue_get_more_draws_only_while_they_need_them():
    table = grip_scan(Y, W, SETS, bootstrap=Bootstrap(draws=49), rng=0).table
    assert table.loc["set 9", ["draws", "pvalue"]].tolist() == [499, 1 / 500]
    assert (table.loc[table["pvalue"] > 0.1, "draws"] == 49).any()
    assert grip_scan(Y, W, SETS, bootstrap=Bootstrap(draws=49), max_draws=99, rng=0).table["draws"].max() == 99


def test_sets_that_cannot_be_tested_get_a_reason_and_the_rest_go_on():
    sets = {
        "partly": ["g1", "g1", "g2", "x", "flat"],
        "absent": ["x"],
        "flat": ["flat"],
        "copied": ["g199"],
        "large": SETS["set 0"],
    }
    scan = grip_scan(Y, W, sets, max_size=5, bootstrap=FEW, rng=0)
    assert scan.members["partly"] == ("g1", "g2")
    assert scan.table["pvalue"].dropna().index.tolist() == ["partly"]
    assert "'flat'" in scan.table.loc["partly", "warnings"]
    for name, cause in {"absent": "None of", "flat": "constant", "copied": "'twin'", "large": "limits"}.items():
        assert cause in scan.table.loc[name, "reason"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sets": {"a": ["TP53"]}}, "'TP53'.*'g0'"),
        ({"min_size": 50, "max_size": 60}, "50 to 60"),
        ({"sets": {}}, "at least one set"),
        ({"beta0": [1, 2]}, "one number"),
        ({"workers": 0}, "workers"),
        ({"bootstrap": Bootstrap(big_block=60)}, "too long"),
    ],
)
def test_what_is_wrong_for_every_set_is_an_error(options, cause):
    with pytest.raises(InputError, match=cause):
        grip_scan(Y, W, **{"sets": SETS, **options})


def test_progress_counts_up_and_can_cancel():
    seen = []

    def progress(done, total):
        seen.append((done, total))
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        grip_scan(Y, W, SETS, bootstrap=FEW, workers=2, progress=progress)
    assert seen == [(done, 10) for done in range(4)]


def test_a_discovery_that_only_the_draws_hide_is_said_to_be_one():
    features = np.random.default_rng(0).standard_normal((60, 40))
    y, sets = 3 * features[:, 0] + np.random.default_rng(1).standard_normal(60), {k: [k] for k in range(40)}
    limited = grip_scan(y, features, sets, bootstrap=Bootstrap(99), fdr_method="by", max_draws=999, rng=0)
    assert limited.table.at[0, "qvalue"] > 0.05
    assert "upper bounds" in limited.table.at[0, "warnings"]
    assert limited.warnings[0].endswith("--max-draws) to 9,999.")
    enough = grip_scan(y, features, sets, bootstrap=Bootstrap(99), fdr_method="by", max_draws=9999, rng=0)
    assert enough.table.at[0, "qvalue"] <= 0.05
    assert not enough.warnings


@pytest.mark.slow
def test_the_dependence_check_allows_for_the_number_of_sets():
    rng = np.random.default_rng(0)

    def warned(features, y):
        scores = prepare_test(features, None).scores(y)
        return [bool(resample_scores(scores, Bootstrap(19), 0.05, 0, among).warnings) for among in (1, 100)]

    independent = np.array([warned(rng.standard_normal((60, 5)), rng.standard_normal(60)) for _ in range(1000)])
    assert independent[:, 0].sum() > 1 >= independent[:, 1].sum()
    series = lfilter([1], [1, -0.6], rng.standard_normal((200, 101)), axis=0)
    scan = grip_scan(series[:, 100], series[:, :100], {k: range(k, k + 5) for k in range(0, 100, 5)}, max_draws=9999)
    assert scan.table["warnings"].str.contains("look dependent").all()


@given(st.lists(st.floats(1e-6, 1), min_size=1, max_size=30), st.sampled_from(["bh", "by"]))
def test_qvalues_are_scipys_to_the_last_digit(pvalues, method):
    found = adjust(np.array([np.nan, *pvalues]), method)
    np.testing.assert_array_equal(found, [np.nan, *np.atleast_1d(false_discovery_control(pvalues, method=method))])
