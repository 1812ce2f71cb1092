"""From files to a dataset, one way: bytes → cells → layout → roles → dataset. Each stage has only its own options."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from grip_core.data.counts import are_surely_counts
from grip_core.data.dataset import Dataset, PreparedData, Reading
from grip_core.data.design import Cells, choose_cells
from grip_core.data.files.matrix import MatrixLike, is_in_memory, read_matrix, read_object, sheet_files
from grip_core.data.layout.finding import LayoutOptions, find_layout
from grip_core.data.layout.result import Layout, describe, few_ids_match
from grip_core.data.log import Log
from grip_core.data.preparation import WorkingMatrix, prepare, settled
from grip_core.data.quality import check_samples
from grip_core.data.remedies import find_replicates, merged_values, merged_variables, relabelled
from grip_core.data.samples.follow_up import survival_pairs
from grip_core.data.samples.outcome import ChosenOutcome, FinalOutcome, OutcomeOptions, choose_outcome, final_outcome
from grip_core.data.samples.proposing import ProposedDesign, name_parts, propose_design
from grip_core.data.samples.roles import Roles, assign_roles
from grip_core.data.samples.selection import Selection, apply_choices, point_out_patients
from grip_core.data.samples.sources import find_groups, sheet_variables
from grip_core.data.samples.variables import Variable, VariableOptions, expand, few_levels, holds_labels, note_spellings
from grip_core.data.sheets.joining import join_sheets
from grip_core.data.sheets.sheet import Sheet, frame_sheet, read_sheet
from grip_core.data.tables.grid import CellOptions
from grip_core.data.tables.input_file import FileLike, SavedAs, as_input_file
from grip_core.errors import InputError
from grip_core.experiment.features import NOUN
from grip_core.experiment.scale import find_scale
from grip_core.options.data import Preparation, ReadOptions
from grip_core.wording import counted, kind_of, listing, quoted

Result = TypeVar("Result")
SheetsLike: TypeAlias = FileLike | Sequence[FileLike] | pd.DataFrame

# What is made from each stage, and so is of no more use once that has changed.
_MADE_FROM_CELLS = ("layout", "roles", "dataset")
_LATER = {
    "matrix": _MADE_FROM_CELLS,
    "samples": _MADE_FROM_CELLS,
    "layout": ("roles", "dataset"),
    "roles": ("dataset",),
}


class ReadCache:
    """The last result of each stage of `load_dataset`, from parsing to the dataset. Give each user a separate one.

    It holds that dataset and one more copy of the matrix, at 8 bytes a value, for as long as it lives.

    Examples
    --------
    >>> from grip_core.data import Preparation, ReadOptions, example_files, load_dataset
    >>> cache, files, options = ReadCache(), example_files(), ReadOptions(outcome="fusion")
    >>> for count in (50, 500):
    ...     fewer = Preparation(most_variable=count)
    ...     load_dataset(files["matrix"], files["samples"], options=options, preparation=fewer, cache=cache).n_features
    50
    500
    """

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Hashable, Any, Log]] = {}

    def fetch(self, stage: str, key: Hashable, work: Callable[[Log], Result], log: Log) -> Result:
        """What `work` gave when last called for this stage with this key. What it said then is said again."""
        kept = self._kept.get(stage)
        if kept is None or kept[0] != key:
            for outdated in (stage, *_LATER.get(stage, ())):  # first, so as not to hold two matrices
                self._kept.pop(outdated, None)
            del kept
            said = Log()
            kept = self._kept[stage] = (key, work(said), said)
        log.extend(kept[2])
        return kept[1]


class _Read(NamedTuple):
    name: str
    layout: Layout
    roles: Roles
    tested: OutcomeOptions


@dataclass(frozen=True)
class _Unprepared:
    """All that the preparation needs. It holds no grid, so that the file's cells can be freed first."""

    name: str
    features: WorkingMatrix
    selection: Selection
    roles: Roles
    outcome: ChosenOutcome | Cells
    reading: Reading
    by_patient: bool


