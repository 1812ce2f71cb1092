"""The sentences and small tables that the app, the terminal and the report share. All of it is plain text."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from grip_core.analysis import Loaded
from grip_core.analysis.running import Inversion, class_names
from grip_core.inference import Bootstrap, Explanation, FeatureIntervals, GripResult, ScanResult
from grip_core.inference.cautions import at_the_limit
from grip_core.options.tuning import BOUND_SYMBOLS
from grip_core.report.findings import Findings
from grip_core.report.tables import cell_text
from grip_core.wording import caution, counted, has_kind, kind_of, listing, percent, quoted

ManySets = ScanResult | Explanation

NOT_ENRICHMENT = (
    "Enrichment analysis (GSEA, over-representation) asks whether a set's genes differ with the outcome more than "
    "other genes do. This scan asks what a set adds to all the other genes. A set that only follows a change that "
    "other genes show just as well adds nothing, so fewer sets come out, and one that doesn't may still be enriched."
)
QVALUE_MEANING = (
    "A set's q-value is the share of false alarms to expect if you call it, and every set ranked above it, a discovery."
)
COLUMN_LABELS = {
    "set": "Gene set",
    "feature": "Feature",
    "size": "Genes tested",
    "listed": "Genes listed",
    "statistic": "Statistic",
    "pvalue": "p-value",
    "adjusted_pvalue": "Adjusted p-value",
    "qvalue": "q-value",
    "leading_features": "Leading genes",
    "leading_symbols": "Their symbols",
    "draws": "Draws",
    "reason": "Why not",
    "estimate": "Best value",
    **BOUND_SYMBOLS,
    "nonzeros": "Features used",
    "warnings": "Warnings",
    "p_alone": "p, on its own",
    "p_others": "p, beyond other genes",
    "q_alone": "q, on its own",
    "q_factors": "q, beyond patterns",
    "q_others": "q, beyond other genes",
    "weighted_enrichment": "Weighted enrichment",
    "q_enriched": "q, enriched",
    "p_enriched": "p, enriched",
    "marks": "Class that it marks",
}
_MOST_KINDS_OF_WARNING = 5


def describe_inversion(inversion: Inversion) -> str:
    """What the confidence set is a set of."""
    if isinstance(inversion.result, FeatureIntervals):
        return "Each set is for one feature's own coefficient, given all the other features, those of the group too."
    if isinstance(inversion.along, tuple) or inversion.along != 1:
        direction = ", ".join(f"{value:g}" for value in np.atleast_1d(inversion.along))
        return f"This supposes that the group's coefficients are b times ({direction})."
    return "This supposes that the group's features share one coefficient b."


def among_scanned(scan: ScanResult | None, name: str | None) -> str:
    """A set that was picked from a scan must not be read as the only one looked at."""
    if scan is None or name not in tested_sets(scan).index or len(tested_sets(scan)) == 1:
        return ""
    return (
        "This p-value is for the set alone. If you chose it from the scan, go by its q-value, "
        f"{cell_text(scan.table.at[name, 'qvalue'])}, which allows for all the sets tested."
    )


def describe_group(findings: Findings) -> str:
    """Such as "the set 'Notch' (17 features), given the other 1,983"."""
    settings, total = findings.analysis.settings, findings.loaded.dataset.n_features
    size = total if settings.global_null else len(settings.group)
    if size == total:
        return f"all {counted(total, 'feature')} at once"
    if settings.set_name is None:
        name = listing(map(findings.loaded.label, settings.group)) + (f" ({size:,} features)" if size > 5 else "")
    else:
        name = f"the set '{settings.set_name}' ({counted(size, 'feature')})"
    return f"{name}, given the other {counted(total - size, 'feature')}"


def describe_statistic(result: GripResult) -> str:
    return f"{result.statistic:.4f}" + ("" if result.bootstrap.statistic == "max" else f" ({result.statistic_label})")


def describe_draws(bootstrap: Bootstrap) -> str:
    if bootstrap.scheme == "multiplier":
        return counted(bootstrap.draws, "draw")
    by_unit = bootstrap.clusters is not None or bootstrap.big_block is not None
    return counted(bootstrap.draws, "sign flip" if by_unit else "permutation")


def describe_drivers(result: GripResult) -> str:
    """What the check for shared drivers says of a rejection."""
    return "suspected: see the warning" if result.shared_drivers else "not seen, though the check can miss them"


def feature_table(loaded: Loaded, result: GripResult) -> pd.DataFrame:
    """The tested features, with their symbols, and their directions where the model gives any."""
    directions = result.directions(class_names(loaded.dataset))
    return loaded.labelled(result.coordinates.assign(direction=directions) if any(directions) else result.coordinates)


def with_extras(sets: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These columns of a scan, then the top feature's direction and the flag for shared drivers if any set has one."""
    return sets[columns + [column for column in ("direction", "shared_drivers") if any(sets[column])]]


