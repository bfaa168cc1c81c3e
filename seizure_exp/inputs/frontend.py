"""From a recording to a model's input. Training and `predict` both go through here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from seizure_exp.core.settings import WindowSettings
from seizure_exp.datasets.recording import Signal
from seizure_exp.dsp.filters import Band, Rhythms, design, settling_samples, zero_phase
from seizure_exp.encoders.axes import Axes
from seizure_exp.encoders.encoder import Encoder, Encoding, Kind
from seizure_exp.encoders.rhythms import encode_rhythms, split_rhythms
from seizure_exp.errors import UserError

Encoded = dict[Kind, np.ndarray]  # each `[window, channel, component, height, width]`
Shapes = dict[Kind, tuple[int, ...]]

# Filtering runs on fixed blocks with margins, so a window has the same samples whichever others
# are asked for, and only the blocks that hold one are read.
_BLOCK_SECONDS = 60
_SAMPLES_PER_BATCH = 2**20


@dataclass(frozen=True)
class Frontend:
    band: Band
    notch_hz: float | None
    window: WindowSettings
    encoding: Encoding
    sfreq: float

    def shapes(self, n_channels: int) -> Shapes:
        """Of one window's encodings. It raises what encoding real windows would."""
        probe = np.random.default_rng(0).normal(
            size=(1, n_channels, self.window.samples(self.sfreq)[0])
        )
        encoded = self.encode(probe, torch.device("cpu"))
        return {kind: values.shape[1:] for kind, values in encoded.items()}

    def filtered(self, signal: Signal, stretch: int, start: int, stop: int) -> np.ndarray:
        """`[channel, sample]` in microvolts."""
        sections = design(self.band, self.sfreq, self.notch_hz)
        margin = settling_samples(sections)
        first, last = max(0, start - margin), min(signal.lengths[stretch], stop + margin)
        return zero_phase(signal.read(stretch, first, last), sections)[
            :, start - first : stop - first
        ]

    def cut(self, signal: Signal, table: pd.DataFrame) -> Iterator[np.ndarray]:
        """Each of the table's windows as `[channel, time]`; rows must be in time order."""
        length, block = self.window.samples(self.sfreq)[0], round(_BLOCK_SECONDS * self.sfreq)
        loaded, data = None, np.empty(0)
        for stretch, start in zip(table["stretch"], table["start"], strict=True):
            origin = start - start % block
            if loaded != (stretch, origin):
                loaded = (stretch, origin)
                data = self.filtered(signal, stretch, origin, origin + block + length)
            yield data[:, start - origin : start - origin + length].astype(np.float32)

    def cut_all(self, signals: Sequence[Signal], table: pd.DataFrame) -> Iterator[np.ndarray]:
        for recording, rows in table.groupby("recording", sort=False):
            yield from self.cut(signals[recording], rows)

    def stream(self, windows: Iterable[np.ndarray], device: torch.device) -> Iterator[Encoded]:
        """Encodings in batches of bounded size."""
        batch: list[np.ndarray] = []
        for window in windows:
            batch.append(window)
            if len(batch) * window.size >= _SAMPLES_PER_BATCH:
                yield self.encode(np.stack(batch), device)
                batch = []
        if batch:
            yield self.encode(np.stack(batch), device)

    def encode(self, windows: np.ndarray, device: torch.device) -> Encoded:
        # Apple's MPS lacks some of the complex-number operations.
        tensor = torch.from_numpy(windows).to(device if device.type == "cuda" else "cpu")
        encoded = {}
        for kind, encoder in self.encoding.views.items():
            encoded[kind] = self.apply(encoder, tensor).cpu().numpy()
            if not np.isfinite(encoded[kind].sum()):
                raise UserError(
                    f"{type(encoder).__name__} returned NaN or infinite values, which no model can "
                    "learn from. It must stay finite on flat and extreme signals."
                )
        return encoded

    def apply(self, encoder: Encoder, windows: torch.Tensor) -> torch.Tensor:
        """One encoder on `[window, channel, time]`; with several rhythms, on each of them."""
        if isinstance(self.band, Rhythms):
            return encode_rhythms(encoder, windows, self.band, self.sfreq)
        return encoder(windows, self.sfreq)

    def components(self, encoder: Encoder, signal: torch.Tensor) -> torch.Tensor:
        """`[time]` -> the `[component, time]` that the images are made of, for figures."""
        if isinstance(self.band, Rhythms):
            return torch.stack(split_rhythms(signal, self.band, self.sfreq))
        return encoder.components(signal, self.sfreq)

    @property
    def axes(self) -> Axes:
        """What the rows and columns of its images mean."""
        return getattr(self.encoding.views.get("image"), "axes", "frequency_time")
