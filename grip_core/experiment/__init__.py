"""An experiment: its design, one linear model for every gene, enrichment, and the checks of its samples. No solver."""

from grip_core.experiment.checks import SampleCheck, grip_check
from grip_core.experiment.compare import ComparisonResults, grip_compare
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.design import Design
from grip_core.experiment.proposals import Proposal, propose_comparisons

__all__ = [
    "Comparison",
    "ComparisonResults",
    "Design",
    "Proposal",
    "SampleCheck",
    "grip_check",
    "grip_compare",
    "propose_comparisons",
]
