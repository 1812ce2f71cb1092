import numpy as np
import pandas as pd
import pytest
from scipy import stats

from grip_core import Bootstrap, InputError, Survival, grip_enrich, grip_explain
from grip_core.inference.explain import markers
from tests.support.genes import correlated_genes, noise


def shifted(n=30, p=600, seed=0, **shifts):
    """Independent genes, and two classes. `shifts` moves runs of 30 genes in the second: run0=1 is the first run."""
    features, y = noise(n, p, seed=seed), np.arange(n) % 2
    for name, shift in shifts.items():
        start = 30 * int(name.removeprefix("run"))
        features[y == 1, start : start + 30] += shift
    return np.array(["control", "treated"])[y], features


RUNS = {f"run{number}": range(30 * number, 30 * number + 30) for number in range(12)}


def test_it_says_what_is_up_and_down_and_explain_says_the_same():
    y, features = shifted(run0=1.0, run1=-0.8)
    sets = RUNS | {"most of run0": range(24), "absent": [9999]}
    moved = grip_enrich(y, features, sets, rng=0)
    assert moved.themes == {"run0": ("run0", "most of run0"), "run1": ("run1",)}
    assert moved.table["direction"].loc[["run0", "run1"]].tolist() == ["higher in treated", "higher in control"]
    assert moved.table["enrichment"].dropna().abs().is_monotonic_decreasing
    assert moved.table.iloc[-1][["status", "leading_genes"]].tolist() == ["", ()]
    assert moved.summary[1].startswith("Up in treated: run0 (with most of run0, led by")
    assert moved.summary[2].startswith("Down in treated: run1")
    scores = moved.scores("run1")
    assert moved.table.at["run1", "leading_genes"] == tuple(scores.query("member and z < -1.96").index[::-1][:10])

    found = grip_explain(y, features, sets, rng=0, last_step=False)
    shared = ["size", "enrichment", "p_alone", "p_enriched", "q_enriched", "status", "theme"]
    pd.testing.assert_frame_equal(found.table[shared], moved.table[shared])
    assert found.summary[:3] == moved.summary


@pytest.mark.slow
def test_genes_that_only_move_together_stand_out_and_are_seldom_confirmed():
    rng = np.random.default_rng(0)
    features = noise(20, 360) + np.repeat(noise(20, 12, seed=2), 30, axis=1) * (np.arange(360) < 120)
    statuses = [
        set(grip_enrich(rng.permutation(20) < 10, features, RUNS, draws=499, max_draws=499, rng=rng).table["status"])
        for _ in range(80)
    ]
    assert np.mean(["stands out" in one for one in statuses]) > 0.5
    assert np.mean(["enriched" in one for one in statuses]) <= 0.1


def test_one_or_two_strong_genes_make_no_pathway():
    y, features = shifted(n=80)
    features[y == "treated", :2] += 10
    table = grip_enrich(y, features, {"one": [0, *range(100, 105)], "two": [0, 1, *range(200, 205)]}, rng=0).table
    assert (table["enrichment"] > 4).all()
    assert (table["p_alone"] < 0.001).all()
    assert (table["status"] == "").all()


@pytest.mark.parametrize("paired", [False, True])
def test_three_against_three_is_answered_and_says_what_needs_more(paired):
    y, features = shifted(n=6, run0=3.0)
    found = grip_explain(y, features, RUNS, covariates=list("aabbcc") if paired else None, rng=0)
    assert found.table.index[0] == "run0"
    assert found.table.at["run0", "status"] == "enriched"
    assert found.complete
    assert found.table["p_others"].isna().all()
    assert sum("too small" in sentence for sentence in found.summary) == 1
    assert "normal noise" in " ".join(found.notes)
    assert found.detail("run0").genes["p_alone"].notna().all()


def test_rotations_give_one_gene_student_s_p_value():
    features = noise(7, 1)
    y = 2 * features[:, 0] + noise(7, seed=2)
    found = grip_enrich(y, features, {"a": [0]}, draws=99_999, rng=0).table.at["a", "p_alone"]
    assert found == pytest.approx(stats.pearsonr(features[:, 0], y).pvalue, rel=0.1, abs=0.002)


def noisy_batch(rng):
    batch, y = np.repeat([1.0, 0.0], [14, 26]), np.repeat([1.0, 0.0, 1.0, 0.0], [7, 7, 1, 25])
    return y, rng.standard_normal((40, 120)) * (1 + 0.5 * batch[:, None]), batch


def pairs(rng, count=4, shift=0.0):
    y, patients = np.tile([0.0, 1.0], count), np.repeat(np.arange(count), 2)
    features = rng.standard_normal((2 * count, 120)) + rng.standard_normal((count, 120))[patients]
    features[:, :20] += shift * y[:, None]
    return y, features, patients.astype(str)


def three_small_classes(rng):
    return np.repeat(list("abc"), 3), rng.standard_normal((9, 120)), None


def first_step_rate(simulate, runs):
    rng = np.random.default_rng(0)
    studies = (simulate(rng) for _ in range(runs))
    tables = (grip_enrich(y, x, {"a": range(40)}, own, draws=199, rng=rng).table for y, x, own in studies)
    return np.mean([table.at["a", "p_alone"] <= 0.05 for table in tables])


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [noisy_batch, pairs, three_small_classes])
def test_the_first_step_holds_its_level(simulate):
    assert 0.01 < first_step_rate(simulate, 200) <= 0.095


