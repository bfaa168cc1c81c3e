"""What MNE leaves unread in a Persyst layout: the times at which recording resumed."""

import math
from itertools import pairwise
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats.clock import DAY_SECONDS
from seizure_exp.labels.events import Mark

_DRIFT_SECONDS = 0.1  # the clock is also noted now and then while recording goes on
_DRIFT_SHARE = 1e-4


def restarts_in(layout: Path, total: int, sfreq: float) -> list[tuple[int, float]]:
    """The first sample of each gap-free piece, and its seconds since the recording's start."""
    stamps = sorted(_numbers(layout, line.split("=")) for line in _section(layout, "sampletimes"))
    # A clip keeps the stamps of the whole recording.
    stamps = [(sample, clock) for sample, clock in stamps if 0 <= sample < total]
    restarts, lost = [(0, 0.0)], 0.0
    for (before, then), (sample, now) in pairwise(stamps):
        stored = (sample - before) / sfreq
        gap = now - then - stored
        if gap < -DAY_SECONDS / 2:  # the clock passed midnight
            gap += DAY_SECONDS
        if abs(gap) > _DRIFT_SECONDS + _DRIFT_SHARE * stored and sample > before:
            lost += max(gap, 0.0)
            restarts.append((int(sample), int(sample) / sfreq + lost))
    return restarts


def comments_in(layout: Path) -> list[Mark]:
    """Timed by the stored samples, as if there were no gaps."""
    rows = [line.split(",", 4) for line in _section(layout, "comments")]
    return [Mark(*_numbers(layout, row[:2]), row[-1]) for row in rows]


def _section(layout: Path, name: str) -> list[str]:
    lines, is_inside = [], False
    for line in map(str.strip, layout.read_text("utf-8", "replace").splitlines()):
        if line.startswith("[") and line.endswith("]"):
            is_inside = line[1:-1].lower() == name
        elif line and is_inside:
            lines.append(line)
    return lines


def _numbers(layout: Path, cells: list[str]) -> tuple[float, float]:
    try:
        first, second = map(float, cells)
    except ValueError:
        first = second = math.nan
    if not math.isfinite(first + second):
        raise UserError(f"{layout.name} has {' '.join(cells)!r} for two numbers. Correct it")
    return first, second
