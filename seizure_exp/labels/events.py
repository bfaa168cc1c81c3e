"""Events, and one vocabulary for the many spellings of their labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from seizure_exp.labels.words import NAMED_SEIZURE, TYPES, phrase_of

BACKGROUND = "bckg"
SEIZURE = "sz"
UNLABELLED = "unlabelled"  # disputed or unreviewed time: neither background nor any class
NO_TEXT = "n/a"  # of a row without a label

# Each TUSZ type with its SzCORE name. A longer SzCORE name belongs to its longest prefix here.
SZCORE_NAMES = {
    "fnsz": "sz_foc",
    "spsz": "sz_foc_a",
    "cpsz": "sz_foc_ia",
    "gnsz": "sz_gen",
    "absz": "sz_gen_nm",
    "tnsz": "sz_gen_m_tonic",
    "cnsz": "sz_gen_m_clonic",
    "atsz": "sz_gen_m_atonic",
    "tcsz": "sz_gen_m_tonicClonic",
    "mysz": "sz_gen_nm_myoclonic",
    SEIZURE: "sz",
}
SEIZURE_LABELS = {*SZCORE_NAMES, "ictal"}
_TYPES = {name.lower(): label for label, name in SZCORE_NAMES.items()}
_SYNONYMS = {
    **dict.fromkeys(["seiz", "seizure", "seizures"], SEIZURE),
    **dict.fromkeys(["background", "non_seizure", "nonseizure", "no_seizure"], BACKGROUND),
    **{
        label: label
        for label in (*SEIZURE_LABELS, BACKGROUND, UNLABELLED, "nesz", "preictal", "postictal")
    },
    "unlabeled": UNLABELLED,
    "pre_ictal": "preictal",
    "post_ictal": "postictal",
}


@dataclass(frozen=True, order=True)
class Event:
    """A labelled stretch of a recording. Time that no event covers is background.

    Parameters
    ----------
    onset : float
        Its start, in seconds from the recording's first sample.
    duration : float
        Its length in seconds.
    label : str
        Its class, such as ``"sz"``, ``"fnsz"`` or a word of your own.
    ictal : bool, default False
        Marks a seizure whose label does not say so, such as Bonn's set E.

    Attributes
    ----------
    end : float
        Its end, in seconds from the recording's first sample.
    is_seizure : bool
        Whether it counts as a seizure, in training and in every score.

    Examples
    --------
    >>> event = Event(onset=20, duration=15, label="focal seizure")
    >>> event.end, event.is_seizure
    (35, True)
    >>> Event(0, 23.6, "E").is_seizure, Event(0, 23.6, "E", ictal=True).is_seizure
    (False, True)
    """

    onset: float
    duration: float
    label: str
    ictal: bool = False

    @property
    def end(self) -> float:
        """The event's end, in seconds from the recording's first sample."""
        return self.onset + self.duration

    @property
    def is_seizure(self) -> bool:
        """Whether the event counts as a seizure, by its label or its `ictal` flag."""
        return self.ictal or self.label in SEIZURE_LABELS or _says_seizure(self.label)


@dataclass(frozen=True)
class Mark:
    """An annotation or a table's row as it was written, before anything is made of it."""

    onset: float  # NaN where the file gives none
    duration: float
    text: str
    is_seizure: bool = False  # its table's header says so, whatever the text
    doubt: str = ""  # what else in the file suggests that it is a seizure
    is_reviewed: bool = False  # a reviewer confirmed this very span as a seizure
    is_class: bool = False  # its table says that it is no seizure, whatever the text


def canonical_label(text: str) -> str:
    """Return our name for a known label; any other label as it was written."""
    text = " ".join(text.split())
    key = re.sub(r"[-\s]", "_", unicodedata.normalize("NFKC", text).lower().rstrip("."))
    key = re.sub(r"^(seizure|sz)_?#?\d+$", SEIZURE, key)  # numbered seizures are one kind
    if key in _SYNONYMS:
        return _SYNONYMS[key]
    if re.match(r"sz_(foc|gen|uo)(_|$)", key):
        while key not in _TYPES:
            key = key.rpartition("_")[0]
        return _TYPES[key]
    return text


def join_touching(events: Iterable[Event]) -> tuple[Event, ...]:
    """Events in time order, without background, with overlapping ones of one label joined."""
    joined: list[Event] = []
    latest: dict[str, int] = {}
    for event in sorted(events):
        if event.label == BACKGROUND:
            continue
        index = latest.get(event.label)
        if index is not None and event.onset <= joined[index].end + 1e-9:
            first = joined[index]
            joined[index] = replace(first, duration=max(first.end, event.end) - first.onset)
        else:
            latest[event.label] = len(joined)
            joined.append(event)
    return tuple(joined)


def merge_seizures(seizures: Iterable[Event]) -> list[Event]:
    """Overlapping marks are one seizure, of the type that is marked for the most seconds.

    >>> merge_seizures([Event(0, 30, "sz"), Event(5, 10, "fnsz"), Event(30, 5, "gnsz")])[0]
    Event(onset=0, duration=30, label='fnsz', ictal=False)
    """
    clusters: list[list[Event]] = []
    reach = 0.0
    for seizure in sorted(seizures):
        # A change of type at an instant starts a new event.
        if clusters and seizure.onset < reach - 1e-9:
            clusters[-1].append(seizure)
            reach = max(reach, seizure.end)
        else:
            clusters.append([seizure])
            reach = seizure.end
    return [_as_one(cluster) for cluster in clusters]


def _as_one(cluster: list[Event]) -> Event:
    if len(cluster) == 1:
        return cluster[0]
    seconds: dict[str, float] = defaultdict(float)
    for event in cluster:
        seconds[event.label] += event.duration
    named = max(cluster, key=lambda e: (has_type(e), e.label == SEIZURE, seconds[e.label]))
    onset = cluster[0].onset
    return replace(named, onset=onset, duration=max(event.end for event in cluster) - onset)


def has_type(seizure: Event) -> bool:
    """Return whether its label tells a type of seizure, in our words or the user's."""
    return seizure.ictal or phrase_of(seizure.label).has(TYPES | NAMED_SEIZURE)


def _says_seizure(label: str) -> bool:
    return "?" not in label and phrase_of(label).names_seizure
