"""An outcome and its covariates as the simplest case of an experiment: its genes, and then its enrichment."""

from dataclasses import dataclass, fields, replace

import numpy as np

from grip_core.arrays import Floats
from grip_core.experiment import markers
from grip_core.experiment.design import Design
from grip_core.experiment.enrichment import Enrichment, enrichment_table, with_untested
from grip_core.experiment.model import Estimate, GeneModel
from grip_core.experiment.set_scores import SetScores
from grip_core.experiment.sets import MatchedSets
from grip_core.inference.explain.regression import Regression

LARGE_LIBRARY = 20_000  # members in all; beyond this, `p_alone` is only as fine as `p_enriched` or SPARING_DRAWS
SPARING_DRAWS = 1024


@dataclass(frozen=True, eq=False)
class RegressionMarkers(markers.Markers):
    """With the regression that GRIP's own steps go on from."""

    regression: Regression


class OutcomeFit:
    """It holds every gene's residuals, so results keep only what it makes."""

    def __init__(self, regression: Regression) -> None:
        features, targets = regression.matrix.features, regression.outcome.targets
        forced, units = features.unweighted.forced, None if regression.flips is None else regression.flips.units
        design = Design.from_columns(features.samples, np.column_stack([forced, targets.T]), units)
        left = targets - targets @ forced @ forced.T
        self._model = GeneModel(features, design)
        self._estimates: list[Estimate] = [self._model.estimate(row / (row @ row)) for row in left]
        found = markers.find_markers(self._model, regression.outcome, self._estimates)
        found = replace(found, seen_only_in=regression.seen_only_in or {})
        self.markers = RegressionMarkers(
            **{field.name: getattr(found, field.name) for field in fields(found)}, regression=regression
        )

    def enrichment(self, library: MatchedSets, alpha: float, fdr_method: str, first_step: Floats | None) -> Enrichment:
        """`first_step` has the tested sets' p-values at that step, and spares drawing them again."""
        regression, sets = self.markers.regression, SetScores(self._model, library)
        table = enrichment_table(sets, self.markers, self._estimates, alpha, fdr_method)
        if first_step is None:
            members, draws, enough = list(library.tested.values()), regression.bootstrap.draws, None
            if sum(map(len, members)) > LARGE_LIBRARY:
                draws, enough = min(draws, SPARING_DRAWS), table["p_enriched"].to_numpy()
            first_step = regression.rank_first("alone", members, draws, enough).pvalues
        table.insert(table.columns.get_loc("p_enriched"), "p_alone", first_step)
        table = with_untested(table.iloc[sets.by_strength(table["enrichment"])], library.rows)
        facts = regression.warnings, regression.notes, self.markers, sets.groups, regression.seed, sets.by_sample
        return Enrichment(table, self.markers.table, alpha, fdr_method, *facts)


def find_markers(regression: Regression) -> RegressionMarkers:
    return OutcomeFit(regression).markers
