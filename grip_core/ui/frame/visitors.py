"""Keeping a tab's workspace while its browser is away, so that a reload or a sleeping laptop loses nothing.

A browser is known by a random key in its local storage, and each of its tabs has a workspace of its own.
"""

import gc
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from grip_core.resources import ASSETS
from grip_core.ui.frame.sessions import end_disconnected_sessions, end_sessions_of, free_memory, note_session
from grip_core.ui.frame.state import WORKSPACE, Workspace, example, workspace

_SWEEP_SECONDS = 5
_SWEEPS_TO_FREE = 4  # a cancelled job and a closed session take a moment to let go
_GRACE_SECONDS = 60  # A reload keeps work of any size.
_MOST_ABSENT_TABS = 500
_KEY_LENGTH = 64
_ANSWER_SECONDS = 10
_TAB, _BROWSER, _FORGOT = "tab_name", "browser_key", "has_forgotten"
_LOST = "The app no longer holds this tab's earlier work: it was restarted, or the tab was away for too long."
_FORGOTTEN = "Your files, settings and results are forgotten. The example is loaded."


@dataclass
class _Tab:
    space: Workspace
    is_connected: Callable[[], bool]
    seen_at: float
    used_at: float
    size: int | None = None  # in bytes, measured once it is absent and its jobs have ended


class Visitors:
    """Every tab's workspace. An absent tab's stays for `seconds`, while all of those fit in `size` bytes."""

    def __init__(self, seconds: float, size: float, clock: Callable[[], float] = time.time) -> None:
        self.seconds, self.size, self._clock = seconds, size, clock
        self._tabs: dict[tuple[str, str], _Tab] = {}
        self._lock = threading.Lock()

    def note(self, browser: str, tab: str, space: Workspace, is_connected: Callable[[], bool]) -> None:
        """This tab is in use, with this workspace."""
        with self._lock:
            self._tabs[browser, tab] = _Tab(space, is_connected, self._clock(), self._clock())

    def resume(self, browser: str, tab: str) -> Workspace | None:
        """The workspace of a tab that has come back. If it never left, it was duplicated, and this is a copy."""
        with self._lock:
            if (found := self._tabs.get((browser, tab))) is None:
                return None
            return copy(found.space) if found.is_connected() else self._tabs.pop((browser, tab)).space

    def latest_own_work(self, browser: str) -> Workspace | None:
        """For a new tab: a copy of the workspace with the user's own files that this browser used last."""
        with self._lock:
            tabs = [tab for (owner, _), tab in self._tabs.items() if owner == browser and tab.space.holds_files]
            return copy(max(tabs, key=lambda tab: tab.used_at).space) if tabs else None

    def forget(self, browser: str) -> None:
        """Its tabs stay known, so that each can say why its work has gone."""
        with self._lock:
            for (owner, _), tab in self._tabs.items():
                if owner == browser:
                    tab.space.clear(_FORGOTTEN)
                    tab.size = None

    def sweep(self) -> bool:
        """Forget the tabs that have been away too long, and those away longest that don't fit. Says if any were."""
        with self._lock:
            tabs, now = dict(self._tabs), self._clock()
        for tab in tabs.values():
            if tab.is_connected():
                tab.seen_at = now
        absent = [key for key, tab in tabs.items() if now - tab.seen_at >= _GRACE_SECONDS]
        room, has_forgotten = self.size, False
        for rank, key in enumerate(sorted(absent, key=lambda key: -tabs[key].seen_at)):
            tab = tabs[key]
            if now - tab.seen_at < self.seconds and rank < _MOST_ABSENT_TABS:
                is_working = any(job.running for jobs in list(tab.space.jobs.values()) for job in jobs)
                size = tab.size or bytes_held(tab.space)
                tab.size = None if is_working else size
                if size <= room:
                    room -= size
                    continue
            with self._lock:
                if self._tabs.get(key) is tab:  # It may have come back meanwhile.
                    self._tabs.pop(key).space.clear(_LOST)
                    has_forgotten = True
        return has_forgotten


def bytes_held(value: object) -> int:
    """The memory of everything that `value` refers to, but for code and the example, which all visitors share."""
    total, seen, waiting = 0, {id(example())}, [value]
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, (type, ModuleType, FunctionType, threading.Thread)):
            continue
        seen.add(id(part))
        if not isinstance(part, (pd.DataFrame, pd.Series, pd.Index)):  # They would count their arrays again.
            total += sys.getsizeof(part)
        waiting.extend([part.base] if isinstance(part, np.ndarray) else gc.get_referents(part))
    return total


