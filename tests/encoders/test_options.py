"""Rhythms, amplitude and HVD's residual as components."""

import numpy as np
import pytest
import torch

from seizure_exp.core.components import build
from seizure_exp.dsp.filters import design, zero_phase
from seizure_exp.encoders import HvdScalogram, Scalogram
from seizure_exp.encoders.rhythms import encode_rhythms, split_rhythms
from tests.builders import noise
from tests.running import config

WINDOWS = noise(6, 512).reshape(2, 3, 512)
RHYTHMS = build(config("band=rhythms")["band"], "band")


def encoder(name, *overrides):
    return build(config(f"encoder={name}", "image_size=8", *overrides)["encoder"], "encoder")


@pytest.mark.parametrize("name", ["mtf", "gaf", "frp", "phase_coherence"])
def test_amplitude_is_a_further_component(name):
    plain, both = encoder(name), encoder(name, "encoder.amplitude=true")
    square_waves = np.tile([1.0, -1.0], 256) * np.array([3, 3, 15])[None, :, None] + 100
    levels = both(square_waves, 128)[0, :, 1]
    if name == "phase_coherence":
        expected = np.log([[[4, 4, 8], [4, 4, 8], [8, 8, 16]]])
    else:
        expected = np.log([4, 4, 16])[:, None, None] * np.ones((8, 8))
    np.testing.assert_allclose(levels, expected, rtol=1e-5)
    assert torch.equal(both(WINDOWS, 128)[:, :, :1], plain(WINDOWS, 128))
    assert both(0 * WINDOWS, 128).isfinite().all()


@pytest.mark.parametrize("keep", [None, 2])
def test_with_the_residual_the_components_sum_to_the_signal(keep):
    signal = torch.tensor(WINDOWS[0, 0]).float()
    parts = HvdScalogram(keep=keep, residual=True).components(signal, 128)
    assert torch.equal(parts[:-1], HvdScalogram(keep=keep).components(signal, 128))
    torch.testing.assert_close(parts.sum(0), signal - signal.mean(), atol=1e-3, rtol=0)


def test_an_inner_rhythm_is_what_its_own_band_gives():
    signal = noise(1, 4096)
    parts = split_rhythms(torch.tensor(signal).float(), RHYTHMS, 128)
    for part, name in zip(parts[1:4], ("theta", "alpha", "beta"), strict=True):
        expected = zero_phase(signal, design(build(config(f"band={name}")["band"], "band"), 128))
        np.testing.assert_allclose(part[:, 600:-600], expected[:, 600:-600], atol=0.01)


@pytest.mark.parametrize(("rhythm", "hz"), list(enumerate([2, 6, 10, 20, 40])))
def test_a_tone_is_drawn_in_its_rhythm_on_that_rhythms_axis(rhythm, hz):
    tone = torch.sin(2 * torch.pi * hz * torch.arange(1024) / 256).reshape(1, 1, -1)
    scalogram = Scalogram(image_size=32, low_hz=0.5, high_hz=50)
    rows = encode_rhythms(scalogram, tone, RHYTHMS, 256)[0, 0].mean(-1)
    component, row = divmod(int(rows.argmax()), 32)
    band = RHYTHMS.bands[rhythm]
    assert component == rhythm
    assert np.geomspace(band.low, band.high, 32)[row] == pytest.approx(hz, rel=0.06)
