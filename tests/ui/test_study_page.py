"""The Size and power page, and its figures."""

import json
from dataclasses import replace

import numpy as np
import pytest

from grip_core import InputError
from grip_core.cli.options.flags import split_assignments
from grip_core.plots.study import heat_figure, level_figure, rate_figure
from grip_core.simulation import SCENARIOS, Scenario, Study, named_scenario, run_study
from grip_core.simulation.studies.paper import printed_rates, size_and_power, stored_result
from grip_core.simulation.studies.result import study_verdict, table_to_save
from grip_core.ui.frame.text import literal
from tests.support.app import latest_job, open_app

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_worker_processes(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def curve(figure, name):
    return next(trace for trace in figure.data if trace.name == name and trace.fill is None)


def open_view(name):
    return open_app("size_and_power").segmented_control(key="study_view").set_value(name).run()


def own_study():
    return open_view("Your own study")


def curves(chart):
    return {trace.get("name") for trace in json.loads(chart.proto.spec)["data"]}


def finish(app, name, replications):
    app.number_input(key=f"{name}_replications").set_value(replications)
    app.button(key=f"{name}_run").click().run()
    job = latest_job(app, name)
    assert job.wait(120)
    assert not app.run().exception
    return job.result


def test_figures_draw_the_tables_numbers():
    result = stored_result("table-7")
    rows = result.table().query("method == 'GRIP' and sparsity == 20")
    figure = rate_figure(result, "effect", at={"sparsity": 20}, printed=printed_rates("table-7"))
    np.testing.assert_array_equal(curve(figure, "GRIP").y, rows["rate"])
    np.testing.assert_array_equal(curve(figure, "GRIP, as printed").y, [0.05, 0.50, 0.67, 0.85, 0.98])
    line = curve(level_figure(result, at={"sparsity": 20, "effect": 0}), "GRIP")
    assert line.y[list(line.x).index(0.05)] == rows["rate"].iloc[0]
    np.testing.assert_array_equal(heat_figure(result, "GRIP", "effect", "sparsity").data[0].z[1], rows["rate"])
    with pytest.raises(InputError, match="Hold sparsity"):
        rate_figure(result, "effect")


def test_a_cell_that_always_fails_is_not_drawn_as_a_rate_of_zero():
    result = run_study(Study(Scenario(p=60), ["F-test"], {"n": [40, 80], "d": [2]}), 2)
    assert np.isnan(curve(rate_figure(result), "F-test").y).tolist() == [True, False]
    assert heat_figure(result, "F-test", "n", "d").data[0].text[0][0] == "failed"


def test_the_page_opens_on_grip_and_its_rivals_with_one_sentence():
    app = open_app("size_and_power")
    assert [curves(chart) for chart in app.get("plotly_chart")] == [{"GRIP", "ZC", "JM", "NL", "Level α = 5%"}] * 2
    near = "False alarms stay near the promised 5% for GRIP"
    assert [text.value for text in app.subheader] == [
        f"{near}, but rise as high as 99% for ZC, 100% for JM and 75% for NL."
    ]
    assert size_and_power(2)[0].table().groupby("method")["rate"].max().round(2)["NL"] == 0.75
    assert any("NL failed in 31 of 5,500 tests, counted as not" in text.value.replace("\\", "") for text in app.caption)
    app.segmented_control(key="study_model").set_value(1).run()
    assert app.subheader[0].value == f"{near} and NL, but rise as high as 28% for ZC and 55% for JM."


@pytest.mark.parametrize("model", [1, 2, 3])
def test_the_opening_curves_are_what_their_studies_give(model):
    for shown in size_and_power(model):
        np.testing.assert_allclose(run_study(shown.study, 1).pvalues, shown.pvalues[:1], atol=0.0011)


def test_the_papers_results_are_stored_and_can_be_rerun():
    app = open_view("The paper, with other tunings")
    for name in ("figure-1", "table-7", "table-2"):
        app.selectbox(key="study_exhibit").set_value(name).run()
        assert not app.exception
        assert literal(study_verdict(stored_result(name))) in [text.value for text in app.markdown]
        assert any("Stored results" in caption.value for caption in app.caption)
    rerun = finish(app, "paper_study", 2)
    np.testing.assert_allclose(rerun.pvalues, stored_result("table-2").pvalues[:2], atol=0.0011)
    assert not any("Stored results" in caption.value for caption in app.caption)


def test_the_controls_give_the_named_scenarios_and_explain_a_bad_study():
    app = own_study()
    for name in ("model-3", "poisson", "heavy-tails", "clusters"):
        app.selectbox(key="study_scenario-name").set_value(name).run()
        assert not app.exception
        draft = app.session_state["workspace"].results["study_scenario-draft"]
        assert Scenario.from_dict(draft) == SCENARIOS[name].scenario
    app.text_input(key="study_curve_sparsity").set_value("2, many").run()
    assert "must be numbers" in app.error[0].value
    assert app.button(key="own_study_run").disabled


def test_the_other_tunings_are_drawn_beside_table_3():
    names = curves(open_view("The paper, with other tunings").get("plotly_chart")[0])
    assert {"GRIP (paper)", "GRIP (paper, η/2)", "ZC", "ZC (CV)"} <= names


def test_rivals_are_left_out_of_a_survival_study_with_a_word():
    app = own_study()
    app.selectbox(key="study_scenario-name").set_value("survival").run()
    app.selectbox(key="study_curve").set_value("censoring")
    app.multiselect(key="study_methods_False").select("GRIP (combined)").run()
    assert "can't take survival times: ZC, JM, NL" in app.warning[0].value
    result = finish(app, "own_study", 1)
    assert (result.study.labels, result.reasons) == (("GRIP", "GRIP (combined)"), {})


def test_a_heat_map_runs_and_extends_and_then_goes_stale():
    app = own_study()
    app.segmented_control(key="study_kind").set_value("Heat map").run()
    app.number_input(key="study_scenario-p").set_value(40).run()
    assert finish(app, "own_study", 1).study.parameters == ("eta_gamma", "eta_theta", "effect")
    assert finish(app, "own_study", 1).replications == 2
    assert len(app.get("plotly_chart")) == 2
    app.number_input(key="study_scenario-n").set_value(50).run()
    assert "earlier settings" in app.info[0].value


def test_a_stopped_study_is_finished_to_the_number_that_was_asked_for():
    app = own_study()
    app.number_input(key="study_scenario-p").set_value(40).run()
    app.text_input(key="study_curve_sparsity").set_value("2").run()
    whole = finish(app, "own_study", 3)
    assert "own_study_finish" not in [button.key for button in app.button]
    job = latest_job(app, "own_study")
    job.status, job.result, job.partial = "cancelled", None, replace(whole, records=whole.records[:1])
    assert app.run().button(key="own_study_finish").label == "Finish the other 2"
    app.button(key="own_study_finish").click().run()
    assert latest_job(app, "own_study").wait(120)
    assert latest_job(app, "own_study").result.records.tobytes() == whole.records.tobytes()


def test_the_saved_table_holds_what_makes_it_again():
    result = run_study(Study(Scenario.paper_model(2, n=40, p=20), ["ZC"], {"effect": [0, 3]}, 99, 7), 5)
    saved = table_to_save(result, 0.1)
    row = saved.iloc[0]
    fields = split_assignments("--with", row["scenario_fields"].split())
    again = Study(named_scenario(row["scenario"], **fields), ["ZC"], {"effect": [0, 3]}, row["draws"], row["seed"])
    assert row["alpha"] == 0.1
    np.testing.assert_array_equal(run_study(again, row["replications"]).pvalues, result.pvalues)
