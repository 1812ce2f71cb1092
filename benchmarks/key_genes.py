"""Key genes against SuSiE on real matrices, their answers in studies whose biology is known, and their cost.

    python -m benchmarks.key_genes FOLDER [scale] [designs] [studies] [grip] [susie-10] [susie-20] [susier]

FOLDER is a folder of studies, as in real_studies.py. The parts grip, susie-10 and susie-20 simulate the same outcomes,
and replace their own rows of results/key_genes.csv. The last needs R with susieR (Debian's r-cran-susier).
"""

import argparse
import csv
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.measuring import RESULTS, peak_bytes, write_results
from benchmarks.real_studies import Study, load_studies
from grip_core import grip_explain, grip_key_genes
from grip_core.arrays import Floats, Integers
from grip_core.inference.explain.key_genes import find_key_genes
from grip_core.inference.explain.markers import find_markers
from grip_core.inference.explain.regression import PreparedMatrix, WeightedFeatures
from grip_core.inference.explain.steps import FEWEST_FOR_FINDINGS
from grip_core.rivals.susie import credible_sets

ALPHA, SEED = 0.05, 2026
MATRICES = 3
FEWEST_TO_SIMULATE, MOST_TO_SIMULATE = 100, 300  # samples, of the matrices that are chosen by default

Groups = list[set[int]]  # one run's findings, as positions among the features
Runs = tuple[PreparedMatrix, list[Floats], list[set[int]]]  # a matrix, and each run's outcome and drivers


@dataclass(frozen=True)
class Truth:
    """Weights are the standard deviations of the outcome's parts. The noise's is 1."""

    name: str
    drivers: int = 0
    weight: float = 0.0
    background: float = 0.0


TRUTHS = (
    Truth("nothing"),
    Truth("one gene, 0.6", 1, 0.6),
    Truth("three genes, 1.2", 3, 1.2),
    Truth("ten genes, 2", 10, 2.0),
    Truth("all genes, 2", background=2.0),
    Truth("all genes, 1.5, and one gene, 1.2", 1, 1.2, 1.5),
)
# The share of the samples in the upper class.
OUTCOMES = {"quantity": None, "two classes": 0.5}


