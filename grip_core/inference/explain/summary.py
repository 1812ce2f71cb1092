"""The few plain sentences that an answer opens with. Weaker evidence is never worded as if it were stronger."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.experiment.outcomes import Outcome
from grip_core.inference.explain.steps import (
    ENRICHED,
    FEWEST_FOR_FINDINGS,
    FEWEST_MOVING,
    STANDS_OUT,
    UNDECIDED,
    Finding,
)
from grip_core.wording import counted, joined

SHOWN_NAMES = 3
SHOWN_ROWS = 10
MOST_OF_IT = 0.5  # of the outcome's variance
WIDESPREAD = 0.1  # of the genes
NO_CAUSE = "None of this shows that a gene causes the outcome."

Label = Callable[[Any], str]


@dataclass(frozen=True)
class Background:
    """What the matrix as a whole says of the outcome. Shares are of its variance after the covariates."""

    samples: int
    genes: int
    factor_shares: tuple[float, ...]
    associated_genes: int  # on their own, at the run's false discovery rate


def printed(result: Any, table: pd.DataFrame) -> str:
    """A result's summary, the first rows of its table, and its warnings and notes."""
    lines = [
        " ".join(result.summary),
        table.head(SHOWN_ROWS).to_string(float_format="{:.3g}".format, index_names=False),
    ]
    if len(table) > SHOWN_ROWS:
        lines.append(f"… and {len(table) - SHOWN_ROWS:,} more in .table")
    lines += [*(f"Warning: {one}" for one in result.warnings), *(f"Note: {one}" for one in result.notes)]
    return "\n".join(lines)


def pathway_sentences(
    table: pd.DataFrame, themes: Mapping[Any, Sequence[Any]], outcome: Outcome, samples: int, label: Label
) -> Iterator[str]:
    """Which sets go up and down. `table` and `themes` are an enrichment's."""
    tested = table[table["enrichment"].notna()]
    if len(tested) == 1:
        if tested["size"].iloc[0] >= FEWEST_MOVING:
            yield _one_set(tested.iloc[0], outcome, label)
        return
    leaders, statuses = table.loc[list(themes)], tested["status"].value_counts().to_dict()
    confirmed, unconfirmed = (leaders[leaders["status"] == status] for status in (ENRICHED, STANDS_OUT))
    enriched, standing_out = statuses.get(ENRICHED, 0), statuses.get(STANDS_OUT, 0)
    if enriched:
        folded = f", in {counted(len(confirmed), 'theme')}" * (len(confirmed) < enriched)
        yield f"{_subject(enriched, len(tested))} enriched, moving one way more than other genes do{folded}."
        for side, own in _by_side(confirmed, outcome):
            names = [_theme(name, row, themes[name], label, name == own.index[0]) for name, row in own.iterrows()]
            yield f"{side[0].upper()}{side[1:]}: {_semicolons(names)}."
    else:
        yield f"None of the {len(tested):,} sets is confirmed to move more than other genes do."
    if not standing_out:
        return
    subject = f"{standing_out:,} more" if enriched else counted(standing_out, "set")
    doubt = f"{subject} {'stands' if standing_out == 1 else 'stand'} out, but these samples can't confirm "
    doubt += "it" if standing_out == 1 else "them"
    # In a large study such a set is most likely chance. In a small one it is the best that can be said.
    if enriched or samples >= FEWEST_FOR_FINDINGS:
        yield doubt + (": genes that move together often stand out by chance." if not enriched else ".")
    else:
        sides = (f"{side}, {_some(map(str, own.index))}" for side, own in _by_side(unconfirmed, outcome))
        yield f"{doubt}: {'; '.join(sides)}."


def _some(names: Iterable[str]) -> str:
    return joined(names, SHOWN_NAMES)


def _side(row: pd.Series, outcome: Outcome) -> str:
    place = outcome.classes.index(row["marks"]) if "marks" in row else 0
    return f"{'up' if row['enrichment'] > 0 else 'down'} {outcome.where_high(place)}"


def _by_side(sets: pd.DataFrame, outcome: Outcome) -> Iterator[tuple[str, pd.DataFrame]]:
    """The side with the strongest set comes first."""
    return iter(sets.groupby(sets.apply(_side, axis=1, outcome=outcome), sort=False))


def _theme(name: Any, row: pd.Series, sets: Sequence[Any], label: Label, in_full: bool) -> str:
    related = _some(map(str, sets[1:])) if len(sets) <= SHOWN_NAMES else f"{len(sets) - 1:,} related sets"
    details = [f"with {related}"] * (len(sets) > 1)
    details += [_led(row, label)] * (in_full and bool(row["leading_genes"]))
    details += ["only compared with the other genes"] * bool(row["relative"])
    return f"{name} ({', '.join(details)})" if details else str(name)


def _led(row: pd.Series, label: Label) -> str:
    return f"led by {_some(map(label, row['leading_genes'][:SHOWN_NAMES]))}"


