"""A review's events file, and the folder `reviewed/` in which it lies beside its recording."""

import csv
import io
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seizure_exp.core.atomic import replacing, write_text
from seizure_exp.core.digests import digest_bytes, digest_file
from seizure_exp.core.spreadsheets import escaped, unescaped
from seizure_exp.errors import UserError
from seizure_exp.formats.event_tables import REVIEW_VERSION, REVIEWED, events_file_of, is_review
from seizure_exp.formats.tables import Row, read_table
from seizure_exp.labels.events import BACKGROUND, UNLABELLED, canonical_label
from seizure_exp.review.record import Record

COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "review",
    "proposedOnset",
    "proposedDuration",
    "recordingDuration",
    "recordingDigest",
    "reviewVersion",
)
# Why a row has its label, and which label that must be. None stands for any.
_SEIZURE_REASONS = ("accepted", "added")
_REASONS = {
    **dict.fromkeys([*_SEIZURE_REASONS, "reference"]),
    **dict.fromkeys(["rejected", "margin", "checked"], BACKGROUND),
    **dict.fromkeys(["unreviewed", "disputed"], UNLABELLED),
}
_ROUNDING_SECONDS = 0.02
# Formats that keep a recording in several files with one stem.
_COMPANIONS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef"),
    ".eeg": (".21E", ".PNT", ".LOG"),
}


@dataclass(frozen=True)
class Line:
    """One row of a review."""

    onset: float
    duration: float
    label: str
    reason: str
    proposed: tuple[float, float] | None  # the onset and duration of the event that was decided


@dataclass(frozen=True)
class Review:
    """A review of the recording whose content has `digest`."""

    digest: str
    lines: list[Line]

    def progress(self, record: Record) -> str:
        """Say how far the review has come, such as `3 of 5 events, 1 added`."""
        decided = {_centiseconds(*line.proposed) for line in self.lines if line.proposed}
        done = sum(_centiseconds(p.onset, p.end - p.onset) in decided for p in record.proposals)
        added = sum(line.reason == "added" for line in self.lines)
        return f"{done} of {len(record.proposals)} events" + (f", {added} added" if added else "")


def read_review(path: Path) -> Review:
    """Read the review in a file that a page saved, even if a spreadsheet has saved it since."""
    rows = read_table(path, {name: [name] for name in COLUMNS}, COLUMNS)
    digests = {row.cells.get("recordingDigest", "") for row in rows}
    if len(digests) != 1:
        raise UserError(f"{path.name} must have rows, all of one recording. Save it again")
    return Review(digests.pop().removeprefix("sha-"), [_line(row) for row in rows])


def review_file(folder: Path, record: Record) -> Path:
    """Return where the labelled `folder` keeps this recording's review."""
    return events_file_of(_link_path(folder, record))


def revision(path: Path) -> str:
    """Return a hash that tells one saved state of a review from another; `none` before any."""
    return digest_bytes([path.read_bytes()]) if path.is_file() else "none"


def saved_review(folder: Path, record: Record) -> Review | None:
    """Read the recording's review, if `folder` has one. Another file in its place is an error."""
    path = review_file(folder, record)
    if not path.exists() and not path.is_symlink():
        return None
    if not is_review(path):
        raise UserError(
            f"{path} holds labels that are no review, and is never overwritten. Move it away"
        )
    review = read_review(path)
    if review.digest != record.digest:
        raise UserError(f"{path} is the review of another recording. Move it away")
    return review


