"""Preparing counts, against edgeR and the binomial distribution; noticing them; and the doubts about a matrix."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from grip_core import Bootstrap, grip_explain, grip_test
from grip_core.data import Preparation, ReadOptions, load_dataset, prepare_counts, quality
from grip_core.data.counts import _is_central, take_logs, tmm_factors
from grip_core.data.quality import repeated_features
from grip_core.errors import InputError
from grip_core.experiment.scale import RawCountsWarning, find_scale, raw_counts

EDGER = Path(__file__).parent / "edger"
WHOLE, STORED = (pd.read_csv(EDGER / name, index_col=0) for name in ("counts.csv", "results.csv"))
PLACES = np.arange(1, WHOLE.size + 1).reshape(WHOLE.shape, order="F")
GROUP = ["a"] * 12 + ["b"] * 14
CLASSES = np.arange(60) % 2


def loaded(values, outcome=CLASSES, **preparation):
    values = np.asarray(values)
    samples = [f"s{place}" for place in range(values.shape[1])]
    matrix = pd.DataFrame(values, [f"g{row}" for row in range(len(values))], samples)
    sheet = pd.DataFrame({"y": outcome}, samples)
    return load_dataset(matrix, sheet, options=ReadOptions(outcome="y"), preparation=Preparation(**preparation))


def means(rng, genes=2000, level=3.5):
    """Each gene's expected count in 60 samples of uneven depth."""
    return rng.lognormal(level, 2, (genes, 1)) * rng.gamma(10, 0.1, (genes, 60)) * rng.lognormal(0, 0.2, 60)


def estimate(rng, counts):
    return counts * rng.uniform(0.9, 1.1, counts.shape)


def concerns(dataset):
    """Those that are among the data's warnings, by kind."""
    found = [warning.values["concern"] for warning in dataset.check.warnings if warning in dataset.warnings]
    return {concern.kind: concern for concern in found}


def doubts(dataset):
    return {warning.kind: warning.values for warning in dataset.warnings}


@pytest.mark.parametrize(("name", "values"), [("whole", WHOLE), ("estimated", WHOLE * (1 + np.sin(PLACES) / 10))])
def test_the_filter_and_the_factors_are_edgers(name, values):
    dataset = loaded(values, GROUP, transform="counts")
    features, in_memory = prepare_counts(values.T, GROUP)
    for done in (dataset.normalisation, in_memory):
        np.testing.assert_allclose(done.library_sizes, STORED[f"{name}.lib.size"], rtol=1e-12)
        np.testing.assert_allclose(done.factors, STORED[f"{name}.norm.factors"], rtol=1e-9)
        assert sorted([*done.dropped, *features]) == sorted(WHOLE.index)
    np.testing.assert_allclose(dataset.features, features)


@pytest.mark.parametrize(("name", "values"), [("unfiltered", WHOLE), ("sparse", WHOLE * (PLACES % 7 == 0))])
def test_factors_are_edgers_with_ties_and_zeros(name, values):
    counts = values.to_numpy(float)
    np.testing.assert_allclose(tmm_factors(counts, counts.sum(axis=0)), STORED[name], rtol=1e-9)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 20_000), st.floats(0.01, 1))
def test_a_logarithm_is_the_mean_over_binomial_thinning(count, share):
    values, left = np.array([[count], [10.0**6]]), np.arange(count + 1)
    take_logs(values, np.array([1e6 / share]), 1e6)
    assert values[0, 0] == pytest.approx(binom.pmf(left, count, share) @ np.log2(left + 1), abs=2e-4)


def test_which_sample_has_which_class_changes_nothing():
    shuffled = np.random.default_rng(0).permutation(GROUP)
    first, second = (loaded(WHOLE, classes, transform="counts").features for classes in (GROUP, shuffled))
    pd.testing.assert_frame_equal(first, second)


def test_a_gene_of_one_small_class_is_kept_unless_the_filter_is_ones_own():
    counts, rare = np.random.default_rng(0).poisson(means(np.random.default_rng(1), 200)), np.arange(60) < 4
    counts[0] = 500 * rare
    assert "g0" in loaded(counts, np.where(rare, "mutant", "other"), transform="counts").features
    assert "g0" in loaded(counts, np.arange(60.0), transform="counts").normalisation.dropped
    own = loaded(counts, np.arange(60.0), transform="counts", min_expression=1, min_expressed_share=0.05)
    assert "g0" in own.features
    assert (own.normalisation.min_cpm, own.normalisation.min_samples) == (1, 3)


