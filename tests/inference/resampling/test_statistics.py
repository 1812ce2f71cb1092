import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from grip_core import Additive, Bootstrap, Huber, InputError, Tuning, grip_test, multiplier_bootstrap, prepare_test
from grip_core.inference import SCHEMES, STATISTICS
from grip_core.inference.explain.ranking import count_as_extreme
from grip_core.inference.fitting.fits import Hat
from grip_core.inference.resampling.dependence import first_draw
from grip_core.inference.resampling.multipliers import flipped_units, multiplier_batches
from grip_core.inference.resampling.nulls import ResidualNull
from grip_core.inference.resampling.statistics import best_ranks
from grip_core.solver import Columns, Programs
from tests.support.genes import correlated_genes, noise

FEATURES = correlated_genes()
Y = (FEATURES["g40"] + FEATURES["g100"] + 0.4 * FEATURES["g1"] + noise(60)).to_numpy()
AVERAGED = Tuning(averaged_refit=True)


def plain_adaptive(observed, draws):
    everything = np.vstack([observed, draws])
    smaller = np.minimum(*(stats.rankdata(-own, "max") for own in (np.abs(everything).max(1), (everything**2).sum(1))))
    return (smaller <= smaller[0]).mean()


def test_sum_and_adaptive_match_a_plain_loop():
    scores = noise(30, 300) + 0.04
    draws = np.vstack(list(multiplier_batches(Bootstrap(1500), 3, 30))) @ (scores - scores.mean(axis=0)) / 30**0.5
    observed = scores.sum(axis=0) / 30**0.5
    found = {name: multiplier_bootstrap(scores, Bootstrap(1500, statistic=name), rng=3) for name in STATISTICS}
    np.testing.assert_allclose(found["sum"].null_distribution, (draws**2).sum(axis=1))
    assert found["sum"].statistic == pytest.approx(observed @ observed)
    assert found["adaptive"].pvalue == plain_adaptive(observed, draws)
    assert found["adaptive"].coordinates.equals(found["max"].coordinates)
    assert found["sum"].critical_maximum == pytest.approx(found["max"].critical_value)


@given(st.integers(0, 999), st.integers(1, 60))
def test_the_quick_adaptive_count_equals_full_ranking_even_with_ties(seed, draws):
    maxima, sums = both = np.random.default_rng(seed).integers(0, 9, (2, 5, draws + 1)).astype(np.float32)
    expected = [(ranks <= ranks[0]).sum() for ranks in map(best_ranks, maxima, sums)]
    assert count_as_extreme(both).tolist() == expected


@settings(max_examples=60)
@given(st.integers(0, 999), st.integers(1, 99), st.sampled_from(STATISTICS), st.sampled_from(SCHEMES))
def test_the_three_ways_to_decide_agree(seed, percent, statistic, scheme):
    data, bootstrap = np.round(noise(12, 4, seed=seed)), Bootstrap(99, "rademacher", statistic=statistic, scheme=scheme)
    result = grip_test(data[:, 0], data[:, 1:], None, bootstrap=bootstrap, alpha=percent / 100, rng=seed)
    assert result.reject == (result.pvalue <= result.alpha) == (result.statistic > result.critical_value)


def plain_hat(prepared, scores):
    """The mean of five hat matrices, each from a solve of its own."""
    nuisance, record = prepared._scorer.nuisance, scores.fits[0].records[0]
    target, hats = nuisance.project(Y[None]), []
    for multiple in (0.6, 0.7, 0.8, 0.9, 1):
        program, scale = Programs(Columns(nuisance.columns.values), target), record["noise_scale"]
        program.solve(np.arange(1), multiple * record["eta"] * scale, 0.05 * (target**2).mean(), record["mu"] * scale)
        support = nuisance.columns.values[program.coefficients(0)[0]].T
        hats.append(support @ np.linalg.pinv(support))
    return np.mean(hats, axis=0), target[0], nuisance.dof


def test_permutation_with_the_averaged_refit_matches_dense_formulas():
    prepared = prepare_test(FEATURES, range(8), tuning=AVERAGED)
    scores = prepared.scores(Y)
    H, G, f = plain_hat(prepared, scores)
    e, U = G - H @ G, scores.feature_residuals
    V = U - H @ U
    scale = np.sqrt((V**2).mean(axis=0) * (e**2).mean() * 60)
    observed = np.sqrt((f - 2 * np.trace(H) + np.trace(H @ H)) / 60) * (e @ U) / scale
    permuted = np.hstack(list(ResidualNull(observed, V.T, e[None]).batches(999, 5)))[0]
    np.testing.assert_allclose(np.sort(permuted, axis=1), np.tile(np.sort(e), (999, 1)))
    result = scores.test(Bootstrap(999, statistic="adaptive", scheme="permutation"), rng=5)
    assert np.linalg.eigvalsh(H - H @ H).max() > 0.1
    np.testing.assert_allclose(scores.outcome_residual, e, atol=1e-9)
    np.testing.assert_allclose(result.coordinates["statistic"], observed)
    assert result.pvalue == plain_adaptive(observed, permuted @ V / scale)


