from functools import partial

import numpy as np
import pytest
import torch

from seizure_exp.core.settings import HardwareSettings
from seizure_exp.encoders import LogSpectra
from seizure_exp.inputs.batches import Examples
from seizure_exp.models.shared_cnn import SharedCnn
from seizure_exp.training.hardware import keep_channels, vary_hardware
from seizure_exp.training.learner import Spectrum, Task
from seizure_exp.training.sampling import EpochSampler
from tests.builders import noise

CPU, ENCODER = torch.device("cpu"), LogSpectra(high_hz=70)
SPECTRUM = Spectrum(tuple(ENCODER.rows_hz(200)), 200, 2000, partial(ENCODER, sfreq=200), True, 0)
LABELS = torch.arange(64) % 2


@pytest.fixture
def batch():
    """Three channels and an absent fourth, each 1 above its background."""
    torch.manual_seed(0)
    images = ENCODER(noise(64 * 4, 2000).reshape(64, 4, -1), 200)
    inputs = torch.cat([images, images - images.mean(-1, keepdim=True) + 1], 2)
    inputs[:, 3] = 0
    return inputs


def change(batch, **settings):
    varied = vary_hardware(batch, LABELS, HardwareSettings(**settings), SPECTRUM)
    assert varied.isfinite().all()
    assert not varied[:, 3].any()
    return (varied - batch)[:, :3].unbind(2)


def test_gain_and_tilt_leave_the_relative_image(batch):
    absolute, relative = change(batch, gain=1.0)
    assert relative.abs().max() < 1e-3
    assert absolute.flatten(1).std(1).max() < 1e-3
    assert 0.8 < absolute.abs().max() <= 1.001
    absolute, relative = change(batch, tilt=0.3)
    assert max(relative.abs().max(), absolute.std(-1).max(), absolute.std(1).max()) < 1e-3
    assert absolute.std(2).mean() > 0.1


def test_hum_is_a_line_at_the_mains_frequency_in_that_share_of_examples(batch):
    rise = change(batch, hum=0.5)[0].mean((1, 3))
    humming = rise.amax(1) > 1e-3
    assert 20 < humming.sum() < 44
    assert set(ENCODER.rows_hz(200)[rise[humming].argmax(1)].round()) <= {49, 55, 62}
    assert rise[:, :24].abs().max() < 1e-3


@pytest.mark.parametrize(
    ("name", "lasts"), [("noisy_channels", True), ("overlay", True), ("artefacts", False)]
)
def test_added_signals_only_add_power_and_lasting_ones_join_the_background(batch, name, lasts):
    absolute, relative = change(batch, **{name: 0.9})
    assert absolute.min() > -1e-3
    assert absolute.mean() > 0.05
    assert ((absolute - relative).mean() > 0.05) == lasts


def test_dropouts_only_take_power_from_the_window(batch):
    absolute, relative = change(batch, dropouts=0.9)
    assert absolute.max() < 1e-3
    assert absolute[LABELS == 0].mean() < absolute[LABELS == 1].mean() < 0
    torch.testing.assert_close(absolute, relative, atol=1e-3, rtol=0)


def test_only_background_is_laid_over(batch):
    batch[LABELS == 1, :3, :, 10] += 8  # every seizure has a strong line
    assert change(batch, overlay=0.99)[0][LABELS == 0, :, 10].mean() < 0.5


def test_a_lost_background_is_about_the_window(batch):
    assert change(batch, background_lost=0.99)[1].mean() == pytest.approx(-0.85, abs=0.1)


def test_rows_shift_by_up_to_that_many(batch):
    batch[:, :3, :, 10] += 8
    varied = vary_hardware(batch, LABELS, HardwareSettings(frequency_shift=2), SPECTRUM)
    assert set(varied[:, 0, 1].mean(-1).argmax(1).tolist()) == {8, 9, 10, 11, 12}


def test_only_background_is_slowed_and_by_up_to_a_quarter_of_the_rows(batch):
    batch[:, :3, :, 20] += 8
    varied = vary_hardware(batch, LABELS, HardwareSettings(slowing=0.99), SPECTRUM)
    rows = varied[:, 0, 1].mean(-1).argmax(1)
    assert set(rows[LABELS == 1].tolist()) == {20}
    assert set(rows[LABELS == 0].tolist()) == set(range(13, 21))


