"""Layers that several architectures share."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, cast

from pydantic import Field, PositiveInt
from torch import Tensor, nn

from seizure_exp.models.conv_pool import can_fuse, conv_pool
from seizure_exp.training.devices import image_layout

Widths = Annotated[list[PositiveInt], Field(min_length=1)]
Stride = PositiveInt | Literal["auto"]


class ConvTrunk(nn.Module):
    """Blocks of 3 x 3 convolution, 2 x 2 max pooling, batch norm, ReLU and dropout.

    `out_shape` is that of one example's result. Pooling comes first, so that the other steps
    touch a quarter of the values. An `auto` stride is 2 for images over 64 px, else 1.
    """

    def __init__(
        self,
        shape: Sequence[int],
        widths: Sequence[int],
        stride: Stride = "auto",
        batch_norm: bool = True,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        planes, *size = shape
        step = stride if stride != "auto" else 2 if min(size) > 64 else 1
        layers: list[nn.Module] = []
        for before, after in pairwise([planes, *widths]):
            layers.append(nn.Conv2d(before, after, 3, step, padding=1, bias=not batch_norm))
            if not batch_norm:  # torch's default start lets a deep stack's signal fade
                nn.init.kaiming_normal_(layers[-1].weight)  # type: ignore[arg-type]
            layers.append(nn.MaxPool2d(2, ceil_mode=True))
            if batch_norm:
                layers.append(nn.BatchNorm2d(after))
            layers.append(nn.ReLU(inplace=True))
            if dropout:
                layers.append(nn.Dropout(dropout))
            size, step = [math.ceil(side / (2 * step)) for side in size], 1
        self.layers = nn.Sequential(*layers)
        self.out_shape = (widths[-1], *size)

    def forward(self, images: Tensor) -> Tensor:
        """Turn images `[batch, plane, row, column]` into maps `[batch, *out_shape]`."""
        if not can_fuse(images):
            return self.layers(images.contiguous(memory_format=image_layout(images.device)))
        convolution, _, *rest = self.layers
        maps = conv_pool(images, cast(nn.Conv2d, convolution))
        for layer in rest:
            maps = layer(maps)
        return maps


class GridPool(nn.Module):
    """Averages maps down to at most `rows` x `columns`, so large images need no larger head."""

    def __init__(self, shape: Sequence[int], rows: int = 4, columns: int = 4) -> None:
        super().__init__()
        planes, height, width = shape
        self.cell = (math.ceil(height / rows), math.ceil(width / columns))
        self.out_shape = (planes, math.ceil(height / self.cell[0]), math.ceil(width / self.cell[1]))

    def forward(self, maps: Tensor) -> Tensor:
        """Average maps `[batch, plane, row, column]` down to `[batch, *out_shape]`."""
        return (
            maps
            if self.cell == (1, 1)
            else nn.functional.avg_pool2d(maps, self.cell, ceil_mode=True)
        )


def dense_layers(
    n_inputs: int, widths: Sequence[int], dropout: float, activation: type[nn.Module] = nn.ReLU
) -> nn.Sequential:
    """Return a linear layer, an activation and dropout for each of `widths`."""
    layers: list[nn.Module] = []
    for before, after in pairwise([n_inputs, *widths]):
        layers += [nn.Linear(before, after), activation(), nn.Dropout(dropout)]
    return nn.Sequential(*layers)
