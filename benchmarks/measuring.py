"""What the benchmarks share: a clock, the stored tables, and the data that isn't bundled."""

import csv
import json
import shlex
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from grip_core import __version__
from grip_core.data import Dataset, ReadOptions, load_dataset, read_gene_sets

RESULTS = Path(__file__).parent / "results"
MANIFEST = "manifest.json"  # in RESULTS: for each table, the commands and the release that made it


@dataclass(frozen=True)
class Row:
    work: str
    measured: str

    def __str__(self) -> str:
        return f"| {self.work} | {self.measured} |"


class Skipped(Exception):
    """A file or an optional package is missing."""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall-clock time of several runs, which leaves out the first one's imports and compilation."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        raise Skipped("peak memory isn't measured on Windows")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def write_results(name: str, rows: Sequence[Mapping[str, object]], store: bool = True, shared: bool = False) -> None:
    """Print a table, and store it for the docs with this run's command and release.

    A partial run shouldn't `store`. A `shared` table has rows from this release's other commands too.
    """
    print(pd.DataFrame(rows).to_string(index=False), end="\n\n", flush=True)
    if not store:
        return
    with (RESULTS / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    manifest = json.loads((RESULTS / MANIFEST).read_text("utf-8"))
    earlier = manifest.get(f"{name}.csv", {})
    others = earlier["commands"] if shared and earlier.get("release") == __version__ else []
    manifest[f"{name}.csv"] = {"commands": sorted({*others, _command()}), "release": __version__}
    (RESULTS / MANIFEST).write_text(json.dumps(manifest, indent=2, sort_keys=True) + "\n", "utf-8", newline="\n")


def _command() -> str:
    """As it was typed, with FOLDER or FILE for each path, since paths belong to one machine."""
    words = ["python"]
    for word in sys.orig_argv[1:]:
        flag, equals, value = word.rpartition("=")
        if Path(value).name != value:
            value = "FOLDER" if Path(value).is_dir() else "FILE"
        words.append(flag + equals + value)
    return shlex.join(words)


def riboflavin(folder: Path | None) -> Dataset:
    return load_dataset(_find(folder, "riboflavin.csv.gz"), options=ReadOptions(outcome="log_riboflavin"))


def leukemia(folder: Path | None) -> tuple[Dataset, dict[str, tuple[str, ...]]]:
    dataset = load_dataset(_find(folder, "Leukemia_hgu95av2.trim.txt"), _find(folder, "Leukemia.cls"))
    return dataset, dataset.match_sets(read_gene_sets(_find(folder, "h.all.v7.0.symbols.gmt")))[0]


def _find(folder: Path | None, name: str) -> Path:
    if folder is None or not (folder / name).is_file():
        raise Skipped(f"needs {name} in the folder given as --data")
    return folder / name
