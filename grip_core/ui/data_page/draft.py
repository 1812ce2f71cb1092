"""What the user is asking the Data page for: the files, the choices, and loading them.

A draft replaces the loaded data only once it loads.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.analysis import FileRef, Loaded, Settings, Source
from grip_core.data import ChoiceNeeded, InputFile, Preparation, Reading, ReadOptions, SurvivalPair
from grip_core.data.loading import proposed_design
from grip_core.data.samples.proposing import ProposedDesign
from grip_core.errors import InputError
from grip_core.experiment.levels import find_control, level_amounts
from grip_core.experiment.outcomes import SMALLEST_CLASS
from grip_core.options import AUTO, options_of
from grip_core.simulation import Scenario, suited_test
from grip_core.ui.controls.comparisons import load_asking, with_questions_of
from grip_core.ui.controls.sets import DEFAULT_LIBRARY, OWN
from grip_core.ui.data_page.dropped import Dropped
from grip_core.ui.frame.state import Workspace, workspace

SETS_OPTIONS = tuple(name for name in options_of(ReadOptions) if name.startswith("sets_"))
OUTCOME_DETAILS = ("compare", "reference", "event", "event_value")
SHEET_OPTIONS = (
    *("outcome", *OUTCOME_DETAILS, "covariates", "extra_features", "categorical", "numeric", "groups", "design"),
    *(name for name in options_of(ReadOptions) if name.startswith("samples_") and name != "samples_in"),
)
_OF_THE_QUESTION = ("outcome", *OUTCOME_DETAILS, "design", "covariates", "not_features", "categorical", "numeric")
_EXAMPLE_OF_COUNTS = "geuvadis"
# What no longer applies once an option has changed.
_OUTDATES = {
    "outcome": (*OUTCOME_DETAILS, "design"),
    "compare": ("reference",),
    "design": ("outcome", *OUTCOME_DETAILS),
    "groups": ("outcome", *OUTCOME_DETAILS, "design"),
    "samples_in": ("id_column",),
    "sets_layout": ("sets_name_column", "sets_member_column"),
}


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
    cluster_column: str | None = None  # chosen before there were any settings to hold it
    corrected_matrices: tuple[FileRef | None, ...] = ()  # earlier versions, whose test's settings carry over
    proposal: dict[str, Any] = field(default_factory=dict)  # the options that the sheet or the names suggested
    proposed_for: Source | None = None
    proposed_from: tuple[str, ...] = ()  # the variables, which are on offer even if the proposal fails to load

    def __copy__(self) -> "Draft":
        return replace(self, questions=dict(self.questions))

    @property
    def files(self) -> dict[str, InputFile]:
        return self.dropped.arrival.files

    @property
    def outcome(self) -> str | None:
        """The one that was chosen, or else the one that was found."""
        options = self.source.options
        return options.outcome or (self.reading.outcome or None if self.reading and not options.design else None)

    @property
    def event(self) -> str | None:
        options = self.source.options
        return options.event if options.outcome or self.reading is None else options.event or self.reading.event

    @property
    def variables(self) -> tuple[str, ...]:
        asked = self.questions.get("outcome")
        known = self.reading.variables if self.reading else asked.choices if asked else self.proposed_from
        return tuple(dict.fromkeys([*known, *self.proposal.get("design", ())]))

    @property
    def name_parts(self) -> tuple[str, ...]:
        """The variables that were split out of the samples' names. They exist only for a design."""
        design = self.proposal.get("design", ())
        return design if len(design) > 1 and self.reading and self.reading.groups_from else ()

    @property
    def survival_pairs(self) -> tuple[SurvivalPair, ...]:
        known = self.reading or self.questions.get("outcome")
        return known.survival_pairs if known else ()

    @property
    def choices(self) -> dict[str, Any]:
        """The options and the steps of preparation that the user has changed, by name."""
        first = vars(self.first_options) | self.proposal | vars(self.first_preparation)
        now = vars(self.source.options) | vars(self.source.preparation)
        return {name: value for name, value in now.items() if value != first[name]}

    @property
    def first_options(self) -> ReadOptions:
        worksheets: dict[str, Any] = self.dropped.arrival.options
        return self.source.with_options(ReadOptions(**worksheets)).options  # an example may bring its design

    @property
    def first_preparation(self) -> Preparation:
        if self.source.kind == "files":
            return Preparation().automatic()
        return Preparation(transform=AUTO) if self.source.example == _EXAMPLE_OF_COUNTS else Preparation()

    def change_options(self, **changes: Any) -> None:
        options = self.source.options
        if "event" in changes:
            changes.setdefault("outcome", self.outcome)  # an example's own outcome would bring its event back
        outdated = tuple(name for changed in changes for name in _OUTDATES.get(changed, ()))
        if "outcome" in changes or "design" in changes:
            taken = (changes.get("outcome"), changes.get("event"), *changes.get("design", ()))
            for name in ("covariates", "extra_features"):
                changes[name] = tuple(other for other in getattr(options, name) if other not in taken)
        self.questions = {name: asked for name, asked in self.questions.items() if name not in outdated}
        self.source = self.source.with_options(replace(options, **defaults(outdated) | changes))

    def choose_control(self, variable: str, level: str) -> None:
        """The comparisons are then proposed afresh."""
        controls = tuple((dict(self.source.controls) | {variable: level}).items())
        self.source = replace(self.source, controls=controls, comparisons=(), tested=None)

    @property
    def unasked(self) -> Source:
        """The files and how they are read, with no question put to them."""
        source = without_sets(self.source)
        options = replace(source.options, **defaults(_OF_THE_QUESTION))
        return Source("files", source.matrix, source.samples, options=options) if source.matrix else source

    def propose(self) -> None:
        """Take up what the files suggest, once for each reading of them, and never over a choice of the user's."""
        if self.source.matrix is None or self.proposed_for == self.unasked:
            return
        options = self.source.options
        if all(getattr(options, name) == value for name, value in self.proposal.items()):
            options = replace(options, **defaults(tuple(self.proposal)))
        proposal: dict[str, Any] = {}
        if not (options.outcome or options.event or options.design):
            with suppress(InputError):  # Loading will say why.
                files, cache = self.files, workspace().read_cache
                proposed, sheet = proposed_design(files["matrix"], files.get("samples"), options, cache)
                proposal, self.proposed_from = _as_options(proposed, sheet, options), tuple(sheet.columns)
        self.source = self.source.with_options(replace(options, **proposal))
        self.proposal, self.proposed_for = proposal, self.unasked

    def choose_survival(self, pair: SurvivalPair) -> None:
        self.change_options(outcome=pair.time, event=pair.event)

    def change_preparation(self, **changes: Any) -> None:
        if changes.get("transform", "log2") != "log2":
            changes["log_floor"] = None
        self.source = replace(self.source, preparation=replace(self.source.preparation, **changes))

    def choose_sets(self, choice: str) -> None:
        """A library, or `OWN` for the user's file or the example's."""
        self.source = self.source.with_library(None if choice == OWN else choice)
        if choice == OWN and "sets" in self.files:
            self.source = replace(self.source, sets=FileRef.of(self.files["sets"]))

    def start_again(self) -> None:
        self.source = replace(self.source.with_options(self.first_options), preparation=self.first_preparation)
        self.reading, self.questions, self.tried, self.corrected_matrices = None, {}, None, ()
        self.proposal, self.proposed_for, self.proposed_from = {}, None, ()
        self.restarts += 1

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
            forgotten, self.reading = (*forgotten, *SHEET_OPTIONS), None
            self.change_preparation(keep_samples=(), relabel=(), add_up=())
        self.questions = {name: asked for name, asked in self.questions.items() if name not in forgotten}
        changes: dict[str, Any] = defaults(forgotten) | dropped.arrival.options
        self.source = self.source.with_options(replace(self.source.options, **changes))