def test_missing_counts_and_an_empty_library():
    counts = WHOLE.to_numpy(float, copy=True)
    counts[::9, 3], counts[:, 5] = np.nan, 0
    dataset = loaded(counts, GROUP, transform="counts")
    assert np.isfinite(dataset.features).all(axis=None)
    assert dataset.normalisation.factors.index.tolist() == dataset.features.index.tolist()
    assert list(dataset.reading.left_out) == ["s5"]


@pytest.mark.parametrize(
    ("table", "outcome", "message"),
    [
        (-WHOLE.T, None, "negative"),
        (WHOLE, GROUP, "which are the rows"),
        (WHOLE.T.assign(g0="many"), None, "table of numbers"),
        (WHOLE.T.assign(g0=np.nan), None, "missing"),
        (WHOLE.assign(s3=0).T, GROUP, "'s3' have no counts"),
        (WHOLE.T / 1e6, None, "No feature remains"),
    ],
)
def test_what_cannot_be_counts_is_refused(table, outcome, message):
    with pytest.raises(InputError, match=message):
        prepare_counts(table, outcome)


def abundant_genes_triple(rng):
    expected = means(rng)
    abundant = np.argsort(-expected.mean(axis=1))[:20]
    expected[abundant] *= 1 + 2 * CLASSES
    return rng.poisson(expected), abundant


def one_class_is_deeper(rng):
    return estimate(rng, rng.poisson(means(rng) * (1 + 2 * CLASSES))), []


def sets_passing(dataset, changed, rng):
    unchanged = dataset.features.columns.difference([f"g{row}" for row in changed])
    sets = {f"set {number}": rng.choice(unchanged, 25, replace=False) for number in range(40)}
    found = grip_explain(dataset.outcome, dataset.features, sets, bootstrap=Bootstrap(999), rng=0, workers=1)
    return (found.table["q_alone"] <= 0.05).sum()


@pytest.mark.slow
@pytest.mark.parametrize(("study", "naive"), [(abundant_genes_triple, "log-cpm"), (one_class_is_deeper, "log2")])
def test_unchanged_sets_do_not_pass_the_first_step(study, naive):
    rng = np.random.default_rng(0)
    counts, changed = study(rng)
    assert sets_passing(loaded(counts, transform="counts"), changed, rng) <= 2
    assert sets_passing(loaded(counts, transform=naive), changed, rng) >= 30


def test_low_genes_do_not_follow_the_depth():
    counts = one_class_is_deeper(np.random.default_rng(0))[0]
    counts[0] = 0.0
    counts[0, :30] = 300 * (1 + 2 * CLASSES[:30])  # on in half of each class
    ours = loaded(counts, transform="counts").features
    plain = loaded(counts, transform="log-cpm").features[ours.columns]
    low = ours.mean().nsmallest(400).index

    def shift(features):
        return (features[low][CLASSES == 1].mean() - features[low][CLASSES == 0].mean()).mean()

    assert abs(shift(ours)) < 0.03 < shift(plain)
    assert ours["g0"].iloc[30:].nunique() == 1


def matrices():
    rng = np.random.default_rng(0)
    counts = rng.poisson(means(rng, level=4)).astype(float)
    per_length = counts / rng.lognormal(0.7, 0.6, (len(counts), 1))
    array = 2 ** (rng.normal(6, 2, (len(counts), 1)) + rng.normal(0, 0.5, counts.shape))
    shared = np.where(rng.random((len(counts), 1)) < 0.4, rng.gamma(counts + 1e-9), counts).round(2)
    yield from (("counts", values) for values in (counts, counts[counts.mean(axis=1) > 50], estimate(rng, counts)))
    yield "counts", shared  # as RSEM writes them
    yield "counts", estimate(rng, counts * (1 + 2 * CLASSES))[counts.mean(axis=1) > 20]
    yield "intensities", np.tile(array, (2, 1)).round() + 1  # a whole genome, with even totals
    yield "intensities", per_length / per_length.sum(axis=0) * 1e6  # TPM
    yield "intensities", (per_length / 25).round(2)  # FPKM
    yield "intensities", counts / counts.sum(axis=0) * 1e6
    yield from (("intensities", values) for values in (array, array.round(1), (array + 80).round(), array - 30))
    yield "intensities", np.maximum(array, 10)
    yield "intensities", np.maximum(array + rng.normal(0, 30, array.shape) - 30, 0)  # floored at 0
    yield "intensities", (array * 1e5).round() * (rng.random(array.shape) < 0.7)  # a mass spectrometer's
    yield from ((None, values) for values in (np.log2(counts + 1), counts % 3, counts.argsort(axis=0) + 1.0))


