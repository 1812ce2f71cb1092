import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from grip_core import Bootstrap, InputError, Survival, Tuning, grip_key_genes, grip_test
from grip_core.data import Preparation, load_example
from grip_core.inference import cautions
from grip_core.inference.explain.key_genes_groups import nested_groups
from grip_core.inference.explain.key_genes_result import TooFew
from grip_core.inference.explain.key_genes_search import BACKGROUNDS, WEAKEST_BACKGROUND, find_leaders
from grip_core.inference.explain.key_genes_tails import calibration, highest_score, noise_spreads, tail_share
from grip_core.inference.explain.regression import PreparedMatrix, WeightedFeatures
from grip_core.inference.fitting.fits import Restrictions
from grip_core.inference.models.linear import fit_outcome
from grip_core.inference.resampling.nulls import ResidualNull
from grip_core.wording import has_kind

CLAIM = "tells something of the outcome that all the other genes don't"


def modules(rng, samples=100, genes=200, correlation=0.5, size=10):
    shared = np.repeat(rng.normal(size=(samples, genes // size)), size, axis=1)
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=(samples, genes))


def found(key):
    return [set(finding.members) for finding in key.findings]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


# The search and the tails, against plain calculations


def plain_deviance(y, fixed, kernel, variances, restricted_by):
    """Least over the variances, for vectors that have the intercept and covariates rotated out."""
    deviances = []
    for variance in variances:
        inverse = np.linalg.inv(np.eye(len(y)) + variance * kernel)
        residual = y - fixed @ np.linalg.solve(fixed.T @ inverse @ fixed, fixed.T @ inverse @ y)
        determinants = np.linalg.slogdet(restricted_by.T @ inverse @ restricted_by)[1] - np.linalg.slogdet(inverse)[1]
        deviances.append((len(y) - restricted_by.shape[1]) * np.log(residual @ inverse @ residual) + determinants)
    return min(deviances)


@pytest.mark.parametrize("genes", [20, 80])
def test_the_search_matches_a_mixed_model_fitted_gene_by_gene(genes, rng, monkeypatch):
    monkeypatch.setattr("grip_core.inference.explain.key_genes_search.calibration", lambda null, covariates: 1.0)
    x = modules(rng, 50, genes)
    y = 2 * x[:, 3] - 1.5 * x[:, 15] + x @ rng.normal(size=genes) / np.sqrt(genes) + rng.normal(size=50)
    regression = PreparedMatrix(WeightedFeatures(x, rng.normal(size=50))).with_outcome(y)
    features = regression.matrix.features
    rotation = np.linalg.svd(features.forced)[0][:, 2:]
    columns, outcome = rotation.T @ features.columns.T, rotation.T @ regression.unadjusted[0]
    variances = [0, *np.geomspace(WEAKEST_BACKGROUND / max(genes, 50), 1 / 50, BACKGROUNDS)]
    leaders, picked = find_leaders(regression, 0.5), []
    assert len(leaders) >= 2
    for leader in leaders[:2]:
        rest, dof = [gene for gene in range(genes) if gene not in picked], 48 - len(picked)
        deviances = [
            plain_deviance(outcome, columns[:, fixed], columns @ columns.T, variances, columns[:, picked])
            for fixed in (picked, *([*picked, gene] for gene in rest))
        ]
        t = np.sqrt((dof - 1) * np.expm1((deviances[0] - min(deviances[1:])) / dof))
        assert leader.gene == rest[np.argmin(deviances[1:])]
        assert stats.norm.isf(leader.pvalue / genes / 2) == pytest.approx(stats.norm.isf(stats.t.sf(t, dof - 1)), 1e-3)
        picked.append(leader.gene)


def corrected_tail(gene, outcome):
    gene, outcome = stats.zscore(gene) / np.sqrt(len(gene)), stats.zscore(outcome)
    statistic = gene @ outcome
    share = tail_share(ResidualNull(np.array([statistic]), gene[None], outcome[None]))
    return stats.norm.sf(share * abs(statistic))


@pytest.mark.parametrize(("expressed", "shared", "sign"), [(3, 2, 1), (7, 3, -1), (10, 4, 1), (20, 5, -1)])
def test_tails_follow_the_hypergeometric_where_the_normal_tail_fails(expressed, shared, sign):
    mutant, gene = np.arange(149) < 7, np.zeros(149)
    gene[7 - shared : 7 - shared + expressed] = sign
    reached, exceeded = stats.hypergeom.sf([shared - 1, shared], 149, 7, expressed)
    assert stats.norm.sf(abs(np.corrcoef(gene, mutant)[0, 1]) * np.sqrt(149)) < reached / 50
    assert max(exceeded, reached / 5) < corrected_tail(gene, mutant) < 10 * reached


def test_tails_of_normal_samples_are_hardly_changed(rng):
    gene = rng.normal(size=200)
    outcome = 0.35 * gene + rng.normal(size=200)
    statistic = np.corrcoef(gene, outcome)[0, 1] * np.sqrt(200)
    assert stats.norm.isf(corrected_tail(gene, outcome)) == pytest.approx(statistic, rel=0.03)


def test_tails_of_sign_flips_are_no_lighter_than_by_enumeration(rng):
    signs = np.array(list(itertools.product((-1, 1), repeat=14)))
    for _ in range(20):
        sums = rng.normal(1, 1, 14)
        sums /= np.linalg.norm(sums)
        share = tail_share(ResidualNull(np.array([sums.sum()]), sums[None], None))
        assert stats.norm.sf(share * sums.sum()) >= 0.9 * np.mean(signs @ sums >= sums.sum() - 1e-12)


@pytest.mark.parametrize("spread", [0.2, 2.0])
def test_tails_follow_permutations_within_batches_that_differ_in_spread(spread, rng):
    batch = np.arange(200) < 50
    covariates = np.column_stack([batch, ~batch]) / np.sqrt([50, 150])
    outcome, gene = rng.normal(size=(2, 200)) * np.where(batch, [[4], [spread]], 1)
    gene += outcome * gene.std() * (0.05 - np.corrcoef(gene, outcome)[0, 1]) / outcome.std()
    outcome, gene = (stats.zscore(vector - covariates @ (vector @ covariates)) for vector in (outcome, gene))
    gene /= np.sqrt(200)
    draws = sum(rng.permuted(np.tile(outcome[own], (4000, 1)), axis=1) @ gene[own] for own in (batch, ~batch))
    factor = calibration(ResidualNull(np.array([gene @ outcome]), gene[None], outcome[None]), covariates)
    assert abs(draws.std() - 1) > 0.2
    assert factor == pytest.approx(1 / draws.std(), rel=0.06)


@pytest.mark.parametrize(("size", "rate"), [(2, 0.1), (5, 0.05), (50, 0.05)])  # pairs' squares are far from normal
def test_equal_spreads_are_seldom_taken_for_unequal_ones(size, rate, rng):
    batches = np.repeat(np.eye(100 // size), size, axis=0) / np.sqrt(size)
    noise = rng.normal(size=(400, 100))
    unequal = [noise_spreads(residual, batches) is not None for residual in noise - noise @ batches @ batches.T]
    assert sum(unequal) <= stats.binom.ppf(0.99, 400, rate)


@pytest.mark.parametrize(("expressed", "shared"), [(2, 2), (4, 4), (6, 5)])
def test_a_gene_of_mostly_zeros_scores_no_higher_than_its_arrangement_allows(expressed, shared, rng):
    is_case, gene = (np.arange(40) < 5).astype(float), np.zeros(40)
    gene[5 - shared : 5 - shared + expressed] = 3
    assert stats.norm.sf(highest_score(gene, is_case)) == pytest.approx(stats.hypergeom.pmf(shared, 40, 5, expressed))
    assert highest_score(gene + rng.normal(size=40), is_case) == np.inf


def test_the_statistic_is_that_of_the_test_of_the_group(rng):
    x = modules(rng, genes=300)
    y = x[:, 4] + rng.normal(size=100)
    tuning = Tuning(factors=0, averaged_refit=True)
    (finding,) = grip_key_genes(y, x, tuning=tuning).findings
    alone = grip_test(y, x, list(finding.members), tuning=tuning, bootstrap=Bootstrap(99, scheme="permutation"), rng=0)
    assert finding.statistic == pytest.approx(alone.statistic, rel=0.03)


def test_shared_and_reused_fits_give_what_each_group_gives_alone(rng):
    x, labels = modules(rng, 120, 200, 0.6), np.repeat(list("abcd"), 30)
    for label, genes in zip("abcd", [(0, 50), (1, 60), (2, 61), (90, 91)], strict=True):
        x[np.ix_(labels == label, genes)] += 2.5
    regression = PreparedMatrix(WeightedFeatures(x)).with_outcome(labels)
    nuisance, tuning, taken = regression.matrix.nuisance, regression.matrix.tuning, np.zeros(200, bool)
    leaders, reused = find_leaders(regression, 0.5), 0
    for groups in nested_groups(regression, leaders, taken):
        assert not taken[groups.genes].any()
        for index, fits in enumerate(groups.outcome_fits):
            outside = Restrictions([np.sort(groups.members(index))])
            alone = fit_outcome(nuisance, regression.weighted[groups.leader.row], tuning, 1.0, outside)
            np.testing.assert_allclose(fits.residuals, alone.residuals, atol=1e-7)
        reused += len(groups.sizes) - len(set(groups.outcome_fits))
        taken[groups.genes[:3]] = True
    assert len(leaders) > 4
    assert reused > 0


# What is found


def test_drivers_are_named_alone_and_their_bystanders_are_not(rng):
    x = modules(rng, 150)
    key = grip_key_genes(1.5 * x[:, 4] - x[:, 57] + rng.normal(size=150), x)
    assert found(key) == [{4}, {57}]
    assert key.table["direction"].tolist()[:2] == [f"higher where the outcome is {way}" for way in ("higher", "lower")]
    assert np.sign(key.table["statistic"]).tolist()[:2] == [1, -1]


def test_a_weak_driver_is_not_hidden_by_a_strong_one(rng):
    x = rng.normal(size=(100, 200))
    assert found(grip_key_genes(20 * x[:, 0] + x[:, 1] + rng.normal(size=100), x)) == [{0}, {1}]


@pytest.mark.parametrize(("copies", "noise"), [(1, 0), (3, 0.1), (39, 0.2)])
def test_genes_that_cannot_be_told_apart_are_one_group(copies, noise, rng):
    x = rng.normal(size=(100, 400))
    x[:, 1 : copies + 1] = -x[:, :1] + noise * rng.normal(size=(100, copies))
    key = grip_key_genes(x[:, 0] + rng.normal(size=100), x, tuning=Tuning(factors=0))
    assert found(key) == [set(range(copies + 1))]


@pytest.mark.parametrize("genes", [1, 2, 5])
def test_a_few_features_may_all_be_drivers(genes, rng):
    x = rng.normal(size=(200, genes))
    assert sorted(map(min, found(grip_key_genes(x.sum(axis=1) + rng.normal(size=200), x)))) == list(range(genes))


def test_two_classes(rng):
    x = modules(rng, 150)
    is_case = x[:, 4] + 0.5 * rng.normal(size=150) < 0
    key = grip_key_genes(is_case.astype(float), x, class_names=("healthy", "ill"))
    assert found(key) == [{4}]
    assert key.findings[0].direction == "higher in healthy"


def test_several_classes_without_the_genes_that_only_cancel_noise(rng):
    x, labels = modules(rng, 150), np.repeat(["a", "b", "c"], 50)
    x[:, 4] += 2.5 * (labels == "b")
    x[:, 57] -= 2.5 * (labels == "c")
    key = grip_key_genes(labels, x)
    assert {one.members: one.direction for one in key.findings} == {(4,): "higher in b", (57,): "lower in c"}


def test_a_censored_time(rng):
    x = modules(rng, 200)
    times, ends = rng.exponential(np.exp(-1.2 * x[:, 4])), rng.exponential(3, 200)
    key = grip_key_genes(Survival(np.minimum(times, ends), times <= ends), x)
    assert found(key) == [{4}]
    assert key.findings[0].direction == "higher with shorter survival"


def test_a_covariate_takes_away_the_gene_that_only_follows_it(rng):
    x, age = modules(rng, 150), rng.normal(size=150)
    x[:, 90] += 2 * age
    y = 1.5 * age + x[:, 4] + rng.normal(size=150)
    assert {90} in found(grip_key_genes(y, x))
    assert found(grip_key_genes(y, x, age)) == [{4}]


@pytest.mark.parametrize("bootstrap", [Bootstrap(clusters=np.arange(240) // 4), Bootstrap(big_block=3, small_block=1)])
def test_clusters_and_blocks_keep_a_driver_with_less_certainty(bootstrap, rng):
    x = modules(rng, 240)
    y = x[:, 4] + rng.normal(size=240)
    key = grip_key_genes(y, x, bootstrap=bootstrap)
    assert found(key) == [{4}]
    assert key.findings[0].pvalue > grip_key_genes(y, x).findings[0].pvalue


def test_neither_order_units_nor_seed_matter(rng):
    x = pd.DataFrame(modules(rng, correlation=0.8), index=[f"s{i}" for i in range(100)])
    y = (x[4] - x[57] + rng.normal(size=100)).rename("y")
    moved = (x * rng.uniform(0.1, 10, 200) + 5).iloc[rng.permutation(100), rng.permutation(200)]
    first, second = grip_key_genes(y, x, rng=0), grip_key_genes(3 * y + 1, moved, rng=1)
    assert first.findings
    # A moderated t borrows from the other genes' variances, so it does depend on the units.
    pd.testing.assert_frame_equal(*(key.table.drop(columns="q_alone") for key in (first, second)), rtol=1e-4)


@pytest.mark.slow
def test_the_examples_give_their_known_genes():
    leukaemia, sex = load_example(), load_example("geuvadis", preparation=Preparation(transform="counts"))
    assert found(grip_key_genes(leukaemia.outcome, leukaemia.features)) == [{"ABL1"}]
    y_genes = {"DDX3Y", "EIF1AY", "KDM5D", "NLGN4Y", "RPS4Y1", "USP9Y", "UTY", "ZFY"}
    assert found(grip_key_genes(sex.outcome, sex.features))[0] == y_genes


# False findings


def all_genes(rng):
    x = modules(rng, 60)
    return x @ rng.normal(size=200) / 7 + rng.normal(size=60), x, Bootstrap()


def rare_class_and_outliers(rng):
    return (np.arange(80) < 4).astype(float), np.exp(1.5 * rng.normal(size=(80, 200))), Bootstrap()


def repeated_samples(rng):
    x, y = (np.repeat(rng.normal(size=(30, count)), 4, axis=0) for count in (200, 1))
    clusters = Bootstrap(clusters=np.arange(120) // 4)
    return y[:, 0] + 0.3 * rng.normal(size=120), x + rng.normal(size=(120, 200)) * rng.uniform(0, 2, 200), clusters


def mostly_zeros(rng):
    return (np.arange(40) < 5).astype(float), rng.normal(3, 1, (40, 1000)) * (rng.random((40, 1000)) < 0.1), Bootstrap()


@pytest.mark.slow
def test_a_gene_is_not_found_for_varying_most_in_the_batch_with_the_cases(rng):
    batch, false = np.arange(120) < 30, 0
    for _ in range(60):
        x = rng.normal(size=(120, 300)) * np.exp(np.outer(batch, rng.normal(0, 0.8, 300)))
        y = rng.random(120) < np.where(batch, 0.5, 0.03)
        false += bool(grip_key_genes(y.astype(float), x, batch.astype(float)).findings)
    assert false <= stats.binom.ppf(0.99, 60, 0.05)


def test_other_genes_that_reproduce_the_outcome_are_no_error():
    y, x = (np.arange(40) < 6).astype(float), np.random.default_rng(0).normal(size=(40, 30))
    x[:, 0] = y + 0.1 * x[:, 0]
    x[:, 1:4] = np.arange(40)[:, None] // 2 == np.arange(3)
    assert {0} not in found(grip_key_genes(y, x, tuning=Tuning(factors=0)))


@pytest.mark.slow
@pytest.mark.parametrize("study", [all_genes, rare_class_and_outliers, repeated_samples, mostly_zeros])
def test_false_findings_are_rare(study, rng):
    runs = [study(rng) for _ in range(100)]
    false = sum(bool(grip_key_genes(y, x, bootstrap=bootstrap).findings) for y, x, bootstrap in runs)
    assert false <= stats.binom.ppf(0.99, 100, 0.05)


# The result


@pytest.fixture
def named(rng):
    x = pd.DataFrame(modules(rng, correlation=0.7), index=[f"s{i}" for i in range(100)]).add_prefix("g")
    return x["g4"] + rng.normal(size=100), x


def test_a_lead_is_never_worded_as_a_finding(named):
    assert CLAIM in grip_key_genes(*named).summary[0]
    key = grip_key_genes(*named, alpha=grip_key_genes(*named).markers.qvalues[4] * 2)
    assert not key.findings
    assert key.table.loc["g4", "status"] == "lead"
    assert key.table.loc["g4", "size"] <= 10
    assert CLAIM not in " ".join([*key.summary, key.describe("g4")])
    assert key.summary[1].startswith("The strongest marker is g4")
    assert key.summary[2].startswith("g4 is only a lead")


def test_only_findings_have_a_pvalue_up_to_alpha(rng):
    statuses = set()
    for weight in np.linspace(0, 1, 12):
        x = modules(rng, 60, 100)
        table = grip_key_genes(weight * (x[:, 4] + x[:, 57]) + rng.normal(size=60), x).table
        assert ((table["pvalue"] <= 0.05) == (table["status"] == "finding")).all()
        assert table["status"].is_monotonic_increasing
        assert [members[0] for members in table["members"]] == table.index.tolist()
        statuses.update(table["status"])
    assert len(statuses) == 3


def test_what_the_plots_show(named):
    y, x = named
    key = grip_key_genes(y, x)
    stand_ins = key.stand_ins("g4")
    closest = x.corrwith(x["g4"]).drop("g4").sort_values(key=abs, ascending=False).head(10)
    pd.testing.assert_series_equal(stand_ins["correlation"], closest, check_names=False)
    assert set(stand_ins.index[stand_ins["member"]]) == set(key.findings[0].members[1:])
    pd.testing.assert_series_equal(key.values("g4"), x["g4"])
    with pytest.raises(InputError, match="led by 'g150'"):
        key.values("g150")


def test_only_a_member_that_follows_the_leader_closely_is_called_a_stand_in(named):
    y, x = named
    key = grip_key_genes(y, x)
    assert key.marker.correlations == pytest.approx(x[list(key.marker.members)].corrwith(x["g4"]).tolist())
    group = replace(key.findings[0], members=("g4", "g5", "g150"), correlations=(1.0, -0.9, 0.2))
    mixed = replace(key, findings=(group,))
    assert ", its stand-in (g5) and 1 other gene (g150) tells" in mixed.summary[0]
    assert "g150 doesn't follow g4 closely" in mixed.describe("g4")
    assert mixed.stand_ins("g4").query("stand_in").index.tolist() == mixed.to_dict()["groups"][0]["stand_ins"] == ["g5"]
    distant = replace(key, findings=(replace(group, correlations=(1.0, 0.6, -0.16)),))
    assert "stand-in" not in distant.describe("g4")


def test_features_that_are_not_genes_have_their_own_noun(named):
    features = named[1].copy()
    features.attrs["noun"] = "feature"
    key = grip_key_genes(named[0], features)
    for shown in (key, replace(key, findings=()), replace(key, too_few=TooFew("samples", 6, 25))):
        assert "gene" not in " ".join(shown.sentences())


def test_findings_keep_their_own_warnings_when_their_genes_share_a_label(named):
    key = grip_key_genes(*named)
    doubts = [(cautions.shared_drivers(gene, ("g9",)), cautions.relaxed_fit()) for gene in ("g4", "g5")]
    key = replace(key, findings=tuple(replace(key.findings[0], warnings=own) for own in doubts))
    kinds = [cautions.shared_drivers, cautions.relaxed_fit, cautions.shared_drivers]
    assert [warning.kind for warning in key.all_warnings(lambda gene: "one symbol")] == kinds


def test_labels_json_and_progress(named):
    calls = []
    key = grip_key_genes(*named, progress=lambda done, total: calls.append(done / total))
    assert (calls[0], calls[-1], calls) == (0, 1, sorted(calls))
    assert "G4 (" in key.sentences(str.upper)[0]
    saved = json.loads(json.dumps(key.to_dict(), allow_nan=False))
    assert (saved["groups"][0]["leader"], saved["groups"][0]["pvalue"]) == ("g4", key.findings[0].pvalue)
    assert key.summary[0] in repr(key)


def test_a_gene_that_sums_up_many_drivers_gets_the_warning(rng):
    x = rng.normal(size=(200, 150))
    total = x[:, 1:].sum(axis=1) / np.sqrt(149)
    x[:, 0] = total + 0.7 * rng.normal(size=200)
    key = grip_key_genes(total + rng.normal(size=200), x)
    assert key.table.loc[0, "shared_drivers"]
    assert "unless shared drivers explain it" in key.summary[0]
    assert has_kind(key.all_warnings(), cautions.shared_drivers)


@pytest.mark.parametrize(
    ("samples", "options", "unit"),
    [
        (6, {}, "6 samples"),
        (24, {}, "24 samples"),
        (40, {"bootstrap": Bootstrap(clusters=np.arange(40) // 4)}, "10 clusters"),
        (40, {"bootstrap": Bootstrap(big_block=5)}, "8 blocks"),
        (26, {"covariates": np.random.default_rng(1).normal(size=(26, 15))}, "10 degrees of freedom"),
    ],
)
def test_a_small_study_gets_one_sentence_and_its_markers(samples, options, unit, rng):
    x, y = rng.normal(size=(samples, 200)), np.arange(samples) % 2
    x[:, 4] += 12 * y
    key = grip_key_genes(y, x, **options)
    assert key.summary[0].startswith(f"With only {unit}, this study is too small")
    assert key.table["status"].to_dict() == {4: "strongest marker"}
    assert json.loads(json.dumps(key.to_dict(), allow_nan=False))["groups"][0]["pvalue"] is None


def test_features_that_share_a_name_keep_their_own_rows(rng):
    x = rng.normal(size=(100, 50))
    key = grip_key_genes(x[:, 0] + x[:, 1] + rng.normal(size=100), pd.DataFrame(x, columns=["a", "a", *range(48)]))
    assert key.table.index[key.table["status"] == "finding"].tolist() == ["a", "a"]


def test_constant_features_are_left_out(rng):
    x = modules(rng)
    x[:, :3] = 1.0
    key = grip_key_genes(1.5 * x[:, 57] + rng.normal(size=100), x)
    assert (found(key), key.genes) == ([{57}], 197)
    assert "left out" in key.notes[0]


def test_what_is_refused(rng):
    x = modules(rng)
    with pytest.raises(InputError, match="'4' repeats the outcome"):
        grip_key_genes(2 * x[:, 4], x)
    with pytest.raises(InputError, match="Every feature is constant"):
        grip_key_genes(x[:, 4], np.ones((100, 3)))
    with pytest.raises(InputError, match="alpha"):
        grip_key_genes(x[:, 4], x[:, 5:], alpha=2)
