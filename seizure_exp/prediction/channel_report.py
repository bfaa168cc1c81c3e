"""Which channels a prediction used, and which of them lead each event."""

import numpy as np
import pandas as pd

from seizure_exp.channels.own import ENOUGH_PAIRS
from seizure_exp.datasets.recording import Signal

_MOST_LEADING = 4


def leading_channels(scores: pd.DataFrame) -> str:
    """The top quarter of the channels, four at most, by their mean log odds over these windows.

    >>> leading_channels(pd.DataFrame({"F7-T7": [0.6, 0.7], "T7-P7": [0.9, 0.8], "CZ-PZ": np.nan}))
    'T7-P7'
    """
    bounded = scores.astype(float).clip(1e-6, 1 - 1e-6)
    evidence = np.log(bounded / (1 - bounded)).mean().dropna()
    count = min(_MOST_LEADING, max(1, round(len(evidence) / 4)))
    return ",".join(evidence.nlargest(count).index)


def channels_note(signal: Signal, scores: pd.DataFrame | None) -> str:
    """What a model that takes any channels made of this recording."""
    names = signal.montage.channels
    note = f"Used {len(names)} channel(s): {' '.join(names)}."
    if scores is not None and (flat := list(scores.columns[scores.isna().all()])):
        note += f" Flat throughout, so left out: {' '.join(flat)}."
    if len(names) < ENOUGH_PAIRS:
        note += " With so few, a seizure elsewhere on the head can be missed."
    return note
