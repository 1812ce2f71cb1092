"""The jobs that people run, from the command to the last line, each beside its peer in the same run.

    python -m benchmarks.whole_jobs SMALL LARGE [--baseline CHECKOUT] [--only PART]

SMALL and LARGE are folders with raw counts in matrix.csv.gz, and samples.csv. SMALL has two groups of three in the
sheet's second column, and LARGE a factorial design in its second and third. The peers need R with edgeR.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measuring import duration, seconds, write_results
from benchmarks.scaling import expression_like
from grip_core import Comparison, grip_compare, grip_explain, grip_scan
from grip_core.data import Preparation, ReadOptions, load_dataset, load_library
from grip_core.experiment import propose_comparisons

ROOT, TURNS = Path(__file__).parents[1], 7
SETS_IN_R = """sets <- strsplit(readLines("sets.gmt"), "\\t")
sets <- setNames(lapply(sets, `[`, -1), sapply(sets, `[`, 1))"""
WHOLE_JOB = f"""
suppressMessages(library(edgeR)); files <- commandArgs(TRUE); {SETS_IN_R}
counts <- as.matrix(read.csv(files[1], row.names = 1, check.names = FALSE))
design <- model.matrix(~ read.csv(files[2], row.names = 1)[colnames(counts), 1])
kept <- DGEList(counts)[filterByExpr(counts, design), , keep.lib.sizes = FALSE]
values <- voom(calcNormFactors(kept), design)
print(topTable(eBayes(lmFit(values, design)), 2))
print(head(camera(values, ids2indices(sets, rownames(values)), design)))
"""
FIVE_COMPARISONS = f"""
suppressMessages(library(limma)); {SETS_IN_R}
read <- function(name) as.matrix(read.csv(name, row.names = 1)); values <- read("values"); design <- read("cells")
weights <- unname(read("weights"))
cat(min(replicate(3, system.time({{
  t <- eBayes(contrasts.fit(lmFit(values, design), weights), trend = TRUE)$t
  index <- ids2indices(sets, rownames(values))
  for (column in seq_len(ncol(t))) cameraPR(t[, column], index)
}})[["elapsed"]])))
"""
MANY_CLASSES = """
import numpy as np, pandas as pd
from grip_core import grip_enrich
from grip_core.data import load_library
sets = load_library("go"); genes = sorted({gene for own in sets.values() for gene in own})
values = pd.DataFrame(np.random.default_rng(0).normal(size=(300, len(genes))), columns=genes)
grip_enrich([f"class {number % 30}" for number in range(300)], values, sets, rng=0)
"""

Row = tuple[str, str, str, str]  # the work, ours, the peer's, and what the peer is


def _process(command: list[str], folder: Path, root: Path = ROOT) -> tuple[float, float]:
    """Its seconds and peak megabytes. A small parent starts it, since a child inherits its parent's peak."""
    timing = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3)"
    )
    environment = os.environ | {"PYTHONPATH": str(root)}
    printed = subprocess.check_output([sys.executable, "-c", timing, *command], cwd=folder, env=environment)
    taken, peak = map(float, printed.split())
    return taken, peak


def _in_turns(*jobs: Callable[[], tuple[float, float]]) -> list[str]:
    turns = [[job() for job in jobs] for _ in range(TURNS)]
    medians = ([median(values) for values in zip(*own, strict=True)] for own in zip(*turns, strict=True))
    return [f"{duration(taken)}, {peak:,.0f} MB" for taken, peak in medians]


def _write_sets(folder: Path, library: str) -> None:
    lines = ("\t".join([name, *genes]) + "\n" for name, genes in load_library(library).items())
    (folder / "sets.gmt").write_text("".join(lines), "utf-8")


def _files(study: Path) -> tuple[str, str, list[str]]:
    sheet = study.resolve() / "samples.csv"
    return str(study.resolve() / "matrix.csv.gz"), str(sheet), list(pd.read_csv(sheet, index_col=0))


def commands(arguments: argparse.Namespace, folder: Path) -> Iterator[Row]:
    (matrix, sheet, variables), grip = _files(arguments.small), [sys.executable, "-m", "grip_core"]
    (folder / "job.R").write_text(WHOLE_JOB)
    for library in ("hallmark", "go"):
        _write_sets(folder, library)
        ours = [*grip, "compare", matrix, "--samples", sheet, "--design", variables[0], "--sets", library]
        jobs = (partial(_process, command, folder) for command in (ours, ["Rscript", "job.R", matrix, sheet]))
        own, peer = _in_turns(*jobs)
        yield f"`grip compare --sets {library}`, three against three", own, peer, "edgeR, voom and `camera` in R"
    explain = [*grip, "explain", matrix, "--samples", sheet, "--outcome", variables[0], "--counts", "--sets", "go"]
    roots = [ROOT, *([arguments.baseline.resolve()] if arguments.baseline else [])]
    own, *earlier = _in_turns(*(partial(_process, explain, folder, root) for root in roots))
    yield "`grip explain --sets go`, the same samples", own, "".join(earlier), "The baseline release" if earlier else ""


