"""Every kind of outcome, with and without covariates and clusters, through every page, figure and report."""

import numpy as np
import pandas as pd
import pytest

from grip_core import Comparison
from grip_core.analysis import ExplainSettings, ScanSettings, Settings, Source, load
from grip_core.data import InputFile, ReadOptions
from grip_core.report.document import html_report
from grip_core.simulation.calibration import rates
from grip_core.ui import report_page, trust_page
from grip_core.ui.frame.navigation import PAGES
from grip_core.ui.frame.state import Workspace
from tests.support.app import open_app
from tests.support.own_files import experiment_texts
from tests.support.report_page import Page

pytestmark = pytest.mark.slow

SAMPLES, DRAWS = 48, 199
OUTCOMES = {
    **{f"{count} classes": {"outcome": f"of_{count}"} for count in (2, 3, 4, 12)},
    "number": {"outcome": "response"},
    "survival": {"outcome": "months", "event": "died"},
}
WITHOUT_DATA = ("learn", "size_and_power")
FIGURES = {
    "explain": {
        "pathways",
        "set_scores",
        "volcano",
        "key_gene",
        "barcode",
        "gene_roles",
        "gene_raw",
        "gene_adjusted",
        "heat_map",
    }
    | {"explain_steps", "leave_one_out"},
    "data": {"outcome"},
    "test_a_group": {"bootstrap_distribution", "feature_statistics", "tuning_path"},
    "scan_gene_sets": {"ranked_sets", "pvalue_histogram"},
    "can_i_trust_it": {"false-positives"},
}


def study_files():
    """`driver` drives every outcome. `reverses` follows it, but given it, goes against the outcome."""
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.normal(size=(SAMPLES, 24))).add_prefix("g").rename(columns={"g0": "driver"})
    genes["reverses"] = genes["driver"] + 0.6 * rng.normal(size=SAMPLES)
    response = 3 * genes["driver"] - 1.5 * genes["reverses"] + 0.3 * rng.normal(size=SAMPLES)
    sheet = pd.DataFrame(
        {
            # A class's name may hold the words of our own sentences.
            **{
                f"of_{count}": pd.qcut(response, count, [f"low in <b>{letter}" for letter in "abcdefghijkl"[:count]])
                for count in (2, 3, 4, 12)
            },
            "response": response,
            "months": 24 * np.exp(-response / 2),
            "died": (rng.random(SAMPLES) < 0.8).astype(int),
            "age": rng.uniform(20, 70, SAMPLES),
            "site": rng.choice(["north", "south"], SAMPLES),
            "litter": [f"L{number // 2}" for number in range(SAMPLES)],
        }
    )
    sets = "drives\tna\tdriver\tg1\tg2\nfollows\tna\treverses\tg3\tg4\nnull\tna\tg5\tg6\tg7\n"
    matrix, sheet = ((table.rename(index="s{:02}".format)) for table in (genes + 7, sheet))
    return {
        "matrix": InputFile("matrix.csv", matrix.T.to_csv(index_label="gene").encode()),
        "samples": InputFile("sheet.csv", sheet.to_csv(index_label="sample").encode()),
        "sets": InputFile("sets.gmt", sets.encode()),
    }


def workspace_for(outcome, adjusted):
    files, options = study_files(), ReadOptions(**OUTCOMES[outcome], covariates=("age", "site") if adjusted else ())
    loaded = load(Source("files", options=options).with_files(files), files)
    settings = loaded.with_set(Settings(draws=DRAWS, cluster_column="litter" if adjusted else None), "follows")
    few = {"draws": DRAWS, "max_draws": DRAWS}
    return Workspace(loaded, settings, files, ScanSettings(max_draws=DRAWS), ExplainSettings(**few))


def run(app):
    """Run the page, and again after any work that it started. Nothing may have gone wrong."""
    app.run()
    jobs = [job for jobs in app.session_state["workspace"].jobs.values() for job in jobs]
    if any(job.running for job in jobs) or app.get("progress"):
        assert all(job.wait(120) for job in jobs)
        app.run()
    assert [job.error for job in jobs if job.error] == []
    assert [exception.value for exception in app.exception] == []
    assert [error.value for error in app.error if error.icon == ":material/error:"] == []


def open_everything(app):
    """Unfold every section and press every button that starts work, until the page offers no more."""
    done = set()
    while True:
        sections = {section.key for section in app.expander if section.key} - done
        starts = [button for button in app.button if (button.key or "").startswith("start_") and button.key not in done]
        if not sections and not starts:
            return
        done |= sections | {button.key for button in starts}
        for section in app.expander:
            if section.key:
                app.session_state[section.key] = True
        for button in starts:
            button.click()
        run(app)


