"""A designed experiment on Data and Explain."""

import pytest

from grip_core import Comparison
from grip_core.data import limits
from grip_core.experiment import compare
from grip_core.ui.frame.text import literal
from tests.support.data_page import messages, open_data_page, run, space
from tests.support.own_files import experiment_texts

pytestmark = pytest.mark.slow
IN_WT = Comparison("treatment", "CD25+", "mock", {"genotype": "wt"})


def dropped(texts):
    app = open_data_page()
    run(app.file_uploader[0].set_value([(name, text.encode(), "text/plain") for name, text in texts.items()]))
    return app


def grid(app):
    return next(html.proto.body for html in app.get("html") if "<table" in html.proto.body)


def figures(app):
    return " ".join(chart.proto.id for chart in app.get("plotly_chart"))


def test_the_design_is_proposed_and_its_control_and_variables_can_be_changed():
    app = dropped(experiment_texts())
    options = space(app).loaded.source.options
    assert (options.design, options.covariates) == (("genotype", "treatment"), ("donor",))
    assert (grid(app).count("<td>3</td>"), "<b>" in grid(app)) == (6, False)
    assert "mock <small>control" in grid(app)
    run(app.selectbox("data_control_treatment").select("=1+1"))
    assert "=1+1 <small>control" in grid(app)
    run(app.switch_page("pages/explain.py"))
    assert "mock vs =1+1 in wt" in app.selectbox("comparison").options

    # The control and the open comparison go with their samples.
    run(app.selectbox("comparison").select("mock vs =1+1 in wt"))
    run(app.switch_page("pages/data.py"))
    run(app.multiselect("data_keep_samples").set_value(["treatment=mock", "treatment=CD25+"]))
    assert not app.error
    assert (space(app).loaded.source.controls, space(app).loaded.source.tested) == ((), None)
    run(app.selectbox("data_outcome").select("genotype"))
    assert (space(app).loaded.dataset.design, space(app).loaded.dataset.outcome_kind) == ((), "two classes")
    run(app.multiselect("data_design").set_value(["treatment"]))
    assert space(app).loaded.dataset.comparison == Comparison("treatment", "CD25+", "mock")


def test_names_alone_give_a_design_and_two_groups_stay_an_outcome_with_the_control_as_reference():
    header, *rows = experiment_texts()["matrix.csv"].splitlines()

    def named(*groups):
        names = [f"{group}_{number}" for group in groups for number in range(1, 1 + header.count(",") // len(groups))]
        return dropped({"matrix.csv": "\n".join([",".join(["gene", *names]), *rows])})

    app = named(*(f"{genotype}_{time}" for genotype in ("wt", "ko") for time in ("0h", "2h", "8h")))
    assert space(app).loaded.dataset.design == ("genotype", "time")
    app = named("drug", "vehicle")
    assert (space(app).loaded.dataset.design, space(app).loaded.dataset.outcome_classes) == ((), ("vehicle", "drug"))


def test_switching_adding_and_removing_comparisons_fits_nothing_again(monkeypatch):
    app = dropped(experiment_texts())
    run(app.switch_page("pages/explain.py"))
    assert "overview" in figures(app)
    assert literal("Shared by =1+1 vs mock in wt and in <b>x</b>: responds (up).") in messages(app.markdown)
    monkeypatch.setattr(compare, "GeneModel", lambda *_: pytest.fail("It was fitted again."))
    proposed = len(app.selectbox("comparison").options)
    run(app.selectbox("comparison").select(IN_WT.label))
    assert space(app).loaded.dataset.comparison == IN_WT
    assert "moving_genes" in figures(app)
    assert not space(app).jobs

    boxes = {box.label: box for box in app.selectbox}
    run(boxes["Variable"].select("treatment"))
    run(next(box for box in app.selectbox if box.label == "Against").select("CD25+"))
    run(app.button("add_comparison").click())
    own = Comparison("treatment", "=1+1", "CD25+")
    assert (space(app).loaded.dataset.comparison, space(app).loaded.source.comparisons[-1]) == (own, own)
    run(app.button("to_overview").click())
    assert len(app.selectbox("comparison").options) == proposed + 1
    run(app.selectbox("comparison").select(own.label))
    run(app.button("remove_comparison").click())
    assert len(app.selectbox("comparison").options) == proposed
    run(app.switch_page("pages/report.py"))


def test_a_pairing_that_lacks_a_sample_is_still_a_covariate():
    texts = experiment_texts()
    rows = [row for row in texts["sheet.csv"].splitlines()[1:] if ",wt," in row and "=1+1" not in row][:-1]
    app = dropped(texts | {"sheet.csv": "\n".join(["sample,genotype,treatment,donor", *rows])})
    assert (space(app).loaded.dataset.n_samples, space(app).loaded.dataset.covariate_names) == (5, ("donor",))


def test_a_proposal_that_fails_to_load_can_be_changed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CATEGORIES", 2)
    app = dropped(experiment_texts())
    assert "too many to use" in messages(app.error)
    run(app.multiselect("data_answer_covariates").set_value([]))
    assert space(app).loaded.dataset.design == ("genotype", "treatment")
