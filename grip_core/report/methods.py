"""A methods paragraph, for a paper, that says what was done and nothing else."""

from collections.abc import Iterator

from grip_core.analysis import ExplainSettings, Loaded, ScanSettings, Settings, test_options
from grip_core.analysis.running import Inversion
from grip_core.data import Dataset, Normalisation
from grip_core.inference import Explanation, FeatureIntervals, GripResult, ScanResult, Tuning
from grip_core.inference.explain.summary import no_cause
from grip_core.options.settings import FDR_METHODS, STATISTICS
from grip_core.options.tuning import BOUND_FIELDS
from grip_core.report.findings import Findings
from grip_core.report.wording import describe_group, describe_inversion, discoveries, tested_sets, undecided_sets
from grip_core.simulation.catalogue import scenario_title
from grip_core.version import __version__
from grip_core.wording import counted, percent

__all__ = ["methods_paragraph"]

CITATION = "Zhu and Bradic, “Breaking the curse of dimensionality in regression”"

_SYMBOLS = {"eta": "η", "mu": "μ", "lambda": "λ"}
_PROGRAMS = {"gamma": "the outcome", "theta": "the tested features"}


def methods_paragraph(findings: Findings) -> str:
    """Describe the data, and how each result was computed.

    Examples
    --------
    >>> from grip_core.analysis import Analysis, Source, load
    >>> methods_paragraph(Findings(load(Source()), Analysis())).partition(". ")[0]
    'We analysed 79 samples and 2,000 features'
    """
    sentences = [
        *_data(findings),
        f"We used the GRIP test ({CITATION}), as implemented in GRIP Explorer {__version__}.",
        *_explain(findings),
        *_tests(findings),
    ]
    return " ".join(filter(None, sentences))


# The data, the outcome and the gene sets


def _data(findings: Findings) -> Iterator[str]:
    dataset, source = findings.loaded.dataset, findings.analysis.source
    size = f"{counted(dataset.n_samples, 'sample')} and {counted(dataset.n_features, 'feature')}"
    if source.scenario is not None:
        yield f"We simulated {size} ({scenario_title(source.scenario)}, seed {source.seed})."
    else:
        yield f"We analysed {size}. The outcome was {dataset.outcome_coding}."
        if dataset.step_clauses:
            yield f"To prepare the data, we {'; '.join(dataset.step_clauses)}."
        if dataset.normalisation:
            yield _normalisation(dataset.normalisation)
    yield _outcome(dataset)
    if findings.uses_sets:
        yield from _sets(findings.loaded)


def _normalisation(done: Normalisation) -> str:
    sizes, factors = done.library_sizes, done.factors
    return (
        f"After {counted(len(done.dropped), 'low gene')} had been left out, library sizes ranged from "
        f"{sizes.min():,.0f} to {sizes.max():,.0f} (median {sizes.median():,.0f}), and the TMM factors (Robinson and "
        f"Oshlack, 2010) from {factors.min():.3f} to {factors.max():.3f}. So that low genes don't follow the depth, "
        "each value was the expected log2(count + 1) after binomial thinning to an effective library size of "
        f"{done.common_depth:,.0f}, scaled to a million."
    )


def _outcome(dataset: Dataset) -> str:
    if dataset.outcome_kind == "survival":
        hazard = "the Nelson-Aalen estimate" if dataset.covariates is None else "a Cox model with the covariates alone"
        return f"The censored times were tested as their martingale residuals, from {hazard}."
    if dataset.outcome_kind == "several classes":
        return (
            f"The {len(dataset.outcome_classes)} classes were tested together: each class's indicator was fitted on "
            "its own, and the statistic was taken over all features and classes."
        )
    return ""


def _sets(loaded: Loaded) -> Iterator[str]:
    if loaded.library:
        yield loaded.library.citation
    if (match := loaded.match) is None or not (match.mapped or match.ambiguous or match.lost):
        return
    how = "through another letter case, kind of ID, alias or orthologue"
    parts = {
        f"mapped {how if loaded.dataset.map_ids else 'through another letter case'}": match.mapped,
        "left out as ambiguous": match.ambiguous,
        "not in the data": match.lost,
    }
    counts = "".join(
        f"; {len(ids):,} {'was' if len(ids) == 1 else 'were'} {what}" for what, ids in parts.items() if ids
    )
    total = len(match.links) + len(match.ambiguous) + len(match.lost)
    yield f"Of {counted(total, 'ID')} in the gene sets, {len(match.exact):,} matched a feature exactly{counts}."


# Explain


