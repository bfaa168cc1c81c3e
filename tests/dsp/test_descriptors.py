import numpy as np
import pytest
from scipy import signal, stats

from seizure_exp.dsp import descriptors
from seizure_exp.dsp.subbands import subband_statistics
from seizure_exp.encoders import RichFeatures
from tests.builders import noise

TIME = np.arange(1280) / 256


def test_shape_is_its_definition():
    x = np.random.default_rng(0).gamma(2, 30, 500).astype(np.float32)
    centred = x - x.mean()
    expected = [
        np.log(x.std()),
        np.arcsinh(stats.skew(x)),
        np.log1p(stats.kurtosis(x, fisher=False)),
        np.abs(centred).mean() / x.std(),
        (centred > 0).mean(),
        np.log((np.count_nonzero(np.diff(centred > 0)) + 1) / 500),
        np.log1p(np.abs(centred).max() / x.std()),
    ]
    np.testing.assert_allclose(descriptors.shape(x[None])[0], expected, atol=1e-3)


def test_burg_recovers_an_autoregressive_process():
    drive = noise(1, 50_000)
    reflections, residual = descriptors.burg(signal.lfilter([1], [1, -0.75, 0.5], drive), 3)
    np.testing.assert_allclose(reflections[0], [0.5, -0.5, 0], atol=0.01)
    assert np.corrcoef(residual[0], drive[0, 3:])[0, 1] > 0.999


def test_a_sine_shows_in_its_band_and_at_its_period():
    sine = 40 * np.sin(2 * np.pi * 4 * TIME)[None]
    assert np.exp(descriptors.band_powers(sine, 256, 100)[1]).sum() == pytest.approx(1, abs=1e-3)
    highest, lowest = descriptors.periodicity(sine, 256)[:2]
    assert (highest[0, 2], lowest[0, 1]) == pytest.approx(
        (0.95, -0.975), abs=0.01
    )  # 0.25 and 0.125 s
    tone = 40 * np.sin(2 * np.pi * 1.5 * TIME)[None]
    level, *_, relative_hz = subband_statistics(tone, 256, 100, np.ones((1, 1), bool))[:6]
    assert (np.exp(level[0]), relative_hz[0]) == pytest.approx((40, 1), rel=0.1)


def test_rich_features_ignore_the_reference_and_flat_channels():
    window = noise(4, 1280)[None]
    expected = RichFeatures()(window, 256)
    np.testing.assert_allclose(RichFeatures()(window + noise(1, 1280, 5), 256), expected, atol=0.01)
    np.testing.assert_allclose(
        RichFeatures()(np.pad(window, ((0, 0), (0, 2), (0, 0))), 256), expected, atol=0.01
    )
