"""Where the data come from, and loading them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from grip_core.analysis.references import FileRef, LibraryRef
from grip_core.data import (
    EXAMPLES,
    Dataset,
    InputFile,
    Library,
    Preparation,
    PreparedData,
    ReadCache,
    ReadOptions,
    SetMatch,
    SetSearch,
    example_sets,
    load_dataset,
    load_example,
    load_prepared,
    read_gene_sets,
)
from grip_core.data.genes.libraries import library_called
from grip_core.data.intensities import seen_only_in
from grip_core.data.log import Log
from grip_core.errors import InputError
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.proposals import propose_comparisons
from grip_core.options.settings import DEFAULT_SEED, ModelSpec, Settings
from grip_core.simulation import Scenario, simulate, suited_test
from grip_core.wording import NameList, listing, quoted, split_known

Kind = Literal["example", "files", "simulation"]
ROLES = {"matrix": "matrix", "samples": "sample sheet", "sets": "gene-set file"}
_SYMBOL_COLUMNS = {  # each column of a result that names features, and the column of their symbols
    "top_feature": "top_symbol",
    "leading_features": "leading_symbols",
    "carriers": "carrier_symbols",
    "leading": "leading_symbol",
    "leading_genes": "leading_gene_symbols",
    "members": "member_symbols",
}


@dataclass(frozen=True)
class Source:
    """An example, the user's files or a simulation, and how to read and prepare it.

    Parameters
    ----------
    kind : {"example", "files", "simulation"}
        Where the data come from.
    matrix, samples : FileRef, optional
        For the kind "files".
    sets : FileRef, optional
        A gene-set file, for any kind.
    options, preparation
        How to read the files, and what to do to the matrix. A simulation takes only the options for gene sets.
    scenario : Scenario, optional
        For the kind "simulation", with the `seed` of its data.
    library : LibraryRef, optional
        Bundled gene sets, in place of a file.
    example : str
        For the kind "example", which of `EXAMPLES`.
    controls : tuple of (variable, level)
        With a design in the options, the controls that the levels' names don't tell.
    comparisons : tuple of Comparison
        What to ask of the design. With none, it proposes its own.
    tested : Comparison, optional
        The one that is the dataset's outcome, for Explain and GRIP's tests. It needn't be named if there is only one.
        If there are several and none is named, the outcome is all the design's cells.

    Examples
    --------
    >>> Source().with_library("hallmark").library.version
    '7.5.1'
    """

    kind: Kind = "example"
    matrix: FileRef | None = None
    samples: FileRef | None = None
    sets: FileRef | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    preparation: Preparation = field(default_factory=Preparation)
    scenario: Scenario | None = None
    seed: int = DEFAULT_SEED
    library: LibraryRef | None = None
    example: str = "leukaemia"
    controls: tuple[tuple[str, str], ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    tested: Comparison | None = None

    def __post_init__(self) -> None:
        example = EXAMPLES.get(self.example) if self.kind == "example" else None
        if example and example.options.design and not (self.options.outcome or self.options.design):
            object.__setattr__(self, "options", example.completed(self.options))
            object.__setattr__(self, "comparisons", self.comparisons or example.comparisons)
        if (self.controls or self.comparisons or self.tested) and not self.options.design:
            raise InputError("Controls and comparisons belong to a design, and there is none.")
        if self.kind != "files" and (self.matrix or self.samples):
            raise InputError(f"A source of kind {self.kind!r} takes no matrix or sample sheet.")
        if self.kind != "simulation" and self.scenario is not None:
            raise InputError(f"A source of kind {self.kind!r} takes no scenario.")
        as_it_is = self.options.for_sets(), Preparation()
        if self.kind == "simulation" and (self.options, self.preparation) != as_it_is:
            raise InputError("Simulated data is used as it is, with no options for reading or preparing it.")
        if self.sets and self.library:
            raise InputError("A source takes a gene-set file or a library, not both.")
        if self.example not in EXAMPLES:
            raise InputError(f"There is no example called {quoted(self.example)}; there are {listing(EXAMPLES)}.")

    def with_files(self, files: Mapping[str, InputFile]) -> "Source":
        """This source, naming exactly these files, by role: "matrix", "samples" and "sets", which ousts a library."""
        matrix, samples, sets = (FileRef.of(files[role]) if files.get(role) else None for role in ROLES)
        return replace(self, matrix=matrix, samples=samples, sets=sets, library=None if sets else self.library)

    def with_library(self, name: str | None) -> "Source":
        """This source, with a bundled library in place of any gene-set file; or with no library."""
        return replace(self, library=LibraryRef.of(name), sets=None) if name else replace(self, library=None)

    def in_folders(self, folders: Mapping[str, str | None]) -> "Source":
        """With each file's folder, by role, as it is seen from where the settings or the script are saved."""
        refs: dict[str, Any] = {role: replace(ref, folder=folders[role]) for role, ref in self.file_refs.items()}
        return replace(self, **refs)

    def with_options(self, options: ReadOptions) -> "Source":
        """This source, read with other options. Another design loses the controls and comparisons of this one."""
        if options.design == self.options.design:
            return replace(self, options=options)
        return replace(self, options=options, controls=(), comparisons=(), tested=None)

    def as_prepared(self, data: PreparedData) -> "Source":
        """This source, with the choices that were left to its data as they were made."""
        return replace(self, preparation=data.preparation)

    @property
    def file_refs(self) -> dict[str, FileRef]:
        """The files that this source names, by role."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}


@dataclass(frozen=True, eq=False)
class Loaded:
    """What `load` makes of a source.

    Parameters
    ----------
    sets : mapping
        The gene sets, in the matrix's spelling.
    notes : tuple of str
        How they were read and matched.
    suggested : Settings
        Settings to start from.
    match : SetMatch, optional
        What became of each member.
    warnings : tuple of str
        Doubts about the gene sets as a whole.
    whole_design : Dataset, optional
        Where the dataset's outcome is one comparison, the dataset with all the design's cells as its outcome.

    Examples
    --------
    >>> loaded = load(Source().with_library("hallmark"))
    >>> loaded.with_set(Settings(), "HALLMARK_P53_PATHWAY").set_name
    'p53 pathway'
    """

    source: Source
    dataset: Dataset
    sets: Mapping[str, tuple[str, ...]]
    notes: tuple[str, ...]
    suggested: Settings
    match: SetMatch | None = None
    warnings: tuple[str, ...] = ()
    whole_design: Dataset | None = None

    @property
    def library(self) -> Library | None:
        """The bundled library in use, with its version, licence and credit."""
        return library_called(self.source.library.name) if self.source.library else None

    @cached_property
    def search(self) -> SetSearch:
        """An index of the sets' names."""
        return SetSearch(self.sets, self.library.accessions if self.library else None)

    def with_sets_of(self, source: Source, files: Mapping[str, InputFile]) -> "Loaded":
        """As `load`, for a source that differs only in its gene sets: the data aren't prepared again."""
        named = {"sets": _checked("sets", source.sets, files.get("sets"))} if source.sets else {}
        suggested = self.suggested if source.kind == "simulation" else Settings()
        return _with_comparison(_with_sets(source, named, self.whole_design or self.dataset, suggested))

    def asking(self, source: Source) -> "Loaded":
        """As `load`, for a source that differs only in its controls and comparisons: nothing is read or matched."""
        return _with_comparison(
            replace(self, source=source, dataset=self.whole_design or self.dataset, whole_design=None)
        )

    def set_called(self, text: str) -> str:
        """The name of a set that is given by its name, in any case, or by a library's own accession."""
        if not self.sets:
            raise InputError(f"The set {text!r} can't be found, because no gene-set file or library is loaded.")
        return text if text in self.sets else self.search.only(text)

    def members(self, set_name: str) -> tuple[str, ...]:
        """The members of a named set that are in the data."""
        columns = self.dataset.features.columns
        return tuple(name for name in dict.fromkeys(self.sets[self.set_called(set_name)]) if name in columns)

    def with_set(self, settings: Settings, set_name: str) -> Settings:
        """The settings, with a named set as their group."""
        return replace(settings, group=self.members(set_name), set_name=self.set_called(set_name), global_null=False)

    def set_warnings(self, tested: Iterable[str | None]) -> tuple[str, ...]:
        """What to say beside the results for these sets: doubts about their file, and members that they lost."""
        names = [name for name in tested if name is not None]
        return (*self.warnings, *self.match.loss_warnings(names)) if self.match and names else ()

    def symbol(self, feature: str) -> str | None:
        """A feature's gene symbol, where that is known and says more than its own ID."""
        symbol = self.dataset.genes.symbol(feature) or (self.match.symbols.get(feature) if self.match else None)
        return symbol if symbol and symbol.upper() != str(feature).upper() else None

    def label(self, feature: str) -> str:
        """Such as "TP53 (ENSG00000141510)"; or the feature's own ID."""
        symbol = self.symbol(feature)
        return f"{symbol} ({feature})" if symbol else feature

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A result's table with symbols beside its features, if any are known: those of its sets, or else its index."""
        columns = {title: table[title] for title in _SYMBOL_COLUMNS if title in table} or {"": table.index}
        for title, cells in columns.items():
            lists = [self._features_in(title, cell) for cell in cells]
            if any(self.symbol(feature) for features in lists for feature in features):
                table = table.copy()
                symbols = [", ".join(self.symbol(feature) or feature for feature in features) for features in lists]
                place = list(table).index(title) + 1 if title else 0
                table.insert(place, _SYMBOL_COLUMNS[title] if title else "symbol", symbols)
        return table

    def _features_in(self, title: str, cell: Any) -> Sequence[str]:
        if isinstance(cell, NameList):
            return cell.names
        if title in ("leading_genes", "members"):
            return cell
        if title not in ("leading_features", "carriers"):
            return [cell]
        return split_known(cell, ", ", self.dataset.features.columns)  # read back from a file, a list is plain text


