import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from grip_core import Bootstrap, multiplier_bootstrap, prepare_test, suggest_blocks
from grip_core.data import example_sets, load_example
from grip_core.inference.cautions import long_small_block
from grip_core.inference.resampling.dependence import first_draw
from grip_core.wording import has_kind


def series(rho, n=400, d=5, seed=0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal((n, d)), axis=0)


def result_of(values, **bootstrap):
    return multiplier_bootstrap(values, Bootstrap(99, **bootstrap), rng=0)


def test_suggested_blocks_follow_the_autocorrelation_and_the_time_column():
    found = [suggest_blocks(result_of(series(rho)).scores) for rho in (0, 0.3, 0.6, 0.95)]
    assert [one.autocorrelation for one in found] == pytest.approx([0, 0.3, 0.6, 0.95], abs=0.05)
    assert [one.dependent for one in found] == [False, True, True, True]
    assert found[0].big_block < found[1].big_block < found[2].big_block
    assert 400 // (found[3].big_block + found[3].small_block) >= 15
    time = np.random.default_rng(0).permutation(400)
    shuffled = result_of(series(0.3)[time]).scores
    assert suggest_blocks(shuffled, time).autocorrelation == pytest.approx(found[1].autocorrelation)
    assert not suggest_blocks(shuffled).dependent


def test_dependence_is_warned_of_until_the_blocks_are_long_enough():
    values = series(0.5)
    suggested = suggest_blocks(result_of(values).scores)
    assert "look dependent" in result_of(values).warnings[0]
    assert "too short" in result_of(values, big_block=2).warnings[0]
    assert result_of(values, big_block=suggested.big_block, small_block=suggested.small_block).warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("d", [1, 300])
def test_independent_scores_of_unequal_variance_rarely_look_dependent(d):
    spread = np.linspace(0.2, 3, 60)[:, None]
    assert sum(bool(result_of(spread * series(0, 60, d, seed)).warnings) for seed in range(300)) <= 5


def test_dependence_of_only_the_outcome_or_only_the_features_is_harmless():
    def dependent(of_outcome, of_features):
        return suggest_blocks(
            prepare_test(series(of_features, 200, 3), None).scores(series(of_outcome, 200, 1, 9))
        ).dependent

    assert [dependent(0.8, 0), dependent(0, 0.8), dependent(0.45, 0.45)] == [False, False, True]


def test_the_example_does_not_look_dependent():
    example = load_example()
    for group in [None, *list(example_sets().values())[::3]]:
        assert not suggest_blocks(prepare_test(example.features, group).scores(example.outcome)).dependent


@pytest.mark.parametrize("scheme", ["multiplier", "permutation"])
def test_a_small_block_longer_than_the_big_one_is_warned_of(scheme):
    data = series(0, 120, 6)
    scores = prepare_test(data[:, 1:], [0]).scores(data[:, 0])
    for big, small, warned in ((1, 2, True), (2, 2, False), (2, None, False)):
        result = scores.test(Bootstrap(99, big_block=big, small_block=small, scheme=scheme), rng=0)
        assert has_kind(result.warnings, long_small_block) == warned


def test_too_few_units_are_warned_of():
    values, rows = series(0), np.arange(400)
    assert "only 8 blocks" in result_of(values, big_block=50).warnings[0]
    assert "only 4 clusters" in result_of(values, clusters=rows % 4).warnings[0]
    assert "differ so much in size" in result_of(values, clusters=np.minimum(rows, 50)).warnings[0]
    assert result_of(values, clusters=rows % 40).warnings == ()


def test_the_check_copies_no_wide_matrix():
    scores = result_of(series(0, 100, 20_000)).scores
    tracemalloc.start()
    suggest_blocks(scores, np.arange(100)[::-1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < scores.values.nbytes / 8


def test_the_pictured_draw_is_the_tests_first():
    values = series(0.3, 103)
    result = result_of(values, big_block=4, small_block=1, time=-np.arange(103))
    drawn = first_draw(result.bootstrap, result.scores, result.seed)
    # Twenty blocks of 4 and one of 3, with a row between each two that gives both √½.
    sizes = np.array([4 + 0.5**0.5, *[4 + 2**0.5] * 19, 3 + 0.5**0.5])
    centred = values - values[::-1][np.arange(103) % 5 < 4].mean(axis=0)
    rescaled = drawn / np.sqrt(1 - sizes @ sizes / 103**2) @ centred / np.sqrt(103)
    assert np.abs(rescaled).max() == pytest.approx(result.null_distribution[0])
