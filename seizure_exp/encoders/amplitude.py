"""Amplitude as a further component, for images that are the same at any scale of the signal."""

from typing import ClassVar

import torch
from torch import Tensor

from seizure_exp.dsp.blocks import area_weights, block_means, constant
from seizure_exp.encoders.axes import Axes
from seizure_exp.encoders.encoder import Encoder


class ScaleFreeEncoder(Encoder):
    """An encoder whose pixel (i, j) relates two times or two channels and ignores their size.

    With `amplitude`, a last component holds the mean of the levels of i and j. A level is
    log(1 + mean absolute microvolts), measured from the signal's mean.
    """

    axes: ClassVar[Axes] = "time_time"
    amplitude: bool = False

    def with_amplitude(self, images: Tensor, signals: Tensor) -> Tensor:
        """Add the amplitude of `signals` to `images`, `[..., component, size, size]`, if asked."""
        if not self.amplitude:
            return images
        size, deviation = images.shape[-1], (signals - signals.mean(-1, keepdim=True)).abs()
        if self.axes == "channel_channel":
            resize = constant(area_weights(signals.shape[1], size), signals)
            levels = (deviation.mean(-1).log1p() @ resize.T)[:, None]
        else:
            levels = block_means(deviation, size).log1p()
        pairs = (levels[..., :, None] + levels[..., None, :]) / 2
        return torch.cat([images, pairs.unsqueeze(-3)], -3)
