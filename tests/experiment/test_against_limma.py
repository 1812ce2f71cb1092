from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from grip_core import Comparison, grip_compare, grip_enrich

LIMMA = Path(__file__).with_name("limma")
VALUES, SHEET, GENES, CAMERA = (
    pd.read_csv(LIMMA / f"{name}.csv", index_col=0) for name in ("values", "sheet", "genes", "sets")
)
SETS = {"moved": range(15), "half": range(7, 23), "still": range(39, 99)}
FACTORIAL, IR = ["genotype", "treatment"], ("treatment", "IR", "mock")
MODELS = {
    "two_groups": (["treatment"], [], Comparison(*IR)),
    "within": (FACTORIAL, [], Comparison(*IR, within={"genotype": "wt"})),
    "averaged": (FACTORIAL, [], Comparison(*IR)),
    "interaction": (FACTORIAL, [], Comparison(*IR, within={"genotype": "wt"}, versus={"genotype": "ko"})),
    "paired": (["treatment"], ["donor"], Comparison(*IR)),
    "unbalanced": (["drug"], ["age"], Comparison("drug", "A", "ctrl")),
}


@pytest.mark.parametrize("model", MODELS)
def test_effects_and_moderated_t_equal_limma_s_with_a_trend(model):
    design, covariates, comparison = MODELS[model]
    genes = grip_compare(VALUES.T, SHEET, None, design, covariates, [comparison])[comparison].genes.loc[GENES.index]
    for column in ("effect", "t", "p", "low"):
        np.testing.assert_allclose(genes[column], GENES[f"{model}.{column}"], rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(genes["q"], stats.false_discovery_control(genes["p"]))


@pytest.mark.parametrize("model", MODELS)
def test_a_comparison_as_one_column_gives_grip_enrich_the_same_answer(model):
    design, covariates, comparison = MODELS[model]
    results = grip_compare(VALUES.T, SHEET, SETS, design, covariates, [comparison])
    y, rest = results.design.as_outcome(comparison)
    whole, alone = results[comparison], grip_enrich(y, VALUES.T, SETS, rest, draws=19)
    numbers = ["enrichment", "weighted_enrichment", "p_enriched", "status"]
    pd.testing.assert_frame_equal(whole.table[numbers], alone.ranked[numbers])
    pd.testing.assert_frame_equal(whole.genes[["effect", "t"]], alone.genes[["effect", "t"]], atol=1e-9)
    if not comparison.versus:
        assert whole.summary == alone.summary


def test_the_contrast_equals_camera_s():
    table = grip_enrich(SHEET["treatment"] == "IR", VALUES.T, SETS, draws=19).table
    contrast, d, p = table.loc[CAMERA.index, "enrichment"], CAMERA["NGenes"], len(VALUES)
    # camera takes the difference itself out of the variance, and has Student's tails.
    between = contrast**2 * ((1 + 0.01 * (d - 1)) / d + 1 / (p - d)) * d * (p - d) / p
    t = contrast / np.sqrt((p - 1 - between) / (p - 2))
    np.testing.assert_allclose(t, stats.t.isf(CAMERA["PValue"] / 2, p - 2) * np.sign(t), rtol=1e-4)
    assert (contrast > 0).tolist() == (CAMERA["Direction"] == "Up").tolist()
