import numpy as np
import pytest
import torch

from seizure_exp.dsp import hvd as hvd_module
from seizure_exp.dsp.hvd import hvd
from seizure_exp.dsp.hvd_kernel import _phase_steps


@pytest.mark.parametrize(
    ("length", "sfreq", "cutoff_hz"),
    [(1475, 250, 0.35), (1024, 173.61, 0.4), (24, 8, 3), (10, 8, 3)],
)
def test_it_gives_what_ffts_give_in_double_precision(monkeypatch, length, sfreq, cutoff_hz):
    rng, seconds = np.random.default_rng(length), np.arange(length) / sfreq
    hz, phases = (
        rng.uniform(0.5, 3.5, (2, 3, 5, 1, 1)) * np.array([1, 2])[:, None, None, None, None]
    )
    sizes = np.array([90, 30, 10])[:, None, None, None]
    signals = torch.tensor((sizes * np.sin(2 * np.pi * hz * seconds + phases)).sum(0))
    signals[0] = 0
    expected = hvd(signals, sfreq, 3, cutoff_hz)
    monkeypatch.delattr(hvd_module, "_fill_by_ffts")
    found = hvd(signals.float(), sfreq, 3, cutoff_hz)
    torch.testing.assert_close(found.double(), expected, rtol=0, atol=0.01)  # of about 100
    assert torch.equal(hvd(signals[3, 0].float(), sfreq, 3, cutoff_hz), found[3, 0])


def test_its_arc_tangent_holds_all_round_the_circle():
    angles = np.linspace(-3.14, 3.14, 2001)
    signal = np.exp(1j * angles.cumsum()).astype(np.complex64)
    steps = np.empty(len(angles), np.float32)
    _phase_steps(signal.real.copy(), signal.imag.copy(), steps)
    np.testing.assert_allclose(steps[1:], angles[1:], atol=1e-6)
