"""Where the data come from, and loading them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from grip_core.analysis.settings import DEFAULT_SEED, ModelSpec, Settings
from grip_core.data import (
    EXAMPLE_SET,
    Dataset,
    InputFile,
    Preparation,
    ReadOptions,
    example_sets,
    load_dataset,
    load_example,
    read_gene_sets,
)
from grip_core.errors import InputError
from grip_core.simulation import Scenario, simulate, suited_test

Kind = Literal["example", "files", "simulation"]
ROLES = {"matrix": "matrix", "samples": "sample sheet", "sets": "gene-set file"}


@dataclass(frozen=True)
class FileRef:
    """A file's name and the checksum of its content. `folder`, relative to the settings file, is where it last was."""

    name: str
    sha256: str
    folder: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, file: InputFile) -> "FileRef":
        return cls(file.name, file.sha256)

    def find(self, *folders: str | Path) -> InputFile:
        """Read the file from the first of these folders that holds it unchanged."""
        found = self.candidates(*folders)
        if not found:
            places = " or ".join(dict.fromkeys(f"'{Path(folder).resolve()}'" for folder in folders))
            raise InputError(f"This analysis needs the file {self.name!r}, which is not in {places}.")
        for path in found:
            if (file := InputFile.from_path(path)).sha256 == self.sha256:
                return file
        raise InputError(f"The file '{found[0]}' has changed since this analysis was saved: its checksum differs.")

    def candidates(self, *folders: str | Path) -> list[Path]:
        """The files of this name in these folders, whatever they hold."""
        paths = (Path(folder, inner, self.name) for folder in folders for inner in (self.folder or ".", "."))
        return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]


@dataclass(frozen=True)
class Source:
    """The example, the user's files or a simulation, and how to read and prepare it. Any of them may have `sets`."""

    kind: Kind = "example"
    matrix: FileRef | None = None
    samples: FileRef | None = None
    sets: FileRef | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    preparation: Preparation = field(default_factory=Preparation)
    scenario: Scenario | None = None
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        if self.kind != "files" and (self.matrix or self.samples):
            raise InputError(f"A source of kind {self.kind!r} takes no matrix or sample sheet.")
        if self.kind != "simulation" and self.scenario is not None:
            raise InputError(f"A source of kind {self.kind!r} takes no scenario.")
        if self.kind == "simulation" and (self.options, self.preparation) != (ReadOptions(), Preparation()):
            raise InputError("Simulated data is used as it is, with no options for reading or preparing it.")

    def with_files(self, files: Mapping[str, InputFile]) -> "Source":
        """This source, naming exactly these files, by role: "matrix", "samples" and "sets"."""
        matrix, samples, sets = (FileRef.of(files[role]) if files.get(role) else None for role in ROLES)
        return replace(self, matrix=matrix, samples=samples, sets=sets)

    @property
    def file_refs(self) -> dict[str, FileRef]:
        """The files that this source names, by role."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}


@dataclass(frozen=True, eq=False)
class Loaded:
    """A source's data, its sets in the matrix's spelling, notes on matching them, and settings to start from."""

    source: Source
    dataset: Dataset
    sets: Mapping[str, tuple[str, ...]]
    notes: tuple[str, ...]
    suggested: Settings

    def members(self, set_name: str) -> tuple[str, ...]:
        """The members of a named set that are in the data."""
        if not self.sets:
            raise InputError(f"The set {set_name!r} can't be found, because no gene-set file is loaded.")
        if set_name not in self.sets:
            nearest = get_close_matches(set_name, list(self.sets), n=1, cutoff=0.0)[0]
            raise InputError(f"There is no set called {set_name!r}; the nearest name is {nearest!r}.")
        columns = self.dataset.features.columns
        return tuple(name for name in dict.fromkeys(self.sets[set_name]) if name in columns)

    def with_set(self, settings: Settings, set_name: str) -> Settings:
        """The settings, with a named set as their group."""
        return replace(settings, group=self.members(set_name), set_name=set_name, global_null=False)


def load(source: Source, files: Mapping[str, InputFile] | None = None) -> Loaded:
    """Load a source. `files` holds, by role, each file that it names; a missing or changed one is refused."""
    named = {role: _checked(role, ref, (files or {}).get(role)) for role, ref in source.file_refs.items()}
    dataset, suggested = _load_data(source, named)
    listed = _read_sets(source, named)
    sets, notes = dataset.match_sets(listed) if listed else ({}, ())
    loaded = Loaded(source, dataset, sets, tuple(notes), suggested)
    if source.kind == "example" and EXAMPLE_SET in sets:
        return replace(loaded, suggested=loaded.with_set(suggested, EXAMPLE_SET))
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


def _read_sets(source: Source, files: Mapping[str, InputFile]) -> dict[str, tuple[str, ...]]:
    if "sets" in files:
        return read_gene_sets(files["sets"])
    return example_sets() if source.kind == "example" else {}


def _load_data(source: Source, files: Mapping[str, InputFile]) -> tuple[Dataset, Settings]:
    if source.kind == "example":
        return load_example(options=source.options, preparation=source.preparation), Settings()
    if source.kind == "simulation":
        return _simulate(source)
    if "matrix" not in files:
        raise InputError("No matrix was given.")
    dataset = load_dataset(
        files["matrix"], files.get("samples"), options=source.options, preparation=source.preparation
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
    return simulated.dataset, suggested
