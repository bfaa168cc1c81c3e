"""Make a batch of log spectra look as if other hardware had recorded other people.

What lasts, such as hum, is added to the recording's background too; what passes is not. Sizes are
log amplitude ratios (nepers, 8.7 dB each) to the example's background.
"""

import functools

import torch
from torch import Tensor

from seizure_exp.core.settings import HardwareSettings
from seizure_exp.training.learner import Spectrum
from seizure_exp.training.spectra import Spectra, encoded_noises, power

_MAINS_HZ = (50.0, 60.0)
_LARGEST_ARTEFACT = 7.0
_ARTEFACTS_PER_WINDOW = 2  # at most
_MOST_SLOWING = 0.25  # of the rows; with log_spectra it takes 10 Hz to 4.5 Hz
# On a seizure, artefacts have this share of their size and dropouts of their channels, since a
# network can learn nothing from a seizure that is buried.
_SHARE_ON_SEIZURES = 0.3


def vary_hardware(
    inputs: Tensor, labels: Tensor, settings: HardwareSettings, spectrum: Spectrum | None
) -> Tensor:
    """Return a training batch in which each example has been changed at random.

    Parameters
    ----------
    inputs : Tensor
        Encoded windows, `[example, channel, component, row, time]`, before standardisation.
    labels : Tensor
        The class number of each example.
    settings : HardwareSettings
        How large or how frequent each change is.
    spectrum : Spectrum or None
        What the rows mean. With None the images are no log spectra, and only channels are drawn.

    Returns
    -------
    Tensor
        The shape of `inputs`, with at most `settings.kept_channels` channels.
    """
    if settings.kept_channels and settings.kept_channels < inputs.shape[1]:
        inputs = keep_channels(inputs, settings.kept_channels)
    if spectrum is None or not settings.changes_spectra:
        return inputs
    spectra = Spectra.of_images(inputs, spectrum.has_background)
    rows_hz = _rows_on_device(spectrum.rows_hz, inputs.dtype, inputs.device)
    background_class = -1 if spectrum.background_class is None else spectrum.background_class
    is_background = labels == background_class

    # The steps share one stream of random numbers, so another order changes every seeded run.
    _misjudge_background(spectra, settings)
    if settings.overlay:
        _overlay(spectra, settings.overlay, is_background)
    _add_electrode_faults(spectra, settings, spectrum, rows_hz, is_background)
    if settings.frequency_shift or settings.slowing:
        _move_rows(spectra, _row_steps(spectra, settings, is_background))
    if settings.hum:
        _add_hum(spectra, settings.hum, rows_hz, spectrum.sfreq)
    response = _amplifier_response(spectra, settings, rows_hz)
    return spectra.images(response, spectrum.has_background)


def keep_channels(inputs: Tensor, count: int) -> Tensor:
    """Return `count` channels of each example in `inputs`, `[example, channel, ...]`.

    They are drawn at random from those that are present. If there are too few, some come twice.
    """
    present = inputs[:, :, 0].flatten(2).abs().amax(2) > 0
    shuffled = (torch.rand(present.shape, device=inputs.device) + ~present).argsort(1)
    places = torch.arange(count, device=inputs.device) % present.sum(1, keepdim=True).clamp_min(1)
    examples = torch.arange(len(inputs), device=inputs.device)[:, None]
    return inputs[examples, shuffled.gather(1, places)]


