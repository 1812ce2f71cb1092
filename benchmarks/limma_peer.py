"""limma on the same values as ours, with a trend in the variances. It needs R with limma (Debian's r-bioc-limma)."""

import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.experiment.sets import adjust

SCRIPT = """
suppressMessages(library(limma))
index <- lapply(strsplit(readLines("sets"), " "), as.integer); names(index) <- seq_along(index)
for (run in seq_len({runs})) {{
  design <- as.matrix(read.table(paste0("design", run)))
  values <- matrix(readBin(paste0("values", run), "double", {genes} * nrow(design)), {genes})
  sets <- camera(values, index, design, trend.var = TRUE, sort = FALSE)
  genes <- if ({with_genes}) eBayes(lmFit(values, design), trend = TRUE)$p.value[, ncol(design)] else 1
  signs <- ifelse(sets$Direction == "Up", -1, 1)
  cat(min(p.adjust(genes, "BH"), na.rm = TRUE), signs * log(pmax(sets$PValue, 1e-300)), "\\n")
}}
"""


@dataclass(frozen=True, eq=False)
class LimmaAnswer:
    sets: pd.DataFrame  # from camera, by set: a signed `score` that ranks them, and `q`
    least_gene_q: float


def run_limma(
    runs: Sequence[tuple[pd.DataFrame, Floats]], sets: Mapping[str, Sequence[str]], with_genes: bool = False
) -> Iterator[LimmaAnswer]:
    """Each run is samples × the same genes, and the model's columns after the intercept. The last one is tested."""
    genes = runs[0][0].columns
    places = {name: genes.get_indexer(members) + 1 for name, members in sets.items()}
    places = {name: own[own > 0] for name, own in places.items() if own.any()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sets").write_text("".join(" ".join(map(str, own)) + "\n" for own in places.values()))
        for run, (values, columns) in enumerate(runs, 1):
            values.to_numpy().tofile(folder / f"values{run}")
            np.savetxt(folder / f"design{run}", np.column_stack([np.ones(len(values)), columns]))
        script = SCRIPT.format(genes=len(genes), runs=len(runs), with_genes=str(with_genes).upper())
        (folder / "run.R").write_text(script)
        printed = subprocess.run(["Rscript", "run.R"], cwd=folder, check=True, capture_output=True, text=True).stdout
    for least, *scores in np.array([line.split() for line in printed.splitlines()], float):
        yield LimmaAnswer(pd.DataFrame({"score": scores, "q": adjust(np.exp(-np.abs(scores)), "bh")}, places), least)
