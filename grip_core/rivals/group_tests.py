"""The tests that the paper compares GRIP with. docs/studies.md gives their formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from grip_core.errors import FitError, InputError
from grip_core.experiment.arguments import as_group, as_null_value, as_seed, whole_number
from grip_core.experiment.features import VANISHED, Features
from grip_core.experiment.outcomes import code_outcome
from grip_core.inference.resampling.multipliers import MOST_DRAWS
from grip_core.rivals.lasso import (
    LassoFit,
    cross_validated_rows,
    decorrelated_rows,
    jm_rows,
    lasso,
    nodewise_rows,
    rate,
    scaled_lasso,
)
from grip_core.wording import listing

RIVALS = {
    "ZC": "Zhang and Cheng: the de-sparsified lasso, with node-wise lasso rows at the paper's penalty.",
    "JM": "Javanmard and Montanari: the de-biased lasso, with rows of least variance within the paper's bound.",
    "NL": "Ning and Liu: the decorrelated score, from scaled lassos.",
    "F-test": "The classical F-test, which needs fewer features than samples.",
    "JM (4σ)": "JM started from the heavier penalty that the paper prints, 4σ̂√(log p/n).",
    "ZC (limit)": "ZC as in the paper's Figure 1: every lasso is 0, and the noise variance is known to be 1.",
    "ZC (CV)": "ZC with the node-wise penalty cross-validated, as in its authors' R package.",
}
_BATCH_ENTRIES = 2**20

_RowMaker = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class RivalResult:
    """What a rival test found.

    Parameters
    ----------
    method : str
        One of `RIVALS`.
    statistic : float
        The largest studentised entry, or F.
    pvalue : float
    seed : int
        Repeats the run when passed as `rng`.

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_normal((50, 21))
    >>> result = rival_test("NL", data[:, 0], data[:, 1:], [0, 1], rng=7)
    >>> result.method, result.seed
    ('NL', 7)
    """

    method: str
    statistic: float
    pvalue: float
    seed: int


class PreparedRivals:
    """Does the work that depends on the features alone once, when a method first needs it, for any number of outcomes.

    The features are centred and scaled, as for GRIP; β₀ is in the data's own units.

    Parameters
    ----------
    features, group, draws, rng
        As for `rival_test`.

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_normal((50, 21))
    >>> PreparedRivals(data[:, 1:], [0], draws=99, rng=0).test("ZC", data[:, 0] + 3 * data[:, 1]).pvalue
    0.01
    """

    def __init__(self, features: Any, group: Any, *, draws: int = 9999, rng: Any = None) -> None:
        self._features = Features(features)
        self._group = as_group(group, self._features.names)
        self._features.require_testable(self._group)
        self._columns = self._features.columns
        self._sizes = self._features.values[:, self._group].std(axis=0)
        self._draws, self._seed = whole_number("The number of draws", draws, 1, MOST_DRAWS), as_seed(rng)
        self._rows: dict[_RowMaker, _Projections] = {}
        self._last_fit: tuple[np.ndarray, LassoFit] | None = None

    def test(self, method: str, y: Any, beta0: Any = 0.0) -> RivalResult:
        """Test one outcome by one of `RIVALS`; the arguments are as for `rival_test`."""
        if method not in RIVALS:
            raise InputError(f"The rival must be one of {listing(RIVALS, len(RIVALS))}, not {method!r}.")
        coded = code_outcome(y, self._features)
        if not coded.is_plain:
            raise InputError(f"{method} can't take {coded.description}; it needs numbers or two classes.")
        outcome = coded.targets[0]
        null = self._sizes * as_null_value(beta0, self._features.names[self._group])
        centred = outcome - outcome.mean()
        statistic, pvalue = self._run(method, centred, null)
        return RivalResult(method, statistic, pvalue, self._seed)

    def _run(self, method: str, y: np.ndarray, null: np.ndarray) -> tuple[float, float]:
        under_null = y - null @ self._columns[self._group]
        if method == "F-test":
            return self._f_test(under_null)
        if method == "ZC (limit)":
            return self._rows_by(_own_rows).test(under_null, noise=1.0)
        if method == "NL":
            fit = scaled_lasso(self._columns, under_null, excluded=self._group)
            return self._rows_by(decorrelated_rows).test(fit.residual, fit.scale)
        fit = self._scaled_lasso(y)
        start = lasso(self._columns, y, 4 * fit.scale * rate(self._columns)) if method == "JM (4σ)" else fit
        makers: dict[str, _RowMaker] = {"ZC": nodewise_rows, "ZC (CV)": self._cross_validated_rows}
        rows = self._rows_by(makers.get(method, jm_rows))
        return rows.test(start.residual, fit.scale, offset=start.coef[self._group] - null)

    def _cross_validated_rows(self, columns: np.ndarray, group: np.ndarray) -> np.ndarray:
        return cross_validated_rows(columns, group, self._seed)

    def _scaled_lasso(self, y: np.ndarray) -> LassoFit:
        """ZC and JM start from the same fit, whatever β₀ is."""
        last = self._last_fit
        if last is None or not np.array_equal(last[0], y):
            last = self._last_fit = y, scaled_lasso(self._columns, y)
        return last[1]

    def _rows_by(self, make: _RowMaker) -> "_Projections":
        if make not in self._rows:
            self._rows[make] = _Projections(make(self._columns, self._group), self._draws, self._seed)
        return self._rows[make]

    def _f_test(self, under_null: np.ndarray) -> tuple[float, float]:
        from scipy.special import fdtrc

        basis, d = self._nested_basis, len(self._group)
        along = under_null @ basis
        left, dof = np.sum((under_null - basis @ along) ** 2), basis.shape[0] - 1 - basis.shape[1]
        if left <= VANISHED**2 * (under_null @ under_null):
            raise FitError("The features reproduce the outcome exactly, so no noise is left to test.")
        statistic = float(np.sum(along[-d:] ** 2) / d / (left / dof))
        return statistic, float(fdtrc(d, dof, statistic))

    @cached_property
    def _nested_basis(self) -> np.ndarray:
        """Orthonormal columns, of which the last d span what the group adds to the other features."""
        order = np.concatenate([self._features.others(self._group), self._group])
        n = self._features.n_samples
        if len(order) > n - 2:
            raise InputError(f"The F-test needs at least two more samples ({n:,}) than features ({len(order):,}).")
        basis, triangle = np.linalg.qr(self._columns[order].T)
        if np.abs(np.diag(triangle)).min() <= VANISHED * np.sqrt(n):
            raise InputError("The F-test needs features none of which is a combination of the others.")
        return basis


class _Projections:
    """A row a_j for each tested feature, and the draws of max_j |a_jᵀe|/‖a_j‖ with e ~ N(0, I)."""

    def __init__(self, rows: np.ndarray, draws: int, seed: int) -> None:
        self._rows, self._lengths = rows, np.linalg.norm(rows, axis=1)
        # With unit rows Aᵀ = QR, Ae has the law of Rᵀe′, where e′ has only min(n, d) entries.
        root = np.linalg.qr((rows / self._lengths[:, None]).T, mode="r")
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int.from_bytes(b"RIVAL"),)))
        batch = max(_BATCH_ENTRIES // len(rows), 1)
        counts = [min(batch, draws - start) for start in range(0, draws, batch)]
        maxima = [np.abs(generator.standard_normal((count, len(root))) @ root).max(axis=1) for count in counts]
        self._maxima = np.concatenate(maxima)

    def test(self, residual: np.ndarray, noise: float, offset: np.ndarray | float = 0.0) -> tuple[float, float]:
        """Test that offset + a_jᵀr/n, whose standard error is noise·‖a_j‖/n, is 0 for every j."""
        statistic = float(np.max(np.abs(len(residual) * offset + self._rows @ residual) / self._lengths) / noise)
        return statistic, (1 + int(np.sum(self._maxima >= statistic))) / (len(self._maxima) + 1)


def _own_rows(columns: np.ndarray, group: np.ndarray) -> np.ndarray:
    return columns[group]


def prepare_rivals(features: Any, group: Any, *, draws: int = 9999, rng: Any = None) -> PreparedRivals:
    """The first stage of `rival_test`, which is `prepare_rivals(...).test(method, y, beta0)`.

    Parameters
    ----------
    features, group, draws, rng
        As for `rival_test`.

    Returns
    -------
    PreparedRivals

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_normal((50, 21))
    >>> prepared = prepare_rivals(data[:, 1:], [0], draws=99, rng=0)
    >>> [prepared.test(method, data[:, 0] + 3 * data[:, 1]).pvalue for method in ("ZC", "NL")]
    [0.01, 0.01]
    """
    return PreparedRivals(features, group, draws=draws, rng=rng)


def rival_test(
    method: str, y: Any, features: Any, group: Any, *, beta0: Any = 0.0, draws: int = 9999, rng: Any = None
) -> RivalResult:
    """Test whether the coefficients of `group` equal `beta0`, by one of the tests that GRIP is compared with.

    Parameters
    ----------
    method : str
        One of `RIVALS`.
    y : array-like
        Numbers or two classes. No rival takes survival times or more classes.
    features, group, beta0
        As for `grip_test`.
    draws : int
        The Gaussian draws behind the p-value.
    rng : int or numpy.random.Generator, optional
        Seeds the draws, and the cross-validation of ZC (CV).

    Returns
    -------
    RivalResult

    Examples
    --------
    >>> data = np.random.default_rng(0).standard_normal((50, 21))
    >>> rival_test("ZC", data[:, 0] + 3 * data[:, 1], data[:, 1:], [0], draws=99, rng=0).pvalue
    0.01
    """
    return prepare_rivals(features, group, draws=draws, rng=rng).test(method, y, beta0)