def _as_options(proposed: ProposedDesign, sheet: pd.DataFrame, options: ReadOptions) -> dict[str, Any]:
    """Two groups need no design: they are an outcome, with the control as its reference."""
    design, covariates = proposed
    if not design:
        return {}
    proposal: dict[str, Any] = {"covariates": covariates} if covariates and not options.covariates else {}
    sizes = sheet[design[0]].value_counts().drop("", errors="ignore")
    if len(design) > 1 or len(sizes) > 2 or sizes.min() < SMALLEST_CLASS:
        return proposal | {"design": design}
    levels = list(sizes.index)
    return proposal | {"outcome": design[0], "reference": None if level_amounts(levels) else find_control(levels)}


@dataclass
class Drafts:
    """A draft for each kind of source, so that a look at an example costs nothing that was set up."""

    by_kind: dict[str, Draft]
    kind: str = "example"
    known: Loaded | None = None  # the data that this page last saw
    drops: int = 0
    waiting: tuple[InputFile, ...] = ()  # dropped, and not yet sorted
    refusal: str | None = None  # why the last drop changed nothing
    newest: frozenset[str] = frozenset()  # the items that the last drop added, by name
    #: The choices that the last change of files ended, and those that passed from a file to its replacement.
    discarded: dict[str, Any] = field(default_factory=dict)
    carried: dict[str, Any] = field(default_factory=dict)

    def __copy__(self) -> "Drafts":
        return replace(self, by_kind={kind: copy(draft) for kind, draft in self.by_kind.items()})

    @property
    def current(self) -> Draft:
        return self.by_kind[self.kind]


