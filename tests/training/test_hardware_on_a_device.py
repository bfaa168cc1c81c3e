from functools import partial

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from seizure_exp.core.settings import HardwareSettings
from seizure_exp.encoders import LogSpectra
from seizure_exp.training.hardware import vary_hardware
from seizure_exp.training.learner import Spectrum


class HostData(TorchDispatchMode):
    """Lists the operations that are given values from the host, for which a GPU would wait."""

    def __init__(self):
        super().__init__()
        self.operations = []

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        tensors = [leaf for leaf in tree_leaves(args) if isinstance(leaf, torch.Tensor)]
        is_from_python = operation is torch.ops.aten.lift_fresh.default
        if is_from_python or any(tensor.ndim and not tensor.is_meta for tensor in tensors):
            self.operations.append(operation)
        return operation(*args, **(kwargs or {}))


def test_after_the_first_batch_nothing_is_copied_to_or_read_from_the_device(monkeypatch):
    encoder = LogSpectra()
    spectrum = Spectrum(tuple(encoder.rows_hz(64)), 64, 640, partial(encoder, sfreq=64), True, 0)
    counts = {"kept_channels": 2, "frequency_shift": 1}
    everything = HardwareSettings(**dict.fromkeys(HardwareSettings.model_fields, 0.5) | counts)
    # Reading a value of the `meta` device raises an error.
    inputs = torch.empty(8, 3, 2, 32, 17, device="meta")
    labels = torch.empty(8, dtype=torch.long, device="meta")
    vary_hardware(inputs, labels, everything, spectrum)
    monkeypatch.delattr(torch, "tensor")  # for `meta` it copies nothing, and so would go unseen
    with HostData() as host_data:
        assert vary_hardware(inputs, labels, everything, spectrum).shape == (8, 2, 2, 32, 17)
    assert host_data.operations == []
