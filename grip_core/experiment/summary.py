"""The few plain sentences on what moves. Weaker evidence is never worded as if it were stronger."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from grip_core.experiment.comparison import Comparison
from grip_core.experiment.markers import Markers
from grip_core.experiment.outcomes import Outcome
from grip_core.wording import counted, joined

ENRICHED, STANDS_OUT = "enriched", "stands out"  # a set's status: confirmed, or only chosen by its contrast
FEWEST_MOVING = 3  # genes, for a set to move; its strongest two count no more than its third
LARGE_STUDY = 25  # samples
MANY_SETS = 20  # in a theme; which of so many leads it says little of what they have in common
SHOWN_NAMES = 3
SHOWN_ROWS = 10

Label = Callable[[Any], str]


class Theme(NamedTuple):
    """Sets that move through the same genes."""

    leader: Any
    sets: tuple[Any, ...]
    genes: tuple[Any, ...]  # that move, and that most of the sets hold

    @property
    def is_named_by_genes(self) -> bool:
        return len(self.sets) >= MANY_SETS and bool(self.genes)

    def title(self, label: Label) -> str:
        if self.is_named_by_genes:
            return f"{len(self.sets):,} sets that share {some(map(label, self.genes))}"
        return str(self.leader)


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


def gene_sentences(genes: pd.DataFrame, comparison: Comparison, alpha: float, label: Label, noun: str) -> Iterator[str]:
    """How many genes go each way in a comparison, and which of them were measured on one side only."""
    moved = genes[genes["q"] <= alpha]
    if moved.empty:
        yield f"None of the {len(genes):,} {noun}s clearly differs on its own."
        return
    sides = [(sign, moved.index[moved["effect"] * sign > 0]) for sign in (1, -1)]
    parts = [
        f"{len(own):,} {comparison.clause(sign, len(own))} ({'led by ' if len(own) > SHOWN_NAMES else ''}"
        f"{some(map(label, own[:SHOWN_NAMES]))})"
        for sign, own in sides
        if len(own)
    ]
    yield f"Of {counted(len(genes), noun)}, {', and '.join(parts)}."
    yield from one_sided_sentences(genes, alpha, label)


def one_sided_sentences(genes: pd.DataFrame, alpha: float, label: Label) -> Iterator[str]:
    """Which of the genes that move were measured in one group only."""
    if "seen_only_in" in genes:
        moved = genes[(genes["q"] <= alpha) & (genes["seen_only_in"] != "")]
        for group, own in moved.groupby("seen_only_in", sort=False):
            yield f"Seen only in {group}, and so with no true fold change: {some(map(label, own.index))}."


def pathway_sentences(
    table: pd.DataFrame, themes: Mapping[Any, Theme], markers: Markers, label: Label
) -> Iterator[str]:
    """Which sets go up and down. `table` and `themes` are an enrichment's."""
    tested, outcome, genes = table[table["enrichment"].notna()], markers.outcome, f"{markers.noun}s"
    if len(tested) <= 1:
        if (tested["size"] >= FEWEST_MOVING).any():
            yield _one_set(tested.iloc[0], outcome, label, genes)
        return
    leaders, statuses = table.loc[list(themes)], tested["status"].value_counts().to_dict()
    confirmed, unconfirmed = (leaders[leaders["status"] == status] for status in (ENRICHED, STANDS_OUT))
    enriched, standing_out = statuses.get(ENRICHED, 0), statuses.get(STANDS_OUT, 0)
    if enriched:
        folded = f", in {counted(len(confirmed), 'theme')}" if len(confirmed) < enriched else ""
        yield f"{subject_of(enriched, len(tested))} enriched, moving one way more than other {genes} do{folded}."
        for side, own in _by_side(confirmed, outcome):
            names = [_theme(themes[name], row, label, name == own.index[0], genes) for name, row in own.iterrows()]
            yield f"{side[0].upper()}{side[1:]}: {_semicolons(names)}."
    else:
        yield f"None of the {len(tested):,} sets is confirmed to move more than other {genes} do."
    if not standing_out:
        return
    subject = f"{standing_out:,} more" if enriched else counted(standing_out, "set")
    doubt = f"{subject} {'stands' if standing_out == 1 else 'stand'} out, but these samples can't confirm "
    doubt += "it" if standing_out == 1 else "them"
    # In a large study such a set is most likely chance. In a small one it is the best that can be said.
    if enriched or markers.n_samples >= LARGE_STUDY:
        yield doubt + (f": {genes} that move together often stand out by chance." if not enriched else ".")
    else:
        sides = (
            f"{side}, {some(themes[name].title(label) for name in own.index)}"
            for side, own in _by_side(unconfirmed, outcome)
        )
        yield f"{doubt}: {'; '.join(sides)}."


def some(names: Iterable[str]) -> str:
    return joined(names, SHOWN_NAMES)


def _side(row: pd.Series, outcome: Outcome) -> str:
    place = outcome.classes.index(row["marks"]) if "marks" in row else 0
    return outcome.side(row["enrichment"], place, row.get("response", 0.0))


def _by_side(sets: pd.DataFrame, outcome: Outcome) -> Iterator[tuple[str, pd.DataFrame]]:
    """The side with the strongest set comes first."""
    return iter(sets.groupby(sets.apply(_side, axis=1, outcome=outcome), sort=False))


def _theme(theme: Theme, row: pd.Series, label: Label, in_full: bool, genes: str) -> str:
    sets, title = theme.sets, theme.title(label)
    related = some(map(str, sets[1:])) if len(sets) <= SHOWN_NAMES else f"{len(sets) - 1:,} related sets"
    details = [f"with {related}"] if len(sets) > 1 else []
    if theme.is_named_by_genes:
        details = [f"such as {theme.leader}"]
    elif in_full and row["leading_genes"]:
        details.append(_led(row, label))
    if row["relative"]:
        details.append(f"only compared with the other {genes}")
    return f"{title} ({', '.join(details)})" if details else title


def _led(row: pd.Series, label: Label) -> str:
    return f"led by {some(map(label, row['leading_genes'][:SHOWN_NAMES]))}"


def _semicolons(phrases: Sequence[str]) -> str:
    rest = [f"and {len(phrases) - SHOWN_NAMES:,} more"] if len(phrases) > SHOWN_NAMES else []
    return "; ".join([*phrases[:SHOWN_NAMES], *rest])


def _one_set(row: pd.Series, outcome: Outcome, label: Label, genes: str) -> str:
    if not row["status"]:
        return f"The set's {genes} don't clearly move one way more than other {genes} do."
    moves = f"{_side(row, outcome)} compared with other {genes}"
    if row["leading_genes"]:
        moves += f", {_led(row, label)}"
    if outcome.comparison and outcome.comparison.versus:
        doubt = "" if row["status"] == ENRICHED else ", but these samples can't confirm it"
        return f"The set {moves}{doubt}."
    if row["status"] == ENRICHED:
        return f"The set is enriched: it is {moves}."
    return f"The set stands out as {moves}, but these samples can't confirm it."


def subject_of(count: int, total: int) -> str:
    if total == 1:
        return "The set is" if count else "The set is not clearly"
    if count == total:
        return "Both sets are" if total == 2 else f"All {total:,} sets are"
    if count == 0:
        return f"None of the {total:,} sets is clearly"
    return f"{count:,} of the {total:,} sets {'is' if count == 1 else 'are'}"