def test_one_permuted_feature_gives_pearsons_test():
    x = noise(80, 1)
    y = 0.2 * x[:, 0] + noise(80, seed=2)
    result = grip_test(y, x, None, bootstrap=Bootstrap(49_999, scheme="permutation"), rng=0)
    assert result.pvalue == pytest.approx(stats.pearsonr(x[:, 0], y).pvalue, abs=0.01)


def test_the_variance_that_units_keep_matches_dense_algebra():
    basis, units = np.linalg.qr(noise(30, 2))[0], np.arange(30) % 7
    columns, rows = (values - values @ basis @ basis.T for values in (noise(4, 30, seed=2), noise(3, 30, seed=3)))
    H = sum(columns[own].T @ np.linalg.pinv(columns[own].T) for own in ([0, 1], [1, 2, 3])) / 2
    rest = np.eye(30) - basis @ basis.T - H
    expected = sum((((rows * (units == unit)) @ rest) ** 2).sum(axis=1) for unit in range(7)) / (rows**2).sum(axis=1)
    hat = Hat(basis, columns, [np.array([0, 1]), np.array([1, 2, 3])])
    np.testing.assert_allclose(hat.kept_shares(rows, units), expected)
    assert hat.dof == pytest.approx(np.trace(rest @ rest))


@pytest.mark.slow
def test_flips_hold_the_level_where_permutation_fails_on_clusters():
    labels, rng = np.repeat(np.arange(20), 4), np.random.default_rng(0)
    features, outcomes = (rng.standard_normal((20, k))[labels] + rng.standard_normal((80, k)) / 2 for k in (6, 300))
    scores = [prepare_test(features, None).scores(y) for y in outcomes.T]
    flips, plain = (Bootstrap(99, clusters=own, statistic="adaptive", scheme="permutation") for own in (labels, None))
    assert np.mean([one.test(flips, rng=run).reject for run, one in enumerate(scores)]) <= 0.08
    assert np.mean([one.test(plain, rng=0).reject for one in scores[:60]]) > 0.3
    signs = first_draw(flips, scores[0], 0).reshape(20, 4)
    assert set(signs.ravel()) == {-1, 1}
    assert (signs == signs[:, :1]).all()


def test_the_sum_counts_each_basis_term_once():
    features = noise(60, 5)
    features[:, 1] = features[:, 1] > 0
    result = grip_test(Y, features, [0, 1], model=Additive(), bootstrap=Bootstrap(20_000, statistic="sum"), rng=0)
    assert result.null_distribution.mean() == pytest.approx(result.scores.values.var(axis=0).sum(), rel=0.03)


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("Permutation needs the linear", lambda: {"model": Huber(), "bootstrap": Bootstrap(scheme="permutation")}),
        ("linear model only", lambda: {"model": Huber(), "tuning": AVERAGED}),
        ("a kind of refit", lambda: {"tuning": Tuning(refit=False, averaged_refit=True)}),
        ("statistic must be", lambda: {"bootstrap": Bootstrap(statistic="mean")}),
        ("scheme must be", lambda: {"bootstrap": Bootstrap(scheme="rotation")}),
    ],
)
def test_what_does_not_exist_is_refused(cause, options):
    with pytest.raises(InputError, match=cause):
        grip_test(Y, FEATURES, [0], **options())


def test_the_share_within_blocks_matches_a_dense_covariance():
    time, rows, e = np.random.default_rng(0).permutation(40), noise(3, 40).cumsum(axis=1), noise(40, seed=2).cumsum()
    lags = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    covariance = np.where(lags <= 4, np.correlate(e, e, "full")[39:][lags], 0)
    within = covariance * np.equal.outer(np.arange(40) // 8, np.arange(40) // 8)
    expected = [(row @ within @ row) / (row @ covariance @ row) for row in rows]
    flips = flipped_units(Bootstrap(big_block=6, small_block=2, time=time), pd.RangeIndex(40))
    np.testing.assert_allclose(flips.within_shares(rows[:, time], e[time]), np.minimum(expected, 1))