def load_dataset(
    matrix: MatrixLike,
    samples: SheetsLike | None = None,
    *,
    options: ReadOptions = ReadOptions(),
    preparation: Preparation = Preparation(),
    cache: ReadCache | None = None,
) -> Dataset:
    """Read a matrix and what is known of its samples, match them by ID, and prepare the features.

    Parameters
    ----------
    matrix : path, InputFile, DataFrame or AnnData
        The features, with samples in rows or in columns. A path may be a folder or an archive.
    samples : path, InputFile, a list of them, or DataFrame, optional
        A sample sheet or a CLS file, unless the outcome comes with the matrix. Several sheets are joined by ID.
    options : ReadOptions
        The outcome, the covariates, and answers to whatever the files leave open.
    preparation : Preparation
        What to do to the matrix.
    cache : ReadCache, optional
        Where to keep the parsed files, so that a call with another outcome or preparation is quick.

    Returns
    -------
    Dataset

    Raises
    ------
    ChoiceNeeded
        The files can be read in more than one way; it names the option that settles it.
    InputError
        The files can't be used.

    Examples
    --------
    >>> from grip_core.data import InputFile
    >>> matrix = InputFile("genes.csv", b"gene,a,b,c,d\\nTP53,5.1,6.2,5.5,7.0\\nMYC,8.0,7.1,8.3,7.7\\n")
    >>> sheet = InputFile("doses.csv", b"sample,dose\\nd,40\\nc,20\\nb,10\\na,5\\n")
    >>> load_dataset(matrix, sheet).outcome.to_dict()
    {'a': 5.0, 'b': 10.0, 'c': 20.0, 'd': 40.0}
    """
    data = _load(matrix, samples, options, preparation, cache, needs_outcome=not options.design)
    assert isinstance(data, Dataset)
    return data


def load_prepared(
    matrix: MatrixLike,
    samples: SheetsLike | None = None,
    *,
    options: ReadOptions = ReadOptions(),
    preparation: Preparation = Preparation(),
    cache: ReadCache | None = None,
) -> PreparedData:
    """As `load_dataset`, but no outcome is needed or looked for.

    Returns
    -------
    PreparedData
        It is a `Dataset` if the options name an outcome or a design.

    Examples
    --------
    >>> from grip_core.data import InputFile
    >>> load_prepared(InputFile("genes.csv", b"gene,a,b,c,d\\nTP53,5.1,6.2,5.5,7.0\\nMYC,8.0,7.1,8.3,7.7\\n"))
    PreparedData('genes.csv': 4 samples × 2 features)
    """
    return _load(matrix, samples, options, preparation, cache, needs_outcome=bool(options.outcome or options.event))


def _load(
    matrix: MatrixLike,
    samples: SheetsLike | None,
    options: ReadOptions,
    preparation: Preparation,
    cache: ReadCache | None,
    needs_outcome: bool,
) -> PreparedData:
    log = Log()
    read_with = partial(_read, matrix, samples, options, needs_outcome, log)
    finish = partial(_finish, preparation, options.reference, options.map_ids, log)
    try:
        if cache is None:  # nothing else may hold the file's grid, so that it is freed before the preparation
            return finish(_gather(read_with(ReadCache()), preparation, log))
        read = read_with(cache)
        key = read.roles, read.tested, preparation, options.map_ids
        return cache.fetch("dataset", key, lambda _: finish(_gather(read, preparation, log)), Log())
    except InputError as error:  # a class that is empty or too small may only have lost its IDs
        error.args = (" ".join([str(error), *(each for each in log.warnings if kind_of(each) is few_ids_match)]),)
        raise


def sample_groups(
    matrix: MatrixLike,
    samples: SheetsLike | None = None,
    *,
    options: ReadOptions = ReadOptions(),
    cache: ReadCache | None = None,
) -> dict[str, str]:
    """Each sample's group, as its name or a row of labels gives it, after the edits in `options.groups`.

    Parameters
    ----------
    matrix, samples, options, cache
        As for `load_dataset`. No outcome is needed.

    Returns
    -------
    dict of str to str
        Every sample of the matrix, with an empty label where nothing tells its group.

    Examples
    --------
    >>> from grip_core.data import InputFile
    >>> sample_groups(InputFile("counts.csv", b"gene,wt_1,wt_2,ko_1,ko_2\\nTP53,5,6,0,1\\nMYC,8,7,9,7\\n"))
    {'wt_1': 'wt', 'wt_2': 'wt', 'ko_1': 'ko', 'ko_2': 'ko'}
    """
    _, layout = _read_layout(matrix, samples, options, cache or ReadCache(), Log())
    own = _own(VariableOptions, options)
    groups = find_groups(layout, sheet_variables(layout, own, Log()), own)
    return dict(zip(layout.sample_ids, groups.variable.texts if groups else [""] * len(layout.samples), strict=True))


