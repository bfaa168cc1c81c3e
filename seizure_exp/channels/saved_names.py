"""Channels under the names that runs of format 1 could give them, so that those runs go on working.

Such a run may call `EEG.AF3` by that whole name, `RAF-A1` RAF, and contact T3 of a strip T7.
"""

import re
from collections.abc import Sequence

from seizure_exp.channels.leads import Lead
from seizure_exp.channels.names import modern
from seizure_exp.formats.source import Channel, microvolts_per


def leads_as_saved(channels: Sequence[Channel]) -> list[Lead]:
    """Each channel under its electrode's name and, if it has a reference, under the pair's."""
    voltages = {i: c for i, c in enumerate(channels) if not c.unit or microvolts_per(c.unit)}
    pairs = {pick: _split(c.former_label or c.label) for pick, c in voltages.items()}
    leads = [Lead(pick, *pair, referential=False, is_eeg=True) for pick, pair in pairs.items()]
    # Only a reference that three channels shared was left out of their names.
    references = [reference for _, reference in pairs.values()]
    return leads + [
        Lead(pick, electrode, reference, referential=True, is_eeg=True)
        for pick, (electrode, reference) in pairs.items()
        if reference in ("REF", "G2", "CS2") or references.count(reference) >= 3
    ]


def _split(label: str) -> tuple[str, str]:
    text = re.sub(r"^(EEG|POL)[\s_-]+(?=\S)", "", label.strip().upper()).rstrip(". ")
    text = re.sub(r"[_ ](REF|LE|AVG)$", r"-\1", text)
    pair = re.fullmatch(r"(\w+)\s*[-:]\s*(\w+)(-\d+)?", text)
    if not pair or modern(pair[2]).isdigit():
        return modern(text), "REF"
    return modern(pair[1]), modern(pair[2])
