"""Which sets move: a signed contrast with the other genes chooses them, and the first step confirms them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.sets import Row, adjust, draws_warning
from grip_core.inference.explain.library import RunOptions, refined_qvalues
from grip_core.inference.explain.markers import Markers
from grip_core.inference.explain.question import Question
from grip_core.inference.explain.ranking import Ranked
from grip_core.inference.explain.steps import BORDERLINE, ENRICHED, FEWEST_MOVING, STANDS_OUT
from grip_core.inference.explain.summary import Label, pathway_sentences, printed
from grip_core.wording import quoted

GENE_CORRELATION = 0.01  # that the contrast allows for, as limma's camera does
LARGE_LIBRARY = 20_000  # members in all; beyond this, a set gets only the draws that its status needs
FIRST_DRAWS, SETTLED = 1024, 0.25  # in a large library, a set stops there if its q-value is below this share of α
WELL_MEASURED = 10  # draws that reach a set
LEADING_GENES = 10
LEADING_SCORE = 1.96
THEME_OVERLAP = 0.2  # of the smaller of two sets
THEME_SHARE = 0.5  # of a set's total z


@dataclass(frozen=True, eq=False, repr=False)
class Enrichment:
    """What `grip_enrich` returns. It prints as a summary and a table.

    Attributes
    ----------
    table : DataFrame
        By set, the strongest contrast first and untested sets last. It has the `size`; the signed `enrichment`; its
        `direction` in words; `p_alone`, the first step's p-value; `p_enriched` and `q_enriched`; the `theme`, which
        is named after its strongest set; and up to ten `leading_genes`. The `status` is "enriched" at q ≤ α, and
        "stands out" where only the contrast passes. A set is only `relative` if its genes go the other way in the data.
        With several classes, `marks` names the one that the row is about.
    genes : DataFrame
        By gene, the strongest first: the `effect` given the covariates (for two classes on a log scale, the log fold
        change), the normal score `z` of its moderated t, `p`, `q` and the `direction` in words.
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

    @property
    def outcome(self) -> Outcome:
        return self._markers.question.outcome

    @property
    def seed(self) -> int:
        """Repeats the run when passed as rng."""
        return self._markers.question.seed

    @cached_property
    def themes(self) -> dict[Any, tuple[Any, ...]]:
        """The sets of each theme by its leader, the enriched themes first and each kind by strength."""
        themes: dict[Any, tuple[Any, ...]] = {}
        for status in (ENRICHED, STANDS_OUT):
            for name, leader in self.table.loc[self.table["status"] == status, "theme"].items():
                themes[leader] = (*themes.get(leader, ()), name)
        return themes

    @property
    def summary(self) -> tuple[str, ...]:
        return self.sentences()

    def sentences(self, label: Label = str) -> tuple[str, ...]:
        """The summary, with each gene shown as `label` gives it."""
        samples = self._markers.question.genome.features.n_samples
        return tuple(pathway_sentences(self.table, self.themes, self.outcome, samples, label))

    def scores(self, name: Any) -> pd.DataFrame:
        """For a barcode plot: every gene's `z`, the highest first, and whether it is a `member` of one set."""
        if name not in self._groups:
            raise InputError(f"No set named {quoted(name)} was tested.")
        features = self._markers.question.genome.features
        row = self.outcome.classes.index(self.table.at[name, "marks"]) if "marks" in self.table else 0
        columns = {"z": self._markers.scores[row], "member": np.isin(np.arange(features.count), self._groups[name])}
        return pd.DataFrame(columns, features.names)[features.usable].sort_values("z", ascending=False, kind="stable")

    def __repr__(self) -> str:
        return printed(self, self.table[["size", "enrichment", "direction", "q_enriched", "status"]])


class _Contrast:
    """camera's: the mean z in a set less that outside, over its standard error if genes were nearly independent."""

    def __init__(self, scores: Floats) -> None:
        self.count, self.totals = scores.shape[1], scores.sum(axis=1)
        self.spreads = scores.std(axis=1, ddof=1) if self.count > 1 else np.zeros(len(scores))

    def __call__(self, sums: Any, sizes: Any, rows: Any) -> Floats:
        """0 for a set that is empty, or that leaves no gene to compare with."""
        sizes = np.asarray(sizes)
        outside = self.count - sizes
        with np.errstate(divide="ignore", invalid="ignore"):
            error = self.spreads[rows] * np.sqrt((1 + GENE_CORRELATION * (sizes - 1)) / sizes + 1 / outside)
            contrasts = (sums / sizes - (self.totals[rows] - sums) / outside) / error
        return np.where(np.isfinite(contrasts), contrasts, 0.0)


