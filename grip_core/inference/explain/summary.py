"""The sentences on the three steps. Weaker evidence is never worded as if it were stronger."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.experiment.summary import Label, some, subject_of
from grip_core.inference.explain.steps import UNDECIDED, Finding
from grip_core.wording import counted

MOST_OF_IT = 0.5  # of the outcome's variance
WIDESPREAD = 0.1  # of the genes


@dataclass(frozen=True)
class Background:
    """What the matrix as a whole says of the outcome. Shares are of its variance after the covariates."""

    samples: int
    genes: int
    factor_shares: tuple[float, ...]
    associated_genes: int  # on their own, at the run's false discovery rate
    noun: str = "gene"


def no_cause(noun: str) -> str:
    return f"None of this shows that a {noun} causes the outcome."


def step_sentences(evidence: pd.DataFrame, factors: int, noun: str) -> Iterator[str]:
    """A sentence for each step that was taken. `evidence` holds the sets that were tested."""
    (passing, nearly), total = _counts(evidence), len(evidence)
    doubt = _borderline(passing["alone"], nearly["alone"], total)
    enough = f" in at least one {noun}" if total > 1 and passing["alone"] > 0 else ""
    yield f"{subject_of(passing['alone'], total)} associated with the outcome{enough}{doubt}."
    if factors and (passing["alone"] or passing["factors"] or nearly["factors"]):
        yield (
            f"{subject_of(passing['factors'], total)} associated after allowing for "
            f"{counted(factors, 'broad pattern')} that {'moves' if factors == 1 else 'move'} many {noun}s at once"
            f"{_borderline(passing['factors'], nearly['factors'], total)}."
        )


def last_step_sentence(evidence: pd.DataFrame, counts: NDArray[np.bool_], noun: str) -> str:
    """`counts` says which of the tested sets are part of a finding. A library's borderline sets are left out."""
    (passing, nearly), total = _counts(evidence[counts]), len(evidence)

    others = f"what all the other {noun}s tell of the outcome"
    if count := passing["others"]:
        return f"{'It' if total == 1 else counted(count, 'set')} {'adds' if count == 1 else 'add'} to {others}."
    if total == 1 and nearly["others"]:
        return f"It shows borderline evidence of adding to {others}."
    return f"{'It is not' if total == 1 else 'No set is'} shown to add to {others}."


def reason_sentences(
    evidence: pd.DataFrame, table: pd.DataFrame, findings: Sequence[Finding], background: Background, label: Label
) -> Iterator[str]:
    """Which genes carry the sets that pass the last step, or why none does."""
    passing, firm = _counts(evidence)[0], evidence["others"] == "passes"
    names = [[name for name in finding.sets if firm[name]] for finding in findings]
    if carried := [(finding, own) for finding, own in zip(findings, names, strict=True) if own]:
        yield from _findings(carried, table, label, background.noun)
    if undecided := [str(name) for name in table.index[table["verdict"] == UNDECIDED]]:
        yield f"But {some(undecided)} beat every draw, and may well pass once more draws are allowed."
    elif not findings and passing["alone"] + passing["factors"] == 0:
        yield f"That doesn't rule out an effect: with {background.samples:,} samples, a modest one is easily missed."
    elif not findings and (reasons := ", and ".join(_reasons(passing, background))):
        yield f"The likely reason is that {reasons}: whichever set is taken out, the rest tell much the same."


def _counts(evidence: pd.DataFrame) -> tuple[dict[str, int], dict[str, int]]:
    """By step, the sets that pass and those that are borderline."""
    return (evidence == "passes").sum().to_dict(), (evidence == "borderline").sum().to_dict()


def _borderline(passing: int, nearly: int, total: int) -> str:
    if nearly == 0:
        return ""
    if total == 1:
        return ", though the evidence is borderline"
    return f"; for {nearly:,}{' more' if passing else ''} the evidence is borderline"


def _findings(
    carried: Sequence[tuple[Finding, list[Any]]], table: pd.DataFrame, label: Label, noun: str
) -> Iterator[str]:
    """Each finding with its sets that pass. Only its leading carrier is known to be associated on its own."""
    names = [name for _, sets in carried for name in sets]
    leading = {finding.carriers[0]: finding.directions[0] for finding, _ in reversed(carried)}
    genes = dict.fromkeys(finding.carriers[0] for finding, _ in carried)
    if len(genes) > 1:
        yield f"They are carried by {some(f'{label(gene)} ({leading[gene]})' for gene in genes)}."
    else:
        (gene,), subject = genes, "It is" if len(names) == 1 else "They are all"
        verb = f"spread over many {noun}s, led" if carried[0][0].diffuse else "carried"
        yield f"{subject} {verb} by {label(gene)}, which is {leading[gene]}."
    if flagged := int(table.loc[names, "shared_drivers"].sum()):
        which = "it" if len(names) == 1 else "all of them" if flagged == len(names) else f"{flagged:,} of them"
        yield f"Treat {which} as unconfirmed: many {noun}s outside the set may together account for the evidence."


def _reasons(passing: dict[str, int], background: Background) -> Iterator[str]:
    shares, genes = background.factor_shares, f"{background.noun}s"
    if max(shares, default=0) >= MOST_OF_IT:
        yield f"one broad pattern, shared by many {genes}, accounts for {max(shares):.0%} of the outcome's variation"
    elif sum(shares) >= MOST_OF_IT:
        yield f"the broad patterns account for {sum(shares):.0%} of the outcome's variation"
    elif shares and passing["factors"] <= MOST_OF_IT * passing["alone"]:
        yield f"most of the association runs through the broad patterns, which other {genes} follow too"
    if background.associated_genes >= WIDESPREAD * background.genes:
        yield f"the outcome shows in {background.associated_genes:,} of the {background.genes:,} {genes}"
