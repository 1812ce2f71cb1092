"""A whole experiment at a glance: its themes over all the comparisons, and what those share and don't."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from grip_core.experiment.comparison import Comparison
from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.levels import at_level
from grip_core.experiment.summary import ENRICHED, SHOWN_NAMES, STANDS_OUT, Label
from grip_core.wording import counted, joined

Answers = Mapping[Comparison, Enrichment]


def by_comparison(answers: Answers, column: str) -> pd.DataFrame:
    """Sets × comparisons, of one column of their tables. The comparisons are numbered, since labels may repeat."""
    return pd.DataFrame({place: found.table[column] for place, found in enumerate(answers.values())})


def shared_themes(answers: Answers) -> dict[Any, tuple[Any, ...]]:
    """The sets of each theme, by its leader. Each comparison's strongest theme comes first.

    A set that leads a theme in any comparison has a row, unless another leader shows all that it would: that one is in
    its theme wherever it moves, and is confirmed wherever it is.
    """
    statuses = by_comparison(answers, "status")
    ranks, leaders = (statuses == ENRICHED) * 1 + (statuses != ""), by_comparison(answers, "theme")
    rank_of, leader_of = (dict(zip(table.index, table.to_numpy(), strict=True)) for table in (ranks, leaders))
    heads = [name for status in (ENRICHED, STANDS_OUT) for name in _in_turn(answers, status)]
    rest = [name for found in answers.values() for sets in found.themes.values() for name in sets]
    themes: dict[Any, list[Any]] = {}
    for name in dict.fromkeys([*heads, *rest]):
        moves = rank_of[name] > 0
        hosts = (
            head
            for head in dict.fromkeys(leader_of[name][moves])
            if head in themes
            and (leader_of[head] == leader_of[name])[moves].all()
            and (rank_of[head] >= rank_of[name]).all()
        )
        host = next(hosts, None)
        if host is not None:
            themes[host].append(name)
        elif name in heads:
            themes[name] = [name]
        else:  # It leads no comparison's theme, so it goes where it is strongest.
            themes[_row_of(themes, leader_of[name][rank_of[name].argmax()])].append(name)
    return {leader: tuple(sets) for leader, sets in themes.items()}


def shared_title(answers: Answers, leader: Any, label: Label = str) -> str:
    """What to call a theme: as the comparison in which it has most sets does."""
    return max(answers.values(), key=lambda found: len(found.themes.get(leader, ()))).theme_title(leader, label)


def _row_of(themes: Mapping[Any, Sequence[Any]], name: Any) -> Any:
    return name if name in themes else next(leader for leader, sets in themes.items() if name in sets)


def _leaders(found: Enrichment, status: str = ENRICHED) -> pd.DataFrame:
    """The rows of the themes' leading sets, the strongest first."""
    rows = found.table.loc[list(found.themes)]
    return rows[rows["status"] == status]


def _in_turn(answers: Answers, status: str) -> list[Any]:
    """The sets that lead a theme, by their strength as a share of the strongest in the same comparison."""
    strengths = by_comparison(answers, "weighted_enrichment").abs().where(by_comparison(answers, "status") == status)
    shares = pd.DataFrame({"share": (strengths / strengths.max()).max(axis=1), "strength": strengths.max(axis=1)})
    leaders = {name for found in answers.values() for name in _leaders(found, status).index}
    return [name for name in shares.sort_values(["share", "strength"], ascending=False).index if name in leaders]


def overview_sentences(answers: Answers, label: Label = str) -> tuple[str, ...]:
    """The first answer, what the comparisons share, and how they differ. Only confirmed sets are named."""
    if all(found.table["enrichment"].isna().all() for found in answers.values()):
        return ()
    confirmed = {one: found for one, found in answers.items() if len(_leaders(found))}
    if not confirmed:
        doubt = " Some stand out, but these samples can't confirm them."
        stands_out = any(found.themes for found in answers.values())
        return (f"No pathway is confirmed in any of the {len(answers)} comparisons.{doubt if stands_out else ''}",)
    first, found = next(iter(confirmed.items()))
    opening = f"{first.label}: {_ways(found, _leaders(found), label)}."
    return (opening, *_shared(confirmed, label), *_differences(answers, confirmed, label))


def _ways(found: Enrichment, rows: pd.DataFrame, label: Label) -> str:
    """Such as "A and B (up in IR); C (down in IR)"."""
    sides = [found.outcome.side(row["enrichment"], 0, row.get("response", 0.0)) for _, row in rows.iterrows()]
    ways = list(rows.groupby(np.array(sides), sort=False))[:2]
    return "; ".join(f"{_some([found.theme_title(name, label) for name in own.index])} ({side})" for side, own in ways)


def _some(titles: Sequence[str]) -> str:
    """A title may itself end in "and 12 more"."""
    rest = [counted(len(titles) - SHOWN_NAMES, "other")] if len(titles) > SHOWN_NAMES else []
    return joined([*titles[:SHOWN_NAMES], *rest])


def _families(answers: Answers) -> Iterator[tuple[str, list[Comparison]]]:
    """One difference in several places; and then several levels against one control in one place."""
    differences = [one for one in answers if one.kind == "difference"]
    for one in differences:
        same = [other for other in differences if other.groups == one.groups and other.variable == one.variable]
        places = (" ".join(at_level(*level) for level in other.within.items()) or "on average" for other in same)
        yield f"{' vs '.join(one.groups)} {joined(places)}", same
    for one in differences:
        place = one.variable, one.control, one.within
        same = [other for other in differences if (other.variable, other.control, other.within) == place]
        yield joined(other.label for other in same), same


def _shared(answers: Answers, label: Label) -> Iterator[str]:
    name, family = next(((name, own) for name, own in _families(answers) if len(own) > 1), ("", []))
    if not family:
        return
    own = {one: answers[one] for one in family}
    signs = np.sign(by_comparison(own, "enrichment")).where(by_comparison(own, "status") == ENRICHED, 0)
    totals = signs.sum(axis=1).reindex(list(shared_themes(own)))
    ways = [(way, totals.index[totals == sign * len(family)]) for way, sign in (("up", 1), ("down", -1))]
    if parts := [
        f"{_some([shared_title(own, one, label) for one in names])} ({way})" for way, names in ways if len(names)
    ]:
        yield f"Shared by {name}: {'; '.join(parts)}."
    else:
        yield f"No pathway is confirmed to go the same way for {name}."


def _differences(answers: Answers, confirmed: Answers, label: Label) -> Iterator[str]:
    """Only an interaction shows that two responses differ: being confirmed in one and not in another doesn't."""
    interactions = [one for one in answers if one.kind == "interaction"]
    if shown := [one for one in interactions if one in confirmed]:
        best = max(shown, key=lambda one: _leaders(answers[one])["weighted_enrichment"].abs().max())
        rows = _leaders(answers[best])
        yield f"What differs most ({best.label}): {_ways(answers[best], rows[:3], label)}."
    elif interactions:
        yield "No pathway is confirmed to respond differently."
    elif len(answers) > 1:
        counts = (by_comparison(answers, "status") == ENRICHED).sum(axis=1)
        alone = [
            f"{found.theme_title(own[0], label)} ({one.label})"
            for one, found in confirmed.items()
            if (own := [name for name in _leaders(found).index if counts[name] == 1])
        ]
        if alone:
            yield f"Confirmed in one comparison only: {_some(alone)}. To show a difference, compare the two directly."
