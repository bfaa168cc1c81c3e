"""A lab's own `labels.csv` or `labels.xlsx`: a row for each event or file."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Literal

from seizure_exp.errors import UserError
from seizure_exp.formats.clock import Clock, read_clock
from seizure_exp.formats.event_tables import (
    LABEL_HEADERS,
    TIME_COLUMNS,
    choose_label_column,
    headers_say_seizure,
    other_text_columns,
    times_of,
)
from seizure_exp.formats.source import Source
from seizure_exp.formats.tables import Row, read_table
from seizure_exp.labels.events import BACKGROUND, SEIZURE, Mark, canonical_label
from seizure_exp.labels.words import phrase_of

Times = Literal["auto", "clock", "elapsed"]
_COLUMNS = {
    "file": ["file", "filename", "recording", "path"],
    "patient": ["patient", "patient_id", "patient_no", "subject", "subject_id", "participant_id"],
    "began": [
        f"{what} {start}"
        for what in ("recording", "registration", "file", "record", "rec", "eeg", "session")
        for start in ("start time", "start")
    ],
    **TIME_COLUMNS,
}
_YES, _NO = ("1", "yes", "y", "true", "x"), ("0", "no", "n", "false", "none")


@dataclass
class FileLabels:
    """What a labels table says of one file."""

    rows: list[Row] = field(default_factory=list)  # those with times
    whole: str | None = None  # a label without times covers the file
    patient: str | None = None
    fault: str | None = None

    def marks(self, source: Source, times: Times) -> tuple[list[Mark], list[str]]:
        """The rows in seconds from the recording's start, and notes on how they were read."""
        start = _clock_start(self.rows, source, times)
        marks = [_mark(row, start, source.duration) for row in self.rows]
        notes = []
        if start:
            origin = "that the table gives" if "began" in self.rows[0].cells else "in the header"
            notes.append(f"Times of day are counted from the recording's start {origin}")
        if any("label" not in row.headers for row in self.rows):
            notes.append("The table has no label column, so each row with times is a seizure")
        return marks, notes


def read_labels_table(
    path: Path, ids: Sequence[str], label_column: str | None = None
) -> dict[str, FileLabels]:
    """By recording id; a file name that matches no recording, or several, has a `fault`."""
    matches = defaultdict(list)
    for recording_id in ids:
        parts = PurePosixPath(recording_id.casefold()).parts
        for tail in (PurePosixPath(*parts[i:]) for i in range(len(parts))):
            for spelling in {str(tail), str(tail.with_suffix(""))}:
                matches[spelling].append(recording_id)
    labels: dict[str, FileLabels] = defaultdict(FileLabels)
    patients: dict[str, str] = {}
    for row in _rows(path, label_column):
        if "file" not in row.cells:
            raise UserError(f"{row.place} names no file. Give the file on every row")
        written = row.cells["file"].replace("\\", "/").removeprefix("./")
        found = [written] if written in ids else matches.get(written.casefold(), [])
        entry = labels[found[0] if len(found) == 1 else written]
        try:
            if len(found) != 1:
                similar = found or difflib.get_close_matches(written[:300], ids, 1)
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


def _rows(path: Path, label_column: str | None) -> list[Row]:
    headers = [label_column or "", *LABEL_HEADERS, "seizure", "is_seizure", "has_seizure"]
    rows = read_table(path, _COLUMNS | {"label": headers}, ["file"])
    timed = [row for row in rows if "onset" in row.headers and not headers_say_seizure(row)]
    choose_label_column(rows if label_column else timed, label_column)
    if others := other_text_columns([row for row in timed if "label" not in row.headers]):
        raise UserError(
            f"{path.name} has no column named label. Name the one that says what each row is, "
            f"as in dataset.label_column='{others[0]}'"
        )
    return rows