def load(source: Source, files: Mapping[str, InputFile] | None = None, cache: ReadCache | None = None) -> Loaded:
    """Load a source's data, and match its gene sets to them.

    Parameters
    ----------
    files : mapping, optional
        Each file that the source names, by role. A missing or changed one is refused.
    cache : ReadCache, optional
        Spares parsing the matrix and the sample sheet again.

    Examples
    --------
    >>> len(load(Source()).sets)
    22
    """
    named = {role: _checked(role, ref, (files or {}).get(role)) for role, ref in source.file_refs.items()}
    return _with_comparison(_with_sets(source, named, *_load_data(source, named, cache)))


def _with_comparison(loaded: Loaded) -> Loaded:
    """The one place where a comparison becomes the outcome, for every command and page."""
    source, whole = loaded.source, loaded.dataset
    asked = (source.tested,) if source.tested else source.comparisons
    if not asked and whole.design and len(whole.outcome_classes) == 2:
        asked = propose_comparisons(whole.model_design(dict(source.controls))).proposed
    if len(asked) == 1:
        return replace(loaded, dataset=_naming_one_sided(whole.for_comparison(asked[0])), whole_design=whole)
    return loaded if whole.design else replace(loaded, dataset=_naming_one_sided(whole))


def _naming_one_sided(dataset: Dataset) -> Dataset:
    """With a warning for each group in which alone some features were measured."""
    seen = dataset.seen_only_in
    said = [seen_only_in(str(group), len(own), tuple(own.index[:3])) for group, own in seen.groupby(seen, sort=False)]
    new = [warning for warning in said if warning not in dataset.warnings]
    return replace(dataset, warnings=(*dataset.warnings, *new)) if new else dataset


