import json
import threading
from dataclasses import replace

import pandas as pd
import pytest

from grip_core import InputError
from grip_core.analysis import ExplainSettings, Source, load, run_explain
from grip_core.data import InputFile, ReadOptions
from grip_core.inference.drivers import DriverCheck
from grip_core.simulation import Scenario
from grip_core.ui.explain_page import state
from grip_core.ui.explain_page.tables import GeneSearch, search_genes
from grip_core.ui.frame.state import Workspace
from grip_core.ui.frame.text import literal
from tests.support.app import latest_job, open_app
from tests.support.own_files import input_files, own_analysis, tables

pytestmark = pytest.mark.slow


def own_workspace(options=ReadOptions(outcome="status")):
    loaded, analysis = own_analysis(options)
    return Workspace(loaded, analysis.settings, input_files())


def finish(app, job="explain"):
    if running_job := latest_job(app, job):
        assert running_job.wait(120)
        app.run()
    return app


def words(app):
    assert not app.exception
    kinds = (app.markdown, app.caption, app.warning, app.info, app.error)
    return " ".join(element.value for kind in kinds for element in kind)


def table(app, name):
    return next(frame.value for frame in app.dataframe if (frame.key or "").startswith(f"table_{name}_"))


def click(app, name, row):
    key = next(frame.key for frame in app.dataframe if (frame.key or "").startswith(f"table_{name}_"))
    app.session_state[key] = {"selection": {"rows": [], "columns": [], "cells": [(row, "")]}}
    return app.run()


def press(app, key):
    """AppTest runs a page without app.py, and the rerun that mends this would lose a press that has no callback."""
    app.session_state["page_is_framed"] = True
    return app.button(key).click().run()


def test_both_answers_come_unasked_and_a_set_can_be_searched_opened_and_taken_on():
    space = own_workspace()
    app = finish(open_app("explain", space, unfold=["gene_by_gene"]))
    expected = run_explain(space.loaded, space.settings, ExplainSettings(), last_step=False)
    assert literal(expected.enrichment.summary[0]) in words(app)
    assert r"A\*01\*02 (higher in traité) tells something" in words(app)
    assert table(app, "explain")["q_enriched"].tolist() == expected.table["q_enriched"].dropna().tolist()
    assert "q_others" not in table(app, "explain")
    assert "status" not in table(app, "explain")
    assert not table(app, "explain")["verdict"].str.contains("associated").any()
    assert not app.header

    app.session_state["gene_by_gene_section"] = True
    assert app.selectbox("explain_set").select("<b>x</b>").run().header[0].value == r"\<b\>x\</b\>"
    assert "with no allowance for the other sets" in words(app)
    assert table(app, "set_genes")["feature"].iloc[0] == "A*01*02"
    assert table(app.text_input("search_sets").set_value("G12").run(), "explain")["set"].tolist() == ["=1+1"]
    assert click(app, "explain", 0).header[0].value == "=1+1"
    press(app, "test_set")
    assert app.title[0].value == "Test a group"
    assert (space.settings.set_name, space.settings.group) == ("=1+1", ("=1+1", "g11", "g12", "g13"))
    assert "(higher in traité) tells something" in words(app.switch_page("pages/report.py").run())
    space.settings = space.loaded.with_set(space.settings, "plain")
    assert app.switch_page("pages/explain.py").run().header[0].value == "plain"


def test_genes_are_found_by_any_of_several_words_with_whole_names_first():
    app = finish(open_app("explain", own_workspace()))
    found = table(app.text_input("search_genes").set_value("G6, =1+1").run(), "genes")["feature"].tolist()
    assert set(found[:2]) == {"g6", "=1+1"}
    assert set(found[2:]) == {f"g{number}" for number in range(60, 70)}
    assert "Not among the 70 genes" in words(app.text_input("search_genes").set_value("(").run())


def test_a_pasted_list_of_genes_marks_only_whole_names_and_says_which_are_absent():
    app = finish(open_app("explain", own_workspace()))
    app.text_input("search_genes").set_value("g12; G6;TP53\tg13").run()
    assert set(table(app, "genes")["feature"][:3]) == {"g12", "g6", "g13"}
    volcano = next(chart for chart in app.get("plotly_chart") if "volcano" in chart.proto.id)
    ringed = next(trace for trace in json.loads(volcano.proto.spec)["data"] if trace.get("name") == "Chosen")
    assert set(ringed["hovertext"]) == {"g12", "g6", "g13"}
    assert "Not among the 70 genes that were tested: 'TP53'." in words(app)
    assert "10 genes whose names only contain" in words(app)


