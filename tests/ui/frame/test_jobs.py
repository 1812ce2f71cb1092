import threading
from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest

from grip_core.errors import InputError
from grip_core.ui.frame import jobs
from grip_core.ui.frame.jobs import Job
from tests.support.app import latest_job

PATIENCE = 30


def count_for_ever(job):
    pause = threading.Event()
    while not pause.wait(0.005):
        job.partial = job.done
        job.progress(job.done + 1, 10**6)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_a_job_keeps_what_its_work_returns():
    job = Job(lambda job: 42, key="settings")
    assert job.wait(PATIENCE)
    assert (job.status, job.result, job.key) == ("done", 42, "settings")


def test_a_cancelled_job_stops_and_keeps_its_results_so_far():
    job = Job(count_for_ever)
    job.cancel()
    assert job.wait(PATIENCE)
    assert job.status == "cancelled"
    assert job.partial == job.done - 1


def test_time_left_ignores_the_set_up_and_resumed_work(clock):
    job = Job(lambda job: None)
    clock.now = 500.0
    job.progress(60, 100)
    assert job.seconds_left is None
    clock.now = 505.0
    job.progress(70, 100)
    assert job.seconds_left == 15


@pytest.mark.parametrize(
    ("error", "message"),
    [(InputError("No sets."), "No sets."), (KeyError("private"), "unexpected error"), (MemoryError(), "memory")],
)
def test_a_failure_becomes_a_sentence(error, message):
    def fail(job):
        raise error

    job = Job(fail)
    assert job.wait(PATIENCE)
    assert job.status == "failed"
    assert message in job.error
    assert "private" not in job.error


def page_with_a_job():
    import streamlit as st

    from grip_core.ui.frame.jobs import Jobs

    counting = Jobs("count", "Counting", "learn")
    if st.button("Start"):
        counting.start(None, st.session_state["work"])
    st.checkbox("Anything")
    counting.show(lambda partial: st.text(f"So far: {partial}"))


def start_counting():
    app = AppTest.from_function(page_with_a_job, default_timeout=PATIENCE)
    app.session_state["work"] = count_for_ever
    app.run().button[0].click().run()
    return app, latest_job(app, "count")


def test_a_job_survives_a_widget_and_ends_on_cancel():
    app, job = start_counting()
    job.wait(0.1)
    app.checkbox[0].check().run()
    assert job.running
    assert app.text[0].value.startswith("So far")

    app.button(key="cancel_count").click().run()
    assert job.wait(PATIENCE)
    assert app.run().info[0].value.startswith("Stopped after")


def test_starting_again_cancels_only_this_sessions_earlier_job():
    (app, earlier), (_, someone_elses) = start_counting(), start_counting()
    app.button[0].click().run()
    assert earlier.wait(PATIENCE)
    for job in (someone_elses, latest_job(app, "count")):
        assert job.running
        job.cancel()


@pytest.fixture
def space(monkeypatch):
    loaded = SimpleNamespace(dataset=SimpleNamespace(fingerprint="first"), whole_design=None)
    space = SimpleNamespace(jobs={}, loaded=loaded)
    monkeypatch.setattr(jobs, "workspace", lambda: space)
    return space


def test_the_results_used_last_are_kept_until_the_data_change(space):
    squares = jobs.Jobs("squares", "Squares", "learn", keep=2)
    for number in (1, 2, 3):
        squares.start(number, lambda job: job.key**2, PATIENCE)
    assert squares.result(1) == 1
    squares.start(4, lambda job: 16, PATIENCE)
    assert squares.results() == [(3, 9), (1, 1), (4, 16)]

    space.loaded.dataset.fingerprint = "second"
    squares.start(5, lambda job: 25, PATIENCE)
    assert squares.results() == [(5, 25)]


def test_work_that_starts_by_itself_stays_cancelled(space):
    counting = jobs.Jobs("count", "Counting", "learn")
    job = counting.ensure("settings", count_for_ever)
    job.cancel()
    assert job.wait(PATIENCE)
    assert counting.ensure("settings", count_for_ever) is job
    assert counting.ensure("other settings", lambda job: 1, PATIENCE).result == 1