def load_samples(
    source: Source, files: Mapping[str, InputFile] | None = None, cache: ReadCache | None = None
) -> PreparedData:
    """As `load`, for a look at the samples: no outcome is needed, and no gene sets are read.

    Examples
    --------
    >>> load_samples(Source()).n_samples
    79
    """
    refs = {role: ref for role, ref in source.file_refs.items() if role != "sets"}
    named = {role: _checked(role, ref, (files or {}).get(role)) for role, ref in refs.items()}
    if "matrix" not in named:
        return _load_data(source, named, cache)[0]
    return load_prepared(
        named["matrix"], named.get("samples"), options=source.options, preparation=source.preparation, cache=cache
    )


def _with_sets(source: Source, named: Mapping[str, InputFile], dataset: Dataset, suggested: Settings) -> Loaded:
    example = EXAMPLES[source.example] if source.kind == "example" else None
    if example and not (source.sets or source.library):
        source = source.with_library(example.library)
    log = Log()
    listed = _read_sets(source, named, dataset, log)
    if not listed:
        return Loaded(source, dataset, {}, (), suggested)
    match = dataset.genes.match(listed)
    source = source.with_library(source.library.name if source.library else None)  # the version that was really used
    loaded = Loaded(source, dataset, match.sets, (*log.notes, *match.notes), suggested, match, tuple(log.warnings))
    if example and example.suggested_set in match.sets:
        return replace(loaded, suggested=loaded.with_set(suggested, example.suggested_set))
    return loaded


