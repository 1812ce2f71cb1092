import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core import Comparison, InputError, grip_compare, grip_explain, grip_test
from grip_core.experiment import Design, propose_comparisons
from grip_core.members import MatchedMembers
from tests.support.genes import noise

IR = "treatment", "IR", "mock"
WT, NULL = {"genotype": "wt"}, {"genotype": "null"}
SETS = {f"set{number}": range(30 * number, 30 * number + 30) for number in range(6)}


def sheet(replicates=3, **levels):
    levels = levels or {"genotype": ["wt", "null"], "treatment": ["mock", "IR"]}
    rows = [(*cell, f"r{number}") for cell in product(*levels.values()) for number in range(replicates)]
    return pd.DataFrame(rows, columns=[*levels, "replicate"])


def proposed(samples, covariates=()):
    design = [name for name in samples if name != "replicate" and name not in covariates]
    return propose_comparisons(Design.from_table(samples, design, covariates))


def test_a_factorial_design_gets_each_response_and_the_interaction_whichever_variable_is_first():
    samples = sheet()
    expected = [
        "How does IR differ from mock in wt?",
        "How does IR differ from mock in null?",
        "Does the response to IR differ between wt and null?",
        "How does null differ from wt in mock?",
        "How does null differ from wt in IR?",
    ]
    for columns in (samples, samples.iloc[::-1, ::-1]):
        assert [one.question for one in proposed(columns).proposed] == expected


def test_yes_and_no_are_worded_with_their_variable():
    comparison = Comparison("salmonella", "yes", "no", {"ifng": "no"})
    assert comparison.question == "What changes with salmonella, without ifng?"
    assert comparison.direction(-1) == "higher without salmonella"


def test_a_long_list_is_averaged_over_the_variable_with_most_levels_and_the_rest_is_offered():
    proposal = proposed(sheet(2, oxygen=["normoxia", "hypoxia"], time=["6h", "12h", "24h", "48h"]))
    hypoxia = "oxygen", "hypoxia", "normoxia"
    assert proposal.proposed[0] == Comparison(*hypoxia)
    assert Comparison.trend("time", {"oxygen": "hypoxia"}, {"oxygen": "normoxia"}) in proposal.proposed
    assert len(proposal.proposed) <= 12
    assert Comparison(*hypoxia, within={"time": "24h"}) in proposal.offered


def test_what_an_empty_cell_prevents_is_named_and_the_rest_is_answered():
    samples = sheet().query("not (genotype == 'null' and treatment == 'IR')").reset_index(drop=True)
    results = grip_compare(noise(9, 100), samples, None, ["genotype", "treatment"])
    assert [one.label for one in results] == ["IR vs mock in wt", "null vs wt in mock"]
    assert "no sample has 'IR' where 'genotype' is 'null'" in results.warnings[0]
    assert results.question(Comparison(*IR)) == "How does IR differ from mock, averaged over genotype (wt only)?"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(2, 4), min_size=6, max_size=6), st.integers(0, 99))
def test_each_kind_of_comparison_is_its_sum_of_the_cells_means(sizes, seed):
    samples = sheet(1, drug=["none", "X"], dose=[0, 1, 5])
    samples = samples.loc[samples.index.repeat(sizes)].sample(frac=1, random_state=seed).reset_index(drop=True)
    values = pd.DataFrame(noise(len(samples), 5, seed=seed))
    means = values.groupby([samples["drug"], samples["dose"]]).mean()
    slopes = {drug: np.polyfit([0, 1, 5], means.loc[drug], 1)[0] for drug in ("none", "X")}
    difference = means.loc["X"] - means.loc["none"]
    expected = {
        Comparison("drug", "X", "none"): difference.mean(),
        Comparison("drug", "X", "none", {"dose": 5}, {"dose": 0.0}): difference.loc[5] - difference.loc[0],
        Comparison.trend("dose"): (slopes["X"] + slopes["none"]) / 2,
        Comparison.trend("dose", {"drug": "X"}, {"drug": "none"}): slopes["X"] - slopes["none"],
        Comparison.weighted({("X", 1): 0.5, ("X", 5): 0.5, ("none", 0): -1}): means.loc["X"].iloc[1:].mean()
        - means.loc["none", 0],
    }
    results = grip_compare(values, samples, None, ["drug", "dose"], comparisons=expected)
    for comparison, effects in expected.items():
        genes = results[comparison].genes.sort_index()
        np.testing.assert_allclose(genes["effect"], effects, atol=1e-12)
        np.testing.assert_allclose(genes["mean of X · 5"], means.loc["X", 5])
        np.testing.assert_allclose(genes["mean"], values.mean())


