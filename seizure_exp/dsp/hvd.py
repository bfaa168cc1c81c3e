"""Hilbert vibration decomposition (Feldman 2006), with a reference that varies in time."""

import functools
import math

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor

from seizure_exp.dsp.analytic import hilbert, phase_steps, unit_peak
from seizure_exp.dsp.blocks import constant

_FILTER_ORDER = 4
_BLOCKS_PER_CUTOFF = 16


def hvd(signals: Tensor, sfreq: float, n_components: int, cutoff_hz: float) -> Tensor:
    """`[..., time]` -> `[..., n_components + 1, time]`; the last row is the residual.

    `cutoff_hz` bounds how fast a component's frequency and envelope may change.

    >>> signal = torch.randn(512, generator=torch.Generator().manual_seed(0))
    >>> torch.allclose(hvd(signal, 128.0, 3, 1.0).sum(0), signal, atol=1e-5)
    True
    """
    length = signals.shape[-1]
    index, start, block = _mirrored(length, sfreq, cutoff_hz)
    reduce, expand = (constant(m, signals) for m in _low_pass(len(index), block, cutoff_hz / sfreq))

    def smooth(values: Tensor) -> Tensor:
        # Slow signals need few samples: average blocks, filter those, and interpolate back.
        blocks = values.unflatten(-1, (-1, block)).sum(-1)
        return ((blocks @ reduce).unflatten(-1, (-1, 2)) @ expand).flatten(-2)

    scaled, peak = unit_peak(signals)
    real = scaled[..., constant(index, signals)]
    imaginary = hilbert(real)
    parts = signals.new_empty((*signals.shape[:-1], n_components + 1, length))
    for component in range(n_components):
        steps = phase_steps(real, imaginary)
        phase = smooth(torch.cat([steps[..., :1], steps], -1)).cumsum(-1)
        cos, sin = phase.cos(), phase.sin()
        in_phase = smooth((real * cos).addcmul_(imaginary, sin))
        quadrature = smooth((imaginary * cos).addcmul_(real, sin, value=-1))
        found = (in_phase * cos).addcmul_(quadrature, sin, value=-1)
        parts[..., component, :] = found[..., start : start + length] * peak
        # The transform is linear, so the residual's analytic signal needs no further FFT.
        real -= found
        imaginary.addcmul_(in_phase, sin, value=-1).addcmul_(quadrature, cos, value=-1)
    parts[..., -1, :] = signals - parts[..., :-1, :].sum(-2)
    return parts


def strongest(components: Tensor, keep: int) -> Tensor:
    """The `keep` rows of `[..., component, time]` with most energy, strongest first."""
    energy = unit_peak(components.flatten(-2))[0].view_as(components).square().sum(-1)
    order = energy.argsort(dim=-1, descending=True, stable=True)[..., :keep]
    return components.take_along_dim(order[..., None], -2)


@functools.cache
def _mirrored(length: int, sfreq: float, cutoff_hz: float) -> tuple[np.ndarray, int, int]:
    """Sample indices with mirrored ends, where the signal starts in them, and the block length."""
    block = 2 ** max(0, math.floor(math.log2(min(sfreq / cutoff_hz, length) / _BLOCKS_PER_CUTOFF)))
    margin = min(length // 2, math.ceil(sfreq / cutoff_hz))
    total = block * next_fast_len(-(-(length + 2 * margin) // block), real=True)
    start = (total - length) // 2
    return np.pad(np.arange(length), (start, total - length - start), "reflect"), start, block


@functools.cache
def _low_pass(length: int, block: int, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
    """Block sums -> value and slope of each filtered block -> samples; `cutoff` is per sample."""
    n_blocks = length // block
    cycles = np.fft.rfftfreq(n_blocks, block)
    gain = 1 / (1 + (cycles / cutoff) ** (2 * _FILTER_ORDER))  # Butterworth, forwards and back
    impulses = np.fft.rfft(np.eye(n_blocks)) * gain / block
    value = np.fft.irfft(impulses, n_blocks)
    slope = np.fft.irfft(impulses * 2j * np.pi * cycles, n_blocks)
    reduce = np.stack([value, slope], axis=-1).reshape(n_blocks, -1)
    expand = np.stack([np.ones(block), np.arange(block) - (block - 1) / 2])
    return reduce.astype(np.float32), expand.astype(np.float32)
