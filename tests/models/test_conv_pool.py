import numpy as np
import pytest
import torch
from torch import nn

from seizure_exp.models.blocks import ConvTrunk
from seizure_exp.models.conv_pool import conv_pool


@pytest.mark.parametrize("seed", range(12))
def test_values_and_gradients_are_torchs(seed):
    torch.manual_seed(seed)
    count, planes, stride, height, width = np.random.default_rng(seed).integers(
        1, [5, 9, 4, 40, 40]
    )
    convolution = nn.Conv2d(1, planes, 3, int(stride), padding=1, bias=bool(seed % 2))
    images = torch.randn(count, 2, height, width)[:, 1:]
    ours = conv_pool(images, convolution)
    theirs = nn.functional.max_pool2d(convolution(images), 2, ceil_mode=True)
    torch.testing.assert_close(ours, theirs)
    slopes, weights = torch.randn_like(theirs), list(convolution.parameters())
    found, expected = (torch.autograd.grad(maps, weights, slopes) for maps in (ours, theirs))
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-4)


def test_a_diverged_weight_shows():
    convolution = nn.Conv2d(1, 2, 3, padding=1)
    convolution.weight.data[1, 0, 0, 0] = torch.nan
    maps = conv_pool(torch.randn(2, 1, 8, 8), convolution)
    assert maps[:, 0].isfinite().all()
    assert maps[:, 1].isnan().all()


def test_a_trunk_gives_the_same_maps_when_the_input_needs_a_gradient():
    trunk, images = ConvTrunk((1, 19, 19), [4, 8]).eval(), torch.randn(3, 1, 19, 19)
    fused, plain = trunk(images), trunk(images.requires_grad_())
    torch.testing.assert_close(fused, plain)
    assert torch.autograd.grad(plain.sum(), images)[0].abs().sum() > 0
