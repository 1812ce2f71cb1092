"""What a report, a script or a JSON summary is made from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from grip_core.analysis import Analysis, Loaded
from grip_core.data import Dataset
from grip_core.experiment.compare import ComparisonResults
from grip_core.wording import renamed

if TYPE_CHECKING:  # They would load the solver, which comparisons don't need.
    from grip_core.analysis.running import Inversion
    from grip_core.inference import Explanation, GripResult, ScanResult, Stability
    from grip_core.simulation.calibration import Calibration, ExplainCalibration


@dataclass(frozen=True, eq=False)
class Findings:
    """The data, the settings, and whichever results were computed from exactly those.

    Parameters
    ----------
    test, scan, calibration, inversions, explanation, explain_calibration : optional
        The results. Each that is given gets its section.
    opened : tuple of str
        The explained sets to show gene by gene.
    stabilities : tuple of Stability
        What `explanation.leave_one_out` gave.
    comparisons : ComparisonResults, optional
        What `run_compare` gave.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> Findings(load(Source()), Analysis()).is_empty
    True
    """

    loaded: Loaded
    analysis: Analysis
    test: GripResult | None = None
    scan: ScanResult | None = None
    calibration: Calibration | None = None
    inversions: tuple[Inversion, ...] = ()
    explanation: Explanation | None = None
    opened: tuple[str, ...] = ()
    stabilities: tuple[Stability, ...] = ()
    explain_calibration: ExplainCalibration | None = None
    comparisons: ComparisonResults | None = None

    @property
    def is_empty(self) -> bool:
        return not self.tests_the_outcome and self.comparisons is None

    @property
    def tests_the_outcome(self) -> bool:
        """Whether any result is of the dataset's one outcome, and not of a design's comparisons."""
        return bool(self.has_group or self.scan or self.explanation or self.explain_calibration)

    @property
    def whole_dataset(self) -> Dataset:
        """With all of a design's cells, even if one comparison is the outcome."""
        return self.loaded.whole_design or self.loaded.dataset

    @property
    def enrichment_sets(self) -> list[str]:
        """Those that were tested for enrichment. Every comparison tests the same."""
        results = self.comparisons
        found = next(iter(results.values())) if results else self.explanation
        return [] if found is None else list(found.table["enrichment"].dropna().index)

    @property
    def has_group(self) -> bool:
        """Whether any result is of the settings' group."""
        return bool(self.test or self.calibration or self.inversions)

    @property
    def explains_loaded_sets(self) -> bool:
        return self.explanation is not None and bool(self.explanation.members) and not self.analysis.explain.group

    @property
    def compares_loaded_sets(self) -> bool:
        return self.comparisons is not None and bool(self.loaded.sets) and not self.analysis.explain.group

    @property
    def uses_sets(self) -> bool:
        """Whether any result is of the loaded gene sets."""
        return self.explains_loaded_sets or self.compares_loaded_sets or self.scan is not None or any(self._single_sets)

    @property
    def _single_sets(self) -> list[str | None]:
        """The names of the test's set, and of the one whose explanation was checked."""
        settings, check = self.analysis.settings, self.explain_calibration
        return [
            settings.set_name if self.has_group and not settings.global_null else None,
            check.set_name if check else None,
        ]

    @property
    def set_warnings(self) -> tuple[str, ...]:
        """Doubts about the gene sets that were tested, such as members that they lost."""
        lists = [[name] for name in self._single_sets]
        if self.scan is not None:
            lists.insert(0, list(self.scan.table["pvalue"].dropna().index))
        if self.explanation is not None and self.explains_loaded_sets:
            lists.insert(0, list(self.explanation.table["p_alone"].dropna().index))
        if self.compares_loaded_sets:
            lists.insert(0, list(self.enrichment_sets))
        in_order = (sorted(names, key=str) for names in lists)  # so that two results of the same sets say it once
        return tuple(dict.fromkeys(sentence for names in in_order for sentence in self.loaded.set_warnings(names)))

    def with_symbols(self, sentence: str) -> str:
        """A sentence of a result's, with a symbol beside each feature that it names by another ID."""
        return renamed(sentence, feature=self.loaded.label)
