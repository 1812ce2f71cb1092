"""Decide which series of the matrix are features, and which variables are the outcome and the covariates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grip_core.data import vocabulary
from grip_core.data.formats.plain import PLINK_RAW
from grip_core.data.genes.matching import IS_COVARIATE, IS_OUTCOME
from grip_core.data.layout.groups import rows_above
from grip_core.data.layout.result import Layout
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.samples.follow_up import follow_up_among, survival_pairs
from grip_core.data.samples.outcome import holds_ids
from grip_core.data.samples.proposing import name_parts
from grip_core.data.samples.sources import (
    Groups,
    describe_groups,
    find_groups,
    format_variables,
    sheet_variables,
    variables_from_ids,
)
from grip_core.data.samples.variables import Variable, VariableOptions, find_name
from grip_core.data.vocabulary import NO_NAME
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted

_MOST_ANNOTATIONS = 500
_MOST_CHOICES = 5000

_MOST_NAMED_VARIABLES = 25


@dataclass(frozen=True, eq=False)
class Roles:
    """`options` is the user's, with each name in the files' spelling and the outcome filled in."""

    options: VariableOptions
    variables: dict[str, Variable]  # a value for each sample of the matrix
    features: np.ndarray  # positions among the layout's series
    feature_names: list[str]
    annotations: Mapping[str, Mapping[str, str]]
    groups_from: str | None


def assign_roles(layout: Layout, options: VariableOptions, needs_outcome: bool, log: Log) -> Roles:
    from_sheet, match = sheet_variables(layout, options, log), layout.match
    above = {name: Variable.read(name, labels, options) for name, labels in rows_above(layout).items()}
    described = above | format_variables(layout, options) | from_sheet
    is_variable = layout.is_annotation | _looks_like_variable(layout)
    offered = find_groups(layout, from_sheet, options)
    parts = {name: part for name, part in _asked_parts(offered, options).items() if name not in described}
    groups = offered if parts else _wanted_groups(layout, offered, described, is_variable, options)
    described |= parts
    if groups is not None:
        described[groups.variable.name] = groups.variable
        if needs_outcome:
            options = replace(options, outcome=options.outcome or groups.variable.name)
        describe_groups(groups, layout.sample_ids, log)
    if needs_outcome and options.outcome is None:
        options = replace(options, outcome=_only_outcome(layout, from_sheet, described, is_variable, offered, options))
    from_ids = variables_from_ids(layout.sample_ids, match)
    described |= {name: from_ids[name] for name in from_ids if name not in described and name not in layout.names}
    id_titles = [(layout.samples_in == "rows" and layout.id_title) or "", match.column if match else ""]
    options = _respell(options, layout, described, is_variable, id_titles, log)
    with_roles = {options.outcome, options.event, *options.design, *options.covariates, *options.not_features}
    is_requested = np.array([name in with_roles or name in options.categorical for name in layout.names])
    # A categorical feature of the matrix stays a feature, as indicators.
    roleless = {*options.categorical} - with_roles
    recoded = [name for name, known in zip(layout.names, is_variable, strict=True) if name in roleless and not known]
    options = replace(options, extra_features=(*options.extra_features, *recoded))
    variables = _from_matrix(layout, is_variable, is_requested, options, log) | described
    for name in {*options.categorical} & variables.keys():
        variables[name] = replace(variables[name], is_categorical=True)
    log.dropped |= dict.fromkeys(options.covariates, IS_COVARIATE)
    log.dropped |= dict.fromkeys(filter(None, [options.outcome, options.event, *options.design]), IS_OUTCOME)
    features = _without_totals(layout, np.flatnonzero(~is_variable & ~is_requested), options.extra_features, log)
    names = _feature_names([layout.names[series] for series in features], log)
    extra = tuple(name for name in options.extra_features if name not in names)
    annotations = layout.annotations(features, names)
    return Roles(
        replace(options, extra_features=extra), variables, features, names, annotations, groups and groups.source
    )


def _asked_parts(groups: Groups | None, options: VariableOptions) -> dict[str, Variable]:
    """The variables in groups such as wt_IR, if a design asks for one of them."""
    if groups is None or not options.design:
        return {}
    parts = name_parts(groups.variable.texts.tolist())
    if not parts.keys() & set(options.design):
        return {}
    return {name: replace(Variable.of(name, labels), is_categorical=True) for name, labels in parts.items()}


def _wanted_groups(
    layout: Layout,
    groups: Groups | None,
    described: dict[str, Variable],
    is_variable: np.ndarray,
    options: VariableOptions,
) -> Groups | None:
    """Groups that were only guessed never replace a variable, and are the outcome only where nothing else could be."""
    if groups is None or groups.source == "edited":
        return groups
    name = groups.variable.name
    is_asked_for = name.casefold() in map(str.casefold, (options.outcome or "", *options.design, *options.covariates))
    is_open = options.outcome is None and options.event is None and not options.design
    if groups.source == "row":
        return groups if is_open or (is_asked_for and name not in layout.names) else None
    if find_name(name, [*described, *layout.names]):
        return None
    is_alone = layout.samples_in == "columns" and not described and not is_variable.any()
    return groups if is_asked_for or (is_open and is_alone) else None


def _candidates(layout: Layout, described: dict[str, Variable], is_variable: np.ndarray) -> list[str]:
    names = [*described, *(layout.names[series] for series in np.flatnonzero(is_variable))]
    if layout.samples_in == "rows" and not described:
        names += layout.names[:_MOST_CHOICES]
    return list(dict.fromkeys(filter(None, names)))


def _only_outcome(
    layout: Layout,
    from_sheet: dict[str, Variable],
    described: dict[str, Variable],
    is_variable: np.ndarray,
    groups: Groups | None,
    options: VariableOptions,
) -> str:
    inside = np.flatnonzero(is_variable)[:_MOST_ANNOTATIONS].tolist()
    known = {layout.names[j]: _series(layout, j, options) for j in inside} | described
    pairs = survival_pairs(known)
    if options.event is not None:
        if len(times := [time for time, event in pairs if event.casefold() == options.event.casefold()]) == 1:
            return times[0]
        choices = times or _candidates(layout, described, is_variable)
        message = f"Choose the time that goes with {quoted(options.event)} as the outcome, from {listing(choices, 8)}."
        raise ChoiceNeeded(message, "outcome", choices, pairs)
    if len(from_sheet) == 1:
        return next(iter(from_sheet))
    if layout.grid.declared.format == PLINK_RAW and not from_sheet:
        return "PHENOTYPE"
    hopeless = {name for name, variable in known.items() if len(variable.levels) < 2 or holds_ids(variable)}
    choices = sorted(_candidates(layout, described, is_variable), key=hopeless.__contains__)
    choices = list(dict.fromkeys([groups.variable.name, *choices])) if groups else choices
    if not choices:
        raise ChoiceNeeded(
            f"{quoted(layout.grid.name)} has {counted(len(layout.samples), 'sample')} but no outcome: "
            "add a sample sheet or a CLS file, give each sample its group, "
            "or else choose the feature that is the outcome.",
            "outcome",
            dict.fromkeys(layout.names[:_MOST_CHOICES]),
        )
    more = "" if described else ", or add a sample sheet that holds it"
    if pairs:
        more += f"; for survival, {quoted(pairs[0].time)} is the outcome and {quoted(pairs[0].event)} the event"
    raise ChoiceNeeded(f"Choose the outcome from {listing(choices, 8)}{more}.", "outcome", choices, pairs)


def _respell(
    options: VariableOptions,
    layout: Layout,
    described: dict[str, Variable],
    is_variable: np.ndarray,
    id_titles: list[str],
    log: Log,
) -> VariableOptions:
    known = [*described, *layout.names]
    choices = _candidates(layout, described, is_variable)

    def find(name: str, option: str) -> str:
        found = find_name(name, known) or find_name(name, described)
        if found is None:
            has = f"there {'are' if choices[1:] else 'is'} {listing(choices, 8)}" if choices else "add a sample sheet"
            message = f"No column or row is called {quoted(name)}; {has}."
            if name and find_name(name, id_titles):
                message = f"{quoted(name)} holds the IDs, so it can't be an outcome or another variable; {has}."
            raise ChoiceNeeded(message, option, choices) if choices else InputError(message)
        if found != name:
            log.notes.append(f"Took {quoted(name)} to mean {quoted(found)}.")
        return found

    outcome = None if options.outcome is None else find(options.outcome, "outcome")
    event = None if options.event is None else find(options.event, "event")
    if event is not None and event == outcome:
        raise InputError(f"{quoted(event)} can't be both the time and the event: the outcome is the follow-up time.")
    covariates, extra, categorical, numeric = (
        tuple(find(name, option) for name in getattr(options, option))
        for option in ("covariates", "extra_features", "categorical", "numeric")
    )
    aside = tuple(name if name in layout.grid.header else find(name, "not_features") for name in options.not_features)
    design = tuple(dict.fromkeys(find(name, "design") for name in options.design))
    roles = Counter(filter(None, [outcome, event, *design, *{*covariates}, *{*extra}]))
    if twice := [name for name, count in roles.items() if count > 1]:
        tested = "the design" if design else "the outcome"
        raise InputError(f"{quoted(twice[0])} can be only one of {tested}, a covariate and a feature.")
    return replace(
        options,
        outcome=outcome,
        event=event,
        design=design,
        covariates=covariates,
        extra_features=extra,
        categorical=categorical,
        numeric=numeric,
        not_features=aside,
    )


def _series(layout: Layout, series: int, options: VariableOptions) -> Variable:
    options = replace(options, missing_codes=(*options.missing_codes, *layout.grid.declared.filler))
    name = layout.names[series] or f"row {series + 1}"
    return Variable.read(name, layout.text(series), options, layout.grid.declared.categories.get(name))


def _from_matrix(
    layout: Layout, is_variable: np.ndarray, is_requested: np.ndarray, options: VariableOptions, log: Log
) -> dict[str, Variable]:
    name = quoted(layout.grid.name)
    if is_variable.sum() > _MOST_ANNOTATIONS:
        first = int(np.flatnonzero(is_variable)[-1])
        raise InputError(
            f"{name} has {is_variable.sum():,} {'columns' if layout.samples_in == 'rows' else 'rows'} of text where "
            f"numbers are needed: {quoted(layout.names[first])} holds {listing(layout.text(first)[:3])}."
        )
    variables: dict[str, Variable] = {}
    for series in np.flatnonzero(is_variable | is_requested).tolist():
        variable = _series(layout, series, options)
        if variable.name in variables and not np.array_equal(variable.texts, variables[variable.name].texts):
            variable = replace(variable, problem=InputError(f"{name} has {quoted(variable.name)} more than once."))
        variables[variable.name] = variable
    if layout.grid.declared.format == PLINK_RAW:
        variables |= _plink_variables(variables, log)
    used = {options.outcome, options.event, *options.design, *options.covariates, *options.extra_features}
    if layout.grid.declared.samples_in is not None:
        used |= {layout.names[series] for series in np.flatnonzero(layout.is_annotation | ~is_variable)}
    if unused := [key for key in variables if key not in used]:
        log.notes.append(f"Not used as features, since they describe the samples: {listing(unused, 8)}.")
    return variables


def _plink_variables(variables: dict[str, Variable], log: Log) -> dict[str, Variable]:
    phenotype = Variable.of("PHENOTYPE", variables["PHENOTYPE"].texts, ["-9"])
    if set(phenotype.texts) <= {"", "0", "1", "2"}:
        coding = {"1": "control", "2": "case"}
        if "2" not in phenotype.texts:
            coding = {"0": "control", "1": "case"}
            log.notes.append("PHENOTYPE has no 2, so 0 was taken for a control and 1 for a case.")
        phenotype = Variable.of("PHENOTYPE", [coding.get(text, "") for text in phenotype.texts])
    return {"PHENOTYPE": phenotype, "SEX": Variable.of("SEX", variables["SEX"].texts, ["0", "-9"])}


def _looks_like_variable(layout: Layout) -> np.ndarray:
    """By its name, or because it only numbers the samples.

    Formats that declare their variables are believed, except about follow-up.
    """
    is_plain = layout.grid.declared.samples_in is None
    found = np.array([is_plain and vocabulary.describes_samples(name) for name in layout.names])
    if found.sum() > _MOST_NAMED_VARIABLES:  # time_1, time_2, ... are a family of features
        found[:] = False
    found |= np.array([name in layout.grid.declared.categories for name in layout.names])
    found[follow_up_among(layout.names, lambda series: len(set(layout.text(series)) - {""}) <= 2, is_plain)] = True
    if is_plain and layout.samples_in == "rows" and len(layout.samples) >= 10:
        is_ranked = _holds_ranks(layout)
        for series in [*range(len(found))[:5], *range(len(found))[-5:]]:
            values = layout.grid.values[layout.samples, layout.series[series]]
            found[series] |= np.all(np.diff(values if is_ranked else np.sort(values)) == 1)
    return found


def _holds_ranks(layout: Layout) -> bool:
    """Whether most features are the samples' ranks, with or without ties."""
    series, n = layout.series[~layout.is_annotation], len(layout.samples)
    values = layout.grid.values[np.ix_(layout.samples, series[:: len(series) // 100 + 1])]
    could_be_ranks = ~np.any((values % 0.5 > 0) | (values < 0) | (values > n), axis=0) & np.any(values > n / 2, axis=0)
    return bool(could_be_ranks.sum() > max(len(could_be_ranks) / 2, 2))


def _without_totals(layout: Layout, features: np.ndarray, wanted: tuple[str, ...], log: Log) -> np.ndarray:
    names = [layout.names[series] for series in features]
    is_total = np.array([vocabulary.counts_unassigned_reads(n) or vocabulary.names_summary(n) for n in names], bool)
    is_total[[position for position, name in enumerate(names) if name in wanted]] = False
    if totals := [name for name, total in zip(names, is_total, strict=True) if total]:
        log.notes.append(f"Not used as features, since they are totals or unassigned reads: {listing(totals)}.")
        log.dropped |= dict.fromkeys(totals, "it is a total, not a feature")
    if is_total.all():
        raise InputError(f"{quoted(layout.grid.name)} has no features besides the outcome and the covariates.")
    return features[~is_total]


def _feature_names(names: Sequence[str], log: Log) -> list[str]:
    """Placeholders and dates are numbered where they repeat: they are different genes, not to be merged."""
    if dates := [name for name in names if vocabulary.looks_like_date(name)]:
        log.warnings.append(
            f"{counted(len(dates), 'feature name')} may have been turned into dates by a spreadsheet "
            f"({listing(dates, 3)}); they are kept, but no gene set will find them."
        )
    counts = Counter(names)
    vague = {name for name in (*dates, *NO_NAME) if counts[name] > (name != "")}
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        is_numbered = name in vague and (seen[name] > 1 or not name)
        result.append(f"{name or 'unnamed'} ({seen[name]})" if is_numbered else name)
    if vague:
        total = sum(counts[name] for name in vague)
        log.notes.append(f"Numbered {counted(total, 'feature')} with no name of their own: {listing(sorted(vague))}.")
    return result
