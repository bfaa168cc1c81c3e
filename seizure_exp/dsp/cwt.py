"""The magnitude of the continuous wavelet transform, averaged to pixels, as batched FFTs.

A wavelet passes only its own band, so a slow one needs a far shorter inverse FFT than the signal.
Each is inverted on the coarsest grid that resolves it and has a whole number of points per pixel.
"""

import functools
import math
import warnings
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pywt
import torch
from torch import Tensor

from seizure_exp.dsp.blocks import constant

_PRECISION = 14  # PyWavelets' default sampling of a wavelet ripples at large scales
_NEGLIGIBLE = 1e-3
_POINTS_PER_PERIOD = 6  # the magnitude of a real wavelet's output swings twice per period
_PADDINGS = (0.25, 1, 2, 4, 7, 15, 31, 63)  # in signal lengths


@dataclass(frozen=True)
class _Bank:
    """Neighbouring scales that share FFT lengths."""

    forward: int
    inverse: int
    per_pixel: int
    filters: np.ndarray  # [real or imaginary part, scale, bin]


def cwt_magnitude(signals: Tensor, cycles: tuple[float, ...], wavelet: str, width: int) -> Tensor:
    """`[signal, time]` -> `[signal, frequency, width]`, scaled and zero-padded like `pywt.cwt`.

    `cycles` are the centre frequencies in cycles per sample, ascending.
    """
    spectra: dict[int, Tensor] = {}
    rows = []
    for bank in _banks(signals.shape[-1], cycles, wavelet, width):
        if bank.forward not in spectra:
            spectra[bank.forward] = torch.fft.rfft(signals, bank.forward)
        filters = constant(bank.filters, signals)
        products = spectra[bank.forward][:, None, None, : filters.shape[-1]] * filters
        parts = torch.fft.irfft(products, bank.inverse, norm="forward")
        parts = parts[..., : width * bank.per_pixel]
        magnitude = parts[:, 0].abs() if len(filters) == 1 else parts[:, 0].hypot(parts[:, 1])
        rows.append(_pixel_sums(magnitude, bank.per_pixel))
    return torch.cat(rows, dim=1)


def _pixel_sums(values: Tensor, per_pixel: int) -> Tensor:
    if per_pixel == 1:
        return values
    # A product with ones is several times faster than sum() over so short an axis.
    return values.unflatten(-1, (-1, per_pixel)) @ values.new_ones(per_pixel)


def continuous_wavelet(name: str) -> pywt.ContinuousWavelet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # cmor without its parameters only warns
            return pywt.ContinuousWavelet(name)
    except (ValueError, Warning):
        raise ValueError(
            "choose morl, mexh, gaus1 to gaus8, cgau1 to cgau8, or a family with its parameters: "
            "cmor1.5-1.0, shan1.5-1.0, fbsp2-1.5-1.0"
        ) from None


def centre_frequency(name: str) -> float:
    """Cycles per sample at scale 1."""
    wavelet = continuous_wavelet(name)
    return float(wavelet.center_frequency or pywt.central_frequency(wavelet, _PRECISION))


@functools.lru_cache(maxsize=32)
def _banks(length: int, cycles: tuple[float, ...], name: str, width: int) -> list[_Bank]:
    wavelet, centre = continuous_wavelet(name), centre_frequency(name)
    psi, grid = wavelet.wavefun(_PRECISION)
    reach = np.abs(grid[np.abs(psi) > _NEGLIGIBLE * np.abs(psi).max()]).max()
    gain = np.abs(np.fft.fft(psi, 4 * len(psi)))
    top = np.abs(np.fft.fftfreq(len(gain), grid[1] - grid[0])[gain > 1e-2 * gain.max()]).max()
    integral = np.conj(np.cumsum(psi) - psi / 2) * (grid[1] - grid[0])
    points_per_scale = max(2 * top, 0 if wavelet.complex_cwt else _POINTS_PER_PERIOD * centre)

    def layout(scale: float) -> tuple[int, int]:
        wanted = min(1, points_per_scale / scale) * length / width
        finest = math.ceil(length / width)
        per_pixel = min(finest, 2 ** math.ceil(math.log2(max(wanted, 2))))
        return _padded_pixels(length, width, reach * scale + length / width), per_pixel

    banks = []
    for (pixels, per_pixel), scales in groupby((centre / c for c in cycles), layout):
        forward, inverse = length * pixels // width, pixels * per_pixel
        kernels = np.stack([_kernel(integral, grid, s, reach, forward) for s in scales])
        parts = [kernels.real, kernels.imag] if wavelet.complex_cwt else [kernels]
        filters = np.fft.rfft(np.stack(parts))[..., : min(forward, inverse) // 2 + 1]
        # Move the grid from the pixels' edges to the middle of their equal parts.
        shift = (forward / inverse - 1) / 2
        filters *= np.exp(2j * np.pi * np.arange(filters.shape[-1]) * shift / forward)
        filters /= forward * per_pixel
        banks.append(_Bank(forward, inverse, per_pixel, filters.astype(np.complex64)))
    return banks


def _padded_pixels(length: int, width: int, margin: float) -> int:
    """A length in pixels that is whole in samples too, and keeps wavelets from wrapping round."""
    for padding in _PADDINGS:
        extra = width * padding
        if padding * length >= margin and extra % 1 == 0 and length * padding % 1 == 0:
            return width + int(extra)
    return width * (1 + math.ceil(margin / length))


def _kernel(
    integral: np.ndarray, grid: np.ndarray, scale: float, reach: float, length: int
) -> np.ndarray:
    """The wavelet integrated over each sample, arranged for circular convolution."""
    half = math.ceil(reach * scale)
    taps = np.diff(np.interp((np.arange(-half, half + 2) - 0.5) / scale, grid, integral))
    kernel = np.zeros(length, taps.dtype)
    np.add.at(kernel, -np.arange(-half, half + 1) % length, taps * math.sqrt(scale))
    return kernel
