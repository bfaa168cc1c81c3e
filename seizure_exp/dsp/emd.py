"""Empirical mode decomposition (Huang et al. 1998)."""

import numpy as np
import torch
from numba import njit
from torch import Tensor

from seizure_exp.dsp.threads import map_rows

SIFT_TOLERANCE = 0.1  # stop when the envelope mean has under this share of the IMF's energy
RESIDUAL_TOLERANCE = 1e-5  # no more IMFs when the residual has under this share of the signal's
MAX_SIFTS = 50
_MIRRORED = 2  # extrema reflected beyond each end


def emd(signals: np.ndarray, n_imfs: int) -> np.ndarray:
    """Split `[signal, time]` into `[signal, n_imfs + 1, time]`: fastest first, the residual last.

    IMFs that a signal does not have are zero. Both stopping rules are ratios, free of units.

    >>> emd(np.ones((1, 8)), 2)[0, :, 0]
    array([0., 0., 1.])
    """

    def decompose(rows: Tensor) -> Tensor:
        modes = np.empty((len(rows), n_imfs + 1, rows.shape[1]))
        _decompose(rows.numpy(), modes)
        return torch.from_numpy(modes)

    rows = torch.from_numpy(np.array(signals, np.float64, order="C"))
    return map_rows(decompose, rows, 256).numpy()


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _decompose(signals: np.ndarray, modes: np.ndarray) -> None:
    length = signals.shape[1]
    peaks, troughs = np.empty(length + 1, np.int64), np.empty(length + 1, np.int64)
    scratch, mean = np.empty((5, length + 2 * _MIRRORED)), np.empty(length)
    for row in range(len(signals)):
        modes[row] = 0.0
        residual = modes[row, -1]
        residual[:] = signals[row]
        floor = RESIDUAL_TOLERANCE * residual.var()
        for mode in range(modes.shape[1] - 1):
            imf = modes[row, mode]
            imf[:] = residual
            if residual.var() <= floor or not _sift(imf, peaks, troughs, scratch, mean):
                imf[:] = 0.0
                break
            residual -= imf


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sift(
    imf: np.ndarray, peaks: np.ndarray, troughs: np.ndarray, scratch: np.ndarray, mean: np.ndarray
) -> bool:
    """Subtract the envelopes' mean until it is small. False if there is no oscillation at all."""
    for sifts in range(MAX_SIFTS):
        n_peaks, n_troughs = _find_extrema(imf, peaks, troughs)
        if min(n_peaks, n_troughs) < _MIRRORED:
            return sifts > 0
        mean[:] = 0.0
        _add_half_envelope(imf, peaks[:n_peaks], scratch, mean)
        _add_half_envelope(imf, troughs[:n_troughs], scratch, mean)
        removed, kept = 0.0, 0.0
        for t in range(len(imf)):
            imf[t] -= mean[t]
            removed += mean[t] * mean[t]
            kept += imf[t] * imf[t]
        if removed < SIFT_TOLERANCE * kept:
            break
    return True


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _find_extrema(signal: np.ndarray, peaks: np.ndarray, troughs: np.ndarray) -> tuple[int, int]:
    n_peaks, n_troughs, direction = 0, 0, 0
    # Without branches, which noise would mispredict. A plateau counts once, at its end.
    for t in range(len(signal) - 1):
        step = int(signal[t + 1] > signal[t]) - int(signal[t + 1] < signal[t])
        peaks[n_peaks] = t
        troughs[n_troughs] = t
        n_peaks += (direction > 0) & (step < 0)
        n_troughs += (direction < 0) & (step > 0)
        direction = step + direction * (step == 0)
    return n_peaks, n_troughs


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _add_half_envelope(
    signal: np.ndarray, extrema: np.ndarray, scratch: np.ndarray, mean: np.ndarray
) -> None:
    """The natural cubic spline through the extrema, mirrored about the signal's ends."""
    x, y, curvature, factor, slope = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    last, n = len(signal) - 1, len(extrema) + 2 * _MIRRORED
    for i in range(len(extrema)):
        x[i + _MIRRORED], y[i + _MIRRORED] = extrema[i], 0.5 * signal[extrema[i]]
    for i in range(_MIRRORED):
        x[_MIRRORED - 1 - i], y[_MIRRORED - 1 - i] = -x[_MIRRORED + i], y[_MIRRORED + i]
        inner, outer = n - _MIRRORED - 1 - i, n - _MIRRORED + i
        x[outer], y[outer] = 2 * last - x[inner], y[inner]
    for i in range(n - 1):
        slope[i] = (y[i + 1] - y[i]) / (x[i + 1] - x[i])
    curvature[0], curvature[n - 1], factor[0] = 0.0, 0.0, 0.0
    for i in range(1, n - 1):  # the tridiagonal system, by Thomas's algorithm
        before, after = x[i] - x[i - 1], x[i + 1] - x[i]
        pivot = 1.0 / (2 * (before + after) - before * factor[i - 1])
        factor[i] = after * pivot
        curvature[i] = (6 * (slope[i] - slope[i - 1]) - before * curvature[i - 1]) * pivot
    for i in range(n - 2, 0, -1):
        curvature[i] -= factor[i] * curvature[i + 1]
    for i in range(_MIRRORED - 1, n - _MIRRORED):
        origin, width = x[i], x[i + 1] - x[i]
        linear = slope[i] - width * (2 * curvature[i] + curvature[i + 1]) / 6
        square, cubic = curvature[i] / 2, (curvature[i + 1] - curvature[i]) / (6 * width)
        level = y[i]
        for t in range(np.uint64(max(origin, 0)), np.uint64(min(x[i + 1], last + 1))):
            d = t - origin
            mean[t] += level + d * (linear + d * (square + d * cubic))
