import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from grip_core import InputError, Survival, grip_enrich, grip_explain
from grip_core.data import Dataset
from grip_core.inference import Stability
from grip_core.inference.explain.steps import Carriers
from grip_core.plots.explain.genes import (
    adjusted_gene_figure,
    gene_figure,
    roles_figure,
    stand_ins_figure,
    volcano_figure,
)
from grip_core.plots.explain.heat_map import heat_map, heat_map_meaning
from grip_core.plots.explain.pathways import barcode_figure, pathways_figure
from grip_core.plots.explain.sets import steps_figure
from grip_core.plots.explain.stability import stability_figure
from grip_core.plots.scan import name_lines
from grip_core.plots.survival import survival_figure, tertiles_figure

DRIVER = "<b>x</b>"
SETS = {"<i>a</i>": [DRIVER, "g1", "g2"], "1005": [DRIVER, "g3"], "bystander": ["g4", "g5"], "null": ["g6", "g7"]}


def explained(kind, n=90):
    rng = np.random.default_rng(3)
    features = pd.DataFrame(rng.normal(size=(n, 40)), [f"<s>{row}" for row in range(n)]).add_prefix("g")
    features = features.rename(columns={"g0": DRIVER})
    features["g4"] += 1.5 * features[DRIVER]
    signal = 2 * features[DRIVER].to_numpy() + rng.normal(size=n)
    outcome = {
        "number": pd.Series(signal, features.index, name="<u>y</u>"),
        "zero or one": (signal > 0).astype(float),
        "classes": np.where(signal > 1, "<a> in b", rng.choice(["c", "d"], n)),
        "survival": Survival(np.exp(-signal / 2), rng.random(n) < 0.8),
    }[kind]
    dataset = Dataset.from_arrays(outcome, features, name="made up")
    return dataset, grip_explain(dataset.outcome, dataset.features, SETS, draws=499, rng=0, workers=1)


@pytest.fixture(scope="module")
def plain():
    return explained("number")


def headings(figure):
    return [note.text[3:-4].replace("<br>", " ") for note in figure.layout.annotations if note.text.startswith("<b>")]


@pytest.fixture(scope="module")
def moved():
    """Twenty sets go up and one goes down, a little less. `=1+1` is a part of the first."""
    rng, y = np.random.default_rng(0), np.arange(20) < 10
    features = rng.normal(size=(20, 12_000))
    features[y, :600] += 2
    features[y, 600:620] -= 1.2
    sets = {f"up {number}": range(30 * number, 30 * number + 30) for number in range(20)}
    sets |= {"=1+1": range(10), "down": range(600, 620), "null": range(700, 730)}
    return grip_enrich(y, features, sets, draws=999, rng=0)


def drawn_sets(figure, table):
    """By name: its bar's length, and its trace."""
    names = dict(zip(figure.data[-1].y, table.index[list(figure.data[-1].customdata)], strict=True))
    return {names[y]: (x, bars) for bars in figure.data[:-1] for x, y in zip(bars.x, bars.y, strict=True) if y}


def test_themes_are_folded_both_sides_are_kept_and_what_is_left_out_is_counted(moved):
    figure = pathways_figure(moved)
    drawn = drawn_sets(figure, moved.table)
    assert {name: x for name, (x, _) in drawn.items()} == moved.table.loc[list(drawn), "weighted_enrichment"].to_dict()
    assert drawn["down"][0] < 0
    assert figure.layout.xaxis.title.text.endswith(f"{len(drawn)} of 21 themes")

    whole = pathways_figure(moved, room=2000)
    assert set(drawn_sets(whole, moved.table)) == set(moved.table.index) - {"=1+1", "null"}
    assert [note.text.partition("<br>")[0] for note in whole.layout.annotations if "+ =1+1" in note.text] == ["up 0"]


def test_confirmed_unconfirmed_and_other_sets_differ_by_more_than_colour(moved):
    table = moved.table.loc[["up 1", "up 2", "null"]].assign(status=["enriched", "stands out", ""])
    drawn = drawn_sets(pathways_figure(replace(moved, table=table)), table)
    looks = [(bars.name, bars.marker.pattern.shape, "rgba" in str(bars.marker.color)) for _, bars in drawn.values()]
    assert looks == [
        ("Confirmed", None, False),
        ("Stands out, but not confirmed", "/", True),
        ("No clear evidence", "", True),
    ]


def test_a_barcodes_ticks_are_the_ranks_of_the_sets_genes(moved):
    bars, even, ticks = barcode_figure(moved, "down").data
    ranks = moved.genes["z"].rank().loc[list(range(600, 620))]
    assert list(ticks.x) == sorted(ranks - 0.5)
    assert (bars.y[0], even.y[0]) == ((ranks <= 1200).sum(), 2)


