import socket
import subprocess
import sys
import threading
import urllib.request

import pytest
from typer.testing import CliRunner

from grip_core.cli import app, launch
from grip_core.version import __version__
from tests.support.browser import free_port, running_server


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_version():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"GRIP Explorer {__version__}\n"


def test_help_lists_every_command():
    listed = CliRunner().invoke(app, ["--help"]).stdout
    assert all(f" {command} " in listed for command in ("test", "scan", "confidence", "calibrate", "study"))


def test_a_busy_port_is_one_sentence_and_status_2(busy_port):
    outcome = CliRunner().invoke(app, ["--port", str(busy_port)])
    assert outcome.exit_code == 2
    assert outcome.stderr == f"Port {busy_port} is in use or not allowed; choose another with --port.\n"


def test_with_no_port_given_a_busy_one_is_passed_over(busy_port, monkeypatch):
    free = free_port()
    monkeypatch.setattr(launch, "USUAL_PORTS", [busy_port, free])
    assert launch.choose_port("127.0.0.1", None) == free


@pytest.mark.parametrize(("base_path", "ending"), [("", ""), ("/lab/grip/", "/lab/grip")])
def test_the_browser_opens_on_this_computer_once_the_server_listens(monkeypatch, base_path, ending):
    monkeypatch.setattr("streamlit.get_option", {"server.baseUrlPath": base_path, "server.sslCertFile": None}.get)
    opened, has_opened = [], threading.Event()

    def serve(host, port):
        assert not has_opened.wait(0.1)
        with socket.create_server((host, port)):
            assert has_opened.wait(30)

    monkeypatch.setattr("grip_core.cli.launch.serve", serve)
    monkeypatch.setattr("webbrowser.open", lambda url: (opened.append(url), has_opened.set()))
    port = free_port()
    assert CliRunner().invoke(app, ["--port", str(port)]).exit_code == 0
    assert opened == [f"http://127.0.0.1:{port}{ending}"]


@pytest.mark.slow
def test_the_server_starts_without_streamlits_private_pages_manager():
    code = (
        "import sys; from streamlit.web import cli; from grip_core.ui.frame import server;"
        "sys.modules['streamlit.runtime.pages_manager'] = None; server.begin_warm_up = lambda: None;"
        "cli.main = lambda arguments, **_: print(arguments[0]); server.serve('127.0.0.1', 8501)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "run\n"


@pytest.mark.slow
def test_the_server_writes_nothing_to_the_users_streamlit_folder(tmp_path):
    with (
        running_server(env={"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}) as url,
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response,
    ):
        assert response.status == 200
    assert not (tmp_path / ".streamlit").exists()


@pytest.mark.parametrize(
    ("modules", "slow"),
    [
        ("grip_core.cli, grip_core.cli.commands.explain", {"numpy", "pandas", "numba", "streamlit"}),
        ("grip_core.ui.frame.navigation", {"pandas", "numba"}),
        (
            "grip_core.ui.controls.method, grip_core.ui.group_page.result",
            {"cvxpy", "sklearn", "scipy.stats", "distributed"},
        ),
    ],
)
def test_starting_imports_nothing_slow_that_it_does_not_need(modules, slow):
    code = f"import sys, {modules}; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert slow.isdisjoint(imported)
