"""From data and settings to results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from grip_core.analysis.settings import ModelSpec, ScanSettings, Settings
from grip_core.analysis.source import Loaded
from grip_core.data import Dataset
from grip_core.errors import InputError
from grip_core.inference import Bootstrap, GripResult, Model, ScanResult, Scores, grip_scan, grip_test, prepare_test
from grip_core.inference.models import make_model


def group_of(dataset: Dataset, settings: Settings) -> list[str] | None:
    """The tested features as the matrix spells them, or None for the global null."""
    if settings.global_null:
        return None
    if not settings.group:
        if settings.set_name is not None:
            raise InputError(f"No member of the set {settings.set_name!r} is in the data.")
        raise InputError("The group is empty: choose at least one feature to test.")
    names, _ = dataset.resolve_group(settings.group)
    return list(names)


def test_options(dataset: Dataset, settings: Settings) -> dict[str, Any]:
    """The keywords of `grip_test` that these settings stand for."""
    return {
        "beta0": settings.beta0,
        "covariates": dataset.covariates,
        "model": _model(dataset, settings.model),
        "tuning": settings.tuning,
        "bootstrap": Bootstrap(
            draws=settings.draws,
            multipliers=settings.multipliers,
            big_block=settings.big_block,
            small_block=settings.small_block,
            clusters=_sample_column(dataset, settings.cluster_column, "cluster"),
            time=_sample_column(dataset, settings.time_column, "time"),
        ),
        "alpha": settings.alpha,
        "rng": settings.seed,
    }


# Otherwise pytest takes it for a test wherever it is imported.
test_options.__test__ = False  # type: ignore[attr-defined]


def compute_scores(dataset: Dataset, settings: Settings) -> Scores:
    """The slow step of a test. It depends only on the group, β₀, the model and the tuning."""
    prepared = prepare_test(
        dataset.features,
        group_of(dataset, settings),
        covariates=dataset.covariates,
        model=_model(dataset, settings.model),
        tuning=settings.tuning,
    )
    return prepared.scores(dataset.outcome, beta0=settings.beta0)


def run_test(dataset: Dataset, settings: Settings) -> GripResult:
    """Test the settings' group."""
    return grip_test(dataset.outcome, dataset.features, group_of(dataset, settings), **test_options(dataset, settings))


def run_scan(
    loaded: Loaded,
    settings: Settings,
    scan: ScanSettings,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ScanResult:
    """Test each loaded set, given all the other features. The settings' group and α play no part."""
    if not loaded.sets:
        raise InputError("A scan needs gene sets, and no gene-set file is loaded.")
    if isinstance(settings.beta0, tuple):
        raise InputError("A scan needs a single null value β₀ for all features, not one for each member of a group.")
    if not 0 < scan.fdr < 1:
        raise InputError(f"The false discovery rate must lie between 0 and 1, not {scan.fdr:g}.")
    dataset = loaded.dataset
    return grip_scan(
        dataset.outcome,
        dataset.features,
        loaded.sets,
        **test_options(dataset, replace(scan.applied_to(settings), alpha=scan.fdr)),
        min_size=scan.min_size,
        max_size=scan.max_size,
        fdr_method=scan.fdr_method,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def _model(dataset: Dataset, spec: ModelSpec) -> Model:
    return make_model(spec.name, dict(spec.options), dataset.sample_table)


def _sample_column(dataset: Dataset, column: str | None, purpose: str) -> np.ndarray | None:
    if column is None:
        return None
    table = dataset.sample_table
    if column not in table.columns:
        known = ", ".join(map(repr, table.columns[:10])) or "none"
        raise InputError(f"The {purpose} column {column!r} is not among the samples' columns ({known}).")
    return table[column].to_numpy()