def test_four_pairs_have_power():
    assert first_step_rate(lambda rng: pairs(rng, shift=1.5), 30) > 0.8


@pytest.mark.slow
def test_the_last_step_holds_its_level_in_a_noisy_batch():
    rng, options = np.random.default_rng(0), {"draws": 199, "workers": 1}
    studies = (noisy_batch(rng) for _ in range(60))
    tables = [grip_explain(y, x, {"a": range(40)}, covariates=own, rng=rng, **options).table for y, x, own in studies]
    assert np.mean([table.at["a", "p_others"] <= 0.05 for table in tables]) <= 0.12


def test_copies_of_a_sample_in_one_cluster_add_no_evidence_to_a_gene():
    y, features, copies = noise(20), noise(20, 300, seed=2), np.repeat(np.arange(20), 8)
    rates = [
        (grip_enrich(y[copies], features[copies], {"a": range(9)}, bootstrap=own, draws=99).genes["p"] <= 0.05).mean()
        for own in (Bootstrap(), Bootstrap(clusters=copies))
    ]
    assert rates[1] <= 0.08 < 0.3 < rates[0]


def test_each_kind_of_outcome_has_its_own_words():
    _, features = shifted(n=45)
    signal = features[:, :30].mean(axis=1) * 5
    features[:, :30] += signal[:, None]
    classes = np.where(signal > np.quantile(signal, 2 / 3), "c", np.where(np.arange(45) % 2, "a", "b"))
    outcomes = {
        "Up where dose is higher": pd.Series(signal, name="dose"),
        "Down with shorter survival": Survival(np.exp(signal), np.arange(45) % 5 > 0),
        "Up in c": classes,
    }
    for words, y in outcomes.items():
        assert grip_enrich(y, features, RUNS, rng=0).summary[1].startswith(f"{words}: run0")


def test_a_direction_states_what_the_data_show():
    y, features = shifted(n=40, p=90)
    batch = (y == "treated") ^ (np.arange(40) < 6)
    features[:, :30] += 4 * batch[:, None] - 1.5 * (y == "treated")[:, None]
    moved = grip_enrich(y, features, {"a": range(30)}, batch, draws=99)
    assert moved.table.at["a", "direction"] == "higher in treated, but the reverse given the covariates"
    higher = pd.DataFrame(features).groupby(y).mean().idxmax()
    assert all(words.startswith(f"higher in {higher[gene]}") for gene, words in moved.genes["direction"].items())

    everything_up = noise(40, 90) + np.where(np.arange(90) < 30, 0.5, 2) * (y == "treated")[:, None]
    moved = grip_enrich(y, everything_up, {"a": range(30), "b": range(30, 45)}, draws=99)
    assert moved.table.at["a", "direction"] == "higher in treated, but less so than the other genes"
    assert "a (only compared with the other genes)" in " ".join(moved.summary)


def test_a_large_library_gets_the_same_statuses_from_fewer_draws(monkeypatch):
    y, features = shifted(run0=1.0, run1=-0.8, run2=0.5)
    whole = grip_enrich(y, features, RUNS, rng=0).table
    monkeypatch.setattr(markers, "LARGE_LIBRARY", 0)
    spared = grip_enrich(y, features, RUNS, rng=0).table
    assert spared["status"].equals(whole["status"])
    assert spared.at["run0", "p_alone"] == 1 / 1025 > whole.at["run0", "p_alone"]


def test_units_the_order_of_genes_and_a_constant_gene_change_nothing():
    features = correlated_genes(n=24)
    y, sets = features["g0"] + noise(24), {"a": [f"g{gene}" for gene in range(9)], "b": ["g50", "g70", "g90"]}
    other = (3 * features + 100).iloc[:, ::-1].assign(flat=1.0)
    first, second = (grip_enrich(y, own, sets, rng=0, draws=499) for own in (features, other))
    pd.testing.assert_frame_equal(first.table, second.table)
    np.testing.assert_allclose(3 * first.genes["effect"], second.genes["effect"])


def test_a_set_s_name_may_be_any_key_and_one_gene_is_not_said_to_stay_still():
    y, features = shifted(run0=1.0)
    assert "('a', 1) (with 2," in grip_enrich(y, features, {("a", 1): range(30), 2: range(20)}, rng=0).summary[1]
    assert grip_enrich(y, features, {"one": [0]}, draws=99).summary == ()
    few = features[:, 28:40] - 3 * (y == "treated")[:, None] * (np.arange(12) >= 2)
    assert grip_enrich(y, few, {"two": [0, 1]}, rng=0).table.at["two", "p_enriched"] == 1


def test_what_can_t_be_analysed_is_refused_with_its_cause():
    y, features = shifted(n=6)
    with pytest.raises(InputError, match="too few samples: 3"):
        grip_enrich(y[:3], features[:3], RUNS)
    with pytest.raises(InputError, match="covariates reproduce the outcome"):
        grip_enrich(y, features, RUNS, covariates=y)
    with pytest.raises(InputError, match="No set named 'x'"):
        grip_enrich(y, features, RUNS, draws=19).scores("x")
