"""A methods paragraph, for a paper, that says what was done and nothing else."""

from collections.abc import Iterator

from grip_core.analysis import ExplainSettings, Loaded, ScanSettings, Settings, test_options
from grip_core.analysis.running import Inversion
from grip_core.data import Dataset
from grip_core.experiment.compare import ComparisonResults
from grip_core.inference import Explanation, FeatureIntervals, GripResult, ScanResult, Tuning
from grip_core.options.settings import STATISTICS
from grip_core.options.tuning import BOUND_FIELDS, BOUND_SYMBOLS
from grip_core.report import literature
from grip_core.report.findings import Findings
from grip_core.report.literature import GRIP, Citation
from grip_core.report.wording import describe_group, describe_inversion, discoveries, tested_sets, undecided_sets
from grip_core.simulation.catalogue import scenario_title
from grip_core.version import __version__
from grip_core.wording import counted, joined, listing, percent

__all__ = ["methods_paragraph"]

Parts = Iterator[str | Citation]  # sentences, and the works that they cite

_PROGRAMS = {"gamma": "the outcome", "theta": "the tested features"}
_NAMED_COMPARISONS = 3


def methods_paragraph(findings: Findings) -> str:
    """Describe the data, and how each result was computed.

    Examples
    --------
    >>> from grip_core.analysis import Analysis, Source, load
    >>> methods_paragraph(Findings(load(Source()), Analysis())).partition(" with")[0]
    'We analysed 79 samples and 2,000 features'
    """
    return " ".join(part for part in _parts(findings) if part and isinstance(part, str))


def references(findings: Findings) -> list[str]:
    """The works that the paragraph cites, by author."""
    return sorted({part.entry for part in _parts(findings) if isinstance(part, Citation)})


def methods_text(findings: Findings) -> str:
    """The paragraph with its references."""
    return "\n\n".join([methods_paragraph(findings), "\n".join(references(findings))]).strip() + "\n"


def _parts(findings: Findings) -> Parts:
    yield from _data(findings)
    if findings.comparisons is not None:
        yield from _design(findings.comparisons)
    if findings.comparisons is not None or findings.explanation is not None:
        yield from _genes_and_sets(findings)
    yield from _explain(findings)
    yield from _tests(findings)


# The data, the outcome and the gene sets


def _data(findings: Findings) -> Parts:
    dataset, source = findings.loaded.dataset, findings.analysis.source
    size = f"{counted(dataset.n_samples, 'sample')} and {counted(dataset.n_features, 'feature')}"
    if source.scenario is not None:
        scenario = f"{scenario_title(source.scenario)}, seed {source.seed}"
        yield f"We simulated and analysed {size} ({scenario}) with GRIP Explorer {__version__}."
    else:
        yield f"We analysed {size} with GRIP Explorer {__version__}."
        if dataset.step_clauses:
            yield f"In preparing them, we {'; '.join(dataset.step_clauses)}."
        if dataset.normalisation:
            yield literature.TMM
            yield (
                f"Counts were normalised by TMM ({literature.TMM}), thinned in expectation to a common depth, and "
                "taken as log2 counts per million."
            )
        if findings.comparisons is None:
            yield f"The outcome was {dataset.outcome_coding}."
    if names := dataset.covariate_names:
        yield f"Every model was adjusted for {listing(names, len(names))}."
    if dataset.outcome_kind == "survival":
        hazard = "the Nelson-Aalen estimate" if dataset.covariates is None else "a Cox model with the covariates alone"
        yield f"The censored times were tested as their martingale residuals, from {hazard}."
    elif dataset.outcome_kind == "several classes" and findings.tests_the_outcome:
        yield f"Each of the {len(dataset.outcome_classes)} classes was compared with the rest, allowing for them all."


def _library(loaded: Loaded) -> Parts:
    if (library := loaded.library) is not None:
        cited = ""
        if work := literature.OF_LIBRARIES.get(library.name):
            cited = f"; {work}"
            yield work
        yield f"The gene sets were {library.title} ({library.source} {library.version}{cited})."
    if loaded.match is not None and loaded.match.mapped and loaded.dataset.map_ids:
        yield "Some members were matched through other IDs or orthologues."


# Genes and enrichment, in a design's comparisons and in Explain


