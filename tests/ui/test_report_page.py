import runpy
from dataclasses import replace

import pandas as pd
import pytest

from grip_core.analysis import Analysis, ExplainSettings, ModelSpec, ScanSettings, Source, load
from grip_core.data import InputFile, ReadOptions
from grip_core.report.document import html_report
from grip_core.report.explained import among_explained
from grip_core.report.script import python_script
from grip_core.ui import report_page
from grip_core.ui.frame.state import Workspace
from tests.support.app import latest_job, open_app
from tests.support.own_files import contents, input_files, own_analysis, write_files
from tests.support.report_page import Page


def words(app):
    assert not app.exception
    return " ".join(element.value for kind in (app.markdown, app.warning, app.info, app.error) for element in kind)


@pytest.mark.slow
def test_an_explanation_is_reported_with_the_open_set_until_its_settings_change(monkeypatch, tmp_path):
    loaded, analysis = own_analysis()
    space, offered_findings = Workspace(loaded, analysis.settings, input_files()), []
    monkeypatch.setattr(report_page, "report_download", offered_findings.append)
    app = open_app("explain", space)
    if job := latest_job(app, "explain"):
        assert job.wait(120)
    app.run().button("start_last_step").click().run()
    if job := latest_job(app, "last_step"):
        assert job.wait(120)
    app.run().selectbox("explain_set").select("plain").run()
    assert "carried by" in words(app.switch_page("pages/report.py").run())

    findings = offered_findings[-1]
    page = Page(html_report(findings))
    assert {"Gene by gene: plain", "Gene by gene: <b>x</b>", "Test of one group"} <= set(page.text_of("h2"))
    assert "Explain's last step asks the same question" in page.opening
    assert among_explained(findings.explanation, replace(space.settings, beta0=0.5)) == ""
    assert page.methods.index("permutations") < page.methods.index("separate") < page.methods.index("multiplier")
    write_files(tmp_path)
    (tmp_path / "it.py").write_text(python_script(findings), encoding="utf-8")
    repeated = runpy.run_path(str(tmp_path / "it.py"))
    pd.testing.assert_frame_equal(repeated["explanation"].table, findings.explanation.table)
    assert repeated["result"].pvalue == findings.test.pvalue

    space.settings = replace(space.settings, seed=1)
    assert "carried by" not in words(app.run())


@pytest.mark.slow
def test_a_design_is_reported_whole_with_nothing_run_before():
    loaded = load(Source(example="influenza"))
    loaded = loaded.asking(replace(loaded.source, tested=loaded.source.comparisons[0]))
    app = open_app("report")
    app.session_state["workspace"].use(loaded, {})
    app.run()
    assert "nothing to report" not in words(app)
    labels = [button.label for button in app.get("download_button")]
    assert {"Download everything", "Compared genes (CSV)", "Found gene sets (GMT)"} <= set(labels)
    assert "sick vs healthy" in app.code[0].value
    assert "GRIP test" not in app.code[0].value
    app.switch_page("pages/test_a_group.py").run()
    assert "GRIP test" in app.switch_page("pages/report.py").run().code[0].value


def offered(text):
    app = open_app("report")
    app.file_uploader[0].upload("saved.json", text.encode()).run()
    return app


@pytest.mark.slow
def test_settings_are_restored_once_their_files_are_given():
    _, saved = own_analysis(scan=ScanSettings(2, 4, 0.1, "by", draws=99), cluster_column="litter", alpha=0.01)
    saved = replace(saved, explain=ExplainSettings(("plain",), min_size=2, fdr=0.1, draws=999))
    app = offered(saved.to_json())
    assert "need the sample sheet 'sheet.csv'" in words(app)
    for name, content in contents().items():
        app.file_uploader[1].upload(f"renamed {name}", content)
    app.run().button("restore").click().run()
    space = app.session_state["workspace"]
    assert (space.settings, space.scan_settings) == (saved.settings, saved.scan)
    assert space.loaded.dataset.n_features == 70
    for page in ("data", "explain", "scan_gene_sets", "test_a_group"):
        app.switch_page(f"pages/{page}.py").run()
    assert space.explain_settings == saved.explain
    assert (space.settings, space.scan_settings) == (saved.settings, saved.scan)


def test_a_changed_file_is_named_before_anything_is_restored():
    app = offered(own_analysis()[1].to_json())
    for name, content in contents().items():
        app.file_uploader[1].upload(name, content + b"\n" * (name == "sheet.csv"))
    assert "'sheet.csv' has changed" in words(app.run())
    assert app.button("restore").label == "Restore with the changed files"


@pytest.mark.slow
def test_bad_settings_leave_the_session_as_it_was():
    assert "not a settings file" in words(offered("{"))
    unknown = Analysis(settings=replace(Analysis().settings, model=ModelSpec("forest")))
    app = offered(unknown.to_json()).button("restore").click().run()
    assert "'forest'" in words(app)
    assert app.session_state["workspace"].settings.model == ModelSpec()


@pytest.mark.slow
@pytest.mark.parametrize("packed", [False, True])
def test_a_source_of_several_files_is_restored_from_them_or_from_an_archive(packed):
    matrix, lines = InputFile("matrix.csv", contents()["matrix.csv"]), contents()["sheet.csv"].splitlines()
    sheets = [
        InputFile(name, b"\n".join(b",".join(line.split(b",")[column] for column in columns) for line in lines))
        for name, columns in (("first.csv", (0, 2)), ("second.csv", (0, 3)))
    ]
    files = {"matrix": matrix, "samples": InputFile.of_files("two sheets", sheets)}
    source = Source("files", options=ReadOptions(outcome="response", covariates=("age",))).with_files(files)
    app = offered(Analysis(source).to_json())
    assert "made of 'first.csv' and 'second.csv'" in words(app)
    given = [matrix, *sheets]
    for file in [InputFile.of_files("study.zip", given)] if packed else given:
        app.file_uploader[1].upload(file.name, file.content)
    assert app.run().button("restore").label == "Restore this analysis"
    app.button("restore").click().run()
    assert app.session_state["workspace"].loaded.source == source
