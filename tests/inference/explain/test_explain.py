import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from grip_core import Bootstrap, InputError, Survival, Tuning, grip_explain, grip_test, prepare_explain
from grip_core.data import EXAMPLE_SET, example_sets, load_example
from grip_core.inference import STEPS, FitCache
from grip_core.inference.explain import library, ranking
from grip_core.inference.explain.steps import Carriers, group_findings
from grip_core.solver import Columns, Programs
from tests.support.genes import correlated_genes, noise

FEATURES = correlated_genes()
Y = FEATURES["g0"] + FEATURES["g100"] + noise(60)
_RNG = np.random.default_rng(2)
SETS = {f"set {k}": list(_RNG.choice(FEATURES.columns, _RNG.integers(2, 40), replace=False)) for k in range(14)}
SETS |= {"driver": ["g0", "g50", "g51"], "module": ["g1", "g2", "g3", "g4"], "everything": list(FEATURES.columns)}
P_COLUMNS = [f"p_{step}" for step in STEPS]


def explained(y=Y, features=FEATURES, sets=SETS, covariates=None, tuning=Tuning(), **options):
    prepared = prepare_explain(features, sets, covariates=covariates, tuning=tuning)
    return prepared.explain(y, **{"draws": 1299, "rng": 0, "workers": 1} | options)


@pytest.fixture(scope="module")
def found():
    return explained()


@pytest.mark.slow
def test_the_example_is_one_finding_carried_by_abl1():
    example, sets = load_example(), example_sets()
    found = grip_explain(example.outcome, example.features, sets, rng=0, class_names=["NEG", "BCR/ABL"])
    with_abl1 = {name for name, members in sets.items() if "ABL1" in members}
    assert (found.table["q_alone"] <= 0.05).sum() >= 20
    assert set(found.table["p_others"].nsmallest(7).index) == with_abl1
    assert [(one.carriers, set(one.sets)) for one in found.findings] == [(("ABL1",), with_abl1)]
    assert "They are all carried by ABL1, which is higher in BCR/ABL." in found.summary
    assert found.detail(EXAMPLE_SET).genes["role"].iloc[0] == "carrier"
    assert not found.warnings