def drafts() -> Drafts:
    """This tab's drafts, following any data that another page has loaded."""
    space = workspace()
    if "data_drafts" not in space.results:
        files = Source("files", preparation=Preparation().automatic())
        sources = [Source("example"), files, Source("simulation", scenario=Scenario.paper_model(1))]
        space.results["data_drafts"] = Drafts({source.kind: Draft(source) for source in sources})
    state: Drafts = space.results["data_drafts"]
    if state.known is not space.loaded:
        if not space.files_wait:  # They must not be lost to a change of library.
            state.kind = space.loaded.source.kind
            state.by_kind[state.kind] = _following(space, state.current)
        state.known = space.loaded
    return state


def _following(space: Workspace, earlier: Draft) -> Draft:
    """Another page may only have changed the library or the covariates: the files then stay as they were sorted."""
    source, reading = space.loaded.source, space.loaded.dataset.reading
    if all(earlier.files.get(role) == file for role, file in space.files.items()) and (
        earlier.files.keys() - space.files.keys() <= {"sets"}
    ):
        questions = earlier.questions if source.kind == "files" else {}
        draft = Draft(source, earlier.dropped, reading, questions, proposal=earlier.proposal)
    else:
        draft = Draft(source, Dropped.of(space.files, source.options), reading)
    draft.proposed_for = draft.unasked
    return draft


def load_draft(state: Drafts) -> bool:
    """Load the current draft unless that was done, or has failed. Returns whether its data is the loaded data."""
    draft, loaded = state.current, workspace().loaded
    draft.propose()
    lacks_matrix = draft.source.kind == "files" and draft.source.matrix is None
    if lacks_matrix or draft.source == loaded.source:
        draft.error = draft.sets_error = draft.tried = None
        draft.reading = None if lacks_matrix else loaded.dataset.reading
    elif draft.tried != draft.source or not (draft.error or _is_loaded(draft)):
        with st.spinner("Reading the data…", show_time=True):
            try_to_load(state, draft)
        if draft.error is not None and draft.reading is not None:  # the control may be far below the message
            st.toast("That choice could not be used: see the top of the page.", icon=":material/error:")
    workspace().files_wait = bool(draft.dropped.uploads) and not _has_loaded_files(draft)
    return _is_loaded(draft)


def _has_loaded_files(draft: Draft) -> bool:
    loaded = workspace().loaded.source
    return loaded.kind == "files" and (draft.source.matrix, draft.source.samples) == (loaded.matrix, loaded.samples)


def _is_loaded(draft: Draft) -> bool:
    return without_sets(draft.source) == without_sets(workspace().loaded.source)


def without_sets(source: Source) -> Source:
    return replace(source, sets=None, library=None, options=replace(source.options, **defaults(SETS_OPTIONS)))


def try_to_load(state: Drafts, draft: Draft) -> None:
    """Gene sets that don't fit needn't hold up a new matrix: its IDs are then on show, and can be changed."""
    source, loaded, error, sets_error = draft.source, None, None, None
    if not _is_loaded(draft):
        loaded, error = _attempt(without_sets(source), draft)
    if error is None and (loaded is None or source != without_sets(source)):
        with_sets, sets_error = _attempt(source, draft)
        loaded = with_sets or loaded
        source = with_sets.source if with_sets else source
    elif loaded is not None:
        source = loaded.source  # an example may bring a library
    if loaded is not None:
        source = with_questions_of(source, loaded.source)
    draft.source, draft.tried, draft.error, draft.sets_error = source, source, error, sets_error
    if isinstance(asked := error or sets_error, ChoiceNeeded):
        draft.questions[asked.option] = asked
    if loaded is not None:
        space = workspace()
        state.by_kind[space.loaded.source.kind].last_used = (space.loaded.source, space.settings)
        # The user's own sets go along while a library is in use, for other pages to offer.
        files = {role: file for role, file in draft.files.items() if role != "sets" or sets_error is None}
        settings = with_patients(_carried_over(draft, loaded), source.options, loaded.dataset.reading)
        if draft.cluster_column in source.options.not_features:
            settings, draft.cluster_column = with_clusters(settings, draft.cluster_column), None
        space.use(loaded, files, settings)
        state.known = loaded
    if error is None:
        draft.reading = workspace().loaded.dataset.reading


def _attempt(source: Source, draft: Draft) -> tuple[Loaded | None, InputError | None]:
    try:
        return load_asking(source, draft.files), None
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
    return with_clusters(settings, patients)


def with_clusters(settings: Settings, column: str | None) -> Settings:
    return replace(settings, cluster_column=column, big_block=None, small_block=None, time_column=None)


def _carried_over(draft: Draft, loaded: Loaded) -> Settings:
    """Another preparation of the same matrix keeps the test's settings; another simulation keeps its tuning."""
    if draft.last_used is None:
        return loaded.suggested
    source, settings = draft.last_used
    is_same_matrix = source.matrix in (loaded.source.matrix, *draft.corrected_matrices)
    if not is_same_matrix or source.example != loaded.source.example:
        return loaded.suggested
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
