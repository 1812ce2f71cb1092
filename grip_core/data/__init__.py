"""Read users' files, match their samples and prepare the matrix: one path for the app, command line and Python."""

from grip_core.data.counts import Normalisation
from grip_core.data.dataset import Dataset, PreparedData, Reading
from grip_core.data.example import EXAMPLE_SET, EXAMPLES, Example, example_files, example_sets, load_example
from grip_core.data.files.sorting import Arrival, sort_files
from grip_core.data.genes.libraries import LIBRARIES, Library, SetSearch, load_library
from grip_core.data.genes.matching import SetMatch
from grip_core.data.genes.set_files import read_gene_sets
from grip_core.data.loading import ReadCache, load_dataset, load_prepared, sample_groups
from grip_core.data.log import ChoiceNeeded, SurvivalPair
from grip_core.data.overview import Components, group_correlations, principal_components
from grip_core.data.preparation import prepare_counts
from grip_core.data.tables.input_file import InputFile
from grip_core.options.data import Preparation, ReadOptions

__all__ = [
    "EXAMPLES",
    "EXAMPLE_SET",
    "LIBRARIES",
    "Arrival",
    "ChoiceNeeded",
    "Components",
    "Dataset",
    "Example",
    "InputFile",
    "Library",
    "Normalisation",
    "Preparation",
    "PreparedData",
    "ReadCache",
    "ReadOptions",
    "Reading",
    "SetMatch",
    "SetSearch",
    "SurvivalPair",
    "example_files",
    "example_sets",
    "group_correlations",
    "load_dataset",
    "load_example",
    "load_library",
    "load_prepared",
    "prepare_counts",
    "principal_components",
    "read_gene_sets",
    "sample_groups",
    "sort_files",
]
