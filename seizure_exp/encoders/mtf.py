"""The Markov transition field (Wang and Oates 2015), without its N x N matrix.

With W the transition matrix and H each block's bin frequencies, the block means are H W H^T.
"""

from typing import Annotated, Literal

import numpy as np
import torch
from numba import njit
from pydantic import Field
from torch import Tensor

from seizure_exp.dsp.blocks import block_edges, constant
from seizure_exp.encoders.encoder import Encoder, ImageSize

Bins = Annotated[int, Field(ge=2, le=255)]


class MarkovTransitionField(Encoder):
    """Pixel (i, j) is the mean probability of a step from block i's bins to block j's.

    `bins="fd"` chooses their number per window by Freedman and Diaconis's rule, up to `max_bins`.
    `strategy="auto"` makes those bins equally wide, and a fixed number equally full, as pyts does.

    >>> MarkovTransitionField(image_size=2, bins=2)(np.array([[[0, 0, 1, 1]]]), 1)[0, 0, 0]
    tensor([[0.5000, 0.5000],
            [0.0000, 1.0000]])
    """

    image_size: ImageSize = 128
    bins: Bins | Literal["fd"] = "fd"
    max_bins: Bins = 64
    strategy: Literal["auto", "uniform", "quantile"] = "auto"

    def encode(self, signals: Tensor, sfreq: float) -> Tensor:
        count = self.count_with_numba if signals.device.type == "cpu" else self.count_with_torch
        blocks, transitions = count(signals)
        # Just under 1, so that rounding in the large product cannot lift a pixel above it.
        return ((blocks @ transitions).clamp_max_(1 - 1e-6) @ blocks.mT)[:, None]

    def count_with_numba(self, signals: Tensor) -> tuple[Tensor, Tensor]:
        """H as `[signal, block, bin]` and W as `[signal, bin, bin]`."""
        samples = signals.numpy()
        edges = block_edges(samples.shape[1], self.image_size)
        options = (self._most_bins, self.bins == "fd", self._by_quantile)
        blocks, transitions = _count(samples, np.sort(samples), *edges, *options)
        return torch.from_numpy(blocks), torch.from_numpy(transitions)

    def count_with_torch(self, signals: Tensor) -> tuple[Tensor, Tensor]:
        """The same from tensor operations alone, for any device."""
        length, most = signals.shape[-1], self._most_bins
        ordered = signals.sort().values
        low, span = ordered[:, :1], ordered[:, -1:] - ordered[:, :1]

        def quantile(share: Tensor) -> Tensor:
            position = share.clamp(0, 1).expand(len(signals), -1) * (length - 1)
            below, above = (
                ordered.gather(1, p.long()) for p in (position.floor(), position.ceil())
            )
            return below + (above - below) * position.frac()

        count = torch.full_like(span, most)
        if self.bins == "fd":
            spread = quantile(constant(np.array([[0.25, 0.75]]), signals)).diff()
            count = (span / (2 * spread) * length ** (1 / 3)).ceil().nan_to_num(most).clamp(2, most)
        shares = torch.arange(1, most, device=signals.device) / count
        edges = quantile(shares) if self._by_quantile else low + span * shares
        bins = torch.searchsorted(edges.masked_fill(shares >= 1, torch.inf), signals)
        steps = bins[:, :-1] * most + bins[:, 1:]
        counts = signals.new_zeros(len(signals), most**2).scatter_add_(
            1, steps, torch.ones_like(signals)
        )
        counts = counts.unflatten(1, (most, most))
        transitions = counts / counts.sum(-1, keepdim=True).clamp_min(1)
        starts, stops = (constant(e, signals) for e in block_edges(length, self.image_size))
        seen = signals.new_zeros(len(signals), length + 1, most)
        seen = seen.scatter_(2, torch.nn.functional.pad(bins, (1, 0))[..., None], 1.0).cumsum(1)
        blocks = (seen.index_select(1, stops) - seen.index_select(1, starts)) / (stops - starts)[
            :, None
        ]
        return blocks, transitions

    @property
    def _most_bins(self) -> int:
        return self.max_bins if self.bins == "fd" else self.bins

    @property
    def _by_quantile(self) -> bool:
        return self.strategy == "quantile" or (self.strategy == "auto" and self.bins != "fd")


@njit(cache=True, nogil=True)
def _quantile(ordered: np.ndarray, share: float) -> float:
    position = share * (len(ordered) - 1)
    below = int(position)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (np.float64(ordered[above]) - ordered[below]) * (position - below)


@njit(cache=True, nogil=True)
def _edges(ordered: np.ndarray, most: int, adaptive: bool, by_quantile: bool) -> np.ndarray:
    """The bins' inner edges; a sample on an edge belongs to the bin below."""
    count, span = most, np.float64(ordered[-1]) - ordered[0]
    spread = _quantile(ordered, 0.75) - _quantile(ordered, 0.25)
    if adaptive and spread > 0:  # no spread asks for endlessly many bins, so it gets the cap
        count = int(max(2, min(most, np.ceil(span / (2 * spread) * len(ordered) ** (1 / 3)))))
    edges = np.empty(count - 1, np.float32)
    for i in range(1, count):
        edge = _quantile(ordered, i / count) if by_quantile else ordered[0] + span * i / count
        edges[i - 1] = edge
        if edges[i - 1] > edge:  # rounding up would move the sample just above into the bin below
            edges[i - 1] = np.nextafter(edges[i - 1], np.float32(-np.inf))
    return edges


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _count(
    signals: np.ndarray,
    ordered: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    most: int,
    adaptive: bool,
    by_quantile: bool,
) -> tuple[np.ndarray, np.ndarray]:
    length = signals.shape[1]
    all_blocks = np.zeros((len(signals), len(starts), most), np.float32)
    all_transitions = np.zeros((len(signals), most, most), np.float32)
    bins, counts = np.empty(length, np.uint32), np.empty((most, most), np.uint32)
    for row in range(len(signals)):
        signal, blocks, transitions = signals[row], all_blocks[row], all_transitions[row]
        edges = _edges(ordered[row], most, adaptive, by_quantile)
        bins[:] = 0
        for edge in edges:
            for t in range(length):
                bins[t] += np.uint32(signal[t] > edge)
        counts[:] = 0
        for t in range(length - 1):
            counts[bins[t], bins[t + 1]] += 1
        for origin in range(len(edges) + 1):
            share = np.float32(1 / max(counts[origin].sum(), 1))
            for target in range(most):
                transitions[origin, target] = counts[origin, target] * share
        for block in range(len(starts)):
            share = np.float32(1 / (stops[block] - starts[block]))
            for t in range(np.uint64(starts[block]), np.uint64(stops[block])):
                blocks[block, bins[t]] += share
    return all_blocks, all_transitions