def figures(app):
    return {chart.proto.id.partition("figure_")[2].rstrip("_0123456789") for chart in app.get("plotly_chart")}


@pytest.fixture
def reports(monkeypatch):
    """What the Report page offered to save, each time. Calibrations are cut short."""
    monkeypatch.setattr(trust_page, "suggested_runs", lambda alpha: 20)
    monkeypatch.setattr(rates, "PILOT_SECONDS", 0)
    monkeypatch.setattr(rates, "MOST_POWER_RUNS", 2)
    offered = []
    monkeypatch.setattr(report_page, "report_download", offered.append)
    return offered


@pytest.mark.parametrize("adjusted", [False, True], ids=["alone", "covariates and clusters"])
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_every_page_figure_and_report(outcome, adjusted, reports):
    app = open_app(workspace=workspace_for(outcome, adjusted), unfold=())
    pages = [page for section in PAGES.values() for page in section if page not in WITHOUT_DATA]
    for page in sorted(pages, key=lambda page: page == "report"):
        run(app.switch_page(f"pages/{page}.py"))
        if page == "explain":
            app.selectbox("explain_set").select("follows")
            run(app)
        open_everything(app)
        if page == "can_i_trust_it":
            check = next(control for control in app.segmented_control if control.label == "What to check")
            check.set_value(not check.value)
            run(app)
            open_everything(app)
        assert FIGURES.get(page, set()) <= figures(app), page
    findings = reports[-1]
    assert None not in (
        findings.test,
        findings.scan,
        findings.explanation,
        findings.calibration,
        findings.explain_calibration,
    )
    report = Page(html_report(findings))
    assert len(report.figures) >= 8
    assert "low in" not in report.text_of("b")


COMPARISONS = {
    "difference": Comparison("treatment", "CD25+", "=1+1", {"genotype": "<b>x</b>"}),
    "interaction": Comparison("treatment", "CD25+", "mock", {"genotype": "wt"}, {"genotype": "<b>x</b>"}),
    "weights": Comparison.weighted({("wt", "CD25+"): 0.5, ("wt", "=1+1"): 0.5, ("<b>x</b>", "mock"): -1}),
    "trend": Comparison.trend("time"),
}


@pytest.mark.parametrize(("kind", "replicates"), [("difference", 2), ("weights", 2), ("trend", 2), ("interaction", 8)])
def test_a_design_opens_on_its_overview_and_each_kind_of_comparison_goes_on(kind, replicates, reports):
    texts, design = experiment_texts(replicates, genes=40), ("genotype", "treatment")
    if kind == "trend":
        for old, new in {"treatment": "time", "mock": "0h", "CD25+": "2h", "=1+1": "8h"}.items():
            texts["sheet.csv"], design = texts["sheet.csv"].replace(old, new), ("genotype", "time")
    files = {
        role: InputFile(name, texts[name].encode())
        for role, name in zip(("matrix", "samples", "sets"), texts, strict=True)
    }
    asked = (COMPARISONS[kind], Comparison("genotype", "<b>x</b>", "wt"))
    source = Source("files", options=ReadOptions(design=design, covariates=["donor"]), comparisons=asked)
    loaded, few = load(source.with_files(files), files), {"draws": DRAWS, "max_draws": DRAWS}
    settings = loaded.with_set(Settings(draws=DRAWS), "in wt")
    space = Workspace(loaded, settings, files, ScanSettings(max_draws=DRAWS), ExplainSettings(**few))
    app = open_app("explain", space, unfold=())
    assert figures(app) == {"overview", "set_scores", "chosen_gene", "two_comparisons"}
    app.selectbox("comparison").select(asked[0].label).run().selectbox("explain_set").select("in wt")
    run(app)
    assert figures(app) - {"leading_gene"} == {"pathways", "moving_genes", "barcode", "set_scores", "volcano"}
    is_large = replicates > 2
    pages = [page for section in PAGES.values() for page in section if page not in WITHOUT_DATA]
    for page in sorted(pages if is_large else ["data", "explain", "report"], key=lambda page: page == "report"):
        run(app.switch_page(f"pages/{page}.py"))
        open_everything(app)
        assert not is_large or FIGURES.get(page, set()) - {"key_gene"} <= figures(app), page
        assert not any(
            "<b>x" in chart.proto.spec.replace("\\u003c", "<").replace("\\u003e", ">")
            for chart in app.get("plotly_chart")
        )
        assert not any("<b>x" in text.value for text in (*app.markdown, *app.caption, *app.warning))
    findings = reports[-1]
    assert tuple(findings.comparisons) == asked
    assert [bool(part) for part in (findings.explanation, findings.scan)] == [is_large] * 2
    assert "x" not in Page(html_report(findings)).text_of("b")
