"""Pass a named tuple of arrays between compiled steps as one pointer.

Numba passes a tuple by value: over a hundred machine words for a basis and its point, at every call. That slows small
pivots, and doubles the time to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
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
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.referent.fields.index(name)))


def _by_reference(_context: Any, fields: Any) -> Any:
    """A stand-in for `fields` with the same attributes. It lives on the caller's stack, so it must not be returned."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(fields)(fields), generate


by_reference: Any = intrinsic(_by_reference)
