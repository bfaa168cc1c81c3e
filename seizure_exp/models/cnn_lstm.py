"""A convolutional network with an LSTM that runs along the image's time axis."""

import math
from typing import Literal

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from seizure_exp.core.components import Share
from seizure_exp.models.blocks import ConvTrunk, GridPool, Stride, Widths, dense_layers
from seizure_exp.models.network import Network
from seizure_exp.training.learner import Task


class CnnLstm(Network):
    """Convolution blocks with an LSTM that reads one column at a time.

    Parameters
    ----------
    task : Task
        The shape of one example and the number of classes.
    widths : list of int
        The number of filters in each convolution block.
    dense : list of int
        The number of units in each hidden dense layer.
    hidden : int
        The number of units in the LSTM.
    arrangement : {"serial", "parallel"}
        With `serial` the LSTM reads the blocks' feature maps. With `parallel` it reads the
        image itself, and its result is joined to the feature maps.
    stride : int or "auto"
        The first convolution's step in pixels. `auto` is 2 for images over 64 px, else 1.
    dropout : float
        The share of the dense layers' units that each training step sets to zero.
    """

    def __init__(
        self,
        task: Task,
        widths: Widths,
        dense: Widths,
        hidden: PositiveInt = 64,
        arrangement: Literal["serial", "parallel"] = "serial",
        stride: Stride = "auto",
        dropout: Share = 0.3,
    ) -> None:
        super().__init__(task)
        branches, *image = self.stacked_shape()
        self.serial = arrangement == "serial"
        self.trunk = ConvTrunk(image, widths, stride)
        self.pool = GridPool(self.trunk.out_shape)
        planes, height, _ = self.trunk.out_shape if self.serial else image
        self.project = nn.Linear(branches * planes * height, hidden)
        self.lstm = nn.LSTM(hidden, hidden, batch_first=True)
        joined = 0 if self.serial else branches * math.prod(self.pool.out_shape)
        self.dense = dense_layers(hidden + joined, dense, dropout)
        self.head = nn.Linear(dense[-1], task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        """Return the last dense layer, `[batch, dense[-1]]`, for standardised images."""
        images = self.stacking(inputs)
        maps = self.trunk(images.flatten(0, 1))
        read = maps.unflatten(0, images.shape[:2]) if self.serial else images
        memory = self.lstm(self.project(read.flatten(1, 3).mT))[0].mean(1)
        if self.serial:
            return self.dense(memory)
        return self.dense(torch.cat([memory, self.pool(maps).reshape(len(inputs), -1)], 1))
