"""Events from tables: BIDS and SzCORE `_events.tsv`, and a lab's own `labels.csv`."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from seizure_exp.errors import UserError
from seizure_exp.formats.tables import Row, read_table
from seizure_exp.labels.events import BACKGROUND, Event, canonical_label

_COLUMNS = {
    "file": ["file", "filename", "recording", "path"],
    "patient": ["patient", "patient_id", "patient_no", "subject", "subject_id", "participant_id"],
    "onset": ["onset", "start", "start_time", "onset_time", "begin"],
    "duration": ["duration", "length"],
    "end": ["end", "stop", "end_time", "stop_time", "offset"],
    "label": ["label", "eventType", "trial_type", "class", "type", "event", "value"],
}


@dataclass
class FileLabels:
    """What a labels table says of one file."""

    events: list[Event] = field(default_factory=list)
    whole: str | None = None  # a label without times covers the file
    patient: str | None = None
    fault: str | None = None


def event_of(row: Row, allow_marker: bool = False) -> Event:
    onset, duration, end = (row.seconds(name) for name in ("onset", "duration", "end"))
    if onset is None or "label" not in row.cells:
        raise UserError(f"{row.place} needs an onset and a label. Fill them in")
    if end is not None and duration is not None and abs(onset + duration - end) > 0.011:
        raise UserError(f"{row.place}: onset plus duration is not the end. Correct one of them")
    length = end - onset if duration is None and end is not None else duration
    event = Event(onset, length or 0.0, canonical_label(row.cells["label"]))
    is_marker = event.edge or (allow_marker and not event.is_seizure)
    if event.duration < 0 or (event.duration == 0 and not is_marker):
        raise UserError(f"{row.place} needs a duration, or an end after its onset. Correct it")
    return event


def events_file_of(recording: Path) -> Path:
    """Where BIDS puts the events of this recording."""
    return recording.with_name(f"{re.sub(r'_i?eeg$', '', stem_of(recording))}_events.tsv")


def stem_of(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def read_events_file(path: Path) -> list[Event]:
    rows = read_table(path, _COLUMNS, ["onset", "duration", "label"])
    # BIDS allows markers without a type; they label no time.
    return [
        event_of(row, allow_marker=True)
        for row in rows
        if "label" in row.cells or row.seconds("duration")
    ]


def read_labels_table(path: Path, ids: Sequence[str]) -> dict[str, FileLabels]:
    """By recording id; a file name that matches no recording, or several, has a `fault`."""
    matches = defaultdict(list)
    for recording_id in ids:
        parts = PurePosixPath(recording_id.casefold()).parts
        for tail in (PurePosixPath(*parts[i:]) for i in range(len(parts))):
            for spelling in {str(tail), str(tail.with_suffix(""))}:
                matches[spelling].append(recording_id)
    labels: dict[str, FileLabels] = defaultdict(FileLabels)
    patients: dict[str, str] = {}
    for row in read_table(path, _COLUMNS, ["file"]):
        if "file" not in row.cells:
            raise UserError(f"{row.place} names no file. Give the file on every row")
        written = row.cells["file"].replace("\\", "/").removeprefix("./")
        found = [written] if written in ids else matches.get(written.casefold(), [])
        entry = labels[found[0] if len(found) == 1 else written]
        try:
            if len(found) != 1:
                similar = found or difflib.get_close_matches(written, ids, 1)
                raise UserError(
                    f"{row.place} names it, and {len(found)} recordings have that name. Give the "
                    "file's path below the dataset's folder"
                    + "".join(f", such as {s}" for s in similar[:1])
                )
            _add_row(entry, row, patients)
        except UserError as error:
            entry.fault = entry.fault or str(error)
            for ambiguous in found:
                labels[ambiguous].fault = entry.fault
    return dict(labels)


def _add_row(entry: FileLabels, row: Row, patients: dict[str, str]) -> None:
    if written := row.cells.get("patient"):
        patient = patients.setdefault(written.casefold(), written)
        if entry.patient not in (None, patient):
            raise UserError(f"{row.place} gives it a second patient, {patient}. Keep one")
        entry.patient = patient
    if row.cells.keys() & {"onset", "duration", "end"}:
        entry.events.append(event_of(row))
    elif "label" in row.cells:
        label = canonical_label(row.cells["label"])
        if entry.whole and entry.whole.casefold() != label.casefold():
            raise UserError(f"{row.place} gives the whole file a second label. Add times")
        entry.whole = label
    if entry.events and entry.whole not in (None, BACKGROUND):
        raise UserError(f"{row.place}: one row labels the whole file and another a part. Add times")
