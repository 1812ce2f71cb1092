"""The flags that choose the data: files, the example, a simulation, or whatever a settings file names."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grip_core.cli.console import say
from grip_core.cli.options.comparisons import ComparisonFlags
from grip_core.cli.options.flags import Flags, option, split_assignments, switch, with_flags
from grip_core.errors import InputError
from grip_core.options import options_of
from grip_core.options.data import DATA, TRANSFORM, Preparation, ReadOptions, is_condition
from grip_core.wording import listing

if TYPE_CHECKING:
    from grip_core.analysis import Analysis, FileRef, Source
    from grip_core.analysis.source import Kind
    from grip_core.data import InputFile

_SAVED, _SIMULATED = "A saved analysis", "Simulated data"
_FLAGS = {"matrix": "as MATRIX", "samples": "with --samples", "sets": "with --sets"}


@dataclass(frozen=True)
class Paths:
    """The files that the command line gives for one role. Several are read as one."""

    role: str
    given: tuple[Path, ...]

    @classmethod
    def of(cls, role: str, given: Path | Sequence[Path]) -> "Paths":
        return cls(role, tuple(dict.fromkeys(given)) if isinstance(given, list | tuple) else (Path(str(given)),))

    @property
    def place(self) -> Path:
        """The one file or folder; of several files, the name that they share, in the folder that holds them all."""
        if len(self.given) == 1:
            return self.given[0].resolve() if os.path.isdir(self.given[0]) else self.given[0]
        try:
            folder = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in self.given])
        except ValueError:
            raise InputError(f"The {self.role} files are on different drives: put them in one folder.") from None
        return Path(folder, f"{len(self.given)} {self.role} files")

    def read(self) -> "InputFile":
        from grip_core.data import InputFile

        if len(self.given) == 1:
            return InputFile.from_path(self.given[0])
        place = self.place
        if folders := [path for path in self.given if os.path.isdir(path)]:
            raise InputError(
                f"'{folders[0]}' is a folder: give either several files, or the one folder that holds all."
            )
        parts = [Path(os.path.abspath(path)).relative_to(place.parent).as_posix() for path in self.given]
        return InputFile.from_parts(place.name, place.parent, parts)


@with_flags(
    *options_of(ReadOptions).values(),
    *options_of(Preparation).values(),
    positional="""matrix samples example outcome compare reference covariates categorical extra_features not_features
    log2 log_cpm log_floor keep_samples drop_samples duplicates min_expression min_expressed_share max_missing missing
    most_variable samples_in id_column missing_codes encoding separator decimal worksheet header_line
    samples_id_column samples_encoding samples_separator samples_decimal samples_worksheet samples_header_line sets
    settings allow_changed_files scenario changes simulation_seed""",
)
class SourceOptions(Flags, ComparisonFlags):
    """The flags that say where the data come from: files, an example, a simulation or a settings file.

    It also has a field for each option of `ReadOptions` and `Preparation`.

    Examples
    --------
    >>> SourceOptions(example=True, log2=True).preparation().transform
    'log2'
    """

    matrix: Annotated[
        list[Path] | None,
        typer.Argument(metavar="MATRIX", help="The features: a table, an archive, a folder, or one file a sample."),
    ] = None
    samples: Annotated[
        list[Path] | None, option(DATA, "--samples", "FILE", "The sample sheet, or a CLS file; repeat to join.")
    ] = None
    example: Annotated[bool, switch(DATA, "--example", "Use the bundled leukaemia example.")] = False
    example_name: Annotated[
        str | None, option(DATA, "--example-name", "NAME", "One of leukaemia, miniacc, geuvadis and influenza.")
    ] = None
    sets: Annotated[
        Path | None,
        option(DATA, "--sets", "FILE|LIBRARY", "Gene sets: a file, or hallmark, reactome, wikipathways, go or bands."),
    ] = None
    settings: Annotated[
        Path | None, option(_SAVED, "--settings", "FILE", "Start from a settings file; other flags change it.")
    ] = None
    allow_changed_files: Annotated[
        bool, switch(_SAVED, "--allow-changed-files", "Apply the settings to files other than those it was saved with.")
    ] = False
    scenario: Annotated[
        str | None, option(_SIMULATED, "--scenario", "NAME", "One simulated data set, such as model-1.")
    ] = None
    changes: Annotated[
        list[str] | None, option(_SIMULATED, "--with", "FIELD=VALUE", "Change the scenario, such as effect=2.")
    ] = None
    simulation_seed: Annotated[int | None, option(_SIMULATED, "--simulation-seed", "N", "The data's seed.")] = None
    auto: Annotated[
        bool | None,
        switch(
            TRANSFORM,
            "--auto/--no-auto",
            "Leave the transform, the levels and the missing values to the data. It is on with a design.",
        ),
    ] = None
    no_transform: Annotated[bool, switch(TRANSFORM, "--no-transform", "Take no logarithm.")] = False

    @property
    def chosen_example(self) -> str | None:
        return self.example_name or ("leukaemia" if self.example else None)

    def automatic(self) -> "SourceOptions":
        """These flags with --auto, unless a flag, a settings file or a simulation has settled the preparation."""
        return self.but(auto=True) if self.auto is None and not (self.settings or self.scenario) else self

    def files(self) -> "dict[str, InputFile]":
        """The files that were named, by role: "matrix" and "samples"."""
        named = {role: Paths.of(role, getattr(self, role)) for role in ("matrix", "samples") if getattr(self, role)}
        if self.chosen_example and named:
            raise InputError("Give either --example or your own files, not both.")
        return {role: paths.read() for role, paths in named.items()}

    def read_options(self, base: ReadOptions | None = None) -> ReadOptions:
        """`base`, or the defaults, with the flags that were given laid over it."""
        base = base or ReadOptions()
        # A saved status belongs to the saved time, and a saved event value to the saved status.
        if self.outcome not in (None, base.outcome) and base.outcome is not None:
            base = replace(base, event=None, event_value=())
        elif self.event not in (None, base.event):
            base = replace(base, event_value=())
        if self.design:
            base = replace(base, outcome=None, event=None, event_value=(), compare=(), reference=None)
        elif self.outcome:
            base = replace(base, design=())
        return replace(base, **self.changes_to(ReadOptions))

    def preparation(self, base: Preparation | None = None) -> Preparation:
        """`base`, or the defaults, with the flags that were given laid over it."""
        base, changes = base or Preparation(), self.changes_to(Preparation)
        is_new_design = bool(self.design) and self.settings is None
        if self.auto or (self.auto is None and is_new_design):
            base = base.automatic()
        if self.no_transform and (chosen := changes.setdefault("transform", "none")) != "none":
            raise InputError(f"Give either --{chosen} or --no-transform, not both.")
        if changes.get("transform") == "counts" and base.normalise == "median":
            base = replace(base, normalise="none")
        if changes.get("transform", base.transform) != base.transform:
            base = replace(base, log_floor=None)  # It belongs to the saved transform.
        if "keep_samples" in changes:
            changes["keep_samples"] = _with_lists_joined(changes["keep_samples"])
        return replace(base, **changes)

    @property
    def library(self) -> str | None:
        """The bundled library that --sets names. A file of that name wins."""
        from grip_core.data import LIBRARIES

        if self.sets is None or (os.path.exists(self.sets) and not os.path.isdir(self.sets)):
            return None
        if (name := str(self.sets).lower()) in LIBRARIES:
            return name
        if name.isalnum() and not os.path.exists(self.sets):
            raise InputError(f"There is no file '{self.sets}', and the bundled libraries are {listing(LIBRARIES)}.")
        return None

    def saved(self) -> "Analysis | None":
        from grip_core.analysis import Analysis
        from grip_core.data import InputFile

        if self.settings is None and self.allow_changed_files:
            raise InputError("--allow-changed-files goes with --settings.")
        return None if self.settings is None else Analysis.from_json(InputFile.from_path(self.settings).content)

    @property
    def named(self) -> dict[str, Paths]:
        """The data files on the command line, by role."""
        roles = [role for role in _FLAGS if getattr(self, role) and not (role == "sets" and self.library)]
        return {role: Paths.of(role, getattr(self, role)) for role in roles}

    def paths(self, saved: "Source | None") -> dict[str, Path]:
        """Each data file by role: the one on the command line, or else the one that the settings file names."""
        located = {role: self._locate(role, ref) for role, ref in self._kept(saved).items()}
        return {role: paths.place for role, paths in self.named.items()} | located

    def read_files(self, saved: "Source | None") -> "dict[str, InputFile]":
        """The content of `paths`."""
        kept = {role: ref.read(self._locate(role, ref)) for role, ref in self._kept(saved).items()}
        return {role: paths.read() for role, paths in self.named.items()} | kept

    def _kept(self, saved: "Source | None") -> "dict[str, FileRef]":
        return {role: ref for role, ref in (saved.file_refs if saved else {}).items() if not getattr(self, role)}

    def source(self, saved: "Source | None", files: "dict[str, InputFile]") -> "Source":
        """The saved source, or a new one, with the flags laid over it."""
        from grip_core.analysis import Source

        source = saved or Source()
        if saved:
            self._check_unchanged(saved, files)
        if self.library:
            source = source.with_library(self.library)
        if self.control or self.asks_for_comparisons:
            source = replace(source, comparisons=(), tested=None)  # The flags' own are added once the data are read.
        return replace(
            self._with_simulation(replace(source, kind=self._kind(saved))).with_options(
                self.read_options(source.options)
            ),
            preparation=self.preparation(source.preparation),
            example=self._example(saved),
        ).with_files(files)

    def _example(self, saved: "Source | None") -> str:
        if saved and self.example_name not in (None, saved.example):
            raise InputError(f"The settings file is for the example {saved.example!r}, not {self.example_name!r}.")
        return saved.example if saved else self.chosen_example or "leukaemia"

    def _kind(self, saved: "Source | None") -> "Kind":
        chosen: dict[Kind, object] = {
            "files": self.matrix or self.samples,
            "example": self.chosen_example,
            "simulation": self.scenario,
        }
        kinds = [kind for kind, flag in chosen.items() if flag]
        if len(kinds) > 1:
            raise InputError("Give only one of your own files, --example and --scenario.")
        if saved and kinds not in ([], [saved.kind]):
            raise InputError(f"The settings file is for other data (its source is {saved.kind!r}, not {kinds[0]!r}).")
        if not saved and not kinds:
            raise InputError("Give a MATRIX file, or one of --example, --scenario and --settings.")
        return saved.kind if saved else kinds[0]

    def _with_simulation(self, source: "Source") -> "Source":
        from grip_core.simulation import Scenario, named_scenario

        scenario = named_scenario(self.scenario) if self.scenario else source.scenario
        if scenario is None:
            if self.changes or self.simulation_seed is not None:
                raise InputError("--with and --simulation-seed go with --scenario.")
            return source
        scenario = Scenario.from_dict(scenario.to_dict() | split_assignments("--with", self.changes or ()))
        seed = source.seed if self.simulation_seed is None else self.simulation_seed
        return replace(source, scenario=scenario, seed=seed)

    def _locate(self, role: str, ref: "FileRef") -> Path:
        found = ref.candidates(self.settings.parent if self.settings else ".", ".")
        if not found:
            raise InputError(
                f"The settings need the file {ref.name!r}: put it beside the settings file, or give it {_FLAGS[role]}."
            )
        if len(found) == 1:
            return found[0]
        return next((path for path in found if ref.read(path).sha256 == ref.sha256), found[0])

    def _check_unchanged(self, saved: "Source", files: "dict[str, InputFile]") -> None:
        for role, ref in saved.file_refs.items():
            if role in files and files[role].sha256 != ref.sha256:
                change = f"{files[role].name!r} is not the {ref.name!r} that the settings were saved with"
                if not self.allow_changed_files:
                    raise InputError(f"The file {change}: its checksum differs (--allow-changed-files accepts it).")
                say(f"Warning: The file {change}, so the results may differ.", err=True)


def _with_lists_joined(pieces: Sequence[str]) -> list[str]:
    """Commas part both the conditions and the values of one, as in stage=I,II,sex=F."""
    conditions: list[str] = []
    for piece in pieces:
        if conditions and not is_condition(piece):
            conditions[-1] += f",{piece}"
        else:
            conditions.append(piece)
    return conditions


@contextmanager
def naming_flags() -> Iterator[None]:
    """Add, to any question about the files, the flag that answers it."""
    from grip_core.data import ChoiceNeeded

    try:
        yield
    except ChoiceNeeded as error:
        declared = options_of(ReadOptions).get(error.option)
        flag = (declared and declared.flag) or f"--{error.option.replace('_', '-')}"
        raise InputError(f"{error} Use {flag}.") from None
