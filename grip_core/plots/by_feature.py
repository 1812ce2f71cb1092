"""The path under which release 1.1 offered these names."""

from grip_core.plots.result import FEATURE_MEANING, departures, feature_figure

__all__ = ["FEATURE_MEANING", "departures", "feature_figure"]
