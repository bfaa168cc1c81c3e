"""The waveform itself, for models that read signals."""

from typing import ClassVar

from torch import Tensor

from seizure_exp.encoders.encoder import Encoder, Kind


class RawSignal(Encoder):
    """The samples in microvolts, as an image one row high.

    >>> import numpy as np
    >>> RawSignal()(np.array([[[1, 2, 3]]]), 256)
    tensor([[[[[1., 2., 3.]]]]])
    """

    kind: ClassVar[Kind] = "signal"

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        return signals[:, None, None].clone()
