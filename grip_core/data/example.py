"""The bundled examples: two classes, survival, raw counts, and a designed experiment."""

from dataclasses import dataclass, replace

from grip_core.data.dataset import Dataset
from grip_core.data.genes.set_files import read_gene_sets
from grip_core.data.loading import load_dataset
from grip_core.data.tables.input_file import InputFile
from grip_core.errors import InputError
from grip_core.experiment.comparison import Comparison
from grip_core.options.data import Preparation, ReadOptions
from grip_core.resources import ASSETS
from grip_core.wording import listing, quoted

EXAMPLE_SET = "B cell receptor signaling pathway"


@dataclass(frozen=True)
class Example:
    """A bundled study. `EXAMPLES` holds them by name.

    Parameters
    ----------
    title, description : str
        What to call it, and a sentence on what it holds.
    folder : str
        Its folder among the assets, where CREDITS.md gives its source and licence.
    options : ReadOptions
        Its usual outcome, or its design and covariates.
    suggested_set : str
        A gene set to test first.
    library : str, optional
        The bundled library to use, where it has no gene sets of its own.
    matrix : str
        The name of its matrix's file.
    comparisons : tuple of Comparison
        What the app and the commands first ask of its design.

    Examples
    --------
    >>> EXAMPLES["miniacc"].options.event
    'vital_status'
    """

    title: str
    description: str
    folder: str
    options: ReadOptions
    suggested_set: str
    library: str | None = None
    matrix: str = "expression.csv"
    comparisons: tuple[Comparison, ...] = ()

    def completed(self, options: ReadOptions) -> ReadOptions:
        """The options, with this example's usual question unless they name an outcome or a design."""
        if options.outcome or options.design:
            return options
        usual = self.options
        event, covariates = options.event or usual.event, options.covariates or usual.covariates
        return replace(options, outcome=usual.outcome, event=event, design=usual.design, covariates=covariates)


EXAMPLES = {
    "leukaemia": Example(
        "Leukaemia example",
        "79 patients × 2,000 genes: does a pathway tell leukaemias with the BCR/ABL fusion from those without?",
        "example",
        ReadOptions(outcome="fusion"),
        EXAMPLE_SET,
    ),
    "miniacc": Example(
        "Adrenocortical carcinoma example",
        "79 tumours × 198 genes from TCGA (miniACC), with survival and three classes of methylation.",
        "example_miniacc",
        ReadOptions(outcome="survival_days", event="vital_status"),
        "E2F targets",
        library="hallmark",
    ),
    "geuvadis": Example(
        "GEUVADIS example",
        "Raw RNA-seq counts of 10,101 genes in cell lines from 85 people: which genes tell men from women?",
        "example_geuvadis",
        ReadOptions(outcome="sex"),
        "chrY",
        library="bands",
        matrix="counts.csv.gz",
    ),
    "influenza": Example(
        "Influenza example",
        "Blood of 17 volunteers before and after influenza: does the response differ in those who fall ill?",
        "example_influenza",
        ReadOptions(design=("disease", "challenge"), covariates=("volunteer",)),
        "Interferon alpha response",
        library="hallmark",
        comparisons=(
            Comparison("challenge", "influenza", "baseline", {"disease": "sick"}),
            Comparison("challenge", "influenza", "baseline", {"disease": "healthy"}),
            Comparison("challenge", "influenza", "baseline", {"disease": "sick"}, {"disease": "healthy"}),
        ),
    ),
}


def _example(name: str) -> Example:
    if name not in EXAMPLES:
        raise InputError(f"There is no example called {quoted(name)}; there are {listing(EXAMPLES)}.")
    return EXAMPLES[name]


def example_files(name: str = "leukaemia") -> dict[str, InputFile]:
    """An example's files.

    Parameters
    ----------
    name : {"leukaemia", "miniacc", "geuvadis", "influenza"}
        Which example.

    Returns
    -------
    dict of str to InputFile
        By role: "matrix", "samples" and, if it has gene sets of its own, "sets".

    Examples
    --------
    >>> example_files()["samples"].name
    'samples.csv'
    """
    example = _example(name)
    names = {"matrix": example.matrix, "samples": "samples.csv"} | ({} if example.library else {"sets": "pathways.gmt"})
    return {role: InputFile.from_path(ASSETS / example.folder / name) for role, name in names.items()}


def load_example(
    name: str = "leukaemia", *, options: ReadOptions = ReadOptions(), preparation: Preparation = Preparation()
) -> Dataset:
    """A bundled study, ready to test.

    Parameters
    ----------
    name : {"leukaemia", "miniacc", "geuvadis", "influenza"}
        79 leukaemias × 2,000 genes, whose outcome is `fusion` (BCR/ABL against NEG); 79 adrenocortical
        carcinomas × 198 genes, whose outcome is survival, and whose `methylation` has three classes; 85 cell lines
        × 10,101 genes, whose outcome is `sex`, in raw counts that need a `preparation`; or 34 blood samples × 4,147
        genes, whose design is `disease` × `challenge`, with the `volunteer` as a covariate.
    options : ReadOptions
        As for `load_dataset`. An outcome or a design named here replaces the usual one.
    preparation : Preparation
        As for `load_dataset`.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> load_example("miniacc").outcome
    Survival(79 samples, 28 events)
    """
    example, files = _example(name), example_files(name)
    dataset = load_dataset(
        files["matrix"], files["samples"], options=example.completed(options), preparation=preparation
    )
    return replace(dataset, name=example.title)


def example_sets(name: str = "leukaemia") -> dict[str, tuple[str, ...]]:
    """An example's own gene sets.

    Parameters
    ----------
    name : {"leukaemia", "miniacc", "geuvadis", "influenza"}
        The first has 22 signalling pathways; seven hold ABL1, the gene that the fusion involves. The others have
        none, and go with a bundled library.

    Returns
    -------
    dict of str to tuple of str
        Each set's members.

    Examples
    --------
    >>> "ABL1" in example_sets()[EXAMPLE_SET]
    True
    """
    files = example_files(name)
    return read_gene_sets(files["sets"]) if "sets" in files else {}
