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
from numba import njit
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
    images, first = signals.new_empty(len(signals), len(cycles), width), 0
    invert = _invert_on_cpu if signals.device.type == "cpu" else _invert
    for bank in _banks(signals.shape[-1], cycles, wavelet, width):
        if bank.forward not in spectra:
            spectra[bank.forward] = torch.fft.rfft(signals, bank.forward)
        invert(spectra[bank.forward], bank, images, first)
        first += bank.filters.shape[1]
    return images


def _invert(spectra: Tensor, bank: _Bank, images: Tensor, first: int) -> None:
    """Fill the bank's rows of `images`, from row `first`."""
    filters = constant(bank.filters, spectra)
    products = spectra[:, None, None, : filters.shape[-1]] * filters
    parts = torch.fft.irfft(products, bank.inverse, norm="forward")
    parts = parts[..., : images.shape[-1] * bank.per_pixel]
    magnitude = parts[:, 0].abs() if len(filters) == 1 else parts[:, 0].hypot(parts[:, 1])
    images[:, first : first + filters.shape[1]] = magnitude.unflatten(-1, (-1, bank.per_pixel)).sum(
        -1
    )


def _invert_on_cpu(spectra: Tensor, bank: _Bank, images: Tensor, first: int) -> None:
    """The same, with the steps on either side of the FFT each done in one pass."""
    products = _products(spectra.numpy(), bank.filters, bank.inverse // 2 + 1)
    parts = torch.fft.irfft(torch.from_numpy(products), bank.inverse, norm="forward")
    _pool(parts.contiguous().numpy(), bank.per_pixel, images.numpy(), first)


@njit(cache=True, nogil=True, fastmath=True)
def _products(spectra: np.ndarray, filters: np.ndarray, n_bins: int) -> np.ndarray:
    n_parts, n_scales, n_passed = filters.shape
    products = np.empty((len(spectra), n_parts, n_scales, n_bins), np.complex64)
    for signal in range(len(spectra)):
        for part in range(n_parts):
            for scale in range(n_scales):
                row, gain, spectrum = (
                    products[signal, part, scale],
                    filters[part, scale],
                    spectra[signal],
                )
                for k in range(n_passed):
                    row[k] = spectrum[k] * gain[k]
                row[n_passed:].view(np.float32)[:] = 0
    return products


@njit(cache=True, nogil=True, fastmath=True)
def _pool(parts: np.ndarray, per_pixel: int, images: np.ndarray, first: int) -> None:
    n_signals, n_parts, n_scales, _ = parts.shape
    width, step = images.shape[2], np.uint64(per_pixel)
    for signal in range(n_signals):
        for scale in range(n_scales):
            real, imaginary = parts[signal, 0, scale], parts[signal, n_parts - 1, scale]
            if n_parts == 2:
                for t in range(width * per_pixel):  # in double precision, which cannot overflow
                    real[t] = np.sqrt(np.float64(real[t]) ** 2 + np.float64(imaginary[t]) ** 2)
            pixels = images[signal, first + scale]
            pixels[:] = 0
            for offset in range(step):
                for pixel in range(np.uint64(width)):
                    pixels[pixel] += abs(real[pixel * step + offset])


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
        gain = np.abs(filters).max(axis=0)
        passed = np.flatnonzero((gain > _NEGLIGIBLE * gain.max(axis=1, keepdims=True)).any(axis=0))
        filters = np.ascontiguousarray(filters[..., : max(passed, default=0) + 1])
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
