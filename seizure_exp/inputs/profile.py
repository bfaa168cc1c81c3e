"""A few numbers that tell one lab's signal from another's, measured on pieces of a recording."""

from dataclasses import dataclass

import numpy as np

from seizure_exp.datasets.recording import Signal
from seizure_exp.dsp.flatness import are_live

MAINS_HZ = (50, 60)
_PIECES, _PIECE_SECONDS = 24, 2.0
_EEG_HZ = (1, 30)
_LINE_HZ = 1.5  # how far a mains line spreads in these spectra


@dataclass(frozen=True)
class Profile:
    """Each number is a median over time, so that a seizure or an artefact moves it little."""

    amplitude_uv: float  # RMS at 1-30 Hz of the median channel that is not flat
    loudness: dict[str, float]  # each channel's RMS above 1 Hz, without hum, over the median one's
    flat: list[str]
    hum: dict[int, float]  # by mains frequency: its RMS over `amplitude_uv`
    low_edge_hz: float  # where the spectrum begins
    high_edge_hz: float  # and where it ends

    @property
    def loudest(self) -> float:
        """The largest channel's amplitude over the median one's."""
        return max(self.loudness.values())


def profile_of(signal: Signal, unit: str | None = None) -> Profile | None:
    """Measure a signal at its stored rate. Return None if it is too short or slow to tell."""
    stored = Signal(signal.source, signal.montage, None, unit)
    length = min(round(_PIECE_SECONDS * stored.sfreq), max(stored.lengths))
    if length < stored.sfreq or stored.sfreq < 32:
        return None
    hz, power = _spectra(stored, length)
    in_band = (hz >= _EEG_HZ[0]) & (hz <= _EEG_HZ[1])
    sizes = np.sqrt(power[:, in_band].sum(axis=1))
    live = are_live(sizes)
    names = stored.montage.channels
    flat = [name for name, is_live in zip(names, live, strict=True) if not is_live]
    if not live.any():
        return Profile(0.0, {}, flat, {}, 0.0, 0.0)
    not_hum = np.abs(hz[:, None] - MAINS_HZ).min(axis=1) > _LINE_HZ
    whole = np.sqrt(power[:, not_hum & (hz >= _EEG_HZ[0])].sum(axis=1))
    loudness = dict(zip(names, (whole / np.median(whole[live])).tolist(), strict=True))
    amplitude = float(np.median(sizes[live]))
    hum = {mains: _line_uv(hz, power[live], mains) / amplitude for mains in MAINS_HZ}
    return Profile(amplitude, loudness, flat, hum, *_edges(hz, np.median(power[live], axis=0)))


def _spectra(signal: Signal, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the median power in µV² as `[channel, frequency]`, of spread pieces."""
    ends = np.cumsum([samples // length for samples in signal.lengths])
    pieces = []
    for index in np.unique(np.linspace(0, ends[-1] - 1, _PIECES).astype(int)).tolist():
        stretch = int(np.searchsorted(ends, index, "right"))
        start = (index - (int(ends[stretch - 1]) if stretch else 0)) * length
        pieces.append(signal.read(stretch, start, start + length))
    data, taper = np.stack(pieces), np.hanning(length)
    spectra = np.fft.rfft((data - data.mean(axis=-1, keepdims=True)) * taper)
    power = 2 * np.abs(spectra) ** 2 / (length * np.square(taper).sum())
    return np.fft.rfftfreq(length, 1 / signal.sfreq), np.median(power, axis=0)


def _line_uv(hz: np.ndarray, power: np.ndarray, mains_hz: float) -> float:
    """The RMS of a narrow peak above its surroundings, in the channels' upper quartile."""
    distance = np.abs(hz - mains_hz)
    peak, around = distance <= _LINE_HZ, (distance > _LINE_HZ) & (distance <= 5)
    if not peak.any():
        return 0.0
    excess = power[:, peak].sum(axis=1) - peak.sum() * np.median(power[:, around], axis=1)
    return float(np.quantile(np.sqrt(excess.clip(0)), 0.75))


def _edges(hz: np.ndarray, power: np.ndarray) -> tuple[float, float]:
    """Return the frequencies in Hz at which the spectrum begins and ends.

    It begins at a tenth of the power at 4-12 Hz, and ends at 1/1000 of that at 10-20 Hz.
    """
    slow, fast = (np.median(power[(hz >= low) & (hz <= high)]) for low, high in ((4, 12), (10, 20)))
    # A running median, so that a mains line beyond a filter's edge is not taken for signal.
    padded = np.pad(power, 6, mode="edge")
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(padded, 13), axis=1)
    begins = hz[1:][np.argmax(power[1:] >= 0.1 * slow)]
    fallen = hz[(hz > 15) & (smooth < 1e-3 * fast)]
    return float(begins), float(fallen[0] if len(fallen) else hz[-1])
