import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from grip_core import Survival, Tuning
from grip_core.analysis import Settings, Source, load
from grip_core.data import Dataset, Preparation
from grip_core.ui import trust_page
from grip_core.ui.frame.state import Workspace
from grip_core.ui.frame.text import literal
from tests.support.app import latest_job, open_app
from tests.support.own_files import input_files, own_analysis


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(trust_page, "_RUNS", (20,))


@pytest.mark.slow
def test_a_verdict_is_shown_only_for_the_settings_that_it_checked():
    app = open_app("can_i_trust_it")
    space = app.session_state["workspace"]
    checked = space.settings = replace(space.settings, tuning=Tuning.paper(), draws=99, group=space.settings.group[:6])
    app.run().selectbox[0].select(20).run().button(key="start_calibration").click().run()
    assert latest_job(app, "calibration").wait(120)
    assert "Don't trust" in app.run().error[0].value

    space.settings = replace(checked, alpha=0.1)
    assert not app.run().error
    space.settings = checked
    assert app.run().error

    space.settings = replace(checked, group=(), set_name=None)
    assert "Choose the group" in app.run().info[0].value
    assert not app.exception


def small_data():
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.standard_normal((30, 4)), columns=list("abcd"))
    dataset = Dataset.from_arrays(
        Survival(np.exp(-features["a"]).round(1), np.arange(30) % 3 > 0), features, name="small"
    )
    sets = {"first": ("a",), "<b>x</b> **y**": ("b",)}
    loaded = replace(own_analysis()[0], dataset=dataset, sets=sets)
    return Workspace(loaded, Settings(group=("c",), draws=99), input_files())


def text_of(app):
    assert not app.exception
    assert not app.error, app.error[0].value
    return " ".join(element.value for element in (*app.markdown, *app.info, *app.success))


def test_before_a_check_the_page_says_what_it_will_tell_and_how_long_it_takes():
    text = text_of(open_app("can_i_trust_it", small_data()))
    assert "hazard ratio" in text
    assert re.search(r"Takes about \*\*\d+ (second|minute)", text)


@pytest.mark.slow
def test_coming_from_explain_checks_explain_and_coming_from_the_test_checks_that():
    app = open_app("explain", small_data())
    assert "Explain's three steps for **first**" in text_of(app.switch_page("pages/can_i_trust_it.py").run())
    app.selectbox(key="trust_set").select("<b>x</b> **y**").run()
    assert literal("<b>x</b> **y**") in text_of(app)
    app.selectbox(key="calibration_runs_500").select(20).run().button(key="start_calibration").click().run()
    assert latest_job(app, "calibration").wait(120)
    assert "the first step found the set" in text_of(app.run())

    app.switch_page("pages/test_a_group.py").run()
    text = text_of(app.switch_page("pages/can_i_trust_it.py").run())
    assert "The test of **c**" in text
    assert "first step" not in text


def test_a_study_too_small_to_check_is_told_so_before_anything_is_offered():
    space = small_data()
    dataset = Dataset.from_arrays(np.arange(6.0), space.loaded.dataset.features.head(6), name="six")
    app = open_app("can_i_trust_it")
    app.session_state["workspace"] = Workspace(replace(space.loaded, dataset=dataset), space.settings, space.files)
    assert "too small to check" in app.run().info[0].value
    assert not any((app.exception, app.error, app.selectbox))


@pytest.mark.slow
@pytest.mark.parametrize("way", ["trust_group", "test_group"])
def test_a_key_group_has_its_caveat_by_either_way_from_explain(way):
    loaded = load(Source(example="geuvadis", preparation=Preparation(transform="counts", most_variable=500)))
    app = open_app("explain", Workspace(loaded, loaded.suggested), unfold=())
    assert latest_job(app, "explain").wait(120)
    app.run().session_state["page_is_framed"] = True  # or AppTest's rerun through app.py would lose the press
    app.button(way).click().run()
    app.switch_page("pages/can_i_trust_it.py").run()
    assert app.segmented_control("trust_checks_explain").value == (way == "trust_group")
    assert any("not the search that found them" in element.value for element in app.warning)
