"""Random changes to a training batch `[example, channel, component, height, time]`."""

import numpy as np
import torch
from torch import Tensor

from seizure_exp.core.settings import AugmentSettings
from seizure_exp.encoders.axes import Axes


def perturb(
    inputs: Tensor, settings: AugmentSettings, has_time: bool, axes: Axes = "frequency_time"
) -> Tensor:
    """Shift round in time, and blank a stretch of time or whole channels, each example anew.

    The columns are taken for time. With `settings.follow_axes`, `axes` says what they and the
    rows are, so that an image of pairs of times or of channels remains one.
    """
    count, n_channels, *_, width = inputs.shape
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
    if settings.channel_dropout and n_channels > 1:
        inputs = inputs * (uniform(n_channels) >= settings.channel_dropout)
    return inputs


def mixup(
    inputs: Tensor, targets: Tensor, alpha: float, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """Blend each example and its class shares with its neighbour in the shuffled batch."""
    share = float(rng.beta(alpha, alpha))
    return inputs.lerp(inputs.roll(1, 0), share), targets.lerp(targets.roll(1, 0), share)
