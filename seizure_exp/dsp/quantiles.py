"""Exact quantiles without a full sort, for use inside numba kernels."""

import numpy as np
from numba import njit

_BUCKETS = 1024


# Without fast math, whose fused multiply-add would move a quantile off the sample that it equals.
@njit(cache=True, nogil=True, fastmath=False, error_model="numpy")
def quantiles(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return what `np.quantile` does for finite float32 values, in double precision.

    The values are dealt into equally wide buckets, and only buckets with a wanted rank are sorted.

    >>> quantiles(np.array([4, 0, 2, 9], np.float32), np.array([0, 0.5, 1]))
    array([0., 3., 9.])
    """
    low, high = _extremes(values)
    if low == high:
        return np.full(len(shares), low)
    scale, bucket = (_BUCKETS - 1) / (high - low), np.empty(len(values), np.uint32)
    for t in range(len(values)):
        bucket[t] = np.int32((values[t] - low) * scale)
    ends = np.zeros(_BUCKETS + 1, np.uint32)
    for t in range(len(values)):
        ends[bucket[t] + np.uint32(1)] += 1
    for index in range(_BUCKETS):
        ends[index + 1] += ends[index]
    dealt = np.empty_like(values)
    for t in range(len(values)):  # moves each bucket's start on to its end
        dealt[ends[bucket[t]]] = values[t]
        ends[bucket[t]] += 1

    found, is_sorted = np.empty(len(shares)), np.zeros(_BUCKETS, np.bool_)
    for i, share in enumerate(shares):
        position = share * (len(values) - 1)
        below = int(position)
        above = min(below + 1, len(values) - 1)
        for rank in (below, above):
            index = int(np.searchsorted(ends[:_BUCKETS], rank, "right"))
            if not is_sorted[index]:
                _sort(dealt[ends[index - 1] if index else 0 : ends[index]])
                is_sorted[index] = True
        found[i] = dealt[below] + (np.float64(dealt[above]) - dealt[below]) * (position - below)
    return found


@njit(cache=True, nogil=True)
def _sort(values: np.ndarray) -> None:
    """Sort by insertion: on a usual bucket's few values, `sort` spends most on its set-up."""
    if len(values) > 32:
        values.sort()
        return
    for i in range(1, len(values)):
        value, place = values[i], i
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value


@njit(cache=True, nogil=True)
def _extremes(values: np.ndarray) -> tuple[float, float]:
    """Through integers that order as the floats do, since only their comparisons vectorise."""
    bits = values.view(np.int32)
    keys = np.empty(2, np.int32)
    low, high = np.int32(2**31 - 1), np.int32(-(2**31))
    for t in range(len(bits)):
        key = np.int32(bits[t] ^ ((bits[t] >> 31) & 0x7FFFFFFF))
        low, high = min(low, key), max(high, key)
    keys[0], keys[1] = low ^ ((low >> 31) & 0x7FFFFFFF), high ^ ((high >> 31) & 0x7FFFFFFF)
    return np.float64(keys.view(np.float32)[0]), np.float64(keys.view(np.float32)[1])
