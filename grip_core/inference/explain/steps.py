"""The three steps, how far a set's evidence goes, and the findings that the last step's sets come down to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

Step = Literal["alone", "factors", "others"]

STEPS: tuple[Step, ...] = ("alone", "factors", "others")
STEP_NAMES = {"alone": "On its own", "factors": "Beyond the broad patterns", "others": "Beyond all other genes"}
STEP_QUESTIONS = {
    "alone": "Is the set associated with the outcome?",
    "factors": "Is it associated beyond the broad patterns that move many genes at once?",
    "others": "Does it add to what all the other genes tell of the outcome?",
}
BORDERLINE = 2  # times α
FEWEST_FOR_FINDINGS = 25  # samples; with fewer, the last step passes through arbitrary genes
NOT_TESTED = "not tested"
UNDECIDED = "undecided: needs more draws"
_VERDICTS: tuple[tuple[Step, str, str], ...] = (  # the first that applies
    ("others", "passes", "adds to the other genes"),
    ("others", "borderline", "may add to the other genes (borderline)"),
    ("factors", "passes", "associated beyond the broad patterns"),
    ("alone", "passes", "associated"),
    ("factors", "borderline", "may be associated beyond the broad patterns (borderline)"),
    ("alone", "borderline", "may be associated (borderline)"),
)


def evidence(qvalue: float, alpha: float) -> str:
    """One of "passes", "borderline", "fails" and, for NaN, "not tested"."""
    if qvalue <= BORDERLINE * alpha:
        return "passes" if qvalue <= alpha else "borderline"
    return "fails" if qvalue > alpha else NOT_TESTED


def verdict(
    by_step: dict[Step, str], held_back: Collection[Step], is_finding: bool, shared_drivers: bool, factors: int
) -> str:
    """The furthest step that a set passes, or at which the draws ran out.

    The last step counts only for a finding. Without factors, the first two steps are one.
    """
    counts = {"alone": True, "factors": factors > 0, "others": is_finding}
    for step, needed, words in _VERDICTS:
        if step in held_back and by_step[step] == "fails":
            return UNDECIDED
        if by_step[step] == needed and counts[step]:
            return f"{words}, unless shared drivers explain it" if shared_drivers and step == "others" else words
    return NOT_TESTED if by_step["alone"] == NOT_TESTED else "no clear evidence"


@dataclass(frozen=True)
class Carriers:
    """The genes that were moved out of a set, in turn, until it no longer passed."""

    genes: tuple[Any, ...]
    directions: tuple[str, ...]
    pvalue_without: float  # the last step's, with them among the other genes; NaN if no member is left
    diffuse: bool  # the set still passed when the search stopped, so many more genes share its effect


@dataclass(frozen=True)
class Finding:
    """Sets that pass the last step, or nearly, through the same gene, which is associated on its own too.

    Attributes
    ----------
    carriers, directions : tuple
        The genes that carry every one of the sets, and how each goes with the outcome, in words.
    sets : tuple
        Their names, the smallest p-value first.
    diffuse : bool
        Whether more genes than these share the effect.

    Examples
    --------
    >>> Finding(("ABL1",), ("higher in BCR/ABL",), ("integrin signalling", "B cell receptor")).diffuse
    False
    """

    carriers: tuple[Any, ...]
    directions: tuple[str, ...]
    sets: tuple[Any, ...]
    diffuse: bool = False


def group_findings(carried: Mapping[Any, Carriers]) -> tuple[Finding, ...]:
    """`carried` is in order of evidence. A set joins a finding whose carriers it shares, its leading one included."""
    place = {name: index for index, name in enumerate(carried)}
    findings: list[Finding] = []
    for name in sorted(carried, key=lambda name: len(carried[name].genes)):
        own = carried[name]
        for index, finding in enumerate(findings):
            if own.genes[0] in finding.carriers and set(finding.carriers) <= set(own.genes):
                findings[index] = replace(finding, sets=tuple(sorted((*finding.sets, name), key=place.__getitem__)))
                break
        else:
            findings.append(Finding(own.genes, own.directions, (name,), own.diffuse))
    return tuple(sorted(findings, key=lambda finding: place[finding.sets[0]]))
