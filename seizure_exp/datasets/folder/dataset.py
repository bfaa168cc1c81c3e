"""A lab's own recordings: any readable files, labelled in one of several ways."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from seizure_exp.datasets.dataset import Dataset, Listing, some_of
from seizure_exp.datasets.folder.label_files import EventsFiles, Table, has_table
from seizure_exp.datasets.folder.labelling import Labelling, Opened, Scheme
from seizure_exp.datasets.folder.names import PATIENT
from seizure_exp.datasets.folder.unread_labels import unread_label_files
from seizure_exp.datasets.identity.superseded import with_reviews_in_place
from seizure_exp.datasets.sites import list_sites, site_names
from seizure_exp.errors import UserError
from seizure_exp.formats.files import open_source, recordings_below, unread_note
from seizure_exp.formats.label_table import Times
from seizure_exp.labels.events import Event, canonical_label

_Path = Annotated[str, Field(min_length=1)]


class Folder(Dataset):
    """`root` is one folder, or a list of folders, each of which is a site."""

    root: _Path | Annotated[list[_Path], Field(min_length=1)] | None = None  # type: ignore[assignment]
    labels: Scheme = "auto"
    label_column: str | None = None
    times: Times = "auto"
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
            paths = [Path(root).expanduser() for root in self.root]
            folders = dict(zip(site_names(self.root), paths, strict=True))
            return with_reviews_in_place(list_sites(self, self.root), folders)
        return self.list_and_label()[0]

    def list_and_label(self, only: Collection[Path] | None = None) -> tuple[Listing, Scheme]:
        """The listing of one folder, and the source of its labels.

        With `only`, just these files and subfolders are opened.
        """
        root, listing = self.folder(), Listing()
        # A file that is asked for by name needs no search of all that lies beside it.
        is_alone = only is not None and not any(map(Path.is_dir, only)) and not has_table(root)
        paths = {} if is_alone else _paths_by_id(root, listing)
        paths |= {p.relative_to(root).as_posix(): p for p in only or () if not p.is_dir()}
        table = Table(root, list(paths), self.label_column, search=not is_alone)
        events = EventsFiles(root, paths, self.label_column)
        scheme = self._scheme(table, events)
        listing.skipped |= table.faults
        if scheme in ("auto", "events") and not is_alone:
            listing.skipped |= events.orphans()
        wanted = {name: path for name, path in paths.items() if _is_among(path, only)}
        if scheme == "events":
            wanted = events.without_unreviewed(wanted, listing.notes)
        opened = self._open(wanted, scheme, table, events, listing)
        read = {*table.paths, *events.paths}
        unread = unread_label_files(root, paths.values(), read, search=not is_alone)
        unread = [
            path for path in unread if path.relative_to(root).as_posix() not in listing.skipped
        ]
        labelling = Labelling(self, self.labels, listing, opened, unread, self._is_patient)
        scheme = labelling.apply(scheme)
        if scheme == "table" and (unlisted := [item.id for item in opened if item.marks is None]):
            listing.notes.append(f"Not in the table, so background: {some_of(unlisted)}.")
        listing.notes.append(_patients_note(listing, table.has_patients))
        return listing, scheme

    def _scheme(self, table: Table, events: EventsFiles) -> Scheme:
        """`auto` is left where only the files' content can decide."""
        if self.labels == "table" and not table.has_labels:
            raise UserError(f"dataset.labels=table needs a labels.csv or .xlsx in {self.root}.")
        if self.labels != "auto":
            return self.labels
        if table.has_labels and events.paths:
            raise UserError(
                f"{self.root} has both a labels table and _events.tsv files. Say which to use: "
                "dataset.labels=table or dataset.labels=events."
            )
        return "events" if events.paths else "table" if table.has_labels else "auto"

    def _open(
        self,
        paths: dict[str, Path],
        scheme: Scheme,
        table: Table,
        events: EventsFiles,
        listing: Listing,
    ) -> list[Opened]:
        opened: list[Opened] = []
        patients: dict[str, str] = {}
        told: dict[str, list[str]] = defaultdict(list)
        for name, path in paths.items():
            if name in table.faults:
                continue
            at_stake = table.seizures_of(name) if scheme == "table" else []
            with listing.reading(name, at_stake):
                marks, notes = events.marks_of(name) if scheme == "events" else (None, [])
                at_stake += [
                    Event(m.onset, m.duration, canonical_label(m.text)) for m in marks or []
                ]
                source = open_source(path, self.sfreq, self.unit, self.label_column)
                if scheme == "table":
                    marks, notes = table.marks_of(name, source, self.times)
                patient = table.patient_of(name) or self._patient_in(name)
                patient = patient and patients.setdefault(patient.casefold(), patient)
                opened.append(Opened(name, path, source, patient, marks))
                for note in notes:
                    told[note].append(name)
        listing.notes += [f"{note}: {some_of(names, 4)}." for note, names in told.items()]
        return opened

    def _patient_in(self, recording_id: str) -> str | None:
        match = re.search(self.patient_pattern or PATIENT, recording_id)
        return match and next(filter(None, match.groups()), match[0])

    def _is_patient(self, folder: str) -> bool:
        return bool(self._patient_in(f"{folder}/") or re.search(PATIENT, f"{folder}/"))


def _is_among(path: Path, only: Collection[Path] | None) -> bool:
    return only is None or path in only or any(folder in only for folder in path.parents)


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
    return {path.relative_to(root).as_posix(): path for path in found}


def _patients_note(listing: Listing, from_table: bool) -> str:
    unknown = sum(recording.patient is None for recording in listing.recordings)
    if unknown == len(listing.recordings):
        return "Patients are unknown: give them in labels.csv, or set dataset.patient_pattern."
    origin = "the labels table" if from_table else "the paths"
    return f"Patients come from {origin}" + (f"; {unknown} file(s) have none." if unknown else ".")
