"""Test many sets of features, each given all the features outside it, and control the false discovery rate."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_null_value, as_seed, check_alpha, whole_number
from grip_core.experiment.features import Features
from grip_core.experiment.outcomes import Outcome, code_outcome
from grip_core.experiment.sets import SetRow, adjust, as_sets, check_fdr_method, match_sets
from grip_core.experiment.spectrum import LARGE
from grip_core.inference import cautions
from grip_core.inference.further_draws import draws_warning, refined_qvalues
from grip_core.inference.models import Linear, Model
from grip_core.inference.one_group import PreparedTest, check_method, check_outcome
from grip_core.inference.resampling.multipliers import MOST_DRAWS, Bootstrap, holding_multipliers
from grip_core.inference.result import remarks, resample_scores
from grip_core.options.settings import MOST_USUAL_DRAWS
from grip_core.options.tuning import Tuning
from grip_core.parallel import Progress, run_tasks, worker_count
from grip_core.wording import NameList, kind_of

LEADING_FEATURES = 5
SHARED_FROM = 3  # sets; for fewer, decomposing the whole matrix costs more than it saves
COLUMNS = ["size", "statistic", "pvalue", "qvalue", "top_feature", "leading_features", "listed", "draws"]
COLUMNS += ["reason", "warnings", "shared_drivers", "direction"]
_SHOWN_SETS = 10


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult:
    """What `grip_scan` returns. It prints as a table.

    Attributes
    ----------
    table : DataFrame
        By set, the smallest p-value first and untested sets last. A row equals `grip_test` on `members[name]`, with
        that row's `draws` and `rng=seed`. Read its `warnings` and `shared_drivers` with its `qvalue`.
    members : dict
        The features that each set was tested with.
    warnings : tuple of str
        About the scan as a whole.
    warnings_by_set : dict
        Each set's warnings, one by one; the table has them joined.

    Examples
    --------
    >>> from grip_core import grip_scan
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> grip_scan(features[:, 0], features[:, 1:], {"a": [0, 1, 999]}).members
    {'a': (0, 1)}
    """

    table: pd.DataFrame
    members: dict[Any, tuple[Any, ...]]
    alpha: float  # the false discovery rate
    fdr_method: str
    seed: int
    warnings: tuple[str, ...] = ()
    warnings_by_set: dict[Any, tuple[str, ...]] = field(default_factory=dict)

    def __repr__(self) -> str:
        table = self.table
        lines = [
            f"{(table['qvalue'] <= self.alpha).sum():,} of {table['pvalue'].count():,} tested sets are discoveries "
            f"at a false discovery rate of {self.alpha:g} (seed {self.seed}).",
            table[COLUMNS[:5]].head(_SHOWN_SETS).to_string(float_format="{:.4g}".format, index_names=False),
        ]
        if len(table) > _SHOWN_SETS:
            lines.append(f"… and {len(table) - _SHOWN_SETS:,} more in .table")
        for column, what in (("reason", "were not tested"), ("warnings", "have warnings")):
            if count := (table[column] != "").sum():
                lines.append(f"{count:,} sets {what}: see .table['{column}']")
        return "\n".join([*lines, *remarks(self.warnings)])


def _table(rows: dict[Any, SetRow], fdr_method: str) -> pd.DataFrame:
    names = sorted(rows, key=str)  # so that ties don't depend on the order in which the sets were given
    table = pd.DataFrame([vars(rows[name]) for name in names], index=pd.Index(names, name="set", tupleize_cols=False))
    table["warnings"] = [" ".join(rows[name].warnings) for name in names]
    table["leading_features"] = pd.Series([rows[name].leading_features for name in names], table.index, object)
    table["qvalue"] = adjust(table["pvalue"].to_numpy(), fdr_method)
    return table[COLUMNS].sort_values(["pvalue", "statistic"], ascending=[True, False], kind="stable")


@dataclass(frozen=True, eq=False)
class _Scan:
    """All that the sets of one scan share."""

    y: Outcome
    features: Features
    beta0: Any
    model: Model
    tuning: Tuning
    bootstrap: Bootstrap
    seed: int
    among: int  # sets tested


def grip_scan(
    y: Any,
    features: Any,
    sets: Mapping[Any, Any],
    *,
    beta0: Any = 0.0,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
    min_size: int = 1,
    max_size: int | None = None,
    fdr_method: str = "bh",
    max_draws: int = MOST_USUAL_DRAWS,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    class_names: Sequence[str] | None = None,
) -> ScanResult:
    """Run `grip_test` on each of many sets, with one seed for all, and add q-values.

    For a library of gene sets, `grip_explain` is far quicker and says more. A scan offers every model and β₀.

    Parameters
    ----------
    sets : mapping or DataFrame
        From each set's name to its members; or a long table with the columns `set` and `gene`, or `source` and
        `target`. Members that aren't among the features are passed over.
    alpha : float
        The false discovery rate.
    min_size, max_size : int
        Limits on the members found. A set that can't be tested gets a row with the reason.
    fdr_method : {"bh", "by"}
        Benjamini and Hochberg's q-values, or Benjamini and Yekutieli's, which hold under any dependence.
    max_draws : int
        A set at the smallest possible p-value that isn't yet a discovery gets ten times the draws, again and again,
        up to this. The result warns if that wasn't enough.
    workers : int, optional
        Threads; by default, one for each core. The result doesn't depend on it.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.
    progress : callable, optional
        Called with (done, total). It may raise to cancel.
    class_names : pair of str, optional
        What an outcome's 0s and 1s stand for, so that the top feature's `direction` can name them.
    y, features, beta0, covariates, model, tuning, bootstrap, rng
        As for `grip_test`, but `beta0` is one number, or values by name.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(80, 300))
    >>> y = 2 * features[:, 1] + rng.normal(size=80)
    >>> grip_scan(y, features, {"idle": [5, 6, 7], "active": [0, 1, 2]}, rng=0).table.index[0]
    'active'
    """
    alpha, sets = check_alpha(alpha), as_sets(sets)
    check_fdr_method(fdr_method)
    whole_number("max_draws", max_draws, 1, MOST_DRAWS)
    check_method(model, tuning, bootstrap)
    checked = Features(features, covariates)
    outcome, seed = code_outcome(y, checked).with_class_names(class_names), as_seed(rng)
    _check_shared(outcome, checked, beta0, model, bootstrap)
    groups, rows = match_sets(sets, checked, min_size, max_size)

    tested = [name for name, row in rows.items() if not row.reason]
    if len(tested) >= SHARED_FROM and min(checked.values.shape) >= LARGE:
        checked.share_spectrum()
    scan = _Scan(outcome, checked, beta0, model, tuning, bootstrap, seed, len(tested))
    workers, done = _workers_within_memory(workers, checked), 0

    def test_sets(places: Integers, draws: int) -> Floats:
        """Bring these sets' rows up to date, and give their p-values."""
        nonlocal done
        # Largest first, so that no worker is left with a long set at the end.
        names = sorted((tested[place] for place in places), key=lambda name: -len(groups[name]))
        total, tasks = done + len(names), [(groups[name], rows[name], draws) for name in names]
        if progress:
            progress(done, total)
        with closing(run_tasks(_test_set, tasks, shared=scan, workers=workers, scheduler=scheduler)) as running:
            for index, row in running:
                rows[names[index]], done = row, done + 1
                if progress:
                    progress(done, total)
        return np.array([rows[tested[place]].pvalue for place in places])

    with _shared_draws(scan, scheduler):
        every, draws = np.arange(len(tested)), bootstrap.draws
        _, unreached = refined_qvalues(
            test_sets(every, draws), every, test_sets, draws, alpha=alpha, fdr_method=fdr_method, max_draws=max_draws
        )
    held_back = [tested[place] for place in unreached]

    rows = {name: _with_last_warnings(row, name in held_back, alpha) for name, row in rows.items()}
    table, members = _table(rows, fdr_method), {name: tuple(checked.names[group]) for name, group in groups.items()}
    warnings = (draws_warning(held_back, rows[held_back[0]].draws, scan.among, alpha, fdr_method),) if held_back else ()
    by_set = {name: rows[name].warnings for name in table.index}
    return ScanResult(table, members, alpha, fdr_method, seed, warnings, by_set)