def responding():
    """set0 rises with IR in wt alone, and set1 falls with IR, but less in wt."""
    samples, values = sheet(), noise(12, 600) / 2
    treated, wild = (samples["treatment"] == "IR").to_numpy(), (samples["genotype"] == "wt").to_numpy()
    values[treated & wild, :30] += 3
    values[treated, 30:60] -= np.where(wild[treated], 2, 4)[:, None]
    return values, samples


def test_an_interaction_is_worded_by_its_sign_and_its_response_and_turns_round():
    results = grip_compare(*responding(), SETS, ["genotype", "treatment"])
    forward, backward = results[Comparison(*IR, WT, NULL)], results[Comparison(*IR, NULL, WT)]
    assert forward.table["direction"][:2].tolist() == ["rises more in wt", "falls less in wt"]
    assert backward.table["direction"][:2].tolist() == ["rises less in null", "falls more in null"]
    assert forward.genes.loc[[0, 30], "direction"].tolist() == ["rises more in wt", "falls less in wt"]
    assert forward.summary[1].startswith("Rises more in wt: set0")
    np.testing.assert_allclose(forward.table["enrichment"], -backward.table["enrichment"])
    np.testing.assert_allclose(forward.table["p_enriched"], backward.table["p_enriched"])
    assert Comparison(*IR, NULL, WT) not in results
    assert results.overview.loc["IR vs mock: wt vs null", "sets_enriched"] == 2


def test_a_direction_is_the_effect_s_even_where_the_plain_means_go_the_other_way():
    samples = pd.DataFrame({"treatment": ["IR"] * 5 + ["mock"] * 5, "batch": list("aaaabbbbba")})
    values = noise(10, 100) / 10 + (5 * (samples["batch"] == "b") + (samples["treatment"] == "IR")).to_numpy()[:, None]
    results = grip_compare(values, samples, None, "treatment", "batch")
    assert (results[Comparison(*IR)].genes["mean of IR"] < results[Comparison(*IR)].genes["mean of mock"]).all()
    assert set(results[Comparison(*IR)].genes["direction"]) == {"higher in IR"}


def test_a_comparison_goes_on_to_grip_s_own_tests_with_its_words():
    samples, values = sheet(10), noise(40, 60)
    values[((samples["treatment"] == "IR") & (samples["genotype"] == "wt")).to_numpy(), 0] += 8
    y, rest = Design.from_table(samples, ["genotype", "treatment"]).as_outcome(Comparison(*IR, WT, NULL))
    (finding,) = grip_explain(y, values, covariates=rest).key_genes.findings
    assert (finding.leader, finding.direction) == (0, "rises more or falls less in wt")
    assert grip_test(y, values, [0], covariates=rest, rng=0).directions()[0] == finding.direction


def test_people_nested_in_groups_allow_the_comparisons_within_them():
    samples = sheet().assign(mouse=lambda table: table["genotype"] + table["replicate"])
    proposal = proposed(samples, ["mouse"])
    assert proposal.proposed == (Comparison(*IR, WT), Comparison(*IR, NULL), Comparison(*IR, WT, NULL))
    assert "'mouse'" in proposal.refused[Comparison("genotype", "null", "wt", {"treatment": "mock"})]


def test_numbered_donors_are_said_to_be_taken_as_an_amount():
    samples = sheet(treatment=["mock", "IR"]).assign(donor=[1, 2, 3] * 2)
    notes = [
        grip_compare(noise(6, 40), own, None, "treatment", "donor").notes for own in (samples, samples.astype(str))
    ]
    assert [sum("as an amount" in note for note in own) for own in notes] == [1, 0]


def test_copies_in_one_cluster_give_the_answer_of_one_sample_each():
    samples, values = sheet(4, treatment=["mock", "IR"]), noise(8, 300)
    values[4:, :30] += 2
    copies = np.repeat(np.arange(8), 3)
    repeated = samples.assign(mouse=range(8)).iloc[copies].reset_index(drop=True)
    once = grip_compare(values, samples, SETS, "treatment")[Comparison(*IR)]
    thrice = grip_compare(values[copies], repeated, SETS, "treatment", clusters="mouse")[Comparison(*IR)]
    np.testing.assert_allclose(thrice.genes["p"], once.genes["p"], rtol=1e-6)
    assert thrice.table["status"].equals(once.table["status"])


@pytest.mark.filterwarnings("error")
def test_cells_of_one_sample_borrow_their_noise_and_a_gene_may_be_fitted_exactly():
    samples, values = pd.DataFrame({"drug": ["A", "B", *["ctrl"] * 40]}), noise(42, 50)
    values[:, :30] = (samples["drug"] == "A").to_numpy()[:, None] * np.arange(1, 31)
    genes = grip_compare(values, samples, None, "drug")[Comparison("drug", "A", "B")].genes.sort_index()
    np.testing.assert_allclose(genes["effect"], values[0] - values[1], atol=1e-9)
    assert genes["p"].between(0, 1).all()