def _setting(name: str, default: float) -> float:
    try:
        return max(float(os.environ.get(name, default)), 0)
    except ValueError:
        print(f"{name} is not a number, so {default:g} is used.", file=sys.stderr)
        return default


_VISITORS = Visitors(3600 * _setting("GRIP_KEEP_HOURS", 12), 1e6 * _setting("GRIP_KEEP_MB", 4000))


@cache
def _begin_sweeping() -> None:
    threading.Thread(target=_keep_sweeping, name="grip-sweep", daemon=True).start()


def _keep_sweeping() -> None:
    owed = 0
    while True:
        time.sleep(_SWEEP_SECONDS)
        owed = _SWEEPS_TO_FREE if _VISITORS.sweep() | end_disconnected_sessions() else max(owed - 1, 0)
        if owed:
            free_memory()


def recognise_visitor() -> None:
    """Give a new session the work that its tab or browser left."""
    state, context = st.session_state, get_script_run_ctx()
    if context is None or st.context.url is None:  # There is no browser to ask.
        return
    if _BROWSER not in state:
        is_first_run = _TAB not in state
        tab = state.setdefault(_TAB, secrets.token_hex(16))
        if (answer := browser_script("visitor", key=f"visitor_{tab}", data=tab)) is None:
            # The answer starts another run, which ends this one at its next look at the state.
            for _ in range(20 * _ANSWER_SECONDS if is_first_run else 0):
                time.sleep(0.05)
                state.get(_BROWSER)
            return
        browser = str(answer.get("browser", ""))
        browser = browser if len(browser) == _KEY_LENGTH else secrets.token_hex(_KEY_LENGTH // 2)
        _take_up_earlier_work(browser, str(answer.get("earlierTab", "")))
        state[_BROWSER] = browser
    server, session = runtime.get_instance(), context.session_id
    _VISITORS.note(state[_BROWSER], state[_TAB], workspace(), lambda: server.is_active_session(session))
    note_session(context, state[_BROWSER], grace=0 if state.get(_FORGOT) else _GRACE_SECONDS)
    _begin_sweeping()
    if state.get(_FORGOT):
        browser_script("forget", key="forget_script", data="")
        st.stop()


def _take_up_earlier_work(browser: str, earlier_tab: str) -> None:
    if earlier_tab:
        earlier = _VISITORS.resume(browser, earlier_tab)
    else:  # A tab that a link opened starts from that link.
        earlier = None if st.query_params else _VISITORS.latest_own_work(browser)
    if earlier is not None:
        st.session_state[WORKSPACE] = earlier
    elif earlier_tab:
        workspace().notice = _LOST


def forget_control() -> None:
    """Says for how long the work is kept, and offers to forget it now."""
    hours, megabytes = _VISITORS.seconds / 3600, _VISITORS.size / 1e6
    menu = st.popover("Forget my work", icon=":material/delete:", type="tertiary", key="forget_menu", on_change="rerun")
    if not menu.open:  # It is on every page, and would slow each move of a slider.
        return
    with menu:
        st.markdown(
            f"Your files, settings and results stay in the app's memory for **{hours:g} hours** after you leave, so a "
            f"reload loses nothing. Only this browser can reach them. The app keeps {megabytes:,.0f} MB for all who "
            "are away, and beyond that forgets the oldest work first."
        )
        st.button("Forget it now, in all my tabs", "forget", on_click=_forget, type="primary")


def _forget() -> None:
    """The other tabs' sessions end at once. Then every tab loads its page again, and so begins a new one."""
    state, context = st.session_state, get_script_run_ctx()
    browser, state[_FORGOT] = state.get(_BROWSER, ""), True
    end_sessions_of(browser, but=context.session_id if context else None)
    workspace().clear(_FORGOTTEN)
    _VISITORS.forget(browser)


def browser_script(name: str, key: str, data: str, on_change: Callable[[], None] = lambda: None) -> Any:
    """Run assets/`name`.js in the browser with `data`. Returns the value that it has reported as `name`, or None."""
    script = st.components.v2.component(f"grip_{name}", js=(ASSETS / f"{name}.js").read_text(encoding="utf-8"))
    callback: dict[str, Any] = {f"on_{name}_change": on_change}
    with st.container(key=f"script_{name}"):
        return script(key=key, data=data, **callback).get(name)


def release_uploads() -> None:
    """Streamlit would hold every file that this session has uploaded until the session ends."""
    if (context := get_script_run_ctx()) is not None:
        context.uploaded_file_mgr.remove_session_files(context.session_id)
