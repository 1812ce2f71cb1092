"""What the user is asking the Data page for: her files, her choices, and loading them.

A draft replaces the loaded data only once it loads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from grip_core.analysis import FileRef, Loaded, Settings, Source, load
from grip_core.data import ChoiceNeeded, InputFile, Preparation, Reading, ReadOptions, SurvivalPair
from grip_core.data.files.sorting import WORKSHEET_OPTIONS, Arrival, Item, sort_files
from grip_core.errors import InputError
from grip_core.experiment.scale import FEWEST_GENES
from grip_core.options import options_of
from grip_core.simulation import Scenario, suited_test
from grip_core.ui.controls.sets import DEFAULT_LIBRARY, OWN
from grip_core.ui.frame.state import Workspace, workspace
from grip_core.wording import quoted

SETS_OPTIONS = tuple(name for name in options_of(ReadOptions) if name.startswith("sets_"))
_OUTCOME_DETAILS = ("compare", "reference", "event", "event_value")
_SHEET_OPTIONS = (
    *("outcome", *_OUTCOME_DETAILS, "covariates", "extra_features", "categorical", "numeric", "groups"),
    *(name for name in options_of(ReadOptions) if name.startswith("samples_") and name != "samples_in"),
)
# What no longer applies once an option has changed.
_OUTDATES = {
    "outcome": _OUTCOME_DETAILS,
    "compare": ("reference",),
    "groups": ("outcome", *_OUTCOME_DETAILS),
    "samples_in": ("id_column",),
    "sets_layout": ("sets_name_column", "sets_member_column"),
}


def _is_same_name(first: str, second: str) -> bool:
    """An archive's name leads its files' once other files have come beside it."""
    return f"/{first}".endswith(f"/{second}") or f"/{second}".endswith(f"/{first}")


@dataclass(frozen=True)
class Dropped:
    """`corrections` holds the roles that she gave, by item, so that they outlast the next drop."""

    uploads: tuple[InputFile, ...] = ()
    arrival: Arrival = field(default_factory=Arrival)
    corrections: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, files: Mapping[str, InputFile], options: ReadOptions) -> "Dropped":
        """Files whose roles are known already, as they are from saved settings."""
        items = []
        for role, file in files.items():
            worksheet = getattr(options, WORKSHEET_OPTIONS[role])
            name = file.name if worksheet is None else f"{file.name}: {worksheet}"
            items.append(Item(name, role, "The saved settings name it.", (file,), worksheet))
        return cls(tuple(dict.fromkeys(files.values())), Arrival(tuple(items)))

    def names(self, role: str) -> set[str]:
        return {item.name for item in self.arrival.items if item.role == role}

    def continues(self, earlier: "Dropped", role: str) -> bool:
        """Whether a file that had this role has it still, though perhaps with other content."""
        return any(_is_same_name(name, other) for name in self.names(role) for other in earlier.names(role))

    def with_role(self, name: str, role: str) -> "Dropped":
        earlier = {other: given for other, given in self.corrections.items() if other != name}
        return replace(self, arrival=self.arrival.with_role(name, role), corrections=earlier | {name: role})

    def with_more(self, files: Sequence[InputFile]) -> "Dropped":
        """A file replaces any earlier one of its name, gene sets replace gene sets, and a whole study replaces all."""
        alone = Dropped(tuple(files), sort_files(files))
        unread = [item for item in alone.arrival.items if not item.files]
        if unread and self.names("matrix") and not alone.names("matrix") and alone.names("samples"):
            # The new sheet may belong to that file, and fit the old matrix by chance.
            raise InputError(f"{quoted(unread[0].name)} could not be opened. {unread[0].reason}")
        new_names = {file.name for file in files}
        kept = [file for file in self.uploads if file.name not in new_names]
        if not kept:
            return alone._corrected(self.corrections)
        together = Dropped((*kept, *files), sort_files([*kept, *files]))
        old, new = (together._made_of(each, "matrix") for each in (self, alone))  # none, if they join into one
        if old and new and old != new and alone.names("samples"):
            return alone
        newest = {item.name: "sets" for item in together._made_of(alone, "sets") if item.role in ("sets", "unused")}
        earlier = {name: role for name, role in self.corrections.items() if not (newest and role == "sets")}
        return together._corrected(earlier | newest)

    def _made_of(self, other: "Dropped", role: str) -> list[Item]:
        """The items that have this role there, known by their content."""

        def content(item: Item) -> tuple[object, ...]:
            return item.worksheet, *(file.content for file in item.files)

        wanted = [content(item) for item in other.arrival.items if item.role == role]
        return [item for item in self.arrival.items if content(item) in wanted]

    def _corrected(self, corrections: Mapping[str, str]) -> "Dropped":
        """Doubts about the files stay, since she has not yet seen these together."""
        dropped, usable = self, [item.name for item in self.arrival.items if item.files]
        for name, role in corrections.items():
            found = [name] if name in usable else [other for other in usable if _is_same_name(name, other)]
            if len(found) == 1:
                dropped = dropped.with_role(found[0], role)
        return replace(dropped, arrival=replace(dropped.arrival, doubts=self.arrival.doubts))


def defaults(names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(ReadOptions(), name) for name in names}


@dataclass
class Draft:
    """One kind of source, as last edited. `reading` and `questions` supply the choices for its widgets."""

    source: Source
    dropped: Dropped = field(default_factory=Dropped)
    reading: Reading | None = None
    questions: dict[str, ChoiceNeeded] = field(default_factory=dict)
    error: InputError | None = None
    sets_error: InputError | None = None  # the data load without the sets
    tried: Source | None = None
    last_used: tuple[Source, Settings] | None = None
    restarts: int = 0
    chose_transform: bool = False  # until she does, counts are prepared as such

    @property
    def files(self) -> dict[str, InputFile]:
        return self.dropped.arrival.files

    @property
    def outcome(self) -> str | None:
        """The one that she chose, or else the one that was found."""
        return self.source.options.outcome or (self.reading.outcome if self.reading else None)

    @property
    def event(self) -> str | None:
        options = self.source.options
        return options.event if options.outcome or self.reading is None else options.event or self.reading.event

    @property
    def variables(self) -> tuple[str, ...]:
        asked = self.questions.get("outcome")
        return self.reading.variables if self.reading else asked.choices if asked else ()

    @property
    def survival_pairs(self) -> tuple[SurvivalPair, ...]:
        known = self.reading or self.questions.get("outcome")
        return known.survival_pairs if known else ()

    @property
    def noticed_counts(self) -> bool:
        return self.source.preparation.transform == "counts" and not self.chose_transform

    @property
    def has_choices(self) -> bool:
        first = Preparation(transform="counts" if self.noticed_counts else "none")
        return (self.source.options, self.source.preparation) != (self._first_options(), first)

    def change_options(self, **changes: Any) -> None:
        options = self.source.options
        if "event" in changes:
            changes.setdefault("outcome", self.outcome)  # an example's own outcome would bring its event back
        outdated = tuple(name for changed in changes for name in _OUTDATES.get(changed, ()))
        if "outcome" in changes:
            taken = (changes["outcome"], changes.get("event"))
            for name in ("covariates", "extra_features"):
                changes[name] = tuple(other for other in getattr(options, name) if other not in taken)
        self.questions = {name: asked for name, asked in self.questions.items() if name not in outdated}
        self.source = replace(self.source, options=replace(options, **defaults(outdated) | changes))

    def choose_survival(self, pair: SurvivalPair) -> None:
        self.change_options(outcome=pair.time, event=pair.event)

    def change_preparation(self, **changes: Any) -> None:
        if changes.get("transform", "log2") != "log2":
            changes["log_floor"] = None
        self.chose_transform |= "transform" in changes
        self.source = replace(self.source, preparation=replace(self.source.preparation, **changes))

    def choose_sets(self, choice: str) -> None:
        """A library, or `OWN` for her file or the example's."""
        self.source = self.source.with_library(None if choice == OWN else choice)
        if choice == OWN and "sets" in self.files:
            self.source = replace(self.source, sets=FileRef.of(self.files["sets"]))

    def start_again(self) -> None:
        self.source = replace(self.source, options=self._first_options(), preparation=Preparation())
        self.reading, self.questions, self.tried, self.chose_transform = None, {}, None, False
        self.restarts += 1

    def _first_options(self) -> ReadOptions:
        worksheets: dict[str, Any] = self.dropped.arrival.options
        return ReadOptions(**worksheets)

    def take(self, dropped: Dropped) -> None:
        """Go on with other files. Choices are kept for a file that comes again corrected, but not for another."""
        before, own_sets, self.dropped = self.dropped, self.files.get("sets"), dropped
        is_new = {role: not dropped.continues(before, role) for role in ("matrix", "samples", "sets")}
        library = self.source.library.name if self.source.library else DEFAULT_LIBRARY
        keeps_library = self.source.library and not is_new["sets"] and own_sets == self.files.get("sets")
        self.source = self.source.with_files(self.files)
        if "sets" not in self.files or keeps_library:
            self.source = self.source.with_library(library)
        if is_new["matrix"]:
            self.start_again()
            return
        forgotten = SETS_OPTIONS if is_new["sets"] else ()
        if is_new["samples"] and (before.names("samples") or dropped.names("samples")):
            forgotten, self.reading = (*forgotten, *_SHEET_OPTIONS), None
            self.change_preparation(keep_samples=())
        self.questions = {name: asked for name, asked in self.questions.items() if name not in forgotten}
        changes: dict[str, Any] = defaults(forgotten) | dropped.arrival.options
        self.source = replace(self.source, options=replace(self.source.options, **changes))


