"""When a channel counts as flat, for the encoders, for `inspect` and for `predict`'s warnings."""

import numpy as np

FLAT_UV = 0.01
FLAT_SHARE = 0.01  # of the median channel


def are_live(sizes_uv: np.ndarray) -> np.ndarray:
    """Return which channels are not flat, from their amplitudes `[..., channel]` in microvolts.

    >>> are_live(np.array([30.0, 25.0, 0.1, 0.0, 40.0])).tolist()
    [True, True, False, False, True]
    """
    typical = np.median(sizes_uv, axis=-1, keepdims=True)
    return sizes_uv > np.maximum(FLAT_UV, FLAT_SHARE * typical)
