"""Make a batch of log spectra look as if other hardware had recorded other people.

The changes work on log amplitudes. There a gain or a filter is a sum, and the powers of
independent signals add. What lasts, such as hum, is added to the recording's background too.
"""

import math
from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.functional import softplus

from seizure_exp.core.settings import HardwareSettings
from seizure_exp.training.learner import Spectrum

_SILENT = -40.0  # added to a log amplitude, it leaves nothing
_MAINS_HZ = (50.0, 60.0)


@dataclass(frozen=True)
class Spectra:
    """Log amplitudes: `window` is `[example, channel, row, time]`; `background` has one column."""

    window: Tensor
    background: Tensor
    present: Tensor  # [example, channel, 1, 1]
    rows_hz: Tensor  # [row, 1]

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

    def slope(self) -> Tensor:
        """`[row, 1]`: log frequency about its mean, so that a multiple of it is a power law."""
        return self.rows_hz.log() - self.rows_hz.log().mean()

    def level(self) -> Tensor:
        """Each example's mean background, which added signals are sized by."""
        means = self.background.mean(2, keepdim=True) * self.present
        return means.sum(1, keepdim=True) / self.present.sum(1, keepdim=True).clamp_min(1)

    def speckle(self) -> Tensor:
        """The scatter of a noise's spectrum; wider bands, higher up, average more of it away."""
        spread = torch.linspace(0.42, 0.18, len(self.rows_hz), device=self.window.device)
        return spread[:, None] * torch.randn_like(self.window)

    def plus(self, window: Tensor, background: Tensor | None = None) -> "Spectra":
        """With an independent signal added; without `background`, a passing one."""
        changed = self.background if background is None else _power_sum(self.background, background)
        return replace(self, window=_power_sum(self.window, window), background=changed)


def vary_hardware(
    inputs: Tensor, labels: Tensor, settings: HardwareSettings, spectrum: Spectrum | None
) -> Tensor:
    """`[example, channel, component, row, time]` as encoded, with each example changed anew."""
    if settings.kept_channels:
        inputs = keep_channels(inputs, settings.kept_channels)
    if spectrum is None or not settings.changes_spectra:
        return inputs
    spectra = _from_images(inputs, spectrum)
    if settings.background_lost:
        spectra = _lose_background(spectra, settings.background_lost)
    if settings.background_drift:
        drift = spectra.curve() + spectra.curve(per_channel=True) / 2
        spectra = replace(
            spectra, background=spectra.background + settings.background_drift * drift
        )
    if settings.overlay and spectrum.background_class is not None:
        spectra = _overlay(spectra, labels == spectrum.background_class, settings.overlay)
    if settings.noisy_channels:
        spectra = _add_noisy_channels(spectra, settings.noisy_channels)
    if settings.bursts:
        spectra = _add_bursts(spectra, settings.bursts)
    if settings.frequency_shift:
        spectra = _shift_rows(spectra, settings.frequency_shift)
    if settings.hum:
        spectra = _add_hum(spectra, settings.hum, spectrum.sfreq)
    response = settings.gain * spectra.uniform(-1, 1) + settings.tilt * spectra.curve()
    window, background = (
        softplus(spectra.window + response),
        softplus(spectra.background + response),
    )
    components = [window, window - background] if spectrum.has_background else [window]
    return torch.stack(components, 2) * spectra.present[..., None]


def keep_channels(inputs: Tensor, count: int) -> Tensor:
    """`count` of each example's present channels at random; some twice where it has fewer."""
    present = inputs[:, :, 0].flatten(2).any(2)
    shuffled = (torch.rand(present.shape, device=inputs.device) + ~present).argsort(1)
    places = torch.arange(count, device=inputs.device) % present.sum(1, keepdim=True).clamp_min(1)
    examples = torch.arange(len(inputs), device=inputs.device)[:, None]
    return inputs[examples, shuffled.gather(1, places)]


def _from_images(inputs: Tensor, spectrum: Spectrum) -> Spectra:
    image = inputs[:, :, 0]
    reference = image - inputs[:, :, 1] if spectrum.has_background else image
    rows_hz = torch.tensor(spectrum.rows_hz, dtype=inputs.dtype, device=inputs.device)
    return Spectra(
        _log_amplitude(image),
        _log_amplitude(reference.mean(-1, keepdim=True)),
        image.flatten(2).any(2)[..., None, None],
        rows_hz[:, None],
    )


