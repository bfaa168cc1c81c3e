"""From window scores to events, and SzCORE's scoring of whole seizures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from seizure_exp.core.components import Component

Span = tuple[float, float]  # onset and end in seconds
THRESHOLDS = (0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.95)  # a tie goes to the earlier
SMOOTHINGS = (3, 5, 1, 9)
_MEANS = ("sensitivity", "precision", "f1", "false_alarms_per_day", "delay_seconds")


class EventRule(Component):
    """An event lasts while the mean score of `smoothing` windows reaches `threshold`."""

    threshold: Annotated[float, Field(gt=0, lt=1)] = 0.5
    smoothing: PositiveInt = 3

    def smoothed(self, windows: pd.DataFrame, score: np.ndarray) -> np.ndarray:
        """A centred mean that does not reach across a gap."""
        stretch, index = windows["stretch"].to_numpy(), np.arange(len(score))
        first = np.maximum(index - self.smoothing // 2, np.searchsorted(stretch, stretch))
        last = np.minimum(
            index + (self.smoothing + 1) // 2, np.searchsorted(stretch, stretch, "right")
        )
        totals = np.append(0, np.cumsum(score, dtype=float))
        return (totals[last] - totals[first]) / (last - first)

    def runs(self, windows: pd.DataFrame, score: np.ndarray) -> list[tuple[slice, Span]]:
        """Each event's rows and time. Overlapping windows split their shared time in the middle."""
        onset, stretch = windows["onset"].to_numpy(), windows["stretch"].to_numpy()
        end = onset + windows["duration"].to_numpy()
        joined, middle = stretch[1:] == stretch[:-1], (onset[1:] + end[:-1]) / 2
        begins = np.append(onset[:1], np.where(joined, middle, onset[1:])).round(2)
        ends = np.append(np.where(joined, middle, end[:-1]), end[-1:]).round(2)
        active = self.smoothed(windows, score) >= self.threshold
        continued = active[1:] & active[:-1] & joined
        firsts = np.flatnonzero(active & ~np.append(False, continued))
        lasts = np.flatnonzero(active & ~np.append(continued, False))
        return [
            (slice(first, last + 1), (float(begins[first]), float(ends[last])))
            for first, last in zip(firsts, lasts, strict=True)
        ]


@dataclass(frozen=True)
class Tally:
    seizures: int = 0
    found: int = 0
    false_alarms: int = 0
    seconds: float = 0.0
    delays: tuple[float, ...] = ()

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def scores(self) -> dict[str, float]:
        def ratio(top: float, bottom: float) -> float:
            return top / bottom if bottom else np.nan

        return {
            "sensitivity": ratio(self.found, self.seizures),
            "precision": ratio(self.found, self.found + self.false_alarms),
            "f1": ratio(2 * self.found, self.found + self.false_alarms + self.seizures),
            "false_alarms_per_day": ratio(86_400 * self.false_alarms, self.seconds),
            "delay_seconds": ratio(sum(self.delays), len(self.delays)),
            "seizures": self.seizures,
            "found": self.found,
            "false_alarms": self.false_alarms,
            "hours": self.seconds / 3600,
        }


@dataclass(frozen=True)
class Scan:
    """One model's seizure score for every window of one recording."""

    patient: str
    windows: pd.DataFrame
    score: np.ndarray
    reference: list[Span]
    stretches: list[Span]

    def tally(self, rule: EventRule) -> Tally:
        found = [span for _, span in rule.runs(self.windows, self.score)]
        return tally_events(self.reference, found, self.stretches)


def tally_events(
    reference: Iterable[Span], found: Iterable[Span], stretches: Sequence[Span]
) -> Tally:
    """Scored on whole seconds, as SzCORE's own evaluation does. Gaps count as no time."""
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    duration = stretches[-1][1]

    def annotation(spans: Iterable[Span]) -> Annotation:
        mask = np.zeros(max(1, int(duration)), bool)
        for onset, end in spans:
            mask[int(onset) : int(end)] = True
        return Annotation(mask, 1)

    scoring, tolerance = (
        EventScoring(annotation(reference), annotation(found)),
        EventScoring.Parameters(),
    )
    delays = []
    for onset, end in scoring.ref.events:
        earliest, latest = onset - tolerance.toleranceStart, end + tolerance.toleranceEnd
        hits = [max(a, earliest) for a, b in scoring.hyp.events if a < latest and b > earliest]
        delays += [float(min(hits) - onset)] if hits else []
    seconds = int(duration) - (duration - sum(end - start for start, end in stretches))
    return Tally(int(scoring.refTrue), int(scoring.tp), int(scoring.fp), seconds, tuple(delays))


def choose_rule(scans: Sequence[Scan], threshold: float | None, smoothing: int | None) -> EventRule:
    """The rule with the best event F1 on these scans, within what the user left open."""
    rules = [
        EventRule(threshold=level, smoothing=width)
        for level in ([threshold] if threshold else THRESHOLDS)
        for width in ([smoothing] if smoothing else SMOOTHINGS)
    ]

    def f1(rule: EventRule) -> float:
        return np.nan_to_num(
            sum((scan.tally(rule) for scan in scans), Tally()).scores()["f1"], nan=1
        )

    return max(rules, key=f1)


def summarise(tallies: Mapping[str, Tally]) -> dict[str, Any]:
    """Each patient's scores, their means where defined, and the counts over all."""
    patients = {name: tally.scores() for name, tally in tallies.items()}
    means = pd.DataFrame(patients.values(), columns=_MEANS).mean().to_dict()
    return sum(tallies.values(), Tally()).scores() | means | {"patients": patients}
