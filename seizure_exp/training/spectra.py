"""A training batch as power spectra, in which the powers of independent signals add."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from seizure_exp.dsp.artefacts import random_artefacts
from seizure_exp.training.learner import Spectrum

_ARTEFACT_VALUES = 2**21  # in the bank of encoded artefacts
_TINY = 1e-12


@dataclass
class Spectra:
    """The power spectra of a batch's windows, and of their background.

    `window` is `[example, channel, row, time]`, and `background` the same with one column.

    Both are powers relative to the example's `level`, the mean log amplitude of its background.
    """

    window: Tensor
    background: Tensor
    level: Tensor  # [example, 1, 1, 1]
    present: Tensor  # [example, channel, 1, 1]

    @classmethod
    def of_images(cls, inputs: Tensor, has_background: bool) -> "Spectra":
        """Convert `[example, channel, component, row, time]` on the scale log(1 + amplitude)."""
        image = inputs[:, :, 0]
        present = image.amax((2, 3), keepdim=True) > 0
        reference = (image - inputs[:, :, 1] if has_background else image).mean(-1, keepdim=True)
        window, background = image.expm1(), reference.expm1().clamp_min(_TINY)
        means = background.log().mean(2, keepdim=True) * present
        level = means.sum(1, keepdim=True) / present.sum(1, keepdim=True).clamp_min(1)
        scale = (-level).exp()
        return cls((window * scale).square_(), (background * scale).square(), level, present)

    def images(self, response: Tensor, has_background: bool) -> Tensor:
        """Convert back to images, through a filter whose log gain is `response`."""
        scale = (self.level + response).exp() * self.present
        window, background = ((p.sqrt() * scale).log1p_() for p in (self.window, self.background))
        return torch.stack([window, window - background] if has_background else [window], 2)

    def uniform(self, low: float = 0.0, high: float = 1.0, per_channel: bool = False) -> Tensor:
        """A random number for each example, or each of its channels."""
        count, channels = self.window.shape[:2]
        shape = (count, channels if per_channel else 1, 1, 1)
        return low + (high - low) * torch.rand(shape, device=self.window.device)

    def curve(self, per_channel: bool = False) -> Tensor:
        """A random smooth function of frequency, with a standard deviation of about 1.3."""
        count, channels, rows = self.window.shape[:3]
        device = self.window.device
        orders = torch.arange(4.0, device=device)[:, None]
        waves = torch.cos(math.pi * orders * torch.linspace(0, 1, rows, device=device))
        weights = torch.randn(count, channels if per_channel else 1, 4, device=device)
        return (weights @ (waves / orders.clamp_min(1)))[..., None]


def power(nepers: Tensor) -> Tensor:
    """The power ratio of this log amplitude ratio."""
    return (2 * nepers).exp()


@functools.lru_cache(maxsize=2)
def encoded_noises(spectrum: Spectrum, device: torch.device) -> tuple[Tensor, Tensor]:
    """Banks of artefacts and of white noise, `[example, row, time]`, as powers around 1.

    They pass through the run's own encoder, so their texture cannot give them away.
    """
    rng, length = np.random.default_rng(0), spectrum.n_samples

    def powers(signals: np.ndarray) -> Tensor:
        return spectrum.encode(torch.from_numpy(1000 * signals[:, None]))[:, 0, 0].expm1().square()

    pixels = powers(rng.normal(size=(1, length))).numel()
    count = max(64, _ARTEFACT_VALUES // max(pixels, length))
    artefacts = powers(random_artefacts(count, length, spectrum.sfreq, rng))
    typical = artefacts.mean(2, keepdim=True).clamp_min(_TINY).log().mean(1, keepdim=True).exp()
    white = powers(rng.normal(size=(count // 8, length)))
    white = white / white.mean((0, 2), keepdim=True).clamp_min(_TINY)
    return (artefacts / typical).to(device), white.to(device)