def test_the_volcano_counts_every_gene_and_thins_only_those_that_another_covers():
    features = np.random.default_rng(1).normal(size=(12, 20_000))
    features[:6, :200] += 4
    found = grip_explain(np.arange(12) < 6, features)
    traces, genes = [trace for trace in volcano_figure(found).data if trace.visible is not False], found.genes
    assert sum(int(trace.name.rpartition("(")[2][:-1].replace(",", "")) for trace in traces) == 20_000
    places, x, y = (np.concatenate([trace[part] for trace in traces]) for part in ("customdata", "x", "y"))
    assert set(range(300)) <= set(places)
    assert len(places) < 2000
    every = np.column_stack([genes["effect"], -np.log10(genes["p"])])
    assert np.column_stack([x, y]) == pytest.approx(every[places.astype(int)])
    spans = np.ptp(every, axis=0)
    assert KDTree(np.column_stack([x, y]) / spans).query(every / spans)[0].max() < 0.03


def test_stand_ins_show_their_correlation_and_only_a_finding_has_the_colour_of_one(plain):
    dataset, key = plain[0], plain[1].key_genes
    finding = replace(key.findings[0], members=(DRIVER, "g4"))
    figure = stand_ins_figure(replace(key, findings=(finding,)), DRIVER)
    assert figure.layout.yaxis.ticktext[0] == "g4"
    assert figure.data[0].x == pytest.approx([dataset.features["g4"].corr(dataset.features[DRIVER])])
    lead = stand_ins_figure(replace(key, findings=(), leads=(replace(finding, status="lead"),)), DRIVER)
    assert lead.data[0].marker.color != figure.data[0].marker.color


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text("ab _<Z", max_size=150))
def test_a_name_is_wrapped_whole_or_cut_only_at_its_end(name):
    lines = [html.unescape(line) for line in name_lines(name)]
    shown, whole = "".join(lines).replace(" ", ""), name.replace(" ", "")
    assert whole.startswith(shown[:-1]) if shown.endswith("…") else shown == whole
    assert len(lines) <= 3
    assert max(map(len, lines)) <= 35


def test_sets_stand_under_their_carrier_and_a_bar_passes_the_line_when_its_set_does(plain):
    found = plain[1]
    figure = steps_figure(found, lambda gene: f"[{gene}]")
    assert "carried by [&lt;b&gt;x&lt;/b&gt;], higher where" in headings(figure)[0]
    assert headings(figure)[0].endswith("· 2 sets")
    target = figure.data[-1]
    names = dict(zip(target.y, found.table.index[list(target.customdata)], strict=True))
    assert set(list(names.values())[:2]) == {"<i>a</i>", "1005"}
    lines = [trace.x[0] for trace in figure.data if trace.type == "scatter" and trace.mode == "lines"]
    cells = [cell for bars in figure.data[:5] for cell in zip(bars.base, bars.x, bars.y, strict=True)]
    assert len(cells) == 12
    for panel, length, row in cells:
        qvalue = found.table.at[names[row], ("q_alone", "q_factors", "q_others")[panel]]
        assert (panel + length >= lines[panel]) == (qvalue <= 0.05)


def test_thousands_of_sets_and_many_findings_still_fit_and_are_all_counted(plain):
    found = plain[1]
    table = found.table.iloc[np.repeat(range(4), 1250)].set_axis([f"set {number}" for number in range(5000)])
    carriers = {f"set {number}": Carriers((f"g{number % 100}",), ("up",), 0.5, False) for number in range(2500)}
    figure = steps_figure(replace(found, table=table, carriers=carriers))
    assert figure.layout.height < 1400
    assert sum(int(text.split()[-2].replace(",", "")) for text in headings(figure)) == 5000
    assert any("88 more carriers" in text for text in headings(figure))


