"""Find twins: recordings that are copies, or simultaneous channels, of one another.

Each recording is reduced to a sketch: its 1 to 30 Hz in four successive pieces, taken where it is
neither flat nor periodic. So a drift, mains hum or a calibration signal cannot make two sketches
agree. Only the few pairs whose sketches agree in every piece are compared in full.
"""

import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from seizure_exp.datasets.recording import Signal
from seizure_exp.errors import UserError

THRESHOLD = 0.8  # the |r| of two twins' openings
SECONDS = 30
MAX_CHANNELS = 4

_SKETCH_SECONDS = (16, 4, 1)  # two recordings are compared on the longest that both have
_LATER_TRIES_SECONDS = (32, 128, 512)  # where to look if the opening is no EEG
_PIECES = 4
_LOW_HZ, _HIGH_HZ = 1, 30
_CHANNEL_WEIGHTS = np.array([1.0, 0.8, 0.6, 0.4])
_PIECE_R, _SKETCH_R = 0.35, 0.6  # the least |r| in each piece, and on average, to look closer
_COPY_R = 0.99  # a copy is a twin whatever its opening holds
_PERIODIC, _EXACTLY_PERIODIC = 0.7, 0.999  # a signal's correlation with itself, 1 s or more later
_TOO_LITTLE_EEG = 1e-4  # the share of the power that lies at 1 to 30 Hz
_LOWEST_SFREQ = 16
_ROWS_AT_ONCE = 512


@dataclass(frozen=True)
class Likenesses:
    """What the signals say about which recordings belong together. Pairs are sorted indices."""

    copies: list[tuple[int, int]]  # files with equal content
    twins: list[tuple[int, int]]


@dataclass(frozen=True)
class _Excerpt:
    """Some seconds of a recording's EEG, with its channels blended into one."""

    samples: np.ndarray
    sfreq: float

    @property
    def seconds(self) -> int:
        return round(len(self.samples) / self.sfreq)

    @functools.cached_property
    def sketch(self) -> np.ndarray:
        return _sketch(self, self.seconds)


def find_likenesses(signals: Sequence[Signal]) -> Likenesses:
    """Find the copies and twins among signals in one montage.

    Files that hold nothing but a flat line or a calibration signal are like no other.
    """
    firsts: dict[str, int] = {}
    sketches: dict[int, dict[int, np.ndarray]] = {}
    spans = {_sketch_seconds(signal) for signal in signals} - {0}
    copies = []
    for index, signal in enumerate(signals):
        first = firsts.setdefault(signal.source.digest, index)
        if first == index and (excerpt := _first_eeg(signal)):
            shorter = {s: _sketch(excerpt, s) for s in spans if s < excerpt.seconds}
            sketches[index] = shorter | {excerpt.seconds: excerpt.sketch}
        elif first != index and (first in sketches or not _is_machine_made(signal)):
            copies.append((first, index))

    opening = functools.lru_cache(maxsize=256)(lambda index: _standardised(signals[index]))
    twins = [
        (min(a, b), max(a, b))
        for seconds in spans
        for a, b, r in _agreeing(sketches, seconds)
        if r > _COPY_R or abs(_correlation(opening(a), opening(b))) > THRESHOLD
    ]
    return Likenesses(copies, sorted(twins))


def _sketch_seconds(signal: Signal) -> int:
    start, end = signal.source.stretches[signal.opening_stretch]
    return next((seconds for seconds in _SKETCH_SECONDS if seconds <= end - start), 0)


def _onsets(signal: Signal) -> list[int]:
    """Where the opening and ever later excerpts begin. A recording under a second has none."""
    seconds = _sketch_seconds(signal)
    if not seconds or signal.stored_sfreq < _LOWEST_SFREQ:
        return []
    start, end = signal.source.stretches[signal.opening_stretch]
    last = int(end - start) - seconds
    return list(dict.fromkeys(min(onset, last) for onset in (0, *_LATER_TRIES_SECONDS, last)))


def _excerpt(signal: Signal, onset: int, seconds: int) -> _Excerpt:
    rows = _spread_rows(len(signal.montage.channels))
    return _Excerpt(*signal.blend(rows, _CHANNEL_WEIGHTS[: len(rows)], onset, seconds))


def _excerpts(signal: Signal) -> Iterator[_Excerpt]:
    with suppress(UserError, OSError):  # whoever needs these samples reports that, by name
        for onset in _onsets(signal):
            yield _excerpt(signal, onset, _sketch_seconds(signal))


def _first_eeg(signal: Signal) -> _Excerpt | None:
    """The first excerpt that is neither flat nor periodic."""
    seconds = _sketch_seconds(signal)
    with suppress(UserError, OSError):
        for onset in _onsets(signal):
            # Its last second gives a quick answer for flat lines.
            if np.ptp(_excerpt(signal, onset + seconds - 1, 1).samples):
                excerpt = _excerpt(signal, onset, seconds)
                if excerpt.sketch.any(axis=1).all() and _repetition(excerpt) < _PERIODIC:
                    return excerpt
    return None


