"""Events, and one vocabulary for the many spellings of their labels."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

BACKGROUND = "bckg"
SEIZURE = "sz"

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
    **{label: label for label in (*SEIZURE_LABELS, BACKGROUND, "nesz", "preictal", "postictal")},
    "pre_ictal": "preictal",
    "post_ictal": "postictal",
}


@dataclass(frozen=True, order=True)
class Event:
    """A labelled stretch, in seconds. Time that no event covers is background."""

    onset: float
    duration: float
    label: str
    ictal: bool = False  # marks a seizure whose label does not say so, such as Bonn's E

    @property
    def end(self) -> float:
        return self.onset + self.duration

    @property
    def is_seizure(self) -> bool:
        return self.ictal or self.label in SEIZURE_LABELS


def canonical_label(text: str) -> str:
    """Our name for a known label; any other label as it was written."""
    text = " ".join(text.split())
    key = re.sub(r"[-\s]", "_", unicodedata.normalize("NFKC", text).lower().rstrip("."))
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
