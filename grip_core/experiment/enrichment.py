"""Which sets move more than the other genes do, and whether the samples confirm that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.markers import Markers
from grip_core.experiment.model import Estimate
from grip_core.experiment.outcomes import Direction, Outcome
from grip_core.experiment.set_scores import SetScores
from grip_core.experiment.sets import SetRow, adjust
from grip_core.experiment.summary import ENRICHED, FEWEST_MOVING, STANDS_OUT, Label, Theme, pathway_sentences, printed
from grip_core.wording import quoted

GENE_CORRELATION = 0.01  # that the contrast allows for, as limma's camera does
LEADING_GENES = 10
LEADING_SCORE = 1.96
THEME_OVERLAP = 0.2  # of the smaller of two sets
THEME_SHARE = 0.5  # of a set's total z


@dataclass(frozen=True, eq=False, repr=False)
class Enrichment:
    """What `grip_enrich` returns, and `grip_compare` for each comparison. It prints as a summary and a table.

    Attributes
    ----------
    table : DataFrame
        By set, with untested sets last. It has the `size`; the signed `enrichment`, and `weighted_enrichment`, which
        also counts how far the genes move; the `direction` in words; `p_enriched` and `q_enriched`; the `theme`, which
        is named after its leading set; and up to ten `leading_genes`. The `status` is "enriched" at q ≤ α, and
        "stands out" where only the contrast passes. A set is only `relative` if its genes go the other way in the data.
        With several classes, `marks` names the one that the row is about. From `grip_enrich`, the rows are in order of
        `enrichment`, and `p_alone` is the first step's p-value. From `grip_compare`, they are as in `ranked`.
    genes : DataFrame
        By gene, the strongest first: the `effect` given the covariates (on a log scale, the log fold change), with its
        95% interval from `low` to `high`; the moderated `t` and its normal score `z`; `p`, `q`, the `direction` in
        words, and the `mean` level. From `grip_compare`, each cell's mean follows.
    summary : tuple of str
        What is up and what is down, in a few sentences.
    warnings, notes : tuple of str
        About the whole run.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_enrich
    >>> features = np.random.default_rng(0).normal(size=(20, 400))
    >>> features[:10, :30] += 1
    >>> grip_enrich(np.arange(20) < 10, features, {"a": range(30), "part of a": range(20)}, rng=0).themes
    {'a': ('a', 'part of a')}
    """

    table: pd.DataFrame
    genes: pd.DataFrame
    alpha: float  # the false discovery rate
    fdr_method: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _markers: Markers
    _groups: Mapping[Any, Integers]
    _seed: int = 0
    _sample_scores: pd.DataFrame | None = None

    @property
    def outcome(self) -> Outcome:
        return self._markers.outcome

    @property
    def seed(self) -> int:
        """Repeats the run when passed as rng. Only `p_alone` depends on it."""
        return self._seed

    @property
    def noun(self) -> str:
        """What the sentences call a feature."""
        return self._markers.noun

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The table in order of |`weighted_enrichment`|, which is the order to read it in."""
        return self.table.sort_values("weighted_enrichment", key=np.abs, ascending=False, kind="stable")

    @property
    def sample_scores(self) -> pd.DataFrame:
        """Samples × tested sets: the mean of a set's genes less that of the others, each in units of its noise."""
        return pd.DataFrame() if self._sample_scores is None else self._sample_scores

    @cached_property
    def themes(self) -> dict[Any, tuple[Any, ...]]:
        """The sets of each theme by its leader, the enriched themes first and each kind by strength."""
        themes: dict[Any, list[Any]] = {}
        for status in (ENRICHED, STANDS_OUT):
            for name, leader in self.ranked.loc[self.ranked["status"] == status, "theme"].items():
                themes.setdefault(leader, []).append(name)
        return {leader: tuple(sets) for leader, sets in themes.items()}

    @cached_property
    def theme_genes(self) -> dict[Any, tuple[Any, ...]]:
        """By theme's leader: the genes that move its way and are in most of its sets, the strongest first."""
        markers, shared = self._markers, {}
        for leader, sets in self.themes.items():
            holders = np.bincount(np.concatenate([self._groups[name] for name in sets]), minlength=len(markers.names))
            moves = markers.scores[self._class_of(leader)] * np.sign(self.table.at[leader, "enrichment"])
            own = np.flatnonzero((holders > len(sets) / 2) & (moves >= LEADING_SCORE) & (len(sets) > 1))
            shared[leader] = tuple(markers.names[own[np.argsort(-moves[own], kind="stable")]])
        return shared

    def theme_title(self, leader: Any, label: Label = str) -> str:
        """What to call a theme: its leading set or, where very many sets move through the same genes, those genes."""
        return self._theme(leader).title(label) if leader in self.themes else str(leader)

    def _theme(self, leader: Any) -> Theme:
        return Theme(leader, self.themes[leader], self.theme_genes[leader])

    def _class_of(self, name: Any) -> int:
        return self.outcome.classes.index(self.table.at[name, "marks"]) if "marks" in self.table else 0

    @property
    def summary(self) -> tuple[str, ...]:
        return self.sentences()

    def sentences(self, label: Label = str) -> tuple[str, ...]:
        """The summary, with each gene shown as `label` gives it."""
        themes = {leader: self._theme(leader) for leader in self.themes}
        return tuple(pathway_sentences(self.table, themes, self._markers, label))

    def scores(self, name: Any) -> pd.DataFrame:
        """For a barcode plot: every gene's `z`, the highest first, and whether it is a `member` of one set."""
        if name not in self._groups:
            raise InputError(f"No set named {quoted(name)} was tested.")
        markers, row = self._markers, self._class_of(name)
        columns = {"z": markers.scores[row], "member": np.isin(np.arange(len(markers.names)), self._groups[name])}
        return pd.DataFrame(columns, markers.names)[markers.usable].sort_values("z", ascending=False, kind="stable")

    def __repr__(self) -> str:
        return printed(self, self.ranked[["size", "weighted_enrichment", "direction", "q_enriched", "status"]])