def tested_sets(result: ManySets) -> pd.DataFrame:
    """In the order to read them in."""
    table = getattr(result, "ranked", result.table)
    return table[table["reason"] == ""]


def untested_sets(result: ManySets) -> pd.DataFrame:
    return result.table[result.table["reason"] != ""]


def discoveries(scan: ScanResult) -> pd.Series:
    return scan.table["qvalue"] <= scan.alpha


def undecided_sets(scan: ScanResult) -> pd.Index:
    """Those that no draw reached, and that only more draws could make discoveries."""
    return scan.table.index[[has_kind(scan.warnings_by_set.get(name, ()), at_the_limit) for name in scan.table.index]]


def scan_verdict(scan: ScanResult) -> str:
    """The scan's answer in one sentence, with no user text in it."""
    tested, found = len(tested_sets(scan)), int(discoveries(scan).sum())
    if not tested:
        return "No gene set could be tested."
    rate = f"at a false discovery rate of {percent(scan.alpha)}"
    sets = f"the {tested:,} gene sets tested" if tested > 1 else "the one gene set tested"
    undecided = len(undecided_sets(scan))
    if found:
        subject = f"{found:,} of {sets}" if tested > 1 else sets.capitalize()
        more = f"; the draws ran out before {undecided:,} more could be decided" if undecided else ""
        return f"{subject} {'matters' if found == 1 else 'matter'} beyond what the other genes explain, {rate}{more}."
    if undecided:
        subject = f"{undecided:,} of {sets}" if tested > 1 else sets
        return (
            f"The draws ran out before {subject} could be decided: no draw came as high as the data, but it takes "
            f"more draws to show a discovery {rate}."
        )
    subject = f"any of {sets}" if tested > 1 else sets
    return f"There is no clear evidence that {subject} matters beyond what the other genes explain, {rate}."


def scan_detail(scan: ScanResult, label: Callable[[Any], str] = str) -> str:
    """What to make of the ranking: its leader, and how many small p-values chance would give."""
    tested = tested_sets(scan)
    if tested.empty:
        return ""
    best, small = tested.iloc[0], int((tested["pvalue"] <= 0.05).sum())
    direction = f", which is {best['direction']}" if best["direction"] else ""
    text = (
        f"The strongest is '{tested.index[0]}' (p = {cell_text(best['pvalue'])}, q = {cell_text(best['qvalue'])}), "
        f"led by {quoted(label(best['top_feature']))}{direction}."
    )
    if len(tested) > 1:
        how_many = {0: "none has", 1: "one has"}.get(small, f"{small:,} have")
        text += (
            f" Before allowing for the number of sets, {how_many} p ≤ 0.05; "
            f"chance alone would give about {round(0.05 * len(tested), 1):g}."
        )
    leaders = tested["top_feature"].head(max(small, int(discoveries(scan).sum()))).value_counts()
    if len(leaders) and leaders.iloc[0] > max(1, leaders.sum() / 2):
        text += (
            f" {quoted(label(leaders.index[0]))} leads {leaders.iloc[0]:,} of the top sets, so they may be one result."
        )
    if flagged := int((discoveries(scan) & scan.table["shared_drivers"]).sum()):
        text += (
            f" Treat {counted(flagged, 'discovery', 'discoveries')} as unconfirmed: many genes outside the set may "
            "together account for the evidence (shared drivers)."
        )
    if skipped := len(scan.table) - len(tested):
        text += f" The scan left {counted(skipped, 'other set')} untested."
    return text


def all_warnings(result: ManySets) -> tuple[str, ...]:
    """The run's own warnings, then those of its sets."""
    return (*result.warnings, *warnings_of_sets(result.warnings_by_set))


@caution
def of_sets(name: Any, others: int, warnings: tuple[str, ...]) -> str:
    likewise = f" (and likewise {counted(others, 'other set')})" if others else ""
    return f"For {quoted(name)}{likewise}: {' '.join(warnings)}"


def warnings_of_sets(warnings_by_set: Mapping[Any, tuple[str, ...]]) -> list[str]:
    """Each kind of warning among the sets once, the kind that touches the best-ranked set first."""
    kinds: dict[Hashable, dict[Any, str]] = defaultdict(dict)
    for name, warnings in warnings_by_set.items():
        for warning in warnings:
            kinds[kind_of(warning)][name] = warning
    kinds.pop(at_the_limit, None)  # the run's own warning names the sets that the draws held back
    together: dict[tuple[Any, ...], list[str]] = defaultdict(list)  # the kinds that touch the same sets
    for by_set in kinds.values():
        together[tuple(by_set)].append(next(iter(by_set.values())))
    sentences: list[str] = [of_sets(name, len(rest), tuple(own)) for (name, *rest), own in together.items()]
    if len(sentences) > _MOST_KINDS_OF_WARNING:
        sentences[_MOST_KINDS_OF_WARNING:] = ["The table has further warnings for single sets."]
    return sentences
