import numpy as np
import pytest

from grip_core.analysis import Source, load
from grip_core.simulation import Scenario
from grip_core.ui.frame.state import Workspace
from tests.support.app import open_app
from tests.support.data_page import drop, messages, open_data_page, run, space
from tests.support.experiments import a_swap, experiment, lanes, litters, pairs

pytestmark = pytest.mark.slow


def samples_page(features, sheet=None):
    app = open_data_page()
    tables = {"matrix": features.T.rename_axis("gene")} | (
        {} if sheet is None else {"sheet": sheet.rename_axis("sample")}
    )
    drop(app, **{name: table.to_csv(sep="\t") for name, table in tables.items()})
    if "data_answer_outcome" in [box.key.partition("--")[0] for box in app.selectbox] and sheet is not None:
        run(app.selectbox("data_answer_outcome").select("group"))
    if space(app).loaded.source.options.covariates:  # a pairing is proposed as one
        run(app.multiselect("data_covariates").set_value([]))
    run(app.switch_page("pages/samples.py"))
    return app


@pytest.mark.parametrize(
    ("study", "remedy", "undo"),
    [
        (a_swap, "relabel", "relabel"),
        (pairs, "add_covariate", "covariate_0"),
        (litters, "take_as_clusters", "clusters"),
        (lanes, "add_up", "add_up"),
    ],
)
def test_a_remedy_answers_its_concern_until_it_is_undone(study, remedy, undo):
    app = samples_page(*study(np.random.default_rng(0)))
    before = space(app).loaded.dataset.warnings
    assert len(before) == len(app.subheader) == 1
    run(app.button(f"remedy_{remedy}").click())
    assert "needs attention" in messages(app.markdown)
    assert space(app).loaded.dataset.warnings == ()
    run(app.button(f"undo_{undo}").click())
    assert space(app).loaded.dataset.warnings == before


def test_files_that_wait_for_an_outcome_are_checked():
    features = experiment(np.random.default_rng(0), (9,))[0]
    features.iloc[4] *= 3
    app = samples_page(features)
    assert [heading.value for heading in app.subheader] == ["1 sample may have failed"]
    run(app.button("remedy_leave_out").click())
    assert "Nothing about the 8 samples" in messages(app.markdown)


def test_a_simulation_has_every_picture():
    loaded = load(Source("simulation", scenario=Scenario(n=30, p=60)), {})
    app = open_app("samples", Workspace(loaded, loaded.suggested))
    for view in ("Components", "Correlations", "Depth and distribution"):
        app.session_state["samples_view"] = view
        run(app)
        assert len(app.get("plotly_chart")) >= 1
