"""The concerns about a study's samples, and the summaries by which to judge them."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.experiment.checks.concerns import KINDS_WITH_SUSPECTS, Concern
from grip_core.experiment.checks.study import StudyData
from grip_core.experiment.checks.variables import Response, columns_of, level_codes
from grip_core.experiment.checks.words import about_samples, describe_remedy
from grip_core.wording import counted

_COMPONENTS, _COMPONENT_FEATURES = 5, 2000
_QUANTILES = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}


def leading_components(centred: Floats, count: int) -> tuple[Floats, Floats]:
    """The samples' scores on the first principal components, and the share of the variance of each."""
    is_wide = centred.shape[0] <= centred.shape[1]
    eigenvalues, vectors = np.linalg.eigh(centred @ centred.T if is_wide else centred.T @ centred)
    leading, vectors = np.maximum(eigenvalues[::-1][:count], 0), vectors[:, ::-1][:, :count]
    scores = np.zeros((len(centred), count))  # a single feature has no second component
    scores[:, : len(leading)] = vectors * np.sqrt(leading) if is_wide else centred @ vectors
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(count)])  # the same picture on every machine
    return scores, (scores**2).sum(axis=0) / ((centred**2).sum() or 1)


@dataclass(frozen=True, eq=False)
class SampleCheck:
    """What `grip_check` found. The summaries are computed when they are first used.

    Parameters
    ----------
    concerns : tuple of Concern
        The worst first.

    Examples
    --------
    >>> from grip_core.experiment.checks import grip_check
    >>> check = grip_check(np.random.default_rng(0).normal(size=(8, 200)))
    >>> check.concerns, check.components.shape
    ((), (8, 5))
    """

    concerns: tuple[Concern, ...]
    _study: StudyData = field(repr=False)

    @property
    def suspects(self) -> tuple[str, ...]:
        """The samples that may be mislabelled, failed or copied."""
        doubts = (concern for concern in self.concerns if concern.kind in KINDS_WITH_SUSPECTS)
        return tuple(dict.fromkeys(sample for concern in doubts for sample in concern.samples))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each concern that could change the answer."""
        return tuple(about_samples(concern) for concern in self.concerns if concern.severity == "warning")

    @property
    def samples(self) -> pd.DataFrame:
        """The sheet, by sample."""
        return self._study.sheet

    @property
    def design(self) -> tuple[str, ...]:
        return self._study.design

    @property
    def has_design(self) -> bool:
        """Whether there was a design or an outcome, against which labels, pairs and batches are judged."""
        return self._study.has_design

    @property
    def cells(self) -> pd.Series:
        """Each sample's levels of the design, as one label."""
        return self._study.cell_names

    @property
    def depths(self) -> pd.Series | None:
        return None if self._study.depths is None else self._study.by_sample(self._study.depths)

    def holds_labels(self, variable: str) -> bool:
        """Whether a variable of the sheet is taken for labels, and not for a quantity."""
        return level_codes(self._study, variable) is not None

    @cached_property
    def _components(self) -> tuple[pd.DataFrame, pd.Series]:
        values = self._study.most_variable[:, :_COMPONENT_FEATURES]
        count = max(min(_COMPONENTS, len(values) - 1, values.shape[1]), 2)
        scores, shares = leading_components(values, count)
        names = [f"PC{number + 1}" for number in range(count)]
        return pd.DataFrame(scores, self.samples.index, names), pd.Series(shares, names)

    @property
    def components(self) -> pd.DataFrame:
        """Each sample's scores on the first five principal components of the 2,000 most variable features."""
        return self._components[0]

    @property
    def explained(self) -> pd.Series:
        """Each component's share of the variance."""
        return self._components[1]

    @cached_property
    def associations(self) -> pd.DataFrame:
        """Variables × components: the share of the component that the variable explains, as an adjusted R²."""
        constant = np.ones((len(self.samples), 1))
        responses = [Response(scores.to_numpy()[:, None], constant) for _, scores in self.components.items()]
        shares = {
            name: [response.explained_by(columns).share for response in responses]
            for name in self.samples.columns
            if (columns := columns_of(self._study, name)) is not None
        }
        return pd.DataFrame.from_dict(shares, orient="index", columns=self.components.columns, dtype=float)

    def correlations(self, samples: list[str] | None = None) -> pd.DataFrame:
        """Between the samples, over the most variable features, each less its mean."""
        ids = self.samples.index if samples is None else pd.Index(samples)
        values = self._study.most_variable[self.samples.index.get_indexer(ids), :_COMPONENT_FEATURES]
        values = values - values.mean(axis=1, keepdims=True)
        values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
        return pd.DataFrame(values @ values.T, ids, ids)

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """The quantiles of each sample's values."""
        rows = [np.quantile(values, list(_QUANTILES.values())) for values in self._study.values]
        return pd.DataFrame(rows, self.samples.index, list(_QUANTILES))

    @property
    def verdict(self) -> str:
        """One line on how much needs attention."""
        count, samples = len(self.warnings), counted(len(self.samples), "sample")
        if count:
            return f"{counted(count, 'thing')} about the {samples} could change the answer."
        if self.concerns:
            points = counted(len(self.concerns), "point deserves", "points deserve")
            return f"Nothing about the {samples} is likely to change the answer, but {points} a look."
        return f"Nothing about the {samples} needs attention."

    def to_dict(self) -> dict[str, Any]:
        """The suspects and the concerns, for JSON."""
        concerns = [
            {name: getattr(concern, name) for name in ("kind", "severity", "samples", "variable")}
            | {"evidence": dict(concern.evidence), "remedies": [asdict(remedy) for remedy in concern.remedies]}
            | {"text": str(about_samples(concern))}
            for concern in self.concerns
        ]
        return {"verdict": self.verdict, "suspects": list(self.suspects), "concerns": concerns}

    def __str__(self) -> str:
        lines = [self.verdict]
        for concern in self.concerns:
            lines.append(f"{concern.severity.capitalize()}: {about_samples(concern)}")
            lines += [f"  Remedy: {describe_remedy(remedy)}." for remedy in concern.remedies]
        return "\n".join(lines)
