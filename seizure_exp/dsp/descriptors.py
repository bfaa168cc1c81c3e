"""Descriptions of a waveform. Each takes `[signal, time]` in microvolts and gives columns."""

import functools

import numpy as np
from numba import njit
from scipy import fft, signal

FLOOR_UV = 1e-3  # keeps logarithms and ratios finite on flat signals
_LAG_EDGES_SECONDS = (0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.5)


def standardised(signals: np.ndarray) -> np.ndarray:
    """Give each row a mean of 0 and a standard deviation of 1."""
    centred = signals - signals.mean(-1, keepdims=True)
    return centred / (centred.std(-1, keepdims=True) + FLOOR_UV)


def band_powers(signals: np.ndarray, sfreq: float, top_hz: float) -> list[np.ndarray]:
    """Log multitaper power in up to 40 bands from 0.5 Hz: absolute, then relative."""
    length = signals.shape[1]
    power = np.sum([np.abs(fft.rfft(signals * t)) ** 2 for t in _tapers(length)], axis=0) / sfreq
    edges_hz = np.geomspace(2.5, top_hz + 2, 41) - 2  # linear at first, then logarithmic
    edges = np.unique(np.searchsorted(fft.rfftfreq(length, 1 / sfreq), edges_hz))
    bands = np.add.reduceat(power[:, : edges[-1]], edges[:-1], 1)
    total = bands.sum(1, keepdims=True) + FLOOR_UV
    return [np.log(bands / np.diff(edges) + FLOOR_UV**2), np.log((bands + FLOOR_UV**2) / total)]


def shapes_of_differences(signals: np.ndarray) -> list[np.ndarray]:
    """Return the `shape` of the signal and of ten differences, which bring out sharp peaks."""
    x = signals
    differences = [np.diff(x, order) for order in (1, 2, 3)]
    differences += [x[:, lag:] - x[:, :-lag] for lag in (3, 8, 20)]
    differences += [
        x[:, 2 * lag :] + x[:, : -2 * lag] - 2 * x[:, lag:-lag] for lag in (2, 4, 8, 16)
    ]
    own, *others = (shape(values) for values in (x, *differences))
    log_ratios = [other[:, 0] - own[:, 0] for other in others] + [others[1][:, 0] - others[0][:, 0]]
    return [own, *others, *log_ratios]


def autoregression(signals: np.ndarray) -> list[np.ndarray]:
    """Reflection coefficients, and the shape of what they leave unexplained, at four rates."""
    columns = []
    for factor, order in ((1, 20), (2, 8), (4, 8), (8, 8)):
        slower = signal.resample_poly(signals, 1, factor, axis=1).astype(np.float32)
        reflections, residual = burg(slower, order)
        columns += [np.arctanh(0.999 * reflections), shape(residual)]
    return columns


def periodicity(signals: np.ndarray, sfreq: float) -> list[np.ndarray]:
    """The highest and lowest autocorrelation of the signal and its slope, in six ranges of lag."""
    length = signals.shape[1]
    edges = (np.array(_LAG_EDGES_SECONDS) * sfreq).astype(int)
    size, columns = fft.next_fast_len(length + int(edges[-1]), real=True), []
    for values in (signals, np.diff(signals)):
        power = np.abs(fft.rfft(standardised(values), size)) ** 2
        correlation = fft.irfft(power, size)[:, : edges[-1]] / length
        columns += [pick.reduceat(correlation, edges[:-1], 1) for pick in (np.maximum, np.minimum)]
    return columns


@njit(cache=True, nogil=True, fastmath=True)
def shape(signals: np.ndarray) -> np.ndarray:
    """Spread, skewness, kurtosis, mean deviation, share above the mean, crossings, crest factor.

    Those with long tails are compressed by a logarithm.
    """
    count, length = signals.shape
    columns = np.zeros((count, 7), np.float32)
    for row in range(count):
        values = signals[row]
        mean = values.mean()
        absolute = second = third = fourth = peak = 0.0
        above = crossings = 0
        for t in range(length):
            deviation = np.float64(values[t] - mean)
            absolute += abs(deviation)
            second += deviation**2
            third += deviation**3
            fourth += deviation**4
            above += int(deviation > 0)
            peak = max(peak, abs(deviation))
        for t in range(1, length):
            crossings += (values[t] > mean) != (values[t - 1] > mean)
        spread = np.sqrt(second / length) + FLOOR_UV
        columns[row, 0] = np.log(spread)
        columns[row, 1] = np.arcsinh(third / length / spread**3)
        columns[row, 2] = np.log(1 + fourth / length / spread**4)
        columns[row, 3] = absolute / length / spread
        columns[row, 4] = above / length
        columns[row, 5] = np.log((crossings + 1) / length)
        columns[row, 6] = np.log(1 + peak / spread)
    return columns


@njit(cache=True, nogil=True, fastmath=True)
def burg(signals: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Burg's reflection coefficients (the partial autocorrelations), and the prediction error."""
    reflections = np.zeros((len(signals), order), np.float32)
    residual = np.zeros((len(signals), signals.shape[1] - order), np.float32)
    for row in range(len(signals)):
        forward = signals[row].astype(np.float64)
        backward = forward.copy()
        for stage in range(order):
            forward, backward = forward[1:], backward[:-1]
            cross, power = 0.0, 1e-9
            for t in range(len(forward)):
                cross += forward[t] * backward[t]
                power += forward[t] ** 2 + backward[t] ** 2
            reflection = 2 * cross / power
            for t in range(len(forward)):
                ahead = forward[t]
                forward[t] = ahead - reflection * backward[t]
                backward[t] -= reflection * ahead
            reflections[row, stage] = reflection
        residual[row] = forward
    return reflections, residual


@functools.cache
def _tapers(length: int) -> np.ndarray:
    # Slepian tapers do not end at zero, so strong slow waves would leak into the weak fast bands.
    return (signal.windows.dpss(length, 2, 3) * np.hanning(length + 2)[1:-1] ** 0.25).astype(
        np.float32
    )
