"""The paths that encoders take on a GPU, run on the CPU or on tensors without memory."""

import weakref

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from seizure_exp import encoders
from seizure_exp.core.settings import WindowSettings
from seizure_exp.dsp.filters import Band
from seizure_exp.encoders.encoder import _map_on_device
from seizure_exp.inputs.frontend import Frontend

MTF_OPTIONS = [
    {},
    {"strategy": "quantile"},
    {"bins": 40},
    {"bins": 10, "strategy": "uniform"},
    {"bins": 49, "strategy": "uniform"},
]


class PeakMemory(TorchDispatchMode):
    """The most bytes that operations' results held at once."""

    def __init__(self):
        super().__init__()
        self.live, self.peak = weakref.WeakKeyDictionary(), 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **(options or {}))
        for tensor in tree_leaves(result):
            if isinstance(tensor, torch.Tensor):
                self.live[tensor.untyped_storage()] = tensor.untyped_storage().nbytes()
        self.peak = max(self.peak, sum(self.live.values()))
        return result


@pytest.mark.parametrize(
    ("encoder", "seconds"),
    [
        (encoders.HvdScalogram(image_size=224), 1),
        (encoders.HvdScalogram(image_size=64), 10),
        (encoders.MarkovTransitionField(image_size=224, bins=255), 1),
        (encoders.GramianAngularField(image_size=512), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_working_memory_does_not_grow_with_the_batch(encoder, seconds):
    windows = torch.empty(2**20 // (256 * seconds), 1, 256 * seconds, device="meta")
    with PeakMemory() as memory:
        encoded = encoder(windows, 256)
    assert 0 < memory.peak - encoded.nbytes < 0.6e9


def test_pieces_are_joined_in_order():
    rows = torch.arange(11.0)[:, None]
    assert torch.equal(_map_on_device(lambda piece: piece * 2, rows, 4), rows * 2)


def test_batches_are_limited_by_what_they_encode_to(monkeypatch):
    frontend = Frontend(
        Band(low=None, high=None),
        None,
        WindowSettings(seconds=1),
        encoders.GramianAngularField(image_size=512),
        256,
    )
    encode = Frontend.encode
    monkeypatch.setattr(  # counts a batch's windows, and encodes only a probe
        Frontend, "encode", lambda self, x, on: encode(self, x, on) if len(x) == 1 else len(x)
    )
    sizes = list(frontend.stream([np.zeros((2, 256))] * 1000, torch.device("cpu")))
    assert (sum(sizes), max(sizes) * 2 * 512**2 * 4) == (1000, 2**27)


def assert_both_paths_agree(signals, options):
    encoder = encoders.MarkovTransitionField(image_size=32, **options)
    signals = torch.tensor(signals, dtype=torch.float32)
    torch.testing.assert_close(encoder.field_with_torch(signals), encoder.field_with_numba(signals))


@pytest.mark.parametrize("options", MTF_OPTIONS, ids=str)
@pytest.mark.parametrize("length", [20, 361, 868])
def test_mtf_bins_whole_numbers_alike_on_both_paths(options, length):
    steps = np.random.default_rng(length).integers(-9, 10, (200, length))
    assert_both_paths_agree(steps.cumsum(axis=1), options)


def test_mtf_bins_unfiltered_bonn_alike_on_both_paths(real_data):
    files = sorted((real_data / "bonn").rglob("[ZONFS][0-9]*.[tT][xX][tT]"))[::5]
    signals = np.stack([np.loadtxt(file, max_rows=868) for file in files])
    for options in MTF_OPTIONS:
        assert_both_paths_agree(signals, options)
