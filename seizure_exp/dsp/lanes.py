"""A Numba value that holds one complex number for each of `LANES` signals, in vector registers.

Code that is written for one signal with these values then works on `LANES` signals at the same
speed. A signal's result does not depend on its lane or on its neighbours. Numba's own vectoriser
cannot do this for an FFT, whose loops read and write too many arrays.

In memory, such values are the rows of a float32 array `[row, real or imaginary, lane]`.
`+`, `-`, `*` and `abs` act on the real and the imaginary parts separately.

Numba's cache does not notice a change in this file: after one, delete `__pycache__` beside it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
_ROWS = types.Array(types.float32, 3, "C")


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a Numba function of one, two or three arguments from one that emits its LLVM code."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if signature.args[0] == _ROWS:  # the array and the row become that row's address
                start = context.make_array(_ROWS)(context, builder, values[0]).data
                row = builder.gep(builder.bitcast(start, _VECTOR.as_pointer()), [values[1]])
                values = (row, *values[2:])
            return emit(builder, *values)

        typers = [
            lambda context, a: (signature, generate),
            lambda context, a, b: (signature, generate),
            lambda context, a, b, c: (signature, generate),
        ]
        return intrinsic(typers[len(signature.args) - 1])

    return define


def _picked(builder: Any, vector: Any, positions: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), 2 * LANES), positions)
    return builder.shuffle_vector(vector, vector, order)


@_primitive(_lanes(_ROWS, types.intp))
def load(builder: Any, row: Any) -> Any:
    """Return a row's value, as `load(rows, index)`. The index is not checked."""
    return builder.load(row, align=4)


@_primitive(types.none(_ROWS, types.intp, _lanes))
def store(builder: Any, row: Any, value: Any) -> None:
    """Replace a row, as `store(rows, index, value)`. The index is not checked."""
    builder.store(value, row, align=4)


@_primitive(_lanes(types.float32, types.float32))
def everywhere(builder: Any, real: Any, imaginary: Any) -> Any:
    """Put one number into every lane, as `everywhere(real, imaginary)`."""
    pair = ir.Constant(_VECTOR, None)
    for position, part in enumerate((real, imaginary)):
        pair = builder.insert_element(pair, part, ir.IntType(32)(position))
    return _picked(builder, pair, [0] * LANES + [1] * LANES)


@_primitive(_lanes(_lanes))
def swapped(builder: Any, value: Any) -> Any:
    """Exchange the real and the imaginary parts, as `swapped(value)`."""
    return _picked(builder, value, [*range(LANES, 2 * LANES), *range(LANES)])


@_primitive(_lanes(_lanes))
def _absolute(builder: Any, value: Any) -> Any:
    bits = ir.VectorType(ir.IntType(32), 2 * LANES)
    unsigned = builder.and_(builder.bitcast(value, bits), ir.Constant(bits, 2**31 - 1))
    return builder.bitcast(unsigned, _VECTOR)


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    @_primitive(_lanes(_lanes, _lanes))
    def apply(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=["contract"])

    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
overload(abs)(lambda value: (lambda value: _absolute(value)) if value == _lanes else None)


@njit(inline="always")
def times(value: Any, factor: complex) -> Any:
    """Return the complex product of each lane with one factor."""
    real, imaginary = factor.real, factor.imag
    return value * everywhere(real, real) + swapped(value) * everywhere(-imaginary, imaginary)


@njit(cache=True, nogil=True)
def new_rows(count: int) -> np.ndarray:
    """Return `count` rows of zeros that begin at a cache line, so that no row straddles two."""
    size, line = count * 2 * LANES, 16
    room = np.zeros(size + line, np.float32)
    start = -np.intp(room.ctypes.data // 4) % line
    return room[start : start + size].reshape(count, 2, LANES)