def test_a_set_that_only_the_draws_hold_back_is_not_drawn_as_having_no_evidence(plain):
    dataset = plain[0]
    found = grip_explain(dataset.outcome, dataset.features, SETS, alpha=0.001, draws=99, max_draws=99, rng=0)
    bars = {trace.name: trace for trace in steps_figure(found).data}
    row = bars[None].y[list(bars[None].customdata).index(found.table.index.get_loc("1005"))]
    assert bars["Needs more draws"].y.count(row) == 3
    assert row not in bars["No clear evidence"].y


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["number", "zero or one", "classes", "survival"])
def test_every_outcome_is_drawn_whole_with_its_direction_and_its_names_as_text(kind):
    dataset, found = explained(kind)
    detail = found.detail("<i>a</i>")
    raw, adjusted = gene_figure(dataset, DRIVER), adjusted_gene_figure(dataset, detail, DRIVER)
    drawn = [value for trace in raw.data if trace.name != "Trend" for value in trace.y]
    assert sorted(drawn) == sorted(dataset.features[DRIVER])
    *points, trend = adjusted.data
    x, y = (np.concatenate([trace[axis] for trace in points]) for axis in "xy")
    assert np.polyval(np.polyfit(x, y, 1), trend.x) == pytest.approx(trend.y)
    assert trend.y[1] > trend.y[0]
    roles = roles_figure(detail)
    assert detail.genes.index[list(roles.data[-1].customdata)].tolist() == [DRIVER]
    moved = pathways_figure(found.enrichment), barcode_figure(found.enrichment, "<i>a</i>")
    genes = volcano_figure(found), volcano_figure(found, marked=[DRIVER]), stand_ins_figure(found.key_genes, DRIVER)
    for figure in (steps_figure(found), roles, raw, adjusted, heat_map(dataset, detail), *moved, *genes):
        text = figure.to_json().replace("\\u003c", "<").replace("\\u003e", ">")
        assert not any(markup in text for markup in (DRIVER, "<i>", "<s>", "<u>", "<a>"))


def test_the_heat_map_follows_the_outcome_and_keeps_the_carrier(plain):
    dataset, found = plain
    detail = found.detail("<i>a</i>")
    values = dataset.features[DRIVER].iloc[np.argsort(dataset.outcome.to_numpy())]
    [row] = heat_map(dataset, detail, most=1).data[0].z
    assert row == pytest.approx((values - values.mean()) / values.std(ddof=0), abs=1e-5)
    assert "by chance" in heat_map_meaning(dataset, detail, 1)
    assert "by chance" not in heat_map_meaning(dataset, detail)


def test_many_samples_are_averaged_within_their_class(plain):
    labels = np.tile(["a", "b", "c", "c"], 251)
    features = pd.DataFrame(dict.fromkeys(SETS["<i>a</i>"], labels == "b"))
    dataset, detail = Dataset.from_arrays(labels, features, name="many"), plain[1].detail("<i>a</i>")
    row = heat_map(dataset, detail).data[0].z[0]
    assert len(row) <= 250
    assert len(set(row.round(4))) == 2
    assert "up to 5 neighbouring" in heat_map_meaning(dataset, detail)


def test_kaplan_meier_curves_match_a_worked_example_and_never_split_ties(plain):
    outcome = Survival([1, 2, 3, 4, 5, 6], [1, 0, 1, 1, 1, 1])
    features = pd.DataFrame({"spread": [6, 5, 4, 3, 2, 1], "low": [1, 0, 0, 0, 0, 0], "high": [0, 1, 1, 1, 1, 1]})
    dataset = Dataset.from_arrays(outcome, features, name="six")
    curve, censored = survival_figure(dataset).data
    assert curve.y == pytest.approx([1, 5 / 6, 5 / 6, 5 / 8, 5 / 12, 5 / 24, 0])
    assert censored.x == (2,)

    def curves(gene):
        return {trace.name: trace.x[1:] for trace in tertiles_figure(dataset, gene).data[::2]}

    assert list(curves("spread").values()) == [(5, 6), (3, 4), (1, 2)]
    assert list(curves("low")) == ["Low (5 samples, 4 events)", "High (1 sample, 1 event)"]
    assert list(curves("high")) == ["Low (1 sample, 1 event)", "High (5 samples, 4 events)"]
    with pytest.raises(InputError, match="survival outcome"):
        survival_figure(plain[0])


def test_leave_one_out_names_the_samples_that_matter_and_passes_over_failed_runs():
    table = pd.DataFrame({"p_others": [0.02, 0.4, np.nan, 0.02]}, index=["a", "<b>", "c", "d"])
    figure = stability_figure(Stability("set", table, {"others": 0.02}, 0.05))
    assert [trace.text for trace in figure.data[:2]] == [("a", "d"), ("&lt;b&gt;",)]
    assert [note.text for note in figure.layout.annotations] == ["&lt;b&gt;"]


def test_the_volcano_of_a_survival_outcome_says_that_right_is_shorter_survival():
    dataset, found = explained("survival")
    assert np.corrcoef(dataset.features[DRIVER], np.log(dataset.outcome.time))[0, 1] < -0.5
    figure = volcano_figure(found, marked=[DRIVER])
    assert figure.data[-1].x[0] > 0
    assert "shorter survival →" in figure.layout.xaxis.title.text


def test_a_bar_never_points_against_the_direction_that_was_tested(moved):
    table = moved.table.loc[["up 1", "up 2"]].assign(weighted_enrichment=[-3.0, 4.0])
    drawn = drawn_sets(pathways_figure(replace(moved, table=table)), table)
    assert {name: x for name, (x, _) in drawn.items()} == {"up 1": 0, "up 2": 4}