def test_a_name_with_a_space_or_a_semicolon_is_found_whole_or_by_one_of_its_ids():
    names = ["lactic acid", "citric acid", "P01;P02", "1,3-diol"]
    genes = pd.DataFrame(index=names)
    for query, whole in {
        "Lactic acid; P02": [names[0], names[2]],
        "P01;P02": [names[2]],
        "1,3-diol": [names[3]],
    }.items():
        assert search_genes(genes, query) == GeneSearch(whole, [], [])


def test_a_key_genes_group_opens_on_both_pages_and_is_said_to_have_been_picked():
    space = own_workspace()
    app = finish(open_app("explain", space))
    press(app, "test_group")
    assert (space.settings.group, space.settings.set_name) == (("A*01*02",), None)
    assert "the test here doesn't allow for that" in words(app)
    assert "too small" not in words(app)  # Explain's own p-value is the smaller here
    press(app.switch_page("pages/explain.py").run(), "trust_group")
    assert app.selectbox("trust_set").value == "The group of A*01*02"
    assert "not the search that found them" in words(app)


def test_a_lead_is_neither_worded_nor_framed_as_a_finding(monkeypatch):
    def weakened(*arguments, **options):
        found = run_explain(*arguments, **options)
        leads = tuple(replace(finding, status="lead", pvalue=0.2) for finding in found.key_genes.findings)
        return replace(found, key_genes=replace(found.key_genes, findings=(), leads=leads))

    monkeypatch.setattr(state, "run_explain", weakened)
    app = finish(open_app("explain", own_workspace()))
    [verdict] = app.container("verdict_unclear_genes").markdown
    assert "is only a lead" in verdict.value
    assert "finding" not in verdict.value


def test_the_last_step_waits_to_be_asked_and_cancelling_it_keeps_the_answer(monkeypatch):
    release, caches = threading.Event(), []

    def held(*arguments, last_step=True, **options):
        if last_step:
            caches.append(options["cache"])
            release.wait(120)
        return run_explain(*arguments, last_step=last_step, **options)

    monkeypatch.setattr(state, "run_explain", held)
    monkeypatch.setattr(state, "_QUICK_SECONDS", 0)
    space = own_workspace()
    app = finish(open_app("explain", space))
    assert not caches
    app.button("start_last_step").click().run().button("cancel_last_step").click().run()
    release.set()
    assert "Stopped at" in words(finish(app, "last_step"))
    assert "tells something" in words(app)

    finish(app.button("start_last_step").click().run(), "last_step")
    expected = run_explain(space.loaded, space.settings, ExplainSettings()).table
    assert table(app, "explain")["q_others"].tolist() == expected["q_others"].dropna().tolist()
    assert r"carried by A\*01\*02, which is higher in traité" in words(app)
    assert caches[0] is caches[1]


@pytest.mark.parametrize("page", ["report", "test_a_group", "scan_gene_sets", "confidence_sets", "can_i_trust_it"])
def test_three_against_three_get_a_heat_map_and_no_steps_and_no_page_fails(page):
    matrix, sheet = tables()
    sheet = sheet.set_axis(matrix.columns).rename_axis("sample").groupby("status").head(3)
    texts = {"matrix": matrix[sheet.index].to_csv(), "samples": sheet.to_csv()}
    files = input_files() | {role: InputFile(f"{role}.csv", text.encode()) for role, text in texts.items()}
    loaded = load(Source("files", options=ReadOptions(outcome="status")).with_files(files), files)
    app = finish(open_app("explain", Workspace(loaded, loaded.with_set(loaded.suggested, "plain"), files)))
    assert "too small" not in words(app)
    assert any("moving_genes" in chart.proto.id for chart in app.get("plotly_chart"))
    app.session_state["gene_by_gene_section"] = True
    assert "associated" not in words(app.selectbox("explain_set").select("plain").run())
    assert not table(app, "explain").columns.str.startswith("q_alone").any()
    assert not {"test_set", "start_last_step"} & {button.key for button in app.button}
    assert "sample" in words(app.switch_page(f"pages/{page}.py").run())


def test_a_result_is_shown_only_with_the_covariates_that_it_was_made_with():
    space = own_workspace()
    app = finish(open_app("explain", space))
    before = table(app, "explain")["weighted_enrichment"].tolist()
    finish(app.multiselect("covariates").select("response").run())
    assert space.loaded.dataset.covariates.columns.tolist() == ["response"]
    assert "Adjusted for 'response'" in words(app)
    assert table(app, "explain")["weighted_enrichment"].tolist() != before


