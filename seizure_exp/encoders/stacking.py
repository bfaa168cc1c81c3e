"""How the components of an encoding meet in a network."""

from typing import Literal

from torch import Tensor

from seizure_exp.core.components import Component


class Stacking(Component):
    """Arrange an encoding's components as a network's `[batch, branch, plane, height, width]`.

    It takes `[batch, channel, component, height, width]`. EEG channels become the planes that a
    convolution reads together.
    """

    mode: Literal["vertical", "horizontal", "depth", "parallel"] = "depth"

    def __call__(self, images: Tensor) -> Tensor:
        if self.mode == "parallel":
            return images.transpose(1, 2)
        if self.mode == "vertical":
            return images.flatten(2, 3)[:, None]
        if self.mode == "horizontal":
            return images.transpose(2, 3).flatten(3, 4)[:, None]
        return images.flatten(1, 2)[:, None]
