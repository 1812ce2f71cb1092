"""The paper's Figure 1 and Tables 1 to 8 as studies, and our stored results beside the figures that it prints."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from grip_core.errors import InputError
from grip_core.options import one_of
from grip_core.options.settings import DEFAULT_SEED
from grip_core.parallel import Progress
from grip_core.resources import ASSETS
from grip_core.simulation.scenario import Scenario
from grip_core.simulation.studies.checkpoint import load_study, study_bytes
from grip_core.simulation.studies.result import StudyResult, symbol
from grip_core.simulation.studies.runner import StudyRun
from grip_core.simulation.studies.study import Study

STORED = ASSETS / "paper"
MANIFEST = "manifest.json"
PAPER_REPLICATIONS = 500
PRINTED_REPLICATIONS = 100
RETUNED_REPLICATIONS = 200

_PRESETS = ("GRIP", "GRIP (paper)")
_ALL = (*_PRESETS, "ZC", "JM", "NL", "JM (4σ)")
_MAIN_METHODS = ("GRIP", "ZC", "JM", "NL")
_RETUNED = ("GRIP (paper, η/2)", "ZC (CV)")
_SPARSITIES = (12, 17, 20, 22, 40, 60, 80, 100, 200)
_EFFECTS = (1.0, 2.5, 4.0, 5.5, 6.5)
_NONLINEAR_GRID = {"sparsity": (10, 20, 25), "effect": (0, 4.5, 5.5, 6.5, 7.5)}
DISAGREES = "†"
_DISAGREEMENT_LEVEL = 0.01
_FIGURE_LEVELS = (0.01, 0.1)
_MARKED = re.compile(r"(<!-- generated -->\n).*(<!-- end of generated -->)", re.DOTALL)


@dataclass(frozen=True)
class Exhibit:
    """A figure or table of the paper. It doesn't give s for its power tables; we take 12.

    `retuned` are methods with another tuning than we read in the paper. They cost more, so they are stored as a
    shorter study of their own, which sees the same data.
    """

    title: str
    scenario: Scenario
    methods: tuple[str, ...]
    axes: dict[str, tuple[float, ...]]
    retuned: tuple[str, ...] = ()

    def study(self, seed: int = DEFAULT_SEED, methods: tuple[str, ...] | None = None) -> Study:
        return Study(self.scenario, methods or self.methods, self.axes, seed=seed)

    def whole_study(self, seed: int = DEFAULT_SEED) -> Study:
        return self.study(seed, self.methods + self.retuned)


_model = Scenario.paper_model
EXHIBITS = {
    "figure-1": Exhibit(
        "Figure 1: size with many weak signals",
        Scenario.many_weak_signals(),
        (*_PRESETS, "ZC (limit)", "ZC", "JM", "NL"),
        {"sparsity": (0, 25, 50, 100, 150, 200, 250, 300)},
    ),
    "table-1": Exhibit("Table 1: size in Model 1", _model(1), _ALL, {"sparsity": (2, *_SPARSITIES)}, ("ZC (CV)",)),
    "table-2": Exhibit("Table 2: power in Model 1", _model(1), _ALL, {"effect": (0.8, 1.6, 2.4, 3.2, 4.0)}),
    "table-3": Exhibit("Table 3: size in Model 2", _model(2), _ALL, {"sparsity": (1, 2, *_SPARSITIES)}, _RETUNED),
    "table-4": Exhibit("Table 4: power in Model 2", _model(2), _ALL, {"effect": _EFFECTS}),
    "table-5": Exhibit("Table 5: size in Model 3", _model(3), _ALL, {"sparsity": (1, *_SPARSITIES)}, _RETUNED),
    "table-6": Exhibit("Table 6: power in Model 3", _model(3), _ALL, {"effect": _EFFECTS}),
    "table-7": Exhibit("Table 7: size and power in Model 4", _model(4), _PRESETS, dict(_NONLINEAR_GRID)),
    "table-8": Exhibit("Table 8: size and power in Model 5", _model(5), _PRESETS, dict(_NONLINEAR_GRID)),
}


@dataclass(frozen=True)
class Provenance:
    """How a folder of results was made."""

    command: str
    seed: int
    replications: int
    grip_version: str


def retuned_name(name: str) -> str:
    return f"{name}-retuned"


def paper_studies(seed: int = DEFAULT_SEED) -> dict[str, Study]:
    """The study of each exhibit, and then those of their retuned methods."""
    retuned = {retuned_name(name): e.study(seed, e.retuned) for name, e in EXHIBITS.items() if e.retuned}
    return {name: exhibit.study(seed) for name, exhibit in EXHIBITS.items()} | retuned


def paper_runs(
    replications: int, seed: int = DEFAULT_SEED, checkpoints: str | Path | None = None
) -> dict[str, StudyRun]:
    """Each of `paper_studies`, checked and ready to run. `checkpoints` is a folder, to resume from."""
    paths = {} if checkpoints is None else study_paths(make_folder(checkpoints))
    fewer = min(replications, RETUNED_REPLICATIONS)
    return {
        name: StudyRun(study, replications if name in EXHIBITS else fewer, checkpoint=paths.get(name))
        for name, study in paper_studies(seed).items()
    }


def finish_runs(
    runs: Mapping[str, StudyRun], workers: int | None, scheduler: str | None, progress: Progress
) -> dict[str, StudyResult]:
    results: dict[str, StudyResult] = {}
    total = sum(run.target for run in runs.values())

    def report(done: int, _: int) -> None:
        progress(sum(runs[name].target for name in results) + done, total)

    for name, run in runs.items():
        results[name] = run.finish(workers, scheduler, report)
    return results


def study_paths(folder: Path) -> dict[str, Path]:
    return {name: folder / f"{name}.npz" for name in paper_studies()}


def result_files(results: Mapping[str, StudyResult], folder: Path, command: str) -> dict[Path, Callable[[], bytes]]:
    """The files of a folder such as `STORED`, and how to make each."""
    first, paths = next(iter(results.values())), study_paths(folder)
    provenance = Provenance(command, first.study.seed, first.replications, first.version)
    manifest = json.dumps({"format": "grip-paper", "version": 1, **vars(provenance)}, indent=2) + "\n"
    studies = {paths[name]: partial(study_bytes, result) for name, result in results.items()}
    return {**studies, folder / MANIFEST: manifest.encode}


def make_folder(path: str | Path) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {path} can't be made: {error.strerror}.") from error
    return Path(path)


@cache
def stored_result(name: str) -> StudyResult:
    """Our result for one of `paper_studies`, as shipped with the package."""
    result = load_study(STORED / f"{one_of('The exhibit', name, paper_studies())}.npz")
    result.records.flags.writeable = False  # Every caller gets this one copy.
    return result


def size_and_power(model: int) -> tuple[StudyResult, StudyResult]:
    """The stored size and power of GRIP and its three rivals in Model 1, 2 or 3, without the other tunings.

    The power starts at h = 0, which the table of size supplies: both tables see the same data.
    """
    size, power = (stored_result(f"table-{number}") for number in (2 * model - 1, 2 * model))
    methods = [size.study.labels.index(name) for name in _MAIN_METHODS]
    null = size.study.axes[0].values.index(power.study.scenario.sparsity)
    effects = {"effect": (0, *power.study.axes[0].values)}
    from_zero = np.concatenate([size.records[:, [null]], power.records], axis=1)
    return (
        StudyResult(Study(size.study.scenario, _MAIN_METHODS, size.study.axes), size.records[..., methods]),
        StudyResult(Study(power.study.scenario, _MAIN_METHODS, effects), from_zero[..., methods]),
    )


def stored_provenance() -> Provenance:
    manifest = json.loads((STORED / MANIFEST).read_text(encoding="utf-8"))
    return Provenance(manifest["command"], manifest["seed"], manifest["replications"], manifest["grip_version"])


def printed_rates(name: str) -> pd.DataFrame:
    """The paper's rejection rates at α = 0.05: the exhibit's parameters, `method` and `printed`. Figure 1 has none."""
    printed = pd.read_csv(STORED / "printed.csv").rename(columns={"rate": "printed"})
    return printed.loc[printed["exhibit"] == name, [*EXHIBITS[name].axes, "method", "printed"]]


def counterpart(printed_method: str) -> str:
    """Our method that follows the recipe of a column in the paper."""
    return "GRIP (paper)" if printed_method == "GRIP" else printed_method


def comparison(name: str, result: StudyResult, retuned: StudyResult | None = None) -> pd.DataFrame:
    """Text, with a row for each cell. `DISAGREES` marks a printed rate that Fisher's test tells from ours at 1%."""
    axes = list(result.study.parameters)
    ours = pd.concat([part.table() for part in (result, retuned) if part is not None], ignore_index=True)
    columns = {
        method if runs == result.replications else f"{method} [{runs:,} runs]": _rates(rows.set_index(axes))
        for (method, runs), rows in ours.groupby(["method", "replications"], sort=False)
    }
    if name == "figure-1":
        for alpha in _FIGURE_LEVELS:
            rows = result.table(alpha).set_index(axes)
            columns[f"ZC (limit) at {alpha:.0%}"] = _rates(rows[rows["method"] == "ZC (limit)"])
    for method, printed in printed_rates(name).groupby("method", sort=False):
        both = ours[ours["method"] == counterpart(str(method))].merge(printed[[*axes, "printed"]], on=axes)
        columns[f"Printed {method}"] = both.set_index(axes).apply(_printed_cell, axis=1)
    for count in ("relaxed", "failed"):
        if ours[count].any():
            counts = ours["method"] + " " + ours[count].astype(str)
            listed = counts.where(ours[count] > 0).groupby([ours[axis] for axis in axes])
            columns[count.capitalize()] = listed.agg(lambda cells: "; ".join(cells.dropna()))
    table = pd.DataFrame(columns).reset_index()
    table[axes] = table[axes].map("{:g}".format)
    return table.rename(columns=symbol)


