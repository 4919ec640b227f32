"""Arithmetic for the innermost loops, where numba's own choices cost a factor of several."""

from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from opsbd._core.jit import kernel

LANES = 16

_Real = TypeVar("_Real", float, np.float32)


@kernel(inline=True)
def lesser(one: _Real, other: _Real) -> _Real:
    """One instruction, where ``min`` spends several on the order of NaNs."""
    return one if one < other else other


@kernel(inline=True)
def greater(one: _Real, other: _Real) -> _Real:
    return one if one > other else other


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(_: Any, target: Any, target_at: Any, source: Any, source_at: Any, factor: Any) -> Any:
    """Add ``factor`` times LANES values of ``source`` to ``target``: contiguous float32, at flat offsets.

    LLVM vectorises a plain loop only in strides longer than the rows here.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def address(index: int) -> Any:
            array = context.make_array(signature.args[index])(context, builder, arguments[index])
            return builder.bitcast(builder.gep(array.data, [arguments[index + 1]]), vector.as_pointer())

        first_lane = builder.insert_element(vector(None), arguments[4], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first_lane, first_lane, ir.VectorType(ir.IntType(32), LANES)(None))
        scaled = builder.fmul(builder.load(address(2), align=4), spread)
        builder.store(builder.fadd(builder.load(address(0), align=4), scaled), address(0), align=4)

    return types.void(target, types.int64, source, types.int64, types.float32), generate
