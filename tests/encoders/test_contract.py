"""What holds for every encoder in conf/encoder."""

import numpy as np
import pytest
import torch

from seizure_exp.core.components import build
from seizure_exp.dsp.threads import map_rows
from seizure_exp.encoders import LogSpectra
from tests.builders import noise
from tests.running import config, options

WINDOWS = noise(12, 500).reshape(4, 3, 500)


@pytest.fixture(params=options("encoder"))
def encoders(request):
    return build(
        config(f"encoder={request.param}", "image_size=24")["encoder"], "encoder"
    ).views.values()


def test_finite_and_independent_of_the_batch(encoders):
    extreme = np.stack([WINDOWS[0] * 0, WINDOWS[0] * 0 + 7, WINDOWS[0] * 1e-25, WINDOWS[0] * 1e20])
    extreme[1, 0] = WINDOWS[0, 0]
    for encoder in encoders:
        together = encoder(np.concatenate([extreme, WINDOWS]), 100)
        assert together.isfinite().all()
        for index, window in enumerate(WINDOWS):
            torch.testing.assert_close(
                together[4 + index], encoder(window[None], 100)[0], atol=2e-3, rtol=1e-3
            )


@pytest.mark.parametrize("length", [2, 17, 257, 1475])
def test_any_length(encoders, length):
    for encoder in encoders:
        encoded = encoder(noise(6, length).reshape(2, 3, length), 250)
        assert encoded.isfinite().all()
        assert encoded.shape[:2] == (2, 1 if encoder.mixes_channels else 3)
        if isinstance(encoder, LogSpectra):  # a column for each frame
            assert encoded.shape[3:] == (24, 1 + max(0, length - 500) // 125)
        elif encoder.kind == "image":
            assert encoded.shape[3:] == ((3, 3) if encoder.mixes_channels else (24, 24))


def test_input_is_left_alone_and_threads_change_nothing(encoders):
    windows = torch.tensor(noise(150, 1000).reshape(50, 3, 1000)).float()
    before = windows.clone()
    for encoder in encoders:
        alone = encoder(windows, 100)
        torch.set_num_threads(2)
        try:
            torch.testing.assert_close(encoder(windows, 100), alone, atol=1e-4, rtol=1e-4)
            assert torch.get_num_threads() == 2
        finally:
            torch.set_num_threads(1)
    assert torch.equal(windows, before)


def test_bad_input_is_named(encoders):
    for encoder in encoders:
        with pytest.raises(ValueError, match=r"\[batch, channel, time\].*\(1000, 1\)"):
            encoder(np.zeros((1000, 1)), 100)
        with pytest.raises(ValueError, match="NaN"):
            encoder(np.full((1, 2, 50), np.nan), 100)


def test_stays_on_its_device(encoders):
    for encoder in encoders:
        device = "meta" if encoder.runs_on_device else "cpu"
        encoded = encoder(torch.tensor(WINDOWS).to(device), 100)
        assert (encoded.device.type, encoded.shape) == (device, encoder(WINDOWS, 100).shape)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_a_real_gpu_agrees_with_the_cpu(encoders):
    for encoder in encoders:
        encoded, expected = encoder(torch.tensor(WINDOWS).cuda(), 100), encoder(WINDOWS, 100)
        assert encoded.is_cuda
        assert (encoded.cpu() - expected).norm() < 0.02 * expected.norm()


def test_an_encoder_may_call_another_and_a_failure_leaves_the_threads_usable():
    rows = torch.arange(64.0)[:, None]

    def nested(piece):
        assert torch.get_num_threads() == 1
        return map_rows(lambda inner: inner * 2, piece, 2)

    torch.set_num_threads(2)
    try:
        with pytest.raises(ZeroDivisionError):
            map_rows(lambda piece: 1 / 0, rows, 8)
        assert torch.equal(map_rows(nested, rows, 8), rows * 2)
    finally:
        torch.set_num_threads(1)
