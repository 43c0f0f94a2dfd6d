"""Arithmetic on four groups at once, which a processor does in one instruction (SIMD).

Numba does that by itself only in loops much longer than nine groups. So this file teaches it a type
that holds four numbers, and that adds, subtracts and multiplies as one number does.
To follow the other files, it is enough to read ``in_lanes(array)[b]`` as ``array[4 * b : 4 * b + 4]``.
"""

import operator
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

LANES = 4
_intrinsic: Any = intrinsic  # such a function is called without its first argument, which mypy cannot know
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_POSITIONS = [ir.IntType(32)(lane) for lane in range(LANES)]


def padded(array: np.ndarray) -> np.ndarray:
    """A copy with empty groups at the end of the last axis, so that it fills its lanes."""
    groups = array.shape[-1]
    wider = np.zeros((*array.shape[:-1], groups + -groups % LANES), array.dtype)
    wider[..., :groups] = array
    return wider


class _Lanes(types.Type):
    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        """A plain number stands for itself in every lane."""
        return Conversion.safe if other == types.float64 else None


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@lower_cast(types.Float, _Lanes)
def _in_every_lane(context: Any, builder: Any, given: Any, wanted: Any, number: Any) -> Any:
    return reduce(lambda lanes, at: builder.insert_element(lanes, number, at), _POSITIONS, _VECTOR(None))


def _teach(instruction: Any, *operators: Any) -> None:
    """Let these operators take two lanes, or lanes and a number."""
    for each in operators:
        type_callable(each)(lambda _: lambda a, b: _lanes(_lanes, _lanes) if _lanes in (a, b) else None)
        lower_builtin(each, _Lanes, _Lanes)(lambda _, builder, signature, pair: instruction(builder, *pair))


_teach(ir.IRBuilder.fadd, operator.add, operator.iadd)
_teach(ir.IRBuilder.fsub, operator.sub, operator.isub)
_teach(ir.IRBuilder.fmul, operator.mul, operator.imul)


@_intrinsic
def in_lanes(_: Any, array: Any) -> Any:
    """A view of a ``padded`` array, in which each entry of the last axis is four numbers."""
    kind = types.Array(_lanes, array.ndim, "C", aligned=False)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, *arguments)
        view = context.make_array(kind)(context, builder)
        width = builder.extract_value(given.shape, array.ndim - 1)
        view.shape = builder.insert_value(given.shape, builder.udiv(width, width.type(LANES)), array.ndim - 1)
        view.data = builder.bitcast(given.data, _VECTOR.as_pointer())
        return view._getvalue()

    return (kind(array), build) if array.layout == "C" else None


@_intrinsic
def sum_of(_: Any, lanes: Any) -> Any:
    """The sum of the four numbers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return reduce(builder.fadd, [builder.extract_element(*arguments, at) for at in _POSITIONS])

    return types.float64(_lanes), build


@_intrinsic
def zero_unless_above(_: Any, lanes: Any, floor: Any) -> Any:
    """Each of the four numbers if it is above the floor, and otherwise 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), arguments[0], _VECTOR(None))

    return _lanes(_lanes, _lanes), build