def markdown_tables(results: Mapping[str, StudyResult]) -> str:
    tables = {name: comparison(name, results[name], results.get(retuned_name(name))) for name in EXHIBITS}
    return "\n".join(f"### {EXHIBITS[name].title}\n\n{_markdown(table)}" for name, table in tables.items())


def with_generated(document: str, generated: str) -> str:
    """The document with `generated` between its two marker comments."""
    if not _MARKED.search(document):
        raise InputError("The document needs the lines <!-- generated --> and <!-- end of generated -->.")
    return _MARKED.sub(lambda found: f"{found[1]}{generated}{found[2]}", document)


def documentation(results: Mapping[str, StudyResult], command: str) -> str:
    first = next(iter(results.values()))
    made = f"Version {first.version}, seed {first.study.seed}, {first.replications:,} replications a cell, from:"
    return f"{made}\n\n```text\n{command}\n```\n\n{markdown_tables(results)}"


def _rates(rows: pd.DataFrame) -> pd.Series:
    return rows["rate"].map("{:.3f}".format)


def _printed_cell(row: pd.Series) -> str:
    from scipy.stats import fisher_exact

    theirs = round(row["printed"] * PRINTED_REPLICATIONS)
    counts = [[row["rejections"], row["replications"] - row["rejections"]], [theirs, PRINTED_REPLICATIONS - theirs]]
    return f"{row['printed']:.2f}{DISAGREES if fisher_exact(counts).pvalue < _DISAGREEMENT_LEVEL else ''}"


def _markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