def proposed_design(
    matrix: MatrixLike, samples: SheetsLike | None, options: ReadOptions, cache: ReadCache
) -> tuple[ProposedDesign, pd.DataFrame]:
    """What the sheet or the samples' names suggest, and the variables as text. A survival study gets no design."""
    roles = _read(matrix, samples, options, False, Log(), cache).roles
    texts = {name: variable.texts for name, variable in roles.variables.items() if variable.problem is None}
    if roles.groups_from and len(texts) == 1:
        texts = name_parts(next(iter(texts.values())).tolist()) or texts  # type: ignore[assignment]
    sheet = pd.DataFrame(texts, dtype=object)
    return ProposedDesign() if survival_pairs(roles.variables) else propose_design(sheet), sheet


def _own(stage: type[Any], options: ReadOptions, prefix: str = "") -> Any:
    """A stage's options: the fields of `ReadOptions` that its class names, after the prefix of their file."""
    names = [field.name for field in fields(stage)]
    return stage(**{name: prefix if name == "prefix" else getattr(options, prefix + name) for name in names})


def _read(
    matrix: MatrixLike,
    samples: SheetsLike | None,
    options: ReadOptions,
    needs_outcome: bool,
    log: Log,
    cache: ReadCache,
) -> _Read:
    name, layout = _read_layout(matrix, samples, options, cache, log)
    own = _own(VariableOptions, options)
    roles = cache.fetch("roles", (layout, own, needs_outcome), partial(assign_roles, layout, own, needs_outcome), log)
    tested = replace(_own(OutcomeOptions, options), outcome=roles.options.outcome, event=roles.options.event)
    return _Read(name, layout, roles, tested)


def _read_layout(
    matrix: MatrixLike, samples: SheetsLike | None, options: ReadOptions, cache: ReadCache, log: Log
) -> tuple[str, Layout]:
    """The sample sheet is the one given, or else any that came with the matrix."""
    file, saved = None if is_in_memory(matrix) else as_input_file(matrix), _own(CellOptions, options)
    sheet_saved = _own(SavedAs, options, "samples_")
    read_sheets = partial(
        _read_sheets, sheet_saved, options.outcome or options.event or next(iter(options.design), None), cache, log
    )
    sheet = None if samples is None else read_sheets(samples)  # first, since it is quick
    if file is None:  # its owner may have changed the object since
        opened = read_object(matrix, saved, log)
    else:
        opened = cache.fetch("matrix", (file, saved), partial(read_matrix, file, saved), log)
    sheet, own = read_sheets(opened.sheets) if sheet is None else sheet, _own(LayoutOptions, options)

    def lay_out(said: Log) -> Layout:
        describe(layout := find_layout(opened.grid, sheet, own), said)
        return layout

    return (file or opened.grid).name, cache.fetch("layout", (opened, sheet, own), lay_out, log)


def _read_sheets(saved: SavedAs, outcome: str | None, cache: ReadCache, log: Log, samples: SheetsLike) -> Sheet | None:
    if isinstance(samples, pd.DataFrame):
        return frame_sheet(samples)
    listed = samples if isinstance(samples, Sequence) and not isinstance(samples, str) else [samples]
    files = tuple(map(as_input_file, listed))

    def read(said: Log) -> Sheet:
        return join_sheets(
            [read_sheet(part, saved, outcome, said) for file in files for part in sheet_files(file)], said
        )

    return cache.fetch("samples", (files, saved, outcome), read, log) if files else None


