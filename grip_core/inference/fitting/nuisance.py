"""The other features X, made ready for the programs: factors projected out, and η and μ set by how large noise gets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.features import FEWEST_DEGREES_OF_FREEDOM, Features, project_out, standardise
from grip_core.experiment.spectrum import LARGE, SMALL_SHARE, Spectrum, decompose
from grip_core.options.tuning import AUTOMATIC_LAMBDA, Tuning
from grip_core.solver import Columns

SAMPLES_PER_FACTOR = 25
THETA_SHARE = 0.75  # of η₀, for the tested features' programs

PROBES = 30
PROBE_STREAM = 0  # fixed, so that the statistic doesn't depend on the bootstrap's seed
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Nuisance:
    """All that a test adjusts for."""

    columns: Columns  # X, of unit variance and orthogonal to `basis`; it has no columns under the global null
    positions: Integers  # of each column among the features
    feature_names: pd.Index
    basis: Floats  # orthonormal columns: the intercept, the covariates, then the factors
    strengths: Floats  # each factor's eigenvalue in XXᵀ
    automatic: dict[str, float]  # by field of Tuning
    spectrum: Spectrum | None  # of XXᵀ, before the factors were projected out

    @property
    def factors(self) -> int:
        return len(self.strengths)

    @property
    def dof(self) -> int:
        """f: the dimension of the space in which residuals lie."""
        return self.basis.shape[0] - self.basis.shape[1]

    def project(self, rows: Floats) -> Floats:
        """A copy of `rows` (vectors of samples), free of the intercept, covariates and factors."""
        projected = np.array(rows, dtype=float, order="C")
        project_out(projected.reshape(-1, projected.shape[-1]), self.basis)
        return projected


def nuisance_for_group(features: Features, group: Integers, tuning: Tuning, with_spectrum: bool = False) -> Nuisance:
    """X is the usable features outside `group`. `with_spectrum` decomposes it even where no factor is wanted."""
    others, n = features.others(group), features.n_samples
    columns, spectrum = features.columns[others], None
    if len(others) and (with_spectrum or _most_factors(n, tuning)):
        spectrum = _spectrum_without(features, group, columns)
    dof = n - features.forced.shape[1]
    strengths, factors, suggested = _leading_factors(spectrum, (dof, len(others)), n, tuning)
    if len(strengths):
        kept = standardise(columns, factors)
        if not kept.all():
            columns, others = columns[kept], others[kept]
    levels = correlation_levels(columns) if len(columns) else np.zeros(1)
    eta, mu = tuning.eta_scale * float(levels.mean() if tuning.calibrated else levels.max()), residual_level(n)
    automatic = {
        "eta_gamma": eta,
        "eta_theta": THETA_SHARE * eta if tuning.calibrated else eta,
        "mu_gamma": mu,
        "mu_theta": mu,
        "lambda_gamma": AUTOMATIC_LAMBDA,
        "lambda_theta": AUTOMATIC_LAMBDA,
        "factors": suggested,
    }
    basis = np.column_stack([features.forced, factors])
    return Nuisance(
        Columns(columns, np.ones(len(columns))), others, features.names, basis, strengths, automatic, spectrum
    )


def _spectrum_without(features: Features, group: Integers, columns: Floats) -> Spectrum:
    """Taking the group out of what is known of WWᵀ spares a scan the cost of starting from X for each set."""
    tested = features.columns[group]
    if features.spectrum is not None and len(group) == 0:
        return features.spectrum
    if features.spectrum is not None and SMALL_SHARE * len(group) < len(features.spectrum.values):
        return features.spectrum.without(tested)
    if len(columns) >= max(features.n_samples, len(group)):
        own = tested.T @ tested if features.n_samples < LARGE else tested.T @ tested.copy()  # NumPy mirrors slowly
        return decompose(columns, np.subtract(features.gram, own, out=own))
    return decompose(columns)


def _most_factors(n: int, tuning: Tuning) -> int:
    return max(n // SAMPLES_PER_FACTOR if tuning.calibrated else 0, tuning.factors or 0)


def _leading_factors(
    spectrum: Spectrum | None, shape: tuple[int, int], n: int, tuning: Tuning
) -> tuple[Floats, Floats, int]:
    """The principal components to project out (their eigenvalues, and samples × k), and the automatic k."""
    if spectrum is None or _most_factors(n, tuning) == 0:
        return np.empty(0), np.empty((n, 0)), 0
    room = shape[0] - FEWEST_DEGREES_OF_FREEDOM
    suggested = spectrum.count_factors(shape, min(n // SAMPLES_PER_FACTOR, room)) if tuning.calibrated else 0
    count = suggested if tuning.factors is None else tuning.factors
    if count > suggested and count > (room := min(spectrum.rank(), room)):
        raise InputError(f"These data have room for at most {room} factors, not {count}.")
    if count == 0:
        return np.empty(0), np.empty((n, 0)), suggested
    strengths, vectors = spectrum.leading(count)
    return strengths, np.ascontiguousarray(vectors), suggested


@lru_cache(maxsize=16)
def noise_probes(n: int) -> Floats:
    probes = np.random.default_rng(PROBE_STREAM).standard_normal((PROBES, n))
    probes.flags.writeable = False
    return probes


def residual_level(n: int) -> float:
    """μ₀: the largest |ξ_i| of all the probes."""
    return float(np.abs(noise_probes(n)).max())


def correlation_levels(columns: Floats) -> Floats:
    """‖Xᵀξ/n‖∞ for each probe ξ, its entries dealt to the samples in an order that the data fix."""
    n = columns.shape[1]
    products = noise_probes(n)[:, sample_ranks(columns)] @ columns.T
    return np.maximum(products.max(axis=1), -products.min(axis=1)) / n


def sample_ranks(columns: Floats) -> Integers:
    """Rank the samples by their norm in X, which no reordering of samples or features, or change of sign, alters.

    Norms tie in designed experiments and 0/1 data. Later keys part those; samples that tie on all are copies.
    """
    n = columns.shape[1]
    norms = np.einsum("ji,ji->i", columns, columns)
    ranks = _rank(norms)
    for key in _TIE_BREAKERS:
        if ranks.max() == n - 1:
            break
        ranks = _rank(ranks * n + _rank(key(columns, ranks)), tie=0.0)
    return np.argsort(np.argsort(ranks, kind="stable"))


def _rank(key: Floats | Integers, tie: float = TIE) -> Integers:
    """Dense ranks, where values within rounding of each other share one."""
    order = np.argsort(key)
    ranks = np.zeros(len(key), np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(key[order]) > tie * max(np.abs(key).max(), 1.0))
    return ranks


def _similarity_to_ranked(columns: Floats, ranks: Integers) -> Floats:
    return (columns @ np.sin(ranks + 1.0)) @ columns


def _squared_similarity(columns: Floats, ranks: Integers) -> Floats:
    """Σ_k (XXᵀ)²_ik, through the smaller of the two Gram matrices."""
    if len(columns) < columns.shape[1]:
        return np.einsum("ji,ji->i", (columns @ columns.T) @ columns, columns)
    return ((columns.T @ columns) ** 2).sum(axis=1)


def _fixed_mixture(columns: Floats, ranks: Integers) -> Floats:
    """The last resort, for fully symmetric designs. It ignores the samples' order, but not the features'."""
    return np.sin(np.arange(1.0, len(columns) + 1) ** 2) @ columns


_TIE_BREAKERS: tuple[Callable[[Floats, Integers], Floats], ...] = (
    _similarity_to_ranked,
    _squared_similarity,
    _similarity_to_ranked,
    _fixed_mixture,
)
