"""The zero-phase filter on many channels at once, each in a lane of the vector registers.

A recursive filter waits for its last output, so one channel cannot keep a core busy. The steps and
their order are SciPy's, and so are the values.
"""

import functools

import numpy as np
from numba import njit

from seizure_exp.dsp.filters import settling_samples, zero_phase

_FEWEST_CHANNELS = 4  # that are worth turning the array for
_LANES = 8


def zero_phase_in_lanes(data: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """Return `zero_phase(data, sections)` for `[channel, sample]`, several times as fast.

    >>> from seizure_exp.dsp.filters import Band, design
    >>> data, sections = np.eye(5, 400), design(Band(low=1, high=30), 128)
    >>> np.allclose(zero_phase_in_lanes(data, sections), zero_phase(data, sections))
    True
    """
    n_channels, n_samples = data.shape
    if not len(sections) or n_channels < _FEWEST_CHANNELS:
        return zero_phase(data, sections)
    steady, settling = _prepared(sections.tobytes())
    padding = min(n_samples - 1, settling // 4)
    work = np.zeros((n_samples + 2 * padding, -(-n_channels // _LANES) * _LANES))
    work[padding : padding + n_samples, :n_channels] = data.T
    work[:padding] = work[padding + 1 : 2 * padding + 1][::-1]
    work[padding + n_samples :] = work[n_samples - 1 : padding + n_samples - 1][::-1]
    _filter_both_ways(work, sections, steady)
    return np.ascontiguousarray(work[padding : padding + n_samples, :n_channels].T)


@functools.cache
def _prepared(coefficients: bytes) -> tuple[np.ndarray, int]:
    """Return the sections' states after a long input of 1, and the samples they take to settle."""
    from scipy.signal import sosfilt_zi

    sections = np.frombuffer(coefficients).reshape(-1, 6)
    return sosfilt_zi(sections), settling_samples(sections)


# Without fast math, which would round otherwise than SciPy.
@njit(cache=True, nogil=True, fastmath=False, error_model="numpy")
def _filter_both_ways(work: np.ndarray, sections: np.ndarray, steady: np.ndarray) -> None:
    """Filter `[sample, lane]` in place, each direction starting at rest on its first sample."""
    n_samples, n_lanes = work.shape
    first, second = np.empty((len(sections), n_lanes)), np.empty((len(sections), n_lanes))
    for start, stop, step in ((0, n_samples, 1), (n_samples - 1, -1, -1)):
        for section in range(len(sections)):
            for lane in range(n_lanes):
                first[section, lane] = steady[section, 0] * work[start, lane]
                second[section, lane] = steady[section, 1] * work[start, lane]
        for sample in range(start, stop, step):
            row = np.uint64(sample)
            for section in range(len(sections)):
                b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
                a1, a2 = sections[section, 4], sections[section, 5]
                for lane in range(n_lanes):
                    value = work[row, lane]
                    output = b0 * value + first[section, lane]
                    first[section, lane] = b1 * value - a1 * output + second[section, lane]
                    second[section, lane] = b2 * value - a2 * output
                    work[row, lane] = output