def find_enrichment(
    markers: Markers,
    groups: Mapping[Any, Integers],
    rows: Mapping[Any, Row],
    options: RunOptions,
    first_step: Ranked | None = None,
) -> Enrichment:
    """`groups` has each tested set's features in order, and `rows` every set. `first_step` spares drawing it again."""
    from scipy.special import ndtr

    question, names, sets = markers.question, list(groups), list(groups.values())
    sizes, members = np.array([len(own) for own in sets]), np.concatenate(sets)
    starts, each = np.cumsum(sizes) - sizes, np.arange(len(sets))
    sums, shown = (np.add.reduceat(values[:, members], starts, axis=1) for values in (markers.scores, markers.plain))
    contrast = _Contrast(markers.scores[:, question.genome.features.usable])
    by_class = contrast(sums, sizes, np.arange(len(sums))[:, None])
    marks = np.abs(by_class).argmax(axis=0)
    enrichment, sums, shown = by_class[marks, each], sums[marks, each], shown[marks, each]
    signs = np.where(enrichment < 0, -1.0, 1.0)
    strongest, scores = _strongest_members(markers.scores, members, sizes, marks, signs)
    # A gene on the Y chromosome would otherwise make every small set that holds it a pathway of sex.
    excess = (scores[:, :FEWEST_MOVING] - scores[:, FEWEST_MOVING - 1, None]).sum(axis=1)
    broad = np.maximum(signs * contrast(sums - signs * excess, sizes, marks), 0) * (sizes >= FEWEST_MOVING)
    of_contrast = np.minimum(2 * len(by_class) * ndtr(-broad), 1)

    standing_out, draws = adjust(of_contrast, options.fdr_method) <= options.alpha, question.bootstrap.draws
    if len(members) > LARGE_LIBRARY:
        first_step = _rank_sparingly(question, sets, of_contrast, standing_out, options)
    elif first_step is None:
        first_step = question.rank_first("alone", sets, draws)
    qvalues, held_back = refined_qvalues(
        _confirming(first_step),
        np.flatnonzero(standing_out & (first_step.draws == draws)),
        lambda pending, more: _confirming(question.rank_first("alone", [sets[index] for index in pending], more)),
        lambda pvalues: enriched_qvalues(of_contrast, pvalues, options.fdr_method),
        draws,
        options,
    )
    order = np.lexsort((np.array(list(map(str, names))), -np.abs(enrichment)))
    notable = [*order[qvalues[order] <= options.alpha], *order[(standing_out & (qvalues > options.alpha))[order]]]
    leaders = _leaders(markers.scores, contrast, sets, enrichment, marks, notable)
    leading = question.genome.features.names.to_numpy(object)[strongest].tolist()
    counts = np.count_nonzero(scores >= LEADING_SCORE, axis=1).tolist()
    columns = {
        "size": sizes,
        "enrichment": enrichment,
        "direction": list(map(_direction, [question.outcome] * len(sets), marks.tolist(), enrichment, sums, shown)),
        "p_alone": first_step.pvalues,
        "p_enriched": np.maximum(of_contrast, _confirming(first_step)),
        "q_enriched": qvalues,
        "theme": [names[leaders[index]] if index in leaders else "" for index in range(len(sets))],
        "leading_genes": [tuple(own[:count]) for own, count in zip(leading, counts, strict=True)],
        "status": np.select([qvalues <= options.alpha, standing_out], [ENRICHED, STANDS_OUT], ""),
        "relative": shown * enrichment < 0,
    }
    if len(by_class) > 1:
        columns["marks"] = np.array(question.outcome.classes)[marks]
    table = _with_untested(pd.DataFrame(columns, pd.Index(names, tupleize_cols=False)).iloc[order], rows)
    warnings = question.warnings
    if held_back:
        stuck, most = [names[index] for index in held_back], max(options.max_draws, draws)
        warnings += (draws_warning(stuck, most, len(sets), options.alpha, options.fdr_method),)
    return Enrichment(
        table, markers.table, options.alpha, options.fdr_method, warnings, question.notes, markers, groups
    )


