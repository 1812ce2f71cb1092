"""A small study as a user would bring it, with names that Markdown, HTML and spreadsheets would each misread."""

from itertools import product

import numpy as np
import pandas as pd

from grip_core.analysis import Analysis, ScanSettings, Settings, Source, load
from grip_core.data import InputFile, ReadOptions

AWKWARD = ("A*01*02", "<b>x</b>", "=1+1")
SETS = {
    "<b>x</b>": ["A*01*02", "<b>x</b>", "g10"],
    "=1+1": ["=1+1", "g11", "g12", "g13"],
    "A*01*02": ["g14", "g15", "not_measured"],
    "plain": ["g20", "g21", "g22", "g23", "g24"],
    "absent": ["nowhere", "nor_here"],
}


def tables():
    """The matrix (genes × samples) and the sample sheet. `A*01*02` drives both outcomes."""
    rng, n = np.random.default_rng(5), 60
    samples = [f"s{number:02}" for number in range(n)]
    genes = pd.Index([*AWKWARD, *(f"g{number}" for number in range(3, 70))], name="gene")
    matrix = pd.DataFrame(rng.normal(7, 1, (len(genes), n)).round(3), index=genes, columns=samples)
    response = (1.2 * (matrix.iloc[0] - 7) + rng.normal(size=n)).round(3)
    sheet = pd.DataFrame(
        {
            "status": np.where(response > 0, "traité", "control"),
            "response": response,
            "age": rng.uniform(20, 70, n).round(1),
            "litter": [f"L{number % 20}" for number in range(n)],
            "day": rng.permutation(n),
        }
    )
    return matrix, sheet.rename_axis("sample")


def contents():
    """Each file's bytes by name."""
    matrix, sheet = tables()
    gmt = "".join("\t".join([name, "na", *members]) + "\n" for name, members in SETS.items())
    texts = {"matrix.csv": matrix.to_csv(), "sheet.csv": sheet.to_csv(), "sets.gmt": gmt}
    return {name: text.encode() for name, text in texts.items()}


def write_files(folder):
    for name, content in contents().items():
        (folder / name).write_bytes(content)


def input_files():
    files = [InputFile(name, content) for name, content in contents().items()]
    return dict(zip(("matrix", "samples", "sets"), files, strict=True))


def own_analysis(options=ReadOptions(outcome="response"), scan=ScanSettings(), **changes):
    """The loaded files, and an analysis of the set `<b>x</b>`."""
    files = input_files()
    loaded = load(Source("files", options=options).with_files(files), files)
    settings = loaded.with_set(Settings(**{"draws": 499} | changes), "<b>x</b>")
    return loaded, Analysis(loaded.source, settings, scan)


def experiment_texts(replicates=3, prefix="g", genes=67):
    """Each file's text, for genotype × treatment in matched donors. One set responds in all, and one only in wt."""
    cells = product(["wt", "<b>x</b>"], ["mock", "CD25+", "=1+1"], [f"d{number}" for number in range(replicates)])
    sheet = pd.DataFrame(cells, columns=["genotype", "treatment", "donor"]).rename(index="s{:02}".format)
    values = np.random.default_rng(2).normal(7, 0.4, (genes, len(sheet)))
    values[:8, sheet["treatment"] != "mock"] += 3
    values[8:16, (sheet["treatment"] == "CD25+") & (sheet["genotype"] == "wt")] -= 3
    matrix = pd.DataFrame(values.round(3), [f"{prefix}{number}" for number in range(genes)], sheet.index)
    members = {name: matrix.index[8 * at : 8 * at + 8] for at, name in enumerate(["responds", "in wt", "still"])}
    return {
        "matrix.csv": matrix.to_csv(index_label="gene"),
        "sheet.csv": sheet.to_csv(index_label="sample"),
        "sets.gmt": "".join("\t".join([name, "na", *own]) + "\n" for name, own in members.items()),
    }
