"""The flags that commands share, and the analysis that they describe."""

import shlex
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from grip_core.cli.console import say
from grip_core.cli.options.method import GroupOptions, MethodOptions
from grip_core.cli.options.source import SourceOptions, naming_flags
from grip_core.errors import InputError
from grip_core.wording import listing, quoted

if TYPE_CHECKING:
    from grip_core.analysis import Analysis, Loaded, Settings, Source
    from grip_core.data import PreparedData

__all__ = ["GroupOptions", "MethodOptions", "SourceOptions", "open_analysis", "open_samples"]


def open_analysis(data: SourceOptions, group: GroupOptions | None, method: MethodOptions) -> "tuple[Loaded, Analysis]":
    """Load the data, and say on standard error what was understood of it.

    Parameters
    ----------
    group : GroupOptions or None
        None for a command that takes many sets.

    Returns
    -------
    tuple of Loaded and Analysis
        The flags are laid over the settings file, or else over what suits the data.

    Examples
    --------
    >>> loaded, analysis = open_analysis(SourceOptions(example=True), GroupOptions(["ABL1"]), MethodOptions())
    >>> loaded.dataset.features.shape, analysis.settings.group
    ((79, 2000), ('ABL1',))
    """
    from grip_core.analysis import Analysis

    saved = data.saved()
    loaded = _load(data, saved.source if saved else None, method.sample_columns, group.names if group else ())
    if lost := group.file_warnings(loaded) if group else ():
        loaded = replace(loaded, dataset=replace(loaded.dataset, warnings=(*loaded.dataset.warnings, *lost)))
    _describe(loaded.dataset, loaded.notes)
    _say_what_is_compared(loaded)
    start = _starting_settings(loaded, saved)
    settings = group.applied_to(start, loaded) if group else start
    regrouped = (settings.group, settings.global_null) != (start.group, start.global_null)
    if regrouped and isinstance(start.beta0, tuple) and method.beta0 is None:
        raise InputError("The null value β₀ has a number for each feature of another group: give --beta0 as well.")
    settings = method.applied_to(settings)
    if method.suggest_blocks:
        if group is None:
            raise InputError("Blocks are suggested for one group: run grip test --suggest-blocks, and give its sizes.")
        settings = _with_suggested_blocks(loaded, settings)
    analysis = replace(saved or Analysis(), source=loaded.source, settings=settings)
    if group is None and method.draws is not None:
        analysis = replace(analysis, scan=replace(analysis.scan, draws=None))
    return loaded, analysis


def open_experiment(data: SourceOptions, clusters: str | None) -> "tuple[Loaded, Analysis]":
    """As `open_analysis`, for a command that takes a whole design. It prepares automatically."""
    from grip_core.analysis import Analysis
    from grip_core.data import EXAMPLES

    saved, data = data.saved(), data.automatic()
    source = saved.source if saved else None
    example = EXAMPLES.get(data.example_name or "")
    given = source.options if source else example.options if example else None
    if not data.design and not (given and given.design and not data.outcome):
        name = _only_design(data, source).replace('"', '""')
        data = data.but(design=[f'"{name}"'], outcome=None)  # in quotation marks, since it may hold a comma
    loaded = _load(data, source, [clusters] if clusters else (), ())
    _describe(loaded.whole_design or loaded.dataset, loaded.notes)
    analysis = replace(saved or Analysis(), source=loaded.source)
    if clusters:
        analysis = replace(analysis, settings=replace(analysis.settings, cluster_column=clusters))
    return loaded, analysis


def _only_design(data: SourceOptions, saved: "Source | None") -> str:
    """The outcome, if there is one; or else the only variable that puts the samples in groups."""
    from grip_core.analysis import load_samples
    from grip_core.data import Dataset

    files = data.read_files(saved)
    source = data.source(saved, files)
    if source.kind == "simulation":
        raise InputError("A simulation has no design to compare: give your own files, or an example.")
    if source.options.outcome:
        return source.options.outcome
    with naming_flags():
        prepared = load_samples(source, files)
    if isinstance(prepared, Dataset):
        return prepared.outcome_name
    sizes = prepared.variables.drop(columns=list(prepared.covariate_names)).nunique()
    if len(choices := sizes.index[(sizes > 1) & (sizes < prepared.n_samples)]) == 1:
        return str(choices[0])
    if choices.empty:
        raise InputError("Nothing puts the samples in groups: give a sample sheet with --samples, and --design.")
    raise InputError(f"Name the variables that make the groups with --design, from {listing(choices, 8)}.")


