import numpy as np
import pandas as pd
import pytest
import torch
from scipy import signal as scipy_signal

from seizure_exp.channels.montage import Montage
from seizure_exp.core.settings import BackgroundSettings, WindowSettings
from seizure_exp.datasets import ArraySource
from seizure_exp.datasets.recording import Signal
from seizure_exp.dsp.filters import Band
from seizure_exp.encoders import LogSpectra, RawSignal, SimpleFeatures, Spectrogram
from seizure_exp.encoders.log_spectra import FLOOR_UV
from seizure_exp.errors import UserError
from seizure_exp.inputs.background import low_quantile
from seizure_exp.inputs.frontend import Frontend
from seizure_exp.inputs.windows import grid
from tests.builders import noise, with_rhythms

CPU, RATE, WINDOW = torch.device("cpu"), 64, WindowSettings(seconds=10, overlap=0.75)
SPECTRA = LogSpectra()


def encoded(data, encoder=SPECTRA, rows=slice(None), **background):
    """The front end, the windows as it cuts them, and their encodings with the background."""
    source = ArraySource(data, RATE)
    signal = Signal(source, Montage((), own="own"), RATE)
    settings = BackgroundSettings(enabled=True, **background)
    frontend = Frontend(Band(), None, WINDOW, encoder, RATE, settings)
    table = pd.DataFrame(grid(signal, WINDOW)).iloc[rows]
    batches = [batch[encoder.kind] for batch in frontend.encode_recording(signal, table, CPU)]
    assert batches[0].shape[1:] == frontend.shapes(len(data))[encoder.kind]
    return np.stack(list(frontend.cut(signal, table))), np.concatenate(batches)


def test_log_spectra_are_scipys_where_a_band_is_one_bin():
    data = noise(1, 640)
    encoder = LogSpectra(low_hz=1, high_hz=2, n_bands=16)  # its outer bands sit on bins
    hz, _, spectra = scipy_signal.spectrogram(
        data[0], RATE, "hann", 128, 96, scaling="spectrum", mode="magnitude"
    )
    expected = np.log1p(spectra[np.isin(hz, [1, 2])] / FLOOR_UV)
    np.testing.assert_allclose(encoder(data[None], RATE)[0, 0, 0, [0, -1]], expected, atol=1e-4)


@pytest.mark.parametrize("encoder", [SPECTRA, Spectrogram(image_size=8), SimpleFeatures()])
def test_the_stream_is_the_plain_definition(encoder):
    data = noise(2, 600 * RATE) * np.linspace(1, 5, 600 * RATE)
    windows, found = encoded(data, encoder, minutes=2.5)
    plain = encoder(windows, RATE).numpy()
    levels = plain.mean(-1, keepdims=True) if encoder.kind == "image" else plain
    np.testing.assert_allclose(found[:, :, :1], plain, atol=2e-3, rtol=1e-4)
    block = np.arange(len(plain)) // 48  # two minutes each, so 2.5 reach one block either way
    for index in range(5):
        nearby = (abs(block - index) <= 1) & (np.arange(len(plain)) % 2 == 0)
        expected = plain[block == index] - np.quantile(levels[nearby], 0.25, axis=0)
        np.testing.assert_allclose(found[block == index, :, 1:], expected, atol=2e-3, rtol=1e-4)
    some = [3, 200, 201]
    assert np.array_equal(encoded(data, encoder, some, minutes=2.5)[1], found[some])


def test_low_quantile_is_numpys_over_the_finite_values():
    rng = np.random.default_rng(0)
    for _ in range(50):
        values, share = rng.normal(size=(3, rng.integers(1, 9))), rng.random()
        values[:, 1:][rng.random(values[:, 1:].shape) < 0.3] = np.inf
        expected = [np.quantile(row[np.isfinite(row)], share) for row in values]
        np.testing.assert_allclose(low_quantile(values, share), expected)


@pytest.mark.parametrize("onset", [0, 600])
def test_a_ten_minute_seizure_does_not_become_its_own_background(onset):
    data = with_rhythms(1, 1500, [(onset, 600, 3)], sfreq=RATE)
    row = abs(SPECTRA.rows_hz(RATE) - 3).argmin()
    relative = encoded(data)[1][:, 0, 1, row].mean(-1)
    inside = np.arange(len(relative)) * 2.5 - onset
    assert relative[(inside >= 0) & (inside <= 590)].min() > 2
    assert abs(relative[(inside < -10) | (inside > 600)]).max() < 1


def test_a_gain_leaves_the_relative_part_and_flat_time_stays_out_of_the_reference():
    data = noise(2, 300 * RATE)
    whole = encoded(data)[1]
    np.testing.assert_allclose(encoded(1000 * data)[1][:, :, 1], whole[:, :, 1], atol=2e-3)
    data[0, : 200 * RATE] = 35.0
    unplugged = encoded(data)[1]
    assert not unplugged[:70, 0].any()
    assert abs(unplugged[85:, 0, 1].mean() - whole[85:, 0, 1].mean()) < 0.1


def test_a_waveform_has_no_background():
    with pytest.raises(UserError, match="images or features"):
        encoded(noise(1, 640), RawSignal())