def _is_machine_made(signal: Signal) -> bool:
    """Whether every excerpt is flat or repeats exactly, as a calibration signal does."""
    verdicts = []
    for excerpt in _excerpts(signal):
        samples = excerpt.samples - excerpt.samples.mean()
        lags = np.arange(round(excerpt.sfreq), len(samples) // 2 + 1)
        energy = np.append(0, np.cumsum(samples**2))
        overlaps = energy[len(samples) - lags] + energy[-1] - energy[lags]
        products = np.fft.irfft(np.abs(np.fft.rfft(samples, 2 * len(samples))) ** 2)[lags]
        verdicts.append((2 * products >= _EXACTLY_PERIODIC * overlaps).any())
    return bool(verdicts) and all(verdicts)


def _spread_rows(n_channels: int) -> range:
    return range(0, n_channels, -(-n_channels // MAX_CHANNELS))


def _repetition(excerpt: _Excerpt) -> float:
    """The highest correlation of the excerpt's 1 to 30 Hz with itself, a second or more later."""
    samples, length = excerpt.samples, len(excerpt.samples)
    taper, overlaps = _edge_taper(length)
    size = 2 * (len(overlaps) - 1)
    power = np.abs(np.fft.rfft((samples - samples.mean()) * taper, size)) ** 2
    power[: int(_LOW_HZ * size / excerpt.sfreq)] = 0
    power[int(_HIGH_HZ * size / excerpt.sfreq) + 1 :] = 0
    lags, products = slice(round(excerpt.sfreq), length // 2 + 1), np.fft.irfft(power, size)
    return float((products[lags] / overlaps[lags]).max(initial=0) * overlaps[0] / products[0])


@functools.lru_cache(maxsize=64)
def _edge_taper(length: int) -> tuple[np.ndarray, np.ndarray]:
    """A window that fades the ends, and its overlap with itself at each lag of a padded FFT."""
    taper = np.sin(np.pi / 2 * (8 - 8 * np.abs(np.linspace(-1, 1, length))).clip(0, 1)) ** 2
    size = 3 * 2 ** (length // 2 - 1).bit_length()  # long enough for no lag to wrap round
    return taper, np.fft.irfft(np.abs(np.fft.rfft(taper, size)) ** 2)[: size // 2 + 1]


def _sketch(excerpt: _Excerpt, seconds: int) -> np.ndarray:
    """Return `[piece, value]`, scaled so that the product of two pieces is their correlation.

    A piece that is flat, or nearly all hum or drift, is all zeros.
    """
    piece_seconds = seconds / _PIECES
    length = max(1, int(piece_seconds * excerpt.sfreq))
    starts = (np.arange(_PIECES) * piece_seconds * excerpt.sfreq).astype(int)
    pieces = np.stack([excerpt.samples[start : start + length] for start in starts])
    taper, ramp = _taper_and_ramp(length)
    pieces -= pieces.mean(axis=1, keepdims=True)
    totals = length * np.square(pieces * taper).sum(axis=1) / 2
    pieces -= (pieces * ramp).sum(axis=1, keepdims=True) * ramp
    first, last = max(1, int(_LOW_HZ * piece_seconds)), int(_HIGH_HZ * piece_seconds)
    spectra = np.fft.rfft(pieces * taper)[:, first : last + 1]  # a slow rate has fewer
    sketch = np.zeros((_PIECES, last + 1 - first), np.complex64)
    powers = np.square(np.abs(spectra)).sum(axis=1)
    holds_eeg = (powers > _TOO_LITTLE_EEG * totals) & (np.ptp(pieces, axis=1) > 0)
    sketch[holds_eeg, : spectra.shape[1]] = spectra[holds_eeg] / np.sqrt(powers[holds_eeg, None])
    return sketch.view(np.float32)


@functools.lru_cache(maxsize=64)
def _taper_and_ramp(length: int) -> tuple[np.ndarray, np.ndarray]:
    ramp = np.linspace(-1, 1, length)
    return np.hanning(length), ramp / np.linalg.norm(ramp)


def _agreeing(
    sketches: dict[int, dict[int, np.ndarray]], seconds: int
) -> Iterator[tuple[int, int, float]]:
    """The pairs whose shorter one has a sketch of this length and that agree, each with its |r|."""
    own = [index for index, by_span in sketches.items() if max(by_span) == seconds]
    indices = own + [index for index, by_span in sketches.items() if max(by_span) > seconds]
    if not own:
        return
    values = np.stack([sketches[index][seconds] for index in indices])
    whole = values.reshape(len(values), -1)
    for first in range(0, len(own), _ROWS_AT_ONCE):
        sums = whole[first : min(first + _ROWS_AT_ONCE, len(own))] @ whole[first:].T
        for row in np.flatnonzero((np.abs(sums, out=sums) > _PIECES * _SKETCH_R).sum(axis=1) > 1):
            a = first + row
            others = a + 1 + np.flatnonzero(sums[row, row + 1 :] > _PIECES * _SKETCH_R)
            by_piece = np.abs(np.einsum("pv,opv->op", values[a], values[others]))
            for b, pieces in zip(others, by_piece, strict=True):
                if pieces.min() > _PIECE_R:
                    yield indices[a], indices[b], float(pieces.mean())


def _standardised(signal: Signal) -> np.ndarray:
    data = signal.opening(SECONDS)
    data = data[_spread_rows(len(data))]
    data = data - data.mean(axis=1, keepdims=True)
    return (data / np.maximum(data.std(axis=1, keepdims=True), 1e-9)).astype(np.float32)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Correlate two openings at zero lag, over the channels and the time that both have."""
    rows, length = np.minimum(first.shape, second.shape)
    a, b = (x[:rows, :length] - x[:rows, :length].mean(1, keepdims=True) for x in (first, second))
    return float((a * b).sum() / max(np.sqrt((a * a).sum() * (b * b).sum()), 1e-3))
