"""The lowest bins of a zero-padded spectrum, which are all that a slow wavelet passes."""

import functools

import numpy as np
import torch
from numba import njit
from scipy.fft import next_fast_len
from torch import Tensor

from seizure_exp.dsp.lanes import LANES, everywhere, load, new_rows, store

# Up to this many bins, summing each one beats the whole FFT: one of a length with small prime
# factors, and one of another length, such as twice 5.9 s at 250 Hz.
_FEW_BINS, _FEW_BINS_OF_SLOW_LENGTH = 128, 768
_LARGEST_TABLE = 2**21  # samples times bins


def lowest_bins(signals: Tensor, padded_length: int, n_bins: int) -> Tensor:
    """Return at least `n_bins` of the padded `rfft` of `[signal, time]`, as `[signal, bin]`.

    >>> signals = torch.arange(59.0)[None]
    >>> torch.allclose(lowest_bins(signals, 118, 5), torch.fft.rfft(signals, 118)[:, :5])
    True
    """
    length, is_fast = signals.shape[-1], next_fast_len(padded_length) == padded_length
    few = _FEW_BINS if is_fast else _FEW_BINS_OF_SLOW_LENGTH
    if signals.device.type != "cpu" or n_bins > min(few, _LARGEST_TABLE // length):
        return torch.fft.rfft(signals, padded_length)
    waves, delays = _waves(length, padded_length, n_bins)
    return torch.from_numpy(_summed(signals.contiguous().numpy(), waves, delays))


@functools.lru_cache(maxsize=16)
def _waves(length: int, padded_length: int, n_bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's wave over the signal's first half, timed from its middle, and that delay.

    The waves are `[group of four bins, time, bin]`.
    """
    radians = -2 * np.pi * np.arange(4 * -(-n_bins // 4)) / padded_length
    middle = (length - 1) / 2
    times = np.arange((length + 1) // 2) - middle
    waves = np.exp(1j * radians.reshape(-1, 1, 4) * times[:, None])
    waves[:, times == 0] /= 2  # the middle sample is its own mirror, and is counted twice
    return waves.astype(np.complex64), np.exp(1j * radians[:n_bins] * middle).astype(np.complex64)


@njit(cache=True, nogil=True)
def _summed(signals: np.ndarray, waves: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """The even part of a signal meets only the cosines, and its odd part only the sines."""
    spectra = np.empty((len(signals), len(delays)), np.complex64)
    folded, sums = new_rows(waves.shape[1]), new_rows(4 * len(waves))
    for first in range(0, len(signals), LANES):
        n_lanes = min(LANES, len(signals) - first)
        for lane in range(n_lanes):
            forwards, backwards = signals[first + lane], signals[first + lane, ::-1]
            for t in range(len(folded)):
                folded[t, 0, lane] = forwards[t] + backwards[t]
                folded[t, 1, lane] = forwards[t] - backwards[t]
        for group, wave in enumerate(waves):
            a = b = c = d = everywhere(0, 0)  # four sums at once keep the processor busy
            for t in range(len(folded)):
                parts = load(folded, t)
                a = a + parts * everywhere(wave[t, 0].real, wave[t, 0].imag)
                b = b + parts * everywhere(wave[t, 1].real, wave[t, 1].imag)
                c = c + parts * everywhere(wave[t, 2].real, wave[t, 2].imag)
                d = d + parts * everywhere(wave[t, 3].real, wave[t, 3].imag)
            for offset, total in enumerate((a, b, c, d)):
                store(sums, 4 * group + offset, total)
        for lane in range(n_lanes):
            for k, delay in enumerate(delays):
                spectra[first + lane, k] = complex(sums[k, 0, lane], sums[k, 1, lane]) * delay
    return spectra
