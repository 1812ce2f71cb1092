"""The GRIP test: tuning, models, scores, the bootstrap, results and scans."""

from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.survival import Survival, kaplan_meier
from grip_core.inference.confidence import ConfidenceSet, FeatureIntervals
from grip_core.inference.explain.detail import SetDetail, Stability
from grip_core.inference.explain.entry import PreparedExplanation, grip_enrich, grip_explain, prepare_explain
from grip_core.inference.explain.key_genes import grip_key_genes
from grip_core.inference.explain.key_genes_result import KeyGenes, KeyGroup
from grip_core.inference.explain.members import FitCache
from grip_core.inference.explain.result import Explanation
from grip_core.inference.explain.steps import STEP_NAMES, STEP_QUESTIONS, STEPS, Finding
from grip_core.inference.inversion import confidence_set, feature_intervals
from grip_core.inference.models import Additive, Huber, Linear, Link, Logistic, Model, Poisson, make_model
from grip_core.inference.one_group import PreparedTest, grip_test, prepare_test, tuning_path
from grip_core.inference.resampling.dependence import BlockSuggestion, suggest_blocks
from grip_core.inference.resampling.multipliers import MULTIPLIERS, SCHEMES, STATISTICS, Bootstrap
from grip_core.inference.result import GripResult, Scores, multiplier_bootstrap
from grip_core.inference.scan import ScanResult, grip_scan
from grip_core.options.tuning import PRESETS, Tuning

__all__ = [
    "MULTIPLIERS",
    "PRESETS",
    "SCHEMES",
    "STATISTICS",
    "STEPS",
    "STEP_NAMES",
    "STEP_QUESTIONS",
    "Additive",
    "BlockSuggestion",
    "Bootstrap",
    "ConfidenceSet",
    "Enrichment",
    "Explanation",
    "FeatureIntervals",
    "Finding",
    "FitCache",
    "GripResult",
    "Huber",
    "KeyGenes",
    "KeyGroup",
    "Linear",
    "Link",
    "Logistic",
    "Model",
    "Poisson",
    "PreparedExplanation",
    "PreparedTest",
    "ScanResult",
    "Scores",
    "SetDetail",
    "Stability",
    "Survival",
    "Tuning",
    "confidence_set",
    "feature_intervals",
    "grip_enrich",
    "grip_explain",
    "grip_key_genes",
    "grip_scan",
    "grip_test",
    "kaplan_meier",
    "make_model",
    "multiplier_bootstrap",
    "prepare_explain",
    "prepare_test",
    "suggest_blocks",
    "tuning_path",
]
