"""How the kernels are compiled, and the vector operations that they share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from grip_core.solver.workspace import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
# No kernel allocates, so reference counting is off: it would cost more than a small pivot does.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "_nrt": False}

# Numba drops a cached kernel when the kernel's own file changes, but not when a step in another file does.
# It does key the cache on a closure's variables, so each kernel that calls such steps closes over this digest.
SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the interpreter's lock."""
    return cast(Function, njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


@step
def dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += left[i] * right[i]
    return total


@step
def add_multiple(total: Floats, factor: float, vector: Floats, length: int) -> None:
    for i in range(length):
        total[i] += factor * vector[i]


@step
def set_multiple(result: Floats, factor: float, vector: Floats, length: int) -> None:
    for i in range(length):
        result[i] = factor * vector[i]


@step
def clear(vector: Floats, length: int) -> None:
    for i in range(length):
        vector[i] = 0.0


@step
def correlate(result: Floats, columns: Floats, vector: Floats, count: int) -> None:
    """result[j] = columns[j] · vector / n, four columns at a time so that each load of `vector` is shared."""
    n = len(vector)
    whole = count - count % 4
    for j in range(0, whole, 4):
        first, second, third, fourth = columns[j], columns[j + 1], columns[j + 2], columns[j + 3]
        a = b = c = d = 0.0
        for i in range(n):
            a += first[i] * vector[i]
            b += second[i] * vector[i]
            c += third[i] * vector[i]
            d += fourth[i] * vector[i]
        result[j], result[j + 1], result[j + 2], result[j + 3] = a / n, b / n, c / n, d / n
    for j in range(whole, count):
        result[j] = dot(columns[j], vector, n) / n
