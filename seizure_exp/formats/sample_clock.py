"""The sampling rate that an export states, and the rate and gaps that its clock column shows."""

import math
import re
from collections.abc import Sequence

import numpy as np

from seizure_exp.errors import UserError
from seizure_exp.formats.clock import DAY_SECONDS, read_clock
from seizure_exp.formats.source import MAX_SECONDS, MAX_SFREQ

_STATED_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\b(?:fs|sfreq|srate|sampling)\b"
    r"|\btime(?=:\d+hz))"
    r"[\s\"']{0,9}(?:[(\[]?(?:in )?(?P<before>k?hz)[)\]]?)?[\s\"':=,;]{0,9}(?:eeg_)?"
    r"(?P<rate>\d{1,6}(?:[.,]\d+)?)\s?(?P<after>khz)?",
    re.IGNORECASE,
)
_UNITS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "millis": 1e-3}
_UNITS |= {"msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "ns": 1e-9}
_GAP_SECONDS = 1.5  # wireless headsets stamp their samples in bursts, some to the second
SLOWEST_STEP_SECONDS = 0.05


def stated_rate(lines: Sequence[str]) -> float | None:
    """Return the sampling rate in Hz that a line above the samples states, if any does.

    >>> stated_rate(["%Sample Rate = 250 Hz"]), stated_rate(["sampling rate:eeg_128;mot_64"])
    (250.0, 128.0)
    """
    for match in filter(None, map(_STATED_RATE.search, lines)):
        is_in_khz = "khz" in f"{match['before']}{match['after']}".lower()
        rate = float(match["rate"].replace(",", ".")) * (1000 if is_in_khz else 1)
        if 1 <= rate <= MAX_SFREQ:
            return rate
    return None


def seconds_of_stamps(cells: Sequence[str]) -> np.ndarray | None:
    """Times of day, with or without dates, as seconds that go on past midnight."""
    clocks = []
    for cell in cells:
        if (clock := read_clock(re.sub(r"(?<=\d{3})[+-]\d\d:?\d\d$", "", cell))) is None:
            return None
        clocks.append(clock.seconds + (clock.day.toordinal() * DAY_SECONDS if clock.day else 0))
    steps = np.diff(clocks, prepend=clocks[0])
    return np.cumsum(np.where(steps < -DAY_SECONDS / 2, steps % DAY_SECONDS, steps))


def in_seconds(name: str, values: np.ndarray, sfreq: float | None) -> np.ndarray | None:
    """Return a clock column of numbers in seconds; None if its unit cannot be told."""
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    steps = np.diff(values)
    step = float(np.median(steps) or np.mean(steps))
    if stated := [_UNITS[word] for word in re.findall("[a-z]+", name.lower()) if word in _UNITS]:
        return values * stated[0]
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < values[0] * unit < 4e9:  # since 1970
            return (values - values[0]) * unit
    if sfreq:  # it counts seconds, milliseconds or samples
        fits = [u for u in (1, 1e-3, 1 / sfreq) if math.isclose(step * u * sfreq, 1, rel_tol=0.3)]
        return values * (fits[0] if fits else 1)
    return values if 0 < step <= SLOWEST_STEP_SECONDS else None


def rate_of(seconds: np.ndarray) -> float | None:
    """Return the rate between the gaps; a whole number if the clock's precision allows one."""
    steps = np.diff(seconds)
    steps = steps[np.abs(steps) <= _GAP_SECONDS]
    span = float(steps.sum())
    if not span > 0 or not 1 <= len(steps) / span <= MAX_SFREQ:
        return None
    rate = len(steps) / span
    pieces = len(seconds) - len(steps)
    error = rate * max(pieces * float(np.ptp(steps)) / span, 1e-5)
    return float(round(rate)) if abs(rate - round(rate)) <= error else round(rate, 3)


def require_rate(seconds: np.ndarray, sfreq: float) -> None:
    """Refuse a rate that the clock column contradicts."""
    steps = np.diff(seconds)
    regular = steps[np.abs(steps) <= _GAP_SECONDS]
    step = float(np.mean(regular if len(regular) else steps))
    coarseness = float(np.ptp(regular)) / len(regular) if len(regular) else 0.0
    if not math.isclose(step, 1 / sfreq, rel_tol=0.02, abs_tol=coarseness):
        raise UserError(
            f"its time column advances by {step:.6g} a line, which does not fit {sfreq:g} Hz. "
            "Correct dataset.sfreq (predict: --sfreq), or remove the column"
        )


def restarts_of(seconds: np.ndarray, sfreq: float) -> list[tuple[int, float]]:
    """Return the first sample of each gap-free piece, and its seconds since the first."""
    restarts, lost = [(0, 0.0)], 0.0
    missing = np.diff(seconds) - 1 / sfreq
    for index in np.flatnonzero(np.abs(missing) > _GAP_SECONDS):
        lost += max(float(missing[index]), 0.0)
        restarts.append((int(index) + 1, (int(index) + 1) / sfreq + lost))
    if lost > MAX_SECONDS:
        raise UserError(f"its time column jumps by {lost:g} s. Correct or remove the column")
    return restarts