def _check_shared(outcome: Outcome, features: Features, beta0: Any, model: Model, bootstrap: Bootstrap) -> None:
    """What is wrong for every set alike is an error, not a reason in each row."""
    bootstrap.units(features.samples)
    if isinstance(beta0, Mapping | pd.Series):
        check_outcome(outcome, model, any(value != 0 for _, value in beta0.items()))
        return
    if np.ndim(beta0):
        raise InputError("In a scan, beta0 must be one number, or values by feature name.")
    check_outcome(outcome, model, bool(as_null_value(beta0, pd.Index([0])).any()))


def _shared_draws(scan: _Scan, scheduler: str | None) -> AbstractContextManager[None]:
    bootstrap, n = scan.bootstrap, scan.features.n_samples
    one_each = bootstrap.scheme == "multiplier" and bootstrap.clusters is None and bootstrap.big_block is None
    worthwhile = one_each and scheduler is None and scan.among > 1
    return holding_multipliers(bootstrap, scan.seed, n) if worthwhile else nullcontext()


def _test_set(scan: _Scan, task: tuple[Integers, SetRow, int]) -> SetRow:
    group, row, draws = task
    try:
        scores = PreparedTest(scan.features, group, scan.model, scan.tuning).scores(scan.y, scan.beta0)
        result = resample_scores(scores, replace(scan.bootstrap, draws=draws), 0.5, scan.seed, scan.among)
    except InputError as error:
        return replace(row, reason=str(error))
    strongest = np.argsort(-np.abs(result.coordinates["statistic"].to_numpy()), kind="stable")[:LEADING_FEATURES]
    leading = result.coordinates.index[strongest]
    drivers = scores.drivers.warning if scores.drivers is not None and result.shared_drivers else ""
    doubts = [warning for warning in result.warnings if kind_of(warning) is not cautions.shared_drivers]
    return replace(
        row,
        shared_drivers=result.shared_drivers,
        drivers_warning=drivers,
        statistic=result.statistic,
        pvalue=result.pvalue,
        top_feature=leading[0],
        direction=result.directions().iloc[strongest[0]],
        leading_features=NameList.of(leading),
        draws=draws,
        warnings=row.warnings if row.draws else (*row.warnings, *doubts),
    )


def _with_last_warnings(row: SetRow, held_back: bool, alpha: float) -> SetRow:
    """Add the warnings that depend on a set's last p-value."""
    drivers = [row.drivers_warning] if row.drivers_warning and row.pvalue <= alpha else []
    limit = [cautions.at_the_limit()] if held_back else []
    return replace(row, warnings=(*drivers, *row.warnings, *limit))


def _workers_within_memory(workers: int | None, features: Features) -> int:
    """Each worker holds about two copies of the matrix; by default, use no more than half the machine's memory."""
    count = worker_count(workers)
    if workers is not None or not hasattr(os, "sysconf"):
        return count
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return int(np.clip(memory // (4 * features.columns.nbytes), 1, count))
