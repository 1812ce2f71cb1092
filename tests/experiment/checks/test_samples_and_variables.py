import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway

from grip_core import InputError
from grip_core.data import prepare_counts
from grip_core.experiment.checks import Remedy, grip_check
from grip_core.experiment.checks.variables import Response
from tests.support.experiments import experiment, in_lanes, libraries, shifted


def found(features, sheet, **roles):
    check = grip_check(features, sheet, **{"design": "group", **roles})
    json.dumps(check.to_dict(), allow_nan=False)
    return [(concern.kind, concern.severity, concern.variable) for concern in check.concerns]


def test_lanes_are_found_from_their_noise_alone():
    rng = np.random.default_rng(0)
    counts = libraries(rng, 4)
    assert grip_check(prepare_counts(counts)[0]).concerns == ()
    features = prepare_counts(in_lanes(rng, counts))[0]
    sheet = pd.DataFrame({"group": np.repeat([0, 1], 6), "tube": features.index.str[:2]}, features.index)
    groups = tuple(tuple(f"L{number}{lane}" for lane in "abc") for number in range(4))
    check = grip_check(features, sheet, design="group")
    assert [concern.remedies for concern in check.concerns] == [(Remedy("add up", variable="tube", groups=groups),)]
    assert check.suspects == ()
    (alone,) = grip_check(features[3:9], sheet[3:9], design="group").concerns
    assert (alone.evidence["is_replicated"], alone.remedies) == (False, ())


def test_lanes_are_found_among_a_few_hundred_genes_and_make_no_pairing_of_their_numbers():
    rng = np.random.default_rng(0)
    features = prepare_counts(in_lanes(rng, libraries(rng, 6, genes=400)))[0]
    sheet = pd.DataFrame({"group": np.repeat([0, 1], 9), "replicate": np.repeat([1, 2, 3] * 2, 3)}, features.index)
    assert [concern.kind for concern in grip_check(features, sheet, design="group").concerns] == ["replicates"]
    assert grip_check(prepare_counts(libraries(rng, 6, genes=400))[0]).concerns == ()


def test_repeated_measurements_that_are_not_counts():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (3, 3))
    rows, ids = np.repeat(np.arange(6), 2), [f"r{number}" for number in range(12)]
    twice = features.iloc[rows].set_axis(ids) + rng.normal(0, 0.05, (12, features.shape[1]))
    (concern,) = grip_check(twice, sheet.iloc[rows].set_axis(ids), design="group").concerns
    assert concern.evidence["groups"] == tuple(zip(ids[::2], ids[1::2], strict=True))


def test_a_condition_that_the_design_omits_is_not_taken_for_replicates():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (9, 9))
    sheet["genotype"] = list("aaabbbccc") * 2
    assert found(shifted(rng, features, sheet["genotype"], 2), sheet) == [("driver", "warning", "genotype")]


@pytest.mark.parametrize(("copy", "left_out"), [("s1", ("s1",)), ("s7", ("s0", "s7"))])
def test_a_rounded_copy(copy, left_out):
    features, sheet = experiment(np.random.default_rng(0))
    features.loc[copy] = features.loc["s0"].round(3)
    first = grip_check(features, sheet, design="group").concerns[0]
    assert (first.kind, first.samples, first.remedies[0].samples) == ("copies", ("s0", copy), left_out)


def test_a_failed_sample_is_far_but_a_group_of_two_or_a_varied_group_is_not():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (2, 6, 6), effect=10)
    assert grip_check(features).suspects == grip_check(features, sheet, design="group").suspects == ()
    features.iloc[5] += rng.normal(0, 2, features.shape[1])
    assert [(one.kind, one.samples) for one in grip_check(features, sheet, design="group").concerns] == [
        ("outlier", ("s5",))
    ]
    features, sheet = experiment(rng, (9, 4))
    features.iloc[9:] += rng.normal(0, 1, (4, features.shape[1]))
    assert found(features, sheet) == []