def _log_amplitude(image: Tensor) -> Tensor:
    """From log(1 + amplitude); softplus is the way back."""
    image = image.clamp_min(1e-6)
    return image + torch.log(-torch.expm1(-image))


def _power_sum(first: Tensor, second: Tensor) -> Tensor:
    return torch.logaddexp(2 * first, 2 * second) / 2


def _only(chosen: Tensor) -> Tensor:
    """To add to a log amplitude, so that it is silent where not chosen."""
    return _SILENT * ~chosen


def _lose_background(spectra: Spectra, share: float) -> Spectra:
    """As in a clip that holds one state from end to end: the background is about the window."""
    scatter = 0.12 * torch.randn_like(spectra.background) + 0.15 * spectra.curve()
    own = spectra.window.mean(-1, keepdim=True) - 0.15 + scatter
    return replace(spectra, background=own.where(spectra.uniform() < share, spectra.background))


def _overlay(spectra: Spectra, is_background: Tensor, share: float) -> Spectra:
    """Lay both classes over another example's background EEG, from 8 dB weaker to 3 dB stronger."""
    count = len(is_background)
    draws = torch.rand(count, count, device=is_background.device) + is_background
    donors = draws.argmax(1)
    chosen = (spectra.uniform() < share) & is_background.any() & spectra.present[donors]
    level = spectra.level()
    gain = level - level[donors] + spectra.uniform(-0.9, 0.3) + _only(chosen)
    return spectra.plus(spectra.window[donors] + gain, spectra.background[donors] + gain)


def _add_noisy_channels(spectra: Spectra, share: float) -> Spectra:
    """Steady white to pink noise on a quarter of the channels, up to 26 dB above the EEG."""
    chosen = (spectra.uniform() < share) & (spectra.uniform(per_channel=True) < 0.25)
    colour = spectra.uniform(per_channel=True) * spectra.slope()
    noise = spectra.level() + spectra.uniform(0, 3, per_channel=True) - colour + _only(chosen)
    return spectra.plus(noise + spectra.speckle(), noise - 0.1)


def _add_bursts(spectra: Spectra, share: float) -> Spectra:
    """Passing broadband noise on some or all channels, as from movement, blinks or muscle."""
    time = torch.linspace(0, 1, spectra.window.shape[-1], device=spectra.window.device)
    envelope = -((time - spectra.uniform()) / (0.06 + 0.8 * spectra.uniform() ** 2)).square()
    reached = spectra.uniform(per_channel=True) < spectra.uniform(0.15, 1.15)
    chosen = (spectra.uniform() < share) & reached
    size = spectra.uniform(0, 3) + spectra.uniform(-0.85, 0.85, per_channel=True)
    colour = spectra.uniform(-0.7, 1.8) * spectra.slope()
    burst = spectra.level() + size - colour + envelope + _only(chosen)
    return spectra.plus(burst + spectra.speckle())


def _shift_rows(spectra: Spectra, most: int) -> Spectra:
    """Make every rhythm a little faster or slower."""
    rows = torch.arange(len(spectra.rows_hz), device=spectra.window.device)[:, None]
    source = (rows + spectra.uniform(-most, most + 1).floor().long()).clamp(0, len(rows) - 1)
    window, background = (
        values.gather(2, source.expand_as(values))
        for values in (spectra.window, spectra.background)
    )
    return replace(spectra, window=window, background=background)


def _add_hum(spectra: Spectra, share: float, sfreq: float) -> Spectra:
    """A line at 50 or 60 Hz, or where sampling folds it to, of another size on each channel."""
    lines = [abs(hz - sfreq * round(hz / sfreq)) for hz in _MAINS_HZ]
    line_hz = torch.where(spectra.uniform() < 0.5, lines[0], lines[1])
    widths_hz = torch.gradient(spectra.rows_hz[:, 0])[0][:, None].clamp_min(0.5)
    skirt = -((spectra.rows_hz - line_hz) / widths_hz).square()
    size = spectra.uniform(-1, 3) + spectra.uniform(-1, 1, per_channel=True)
    hum = spectra.level() + size + skirt + _only(spectra.uniform() < share)
    return spectra.plus(hum, hum)