def _design(results: ComparisonResults) -> Parts:
    variables, sizes = results.design.variables, results.design.membership.sum().astype(int)
    cell = "level" if len(variables) == 1 else "combination"
    size = f"{sizes.min():,}" if sizes.min() == sizes.max() else f"{sizes.min():,} to {sizes.max():,}"
    if len(results) <= _NAMED_COMPARISONS:
        asked = joined(comparison.label for comparison in results)
    else:
        kinds = [comparison.kind for comparison in results]
        nouns = {"difference": "difference", "interaction": "interaction", "trend": "linear trend"}
        nouns["weights"] = "weighted contrast"
        asked = joined(counted(kinds.count(kind), noun) for kind, noun in nouns.items() if kind in kinds)
    yield (
        f"One linear model, with a mean for each {cell} of {listing(variables)} ({len(sizes):,} groups of {size}), "
        f"was used to test {asked}."
    )


def _genes_and_sets(findings: Findings) -> Parts:
    settings, limits, results = findings.analysis.settings, findings.analysis.explain, findings.comparisons
    dataset, sets = findings.loaded.dataset, findings.enrichment_sets
    yield literature.MODERATED_T
    t = f"Each {dataset.noun} was tested by a moderated t-statistic ({literature.MODERATED_T})"
    if units := _units(settings):
        yield literature.CLUSTERED_ERRORS
        yield f"{t}, with errors that allow for {units} ({literature.CLUSTERED_ERRORS})."
    else:
        yield f"{t}, with a trend in the variance."
    if sets:
        if not limits.group:
            yield from _library(findings.loaded)
        yield literature.CAMERA
        yield (
            f"We tested {_subject(findings, sets)} for enrichment by the largest of three p-values: that of the "
            f"contrast of camera ({literature.CAMERA}), and those of the samples' noise-weighted set scores, "
            f"without and with chance in which {dataset.noun}s move."
        )
        yield _sizes(limits)
    methods = [literature.OF_FDR_METHODS[name] for name in dict.fromkeys(["bh", limits.fdr_method if sets else "bh"])]
    yield from methods
    each = " in each comparison" if results is not None and len(results) > 1 else ""
    yield f"The false discovery rate was {percent(limits.fdr)}{each} ({'; for sets, '.join(map(str, methods))})."


def _order(settings: Settings) -> str:
    return "in the data's order" if settings.time_column is None else f"ordered by '{settings.time_column}'"


def _units(settings: Settings) -> str:
    if settings.cluster_column is not None:
        return f"clusters by '{settings.cluster_column}'"
    if settings.big_block is None:
        return ""
    return f"blocks of {counted(settings.big_block + (settings.small_block or 0), 'sample')}, {_order(settings)}"


def _subject(findings: Findings, sets: list[str]) -> str:
    if findings.analysis.explain.group:
        return f"a list of {counted(len(findings.analysis.explain.group), 'feature')}"
    if len(sets) == 1:
        return f"the set '{sets[0]}'"
    total = len(findings.loaded.sets)
    return f"{len(sets):,} gene sets (of {total:,})" if len(sets) < total else f"{len(sets):,} gene sets"


# Explain's steps and key genes


def _explain(findings: Findings) -> Parts:
    found, check, dataset = findings.explanation, findings.explain_calibration, findings.loaded.dataset
    if found is not None:
        if findings.comparisons is not None:
            yield f"We then took {dataset.comparison or 'the groups'} as the outcome."
        if found.enrichment is not None:
            yield from _steps(findings, found)
        uses = list(_uses_of_grip(found, dataset))
        if uses:
            yield GRIP
            weighted = ", with samples weighted by their noise," if dataset.covariates is not None else ""
            yield f"The GRIP test ({GRIP}){weighted} asked {', and '.join(uses)}."
        if _has_last_step(found) and findings.analysis.settings.tuning != Tuning():
            yield _fitting(findings.analysis.settings.tuning)
        if findings.stabilities:
            yield f"We repeated the tests of {listing(one.name for one in findings.stabilities)} without each sample."
    if check is not None:
        yield GRIP
        yield f"We checked one set's steps, of which the last is the GRIP test ({GRIP}). {check.methods}"


def _steps(findings: Findings, found: Explanation) -> Parts:
    kind = "sign flips" if _units(findings.analysis.settings) else "rotations" if found.is_rotated else "permutations"
    factors = f", also beyond {counted(found.factors, 'principal component')}," if found.factors else ""
    most = max(found.bootstrap.draws, findings.analysis.explain.max_draws)
    yield f"Each set's association with the outcome{factors} was tested by up to {most:,} {kind}."


def _has_last_step(found: Explanation) -> bool:
    return bool(found.table["p_others"].notna().any())


def _uses_of_grip(found: Explanation, dataset: Dataset) -> Iterator[str]:
    if _has_last_step(found):
        yield f"whether each set adds to all the other {dataset.noun}s"
    if found.key_genes is not None and found.key_genes.too_few is None:
        yield (
            f"which groups of key {dataset.noun}s, from a stepwise search, can't be replaced by the rest (family-wise "
            f"error rate {percent(found.alpha)})"
        )


