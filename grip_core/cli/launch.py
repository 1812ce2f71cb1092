"""`grip` by itself: start the app and open it in a browser."""

import errno
import os
import socket
import threading
import time
import webbrowser

from grip_core.cli.console import say
from grip_core.errors import InputError
from grip_core.ui.frame.server import address, serve

LOCAL_HOST = "127.0.0.1"
USUAL_PORTS = range(8501, 8601)

_EVERY_INTERFACE = {"0.0.0.0": LOCAL_HOST, "::": "::1"}


def open_app(host: str, port: int | None, open_browser: bool) -> None:
    port = choose_port(host, port)
    if host not in (LOCAL_HOST, "::1", "localhost"):
        say("Anyone who can reach this computer can use the app: it has no password and no encryption.", err=True)
    reachable_at = _EVERY_INTERFACE.get(host, host)
    threading.Thread(target=_announce, args=(reachable_at, port, open_browser), daemon=True).start()
    serve(host, port)


def choose_port(host: str, port: int | None) -> int:
    """`port` if it is free; with None, the first free one of the usual ports."""
    for candidate in USUAL_PORTS if port is None else [port]:
        if _is_free(host, candidate):
            return candidate
    taken = f"Ports {USUAL_PORTS[0]} to {USUAL_PORTS[-1]} are" if port is None else f"Port {port} is"
    raise InputError(f"{taken} in use or not allowed; choose another with --port.")


def _is_free(host: str, port: int) -> bool:
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            # A port that was just closed is free. On Windows this option would claim one that is still open.
            if os.name == "posix":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except OSError as error:
        if error.errno in (errno.EADDRINUSE, errno.EACCES):
            return False
        raise InputError(f"The app can't listen on {host!r}; give --host an address of this computer.") from error
    return True


def _announce(host: str, port: int, open_browser: bool) -> None:
    while not _is_listening(host, port):
        time.sleep(0.03)
    url = address(host, port)
    say(f"GRIP Explorer is at {url} (Ctrl+C stops it).")
    if open_browser:
        webbrowser.open(url)


def _is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True