def _gather(read: _Read, preparation: Preparation, log: Log) -> _Unprepared:
    """Choose the samples, and copy their values out of the grid."""
    name, layout, roles, tested = read
    grid, match, selection = layout.grid, layout.match, Selection(layout.sample_ids, log)
    log.notes.insert(
        0,
        f"Read {quoted(name)} ({grid.declared.format}): {counted(len(layout.samples), 'sample')} in "
        f"{layout.samples_in}, and {counted(len(roles.features), 'feature')}.",
    )
    if match is not None:
        selection.leave_out(np.array([s not in match.rows for s in layout.sample_ids]), "not in the sample sheet")
    ids, named = layout.sample_ids, roles.options
    variables = relabelled(roles.variables, preparation.relabel, ids, log)
    apply_choices(selection, variables, preparation, ids)
    if replicates := find_replicates(preparation.add_up, variables, selection, ids):
        in_use = (named.outcome, named.event, *named.design, *named.covariates, *named.extra_features)
        variables = merged_variables(variables, replicates, in_use, ids)
        selection.merge(replicates)
    roles = replace(roles, variables=variables)
    outcome = _choose_usable_samples(selection, roles, tested, log)
    replicates = [rows for rows in replicates if rows[0] in selection.positions]
    positions = np.array(sorted({*selection.positions.tolist(), *(row for rows in replicates for row in rows)}))
    values = layout.numbers(roles.features, positions)
    scale = find_scale(values)
    surely_counts = scale == "counts" and are_surely_counts(values)
    if replicates:
        are_counts = surely_counts or preparation.transform in ("counts", "log-cpm")
        values = merged_values(values, positions, replicates, are_counts, ids, log)
    features = WorkingMatrix(values, list(roles.feature_names), log)
    choice = outcome if isinstance(outcome, ChosenOutcome) else None
    if choice:  # Among many genes, some match a small cell by chance.
        _warn_of_outcome_copies(features, choice.as_numbers(selection.positions), log)
    by_header, censored_time = grid.declared.header_choices, choice.censored_time if choice else None
    reading = Reading(
        format=grid.declared.format,
        samples_in=layout.samples_in,
        id_column=next((title for title in by_header if title not in grid.declared.header_details), layout.id_title),
        id_choices=by_header or tuple(map(grid.title, grid.label_columns)),
        samples_id_column=None if match is None else match.column,
        variables=tuple(roles.variables),
        outcome=choice.variable.name if choice else "",
        classes=choice.all_classes if choice else (),
        compared=(),
        sample_ids=tuple(layout.sample_ids),
        n_features=len(roles.features),
        scale=scale,
        surely_counts=surely_counts,
        left_out=log.left_out,
        levels=few_levels(roles.variables),
        event=tested.event,
        event_values=censored_time.events if censored_time else (),
        censored_values=censored_time.censored if censored_time else (),
        survival_pairs=choice.pairs if choice else (),
        value_column=layout.quantity,
        value_choices=layout.quantities,
        zeros="missing" if layout.zero_is_missing else "measured",
        groups_from=roles.groups_from,
    )
    return _Unprepared(name, features, selection, roles, outcome, reading, match is not None and match.by_patient)


def _choose_usable_samples(
    selection: Selection, roles: Roles, tested: OutcomeOptions, log: Log
) -> ChosenOutcome | Cells:
    """Keep the samples that have the outcome or the design's values, and all covariates."""
    variables, adjusting = roles.variables, (*roles.options.covariates, *roles.options.extra_features)
    note_spellings(variables, (tested.outcome, tested.event, *roles.options.design, *adjusting), log)
    outcome: ChosenOutcome | Cells
    if tested.outcome is None:
        outcome = choose_cells(selection, variables, roles.options.design, log)
    else:
        outcome = choose_outcome(selection, variables, tested, log)
    for name in adjusting:
        variable = variables[name].take(selection.positions)
        variable.check(selection.ids, log)
        _refuse_if_a_class_lacks(variable, outcome, selection.positions)
        selection.leave_out(variable.is_missing, f"with no value of {quoted(name)}")
    for name in roles.options.not_features:  # such as the clusters, or the time order
        if name in variables and variables[name].disputes:
            variables[name].check_readable(selection.ids)
    return outcome


def _refuse_if_a_class_lacks(covariate: Variable, outcome: ChosenOutcome | Cells, rows: np.ndarray) -> None:
    """Leaving out the samples that lack it would leave nothing to compare."""
    if not covariate.is_missing.any():
        return
    remedy = f"Fill it in, or don't adjust for {quoted(covariate.name)}."
    if covariate.is_missing.all():
        raise InputError(f"No sample has a value of {quoted(covariate.name)}. {remedy}")
    of_outcome = (outcome.variable,) if isinstance(outcome, ChosenOutcome) and outcome.classes else ()
    for variable in outcome.variables if isinstance(outcome, Cells) else of_outcome:
        texts = variable.texts[rows]
        left = set(texts[~covariate.is_missing])
        if len(left) < 2 and (lost := sorted(set(texts) - left)):
            raise InputError(
                f"No sample whose {quoted(variable.name)} is {quoted(lost[0])} has a value of "
                f"{quoted(covariate.name)}, so nothing would be left to compare. {remedy}"
            )


