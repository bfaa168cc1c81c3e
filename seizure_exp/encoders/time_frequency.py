"""The settings that scalograms and spectrograms share."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat
from torch import Tensor

from seizure_exp.encoders.encoder import Encoder, ImageSize
from seizure_exp.errors import UserError

DEFAULT_LOW_HZ, DEFAULT_HIGH_HZ = 0.5, 50.0
HIGHEST_SHARE_OF_RATE = 0.475


class TimeFrequencyEncoder(Encoder):
    """Rows are frequencies, the lowest first; columns are time.

    `scaling`: `none` is the magnitude, `log` its log(1 + x), and `minmax` stretches each image
    to [0, 1], which discards amplitude.
    """

    image_size: ImageSize = 128
    low_hz: PositiveFloat | None = None
    high_hz: PositiveFloat | None = None
    scaling: Literal["none", "log", "minmax"] = "none"

    def limits_hz(self, sfreq: float) -> tuple[float, float]:
        """Return the lowest and the highest frequency to draw for data at `sfreq` Hz."""
        low = self.low_hz or DEFAULT_LOW_HZ
        high = min(self.high_hz or DEFAULT_HIGH_HZ, HIGHEST_SHARE_OF_RATE * sfreq)
        if low >= high:
            raise UserError(
                f"encoder.low_hz={low:g} must be below encoder.high_hz, which is {high:g} Hz for "
                f"data at {sfreq:g} Hz."
            )
        return low, high

    def scaled(self, images: Tensor) -> Tensor:
        """Apply `scaling` to magnitudes `[..., row, column]`, which may be overwritten."""
        if self.scaling == "log" and images.device.type == "cpu":
            values = images.numpy()  # NumPy's logarithm takes a third of the time of torch's
            np.log(np.add(values, 1, out=values), out=values)
            return images
        if self.scaling == "log":
            return images.add_(1).log_()
        if self.scaling == "minmax":
            images = images - images.amin((-2, -1), keepdim=True)
            return images / images.amax((-2, -1), keepdim=True).clamp_min(1e-30)
        return images
