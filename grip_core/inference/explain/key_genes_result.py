"""What `grip_key_genes` returns, and its words. A lead is never worded as a finding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from grip_core.errors import InputError
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.plain_values import plain_rows
from grip_core.experiment.summary import Label
from grip_core.inference.drivers import DriverCheck
from grip_core.inference.explain.markers import RegressionMarkers
from grip_core.inference.explain.summary import no_cause
from grip_core.wording import counted, joined, kind_of, quoted, renamed

Status = Literal["finding", "lead", "strongest marker"]

SHOWN_GROUPS = 3
SHOWN_GENES = 5
SHOWN_NEIGHBOURS = 10
STANDS_IN = 0.7  # correlation: a stand-in shares about half of its variance with the leader, or more


@dataclass(frozen=True)
class KeyGroup:
    """A leading gene and the genes that go with it: one row of `KeyGenes.table`.

    Attributes
    ----------
    leader, members
        The members are a tuple that starts with the leader.
    status : {"finding", "lead", "strongest marker"}
        Only a finding is confirmed: at least one of its members tells something of the outcome that all the other genes
        don't. The strongest marker's members are the genes that could be the driver instead.
    direction : str
        How the leader goes with the outcome in the data.
    statistic, pvalue : float
        The leader's T given the genes outside its group, and the p-value, allowing for all the genes. The strongest
        marker isn't tested, and has NaN.
    drivers : DriverCheck or None
        A finding's check for shared drivers.
    warnings : tuple of str
        About this group alone.
    correlations : tuple of float
        Each member's with the leader, after the covariates.
    stand_ins, other_members : tuple
        The members after the leader that correlate with it by 0.7 or more, either way, and those that don't.

    Examples
    --------
    >>> KeyGroup("ESR1", ("ESR1", "GATA3"), "strongest marker", "higher in positive", 7, 0).pvalue
    nan
    """

    leader: Any
    members: tuple[Any, ...]
    status: Status
    direction: str
    position: int  # the leader's, among the features
    row: int  # the class that it marks, if the outcome has several
    statistic: float = np.nan
    pvalue: float = np.nan
    drivers: DriverCheck | None = None
    warnings: tuple[str, ...] = ()
    correlations: tuple[float, ...] = ()

    @property
    def stand_ins(self) -> tuple[Any, ...]:
        pairs = zip(self.members[1:], self.correlations[1:], strict=False)
        return tuple(gene for gene, correlation in pairs if abs(correlation) >= STANDS_IN)

    @property
    def other_members(self) -> tuple[Any, ...]:
        return tuple(gene for gene in self.members[1:] if gene not in self.stand_ins)

    @property
    def shared_drivers(self) -> bool:
        return self.drivers is not None and self.drivers.flagged


@dataclass(frozen=True)
class TooFew:
    """Why no key gene was looked for."""

    unit: str  # "samples", "degrees of freedom", "clusters" or "blocks"
    count: int
    needed: int


@dataclass(frozen=True, eq=False, repr=False)
class KeyGenes:
    """What `grip_key_genes` returns. It prints as a summary and a table.

    Attributes
    ----------
    table : DataFrame
        By leading gene, findings first, then leads, then the strongest marker unless an earlier row stands for it:
        `status`, `members`, `size`, `statistic`, `pvalue`, `direction` and `shared_drivers`, as in `KeyGroup`; and the
        leader's `q_alone`, its q-value on its own.
    summary : tuple of str
        The answer, in a few sentences.
    findings, leads : tuple of KeyGroup
    marker : KeyGroup
        The gene most associated on its own, with the genes that could be the driver instead.
    markers : RegressionMarkers
        Its `table` has every gene on its own.
    too_few : TooFew or None
        Set where the study is too small for the question, and only the markers are given.
    warnings, notes : tuple of str
        About the whole run. Each group has its own warnings too.
    noun : str
        What the sentences call a feature.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_key_genes
    >>> features = np.random.default_rng(0).normal(size=(6, 50))
    >>> grip_key_genes([0, 0, 0, 1, 1, 1], features).table["status"].tolist()
    ['strongest marker']
    """

    findings: tuple[KeyGroup, ...]
    leads: tuple[KeyGroup, ...]
    marker: KeyGroup
    markers: RegressionMarkers
    alpha: float  # the chance of any false finding
    too_few: TooFew | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def outcome(self) -> Outcome:
        return self.markers.regression.outcome

    @property
    def noun(self) -> str:
        return self.markers.noun

    @property
    def genes(self) -> int:
        """How many the p-values allow for."""
        return int(np.count_nonzero(self.markers.regression.matrix.features.usable))

    @cached_property
    def _rows(self) -> tuple[KeyGroup, ...]:
        is_shown = any(self.marker.leader in finding.members for finding in self.findings) or any(
            lead.position == self.marker.position for lead in self.leads
        )
        return (*self.findings, *self.leads, *([] if is_shown else [self.marker]))

    @cached_property
    def groups(self) -> dict[Any, KeyGroup]:
        """The table's rows, by leading gene."""
        return {group.leader: group for group in self._rows}

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            {
                "status": group.status,
                "members": group.members,
                "size": len(group.members),
                "statistic": group.statistic,
                "pvalue": group.pvalue,
                "direction": group.direction,
                "shared_drivers": group.shared_drivers,
                "q_alone": float(self.markers.qvalues[group.position]),
            }
            for group in self._rows
        ]
        return pd.DataFrame(rows, pd.Index([group.leader for group in self._rows], name="leader", tupleize_cols=False))

    def values(self, leader: Any) -> pd.Series:
        """A leading gene's values as they were given, by sample. `outcome.source` is in the same order."""
        features, own = self.markers.regression.matrix.features, np.array([self._group(leader).position])
        return pd.Series(features.scaling(own).restore(features.columns[own])[:, 0], features.samples, name=leader)

    def stand_ins(self, leader: Any) -> pd.DataFrame:
        """A group's other members and the ten genes nearest to its leader, the closest first.

        The columns are each gene's `correlation` with the leader after the covariates, whether it is a `member`, its
        own normal score `z` against the outcome, and whether it is a `stand_in`: a member that follows it closely.
        """
        group, features = self._group(leader), self.markers.regression.matrix.features
        correlations = features.columns @ features.columns[group.position] / features.n_samples
        order = np.argsort(-np.abs(correlations), kind="stable")
        order = order[features.usable[order] & (order != group.position)]
        inside = features.names[order].isin(group.members)
        shown = inside | (np.arange(len(order)) < SHOWN_NEIGHBOURS)
        columns = {
            "correlation": correlations[order[shown]].clip(-1, 1),
            "member": inside[shown],
            "z": self.markers.scores[group.row, order[shown]],
            "stand_in": features.names[order[shown]].isin(group.stand_ins),
        }
        return pd.DataFrame(columns, features.names[order[shown]].to_flat_index().rename("feature"))

    @property
    def summary(self) -> tuple[str, ...]:
        return (*self.sentences(), no_cause(self.noun))

    def sentences(self, label: Label = str) -> tuple[str, ...]:
        """The summary without its last sentence, on cause, and with each gene shown as `label` gives it."""
        return tuple(_summarise(self, label))

    def describe(self, leader: Any, label: Label = str) -> str:
        """One row of the table, in words."""
        group = self._group(leader)
        return " ".join([_describe(group, self, label), *_on_other_members(group, self, label)])

    def all_warnings(self, label: Label = str) -> tuple[str, ...]:
        """The run's, and then each finding's."""
        own = [warning for finding in self.findings for warning in finding.warnings]
        facts = [(kind_of(warning), getattr(warning, "values", None)) for warning in own]
        distinct = [warning for place, warning in enumerate(own) if facts.index(facts[place]) == place]
        return (*self.warnings, *(renamed(warning, feature=label) for warning in distinct))

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON, with each gene's name as text and None for a missing number."""
        groups = [
            row
            | {"leader": str(group.leader), "members": list(map(str, group.members))}
            | {"warnings": list(map(str, group.warnings))}
            | {"stand_ins": list(map(str, group.stand_ins)), "correlations": list(group.correlations)}
            for row, group in zip(plain_rows(self.table), self._rows, strict=True)
        ]
        return {
            "summary": list(self.summary),
            "alpha": self.alpha,
            "genes": self.genes,
            "too_few": None if self.too_few is None else vars(self.too_few).copy(),
            "groups": groups,
            "warnings": list(map(str, self.warnings)),
            "notes": list(self.notes),
        }

    def _group(self, leader: Any) -> KeyGroup:
        if leader in self.groups or leader == self.marker.leader:
            return self.groups.get(leader, self.marker)
        raise InputError(f"No row of the key genes is led by {quoted(leader)}.")

    def __repr__(self) -> str:
        shown = self.table[["status", "size", "statistic", "pvalue", "direction"]].assign(
            members=[_some(members, str) for members in self.table["members"]]
        )
        lines = [" ".join(self.summary), shown.to_string(float_format="{:.3g}".format, na_rep="", index_names=False)]
        lines += [*(f"Warning: {one}" for one in self.all_warnings()), *(f"Note: {one}" for one in self.notes)]
        return "\n".join(lines)


