"""`pooled_cnn`, and the augmentation that keeps each kind of image valid."""

import pytest
import torch

from seizure_exp import cli
from seizure_exp.core.settings import AugmentSettings
from seizure_exp.models.pooled_cnn import PooledCnn, RowScaler
from seizure_exp.training.augment import perturb
from seizure_exp.training.learner import Task
from tests.running import on

AXES = ["frequency_time", "time_time", "channel_channel"]
EVERYTHING = AugmentSettings(
    time_shift=0.4,
    time_mask=0.4,
    time_crop=0.25,
    frequency_mask=0.5,
    channel_dropout=0.3,
    follow_axes=True,
)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize("axes", AXES)
def test_a_window_is_the_mean_of_its_present_channels(axes):
    network = PooledCnn(Task({"image": (3, 2, 12, 12)}, 4, axes=axes), [4, 4], [8, 8]).eval()
    inputs = torch.randn(5, 3, 2, 12, 12)
    alone = torch.stack([network(channel) for channel in inputs.split(1, 1)])
    with_absent = torch.cat([torch.zeros(5, 1, 2, 12, 12), inputs.flip(1)], 1)
    torch.testing.assert_close(network(with_absent), alone.mean(0))
    assert network.train()(perturb(inputs, EVERYTHING, True, axes)).shape == (5, 4)


def test_each_row_is_standardised():
    inputs = torch.randn(50, 2, 1, 4, 6) * torch.arange(1, 5)[:, None] + torch.arange(4)[:, None]
    scaler = RowScaler((2, 1, 4, 6))
    scaler.fit(inputs)
    spread, mean = torch.std_mean(scaler(inputs), (0, 1, 2, 4), correction=0)
    torch.testing.assert_close((spread, mean), (torch.ones(4), torch.zeros(4)))


@pytest.mark.parametrize(("axes", "size"), [("time_time", 12), ("channel_channel", 16)])
def test_an_image_of_pairs_stays_symmetric(axes, size):
    halves = torch.rand(20, 1, 2, 16, 16)
    changed = perturb(halves + halves.mT, EVERYTHING, True, axes)
    assert changed.shape[-2:] == (size, size)
    assert torch.equal(changed, changed.mT)
    assert 0.05 < (changed == 0).float().mean() < 0.7


def test_a_crop_is_any_unbroken_stretch():
    times = torch.arange(8).expand(2, 1, 1, 3, 8)
    crops = [perturb(times, AugmentSettings(time_crop=0.25), True) for _ in range(40)]
    stretches = {tuple(crop[1, 0, 0, 2].tolist()) for crop in crops}
    assert stretches == {tuple(range(start, start + 6)) for start in range(3)}


def test_a_frequency_mask_blanks_whole_rows():
    masked = perturb(torch.ones(200, 1, 1, 20, 5), AugmentSettings(frequency_mask=0.25), True)
    assert torch.equal(masked.amin(-1), masked.amax(-1))
    assert set((masked[:, 0, 0, :, 0] == 0).sum(1).tolist()) == set(range(6))


def test_a_model_of_fixed_width_is_refused_crops(clinic, capsys):
    assert cli.run([*on(clinic), "trainer.augment.time_crop=0.5", "tracking.enabled=false"]) != 0
    assert "pooled_cnn" in capsys.readouterr().err
