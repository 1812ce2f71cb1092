"""Running the app's server in this process, and loading the core in a thread while the server and browser start."""

import gc
import logging
import threading
from contextlib import suppress

from grip_core.resources import APP_ROOT

_LOG = logging.getLogger(__name__)
_begun = threading.Lock()
warmed_up = threading.Event()


def serve(host: str, port: int) -> None:
    """Serve the app until interrupted. The other options are in .streamlit/config.toml, beside app.py."""
    # Importing makes no garbage, and looking for it would take a sixth of the start. The warm-up turns this back on.
    gc.disable()
    import numpy  # noqa: F401  # Streamlit and the warm-up both need it, and must not race to import it.
    from streamlit.web import cli

    begin_warm_up()
    # A cold server would run a deep-linked page without the waiting message. This switch is private to Streamlit, and
    # if it goes, `ensure_framed` still brings the page back through app.py.
    with suppress(ImportError, AttributeError):
        from streamlit.runtime.pages_manager import PagesManager

        PagesManager.uses_pages_directory = False
    # As flags, these outrank the user's own Streamlit settings and environment.
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": "true",
        "browser.gatherUsageStats": "false",
        "logger.hideWelcomeMessage": "true",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    cli.main(["run", str(APP_ROOT / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)


def address(host: str, port: int) -> str:
    """Where the running server is, under any base path and certificate that Streamlit was given."""
    from streamlit import get_option

    scheme = "https" if get_option("server.sslCertFile") else "http"
    place = f"[{host}]" if ":" in host else host
    return f"{scheme}://{place}:{port}/{get_option('server.baseUrlPath').strip('/')}".rstrip("/")


def begin_warm_up() -> None:
    if _begun.acquire(blocking=False):
        threading.Thread(target=_warm_up, name="grip-warm-up", daemon=True).start()


def _warm_up() -> None:
    try:
        from grip_core.analysis import run_test
        from grip_core.ui.frame.state import example

        run_test(example().dataset, example().suggested)
    except Exception:
        # The page will meet the same fault, and can report it.
        _LOG.exception("The warm-up failed")
    finally:
        if not gc.isenabled():
            # What has been imported is here for good, and later collections are quick without it.
            gc.freeze()
            gc.enable()
        warmed_up.set()