@pytest.mark.parametrize(
    ("name", "labels", "roles", "expected"),
    [
        ("patient", "abcdef abcdef", {}, ("pairing", "warning")),
        ("anything", "abcdef abcdef", {}, ("pairing", "warning")),
        ("patient", "abcdef abcdef", {"clusters": "patient"}, ("pairing", "warning")),
        ("patient", "abcdef abcdef", {"covariates": "patient"}, None),
        ("mouse", "aabbcc ddeeff", {}, ("cluster", "warning")),
        ("anything", "aabbcc ddeeff", {}, ("cluster", "warning")),
        ("mouse", "aabbcc ddeeff", {"clusters": "mouse"}, None),
        ("batch", "aaabbb aaabbb", {}, ("driver", "warning")),
        ("batch", "aaabbb aaabbb", {"covariates": "batch"}, None),
        ("batch", "aaaaaa bbbbbb", {}, ("confounded", "warning")),
        ("batch", "aaaabb bbcccc", {}, ("confounded", "warning")),
        ("batch", "aaaabb bbcccc", {"covariates": "batch"}, None),
        ("another name for the group", "aaaaaa bbbbbb", {}, None),
    ],
)
def test_a_variable_s_role_follows_from_how_it_lies_across_the_design(name, labels, roles, expected):
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (6, 6))
    sheet[name] = list(labels.replace(" ", ""))
    concerns = found(shifted(rng, features, sheet[name], 0.3), sheet, **roles)
    assert [one for one in concerns if one[1] == "warning"] == ([(*expected, name)] if expected else [])


def test_subjects_who_are_followed_within_groups_are_clusters():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (6, 6))
    sheet = sheet.assign(subject=np.repeat(np.arange(6), 2), time=[0, 1] * 6)
    assert found(features, sheet, design=["group", "time"]) == [("cluster", "warning", "subject")]


def test_variables_without_an_effect_are_seldom_mentioned():
    rng, mentions = np.random.default_rng(0), 0
    for _ in range(20):
        features, sheet = experiment(rng, (6, 6))
        features += rng.normal(size=(12, 2)) @ rng.normal(0, 0.2, (2, features.shape[1]))
        sheet = sheet.assign(replicate=[*range(6)] * 2, age=rng.normal(size=12), sex=rng.choice(["f", "m"], 12))
        mentions += len(found(features, sheet))
    assert mentions <= 3


def test_one_column_s_association_is_the_f_test():
    values, groups = np.random.default_rng(0).normal(size=15), np.arange(15) % 3
    association = Response(values[:, None], np.ones((15, 1))).explained_by(np.eye(3)[groups])
    assert association.pvalue == pytest.approx(f_oneway(*(values[groups == group] for group in range(3))).pvalue)


def test_the_summaries_agree_with_numpy():
    features, sheet = experiment(np.random.default_rng(0))
    check, centred = grip_check(features, sheet.iloc[::-1]), (features - features.mean()).to_numpy()
    squares = np.linalg.svd(centred, compute_uv=False) ** 2
    assert check.explained.to_numpy() == pytest.approx(squares[:5] / squares.sum())
    assert check.correlations().to_numpy() == pytest.approx(np.corrcoef(centred))
    assert check.distributions["median"].to_numpy() == pytest.approx(features.median(axis=1).to_numpy())
    assert check.associations.loc["group", "PC1"] > 0.95


@pytest.mark.parametrize("seed", range(30))
def test_any_small_table_gives_a_result_that_neither_order_nor_units_change(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([3, 4, 5, 9, 25]), rng.choice([1, 3, 60, 700])
    values = rng.normal(size=(n, p)) if seed % 3 else rng.integers(3, size=(n, p)) * (seed % 2)
    features = pd.DataFrame(values, [f"s{number}" for number in range(n)])
    columns = {name: rng.integers(rng.choice([1, 2, 3, n]), size=n) for name in ("group", "batch", "patient", "sex")}
    sheet = pd.DataFrame(columns, features.index).assign(empty=np.nan, gaps=rng.choice(["a", "b", None], n))
    roles = {"design": "group", "covariates": ["batch", "gaps"][: seed % 3]}
    with np.errstate(all="raise", under="ignore"):
        check = grip_check(features, sheet, **roles)
        json.dumps([check.to_dict(), check.associations.to_dict(), check.components.to_dict()], allow_nan=False)
    assert set(grip_check(features.iloc[::-1] / 8 + 3, sheet, **roles).suspects) == set(check.suspects)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": "grp"}, "no single column 'grp'"),
        ({"samples": ["a"] * 8}, "must be a DataFrame"),
        ({"samples": pd.DataFrame({"group": [None, *"aaabbbb"]})}, "no value for 's0'"),
        ({"features": np.full((8, 3), np.nan)}, "missing"),
        ({"depths": np.zeros(8)}, "above 0"),
    ],
)
def test_bad_input(change, message):
    features, sheet = experiment(np.random.default_rng(0))
    with pytest.raises(InputError, match=message):
        grip_check(**{"features": features, "samples": sheet, "design": "group", **change})
