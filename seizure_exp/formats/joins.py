"""Where stored samples do not follow one another in time: joins, padding and gaps."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from seizure_exp.labels.events import Mark

_PADDING = "bad_acq_skip"
_JOINS = ("boundary", "bad boundary", "edge boundary", "new segment", "new segment/", _PADDING)


@dataclass(frozen=True)
class Piece:
    """Samples recorded without a break, in seconds."""

    stored_at: float  # how much is stored before it
    onset: float  # when it was recorded
    end: float


def is_join(text: str) -> bool:
    """Return whether this is the annotation with which MNE, EEGLAB or BrainVision marks a break."""
    return text.strip().lower() in _JOINS


def cut_at_joins(pieces: Sequence[Piece], marks: Iterable[Mark], sfreq: float) -> list[Piece]:
    """Return the pieces cut at the sample of each join, and without what MNE marks as padding.

    >>> [(p.onset, p.end) for p in cut_at_joins([Piece(0, 0, 9)], [Mark(4, 0, "boundary")], 10)]
    [(0, 4.0), (4.0, 9)]
    """
    joins = [mark for mark in marks if is_join(mark.text) and abs(mark.onset) < 1e9]
    padding = [(m.onset, m.onset + m.duration) for m in joins if m.text.lower() == _PADDING]
    times = {mark.onset for mark in joins} | {end for _, end in padding}
    half_sample, result = 0.5 / sfreq, []
    for piece in pieces:
        inside = [t for t in times if piece.onset + half_sample < t < piece.end - half_sample]
        cuts = {piece.onset + round((time - piece.onset) * sfreq) / sfreq for time in inside}
        result += [
            Piece(piece.stored_at + start - piece.onset, start, stop)
            for start, stop in pairwise([piece.onset, *sorted(cuts), piece.end])
            if not any(first <= (start + stop) / 2 < last for first, last in padding)
        ]
    return result


def pieces_between(restarts: Sequence[tuple[int, float]], total: int, sfreq: float) -> list[Piece]:
    """Cut `total` samples at `restarts`: each piece's first sample, and its time in seconds."""
    stops = [sample for sample, _ in restarts[1:]] + [total]
    return [
        Piece(sample / sfreq, onset, onset + (stop - sample) / sfreq)
        for (sample, onset), stop in zip(restarts, stops, strict=True)
    ]


def across_gaps(mark: Mark, pieces: Sequence[Piece]) -> Mark:
    """Return a mark that is timed by the stored samples, moved to when they were recorded."""
    starts = [piece.stored_at for piece in pieces]

    def delay(stored: float) -> float:
        piece = pieces[max(0, bisect_right(starts, stored) - 1)]
        return piece.onset - piece.stored_at

    first, last = delay(mark.onset), delay(mark.onset + max(mark.duration - 1e-9, 0))
    duration = mark.duration + (last - first)
    return replace(mark, onset=mark.onset + first, duration=duration)
