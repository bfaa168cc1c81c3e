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
    """A network of convolution blocks and then dense layers. Parallel branches share the blocks.

    Parameters
    ----------
    task : Task
        The shape of one example and the number of classes.
    widths : list of int
        The number of filters in each convolution block.
    dense : list of int
        The number of units in each hidden dense layer.
    stride : int or "auto"
        The first convolution's step in pixels. `auto` is 2 for images over 64 px, else 1.
    batch_norm : bool
        Whether each block has a batch norm.
    block_dropout : float
        The share of each block's output that each training step sets to zero.
    dropout : float
        The share of the dense layers' units that each training step sets to zero.
    l2 : float
        The weight, in the loss, of the dense layers' squared weights.
    """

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
        """Return the last dense layer, `[batch, dense[-1]]`, for standardised images."""
        maps = [
            self.pool(self.trunks[branch % len(self.trunks)](images)).flatten(1)
            for branch, images in enumerate(self.stacking(inputs).unbind(1))
        ]
        return self.dense(torch.cat(maps, 1))

    def penalty(self) -> Tensor | float:
        """Return `l2` times the sum of the dense layers' squared weights."""
        weights = (layer.weight for layer in self.dense if isinstance(layer, nn.Linear))
        return self.l2 and self.l2 * sum(weight.square().sum() for weight in weights)
