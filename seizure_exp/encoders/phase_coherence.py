"""Mean phase coherence between channels."""

from typing import ClassVar

import numpy as np
import torch
from numba import njit
from torch import Tensor

from seizure_exp.dsp.analytic import hilbert
from seizure_exp.dsp.blocks import area_weights, constant
from seizure_exp.encoders.encoder import Encoder, ImageSize
from seizure_exp.errors import UserError


class PhaseCoherence(Encoder):
    """Pixel (a, b) is |mean over time of exp(i (phase_a - phase_b))|, from Hilbert phases.

    The image has a row per channel unless `image_size` is set. A channel of zeros has no phase,
    and coherence 0 with the others.

    >>> angle = torch.arange(64) * torch.pi / 8
    >>> tones = torch.stack([angle.sin(), angle.cos(), (2 * angle).sin()])
    >>> PhaseCoherence()(tones[None], 64)[0, 0, 0, 0].round(decimals=3)
    tensor([1., 1., 0.])
    """

    image_size: ImageSize | None = None
    mixes_channels: ClassVar[bool] = True
    samples_at_once: ClassVar[int] = 2**18

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        _, n_channels, length = signals.shape
        if n_channels < 2:
            raise UserError(
                "Phase coherence compares the phases of pairs of channels, and this data has one "
                "channel. Use multichannel data, or another encoder."
            )
        # Cosines above sines, so that one real product holds all four parts of the complex one.
        unit = _cosines_and_sines(signals, hilbert(signals)).flatten(1, 2)
        products = unit @ unit.mT
        (cos_cos, cos_sin), (sin_cos, sin_sin) = (half.chunk(2, 2) for half in products.chunk(2, 1))
        coherence = (cos_cos + sin_sin).hypot(sin_cos - cos_sin) / length
        identity = torch.eye(n_channels, device=signals.device)
        coherence = ((coherence + coherence.mT) / 2).maximum(identity).clamp_max(1)
        if self.image_size:
            resize = constant(area_weights(n_channels, self.image_size), signals)
            coherence = (resize @ coherence @ resize.T).clamp_max(1)
        return coherence[:, None, None]


def _cosines_and_sines(real: Tensor, imaginary: Tensor) -> Tensor:
    """`[window, 2, channel, time]`."""
    if real.device.type == "cpu":
        return torch.from_numpy(_in_one_pass(real.numpy(), imaginary.contiguous().numpy()))
    return torch.stack([real, imaginary], 1) / (real.hypot(imaginary)[:, None] + 1e-30)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _in_one_pass(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    n_windows, n_channels, length = real.shape
    unit = np.empty((n_windows, 2, n_channels, length), np.float32)
    for window, channel in np.ndindex(n_windows, n_channels):
        x, y = real[window, channel], imaginary[window, channel]
        cos, sin = unit[window, 0, channel], unit[window, 1, channel]
        for t in range(length):  # in double precision, where the squares cannot overflow
            inverse = np.float32(1 / np.sqrt(np.float64(x[t]) ** 2 + np.float64(y[t]) ** 2 + 1e-60))
            cos[t], sin[t] = x[t] * inverse, y[t] * inverse
    return unit