def _explain(findings: Findings) -> Iterator[str]:
    found, check = findings.explanation, findings.explain_calibration
    if found is None and check is None:
        return
    settings = findings.analysis.explain.applied_to(findings.analysis.settings)
    if found is not None:
        yield from _genes_and_pathways(findings, found)
    if check is not None or (found is not None and found.enrichment is not None):
        is_fitted = check is not None or (found is not None and found.table["p_others"].notna().any())
        yield from _steps(findings, settings, is_fitted)
        if is_fitted:
            yield _fitting(settings.tuning, "For the third step, the outcome")
            yield _refit(settings)
            yield "Any automatic bound that could not be met was loosened."
        yield from _resampling(settings, "At each step the statistic")
        yield "A set that was clearly null stopped after fewer draws."
    if found is not None and found.enrichment is not None:
        yield from _judging(findings, found)
    if check is not None:
        yield check.methods
    yield no_cause(findings.loaded.dataset.noun)


def _genes_and_pathways(findings: Findings, found: Explanation) -> Iterator[str]:
    bootstrap = found.bootstrap
    if findings.loaded.dataset.covariates is not None:
        yield "Each sample was weighted by its residual noise over all features, and the covariates were projected out."
    if bootstrap.clusters is None and bootstrap.big_block is None:
        yield "Each feature got a moderated t-statistic (Smyth, 2004), expressed as a normal score."
    else:
        yield "Each feature got a t-statistic from its sums within clusters or blocks, expressed as a normal score."
    if found.enrichment is not None:
        yield (
            "A set's enrichment was the contrast between its scores and those of the other features, allowing for a "
            "correlation of 0.01 (Wu and Smyth, 2012). Its p-value was the largest of three: the contrast's, with the "
            "set's two strongest features counted as its third; that of the first step below; and that of the sum of "
            f"squares at that step. Its q-value was {'adaptive, and ' * (found.fdr_method == 'bh')}judged at "
            f"{percent(found.alpha)}."
        )
    if found.is_rotated and found.enrichment is not None:
        yield "With so few samples, random rotations of the outcome took the place of permutations in the first steps."
    if found.key_genes is not None and found.key_genes.too_few is None:
        yield (
            "For the key genes, a stepwise search in a mixed model chose leading features, and the GRIP test was put "
            "to each with its nearest neighbours left out of the other features. The p-values allow for all "
            f"{counted(found.key_genes.genes, 'feature')}, and a group was a finding at p ≤ {found.alpha:g}."
        )


def _steps(findings: Findings, settings: Settings, is_fitted: bool) -> Iterator[str]:
    found, limits = findings.explanation, findings.analysis.explain
    if found is None or found.enrichment is None:
        subject, factors = "one set", "any leading principal components"
    else:
        subject, factors = _subject(findings, found), counted(found.factors, "leading principal component")
    chosen = settings.tuning.factors is None and settings.tuning.calibrated
    yield f"We asked three questions of {subject}. The first was whether a set is associated with the outcome."
    if found is not None and not found.factors:
        yield "The second repeated the first, since no principal component was projected out."
    else:
        yield (
            f"The second was whether it is associated after projecting out {factors} of all the features"
            f"{', their number chosen by the Gavish-Donoho threshold' * chosen}."
        )
    yield "Only the third, the GRIP test in a linear model, was whether it adds to all the features outside it."
    if not is_fitted:
        yield "That third step was left out here."
    if found is None and findings.loaded.dataset.covariates is not None:
        yield "The covariates were projected out at every step."
    if found is not None:
        yield _sizes(limits)


def _subject(findings: Findings, found: Explanation) -> str:
    tested, limits = tested_sets(found), findings.analysis.explain
    if limits.group:
        return f"a list of {counted(int(tested['size'].sum()), 'feature')}"
    if len(tested) == 1:
        return f"the set '{tested.index[0]}' ({counted(int(tested['size'].iloc[0]), 'feature')})"
    total = len(findings.loaded.sets)
    return f"{len(tested):,} gene sets" + f" (of {total:,})" * (len(tested) < total)


