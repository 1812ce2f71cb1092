"""Enrichment beside camera and GSEA: the known biology that each finds, its false alarms, and its speed.

    python -m benchmarks.enrichment FOLDER [biology] [shuffled] [designs] [speed]

FOLDER is a folder of studies, as in real_studies.py. camera and fry need R with limma (Debian's r-bioc-limma), and GSEA
needs GSEApy. A peer that is missing is left out.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import peak_bytes
from benchmarks.real_studies import Study, load_studies, write_results
from grip_core import InputError, grip_enrich, grip_explain
from grip_core.arrays import Floats, Integers
from grip_core.experiment.sets import adjust

ALPHA = 0.05
SHUFFLES = 420
GSEA_EVERY = 14  # of the shuffles, since one of its runs takes seconds
DESIGN_RUNS = 1000
LIMMA = """
suppressMessages(library(limma))
values <- matrix(readBin("values", "double", file.size("values") / 8), {genes})
index <- lapply(strsplit(readLines("sets"), " "), as.integer); names(index) <- seq_along(index)
for (run in seq_len({runs})) {{
  table <- as.matrix(read.table(paste0("design", run))); own <- values[, table[, 1]]; design <- cbind(1, table[, -1])
  {work}
}}
"""
CAMERA = """found <- camera(own, index, design, sort = FALSE)
  cat(ifelse(found$Direction == "Up", -1, 1) * log(pmax(found$PValue, 1e-300)), "\\n")"""
FRY = 'cat(system.time(fry(own, index, design))[["elapsed"]], "\\n")'


@dataclass(frozen=True, eq=False)
class Comparison:
    """Some of a study's samples, and the outcome that they are given."""

    samples: Integers
    y: Floats
    covariates: Floats | None = None


Answers = Iterator[pd.DataFrame]  # for each comparison, by set: a signed `score` that ranks the sets, and `q`
Method = Callable[[Study, Sequence[Comparison]], Answers]


def whole(study: Study, y: Floats) -> Comparison:
    return Comparison(np.arange(len(y)), y, None if study.covariates is None else study.covariates.to_numpy())


def _enrich(study: Study, comparisons: Sequence[Comparison]) -> Iterator[pd.DataFrame]:
    sets = study.sets()
    for seed, one in enumerate(comparisons):
        yield grip_enrich(one.y, study.features.iloc[one.samples], sets, one.covariates, rng=seed).table


def grip(study: Study, comparisons: Sequence[Comparison]) -> Answers:
    for table in _enrich(study, comparisons):
        yield pd.DataFrame({"score": table["enrichment"], "q": table["q_enriched"]})


def grip_plain(study: Study, comparisons: Sequence[Comparison]) -> Answers:
    """With ordinary q-values, of the larger of the contrast's p-value and the first step's."""
    from scipy.special import ndtr

    for table in _enrich(study, comparisons):
        pvalues = np.maximum(2 * ndtr(-table["enrichment"].abs()), table["p_alone"]).to_numpy()
        yield pd.DataFrame({"score": table["enrichment"], "q": adjust(pvalues, "bh")})


