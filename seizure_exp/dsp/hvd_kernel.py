"""The Hilbert vibration decomposition of one signal after another, within a CPU's cache.

Its low-pass filter passes a few dozen frequencies of thousands. Projecting on just those is
quicker than two FFTs, and the signal never leaves the cache between the steps.
"""

import functools
import math

import numpy as np
from numba import njit

MOST_BINS = 96  # that the filter may pass; beyond that, FFTs are quicker
_ROWS = 4  # of the basis, that one pass over a signal takes together
_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
_inlined = njit(inline="always", fastmath=True, error_model="numpy")
f32 = np.float32

# Both series are lowest power first. The arc tangent's converges quickly below tan(pi / 8).
_ARCTAN = tuple(f32((-1) ** n / (2 * n + 1)) for n in range(8))
_SINE = tuple(f32((-1) ** n / math.factorial(2 * n + 1)) for n in range(7))
_COSINE = tuple(f32((-1) ** n / math.factorial(2 * n)) for n in range(7))


@functools.lru_cache(maxsize=8)
def low_pass_basis(length: int, gains: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the waves that a filter with these gains on the lowest bins of an rfft passes.

    `length` must be even. Each wave is then symmetric about the signal's half and its quarter.

    Returns
    -------
    waves : ndarray of shape (4, n_bins / 2, length // 4 + 1)
        Over the first quarter: the cosines of even and of odd bins, and then their sines.
    weights : ndarray of shape (2, n_bins / 2)
        The gains of even and of odd bins, doubled where they stand for a negative frequency too.
    """
    weights = np.pad(gains, (0, -len(gains) % (2 * _ROWS)))
    bins = np.arange(len(weights))
    weights[2 * bins % length != 0] *= 2
    angles = 2 * np.pi / length * bins.reshape(-1, 2).T[..., None] * np.arange(length // 4 + 1)
    waves = np.concatenate([np.cos(angles), np.sin(angles)])
    return np.ascontiguousarray(waves, f32), np.ascontiguousarray(weights.reshape(-1, 2).T, f32)


@_inlined
def _series(terms: tuple[np.float32, ...], square: np.float32) -> np.float32:
    total = f32(0)
    for index in range(len(terms) - 1, -1, -1):
        total = total * square + terms[index]
    return total


@_inlined
def _angle(y: np.float32, x: np.float32) -> np.float32:
    """Return `atan2(y, x)`. The library's own cannot be vectorised."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y), f32(1e-37))
    is_steep = small > f32(math.tan(math.pi / 8)) * large
    ratio = (small - large if is_steep else small) / (small + large if is_steep else large)
    angle = ratio * _series(_ARCTAN, ratio * ratio) + (f32(math.pi / 4) if is_steep else f32(0))
    angle = f32(math.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = f32(math.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@_kernel
def _project(half: np.ndarray, waves: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    """Fill `total` with the waves, each times its weight and its dot product with `half`."""
    total[:] = 0
    for row in range(0, len(waves), _ROWS):
        first, second, third, fourth = waves[row], waves[row + 1], waves[row + 2], waves[row + 3]
        a = b = c = d = f32(0)
        for t in range(len(half)):
            a += half[t] * first[t]
            b += half[t] * second[t]
            c += half[t] * third[t]
            d += half[t] * fourth[t]
        a, b = a * weights[row], b * weights[row + 1]
        c, d = c * weights[row + 2], d * weights[row + 3]
        for t in range(len(half)):
            total[t] += a * first[t] + b * second[t] + c * third[t] + d * fourth[t]


@_kernel
def _smooth(values: np.ndarray, waves: np.ndarray, weights: np.ndarray, spare: np.ndarray) -> None:
    """Low-pass filter in place. The signal is folded into four parts, one for each set of waves."""
    length, half, quarter = len(values), len(values) // 2, waves.shape[2]
    p, q, r, s = spare[0], spare[1], spare[2], spare[3]
    s[0] = values[0]
    for t in range(quarter):
        p[t], r[t] = values[t], values[np.uint64(half + t)]
    for t in range(quarter):
        q[t] = values[np.uint64(half - t)]
    for t in range(quarter - 1):
        s[t + 1] = values[np.uint64(length - 1 - t)]
    _mix(p, q, r, s)
    spare[:4, 0] /= 2  # these samples are their own mirror images, and were counted twice
    if length % 4 == 0:
        spare[:4, -1] /= 2
    for part in range(4):
        _project(spare[part], waves[part], weights[part % 2], spare[4 + part])
    p, q, r, s = spare[4], spare[5], spare[6], spare[7]
    _mix(p, q, r, s)
    for t in range(quarter):
        values[t] = p[t]
    for t in range(quarter):
        values[np.uint64(half - t)] = q[t]
    for t in range(quarter):
        values[np.uint64(half + t)] = r[t]
    for t in range(quarter - 1):
        values[np.uint64(length - 1 - t)] = s[t + 1]


@_kernel
def _mix(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> None:
    """Turn a signal's four quarters into its four symmetric parts, or those back, in place."""
    for t in range(len(p)):
        a, b, c, d = p[t], q[t], r[t], s[t]
        p[t], q[t], r[t], s[t] = a + b + c + d, a - b - c + d, a - b + c - d, a + b - c - d


@_kernel
def _phase_steps(real: np.ndarray, imaginary: np.ndarray, steps: np.ndarray) -> None:
    """Fill `steps` with the radians from the sample before. The first copies the second."""
    for t in range(len(real) - 1):
        a, b, c, d = real[t + 1], imaginary[t + 1], real[t], imaginary[t]
        steps[t + 1] = _angle(b * c - a * d, a * c + b * d)
    steps[0] = steps[1]


@_kernel
def _carrier(steps: np.ndarray, phase: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> None:
    """Fill `cos` and `sin` for the running sum of `steps`, which `phase` holds in half turns."""
    total = 0.0
    for t in range(len(steps)):
        total += steps[t]
        phase[t] = total / math.pi
    for t in range(len(steps)):
        whole = np.rint(phase[t])
        angle = f32(phase[t] - whole) * f32(math.pi)
        sign = f32(1 - 2 * (np.int32(whole) & 1))
        cos[t] = sign * _series(_COSINE, angle * angle)
        sin[t] = sign * angle * _series(_SINE, angle * angle)


@_kernel
def decompose(
    reals: np.ndarray,
    imaginaries: np.ndarray,
    waves: np.ndarray,
    weights: np.ndarray,
    start: int,
    parts: np.ndarray,
) -> None:
    """Fill `parts`, `[signal, component, time]`, from analytic signals, which are used up.

    Those have margins, and `parts` begins at their sample `start`.
    """
    length = reals.shape[1]
    steps, cos, sin = np.empty(length, f32), np.empty(length, f32), np.empty(length, f32)
    in_phase, quadrature = np.empty(length, f32), np.empty(length, f32)
    phase, spare = np.empty(length), np.empty((8, waves.shape[2]), f32)
    for signal in range(len(reals)):
        real, imaginary = reals[signal], imaginaries[signal]
        for component in range(parts.shape[1]):
            _phase_steps(real, imaginary, steps)
            _smooth(steps, waves, weights, spare)
            _carrier(steps, phase, cos, sin)
            for t in range(length):
                in_phase[t] = real[t] * cos[t] + imaginary[t] * sin[t]
                quadrature[t] = imaginary[t] * cos[t] - real[t] * sin[t]
            _smooth(in_phase, waves, weights, spare)
            _smooth(quadrature, waves, weights, spare)
            for t in range(length):
                imaginary[t] -= in_phase[t] * sin[t] + quadrature[t] * cos[t]
            for t in range(length):
                in_phase[t] = in_phase[t] * cos[t] - quadrature[t] * sin[t]
                real[t] -= in_phase[t]
            for t in range(parts.shape[2]):
                parts[signal, component, t] = in_phase[np.uint64(start + t)]
