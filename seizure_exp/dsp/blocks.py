"""Reduce an axis of any length to a number of pixels."""

import functools

import numpy as np
import torch
from torch import Tensor


@functools.cache
def block_edges(length: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Start and stop of `size` runs of whole samples that use all of them, repeating if too few.

    >>> block_edges(10, 4)
    (array([0, 2, 5, 7]), array([ 2,  5,  7, 10]))
    """
    edges = np.arange(size + 1) * length // size
    return edges[:-1].copy(), np.maximum(edges[1:], edges[:-1] + 1)


def block_means(values: Tensor, size: int) -> Tensor:
    """The mean of each of `block_edges` along the last axis."""
    length = values.shape[-1]
    if length % size == 0:
        return values.unflatten(-1, (size, length // size)).mean(-1)
    starts, stops = block_edges(length, size)
    counts = stops - starts
    offsets = np.arange(counts.max())
    index = np.minimum(starts[:, None] + offsets, length - 1)
    weights = (offsets < counts[:, None]) / counts[:, None]
    return (values[..., constant(index, values)] * constant(weights, values)).sum(-1)


@functools.cache
def area_weights(length: int, size: int) -> np.ndarray:
    """Return `[size, length]`: the share of each pixel that each sample covers."""
    edges = np.linspace(0, length, size + 1)[:, None]
    samples = np.arange(length)
    overlap = np.minimum(edges[1:], samples + 1) - np.maximum(edges[:-1], samples)
    return (overlap.clip(0) * size / length).astype(np.float32)


def constant(array: np.ndarray, like: Tensor) -> Tensor:
    """Return `array` on the device of `like`, in single precision."""
    single = {"f": np.float32, "c": np.complex64}.get(array.dtype.kind, array.dtype)
    return torch.from_numpy(array.astype(single, copy=False)).to(like.device)
