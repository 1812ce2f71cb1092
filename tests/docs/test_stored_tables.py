import json
import re
import sys

from benchmarks import measuring
from benchmarks.measuring import MANIFEST, RESULTS
from grip_core import __version__


def test_every_stored_table_names_its_command_and_release():
    manifest = json.loads((RESULTS / MANIFEST).read_text("utf-8"))
    assert sorted(manifest) == sorted(path.name for path in RESULTS.glob("*.csv"))
    for table, made in manifest.items():
        assert re.match(r"\d+\.\d+\.\d+", made["release"]), table
        assert made["commands"], table
        for command in made["commands"]:
            assert command.startswith(("grip ", "python -m benchmarks")), table
            for module in re.findall(r"-m benchmarks\.(\w+)", command):
                assert module in {path.stem for path in RESULTS.parent.iterdir()}, table


def test_storing_a_table_records_its_command_without_the_machines_paths(tmp_path, monkeypatch):
    (tmp_path / MANIFEST).write_text('{"older.csv": {"commands": ["grip study"], "release": "1.0.0"}}')
    typed = [sys.executable, "-m", "benchmarks.rates", str(tmp_path), f"--data={tmp_path}", "--only", "two classes"]
    monkeypatch.setattr(measuring, "RESULTS", tmp_path)
    monkeypatch.setattr(sys, "orig_argv", typed)
    measuring.write_results("rates", [{"runs": 400}])
    measuring.write_results("partial", [{"runs": 4}], store=False)
    command = "python -m benchmarks.rates FOLDER --data=FOLDER --only 'two classes'"
    assert json.loads((tmp_path / MANIFEST).read_text()) == {
        "older.csv": {"commands": ["grip study"], "release": "1.0.0"},
        "rates.csv": {"commands": [command], "release": __version__},
    }
    assert (tmp_path / "rates.csv").read_text() == "runs\n400\n"
