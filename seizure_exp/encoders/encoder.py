"""What all encoders share: checking the input, and working through it in cache-sized pieces."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from seizure_exp.core.components import Component
from seizure_exp.dsp.threads import map_rows
from seizure_exp.errors import UserError

Kind = Literal["image", "signal", "features"]
ImageSize = Annotated[int, Field(ge=2, le=2048)]
_GPU_SAMPLES_AT_ONCE = 2**19
# Short windows make images a thousand times their size, so what comes out is limited too.
_GPU_VALUES_AT_ONCE = 2**24
_CPU_VALUES_AT_ONCE = 2**22  # on each core
_values_per_row: dict[tuple[object, ...], int] = {}


class Encoding(Component):
    """What `encoder=` names: one encoder, or several of different kinds."""

    @property
    @abstractmethod
    def views(self) -> "dict[Kind, Encoder]": ...


class Encoder(Encoding):
    """Subclasses declare their settings as attributes and implement `encode`."""

    kind: ClassVar[Kind] = "image"
    version: ClassVar[int] = 1  # part of the cache key, beside the source code itself
    mixes_channels: ClassVar[bool] = False
    runs_on_device: ClassVar[bool] = True  # False: the windows make a round trip to the CPU
    samples_at_once: ClassVar[int] = 2**17  # on each core of a CPU

    @abstractmethod
    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        """`[signal, time]` -> `[signal, component, height, width]`, each signal on its own.

        With `mixes_channels` it gets whole windows and returns all five axes.
        """

    def components(self, signal: Tensor, sfreq: float) -> Tensor:
        """`[time]` -> the `[component, time]` that the images are made of, for figures."""
        return signal[None]

    def frames(self, sfreq: float) -> tuple[int, int] | None:
        """Length and hop in samples, if each column depends on one such frame and nothing else."""
        return None

    def rows_hz(self, sfreq: float) -> np.ndarray | None:
        """Each row's frequency, if the image is one spectrum on the scale log(1 + amplitude)."""
        return None

    @property
    def views(self) -> "dict[Kind, Encoder]":
        return {self.kind: self}

    @torch.no_grad()
    def __call__(self, windows: Tensor | np.ndarray, sfreq: float) -> Tensor:
        """Microvolts `[batch, channel, time]` -> `[batch, channel, component, height, width]`."""
        windows = _checked(windows, sfreq)
        if not len(windows):
            return self(windows.new_zeros((1, *windows.shape[1:])), sfreq)[:0]
        rows = windows if self.mixes_channels else windows.flatten(0, 1)
        if windows.device.type == "cpu" or not self.runs_on_device:
            chunk = self._rows_at_once(rows, sfreq, self.samples_at_once, _CPU_VALUES_AT_ONCE)
            encoded = map_rows(lambda piece: self.encode(piece, sfreq), rows.cpu(), chunk)
        else:
            chunk = self._rows_at_once(rows, sfreq, _GPU_SAMPLES_AT_ONCE, _GPU_VALUES_AT_ONCE)
            encoded = _map_on_device(lambda piece: self.encode(piece, sfreq), rows, chunk)
        if encoded.ndim != 4 + self.mixes_channels:
            raise UserError(
                f"{type(self).__name__}.encode must return [signal, component, height, width], "
                f"but returned shape {tuple(encoded.shape)}."
            )
        encoded = encoded if self.mixes_channels else encoded.unflatten(0, windows.shape[:2])
        return encoded.to(windows.device, torch.float32)

    def _rows_at_once(self, rows: Tensor, sfreq: float, samples: int, values: int) -> int:
        """As many rows as hold at most `samples` and encode to at most `values`; at least one."""
        if len(rows) == 1:
            return 1
        key = (type(self), repr(self), rows.shape[1:], sfreq)
        if key not in _values_per_row:
            first = rows[:1] if self.runs_on_device else rows[:1].cpu()
            _values_per_row[key] = max(1, self.encode(first.clone(), sfreq).numel())
        return max(1, min(samples // rows[0].numel(), values // _values_per_row[key]))


def _map_on_device(work: Callable[[Tensor], Tensor], rows: Tensor, chunk: int) -> Tensor:
    """`work(rows)` in pieces, written into one result: joining them would hold it twice."""
    first = work(rows[:chunk])
    if len(rows) <= chunk:
        return first
    joined = first.new_empty((len(rows), *first.shape[1:]))
    joined[:chunk] = first
    for start in range(chunk, len(rows), chunk):
        joined[start : start + chunk] = work(rows[start : start + chunk])
    return joined


def _checked(windows: Tensor | np.ndarray, sfreq: float) -> Tensor:
    if not isinstance(windows, Tensor):
        windows = torch.from_numpy(np.require(windows, np.float32, ["C", "W"]))
    if windows.ndim != 3 or windows.shape[1] < 1 or windows.shape[2] < 2:
        raise UserError(
            "Expected windows with the three axes [batch, channel, time] and at least two samples, "
            f"but received {windows.ndim} axes of shape {tuple(windows.shape)}."
        )
    if not 0 < sfreq < np.inf:
        raise UserError(f"sfreq must be a positive rate in Hz, but is {sfreq}.")
    windows = windows.detach().to(torch.float32).contiguous()
    # On a GPU this check would wait for the device; recordings are checked when they are read.
    if windows.device.type == "cpu" and not np.isfinite(np.einsum("ijk->", windows.numpy())):
        raise UserError("The windows hold NaN or infinite values. Remove or fill them first.")
    return windows
