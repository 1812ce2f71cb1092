"""From data with a design to its comparisons' results. Nothing here needs the solver."""

from typing import Any

from grip_core.analysis.source import Loaded
from grip_core.errors import InputError
from grip_core.experiment.compare import ComparisonResults, grip_compare
from grip_core.options.settings import ExplainSettings, Settings
from grip_core.wording import listing, quoted

LISTED_SET = "your list"


def sets_to_explain(loaded: Loaded, explain: ExplainSettings) -> dict[str, tuple[str, ...]]:
    """Empty if none are loaded or listed."""
    if explain.group:
        return {LISTED_SET: loaded.dataset.resolve_group(explain.group)[0]}
    return {name: loaded.sets[name] for name in map(loaded.set_called, explain.set_names)} or dict(loaded.sets)


def run_compare(loaded: Loaded, settings: Settings, explain: ExplainSettings) -> ComparisonResults:
    """Answer the source's comparisons, or else those that its design proposes.

    Parameters
    ----------
    settings : Settings
        For the clusters and the seed.
    explain : ExplainSettings
        For the false discovery rate, the sizes of the sets, and any that were chosen or listed.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> from grip_core.data import ReadOptions
    >>> loaded = load(Source(options=ReadOptions(design=["fusion"])))
    >>> run_compare(loaded, Settings(), ExplainSettings()).overview.index.tolist()
    ['BCR/ABL vs NEG']
    """
    data = loaded.dataset
    if not data.design:
        raise InputError("Comparisons need a design: choose the variables that make the experiment's groups.")
    if settings.cluster_column not in (None, *data.variables):
        known = listing(data.variables, 10)
        raise InputError(f"The cluster column {quoted(settings.cluster_column)} is not among the samples' ({known}).")
    if settings.time_column or settings.big_block or settings.small_block:
        raise InputError("Comparisons can allow for clusters of samples, but not for blocks in time order.")
    return grip_compare(
        data.features,
        data.variables,
        sets_to_explain(loaded, explain) or None,
        comparisons=loaded.source.comparisons or None,
        filled=data.filled_low,
        **compare_options(loaded, settings, explain),
    )


def compare_options(loaded: Loaded, settings: Settings, explain: ExplainSettings) -> dict[str, Any]:
    """The keywords of `grip_compare` that are plain values."""
    return {
        "design": loaded.dataset.design,
        "covariates": loaded.dataset.covariate_names,
        "clusters": settings.cluster_column,
        "controls": dict(loaded.source.controls),
        "alpha": explain.fdr,
        "min_size": explain.min_size,
        "max_size": explain.max_size,
        "fdr_method": explain.fdr_method,
        "rng": settings.seed,
    }
