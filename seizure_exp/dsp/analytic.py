"""The analytic signal."""

import torch
from torch import Tensor

_VECTOR_VALUES = 32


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
    # Torch rounds the arc tangents after its last whole vector otherwise. With rows of whole
    # vectors there are none, and a signal's steps do not depend on its place in the batch.
    count = a.shape[-1]
    sines, cosines = a.new_empty((2, *a.shape[:-1], count + -count % _VECTOR_VALUES))
    sines[..., count:], cosines[..., count:] = 0, 1
    torch.mul(b, c, out=sines[..., :count]).addcmul_(a, d, value=-1)
    torch.mul(a, c, out=cosines[..., :count]).addcmul_(b, d)
    return sines.atan2_(cosines)[..., :count]


def unit_peak(signals: Tensor) -> tuple[Tensor, Tensor]:
    """Signals divided by their largest magnitude, so that squares neither overflow nor vanish."""
    peak = signals.abs().amax(-1, keepdim=True).clamp_min(1e-30)
    return signals / peak, peak
