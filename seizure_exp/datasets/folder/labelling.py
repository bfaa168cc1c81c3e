"""Decide where a folder's labels come from, and give each recording its events."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from seizure_exp.datasets.dataset import Dataset, Listing, some_of
from seizure_exp.datasets.folder import names as folder_names
from seizure_exp.datasets.folder.unread_labels import belongs_to, corpus_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.formats.source import Source
from seizure_exp.labels.events import Event, Mark, canonical_label
from seizure_exp.labels.markers import ALL_CLASSES, NO_CLASSES, USUAL_CLASSES, Fate, Reading
from seizure_exp.labels.rules import Role

Scheme = Literal["auto", "events", "table", "annotations", "subfolders", "names", "none"]
_ORIGINS = {
    "events": "the _events.tsv files; a recording without one is background",
    "table": "the labels table",
    "annotations": "the annotations inside the files",
    "subfolders": "the names of the subfolders",
    "names": "the names of the files",
}
_ALL_BACKGROUND = "If the recordings hold no seizure, set dataset.labels=none."


@dataclass
class Opened:
    """A recording whose labels are not settled yet."""

    id: str
    path: Path
    source: Source
    patient: str | None
    marks: list[Mark] | None = None  # from its events file or the table; None if they omit it


@dataclass
class Labelling:
    """One folder's recordings on their way into `listing`."""

    dataset: Dataset
    chosen: Scheme  # by the user
    listing: Listing
    opened: list[Opened]
    unread: list[Path]  # files that look like labels
    is_patient: Callable[[str], bool]  # of a folder's name
    _told: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def apply(self, scheme: Scheme) -> Scheme:
        """Label by `scheme`, or for `auto` by what the files hold. Returns the one used."""
        if scheme == "auto":
            scheme = self._choose()
        if scheme in ("subfolders", "names"):
            self._label_whole_files(scheme)
        elif scheme == "none":
            self.listing.recordings += [
                Recording(o.id, o.source, (), o.patient) for o in self.opened
            ]
        else:
            self._label_by_marks(scheme)
        gave_labels = any(recording.events for recording in self.listing.recordings) or any(
            fate is not Fate.UNUSED and fate is not Fate.MISTIMED
            for _, fate in self.listing.markers
        )
        if not gave_labels and self.chosen == "auto" and self.opened:
            self._require_no_other_labels()
        self._add_notes(scheme if gave_labels else "none")
        return scheme if gave_labels else "none"

    def _choose(self) -> Scheme:
        folders = self._class_folders()
        by_folder = len(set(folders.values())) > 1 and not folder_names.look_like_people(folders)
        # A label column that never changes says no more than a class's folder does.
        if any(self._marks_a_seizure(item, whole=not by_folder) for item in self.opened):
            return "annotations"
        if by_folder and not all(map(folder_names.names_a_class, folders.values())):
            self._require_no_label_files()
        if by_folder:
            return "subfolders"
        if folder_names.are_cut_by_class({o.id: o.source.duration for o in self.opened}):
            return "names"
        return "annotations"

    def _class_folders(self) -> dict[str, str]:
        found = {o.id: folder_names.class_folder(o.id, self.is_patient)[1] for o in self.opened}
        return {name: folder for name, folder in found.items() if folder}

    def _own_reading(self, item: Opened) -> Reading:
        """Of the annotations inside the file, where labels may well come from elsewhere."""
        try:
            return self.dataset.reading_of(item.source.marks(), item.source, NO_CLASSES)
        except UserError:
            return Reading()

    def _marks_a_seizure(self, item: Opened, whole: bool = True) -> bool:
        return any(
            marker.meaning.role is Role.SEIZURE
            and (whole or marker.mark.duration < item.source.duration - 1e-6)
            for marker in self._own_reading(item).fates
        )

    def _label_by_marks(self, scheme: Scheme) -> None:
        marks: dict[str, list[Mark]] = {}
        for item in self.opened:
            with self.listing.reading(item.id):
                marks[item.id] = (
                    item.source.marks() if scheme == "annotations" else item.marks or []
                )
        has_seizures = self.dataset.names_a_seizure(m for found in marks.values() for m in found)
        classes = self._classes(scheme, has_seizures)
        for item in (item for item in self.opened if item.id in marks):
            with self.listing.reading(item.id):
                events = self.dataset.events_of(marks[item.id], item.source, self.listing, classes)
                if self.chosen == "auto" and not any(event.is_seizure for event in events):
                    self._require_quiet(item, scheme, has_seizures)
                self.listing.recordings.append(
                    Recording(item.id, item.source, events, item.patient)
                )

    def _classes(self, scheme: Scheme, has_seizures: bool) -> frozenset[Role]:
        """Beside seizures, what nobody chose as labels is remarks, such as eyes closed."""
        if scheme == "table" or self.chosen == "annotations":
            return ALL_CLASSES
        if not has_seizures or self.chosen == "events":
            return ALL_CLASSES - {Role.EQUIPMENT}
        return NO_CLASSES if scheme == "annotations" else USUAL_CLASSES

    def _require_quiet(self, item: Opened, scheme: Scheme, others: bool) -> None:
        """Refuse to call a recording background if anything else about it says seizure."""
        folder = folder_names.class_folder(item.id, self.is_patient)[1] or ""
        is_omitted = item.marks is None and (scheme != "annotations" or others)
        choice = f"say which labels to use: dataset.labels={scheme} or dataset.labels="
        if is_omitted and Event(0, 0, canonical_label(folder)).is_seizure:
            raise UserError(
                f"{item.id} lies in a seizure's subfolder, but unlike others has no seizure in "
                f"{_ORIGINS[scheme].partition(';')[0]}. Add it, or {choice}subfolders"
            )
        if scheme != "annotations" and self._marks_a_seizure(item):
            if item.marks is None:
                raise UserError(
                    "the annotations inside it mark a seizure, but the other labels omit the "
                    f"file. Add it to them, or {choice}annotations"
                )
            self._told["No seizure is labelled, though annotations mark one, in"].append(item.id)
        if is_omitted and (own := [p.name for p in self.unread if belongs_to(p, item.path)]):
            raise UserError(
                f"it has no labels, and {some_of(own)} beside it is not read. Put its seizures "
                f"where the others' are, or set dataset.labels={scheme} to take it for background"
            )
        if others and folder_names.class_in_name(item.id) in ("ictal", "sz"):
            self._told["No seizure is labelled, though the name says so, in"].append(item.id)

    def _label_whole_files(self, scheme: Scheme) -> None:
        for item in self.opened:
            part, label = folder_names.class_folder(item.id, self.is_patient)
            with self.listing.reading(item.id):
                if scheme == "names" and not (label := folder_names.class_in_name(item.id)):
                    raise UserError(
                        "its name has no class, such as ictal or interictal. Rename or move it"
                    )
                if not label:
                    raise UserError(
                        "it is in no class's subfolder, and a patient's folder is no class. "
                        "Move it into one"
                    )
                event = Event(0.0, item.source.duration, canonical_label(label))
                recording = Recording(item.id, item.source, (event,), item.patient, part)
                self.listing.recordings.append(recording)
                self.listing.markers += Counter(
                    (marker.text, Fate.UNUSED) for marker in self._own_reading(item).fates
                )

    def _require_no_other_labels(self) -> None:
        """Nothing gave a label: stop if there is reason to think that something should have."""
        self._require_no_label_files()
        folders = self._class_folders()
        names = sorted(set(folders.values()))
        said = [o.id for o in self.opened if folder_names.class_in_name(o.id) in ("ictal", "sz")]
        if seizures := [name for name in names if Event(0, 0, canonical_label(name)).is_seizure]:
            raise UserError(
                f"No labels were found, but the subfolder {seizures[0]} names a seizure. If each "
                f"subfolder is a class, set dataset.labels=subfolders. {_ALL_BACKGROUND}"
            )
        by_name = (
            f"the names of {some_of(said, 3)} say seizure. If each file is all of one class, set "
            "dataset.labels=names; otherwise give the times in labels.csv."
        )
        if said and len({folder_names.class_in_name(o.id) for o in self.opened} - {None}) > 1:
            raise UserError(f"No labels were found, but {by_name} {_ALL_BACKGROUND}")
        if said:
            self.listing.notes.append(f"Yet {by_name}")
        if len(names) > 1:
            self.listing.notes.append(
                f"The subfolders {some_of(names, 4)} look like patients or sessions. If they are "
                "classes, set dataset.labels=subfolders."
            )

    def _require_no_label_files(self) -> None:
        if not self.unread:
            return
        names = some_of([path.name for path in self.unread], 6)
        corpus = corpus_of(self.unread)
        way_out = (
            f"Read this corpus with dataset={corpus}."
            if corpus
            else "Give the seizures in labels.csv (file, onset, end) or in <stem>_events.tsv "
            "files, or name another source in dataset.labels."
        )
        raise UserError(
            f"No labels were found, but these files look like labels and are not read: {names}. "
            f"{way_out} {_ALL_BACKGROUND}"
        )

    def _add_notes(self, scheme: Scheme) -> None:
        notes = self.listing.notes
        if scheme != "none":
            notes.insert(0, f"Labels come from {_ORIGINS[scheme]}.")
        elif self.listing.recordings:
            cause = "dataset.labels=none" if self.chosen == "none" else "No labels were found"
            notes.insert(0, f"{cause}, so every recording is background.")
        notes += [f"{what} {some_of(names)}." for what, names in self._told.items()]
        if self.unread:
            names = some_of([path.name for path in self.unread], 6)
            notes.append(f"Files that look like labels and are not read: {names}.")
