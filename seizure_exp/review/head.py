"""Where scalp electrodes lie on a drawing of the head."""

import math
import re
from collections.abc import Iterable

# Each row of the 10-10 system: its height on the midline, and the angle from the nose at which
# it meets the ring through FPZ, T7 and OZ. That ring has radius 1.
_ROWS = {
    "AF": (0.75, 36),
    "F": (0.5, 54),
    "FC": (0.25, 72),
    "FT": (0.25, 72),
    "C": (0.0, 90),
    "T": (0.0, 90),
    "CP": (-0.25, 108),
    "TP": (-0.25, 108),
    "P": (-0.5, 126),
    "PO": (-0.75, 144),
}
_POLES = {"FP": (1.0, 18), "O": (-1.0, 162)}  # rows whose first electrodes are on the ring
_EARS = {"A1": (-1.3, 0.0), "A2": (1.3, 0.0), "M1": (-1.2, -0.45), "M2": (1.2, -0.45)}


def position(electrode: str) -> tuple[float, float] | None:
    """Return how far right and forward of the vertex an electrode is; None off the scalp.

    >>> [position(name) for name in ("CZ", "C3", "T8", "FP1", "LA1")]
    [(0.0, 0.0), (-0.5, 0.0), (1.0, 0.0), (-0.31, 0.95), None]
    """
    match = re.fullmatch(r"([A-Z]+?)(Z|[1-9]|10)", electrode)
    if not match or match[1] not in _ROWS | _POLES:
        return _EARS.get(electrode)
    row, number = match[1], 0 if match[2] == "Z" else int(match[2])
    height, degrees = (_ROWS | _POLES)[row]
    outwards = (number + 1) // 2 / (1 if row in _POLES else 4)
    if outwards > 1.25 or (row == "T" and outwards < 1):  # T1 and T2 are not of this system
        return None
    side = -1 if number % 2 else 1
    x = side * outwards * math.sin(math.radians(degrees))
    y = height + outwards * (math.cos(math.radians(degrees)) - height)
    return round(x, 2) + 0.0, round(y, 2) + 0.0  # adding zero turns -0.0 into 0.0


def positions_of(channels: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Place the electrodes of these channels. Unless most are on the scalp, place none."""
    found = {name: position(name) for channel in channels for name in channel.split("-")}
    placed = {name: place for name, place in found.items() if place}
    return placed if 2 * len(placed) > len(found) else {}
