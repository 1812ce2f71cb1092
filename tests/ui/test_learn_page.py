import pytest

from grip_core.simulation.lessons.experiments import EXPERIMENTS
from grip_core.simulation.lessons.results import stored_rates
from grip_core.ui.learn_page.texts import LESSONS
from tests.support.app import open_app

pytestmark = pytest.mark.slow


def follow(app, **query):
    app.query_params.clear()
    app.query_params.update(query)
    assert not app.run().exception
    assert not app.error
    return " ".join(element.value for element in (*app.markdown, *app.caption))


def test_every_lesson_opens_from_its_link():
    app = open_app("learn")
    for name, lesson in LESSONS.items():
        text = follow(app, lesson=name)
        assert app.subheader[0].value == lesson.title
        assert app.get("plotly_chart")
        assert ("Stored results" in text) == (name in EXPERIMENTS)


def test_the_lessons_on_genes_read_their_rates_at_the_chosen_value():
    app = open_app("learn")
    for query, stored in (
        ({"lesson": "shuffling", "correlation": "0.05"}, {"correlation": 0.05}),
        ({"lesson": "stand-ins", "correlation": "0.8"}, {"correlation": 0.8}),
        ({"lesson": "many-drivers", "names": "right"}, {"names": "right", "drivers": 100}),
    ):
        text, rates = follow(app, **query), stored_rates(query["lesson"]).at(**stored)["rate"]
        assert all(f"**{rate:.0%}**" in text for rate in rates[:2])


def test_a_link_sets_the_controls_and_a_bad_value_is_named():
    app = open_app("learn")
    assert "Infeasible" in follow(app, lesson="constraints", mu="0.5")
    assert "Infeasible" not in follow(app, lesson="constraints", mu="<b>")
    assert "mu = \\<b\\>" in app.toast[0].value


def test_raising_eta_from_the_opening_values_gives_a_coefficient_of_exactly_zero():
    app = open_app("learn")
    opening = follow(app, lesson="constraints")
    assert "Raise η to 0.6" in opening
    assert ", 0)**" not in opening
    assert ", 0)**, and **η** holds" in follow(app, lesson="constraints", eta="0.6")


def test_the_first_lesson_does_not_deny_that_the_fifths_features_are_independent():
    assert "independent" not in LESSONS["weak-signals"].text
    assert "independent of each other but not of $z$" in LESSONS["double-robustness"].details


def test_a_link_replaces_a_slider_so_that_a_slow_browsers_old_value_cannot_return():
    app = open_app("learn")
    follow(app, lesson="constraints")
    moved = app.select_slider("lesson_constraints_eta").set_value(0.6).run().select_slider("lesson_constraints_eta")
    assert app.query_params["eta"] in ("0.6", ["0.6"])
    follow(app, lesson="constraints", eta="0.3")
    linked = app.select_slider("lesson_constraints_eta")
    assert linked.value == 0.3
    assert linked.key != moved.key


def test_the_lesson_on_shuffling_reads_other_rates_once_the_genes_move():
    text = follow(open_app("learn"), lesson="shuffling", genes="moving", correlation="0.1")
    assert all(f"**{rate:.0%}**" in text for rate in stored_rates("shuffling-moving").at(correlation=0.1)["rate"])


def test_an_edit_that_comes_with_a_slow_browsers_old_address_is_kept():
    app = open_app("learn")
    follow(app, lesson="constraints")
    old = dict(app.query_params)
    app.select_slider("lesson_constraints_eta").set_value(0.6).run()
    app.select_slider("lesson_constraints_mu").set_value(1.0)
    follow(app, **old)
    assert [slider.value for slider in app.select_slider][:2] == [0.6, 1.0]
