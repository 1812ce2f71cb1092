"""From data and settings to results."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from grip_core.analysis.comparing import sets_to_explain
from grip_core.analysis.source import Loaded
from grip_core.data import Dataset
from grip_core.errors import InputError
from grip_core.inference import (
    Bootstrap,
    ConfidenceSet,
    Explanation,
    FeatureIntervals,
    FitCache,
    GripResult,
    Model,
    ScanResult,
    Scores,
    confidence_set,
    feature_intervals,
    grip_explain,
    grip_scan,
    grip_test,
    prepare_test,
)
from grip_core.inference.models import make_model
from grip_core.options import options_of
from grip_core.options.settings import ExplainSettings, ModelSpec, ScanSettings, Settings
from grip_core.parallel import Progress
from grip_core.simulation.calibration import Calibration, ExplainCalibration
from grip_core.simulation.calibration.plans import Plan, plan_explain, plan_test
from grip_core.wording import listing


def group_of(dataset: Dataset, settings: Settings) -> list[str] | None:
    """The tested features as the matrix spells them, or None for the global null.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> group_of(load(Source()).dataset, Settings(group=("abl1",)))
    ['ABL1']
    """
    if settings.global_null:
        return None
    if not settings.group:
        if settings.set_name is not None:
            raise InputError(f"No member of the set {settings.set_name!r} is in the data.")
        raise InputError("The group is empty: choose at least one feature to test.")
    names, _ = dataset.resolve_group(settings.group)
    return list(names)


def test_options(dataset: Dataset, settings: Settings) -> dict[str, Any]:
    """The keywords of `grip_test` that these settings stand for.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> test_options(load(Source()).dataset, Settings(statistic="sum"))["bootstrap"].statistic
    'sum'
    """
    return {
        "beta0": settings.beta0,
        "covariates": dataset.covariates,
        "model": _model(dataset, settings.model),
        "tuning": settings.tuning,
        "bootstrap": Bootstrap(
            **bootstrap_options(settings),
            clusters=_sample_column(dataset, settings.cluster_column, "cluster"),
            time=_sample_column(dataset, settings.time_column, "time"),
        ),
        "alpha": settings.alpha,
        "rng": settings.seed,
    }


# Otherwise pytest takes it for a test wherever it is imported.
test_options.__test__ = False  # type: ignore[attr-defined]


def bootstrap_options(settings: Settings) -> dict[str, Any]:
    """The settings that `Bootstrap` takes as they are."""
    return {field.name: getattr(settings, field.name) for field in fields(Bootstrap) if field.name in vars(settings)}


def compute_scores(dataset: Dataset, settings: Settings) -> Scores:
    """The slow step of a test. It depends only on the group, β₀, the model and the tuning.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> compute_scores(load(Source()).dataset, Settings(group=("ABL1", "BTK"))).values.shape
    (79, 2)
    """
    prepared = prepare_test(
        dataset.features,
        group_of(dataset, settings),
        covariates=dataset.covariates,
        model=_model(dataset, settings.model),
        tuning=settings.tuning,
    )
    return prepared.scores(dataset.outcome, beta0=settings.beta0)


def run_test(dataset: Dataset, settings: Settings) -> GripResult:
    """Test the settings' group.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> run_test(load(Source()).dataset, Settings(group=("ABL1",))).reject
    True
    """
    return grip_test(dataset.outcome, dataset.features, group_of(dataset, settings), **test_options(dataset, settings))


@dataclass(frozen=True, eq=False)
class Inversion:
    """A confidence set for the group, or one for each of its features, and the keywords that it was found with."""

    result: ConfidenceSet | FeatureIntervals
    along: float | tuple[float, ...] = 1.0
    search: tuple[float, float] | None = None


def run_inversion(
    dataset: Dataset,
    settings: Settings,
    *,
    each: bool,
    simultaneous: bool,
    along: float | tuple[float, ...],
    search: tuple[float, float] | None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Inversion:
    """A confidence set for the settings' group or, with `each`, for each of its features. β₀ plays no part."""
    data = dataset.outcome, dataset.features, group_of(dataset, settings)
    options = test_options(dataset, settings)
    options.update(search=search, outcome_label=outcome_label(dataset))
    del options["beta0"]
    if each:
        found = feature_intervals(*data, simultaneous=simultaneous, workers=workers, progress=progress, **options)
        return Inversion(found, search=search)
    return Inversion(confidence_set(*data, along=along, progress=progress, **options), along, search)


