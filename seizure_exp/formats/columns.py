"""Tell the signals of an export from its counters, clocks, flags, quality and motion columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seizure_exp.labels.words import SEIZURE_WORDS, phrase_of, words

CLOCK, COUNTER, LABEL, FLAG = "a clock", "a counter", "a label", "a flag"
_FEWEST_JUDGED = 32  # fewer values may count or rise by chance
_STAMPS_FROM = 1e9  # seconds since 1970, or finer units, which also rise in whole steps
_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d\d?)([-_ ].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class NameRule:
    """A column whose name has one of these words is no signal. The tests run every example."""

    kind: str
    words: frozenset[str]
    examples: tuple[str, ...]


NAME_RULES = (
    NameRule(
        "signal quality",
        words("cq eq hsi quality impedance imp battery batt rssi interpolated validation headband"),
        ("CQ.AF3", "EEG.RawCq", "HSI_TP9", "HeadBandOn", "Battery Level", "Validation Indicator"),
    ),
    NameRule(
        "motion",
        words(
            "acc accel accelerometer acceleration accx accy accz gyro gyroscope gyrox gyroy gyroz "
            "magnetometer mag mot motion quaternion imu roll pitch yaw"
        ),
        ("Accel Channel 0", "Accelerometer_X", "GYROX", "MOT.Q0", "AccZ"),
    ),
    NameRule(
        "computed from the EEG",
        words("delta theta alpha beta gamma pow pm attention meditation mellow concentration"),
        ("Delta_TP9", "POW.AF3.Theta", "PM.Stress.Raw", "Attention"),
    ),
    NameRule(
        "a spare input",
        words("other analog digital aux unused used ppg temperature temp gsr eda"),
        ("Other", "Analog Channel 1", "Right AUX", "Not Used", "PPG_1"),
    ),
    NameRule(
        CLOCK,
        words("time times timestamp timestamps datetime date clock seconds sec secs ms millis"),
        ("Timestamp (Formatted)", "time(s)", "TimeStamp", "Time:256Hz", "unix_time"),
    ),
    NameRule(
        COUNTER,
        words("index idx counter count sample samples packet package sequence seq frame epoch id"),
        ("Sample Index", "EEG.Counter", "package_num", "patient_id"),
    ),
    NameRule(
        LABEL,
        SEIZURE_WORDS | words("label labels class target annotation annotations"),
        ("seizure", "is_seizure", "Label", "target"),
    ),
    NameRule(
        FLAG,
        words("marker markers event events trigger trig stim status flag elements comment note"),
        ("Marker Channel", "EEG.MarkerHardware", "Event", "Elements"),
    ),
)
_WHOLE_NAMES = {"t": CLOCK, "y": LABEL, "n": COUNTER, "#": COUNTER, "": COUNTER, "unnamed": COUNTER}
_WHOLE_NAMES |= dict.fromkeys(["subject", "patient", "session", "trial"], COUNTER)


def kind_by_name(name: str) -> str:
    """Return why a column of this name is no signal; empty if it may be one."""
    bare = re.sub(r"\s*[(\[].*", "", name).strip()
    if (whole := bare.lower().partition(":")[0]) in _WHOLE_NAMES:
        return _WHOLE_NAMES[whole]
    found = {*phrase_of(bare).words, *re.findall("[a-z]+", bare.lower())}
    if {"head", "band"} <= found:
        found.add("headband")
    if re.fullmatch(r"(?!ACC[1-3]$)[A-Z]{1,3}'?\d+", bare) and not found & {"aux", "ppg"}:
        return ""  # a contact, such as PM3 or CQ1
    return next((rule.kind for rule in NAME_RULES if found & rule.words), "")


def _is_flag(values: np.ndarray) -> bool:
    return bool(values.min() == 0 and values.max() == 1 and np.isin(values, (0, 1)).all())


def _is_counter(values: np.ndarray) -> bool:
    steps = np.diff(values)
    usual = np.median(steps)
    if values[0] > _STAMPS_FROM:
        return False
    return bool(usual > 0 and usual == round(usual) and np.mean(steps == usual) > 0.9)


def _is_clock(values: np.ndarray) -> bool:
    return bool(values[-1] > values[0] and (np.diff(values) >= 0).all() and not _is_level(values))


def _is_level(values: np.ndarray) -> bool:
    """Whole numbers that step between a few levels and stay there, as codes and grades do."""
    changes = int(np.count_nonzero(np.diff(values)))
    is_whole = bool((values == np.round(values)).all())
    return is_whole and 0 < changes < len(values) / 50 and len(np.unique(values)) <= 16


VALUE_RULES: dict[str, Callable[[np.ndarray], bool]] = {
    COUNTER: _is_counter,
    CLOCK: _is_clock,
    FLAG: _is_level,
}


def column_kinds(names: Sequence[str] | None, columns: Sequence[np.ndarray]) -> list[str]:
    """Return for each column of numbers why it is no signal, or an empty text if it is one."""
    named = [kind_by_name(name) for name in names] if names else [""] * len(columns)
    judged = [
        kind or _kind_by_values(names[index] if names else "", column)
        for index, (kind, column) in enumerate(zip(named, columns, strict=True))
    ]
    # What is left when the names have spoken must be the signal, however it looks.
    return judged if "" in judged else named


def _kind_by_values(name: str, values: np.ndarray) -> str:
    if len(values) < _FEWEST_JUDGED or not np.isfinite(values).all():
        return ""
    if _is_flag(values):
        return FLAG
    if _ELECTRODE.fullmatch(name):
        return ""
    return next((kind for kind, test in VALUE_RULES.items() if test(values.astype(float))), "")
