"""Channel labels reduced to what they measure: one electrode against another."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from seizure_exp.formats.source import Channel, microvolts_per

_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_SCALP = re.compile(r"(FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I)(Z|[1-9]|10)|[AM][12]|[AFCTPO]{3}(Z|\d+H?)")
_REFERENCES = {"REF", "LE", "AR", "AVG", "AV", "CAR", "CS2", "G2", "GND"}
_EARS = {"A1", "A2", "M1", "M2"}
_NOT_EEG = re.compile(
    r"[-.]*$|.*(ECG|EKG|EOG|EMG|ANNOTATION|PHOTIC|TRIG)|(VNS|LOC|ROC|LUE|IBI|BURSTS|SUPPR|STATUS"
    r"|RESP|SPO2|PULSE|PLETH|EXG|DC|HR|STI|MK|MARKER|EVENT|TIMES?|TIMESTAMP|SECONDS|SAMPLE|INDEX"
    r"|LABEL|CLASS|TARGET|SAO2|CHIN|REF_EEG)(\d|\b|_)|[TY]( ?\(.*)?$"
)


@dataclass(frozen=True)
class Lead:
    """The voltage of `electrode` against `reference`, stored as the file's channel `pick`."""

    pick: int
    electrode: str
    reference: str
    referential: bool  # against the recording's common reference, not a neighbour
    is_eeg: bool

    @property
    def name(self) -> str:
        return self.electrode if self.referential else f"{self.electrode}-{self.reference}"


def split_label(label: str, rename: bool = True) -> tuple[str, str | None]:
    """Electrode and reference in capitals and modern names: `EEG T3-Ref` gives T7 and REF."""
    text = re.sub(r"^(EEG|POL)[\s_-]+(?=\S)", "", label.strip().upper()).rstrip(". ")
    text = re.sub(r"[_ ](REF|LE|AVG)$", r"-\1", text)
    # The trailing number is what MNE adds to a repeated label.
    pair = re.fullmatch(r"(\w+)\s*[-:]\s*(\w+)(-\d+)?", text)
    electrode, reference = (pair[1], pair[2]) if pair else (text, None)
    aliases = _ALIASES if rename else {}
    if reference is not None and reference.isdigit() and reference not in aliases:
        return text, None
    return aliases.get(electrode, electrode), reference and aliases.get(reference, reference)


def leads_of(channels: Sequence[Channel]) -> list[Lead]:
    """Every voltage channel; of a repeated label, the first."""
    voltages = [i for i, c in enumerate(channels) if not c.unit or microvolts_per(c.unit)]
    # Contacts T1..T8 of a strip are not the scalp's old and new names.
    written = {split_label(channels[i].label, rename=False) for i in voltages}
    rename = len({split_label(channels[i].label) for i in voltages}) == len(written)
    firsts: dict[tuple[str, str], int] = {}
    for pick in voltages:
        electrode, reference = split_label(channels[pick].label, rename)
        firsts.setdefault((electrode, reference or "REF"), pick)

    brain = {pair for pair, pick in firsts.items() if not _is_auxiliary(channels[pick], pair[0])}
    scalp = {pair for pair in brain if _SCALP.fullmatch(pair[0])}
    # Among scalp electrodes, the few other names are spare inputs. Elsewhere they are the EEG.
    eeg = scalp if 2 * len(scalp) >= len(brain) else brain
    uses = Counter(reference for _, reference in eeg)
    common = {name for name, n in uses.items() if n >= 3 and (2 * n > len(eeg) or name in _EARS)}
    return [
        Lead(pick, *pair, referential=pair[1] in _REFERENCES | common, is_eeg=pair in eeg)
        for pair, pick in firsts.items()
    ]


def is_reference(name: str) -> bool:
    return name in _REFERENCES


def _is_auxiliary(channel: Channel, electrode: str) -> bool:
    return bool(_NOT_EEG.match(electrode) or _NOT_EEG.match(channel.label.upper()))
