import numpy as np
import pandas as pd
import pytest

from grip_core.data.genes.ids import bundled_rows
from grip_core.experiment.checks import grip_check
from grip_core.experiment.checks.labels import _Fit, _markers
from grip_core.experiment.checks.sex import SEX_GENES
from tests.support.experiments import experiment, shifted, swapped


@pytest.mark.parametrize("sizes", [(3, 3), (2, 3), (4, 4, 4), (3, 12), (30, 30)])
def test_both_samples_of_a_swap_are_named_and_relabelling_mends_it(sizes):
    features, sheet = experiment(np.random.default_rng(0), sizes)
    assert grip_check(features, sheet, design="group").concerns == ()
    wrong = swapped(sheet, "s1", sheet.index[-1])
    (concern,) = grip_check(features, wrong, design="group").concerns
    assert (concern.kind, concern.samples, concern.evidence["is_swap"]) == ("label", ("s1", sheet.index[-1]), True)
    for sample, variable, level in concern.remedies[1].labels:
        wrong.loc[sample, variable] = level
    assert wrong.equals(sheet)


def test_several_samples_with_one_wrong_label():
    features, sheet = experiment(np.random.default_rng(0), (8, 9))
    sheet.loc[["s0", "s1", "s2"], "group"] = "G1"
    assert grip_check(features, sheet, design="group").suspects == ("s0", "s1", "s2")


def test_with_no_design_the_leading_variable_s_labels_are_checked():
    features, sheet = experiment(np.random.default_rng(0), (6, 6))
    sheet = swapped(sheet, "s0", "s9").assign(diet=list("ab") * 6, replicate=list("uvwxyz") * 2)
    assert grip_check(features, sheet[["diet", "replicate", "group"]]).suspects == ("s0", "s9")


def test_groups_of_two_are_all_named_unless_the_design_tells_which_were_swapped():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (2, 2))
    (concern,) = grip_check(features, swapped(sheet, "s0", "s3"), design="group").concerns
    assert (concern.samples, concern.remedies) == (("s0", "s1", "s2", "s3"), ())

    features, sheet = experiment(rng, (4, 4))
    sheet["drug"] = list("nnyy") * 2
    features = shifted(rng, features, sheet["drug"], 1)
    assert grip_check(features, swapped(sheet, "s0", "s4"), design=["group", "drug"]).suspects == ("s0", "s4")


@pytest.mark.parametrize(("other", "donors"), [("s6", 0.3), ("s5", 0.3), ("s5", 3.0)])
def test_a_swap_in_a_paired_design_does_not_name_the_partners(other, donors):
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (5, 5))
    sheet["donor"] = list("abcde") * 2
    wrong = swapped(sheet, "s0", other, ["group", "donor"])
    check = grip_check(shifted(rng, features, sheet["donor"], donors), wrong, design="group", covariates="donor")
    assert check.suspects == ("s0", other)


def test_a_sample_in_the_other_group_s_batch_is_not_named_once_the_batch_is_a_covariate():
    rng = np.random.default_rng(0)
    features, sheet = experiment(rng, (8, 8), effect=0)
    sheet["batch"] = list("aaaaaaab" + "bbbbbbba")
    features = shifted(rng, features, sheet["batch"], 1)
    assert grip_check(features, sheet, design="group").suspects == ("s7", "s15")
    assert grip_check(features, sheet, design="group", covariates="batch").suspects == ()


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 3, 5, 10])
def test_random_labels_seldom_name_a_sample(size):
    """The samples differ in hidden factors, and in five genes that are either on or off."""
    rng, alarms = np.random.default_rng(size), 0
    for _ in range(100):
        features, sheet = experiment(rng, (size, size), effect=0)
        features += rng.normal(size=(2 * size, 4)) @ rng.normal(0, 0.15, (4, features.shape[1]))
        features += np.outer(rng.integers(2, size=2 * size), np.arange(features.shape[1]) < 5) * 6
        alarms += any(concern.kind == "label" for concern in grip_check(features, sheet, design="group").concerns)
    assert alarms <= 5


def test_placing_samples_agrees_with_fitting_again_without_them():
    rng = np.random.default_rng(0)
    cells, values, age = np.arange(12) % 3, rng.normal(size=(12, 80)), rng.normal(size=(12, 1))
    left_out = np.array([3, 4])
    placed = _markers(_Fit(values, cells, age, np.arange(12)), (0, 1)).place(left_out[None], 10)

    columns, kept = np.column_stack([np.eye(3)[cells], age]), np.setdiff1d(np.arange(12), left_out)
    coefficients, squares, *_ = np.linalg.lstsq(columns[kept], values[kept])
    deviations, gap = np.sqrt((squares + 4 * squares.mean() / 6) / 10), coefficients[1] - coefficients[0]
    best = np.argsort(-np.abs(gap) / deviations)[:10]
    errors = values[left_out] - columns[left_out] @ coefficients
    own, other = (((part / deviations)[:, best] ** 2).sum(axis=1) for part in (errors, errors - [gap, -gap]))
    assert placed.misfit[0] == pytest.approx(own / other)


def with_sex(names, sexes):
    features, sheet = experiment(np.random.default_rng(0), (5, 5), effect=0)
    features.iloc[:, :2] += 5 * (np.arange(10) % 2)[:, None]
    return features.set_axis([*names, *features.columns[2:]], axis=1), sheet.assign(sex=sexes)


@pytest.mark.parametrize(
    "names",
    [
        ("RPS4Y1", "DDX3Y"),
        ("Eif2s3y", "Ddx3y"),
        ("ENSG00000129824.16", "ENSG00000067048.17|DDX3Y"),
        ("ENSMUSG00000069049", "ENSMUSG00000069045"),
        ("6192", "8653"),
        ("sp|P22090|RS4Y1_HUMAN", "O15523"),
    ],
)
def test_sex_is_checked_whatever_the_ids(names):
    (concern,) = grip_check(*with_sex(names, list("FMFMFMFMFF"))).concerns
    assert (concern.kind, concern.remedies[1].labels) == ("sex", (("s9", "sex", "M"),))


@pytest.mark.parametrize(
    ("sexes", "wrong"),
    [
        (["female", "male"] * 5, ()),
        ([2, 1] * 4 + [1, 1], ("s8",)),
        (["female", "male"] * 4 + [None, "unknown"], ()),
        (["male", "male"] * 5, ("s0", "s2", "s4", "s6", "s8")),
    ],
)
def test_sex_however_it_is_written(sexes, wrong):
    assert grip_check(*with_sex(("RPS4Y1", "DDX3Y"), sexes)).suspects == wrong


def test_noise_in_the_y_genes_of_one_sex_names_nobody():
    rng = np.random.default_rng(0)
    for _ in range(50):
        features = pd.DataFrame(rng.normal(0, 0.5, (8, 4)), columns=["UTY", "DDX3Y", "KDM5D", "XIST"])
        assert grip_check(features, pd.DataFrame({"sex": ["F"] * 8})).suspects == ()


def test_the_sex_genes_ids_are_those_of_the_bundled_maps():
    known = {ids[0]: set() for ids in SEX_GENES}
    for symbol, *cells in (line.split("\t") for species in ("human", "mouse") for line in bundled_rows(species)):
        if symbol.upper() in known:
            known[symbol.upper()].update(" ".join(cells).split())
    assert all(set(others) <= known[symbol] for symbol, *others in SEX_GENES)
