"""The Gramian angular field (Wang and Oates 2015)."""

from typing import Literal

import torch
from torch import Tensor

from seizure_exp.dsp.blocks import block_means
from seizure_exp.encoders.amplitude import ScaleFreeEncoder
from seizure_exp.encoders.encoder import ImageSize


class GramianAngularField(ScaleFreeEncoder):
    """cos(a + b) or sin(a - b) of the angles whose cosines are the block means, scaled to [-1, 1].

    >>> GramianAngularField(image_size=2)(torch.tensor([[[0.0, 4.0]]]), 1)[0, 0, 0]
    tensor([[ 1., -1.],
            [-1.,  1.]])
    """

    image_size: ImageSize = 128
    field: Literal["summation", "difference"] = "summation"

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        means = block_means(signals, self.image_size)
        means = means - means.amin(-1, keepdim=True)
        cos = 2 * (means / means.amax(-1, keepdim=True).clamp_min(1e-30)) - 1
        sin = ((1 - cos) * (1 + cos)).clamp_min(0).sqrt()
        left = torch.stack([cos, sin] if self.field == "summation" else [sin, cos], -1)
        return self.with_amplitude((left @ torch.stack([cos, -sin], 1))[:, None], signals)
