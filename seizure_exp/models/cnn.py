"""The plain convolutional network, at any depth."""

import math
from typing import ClassVar

import torch
from pydantic import NonNegativeFloat
from torch import Tensor, nn

from seizure_exp.core.components import Share
from seizure_exp.models.blocks import ConvTrunk, GridPool, Stride, Widths, dense_layers
from seizure_exp.models.network import Network
from seizure_exp.training.learner import Task


class Cnn(Network):
    """A block per entry of `widths`, then `dense` layers. Parallel branches share the blocks."""

    trunk_per_branch: ClassVar[bool] = False

    def __init__(
        self,
        task: Task,
        widths: Widths,
        dense: Widths,
        stride: Stride = "auto",
        batch_norm: bool = True,
        block_dropout: Share = 0.0,
        dropout: Share = 0.3,
        l2: NonNegativeFloat = 0.0,
    ) -> None:
        super().__init__(task)
        branches, *image = self.stacked_shape()
        trunks = [
            ConvTrunk(image, widths, stride, batch_norm, block_dropout)
            for _ in range(branches if self.trunk_per_branch else 1)
        ]
        self.trunks = nn.ModuleList(trunks)
        self.pool = GridPool(trunks[0].out_shape)
        self.dense = dense_layers(branches * math.prod(self.pool.out_shape), dense, dropout)
        self.head = nn.Linear(dense[-1], task.n_classes)
        self.l2 = l2

    def features(self, inputs: Tensor) -> Tensor:
        maps = [
            self.pool(self.trunks[branch % len(self.trunks)](images)).flatten(1)
            for branch, images in enumerate(self.stacking(inputs).unbind(1))
        ]
        return self.dense(torch.cat(maps, 1))

    def penalty(self) -> Tensor | float:
        weights = (layer.weight for layer in self.dense if isinstance(layer, nn.Linear))
        return self.l2 and self.l2 * sum(weight.square().sum() for weight in weights)
