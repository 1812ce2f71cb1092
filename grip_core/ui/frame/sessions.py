"""Ending Streamlit's sessions, each of which holds what it last drew and offered for download, and freeing memory.

Left alone, Streamlit lets go of an ended session only when another ends, and never of the last one.
"""

import asyncio
import ctypes
import gc
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from streamlit import runtime
from streamlit.runtime.scriptrunner import ScriptRunContext


@dataclass
class _Session:
    browser: str
    state: Any
    fragments: Any
    grace: float  # for how many seconds a broken connection may take it up again
    seen_at: float


_SESSIONS: dict[str, _Session] = {}


def note_session(context: ScriptRunContext, browser: str, grace: float) -> None:
    if (session := runtime.get_instance().get_app_session(context.session_id)) is not None:
        held = session.session_state, context.fragment_storage
        _SESSIONS[context.session_id] = _Session(browser, *held, grace, time.monotonic())


def end_sessions_of(browser: str, but: str | None) -> None:
    _end([name for name, session in list(_SESSIONS.items()) if session.browser == browser and name != but])


def end_disconnected_sessions() -> bool:
    """Says whether there were any. A tab that comes back finds its workspace from a new session."""
    names, now = [], time.monotonic()
    for name, session in list(_SESSIONS.items()):
        if runtime.get_instance().is_active_session(name):
            session.seen_at = now
        elif now - session.seen_at >= session.grace:
            names.append(name)
    _end(names)
    return bool(names)


def _end(names: list[str]) -> None:
    def close(name: str) -> None:
        server.close_session(name)
        if (session := _SESSIONS.pop(name, None)) is not None:
            session.fragments.clear()
            type(session.state).__init__(session.state)  # Its `clear` would keep the widgets' callbacks.

    for name in names:
        server = runtime.get_instance()
        asyncio.ensure_future(server.stopped).get_loop().call_soon_threadsafe(close, name)


def free_memory() -> None:
    """An idle server would keep its served downloads, and an idle Python collects no garbage."""
    runtime.get_instance().media_file_mgr.remove_orphaned_files()
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # Only glibc has it, or needs to be told.
        ctypes.CDLL(None).malloc_trim(0)