class _Contrast:
    """camera's: the mean value in a set less that outside, over its standard error if genes were nearly independent."""

    def __init__(self, values: Floats) -> None:
        self.count, self.totals = values.shape[1], values.sum(axis=1)
        self.spreads = values.std(axis=1, ddof=1) if self.count > 1 else np.zeros(len(values))

    def __call__(self, sums: Any, sizes: Any, rows: Any) -> Floats:
        """0 for a set that is empty, or that leaves no gene to compare with."""
        sizes = np.asarray(sizes)
        outside = self.count - sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            error = self.spreads[rows] * np.sqrt((1 + GENE_CORRELATION * (sizes - 1)) / sizes + 1 / outside)
            contrasts = (sums / sizes - (self.totals[rows] - sums) / outside) / error
        return np.where(np.isfinite(contrasts), contrasts, 0.0)


def enrichment_table(
    sets: SetScores, markers: Markers, estimates: Sequence[Estimate], alpha: float, fdr_method: str
) -> pd.DataFrame:
    """The tested sets, in their own order. `estimates` are those that the markers were made from."""
    from scipy.special import ndtr

    outcome, sizes, each = markers.outcome, sets.sizes, np.arange(len(sets.sizes))
    scores = markers.scores[:, markers.usable]
    weighted = scores * np.abs(markers.effects[:, markers.usable])
    contrast, sums = _Contrast(scores), sets.sums(scores)
    by_class = contrast(sums, sizes, np.arange(len(sums))[:, None])
    marks = np.abs(by_class).argmax(axis=0)
    enrichment, sums = by_class[marks, each], sums[marks, each]
    weighted_enrichment = _Contrast(weighted)(sets.sums(weighted)[marks, each], sizes, marks)
    signs = np.where(enrichment < 0, -1.0, 1.0)

    strongest, moves = _strongest_members(scores, sets, marks, signs)
    # A gene on the Y chromosome would otherwise make every small set that holds it a pathway of sex.
    excess = (moves[:, :FEWEST_MOVING] - moves[:, FEWEST_MOVING - 1, None]).sum(axis=1)
    broad = np.where(sizes >= FEWEST_MOVING, signs * contrast(sums - signs * excess, sizes, marks), 0)
    of_contrast = np.minimum(2 * len(scores) * ndtr(-broad), 1)
    of_samples = np.ones(len(sizes))
    for row, estimate in enumerate(estimates):
        own = np.flatnonzero(marks == row)
        of_samples[own] = np.minimum(len(scores) * sets.confirm(estimate, own, signs[own]), 1)
    pvalues = np.maximum(of_contrast, of_samples).clip(np.finfo(float).tiny)
    qvalues, standing_out = adjust(pvalues, fdr_method), adjust(of_contrast, fdr_method) <= alpha

    order = sets.by_strength(weighted_enrichment)
    notable = [*order[qvalues[order] <= alpha], *order[(standing_out & (qvalues > alpha))[order]]]
    leaders = _theme_leaders(scores, contrast, sets, enrichment, marks, notable)
    leading = markers.names[markers.usable].to_numpy(object)[strongest].tolist()
    counts = np.count_nonzero(moves >= LEADING_SCORE, axis=1).tolist()
    shown = sets.sums(markers.plain[:, markers.usable])[marks, each]
    responses = sets.sums(markers.responses[None, markers.usable])[0]
    columns = {
        "size": sizes,
        "enrichment": enrichment,
        "direction": _directions(outcome, marks, *np.sign([shown, sums, enrichment, responses]).astype(int)),
        "p_enriched": pvalues,
        "q_enriched": qvalues,
        "theme": [sets.names[leaders[index]] if index in leaders else "" for index in each.tolist()],
        "leading_genes": [tuple(own[:count]) for own, count in zip(leading, counts, strict=True)],
        "status": np.select([qvalues <= alpha, standing_out], [ENRICHED, STANDS_OUT], ""),
        "relative": shown * enrichment < 0,
        "weighted_enrichment": weighted_enrichment,
    }
    if len(scores) > 1:
        columns["marks"] = np.array(outcome.classes)[marks]
    if outcome.comparison and outcome.comparison.versus:
        columns["response"] = responses / sizes
    return pd.DataFrame(columns, pd.Index(sets.names, tupleize_cols=False))