# One group, a scan and confidence sets


def _tests(findings: Findings) -> Parts:
    if not (findings.has_group or findings.scan):
        return
    is_separate = findings.explanation or findings.explain_calibration or findings.comparisons
    yield GRIP
    yield f"{'In a separate analysis, we' if is_separate else 'We'} used the GRIP test ({GRIP})."
    if findings.uses_sets and not findings.enrichment_sets:
        yield from _library(findings.loaded)
    if findings.scan is not None:
        yield from _scan(findings, findings.scan)
    if findings.test is not None:
        yield _hypothesis(findings, findings.test)
    yield from (_inversion(findings, inversion) for inversion in findings.inversions)
    model = test_options(findings.loaded.dataset, findings.analysis.settings)["model"]
    yield f"The scores came from {model.describe()}."
    if _has_fits(findings):
        yield from _fits(findings.analysis.settings, findings)
    yield from _draws(findings.analysis.settings, findings)
    yield _drivers_of_tests(findings)
    if findings.calibration is not None:
        yield findings.calibration.methods


def _has_fits(findings: Findings) -> bool:
    """With every feature in the group, there is nothing to fit them to."""
    settings = findings.analysis.settings
    has_others = not settings.global_null and len(settings.group) < findings.loaded.dataset.n_features
    return has_others or not _is_one_group(findings)


def _is_one_group(findings: Findings) -> bool:
    return findings.scan is None and not any(isinstance(one.result, FeatureIntervals) for one in findings.inversions)


def _null_value(settings: Settings) -> str:
    if isinstance(settings.beta0, tuple):
        return "equal the values given for each in the settings"
    return "are zero" if settings.beta0 == 0 else f"all equal {settings.beta0:g}"


def _null_hypothesis(settings: Settings) -> str:
    if settings.model.name != "additive":
        return f"coefficients {_null_value(settings)}"
    has_curve = "f0" in dict(settings.model.options) or settings.beta0 != 0
    return "curves equal the null curve given in the settings" if has_curve else "curves are flat"


def _hypothesis(findings: Findings, result: GripResult) -> str:
    null, group = _null_hypothesis(findings.analysis.settings), describe_group(findings)
    return f"We tested {group}, at level α = {result.alpha:g}, against the null hypothesis that the {null}."


def _inversion(findings: Findings, inversion: Inversion) -> str:
    result, level = inversion.result, percent(1 - inversion.result.alpha)
    start = f"For {describe_group(findings)}, we inverted the test"
    searched = "" if inversion.search is None else ", searching from {:g} to {:g}".format(*inversion.search)
    if isinstance(result, FeatureIntervals):
        kind = "simultaneous (Bonferroni)" if result.simultaneous else "separate"
        return (
            f"{start} of each feature alone, with {result.draws:,} draws, to find {kind} {level} confidence sets"
            f"{searched}."
        )
    return f"{start} to find a {level} confidence set for b{searched}. {describe_inversion(inversion)}"


def _scan(findings: Findings, scan: ScanResult) -> list[str | Citation]:
    tested, method = len(tested_sets(scan)), literature.OF_FDR_METHODS[scan.fdr_method]
    return [
        f"We tested {tested:,} of {counted(len(scan.table), 'gene set')}, each given all the features outside it, "
        f"against the null hypothesis that its {_null_hypothesis(findings.analysis.settings)}.",
        _sizes(findings.analysis.scan),
        method,
        f"The false discovery rate was {percent(scan.alpha)} ({method}).",
    ]


def _fits(settings: Settings, findings: Findings) -> list[str]:
    may_relax = findings.scan or findings.inversions or (findings.test is not None and findings.test.scores.relaxed)
    return [
        _fitting(settings.tuning),
        _factors(settings.tuning, findings),
        _refit(settings),
        "Any automatic bound that could not be met was loosened." if may_relax else "",
    ]


def _factors(tuning: Tuning, findings: Findings) -> str:
    count = findings.test.scores.factors if findings.test is not None and _is_one_group(findings) else tuning.factors
    if count is None and tuning.calibrated:
        return (
            "Leading principal components of the other features were projected out first, their number chosen for "
            "each group by the Gavish-Donoho threshold."
        )
    if not count:
        return "No principal component was projected out."
    return f"We first projected out {counted(count, 'leading principal component')} of the other features."


