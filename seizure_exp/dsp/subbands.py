"""How the amplitude and phase of ten narrow bands behave, alone and across bands and channels."""

import numpy as np
import torch
from scipy import fft

from seizure_exp.dsp.descriptors import FLOOR_UV, standardised

N_BANDS = 10
_LOG_WIDTH = 0.25  # of each band's log-Gabor filter
_MODULATION_EDGES_HZ = (0.1, 0.7, 1.5, 3, 6, 12, 24)


def subband_statistics(
    signals: np.ndarray, sfreq: float, top_hz: float, live: np.ndarray
) -> list[np.ndarray]:
    """Columns for `[signal, time]`; `live` is `[window, channel]`, a signal for each entry."""
    length = signals.shape[1]
    margin = length // 8
    size = fft.next_fast_len(length + 2 * margin)
    spectrum = fft.fft(np.pad(signals, ((0, 0), (margin, size - length - margin)), "reflect"))
    hz = np.maximum(fft.fftfreq(size, 1 / sfreq), 1e-6)
    waveform, columns = standardised(signals), []
    squares_below: list[np.ndarray] = []
    course_below = None
    for centre in np.geomspace(1.5, 0.8 * top_hz, N_BANDS):
        gain = 2 * np.exp(-0.5 * (np.log(hz / centre) / _LOG_WIDTH) ** 2).astype(np.float32)
        analytic = fft.ifft(spectrum * gain)[:, margin : margin + length]
        envelope = np.abs(analytic) + FLOOR_UV
        course = standardised(np.log(envelope))
        turn = np.angle((analytic[:, 1:] * analytic[:, :-1].conj()).mean(1))
        columns += [*_levels(envelope), turn * sfreq / (2 * np.pi * centre)]
        columns += [(course * x).mean(1) for x in (waveform, course_below) if x is not None]
        columns.append(_modulation(envelope, sfreq, centre))
        for square in squares_below:  # bicoherence: the phase of harmonics is a wave's shape
            locking = (square * analytic.conj()).mean(1)
            locking /= (np.abs(square) * envelope).mean(1) + FLOOR_UV
            columns += [locking.real, locking.imag]
        if live.shape[1] > 1:
            columns += _synchrony(analytic, course, live)
        squares_below, course_below = [*squares_below[-1:], analytic * analytic], course
    return columns


def _levels(envelope: np.ndarray) -> list[np.ndarray]:
    """The log median, its distances to three other quantiles, and the log relative spread."""
    ranks = (np.array([0.1, 0.5, 0.9, 0.99]) * (envelope.shape[1] // 2)).astype(int)
    low, median, high, top = np.log(np.sort(envelope[:, ::2], 1)[:, ranks]).T
    spread = np.log(envelope.std(1) / envelope.mean(1) + FLOOR_UV)
    return [median, median - low, high - median, top - median, spread]


def _modulation(envelope: np.ndarray, sfreq: float, centre_hz: float) -> np.ndarray:
    """Log power of the envelope's own rhythms, up to about the band's frequency."""
    count = max(2, sum(edge < 1.2 * centre_hz for edge in _MODULATION_EDGES_HZ))
    edges = np.searchsorted(
        fft.rfftfreq(envelope.shape[1], 1 / sfreq), _MODULATION_EDGES_HZ[:count]
    )
    power = np.abs(fft.rfft(envelope / envelope.mean(1, keepdims=True) - 1)[:, : edges[-1]]) ** 2
    return np.log(np.add.reduceat(power, edges[:-1], 1) + FLOOR_UV)


def _synchrony(analytic: np.ndarray, course: np.ndarray, live: np.ndarray) -> list[np.ndarray]:
    """Relate each channel to the others: mean and best coherency, and the shared envelope."""
    count = live.sum(1, keepdims=True)
    analytic, course = analytic.reshape(*live.shape, -1), course.reshape(*live.shape, -1)
    unit = torch.from_numpy(analytic / (analytic.std(2, keepdims=True) + FLOOR_UV))
    coherency = (unit @ unit.mH).numpy() / analytic.shape[2]  # NumPy's BLAS would start threads
    columns = [
        np.abs(coherency.real).sum(2) / count,
        np.abs(coherency.imag).sum(2) / count,
        np.sort(np.abs(coherency), 2)[..., -2],
        (course * course.sum(1, keepdims=True)).mean(2) / count,
    ]
    return [column.ravel() for column in columns]
