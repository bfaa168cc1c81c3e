"""Montages, and how to compute their channels from those a file has."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from seizure_exp.channels.leads import Lead
from seizure_exp.channels.names import REFERENCES, cleaned, split_label
from seizure_exp.errors import UserError

Terms = dict[int, float]  # a file's channel -> its sign in the sum


def _chains(*chains: str) -> tuple[str, ...]:
    electrodes = [chain.split() for chain in chains]
    return tuple(f"{a}-{b}" for row in electrodes for a, b in pairwise(row))


_LEFT_TEMPORAL, _RIGHT_TEMPORAL = "FP1 F7 T7 P7 O1", "FP2 F8 T8 P8 O2"
_LEFT_CENTRAL, _RIGHT_CENTRAL = "FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2"
ELECTRODES = tuple("FP1 F3 C3 P3 O1 F7 T7 P7 FZ CZ PZ FP2 F4 C4 P4 O2 F8 T8 P8".split())  # noqa: SIM905
BANANA_CHAINS = (_LEFT_TEMPORAL, _LEFT_CENTRAL, _RIGHT_CENTRAL, _RIGHT_TEMPORAL, "FZ CZ PZ")
BANANA = _chains(*BANANA_CHAINS)
TCP = _chains(
    _LEFT_TEMPORAL, _RIGHT_TEMPORAL, "A1 T7 C3 CZ C4 T8 A2", _LEFT_CENTRAL, _RIGHT_CENTRAL
)
CHBMIT = (*BANANA, *_chains("P7 T7 FT9 FT10 T8 P8"))
_NAMED = {"referential": ELECTRODES, "average": ELECTRODES, "banana": BANANA, "chbmit": CHBMIT}
MONTAGES = ("auto", *_NAMED, "tcp", "own", "own_banana")
_ORDER = {name: i for i, name in enumerate(dict.fromkeys((*ELECTRODES, *CHBMIT, *TCP)))}


@dataclass(frozen=True)
class Montage:
    """The channels that a model sees, by name and in order."""

    channels: tuple[str, ...]
    average: bool = False  # subtract the mean over the channels
    # With `own`, each recording decides its channels, and `channels` lists those seen in any.
    own: Literal["own", "own_banana"] | None = None


def choose_montage(choice: str | Sequence[str], layouts: Sequence[Sequence[Lead]]) -> Montage:
    """Return the montage that `dataset.montage` means for recordings with these leads."""
    if not isinstance(choice, str):
        leads = [lead for layout in layouts for lead in layout]
        return Montage(tuple(_canonical(label, leads) for label in choice))
    if choice == "own":
        names = (lead.name for leads in layouts for lead in leads if lead.is_eeg)
        return Montage(tuple(dict.fromkeys(names)), own="own")
    if choice == "own_banana":
        return Montage(BANANA, own="own_banana")
    if choice in _NAMED:
        return Montage(_NAMED[choice], average=choice == "average")
    if choice == "tcp":
        ears = ("A1-T7", "T8-A2")
        has_ears = all(derive(pair, leads) for leads in set(map(tuple, layouts)) for pair in ears)
        return Montage(tuple(pair for pair in TCP if has_ears or pair not in ears))
    return Montage(_shared_channels(layouts))


def derive(name: str, leads: Sequence[Lead]) -> Terms | None:
    """Return the fewest stored channels that add up to channel `name`; None if no sum does."""
    for lead in leads:
        if lead.name == name:
            return {lead.pick: 1.0}
    paths = (_path(first, second, leads) for first, second in _as_pairs(name))
    return next(filter(None, paths), None)


def usable(leads: Sequence[Lead]) -> list[Lead]:
    """Return the leads that `auto` may take: not the bad ones, nor those of another type."""
    return [lead for lead in leads if not lead.is_ruled_out]


def require_terms(montage: Montage, leads: Sequence[Lead]) -> list[Terms]:
    """Return for each channel of a montage the stored ones that add up to it, or raise."""
    eeg = [lead for lead in leads if lead.is_eeg]
    if not montage.channels:
        raise UserError("it has no EEG channel. Name the channels to use in dataset.montage")
    if montage.channels == ("CH1",) and len(eeg) == 1:  # an unnamed single channel fits any other
        return [{eeg[0].pick: 1.0}]
    derived = {name: derive(name, leads) for name in montage.channels}
    missing = [name for name, terms in derived.items() if terms is None]
    if missing:
        raise UserError(
            f"it lacks the channels {', '.join(missing)}. It has "
            f"{', '.join(map(_with_reference, eeg)) or 'no EEG channel'}; "
            "train with a dataset.montage that these can give, or with dataset.montage=own"
        )
    return [derived[name] or {} for name in montage.channels]


def _with_reference(lead: Lead) -> str:
    return lead.electrode if lead.reference == "REF" else f"{lead.electrode}-{lead.reference}"


def _canonical(label: str, leads: Sequence[Lead]) -> str:
    """A listed channel's name. Contacts keep theirs; scalp electrodes get the modern one."""
    contacts = [lead for lead in leads if lead.is_contact]
    electrodes = {x.electrode for x in contacts} | {
        x.reference for x in contacts if not x.referential
    }
    if (name := _electrode(label)) in electrodes and name == cleaned(label):
        return name
    for first, second in _as_pairs(label):
        if {first, second} <= electrodes:
            return f"{first}-{second}"
    electrode, reference = split_label(label, rename=name not in electrodes)
    return electrode if reference is None or reference in REFERENCES else f"{electrode}-{reference}"


def _as_pairs(name: str) -> list[tuple[str, str]]:
    """Every way to read a name as two electrodes, since a contact's may hold a hyphen itself."""
    hyphens = [index for index, character in enumerate(name) if character == "-"]
    return [(_electrode(name[:index]), _electrode(name[index + 1 :])) for index in hyphens]


def _electrode(label: str) -> str:
    """Return an electrode's name as it was written, without a common reference."""
    electrode, reference = split_label(label, rename=False)
    return electrode if reference in REFERENCES else cleaned(label)


def _path(start: str, goal: str, leads: Sequence[Lead]) -> Terms | None:
    """Voltages add along a chain of leads: (A - R) - (B - R) is A - B."""
    if not any(goal in (lead.electrode, lead.reference) for lead in leads):
        return None
    reached: dict[str, Terms] = {start: {}}
    queue = deque([start])
    while queue:
        here = queue.popleft()
        if here == goal:
            return reached[here] or None
        for lead in leads:
            steps = [(lead.electrode, lead.reference, 1.0), (lead.reference, lead.electrode, -1.0)]
            for origin, there, sign in steps:
                if origin == here and there not in reached:
                    reached[there] = {**reached[here], lead.pick: sign}
                    queue.append(there)
    return None


def _shared_channels(layouts: Sequence[Sequence[Lead]]) -> tuple[str, ...]:
    """What all recordings can give; if that is nothing, what the largest group of them can."""
    counts = Counter(tuple(usable(leads)) for leads in layouts)
    stored = {leads: [lead.name for lead in leads if lead.is_eeg] for leads in counts}
    names = list(dict.fromkeys(name for row in stored.values() for name in row))
    if not names:
        return ()
    givers = {name: {leads for leads in counts if derive(name, leads)} for name in names}
    group = max(givers.values(), key=lambda able: sum(counts[leads] for leads in able))
    shared: list[str] = []
    for name in sorted(names, key=lambda name: _ORDER.get(name, len(_ORDER))):
        mirrored = "-".join(reversed(name.split("-"))) in shared
        if givers[name] >= group and not (mirrored and any(name not in stored[g] for g in group)):
            shared.append(name)
    return tuple(shared)
