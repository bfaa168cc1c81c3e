"""The waveform itself, for models that read signals."""

from typing import ClassVar

from torch import Tensor

from seizure_exp.encoders.encoder import Encoder, Kind


class RawSignal(Encoder):
    """Pass on the waveform itself, for models that read signals.

    It turns microvolts ``[batch, channel, time]`` into ``[batch, channel, 1, 1, time]``. The values
    stay in microvolts, and there are no settings.

    Examples
    --------
    >>> import numpy as np
    >>> RawSignal()(np.array([[[1, 2, 3]]]), 256)
    tensor([[[[[1., 2., 3.]]]]])
    """

    kind: ClassVar[Kind] = "signal"

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        """Return the samples as they are, `[signal, component, 1, time]`."""
        return signals[:, None, None].clone()
