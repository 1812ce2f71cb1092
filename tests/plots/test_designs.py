import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from grip_core import Comparison, grip_compare
from grip_core.experiment.design import Design
from grip_core.experiment.overview import overview_sentences, shared_themes
from grip_core.plots.designs import cells_figure, overview_figure, overview_targets, two_comparisons_figure
from grip_core.plots.explain.genes import volcano_figure

SETS = {"always": range(30), "most of always": range(25), "needs it": range(30, 60), "still": range(60, 90)}
SHEET = pd.DataFrame(
    product(["wt", "<b>x</b>"], ["mock", "=1+1"], ["d1", "d2", "d3"]), columns=["genotype", "treatment", "donor"]
)
DESIGN = ["genotype", "treatment"]


@pytest.fixture(scope="module")
def results():
    features = np.random.default_rng(0).normal(size=(12, 2000))
    treated = SHEET["treatment"] != "mock"
    features[treated, :30] += 4
    features[treated & (SHEET["genotype"] == "wt"), 30:60] -= 3
    return grip_compare(features, SHEET, SETS, DESIGN)


def test_the_sentences_say_what_is_shared_and_what_an_interaction_confirms(results):
    assert shared_themes(results) == {"always": ("always", "most of always"), "needs it": ("needs it",)}
    assert overview_sentences(results) == (
        "=1+1 vs mock in wt: always (up in =1+1); needs it (down in =1+1).",
        "Shared by =1+1 vs mock in wt and in <b>x</b>: always (up).",
        "What differs most (=1+1 vs mock: wt vs <b>x</b>): needs it (falls more in wt).",
    )


def test_each_solid_tile_is_a_confirmed_set_under_its_own_comparison(results):
    figure, targets = overview_figure(results), overview_targets(results)
    solid, clickable = figure.data[0], figure.data[-1]
    at = {
        (round(x + 0.5), y): targets[place]
        for x, y, place in zip(*map(clickable.__getitem__, ("base", "y", "customdata")), strict=True)
    }
    drawn = {
        at[round(x + 0.5), y]: colour for x, y, colour in zip(solid.base, solid.y, solid.marker.color, strict=True)
    }
    rows = {(one, name): results[one].table.loc[name] for one, name in targets if name}
    assert set(drawn) == {target for target, row in rows.items() if row["status"] == "enriched"}
    assert all(colour.startswith("rgba(213") == (rows[target]["enrichment"] > 0) for target, colour in drawn.items())


def test_levels_stay_text_in_every_figure(results):
    first, second = list(results)[:2]
    by_cell = cells_figure(results.design, results.sample_scores["always"], "<b>x</b>")
    for figure in (overview_figure(results), by_cell, two_comparisons_figure(results, first, second)):
        text = json.dumps(json.loads(figure.to_json()))
        assert "<b>x" not in text
        assert "&lt;b&gt;x" in text


def test_pairs_are_joined_within_a_genotype_and_batches_are_not():
    values = pd.Series(np.arange(12.0))
    paired = cells_figure(Design.from_table(SHEET, DESIGN, ["donor"]), values, "gene", "treatment")
    assert {paired.data[0].y[at : at + 2] for at in range(0, 18, 3)} == {(y, y + 3) for y in (0, 1, 2, 6, 7, 8)}
    in_batches = Design.from_table(SHEET.assign(batch=list("aab") * 4), DESIGN, ["batch"])
    assert len(cells_figure(in_batches, values, "gene").data) == len(paired.data) - 1


def test_every_gene_is_in_a_cloud_and_every_picked_one_is_named(results):
    found, picked = results[Comparison("treatment", "=1+1", "mock")], range(100, 125)
    thinned, whole = volcano_figure(found, marked=picked), volcano_figure(found, thinned=False)
    assert sum(len(trace.x) for trace in whole.data) == 2000
    assert sum(len(trace.x) for trace in thinned.data if trace.name != "Chosen") == 2000
    assert sum(len(trace.x) for trace in thinned.data if trace.visible is not False) < 2000
    assert [note.text for note in thinned.layout.annotations] == list(map(str, picked))