def outcome_label(dataset: Dataset) -> str:
    """What a confidence set's effects change: the class coded 1, or the outcome."""
    return (dataset.outcome_classes or (dataset.outcome_name,))[-1]


def plan_check(
    dataset: Dataset, settings: Settings, explain: ExplainSettings | None = None
) -> Plan[Calibration | ExplainCalibration]:
    """The calibration of the settings' test or, given `explain`, of Explain's three steps for the settings' group."""
    data = dataset.outcome, dataset.features, group_of(dataset, settings)
    if explain is None:
        return plan_test(*data, **test_options(dataset, settings))
    return plan_explain(*data, set_name=settings.set_name, **_explain_options(dataset, settings, explain))


def run_scan(
    loaded: Loaded,
    settings: Settings,
    scan: ScanSettings,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ScanResult:
    """Test each loaded set, given all the other features. The settings' group and α play no part.

    Parameters
    ----------
    workers, scheduler, progress
        As for `grip_scan`.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> len(run_scan(load(Source()), Settings(draws=99), ScanSettings(max_size=17)).table)
    22
    """
    if not loaded.sets:
        raise InputError("A scan needs gene sets, and no gene-set file is loaded.")
    if isinstance(settings.beta0, tuple):
        raise InputError("A scan needs a single null value β₀ for all features, not one for each member of a group.")
    _check_fdr(scan.fdr)
    dataset = loaded.dataset
    return grip_scan(
        dataset.outcome,
        dataset.features,
        loaded.sets,
        **test_options(dataset, replace(scan.applied_to(settings), alpha=scan.fdr)),
        min_size=scan.min_size,
        max_size=scan.max_size,
        fdr_method=scan.fdr_method,
        max_draws=scan.max_draws,
        class_names=class_names(dataset),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def class_names(dataset: Dataset) -> tuple[str, ...] | None:
    """What the outcome's 0s and 1s stand for, if it is two classes."""
    return dataset.outcome_classes if dataset.outcome_kind == "two classes" else None


def run_explain(
    loaded: Loaded,
    settings: Settings,
    explain: ExplainSettings,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_first_steps: Callable[[Explanation], object] | None = None,
    last_step: bool = True,
    cache: FitCache | None = None,
    steps: bool = True,
) -> Explanation:
    """Say which sets go up and down, which genes can't be replaced, and how far each set's link goes.

    Parameters
    ----------
    settings : Settings
        For the tuning, the blocks or clusters, and the seed.
    workers, scheduler, progress, on_first_steps, last_step, cache, steps
        As for `grip_explain`.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> run_explain(load(Source()), Settings(), ExplainSettings(group=("ABL1", "BTK"))).findings[0].directions
    ('higher in BCR/ABL',)
    """
    _check_fdr(explain.fdr)
    dataset = loaded.dataset
    return grip_explain(
        dataset.outcome,
        dataset.features,
        sets_to_explain(loaded, explain) or None,
        **_explain_options(dataset, settings, explain),
        min_size=explain.min_size,
        max_size=explain.max_size,
        fdr_method=explain.fdr_method,
        max_draws=explain.max_draws,
        class_names=class_names(dataset),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        on_first_steps=on_first_steps,
        last_step=last_step,
        cache=cache,
        seen_only_in=dataset.seen_only_in,
        steps=steps,
    )


def _explain_options(dataset: Dataset, settings: Settings, explain: ExplainSettings) -> dict[str, Any]:
    options = test_options(dataset, explain.applied_to(settings))
    return {name: options[name] for name in ("covariates", "tuning", "bootstrap", "rng")} | {"alpha": explain.fdr}


def _check_fdr(rate: float) -> None:
    options_of(ScanSettings)["fdr"].checked(rate, "The false discovery rate")


def _model(dataset: Dataset, spec: ModelSpec) -> Model:
    return make_model(spec.name, dict(spec.options), dataset.sample_table)


def _sample_column(dataset: Dataset, column: str | None, purpose: str) -> np.ndarray | None:
    if column is None:
        return None
    table = dataset.sample_table
    if column not in table.columns:
        raise InputError(
            f"The {purpose} column {column!r} is not among the samples' columns ({listing(table.columns, 10)})."
        )
    return table[column].to_numpy()
