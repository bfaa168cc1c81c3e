"""A lab's own recordings: any readable files, labelled in one of four ways."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from seizure_exp.datasets.dataset import Dataset, Listing, some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.datasets.sites import list_sites
from seizure_exp.errors import UserError
from seizure_exp.formats.event_tables import (
    FileLabels,
    events_file_of,
    read_events_file,
    read_labels_table,
)
from seizure_exp.formats.files import files_below, open_source, recordings_below, unread_note
from seizure_exp.labels.events import Event, canonical_label

Scheme = Literal["auto", "events", "table", "annotations", "subfolders"]
_Path = Annotated[str, Field(min_length=1)]
_PATIENT = (
    r"(?:^|/)(sub-[A-Za-z0-9]+)"
    r"|(?:^|/)((?i:patient|pat|pn|p|subject|subj|sub|chb)[-_ ]?\d+)/"
)
_TABLES = ("labels.csv", "labels.xlsx")
_PARTS = {"train": "train", "test": "eval", "eval": "eval"}
_PARTS |= dict.fromkeys(["dev", "val", "validation"], "dev")
_BIDS_EXTRAS = ("derivatives", "sourcedata", "code")
_ORIGINS = {
    "events": "the _events.tsv files; a recording without one is background",
    "table": "the labels table",
    "annotations": "the annotations inside the files",
    "subfolders": "the names of the subfolders",
}


class Folder(Dataset):
    """`root` is one folder, or a list of folders, each of which is a site."""

    root: _Path | Annotated[list[_Path], Field(min_length=1)] | None = None  # type: ignore[assignment]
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
        if isinstance(self.root, list):
            return list_sites(self, self.root)
        root = self.folder()
        listing = Listing()
        paths = _paths_by_id(root, listing)
        entries = _table_entries(root, list(paths), listing)
        scheme = self._scheme(paths, entries)
        if scheme in ("auto", "events"):
            _report_orphans(root, paths, listing)
        # With times, the table lists events, so a file without rows is quiet: unless a row that
        # matches no file was meant for it.
        lists_events = any(e.events for e in entries.values()) and entries.keys() <= paths.keys()

        patients: dict[str, str] = {}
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
                elif scheme == "table" and not events and not lists_events:
                    raise UserError("the labels table gives it no label. Add or correct its row")
                elif scheme in ("auto", "annotations"):
                    events += self.with_own_seizures(source.annotations())
                patient = entry.patient or self._patient_in(name)
                patient = patient and patients.setdefault(patient.casefold(), patient)
                listing.recordings.append(Recording(name, source, tuple(events), patient))

        if scheme == "auto":
            scheme = self._annotations_or_subfolders(listing)
        if scheme == "subfolders":
            _label_by_subfolder(listing)
        listing.notes.insert(0, f"Labels come from {_ORIGINS[scheme]}.")
        if (
            scheme == "table"
            and lists_events
            and (unlisted := sorted(paths.keys() - entries.keys()))
        ):
            listing.notes.append(f"Not in the table, so background: {some_of(unlisted)}.")
        marked = [f"{r.id} {name}" for r in listing.recordings for name in r.source.marked_bad]
        if marked:
            listing.notes.append(
                f"Channels marked bad are read like any other: {some_of(marked)}. "
                "To leave them out, list the others in dataset.montage."
            )
        listing.notes.append(_patients_note(listing, any(e.patient for e in entries.values())))
        return listing

    def _scheme(self, paths: dict[str, Path], entries: dict[str, FileLabels]) -> Scheme:
        """`auto` is left where only the files' content can decide."""
        has_table = any(entry.events or entry.whole or entry.fault for entry in entries.values())
        has_events = any(events_file_of(path).is_file() for path in paths.values())
        if self.labels == "table" and not has_table:
            raise UserError(f"dataset.labels=table needs a labels.csv or .xlsx in {self.root}.")
        if self.labels != "auto":
            return self.labels
        if has_table and has_events:
            raise UserError(
                f"{self.root} has both a labels table and _events.tsv files. Say which to use: "
                "dataset.labels=table or dataset.labels=events."
            )
        for name, path in paths.items() if has_events else ():
            top = canonical_label(_class_folder(name)[1] or "")
            if Event(0, 0, top).is_seizure and not events_file_of(path).is_file():
                raise UserError(
                    f"{name} lies in a seizure's subfolder, but unlike others has no _events.tsv, "
                    "which would make it background. Add one, or say which labels to use: "
                    "dataset.labels=events or dataset.labels=subfolders."
                )
        return "events" if has_events else "table" if has_table else "auto"

    def _patient_in(self, recording_id: str) -> str | None:
        match = re.search(self.patient_pattern or _PATIENT, recording_id)
        return match and next(filter(None, match.groups()), match[0])

    def _annotations_or_subfolders(self, listing: Listing) -> Scheme:
        """Beside seizures or class folders, other annotations are remarks such as sleep stages."""
        events = [event for recording in listing.recordings for event in recording.events]
        has_seizures = any(event.is_seizure for event in events)
        tops = {top for r in listing.recordings if (top := _class_folder(r.id)[1])}
        by_folder = len(tops) > 1 and not any(self._patient_in(f"{top}/") for top in tops)
        if not has_seizures and not by_folder:
            return "annotations"
        if remarks := sorted({event.label for event in events if not event.is_seizure}):
            listing.notes.append(
                f"Annotations that are not used: {some_of(remarks)}. To use them, set "
                "dataset.seizure_labels, or dataset.labels=annotations."
            )
        listing.recordings = [
            replace(r, events=tuple(e for e in r.events if e.is_seizure))
            for r in listing.recordings
        ]
        return "annotations" if has_seizures else "subfolders"


