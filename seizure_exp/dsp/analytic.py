"""The analytic signal."""

import torch
from torch import Tensor


def hilbert(signals: Tensor) -> Tensor:
    """The Hilbert transform: the imaginary part of `scipy.signal.hilbert`."""
    length = signals.shape[-1]
    spectrum = torch.fft.rfft(signals) * -1j
    spectrum[..., 0] = 0
    if length % 2 == 0:
        spectrum[..., -1] = 0
    return torch.fft.irfft(spectrum, length)


def phase_steps(real: Tensor, imaginary: Tensor) -> Tensor:
    """Radians from each sample to the next; one value fewer than the input."""
    a, b, c, d = real[..., 1:], imaginary[..., 1:], real[..., :-1], imaginary[..., :-1]
    return torch.atan2((b * c).addcmul_(a, d, value=-1), (a * c).addcmul_(b, d))


def unit_peak(signals: Tensor) -> tuple[Tensor, Tensor]:
    """Signals divided by their largest magnitude, so that squares neither overflow nor vanish."""
    peak = signals.abs().amax(-1, keepdim=True).clamp_min(1e-30)
    return signals / peak, peak
