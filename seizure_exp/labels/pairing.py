"""Make seizures of the markers for their onsets and ends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from seizure_exp.labels import words
from seizure_exp.labels.events import Mark
from seizure_exp.labels.rules import Meaning, Role

TWICE_SECONDS = 2.0  # the same marker again within this time was entered twice
LAG_SECONDS = 120.0  # between a seizure's clinical and electrographic onsets, or ends
BARE_END_SECONDS = 600.0  # a later `end` is too likely the end of something else


@dataclass(frozen=True, eq=False)
class Marker:
    """A mark with its meaning. `text` is without the `@@channel` that EDF+ can add."""

    mark: Mark
    text: str
    channel: str
    meaning: Meaning

    @property
    def time(self) -> float:
        """The marker's onset in seconds."""
        return self.mark.onset

    @property
    def number(self) -> int | None:
        """The number of the seizure that it names, as in `sz #12 onset`."""
        return words.phrase_of(self.text).number

    @property
    def is_end(self) -> bool:
        """Whether it marks an end, and no onset or span."""
        return self.meaning.edge == "end"

    @property
    def viewpoint(self) -> tuple[str, frozenset[str]]:
        """What sets it apart from another marker of the same edge: `clinical`, or a channel."""
        return self.channel, frozenset(words.phrase_of(self.text).subject) - words.PLAIN_SEIZURE


Pair = tuple[list[Marker], list[Marker]]  # one seizure's onsets and its ends, in time order


def pair_markers(markers: Sequence[Marker]) -> list[Pair]:
    """Return the onsets and ends that belong together. A marker in no pair has no partner."""
    ordered = _in_time_order(markers)
    pairs = _pairs_by_number_or_channel(ordered)
    taken = {marker for onsets, ends in pairs for marker in (*onsets, *ends)}
    for onsets, ends in _runs([marker for marker in ordered if marker not in taken]):
        if pair := _one_seizure(onsets, ends):
            pairs.append(pair)
    return pairs


def _in_time_order(markers: Sequence[Marker]) -> list[Marker]:
    """Sort by time. Where one seizure ends as the next begins, the end comes first."""
    return sorted(markers, key=lambda marker: (marker.time, not marker.is_end))


def _pairs_by_number_or_channel(ordered: list[Marker]) -> list[Pair]:
    tracks: dict[tuple[str, int | None], list[Marker]] = defaultdict(list)
    for marker in ordered:
        tracks[marker.channel, marker.number].append(marker)
    loose_ends = [marker.time for marker in tracks.pop(("", None), []) if marker.is_end]
    return [
        ([first], [second])
        for track in tracks.values()
        for first, second in pairwise(track)
        if first.meaning.edge == "onset"
        and second.is_end
        and 2 * sum(marker.is_end for marker in track) == len(track)
        and not any(first.time < time < second.time for time in loose_ends)
        and all(a.is_end != b.is_end for a, b in pairwise(track))
    ]


def _runs(ordered: list[Marker]) -> Iterator[Pair]:
    """Some onsets, then the ends that come before the next onset."""
    onsets: list[Marker] = []
    ends: list[Marker] = []
    for marker in ordered:
        if ends and not marker.is_end:
            yield onsets, ends
            onsets, ends = [], []
        (ends if marker.is_end else onsets).append(marker)
    yield onsets, ends


def _one_seizure(openers: list[Marker], ends: list[Marker]) -> Pair | None:
    # A bare `Seizure` opens one only where nothing says `onset`.
    onsets = [marker for marker in openers if marker.meaning.edge] or openers
    if not onsets or not ends:
        return None
    named_ends = [marker for marker in ends if marker.meaning.role is not Role.BARE_EDGE]
    ends = named_ends or [m for m in ends[:1] if m.time - onsets[-1].time <= BARE_END_SECONDS]
    if not ends or _numbers_differ(onsets[-1], ends[0]):
        return None
    is_compact = onsets[-1].time - onsets[0].time <= LAG_SECONDS
    if len(onsets) == len(ends) and is_compact:  # several readers, each with both marks
        return onsets, ends
    return _same_moment(onsets[::-1])[::-1], _same_moment(ends)


def _same_moment(markers: list[Marker]) -> list[Marker]:
    """The first marker, and those after it that mark the same edge of the same seizure."""
    kept = markers[:1]
    for marker in markers[1:]:
        apart = abs(marker.time - kept[-1].time)
        is_other_view = all(marker.viewpoint != other.viewpoint for other in kept)
        if _numbers_differ(marker, kept[0]) or apart > LAG_SECONDS:
            break
        if apart > TWICE_SECONDS and not is_other_view:
            break
        kept.append(marker)
    return kept


def _numbers_differ(first: Marker, second: Marker) -> bool:
    return None not in (first.number, second.number) and first.number != second.number