@dataclass
class Drafts:
    """A draft for each kind of source, so that a look at an example costs nothing that was set up."""

    by_kind: dict[str, Draft]
    kind: str = "example"
    known: Loaded | None = None  # the data that this page last saw
    drops: int = 0
    waiting: tuple[InputFile, ...] = ()  # dropped, and not yet sorted
    refusal: str | None = None  # why the last drop changed nothing

    def __copy__(self) -> "Drafts":
        by_kind = {kind: replace(draft, questions=dict(draft.questions)) for kind, draft in self.by_kind.items()}
        return replace(self, by_kind=by_kind)

    @property
    def current(self) -> Draft:
        return self.by_kind[self.kind]


def drafts() -> Drafts:
    """This tab's drafts, following any data that another page has loaded."""
    space = workspace()
    if "data_drafts" not in space.results:
        sources = [Source(kind="example"), Source(kind="files"), Source("simulation", scenario=Scenario.paper_model(1))]
        space.results["data_drafts"] = Drafts({source.kind: Draft(source) for source in sources})
    state: Drafts = space.results["data_drafts"]
    if state.known is not space.loaded:
        state.known, state.kind = space.loaded, space.loaded.source.kind
        state.by_kind[state.kind] = _following(space, state.current)
    return state


def _following(space: Workspace, earlier: Draft) -> Draft:
    """Another page may only have changed the library or the covariates: her files then stay as she sorted them."""
    source, reading = space.loaded.source, space.loaded.dataset.reading
    if all(earlier.files.get(role) == file for role, file in space.files.items()) and (
        earlier.files.keys() - space.files.keys() <= {"sets"}
    ):
        questions = earlier.questions if source.kind == "files" else {}
        chose = earlier.chose_transform or source.preparation != earlier.source.preparation
        return Draft(source, earlier.dropped, reading, questions, chose_transform=chose)
    return Draft(source, Dropped.of(space.files, source.options), reading, chose_transform=True)