def with_untested(tested: pd.DataFrame, rows: Mapping[Any, SetRow]) -> pd.DataFrame:
    untested = sorted((name for name, row in rows.items() if row.reason), key=str)
    table = tested.reindex(pd.Index([*tested.index.tolist(), *untested], name="set", tupleize_cols=False))
    for name in tested.columns.intersection(["direction", "theme", "status", "marks"]):
        table[name] = [*tested[name].tolist(), *[""] * len(untested)]
    return table.assign(
        size=[*tested["size"].tolist(), *(rows[name].size for name in untested)],
        leading_genes=[*tested["leading_genes"].tolist(), *[()] * len(untested)],
        relative=[*tested["relative"].tolist(), *[False] * len(untested)],
        reason=[*[""] * len(tested), *(rows[name].reason for name in untested)],
    )


def _directions(outcome: Outcome, *facts: Integers) -> list[str]:
    """What the data show of each set's genes, and then whether the contrast goes the other way."""

    def words(row: int, shown: int, total: int, contrast: int, response: int) -> str:
        plain = outcome.words(Direction(row, shown or -1, response=response))
        if shown * contrast >= 0:
            return plain
        return (
            f"{plain}, but {'less so than the other genes' if total == shown else 'the reverse given the covariates'}"
        )

    by_set = list(zip(*(column.tolist() for column in facts), strict=True))
    made = {kind: words(*kind) for kind in set(by_set)}
    return [made[kind] for kind in by_set]


def _strongest_members(scores: Floats, sets: SetScores, marks: Integers, signs: Floats) -> tuple[Integers, Floats]:
    """Sets × LEADING_GENES: the members that move furthest in each set's direction, and how far. 0 pads a small set."""
    (classes, count), sizes = scores.shape, sets.sizes
    by_rank, ranks = np.argsort(scores, axis=1, kind="stable"), np.empty(scores.shape, np.int64)
    np.put_along_axis(ranks, by_rank, np.arange(count), axis=1)
    own_ranks = ranks[np.repeat(marks, sizes), sets.members] if classes > 1 else ranks[0][sets.members]
    ordered = np.sort(np.repeat(np.arange(len(sizes)) * count, sizes) + own_ranks)  # by set, and the lowest first
    steps = np.minimum(np.arange(LEADING_GENES), sizes[:, None] - 1)
    places = sets.starts[:, None] + np.where(signs[:, None] > 0, sizes[:, None] - 1 - steps, steps)
    strongest = by_rank[marks[:, None], ordered[places] % count]
    moves = scores[marks[:, None], strongest] * signs[:, None]
    return strongest, np.where(np.arange(LEADING_GENES) < sizes[:, None], moves, 0.0)


def _theme_leaders(
    scores: Floats, contrast: _Contrast, sets: SetScores, enrichment: Floats, marks: Integers, notable: Sequence[int]
) -> dict[int, int]:
    """The set that leads each notable set's theme, going down them in order.

    A set starts a theme unless it overlaps leaders that move its way, and their genes hold half of its total z, or
    without them it would be weaker than every notable set. It then joins the one whose genes matter most to it.
    """
    weakest, leaders = np.abs(enrichment[list(notable)]).min(initial=np.inf), {}
    heads, sizes = np.zeros(0, np.int64), sets.sizes
    held = np.zeros((scores.shape[1], len(notable)), bool)  # genes × leaders
    for index in notable:
        own, row, sign = sets.members_of(index), marks[index], np.sign(enrichment[index])
        shared, moves = held[own, : len(heads)], sign * scores[row, own]
        alike = shared.sum(axis=0) >= THEME_OVERLAP * np.minimum(sizes[heads], len(own))
        alike &= (marks[heads] == row) & (enrichment[heads] * sign > 0)
        rest = moves[~shared[:, alike].any(axis=1)]
        if alike.any() and (
            rest.sum() <= THEME_SHARE * moves.sum() or sign * contrast(sign * rest.sum(), len(rest), row) < weakest
        ):
            leaders[index] = int(heads[alike][np.argmax(moves @ shared[:, alike])])
        else:
            held[own, len(heads)] = True
            leaders[index], heads = index, np.append(heads, index)
    return leaders