def _judging(findings: Findings, found: Explanation) -> Iterator[str]:
    limits = findings.analysis.explain
    if len(tested_sets(found)) == 1:
        yield f"Each step was judged at level α = {found.alpha:g}, and as borderline up to twice that."
    else:
        yield (
            f"The {FDR_METHODS[found.fdr_method].label} procedure gave q-values over the tested sets at each step, "
            f"judged at a false discovery rate of {percent(found.alpha)}, and as borderline up to twice that."
        )
    if limits.max_draws > limits.draws:
        yield f"Where the number of draws limited a q-value, up to {limits.max_draws:,} were made."
    if found.carriers:
        yield (
            "A set that passed the third step, or was borderline there, was a finding if its leading feature was "
            "associated in the same direction on its own. To find the features that carry it, we moved that one among "
            "the others and tested the rest, for as long as they passed."
        )
        yield _drivers(len(found.carriers), int(found.table.loc[list(found.carriers), "shared_drivers"].sum()))
    yield "A set's single features have Romano-Wolf step-down p-values."
    if findings.stabilities:
        names = ", ".join(f"'{stability.name}'" for stability in findings.stabilities)
        yield f"We repeated the three steps for {names} without each sample in turn."


# One group, a scan and confidence sets


def _tests(findings: Findings) -> Iterator[str]:
    if not (findings.has_group or findings.scan):
        return
    if findings.explanation or findings.explain_calibration:
        yield "What follows was a separate analysis."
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


def _scan(findings: Findings, scan: ScanResult) -> list[str]:
    tested = len(tested_sets(scan))
    return [
        f"We tested {tested:,} of {counted(len(scan.table), 'gene set')}, each given all the features outside it, "
        f"against the null hypothesis that its {_null_hypothesis(findings.analysis.settings)}.",
        _sizes(findings.analysis.scan),
        f"The {FDR_METHODS[scan.fdr_method].label} procedure gave q-values over the tested sets, which were judged at "
        f"a false discovery rate of {percent(scan.alpha)}.",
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


def _draws(settings: Settings, findings: Findings) -> Iterator[str]:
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
        yield "Adjusted p-values for single features are Romano-Wolf step-down p-values."


def _drivers_of_tests(findings: Findings) -> str:
    test, scan, flags = findings.test, findings.scan, {}
    if scan is not None and findings.analysis.settings.model.name in ("linear", "huber"):
        flags = scan.table.loc[discoveries(scan), "shared_drivers"].to_dict()
    if test is not None and test.reject and test.scores.drivers is not None:
        flags[findings.analysis.settings.set_name] = test.shared_drivers
    return _drivers(len(flags), sum(flags.values()))


# What Explain and the tests share


def _fitting(tuning: Tuning, subject: str = "The outcome") -> str:
    chosen = [
        f"{_SYMBOLS[name.partition('_')[0]]} = {value:g} for {_PROGRAMS[name.partition('_')[2]]}"
        for name in BOUND_FIELDS
        if (value := getattr(tuning, name)) is not None
    ]
    if tuning.eta_scale != 1:
        chosen.append(f"every automatic η multiplied by {tuning.eta_scale:g}")
    if tuning.noise_sd is not None:
        chosen.append(f"a known noise scale of {tuning.noise_sd:g}")
    preset = (
        "the software's calibrated preset" if tuning.calibrated else "the preset that follows section 5 of the paper"
    )
    exceptions = f", except for {', '.join(chosen)}" if chosen else ""
    return (
        f"{subject} and each tested feature were fitted to the other features by constrained ℓ₁ minimisation, tuned "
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


def _resampling(settings: Settings, subject: str = "The statistic") -> Iterator[str]:
    has_units = settings.cluster_column is not None or settings.big_block is not None
    if settings.scheme == "multiplier":
        draws = f"draws of a multiplier bootstrap ({settings.multipliers.capitalize()} multipliers, "
    else:
        draws = "random sign flips of the scores (" if has_units else "permutations of the outcome's residual ("
    statistic = STATISTICS[settings.statistic].methods
    yield f"{subject} was {statistic}. Its p-value came from {settings.draws:,} {draws}seed {settings.seed})."
    shared = "shared a multiplier" if settings.scheme == "multiplier" else "shared a sign"
    if settings.cluster_column is not None:
        yield f"Samples with the same '{settings.cluster_column}' {shared}."
    elif settings.big_block is not None:
        yield _blocks(settings, settings.big_block, settings.small_block or 0, shared)


def _blocks(settings: Settings, big: int, small: int, shared: str) -> str:
    order = "in the data's order" if settings.time_column is None else f"ordered by '{settings.time_column}'"
    gap = ""
    if settings.scheme == "permutation":
        big += small
    elif not settings.tuning.calibrated:
        gap = f", with {small:,} left out between blocks" * bool(small) + ", and any samples left over got none"
    elif small:
        gap = f", and the {counted(small, 'sample')} between two blocks blended their multipliers at unit variance"
    return f"Blocks of {counted(big, 'sample')}, {order}, {shared}{gap}."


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
