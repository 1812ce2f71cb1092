"""Simulated rates of false genes and sets. Each bound is 5% and three standard errors of its runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from grip_core import Comparison, grip_compare

pytestmark = pytest.mark.slow
SETS = {number: range(40 * number, 40 * number + 40) for number in range(10)}
CASES = Comparison("case", True, False)


def compare(values, is_case, sets=None, **covariates):
    samples = pd.DataFrame({"case": is_case, **covariates})
    return grip_compare(values, samples, sets, "case", list(covariates), [CASES])[CASES]


def modules(rng, count):
    """800 genes, of which each set's move together."""
    shared = np.repeat(rng.normal(size=(count, 20)), 40, axis=1)
    return rng.normal(size=(count, 800)) + 0.7 * shared * (np.arange(800) < 400)


@pytest.mark.parametrize(("cases", "controls", "effects", "noisier"), [(10, 10, 1.0, 1), (3, 9, 0.0, 2.5)])
def test_no_set_is_confirmed_when_other_genes_move_or_a_cell_is_noisier(cases, controls, effects, noisier):
    rng, is_case, statuses = np.random.default_rng(0), np.arange(cases + controls) < cases, []
    for _ in range(100):
        values = modules(rng, len(is_case)) * np.where(is_case, noisier, 1)[:, None]
        values += np.outer(is_case, rng.normal(0, effects, 800))
        statuses.append(set(compare(values, is_case, SETS).table["status"]))
    assert np.mean(["stands out" in one for one in statuses]) > 0.4
    assert np.mean(["enriched" in one for one in statuses]) <= 0.115


def test_where_genes_don_t_move_the_samples_test_is_student_s_of_the_set_s_score():
    rng, is_case = np.random.default_rng(0), np.arange(10) < 5
    values = rng.normal(size=(10, 800))
    values[:, :40] += 2 * rng.normal(size=(10, 1)) + 2 * is_case[:, None]
    found = compare(values, is_case, {"a": range(40)})
    scores = found.sample_scores["a"]
    expected = stats.ttest_ind(scores[is_case], scores[~is_case]).pvalue
    assert found.table.at["a", "p_enriched"] == pytest.approx(expected, rel=0.1)


def test_low_counts_get_no_more_false_genes_than_high_ones():
    rng = np.random.default_rng(0)
    means = np.sort(np.exp(rng.uniform(2, 9, 20_000)))
    values = np.log2(rng.poisson(means * rng.gamma(100, 0.01, (6, len(means)))) + 0.5)
    is_false = compare(values, np.arange(6) < 3).genes["p"].sort_index().to_numpy() < 0.01
    assert all(0.004 < fifth.mean() < 0.016 for fifth in np.split(is_false, 5))


def spreads_differ_by_batch(rng):
    batch = np.arange(120) < 30
    values = rng.normal(size=(120, 600)) * np.exp(np.outer(batch, rng.normal(0, 0.6, 600)))
    return compare(values, np.isin(np.arange(120), [*range(15), 40, 50]), batch=batch)


def mostly_zeros(rng):
    return compare(rng.exponential(size=(40, 600)) * (rng.random((40, 600)) < 0.1), np.arange(40) < 5)


@pytest.mark.parametrize("study", [spreads_differ_by_batch, mostly_zeros])
def test_noise_gives_no_gene(study):
    rng = np.random.default_rng(0)
    assert np.mean([study(rng).genes["q"].min() <= 0.05 for _ in range(100)]) <= 0.115
