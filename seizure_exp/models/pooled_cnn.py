"""One network for every kind of image, pooled over time and over channels."""

import math
from typing import ClassVar

import torch
from torch import Tensor, nn

from seizure_exp.core.components import Share
from seizure_exp.models.blocks import Widths
from seizure_exp.models.network import Network
from seizure_exp.models.shared_cnn import ChannelScaler, present_channels
from seizure_exp.training.devices import image_layout
from seizure_exp.training.learner import Task

_LEAST_VARIANCE = 1e-4  # the square root has no slope at zero


class RowScaler(ChannelScaler):
    """Standardises each row of each component, so that the 1/f slope of EEG hides nothing."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape, "image", n_centred=0)
        self._axes = (0, 1, 4)
        _, components, rows, _ = shape
        self.gain = torch.ones(1, 1, components, rows, 1)
        self.shift = torch.zeros(1, 1, components, rows, 1)


class PooledCnn(Network):
    """A network that reads each channel's image with the same layers, and averages the channels.

    After the first convolutions, an axis of frequencies or channels is folded into the planes,
    since a place on it has a meaning. An axis of time is reduced to its mean and standard
    deviation at the end.

    Parameters
    ----------
    task : Task
        The shape of one example and the number of classes.
    widths : list of int
        The number of filters in each of the first 3 x 3 convolutions, which halve the rows.
    mixing : list of int
        The number of filters in each convolution after the folding.
    dropout : float
        The share of the features that each training step sets to zero.
    """

    takes_any_channels: ClassVar[bool] = True
    takes_any_duration: ClassVar[bool] = True

    def __init__(self, task: Task, widths: Widths, mixing: Widths, dropout: Share = 0.2) -> None:
        super().__init__(task)
        if self.axes == "frequency_time":
            self.scaler = RowScaler(self.shape)
        else:
            self.scaler = ChannelScaler(self.shape, self.reads, n_centred=0)
        one_channel = self.stacking(torch.empty(0, 1, *self.shape[1:]))
        _, branches, planes, rows, columns = one_channel.shape

        layers: list[nn.Module] = []
        for index, filters in enumerate(widths):
            column_stride = 1 if index and self.axes == "frequency_time" else 2
            layers += _block(planes, filters, (3, 3), (2, column_stride))
            planes, rows, columns = filters, math.ceil(rows / 2), math.ceil(columns / column_stride)
        self.local = nn.Sequential(*layers)

        folded = {"frequency_time": rows, "time_time": 1, "channel_channel": rows * columns}
        later_kernel = {"frequency_time": (1, 3), "time_time": (3, 3), "channel_channel": (1, 1)}
        layers, planes = [], planes * folded[self.axes]
        for index, filters in enumerate(mixing):
            kernel, stride = (later_kernel[self.axes], (2, 2)) if index else ((1, 1), (1, 1))
            layers += _block(planes, filters, kernel, stride)
            planes = filters
        self.mixing = nn.Sequential(*layers)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(branches * 2 * planes, task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        """Return `[batch, feature]`, averaged over the channels that are present."""
        images = self.stacking(inputs.flatten(0, 1)[:, None]).flatten(0, 1)
        maps = self.local(images.contiguous(memory_format=image_layout(images.device)))
        maps = self.mixing(self._folded(maps)).float()
        mean = maps.mean((2, 3), keepdim=True)
        spread = ((maps - mean).square().mean((2, 3)) + _LEAST_VARIANCE).sqrt()
        per_channel = torch.cat([mean.flatten(1), spread], 1).reshape(*inputs.shape[:2], -1)
        present = present_channels(inputs)[..., None]
        return self.dropout((per_channel * present).sum(1) / present.sum(1).clamp_min(1))

    def _folded(self, maps: Tensor) -> Tensor:
        """Move every axis of `[image, plane, row, column]` that is not time into the planes."""
        if self.axes == "time_time":
            return maps
        if self.axes == "channel_channel":
            return maps.flatten(1)[..., None, None]
        by_time = maps.permute(0, 3, 2, 1).flatten(2)
        return by_time[:, None].permute(0, 3, 1, 2)  # channels-last, without a second copy


def _block(
    planes: int, filters: int, kernel: tuple[int, int], stride: tuple[int, int]
) -> list[nn.Module]:
    padding = (kernel[0] // 2, kernel[1] // 2)
    convolution = nn.Conv2d(planes, filters, kernel, stride, padding, bias=False)
    return [convolution, nn.BatchNorm2d(filters), nn.ReLU(inplace=True)]
