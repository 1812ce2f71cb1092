"""Samples whose sex in the sheet contradicts the genes of the Y chromosome, and XIST."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.study import StudyData, labels_of

# Those that most tissues express: the symbol, the human Entrez, UniProt and Ensembl IDs, and the mouse Ensembl ID.
SEX_GENES = (
    ("RPS4Y1", "6192", "P22090", "ENSG00000129824"),
    ("DDX3Y", "8653", "O15523", "ENSG00000067048", "ENSMUSG00000069045"),
    ("EIF1AY", "9086", "O14602", "ENSG00000198692"),
    ("KDM5D", "8284", "Q9BY66", "ENSG00000012817", "ENSMUSG00000056673"),
    ("UTY", "7404", "O14607", "ENSG00000183878", "ENSMUSG00000068457"),
    ("USP9Y", "8287", "O00507", "ENSG00000114374"),
    ("EIF2S3Y", "ENSMUSG00000069049"),
    ("XIST", "7503", "ENSG00000229807", "ENSMUSG00000086503"),
)
_SYMBOLS = {name: ids[0] for ids in SEX_GENES for name in ids}
# An ID alone, with its version, or beside another, as in "ENSG00000067048.17|DDX3Y". A number must stand alone.
_SEX_GENE = re.compile(
    "|".join(f"^{name}$" if name.isdigit() else rf"(?<![A-Z\d]){name}(?![A-Z\d-])" for name in _SYMBOLS), re.MULTILINE
)
_IS_MALE = dict.fromkeys(("m", "male", "males", "man", "men", "boy", "xy"), True)
_IS_MALE |= dict.fromkeys(("f", "female", "females", "woman", "women", "w", "girl", "xx"), False)
_NAMES_SEX = re.compile(r"(?<![a-z])(sex|gender)(?![a-z])", re.IGNORECASE)
_LEAST_GAP, _LEAST_DEVIATIONS = 1.0, 4.0  # between the sexes in one gene: in log units, and in standard deviations
_MANY = 0.1  # of the samples. Fewer mix-ups only dilute a cohort's answer a little.
_NEAR = 0.3  # of the way between the sexes


def sex_concerns(study: StudyData, usable: Integers) -> Iterator[Concern]:
    columns = [name for name in study.sheet.columns if _holds_sex(name, study.sheet[name])]
    if not columns or (split := _split_by_sex_genes(study, usable)) is None:
        return
    maleness, genes = split
    name = next((name for name in columns if name in study.design), columns[0])
    labels = pd.Series(labels_of(study.sheet[name].iloc[usable]), maleness.index)
    is_male = {level: _IS_MALE[level.casefold()] for level in labels.unique() if level.casefold() in _IS_MALE}
    if not is_male:  # codes such as 1 and 2, which mean whatever most of their samples are
        typical = maleness[labels != ""].groupby(labels).mean()
        if len(typical) != 2 or np.ptp(typical.to_numpy()) < 0.5:
            return
        is_male = {typical.idxmax(): True, typical.idxmin(): False}
    said = labels.map(is_male).astype(float)
    wrong = tuple(labels.index[((said == 1) & (maleness < _NEAR)) | ((said == 0) & (maleness > 1 - _NEAR))])
    if not wrong:
        return
    spelt = {True: "male", False: "female"} | {value: level for level, value in is_male.items()}
    corrected = tuple((sample, name, spelt[bool(said[sample] == 0)]) for sample in wrong)
    evidence = {"genes": genes, "looks_like": tuple("female" if said[sample] else "male" for sample in wrong)}
    remedies = Remedy("leave out", wrong), Remedy("relabel", labels=corrected)
    could_matter = name in (*study.design, *study.covariates) or len(wrong) >= _MANY * len(usable)
    yield Concern("sex", "warning" if could_matter else "note", wrong, name, evidence, remedies, maleness)


def _holds_sex(name: str, column: pd.Series) -> bool:
    if not 0 < column.nunique() <= 4:
        return False
    levels = {str(level).casefold() for level in column.dropna().unique()}
    return bool(_NAMES_SEX.search(name)) or {"male", "female"} <= levels


def _split_by_sex_genes(study: StudyData, usable: Integers) -> tuple[pd.Series, tuple[str, ...]] | None:
    """Each sample's place from female (0) to male (1), if several genes split the samples alike. No label is seen."""
    text, found = "\n".join(" ".join(str(name).split()) for name in study.features.tolist()).upper(), {}
    for match in _SEX_GENE.finditer(text):
        found[text.count("\n", 0, match.start())] = _SYMBOLS[match[0]]
    if len(found) < 2:
        return None
    symbols = np.array(list(found.values()))
    values = study.values[:, list(found)][usable] * np.where(symbols == "XIST", -1, 1)
    is_male = _upper_group(values.mean(axis=1))
    if not 0 < is_male.sum() < len(is_male):
        return None
    male, female = np.median(values[is_male], axis=0), np.median(values[~is_male], axis=0)
    spread = np.sqrt(((values - np.where(is_male[:, None], male, female)) ** 2).sum(axis=0) / max(len(values) - 2, 1))
    is_clear = male - female >= np.maximum(_LEAST_GAP, _LEAST_DEVIATIONS * spread)
    if len(genes := tuple(dict.fromkeys(symbols[is_clear].tolist()))) < max(2, len(set(symbols)) / 3):
        return None
    maleness = (values - female)[:, is_clear].sum(axis=1) / (male - female)[is_clear].sum()
    return pd.Series(maleness, study.sheet.index[usable]), genes


def _upper_group(scores: Floats) -> np.ndarray:
    """Of the split in two that leaves least variance."""
    ordered, below = np.sort(scores - scores.mean()), np.arange(1, len(scores))
    between = np.cumsum(ordered)[:-1] ** 2 / (below * below[::-1])
    return scores - scores.mean() > ordered[between.argmax()]
