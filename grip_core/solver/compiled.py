"""How the kernels are compiled, and the vector operations that they share.

This is the only module that uses what Numba doesn't promise to keep: its cache class, its template for attributes, and
the options that turn off reference counting and wrappers. So pyproject.toml bounds its version from above, and
tests/solver/test_compiled.py checks each of them before that bound is raised.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from grip_core.arrays import Floats, Integers

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
# No kernel allocates, so reference counting is off: it would cost more than a small pivot does.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "_nrt": False}

# Numba drops a cached kernel when the kernel's own file changes, but not when a step in another file does.
# So this digest is part of every kernel's key.
_COMPILED_MODULES = ("basis", "compiled", "simplex", "workspace")
SOURCE_DIGEST = hashlib.sha256(
    b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _COMPILED_MODULES)
).hexdigest()


@cache
def _announce_compiling() -> None:
    logging.getLogger(__name__).warning("Compiling the solver, which takes about half a minute the first time only.")


class _KernelCache(FunctionCache):
    """Only ever saves time: a full disk or a damaged file costs a compilation, and nothing else."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(sig, codegen), SOURCE_DIGEST)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            found = None
        if found is None and self._py_func.__module__.startswith(__package__):
            _announce_compiling()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving reads the index too.
            super().save_overload(sig, data)


def cached(compiled: Function) -> Function:
    """Keep a compiled function on disk. Use this in place of Numba's `cache=True`, which fails on a read-only disk."""
    dispatcher = cast(Any, compiled)
    with suppress(RuntimeError, OSError):  # No folder can be written, so each process compiles for itself.
        dispatcher._cache = _KernelCache(getattr(dispatcher, "py_func", compiled))
    return compiled


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, njit(**_OPTIONS, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the interpreter's lock."""
    return cached(_compiled(function, nogil=True, no_cfunc_wrapper=True))


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compiled(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inlined_step(function: Function) -> Function:
    """A step with one caller. Numba optimises a step again with each level of callers, and this saves a level."""
    return _compiled(function, inline="always")


@intrinsic
def keep_out_of_line(_context: Any = None) -> Any:
    """Stop LLVM from copying the calling step into each of its callers, which would double the time to compile."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), generate


@step
def dot(left: Floats, right: Floats, length: int) -> float:
    keep_out_of_line()
    total = 0.0
    for i in range(length):
        total += left[i] * right[i]
    return total


@step
def add_multiple(total: Floats, factor: float, vector: Floats, length: int) -> None:
    keep_out_of_line()
    for i in range(length):
        total[i] += factor * vector[i]


@step
def set_multiple(result: Floats, factor: float, vector: Floats, length: int) -> None:
    keep_out_of_line()
    for i in range(length):
        result[i] = factor * vector[i]


@step
def clear(vector: Floats, length: int) -> None:
    for i in range(length):
        vector[i] = 0.0


@step
def add_combination(total: Floats, factor: float, weights: Floats, vectors: Floats, chosen: Integers) -> None:
    """total += factor · Σ weights[p] · vectors[chosen[p]], four vectors to each pass over `total`."""
    keep_out_of_line()
    whole = len(chosen) - len(chosen) % 4
    for p in range(0, whole, 4):
        first, second = vectors[chosen[p]], vectors[chosen[p + 1]]
        third, fourth = vectors[chosen[p + 2]], vectors[chosen[p + 3]]
        a, b, c, d = weights[p], weights[p + 1], weights[p + 2], weights[p + 3]
        for i in range(len(total)):
            total[i] += factor * (a * first[i] + b * second[i] + c * third[i] + d * fourth[i])
    for p in range(whole, len(chosen)):
        add_multiple(total, factor * weights[p], vectors[chosen[p]], len(total))


@step
def correlate(result: Floats, columns: Floats, vector: Floats, count: int) -> None:
    """result[j] = columns[j] · vector / n, four columns at a time so that each load of `vector` is shared."""
    keep_out_of_line()
    n = len(vector)
    whole, share = count - count % 4, 1.0 / n
    for j in range(0, whole, 4):
        first, second, third, fourth = columns[j], columns[j + 1], columns[j + 2], columns[j + 3]
        a = b = c = d = 0.0
        for i in range(n):
            a += first[i] * vector[i]
            b += second[i] * vector[i]
            c += third[i] * vector[i]
            d += fourth[i] * vector[i]
        result[j], result[j + 1], result[j + 2], result[j + 3] = a * share, b * share, c * share, d * share
    for j in range(whole, count):
        result[j] = dot(columns[j], vector, n) * share


class Reference(types.Type):
    """A named tuple of arrays, passed between compiled steps as one pointer.

    Numba passes a tuple by value: over a hundred machine words for a basis and its point, at every call. That slows
    small pivots, and doubles the time to compile.
    """

    def __init__(self, referent: Any) -> None:
        self.referent = referent
        super().__init__(f"reference to {referent.instance_class.__name__}({', '.join(map(str, referent.types))})")


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.referent).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Any, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.referent.fields, reference.referent.types, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place = [context.get_constant(types.int32, index) for index in (0, reference.referent.fields.index(name))]
    return builder.load(builder.gep(pointer, place, inbounds=True))


def _by_reference(_context: Any, fields: Any) -> Any:
    """A stand-in for `fields` with the same attributes. It lives on the caller's stack, so it must not be returned."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            pointer = builder.alloca(arguments[0].type)
        builder.store(arguments[0], pointer)
        return pointer

    return Reference(fields)(fields), generate


by_reference: Any = intrinsic(_by_reference)