def save_review(folder: Path, record: Record, review: Review) -> Path:
    """Put `review` and a link to its recording below `folder/reviewed`. Gives the file's path."""
    stretches = record.plot_data.layout.stretches
    if review.digest != record.digest:
        raise UserError(f"This review is not of {record.name}. Open that recording's own page")
    for line in review.lines:
        end = line.onset + line.duration
        recorded = any(line.onset < s.end and end > s.start for s in stretches)
        if not recorded or line.onset < 0 or end > record.seconds + _ROUNDING_SECONDS:
            raise UserError(f"The row at {line.onset:g} s lies outside {record.name}. Correct it")
    if not _is_as_saved(review_file(folder, record), record):
        saved_review(folder, record)  # raises for any file that must be kept
    recording, link = record.locate(folder), _link_path(folder, record)
    path = events_file_of(link)
    if link.parent.resolve() == recording.parent.resolve():
        raise UserError(f"{path} is the place of reference labels. Predict with another --out")
    if link.is_file() and digest_file(link)[0] != digest_file(recording)[0]:
        raise UserError(f"{link} is another recording. Move it away")
    # The labels come first: a recording without them would pass for background.
    write_text(path, review_text(review, record.seconds))
    link_recording(recording, link)
    return path


def review_text(review: Review, recording_seconds: float) -> str:
    """Return the text of a review's file, in the one spelling that the page reads."""
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerow(COLUMNS)
    for line in review.lines:
        label = escaped(line.label)
        proposed = [f"{seconds:.2f}" for seconds in line.proposed or ()] or ["n/a", "n/a"]
        about = [f"{recording_seconds:.2f}", f"sha-{review.digest}", REVIEW_VERSION]
        times = [f"{line.onset:.2f}", f"{line.duration:.2f}"]
        writer.writerow([*times, label, line.reason, *proposed, *about])
    return text.getvalue()


def link_recording(recording: Path, link: Path) -> None:
    """Make `link`, and the format's other files beside it, stand for `recording`."""
    endings = (*_COMPANIONS.get(recording.suffix.lower(), ()), recording.suffix)
    for file in dict.fromkeys(recording.with_suffix(ending) for ending in endings):
        target = link.with_name(file.name)
        if file.is_file() and not target.is_file():
            with replacing(target) as partial:
                _link_or_copy(Path(os.path.abspath(file)), partial)  # noqa: PTH100 (as it is named)


def _is_as_saved(path: Path, record: Record) -> bool:
    """Recognise our own file quickly, because reading it whole would slow every decision."""
    ending = f"\tsha-{record.digest}\t{REVIEW_VERSION}\n".encode()
    return path.is_file() and path.read_bytes().endswith(ending)


def _link_or_copy(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file)
    except OSError:  # Windows without the privilege, and some network drives
        try:
            link.hardlink_to(file)
        except OSError:
            shutil.copyfile(file, link)


def _link_path(folder: Path, record: Record) -> Path:
    place = Path(record.origin.review_path)
    if place.is_absolute() or ".." in place.parts:
        raise UserError(f"The record of {record.name} points outside {folder}. Predict again")
    return folder / REVIEWED / place


def _centiseconds(*times: float) -> Sequence[int]:
    return tuple(round(100 * seconds) for seconds in times)


def _line(row: Row) -> Line:
    if row.seconds("reviewVersion") != REVIEW_VERSION:
        raise UserError(
            f"{row.place} has review format {row.cells.get('reviewVersion')}, and this release "
            f"reads {REVIEW_VERSION}. Upgrade seizure-exp"
        )
    onset, duration = row.seconds("onset"), row.seconds("duration")
    label = " ".join(row.cells.get("eventType", "").split())
    if onset is None or duration is None or round(duration, 2) <= 0 or not label:
        raise UserError(f"{row.place} needs an onset, a duration and a type. Fill them in")
    label = unescaped(label)
    reason = row.cells.get("review", "").lower()
    if reason not in _REASONS:
        raise UserError(f"{row.place}: review must be one of {', '.join(_REASONS)}. Correct it")
    meaning = canonical_label(label)
    no_seizure = reason in _SEIZURE_REASONS and meaning in (BACKGROUND, UNLABELLED)
    if no_seizure or _REASONS[reason] not in (None, meaning):
        raise UserError(
            f"{row.place}: {label} cannot be the type of time marked {reason}. Correct it"
        )
    start, length = row.seconds("proposedOnset"), row.seconds("proposedDuration")
    proposed = None if start is None or length is None else (start, length)
    return Line(onset, duration, _REASONS[reason] or label, reason, proposed)