OUTCOMES = {
    "numbers": (Y, Bootstrap()),
    "classes": (pd.qcut(Y, 3, list("abc")), Bootstrap()),
    "survival in clusters": (Survival(np.exp(-Y), noise(60) < 1), Bootstrap(clusters=np.arange(60) // 3)),
    "two classes in blocks": (Y > 0, Bootstrap(big_block=2, small_block=1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", OUTCOMES)
def test_a_set_alone_equals_its_row_and_workers_change_nothing(kind, monkeypatch):
    y, options = OUTCOMES[kind][0], {"bootstrap": OUTCOMES[kind][1], "covariates": noise(60, seed=5)}
    whole = explained(y, **options).table
    for name in ("set 0", "set 5", "driver", "everything"):
        alone = explained(y, sets={name: SETS[name][::-1]}, **options).table
        assert alone.loc[name, [*P_COLUMNS, "shared_drivers"]].equals(whole.loc[name, [*P_COLUMNS, "shared_drivers"]])
    for module, name, value in (
        (library, "SETS_PER_TASK", 5),
        (library, "MEMBERS_PER_TASK", 90),
        (ranking, "MOST_KEPT", 4000),
    ):
        monkeypatch.setattr(module, name, value)
    pd.testing.assert_frame_equal(explained(y, workers=3, **options).table, whole)


def test_the_first_step_is_the_global_permutation_test_and_each_step_has_its_own_qvalues(found):
    bootstrap = Bootstrap(1299, statistic="adaptive", scheme="permutation")
    small = found.table.index[found.table["p_alone"].between(0.002, 0.05)]
    assert len(small)
    for name in small:
        assert (
            found.table.at[name, "p_alone"]
            == grip_test(Y, FEATURES[SETS[name]], None, bootstrap=bootstrap, rng=0).pvalue
        )
    for step in STEPS:
        np.testing.assert_allclose(found.table[f"q_{step}"], false_discovery_control(found.table[f"p_{step}"]))
    assert found.table.at["everything", "p_others"] == found.table.at["everything", "p_factors"]


def fresh_solve(nuisance, members, target, record, multiple=1.0):
    outside = np.delete(nuisance.columns.values, members, axis=0)
    program, scale = Programs(Columns(outside), target[None]), record["noise_scale"]
    floor = (1 - record["lambda"]) * (target**2).mean()
    assert program.solve(np.arange(1), multiple * record["eta"] * scale, floor, record["mu"] * scale)
    return program.residuals(np.arange(1))[0], outside[program.coefficients(0)[0]].T


def test_reused_and_warm_started_fits_equal_fresh_solves(found):
    last, reused, shared = found._last, [], []
    nuisance, target = last.regression.matrix.nuisance, last.regression.targets[0]
    sets = [np.sort(FEATURES.columns.get_indexer(SETS[name])) for name in list(SETS)[:-1]]
    for members, fitted in zip(sets, last.fit(sets, [None] * len(sets))[0], strict=True):
        for gene, fit in zip(fitted.genes, fitted.fits, strict=True):
            reused.append(fit is last.genes[gene])
            residual = fresh_solve(nuisance, members, nuisance.columns.values[gene], fit.record)[0]
            np.testing.assert_allclose(fit.residual, residual, atol=1e-7)
            settled = np.sqrt((residual**2).mean() * nuisance.dof / (nuisance.dof - fit.record["nonzeros"]))
            assert settled > 0.98 * fit.record["noise_scale"]
        shared.append(fitted.outcome is last.outcome)
        supports = [
            fresh_solve(nuisance, members, target, fitted.outcome.records[0], m)[1] for m in (0.6, 0.7, 0.8, 0.9, 1)
        ]
        mean_fit = np.mean([own @ np.linalg.pinv(own) @ target for own in supports], axis=0)
        np.testing.assert_allclose(fitted.outcome.residuals[0], target - mean_fit, atol=1e-7)
    assert set(reused) == set(shared) == {True, False}


@pytest.mark.slow
def test_cvxpy_gives_the_same_answer():
    options = {"features": FEATURES.iloc[:30, :12], "y": Y[:30], "sets": {"a": ["g0", "g1", "g7"]}}
    by_cvxpy = explained(tuning=Tuning(solver="cvxpy"), **options).table
    np.testing.assert_allclose(by_cvxpy[P_COLUMNS], explained(**options).table[P_COLUMNS], atol=0.005)


@pytest.mark.slow
def test_a_second_outcome_fits_no_gene_again_and_another_matrix_does(monkeypatch):
    cache = FitCache()
    grip_explain(Y, FEATURES, SETS, draws=99, rng=0, cache=cache)
    grip_explain(Y, FEATURES[::-1], SETS, draws=99, rng=0, cache=FitCache())  # another user's
    expected, fit_genes, calls = explained(-Y + noise(60, seed=3)).table, library.fit_genes, []
    monkeypatch.setattr(library, "fit_genes", lambda *arguments: calls.append(1) or fit_genes(*arguments))
    pd.testing.assert_frame_equal(
        grip_explain(-Y + noise(60, seed=3), FEATURES, SETS, draws=1299, rng=0, cache=cache).table, expected
    )
    assert not calls
    grip_explain(Y, FEATURES.assign(g9=noise(60, seed=4)), SETS, draws=99, rng=0, cache=cache)
    assert calls


def test_carriers_and_passengers_are_told_apart(found):
    assert found.table.at["driver", "carriers"] == "g0"
    assert found.carriers["driver"].pvalue_without > 0.05
    assert found.evidence.loc["module"].tolist()[::2] == ["passes", "fails"]
    passengers = found.detail("module").genes.query("role == 'passenger'")
    assert len(passengers)
    assert all(outside[0] == "g0" for outside in passengers["accounted_for_by"])
    detail = found.detail("driver")
    assert detail.adjusted_genes["g0"].corr(detail.adjusted_outcome["outcome"]) > 0.3


def test_a_set_that_passes_through_a_gene_unrelated_on_its_own_is_no_finding():
    features = correlated_genes(n=80)
    features["marker"] = features["g0"] + 0.5 * noise(80, seed=4)
    y = features["marker"] - np.polyval(np.polyfit(features["g0"], features["marker"], 1), features["g0"])
    y += 0.05 * features["g0"] + 0.1 * noise(80)
    found = explained(y, features, {"suppressor": ["g0", "g50"]})
    row = found.table.loc["suppressor"]
    assert row["q_others"] <= 0.05
    assert np.corrcoef(y, features["g0"])[0, 1] > 0
    assert row["direction"] == "higher where marker is higher, but the reverse given the other genes"
    assert (found.findings, row["carriers"]) == ((), "")
    assert "add" not in row["verdict"]
    assert "not counted" in row["warnings"]


def test_with_fewer_than_25_samples_no_set_is_a_finding():
    features = FEATURES.iloc[:24]
    found = explained(3 * features["g0"] + 0.3 * noise(24), features, {"driver": ["g0"]})
    assert found.table.at["driver", "q_others"] <= 0.05
    assert not found.findings
    assert "fewer than 25 samples" in found.table.at["driver", "warnings"]


def test_the_last_step_can_wait_and_be_taken_for_one_set(found):
    quick = explained(last_step=False)
    assert not quick.complete
    assert quick.table["p_others"].isna().all()
    assert quick.detail("driver").pvalue == found.table.at["driver", "p_others"]
    assert quick.key_genes.table.equals(found.key_genes.table)


def test_without_sets_the_key_genes_are_the_answer(found):
    alone = explained(sets=None)
    assert alone.table.empty
    assert alone.complete
    assert alone.summary[:-1] == found.opening().genes
    assert alone.genes.equals(found.enrichment.genes)


def test_findings_group_only_sets_that_share_their_leading_carrier():
    genes = {"ab": "AB", "a": "A", "b": "B", "ba": "BA", "ca": "CA"}
    findings = group_findings({name: Carriers(tuple(own), tuple(own), 0.5, False) for name, own in genes.items()})
    assert [("".join(one.carriers), one.sets) for one in findings] == [
        ("A", ("ab", "a")),
        ("B", ("b", "ba")),
        ("CA", ("ca",)),
    ]


def test_leaving_one_out_equals_explaining_the_rest_and_finds_the_sample_that_matters():
    features, y = FEATURES.iloc[:26, :60].copy(), pd.Series(noise(26), FEATURES.index[:26])
    features.loc["s7", "g3"], y["s7"] = 9, 9
    options = {"sets": {"a": ["g3", "g9"]}, "draws": 299}
    age = pd.Series(noise(26, seed=3), y.index)
    stability = explained(y, features, covariates=age, **options).leave_one_out("a", workers=1)
    rest = explained(y.drop("s2"), features.drop("s2"), covariates=age.drop("s2"), **options).table
    assert stability.table.loc["s2"].tolist() == rest.loc["a", P_COLUMNS].tolist()
    stability = explained(y, features, **options).leave_one_out("a", workers=1)
    assert stability.influential("alone")[0] == "s7"
    assert "of 26 runs" in stability.summary("alone")


def test_an_outcome_that_is_a_broad_pattern_is_said_to_be_one():
    found = explained(FEATURES.mean(axis=1) + 0.1 * noise(60), sets={name: SETS[name] for name in list(SETS)[:14]})
    assert "No set is shown to add" in " ".join(found.summary)
    assert "one broad pattern, shared by many genes, accounts for" in " ".join(found.summary)


@pytest.mark.slow
def test_shuffled_outcomes_seldom_give_a_discovery():
    prepared, rng = prepare_explain(FEATURES, {name: SETS[name] for name in list(SETS)[:4]}), np.random.default_rng(0)
    tables = [
        prepared.explain(rng.permutation(Y), draws=199, max_draws=199, rng=rng, workers=1).table for _ in range(100)
    ]
    for step in STEPS:
        assert np.mean([(table[f"q_{step}"] <= 0.05).any() for table in tables]) <= 0.1


def test_too_few_draws_neither_hide_a_discovery_nor_change_its_pvalue():
    y, sets = 3 * FEATURES["g0"] + noise(60), {"driver": ["g0"]} | {k: [f"g{k}"] for k in range(10, 240, 12)}
    found, limited = (explained(y, sets=sets, draws=49, max_draws=most) for most in (9999, 49))
    assert found.table.at["driver", "p_others"] == limited.table.at["driver", "p_others"] == 0.02
    assert found.table.at["driver", "q_others"] <= 0.05 < limited.table.at["driver", "q_others"]
    assert "The number of draws, not the data" in " ".join(limited.warnings)
    assert "upper bounds" in limited.table.at["driver", "warnings"]
    assert limited.table["verdict"].iloc[0] == "undecided: needs more draws"
    assert "beat every draw" in " ".join(limited.summary)
    assert not found.warnings


def test_copies_and_untestable_sets_are_named_not_hidden():
    features = FEATURES.assign(copy=FEATURES["g20"], flat=1.0)
    sets = {"split": ["g20", "g0"], "only": ["g20"], "both": ["g20", "copy"], "flat": ["flat"], "absent": ["x"]}
    found = explained(features=features, sets=sets)
    assert "'g20', repeated exactly by 'copy'" in found.table.at["split", "warnings"]
    assert found.table["p_others"].notna().to_dict() == dict.fromkeys(sets, False) | {"split": True, "both": True}
    assert found.table["verdict"].iloc[-2:].tolist() == ["not tested"] * 2
    assert found.detail("only").adjusted_genes.shape == (60, 0)
    with pytest.raises(InputError, match="was not tested"):
        found.detail("absent")


def test_the_first_steps_come_early_and_progress_can_cancel(found):
    early, seen = [], []
    explained(on_first_steps=early.append, progress=lambda *both: seen.append(both))
    assert not early[0].complete
    assert early[0].table["p_others"].isna().all()
    assert early[0].table["q_factors"].sort_index().equals(found.table["q_factors"].sort_index())
    assert early[0].opening().pathways == found.opening().pathways
    assert early[0].opening().steps == found.opening().steps[:2]
    assert seen == sorted(seen)
    assert seen[-1][0] == seen[-1][1]

    def cancel(done, _):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        explained(progress=cancel, workers=2)


def test_a_long_table_of_sets_is_read_by_its_column_names(found):
    table = pd.DataFrame({"weight": 1, "target": SETS["driver"], "source": "driver"})
    assert explained(sets=table).table.loc["driver", P_COLUMNS].equals(found.table.loc["driver", P_COLUMNS])
    with pytest.raises(InputError, match="needs the columns"):
        explained(sets=table.set_axis(list("abc"), axis=1))
