"""What `grip_explain` returns, and how its table is put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grip_core.arrays import Integers
from grip_core.errors import InputError
from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.sets import SetRow
from grip_core.experiment.summary import Label, one_sided_sentences, printed
from grip_core.inference.cautions import at_the_limit
from grip_core.inference.explain import summary
from grip_core.inference.explain.detail import SetDetail, Stability, describe_set, leave_each_out
from grip_core.inference.explain.key_genes_result import KeyGenes
from grip_core.inference.explain.last_step import LastStep, SetTest, prepare_last_step
from grip_core.inference.explain.library import StepResult
from grip_core.inference.explain.markers import RegressionMarkers, find_markers
from grip_core.inference.explain.regression import Regression
from grip_core.inference.explain.steps import (
    FEWEST_FOR_FINDINGS,
    STEPS,
    Carriers,
    Finding,
    Step,
    evidence,
    group_findings,
    verdict,
)
from grip_core.inference.explain.summary import Background
from grip_core.inference.resampling.multipliers import Bootstrap
from grip_core.parallel import Progress, blas_threads_for
from grip_core.wording import NameList, caution, quoted

COLUMNS = ["size", *(f"{kind}_{step}" for step in STEPS for kind in "pq"), "shared_drivers", "carriers", "verdict"]
COLUMNS += ["leading", "direction", "strength", "share_higher", "listed", "reason", "warnings"]
ENRICHMENT_COLUMNS = ["enrichment", "set_direction", "p_enriched", "q_enriched", "status", "theme", "leading_genes"]
ENRICHMENT_COLUMNS += ["weighted_enrichment"]


@caution
def unsupported_lead(feature: Any) -> str:
    return (
        f"It passes the last step through {quoted(feature)}, which doesn't clearly go that way with the outcome on its "
        "own. Such a gene is often arbitrary, so this is not counted."
    )


@caution
def too_few_for_a_finding(needed: int) -> str:
    return f"It passes the last step, but with fewer than {needed} samples that is not counted."


class Opening(NamedTuple):
    """The summary's sentences, by the question that they answer."""

    pathways: tuple[str, ...]  # which sets go up and down
    genes: tuple[str, ...]  # which genes can't be replaced
    steps: tuple[str, ...]  # how many sets pass each step
    reasons: tuple[str, ...]  # which genes carry those that pass the last, or why none does


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What `grip_explain` returns. It prints as a summary and a table.

    Attributes
    ----------
    table : DataFrame
        By set, the strongest enrichment first: `size`; `p_` and `q_` for each of `alone`, `factors` and `others`;
        `shared_drivers`; `carriers`, joined by commas; and `verdict`. Then the last step's `leading` gene and its
        `direction`; `strength`, the mean T_j² of the members on their own (about 1 by chance); `share_higher`, the
        share of them with a positive T_j; the members `listed`; the `reason` for no test; and `warnings`. The
        enrichment's columns follow, with its direction as `set_direction`.
    summary : tuple of str
        The answer, in a few sentences.
    enrichment : Enrichment or None
        Which sets go up and down, if there are sets.
    key_genes : KeyGenes or None
        Which genes can't be replaced. Only the early result that `on_first_steps` gets has None.
    genes : DataFrame
        Every gene on its own, as in `Enrichment.genes`.
    findings : tuple of Finding
        The sets that pass the last step or are borderline there, grouped by their carriers. A set counts only with 25
        samples or more, and if its leading gene is associated on its own in the same direction.
    warnings, notes : tuple of str
        About the whole run.
    members : dict
        The features that each set was tested with.
    complete : bool
        False if the last step could be taken and hasn't been: in the early result, or with `last_step=False`.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_explain
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> grip_explain(features[:, 0], features[:, 1:], {"a": [0, 1, 999]}, rng=0).members
    {'a': (0, 1)}
    """

    table: pd.DataFrame
    carriers: dict[Any, Carriers]
    background: Background
    alpha: float  # the false discovery rate
    fdr_method: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _question: Regression  # under its released name
    _groups: dict[Any, Integers]
    _last: LastStep | None
    _details: dict[Any, SetDetail] = field(default_factory=dict)
    warnings_by_set: dict[Any, tuple[str, ...]] = field(default_factory=dict)
    enrichment: Enrichment | None = None
    key_genes: KeyGenes | None = None

    @property
    def complete(self) -> bool:
        return self._last is not None or self.table.empty or not self.has_room_for_last_step

    @property
    def has_room_for_last_step(self) -> bool:
        """It needs 8 samples, and 5 beyond those that the covariates use up."""
        return self._question.matrix.can_fit

    @property
    def is_rotated(self) -> bool:
        """Whether the first steps drew rotations, for want of permutations."""
        return self._question.is_rotated

    @property
    def genes(self) -> pd.DataFrame:
        return self._markers.table

    @property
    def seed(self) -> int:
        """Repeats the run when passed as rng."""
        return self._question.seed

    @property
    def bootstrap(self) -> Bootstrap:
        return self._question.bootstrap

    @property
    def outcome(self) -> Outcome:
        return self._question.outcome

    @property
    def noun(self) -> str:
        """What the sentences call a feature."""
        return self.background.noun

    @property
    def factors(self) -> int:
        return self._question.matrix.nuisance.factors

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The table in the order to read it in, which is that of `Enrichment.ranked`."""
        return self.table if self.enrichment is None else self.table.loc[self.enrichment.ranked.index]

    @cached_property
    def members(self) -> dict[Any, tuple[Any, ...]]:
        names = self._question.matrix.features.names
        return {name: tuple(names[group]) for name, group in self._groups.items()}

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """By set and step: "passes" (q ≤ α), "borderline" (q ≤ 2α), "fails" or "not tested"."""
        return pd.DataFrame({step: self.table[f"q_{step}"].map(lambda q: evidence(q, self.alpha)) for step in STEPS})

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        by_evidence = self.table.sort_values("p_others", kind="stable").index
        return group_findings({name: self.carriers[name] for name in by_evidence if name in self.carriers})

    @property
    def summary(self) -> tuple[str, ...]:
        return self.sentences()

    def sentences(self, label: Label = str) -> tuple[str, ...]:
        """The summary, with each gene shown as `label` gives it."""
        pathways, genes, steps, reasons = self.opening(label)
        is_one_set = (self.table["reason"] == "").sum() == 1
        ordered = (*pathways, *steps, *reasons, *genes) if is_one_set else (*pathways, *genes, *steps, *reasons)
        return (*ordered, summary.no_cause(self.noun)) if self.key_genes else ordered

    def opening(self, label: Label = str) -> Opening:
        """The summary in its parts, without the closing caution."""
        genes: tuple[str, ...] = ()
        if self.key_genes:
            genes = (*self.key_genes.sentences(label), *one_sided_sentences(self.genes, self.alpha, label))
        if self.enrichment is None:
            return Opening((), genes, (), ())
        tested = self.table["p_alone"].notna()
        if not tested.any():
            return Opening(self.enrichment.sentences(label), genes, (), ())
        table, levels = self.table[tested], self.evidence[tested]
        steps = tuple(summary.step_sentences(levels, self.factors, self.noun))
        reasons: tuple[str, ...] = ()
        # In a small study no set can be a finding, and the key genes' sentence says that more samples are needed.
        if self._last is not None and self.background.samples >= FEWEST_FOR_FINDINGS:
            steps += (summary.last_step_sentence(levels, table.index.isin(list(self.carriers)), self.noun),)
            reasons = tuple(summary.reason_sentences(levels, table, self.findings, self.background, label))
        return Opening(self.enrichment.sentences(label), genes, steps, reasons)

    def detail(self, name: Any) -> SetDetail:
        """One set's genes: which carry it, which are passengers, and what is left of each given the other genes.

        If the last step wasn't taken, it is taken for this set alone.
        """
        members = self._members_of(name)
        if name not in self._details:
            with blas_threads_for(self._question.matrix.features.columns.size):
                last, carriers = self._last or self._last_on_request, self.carriers.get(name)
                self._details[name] = describe_set(self._markers, last, name, members, carriers, self.alpha)
        return self._details[name]

    def leave_one_out(
        self,
        name: Any,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> Stability:
        """Explain one set again without each sample in turn. The options are as for `grip_scan`."""
        table = leave_each_out(self._question, self._members_of(name), workers, scheduler, progress)
        return Stability(name, table, {step: float(self.table.at[name, f"p_{step}"]) for step in STEPS}, self.alpha)

    @cached_property
    def _markers(self) -> RegressionMarkers:
        return self.key_genes.markers if self.key_genes else find_markers(self._question)

    @cached_property
    def _last_on_request(self) -> LastStep | None:
        return prepare_last_step(self._question, {}, 1, self.alpha) if self.has_room_for_last_step else None

    def _members_of(self, name: Any) -> Integers:
        if name not in self._groups:
            raise InputError(f"There is no set named {quoted(name)} in this result.")
        if self.table.at[name, "reason"]:
            raise InputError(f"The set {quoted(name)} was not tested. {self.table.at[name, 'reason']}")
        return self._groups[name]

    def __repr__(self) -> str:
        if self.table.empty:
            return repr(self.key_genes)
        shown = self.ranked[["size", "weighted_enrichment", "q_enriched", *(f"q_{step}" for step in STEPS), "verdict"]]
        count = sum(map(bool, self.warnings_by_set.values()))
        return printed(self, shown) + (f"\n{count:,} sets have warnings: see .table['warnings']" if count else "")


def describe_background(markers: RegressionMarkers, alpha: float) -> Background:
    regression = markers.regression
    features, nuisance, outcome = regression.matrix.features, regression.matrix.nuisance, regression.unadjusted
    shares = ((outcome @ nuisance.basis[:, features.forced.shape[1] :]) ** 2).sum(axis=0) / (outcome**2).sum()
    associated = int((markers.qvalues <= alpha).sum())
    return Background(features.n_samples, int(features.usable.sum()), tuple(shares.tolist()), associated, features.noun)


def explain_table(
    markers: RegressionMarkers,
    enrichment: Enrichment | None,
    rows: Mapping[Any, SetRow],
    groups: Mapping[Any, Integers],
    steps: Mapping[Step, StepResult],
    set_tests: Sequence[SetTest],
    carriers: Mapping[Any, Carriers],
) -> tuple[pd.DataFrame, dict[Any, tuple[str, ...]]]:
    """The table, and each set's warnings.

    `groups` has the tested sets, in the order of `steps` and of any `set_tests`. `rows` has the untested ones too.
    """
    if enrichment is None:
        return pd.DataFrame(index=pd.Index([], name="set"), columns=COLUMNS + ENRICHMENT_COLUMNS), {}
    matrix, alpha = markers.regression.matrix, enrichment.alpha
    statistics = markers.regression.first_null("alone", slice(None)).statistics.reshape(-1, matrix.features.count)
    places, records, warnings = {name: place for place, name in enumerate(groups)}, [], {}
    for name in enrichment.table.index:
        row, place = rows[name], places.get(name)
        set_test = set_tests[place] if set_tests and place is not None else SetTest()
        record: dict[str, Any] = {"size": row.size, "listed": row.listed, "reason": row.reason}
        for step in STEPS:
            known = step in steps and place is not None
            record[f"p_{step}"] = steps[step].ranked.pvalues[place] if known else np.nan
            record[f"q_{step}"] = steps[step].qvalues[place] if known else np.nan
        levels = {step: evidence(record[f"q_{step}"], alpha) for step in STEPS}
        leading = matrix.features.names[set_test.lead.position] if set_test.lead else ""
        flagged, doubts = set_test.drivers is not None and set_test.drivers.flagged, []
        if set_test.drivers and flagged and (set_test.pvalue <= alpha or name in carriers):
            doubts.append(set_test.drivers.warning)
        if levels["others"] == "passes" and name not in carriers:
            is_small = matrix.features.n_samples < FEWEST_FOR_FINDINGS
            doubts.append(too_few_for_a_finding(FEWEST_FOR_FINDINGS) if is_small else unsupported_lead(leading))
        held_back = [step for step, result in steps.items() if place in result.held_back]
        warnings[name] = (*doubts, *row.warnings, *set_test.warnings, *([at_the_limit()] if held_back else []))
        own = statistics[:, groups[name]] if place is not None else None
        records.append(
            record
            | {
                "shared_drivers": flagged,
                "carriers": NameList.of(carriers[name].genes if name in carriers else ()),
                "verdict": verdict(levels, held_back, name in carriers, flagged, matrix.nuisance.factors),
                "leading": leading,
                "direction": markers.direction(*set_test.lead) if set_test.lead else "",
                "strength": np.nan if own is None else float(np.vdot(own, own) / own.size),
                "share_higher": np.nan if own is None or len(own) > 1 else np.count_nonzero(own > 0) / own.size,
                "warnings": " ".join(warnings[name]),
            }
        )
    moved = enrichment.table.rename(columns={"direction": "set_direction"})[ENRICHMENT_COLUMNS]
    table = pd.DataFrame(records, moved.index, COLUMNS)
    table["carriers"] = pd.Series([record["carriers"] for record in records], moved.index, object)
    return pd.concat([table, moved], axis=1), warnings
