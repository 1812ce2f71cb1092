"""The Data page on the examples and on simulations."""

from dataclasses import replace

import pytest

from grip_core.analysis import Source, load
from grip_core.data import Preparation
from grip_core.errors import InputError
from grip_core.simulation import SCENARIOS, named_scenario, simulate
from grip_core.simulation.scenario import SPECIAL_OUTCOMES
from grip_core.ui.data_page.link import from_query, to_query
from grip_core.ui.frame.state import example
from tests.support.data_page import drop, messages, open_data_page, run, space
from tests.support.tables import matrix_rows, sheet_rows


@pytest.fixture
def app():
    return open_data_page()


def arrive_with(app, **query):
    run(app.switch_page("pages/learn.py"))
    app.switch_page("pages/data.py").query_params = query
    run(app)


@pytest.mark.slow
def test_correcting_the_example_keeps_the_test_and_a_bad_choice_keeps_the_data(app):
    assert "79 samples × 2,000 features" in messages(app.markdown)
    space(app).settings = replace(space(app).settings, alpha=0.01)
    run(app.selectbox("data_reference").select("BCR/ABL"))
    run(app.multiselect("data_covariates").select("age"))
    dataset = space(app).loaded.dataset
    assert (dataset.n_samples, dataset.outcome.sum(), space(app).settings.alpha) == (76, 40, 0.01)
    assert "ABL1" in space(app).settings.group

    run(app.number_input("data_min_expression").set_value(1000))
    assert "No feature remains" in messages(app.error)
    assert space(app).loaded.dataset is dataset


@pytest.mark.slow
def test_the_second_example_has_survival_and_several_classes(app):
    run(app.radio("data_example").set_value("miniacc"))
    assert (space(app).settings.set_name, app.multiselect("data_event_value").value) == ("E2F targets", ["dead"])
    run(app.selectbox("data_event").set_value(None))
    assert "51 of its 79 times are censored" in messages(app.warning)
    run(app.button("data_survival_survival_days_vital_status").click())
    assert space(app).loaded.dataset.outcome_kind == "survival"

    run(app.selectbox("data_outcome").select("methylation"))
    run(app.multiselect("data_compare").select("CIMP-low"))
    assert space(app).loaded.dataset.outcome_kind == "several classes"
    run(app.multiselect("data_compare").select("CIMP-high"))
    assert space(app).loaded.dataset.outcome_classes == ("CIMP-low", "CIMP-high")


@pytest.mark.slow
def test_the_widgets_follow_data_that_another_page_loaded(app):
    space(app).use(load(Source(preparation=Preparation(most_variable=500))), {})
    run(app)
    assert app.number_input("data_most_variable").value == 500
    assert space(app).loaded.dataset.n_features == 500


@pytest.mark.slow
def test_a_link_opens_its_simulation_and_follows_the_widgets(app):
    arrive_with(app, scenario="model-2", n="40", p="60", seed="7")
    expected = simulate(named_scenario("model-2", n=40, p=60), 7)
    assert space(app).loaded.dataset.fingerprint == expected.dataset.fingerprint
    run(app.number_input("data_scenario-n").set_value(50))
    assert space(app).loaded.dataset.n_samples == 50
    assert "scenario=model-2&n=50&p=60&seed=7" in app.code[0].value


@pytest.mark.slow
def test_a_link_is_only_offered_while_the_users_own_files_are_loaded(app):
    drop(app, matrix=matrix_rows(), sheet=[row[:2] for row in sheet_rows()])
    own = space(app).loaded
    arrive_with(app, scenario="model-2", n="40", p="60")
    assert space(app).loaded is own
    run(app.button("open_link").click())
    assert space(app).loaded.dataset.n_samples == 40


def test_a_bad_link_gets_a_message_and_changes_nothing(app):
    arrive_with(app, scenario="![x](http://localhost/x.png)")
    assert "This link can't be opened" in messages(app.error)
    assert "![x](" not in messages(app.error).partition("`")[0]  # a code span is literal
    assert space(app).loaded is example()


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_survives_its_link(name):
    takes_only_zero = SCENARIOS[name].scenario.outcome in SPECIAL_OUTCOMES
    scenario = named_scenario(name, effect=1 / 3, null_value=0 if takes_only_zero else 0.5)
    assert from_query(to_query(scenario, 11) | {"utm_source": "mail"}) == (scenario, 11)


@pytest.mark.parametrize(
    "query",
    [
        {"n": "many"},
        {"n": "5000", "p": "60000"},
        {"effect": "nan"},
        {"seed": "-1"},
        {"seed": "9" * 5000},
        {"sede": "1"},
    ],
)
def test_a_mistyped_or_oversized_link_is_refused(query):
    with pytest.raises(InputError):
        from_query(query)
