"""K = XXᵀ, decomposed just far enough for its leading factors and for ridge fits."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from grip_core.arrays import Floats

NUMERICAL_RANK = 1e-12  # of the largest eigenvalue
LARGE = 300  # from this order on, a full decomposition is worth avoiding
SMALL_SHARE = 4  # a downdate beats a new decomposition while it takes out fewer than one column in this many
MOST_BISECTIONS = 60


class Spectrum(ABC):
    n: int  # samples
    trace: float

    @abstractmethod
    def count_above(self, level: float) -> int:
        """How many eigenvalues exceed a level above 0."""

    @abstractmethod
    def bracket(self, rank: int) -> tuple[float, float]:
        """Bounds on an eigenvalue, the largest being of rank 0."""

    @abstractmethod
    def leading(self, count: int) -> tuple[Floats, Floats]:
        """The largest eigenvalues, and their vectors as columns."""

    @abstractmethod
    def likelihood_terms(self, z: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """For each shift c: log det(I + K/c), and zᵀ(I + K/c)⁻¹z."""

    @abstractmethod
    def ridge_residual(self, z: Floats, shift: float) -> Floats:
        """(I + K/c)⁻¹z."""

    def rank(self) -> int:
        return self.count_above(NUMERICAL_RANK * self.bracket(0)[1])

    def count_factors(self, shape: tuple[int, int], most: int) -> int:
        """Gavish and Donoho's count of the singular values that stand out of noise of unknown level, up to `most`."""
        ratio, size = min(shape) / max(shape), min(shape)
        omega = 0.56 * ratio**3 - 0.95 * ratio**2 + 1.82 * ratio + 1.43
        ranks = (size - 1) // 2, size // 2
        middle, least = np.array([self.bracket(rank) for rank in ranks]), NUMERICAL_RANK * self.bracket(0)[1]
        # The median is narrowed only until the count is sure, which it nearly always is from the start.
        for _ in range(MOST_BISECTIONS):
            levels = np.maximum((omega * np.sqrt(middle).mean(axis=0)) ** 2, least)
            at_most, at_least = (min(self.count_above(level), most) for level in levels)
            if at_most == at_least:
                break
            for bounds, rank in zip(middle, ranks, strict=True):
                bounds[int(self.count_above(bounds.mean()) <= rank)] = bounds.mean()
        return at_least


class _KnownValues(Spectrum):
    values: Floats  # largest first; any that are left out are 0

    def count_above(self, level: float) -> int:
        return int((self.values > level).sum())

    def bracket(self, rank: int) -> tuple[float, float]:
        value = float(self.values[rank]) if rank < len(self.values) else 0.0
        return value, value

    def log_determinants(self, shifts: Floats) -> Floats:
        return np.log1p(self.values / shifts[:, None]).sum(axis=1)