def _checked(role: str, ref: FileRef, file: InputFile | None) -> InputFile:
    if file is None:
        raise InputError(f"This analysis needs the {ROLES[role]} {ref.name!r}, which is missing.")
    if file.sha256 != ref.sha256:
        raise InputError(
            f"The {ROLES[role]} {file.name!r} differs from the {ref.name!r} that these settings were saved with "
            "(its checksum has changed), so it would not give the same results."
        )
    return file


def _read_sets(
    source: Source, files: Mapping[str, InputFile], dataset: Dataset, log: Log
) -> dict[str, tuple[str, ...]]:
    if "sets" in files:
        return read_gene_sets(files["sets"], genes=dataset.genes, options=source.options, log=log)
    if source.library is None:
        return example_sets(source.example) if source.kind == "example" else {}
    library = library_called(source.library.name)
    log.notes.append(library.citation)
    if library.version != source.library.version:
        log.warnings.append(
            f"These settings were saved with version {quoted(source.library.version)} of {library.title}, and this is "
            f"version {library.version}, so the results may differ."
        )
    return library.sets()


def _load_data(source: Source, files: Mapping[str, InputFile], cache: ReadCache | None) -> tuple[Dataset, Settings]:
    if source.kind == "example":
        return load_example(source.example, options=source.options, preparation=source.preparation), Settings()
    if source.kind == "simulation":
        return _simulate(source)
    if "matrix" not in files:
        raise InputError("No matrix was given.")
    dataset = load_dataset(
        files["matrix"], files.get("samples"), options=source.options, preparation=source.preparation, cache=cache
    )
    return dataset, Settings()


def _simulate(source: Source) -> tuple[Dataset, Settings]:
    if source.scenario is None:
        raise InputError("A simulation needs a scenario, and none was given.")
    simulated, suited = simulate(source.scenario, source.seed), suited_test(source.scenario)
    suggested = Settings(
        group=simulated.group,
        beta0=simulated.beta0,
        model=ModelSpec(suited.model, suited.model_options),
        big_block=suited.big_block,
        small_block=suited.small_block,
        time_column=suited.time_column,
        cluster_column=suited.cluster_column,
    )
    return replace(simulated.dataset, map_ids=source.options.map_ids), suggested
