"""The waveforms of the simulated dataset: a background per patient, and six kinds of seizure."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from seizure_exp.labels.events import Event

SFREQ = 256.0
# Left to right and back to front on a flat head, in the order of `montage.ELECTRODES`.
_LEFT = [(-0.3, 0.95), (-0.4, 0.5), (-0.5, 0), (-0.4, -0.5), (-0.3, -0.95), (-0.8, 0.6), (-1, 0)]
_LEFT += [(-0.8, -0.6)]
_POSITIONS = np.array([*_LEFT, (0, 0.5), (0, 0), (0, -0.5), *((-x, y) for x, y in _LEFT)])


def synthesise(seed: int, patient: int, seconds: int, event: Event) -> np.ndarray:
    """`[electrode, sample]` in microvolts."""
    traits = np.random.default_rng([seed, patient])
    rng = np.random.default_rng([seed, patient, list(SEIZURES).index(event.label), 1])
    side, pace, strength = (
        traits.choice([-1, 1]),
        traits.uniform(0.88, 1.12),
        traits.uniform(0.6, 1.3),
    )
    eeg = _background(traits, rng, round(seconds * SFREQ))
    start, length = round(event.onset * SFREQ), round(event.duration * SFREQ)
    time = np.arange(length) / SFREQ
    fade = np.minimum(1, np.minimum(time, time[-1] - time) / 0.5)
    waxing = 1 + 0.2 * _noise(rng, 1, length, 0.05, 0.6)
    seizure = SEIZURES[event.label](rng, time, pace, side)
    eeg[:, start : start + length] += strength * fade * waxing * seizure
    return eeg


def _field(x: float, y: float, width: float) -> np.ndarray:
    return np.exp(-((_POSITIONS - (x, y)) ** 2).sum(axis=1) / (2 * width**2))[:, None]


def _noise(
    rng: Generator, rows: int, length: int, low_hz: float, high_hz: float, slope: float = 0.0
) -> np.ndarray:
    """Unit-variance noise between two frequencies, with power falling as f ** -slope."""
    hz = np.fft.rfftfreq(length, 1 / SFREQ).clip(low_hz / 2)
    gain = hz ** (-slope / 2) / (1 + (low_hz / hz) ** 8) / (1 + (hz / high_hz) ** 8)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, length))) * gain, length)
    return noise / noise.std(axis=1, keepdims=True)


def _background(traits: Generator, rng: Generator, length: int) -> np.ndarray:
    slope, size, alpha_hz, alpha_size = traits.uniform([1.2, 15, 8.5, 8], [1.9, 32, 11.5, 28])
    sources = _noise(rng, len(_POSITIONS), length, 0.5, 70, slope)
    spread = np.hstack([_field(x, y, 0.4) for x, y in _POSITIONS])
    eeg = size * np.einsum("es,st->et", spread / np.linalg.norm(spread, axis=1)[:, None], sources)
    eeg += alpha_size * _field(0, -0.9, 0.6) * _noise(rng, 1, length, alpha_hz - 1, alpha_hz + 1)
    blinks = _pulses(
        np.arange(length) / SFREQ, rng.uniform(0, length / SFREQ, length // 2500), 0.08
    )
    muscle = _noise(rng, 1, length, 25, 80) * (_noise(rng, 1, length, 0.02, 0.3) > 1.2)
    return (
        eeg + 90 * _field(0, 1, 0.35) * blinks + 20 * _field(rng.choice([-1, 1]), 0, 0.4) * muscle
    )


def _pulses(time: np.ndarray, centres: np.ndarray, seconds: float) -> np.ndarray:
    return sum((np.exp(-(((time - c) / seconds) ** 2) / 2) for c in centres), np.zeros_like(time))


def _cycles(rng: Generator, time: np.ndarray, first_hz: float, last_hz: float) -> np.ndarray:
    """Cycles elapsed, at a rate that glides from one frequency to the other and wobbles."""
    hz = np.linspace(first_hz, last_hz, len(time)) * (
        1 + 0.04 * _noise(rng, 1, len(time), 0.1, 1)[0]
    )
    return np.cumsum(hz) / SFREQ + rng.uniform()


def _spike_and_wave(cycles: np.ndarray, spike_width: float) -> np.ndarray:
    spike = np.exp(-(((cycles % 1 - 0.15) / spike_width) ** 2) / 2)
    return 0.6 * np.sin(2 * np.pi * (cycles - 0.35)) + 1.5 * (spike - spike.mean())


def _sharp_rhythm(cycles: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * cycles) + 0.35 * np.sin(4 * np.pi * cycles + 1)


def _absence(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """Generalised 3 Hz spike-and-wave, largest in front."""
    return (
        150
        * _field(0, 0.5, 1.0)
        * _spike_and_wave(_cycles(rng, time, 3.3 * pace, 2.8 * pace), 0.04)
    )


def _complex_partial(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """Temporal theta that slows, and spreads to the other side."""
    field = _field(side, 0.1, 0.55) + 0.5 * time / time[-1] * _field(-side, 0.1, 0.55)
    return 75 * field * _sharp_rhythm(_cycles(rng, time, 6.5 * pace, 4 * pace))


def _focal(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """A fast central rhythm on one side that slows as it grows."""
    size = 45 + 35 * time / time[-1]
    return (
        size
        * _field(0.5 * side, 0.2, 0.45)
        * _sharp_rhythm(_cycles(rng, time, 14 * pace, 7 * pace))
    )


def _generalised(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """Slow sharp-and-slow waves everywhere."""
    return (
        85 * _field(0, 0, 1.3) * _spike_and_wave(_cycles(rng, time, 2.4 * pace, 1.6 * pace), 0.08)
    )


def _myoclonic(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """Irregular bursts of polyspikes, each followed by a slow wave."""
    jerks = np.cumsum(rng.uniform(0.7, 2.0, 2 * round(time[-1]) + 1))
    spikes = _pulses(time, jerks, 0.09) * np.sin(2 * np.pi * 17 * pace * time)
    return _field(0, 0.3, 0.9) * (150 * spikes - 80 * _pulses(time, jerks + 0.32, 0.08))


def _tonic_clonic(rng: Generator, time: np.ndarray, pace: float, side: int) -> np.ndarray:
    """Fast recruiting activity under muscle, then bursts that slow down."""
    clonic = np.clip((time / time[-1] - 0.35) * 6, 0, 1)
    bursts = _cycles(rng, time, 5 * pace, 1.5 * pace)
    gate = 1 - clonic + clonic * (bursts % 1 < 0.35)
    tonic = (1 - clonic) * _sharp_rhythm(_cycles(rng, time, 13 * pace, 7 * pace))
    muscle = 35 * gate * _noise(rng, len(_POSITIONS), len(time), 25, 80)
    return _field(0, 0, 1.3) * (60 * tonic + 110 * clonic * _spike_and_wave(bursts, 0.05)) + muscle


SEIZURES: dict[str, Callable[[Generator, np.ndarray, float, int], np.ndarray]] = {
    "absz": _absence,
    "cpsz": _complex_partial,
    "fnsz": _focal,
    "gnsz": _generalised,
    "mysz": _myoclonic,
    "tcsz": _tonic_clonic,
}