def open_samples(data: SourceOptions, set_aside: Sequence[str] = ()) -> "tuple[PreparedData, Analysis]":
    """As `open_analysis`, for a command that needs no outcome and no gene sets. It prepares automatically.

    Examples
    --------
    >>> open_samples(SourceOptions(example=True))[0].n_samples
    79
    """
    from grip_core.analysis import Analysis, load_samples

    saved, data = data.saved(), data.automatic()
    files = data.read_files(saved.source if saved else None)
    source = data.source(saved.source if saved else None, files)
    source = replace(source, options=replace(source.options, not_features=(*source.options.not_features, *set_aside)))
    with naming_flags():
        prepared = load_samples(source, files)
    of_samples = prepared.check.warnings if prepared.check else ()  # They are the command's result.
    _describe(replace(prepared, warnings=tuple(one for one in prepared.warnings if one not in of_samples)), ())
    return prepared, replace(saved or Analysis(), source=source.as_prepared(prepared))


def _load(data: SourceOptions, saved: "Source | None", set_aside: Iterable[str], group: Sequence[str]) -> "Loaded":
    from grip_core.analysis import load
    from grip_core.data import ReadCache

    files = data.read_files(saved)
    source = data.source(saved, files)
    if source.kind == "simulation":
        with naming_flags():
            return data.with_comparisons(load(source, files))
    options = replace(source.options, not_features=(*source.options.not_features, *set_aside))
    cache = ReadCache() if group else None  # it holds a copy of the matrix
    with naming_flags():
        loaded = load(replace(source, options=options), files, cache)
        # A member of the group may be a column of the sample sheet.
        if extra := loaded.dataset.variables_among(name for name in group if name not in options.not_features):
            options = replace(options, extra_features=(*options.extra_features, *extra))
            loaded = load(replace(source, options=options), files, cache)
    return data.with_comparisons(replace(loaded, source=loaded.source.as_prepared(loaded.dataset)))


def _starting_settings(loaded: "Loaded", saved: "Analysis | None") -> "Settings":
    if saved is None:
        return loaded.suggested
    settings = saved.settings
    if loaded.source.scenario != saved.source.scenario:
        raise InputError("A settings file's scenario can't be changed, since its group and β₀ belong to it.")
    if loaded.source != saved.source and settings.set_name in loaded.sets:
        return replace(settings, group=loaded.members(str(settings.set_name)))
    return settings


def _with_suggested_blocks(loaded: "Loaded", settings: "Settings") -> "Settings":
    from grip_core.analysis import compute_scores, test_options
    from grip_core.inference import suggest_blocks

    time = test_options(loaded.dataset, replace(settings, big_block=None, small_block=None))["bootstrap"].time
    blocks = suggest_blocks(compute_scores(loaded.dataset, settings), time)
    say(f"Note: Using --big-block {blocks.big_block} --small-block {blocks.small_block}, as suggested.", err=True)
    return replace(settings, big_block=blocks.big_block, small_block=blocks.small_block)


def _say_what_is_compared(loaded: "Loaded") -> None:
    """If that may not be what was meant."""
    from grip_core.experiment.levels import find_control
    from grip_core.experiment.proposals import propose_comparisons

    source, dataset = loaded.source, loaded.dataset
    if dataset.design and dataset.comparison is None:
        labels = source.comparisons or propose_comparisons(dataset.model_design(dict(source.controls))).proposed
        raise InputError(f"This command tests one comparison: choose it with --comparison, from {listing(labels, 12)}.")
    if dataset.outcome_kind == "two classes" and not dataset.design and source.options.reference is None:
        reference, other = dataset.outcome_classes
        if find_control(dataset.outcome_classes) == other:
            say(
                f"Note: {quoted(reference)} is the reference, although {quoted(other)} looks like the control. To turn "
                f"the effects round, give --reference {shlex.quote(other)}.",
                err=True,
            )


def _describe(dataset: "PreparedData", set_notes: Sequence[str]) -> None:
    from grip_core.data import Dataset
    from grip_core.experiment.scale import RawCountsWarning

    warnings.filterwarnings("ignore", category=RawCountsWarning)  # The dataset's own warning says it.
    say(f"Data: {dataset.name}, {dataset.n_samples:,} samples × {dataset.n_features:,} features", err=True)
    if isinstance(dataset, Dataset):
        say(
            f"{'Design' if dataset.design and not dataset.comparison else 'Outcome'}: {dataset.outcome_coding}",
            err=True,
        )
    for label, sentences in (
        ("Note", (*dataset.notes, *set_notes)),
        ("Prepared", dataset.steps),
        ("Warning", dataset.warnings),
    ):
        for sentence in sentences:
            say(f"{label}: {sentence}", err=True)
