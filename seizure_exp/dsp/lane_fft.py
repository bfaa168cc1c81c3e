"""The inverse FFT of several signals at once, one in each lane of the processor's vectors.

It is Stockham's form, which passes the values between two arrays and needs no reordering. On the
short transforms of a scalogram it is several times as fast as a library's, signal by signal.
"""

import functools

import numpy as np
from numba import njit

from seizure_exp.dsp.lanes import everywhere, load, new_rows, store, swapped, times


@functools.cache
def unit_roots(length: int) -> np.ndarray:
    """Return exp(2 pi i k / length) for each k below `length`."""
    return np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)


@njit(cache=True, nogil=True)
def inverse_fft(rows: np.ndarray, spare: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return the inverse DFT along `rows`, not divided by their number.

    `rows` and `spare` are `[length, 2, LANES]`. Both are overwritten, and the result is one of
    them. `roots` are the `unit_roots` of that length, which may be any.
    """
    stride = 1
    while stride < len(roots):
        remaining = len(roots) // stride
        radix = 4 if remaining % 4 == 0 else 2
        while remaining % radix:
            radix += 1
        if radix == 4:
            _pass_of_four(rows, spare, roots, stride)
        elif radix == 2:
            _pass_of_two(rows, spare, roots, stride)
        else:
            _odd_pass(rows, spare, roots, stride, radix)
        rows, spare, stride = spare, rows, stride * radix
    return rows


@njit(nogil=True)
def _pass_of_two(source: np.ndarray, target: np.ndarray, roots: np.ndarray, stride: int) -> None:
    half = len(roots) // 2
    for start in range(0, half, stride):
        root = roots[start]
        for row in range(start, start + stride):
            a, b = load(source, row), load(source, row + half)
            store(target, row + start, a + b)
            store(target, row + start + stride, times(a - b, root))


@njit(nogil=True)
def _pass_of_four(source: np.ndarray, target: np.ndarray, roots: np.ndarray, stride: int) -> None:
    quarter, signs = len(roots) // 4, everywhere(-1, 1)
    for start in range(0, quarter, stride):
        once, twice, thrice = roots[start], roots[2 * start], roots[3 * start]
        for row in range(start, start + stride):
            a, b = load(source, row), load(source, row + quarter)
            c, d = load(source, row + 2 * quarter), load(source, row + 3 * quarter)
            turned, out = swapped(b - d) * signs, row + 3 * start  # i (b - d)
            store(target, out, (a + c) + (b + d))
            store(target, out + stride, times((a - c) + turned, once))
            store(target, out + 2 * stride, times((a + c) - (b + d), twice))
            store(target, out + 3 * stride, times((a - c) - turned, thrice))


@njit(nogil=True)
def _odd_pass(
    source: np.ndarray, target: np.ndarray, roots: np.ndarray, stride: int, radix: int
) -> None:
    """Outputs k and radix - k share their sums of cosines and of sines, so both come at once."""
    part, half = len(roots) // radix, radix // 2
    sums, differences = new_rows(half + 1), new_rows(half + 1)
    for start in range(0, part, stride):
        for row in range(start, start + stride):
            first = total = load(source, row)
            for j in range(1, half + 1):
                a, b = load(source, row + j * part), load(source, row + (radix - j) * part)
                store(sums, j, a + b)
                store(differences, j, swapped(a - b) * everywhere(-1, 1))
                total = total + (a + b)
            out = row + (radix - 1) * start
            store(target, out, total)
            for k in range(1, half + 1):
                cosines, sines, angle = first, everywhere(0, 0), 0
                for j in range(1, half + 1):
                    angle += k if angle + k < radix else k - radix
                    root = roots[np.uintp(angle * part)]
                    cosines = cosines + load(sums, j) * everywhere(root.real, root.real)
                    sines = sines + load(differences, j) * everywhere(root.imag, root.imag)
                mirror = radix - k
                store(target, out + k * stride, times(cosines + sines, roots[k * start]))
                store(target, out + mirror * stride, times(cosines - sines, roots[mirror * start]))