def _draws(settings: Settings, findings: Findings) -> Parts:
    scan = findings.scan
    first = settings if scan is None else findings.analysis.scan.applied_to(settings)
    yield from _resampling(first)
    if scan is not None and (more := scan.table["draws"] > first.draws).any():
        most = scan.table["draws"].max()
        yield f"{counted(int(more.sum()), 'set')} at the smallest possible p-value got up to {most:,} draws."
    if scan is not None and (undecided := len(undecided_sets(scan))):
        yield f"The limit on draws left {counted(undecided, 'set')} undecided."
    if findings.test is not None:
        if settings.draws != first.draws:
            yield f"The test of the single group used {settings.draws:,} draws."
        yield literature.STEP_DOWN
        yield f"Single features have step-down p-values ({literature.STEP_DOWN})."


def _drivers_of_tests(findings: Findings) -> str:
    test, scan, flags = findings.test, findings.scan, {}
    if scan is not None and findings.analysis.settings.model.name in ("linear", "huber"):
        flags = scan.table.loc[discoveries(scan), "shared_drivers"].to_dict()
    if test is not None and test.reject and test.scores.drivers is not None:
        flags[findings.analysis.settings.set_name] = test.shared_drivers
    return _drivers(len(flags), sum(flags.values()))


def _fitting(tuning: Tuning) -> str:
    chosen = [
        f"{BOUND_SYMBOLS[name.partition('_')[0]]} = {value:g} for {_PROGRAMS[name.partition('_')[2]]}"
        for name in BOUND_FIELDS
        if (value := getattr(tuning, name)) is not None
    ]
    if tuning.eta_scale != 1:
        chosen.append(f"every automatic η multiplied by {tuning.eta_scale:g}")
    if tuning.noise_sd is not None:
        chosen.append(f"a known noise scale of {tuning.noise_sd:g}")
    preset = (
        "the software's calibrated preset" if tuning.calibrated else "the preset that follows section 5 of that paper"
    )
    exceptions = f", except for {', '.join(chosen)}" if chosen else ""
    return (
        f"The outcome and each tested feature were fitted to the other features by constrained ℓ₁ minimisation, tuned "
        f"by {preset}{exceptions}."
    )


def _refit(settings: Settings) -> str:
    if settings.tuning.averaged_refit:
        return (
            "The outcome was then refitted by least squares on the features selected at 0.6, 0.7, 0.8, 0.9 and 1 times "
            "its bound η, and the five refits were averaged."
        )
    if not settings.tuning.refit:
        return ""
    how = "by least squares" if settings.model.name == "linear" else "without the constraints"
    unless = ", unless the smoothness bound was binding" if dict(settings.model.options).get("smoothness") else ""
    return f"The outcome was then refitted {how} on the features that were selected{unless}."


def _resampling(settings: Settings) -> Iterator[str]:
    has_units = settings.cluster_column is not None or settings.big_block is not None
    if settings.scheme == "multiplier":
        draws = f"draws of a multiplier bootstrap ({settings.multipliers.capitalize()} multipliers, "
    else:
        draws = "random sign flips of the scores (" if has_units else "permutations of the outcome's residual ("
    statistic = STATISTICS[settings.statistic].methods
    yield f"The statistic was {statistic}. Its p-value came from {settings.draws:,} {draws}seed {settings.seed})."
    shared = "shared a multiplier" if settings.scheme == "multiplier" else "shared a sign"
    if settings.cluster_column is not None:
        yield f"Samples with the same '{settings.cluster_column}' {shared}."
    elif settings.big_block is not None:
        yield _blocks(settings, settings.big_block, settings.small_block or 0, shared)


def _blocks(settings: Settings, big: int, small: int, shared: str) -> str:
    gap = ""
    if settings.scheme == "permutation":
        big += small
    elif not settings.tuning.calibrated:
        between = f", with {small:,} left out between blocks" if small else ""
        gap = f"{between}, and any samples left over got none"
    elif small:
        gap = f", and the {counted(small, 'sample')} between two blocks blended their multipliers at unit variance"
    return f"Blocks of {counted(big, 'sample')}, {_order(settings)}, {shared}{gap}."


def _sizes(limits: ScanSettings | ExplainSettings) -> str:
    if limits.max_size is not None:
        return f"A set needed {limits.min_size:,} to {limits.max_size:,} members in the data."
    return f"A set needed at least {limits.min_size:,} members in the data." if limits.min_size > 1 else ""


def _drivers(found: int, flagged: int) -> str:
    """Of `found` rejections."""
    if not found:
        return ""
    subject = "the finding" if found == 1 else "each finding"
    count = (
        ("it was" if flagged else "it was not")
        if found == 1
        else f"{flagged:,} of the {found:,} {'was' if flagged == 1 else 'were'}"
    )
    return (
        f"We checked {subject} for shared drivers, by whether the outcome also follows a ridge prediction of its "
        f"leading feature from the features outside the group; {count} flagged."
    )