def load_draft(state: Drafts) -> bool:
    """Load the current draft unless that was done, or has failed. Returns whether its data is the loaded data."""
    draft, loaded = state.current, workspace().loaded
    lacks_matrix = draft.source.kind == "files" and draft.source.matrix is None
    if lacks_matrix or draft.source == loaded.source:
        draft.error = draft.sets_error = draft.tried = None
        draft.reading = None if lacks_matrix else loaded.dataset.reading
    elif draft.tried != draft.source or not (draft.error or _is_loaded(draft)):
        with st.spinner("Reading the data…", show_time=True):
            _try_to_load(state, draft)
        if draft.error is not None and draft.reading is not None:  # she may be at a control far below the message
            st.toast("That choice could not be used: see the top of the page.", icon=":material/error:")
    return _is_loaded(draft)


def _is_loaded(draft: Draft) -> bool:
    return _without_sets(draft.source) == _without_sets(workspace().loaded.source)


def _without_sets(source: Source) -> Source:
    return replace(source, sets=None, library=None, options=replace(source.options, **defaults(SETS_OPTIONS)))


def _try_to_load(state: Drafts, draft: Draft) -> None:
    """Gene sets that don't fit needn't hold up a new matrix: its IDs are then on show, and can be changed."""
    source, loaded, error, sets_error = draft.source, None, None, None
    if not _is_loaded(draft):
        loaded, error = _attempt(_without_sets(source), draft)
        if (noticed := _with_counts_noticed(source, loaded, draft)) != source:
            source = noticed
            loaded, error = _attempt(_without_sets(source), draft)
    if error is None and (loaded is None or source != _without_sets(source)):
        with_sets, sets_error = _attempt(source, draft)
        loaded = with_sets or loaded
        source = with_sets.source if with_sets else source
    elif loaded is not None:
        source = loaded.source  # an example may bring a library
    draft.source, draft.tried, draft.error, draft.sets_error = source, source, error, sets_error
    if isinstance(asked := error or sets_error, ChoiceNeeded):
        draft.questions[asked.option] = asked
    if loaded is not None:
        space = workspace()
        state.by_kind[space.loaded.source.kind].last_used = (space.loaded.source, space.settings)
        # Her own sets go along while a library is in use, so that other pages can offer them.
        files = {role: file for role, file in draft.files.items() if role != "sets" or sets_error is None}
        settings = with_patients(_carried_over(draft.last_used, loaded), source.options, loaded.dataset.reading)
        space.use(loaded, files, settings)
        state.known = loaded
    if error is None:
        draft.reading = workspace().loaded.dataset.reading