def test_a_gene_counts_once_however_many_probes_it_has():
    samples, values = sheet(4, treatment=["mock", "IR"]), pd.DataFrame(noise(8, 400)).add_prefix("p")
    values.iloc[4:, :12] += 4
    probes = [f"p{number}" for number in range(30)]
    sets = {"as genes": probes, "as probes": MatchedMembers(probes, dict.fromkeys(probes[:12], "ACKR3"))}
    found = [grip_compare(values, samples, {name: sets[name]}, "treatment")[Comparison(*IR)].table for name in sets]
    assert [(table["size"].iloc[0], table["status"].iloc[0]) for table in found] == [(30, "enriched"), (19, "")]


def test_a_feature_that_one_side_never_measured_is_listed_as_that():
    samples, values = sheet(3, bait=["Ctrl", "Ubi"]), pd.DataFrame(20 + noise(6, 50))
    filled = pd.DataFrame(False, values.index, values.columns)
    values.loc[:2, 7], filled.loc[:2, 7] = 12.0, True
    results = grip_compare(values, samples, None, "bait", filled=filled)
    gene = results[Comparison("bait", "Ubi", "Ctrl")].genes.loc[7]
    assert gene["direction"] == "seen only in Ubi"
    assert gene[["low", "high", "mean of Ctrl"]].isna().all()
    assert "Seen only in Ubi" in repr(results)


def test_the_sheet_is_matched_by_id_and_a_named_control_overrules_the_guess():
    samples = sheet(2, organ=["liver", "kidney", "lung"]).rename("s{}".format)
    values = pd.DataFrame(noise(6, 40), samples.index)
    guessed = grip_compare(values, samples, None, "organ")
    longer = pd.concat([samples, samples.rename("other{}".format)]).iloc[::-1]
    named = grip_compare(values, longer, None, "organ", controls={"organ": "liver"})
    assert "only because it sorts first" in guessed.notes[0]
    assert [one.label for one in named] == ["kidney vs liver", "lung vs liver"]
    lung = Comparison("organ", "lung", "liver")
    np.testing.assert_allclose(guessed[lung].genes["t"], named[lung].genes["t"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"design": ["dose"]}, "no single column 'dose'"),
        ({"design": ["genotype", "treatment", "replicate"]}, "no replicates"),
        ({"design": ["site"]}, "'site' is 'x' in every sample"),
        ({"covariates": ["replicate", "batch"], "comparisons": [Comparison(*IR)]}, "covariate 'batch'"),
        ({"design": ["treatment"], "covariates": ["batch"]}, "covariate 'batch'"),
        ({"covariates": ["age"]}, "'age' is missing"),
        ({"clusters": "batch", "comparisons": [Comparison(*IR)]}, "only one 'batch'"),
        ({"design": ["treatment", "batch"], "comparisons": [Comparison(*IR)]}, "no level of 'batch'"),
        ({"comparisons": [Comparison("treatment", "UV", "mock")]}, "no level 'UV'"),
        ({"comparisons": [Comparison(*IR, {"sex": "f"})]}, "'sex' is not in the design"),
        ({"comparisons": [Comparison.trend("genotype")]}, "doses or times"),
        ({"comparisons": [Comparison.weighted({"wt": 1, "null": -1})]}, "no cell 'wt'"),
        ({"comparisons": ["IR - mock"]}, "must be a Comparison"),
    ],
)
def test_what_the_design_can_t_answer_names_its_cause(changes, cause):
    samples = sheet().assign(site="x", batch=lambda table: "b" + table["treatment"], age=[np.nan, *range(11)])
    with pytest.raises(InputError, match=cause):
        grip_compare(noise(12, 40), samples, **{"design": ["genotype", "treatment"], **changes})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"variable": "a", "case": "x"}, "both its case and its control"),
        ({"variable": "a", "case": 1, "control": 1.0}, "'1'"),
        ({"variable": "a", "case": 1, "control": 0, "versus": WT}, "in 'within' as well"),
        ({"variable": "a", "case": 1, "control": 0, "within": WT, "versus": WT}, "two different levels"),
        ({"weights": {"x": 1, "y": 1}}, "add up to 0"),
    ],
)
def test_a_comparison_that_asks_nothing_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Comparison(**arguments)


@pytest.mark.slow
def test_comparing_loads_no_solver():
    code = (
        "import sys, numpy, pandas, grip_core;"
        "sheet = pandas.DataFrame({'g': list('aabb')});"
        "print(grip_core.grip_compare(numpy.random.default_rng(0).normal(size=(4, 9)), sheet, {'s': [0, 1]}, 'g'));"
        "assert not {'numba', 'cvxpy'} & set(sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    assert b"How does g b differ from g a?" in printed
