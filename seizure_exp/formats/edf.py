"""EDF, EDF+ and BDF.

Read here rather than by MNE, which joins the records of a gapped file, takes unknown units for
volts, resamples mixed rates and only warns of truncation. The tests compare the values with MNE's.
"""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from seizure_exp.core.digests import digest_file
from seizure_exp.errors import UserError
from seizure_exp.formats.source import MAX_CHANNELS, MAX_SECONDS, MAX_SFREQ, Channel, Source
from seizure_exp.labels.events import Event, canonical_label

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
}
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
_RESTORE = "Copy or export the file again"


class EdfSource(Source):
    def __init__(self, path: Path) -> None:
        self._path = path
        head, self._fields = _read_header(path)
        self._sample_bytes = 3 if head[0] == 0xFF else 2
        self._header_bytes = 256 * (len(self._fields["label"]) + 1)
        self._record_seconds = _number(head[244:252], "record duration")
        self._samples = [
            int(_number(text, "samples per record")) for text in self._fields["samples per record"]
        ]
        if self._record_seconds <= 0 or min(self._samples) < 1:
            raise UserError(f"its header describes records without samples. {_RESTORE}")
        self._offsets = np.cumsum([0, *self._samples]) * self._sample_bytes
        self.channels = [
            Channel(_text(label), samples / self._record_seconds, _text(unit))
            for label, samples, unit in zip(
                self._fields["label"], self._samples, self._fields["unit"], strict=True
            )
        ]
        self._n_records = self._count_records(int(_number(head[236:244], "number of records")))
        self._first_records = [0]
        self.stretches = [(0.0, self._n_records * self._record_seconds)]
        if head[192:197] in (b"EDF+D", b"BDF+D"):
            self._find_gaps()
        fastest = max(channel.sfreq for channel in self.channels)
        if fastest > MAX_SFREQ or self.duration > MAX_SECONDS:
            raise UserError(
                f"its header claims {self.duration:g} s at {fastest:g} Hz; the limits are "
                f"{MAX_SECONDS // 86_400} days and {MAX_SFREQ} Hz. {_RESTORE}"
            )
        self.started_at = self._start(head)
        self.digest, self.stamp = digest_file(path)

    def read(self, picks: Sequence[int], stretch: int, start: int, stop: int) -> np.ndarray:
        per_record, record_bytes = self._samples[picks[0]], int(self._offsets[-1])
        first, last = start // per_record, -(-stop // per_record)
        offset = self._header_bytes + (self._first_records[stretch] + first) * record_bytes
        records = np.fromfile(self._path, np.uint8, (last - first) * record_bytes, offset=offset)
        records = records.reshape(last - first, record_bytes)
        data = np.empty((len(picks), stop - start))
        skip = start - first * per_record
        for row, pick in enumerate(picks):
            stored = np.ascontiguousarray(records[:, self._offsets[pick] : self._offsets[pick + 1]])
            gain, shift = self._calibration(pick)
            data[row] = self._integers(stored)[skip : skip + stop - start] * gain + shift
        return data

    def check(self, picks: Sequence[int]) -> None:
        for pick in picks:
            self._calibration(pick)

    def _calibration(self, pick: int) -> tuple[float, float]:
        low, high, digital_low, digital_high = (
            _number(self._fields[name][pick], name)
            for name in _SIGNAL_FIELDS
            if name.endswith("imum")
        )
        if digital_high == digital_low:
            raise UserError(
                f"channel {self.channels[pick].label} has an empty digital range, so its values "
                "have no scale. Leave it out with dataset.montage, or export the file again"
            )
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - digital_low * gain

    def annotations(self) -> list[Event]:
        events, origin = [], None
        for lists in self._annotation_lists():
            for onset, duration, texts in lists:
                origin = float(onset) if origin is None else origin
                events += [
                    Event(float(onset) - origin, float(duration or 0), canonical_label(_text(text)))
                    for text in texts.split(b"\x14")
                    if text.strip()
                ]
        return events

    def _start(self, head: bytes) -> datetime | None:
        """The header gives whole seconds; EDF+ puts the fraction in the first record's stamp."""
        clock = _header_clock(head[176:184])
        if clock is None:
            return None
        first = next(self._annotation_lists(), None)
        delay = float(first[0][0]) if first else 0.0
        if abs(delay) > MAX_SECONDS:
            return None
        return datetime.combine(_header_date(head[168:176]), clock) + timedelta(seconds=delay)

    def _integers(self, stored: np.ndarray) -> np.ndarray:
        if self._sample_bytes == 2:
            return stored.view("<i2").ravel()
        low, middle, high = stored.reshape(-1, 3).T
        return low + (middle.astype(np.int32) << 8) + (high.astype(np.int8).astype(np.int32) << 16)

    def _count_records(self, claimed: int) -> int:
        present = (self._path.stat().st_size - self._header_bytes) // int(self._offsets[-1])
        if present < 1:
            raise UserError(f"it is truncated: not one whole data record is present. {_RESTORE}")
        if claimed not in (-1, present):  # -1 is the standard's "unknown"
            fault = "truncated" if present < claimed else "longer than its header says"
            raise UserError(
                f"it is {fault}: the header says {claimed * self._record_seconds:g} s but "
                f"{present * self._record_seconds:g} s are present. {_RESTORE}"
            )
        return present

    def _annotation_lists(self) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
        """For each record: onset, duration and texts of its time-stamped annotation lists."""
        picks = [i for i, c in enumerate(self.channels) if c.label.endswith("DF Annotations")]
        if not picks:
            return
        shape = (self._n_records, int(self._offsets[-1]))
        for record in np.asarray(np.memmap(self._path, np.uint8, "r", self._header_bytes, shape)):
            parts = [record[self._offsets[i] : self._offsets[i + 1]].tobytes() for i in picks]
            yield _ANNOTATION_LIST.findall(b"\x00".join(parts))

    def _find_gaps(self) -> None:
        stamps = [float(lists[0][0]) for lists in self._annotation_lists() if lists]
        if len(stamps) != self._n_records:
            raise UserError(f"it is marked as gapped, but its records have no times. {_RESTORE}")
        onsets = np.array(stamps) - stamps[0]
        gaps = np.diff(onsets) - self._record_seconds
        half_sample = self._record_seconds / max(self._samples) / 2
        if (gaps < -half_sample).any():
            raise UserError(f"its records overlap in time. {_RESTORE}")
        self._first_records = [0, *(np.flatnonzero(gaps > half_sample) + 1).tolist()]
        counts = np.diff([*self._first_records, self._n_records])
        self.stretches = [
            (float(onsets[first]), float(onsets[first] + count * self._record_seconds))
            for first, count in zip(self._first_records, counts, strict=True)
        ]