def simulate(
    matrix: PreparedMatrix, truth: Truth, share: float | None, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """An outcome and its few drivers."""
    columns = matrix.features.columns
    drivers = rng.choice(np.flatnonzero(matrix.features.usable), truth.drivers, replace=False)
    y = rng.normal(size=columns.shape[1])
    if truth.drivers:
        signal = rng.choice([-1, 1], truth.drivers) @ columns[drivers]
        y += truth.weight * signal / signal.std()
    if truth.background:
        signal = rng.normal(size=len(columns)) @ columns
        y += truth.background * signal / signal.std()
    return y if share is None else (y > np.quantile(y, 1 - share)).astype(float), drivers


def key_genes(matrix: PreparedMatrix, outcomes: Sequence[Floats]) -> Iterator[Groups]:
    for y in outcomes:
        yield [set(finding.members) for finding in find_key_genes(find_markers(matrix.with_outcome(y)), ALPHA).findings]


def susie(matrix: PreparedMatrix, outcomes: Sequence[Floats], effects: int) -> Iterator[Groups]:
    for y in outcomes:
        yield credible_sets(matrix.features.columns.T, y, effects)


SUSIER = """
options(matprod = "blas")
arguments <- commandArgs(TRUE)
read <- function(path) matrix(readBin(path, "double", file.size(path) / 8), as.integer(arguments[3]))
x <- read(arguments[1])
outcomes <- read(arguments[2])
for (run in seq_len(ncol(outcomes))) {
  sets <- suppressWarnings(susieR::susie(x, outcomes[, run], L = as.integer(arguments[4])))$sets$cs
  cat(sapply(sets, function(set) paste(set - 1, collapse = ",")) |> unlist(), "\\n")
}
"""


def susier(matrix: PreparedMatrix, outcomes: Sequence[Floats], effects: int) -> Iterator[Groups]:
    """The authors' R package, which takes over ten times as long."""
    with tempfile.TemporaryDirectory() as folder:
        script, features, responses = (Path(folder) / name for name in ("susie.R", "x", "y"))
        script.write_text(SUSIER, "utf-8")
        matrix.features.columns.tofile(features)
        np.array(outcomes).tofile(responses)
        command = ["Rscript", script, features, responses, str(matrix.features.n_samples), str(effects)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for line in printed.splitlines():
        yield [set(map(int, group.split(","))) for group in line.split()]


Method = Callable[[PreparedMatrix, Sequence[Floats]], Iterator[Groups]]
EFFECTS = (10, 20)  # SuSiE's L: its default, and twice the most drivers
METHODS: dict[str, tuple[str, Method]] = {
    "grip": ("key genes", key_genes),
    **{f"susie-{effects}": (f"SuSiE, L = {effects}", partial(susie, effects=effects)) for effects in EFFECTS},
}


def simulated_runs(matrices: Sequence[PreparedMatrix], outcome: str, truth: Truth, runs: int) -> Iterator[Runs]:
    """The runs are shared evenly between the matrices, and a method with fewer gets the first of the same."""
    for place, matrix in enumerate(matrices):
        seeds = ([SEED, TRUTHS.index(truth), place, run] for run in range(-(-runs // len(matrices))))
        made = [simulate(matrix, truth, OUTCOMES[outcome], np.random.default_rng(seed)) for seed in seeds]
        yield matrix, [y for y, _ in made], [set(drivers.tolist()) for _, drivers in made]


def error_rates(
    name: str, method: Method, matrices: Sequence[PreparedMatrix], runs: int
) -> Iterator[dict[str, object]]:
    """Where every gene has a small effect, a finding without a large one isn't false, and has its own column."""
    for outcome, truth in product(OUTCOMES, TRUTHS):
        misses, found, sizes = [], [], []
        for matrix, outcomes, drivers in simulated_runs(matrices, outcome, truth, runs):
            for groups, large in zip(method(matrix, outcomes), drivers, strict=True):
                misses.append(sum(group.isdisjoint(large) for group in groups))
                found += [any(driver in group for group in groups) for driver in large]
                sizes += [len(group) for group in groups if not group.isdisjoint(large)]
        missing = f"{np.mean(np.array(misses) > 0):.3f}"
        row = {
            "outcome": outcome,
            "made from": truth.name,
            "method": name,
            "runs": len(misses),
            "drivers found": f"{np.mean(found):.2f}" if found else "",
            "runs with a false finding": "" if truth.background else missing,
            "false findings": "" if truth.background else f"{sum(misses)} of {sum(misses) + len(sizes)}",
            "runs with a finding of only small effects": missing if truth.background else "",
            "mean size of a driver's group": f"{np.mean(sizes):.1f}" if sizes else "",
        }
        print(*row.values(), sep=" | ", flush=True)
        yield row


def store_rates(rows: list[dict[str, object]]) -> None:
    """Beside the stored rows of the other methods."""
    path, names = RESULTS / "key_genes.csv", [name for name, _ in METHODS.values()]
    stored = csv.DictReader(path.read_text("utf-8").splitlines())
    orders = {"outcome": list(OUTCOMES), "made from": [truth.name for truth in TRUTHS], "method": names}
    placed = {tuple(order.index(row[column]) for column, order in orders.items()): row for row in (*stored, *rows)}
    write_results("key_genes", [placed[place] for place in sorted(placed)], shared=True)


def agreement(matrix: PreparedMatrix, effects: int) -> dict[str, object]:
    """Our SuSiE beside susieR, on one run of each row."""
    outcomes = [next(simulated_runs([matrix], *row, 1))[1][0] for row in product(OUTCOMES, TRUTHS)]
    pairs = list(zip(susie(matrix, outcomes, effects), susier(matrix, outcomes, effects), strict=True))
    return {
        "L": effects,
        "runs": len(pairs),
        "our sets": sum(len(ours) for ours, _ in pairs),
        "susieR's sets": sum(len(theirs) for _, theirs in pairs),
        "the same in both": sum(group in theirs for ours, theirs in pairs for group in ours),
    }


def known_answer(study: Study) -> dict[str, object]:
    """Times are of the processor. Hallmark's last step is what follows the first two, less the key genes."""
    start = time.process_time()
    key = grip_key_genes(study.y, study.features, study.covariates, ALPHA, class_names=study.classes)
    own, marks = time.process_time() - start, []
    grip_explain(
        study.y,
        study.features,
        study.sets(),
        covariates=study.covariates,
        rng=0,
        workers=1,
        on_first_steps=lambda _: marks.append(time.process_time()),
    )
    first = next(iter(key.groups.values()))
    return {
        "study": study.name,
        "samples": len(study.y),
        "findings": len(key.findings),
        "first row": first.leader,
        "status": first.status,
        "size": len(first.members),
        "p": "" if np.isnan(first.pvalue) else f"{first.pvalue:.2g}",
        "expected genes in it": " ".join(gene for gene in first.members if gene in study.expected_genes),
        "seconds": f"{own:.2f}",
        "share of Hallmark's last step": f"{own / (time.process_time() - marks[0] - own):.2f}",
    }


def modules(rng: np.random.Generator, samples: int, genes: int) -> Floats:
    """Genes in modules of 20 that correlate at 0.5."""
    features = rng.normal(size=(samples, genes))
    features.reshape(samples, -1, 20)[:] += rng.normal(size=(samples, genes // 20, 1))
    return features


def cost(samples: int, genes: int) -> dict[str, object]:
    """Three genes drive the outcome."""
    rng = np.random.default_rng(0)
    features = modules(rng, samples, genes)
    y, start = features[:, [0, 100, 200]].sum(axis=1) + 2 * rng.normal(size=samples), time.process_time()
    findings = len(grip_key_genes(y, features).findings)
    took, peak = f"{time.process_time() - start:.1f}", f"{peak_bytes() / 1e9:.2f}"
    return {"samples": samples, "genes": genes, "findings": findings, "seconds": took, "peak GB": peak}


MOVED = (3, 1.0), (30, 0.7), (300, 0.7)  # genes, shared among the classes; and their shift between two classes


def designed_study(design: str, moved: int, shift: float) -> tuple[object, Floats, object]:
    """600 × 6,000. A gene moves in one class, and as far out of the noise whatever the class's size."""
    rng, samples, classes = np.random.default_rng(0), np.arange(600), 30 if design == "30 classes" else 2
    features, labels = modules(rng, 600, 6000), samples % classes
    for place, gene in enumerate(rng.choice(6000, moved, replace=False)):
        features[labels == place % classes, gene] += shift * classes / 2 / np.sqrt(classes - 1)
    if design != "300 pairs":
        return labels.astype(str), features, None
    return (
        labels.astype(str),
        features + np.repeat(rng.normal(size=(300, 6000)), 2, axis=0),
        (samples // 2).astype(str),
    )


def design_costs(moved: int, shift: float) -> Iterator[dict[str, object]]:
    times = []
    for design in ("two classes", "300 pairs", "30 classes"):
        study, start = designed_study(design, moved, shift), time.process_time()
        key = grip_key_genes(*study)
        times.append(time.process_time() - start)
        yield {
            "genes that move": moved,
            "design": design,
            "findings and leads": len(key.findings) + len(key.leads),
            "seconds": f"{times[-1]:.1f}",
            "times two classes": f"{times[-1] / times[0]:.1f}",
        }


PARTS = ("scale", "designs", "studies", *METHODS, "susier")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.key_genes", description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--matrices", nargs="+", default=(), help="studies (default: three of 100 to 300 samples)")
    parser.add_argument("--runs", type=int, default=150, help="for each row of the table")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")

    cost(200, 400)  # loads the solver before any timing
    if "scale" in parts:  # first, since the peak of memory is the whole process's
        shapes = (125, 15_000), (250, 15_000), (500, 15_000), (500, 30_000), (500, 60_000)
        write_results("key_genes_cost", [cost(*shape) for shape in shapes])
    if "designs" in parts:
        write_results("key_genes_designs", [row for moved in MOVED for row in design_costs(*moved)])
    if "studies" in parts:
        large = (study for study in load_studies(arguments.folder) if len(study.y) >= FEWEST_FOR_FINDINGS)
        write_results("key_genes_studies", [known_answer(study) for study in large])
    if set(parts) & {*METHODS, "susier"}:
        studies = list(load_studies(arguments.folder, arguments.matrices))
        if not arguments.matrices:
            studies = [study for study in studies if FEWEST_TO_SIMULATE <= len(study.y) <= MOST_TO_SIMULATE][:MATRICES]
        if not studies:
            parser.error("no study fits: name the matrices with --matrices")
        print("Matrices:", ", ".join(study.name for study in studies), flush=True)
        matrices = [PreparedMatrix(WeightedFeatures(study.features.to_numpy())) for study in studies]
        for part in (part for part in parts if part in METHODS):
            store_rates(list(error_rates(*METHODS[part], matrices, arguments.runs)))
        if "susier" in parts:
            write_results("key_genes_susier", [agreement(matrices[-1], effects) for effects in EFFECTS])


if __name__ == "__main__":
    main()
