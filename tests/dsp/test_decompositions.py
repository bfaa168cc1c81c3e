import emd as emd_package
import numpy as np
import pytest
import torch
from scipy import signal

from seizure_exp.dsp.analytic import hilbert
from seizure_exp.dsp.emd import emd
from seizure_exp.dsp.hvd import hvd, strongest

TIME = np.arange(2560) / 256
TONES = [size * np.sin(2 * np.pi * hz * TIME[:1024]) for hz, size in ((40, 1), (12, 1.5), (3, 2))]


def error(found, expected, edge=128):
    return np.linalg.norm((found - expected)[edge:-edge]) / np.linalg.norm(expected[edge:-edge])


@pytest.mark.parametrize("length", [100, 101])
def test_hilbert_is_scipys(length):
    values = np.random.default_rng(0).normal(1, 1, (3, length))
    np.testing.assert_allclose(
        hilbert(torch.tensor(values)), signal.hilbert(values).imag, atol=1e-10
    )


def test_hvd_follows_a_chirp_and_finds_the_weaker_tone():
    chirp, tone = 50 * signal.chirp(TIME, 4, 10, 18), 15 * np.sin(2 * np.pi * 30 * TIME)
    parts = hvd(torch.tensor(chirp + tone).float(), 256, 2, 2.0).numpy()
    assert error(parts[0], chirp) < 0.02
    assert error(parts[1], tone) < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_hvd_and_emd_sum_to_their_input(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(3, rng.integers(2, 900))).cumsum(axis=1)
    np.testing.assert_allclose(
        hvd(torch.tensor(values).float(), 200, 4, 1.0).sum(1), values, atol=1e-4
    )
    np.testing.assert_allclose(emd(values, 6).sum(axis=1), values, atol=1e-9)


def test_strongest_components_come_first():
    assert strongest(torch.tensor([[1.0, 1], [0, 3], [2, 0]]), 2).tolist() == [[0, 3], [2, 0]]


def test_emd_separates_tones_as_the_emd_package_does():
    ours, theirs = emd(sum(TONES)[None], 6)[0], emd_package.sift.sift(sum(TONES), max_imfs=6).T
    for index, tone in enumerate(TONES):
        assert error(ours[index], theirs[index]) < 0.02
        assert error(ours[index], tone) < 0.2


def test_emd_does_not_depend_on_units():
    np.testing.assert_allclose(
        emd(sum(TONES)[None] * 1e-6, 6) * 1e6, emd(sum(TONES)[None], 6), atol=1e-6
    )


def test_emd_of_a_constant_and_of_one_sine():
    constant, sine = emd(np.stack([np.full(1024, 3.0), TONES[2]]), 6)
    assert constant.tolist() == [[0] * 1024] * 6 + [[3] * 1024]
    assert error(sine[0], TONES[2]) < 0.01
