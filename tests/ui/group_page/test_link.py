from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core.analysis import FileRef, ModelSpec, Source, load
from grip_core.data import ReadOptions
from grip_core.errors import InputError
from grip_core.inference import Tuning
from grip_core.simulation import named_scenario
from grip_core.ui.data_page import link as data_link
from grip_core.ui.frame.state import example
from grip_core.ui.group_page.link import from_query, to_query
from tests.support.app import open_app

SIMULATED = load(Source("simulation", scenario=named_scenario("dependent-rows", n=40, p=12, noise_sd=2.0), seed=7))


def reopened(loaded, chosen):
    found, restored = from_query(dict(parse_qsl(urlencode(to_query(loaded, chosen)), keep_blank_values=True)))
    assert found.source == loaded.source
    assert found.dataset.fingerprint == loaded.dataset.fingerprint
    return restored


@settings(max_examples=25, deadline=None)
@given(
    tuning=st.builds(
        Tuning,
        eta_gamma=st.none() | st.floats(0.01, 3),
        mu_theta=st.sampled_from([None, 2.5, float("inf")]),
        refit=st.none() | st.booleans(),
        preset=st.sampled_from(["paper", "calibrated"]),
        noise_sd=st.sampled_from([None, 0.5]),
    ),
    group=st.lists(st.sampled_from(["x1", "x2", "12", "<b>x</b>", "a&b=c", "null"]), max_size=3).map(tuple),
    model=st.sampled_from([ModelSpec(), ModelSpec("additive", (("f0", (0.0, 0.5)),))]),
    blocks=st.sampled_from([{}, {"big_block": None, "small_block": None, "time_column": None}, {"big_block": 3}]),
    seed=st.integers(0, 2**70),
)
def test_a_simulation_reopens_with_its_settings(blocks, **changes):
    chosen = replace(SIMULATED.suggested, **changes, **blocks)
    assert reopened(SIMULATED, chosen) == chosen


def test_the_example_reopens_with_its_covariates_and_a_set_by_name_alone():
    loaded = load(Source(options=ReadOptions(covariates=("stage",))))
    name = list(loaded.sets)[3]
    chosen = replace(loaded.with_set(loaded.suggested, name), tuning=Tuning.paper())
    expected = {"data.options.covariates": '["stage"]', "test.set_name": name, "test.tuning.preset": "paper"}
    assert to_query(loaded, chosen) == expected
    assert reopened(loaded, chosen) == chosen


def test_the_usual_example_needs_no_query_and_files_get_none():
    assert to_query(example(), example().suggested) == {}
    assert from_query({"utm_source": "mail"}) is None
    own = replace(example(), source=Source("files", matrix=FileRef("patients.csv", "0" * 64)))
    assert to_query(own, own.suggested) is None


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("test.alpha=2", "between 0 and 1"),
        ("test.alpha=NaN", "must be a number"),
        ("test.tuning.eta_gamma=-1", "eta_gamma"),
        ("test.draws=50000000", "at most 999,999 draws"),
        ("test.alpha.deeper=1", "no setting 'test.alpha.deeper'"),
        ("test.model.name=forest", "forest"),
        ("test.cluster_column=litter", "'litter' is not among"),
        ("test.set_name=absent", "'absent' can't be found"),
        ("test.group=" + "[" * 3000, "must be a list"),
        ("test.group=" + "x" * 9000, "too long"),
        ('data.sets={"name":"a.gmt","sha256":"0"}', "no file"),
        ("data.kind=files", "takes no scenario"),
        ("n=5000&p=60000", "past the limit"),
        ("eta=1", "no setting 'eta'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_link_is_refused_with_its_cause(query, message):
    with pytest.raises(InputError, match=message):
        from_query({"n": "30", "p": "20"} | dict(parse_qsl(query)))


def test_other_features_never_pass_under_a_sets_name():
    _, restored = from_query({"test.group": '["ABL1"]'})
    assert (restored.group, restored.set_name) == (("ABL1",), None)


@pytest.mark.slow
def test_a_link_ends_the_pin_and_a_reload_does_not():
    app = open_app(unfold=(), query={"scenario": "model-1", "n": "40", "p": "12", "d": "2"})
    app.button("pin").click().run()
    space = app.session_state["workspace"]
    assert open_app(None, space, (), to_query(space.loaded, space.settings)).button("unpin")
    linked = open_app(None, space, (), {"test.set_name": "Notch signaling pathway"})
    assert "unpin" not in [button.key for button in linked.button]


def test_an_address_is_sent_again_when_a_hurried_click_reports_the_one_before_last(monkeypatch):
    sent, reported = [], {}
    address = SimpleNamespace(to_dict=lambda: reported, from_dict=sent.append)
    monkeypatch.setattr(data_link, "st", SimpleNamespace(session_state={}, query_params=address))
    monkeypatch.setattr(data_link, "visit_number", lambda: 1)
    for query in ({}, {"test.tuning.preset": "paper"}, {}, {}):
        data_link.write_address(query)
    assert sent == [{"test.tuning.preset": "paper"}, {}]
