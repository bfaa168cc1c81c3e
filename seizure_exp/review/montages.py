"""The channels that a page holds, and the montages that it computes from them."""

import contextlib
import re
from collections.abc import Sequence
from itertools import pairwise

from seizure_exp.channels.leads import Lead, leads_of
from seizure_exp.channels.montage import Montage, derive, require_terms
from seizure_exp.datasets.recording import Signal
from seizure_exp.errors import UserError
from seizure_exp.review.page_content import DisplayMontage, Trace

MAX_CHANNELS = 64

_LONGITUDINAL = (
    "FP1 F7 T7 P7 O1",
    "FP2 F8 T8 P8 O2",
    "FP1 F3 C3 P3 O1",
    "FP2 F4 C4 P4 O2",
    "FZ CZ PZ",
)
_TRANSVERSE = ("F7 FP1 FP2 F8", "F7 F3 FZ F4 F8", "T7 C3 CZ C4 T8", "P7 P3 PZ P4 P8", "P7 O1 O2 P8")
_REFERENTIAL = ("F7 T7 P7", "F8 T8 P8", "FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2", "FZ CZ PZ")
_HEART = re.compile(r"E[CK]G")
_CONTACT = re.compile(r"(?P<shaft>\D+)(?P<number>\d+)")


def held_leads(signal: Signal) -> list[Lead]:
    """Choose the stored channels to show: the model's, other EEG at that rate, and one ECG."""
    channels = signal.source.channels
    leads = leads_of(channels)
    picks = {pick for terms in require_terms(signal.montage, leads) for pick in terms}
    units = {channels[pick].unit for pick in picks}
    spare = [
        lead
        for lead in leads
        if lead.pick not in picks
        and channels[lead.pick].sfreq == signal.stored_sfreq
        and (channels[lead.pick].unit or "" in units)
    ]
    wanted = [lead for lead in leads if lead.pick in picks]
    hearts = [lead for lead in spare if _is_heart(lead)]
    extra = [lead for lead in spare if lead.is_eeg] + hearts[:1]
    with contextlib.suppress(UserError):  # damage to channels that the model did not need
        signal.source.check([lead.pick for lead in extra])
        wanted += extra
    by_name: dict[str, Lead] = {}
    for lead in wanted:
        by_name.setdefault(lead.name, lead)
    return list(by_name.values())[:MAX_CHANNELS]


def display_montages(leads: Sequence[Lead], model: Montage) -> list[DisplayMontage]:
    """Return each montage that `leads` can give, the most customary first and the model's last."""
    brain = [lead for lead in leads if not _is_heart(lead)]
    stored = _stored_rows(brain, leads)
    bipolar = _chain_rows(_LONGITUDINAL, leads) or _neighbour_rows(brain, leads)
    all_referential = all(lead.referential for lead in brain)
    montages = [
        _montage("Referential" if all_referential else "As recorded", stored),
        _montage("Average reference", stored if all_referential and len(brain) > 2 else [], True),
        _montage("Bipolar, transverse", _chain_rows(_TRANSVERSE, leads) if len(brain) > 8 else []),
    ]
    # A bipolar montage that leaves out many of the electrodes is no good first view.
    covered = {index for row in bipolar for index, _ in row.terms}
    montages.insert(0 if len(covered) >= 0.75 * len(brain) else 2, _montage("Bipolar", bipolar))
    own = [_row(name, 0, leads) for name in model.channels]
    if model.channels == ("CH1",):  # stands for a file's only channel, whatever its name
        own = [Trace(name="CH1", group=0, terms=[(0, 1.0)])]
    montages.append(_montage("As the model read it", [row for row in own if row], model.average))
    heart = [Trace(name="ECG", group=-1, terms=[(i, 1.0)]) for i in _heart_indices(leads)]
    return [_montage(m.name, m.rows + heart, m.average) for m in montages if m.rows]


def _montage(name: str, rows: list[Trace], average: bool = False) -> DisplayMontage:
    return DisplayMontage(name=name, rows=rows, average=average)


def _is_heart(lead: Lead) -> bool:
    return not lead.is_eeg and bool(_HEART.search(lead.name))


def _heart_indices(leads: Sequence[Lead]) -> list[int]:
    return [index for index, lead in enumerate(leads) if _is_heart(lead)]


def _row(name: str, group: int, leads: Sequence[Lead]) -> Trace | None:
    if (terms := derive(name, leads)) is None:
        return None
    index_of = {lead.pick: index for index, lead in enumerate(leads)}
    return Trace(name=name, group=group, terms=[(index_of[p], w) for p, w in terms.items()])


def _stored_rows(brain: Sequence[Lead], leads: Sequence[Lead]) -> list[Trace]:
    """10-20 electrodes by side and from front to back; all others as the file has them."""
    places = {
        name: (group, position)
        for group, chain in enumerate(_REFERENTIAL)
        for position, name in enumerate(chain.split())
    }
    elsewhere = (len(_REFERENTIAL), 0)
    ordered = sorted(brain, key=lambda lead: places.get(lead.name, elsewhere))
    rows = [_row(lead.name, places.get(lead.name, elsewhere)[0], leads) for lead in ordered]
    return [row for row in rows if row]


def _chain_rows(chains: Sequence[str], leads: Sequence[Lead]) -> list[Trace]:
    """Neighbours along each chain, which closes up over electrodes that the file lacks."""
    present = {name for lead in leads for name in (lead.electrode, lead.reference)}
    rows: dict[str, Trace] = {}
    for group, chain in enumerate(chains):
        for first, second in pairwise(name for name in chain.split() if name in present):
            if row := _row(f"{first}-{second}", group, leads):
                rows.setdefault(row.name, row)
    return list(rows.values())


def _neighbour_rows(brain: Sequence[Lead], leads: Sequence[Lead]) -> list[Trace]:
    """Consecutive contacts of depth electrodes and strips, such as LA1-LA2."""
    rows, groups = [], dict[str, int]()
    for lead in brain:
        if contact := _CONTACT.fullmatch(lead.name):
            neighbour = f"{contact['shaft']}{int(contact['number']) + 1}"
            group = groups.setdefault(contact["shaft"], len(groups))
            rows.append(_row(f"{lead.name}-{neighbour}", group, leads))
    return [row for row in rows if row]
