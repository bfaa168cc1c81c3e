"""A lab's own recordings: any readable files, labelled in one of four ways."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Literal

from pydantic import field_validator

from seizure_exp.datasets.dataset import Dataset, Listing
from seizure_exp.datasets.event_tables import (
    FileLabels,
    events_file_of,
    read_events_file,
    read_labels_table,
)
from seizure_exp.datasets.files import files_below, open_source, recordings_below
from seizure_exp.datasets.labels import Event, canonical_label
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError

Scheme = Literal["auto", "events", "table", "annotations", "subfolders"]
_PATIENT = (
    r"(?:^|/)(sub-[A-Za-z0-9]+)"
    r"|(?:^|/)((?i:patient|pat|pn|p|subject|subj|sub|chb)[-_ ]?\d+)/"
)
_BIDS_EXTRAS = ("derivatives", "sourcedata", "code")
_ORIGINS = {
    "events": "the _events.tsv files; a recording without one is background",
    "table": "the labels table",
    "annotations": "the annotations inside the files",
    "subfolders": "the names of the subfolders",
}


class Folder(Dataset):
    labels: Scheme = "auto"
    patient_pattern: str | None = None

    @field_validator("patient_pattern")
    @classmethod
    def _is_pattern(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"is no regular expression ({error})") from None
        return pattern

    def list_recordings(self) -> Listing:
        root = self.folder()
        listing = Listing()
        paths = _paths_by_id(root, listing)
        scheme = self.labels
        if scheme == "auto" and any(events_file_of(path).is_file() for path in paths.values()):
            scheme = "events"
        table = _labels_table(root, required=scheme == "table")
        if scheme == "auto" and table:
            scheme = "table"
        entries = read_labels_table(table, list(paths)) if table else {}
        listing.skipped |= {name: f"{e.fault}." for name, e in entries.items() if e.fault}
        if scheme == "events":
            _report_orphans(root, paths, listing)
        timed = any(entry.events for entry in entries.values())

        for name, path in paths.items():
            entry = entries.get(name, FileLabels())
            events = list(entry.events) if scheme == "table" else []
            if entry.fault:
                continue
            with listing.reading(name, events):
                if scheme == "events" and events_file_of(path).is_file():
                    events += read_events_file(events_file_of(path))
                source = open_source(path, self.sfreq, self.unit)
                if scheme == "table" and entry.whole:
                    events.append(Event(0.0, source.duration, entry.whole))
                elif scheme == "table" and not timed:
                    raise UserError("the labels table gives it no label. Add a row for it")
                elif scheme in ("auto", "annotations"):
                    events += source.annotations()
                patient = entry.patient or self._patient_in(name)
                listing.recordings.append(Recording(name, source, tuple(events), patient))

        if scheme == "auto":
            scheme = "subfolders" if self._has_class_folders(listing) else "annotations"
        if scheme == "subfolders":
            _label_by_subfolder(listing)
        listing.notes.append(f"Labels come from {_ORIGINS[scheme]}.")
        if scheme == "table" and timed and (unlisted := len(paths.keys() - entries.keys())):
            listing.notes.append(
                f"{unlisted} file(s) are not in the table and count as background."
            )
        listing.notes.append(_patients_note(listing, any(e.patient for e in entries.values())))
        return listing

    def _patient_in(self, recording_id: str) -> str | None:
        match = re.search(self.patient_pattern or _PATIENT, recording_id)
        return match[match.lastindex or 0] if match else None

    def _has_class_folders(self, listing: Listing) -> bool:
        if any(event.is_seizure for recording in listing.recordings for event in recording.events):
            return False
        tops = {r.id.partition("/")[0] for r in listing.recordings if "/" in r.id}
        return len(tops) > 1 and not any(self._patient_in(f"{top}/") for top in tops)


def _paths_by_id(root: Path, listing: Listing) -> dict[str, Path]:
    found, side = recordings_below(root)
    if side:
        listing.notes.append(
            f"{len(side)} text file(s) beside the EEG files, such as {side[0].name}, are not read."
        )
    paths = {path.relative_to(root).as_posix(): path for path in found}
    if (root / "dataset_description.json").is_file():
        return {name: path for name, path in paths.items() if not name.startswith(_BIDS_EXTRAS)}
    return paths


def _labels_table(root: Path, required: bool) -> Path | None:
    tables = [p for p in root.iterdir() if p.name.lower() in ("labels.csv", "labels.xlsx")]
    if len(tables) > 1:
        raise UserError(f"{root} has both labels.csv and labels.xlsx. Keep the one that is right.")
    if required and not tables:
        raise UserError(f"dataset.labels=table needs a labels.csv or labels.xlsx in {root}.")
    return tables[0] if tables else None


def _report_orphans(root: Path, paths: dict[str, Path], listing: Listing) -> None:
    """A misnamed events file would turn its recording's seizures into background."""
    claimed = {events_file_of(path) for path in paths.values()}
    unlabelled = {events.parent for events in claimed if not events.is_file()}
    for path in files_below(root, ["_events.tsv"]):
        if path not in claimed and path.parent in unlabelled:
            listing.skipped[path.relative_to(root).as_posix()] = (
                "it belongs to no recording. Name it <stem>_events.tsv, for <stem>_eeg.edf or "
                "<stem>.edf."
            )


def _label_by_subfolder(listing: Listing) -> None:
    opened, listing.recordings = listing.recordings, []
    for recording in opened:
        top, *below = PurePosixPath(recording.id).parts
        with listing.reading(recording.id):
            if not below:
                raise UserError("it is in no class's subfolder. Move it into one")
            event = Event(0.0, recording.source.duration, canonical_label(top))
            listing.recordings.append(replace(recording, events=(event,)))


def _patients_note(listing: Listing, from_table: bool) -> str:
    unknown = sum(recording.patient is None for recording in listing.recordings)
    if unknown == len(listing.recordings):
        return "Patients are unknown: give them in labels.csv, or set dataset.patient_pattern."
    origin = "the labels table" if from_table else "the paths"
    return f"Patients come from {origin}" + f"; {unknown} file(s) have none" * bool(unknown) + "."
