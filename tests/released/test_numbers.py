"""Each release's commands and saved files still give its numbers, directions and verdicts, under its keys.

Another processor or BLAS may round differently, so the last digits are compared only when GRIP_LAST_DIGIT is set.
"""

import functools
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
SUGGESTIONS = {"offered"}  # saved settings name their comparisons, and so offer no others
VERDICTS = {"verdict", "status", "role", "marks", "carriers", "leader", "members", "leading", "top_feature", "theme"}
VERDICTS |= {"direction", "directions", "direction_others", "set_direction"}
# Wrong results that a later release corrected: by case, the keys under which values may differ.
ENRICHMENT = {"enrichment", "p_enriched", "q_enriched", "leading_genes"}  # until 1.3, confirmed by the first step
CORRECTED = {
    "1.0.0/study": {"warned"},  # it didn't look for shared drivers
    # It didn't weight the samples, or free its draws of the covariates.
    "1.1.0/explain_covariates": {f"{kind}_{step}" for kind in "pq" for step in ("alone", "factors", "others")}
    | {"strength", "share_higher", "n_passing", "n_borderline", "verdict", "leading", "direction"},
}
printed_by = functools.cache(grip_json)  # most commands are the same in each release


def without_moderated_t(printed):
    """Until 1.3 the genes' variances had no trend, which the strongest marker and a key gene's own q-value rest on."""
    groups = (printed.get("key_genes") or {}).get("groups", [])
    kept = [group | {"q_alone": None} for group in groups if group["status"] != "strongest marker"]
    return printed | {"key_genes": printed["key_genes"] | {"groups": kept}} if groups else printed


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
    free = TIMES | SUGGESTIONS | CORRECTED.get(case, set())
    if case.startswith(("1.1.", "1.2.")):
        free, (then, now) = free | ENRICHMENT, map(without_moderated_t, (then, now))
    then, now = ({path: value for path, value in leaves(one) if not free.intersection(path)} for one in (then, now))
    assert set(then) - set(now) == set()
    numbers = {path: value for path, value in then.items() if isinstance(value, int | float)}
    assert len(numbers) >= 5
    assert {path: now[path] for path in numbers} == pytest.approx(numbers, **TOLERANCE)
    words = {path: value for path, value in then.items() if VERDICTS.intersection(path) and path != ("verdict",)}
    # Where an adjusted effect goes against the data, 1.1 gave only the adjusted one.
    turned = {path for path in words if case.startswith("1.1.") and "but the reverse given" in str(now[path])}
    assert all(not now[path].startswith(then[path]) for path in turned)
    assert {path: now[path] for path in words.keys() - turned} == {path: words[path] for path in words.keys() - turned}


@pytest.mark.slow
@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_command_and_what_it_saved_give_the_released_numbers(path, tmp_path, monkeypatch):
    monkeypatch.chdir(path.parent)
    case, frozen = f"{path.parent.name}/{path.stem}", json.loads(path.read_text("utf-8"))
    command = shlex.split(frozen["command"])
    check(case, frozen["printed"], printed_by(*command))

    if command[0] == "study":
        # A checkpoint of version 1 doesn't say how far its study was meant to go.
        checkpoint = shutil.copy(path.with_suffix(".npz"), tmp_path)
        reopening = ["--resume", str(checkpoint), "--replications", str(frozen["printed"]["replications"])]
    else:
        unsaved = command[command.index("--runs") :] if "--runs" in command else []
        unsaved += [flag for flag in command if flag == "--no-last-step"]
        reopening = ["--settings", f"{path.stem}.settings.json", *unsaved]
    check(case, frozen["printed"], grip_json(command[0], *reopening))
