"""Random changes to a training batch `[example, channel, component, height, time]`."""

import numpy as np
import torch
from torch import Tensor

from seizure_exp.core.settings import AugmentSettings


def perturb(inputs: Tensor, settings: AugmentSettings, has_time: bool) -> Tensor:
    """Shift round in time, and blank a stretch of time or whole channels, each example anew."""
    count, n_channels, *_, width = inputs.shape

    def uniform(channels: int = 1) -> Tensor:
        return torch.rand(count, channels, 1, 1, 1, device=inputs.device)

    if has_time and (settings.time_shift or settings.time_mask):
        time = torch.arange(width, device=inputs.device)
        if settings.time_shift:
            shift = ((2 * uniform() - 1) * settings.time_shift * width).round().long()
            inputs = inputs.gather(-1, ((time + shift) % width).expand_as(inputs))
        if settings.time_mask:
            start, length = uniform() * width, uniform() * settings.time_mask * width
            inputs = inputs * ((time < start) | (time >= start + length))
    if settings.channel_dropout and n_channels > 1:
        inputs = inputs * (uniform(n_channels) >= settings.channel_dropout)
    return inputs


def mixup(
    inputs: Tensor, targets: Tensor, alpha: float, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """Blend each example and its class shares with its neighbour in the shuffled batch."""
    share = float(rng.beta(alpha, alpha))
    return inputs.lerp(inputs.roll(1, 0), share), targets.lerp(targets.roll(1, 0), share)
