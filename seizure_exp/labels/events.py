"""Events, and one vocabulary for the many spellings of their labels."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

BACKGROUND = "bckg"
SEIZURE = "sz"
UNLABELLED = "unlabelled"  # disputed or unreviewed time: neither background nor any class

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
    "pre_ictal": "preictal",
    "post_ictal": "postictal",
}
_EDGE = re.compile(r"(?P<what>.+?)[\s_-]+((?P<start>onset|start|begin)|end|offset|stop)s?", re.I)
_SEIZURE_WORD = re.compile(r"(?<![a-z])(seizures?|sz)(?![a-z])")
_DENIALS = "no|not|non|nonepileptic|pre|post|inter|before|after|free|pseudo|psychogenic"
_DENIAL = re.compile(rf"(?<![a-z])({_DENIALS})(?![a-z])|\?")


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
        return self.ictal or self.label in SEIZURE_LABELS or _says_seizure(self.label)

    @property
    def edge(self) -> tuple[str, bool] | None:
        """For a marker such as `Seizure onset`: what it bounds, and whether it is the start."""
        match = _EDGE.fullmatch(self.label)
        if self.duration or not match:
            return None
        return canonical_label(match["what"]), match["start"] is not None


def canonical_label(text: str) -> str:
    """Our name for a known label; any other label as it was written."""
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


def pair_markers(events: Iterable[Event]) -> list[Event]:
    """Make one event of each seizure's onset and end markers. All else is left as it is."""
    result, opened = [], None
    for event in sorted(events):
        label, is_start = event.edge or (None, False)
        if label is None or not Event(0, 0, label).is_seizure:
            result.append(event)
        elif is_start:
            result += [opened] if opened else []
            opened = replace(event, label=label)
        elif opened:
            result.append(replace(opened, duration=event.onset - opened.onset))
            opened = None
        else:
            result.append(event)
    return [*result, opened] if opened else result


def _says_seizure(label: str) -> bool:
    """As `focal seizure` does, and `seizure-free` or `non-epileptic seizure` do not."""
    return bool(_SEIZURE_WORD.search(label.lower())) and not _DENIAL.search(label.lower())
