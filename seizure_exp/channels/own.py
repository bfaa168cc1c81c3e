"""The channels of one recording, in montages that let each keep what it has."""

from collections.abc import Sequence
from itertools import pairwise

from seizure_exp.channels.leads import Lead
from seizure_exp.channels.montage import BANANA, BANANA_CHAINS, Montage, derive
from seizure_exp.errors import UserError

ENOUGH_PAIRS = 4  # with fewer of the banana's, other pairs are added
FEWEST_PAIRS = 2
# Headsets and wearables keep to the 10-10 positions between the banana's. Front to back.
_DENSE_CHAINS = (
    "FP1 AF7 F7 F9 FT7 FT9 FC5 T7 T9 C5 TP7 TP9 CP5 P7 P9 PO7 O1",
    "FP1 AF3 F3 F1 FC3 FC1 C3 C1 CP3 CP1 P3 P1 PO3 O1",
    "FP2 AF4 F4 F2 FC4 FC2 C4 C2 CP4 CP2 P4 P2 PO4 O2",
    "FP2 AF8 F8 F10 FT8 FT10 FC6 T8 T10 C6 TP8 TP10 CP6 P8 P10 PO8 O2",
    "FPZ AFZ FZ FCZ CZ CPZ PZ POZ OZ",
)
_SCALP = {electrode for chain in _DENSE_CHAINS for electrode in chain.split()}


def montage_for(montage: Montage, leads: Sequence[Lead]) -> Montage:
    """Return the montage with the channels that a recording with these leads has in it."""
    if montage.own is None:
        return montage
    if montage.own == "own":
        channels = tuple(lead.name for lead in leads if lead.is_eeg)
    else:
        channels = _scalp_pairs(leads)
    return Montage(channels, montage.average and len(channels) > 1)


def _scalp_pairs(leads: Sequence[Lead]) -> tuple[str, ...]:
    """The banana's pairs; in a sparse montage also the next best neighbours."""
    pairs = [pair for pair in BANANA if derive(pair, leads)]
    for further in (_neighbours(BANANA_CHAINS, leads), _neighbours(_DENSE_CHAINS, leads)):
        if len(pairs) < ENOUGH_PAIRS:
            pairs += [pair for pair in further if pair not in pairs]
    if len(pairs) < ENOUGH_PAIRS:
        known = [set(pair.split("-")) for pair in pairs]
        pairs += [
            f"{lead.electrode}-{lead.reference}"
            for lead in leads
            if lead.is_eeg
            and {lead.electrode, lead.reference} <= _SCALP
            and {lead.electrode, lead.reference} not in known
        ]
    if len(pairs) < FEWEST_PAIRS:
        names = ", ".join(lead.name for lead in leads if lead.is_eeg) or "none"
        raise UserError(
            f"its EEG channels ({names}) give {len(pairs)} pair(s) of scalp electrodes, and "
            f"dataset.montage=own_banana needs {FEWEST_PAIRS}. Name them by the 10-20 system, or "
            "train with dataset.montage=own"
        )
    return tuple(pairs)


def _neighbours(chains: Sequence[str], leads: Sequence[Lead]) -> list[str]:
    """Pairs along each chain that step over the electrodes which the recording lacks."""
    present = {name for lead in leads if lead.is_eeg for name in (lead.electrode, lead.reference)}
    rows = ([name for name in chain.split() if name in present] for chain in chains)
    pairs = (f"{front}-{back}" for row in rows for front, back in pairwise(row))
    return [pair for pair in pairs if derive(pair, leads)]
