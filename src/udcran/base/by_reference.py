"""Let kernels pass a named tuple as one pointer.

Numba passes a tuple as all of its members, and an array as seven values or more. A tuple of fifty
arrays then makes every call one of 400 arguments, on which LLVM spends most of its time.
"""

import zlib
from typing import Any, TypeVar

import numba
import numba.extending
from llvmlite import ir
from numba.core import cgutils, imputils
from numba.core.typing import templates

Class = TypeVar("Class", bound=type)
types: Any = numba.types
extending: Any = numba.extending


def by_reference(named_tuple: Class) -> Class:
    """Kernels may read this class's fields by name, but may not make, unpack or return one."""

    def typeof(value: Any, _: Any) -> "_Reference":
        members = tuple(map(numba.typeof, value))
        return _Reference(named_tuple.__name__, value._fields, members)

    extending.typeof_impl.register(named_tuple)(typeof)
    return named_tuple


class _Reference(types.Type):
    def __init__(self, name: str, fields: tuple[str, ...], members: tuple[Any, ...]) -> None:
        self.noun, self.fields, self.members = name, fields, members
        listed = ", ".join(map("{}: {}".format, fields, members))
        super().__init__(f"{name}({listed})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return self.noun, (zlib.crc32(self.name.encode()),)


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, ir.IntType(8).as_pointer())


def _struct(context: Any, kind: _Reference) -> Any:
    return ir.LiteralStructType([context.get_value_type(member) for member in kind.members])


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.members[kind.fields.index(name)] if name in kind.fields else None


@extending.lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    """The load is marked as invariant, so that it can be moved out of loops."""
    place = kind.fields.index(name)
    struct = builder.bitcast(pointer, _struct(context, kind).as_pointer())
    value = _load(builder, cgutils.gep_inbounds(builder, struct, 0, place))
    return imputils.impl_ret_untracked(context, builder, kind.members[place], value)


def _load(builder: Any, pointer: Any) -> Any:
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.unbox(_Reference)
def _unbox(kind: _Reference, given: Any, call: Any) -> Any:
    return extending.NativeValue(_borrowed(kind, given, call))


def _borrowed(kind: Any, given: Any, call: Any) -> Any:
    """The tuple outlives the call, so its arrays need no count of references."""
    builder, context = call.builder, call.context
    if isinstance(kind, types.Array):
        array = cgutils.alloca_once(builder, context.get_value_type(kind))
        adapt = ir.FunctionType(ir.IntType(32), [given.type, call.pyapi.voidptr])
        adapt = cgutils.get_or_insert_function(builder.module, adapt, "numba_adapt_ndarray")
        builder.call(adapt, [given, builder.bitcast(array, call.pyapi.voidptr)])
        return builder.load(array)
    if not isinstance(kind, _Reference | types.BaseTuple):
        return call.unbox(kind, given).value
    members = kind.members if isinstance(kind, _Reference) else kind.types
    values = [
        _borrowed(member, call.pyapi.tuple_getitem(given, place), call)
        for place, member in enumerate(members)
    ]
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, values)
    struct = cgutils.alloca_once(builder, _struct(context, kind))
    for place, value in enumerate(values):
        builder.store(value, cgutils.gep_inbounds(builder, struct, 0, place))
    return builder.bitcast(struct, call.pyapi.voidptr)