@functools.lru_cache(maxsize=2)
def _rows_on_device(rows_hz: tuple[float, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
    """Return the frequencies as a column. It is kept, since each copy to a GPU makes it wait."""
    return torch.tensor(rows_hz, dtype=dtype, device=device)[:, None]


def _misjudge_background(spectra: Spectra, settings: HardwareSettings) -> None:
    """Make the estimate of the recording's background useless, or a little wrong."""
    if settings.background_lost:
        _lose_background(spectra, settings.background_lost)
    if settings.background_drift:
        drift = spectra.curve() + spectra.curve(per_channel=True) / 2
        spectra.background *= power(settings.background_drift * drift)


def _add_electrode_faults(
    spectra: Spectra,
    settings: HardwareSettings,
    spectrum: Spectrum,
    rows_hz: Tensor,
    is_background: Tensor,
) -> None:
    """Add steady noise, passing artefacts and silences, each to some of the channels."""
    harshness = torch.where(is_background, 1.0, _SHARE_ON_SEIZURES)[:, None, None, None]
    if settings.noisy_channels:
        white = encoded_noises(spectrum, rows_hz.device)[1]
        _add_noisy_channels(spectra, settings.noisy_channels, white, rows_hz)
    if settings.artefacts:
        bank = encoded_noises(spectrum, rows_hz.device)[0]
        for _ in range(_ARTEFACTS_PER_WINDOW):
            _add_artefacts(spectra, settings.artefacts, bank, harshness)
    if settings.dropouts:
        _drop_out(spectra, settings.dropouts, harshness)


def _amplifier_response(spectra: Spectra, settings: HardwareSettings, rows_hz: Tensor) -> Tensor:
    """Return a random log gain for each example and row: a gain, a smooth tilt and filters."""
    response = settings.gain * spectra.uniform(-1, 1) + settings.tilt * spectra.curve()
    if settings.filters:
        response = response + _filter_response(spectra, settings.filters, rows_hz)
    return response


def _lose_background(spectra: Spectra, share: float) -> None:
    """Make the background resemble the window, as in a clip that holds one state throughout."""
    scatter = 0.12 * torch.randn_like(spectra.background) + 0.15 * spectra.curve()
    own = spectra.window.clamp_min(1e-20).log().mean(-1, keepdim=True).exp() * power(scatter - 0.15)
    spectra.background = own.where(spectra.uniform() < share, spectra.background)


def _overlay(spectra: Spectra, share: float, is_background: Tensor) -> None:
    """Lay every class over another example's background EEG, from 8 dB weaker to 3 dB stronger."""
    count = len(is_background)
    donors = (torch.rand(count, count, device=is_background.device) + is_background).argmax(1)
    chosen = (spectra.uniform() < share) & is_background.any()
    gain = power(spectra.uniform(-0.9, 0.3)) * chosen
    spectra.window.addcmul_(spectra.window[donors], gain)
    spectra.background.addcmul_(spectra.background[donors], gain)


def _add_noisy_channels(spectra: Spectra, share: float, white: Tensor, rows_hz: Tensor) -> None:
    """Add steady white to pink noise to a quarter of the channels, up to 26 dB above the EEG."""
    chosen = (spectra.uniform() < share) & (spectra.uniform(per_channel=True) < 0.25)
    colour = spectra.uniform(per_channel=True) * (rows_hz.log() - rows_hz.log().mean())
    noise = power(spectra.uniform(0, 3, per_channel=True) - colour) * chosen
    drawn = torch.randint(len(white), spectra.window.shape[:2], device=white.device)
    spectra.window.addcmul_(white[drawn], noise)
    spectra.background += 0.6 * noise  # the background is a low quantile, so below the mean


def _add_artefacts(spectra: Spectra, share: float, bank: Tensor, harshness: Tensor) -> None:
    """Add an artefact to some channels. Several may get the same, as if from one electrode."""
    own = torch.randint(len(bank), spectra.window.shape[:2], device=bank.device)
    is_shared = spectra.uniform(per_channel=True) < spectra.uniform()
    drawn = own[:, :1].where(is_shared[..., 0, 0], own)
    reached = spectra.uniform(per_channel=True) < spectra.uniform(0.3, 1.3)
    chosen = (spectra.uniform() < share) & reached
    size = harshness * spectra.uniform(0, _LARGEST_ARTEFACT)
    size = size + spectra.uniform(-1.35, 0.35, per_channel=True)
    spectra.window.addcmul_(bank[drawn], power(size) * chosen)


def _drop_out(spectra: Spectra, share: float, harshness: Tensor) -> None:
    """Make channels nearly silent for a while, as when an amplifier saturates."""
    time = torch.linspace(0, 1, spectra.window.shape[-1], device=spectra.window.device)
    start = spectra.uniform(-0.6, 0.8)
    end = start + spectra.uniform(0.2, 1.2)
    inside = torch.sigmoid(40 * (time - start)) * torch.sigmoid(40 * (end - time))
    reached = spectra.uniform(per_channel=True) < harshness * spectra.uniform(0, 1.3)
    chosen = (spectra.uniform() < share) & reached
    spectra.window *= power(-spectra.uniform(0, 8) * inside * chosen)


def _move_rows(spectra: Spectra, steps: Tensor) -> None:
    """Make every rhythm of each example slower by this many rows, or faster if negative."""
    rows = torch.arange(spectra.window.shape[2], device=spectra.window.device)[:, None]
    source = (rows + steps.floor().long()).clamp(0, len(rows) - 1)
    spectra.window = spectra.window.gather(2, source.expand_as(spectra.window))
    spectra.background = spectra.background.gather(2, source.expand_as(spectra.background))


def _row_steps(spectra: Spectra, settings: HardwareSettings, is_background: Tensor) -> Tensor:
    """Draw how many rows each example moves. Some backgrounds get far slower, as a child's is."""
    shift = spectra.uniform(-settings.frequency_shift, settings.frequency_shift + 1)
    is_slowed = (spectra.uniform() < settings.slowing) & is_background[:, None, None, None]
    return shift.floor() + is_slowed * spectra.uniform(0, _MOST_SLOWING * spectra.window.shape[2])


def _filter_response(spectra: Spectra, share: float, rows_hz: Tensor) -> Tensor:
    """Return the log gain of a 0.5-3 Hz high-pass and a 15-45 Hz low-pass, each on this share."""
    high_pass = (spectra.uniform(0.5, 3) / rows_hz).square().log1p()
    low_pass = (rows_hz / spectra.uniform(15, 45)).pow(spectra.uniform(2, 8)).log1p()
    return -high_pass * (spectra.uniform() < share) - low_pass * (spectra.uniform() < share)


def _add_hum(spectra: Spectra, share: float, rows_hz: Tensor, sfreq: float) -> None:
    """Add a line at 50 or 60 Hz, or where sampling folds it to, with a size for each channel."""
    lines = [abs(hz - sfreq * round(hz / sfreq)) for hz in _MAINS_HZ]
    line_hz = torch.where(spectra.uniform() < 0.5, lines[0], lines[1])
    widths_hz = torch.gradient(rows_hz[:, 0])[0][:, None].clamp_min(0.5)
    skirt = -((rows_hz - line_hz) / widths_hz).square().clamp_max(20)
    size = spectra.uniform(-1, 3) + spectra.uniform(-1, 1, per_channel=True)
    hum = power(size + skirt) * (spectra.uniform() < share)
    spectra.window += hum
    spectra.background += hum
