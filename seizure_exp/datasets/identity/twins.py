"""Find recordings that are copies, or simultaneous channels, of one another."""

from collections.abc import Sequence

import numpy as np

from seizure_exp.datasets.recording import Signal

THRESHOLD = 0.8
SECONDS = 30
MAX_CHANNELS = 4


def twin_pairs(signals: Sequence[Signal]) -> list[tuple[int, int]]:
    """Index pairs whose openings have a zero-lag |r| above 0.8, over the time that both have."""
    openings = [_standardised(signal) for signal in signals]
    lengths = np.array([opening.shape[1] for opening in openings])
    pairs: list[tuple[int, int]] = []
    for length in np.unique(lengths):
        able = np.flatnonzero(lengths >= length)
        rows = np.stack([_unit_vector(openings[index][:, :length]) for index in able])
        for position in np.array_split(
            np.flatnonzero(lengths[able] == length), len(able) // 512 + 1
        ):
            for row, column in np.argwhere(np.abs(rows[position] @ rows.T) > THRESHOLD):
                a, b = int(able[position[row]]), int(able[column])
                if a < b or lengths[b] > length:
                    pairs.append((min(a, b), max(a, b)))
    return sorted(pairs)


def _standardised(signal: Signal) -> np.ndarray:
    data = signal.opening(SECONDS)
    data = data[:: -(-len(data) // MAX_CHANNELS)]
    data = data - data.mean(axis=1, keepdims=True)
    return (data / np.maximum(data.std(axis=1, keepdims=True), 1e-9)).astype(np.float32)


def _unit_vector(data: np.ndarray) -> np.ndarray:
    flat = (data - data.mean(axis=1, keepdims=True)).ravel()
    return flat / max(float(np.linalg.norm(flat)), 1e-3)
