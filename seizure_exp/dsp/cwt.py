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
from seizure_exp.dsp.lane_fft import inverse_fft, unit_roots
from seizure_exp.dsp.lanes import LANES, everywhere, load, new_rows, store, times
from seizure_exp.dsp.low_bins import lowest_bins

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

    @functools.cached_property
    def paired(self) -> np.ndarray:
        """Join two real filters into one complex one: `[pair, bin, sign of the frequency]`.

        One inverse FFT then gives two scales of a real wavelet, or both parts of a complex one.
        """
        real, imaginary = self.filters[0], self.filters[-1]
        if len(self.filters) == 1:
            even = np.pad(real, [(0, len(real) % 2), (0, 0)])
            real, imaginary = even[::2], even[1::2]
        gains = np.stack([real + 1j * imaginary, real.conj() + 1j * imaginary.conj()], -1)
        is_own_mirror = 2 * np.arange(gains.shape[1]) % self.inverse == 0
        gains[:, is_own_mirror] /= 2
        return gains.astype(np.complex64)


def cwt_magnitude(signals: Tensor, cycles: tuple[float, ...], wavelet: str, width: int) -> Tensor:
    """Turn `[signal, time]` into `[signal, frequency, width]`, scaled and padded as `pywt.cwt`.

    `cycles` are the centre frequencies in cycles per sample, ascending.
    """
    spectra: dict[int, Tensor] = {}
    images, first = signals.new_empty(len(signals), len(cycles), width), 0
    invert = _invert_on_cpu if signals.device.type == "cpu" else _invert
    banks = _banks(signals.shape[-1], cycles, wavelet, width)
    for bank in banks:
        if bank.forward not in spectra:
            n_bins = max(b.filters.shape[-1] for b in banks if b.forward == bank.forward)
            spectra[bank.forward] = lowest_bins(signals, bank.forward, n_bins)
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
    """The same, for `LANES` signals at a time, from spectrum to pixels within the cache."""
    n_parts, n_scales, _ = bank.filters.shape
    rows = images.numpy()[:, first : first + n_scales]
    roots = unit_roots(bank.inverse)
    _fill_rows(spectra.contiguous().numpy(), bank.paired, roots, n_parts == 2, bank.per_pixel, rows)


@njit(cache=True, nogil=True)
def _fill_rows(
    spectra: np.ndarray,
    paired: np.ndarray,
    roots: np.ndarray,
    is_complex: bool,
    per_pixel: int,
    images: np.ndarray,
) -> None:
    n_signals, n_scales, width = images.shape
    length, n_bins, scales_per_pair = len(roots), paired.shape[1], 1 if is_complex else 2
    bins, rows, spare = new_rows(n_bins), new_rows(length), new_rows(length)
    pixels = new_rows(width)
    for first in range(0, n_signals, LANES):
        n_lanes = min(LANES, n_signals - first)
        for lane in range(n_lanes):
            for k in range(n_bins):
                value = spectra[first + lane, k]
                bins[k, 0, lane], bins[k, 1, lane] = value.real, value.imag
        for pair in range(len(paired)):
            _filter(bins, paired[pair], rows)
            _pool(inverse_fft(rows, spare, roots), is_complex, per_pixel, pixels)
            for part in range(min(scales_per_pair, n_scales - pair * scales_per_pair)):
                for lane in range(n_lanes):
                    row = images[first + lane, pair * scales_per_pair + part]
                    for pixel in range(width):
                        row[pixel] = pixels[pixel, part, lane]


@njit(nogil=True)
def _filter(bins: np.ndarray, gains: np.ndarray, rows: np.ndarray) -> None:
    """Fill `rows` with the whole spectrum of the filtered signals, negative frequencies too."""
    for k in range(len(bins), len(rows)):
        store(rows, k, everywhere(0, 0))
    for k in range(len(bins)):
        store(rows, k, times(load(bins, k), gains[k, 0]))
    for k in range(len(bins)):
        mirror, conjugate = len(rows) - k if k else 0, load(bins, k) * everywhere(1, -1)
        store(rows, mirror, load(rows, mirror) + times(conjugate, gains[k, 1]))


@njit(nogil=True)
def _pool(points: np.ndarray, is_complex: bool, per_pixel: int, pixels: np.ndarray) -> None:
    """Sum the magnitudes within each pixel: of the complex points, or of each of their parts."""
    if is_complex:
        for t in range(len(pixels) * per_pixel):
            for lane in range(LANES):  # in double precision, which cannot overflow
                real, imaginary = np.float64(points[t, 0, lane]), np.float64(points[t, 1, lane])
                points[t, 0, lane] = np.sqrt(real**2 + imaginary**2)
    for pixel in range(len(pixels)):
        total = everywhere(0, 0)
        for t in range(pixel * per_pixel, (pixel + 1) * per_pixel):
            total = total + abs(load(points, t))
        store(pixels, pixel, total)


def continuous_wavelet(name: str) -> pywt.ContinuousWavelet:
    """Return PyWavelets' wavelet of this name, or raise a `ValueError` that lists the names."""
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