class Eigen(_KnownValues):
    """The full decomposition."""

    def __init__(self, values: Floats, vectors: Floats) -> None:
        self.values, self.vectors = np.maximum(values, 0), vectors
        self.n, self.trace = len(vectors), float(self.values.sum())

    @classmethod
    def of_gram(cls, gram: Floats) -> "Eigen":
        values, vectors = np.linalg.eigh(gram)
        return cls(values[::-1], np.ascontiguousarray(vectors[:, ::-1]))

    @classmethod
    def of_columns(cls, columns: Floats) -> "Eigen":
        """For fewer columns (one a row) than samples."""
        if len(columns) < LARGE:
            vectors, singular_values, _ = np.linalg.svd(columns.T, full_matrices=False)
            return cls(singular_values**2, vectors)
        across = cls.of_gram(columns @ columns.T)
        values, vectors = across.leading(across.rank())
        return cls(values, columns.T @ (vectors / np.sqrt(values)))

    def leading(self, count: int) -> tuple[Floats, Floats]:
        return self.values[:count], self.vectors[:, :count]

    def likelihood_terms(self, z: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        fitted = self.values / (self.values + shifts[:, None])
        return self.log_determinants(shifts), z @ z - fitted @ (z @ self.vectors) ** 2

    def ridge_residual(self, z: Floats, shift: float) -> Floats:
        return z - self.vectors @ (z @ self.vectors * self.values / (self.values + shift))

    def after(self, count: int) -> "Eigen":
        """With the leading factors projected out."""
        return Eigen(self.values[count:], self.vectors[:, count:])

    def without(self, columns: Floats) -> Spectrum:
        """With some of X's own columns (one a row) taken out."""
        removed = columns @ self.vectors
        if SMALL_SHARE * len(columns) < len(self.values):
            return Downdated(self, removed)
        inner = Eigen.of_gram(np.diag(self.values) - removed.T @ removed)
        return Eigen(inner.values, self.vectors @ inner.vectors)


class Downdated(Spectrum):
    """K = Q(Λ − AᵀA)Qᵀ. Every question about it comes down to a system with one row for each of A's."""

    def __init__(self, whole: Eigen, removed: Floats) -> None:
        self.whole, self.removed = whole, removed
        self.n, self.trace = whole.n, whole.trace - float((removed**2).sum())

    def _capacitance(self, diagonal: Floats) -> Floats:
        return np.eye(len(self.removed)) - (self.removed / diagonal) @ self.removed.T

    def count_above(self, level: float) -> int:
        """By Sylvester's law of inertia."""
        gaps = self.whole.values - level * (1 + 1e-11)  # a bracket's end is itself one of Λ's values
        return int((gaps > 0).sum() - (np.linalg.eigvalsh(self._capacitance(gaps)) <= 0).sum())

    def bracket(self, rank: int) -> tuple[float, float]:
        return self.whole.bracket(rank + len(self.removed))[0], self.whole.bracket(rank)[1]

    def leading(self, count: int) -> tuple[Floats, Floats]:
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        diagonal, removed, size = self.whole.values, self.removed, len(self.whole.values)
        operator = LinearOperator((size, size), lambda v: diagonal * v - (removed @ v) @ removed, dtype=float)
        room = min(count + count // 2 + 16, size)
        try:
            values, vectors = eigsh(operator, count, which="LA", v0=np.ones(size), ncv=room, tol=1e-13)
            # Lanczos's method can pass over a repeated eigenvalue.
            complete = self.count_above(values[0] * (1 + 1e-9)) < count
        except (ArpackError, TypeError, ValueError):  # it also refuses to find nearly all of them
            complete = False
        if not complete:
            values, vectors = np.linalg.eigh(np.diag(diagonal) - removed.T @ removed)
        return values[::-1][:count], self.whole.vectors @ np.ascontiguousarray(vectors[:, ::-1][:, :count])

    def _solve(self, rotated: Floats, shift: float) -> tuple[Floats, Floats]:
        """(I + K/c)⁻¹ in Q's coordinates, by Woodbury's identity; and the small system."""
        diagonal = self.whole.values + shift
        system = self._capacitance(diagonal)
        corrected = rotated + np.linalg.solve(system, self.removed @ (rotated / diagonal)) @ self.removed
        return shift * corrected / diagonal, system

    def likelihood_terms(self, z: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        rotated = z @ self.whole.vectors
        solutions, systems = map(np.array, zip(*(self._solve(rotated, shift) for shift in shifts), strict=True))
        determinants = self.whole.log_determinants(shifts) + np.linalg.slogdet(systems)[1]
        return determinants, z @ z - (rotated - solutions) @ rotated

    def ridge_residual(self, z: Floats, shift: float) -> Floats:
        rotated = z @ self.whole.vectors
        return z - self.whole.vectors @ (rotated - self._solve(rotated, shift)[0])


class Tridiagonal(_KnownValues):
    """K = QTQᵀ, the first stage of a full decomposition, in a third of the time. `gram` is overwritten."""

    def __init__(self, gram: Floats) -> None:
        from scipy.linalg import lapack

        self.n, self.trace = len(gram), float(np.trace(gram))
        room = int(lapack.dsytrd_lwork(self.n, lower=1)[0])
        reduced = lapack.dsytrd(gram.T, lower=1, lwork=room, overwrite_a=True)
        packed, self._diagonal, self._off_diagonal, self._scales, _ = reduced
        self._reflectors = np.asfortranarray(packed[1:, :-1])

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        from scipy.linalg import eigvalsh_tridiagonal

        return np.maximum(eigvalsh_tridiagonal(self._diagonal, self._off_diagonal, lapack_driver="sterf")[::-1], 0)

    def _rotate(self, vectors: Floats, back: bool) -> Floats:
        """Qᵀ times each column; with `back`, Q times it."""
        from scipy.linalg import lapack

        room = 64 * vectors.shape[1] + 8192
        rest = lapack.dormqr("L", "N" if back else "T", self._reflectors, self._scales, vectors[1:], room)[0]
        return np.vstack([vectors[:1], rest])

    def _solve(self, rotated: Floats, shift: float) -> Floats:
        from scipy.linalg import lapack

        return lapack.dptsv(1 + self._diagonal / shift, self._off_diagonal / shift, rotated)[2]

    def leading(self, count: int) -> tuple[Floats, Floats]:
        from scipy.linalg import eigh_tridiagonal

        wanted = self.n - count, self.n - 1
        vectors = eigh_tridiagonal(self._diagonal, self._off_diagonal, select="i", select_range=wanted)[1]
        return self.values[:count], self._rotate(vectors[:, ::-1], back=True)

    def likelihood_terms(self, z: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        rotated = self._rotate(z[:, None], back=False)
        return self.log_determinants(shifts), np.array([np.vdot(rotated, self._solve(rotated, c)) for c in shifts])

    def ridge_residual(self, z: Floats, shift: float) -> Floats:
        return self._rotate(self._solve(self._rotate(z[:, None], back=False), shift), back=True)[:, 0]


def decompose(columns: Floats, gram: Floats | None = None) -> Spectrum:
    """`columns` has a row for each column of X, and `gram` is XXᵀ if that is at hand; it may be overwritten."""
    m, n = columns.shape
    if m < n:
        return Eigen.of_columns(columns)
    gram = columns.T @ columns if gram is None else gram
    return Eigen.of_gram(gram) if n < LARGE else Tridiagonal(gram)
