"""What numba cannot say by itself: vector instructions on a block, and a call back into Python."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from opsbd._core.arrays import Floats
from opsbd._core.jit import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

BLOCK = 8
_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)


def lean(compiled: _Function) -> _Function:
    """Drop reference counting from a kernel that allocates nothing. It would cost more than a move does."""
    dispatcher: Any = compiled
    dispatcher.targetoptions["_nrt"] = False
    return compiled


def inner(compiled: _Function) -> _Function:
    """A lean kernel that only kernels may call. Without an entry from Python it compiles much sooner."""
    dispatcher: Any = compiled
    dispatcher.targetoptions["no_cpython_wrapper"] = True
    return lean(compiled)


# numba compiles a kernel once more for each literal argument, unless it comes wrapped in this.
variable = cast(Callable[[int], int], np.int64)


def _block_at(context: Any, builder: Any, kind: Any, array: Any, block: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(block, block.type(BLOCK))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    single = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), BLOCK)(None))


def _define_add(_: Any, target: Any, block: Any, source: Any, source_block: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into = _block_at(context, builder, target, values[0], values[1])
        added = builder.load(_block_at(context, builder, source, values[2], values[3]), align=8)
        added = builder.fmul(added, _spread(builder, values[4]))
        builder.store(builder.fadd(builder.load(into, align=8), added), into, align=8)

    return types.void(target, types.int64, source, types.int64, types.float64), emit


def _define_exceeds(_: Any, array: Any, block: Any, threshold: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_block_at(context, builder, array, values[0], values[1]), align=8)
        above = builder.fcmp_ordered(">", loaded, _spread(builder, values[2]))
        bits = builder.bitcast(above, ir.IntType(BLOCK))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(array, types.int64, types.float64), emit


def _define_call(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])

    return types.void(types.int64), emit


_add, _exceeds, _call = intrinsic(_define_add), intrinsic(_define_exceeds), intrinsic(_define_call)


@inner
@kernel(inline=True)
def add_block(target: Floats, block: int, source: Floats, source_block: int, factor: float) -> None:
    """Add ``factor`` times one block of ``source`` to one block of ``target``."""
    _add(target, block, source, source_block, factor)


@inner
@kernel(inline=True)
def block_exceeds(values: Floats, block: int, threshold: float) -> bool:
    """Whether any value in the block is above the threshold."""
    exceeds: bool = _exceeds(values, block, threshold)
    return exceeds


@inner
@kernel(inline=True)
def call_back(address: int) -> None:
    """Call the C function at this address, which takes and returns nothing."""
    _call(address)