def _rank_sparingly(
    question: Question,
    sets: Sequence[Integers],
    of_contrast: Floats,
    standing_out: NDArray[np.bool_],
    options: RunOptions,
) -> Ranked:
    """A set stops once its p-value is below its contrast's, or it plainly passes or fails."""
    draws = question.bootstrap.draws
    ranked = question.rank_first("alone", sets, min(draws, FIRST_DRAWS), of_contrast)
    qvalues = enriched_qvalues(of_contrast, _confirming(ranked), options.fdr_method)
    fails = (qvalues > BORDERLINE * options.alpha) & (_confirming(ranked) > WELL_MEASURED / FIRST_DRAWS)
    unsure = np.flatnonzero(standing_out & (ranked.draws == FIRST_DRAWS) & (qvalues > SETTLED * options.alpha) & ~fails)
    if len(unsure):
        ranked.fill(
            unsure, question.rank_first("alone", [sets[index] for index in unsure.tolist()], draws, of_contrast[unsure])
        )
    return ranked


def _confirming(ranked: Ranked) -> Floats:
    """One strong gene can take a set through the first step, but doesn't confirm that the set moves."""
    return np.maximum(ranked.pvalues, ranked.of_sums)


def enriched_qvalues(of_contrast: Floats, of_first_step: Floats, method: str) -> Floats:
    """The least α at which a set passes both tests, and passes adaptive Benjamini-Hochberg on the larger p-value.

    As in Benjamini, Krieger and Yekutieli (2006), the sets that pass the first step at α are not counted among the
    nulls. So a lone enriched set isn't charged for the many that are associated too.
    """
    both, first = adjust(np.maximum(of_contrast, of_first_step), method), adjust(of_first_step, method)
    if method != "bh":
        return both
    levels, nulls = np.append(0, np.sort(first)), np.linspace(1, 0, len(first) + 1)  # with 0, 1, 2, … sets passing
    crossing = np.maximum(np.searchsorted(levels[:-1] / nulls[:-1], both), 1)
    adaptive = np.minimum(levels[crossing], nulls[crossing - 1] * both)
    return np.maximum.reduce([adaptive, first, adjust(of_contrast, method)])


def _direction(outcome: Outcome, row: int, enrichment: float, total: float, shown: float) -> str:
    """What the data show of the set's genes, and then whether the contrast goes the other way."""
    words = outcome.direction(shown, row)
    if shown * enrichment >= 0:
        return words
    return f"{words}, but {'less so than the other genes' if total * shown > 0 else 'the reverse given the covariates'}"


def _strongest_members(
    scores: Floats, members: Integers, sizes: Integers, marks: Integers, signs: Floats
) -> tuple[Integers, Floats]:
    """Sets × LEADING_GENES: the members that move furthest in each set's direction, and how far. 0 pads a small set."""
    owners, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    moves = scores[marks[owners], members] * signs[owners]
    order = np.argsort(owners * (2 * np.abs(moves).max() + 1) - moves)  # by set, and the furthest first
    ranks = np.arange(LEADING_GENES)
    places = order[starts[:, None] + np.minimum(ranks, sizes[:, None] - 1)]
    return members[places], np.where(ranks < sizes[:, None], moves[places], 0.0)


def _leaders(
    scores: Floats,
    contrast: _Contrast,
    sets: Sequence[Integers],
    enrichment: Floats,
    marks: Integers,
    notable: Sequence[int],
) -> dict[int, int]:
    """The set that leads each notable set's theme, going down them in order.

    A set starts a theme unless it overlaps leaders that move its way, and their genes hold half of its total z, or
    without them it would be weaker than every notable set. It then joins the one whose genes matter most to it.
    """
    weakest, leaders = np.abs(enrichment[list(notable)]).min(initial=np.inf), {}
    heads, sizes = np.zeros(0, np.int64), np.array([len(own) for own in sets])
    held = np.zeros((scores.shape[1], len(notable)), bool)  # genes × leaders
    for index in notable:
        own, row, sign = sets[index], marks[index], np.sign(enrichment[index])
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


def _with_untested(tested: pd.DataFrame, rows: Mapping[Any, Row]) -> pd.DataFrame:
    untested = sorted((name for name, row in rows.items() if row.reason), key=str)
    table = tested.reindex(pd.Index([*tested.index, *untested], name="set", tupleize_cols=False))
    table = table.fillna(dict.fromkeys(tested.columns.intersection(["direction", "theme", "status", "marks"]), ""))
    return table.assign(
        size=[rows[name].size for name in table.index],
        leading_genes=[*tested["leading_genes"], *[()] * len(untested)],
        relative=[*tested["relative"], *[False] * len(untested)],
        reason=[rows[name].reason for name in table.index],
    )
