"""Scalograms of the components of a Hilbert vibration decomposition."""

from typing import Annotated, Self

import torch
from pydantic import Field, PositiveFloat, model_validator
from torch import Tensor

from seizure_exp.dsp.hvd import hvd, strongest
from seizure_exp.encoders.cwt import Scalogram

Count = Annotated[int, Field(ge=1, le=32)]


class HvdScalogram(Scalogram):
    """Shankar, Dandapat and Barma's encoding: one scalogram for each of `n_components`.

    With `keep`, only that many are drawn, by falling energy. `cutoff_hz` defaults to a tenth of
    the band's width, up to 2 Hz. With `residual`, all that the drawn components leave of the
    signal is drawn last, so that nothing is lost.

    >>> import numpy as np
    >>> tuple(HvdScalogram(image_size=32, n_components=5, keep=3)(np.ones((4, 2, 512)), 256).shape)
    (4, 2, 3, 32, 32)
    """

    n_components: Count = 3
    keep: Count | None = None
    cutoff_hz: PositiveFloat | None = None
    residual: bool = False

    @model_validator(mode="after")
    def _keeps_what_exists(self) -> Self:
        if self.keep and self.keep > self.n_components:
            raise ValueError(f"keep={self.keep} must not exceed n_components={self.n_components}")
        return self

    def components(self, signal: Tensor, sfreq: float) -> Tensor:
        low, high = self.limits_hz(sfreq)
        cutoff_hz = self.cutoff_hz or min((high - low) / 10, 2.0)
        centred = signal - signal.mean(-1, keepdim=True)
        parts = hvd(centred, sfreq, self.n_components, cutoff_hz)[..., :-1, :]
        if self.keep:
            parts = strongest(parts, self.keep)
        if self.residual:
            parts = torch.cat([parts, (centred - parts.sum(-2)).unsqueeze(-2)], -2)
        return parts

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        parts = self.components(signals, sfreq)
        return super().encode(parts.flatten(0, 1), sfreq)[:, 0].unflatten(0, parts.shape[:2])