def _paths_by_id(root: Path, listing: Listing) -> dict[str, Path]:
    found, side = recordings_below(root)
    if unread := unread_note(root):
        if not found:
            raise UserError(f"dataset.root={root} holds no recordings: {unread}")
        listing.notes.append(unread)
    if side:
        listing.notes.append(
            f"{len(side)} text file(s) beside the EEG files, such as {side[0].name}, are not read."
        )
    paths = {path.relative_to(root).as_posix(): path for path in found}
    if (root / "dataset_description.json").is_file():
        return {name: path for name, path in paths.items() if not name.startswith(_BIDS_EXTRAS)}
    return paths


def _table_entries(root: Path, ids: list[str], listing: Listing) -> dict[str, FileLabels]:
    tables = [p for p in files_below(root, _TABLES) if p.name.lower() in _TABLES]
    if len(tables) > 1 or any(table.parent != root for table in tables):
        names = some_of([table.relative_to(root).as_posix() for table in tables])
        raise UserError(
            f"{root} must have one labels table, in the folder itself, but has {names}."
        )
    entries = read_labels_table(tables[0], ids) if tables else {}
    listing.skipped |= {name: f"{entry.fault}." for name, entry in entries.items() if entry.fault}
    return entries


def _class_folder(recording_id: str) -> tuple[str | None, str | None]:
    """The official part, for a tree such as train/seizure/, and the folder that names the class."""
    folders = list(PurePosixPath(recording_id).parts[:-1])
    part = _PARTS[folders.pop(0).lower()] if folders and folders[0].lower() in _PARTS else None
    return part, folders[0] if folders else None


def _report_orphans(root: Path, paths: dict[str, Path], listing: Listing) -> None:
    """A misnamed events file would turn its recording's seizures into background."""
    claimed = {events_file_of(path) for path in paths.values()}
    unlabelled = {folder for path in claimed if not path.is_file() for folder in path.parents}
    for path in files_below(root, ["_events.tsv"]):
        if path not in claimed and path.parent in unlabelled:
            listing.skipped[path.relative_to(root).as_posix()] = (
                "it belongs to no recording. Put <stem>_events.tsv beside <stem>_eeg.edf or "
                "<stem>.edf."
            )


def _label_by_subfolder(listing: Listing) -> None:
    opened, listing.recordings = listing.recordings, []
    for recording in opened:
        part, top = _class_folder(recording.id)
        with listing.reading(recording.id):
            if not top:
                raise UserError("it is in no class's subfolder. Move it into one")
            event = Event(0.0, recording.source.duration, canonical_label(top))
            listing.recordings.append(replace(recording, events=(event,), part=part))


def _patients_note(listing: Listing, from_table: bool) -> str:
    unknown = sum(recording.patient is None for recording in listing.recordings)
    if unknown == len(listing.recordings):
        return "Patients are unknown: give them in labels.csv, or set dataset.patient_pattern."
    origin = "the labels table" if from_table else "the paths"
    return f"Patients come from {origin}" + f"; {unknown} file(s) have none" * bool(unknown) + "."