def test_filters_weaken_both_ends_of_the_spectrum_and_leave_the_relative_image(batch):
    absolute, relative = change(batch, filters=0.99)
    gains, middle = absolute.mean((1, 3)), np.searchsorted(SPECTRUM.rows_hz, 7)
    assert max(absolute.max(), relative[:, :, :24].abs().max()) < 1e-2  # higher rows hit the floor
    assert gains[:, 0].min() > -np.log(1 + 3**2) - 0.01  # 1 Hz through a high-pass at 3 Hz
    assert max(gains[:, 0].mean(), gains[:, -1].mean()) < -1 < gains[:, middle].min()


def test_two_spoilt_pairs_of_six_are_outvoted_by_the_fewest_leading():
    evidence, present = torch.tensor([[5.0, 5, -3, -3, -4, -4]])[..., None], torch.ones(1, 6) > 0
    task = Task({"image": (6, 1, 8, 8)}, 2)
    network = SharedCnn(task, [4], fewest_leading=4)
    assert network.train()._pooled(evidence, present)[0, 0] == 5
    assert network.eval()._pooled(evidence, present)[0, 0] == 1
    assert network._pooled(evidence[:, 1:3], present[:, 1:3]).tolist() == [[1, 1]]


def test_predicting_gives_the_maps_of_the_plain_layers(batch):
    network, images = SharedCnn(Task({"image": batch.shape[1:]}, 2), [4, 4]), batch[:, 0]
    for weights in network.trunk.parameters():
        torch.nn.init.normal_(weights)
    torch.testing.assert_close(network._means_over_time(images), network.trunk(images).mean(-1))
    expected = network.eval().trunk(images).mean(-1)
    torch.testing.assert_close(network._means_over_time(images), expected, atol=1e-2, rtol=1e-4)


def test_kept_channels_are_present_ones():
    inputs = torch.tensor([[0.0, 1, 0, 2, 3], [4, 0, 0, 0, 5]]).reshape(2, 5, 1, 1, 1)
    first, second = keep_channels(inputs, 3).flatten(1).tolist()
    assert (sorted(first), set(second)) == ([1, 2, 3], {4, 5})


def test_the_network_ignores_order_filling_and_gain_and_pools_as_documented(batch):
    task = Task({"image": batch.shape[1:]}, 2, has_background=True, background_class=0)
    network = SharedCnn(task, [4, 4], centre=True, top=0.3)
    network.scaler.fit(batch)

    def scores(inputs):
        rows = np.arange(len(inputs))
        examples = Examples({"image": inputs}, rows, rows * 0)
        windows, channels = network.predict_channels(examples, CPU)
        torch.testing.assert_close(network.predict(examples, CPU).probabilities, windows)
        return windows[:, 1], channels[..., 1]

    windows, channels = scores(batch)
    louder = batch[:, [2, 0, 1]] + torch.tensor([3.0, 0.0])[:, None, None]
    torch.testing.assert_close(scores(louder)[0], windows)
    assert channels[:, 3].isnan().all()
    evidence = channels[:, :3].logit()
    expected = 0.7 * evidence.amax(1) + 0.3 * evidence.mean(1)
    torch.testing.assert_close(windows.logit(), expected)
    assert scores(batch * 0)[0].max() < 1e-6


def test_an_epoch_undersamples_large_classes_and_favours_small_sites():
    labels, sites = np.repeat([1, 0], [10, 1000]), np.repeat([0, 1], [110, 900])
    examples = Examples({}, np.arange(1010), labels, sites)
    sampler, rng = EpochSampler(examples, 2), np.random.default_rng(0)
    draws = np.stack([sampler.draw(rng) for _ in range(200)])
    assert (
        np.bincount(sampler.labels).tolist() == np.bincount(labels[draws[0]]).tolist() == [20, 10]
    )
    assert len(set(draws[0])) == 30
    # The square roots of 100 and 900 are as 1 to 3.
    assert (sites[draws[labels[draws] == 0]] == 0).mean() == pytest.approx(0.25, abs=0.03)
    everything = EpochSampler(examples, None).draw(np.random.default_rng(1))
    assert np.array_equal(everything, np.random.default_rng(1).permutation(1010))