def _add_row(entry: FileLabels, row: Row, patients: dict[str, str]) -> None:
    if written := row.cells.get("patient"):
        patient = patients.setdefault(written.casefold(), written)
        if entry.patient not in (None, patient):
            raise UserError(f"{row.place} gives it a second patient, {patient}. Keep one")
        entry.patient = patient
    if row.cells.keys() & TIME_COLUMNS.keys():
        if "onset" not in row.cells or _text(row) is None:
            raise UserError(f"{row.place} needs an onset and a label. Fill them in")
        entry.rows.append(row)
    elif "label" in row.cells:
        label = canonical_label(_text(row) or "")
        if entry.whole and entry.whole.casefold() != label.casefold():
            raise UserError(f"{row.place} gives the whole file a second label. Add times")
        entry.whole = label
    if entry.rows and entry.whole not in (None, BACKGROUND):
        raise UserError(f"{row.place}: one row labels the whole file and another a part. Add times")


def _text(row: Row) -> str | None:
    """The row's label. Below a header such as `seizure`, yes and no are labels too."""
    text = row.cells.get("label")
    if text is None:
        return SEIZURE if "label" not in row.headers or headers_say_seizure(row) else None
    if phrase_of(row.headers["label"]).subject[-1:] == ("seizure",):
        return SEIZURE if text.lower() in _YES else BACKGROUND if text.lower() in _NO else text
    return text


def _mark(row: Row, start: Clock | None, longest: float) -> Mark:
    onset, end = (_seconds(row, column, start, longest) for column in ("onset", "end"))
    onset, duration = times_of(row, onset, end)
    text = _text(row) or ""
    is_seizure = headers_say_seizure(row) and text.lower() not in _NO
    is_marker = is_seizure or phrase_of(text).names_seizure or phrase_of(text).edge
    if duration < 0 or (duration == 0 and not is_marker and not row.cells.get("duration")):
        raise UserError(f"{row.place} needs a duration, or an end after its onset. Correct it")
    if onset < 0:
        raise UserError(f"{row.place} starts {-onset:g} s before the recording. Correct it")
    return Mark(onset, duration, text, is_seizure)


def _seconds(row: Row, column: str, start: Clock | None, longest: float) -> float | None:
    clock = read_clock(row.cells.get(column, ""))
    if clock is None or start is None:
        return row.seconds(column)
    try:
        return clock.after(start, longest)
    except UserError as error:
        raise UserError(f"{row.place}, {column}: {error}") from None


def _clock_start(rows: list[Row], source: Source, times: Times) -> Clock | None:
    """The time of day at which the recording began, if the rows give times of day."""
    written = [(row, row.cells.get(column, "")) for row in rows for column in ("onset", "end")]
    clocks = [clock for _, cell in written if (clock := read_clock(cell))]
    listed = {row.cells["began"] for row in rows if "began" in row.cells}
    if times == "elapsed" or not rows:
        return None
    if (listed or times == "clock") and (short := [w for w in written if w[1].count(":") == 1]):
        raise UserError(
            f"{short[0][0].place}: {short[0][1]!r} could be hh:mm or mm:ss. Add the seconds, or "
            "set dataset.times=elapsed"
        )
    if not clocks:
        return None
    start = _listed_start(rows[0], listed) if listed else _header_start(source)
    if times == "clock" or any(clock.is_certain for clock in clocks) or _says_clock(rows[0]):
        if start is None:
            raise UserError(
                f"{rows[0].place} gives times of day, but the file does not say when it began. "
                "Add a column named recording start"
            )
        return start
    if start is None or start.seconds < 1:
        return None
    limit = source.duration + 1
    if any(clock.after(start, 0) > limit for clock in clocks):
        return None
    if listed or any(clock.seconds > limit for clock in clocks):
        return start
    raise UserError(
        f"the times from {rows[0].place} on fit both as times of day and as counted from the "
        "file's start. Set dataset.times=clock or dataset.times=elapsed"
    )


def _says_clock(row: Row) -> bool:
    return "clock" in row.headers["onset"].lower()


def _header_start(source: Source) -> Clock | None:
    return Clock.of(source.started_at) if source.started_at else None


def _listed_start(row: Row, listed: set[str]) -> Clock:
    starts = {read_clock(cell) for cell in listed}
    if len(starts) > 1 or (start := starts.pop()) is None:
        raise UserError(
            f"{row.place}: the recording's start must be one time such as 14:05:00, but is "
            f"{' and '.join(sorted(listed))}. Correct it"
        )
    return start
