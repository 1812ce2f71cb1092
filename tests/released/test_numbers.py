"""Each release's commands and saved files still give its numbers, directions and verdicts, under its keys.

Another processor or BLAS may round differently, so the last digits are compared only when GRIP_LAST_DIGIT is set.
"""

import json
import os
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.commands import grip_json

FROZEN = sorted(path for path in Path(__file__).parent.glob("[0-9]*/*.json") if "." not in path.stem)
TOLERANCE = {"rel": 0, "abs": 0} if os.environ.get("GRIP_LAST_DIGIT") else {"rel": 1e-7, "abs": 1e-10}
SENTENCES = {"warnings", "notes", "summary", "preparation"}
TIMES = {"seconds"}
VERDICTS = {"verdict", "status", "role", "marks", "carriers", "leader", "members", "leading", "top_feature", "theme"}
VERDICTS |= {"direction", "directions", "direction_others", "set_direction"}
# Wrong results that a later release corrected: by case, the keys under which values may differ.
CORRECTED = {
    "1.0.0/study": {"warned"},  # it didn't look for shared drivers
    # It didn't weight the samples, or free its draws of the covariates.
    "1.1.0/explain_covariates": {f"{kind}_{step}" for kind in "pq" for step in ("alone", "factors", "others")}
    | {"strength", "share_higher", "n_passing", "n_borderline"},
}


def corrected_in_all(case):
    """The genes' variances had no trend, and a set was confirmed by the first step."""
    return {"enrichment", "p_enriched", "q_enriched", "q_alone_of_a_gene"} if "/explain" in case else set()


def leaves(value, path=()):
    """Rows that begin with a name are found by it, since a table's order isn't a promise."""
    if isinstance(value, list):
        names = [next(iter(row.values())) if isinstance(row, dict) and row else None for row in value]
        named = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
        value = dict(zip(names if named else range(len(value)), value, strict=True))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, (*path, key))
    elif not SENTENCES.intersection(path):
        yield path, value


def check(case, then, now):
    assert set(then) <= set(now)
    free = TIMES | corrected_in_all(case) | CORRECTED.get(case, set())
    then, now = ({path: value for path, value in leaves(one) if not free.intersection(path)} for one in (then, now))
    assert set(then) - set(now) == set()
    numbers = {path: value for path, value in then.items() if isinstance(value, int | float)}
    assert len(numbers) >= 5
    assert {path: now[path] for path in numbers} == pytest.approx(numbers, **TOLERANCE)
    words = {path: value for path, value in then.items() if VERDICTS.intersection(path) and path != ("verdict",)}
    assert {path: now[path] for path in words} == words


@pytest.mark.slow
@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_command_and_what_it_saved_give_the_released_numbers(path, tmp_path, monkeypatch):
    monkeypatch.chdir(path.parent)
    case, frozen = f"{path.parent.name}/{path.stem}", json.loads(path.read_text("utf-8"))
    command = shlex.split(frozen["command"])
    check(case, frozen["printed"], grip_json(*command))

    if command[0] == "study":
        # A checkpoint of version 1 doesn't say how far its study was meant to go.
        checkpoint = shutil.copy(path.with_suffix(".npz"), tmp_path)
        reopening = ["--resume", str(checkpoint), "--replications", str(frozen["printed"]["replications"])]
    else:
        unsaved = command[command.index("--runs") :] if "--runs" in command else []
        reopening = ["--settings", f"{path.stem}.settings.json", *unsaved]
    check(case, frozen["printed"], grip_json(command[0], *reopening))