def comparisons(arguments: argparse.Namespace, folder: Path) -> Iterator[Row]:
    matrix, sheet, variables = _files(arguments.large)
    data = load_dataset(matrix, sheet, options=ReadOptions(design=variables[:2]), preparation=Preparation().automatic())
    design, sets = data.model_design({}), load_library("go")
    five = propose_comparisons(design).proposed[:5]
    own = seconds(
        lambda: [
            one.themes for one in grip_compare(data.features, data.variables, sets, data.design, (), five).values()
        ]
    )
    _write_sets(folder, "go")
    data.features.T.to_csv(folder / "values")
    design.membership.astype(int).to_csv(folder / "cells")
    pd.DataFrame([design.cell_weights(one) for one in five]).T.to_csv(folder / "weights")
    (folder / "five.R").write_text(FIVE_COMPARISONS)
    peer = float(subprocess.check_output(["Rscript", "five.R"], cwd=folder))
    work = "`grip_compare`: all of GO for five comparisons, {:,} × {:,}".format(*data.features.shape)
    yield work, duration(own), duration(peer), "limma's fit, `ids2indices` and `cameraPR`"


def classes(_: argparse.Namespace, folder: Path) -> Iterator[Row]:
    taken, peak = _process([sys.executable, "-c", MANY_CLASSES], folder)
    yield "`grip_enrich`: all of GO for 30 classes of 10", f"{duration(taken)}, {peak:,.0f} MB", "", ""


def last_step(_: argparse.Namespace, __: Path) -> Iterator[Row]:
    (y, features), rng = expression_like(150, 8000), np.random.default_rng(0)
    sizes = np.exp(rng.uniform(np.log(15), np.log(500), 1500)).astype(int)
    sets = {number: rng.choice(8000, size, replace=False) for number, size in enumerate(sizes)}
    grip_explain(y, features[:, :200], {"to load the kernels": [0, 1]})
    marks: list[float] = []
    grip_explain(y, features, sets, rng=0, on_first_steps=lambda _: marks.append(time.perf_counter()))
    own, by_size = time.perf_counter() - marks[0], np.argsort(sizes)[5::10]
    scan = 10 * seconds(lambda: grip_scan(y, features, {k: sets[k] for k in by_size}, rng=0, max_draws=9999), 1)
    work = "Explain's last step: 1,500 sets of 15 to 500 genes, 150 × 8,000"
    yield work, duration(own), duration(scan), "`grip_scan`, from every tenth set"


def _cost(samples: int, genes: int, count: int) -> tuple[float, int]:
    rng, sheet = np.random.default_rng(0), pd.DataFrame({"group": np.arange(samples) % 8})
    values, sets = rng.normal(size=(samples, genes)), {k: rng.choice(genes, 100, replace=False) for k in range(200)}
    asked = [Comparison.weighted({0: -1, 1: 1 - k / count, 2: k / count}) for k in range(count)]
    work = partial(grip_compare, values, sheet, sets, "group", comparisons=asked)
    taken = seconds(work)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return taken, peak


def growth() -> None:
    start, rows = {"samples": 48, "genes": 10_000, "count": 5}, []
    base = _cost(**start)
    for name, label in (("genes", "genes"), ("samples", "samples"), ("count", "comparisons")):
        taken, peak = np.divide(_cost(**start | {name: 10 * start[name]}), base)
        rows.append(
            {"Ten times the": f"{label}, from {start[name]:,}", "Time": f"{taken:.1f} ×", "Memory": f"{peak:.1f} ×"}
        )
    write_results("speed_compare_growth", rows)


def main() -> None:
    parts = {part.__name__: part for part in (commands, comparisons, classes, last_step)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.whole_jobs", description=__doc__)
    for folder in ("small", "large", "--baseline"):
        parser.add_argument(folder, type=Path)
    parser.add_argument("--only", choices=parts, help="one part, which isn't stored")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row
            for name, part in parts.items()
            if arguments.only in (None, name)
            for row in part(arguments, Path(folder))
        ]
    titled = [dict(zip(("Work", "Ours", "Theirs", "The other tool"), row, strict=True)) for row in rows]
    write_results("speed_whole_jobs", titled, store=not arguments.only)
    if not arguments.only:
        growth()


if __name__ == "__main__":
    main()
