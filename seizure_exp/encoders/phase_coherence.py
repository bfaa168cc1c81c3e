"""Mean phase coherence between channels."""

from typing import ClassVar

import torch
from torch import Tensor

from seizure_exp.dsp.analytic import hilbert, unit_peak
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

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        _, n_channels, length = signals.shape
        if n_channels < 2:
            raise UserError(
                "Phase coherence compares the phases of pairs of channels, and this data has one "
                "channel. Use multichannel data, or another encoder."
            )
        real = unit_peak(signals)[0]
        imaginary = hilbert(real)
        inverse = (real * real).addcmul_(imaginary, imaginary).add_(1e-30).rsqrt_()
        cos, sin = real.mul_(inverse), imaginary.mul_(inverse)
        crossed = sin @ cos.mT
        coherence = (cos @ cos.mT).baddbmm_(sin, sin.mT).hypot_(crossed - crossed.mT) / length
        identity = torch.eye(n_channels, device=signals.device)
        coherence = ((coherence + coherence.mT) / 2).maximum(identity).clamp_max(1)
        if self.image_size:
            resize = constant(area_weights(n_channels, self.image_size), signals)
            coherence = (resize @ coherence @ resize.T).clamp_max(1)
        return coherence[:, None, None]