def _limma(
    study: Study, sets: dict[str, tuple[str, ...]], comparisons: Sequence[Comparison], work: str
) -> pd.DataFrame:
    places = {name: study.features.columns.get_indexer(members) + 1 for name, members in sets.items()}
    places = {name: own[own > 0] for name, own in places.items() if own.any()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study.features.to_numpy().tofile(folder / "values")
        (folder / "sets").write_text("".join(" ".join(map(str, own)) + "\n" for own in places.values()))
        for run, one in enumerate(comparisons, 1):
            covariates = [] if one.covariates is None else [one.covariates]
            np.savetxt(folder / f"design{run}", np.column_stack([one.samples + 1, *covariates, one.y]))
        (folder / "run.R").write_text(LIMMA.format(genes=study.features.shape[1], runs=len(comparisons), work=work))
        printed = subprocess.run(["Rscript", "run.R"], cwd=folder, check=True, capture_output=True, text=True).stdout
    rows = np.array([line.split() for line in printed.splitlines()], float)
    return pd.DataFrame(rows, columns=list(places) if work == CAMERA else ["seconds"])


def camera(study: Study, comparisons: Sequence[Comparison]) -> Answers:
    for _, scores in _limma(study, study.sets(), comparisons, CAMERA).iterrows():
        yield pd.DataFrame({"score": scores, "q": adjust(np.exp(-scores.abs().to_numpy()), "bh")})


def gsea(study: Study, comparisons: Sequence[Comparison]) -> Answers:
    """Preranked by the moderated t's normal score, with GSEApy's defaults."""
    import gseapy

    sets = {name: list(members) for name, members in study.sets().items()}
    for one in comparisons:
        genes = grip_enrich(one.y, study.features.iloc[one.samples], sets, one.covariates, draws=19, max_draws=19).genes
        table = gseapy.prerank(genes["z"], sets, threads=1, outdir=None).res2d.set_index("Term")
        yield pd.DataFrame({"score": table["NES"], "q": table["FDR q-val"]}, dtype=float)


def methods() -> dict[str, Method]:
    found: dict[str, Method] = {"grip_enrich": grip, "grip_enrich with plain q-values": grip_plain}
    found |= {"limma's camera": camera} if shutil.which("Rscript") else {}
    return found | ({"GSEApy, preranked": gsea} if find_spec("gseapy") else {})


def biology(studies: Sequence[Study]) -> None:
    known, rows = [study for study in studies if study.expected_sets], []
    for name, method in methods().items():
        first = found = 0
        for study in known:
            table = next(method(study, [whole(study, study.y.to_numpy())]))
            right = table[np.sign(table["score"]) == pd.Series(study.expected_sets).reindex(table.index)]
            first += table["score"].abs().idxmax() in right.index
            found += int((right["q"] <= ALPHA).sum())
        expected = sum(len(study.expected_sets) for study in known)
        counts = {
            "An expected set comes first": f"{first} of {len(known)}",
            "Expected sets found": f"{found} of {expected}",
        }
        rows.append({"Method": name} | counts)
    write_results("enrichment_biology", rows)


def _shuffles(study: Study, count: int, generator: np.random.Generator) -> list[Comparison]:
    """Those that the covariates reproduce can't be analysed, and are drawn again."""
    found: list[Comparison] = []
    while len(found) < count:
        one = whole(study, generator.permutation(study.y.to_numpy()))
        design = np.column_stack([np.ones(len(one.y)), *([] if one.covariates is None else [one.covariates])])
        if np.linalg.matrix_rank(np.column_stack([design, one.y])) > np.linalg.matrix_rank(design):
            found.append(one)
    return found


def shuffled(studies: Sequence[Study]) -> None:
    generator, each = np.random.default_rng(1), -(-SHUFFLES // len(studies))
    three_and_three = np.repeat([0.0, 1.0], 3)
    kinds = {
        "Whole studies, shuffled": [_shuffles(study, each, generator) for study in studies],
        "Three against three, at random": [
            [Comparison(generator.choice(len(study.y), 6, replace=False), three_and_three) for _ in range(each)]
            for study in studies
        ],
    }
    rows = []
    for name, method in methods().items():
        row = {"Method": name}
        for kind, by_study in kinds.items():
            alarms = [
                (table["q"] <= ALPHA).any()
                for study, comparisons in zip(studies, by_study, strict=True)
                for table in method(study, comparisons[:: GSEA_EVERY if method is gsea else 1])
            ]
            row[kind] = f"{np.mean(alarms):.1%} of {len(alarms)} runs"
        rows.append(row)
    write_results("enrichment_false_alarms", rows)


def _noisy_batch(generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Of 60 samples, 20 are 1.5 times noisier and hold 10 of the 12 cases."""
    batch, y = np.repeat([1.0, 0.0], [20, 40]), np.repeat([1.0, 0.0, 1.0, 0.0], [10, 10, 2, 38])
    return y, generator.standard_normal((60, 300)) * (1 + 0.5 * batch[:, None]) + batch[:, None], batch


def _pairs(count: int, shift: float) -> Callable[[np.random.Generator], tuple[Floats, Floats, Floats]]:
    def simulate(generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        y, patients = np.tile([0.0, 1.0], count), np.repeat(np.eye(count), 2, axis=0)
        features = generator.standard_normal((2 * count, 300)) + patients @ generator.standard_normal((count, 300))
        features[:, :20] += shift * y[:, None]
        return y, features, patients[:, 1:]

    return simulate


def designs(_: Sequence[Study]) -> None:
    """How often one set of 40 genes, among 300 independent ones, passes each step."""
    kinds = {
        "A noisier batch with most of the cases; no effect": _noisy_batch,
        "20 pairs; no effect": _pairs(20, 0),
        "4 pairs; no effect": _pairs(4, 0),
        "3 pairs; no effect": _pairs(3, 0),
        "20 pairs; half the set moves by 0.3": _pairs(20, 0.3),
        "4 pairs; half the set moves by 1.5": _pairs(4, 1.5),
    }
    generator, rows = np.random.default_rng(2), []
    for name, simulate in kinds.items():
        runs = [simulate(generator) for _ in range(DESIGN_RUNS)]
        shares = pd.DataFrame([_steps(*run, generator) for run in runs]).mean()
        rows.append({"Design": name} | {step: "" if np.isnan(one) else f"{one:.2f}" for step, one in shares.items()})
    write_results("enrichment_designs", rows)


def _steps(y: Floats, features: Floats, covariates: Floats, generator: np.random.Generator) -> dict[str, float]:
    try:
        found = grip_explain(
            y, features, {"set": range(40)}, covariates=covariates, draws=999, rng=generator, workers=1
        )
    except InputError:  # as an earlier release does
        return {}
    first, last = found.table.loc["set", ["p_alone", "p_others"]]
    return {"First step": float(first <= ALPHA), "Last step": np.nan if np.isnan(last) else float(last <= ALPHA)}


def _timed(y: pd.Series, features: pd.DataFrame, sets: dict, covariates: pd.DataFrame | None) -> tuple[float, int]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        grip_enrich(y, features, sets, covariates, rng=0)
        times.append(time.perf_counter() - start)
    return min(times), peak_bytes()


def speed(studies: Sequence[Study]) -> None:
    """All of GO, in the studies with the median number of samples, and with the first and third quartiles."""
    by_size, rows = sorted(studies, key=lambda study: len(study.y)), []
    for study in dict.fromkeys(by_size[quarter * len(by_size) // 4] for quarter in (1, 2, 3)):
        sets = dict(study.sets("go"))
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
            own, peak = fresh.submit(_timed, study.y, study.features, sets, study.covariates).result()
        fry = _limma(study, sets, [whole(study, study.y.to_numpy())], FRY).at[0, "seconds"]
        times = {"grip_enrich": f"{own:.2f} s", "fry": f"{fry:.1f} s", "Times as fast": f"{fry / own:.0f}"}
        shape = "{:,} × {:,}".format(*study.features.shape)
        rows.append({"Samples × genes": shape} | times | {"Peak memory": f"{peak / 1e6:,.0f} MB"})
    write_results("enrichment_speed", rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, biology, shuffled, designs)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.enrichment", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    studies = list(load_studies(arguments.folder))
    for name in arguments.parts or parts:
        parts[name](studies)


if __name__ == "__main__":
    main()
