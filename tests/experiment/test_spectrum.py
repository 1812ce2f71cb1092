import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core import Bootstrap, Tuning, grip_scan, grip_test
from grip_core.experiment import spectrum
from grip_core.experiment.spectrum import Downdated, Eigen, Tridiagonal
from grip_core.inference import scan
from tests.support.genes import correlated_genes, noise


def columns_with_factors(m, n, seed):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, n)) + rng.standard_normal((m, 4)) * [2, 1, 0.5, 0.3] @ rng.standard_normal((4, n))


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(30, 90), st.integers(1, 20))
def test_each_decomposition_agrees_with_dense_algebra(seed, m, d):
    whole, z, shifts = columns_with_factors(m, 40, seed), noise(40, seed=seed), np.array([0.5, 30.0])
    gram, shape = whole[d:].T @ whole[d:], (40, m - d)
    values, vectors = np.linalg.eigh(gram)
    singular, ratio = np.linalg.svd(whole[d:], compute_uv=False), min(shape) / max(shape)
    count = (singular > (0.56 * ratio**3 - 0.95 * ratio**2 + 1.82 * ratio + 1.43) * np.median(singular)).sum()
    shifted = [np.eye(40) + gram / shift for shift in shifts]
    base = Eigen.of_columns(whole)
    for found in (Tridiagonal(gram.copy()), Downdated(base, whole[:d] @ base.vectors), base.without(whole[:d])):
        assert found.count_factors(shape, 40) == count
        strengths, factors = found.leading(3)
        np.testing.assert_allclose(strengths, values[:-4:-1])
        np.testing.assert_allclose(np.abs((factors * vectors[:, :-4:-1]).sum(axis=0)), 1)
        determinants, forms = found.likelihood_terms(z, shifts)
        np.testing.assert_allclose(determinants, [np.linalg.slogdet(one)[1] for one in shifted])
        np.testing.assert_allclose(forms, [z @ np.linalg.solve(one, z) for one in shifted])
        np.testing.assert_allclose(found.ridge_residual(z, 30.0), np.linalg.solve(shifted[1], z), atol=1e-9)


def test_a_repeated_eigenvalue_is_not_passed_over():
    whole = Eigen(np.array([9.0, 9, 9, 5, *np.linspace(2, 1, 60)]), np.eye(64))
    np.testing.assert_allclose(Downdated(whole, np.eye(64)[-1:] / 2).leading(3)[0], 9)


@pytest.mark.parametrize("shape", [(100, 240), (150, 96)], ids=["wide", "tall"])
@pytest.mark.parametrize("tuning", [Tuning(), Tuning(factors=7)])
def test_the_ways_for_large_matrices_change_no_number(shape, tuning, monkeypatch):
    features, options = correlated_genes(*shape), {"bootstrap": Bootstrap(199), "rng": 0, "tuning": tuning}
    y, sets = features["g7"] + noise(shape[0]), {"a": [0, 1, 7], "b": list(range(20, 60)), "c": [90]}
    expected = {name: grip_test(y, features, members, **options) for name, members in sets.items()}
    monkeypatch.setattr(spectrum, "LARGE", 10)
    monkeypatch.setattr(scan, "LARGE", 10)
    table = grip_scan(y, features, sets, max_draws=199, **options).table
    for name, small in expected.items():
        large = grip_test(y, features, sets[name], **options)
        assert table.at[name, "pvalue"] == large.pvalue == small.pvalue
        assert table.at[name, "shared_drivers"] == small.shared_drivers
        assert [table.at[name, "statistic"], large.statistic] == pytest.approx([small.statistic] * 2, rel=1e-9)
        assert large.scores.drivers.statistic == pytest.approx(small.scores.drivers.statistic, rel=1e-6)
