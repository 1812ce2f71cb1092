"""What a study found, as gene sets for a second study to test."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from grip_core.experiment.enrichment import Enrichment
from grip_core.report.findings import Findings

FAIR_HYPOTHESIS = "Chosen by looking at these samples, so a fair hypothesis only in other samples."


class FoundSet(NamedTuple):
    name: str
    about: str
    features: tuple[Any, ...]


def found_sets(findings: Findings) -> list[FoundSet]:
    """The key groups, the leads, and the leading genes of each set that is enriched or stands out."""
    sets: list[FoundSet] = []
    if (found := findings.explanation) is not None:
        if (key := found.key_genes) is not None:
            for kind, groups in (("Key group", key.findings), ("Lead", key.leads)):
                for group in groups:
                    leader = findings.loaded.label(group.leader)
                    sets.append(FoundSet(f"{kind} of {leader}", f"{leader} is {group.direction}.", group.members))
        if found.enrichment is not None and findings.loaded.dataset.comparison not in (findings.comparisons or ()):
            sets += _leading_genes(found.enrichment, "")
    for comparison, moved in (findings.comparisons or {}).items():
        sets += _leading_genes(moved, f" ({comparison.label})")
    return sets


def _leading_genes(moved: Enrichment, suffix: str) -> Iterator[FoundSet]:
    for name, row in moved.ranked[moved.ranked["status"] != ""].iterrows():
        if row["leading_genes"]:
            about = f"{row['status'].capitalize()}: {row['direction']}."
            yield FoundSet(f"Leading genes of {name}{suffix}", about, row["leading_genes"])


def gmt_bytes(findings: Findings) -> bytes:
    """`found_sets` as a GMT file. Genes go by their symbols where those are known, which other studies share."""
    lines = []
    for name, about, features in found_sets(findings):
        members = dict.fromkeys(findings.loaded.symbol(feature) or str(feature) for feature in features)
        cells = name, f"{about} {FAIR_HYPOTHESIS}", *members
        lines.append("\t".join(" ".join(cell.split()) for cell in cells) + "\n")
    return "".join(lines).encode("utf-8", errors="replace")