def _read_header(path: Path) -> tuple[bytes, dict[str, list[bytes]]]:
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or head[:8].strip(b" \x00") not in (b"0", b"\xffBIOSEMI"):
            raise UserError(f"it does not start with an EDF or BDF header. {_RESTORE}")
        count = int(_number(head[252:256], "number of signals"))
        if not 1 <= count <= MAX_CHANNELS:
            raise UserError(
                f"its header claims {count} signals; the limit is {MAX_CHANNELS}. {_RESTORE}"
            )
        claimed = _number(head[184:192], "header size")
        if claimed != 256 * (count + 1) or path.stat().st_size < claimed:
            raise UserError(
                f"its header is truncated or has the wrong size: it claims {claimed:g} bytes, "
                f"and {count} signals need {256 * (count + 1)}. {_RESTORE}"
            )
        return head, {
            name: [file.read(width) for _ in range(count)] for name, width in _SIGNAL_FIELDS.items()
        }


def _header_clock(field: bytes) -> time | None:
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", field))
        return time(hour, minute, second)
    except ValueError:
        return None


def _header_date(field: bytes) -> date:
    """`dd.mm.yy` from 1985 on. A blanked date becomes the standard's anonymous one."""
    try:
        day, month, year = map(int, re.findall(rb"\d+", field))
        return date(1985 + (year - 85) % 100, month, day)
    except ValueError:
        return date(1985, 1, 1)


def _text(field: bytes) -> str:
    field = field.strip(b" \x00").replace(b"\x83\xcaV", b"uV")  # Shift-JIS micro sign
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _number(field: bytes, name: str) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UserError(f"its header's {name} is {_text(field)!r}, not a number. {_RESTORE}")
    return value
