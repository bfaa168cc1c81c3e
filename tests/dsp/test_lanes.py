"""The scalogram's vectorised transforms, against NumPy and against the path that a GPU takes."""

import numpy as np
import pytest
import torch

from seizure_exp.dsp import cwt
from seizure_exp.dsp.lane_fft import inverse_fft, unit_roots
from seizure_exp.dsp.lanes import LANES
from seizure_exp.dsp.low_bins import lowest_bins
from seizure_exp.encoders import HvdScalogram


def test_the_inverse_fft_is_numpy_s_at_any_length():
    rng = np.random.default_rng(0)
    for length in [*range(1, 70), 512, 768, 1600, 2 * 19 * 47, 7 * 7 * 11, 1009]:
        rows = rng.normal(size=(length, 2, LANES)).astype(np.float32)
        expected = np.fft.ifft(rows[:, 0] + 1j * rows[:, 1].astype(float), axis=0, norm="forward")
        found = inverse_fft(rows, np.empty_like(rows), unit_roots(length))
        np.testing.assert_allclose(
            found[:, 0] + 1j * found[:, 1], expected, atol=1e-5 * length**0.5
        )


def test_the_lowest_bins_are_those_of_the_padded_fft():
    rng = np.random.default_rng(0)
    for length, padded, n_bins in [(2, 4, 3), (3, 3, 1), (1475, 2950, 81), (1280, 1600, 500)]:
        signals = rng.normal(size=(LANES + 3, length)).astype(np.float32)
        found = lowest_bins(torch.from_numpy(signals), padded, n_bins)[:, :n_bins]
        expected = np.fft.rfft(signals.astype(float), padded)[:, :n_bins]
        np.testing.assert_allclose(found, expected, atol=1e-5 * length**0.5)


@pytest.mark.parametrize("wavelet", ["morl", "mexh", "cmor1.5-1.0"])
def test_scalograms_are_those_of_plain_ffts_for_random_sizes(wavelet, monkeypatch):
    rng = np.random.default_rng(0)
    for _ in range(12):
        length, width, count = rng.integers((2, 2, 2), (700, 70, 12)).tolist()
        cycles = tuple(np.geomspace(rng.uniform(0.004, 0.1), rng.uniform(0.1, 0.475), count))
        signals = torch.from_numpy(rng.normal(size=(LANES + 1, length))).float()
        found = cwt.cwt_magnitude(signals, cycles, wavelet, width)
        with monkeypatch.context() as plain:
            plain.setattr(cwt, "_invert_on_cpu", cwt._invert)
            plain.setattr(cwt, "lowest_bins", lambda signals, n, _: torch.fft.rfft(signals, n))
            expected = cwt.cwt_magnitude(signals, cycles, wavelet, width)
        torch.testing.assert_close(found, expected, rtol=1e-4, atol=1e-5)


def test_an_hvd_scalogram_has_the_same_bits_in_any_batch():
    encoder = HvdScalogram(image_size=32, low_hz=0.5, high_hz=4, scaling="log")
    windows = np.random.default_rng(0).normal(0, 30, (7, 3, 1475))
    together = encoder(windows, 250)
    for part in (slice(0, 1), slice(1, 3), slice(3, 7)):
        assert torch.equal(encoder(windows[part], 250), together[part])
