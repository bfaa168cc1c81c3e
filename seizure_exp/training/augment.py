"""Random changes to a training batch `[example, channel, component, height, time]`."""

import numpy as np
import torch
from torch import Tensor

from seizure_exp.core.settings import AugmentSettings
from seizure_exp.encoders.axes import Axes


def perturb(
    inputs: Tensor, settings: AugmentSettings, has_time: bool, axes: Axes = "frequency_time"
) -> Tensor:
    """Crop and shift in time, and blank times, frequencies or whole channels, each example anew.

    Shifts and time masks take the columns for time. With `settings.follow_axes`, `axes` says what
    they and the rows are, so that an image of pairs of times or of channels remains one. Crops and
    frequency masks always go by `axes`.
    """
    if has_time and settings.time_crop and axes != "channel_channel":
        inputs = _cropped(inputs, settings.time_crop, rows_too=axes == "time_time")
    count, n_channels, _, height, width = inputs.shape
    has_frequencies = has_time and axes == "frequency_time" and height > 1
    axes = axes if settings.follow_axes else "frequency_time"

    def uniform(channels: int = 1) -> Tensor:
        return torch.rand(count, channels, 1, 1, 1, device=inputs.device)

    if axes == "channel_channel":
        if not settings.channel_dropout:
            return inputs
        kept = uniform(width).transpose(1, -1) >= settings.channel_dropout
        return inputs * (kept & kept.mT)
    if has_time and (settings.time_shift or settings.time_mask):
        time = torch.arange(width, device=inputs.device)
        if settings.time_shift:
            shift = ((2 * uniform() - 1) * settings.time_shift * width).round().long()
            source = (time + shift) % width
            inputs = inputs.gather(-1, source.expand_as(inputs))
            if axes == "time_time":
                inputs = inputs.gather(-2, source.mT.expand_as(inputs))
        if settings.time_mask:
            start, length = uniform() * width, uniform() * settings.time_mask * width
            kept = (time < start) | (time >= start + length)
            inputs = inputs * (kept & kept.mT if axes == "time_time" else kept)
    if settings.frequency_mask and has_frequencies:
        rows = torch.arange(height, device=inputs.device)[:, None]
        start, length = uniform() * height, uniform() * settings.frequency_mask * height
        inputs = inputs * ((rows < start) | (rows >= start + length))
    if settings.channel_dropout and n_channels > 1:
        inputs = inputs * (uniform(n_channels) >= settings.channel_dropout)
    return inputs


def _cropped(inputs: Tensor, share: float, rows_too: bool) -> Tensor:
    """Without `share` of the columns. One stretch serves the batch, so nothing is copied."""
    width = inputs.shape[-1]
    length = max(1, round(width * (1 - share)))
    start = int(torch.randint(width - length + 1, ()))
    stretch = slice(start, start + length)
    return inputs[..., stretch, stretch] if rows_too else inputs[..., stretch]


def mixup(
    inputs: Tensor, targets: Tensor, alpha: float, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """Blend each example and its class shares with its neighbour in the shuffled batch."""
    share = float(rng.beta(alpha, alpha))
    return inputs.lerp(inputs.roll(1, 0), share), targets.lerp(targets.roll(1, 0), share)
