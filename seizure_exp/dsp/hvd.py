"""Hilbert vibration decomposition (Feldman 2006), with a reference that varies in time."""

import functools
import math

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor

from seizure_exp.dsp.analytic import hilbert, phase_steps, unit_peak
from seizure_exp.dsp.blocks import constant
from seizure_exp.dsp.hvd_kernel import MOST_BINS, decompose, low_pass_basis

_FILTER_ORDER = 4


def hvd(signals: Tensor, sfreq: float, n_components: int, cutoff_hz: float) -> Tensor:
    """Split `[..., time]` into `[..., n_components + 1, time]`. The last row is the residual.

    `cutoff_hz` bounds how fast a component's frequency and envelope may change.

    >>> signal = torch.randn(512, generator=torch.Generator().manual_seed(0))
    >>> torch.allclose(hvd(signal, 128.0, 3, 1.0).sum(0), signal, atol=1e-5)
    True
    """
    length = signals.shape[-1]
    index, start = _mirrored(length, min(length // 2, math.ceil(sfreq / cutoff_hz)))
    gains = _low_pass(len(index), cutoff_hz / sfreq)
    scaled, peak = unit_peak(signals)
    real = scaled.index_select(-1, constant(index, signals))
    parts = signals.new_empty((*signals.shape[:-1], n_components + 1, length))
    suits_kernel = signals.is_cpu and signals.dtype == torch.float32
    suits_kernel &= len(gains) <= MOST_BINS and len(index) % 2 == 0
    fill = _fill_by_kernel if suits_kernel else _fill_by_ffts
    fill(real, hilbert(real), gains, start, parts[..., :-1, :])
    parts[..., :-1, :] *= peak[..., None]
    parts[..., -1, :] = signals - parts[..., :-1, :].sum(-2)
    return parts


def _fill_by_ffts(
    real: Tensor, imaginary: Tensor, gains: np.ndarray, start: int, parts: Tensor
) -> None:
    """Take the components out of an analytic signal, and write them from `start` on to `parts`."""
    gain, (n_components, length) = constant(gains, real), parts.shape[-2:]

    def smooth(values: Tensor) -> Tensor:
        spectrum = torch.fft.rfft(values)
        spectrum[..., : len(gain)] *= gain
        spectrum[..., len(gain) :] = 0
        return torch.fft.irfft(spectrum, real.shape[-1], norm="forward")

    for component in range(n_components):
        steps = phase_steps(real, imaginary)
        phase = smooth(torch.cat([steps[..., :1], steps], -1)).cumsum_(-1)
        cos, sin = phase.cos(), phase.sin_()
        in_phase = smooth((real * cos).addcmul_(imaginary, sin))
        quadrature = smooth((imaginary * cos).addcmul_(real, sin, value=-1))
        found = (in_phase * cos).addcmul_(quadrature, sin, value=-1)
        parts[..., component, :] = found[..., start : start + length]
        if component == n_components - 1:
            break
        # The transform is linear, so the residual's analytic signal needs no further FFT.
        real -= found
        imaginary.addcmul_(in_phase, sin, value=-1).addcmul_(quadrature, cos, value=-1)


def _fill_by_kernel(
    real: Tensor, imaginary: Tensor, gains: np.ndarray, start: int, parts: Tensor
) -> None:
    """Do the same on a CPU, for a filter that passes few frequencies."""
    waves, weights = low_pass_basis(real.shape[-1], tuple(gains.real.tolist()))
    reals, imaginaries = (part.reshape(-1, real.shape[-1]).numpy() for part in (real, imaginary))
    decompose(reals, imaginaries, waves, weights, start, parts.view(-1, *parts.shape[-2:]).numpy())


def strongest(components: Tensor, keep: int) -> Tensor:
    """The `keep` rows of `[..., component, time]` with most energy, strongest first."""
    energy = unit_peak(components.flatten(-2))[0].view_as(components).square().sum(-1)
    order = energy.argsort(dim=-1, descending=True, stable=True)[..., :keep]
    return components.take_along_dim(order[..., None], -2)


@functools.cache
def _mirrored(length: int, margin: int) -> tuple[np.ndarray, int]:
    """Sample indices with mirrored ends, and where the signal starts in them."""
    total = next_fast_len(length + 2 * margin, real=True)
    start = (total - length) // 2
    return np.pad(np.arange(length), (start, total - length - start), "reflect"), start


@functools.cache
def _low_pass(length: int, cutoff: float) -> np.ndarray:
    """A Butterworth filter's gain, forwards and back, on the bins that it passes at all."""
    gain = 1 / (1 + (np.fft.rfftfreq(length) / cutoff) ** (2 * _FILTER_ORDER))
    return (gain[gain > 1e-6] / length).astype(np.complex64)