def test_clusters_workers_and_the_hosts_dask_cluster_reach_the_run_only_once_chosen(monkeypatch):
    asked = []

    def refuse(loaded, settings, explain, *, workers, scheduler, **callbacks):
        asked.append((settings.cluster_column, workers, scheduler))
        raise InputError("Not today.")

    monkeypatch.setattr(state, "run_explain", refuse)
    monkeypatch.setenv("GRIP_SCHEDULER", "a scheduler")
    app = finish(open_app("explain", own_workspace(), unfold=["computing"]))
    assert "Not today" in words(app)
    app.number_input("workers").set_value(1)
    app.toggle("use_dask").set_value(True)
    finish(app.radio("dependence").set_value("In clusters").run().selectbox("cluster_column").select("litter").run())
    assert asked == [(None, None, None), ("litter", 1, "a scheduler")]


def test_shared_drivers_are_said_beside_the_key_gene_and_in_the_table(monkeypatch):
    def flagged(*arguments, **options):
        found = run_explain(*arguments, **options)
        return replace(found, table=found.table.assign(shared_drivers=True))

    monkeypatch.setattr(state, "run_explain", flagged)
    monkeypatch.setattr(DriverCheck, "flagged", True)
    app = finish(open_app("explain", own_workspace()))
    assert "unless shared drivers explain it" in app.container("verdict_unclear_genes").markdown[0].value
    assert "outside" in app.warning[0].value
    assert table(app, "explain")["shared_drivers"].iloc[0] == "suspected"


def test_a_list_is_explained_where_there_are_no_sets_and_samples_are_left_out_on_request():
    loaded = load(Source("simulation", scenario=Scenario(n=26, p=12)))
    app = finish(open_app("explain", Workspace(loaded, loaded.suggested)))
    assert "This question needs gene sets" in words(app)
    assert len(table(app, "genes")) == 12
    app.number_input("explain_min_size").set_value(10).run()
    assert "'nowhere'" in words(app.text_area("explain_genes").set_value("x1, nowhere x2").run())
    finish(app.button("use_found").click().run())
    assert "Only your list of **2 genes**" in words(app)
    app.session_state["gene_by_gene_section"] = True
    app.run().button("start_leaving_out").click()
    app.session_state["gene_by_gene_section"] = True
    finish(app.run(), "leave_one_out").session_state["gene_by_gene_section"] = True
    assert " of 26 runs" in words(app.run())


def test_hallmark_is_the_default_and_says_so_when_it_does_not_fit():
    files = {role: file for role, file in input_files().items() if role != "sets"}
    source = Source("files", options=ReadOptions(outcome="status")).with_files(files)
    loaded = load(source, files)
    app = finish(open_app("explain", Workspace(loaded, loaded.suggested, files)))
    assert "Hallmark doesn't fit these data" in words(app)
    assert "tells something" in words(app)
    assert "tells something" in words(app.switch_page("pages/report.py").run())

    files["matrix"] = replace(files["matrix"], content=files["matrix"].content.replace(b"g10,", b"TP53,"))
    loaded = load(source.with_files(files), files)
    space = Workspace(loaded, loaded.suggested, files)
    open_app("explain", space)
    assert space.loaded.source.library.name == "hallmark"
    assert space.loaded.dataset is loaded.dataset


def test_the_users_own_sets_come_back_after_a_library():
    files = input_files()
    files["matrix"] = replace(files["matrix"], content=files["matrix"].content.replace(b"g30,", b"TP53,"))
    own = load(Source("files", options=ReadOptions(outcome="status")).with_files(files), files)
    space = Workspace(own, own.suggested, files)
    app = open_app("explain", space)
    app.segmented_control("gene_sets").set_value("hallmark").run()
    assert space.loaded.members("p53 pathway") == ("TP53",)
    app.segmented_control("gene_sets").set_value("own").run()
    assert (space.loaded.source, space.loaded.sets) == (own.source, own.sets)


def test_a_library_of_mostly_tiny_sets_offers_to_leave_them_out():
    loaded = load(Source(example="miniacc").with_library("wikipathways"))
    app = finish(open_app("explain", Workspace(loaded, loaded.suggested)))
    large = sum(len(loaded.members(name)) >= 10 for name in loaded.sets)
    assert len(table(finish(app.button("drop_small_sets").click().run()), "explain")) == large
    assert "Only sets of 10 or more genes" in words(app)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(2, "a few seconds"), (33, "about 30 seconds"), (70, "about a minute"), (600, "about 10 minutes")],
)
def test_times_are_rounded_to_what_the_estimate_can_bear(seconds, text):
    assert state.about(seconds, 1) == text
