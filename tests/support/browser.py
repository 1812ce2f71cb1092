"""A real server, and Chromium pages that note anything that goes wrong on them."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

PATIENCE_MS = 90_000
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
GRIP = [sys.executable, "-m", "grip_core", "--no-browser", "--port"]


def find_chromium():
    names = (os.environ.get("GRIP_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_server(command=GRIP, env=None, port=None):
    """The URL of a server started in an empty folder by `command`, which takes the port as its last argument."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [*command, str(port)], cwd=folder, stdout=subprocess.DEVNULL, env=os.environ | (env or {})
        )
        try:
            _wait_for_port(port, process)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()
            process.wait()


def _wait_for_port(port, process):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.05)
    raise RuntimeError(f"The server did not start (exit status {process.poll()}).")


# An exception can be drawn and then replaced by a later run, so it is caught as it appears.
_REPORT_EXCEPTIONS = """
new MutationObserver(() => {
  const shown = document.querySelector('[data-testid="stException"]:not([data-reported])');
  if (shown) { shown.dataset.reported = "yes"; console.error("The app raised: " + shown.innerText); }
}).observe(document, {childList: true, subtree: true});
"""

# With no graphics card, spinners and fades take time from the work that they wait for.
_STOP_ANIMATIONS = """
const still = new CSSStyleSheet();
still.replaceSync("* { animation-duration: 0s !important; transition: none !important; }");
document.adoptedStyleSheets = [still];
"""


@contextmanager
def watched_page(browser, url, animated=False, **context_options):
    """A page in a browser context of its own. Fails on any exception, console error or request to another host."""
    context = browser.new_context(base_url=url, **{"viewport": {"width": 1366, "height": 768}} | context_options)
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(_REPORT_EXCEPTIONS)
    if not animated:
        context.add_init_script(_STOP_ANIMATIONS)
    page = context.new_page()
    faults = []

    def note_address(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != urlsplit(url).netloc:
            faults.append(f"request to {request.url}")

    def note_message(message):
        if message.type == "error" and not (_is_base_path_probe(message) or _is_staged(message)):
            faults.append(f"console: {message.text} {message.location.get('url', '')}")

    page.on("request", note_address)
    page.on("websocket", note_address)
    page.on("console", note_message)
    page.on("pageerror", lambda error: faults.append(f"script: {error}"))
    try:
        yield page
    finally:
        context.close()
    assert not faults, faults


def _is_base_path_probe(message):
    """On /page, Streamlit's own client first asks whether the server lives under /page, and is told 404."""
    path = urlsplit(message.location.get("url", "")).path
    return "404" in message.text and path.count("/") == 3 and path.endswith(("/_stcore/health", "/_stcore/host-config"))


def _is_staged(message):
    """What a test brings about when it plays a proxy that refuses an upload, or cuts the connection."""
    return (
        re.search(
            r"status (of|code) 413|when disconnected from server|ERR_CONNECTION_RESET|Network Error", message.text
        )
        is not None
    )


def go_to(page, title):
    page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
    page.get_by_role("heading", level=1, name=title, exact=True).wait_for()
    settle(page)


def control(page, name):
    """A bound or a kept widget, whose key is its name, two hyphens and a suffix."""
    return page.locator(f'[class*="st-key-{name}--"]')


def drop(page, *paths):
    page.locator(".st-key-drop_zone input[type=file]").set_input_files(paths)


def settle(page):
    """Wait until a page is drawn and its script has stopped running."""
    page.locator("h1").first.wait_for()
    page.wait_for_timeout(250)
    page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]').wait_for()