def _with_counts_noticed(source: Source, loaded: Loaded | None, draft: Draft) -> Source:
    """It is decided at each reading, since a corrected file, or another of its columns, may not hold counts."""

    def with_transform(transform: str) -> Source:
        return replace(source, preparation=replace(source.preparation, transform=transform))

    if draft.chose_transform:
        return source
    if loaded is None and draft.noticed_counts:
        loaded, _ = _attempt(_without_sets(with_transform("none")), draft)
    if loaded is None or (reading := loaded.dataset.reading) is None:
        return source
    return with_transform("counts" if reading.surely_counts and reading.n_features >= FEWEST_GENES else "none")


def _attempt(source: Source, draft: Draft) -> tuple[Loaded | None, InputError | None]:
    try:
        return load(source, draft.files, workspace().read_cache), None
    except InputError as error:
        error.__context__ = None
        return None, error.with_traceback(None)  # a traceback would keep the half-read matrix alive
    except MemoryError:
        return None, InputError("The computer ran out of memory while reading the data.")


def with_patients(settings: Settings, options: ReadOptions, reading: Reading | None) -> Settings:
    """Setting the patients' column aside ends the warning about them, so they must then be the clusters."""
    patients = reading.patient_column if reading else None
    if patients not in options.not_features or settings.cluster_column is not None:
        return settings
    return replace(settings, cluster_column=patients, big_block=None, small_block=None, time_column=None)


def _carried_over(last_used: tuple[Source, Settings] | None, loaded: Loaded) -> Settings:
    """Another preparation of the same matrix keeps the test's settings; another simulation keeps its tuning."""
    if last_used is None or (last_used[0].matrix, last_used[0].example) != (
        loaded.source.matrix,
        loaded.source.example,
    ):
        return loaded.suggested
    source, settings = last_used
    if source.kind == "simulation":
        if source == loaded.source:
            return settings
        before, now = source.scenario, loaded.source.scenario
        if before and now and suited_test(before) == suited_test(now):
            return replace(settings, group=loaded.suggested.group, beta0=loaded.suggested.beta0, global_null=False)
        return replace(loaded.suggested, tuning=settings.tuning, alpha=settings.alpha, draws=settings.draws)
    columns = loaded.dataset.sample_table.columns
    gone = {name: None for name in ("time_column", "cluster_column") if getattr(settings, name) not in columns}
    settings = replace(settings, **gone)  # type: ignore[arg-type]
    if settings.set_name is not None and settings.set_name in loaded.sets:
        return loaded.with_set(settings, settings.set_name)
    if not settings.has_group:
        return replace(settings, group=loaded.suggested.group, set_name=loaded.suggested.set_name)
    return replace(settings, set_name=None)