def _summarise(key: KeyGenes, label: Label) -> Iterator[str]:
    if key.too_few:
        yield (
            f"With only {key.too_few.count:,} {key.too_few.unit}, this study is too small to tell which {key.noun}s "
            f"can't be replaced: that takes at least {key.too_few.needed}."
        )
    elif not key.findings:
        yield (
            f"These samples don't confirm that any {key.noun} tells something of the outcome that the other "
            f"{key.noun}s don't."
        )
    for finding in key.findings[:SHOWN_GROUPS]:
        yield _describe(finding, key, label)
    if rest := [finding.leader for finding in key.findings[SHOWN_GROUPS:]]:
        yield f"The table has {counted(len(rest), 'more finding')}, led by {_some(rest, label)}."
    if not key.findings:
        yield _describe(key.marker, key, label)
    if leaders := [lead.leader for lead in key.leads]:
        are = "is only a lead" if len(leaders) == 1 else "are only leads"
        yield f"{_some(leaders, label)} {are}: worth a look in other samples, but not confirmed in these."


def _describe(group: KeyGroup, key: KeyGenes, label: Label) -> str:
    leader, others = f"{label(group.leader)} ({group.direction})", group.members[1:]
    pvalue = f"p = {group.pvalue:.2g}, allowing for all {counted(key.genes, key.noun)}"
    if group.status == "finding":
        parts = [leader]
        if close := group.stand_ins:
            parts.append(f"its {'stand-in' if len(close) == 1 else f'{len(close)} stand-ins'} ({_some(close, label)})")
        if rest := group.other_members:
            parts.append(f"{counted(len(rest), f'other {key.noun}')} ({_some(rest, label)})")
        subject = f"At least one of {joined(parts)}" if others else leader
        doubt = ", unless shared drivers explain it" if group.shared_drivers else ""
        return f"{subject} tells something of the outcome that all the other {key.noun}s don't{doubt} ({pvalue})."
    if group.status == "lead":
        instead = f" Any effect could also belong to {_either(others, label)}." if others else ""
        return f"{leader} is only a lead, which these samples don't confirm ({pvalue}).{instead}"
    if key.markers.qvalues[group.position] > key.alpha:
        return f"No {key.noun} is clearly associated with the outcome even on its own; the nearest is {leader}."
    instead = f", but {_either(others, label)} could be the driver instead" if others else ""
    return f"The strongest marker is {leader}{instead}."


def _on_other_members(group: KeyGroup, key: KeyGenes, label: Label) -> Iterator[str]:
    """Why a finding holds genes that are no stand-ins, and leaves out closer ones."""
    if group.status != "finding" or not (rest := group.other_members):
        return
    leader, follow = label(group.leader), "doesn't follow" if len(rest) == 1 else "don't follow"
    yield f"{_some(rest, label)} {follow} {leader} closely, but these samples can't tell their effects apart."
    nearest = key.stand_ins(group.leader)
    closer = nearest.index[~nearest["member"] & (nearest["correlation"].abs() >= STANDS_IN)]
    if len(closer):
        yield f"The test allowed for the {key.noun}s outside the group that do, such as {label(closer[0])}."


def _some(genes: Sequence[Any], label: Label) -> str:
    return joined(map(label, genes), SHOWN_GENES)


def _either(genes: Sequence[Any], label: Label) -> str:
    return label(genes[0]) if len(genes) == 1 else f"any of {_some(genes, label)}"
