"""What a channel's label says: its electrode, its reference, and whether it is of the brain."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

REFERENCES = frozenset({"REF", "LE", "AR", "AVG", "AV", "CAR", "CS2", "G2", "GND"})
EARS = frozenset({"A1", "A2", "M1", "M2"})
_MODERN = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
_SCALP = re.compile(r"(FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O|I)(Z|[1-9]|10)|[AM][12]|[AFCTPO]{3}(Z|\d+H?)")
_PREFIX = re.compile(r"(EEG|POL)[\s_-]+(?=\S)|(EEG|RAW|SEEG|ECOG)[\s_.:]+(?=[A-Z]{1,4}'?(\d|Z))")
_PRIMES = str.maketrans(dict.fromkeys("\u2019\u2032`", "'"))


@dataclass(frozen=True)
class OtherSignal:
    """Labels that start with one of `words`, or hold one of `parts`, are no EEG."""

    what: str
    words: tuple[str, ...]
    parts: tuple[str, ...]
    examples: tuple[str, ...]  # the tests run every one


OTHER_SIGNALS = (
    OtherSignal(
        "heart", ("HR", "IBI", "PULSE", "PLETH"), ("ECG", "EKG"), ("EEG EKG1-REF", "HR", "Pulse")
    ),
    OtherSignal("eyes", ("LOC", "ROC", "LUE"), ("EOG",), ("LOC-ROC", "VEOG", "EEG LUE-REF")),
    OtherSignal("muscle", ("CHIN",), ("EMG",), ("Chin1", "EMG-REF")),
    OtherSignal(
        "breathing", ("RESP", "SPO2", "SAO2", "OSAT", "ETCO2"), (), ("Resp Effort", "SpO2")
    ),
    OtherSignal(
        "equipment",
        ("VNS", "DC", "STI", "MK", "STATUS", "MARKER", "EVENT", "BURSTS", "SUPPR", "REF_EEG"),
        ("ANNOTATION", "PHOTIC", "TRIG"),
        ("DC01", "STI 014", "Status", "PHOTIC-REF", "EDF Annotations"),
    ),
    OtherSignal(
        "telemetry",
        ("TEMPERATURE", "ACTIVITY", "PRESSURE", "ONTIME", "ON TIME", "RSSI", "HUMIDITY"),
        ("SIGNALSTR", "SIGNAL STR", "SIGNAL_STR", "BATT", "ACCEL", "GYRO"),
        ("Temperature", "Activity", "SignalStr", "Signal Strength", "BattVoltage", "Temp"),
    ),
    OtherSignal(
        "a clock, counter or label",
        ("TIME", "TIMES", "TIMESTAMP", "SECONDS", "SAMPLE", "INDEX", "LABEL", "CLASS", "TARGET"),
        ("SEIZURE",),
        ("time", "Sample Index", "label", "Seizure"),
    ),
)
# Depth electrodes bear these names too: left occipital, right hippocampal and so on.
ALSO_SHAFTS = frozenset({"HR", "IBI", "LOC", "ROC", "LUE", "MK", "VNS"})
# Beside scalp electrodes, these are an amplifier's numbered spare inputs.
SPARE_INPUTS = frozenset(
    {"", "X", "E", "EX", "EXG", "AUX", "BP", "BIP", "IN", "MISC", "CH", "CHAN", "CHANNEL", "EEG"}
)


def cleaned(label: str) -> str:
    """Return a label in capitals, without what recording systems put before the electrode."""
    text = " ".join(label.upper().translate(_PRIMES).split())
    if prefix := _PREFIX.match(text):
        text = text[prefix.end() :]
    return re.sub(r"[_ ](REF|LE|AVG)$", r"-\1", text.rstrip(". "))


def split_label(label: str, rename: bool = True) -> tuple[str, str | None]:
    """Electrode and reference, in the scalp's modern names unless `rename` is off.

    >>> split_label("EEG T3-Ref"), split_label("A'1-A'2"), split_label("RAF-A1")
    (('T7', 'REF'), ("A'1", "A'2"), ('RAF-A1', None))
    """
    text = cleaned(label)
    parts = [part.strip() for part in re.split("[-:]", text)]
    if len(parts) == 3 and parts[2].isdigit() and is_scalp(parts[0]):
        parts.pop()  # what MNE adds to a repeated label
    name = modern if rename else str
    if len(parts) > 1 and all(parts) and parts[-1] in REFERENCES:
        return name("-".join(parts[:-1])), parts[-1]
    if len(parts) == 2 and all(parts) and _is_pair(*parts):
        return name(parts[0]), name(cleaned(parts[1]))
    return name(text), None


def modern(electrode: str) -> str:
    """T3 to T6 have been renamed, and O1 is sometimes typed with a zero."""
    return _MODERN.get(electrode, electrode)


def is_scalp(electrode: str) -> bool:
    """Return whether this is a name of the 10-20 system or its extensions."""
    return bool(_SCALP.fullmatch(modern(electrode)))


def other_signal(label: str) -> str:
    """Return what a channel of this label measures if that is no EEG; otherwise empty."""
    text = cleaned(label)
    if not text.strip("-."):
        return "a dummy"
    if re.fullmatch(r"[TY]( ?\(.*)?", text):
        return "a clock, counter or label"
    if text == "TEMP":  # with a side or a number, it is as likely a temporal electrode
        return "telemetry"
    for signal in OTHER_SIGNALS:
        starts = any(re.match(rf"{word}(\d|\b|_)", text) for word in signal.words)
        if starts or any(part in text for part in signal.parts):
            return signal.what
    return ""


def shaft_of(electrode: str) -> str | None:
    """Return a contact's name without its number, as `A'` for `A'12`; None if it has none."""
    stem = electrode.rstrip("0123456789")
    return stem.strip() if 0 < len(electrode) - len(stem) < 6 else None


def shafts_in(electrodes: Iterable[str]) -> dict[str, set[int]]:
    """Return the numbers that each stem has."""
    numbers: dict[str, set[int]] = defaultdict(set)
    for electrode in electrodes:
        if (shaft := shaft_of(electrode)) is not None:
            numbers[shaft].add(int(electrode[len(electrode.rstrip("0123456789")) :]))
    return numbers


def _is_pair(left: str, right: str) -> bool:
    """Return whether a hyphen joins two electrodes, unlike in the contacts RAF-A1 and LF-01."""
    if is_scalp(left):
        return not right.isdigit() or right in _MODERN
    return not right.isdigit() and bool(re.search(r"\d", left))
