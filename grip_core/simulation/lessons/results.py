"""Run a lesson's simulation, or read its stored rates."""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from grip_core.errors import InputError
from grip_core.experiment.arguments import whole_number
from grip_core.options import one_of
from grip_core.options.settings import DEFAULT_SEED
from grip_core.parallel import run_tasks
from grip_core.resources import ASSETS
from grip_core.simulation.lessons.experiments import ALPHAS, EXPERIMENTS, ResultRow
from grip_core.simulation.studies.result import lower_limit
from grip_core.version import __version__
from grip_core.wording import joined

STORED = ASSETS / "lessons" / "results.json"
FORMAT, VERSION = "grip-lessons", 1


@dataclass(frozen=True, eq=False)
class Rates:
    """`counts` has a row for each setting: its rejections at each level kept, and its failed and relaxed runs."""

    counts: pd.DataFrame
    runs: int
    seed: int
    made_by: str = __version__

    def at(self, alpha: float = 0.05, **settings: object) -> pd.DataFrame:
        """The rows with these settings, with `rate` and its exact 95% limits. A failed run rejects nothing."""
        if alpha not in (kept := [level for level in ALPHAS if _rejections(level) in self.counts]):
            raise InputError(f"This lesson's rates are kept for α = {joined(map(str, kept))}, not {alpha!r}.")
        rows = self.counts
        for name, value in settings.items():
            rows = rows[rows[name] == value]
        hits = rows[_rejections(alpha)].to_numpy()
        low, high = lower_limit(hits, self.runs), 1 - lower_limit(self.runs - hits, self.runs)
        return rows.assign(rate=hits / self.runs, low=low, high=high)


def _rejections(alpha: float) -> str:
    return f"rejected_{alpha:g}"


def run_experiment(
    name: str,
    runs: int,
    *,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    on_update: Callable[[Rates], None] | None = None,
) -> Rates:
    """Run one of `EXPERIMENTS`. `on_update` gets the rates so far after each run, and may raise to stop."""
    shared = one_of("The lesson", name, EXPERIMENTS), whole_number("The seed", seed, 0, 2**32)
    numbers = range(whole_number("The number of runs", runs, 1, 100_000))
    total = pd.DataFrame()
    with closing(run_tasks(_count, numbers, shared=shared, workers=workers, processes=True)) as answers:
        for done, (_, counts) in enumerate(answers, start=1):
            total = counts if done == 1 else total + counts
            rates = Rates(total.reset_index(), done, seed)
            if on_update is not None:
                on_update(rates)
    return rates


def _count(shared: tuple[str, int], run: int) -> pd.DataFrame:
    name, seed = shared
    rows: list[ResultRow] = list(EXPERIMENTS[name].rows(seed, run))
    tests = pd.DataFrame(rows).set_index([key for key in rows[0] if key not in ("pvalue", "relaxed")])
    rejections = {_rejections(alpha): tests["pvalue"] <= alpha for alpha in EXPERIMENTS[name].alphas}
    return pd.DataFrame(rejections | {"failed": tests["pvalue"].isna(), "relaxed": tests["relaxed"]}).astype(int)


def load_results(path: Path) -> dict[str, Rates]:
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        if document["format"] == FORMAT and document["version"] <= VERSION:
            return {
                name: Rates(pd.DataFrame(entry["counts"]), entry["runs"], entry["seed"], entry["made_by"])
                for name, entry in document["lessons"].items()
            }
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"The stored results of the lessons, '{path.name}', are missing or damaged.") from None
    raise InputError(f"'{path.name}' is not in a format that this version reads; upgrade GRIP Explorer.")


@cache
def stored_rates(name: str) -> Rates:
    return load_results(STORED)[one_of("The lesson", name, EXPERIMENTS)]