def _finish(
    preparation: Preparation, reference: str | None, map_ids: bool, log: Log, read: _Unprepared
) -> PreparedData:
    preparation = settled(preparation, read.features.values, read.reading.scale, read.reading.surely_counts)
    normalisation = prepare(read.features, read.selection, preparation, read.reading.scale, read.outcome.as_numbers)
    variables = {name: variable.take(read.selection.positions) for name, variable in read.roles.variables.items()}
    index, named = pd.Index(read.selection.ids, name="sample"), read.roles.options
    coded = _coded(read, reference, log)
    patient_column = point_out_patients(read.selection.ids, variables, named, read.by_patient, log)
    adjusting = (name for name in (*named.covariates, *named.extra_features) if name not in named.numeric)
    labels = tuple(name for name in adjusting if holds_labels(variables[name]))
    covariates = _expand_all(named.covariates, variables, labels, log)
    extra = _expand_all(named.extra_features, variables, labels, log)
    if covariates:
        log.steps.append(f"adjusted for {listing(covariates, 10)}")
        log.for_methods[log.steps[-1]] = ""  # The models do that, and the values stay as they are.
    kind: Callable[..., PreparedData] = PreparedData
    if coded is not None:
        kind = partial(Dataset, outcome=coded.outcome, outcome_coding=coded.phrase)
    compared = coded.compared if coded else ()
    data = kind(
        name=read.name,
        features=_feature_frame(read.features, extra, index, log),
        sample_table=pd.DataFrame({name: variable.as_column() for name, variable in variables.items()}, index=index),
        covariates=pd.concat(covariates.values(), axis=1).set_axis(index) if covariates else None,
        steps=tuple(f"{clause[0].upper()}{clause[1:]}." for clause in log.steps),
        step_clauses=tuple(filter(None, (log.for_methods.get(clause, clause) for clause in log.steps))),
        notes=tuple(dict.fromkeys(log.notes)),
        warnings=tuple(dict.fromkeys(log.warnings)),
        reading=replace(read.reading, compared=compared, patient_column=patient_column, numbered_labels=labels),
        indicators={name: tuple(frame.columns) for name, frame in extra.items()},
        dropped=log.dropped,
        annotations=read.roles.annotations,
        map_ids=map_ids,
        normalisation=normalisation,
        design=named.design,
        preparation=preparation,
        filled=read.features.filled_table(index),
        covariate_names=tuple(covariates),
        labels={
            name: pd.Categorical(np.where(variable.is_missing, np.array(None), variable.texts), variable.levels)
            for name, variable in variables.items()
            if name in named.design or not variable.is_numeric or (name not in named.numeric and holds_labels(variable))
        },
    )
    if not data.genes.are_genes:
        data.features.attrs[NOUN] = "feature"
    check = check_samples(data, read.features.depths, named.not_features)
    return replace(data, check=check, warnings=(*data.warnings, *check.warnings))


def _coded(read: _Unprepared, reference: str | None, log: Log) -> FinalOutcome | None:
    if isinstance(read.outcome, ChosenOutcome):
        return final_outcome(read.outcome, read.selection, reference, log)
    return read.outcome.coded(read.selection) if read.outcome.variables else None


def _warn_of_outcome_copies(features: WorkingMatrix, outcomes: Sequence[np.ndarray], log: Log) -> None:
    varying = [values for values in outcomes if len(values) >= 10 and np.ptp(values) > 0]
    if not varying:
        return
    centred = np.column_stack([(values - values.mean()) / values.std() for values in varying])
    correlations = features.each(lambda block: block @ centred / len(centred) / block.std(axis=1, keepdims=True))
    is_copy = np.any(np.abs(np.abs(correlations) - 1) < 1e-6, axis=1)
    if copies := [features.names[row] for row in np.flatnonzero(is_copy)]:
        log.warnings.append(
            f"The outcome is repeated exactly by {listing(copies)}; unless that is a real feature, set it aside."
        )


def _expand_all(
    names: tuple[str, ...], variables: Mapping[str, Variable], labels: tuple[str, ...], log: Log
) -> dict[str, pd.DataFrame]:
    expanded = {}
    for name in names:
        if name in labels:
            log.notes.append(
                f"The numbers in {quoted(name)} were taken for labels; if they are amounts, mark it as numeric."
            )
            expanded[name] = expand(replace(variables[name], is_categorical=True), log)
        elif len(variables[name].levels) > 1:
            expanded[name] = expand(variables[name], log)
        else:
            log.steps.append(f"left out {quoted(name)}, which is the same for every sample")
            log.dropped[name] = "it is the same for every sample"
    return expanded


def _feature_frame(
    features: WorkingMatrix, extra: Mapping[str, pd.DataFrame], index: pd.Index, log: Log
) -> pd.DataFrame:
    values, names = features.values, features.names
    if extra:
        added = pd.concat(extra.values(), axis=1)
        if clashes := set(added.columns) & set(names):
            raise InputError(f"{listing(sorted(clashes))} can't be added: the matrix has a feature of that name.")
        values, names = np.concatenate([values, added.to_numpy().T]), [*names, *added.columns]
        log.steps.append(f"added {listing(extra, 10)} to the features, untransformed")
    elif values.base is not None and values.size < values.base.size / 2:
        values = values.copy()  # let go of the features that were left out
    return pd.DataFrame(values.T, index=index, columns=names, copy=False)
