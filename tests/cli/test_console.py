"""No output fails because its encoding lacks a letter, as a pipe on Windows lacks the Greek ones."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from grip_core.cli import app
from tests.support.own_files import write_files

FILES = "matrix.csv --samples sheet.csv --outcome response --draws 99"
COMMANDS = ("", "explain", "test", "scan", "confidence", "calibrate", "study")


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    write_files(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        *((f"{command} --help", 0, "Usage") for command in COMMANDS),
        (f"test {FILES} --group g3", 0, "alpha = 0.05"),
        (f"test {FILES} --group NF-κB基", 2, r"NF-kappaB\u57fa"),
        ("test --β₀", 2, "--beta0"),
        (f"explain {FILES} --sets sets.gmt --workers 1", 0, "q <= 0.05"),
        (f"scan {FILES} --sets sets.gmt --workers 1", 0, "sets"),
        (f"confidence {FILES} --group g3,g4 --along 1,2", 0, "beta = b"),
        (f"calibrate {FILES} --group g3 --runs 20 --workers 1", 0, "simulated"),
        ("study --list", 0, "eta"),
    ],
)
def test_commands_in_cp1252(command, status, said):
    outcome = CliRunner(charset="cp1252").invoke(app, command.split(), catch_exceptions=False)
    assert outcome.exit_code == status
    assert said in outcome.output


@pytest.mark.slow
def test_the_help_and_the_written_script_in_a_real_pipe():
    CliRunner().invoke(app, f"test {FILES} --group g3 --script repeat.py".split())
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(Path(__file__).parents[2])}
    for arguments, said in (("-m grip_core explain --help", b"--counts"), ("repeat.py", b"0.05")):
        run = subprocess.run([sys.executable, *arguments.split()], env=environment, capture_output=True, check=True)
        assert said in run.stdout
