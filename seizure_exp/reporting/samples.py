"""Choose the window and the channel that stand for a class in the run report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch

from seizure_exp.datasets.recording import Signal
from seizure_exp.dsp.flatness import are_live
from seizure_exp.inputs.frontend import Frontend
from seizure_exp.reporting.figures import Sample

_CANDIDATES = 7


def typical_sample(
    name: str, rows: pd.DataFrame, signals: Sequence[Signal], frontend: Frontend
) -> Sample:
    """Return a typical window of one class, on a typical channel, with its encoding.

    Of a few windows from all over the data, this is the one of median amplitude.

    Parameters
    ----------
    name : str
        The class.
    rows : pandas.DataFrame
        Its rows of the table of windows.
    signals : sequence of Signal
        The recordings that the table's `recording` column counts.
    frontend : Frontend
        The run's filters and encoder.
    """
    candidates = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, _CANDIDATES).astype(int))]
    windows = list(frontend.cut_all(signals, candidates))
    channels = [typical_channel(window) for window in windows]
    sizes = [window[channel].std() for window, channel in zip(windows, channels, strict=True)]
    chosen = np.argsort(sizes)[(len(sizes) - 1) // 2]
    window, channel = torch.from_numpy(windows[chosen]), channels[chosen]
    channel_names = signals[candidates["recording"].iat[chosen]].montage.channels
    encoder = next(iter(frontend.encoding.views.values()))
    model_input = window[None] if encoder.mixes_channels else window[None, [channel]]
    return Sample(
        f"{name}, {channel_names[channel]}",
        window[channel].numpy(),
        frontend.components(encoder, window[channel]).numpy(),
        frontend.apply(encoder, model_input)[0, 0].numpy(),
    )


def typical_channel(window: np.ndarray) -> int:
    """Return the channel of `[channel, time]` at the upper quartile of the live ones' amplitudes.

    The largest channels are often blinks or a loose electrode, and the median misses a seizure on
    one side of the head.

    >>> typical_channel(np.outer([20, 900, 0, 30, 25, 10], [1, -1]))
    3
    """
    sizes = window.std(axis=1)
    live = np.flatnonzero(are_live(sizes))
    ascending = live[np.argsort(sizes[live])]
    return int(ascending[3 * (len(live) - 1) // 4]) if len(live) else 0