def _semicolons(phrases: Sequence[str]) -> str:
    rest = [f"and {len(phrases) - SHOWN_NAMES:,} more"] * (len(phrases) > SHOWN_NAMES)
    return "; ".join([*phrases[:SHOWN_NAMES], *rest])


def _one_set(row: pd.Series, outcome: Outcome, label: Label) -> str:
    if not row["status"]:
        return "The set's genes don't clearly move one way more than other genes do."
    moves = f"{_side(row, outcome)} compared with other genes" + f", {_led(row, label)}" * bool(row["leading_genes"])
    if row["status"] == ENRICHED:
        return f"The set is enriched: it is {moves}."
    return f"The set stands out as {moves}, but these samples can't confirm it."


def step_sentences(evidence: pd.DataFrame, factors: int) -> Iterator[str]:
    """A sentence for each step that was taken. `evidence` holds the sets that were tested."""
    (passing, nearly), total = _counts(evidence), len(evidence)
    doubt = _borderline(passing["alone"], nearly["alone"], total)
    enough = " in at least one gene" * (total > 1 and passing["alone"] > 0)
    yield f"{_subject(passing['alone'], total)} associated with the outcome{enough}{doubt}."
    if factors and (passing["alone"] or passing["factors"] or nearly["factors"]):
        yield (
            f"{_subject(passing['factors'], total)} associated after allowing for {counted(factors, 'broad pattern')} "
            f"that {'moves' if factors == 1 else 'move'} many genes at once"
            f"{_borderline(passing['factors'], nearly['factors'], total)}."
        )


def last_step_sentence(evidence: pd.DataFrame, counts: NDArray[np.bool_]) -> str:
    """`counts` says which of the tested sets are part of a finding. A library's borderline sets are left out."""
    (passing, nearly), total = _counts(evidence[counts]), len(evidence)

    others = "what all the other genes tell of the outcome"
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
        yield from _findings(carried, table, label)
    if undecided := [str(name) for name in table.index[table["verdict"] == UNDECIDED]]:
        yield f"But {_some(undecided)} beat every draw, and may well pass once more draws are allowed."
    elif not findings and passing["alone"] + passing["factors"] == 0:
        yield f"That doesn't rule out an effect: with {background.samples:,} samples, a modest one is easily missed."
    elif not findings and (reasons := ", and ".join(_reasons(passing, background))):
        yield f"The likely reason is that {reasons}: whichever set is taken out, the rest tell much the same."


def _counts(evidence: pd.DataFrame) -> tuple[dict[str, int], dict[str, int]]:
    """By step, the sets that pass and those that are borderline."""
    return (evidence == "passes").sum().to_dict(), (evidence == "borderline").sum().to_dict()


def _subject(count: int, total: int) -> str:
    if total == 1:
        return "The set is" if count else "The set is not clearly"
    if count == total:
        return "Both sets are" if total == 2 else f"All {total:,} sets are"
    if count == 0:
        return f"None of the {total:,} sets is clearly"
    return f"{count:,} of the {total:,} sets {'is' if count == 1 else 'are'}"


def _borderline(passing: int, nearly: int, total: int) -> str:
    if nearly == 0:
        return ""
    if total == 1:
        return ", though the evidence is borderline"
    return f"; for {nearly:,}{' more' * bool(passing)} the evidence is borderline"


def _findings(carried: Sequence[tuple[Finding, list[Any]]], table: pd.DataFrame, label: Label) -> Iterator[str]:
    """Each finding with its sets that pass. Only its leading carrier is known to be associated on its own."""
    names = [name for _, sets in carried for name in sets]
    leading = {finding.carriers[0]: finding.directions[0] for finding, _ in reversed(carried)}
    genes = dict.fromkeys(finding.carriers[0] for finding, _ in carried)
    if len(genes) > 1:
        yield f"They are carried by {_some(f'{label(gene)} ({leading[gene]})' for gene in genes)}."
    else:
        (gene,), subject = genes, "It is" if len(names) == 1 else "They are one finding,"
        verb = "spread over many genes, led" if carried[0][0].diffuse else "carried"
        yield f"{subject} {verb} by {label(gene)}, which is {leading[gene]}."
    if flagged := int(table.loc[names, "shared_drivers"].sum()):
        which = "it" if len(names) == 1 else "all of them" if flagged == len(names) else f"{flagged:,} of them"
        yield f"Treat {which} as unconfirmed: many genes outside the set may together account for the evidence."


def _reasons(passing: dict[str, int], background: Background) -> Iterator[str]:
    shares = background.factor_shares
    if max(shares, default=0) >= MOST_OF_IT:
        yield f"one broad pattern, shared by many genes, accounts for {max(shares):.0%} of the outcome's variation"
    elif sum(shares) >= MOST_OF_IT:
        yield f"the broad patterns account for {sum(shares):.0%} of the outcome's variation"
    elif shares and passing["factors"] <= MOST_OF_IT * passing["alone"]:
        yield "most of the association runs through the broad patterns, which other genes follow too"
    if background.associated_genes >= WIDESPREAD * background.genes:
        yield f"the outcome shows in {background.associated_genes:,} of the {background.genes:,} genes"