@pytest.mark.parametrize(("scale", "values"), list(matrices()))
def test_counts_are_told_from_other_values(scale, values):
    assert find_scale(values) == scale


def test_python_is_warned_of_raw_counts_and_told_the_option():
    counts = one_class_is_deeper(np.random.default_rng(0))[0][:300]
    assert raw_counts in doubts(loaded(counts))
    assert raw_counts in doubts(loaded(counts, transform="log2"))
    with pytest.warns(RawCountsWarning, match='transform="counts"'):
        grip_test(CLASSES, counts[counts.std(axis=1) > 0].T, [0], bootstrap=Bootstrap(99))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RawCountsWarning)
        grip_test(CLASSES, prepare_counts(counts.T)[0].to_numpy(), [0], bootstrap=Bootstrap(99))


@pytest.mark.slow
def test_depth_that_goes_with_the_outcome_is_pointed_out():
    rng = np.random.default_rng(0)
    counts = one_class_is_deeper(rng)[0]
    for transform in ("counts", "log-cpm", "log2", "none"):
        found = concerns(loaded(counts, transform=transform))["depth"]
        assert found.evidence == {"fold": pytest.approx(3, rel=0.15), "is_corrected": transform == "counts"}
    assert "depth" in concerns(loaded(counts, CLASSES + rng.normal(0, 0.3, 60), transform="counts"))
    assert loaded(counts, np.arange(60) // 30, transform="counts").warnings == ()
    assert loaded(abundant_genes_triple(rng)[0], transform="counts").warnings == ()


def test_odd_samples_are_named_but_a_small_class_is_not():
    rng = np.random.default_rng(0)
    expected = means(rng)
    expected[:, :4] *= rng.lognormal(0, 1, (len(expected), 1))
    expected[:, 10] = rng.permutation(expected[:, 10])
    expected[:, 20] /= 100
    found = concerns(loaded(rng.poisson(expected), transform="counts"))
    assert {kind: concern.samples for kind, concern in found.items()} == {"outlier": ("s10",), "shallow": ("s20",)}


def test_counts_that_tmm_does_not_suit():
    assert quality.few_genes in doubts(loaded(WHOLE[:40], GROUP, transform="counts"))
    assert quality.shares_not_counts in doubts(loaded(WHOLE / WHOLE.sum() * 1e6, GROUP, transform="counts"))


def test_a_rounded_microarray_is_not_surely_counts():
    rng = np.random.default_rng(0)
    counts = rng.poisson(means(rng, level=4))[:500].astype(float)
    array = (2 ** (rng.normal(7, 2, (500, 1)) + rng.normal(0, 0.5, counts.shape))).round() + 1
    uneven = (counts * (1 + CLASSES))[counts.min(axis=1) > 5]
    readings = [loaded(values).reading for values in (counts, uneven, array)]
    assert [reading.scale for reading in readings] == ["counts"] * 3
    assert [reading.surely_counts for reading in readings] == [True, True, False]


def test_features_that_repeat_others_are_pointed_out():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100, len(CLASSES)))
    (warning,) = loaded(np.vstack([values, values[:40]])).warnings
    assert (warning.kind, warning.values["repeats"], warning.values["varying"]) == (repeated_features, 40, 140)
    genotypes, sparse = rng.binomial(2, 0.3, values.shape), rng.poisson(0.05, (2000, len(CLASSES)))
    for usual in (np.vstack([values, values[:12]]), np.tile(genotypes, (3, 1)), sparse):
        assert repeated_features not in doubts(loaded(usual.astype(float)))


@pytest.mark.parametrize("trim", [0.05, 0.3])
def test_trimming_keeps_the_ties_that_their_mean_ranks_would(trim):
    rng = np.random.default_rng(0)
    for size in range(1, 120):
        values = rng.integers(0, rng.integers(1, 12), size).astype(float)
        ranks, cut = pd.Series(values).rank(), np.floor(size * trim)
        assert _is_central(values, trim).tolist() == ranks.between(cut + 1, size - cut).tolist()
