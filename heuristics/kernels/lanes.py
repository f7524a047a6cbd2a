"""Sixteen single-precision numbers that kernels compute with at once.

They are LLVM vectors, so each processor gets the widest instructions that it has, and all give
the same results. `+`, `-` and `*` work lane by lane, and a plain number counts in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16
Lanes = Any
Singles = NDArray[Any]  # of float32, contiguous
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def padded(count: int) -> int:
    """Rounded up to whole sets of lanes."""
    return -(-count // LANES) * LANES


def aligned(count: int) -> Singles:
    """Zeros for that many sets of lanes, none of which straddles two cache lines."""
    space = np.zeros((count + 1) * LANES, np.float32)
    return space[-space.ctypes.data // space.itemsize % LANES :][: count * LANES]


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(typed: Callable[..., Any]) -> Callable[..., Any]:
    """To kernels, a function of the arguments after the first."""
    return cast(Callable[..., Any], intrinsic(typed))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated in all lanes."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _TYPE:
            single = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(ir.Undefined), single, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of an index into the array's flat, contiguous data."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _TYPE if _TYPE in (a, b) else None)
    emit = _by_lane(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(emit)


for _operations, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operation in _operations:
        _define(_operation, _instruction)


@_primitive
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _TYPE(number), _by_lane(lambda builder, vector: vector)


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The numbers from a flat index on."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (_TYPE(array, index), emit) if _holds_lanes(array) else None


@_primitive
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, index, _TYPE), emit) if _holds_lanes(array) else None


@_primitive
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _TYPE(a, b, then, otherwise), _by_lane(emit)


@_primitive
def larger(_: Any, a: Any, b: Any) -> Any:
    return _TYPE(a, b), _by_lane(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))


@_primitive
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _TYPE(a, b), _by_lane(lambda ir, a, b: ir.select(ir.fcmp_ordered("<", a, b), a, b))


@_primitive
def lanes_below(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which `a` is less than `b`."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), _by_lane(emit)


@_primitive
def lane(_: Any, lanes: Any, index: Any) -> Any:
    return types.float32(_TYPE, types.int64), lambda _, ir, __, values: ir.extract_element(*values)


@_primitive
def total(_: Any, lanes: Any) -> Any:
    """The sum, by halves, so that it rounds alike on every processor."""

    def emit(builder: Any, vector: Any) -> Any:
        half = LANES // 2
        while half:
            turn = ir.VectorType(ir.IntType(32), LANES)([i ^ half for i in range(LANES)])
            vector, half = (
                builder.fadd(vector, builder.shuffle_vector(vector, vector, turn)),
                half // 2,
            )
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_TYPE), _by_lane(emit)


@_primitive
def lowest_bit(_: Any, bits: Any) -> Any:
    """The index of the lowest bit that is set."""
    return types.int64(types.int64), lambda _, b, __, values: b.cttz(values[0], ir.IntType(1)(1))
