"""What the lessons share: controls that live in the URL, and simulated rates, stored or run live."""

import secrets
from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from urllib.parse import urlencode

import streamlit as st

from grip_core.simulation.lessons.experiments import EXPERIMENTS
from grip_core.simulation.lessons.results import Rates, run_experiment, stored_rates
from grip_core.ui.controls.binding import bind
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.navigation import visit_number
from grip_core.ui.frame.state import page_key
from grip_core.ui.frame.text import literal

T = TypeVar("T")
_WRITTEN = "lesson_query"
_LONGEST_SHOWN = 30
_LIVE = Jobs[None]("lesson", "A lesson's live run", "learn")


class UrlControls:
    """Make one at the top of the page, draw the controls through it, then call `write`."""

    def __init__(self) -> None:
        self._query = st.query_params.to_dict()
        # A slow browser sends an address that this page wrote a moment ago. Only any other is a link that was followed.
        visit, written = st.session_state.get(_WRITTEN, (None, set()))
        self._written: set[str] = written if visit == visit_number() else set()
        self._followed = bool(self._query) and urlencode(self._query) not in self._written
        self._chosen: dict[str, Any] = st.session_state.setdefault(page_key("chosen"), {})
        self._values: dict[str, str] = {}
        self._refused: list[str] = []
        self.scope = ""  # keeps apart the controls of different lessons that share a name

    def value(self, name: str, options: Sequence[T], default: T) -> T:
        """The control's current value, which is first taken from the link if one was followed."""
        key = self._key(name)
        if self._followed or key not in self._chosen:
            self._chosen[key] = self._from_query(name, options, default) if self._followed else default
        self._values[name] = _as_text(self._chosen[key])
        return self._chosen[key]

    def change(self, name: str, how: Callable[[Any], Any]) -> Callable[[], None]:
        """A button's callback, which passes the control's value through `how`."""
        key = self._key(name)
        return lambda: self._chosen.update({key: how(self._chosen[key])})

    def slider(self, name: str, label: str, options: Sequence[T], default: T, help: str | None = None) -> T:
        value = self.value(name, options, default)
        st.select_slider(label, options, value, format_func=_as_text, help=help, **self._bind(name, value))
        return value

    def choice(
        self, name: str, label: str, labels: dict[T, str], default: T, *, pills: bool = False, **options: Any
    ) -> T:
        value = self.value(name, list(labels), default)
        options |= {"default": value, "format_func": labels.__getitem__, "required": True, **self._bind(name, value)}
        (st.pills if pills else st.segmented_control)(label, list(labels), **options)
        return value

    def _key(self, name: str) -> str:
        return f"lesson_{self.scope}_{name}"

    def _bind(self, name: str, value: Any) -> dict[str, Any]:
        key = self._key(name)
        return bind(key, value, lambda edit: self._chosen.update({key: edit}))

    def write(self) -> None:
        if self._values != self._query:
            st.query_params.from_dict(self._values)
        st.session_state[_WRITTEN] = (visit_number(), self._written | {urlencode(self._query), urlencode(self._values)})
        if self._refused:
            st.toast(f"This link's {literal(' and '.join(self._refused))} can't be used, so the usual value is shown.")

    def _from_query(self, name: str, options: Sequence[T], default: T) -> T:
        if (text := self._query.get(name)) is None:
            return default
        for option in options:
            if text in (_as_text(option), str(option)):
                return option
        self._refused.append(f"{name} = {text[:_LONGEST_SHOWN]}")
        return default


def _as_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def show_rates(name: str, draw: Callable[[Rates], None]) -> None:
    """Draw the rates, say where they come from, and offer the other source."""
    job = _LIVE.job(name)
    if job is not None and job.running:
        _LIVE.show(draw)
        return
    live = None if job is None else job.partial
    rates = live or stored_rates(name)
    draw(rates)
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        st.caption(_provenance(rates, stored=live is None), width="content")
        with st.container(horizontal=True, width="content"):
            if job is not None:
                st.button("Show stored", on_click=_LIVE.discard)
            runs = EXPERIMENTS[name].live_runs
            help_text = f"Simulate {runs} new data sets now, and watch the plot fill in."
            st.button("Run it live", on_click=_start, args=(name, runs), icon=":material/play_arrow:", help=help_text)
    if job is not None and job.status == "failed":
        _LIVE.show()


def _provenance(rates: Rates, stored: bool) -> str:
    source = f"**Stored results** of version {rates.made_by}" if stored else "**Live results**"
    troubles = {kind: int(rates.counts[kind].sum()) for kind in ("failed", "relaxed")}
    counted = "".join(f" · {count:,} tests {kind}" for kind, count in troubles.items() if count)
    return f"{source} · {rates.runs:,} runs a point · seed {rates.seed}{counted}"


def _start(name: str, runs: int) -> None:
    seed = secrets.randbelow(100_000)

    def work(job: Job) -> None:
        def report(rates: Rates) -> None:
            job.partial = rates
            job.progress(rates.runs, runs)

        run_experiment(name, runs, seed=seed, on_update=report)

    _LIVE.start(name, work)
